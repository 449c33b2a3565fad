"""The answers that the terminal, the JSON and the report share, against closed forms and published figures."""

import base64
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import special, stats

import palt
from palt.fitting import prediction
from palt.models.results import fit_of
from palt.reports.answers import Answers
from palt.reports.page import Page, Questions

MOTORS = "fit example:class_b_insulation --event event --stress temp_C:arrhenius:C --use 130"
HOT = (
    "fit hot.csv --time t --event failed --count n --dist exponential --stress temp:arrhenius:C --fixed temp=0.7 "
    "--use 55 --confidence 60% --side lower"
)
BOLTZMANN = 8.617333262e-5


def answers(fit, **changes):
    return Answers(fit_of(fit), Questions((0.1,), (), None, 0.05, None, "both", None, 0)._replace(**changes))


def test_the_calibrated_bound_leads_and_the_old_keys_stay_walds(run):
    logs = np.log([12, 19, 25, 31, 44, 58, 71, 96])
    pd.DataFrame({"time": np.exp(logs)}).to_csv("data.csv", index=False)
    line, n = "fit data.csv --dist lognormal --quantile B10 --side lower --test scale=20", len(logs)
    found = run(f"{line} --json").json
    (life,), (test,) = found["quantiles"], found["tests"]
    factor = stats.nct.ppf(0.95, n - 1, stats.norm.ppf(0.9) * np.sqrt(n)) / np.sqrt(n)
    exact, own = np.exp(logs.mean() - factor * logs.std(ddof=1)), life["calibrated"]
    assert (own["method"], own["resamples"], own["upper"]) == ("calibrated", 2000, None)
    assert abs(own["lower"] - exact) < 3 * own["lower_mcse"] < (life["lower"] - exact) / 3
    assert life["lower"] == pytest.approx(life["estimate"] * np.exp(-1.6448536 * life["se"] / life["estimate"]))
    assert found["intervals"]["method"] == "wald-log" and found["calibrated"].keys() == found["conf_int"].keys()
    student = stats.ttest_1samp(logs, np.log(20)).pvalue
    assert abs(test["calibrated"]["pvalue"] - student) < 3 * test["calibrated"]["mcse"]
    assert test["pvalue"] == pytest.approx(stats.chi2.sf(test["statistic"], 1))
    row = " ".join(f"{value:.6g}" for value in (life["estimate"], own["lower"], life["se"], life["lower"]))
    assert row in " ".join(run(line).out.split())
    assert "calibrated" not in run(f"{line} --method profile --json").json["quantiles"][0]
    assert "--resamples 20 is too few" in run(f"{line} --resamples 20", 2).err


@pytest.mark.parametrize(("failures", "fit"), [(0, 51), (1, 113)])
def test_failure_rates_of_a_hot_test(run, failures, fit):
    Path("hot.csv").write_text(f"t,failed,n,temp\n1000,0,{231 - failures},125\n" + "1000,1,1,125\n" * failures, "utf-8")
    line = HOT + " --method calibrated" * (not failures)
    found = run(f"{line} --json").json
    rate, mtbf = (found[key][0]["calibrated"] for key in ("failure_rate_fit", "mtbf"))
    hours = 231_000 * np.exp(0.7 / BOLTZMANN * (1 / 328.15 - 1 / 398.15))
    exact = 1e9 * stats.chi2.ppf(0.6, 2 * failures + 2) / (2 * hours)
    assert rate["upper"] == pytest.approx(exact, rel=1e-6)
    assert (round(rate["upper"]), rate["method"]) == (fit, "chi-square")
    assert mtbf["lower"] == pytest.approx(1e9 / rate["upper"])
    assert any("taken to be hours" in note for note in found["notes"])
    assert any("chi-square" in note for note in found["notes"])
    in_days = run(f"{line} --unit days --json").json["failure_rate_fit"][0]["calibrated"]
    assert in_days["upper"] == pytest.approx(rate["upper"] / 24)
    assert "failure_rate_fit" not in run(f"{line} --unit cycles --json").json


def test_texas_instruments_example(run):
    Path("ti.csv").write_text("hours,failed,n,hot\n1000,0,126,1\n1000,1,3,1\n")
    options = "--accelerated hot --dist exponential --fixed acceleration=38.12 --confidence 60% --side upper"
    found = run(f"fit ti.csv --time hours --event failed --count n {options} --json").json
    assert round(found["failure_rate_fit"][0]["calibrated"]["upper"]) == 849


def test_a_test_without_failures(run):
    Path("data.csv").write_text("hours,event,n\n500,0,10\n2000,0,6\n")
    line = "fit data.csv --time hours --event event --count n"
    assert re.search("--method calibrated.*shape.*--fixed", run(line, 3).err)
    assert re.search("shape.*--fixed", run(f"{line} --method calibrated", 3).err)
    line += " --method calibrated --fixed shape=2 --side lower --alpha 0.1"
    result = run(f"{line} --failure-rate-at 100 --save-fit fit.json --report fit.html --json")
    scale = np.sqrt((10 * 500**2 + 6 * 2000**2) / -np.log(0.1))  # Weibayes
    b10 = scale * np.sqrt(-np.log(0.9))
    assert (result.json["status"], result.err) == ("boundary", "")
    assert result.json["quantiles"][0]["lower"] == pytest.approx(b10)
    assert result.json["levels"][0]["characteristic_life"]["lower"] == pytest.approx(scale)
    assert result.json["failure_rate"][0]["upper"] == pytest.approx(2 * 100 / scale**2) and "mtbf" not in result.json
    page = Path("fit.html").read_text("utf-8")
    assert f"it is at least {round(b10, -1):,.0f} hours" in page
    assert "hours" in base64.b64decode(re.search('base64,([^"]*)', page)[1]).decode()
    assert not re.search(r"\bnan\b", run(line).out)
    assert "leave --test out" in run(f"{line} --test scale=9", 2).err

    fit = palt.load_fit("fit.json")
    ax = fit.plot_probability(alpha=0.1, side="lower", ax=Figure().add_subplot())
    times = next(line.get_xdata() for line in ax.lines if len(line.get_xdata()) > 2)
    assert [times[0], times[-1]] == pytest.approx(scale * np.sqrt(-np.log([0.999, 0.01])))
    for plot in (fit.plot_distribution, fit.plot_life_stress, fit.plot_residuals):
        with pytest.raises(palt.NotEstimableError, match="no failures"):
            plot(ax=Figure().add_subplot())


