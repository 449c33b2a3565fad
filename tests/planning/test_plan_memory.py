"""An optimised plan remembers its search, in Python, in files and on the command line."""

import pickle
import re
from pathlib import Path

import pytest
from command_line import STEP

import palt

B10 = palt.QuantileVariance(0.1)
GIVEN = palt.StepStressPALT.plan(
    params={"scale": 750, "shape": 3, "acceleration": 1.7}, n=80, tau=500, censoring=palt.TypeI(800)
)
LONGER = {"scale": [1500]}


@pytest.fixture(scope="module")
def best():
    return GIVEN.optimize("B10", constraints={"min_failures": 15}, bounds={"tau": (100, None)})


@pytest.fixture
def shell(run, best):
    palt.save_plan(best, "next.toml")
    return run


def test_criteria_are_named_in_python_as_in_the_shell(best):
    assert best.criterion == B10 and GIVEN.criterion is None
    assert GIVEN.evaluate("reliability:300") == GIVEN.evaluate(palt.ReliabilityVariance(300))
    assert GIVEN.evaluate("parameter:shape") == GIVEN.cov_params().loc["shape", "shape"]


def test_every_question_defaults_to_the_plans_own_criterion(best, tmp_path):
    palt.save_plan(best, tmp_path / "p.toml")
    for plan in (best, palt.load_plan(tmp_path / "p.toml"), pickle.loads(pickle.dumps(best)), best.scaled(80)):
        assert plan.evaluate() == best.evaluate(B10)
        assert plan.units_saved(GIVEN) == best.units_saved(GIVEN, B10) != best.units_saved(GIVEN, "D")
        assert GIVEN.efficiency(plan) == GIVEN.efficiency(best, B10)
        table = plan.sensitivity(over={"scale": [750]})
        assert table["best_tau"][0] == pytest.approx(best.tau) and "QuantileVariance(0.1)" in str(table)
    assert best.criterion_curve(points=5).attrs["criterion"] == "QuantileVariance(0.1)"
    free = best.sensitivity(over={"scale": [750]}, constraints={})["best_tau"][0]
    assert free == pytest.approx(GIVEN.optimize(B10).tau, rel=1e-4) and free < best.tau
    with pytest.warns(UserWarning, match=r"compared by QuantileVariance\(0.1\)"):
        best.efficiency(GIVEN.optimize("D"))


def test_values_at_which_the_constraints_cannot_be_met_still_have_an_efficiency(best):
    truth = best.replace(params={"scale": 1500})
    row = best.sensitivity(over=LONGER).iloc[0]
    with pytest.warns(palt.DegeneratePlanWarning):
        rival = truth.optimize(B10, bounds={"tau": (100, None)})
    assert row["best_status"] == "infeasible"
    assert row["efficiency"] == pytest.approx(rival.evaluate(B10) / truth.evaluate(B10)) and row["efficiency"] < 0.2


def test_a_criterion_that_a_file_cannot_hold_is_asked_for(tmp_path):
    class Unregistered(palt.OptimalityCriterion):
        name = "unregistered"

        def evaluate(self, precision):
            return precision.covariance[1, 1]

    palt.save_plan(GIVEN.optimize(Unregistered(), bounds={"tau": (400, 600)}), tmp_path / "p.toml")
    with pytest.raises(palt.InputError, match=r"optimised for unregistered.*give the criterion"):
        palt.load_plan(tmp_path / "p.toml").sensitivity()


def test_a_result_without_the_optional_keys_is_read_from_its_words(best, tmp_path):
    palt.save_plan(best, path := tmp_path / "p.toml")
    text = re.sub(r"(checksum = .*\n)[\s\S]*", r"\1", path.read_text("utf-8"))
    path.write_text(text.replace("[]", '["The plan was chosen under Constraints(min_failures=15.0)."]'), "utf-8")
    assert palt.load_plan(path).criterion == B10
    assert palt.load_plan(path).summary().notes == best.summary().notes


def test_sensitivity_in_the_shell_and_the_report(shell, best):
    result = shell("plan next.toml --sensitivity --report p.html --json").json
    assert result["criterion"] == {"name": "quantile", "label": "QuantileVariance(0.1)", "value": best.evaluate(B10)}
    assert result["sensitivity"][0]["value"] == best.evaluate(B10)
    page = Path("p.html").read_text(encoding="utf-8")
    assert "best by the variance of the log B10 life" in page and "If the planning values are wrong" in page
    assert "at least 15 expected failures in each step" in page and "Constraints(" not in page


def test_another_size_keeps_the_constraints_or_says_so(shell):
    assert "min_failures=15" in shell("plan next.toml --n 30 --optimize B10", 6).err
    assert "no longer holds" in " ".join(shell("plan next.toml --n 30").out.split())
    budget = Path("next.toml").read_text("utf-8") + "[optimize]\nconstraints = { budget = 7000, cost_per_unit = 100 }\n"
    Path("b.toml").write_text(budget, "utf-8")
    assert 'vary=["tau", "n"]' in shell("plan b.toml", 6).err
    Path("b.toml").write_text(budget + 'vary = ["tau", "n"]\n', "utf-8")
    assert shell("plan b.toml --json").json["plan"]["n"] == 70
    held = shell("plan b.toml --n 50 --json")
    assert (held.json["plan"]["n"], held.json["criterion"]["name"]) == (50, "quantile") and "--n holds" in held.err
    assert "leave out --n" in shell("plan b.toml --n 150", 6).err


def test_advice_on_plan_files(shell):
    Path("own.toml").write_text(Path("next.toml").read_text("utf-8").replace("weibull", "my_own"), "utf-8")
    assert re.search("palt.register.*plugin", shell("plan own.toml", 2).err)
    assert "After --save-plan FILE" in " ".join(shell(f"{STEP} --next-test D").out.split())
    assert "'palt plan n.toml --check" in " ".join(shell(f"{STEP} --next-test D --save-plan n.toml").out.split())
    shell("starter step-palt")
    text = re.sub(r"(?m)^constraints.*\n", "", Path("plan.toml").read_text("utf-8"))
    Path("plan.toml").write_text(re.sub(r'(?m)^# (vary = \["|constraints)', r"\1", text), "utf-8")
    assert shell("plan plan.toml --json").json["plan"]["n"] == (10000 - 4 * 800) // 100
