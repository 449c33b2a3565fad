"""The command line, run as its users and other programs run it."""

import io
import os
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from command_line import STEP
from support import OUTSIDE, ROOT, needs_real_data

import palt
from palt.cli import main

MOTORS = "fit example:class_b_insulation --time time --event event --stress temp_C:arrhenius:C"
STARTERS = ["step-palt", "constant-palt", "step-alt", "constant-alt", "varying-alt", "life-test"]


def step_fit(**keywords):
    data = palt.datasets.load("simulated_step_palt")
    return palt.StepStressPALT("time", event="event", count="count", tau=500, data=data, **keywords).fit()


def assert_agrees(result, fit):
    assert (result["format"], result["status"]) == (1, "converged")
    assert result["llf"] == pytest.approx(fit.llf)
    assert result["params"] == pytest.approx(fit.params.to_dict())
    assert result["bse"] == pytest.approx(fit.bse.to_dict())


@needs_real_data
def test_published_fits(run):
    folder, common = shlex.quote(str(OUTSIDE / "data")), "--event event --count count --method wald-log --json"
    solar = run(f"fit {folder}/solar_lighting.csv {common} --tau 5 --dist weibull")
    assert solar.json["llf"] == pytest.approx(-55.878435, abs=1e-6)
    assert solar.err.count("Warning") == 1 and "--mode 'cause'" in solar.err
    steps = "--tau 250,350,370,380,390 --levels 2,3,4,5,6,7 --stress-model power --use 2"
    volts = run(
        f"fit {folder}/reliasoft_voltage_step.csv {common} {steps} --quantile B10 --confidence 90% --side lower"
    )
    (life,) = volts.json["quantiles"]
    assert (life["estimate"], life["lower"], life["upper"]) == (
        pytest.approx(507.9438),
        pytest.approx(300.504, 1e-5),
        None,
    )
    cable = f"{folder}/rmt_cable_exercise_step"
    found = run(f"fit {cable}.csv {common} --profiles {cable}_profile.csv --profile profile --stress-model power")
    assert found.json["llf"] == pytest.approx(-122.78610706, abs=1e-6)


@pytest.mark.parametrize("name", palt.datasets.names())
def test_each_example_comes_with_a_command_that_works(run, name):
    command = run(f"example {name}").out.rpartition("palt ")[2]
    result = run(command)
    assert "converged" in result.out and not result.err


def test_options_reach_the_model(run):
    result = run(
        f"{STEP} --dist lognormal --fixed sigma=0.7 --acts-on hazard --censoring type1:800 --method wald --json"
    )
    assert_agrees(result.json, step_fit(distribution="lognormal", fixed={"sigma": 0.7}, acts_on="hazard"))

    Path("failures.csv").write_text("time\n2\n3\n5\n")
    alone = run("fit failures.csv --dist exponential --censoring type2:3 --n 4 --json").json
    assert (alone["params"]["scale"], alone["nobs"]) == (pytest.approx(5), 4)

    Path("looks.csv").write_text("From;To;N\n0;1,5;3\n1,5;;1\n")
    looks = run("fit looks.csv --time from --upper to --count n --dist exponential --json").json
    assert looks["params"]["scale"] == pytest.approx(1.5 / np.log(4))


def test_two_stresses(run):
    plan = palt.ConstantStressALT.plan(
        params={"Intercept": -8, "temp": 0.5, "volts": -2, "shape": 2},
        levels={"temp": [90, 120, 90, 120], "volts": [5, 5, 9, 9]},
        stress_model=["arrhenius:C", "power"],
        use={"temp": 40, "volts": 3},
        n=40,
    )
    (data := plan.simulate(rng=1)).to_excel("two.xlsx", index=False)
    result = run("fit two.xlsx --stress temp:arrhenius:C --stress volts:power --use temp=40,volts=3 --json").json
    assert_agrees(result, fit := plan.model(data).fit())
    assert [row["lower"] for row in result["quantiles"]] == pytest.approx(fit.quantile([0.1, 0.5])["lower"].tolist())


def test_a_logged_ramp(run):
    ramp = palt.Profile([0, 100], [1, 21], between="linear")
    plan = palt.VaryingStressALT.plan(
        params={"Intercept": 5, "stress": -0.2}, distribution="exponential", profiles=ramp, n=30
    )
    (data := plan.simulate(rng=1)).to_csv("units.csv", index=False)
    Path("log.csv").write_text("Time;stress\n0;1\n100;21\n")
    result = run("fit units.csv --profiles log.csv --between linear --dist exponential --json")
    assert_agrees(result.json, plan.model(data).fit())


