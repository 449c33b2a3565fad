"""Likelihoods without a maximum, and data that break other libraries."""

import warnings

import numpy as np
import pandas as pd
import pytest
from oracle import log_likelihood, search, unconstrained
from random_tests import check_one, random_test
from scipy import optimize, stats

import palt

LIVES = stats.weibull_min(1.5, scale=100).ppf((np.arange(20) + 0.5) / 20)
ONE_SHAPE = ["weibull", "lognormal", "loglogistic", "gamma"]


def boundary(model, match=None):
    with pytest.warns(palt.NoFiniteMaximumWarning, match=match):
        fit = model.fit()
    assert fit.status == "boundary"
    assert fit.bse.isna().all()
    assert "no finite maximum" in fit.summary()
    return fit


@pytest.mark.parametrize(("family", "limit"), [("lomax", "exponential"), ("burr12", "weibull")])
def test_a_family_becomes_its_limit(family, limit):
    times = np.linspace(50, 100, 12) if family == "lomax" else 200 - LIVES[:-1]
    fit, plain = boundary(palt.LifeTest(times, distribution=family)), palt.LifeTest(times, distribution=limit).fit()
    assert fit.llf == pytest.approx(plain.llf, abs=1e-9)
    assert fit.params["scale"] == fit.params.iloc[-1] == np.inf
    np.testing.assert_allclose(fit.quantile(0.1), plain.quantile(0.1))
    wider, narrower = (each.quantile(0.1, method="profile").iloc[0] for each in (fit, plain))
    assert wider["estimate"] == pytest.approx(narrower["estimate"])
    assert wider["lower"] <= narrower["lower"] * (1 + 1e-6)
    low, high = fit.conf_int(method="profile").iloc[-1]
    assert high == np.inf
    assert fit.lr_test({fit.params.index[-1]: low}).pvalue == pytest.approx(0.05, abs=1e-5)


@pytest.mark.parametrize("fixed", [None, {"scale": 1}], ids=["free scale", "hours"])
def test_burr_becomes_pareto(fixed):
    times = 500 * stats.pareto(1.2).ppf((np.arange(30) + 0.5) / 30)
    fit = boundary(palt.LifeTest(times, distribution="burr12", fixed=fixed), "Pareto")
    threshold = 1 if fixed else times.min()
    pareto = stats.pareto(1 / np.log(times / threshold).mean(), scale=threshold)
    assert fit.llf == pytest.approx(pareto.logpdf(times).sum(), abs=1e-6)
    assert (fit.params["c"], fit.params["k"]) == (np.inf, 0)
    assert fit.quantile(0.5)["estimate"].item() == pytest.approx(pareto.median(), rel=1e-4)


@pytest.mark.parametrize("family", [*ONE_SHAPE, "burr12"])
@pytest.mark.parametrize(("time", "event"), [([3, 5, 10], [0, 0, 1]), ([7] * 5, None)], ids=["lone", "tied"])
def test_an_unbounded_likelihood(family, time, event):
    fit = boundary(palt.LifeTest(time, event=event, distribution=family))
    assert fit.llf == np.inf
    assert fit.params.iloc[1] == (0 if family == "lognormal" else np.inf)
    with pytest.raises(palt.NotEstimableError, match="no predictions"):
        fit.quantile(0.1)


@pytest.mark.parametrize("family", ["exponential", *ONE_SHAPE])
def test_failures_at_the_highest_level_only(family):
    keywords = {"event": [1] * 20 + [0, 0], "count": [1] * 20 + [10, 10], "stress": [3] * 20 + [1, 2], "use": 0}
    fit = boundary(
        palt.ConstantStressALT([*LIVES, 500, 500], distribution=family, **keywords), "no failure in group 1.0, 2.0"
    )
    alone = palt.LifeTest(LIVES, distribution=family).fit()
    assert fit.llf == pytest.approx(alone.llf, abs=1e-7)
    assert fit.params.tolist() == pytest.approx([np.inf, -np.inf, *alone.params.iloc[1:]], rel=1e-5)
    assert fit.quantile(0.1, 3)["estimate"].item() == pytest.approx(alone.quantile(0.1)["estimate"].item(), rel=1e-5)
    at_use = fit.quantile(0.1, method="profile").iloc[0]
    assert 500 < at_use["lower"] < at_use["estimate"] == at_use["upper"] == np.inf


