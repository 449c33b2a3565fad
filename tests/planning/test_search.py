"""Searches with several free values, and over rates and inspections, against closed forms and brute force."""

import itertools
import math

import numpy as np
import pytest
from scipy import optimize

import palt
from palt.planning.search.forecasts import PerPlan

pytestmark = pytest.mark.filterwarnings("ignore::palt.DegeneratePlanWarning")

THREE = palt.StepStressALT.plan(
    params={"Intercept": 5.4256, "stress": -0.6332, "shape": 4.522},
    distribution="loglogistic",
    levels=[2, 3.5, 5],
    tau=[33, 66],
    stress_model="power",
    use=1,
    n=60,
    censoring=palt.ProgressiveTypeI([30, 60, 100], [0.2, 0.3]),
)
BOTH = {"vary": ["tau", "levels"], "bounds": {"levels": (1, 5)}}
LINE = {"params": {"Intercept": 7.0, "stress": -3.0}, "distribution": "exponential", "use": 0.0, "n": 40}


def test_a_spare_step_may_share_either_neighbours_level():
    rival = THREE.replace(levels=[2.12, 4.99, 5], tau=[82.8, 92.7])
    assert rival.expected_failures().min() >= 3
    assert THREE.optimize("B10", constraints={"min_failures": 3}, **BOTH).evaluate() <= rival.evaluate("B10")


@pytest.mark.parametrize("least", [2.665, 2.72])
def test_whole_units_leave_room_to_lower_a_level(least):
    values = {"Intercept": 5.5509, "stress": -1.0672, "shape": 1.8374}
    plan = palt.ConstantStressALT.plan(params=values, levels=[0.3, 0.65, 1], use=0.0, n=50, censoring=palt.TypeI(65))
    rival = plan.replace(levels=[0, 0.94, 1], allocation=[0.72, 0.14, 0.14])
    assert rival.expected_failures().min() >= least
    best = plan.optimize("B10", ["levels", "allocation"], constraints={"min_failures": least})
    assert best.evaluate() <= rival.evaluate("B10")


def test_inspections_are_divided_well_between_the_steps():
    values, looks = {"Intercept": 6.0135, "stress": -0.8356, "sigma": 0.5528}, np.linspace(0, 301.34, 6)[1:]
    keywords = {"distribution": "lognormal", "levels": [0.4, 1], "use": 0.0, "n": 82}
    plan = palt.StepStressALT.plan(params=values, tau=165.7, censoring=palt.PeriodicInspection(looks), **keywords)
    rival = plan.replace(tau=211, censoring=palt.PeriodicInspection([136, 178, 211, 274, 301.34]))
    best = plan.optimize("B1", ["inspections", "tau"], constraints={"min_failures": 5.755})
    assert best.evaluate() <= rival.evaluate("B1")


def test_an_infeasible_request_takes_about_as_many_trials(monkeypatch):
    trials, call = [], PerPlan.__call__
    monkeypatch.setattr(PerPlan, "__call__", lambda self, own: trials.append(len(own.counts)) or call(self, own))
    plan = THREE.replace(censoring=palt.TypeI(100), levels=[2, 5], tau=50)
    plan.optimize("B10", constraints={"min_failures": 3, "max_duration": 100}, **BOTH)
    feasible = sum(trials)
    with pytest.raises(palt.InfeasiblePlanError, match="min_failures=30"):
        plan.optimize("B10", constraints={"min_failures": 30, "max_duration": 100}, **BOTH)
    assert sum(trials) - feasible <= 2 * feasible


