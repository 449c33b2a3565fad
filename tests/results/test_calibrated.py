"""Calibrated bounds and tests against exact answers, and the chi-square bound down to no failures."""

import pickle

import numpy as np
import pytest
from scipy import optimize, stats
from support import DISTRIBUTIONS

import palt

LIVES = np.array([312.0, 455, 508, 640, 702, 951, 1130, 1720])
MANY = {"method": "calibrated", "resamples": 20_000}


def assert_within_error(table, lower, upper):
    for end, exact, found in zip(("lower", "upper"), (lower, upper), table.iloc[0, -2:], strict=True):
        (error,) = table.attrs[f"{end}_mcse"]
        assert 0 < error < 0.02 * abs(upper - lower)
        assert abs(found - exact) < 4 * error


def test_a_lognormal_quantile_meets_the_noncentral_t():
    n, logs = len(LIVES), np.log(LIVES)
    factors = stats.nct(n - 1, -stats.norm.ppf(0.1) * n**0.5).ppf([0.95, 0.05]) / n**0.5
    table = palt.LifeTest(LIVES, distribution="lognormal").fit().quantile(0.1, alpha=0.1, **MANY)
    assert_within_error(table, *np.exp(logs.mean() - factors * logs.std(ddof=1)))


def test_a_lognormal_reliability_meets_the_noncentral_t():
    n, logs = len(LIVES), np.log(LIVES)
    seen = (logs.mean() - np.log(400)) / logs.std(ddof=1) * n**0.5
    exact = [optimize.brentq(lambda z, p=p: stats.nct.cdf(seen, n - 1, z * n**0.5) - p, -1, 3) for p in (0.95, 0.05)]
    table = palt.LifeTest(LIVES, distribution="lognormal").fit().reliability(400, alpha=0.1, **MANY)
    assert_within_error(table, *stats.norm.cdf(exact))


def test_a_lognormal_slope_and_sigma_meet_students_t_and_chi_square():
    x = np.array([4, 4, 3, 3, 2, 2, 1, 1.0])
    fit = palt.ConstantStressALT(LIVES, stress=x, distribution="lognormal").fit()
    line = stats.linregress(x, np.log(LIVES))
    exact = line.slope + line.stderr * stats.t(6).ppf([0.025, 0.975])
    assert_within_error(fit.conf_int(cols="stress", **MANY), *exact)
    squares = 8 * fit.params["sigma"] ** 2
    assert_within_error(fit.conf_int(cols="sigma", **MANY), *np.sqrt(squares / stats.chi2(6).ppf([0.975, 0.025])))

    pvalue = 2 * stats.t(6).sf(abs(line.slope + 0.4) / line.stderr)
    smaller = palt.ConstantStressALT(LIVES, stress=x, distribution="lognormal", fixed={"stress": -0.4}).fit()
    for test in (fit.lr_test({"stress": -0.4}, **MANY), fit.compare_lr_test(smaller, **MANY)):
        assert test.pvalue == pytest.approx(pvalue, abs=4 * (pvalue / 20_000) ** 0.5)


def test_the_level_tests_meet_the_f_distribution():
    x, logs = np.repeat([1.0, 2, 3], 4), np.array([50, 53, 48, 56, 41, 49, 38, 47, 36, 35, 39, 37]) / 10
    fit = palt.ConstantStressALT(np.exp(logs), stress=x, distribution="lognormal").fit()
    within, line = 4 * logs.reshape(3, 4).var(axis=1), 12 * fit.params["sigma"] ** 2
    lack_of_fit = stats.f(1, 9).sf(9 * (line / within.sum() - 1))
    assert fit.stress_relation_test(**MANY).pvalue == pytest.approx(lack_of_fit, abs=0.015)
    two = palt.ConstantStressALT(np.exp(logs[4:]), stress=x[4:], distribution="lognormal").fit()
    ratio = 2 * stats.f(3, 3).sf(within[1] / within[2])
    assert two.common_shape_test(**MANY).pvalue == pytest.approx(ratio, abs=4 * (ratio / 20_000) ** 0.5)
    assert two.common_shape_test().pvalue < ratio / 2