@pytest.mark.parametrize("family", ["exponential", *ONE_SHAPE])
def test_no_failure_after_the_change(family):
    event = [1] * 20 + [0]
    fit = boundary(palt.StepStressPALT([*LIVES, 500], event=event, tau=400, distribution=family), "acceleration → 0")
    assert fit.llf == pytest.approx(palt.LifeTest([*LIVES, 400], event=event, distribution=family).fit().llf, abs=1e-7)
    low, high = fit.conf_int(method="profile").loc["acceleration"]
    assert low == 0
    assert fit.lr_test({"acceleration": high}).pvalue == pytest.approx(0.05, abs=1e-5)


@pytest.mark.parametrize("family", ONE_SHAPE)
def test_all_failures_in_the_last_interval(family):
    fit = boundary(palt.LifeTest([5, 10], upper=[10, np.inf], count=[4, 6], distribution=family))
    assert fit.llf == pytest.approx(4 * np.log(0.4) + 6 * np.log(0.6), abs=1e-7)


@pytest.mark.parametrize("family", [*ONE_SHAPE, "lomax"])
@pytest.mark.parametrize(
    ("model", "keywords", "message"),
    [
        ("LifeTest", {"event": [0, 0]}, "no failures"),
        ("LifeTest", {"upper": [10, np.inf], "count": [4, 6], "time": [0, 10]}, "same likelihood"),
        ("StepStressPALT", {"tau": 2}, "Check tau"),
        ("ConstantStressPALT", {"accelerated": [1, 1]}, "one stress level"),
        ("ConstantStressALT", {"stress": [0.1, 0.1]}, "one stress level"),
        ("ConstantStressALT", {"stress": {"a": [1, 2, 3], "b": [3, 5, 7]}, "time": [3, 1, 2]}, "change together"),
    ],
)
def test_not_estimable(family, model, keywords, message):
    with pytest.raises(palt.NotEstimableError, match=message):
        getattr(palt, model)(**{"time": [1, 2], "distribution": family} | keywords).fit()


@pytest.mark.parametrize(
    ("distribution", "params", "n", "censoring", "levels"),
    [
        pytest.param("weibull", (9, -1, 1.5), 600, palt.TypeII(30), (0, 1), id="95% censored"),
        pytest.param("lognormal", (9, -0.3, 1.0), 6000, palt.TypeII(12), (0, 1), id="99.8% censored"),
        pytest.param("weibull", (-14, -1, 0.6), 40, None, (0, 1), id="times far below 1"),
        pytest.param("loglogistic", (505, -0.1, 3), 40, None, (4990, 5000, 5010), id="uncentred stress"),
        pytest.param("weibull", (9, -4, 3), 45, palt.TypeI(3), (0, 1.9, 2.1), id="a level without failures"),
        pytest.param("lognormal", (5, -1, 0.02), 40, palt.TypeII(30), (0, 1), id="sigma 0.02"),
        pytest.param("lognormal", (5, -6, 6), 60, palt.TypeII(40), (0, 1), id="sigma 6"),
        pytest.param("gamma", (5, -2, 0.3), 80, palt.PeriodicInspection([1e-3, 0.1, 10, 1e3]), (0, 1), id="decades"),
    ],
)
def test_hard_data(distribution, params, n, censoring, levels):
    names = ("Intercept", "stress", "sigma" if distribution == "lognormal" else "shape")
    plan = palt.ConstantStressALT.plan(
        params=dict(zip(names, params, strict=True)), distribution=distribution, n=n, censoring=censoring, levels=levels
    )
    data = plan.simulate(rng=0)
    fit = plan.model(data).fit()
    assert fit.status == "converged"
    assert np.abs(fit.model.score(fit.params) * fit.bse).max() < 1e-4
    assert fit.llf >= search(plan, data, np.random.default_rng(0), starts=3)[1] - 1e-6
    assert (np.abs(fit.params - plan.params) < 5 * fit.bse).all()


def test_heavy_ties():
    times, counts = np.array([1.0, 2.0, 3.0]), np.array([400, 1, 900])
    fit = palt.LifeTest(times, count=counts).fit()
    logs = np.log(times)
    shape = optimize.brentq(
        lambda k: np.average(logs, weights=counts * times**k) - 1 / k - np.average(logs, weights=counts), 0.1, 50
    )
    assert fit.params["shape"] == pytest.approx(shape, rel=1e-8)