def test_inspections_of_exponential_lives():
    def information(times):  # about ln(mean), from the multinomial of the intervals
        edges = np.array([0, *np.sort(times), 5.0])
        chances, slopes = -np.diff(np.exp(-edges)), -np.diff(edges * np.exp(-edges))
        return (slopes**2 / chances).sum() + 25 * math.exp(-5)

    looks = palt.PeriodicInspection([10, 20, 30, 500])
    plan = palt.LifeTest.plan(params={"scale": 100}, distribution="exponential", n=10, censoring=looks)
    direct = optimize.minimize(lambda t: -information(t), [0.5, 1.5, 3], method="Nelder-Mead", options={"fatol": 1e-12})
    best = plan.optimize("D", "inspections")
    assert best.censoring.times == pytest.approx([*100 * direct.x, 500], rel=2e-3)
    held = plan.optimize("D", "inspections", bounds={"inspections": [(24, 24), (30, 100), (30, 500)]})
    assert held.censoring.times[:2] == (24, 100)
    assert all(time % 1 == 0 for time in best.rounded().censoring.times)


def test_an_inspection_goes_to_the_change_of_stress():
    plan = palt.StepStressALT.plan(levels=[0.3, 1], tau=237, censoring=palt.PeriodicInspection([50, 400]), **LINE)
    best = plan.optimize("B10", "inspections")
    rivals = [plan.replace(censoring=palt.PeriodicInspection([time, 400])) for time in (*range(10, 400, 10), 237)]
    assert best.censoring == min(rivals, key=lambda rival: rival.evaluate("B10")).censoring == best.rounded().censoring


def test_the_rate_of_one_ramp():
    def ramp(rate):
        return palt.Profile.ramp(rate, start=0.1, limit=1)

    plan = palt.VaryingStressALT.plan(profiles=ramp(0.01), censoring=palt.TypeI(400), **LINE)
    direct = optimize.minimize_scalar(
        lambda x: plan.replace(profiles=ramp(math.exp(x))).evaluate("B10"), bounds=(-8, -2), method="bounded"
    )
    best = plan.optimize("B10", "rates", bounds={"rates": (1e-4, 1)})
    assert best.rates == pytest.approx([math.exp(direct.x)], rel=1e-3)
    assert best.profiles.at([100, 5000]) == pytest.approx(ramp(best.rates[0]).at([100, 5000]))
    assert best.rounded().rates == (float(f"{best.rates[0]:.2g}"),) and "ramp rate" in best.summary()


def test_two_ramps_keep_their_order_and_a_hold_its_length():
    def plan_at(slow, fast):
        profiles = {"slow": palt.Profile.ramp(slow, 0.1, 1), "fast": palt.Profile.ramp(fast, 0.1, 1)}
        return palt.VaryingStressALT.plan(profiles=profiles, censoring=palt.TypeI(400), **LINE)

    best = plan_at(0.001, 0.01).optimize("D", "rates", bounds={"rates": (2e-4, 0.02)})
    grid = itertools.combinations(np.geomspace(2e-4, 0.02, 4), 2)
    assert best.rates[0] < best.rates[1] and best.evaluate() <= min(plan_at(*pair).evaluate("D") for pair in grid)
    soak = palt.Profile([0, 50, 60, 80], [0.2, 0.2, 1, 1], between="linear", period=100)
    plan = palt.VaryingStressALT.plan(profiles=soak, censoring=palt.TypeI(400), **LINE)
    slower = plan.optimize("D", "rates", bounds={"rates": (0.02, 0.02)}).profiles
    assert (*slower.times, slower.period) == pytest.approx((0, 50, 90, 110, 130))


@pytest.mark.parametrize(
    ("plan", "keywords", "message"),
    [
        (THREE, {"vary": "rates"}, "does not have"),
        (THREE, {"vary": "inspections"}, "does not have"),
        (palt.VaryingStressALT.plan(profiles=palt.Profile.ramp(0.01), **LINE), {"vary": "rates"}, "slowest and"),
        (
            THREE.replace(censoring=palt.PeriodicInspection([30, 60, 100])),
            {"vary": "inspections", "bounds": {"inspections": (150, 200)}},
            "rising times",
        ),
    ],
)
def test_what_cannot_vary_is_refused(plan, keywords, message):
    with pytest.raises(palt.InputError, match=message):
        plan.optimize("D", **keywords)