def test_life_at_each_level(run):
    found = run(f"{MOTORS} --unit hours --method wald-log --json").json
    intercept, energy, shape = found["params"].values()
    assert [(level["stress"]["temp_C"], level["use"]) for level in found["levels"]] == [
        (temperature, temperature == 130) for temperature in (130, 150, 170, 190, 220)
    ]
    for level in found["levels"]:
        scale, use = (np.exp(intercept + energy / BOLTZMANN / (t + 273.15)) for t in (level["stress"]["temp_C"], 130))
        expected = {"acceleration_factor": use / scale, "characteristic_life": scale}
        expected |= {"mean_life": scale * special.gamma(1 + 1 / shape), "B50": scale * np.log(2) ** (1 / shape)}
        assert {name: level[name]["estimate"] for name in expected} == pytest.approx(expected)
    assert found["activation_energy"][0]["estimate"] == energy
    assert (found["symbols"], found["unit"]) == ({"shape": "β"}, "hours")
    out = run(f"{MOTORS} --unit hours --method wald-log").out
    assert all(text in out for text in ("temp_C (activation energy, eV)", "shape (β)", "Life by condition (hours)"))


def test_a_level_without_failures_shows_its_bounds(run):
    Path("data.csv").write_text("time,event,a,b\n9,0,1,1\n9,0,1,1\n3,1,2,1\n5,1,2,1\n7,1,2,2\n8,1,2,2\n")
    line = "fit data.csv --event event --stress a --stress b --use a=0,b=1 --method wald-log --censoring type1:9"
    out, found = run(line, 4).out, run(f"{line} --json", 4).json
    assert not re.search(r"\bnan\b|[{}]|TypeI", out) and "because wald-log limits need a maximum" in " ".join(
        out.split()
    )
    assert f"≥ {found['levels'][0]['B10']['lower']:.6g}" in out and found["quantiles"][0]["lower"] is None


def test_a_report_computes_no_limit_again(run, monkeypatch):
    calibrated, table = [], prediction.intervals

    def counting(fitted, quantity, options):
        calibrated.extend([type(quantity).__name__] * (options.method == "calibrated"))
        return table(fitted, quantity, options)

    monkeypatch.setattr(prediction, "intervals", counting)
    monkeypatch.setattr(Page, "add_picture", lambda *arguments: None)
    run(f"{MOTORS} --quantile B10 --reliability-at 9000 --resamples 99 --report fit.html")
    assert sorted(calibrated) == ["LogQuantile", "Parameters", "Reliability"]


@pytest.mark.filterwarnings("ignore::palt.PaltWarning")
def test_costly_fits_get_fewer_resamples_or_the_profile_unless_more_is_asked():
    times = np.random.default_rng(1).pareto(2, 900)
    small, large = (palt.LifeTest(times[:n], distribution="burr12").fit() for n in (60, 900))
    assert answers(palt.LifeTest(times[:60]).fit()).effort.resamples == 2000
    assert answers(small).effort.resamples == 199 and answers(small, alpha=0.01).effort.resamples == 999
    lives = answers(large).lives((0.1,))
    assert (lives.how, lives.resamples) == ("profile", 0) and "would take too long" in lives.in_words
    assert lives.lead["lower"].item() == pytest.approx(large.quantile(0.1, method="profile")["lower"].item())
    for named, resamples in (({"method": "calibrated"}, 2000), ({"resamples": 500}, 500)):
        options, _ = answers(large, **named).effort.for_answers("both")
        assert (options.method, options.resamples) == ("calibrated", resamples)


def test_the_profile_stands_in_where_a_test_cannot_be_rerun():
    rng = np.random.default_rng(1)
    fit = palt.ConstantStressALT(rng.weibull(2, 5001), stress=rng.random(5001), use=0).fit()
    lives = answers(fit).lives((0.1,))
    assert lives.how == "profile" and "5,000 conditions at most" in lives.in_words


def test_a_column_of_names_is_a_free_stress_in_python_too(tmp_path):
    (path := tmp_path / "data.csv").write_text("supplier,time\nnorth,4\nnorth,8\nsouth,1\nsouth,2\n")
    data, keywords = palt.read_table(path), {"stress": "supplier", "distribution": "exponential"}
    fit = palt.ConstantStressALT("time", stress_model="free", use="north", data=data, **keywords).fit()
    palt.save_fit(fit, tmp_path / "fit.json")
    for own in (fit, palt.load_fit(tmp_path / "fit.json")):
        assert own.mean_life(["north", "south"])["estimate"].tolist() == pytest.approx([6, 1.5])
    with pytest.raises(palt.InputError, match="not a number"):
        palt.ConstantStressALT("time", stress_model="power", data=data, **keywords)
    with pytest.raises(palt.InputError, match="missing in row 1"):
        palt.ConstantStressALT([1, 2, 3], stress=["a", None, "b"], stress_model="free")
