"""Each family, by name, in every model: simulating, fitting, planning and studies."""

import numpy as np
import pytest
from scipy import stats

import palt

# Shapes, and a scale that puts the median near 100.
FAMILIES = {
    "inverse_weibull": ({"shape": 2.0}, 85.0),
    "gompertz": ({"shape": 0.05}, 37.0),
    "generalised_exponential": ({"shape": 2.5}, 70.0),
    "generalised_rayleigh": ({"shape": 0.7}, 145.0),
    "truncated_logistic": ({"location": 3.5}, 28.0),
    "birnbaum_saunders": ({"shape": 0.6}, 100.0),
    "generalised_gamma": ({"sigma": 0.6, "q": 0.4}, 110.0),
}
MODELS = ("LifeTest", "ConstantStressPALT", "StepStressPALT", "ConstantStressALT", "StepStressALT", "VaryingStressALT")


def plan_of(name, model, n, **changes):
    shapes, scale = FAMILIES[name]
    partial = {"scale": scale, "acceleration": 2.0}
    line = {"Intercept": np.log(scale) + 0.7, "stress": -0.7}
    params, design = {
        "LifeTest": ({"scale": scale}, {}),
        "ConstantStressPALT": (partial, {"allocation": 0.5}),
        "StepStressPALT": (partial, {"tau": 80.0}),
        "ConstantStressALT": (line, {"levels": (1.0, 2.0), "allocation": (0.5, 0.5), "use": 0.0}),
        "StepStressALT": (line, {"levels": (1.0, 2.0), "tau": 80.0, "use": 0.0}),
        "VaryingStressALT": (line, {"profiles": RAMPS, "use": 0.0}),
    }[model]
    settings = {"censoring": palt.TypeI(160.0), **design, **changes}
    return getattr(palt, model).plan(params=params | shapes, distribution=name, n=n, **settings)


RAMPS = {"slow": palt.Profile.ramp(0.002, start=1.0), "fast": palt.Profile.ramp(0.03, start=1.0)}


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("name", FAMILIES)
def test_a_large_simulated_test_gives_back_the_planning_values(name, model):
    plan = plan_of(name, model, 3000)
    fit = plan.model(plan.simulate(rng=1)).fit()
    errors = np.sqrt(np.diag(plan.cov_params()))
    assert fit.status == "converged"
    assert (np.abs(fit.params - plan.params) < 4.5 * errors).all()
    np.testing.assert_allclose(fit.bse, np.sqrt(np.diag(fit.plan().cov_params())), rtol=0.15)


@pytest.mark.parametrize("changes", [{"acts_on": "hazard"}, {"censoring": palt.PeriodicInspection(range(20, 200, 20))}])
@pytest.mark.parametrize("name", FAMILIES)
def test_tampered_hazards_and_inspections(name, changes):
    plan = plan_of(name, "StepStressPALT", 3000, **changes)
    fit = plan.model(plan.simulate(rng=2)).fit()
    assert fit.status == "converged"
    assert (np.abs(fit.params - plan.params) < 4.5 * np.sqrt(np.diag(plan.cov_params()))).all()


@pytest.mark.parametrize("name", FAMILIES)
def test_the_best_change_time_beats_a_grid_and_a_study_confirms_its_precision(name):
    best = plan_of(name, "StepStressPALT", 600).optimize("D")
    assert best.status == "optimal"
    assert best.evaluate("D") <= min(best.replace(tau=tau).evaluate("D") for tau in range(10, 160, 10)) * (1 + 1e-9)
    estimates = best.study(100, rng=3).estimates
    assert (estimates["status"] == "converged").all()
    # The deviation of 100 estimates has a standard error of 7%.
    error = np.sqrt(best.cov_params().loc["acceleration", "acceleration"])
    assert estimates["acceleration"].std() == pytest.approx(error, rel=0.3)


@pytest.mark.parametrize(
    ("name", "oracle"),
    [("inverse_weibull", stats.invweibull), ("gompertz", stats.gompertz), ("birnbaum_saunders", stats.fatiguelife)],
)
def test_the_fit_is_scipys(name, oracle):
    time = oracle(0.8).rvs(200, random_state=4)
    shape, _, scale = oracle.fit(time, floc=0)
    np.testing.assert_allclose(palt.LifeTest(time, distribution=name).fit().params, [scale, shape], rtol=1e-3)


@pytest.mark.parametrize(("q", "name"), [(0, "lognormal"), (1, "weibull"), (-1, "inverse_weibull")])
def test_the_generalised_gamma_nests_its_special_cases(q, name):
    time = np.random.default_rng(5).gamma(3.0, size=150)
    whole, held, own = (
        palt.LifeTest(time, distribution=family, fixed=fixed).fit()
        for family, fixed in (("generalised_gamma", None), ("generalised_gamma", {"q": q}), (name, None))
    )
    assert held.llf == pytest.approx(own.llf, abs=1e-8)
    assert held.bse["scale"] == pytest.approx(own.bse["scale"], rel=1e-5)
    assert whole.lr_test({"q": q}).statistic == pytest.approx(2 * (whole.llf - own.llf), abs=1e-6)


@pytest.mark.parametrize("name", ["gompertz", "truncated_logistic"])
def test_a_falling_hazard_runs_to_the_exponential(name):
    time = np.random.default_rng(6).weibull(0.6, size=80)
    with pytest.warns(palt.NoFiniteMaximumWarning, match="exponential"):
        fit = palt.LifeTest(time, distribution=name).fit()
    assert fit.status == "boundary"
    assert fit.llf == pytest.approx(-80 * (np.log(time.mean()) + 1))
    assert fit.limit.params["scale"] == pytest.approx(time.mean())


@pytest.mark.parametrize("side", [1, -1])
def test_lives_with_a_sharp_edge_run_the_generalised_gamma_off(side):
    log_time = side * np.log(np.linspace(0.04, 1, 15) ** 0.5)
    with pytest.warns(palt.NoFiniteMaximumWarning, match="power function" if side > 0 else "Pareto"):
        fit = palt.LifeTest(np.exp(log_time), distribution="generalised_gamma").fit()
    assert (fit.status, fit.params["sigma"], fit.params["q"]) == ("boundary", 0, side * np.inf)
    supremum = -15 * (np.log(np.abs(log_time).mean()) + 1) - log_time.sum()  # the distance from the edge is exponential
    assert fit.llf == pytest.approx(supremum, abs=1e-4)


@pytest.mark.parametrize(
    ("name", "shapes"), [("truncated_logistic", {"location": 300}), ("gompertz", {"shape": 1e-40})]
)
def test_narrow_lives_have_a_maximum_far_from_the_start(name, shapes):
    plan = palt.LifeTest.plan(params={"scale": 1, **shapes}, distribution=name, n=20, censoring=palt.TypeII(8))
    assert plan.study(20, rng=7).counts["converged"] == 20