def test_answers_and_the_next_test(run):
    asked = "--quantile 0.1 --reliability-at 300 --mean --at 0,1 --test acceleration=1 --method profile --alpha 0.1"
    outputs = "--next-test D --next-n 90 --save-fit fit.json --save-plan next.toml"
    result, fit = run(f"{STEP} {asked} {outputs} --compare --json").json, step_fit()
    keywords = {"stress": [0, 1], "method": "profile", "alpha": 0.1}
    for key, table in [("quantiles", fit.quantile(0.1, **keywords)), ("reliability", fit.reliability(300, **keywords))]:
        np.testing.assert_allclose(pd.DataFrame(result[key])[table.columns], table)
    assert result["conf_int"]["shape"] == pytest.approx(fit.conf_int(0.1, method="profile").loc["shape"].tolist())
    assert result["tests"][0]["pvalue"] == pytest.approx(fit.lr_test({"acceleration": 1}).pvalue)
    assert {row["distribution"]: row["llf"] for row in result["comparison"]}["weibull"] == pytest.approx(fit.llf)
    assert result["next_test"]["plan"]["tau"] == pytest.approx(fit.plan(n=90).optimize("D").tau, rel=1e-4)
    assert palt.load_plan("next.toml").tau == result["next_test"]["plan"]["tau"]
    assert palt.load_fit("fit.json").params.to_dict() == result["params"]


def test_columns_that_were_not_named_are_pointed_out(run):
    result = run("fit example:simulated_step_palt --time time --tau 500")
    for stream in (result.err, " ".join(result.out.split())):
        assert "add --event 'event'" in stream and "add --count 'count'" in stream
    Path("odd.csv").write_text("time,Ausgang,temp\n1,F,80\n2,S,80\n3,F,120\n")
    assert [w[:24] for w in run("fit odd.csv --json").json["warnings"]] == [
        "EVERY ROW WAS COUNTED AS",
        "All rows were fitted as ",
    ]
    Path("harmless.csv").write_text("time,event,count,num\n1,1,1,1\n2,1,1,2\n3,1,1,3\n4,1,1,4\n6,1,1,5\n")
    assert not run("fit harmless.csv").err


@pytest.mark.parametrize(
    ("rows", "options", "code", "message"),
    [
        ("1,1\n-2,1", "", 2, "time is -2 in row 3"),
        ("1,1\n2,7", "", 2, "row 3, column 'event': '7'.*--failed"),
        ("1,1\n2,1", "--dist weibul", 2, "Did you mean 'weibull'"),
        ("1,1\n2,1", "--tau 3,2 --levels 1,2,3", 2, "increasing order"),
        ("1,1\n2,1", "--tau 1,5", 2, "--levels"),
        ("1,1\n2,1", "--tau 1,000 --levels 1,2,3", 2, "thousands"),
        ("1,1\n2,1", "--tau 1 --stress time", 2, "--stress does not go with --tau"),
        ("1,1\n2,1", "--use 40", 2, "--use needs a stress"),
        ("1,1\n2,1", "--count event", 2, "named in two options"),
        ("1,1\n2,0", "--censoring type1:5", 2, "contradict"),
        ("1,1\n2,1", "--censoring type2", 2, "type2:FAILURES"),
        ("1,1\n2,1", "--quantile 10", 2, "between 0 and 1"),
        ("1,1\n2,1", "--evnt x", 2, "No such option"),
        ("1,1\n2,1", "--save-fit data.csv", 2, "would replace the input"),
        ("1,1\n2,1", "--report no/such/folder.html", 2, "folder"),
        ("1,0\n2,0", "", 3, "no failures"),
        ("1,1\n2,1", "--tau 5", 3, "cannot be estimated"),
    ],
)
def test_errors_have_a_message_a_code_and_json(run, rows, options, code, message):
    Path("data.csv").write_text(f"time,event\n{rows}\n", "utf-8")
    result = run(f"fit data.csv --time time --event event {options} --json", code)
    assert result.json["status"] == {2: "bad_input", 3: "not_estimable"}[code]
    assert result.err == f"Error: {result.json['message']}\n"
    assert pd.Series([result.err]).str.contains(message).item()


def test_an_input_is_not_replaced_under_another_name(run):
    Path("data.csv").write_text("time\n2\n3\n5\n")
    if not Path("DATA.csv").exists():  # as it does on a disk that ignores case
        os.link("data.csv", "DATA.csv")
    assert "would replace the input" in run("fit data.csv --save-fit DATA.csv", 2).err


def test_a_fit_without_a_maximum(run, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"time\n4\n5\n6\n7\n")))
    result = run("fit - --dist lomax --quantile 0.5 --resamples 39 --json", 4)
    assert (result.json["status"], result.json["params"]["shape"]) == ("boundary", None)
    assert result.json["quantiles"][0]["estimate"] == pytest.approx(5.5 * np.log(2))
    assert "--dist exponential" in result.err
    Path("tied.csv").write_text("time\n4\n4\n")
    assert run("fit tied.csv --quantile 0.5 --save-plan plan.toml --json", 4).json["llf"] is None