def test_a_bound_is_seeded_and_does_not_depend_on_what_else_is_asked():
    fit, asked = palt.LifeTest(LIVES).fit(), {"method": "calibrated", "resamples": 199}
    alone, with_others = fit.quantile(0.1, **asked), fit.quantile([0.01, 0.1], **asked)
    np.testing.assert_allclose(alone.iloc[0], with_others.iloc[1], rtol=1e-5)
    assert not np.allclose(alone, fit.quantile(0.1, rng=1, **asked), rtol=1e-5)
    one_sided = fit.quantile(0.1, side="lower", alpha=0.025, **asked).iloc[0]
    assert (one_sided["lower"], one_sided["upper"]) == pytest.approx((alone["lower"].item(), np.inf))
    row = fit.get_prediction(which="quantile", p=0.1, **asked).iloc[0]
    np.testing.assert_allclose(row, alone.iloc[0], rtol=1e-5)


def test_too_few_resamples_are_refused():
    with pytest.raises(palt.InputError, match=r"resamples=100 is too few.*at least 199"):
        palt.LifeTest(LIVES).fit().quantile(0.1, alpha=0.01, method="calibrated", resamples=100)
    with pytest.raises(palt.InputError, match="too few"):
        palt.LifeTest.plan(params={"scale": 1, "shape": 2}, n=8).study(5, method="calibrated", resamples=20)


def test_with_very_many_failures_the_profile_stands_in():
    fit = palt.LifeTest(LIVES, count=[200] * 8).fit()
    table = fit.quantile(0.1, method="calibrated")
    assert table.attrs["method"] == "profile"
    np.testing.assert_array_equal(table, fit.quantile(0.1, method="profile"))
    assert "needs no calibration" in fit.summary(method="calibrated")


@pytest.mark.filterwarnings("ignore::palt.NoFiniteMaximumWarning")
@pytest.mark.parametrize("family", DISTRIBUTIONS)
@pytest.mark.parametrize(
    "scheme",
    [palt.TypeI(1.2), palt.ProgressiveTypeI([0.3, 1.2], [4]), palt.PeriodicInspection([0.2, 0.4, 0.6, 0.9, 1.2])],
    ids=lambda scheme: scheme.name,
)
def test_an_unstated_scheme_gives_the_bound_of_the_stated_one(family, scheme):
    params = {"scale": 1, **DISTRIBUTIONS[family], "acceleration": 2}
    plan = palt.StepStressPALT.plan(params=params, distribution=family, tau=0.6, n=60, censoring=scheme)
    is_rerun_alike = not isinstance(scheme, palt.ProgressiveTypeI)  # then the two must agree whatever the resamples
    asked = {"method": "calibrated", "side": "lower", "resamples": 19 if is_rerun_alike else 199, "alpha": 0.1}
    fits = (plan.model(plan.simulate(0), **own).fit() for own in ({}, {"censoring": None}))
    stated, unstated = (fit.quantile(0.1, **asked) for fit in fits)
    error = 0.0 if is_rerun_alike else np.hypot(*stated.attrs["lower_mcse"], *unstated.attrs["lower_mcse"])
    assert 0 < stated["lower"].item() < stated["estimate"].item()
    assert abs(stated["lower"].item() - unstated["lower"].item()) <= 4 * error


def test_a_study_reports_each_tail():
    plan = palt.LifeTest.plan(params={"scale": 1, "shape": 2}, n=20, censoring=palt.TypeII(5))
    study = plan.study(1500, rng=0, method=["calibrated", "wald-log"], alpha=0.1, resamples=39, null={"shape": 2})
    found, spread = study.intervals.loc["B10"].droplevel("level"), 3.5 * (0.05 * 0.95 / 1500) ** 0.5
    assert found.loc["calibrated", ["lower_coverage", "upper_coverage"]].tolist() == pytest.approx(
        [0.95] * 2, abs=spread
    )
    assert found.loc["wald-log", "lower_coverage"] < 0.85
    np.testing.assert_allclose(found["lower_coverage"] + found["upper_coverage"] - 1, found["coverage"])
    assert study.lr_test["rejection_rate"].item() == pytest.approx(0.1, abs=1.4 * spread)
    assert study.lr_test["chi_square_rejection_rate"].item() > 0.14
    assert pickle.loads(pickle.dumps(study)).lr_test.equals(study.lr_test)


