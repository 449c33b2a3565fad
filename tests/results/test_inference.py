"""Predictions and their intervals."""

import numpy as np
import pandas as pd
import pytest
from random_tests import random_test
from scipy import integrate, optimize, stats
from support import DISTRIBUTIONS

import palt

SCIPY = {
    "exponential": stats.expon,
    "rayleigh": stats.rayleigh,
    "weibull": stats.weibull_min,
    "lomax": stats.lomax,
    "burr12": stats.burr12,
    "lognormal": stats.lognorm,
    "loglogistic": stats.fisk,
    "gamma": stats.gamma,
}
METHODS = ["wald-log", "wald", "profile", "bootstrap", "bootstrap-t"]


def alt_fit(distribution, **keywords):
    params = {"Intercept": 3.0, "stress": -1.5, **DISTRIBUTIONS[distribution]}
    plan = palt.ConstantStressALT.plan(
        params=params, distribution=distribution, n=300, levels=[0.5, 1], use=0, **keywords
    )
    return plan.model(plan.simulate(rng=5)).fit()


@pytest.fixture(scope="module")
def motors():
    data = palt.datasets.load("class_b_insulation")
    return palt.ConstantStressALT(
        "time", event="event", stress="temp_C", stress_model="arrhenius:C", use=130, data=data
    ).fit()


@pytest.mark.parametrize("distribution", DISTRIBUTIONS)
def test_predictions_and_errors_match_scipy(distribution):
    fit = alt_fit(distribution)

    def truths(params):
        life = SCIPY[distribution](*params[2:], scale=np.exp(params[0] + 0.2 * params[1]))
        return np.array(
            [life.ppf(0.1), life.sf(9.0), life.pdf(9.0) / life.sf(9.0), life.mean(), np.exp(-0.2 * params[1])]
        )

    point = fit.params.to_numpy()
    found = pd.concat(
        [
            fit.quantile(0.1, 0.2),
            fit.reliability(9.0, 0.2),
            fit.hazard(9.0, 0.2),
            fit.mean_life(0.2),
            fit.acceleration_factor(0.2),
        ],
        ignore_index=True,
    )
    np.testing.assert_allclose(found["estimate"], truths(point), rtol=1e-9)
    slopes = np.array([truths(point + h) - truths(point - h) for h in 1e-6 * np.eye(len(point))]) / 2e-6
    np.testing.assert_allclose(found["se"], np.sqrt(np.diag(slopes.T @ fit.cov_params() @ slopes)), rtol=1e-5)


def test_predictions_when_stress_multiplies_the_hazard():
    fit = alt_fit("lognormal", acts_on="hazard")
    use, factor = (
        stats.lognorm(fit.params["sigma"], scale=np.exp(fit.params["Intercept"])),
        np.exp(-fit.params["stress"]),
    )
    assert fit.quantile(0.3, 1)["estimate"].item() == pytest.approx(use.isf(0.7 ** (1 / factor)))
    assert fit.mean_life(1)["estimate"].item() == pytest.approx(
        integrate.quad(lambda t: use.sf(t) ** factor, 0, np.inf)[0]
    )


@pytest.mark.parametrize("acts_on", ["time", "hazard"])
def test_a_heavy_tail_has_no_mean(acts_on):
    params = {"scale": 1, "shape": 0.3, "acceleration": 1.5}
    plan = palt.ConstantStressPALT.plan(params=params, distribution="lomax", n=200, acts_on=acts_on)
    assert plan.model(plan.simulate(rng=1)).fit().mean_life([0, 1])["estimate"].tolist() == [np.inf, np.inf]


def test_a_finite_mean_may_have_no_upper_limit():
    times = stats.lomax(1.3).ppf((np.arange(60) + 0.5) / 60)
    fit = palt.LifeTest(times, distribution="lomax").fit()
    assert fit.conf_int(method="profile").loc["shape", 0] < 1 < fit.params["shape"]
    mean = fit.mean_life(method="profile").iloc[0]
    assert 0 < mean["lower"] < mean["estimate"] < mean["upper"] == np.inf


def test_an_infinite_mean_may_have_a_lower_limit():
    fit = palt.LifeTest(stats.lomax(0.85).ppf((np.arange(40) + 0.5) / 40), distribution="lomax").fit()
    mean = fit.mean_life(method="profile").iloc[0]
    assert mean["estimate"] == mean["upper"] == np.inf
    best = optimize.minimize_scalar(lambda a: -fit.model.loglike([mean["lower"] * (a - 1), a]), bounds=(1.001, 9))
    assert 2 * (fit.llf + best.fun) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=1e-5)
    heavy = palt.LifeTest(stats.lomax(0.3).ppf((np.arange(60) + 0.5) / 60), distribution="lomax").fit()
    assert heavy.mean_life(method="profile")["lower"].item() == np.inf


@pytest.mark.parametrize("method", METHODS)
def test_one_sided_bounds_and_ranges(motors, method):
    options = {"method": method, "resamples": 199}
    for predict, argument, top in ((motors.quantile, 0.1, np.inf), (motors.reliability, 20_000, 1.0)):
        both = predict(argument, alpha=0.2, **options).iloc[0]
        lower, upper = (predict(argument, alpha=0.1, side=side, **options).iloc[0] for side in ("lower", "upper"))
        assert (lower["lower"], lower["upper"]) == pytest.approx((both["lower"], top))
        assert (upper["lower"], upper["upper"]) == pytest.approx((0, both["upper"]))
        assert 0 <= both["lower"] < both["estimate"] < both["upper"] <= top


