"""Changes of unit, order and bookkeeping change nothing that they should not."""

import warnings

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from oracle import FAMILIES
from random_tests import random_plan

import palt

seeded = settings(max_examples=50, derandomize=True, deadline=None, database=None)
seeds = st.integers(0, 10**6)


def fit_or_none(model):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", palt.NoFiniteMaximumWarning)
        try:
            return model.fit()
        except palt.NotEstimableError:
            return None


def random_test(seed, is_wanted=lambda plan: True):
    rng = np.random.default_rng(seed)
    while not is_wanted(plan := random_plan(rng, tuple(FAMILIES))):
        pass
    data = plan.simulate(rng)
    return plan, data, fit_or_none(plan.model(data))


def has_one_stress_in_levels(plan):
    return "stress" in plan.params and "levels" in plan.settings()


def same(fit, other, *, unit=1.0, log_jacobian=0.0):
    if fit is None:
        assert other is None
        return
    assert other.status == fit.status
    assert other.llf == pytest.approx(fit.llf - log_jacobian, abs=1e-5)
    if fit.status == "converged":
        np.testing.assert_allclose(other.quantile(0.1) / unit, fit.quantile(0.1), rtol=1e-3)
        shapes = [name for name in fit.model.distribution.shapes if name in fit.params]
        assert (np.abs(other.params[shapes] - fit.params[shapes]) <= 1e-5 * fit.bse[shapes]).all()


@seeded
@given(seeds, st.floats(-7, 9))
@example(264192, 1.0)  # ramps
def test_unit_of_time(seed, power):
    (plan, data, fit), unit = random_test(seed), 10**power
    changes = {"fixed": {name: value * unit for name, value in plan.fixed.items()}, "censoring": None}
    if hasattr(plan, "tau"):
        changes["tau"] = np.multiply(plan.tau, unit)
    if profiles := plan.settings().get("profiles"):
        changes["profiles"] = {
            label: palt.Profile(**own.settings() | {"times": np.multiply(own.times, unit)})
            for label, own in profiles.items()
        }
    scaled = data.assign(**{name: data[name] * unit for name in ("time", "upper") if name in data})
    exact = 0 if "upper" in data else data["count"] @ data["event"]
    same(fit, fit_or_none(plan.model(scaled, **changes)), unit=unit, log_jacobian=exact * np.log(unit))


@seeded
@given(seeds, st.floats(-5000, 5000), st.floats(-2, 4), st.sampled_from([-1, 1]))
def test_origin_and_unit_of_stress(seed, shift, power, sign):
    (plan, data, fit), unit = random_test(seed, has_one_stress_in_levels), sign * 10**power
    if "stress" in data:
        moved = plan.model(data.assign(stress=shift + unit * data["stress"]), use=shift, censoring=None)
    else:
        moved = plan.model(data, levels=shift + unit * np.array(plan.levels), use=shift)
    other = fit_or_none(moved)
    same(fit, other)
    if fit is not None and fit.status == "converged":
        assert other.params["stress"] * unit == pytest.approx(fit.params["stress"], abs=1e-5 * fit.bse["stress"])


@seeded
@given(seeds)
@example(1574)  # Burr XII on the hazard, at its Pareto limit
def test_order_of_rows_and_expanded_counts(seed):
    plan, data, fit = random_test(seed)
    expanded = data.loc[data.index.repeat(data["count"])].drop(columns="count").sample(frac=1, random_state=seed)
    same(fit, fit_or_none(plan.model(expanded)))
