"""An optimum as a lab gets it: round, within its limits, and in an engineer's words."""

import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import palt
from palt.planning.efficiency import for_reading

STEP = palt.StepStressPALT.plan(
    params={"scale": 1000, "shape": 1.8, "acceleration": 4}, n=60, tau=300, censoring=palt.TypeI(800)
)
ADHESIVE = {
    "params": palt.planning_values(
        {"shape": 1.667}, stress_model="arrhenius:C", time=183, probabilities={50: 0.001, 120: 0.9}
    ),
    "stress_model": "arrhenius:C",
    "use": 50,
    "n": 300,
    "censoring": palt.TypeI(183),
}


def test_the_summary_gives_whole_degrees_and_their_cost():
    plan = palt.ConstantStressALT.plan(levels=[80, 120], unit="days", **ADHESIVE)
    best = plan.optimize("B10", ["levels", "allocation"])
    rounded, summary = best.rounded(), best.summary()
    assert rounded.levels == (round(best.levels[0]), 120) and rounded.units == best.units
    assert list(summary.sections["Schedule"].index) == list(rounded.levels)
    assert f"{100 * (rounded.evaluate() / best.evaluate() - 1):.2f}% more units" in " ".join(summary.notes)
    assert "stop at 183 days" in summary and "activation energy (eV)" in summary and "β" in summary
    assert plan.rounded() == plan


@pytest.mark.parametrize("least", [7, 10, 20])
def test_rounding_keeps_binding_constraints(least):
    plan = palt.StepStressALT.plan(levels=[90, 105, 120], tau=[60, 120], **ADHESIVE)
    best = plan.optimize("B10", constraints={"min_failures": least})
    assert best.expected_failures().min() == pytest.approx(least, rel=1e-4)
    rounded = best.rounded()
    assert rounded.expected_failures().min() >= least and rounded.evaluate() <= 1.01 * best.evaluate()
    assert np.array_equal(np.round(rounded.tau, 1), rounded.tau)


def test_rounding_keeps_bounds_and_inspections():
    assert STEP.optimize("D", bounds={"tau": (100, 432.5)}).rounded().tau == 432.5
    assert STEP.optimize("D", bounds={"tau": (531, 539)}).rounded().tau == round(STEP.optimize("D").tau)
    looks = palt.PeriodicInspection(np.array([1, 3, 5, 7]) * 800 / 7)
    best = STEP.replace(censoring=looks).optimize("D")
    assert best.tau in looks.times and best.rounded() == best


def test_a_stopping_time_is_rounded_within_the_budget():
    money = palt.Constraints(budget=9_999, cost_per_unit=100, cost_per_hour=4.3)
    best = STEP.optimize("D", ["tau", "time"], bounds={"time": (100, 5000)}, constraints=money)
    rounded = best.rounded()
    assert money.cost(rounded) <= money.budget and rounded.censoring.time % 1 == rounded.tau % 1 == 0


def test_the_command_line_prints_the_rounded_plan_and_keeps_the_exact_one(run):
    run("starter constant-alt --out plan.toml")
    best = palt.load_plan("plan.toml")
    result = run("plan plan.toml --save-plan plain.toml --json").json
    assert result["plan"]["levels"]["temp"] == list(best.levels["temp"])
    assert result["precision"][-1]["ratio"] == pytest.approx(best.precision(), rel=1e-12)
    assert result["rounded"]["plan"]["levels"]["temp"] == list(best.rounded().levels["temp"])
    assert ("unit" in tomllib.loads(Path("plain.toml").read_text("utf-8"))) == (best.unit is not None)
    out = run("plan plan.toml --unit days --save-plan days.toml --report plan.html").out
    assert "temp: 95, 120" in for_reading(pd.DataFrame({"best_levels": [{"temp": (95.0, 120.0)}]}), None).to_string()
    assert "183 days" in out and "183 days" in Path("plan.html").read_text("utf-8")
    assert (palt.load_plan("days.toml").unit, palt.load_plan("days.toml").status) == ("days", "optimal")
    assert "converts nothing" in run("plan days.toml --unit hours", 2).err


def test_axes_have_the_unit():
    from matplotlib.figure import Figure

    plan = STEP.replace(unit="cycles")
    for draw in (plan.plot_stress, plan.plot_criterion):
        assert draw(ax=Figure().add_subplot()).get_xlabel().endswith("(cycles)")
    with pytest.raises(palt.InputError, match="such as 'hours'"):
        STEP.replace(unit=3)
