"""A test that is under way, against closed forms, direct integrals and the plan that it came from."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import palt

VALUES = {"scale": 1000, "shape": 1.8, "acceleration": 3}
ALT = {"params": {"Intercept": 7.5, "stress": -1.5, "shape": 1.6}, "use": 0.0, "n": 24}
STEP = palt.StepStressPALT.plan(params=VALUES, n=24, tau=500, censoring=palt.TypeI(900))
GROUPS = palt.ConstantStressPALT.plan(params=VALUES, n=24, censoring=palt.TypeI(900))
THREE = palt.StepStressALT.plan(levels=[0.3, 0.6, 1], tau=[300, 600], censoring=palt.TypeI(900), **ALT)
EXPONENTIAL = palt.StepStressPALT.plan(
    params={"scale": 100, "acceleration": 4}, distribution="exponential", n=20, tau=60, censoring=palt.TypeI(90)
)
LOOKS = palt.PeriodicInspection([150, 300, 500, 700, 900], [0, 2, 0.2, 0])
REMOVALS = [1, 0, 2, 0, 0, 1, 0, 0, 0, 2, 0, 0, 0, 4]
CYCLE = palt.Profile.cycle([0.3, 1], [5, 3])  # more changes after now than get a panel each


def until(plan, now, seed):
    """A simulated test, as it was known at `now`."""
    data = plan.simulate(seed)
    if "upper" in data:
        now = max(look for look in plan.censoring.times if look <= now)
    later = (data["upper"].where(data["event"] == 1, data["time"]) if "upper" in data else data["time"]) > now
    data.loc[later, ["time", "event"]] = now, 0
    return data.assign(upper=data["upper"].where(~later, np.inf)) if "upper" in data else data


def test_exponential_information_failures_and_best_change():
    failures, now = [4.0, 11, 19, 27], 30
    running = EXPONENTIAL.resume({"time": failures}, now)
    spent = (sum(failures) + 16 * now) / 100

    def expected(tau):
        first = 16 * -math.expm1(-(tau - now) / 100)
        return first, (16 - first) * -math.expm1(-(90 - tau) / 25)

    first, second = expected(60)
    information = [[(spent + first + second) / 100**2, -second / 400], [-second / 400, second / 16]]
    assert running.information().to_numpy() == pytest.approx(np.array(information), rel=1e-8)
    assert running.expected_failures().tolist() == pytest.approx([4 + first, second], rel=1e-8)
    grid = np.linspace(now, 90, 6001)
    best = grid[np.argmax([(spent + expected(tau)[0]) * expected(tau)[1] for tau in grid])]
    assert running.optimize("D").tau == pytest.approx(best, abs=0.02)


def test_exponential_time_to_finish_and_chance_of_passing():
    plan = palt.LifeTest.plan(params={"scale": 100}, distribution="exponential", n=20, censoring=palt.TypeII(12))
    running, spent = plan.resume({"time": [4.0, 11, 19, 27]}, 30), 61 + 16 * 30
    assert running.expected_duration() - 30 == pytest.approx(sum(100 / units for units in range(9, 17)), rel=1e-8)
    # The bound on the mean is 2 T / chi-square, and the time still to come is a gamma of 8 failures.
    chance = stats.gamma.sf(80 * stats.chi2.ppf(0.95, 24) / 2 - spent, 8, scale=100)
    found = running.assurance(1 - math.exp(-1), 80, replications=10_000, rng=1)
    assert found == pytest.approx(chance, abs=4 * math.sqrt(0.25 / 10_000))


def test_weibull_information_is_the_integral_over_the_time_on_test():
    plan = palt.LifeTest.plan(params={"scale": 100, "shape": 2.5}, n=6, censoring=palt.TypeI(120))
    running = plan.resume({"time": [35, 60, 70], "event": [1, 1, 0], "count": [1, 1, 4]}, 70)

    def integrand(t):
        score, hazard = np.array([-2.5 / 100, 1 / 2.5 + math.log(t / 100)]), 2.5 / 100 * (t / 100) ** 1.5
        on_test = 4 + (t < 35) + (t < 60) if t < 70 else 4 * math.exp(0.7**2.5 - (t / 100) ** 2.5)
        return np.outer(score, score) * on_test * hazard

    direct = integrate.quad_vec(integrand, 0, 120, points=[35, 60, 70], epsrel=1e-10)[0]
    assert running.information().to_numpy() == pytest.approx(direct, rel=1e-7)


@pytest.mark.parametrize(
    "plan",
    [
        STEP.replace(censoring=palt.TypeIIHybrid(12, 420), acts_on="hazard"),
        STEP.replace(censoring=palt.AdaptiveProgressive(REMOVALS, 380)),
        STEP.replace(censoring=palt.ProgressiveHybrid(REMOVALS, 800)),
        STEP.replace(censoring=palt.BinomialRemovals(14, 0.1)),
        STEP.replace(censoring=palt.ProgressiveTypeI([200, 600, 900], [3, 0.3])),
        STEP.replace(censoring=LOOKS),
        GROUPS.replace(censoring=palt.TypeII(19)),
        GROUPS.replace(censoring=[palt.TypeI(900), palt.TypeII(7)]),
        palt.VaryingStressALT.plan(profiles=[0.5, CYCLE], censoring=palt.TypeI(900), **ALT),
    ],
    ids=lambda plan: f"{plan.model_class.__name__}, {plan.censoring}"[:50],
)
def test_on_average_over_the_data_so_far_it_is_the_plan(plan):
    def figures(one):
        return [*np.diag(one.information()), *one.expected_failures(), one.expected_duration()]

    rows = np.array([figures(plan.resume(until(plan, 400, seed), 400)) for seed in range(25)])
    error = rows.std(axis=0, ddof=1) / math.sqrt(len(rows))
    assert (np.abs(rows.mean(axis=0) - figures(plan)) <= 4 * error + 1e-4 * rows.mean(axis=0)).all()
    running = plan.resume(until(plan, 400, 0), 400)
    ends = [running.simulate(seed) for seed in range(36)]
    failures = [end["count"] @ end["event"] for end in ends]
    assert abs(np.mean(failures) - running.expected_failures().sum()) <= 4 * np.std(failures) / 6 + 1e-6
    assert plan.model(ends[0]).nobs == plan.n  # the scheme accepts the finished test
    assert "So far" in running.summary()


def test_changes_that_wait_for_failures_are_resumed():
    values = {"Intercept": 5, "stress": -1}
    plan = palt.StepStressALT.plan(
        params=values, distribution="exponential", levels=[0, 1, 2], change_after=[2, 5], n=8
    )
    running = plan.resume({"time": [10, 25, 31]}, 40)
    assert running.expected_failures().tolist() == pytest.approx([2, 3, 3])
    left = math.exp(4) * (1 / 5 + 1 / 4) + math.exp(3) * (1 / 3 + 1 / 2 + 1)
    assert running.expected_duration() - 40 == pytest.approx(left, rel=0.01)
    with pytest.raises(palt.InputError, match="in the past"):
        running.replace(change_after=[1, 5])


@pytest.mark.parametrize("data", [None, pd.DataFrame({"time": []}), {"time": [0], "event": [0], "count": [24]}])
def test_at_the_start_it_is_the_plan_itself(data):
    assert STEP.resume(data, now=0) == STEP
    soon = STEP.resume(None, now=1e-6)
    assert soon != STEP and soon.information().to_numpy() == pytest.approx(STEP.information().to_numpy(), rel=1e-7)


def test_only_the_future_varies():
    running = THREE.resume(until(THREE, 400, 1), 400)
    best = running.optimize("B10", ["tau", "levels", "time"], bounds={"levels": (0, 1.2), "time": (100, 1000)})
    assert best.tau[0] == 300 and best.tau[1] >= 400 and best.levels[:2] == (0.3, 0.6) and best.now == 400
    rivals = (
        running.replace(tau=[300, t], levels=[0.3, 0.6, 1.2], censoring=palt.TypeI(1000)) for t in range(400, 1000, 50)
    )
    assert best.evaluate() <= min(rival.evaluate("B10") for rival in rivals) * (1 + 1e-9)
    assert best.rounded().tau[0] == 300
    looks = STEP.replace(censoring=palt.PeriodicInspection(LOOKS.times))
    later = looks.resume(until(looks, 400, 1), 400).optimize("D", "inspections").censoring.times
    assert later[:2] == (150, 300) and later[2] > 400
    assert STEP.resume(None, 900).optimize("D", "time", bounds={"time": (1, 1200)}).censoring == palt.TypeI(1200)


def test_it_is_stored_with_its_data(tmp_path):
    for plan in (GROUPS, STEP.replace(censoring=LOOKS)):
        running = plan.resume(until(plan, 400, 1), 400)
        palt.save_plan(running, tmp_path / "plan.toml")
        assert palt.load_plan(tmp_path / "plan.toml") == running == pickle.loads(pickle.dumps(running))
        assert running.model().nobs == plan.n


def test_a_lost_unit_and_a_surprise_are_told():
    with pytest.warns(palt.PaltWarning, match="1 unit.* last seen before now"):
        running = STEP.resume({"hours": [90, 400], "event": [0, 0], "count": [1, 23]}, 400, time="hours")
    assert running.model(running.simulate(1)).nobs == 24
    assert "there have been 0" in " ".join(STEP.resume(None, 700).summary().notes)
    assert "there have been" not in " ".join(STEP.resume(None, 100).summary().notes)


def test_a_way_on_that_risks_an_empty_step_is_warned_of(recwarn):
    running = STEP.resume(None, 200)
    over = [{"scale": 1500, "weight": 3}, {"scale": 2000, "weight": 1}]

    def chance(tau):  # that the 24 survivors all outlast the first step
        return sum(row["weight"] / 4 * math.exp(-24 * (tau**1.8 - 200**1.8) / row["scale"] ** 1.8) for row in over)

    running.optimize("D", over=over, constraints={"min_failures": 3})
    assert not recwarn
    with pytest.warns(palt.PaltWarning, match=f"'use' is likelier.* {chance(300):.0%}, against {chance(500):.0%} as"):
        running.optimize("D", over=over, bounds={"tau": (300, 300)})


RUNNING = THREE.resume({"time": [250, 380]}, 400)
PROGRESSIVE = STEP.replace(censoring=palt.ProgressiveTypeII(REMOVALS))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: STEP.resume({"time": [100, 450]}, 400), "run past now.*450"),
        (lambda: STEP.resume(None, -1), "now is -1"),
        (lambda: STEP.resume(None, 1000), "ended at 900"),
        (lambda: STEP.resume({"time": [100, 400], "event": [1, 0]}, 400), "contradict the plan.*2 units"),
        (lambda: STEP.resume({"time": [300], "event": [0], "count": [24]}, 400), "stop short of now"),
        (lambda: STEP.resume({"time": [100], "upper": [200]}, 400), "no inspections"),
        (lambda: STEP.replace(censoring=LOOKS).resume({"time": [100]}, 400), "between two successive inspections"),
        (lambda: STEP.replace(censoring=palt.TypeII(2)).resume({"time": [1, 2, 3]}, 3), "3 failures"),
        (
            lambda: PROGRESSIVE.resume({"time": [50, 99], "event": [1, 0], "count": [1, 23]}, 99),
            "withdraws a unit at 50",
        ),
        (lambda: GROUPS.resume({"time": [50], "accelerated": [2]}, 99), "contradict the plan.*accelerated 2"),
        (lambda: STEP.replace(params={"scale": 1}).resume(None, 400).information(), "planning values contradict"),
        (lambda: RUNNING.replace(tau=[200, 600]), "in the past"),
        (lambda: RUNNING.replace(tau=[300, 390]), "in the past"),
        (lambda: RUNNING.replace(levels=[0.3, 0.7, 1]), "in the past"),
        (lambda: RUNNING.scaled(50), "in the past"),
        (lambda: RUNNING.optimize(bounds={"tau": (100, 350)}), "in the past"),
        (lambda: GROUPS.resume(None, 10).optimize("D", "allocation"), "in the past"),
        (lambda: RUNNING.sample_size(ratio=2), "has not begun"),
        (lambda: RUNNING.study(10), "has not begun"),
    ],
)
def test_bad_input_says_which(call, message):
    with pytest.raises(palt.InputError, match=message):
        call()


@pytest.mark.parametrize("censoring", [palt.TypeI(90), palt.PeriodicInspection([30, 60, 90])])
def test_failure_modes_are_resumed(censoring):
    values = {"scale_seal": 100, "scale_solder": 300}
    plan = palt.LifeTest.plan(
        params=values, distribution="exponential", modes=["seal", "solder"], n=20, censoring=censoring
    )
    seen = {"time": [0, 0], "upper": [30, 30]} if censoring.inspected else {"time": [10, 20]}
    running = plan.resume(seen | {"mode": ["solder", "seal"]}, 30)
    assert sorted(running.data["mode"].dropna()) == ["seal", "solder"] and running == pickle.loads(
        pickle.dumps(running)
    )
    if censoring.inspected:  # exponential survivors are as good as new
        parts = (
            plan.replace(censoring=palt.PeriodicInspection([30])),
            plan.replace(n=18, censoring=palt.PeriodicInspection([30, 60])),
        )
        information = sum(part.information().to_numpy() for part in parts)
    else:
        information = np.diag((30 + 18 * 30 + 18 * 75 * -math.expm1(-60 / 75)) / np.array([100.0, 300]) ** 3)
    assert running.information().to_numpy() == pytest.approx(information, rel=1e-6, abs=1e-12)
    assert plan.model(running.simulate(1)).nobs == 20
    low, high = running.assurance_curve("life", [2, 30], at_least=6, replications=40, rng=1)["assurance"]
    assert low < 0.2 and high > 0.8
    with pytest.raises(palt.InputError, match="masked"):
        plan.resume(seen | {"mode": ["unknown", "seal"]}, 30)