@pytest.mark.parametrize("shape", [1, 2.5])
@pytest.mark.parametrize(("stop", "extra"), [(640, 0), (700, 2)], ids=["at a failure", "at a time"])
def test_only_the_scale_is_free(shape, stop, extra):
    times = np.minimum(LIVES, stop)
    fit = palt.LifeTest(times, event=stop >= LIVES, fixed={"shape": shape}).fit()
    exact = (2 * (times**shape).sum() / stats.chi2.ppf([0.95, 0.05], [8 + extra, 8])) ** (1 / shape)
    limits = fit.conf_int(0.1, method="calibrated")
    assert limits.attrs["method"] == "chi-square"
    np.testing.assert_allclose(limits.iloc[0], exact, rtol=1e-6)
    reliability = fit.reliability(300, alpha=0.1, method="calibrated").iloc[0, 2:]
    np.testing.assert_allclose(reliability, np.exp(-((300 / exact) ** shape)), rtol=1e-6)


@pytest.mark.parametrize(("failed_at", "fits"), [(None, 51), (400, 113), (1000, 113)])
def test_the_fit_convention(failed_at, fits):
    rows = {"time": [failed_at or 1000, 1000], "event": [failed_at is not None, False], "count": [1, 230]}
    hot = {"stress": [125, 125], "stress_model": "arrhenius:C", "use": 55, "fixed": {"stress": 0.7}}
    fit = palt.ConstantStressALT(**rows, **hot, distribution="exponential").fit(no_failures="bound")
    assert round(1e9 * fit.hazard(1000, method="calibrated", side="upper", alpha=0.4)["upper"].item()) == fits


@pytest.mark.parametrize("method", ["calibrated", "wald-log", "profile", "bootstrap"])
@pytest.mark.parametrize("family", DISTRIBUTIONS)
def test_no_failures_give_the_success_run_bound(family, method, tmp_path):
    model = palt.LifeTest([500], event=[0], count=[22], distribution=family, fixed=DISTRIBUTIONS[family])
    fit = model.fit(no_failures="bound")
    assert (fit.status, fit.llf, fit.params["scale"]) == ("boundary", 0, np.inf)
    palt.save_fit(fit, tmp_path / "fit.json")
    for same in (fit, palt.load_fit(tmp_path / "fit.json"), pickle.loads(pickle.dumps(fit))):
        row = same.reliability(500, side="lower", alpha=0.1, method=method).iloc[0]
        assert (row["estimate"], row["lower"], row["upper"]) == pytest.approx((1, 0.1 ** (1 / 22), 1), rel=1e-6)
    life = fit.quantile(1 - 0.1 ** (1 / 22), alpha=0.2, method=method).iloc[0]
    assert (life["estimate"], life["lower"], life["upper"]) == pytest.approx((np.inf, 500, np.inf), rel=1e-5)


def test_no_failures_name_what_must_be_held():
    model = palt.ConstantStressALT([9, 9], event=[0, 0], stress=[1, 2], use=0)
    with pytest.raises(palt.NotEstimableError, match=r"no_failures='bound'.*stress and of shape.*fixed="):
        model.fit()
    with pytest.warns(palt.NoFiniteMaximumWarning, match="stress and of shape"):
        fit = model.fit(no_failures="bound")
    for ask in (lambda: fit.quantile(0.1, method="calibrated"), lambda: fit.conf_int(method="calibrated")):
        with pytest.raises(palt.NotEstimableError, match="stress and of shape"):
            ask()
