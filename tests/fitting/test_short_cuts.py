"""Each short cut that a large batch takes gives what the long way does."""

import dataclasses

import numpy as np
import pytest
from random_tests import batch_against_full_search
from richer_tests import random_test
from scipy import integrate, stats

import palt
from palt.distributions import Gamma, Weibull
from palt.distributions.inverses import WORTH_A_TABLE, from_table
from palt.engine.likelihood import Likelihood
from palt.engine.solver.estimate import estimate
from palt.engine.solver.scouts import with_sketch
from palt.engine.solver.sketches import true_sketch
from palt.testing import check_distribution


def step_plan(family, params, tau, n):
    stop = palt.TypeII(3 * n // 4)
    return palt.StepStressPALT.plan(params=params, distribution=family, tau=tau, n=n, censoring=stop)


@pytest.mark.parametrize(
    ("plan", "count"),
    [
        (step_plan("lomax", {"scale": 2, "shape": 1.5, "acceleration": 3}, 0.31, 30), 400),
        (step_plan("lomax", {"scale": 1, "shape": 0.3, "acceleration": 5}, 0.5, 12), 300),
        (step_plan("burr12", {"scale": 1, "c": 1.5, "k": 0.5, "acceleration": 2}, 3, 30), 100),
        (step_plan("lomax", {"scale": 3, "shape": 3, "acceleration": 2}, 0.6, 100), 100),
    ],
    ids=["lomax", "heavy tail", "burr", "sketched"],
)
def test_scouts_find_what_the_full_search_does(plan, count):
    table = batch_against_full_search(plan, count, np.random.default_rng(0))
    assert table["short"].max() < 1e-6
    assert (table["status"] == table["full"]).all()
    assert {"converged", "boundary"} <= set(table["status"])


RELATION = {"params": {"Intercept": 3, "stress": -1, "shape": 1.5}, "use": 0, "n": 200}
SKETCHED = {
    "steps": palt.StepStressALT.plan(levels=[0, 1, 2], tau=[5, 9], censoring=palt.TypeI(11), **RELATION),
    "a step that some never reach": palt.StepStressALT.plan(
        levels=[0, 1, 2], tau=[5, 11], censoring=palt.TypeII(130), **RELATION
    ),
    "groups, pooled": palt.ConstantStressALT.plan(levels=[0.5, 1, 2], censoring=palt.TypeII(150), **RELATION),
    "on the hazard, with removals": palt.StepStressALT.plan(
        levels=[0, 1], tau=8, acts_on="hazard", censoring=palt.ProgressiveTypeII([1] * 100), **RELATION
    ),
    "too steep a ramp": palt.VaryingStressALT.plan(profiles={"up": palt.Profile.ramp(0.2, 0.0, 2.0)}, **RELATION),
}


@pytest.mark.parametrize("name", SKETCHED)
def test_a_sketch_has_nearly_the_likelihood_of_its_sample_or_is_not_used(name):
    test, every = SKETCHED[name]._test, np.arange(40)
    structure, sample = test.experiment.simulate(test.theta, 40, np.random.default_rng(0))
    with np.errstate(invalid="ignore"):
        likelihood, theta = Likelihood(structure, with_sketch(structure, sample)), test.theta.repeat(40, axis=0)
    assert likelihood.sample.sketch.time.shape[1] < sample.time.shape[1] / 2
    if "ramp" in name:
        assert true_sketch(likelihood, theta, every, 0.03) is None
    else:
        rough = true_sketch(likelihood, theta, every, 0.03).value(theta, every)
        np.testing.assert_allclose(rough, likelihood.value(theta, every), atol=0.01, rtol=0)


@pytest.mark.parametrize("plan", SKETCHED.values(), ids=SKETCHED)
def test_a_study_by_sketches_is_that_by_single_fits(plan):
    study = plan.study(40, rng=0)
    for index in range(4):
        fit = plan.model(study.sample(index)).fit()
        found = np.array([study.details(name).loc[index, ["estimate", "se"]] for name in fit.params.index], float)
        np.testing.assert_allclose(found[:, 0], fit.params, rtol=1e-6)
        np.testing.assert_allclose(found[:, 1], fit.bse, rtol=1e-3)


def test_a_batch_has_the_standard_errors_of_the_curvature_at_its_peaks():
    test = step_plan("lomax", {"scale": 2, "shape": 1.5, "acceleration": 3}, 0.31, 30)._test
    structure, sample = test.experiment.simulate(test.theta, 3000, np.random.default_rng(0))
    fits = estimate(structure, sample)
    (peaks,) = np.nonzero(fits.converged)
    wanted = np.linalg.inv(-Likelihood(structure, sample)(fits.theta[peaks], peaks)[2])
    np.testing.assert_allclose(*(own.diagonal(0, 1, 2) ** 0.5 for own in (fits.covariance[peaks], wanted)), rtol=1e-3)


def test_samples_with_their_own_change_times_are_not_sketched():
    test = palt.StepStressALT.plan(levels=[0, 1], change_after=60, **RELATION)._test
    assert with_sketch(*test.experiment.simulate(test.theta, 40, np.random.default_rng(0))).sketch is None


@pytest.mark.parametrize("shape", [0.2, 2.0, 40.0])
def test_a_tabulated_inverse_is_scipys(shape):
    hazard = np.random.default_rng(0).exponential(size=(2, WORTH_A_TABLE))
    found = Gamma().inverse_cumulative_hazard(hazard, np.array([[shape]]))
    np.testing.assert_allclose(-stats.gamma(shape).logsf(found), hazard, rtol=1e-9)


@pytest.mark.parametrize("jump", [0.0, 1.0], ids=["kink", "jump"])
def test_a_table_is_not_believed_about_a_kink(jump):
    def inverse(hazard):
        return np.where(hazard < 0.7, hazard, jump + 0.7 + (hazard - 0.7) / 5)

    hazard = np.random.default_rng(0).exponential(size=50_000)
    np.testing.assert_allclose(from_table(inverse, hazard), inverse(hazard), rtol=1e-11)
    assert from_table(inverse, np.append(hazard, np.inf))[-1] == np.inf


@pytest.mark.parametrize("start", [0.0, 0.5])
@pytest.mark.parametrize("power", [-0.5, 0.3, 3.0, 30.0])
def test_the_short_rule_along_a_ramp_gives_way_where_it_is_not_exact(start, power):
    times, ramp = np.linspace(0.2, 1.5, 12), palt.Profile.ramp(1.0, start)
    model = palt.VaryingStressALT(times, profiles={"ramp": ramp}, stress_model="power", distribution="exponential")
    exposures = [integrate.quad(lambda s: (start + s) ** power, 0, time, epsabs=0, epsrel=1e-12)[0] for time in times]
    scale = np.sum(exposures) / len(times)
    wanted = np.sum(np.log((start + times) ** power / scale)) - len(times)
    assert model.loglike([np.log(scale), -power]) == pytest.approx(wanted, abs=1e-8)


class Shifted(Gamma):
    """It inherits a density that is no longer its own."""

    def cumulative_hazard(self, u, shape):
        return Weibull().cumulative_hazard(u, shape)

    def log_hazard(self, u, shape):
        return Weibull().log_hazard(u, shape)

    def derivatives(self, z, shape):
        return Weibull().derivatives(z, shape)


def test_a_parents_density_is_not_used_for_other_derivatives():
    times = stats.weibull_min(2.5).ppf(np.linspace(0.05, 0.95, 15))
    assert palt.LifeTest(times, distribution=Shifted).fit().llf == pytest.approx(palt.LifeTest(times).fit().llf)


def test_a_wrong_density_is_caught():
    class Wrong(Gamma):
        def density_derivatives(self, z, shape):
            return super().density_derivatives(z, 1.01 * shape)

    with pytest.raises(AssertionError, match="density_derivatives gives"):
        check_distribution(Wrong)


def test_quadrature_makes_no_peak_on_a_ridge():
    """With a fine independent quadrature, this likelihood rises all the way as sigma goes to 0."""
    case, _, data, _ = random_test(203)
    with pytest.warns(palt.ConvergenceWarning):
        fit = case.model(data.groupby(list(data), as_index=False).size(), count="size").fit()
    assert not fit.converged


@dataclasses.dataclass
class Unhashable(palt.LifetimeDistribution):
    name, shapes = "unhashable", ("shape",)
    cumulative_hazard, log_hazard = Weibull.cumulative_hazard, Weibull.log_hazard


def test_a_plugin_need_not_be_hashable():
    times = stats.weibull_min(2.5).ppf(np.linspace(0.05, 0.95, 15))
    assert palt.LifeTest(times, distribution=Unhashable()).fit().llf == pytest.approx(palt.LifeTest(times).fit().llf)


@pytest.mark.parametrize(
    "censoring", [palt.TypeI(12), palt.TypeII(300), [palt.TypeII(5), palt.TypeI(3)]], ids=["time", "pooled", "each"]
)
def test_blocks_that_are_fitted_together_keep_their_own_samples(censoring):
    plan = palt.ConstantStressALT.plan(levels=[0.5, 2], censoring=censoring, **RELATION | {"n": 3000})
    study = plan.study(470, rng=0)
    assert max(map(len, (job := study._request.job).tasks())) == 3 * job.block
    for index in (0, 77, 149, 150, 469):
        np.testing.assert_allclose(
            study.estimates.iloc[index, :3].astype(float), plan.model(study.sample(index)).fit().params, rtol=1e-6
        )


def test_blocks_of_one_sample_that_are_all_alike_are_still_counted():
    plan = palt.LifeTest.plan(params={"scale": 1e12}, distribution="exponential", n=100_000, censoring=palt.TypeI(1))
    assert plan.study(9, rng=0).counts["not_estimable"] == 9