def test_the_higher_of_two_peaks():
    """Three clusters give a Lomax likelihood two maxima in the scale."""
    times = np.array([1e-5, 1.0, 2.0, 3.0, 4.0, 40.0])
    scales = np.geomspace(1e-8, 1e4, 20_001)
    totals = np.log1p(times / scales[:, None]).sum(axis=1)
    profile = 6 * np.log(6 / totals / scales) - 6 - totals
    assert ((profile[1:-1] > profile[2:]) & (profile[1:-1] > profile[:-2])).sum() == 2
    assert palt.LifeTest(times, distribution="lomax").fit().llf == pytest.approx(profile.max(), abs=1e-6)


@pytest.mark.parametrize("early", [[1e-12], [2e-6, 5e-6], [1e-4, 2e-4, 3e-4]])
def test_a_peak_at_a_few_very_early_failures(early):
    """With many survivors, a heavy tail that starts at the first failures beats the peak that the others make."""
    times = np.append(early, np.linspace(0.01, 0.12, 8))
    event, count = np.append(np.ones(len(times)), 0), np.append(np.ones(len(times)), 60)
    scales, size = np.geomspace(1e-14, 1e4, 100_001), len(times)
    logs = np.log1p(np.append(times, times[-1]) / scales[:, None])
    profile = size * np.log(size / (logs @ count) / scales) - size - logs @ event
    assert scales[profile.argmax()] < 10 * early[-1]
    fit = palt.LifeTest(np.append(times, times[-1]), event=event, count=count, distribution="lomax").fit()
    assert fit.llf == pytest.approx(profile.max(), abs=1e-6)


def test_a_sharp_peak_may_not_be_the_highest_when_stress_changes_between_inspections():
    looks, params = palt.PeriodicInspection(range(1, 7)), {"scale": 3, "sigma": 0.5, "acceleration": 2}
    plan = palt.StepStressPALT.plan(params=params, distribution="lognormal", n=30, tau=1.18, censoring=looks)
    data = pd.DataFrame({"time": range(7), "upper": [*range(1, 7), np.inf], "count": [2, 7, 2, 3, 0, 4, 12]})
    data = data.assign(event=1 * np.isfinite(data["upper"])).query("count > 0")
    highest = search(plan, data, np.random.default_rng(0), 40)[1]  # the higher peak is narrow
    assert plan.model(data).fit().llf == pytest.approx(highest, abs=1e-6)


class AsPrinted(palt.LifetimeDistribution):
    """Nadarajah and Haghighi's family, typed as papers print it: it loses its digits on the way to its limit."""

    name, shapes = "as_printed", ("alpha",)

    def cumulative_hazard(self, u, alpha):
        return (1 + u) ** alpha - 1

    def log_hazard(self, u, alpha):
        return np.log(alpha) + (alpha - 1) * np.log(1 + u)


class Careful(AsPrinted):
    def cumulative_hazard(self, u, alpha):
        return np.expm1(alpha * np.log1p(u))

    def log_hazard(self, u, alpha):
        return np.log(alpha) + (alpha - 1) * np.log1p(u)


def test_rounding_noise_does_not_pass_for_a_maximum():
    fit = boundary(palt.LifeTest(np.arange(1, 11), distribution=AsPrinted))
    assert fit.params.tolist() == [np.inf, np.inf]
    params = {"scale": 100, "alpha": 0.6, "acceleration": 3}
    plan = palt.StepStressPALT.plan(params=params, distribution=Careful, n=40, tau=34, censoring=palt.TypeII(30))
    careful, printed = (
        plan.study(200, rng=1, fit_distribution=cls).estimates["status"] for cls in (Careful, AsPrinted)
    )
    assert (careful == "boundary").sum() > 10
    undecided = printed == "failed"  # honest where noise hides a very shallow peak, which it does in 0.3% of samples
    assert printed[~undecided].tolist() == careful[~undecided].tolist()
    assert undecided.sum() <= 4


@pytest.mark.parametrize("seed", range(80))
def test_a_slice_of_the_sweep(seed):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", palt.NoFiniteMaximumWarning)
        verdict = check_one(seed)
    assert verdict.status != "failed"
    assert verdict.anywhere < 1e-5  # nothing is higher, at an edge or inside
    assert abs(verdict.attained) < 1e-5  # and the height that is claimed is reached
    assert not verdict.missing
    assert verdict.short < 0.01
    if verdict.status == "not_estimable":
        plan, data, _ = random_test(seed)
        truth = unconstrained(plan.params)
        moved = log_likelihood(plan, data)(truth + np.eye(len(truth))) - log_likelihood(plan, data)(truth[None])
        assert not data["event"].any() or np.abs(moved).min() < 1e-12, "every parameter changes the likelihood"