def test_profile_of_a_quantile_against_a_reparameterised_likelihood(motors):
    at_use = 1 / (8.617333262e-5 * 403.15)
    limits = motors.quantile(0.1, method="profile").iloc[0]
    for life in limits[["lower", "upper"]]:

        def loss(point, life=life):
            intercept = np.log(life) - point[0] * at_use - np.log(-np.log(0.9)) / point[1]
            return -motors.model.loglike([intercept, *point])

        best = optimize.minimize(
            loss, motors.params.iloc[1:], method="Nelder-Mead", options={"xatol": 1e-6, "fatol": 1e-10}
        )
        assert 2 * (motors.llf + best.fun) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=1e-6)
    # The same surface, asked the other way round.
    assert motors.reliability(limits["lower"], method="profile")["lower"].item() == pytest.approx(0.9, abs=1e-7)


def test_a_profile_that_steepens_sharply():
    """With two failures before the change, the scale's profile is a cliff on one side."""
    params = {"scale": 2, "shape": 1.5, "acceleration": 2}
    plan = palt.StepStressPALT.plan(params=params, n=20, tau=1, censoring=palt.TypeIHybrid(15, 2))
    fit = plan.model(plan.study(100, rng=1).sample(54)).fit()
    assert fit.lr_test({"scale": fit.conf_int(method="profile").loc["scale", 0]}).pvalue == pytest.approx(
        0.05, abs=1e-6
    )


def test_profile_curve_agrees_with_refitting(motors):
    curve = motors.profile("shape")
    assert curve["statistic"].iloc[[0, -1]].min() > stats.chi2.ppf(0.99, 1)
    for value in curve.index[::10]:
        assert curve.loc[value, "statistic"] == pytest.approx(motors.lr_test({"shape": value}).statistic, abs=1e-6)


def test_the_parametric_bootstrap_reruns_the_scheme():
    """Under Type II, an exponential scale's estimate is a gamma variable, and the studentised interval is exact."""
    fit = palt.LifeTest([1, 2, 4, 7, 9], censoring=palt.TypeII(5), n=40, distribution="exponential").fit()
    scale, pivot = fit.params["scale"], stats.gamma(5, scale=1 / 5)
    draws = fit.bootstrap(4000, rng=1).estimates["scale"]
    assert stats.kstest(draws / scale, pivot.cdf).pvalue > 0.001
    for method, limits in (("bootstrap", lambda x: x / scale), ("bootstrap-t", lambda x: scale / x[::-1])):
        reached = pivot.cdf(limits(fit.conf_int(method=method, resamples=20_000).to_numpy()[0]))
        assert reached == pytest.approx([0.025, 0.975], abs=4 * np.sqrt(0.025 * 0.975 / 20_000))


def test_without_a_scheme_units_are_resampled_with_their_events():
    fit = palt.LifeTest([2.0, 2.0], event=[1, 0], count=[30, 70], distribution="exponential").fit()
    mean, std, draws = fit.bootstrap(3000, rng=2)
    failures = 200 / draws["scale"]
    np.testing.assert_allclose(failures, failures.round(), rtol=1e-6)
    assert (failures.mean(), failures.std()) == pytest.approx((30, np.sqrt(21)), abs=4 * np.sqrt(21 / 3000))
    assert (mean["scale"], std["scale"]) == pytest.approx((draws["scale"].mean(), draws["scale"].std()))
    pd.testing.assert_frame_equal(draws, fit.bootstrap(3000, rng=2).estimates)


def test_predict_in_statsmodels_manner(motors):
    new = pd.DataFrame({"temp_C": [130, 150], "other": "x"}, index=["a", "b"])
    assert motors.predict(new).to_dict() == pytest.approx(
        dict(zip("ab", motors.quantile(0.5, [130, 150])["estimate"], strict=True))
    )
    assert motors.predict(new, which="reliability", time=[1e4, 2e4])["b"] == pytest.approx(
        motors.reliability(2e4, 150)["estimate"].item()
    )
    assert motors.predict()[0] == pytest.approx(motors.predict(new)["b"])
    np.testing.assert_allclose(motors.model.predict(motors.params), motors.predict())
    assert motors.quantile([0.1, 0.5], new).index.tolist() == [(130, 0.1), (130, 0.5), (150, 0.1), (150, 0.5)]


def test_a_prediction_far_outside_the_data(motors):
    far = motors.quantile(1e-9, -100, method="profile").iloc[0]
    assert 1e12 < far["lower"] < far["estimate"] < far["upper"] < np.inf
    extremes = motors.reliability([0, 1e-200, 1e200])
    assert extremes[["estimate", "lower", "upper"]].to_numpy().tolist() == [[1, 1, 1], [1, 1, 1], [0, 0, 0]]


def test_an_alt_without_a_use_condition_says_so():
    with pytest.raises(palt.InputError, match="use="):
        palt.ConstantStressALT([4, 5, 1, 2], stress=[1, 1, 2, 2]).fit().quantile(0.1)


@pytest.mark.filterwarnings("ignore::palt.NoFiniteMaximumWarning")
@pytest.mark.parametrize(("seed", "name"), [(120019, "stress"), (120104, "b"), (120153, "a")])
def test_a_profile_is_followed_along_the_narrow_ridge_to_a_sharp_end(seed, name):
    """Refits, which find the Pareto limit by other means, are at the cut. A lower ridge crosses it far sooner."""
    plan, data, _ = random_test(seed, ["burr12"] * 2)
    fit = plan.model(data).fit()
    for limit in fit.conf_int(cols=name, method="profile").iloc[0]:
        assert fit.lr_test({name: limit}).pvalue == pytest.approx(0.05, abs=5e-4)
