"""Limits with a sharp end, and times of 0."""

import numpy as np
import pytest
from oracle import FAMILIES, PLUGIN_FAMILIES, sharp_limits
from random_tests import random_test
from scipy import stats
from support import needs_real_data, real_data

import palt
from palt.distributions.burr12 import Burr12

pytestmark = pytest.mark.filterwarnings("ignore::palt.NoFiniteMaximumWarning")
SQUARE = {"levels": {"a": [0, 0, 1, 1, 0.5], "b": [0, 1, 0, 1, 0.5]}, "interactions": ["a:b"], "use": {"a": 0, "b": 0}}


class Dagum(palt.LifetimeDistribution):
    """A plugin that only names its limit. It is the reciprocal of a Burr XII life."""

    name, shapes = "dagum", ("c", "k")

    def cumulative_hazard(self, u, c, k):
        return -np.log(-np.expm1(-Burr12().cumulative_hazard(1 / u, c, k)))

    def log_hazard(self, u, c, k):
        log_density = Burr12().log_hazard(1 / u, c, k) - Burr12().cumulative_hazard(1 / u, c, k) - 2 * np.log(u)
        return log_density + self.cumulative_hazard(u, c, k)

    def limits(self):
        return [palt.Limit("power function", {"c": 1, "k": -1})]


def test_burr_never_stops_below_the_linear_programme():
    params = {"Intercept": 4, "a": -1, "b": -1, "a:b": 0.3, "c": 3, "k": 0.6}
    plan = palt.ConstantStressALT.plan(params=params, distribution="burr12", n=25, censoring=palt.TypeI(100), **SQUARE)
    at_the_limit = 0
    for seed in range(40):
        data = plan.simulate(seed)
        fit, exact = plan.model(data).fit(), sharp_limits(plan, data)
        assert fit.llf > exact - 1e-6
        if "Pareto, with no failures before" in fit.message:
            at_the_limit += 1
            assert fit.llf == pytest.approx(exact, abs=1e-6)
    assert at_the_limit > 5


def test_a_plugins_power_function_is_fitted_exactly_and_ranked_last():
    times = 80 * stats.powerlaw(1.5).ppf((np.arange(15) + 1) / 15)
    fit = palt.LifeTest(times, distribution=Dagum).fit()
    exact = stats.powerlaw(1 / np.log(80 / times).mean(), scale=80)
    assert fit.llf == pytest.approx(exact.logpdf(times).sum(), abs=1e-6)
    assert fit.quantile(0.1)["estimate"].item() == pytest.approx(exact.ppf(0.1), rel=1e-5)
    assert "no survivors beyond the scale" in fit.message
    table = palt.compare(fit, [Dagum, "weibull"])
    assert table["distribution"].tolist() == ["weibull", "dagum"]
    assert table["llf"][1] > table["llf"][0] + 1
    assert np.isnan(table["aic"][1])


def test_a_slope_that_runs_off_at_the_pareto_limit():
    times = 50 * stats.pareto(1.2).ppf((np.arange(30) + 0.5) / 30)
    rows = {"event": [1] * 30 + [0], "count": [1] * 30 + [10], "accelerated": [1] * 30 + [0]}
    fit = palt.ConstantStressPALT([*times, 900], distribution="burr12", **rows).fit()
    assert fit.params.tolist() == [np.inf, np.inf, 0, np.inf]
    assert fit.llf == pytest.approx(palt.LifeTest(times, distribution="burr12").fit().llf, abs=1e-6)


@needs_real_data
def test_the_solder_joints_are_not_best_as_pareto():
    data = real_data("solder_joints.csv")
    relations = {"stress": ["tmax", "dT", "f"], "stress_model": ["arrhenius:C", "power", "power"]}
    model = palt.ConstantStressALT("cycles", data=data, **relations)
    assert palt.compare(model)["status"][0] == "converged"


def test_a_limit_that_the_data_leave_open_is_zero():
    rows = {"upper": [80, 100, np.inf], "count": [2, 10, 18], "distribution": "lognormal"}
    fit = palt.StepStressALT([60, 80, 100], levels=[2, 3.5, 5], tau=[30, 70], stress_model="power", use=1, **rows).fit()
    assert fit.quantile(0.1, method="profile", side="lower")["lower"].item() == 0


TIMES, FAILED = np.array([3.0, 5, 9, 14, 22, 40, 41, 90]), np.array([1, 1, 1, 1, 1, 1, 0, 1])


@pytest.mark.parametrize("family", ["weibull", "lognormal", "gamma"])
@pytest.mark.parametrize(("model", "design"), [(palt.LifeTest, {}), (palt.StepStressPALT, {"tau": 10})])
def test_a_survivor_at_time_zero_changes_nothing(family, model, design, tmp_path):
    fit, plain = (
        model(np.r_[first, TIMES], event=np.r_[first, FAILED], distribution=family, **design).fit()
        for first in ([0], [])
    )
    assert (fit.nobs, fit.llf) == pytest.approx((9, plain.llf))
    asked = {"method": "calibrated", "resamples": 39}
    np.testing.assert_allclose(fit.quantile(0.5, **asked), plain.quantile(0.5, **asked), rtol=1e-5)
    if family == "weibull":
        palt.save_report(fit, tmp_path / "report.html", method="wald-log", resamples=39)


def test_a_failure_at_time_zero(tmp_path):
    rows = {"time": np.r_[0, TIMES], "event": np.r_[1, FAILED]}
    for same in ({"distribution": "exponential"}, {"fixed": {"shape": 1}}):
        assert palt.LifeTest(**rows, **same).fit().params["scale"] == pytest.approx(TIMES.sum() / 8)
    fit = palt.LifeTest(**rows, distribution="lomax").fit()
    law = stats.lomax(fit.params["shape"], scale=fit.params["scale"])
    assert fit.status == "converged"
    assert fit.llf == pytest.approx(np.where(rows["event"], law.logpdf(rows["time"]), law.logsf(rows["time"])).sum())
    palt.save_report(fit, tmp_path / "report.html", method="wald-log", resamples=39)
    with pytest.raises(palt.InputError, match=r"row 0, a failure.*weibull.*upper"):
        palt.LifeTest(**rows)


def test_a_shapes_profile_does_not_end_where_the_way_to_a_sharp_end_is_lost():
    """The first fit is on the Pareto's side, and its start on the other. The second's profile levels off."""
    pytest.importorskip("palt_families")
    (plan, data, _), (other, more, _) = (random_test(seed, [*FAMILIES, *PLUGIN_FAMILIES]) for seed in (10180, 2650))
    fit = plan.model(data).fit()
    for name, upper in fit.conf_int(cols=["sigma", "q"], method="profile")[1].items():
        assert 0.1 < abs(upper) < 100 and fit.lr_test({name: upper}).pvalue == pytest.approx(0.05, abs=1e-3)
    assert other.model(more).fit().conf_int(cols="sigma", method="profile").iloc[0, 0] == 0


@pytest.mark.parametrize("tied", [1, 1000, 1_000_000])
def test_the_pareto_limit_is_reached_however_many_failures_are_tied_at_its_end(tied):
    times, count = np.array([1.0, 1.5, 2.5, 6.0]), np.array([tied, 1, 1, 1])
    with pytest.warns(palt.NoFiniteMaximumWarning):
        fit = palt.LifeTest(times, count=count, distribution="burr12").fit()
    n, logs = count.sum(), count @ np.log(times)
    assert fit.llf == pytest.approx(n * np.log(n / logs) - n - logs, abs=3e-8 * n + 1e-6)