def test_a_failed_solver_and_a_fault_have_their_own_codes(run, monkeypatch):
    from palt.engine.solver.estimates import Outcome
    from palt.fitting import fit

    def gives_up(*arguments, estimate=fit.estimate):
        estimates = estimate(*arguments)
        estimates.outcome[:], estimates.covariance[:] = Outcome.FAILED, np.nan
        return estimates

    monkeypatch.setattr(fit, "estimate", gives_up)
    assert run(f"{STEP} --quantile 0.1 --json", 5).json["status"] == "failed"
    monkeypatch.setattr(fit, "estimate", lambda *arguments: 1 / 0)
    assert "ZeroDivisionError" in run(STEP, 1).err


@pytest.mark.parametrize("kind", STARTERS)
def test_each_starter_plans_and_simulates(run, kind):
    run(f"starter {kind}")
    result = run("plan plan.toml --save-plan best.toml --json")
    assert (result.json["status"], result.err) == ("given" if kind == "life-test" else "optimal", "")
    best = palt.load_plan("best.toml")
    assert result.json["expected_failures"] == pytest.approx(best.expected_failures().tolist())
    simulated = pd.read_csv(io.StringIO(run("simulate best.toml --seed 3").out))
    pd.testing.assert_frame_equal(simulated, best.simulate(rng=3), check_dtype=False, rtol=1e-12)


def test_plan_options(run):
    run("starter")
    given = run("plan plan.toml --as-given --n 30 --check 100 --seed 1 --json").json
    assert (given["status"], given["plan"]["tau"], given["units"], len(given["check"])) == ("given", 400, [30], 4)
    assert "If the planning values are wrong" in run("plan plan.toml --optimize B10 --sensitivity").out
    Path("plan.toml").write_text(
        Path("plan.toml").read_text("utf-8").replace("min_failures = 5", "min_failures = 50"), "utf-8"
    )
    assert "min_failures" in run("plan plan.toml --json", 6).json["message"]
    assert "already exists" in run("starter", 2).err


def test_studies(run):
    run("starter constant-palt")
    result = run("study plan.toml --replications 100 --out table.csv --json").json
    expected = palt.load_plan("plan.toml").study(100, rng=1).table
    assert [row["mse"] for row in result["table"]] == pytest.approx(expected["mse"].tolist())
    assert len(pd.read_csv("table.csv")) == len(expected)
    with open("plan.toml", "a") as file:
        file.write('[study.vary]\nn = [40, 80]\ncensoring = ["type1:1000", { name = "type2", failures = 30 }]\n')
    grid = run("study plan.toml --replications 50 --json").json["table"]
    assert len({(row["n"], row["censoring"]) for row in grid}) == 4


def test_reports(run):
    run(f"{MOTORS} --use 130 --report fit.html")
    run("starter constant-palt")
    run("plan plan.toml --report plan.html")
    run("study plan.toml --replications 50 --report study.html")
    for command in ("fit", "plan", "study"):
        assert f"palt {command} " in Path(f"{command}.html").read_text("utf-8")


def test_plugins(run):
    listed = {(row["kind"], row["name"]) for row in run("plugins --json").json["members"]}
    assert {("distribution", "burr12"), ("censoring scheme", "type2"), ("criterion", "D")} <= listed
    assert "arrhenius" in run("plugins").out


def test_users_text_stays_text_on_any_terminal(run, monkeypatch):
    name = "[bold]温度 °C[/]\x1b[2J"
    palt.datasets.load("class_b_insulation").rename(columns={"temp_C": name}).to_csv("odd.csv", index=False)
    monkeypatch.setattr(sys, "stdout", terminal := io.TextIOWrapper(io.BytesIO(), "ascii"))
    assert main(["fit", "odd.csv", "--event", "event", "--stress", f"{name}:arrhenius:C"]) == 0
    assert rb"[bold]\u6e29\u5ea6 deg C[/]\x1b[2J" in terminal.buffer.getvalue()


def test_help_and_version_import_nothing_heavy():
    script = (
        "import sys; from palt.cli import main\n"
        "for command in ('fit', 'plan', 'simulate', 'study', 'plugins'): assert main([command, '--help']) == 0\n"
        "assert main(['--help']) == main(['--version']) == 0 and main(['fit']) == 2\n"
        "assert not {'statsmodels', 'pandas', 'numpy', 'scipy'} & set(sys.modules)"
    )
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, cwd=ROOT, env=environment)
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("Example") == 5 and done.stdout.endswith(f"palt {palt.__version__}\n")
    assert subprocess.run([sys.executable, "-m", "palt", "nonsense"], capture_output=True, cwd=ROOT).returncode == 2


@pytest.mark.parametrize(
    ("text", "options", "advice"),
    [
        ("time,Zustand\n1,Ausfall\n2,Ausfall\n3,läuft", "", "add --event 'Zustand'"),
        ("time,event,Stück\n1,1,1\n2,1,1\n3,0,9", "--event event", "add --count 'Stück'"),
        ("time,Failed,Tested\n168,1,20\n500,3,20\n1000,8,20", "--count Failed", "read-out sheet"),
        ("time,Found failed\n168,500\n500,1000\n1000,", "", "add --upper 'Found failed'"),
        ("time,event,Los,Charge\n1,1,A,1\n2,1,B,2\n3,0,A,2", "--event event", None),
    ],
)
def test_unnamed_columns_are_known_by_their_content(run, text, options, advice):
    Path("data.csv").write_text(text, encoding="utf-8")
    assert [advice in warning for warning in run(f"fit data.csv {options} --json").json["warnings"]] == [True] * bool(
        advice
    )


def test_stresses_match_in_any_case_and_a_far_extrapolation_is_flagged(run):
    for option in ("--use", "--at"):
        found, exact = (
            run(f"{MOTORS} {option} {name}=100 --method wald-log --json").json for name in ("TEMP_c", "temp_C")
        )
        assert found["quantiles"] == exact["quantiles"]
    assert "far extrapolation" in " ".join(run(f"{MOTORS} --at 180,100").out.split())
    assert "far extrapolation" not in " ".join(run(f"{MOTORS} --use 180").out.split())
    Path("p.csv").write_text("start,end,Volts\n0,300,20\n300,500,30\n500,,40\n")
    steps = "fit example:simulated_step_alt --event event --count count --stress-model power --use volts=12 --json"
    steps += " --method wald-log"
    lives = [
        run(f"{steps} {how}").json["quantiles"][0]["estimate"]
        for how in ("--tau 300,500 --levels Volts=20,30,40", "--profiles p.csv")
    ]
    assert lives[0] == pytest.approx(lives[1])


def test_a_confidence_without_its_percent_sign(run):
    assert "such as 0.9, or a percentage, as 90%" in run(f"{STEP} --confidence 90", 2).err


def test_a_table_of_profiles_is_converted_as_the_data_are(run):
    def b10(times, stress, scale, shift, options=""):
        Path("p.csv").write_text(
            f"{times},{stress}\n0,{80 + shift}\n{10 * scale},{120 + shift}\n99999,{120 + shift}\n", "utf-8"
        )
        line = "fit units.csv --profiles p.csv --stress-model arrhenius:C --use 60 --quantile B10 --method wald-log"
        return run(f"{line} {options} --json").json["quantiles"][0]["estimate"]

    Path("units.csv").write_text("Time (days)\n" + "\n".join(map(str, (3, 6, 8, 9, 10.5, 11, 11.5, 12, 14))), "utf-8")
    days = b10("Time", "Temp", 1, 0)
    assert b10("Time (days)", "Temp", 1, 0, "--unit hours") == pytest.approx(24 * days)
    assert b10("Time (hours)", "Temp (K)", 24, 273.15) == pytest.approx(days)


@pytest.mark.parametrize(
    "relation",
    [
        "--formula \"arrhenius(Temp,'C')\"",
        "--stress Temp --mode Mode --stress-model a=power --stress-model b=arrhenius:C",
    ],
)
def test_kelvin_is_converted_wherever_the_relation_is_named(run, relation):
    data = palt.datasets.load("class_b_insulation").assign(Mode=["a", "b"] * 20)
    found = []
    for heading, shift in (("Temp (C)", 0), ("Temp (K)", 273.15)):
        data.assign(**{heading: data["temp_C"] + shift}).drop(columns="temp_C").to_csv("data.csv", index=False)
        found.append(
            run(f"fit data.csv --event event {relation} --use 130 --quantile B10 --method wald-log --json").json
        )
    assert found[1]["quantiles"][0]["estimate"] == pytest.approx(found[0]["quantiles"][0]["estimate"])


def test_a_temperature_without_a_relation_is_pointed_out(run):
    line = "fit example:class_b_insulation --event event --method wald-log --stress temp_C"
    assert "temp_C:arrhenius:C" in run(line).err and "arrhenius" not in run(f"{line}:log_linear").err


def test_a_name_that_begins_with_a_tilde_is_only_a_name(run):
    assert "~$book.xlsx" in run("fit ~$book.xlsx --report ~a.html", 2).err
