"""The richer models from the command line, and in the report."""

import io
from pathlib import Path

import numpy as np
import pytest
from richer_tests import Case

import palt
from palt.models.results import fit_of
from palt.reports.richer import suggestions

FIT = "fit data.csv --time time --event event --stress stress --use 0 --method profile"


def written(case, n=150):
    data = case.simulate(case.truth(), n, np.random.default_rng(1))
    if "mode" in data:
        data["mode"] = data["mode"].where(data["event"] == 1)
    data.to_csv("data.csv", index=False)
    return case.model(data).fit()


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("masked", "--mode mode --masked either=a,b --dist a=weibull,b=weibull"),
        ("shared", "--mode mode --shared shape"),
        ("entry", "--entry entry"),
        ("varies", "--shape-varies"),
        ("threshold", "--dist threshold:weibull"),
    ],
)
def test_the_command_line_gives_the_librarys_answers(run, kind, options):
    fit = written(Case(kind))
    found = run(f"{FIT} {options} --quantile 0.1 --given 0.5 --forecast 0.2 --json").json
    assert found["quantiles"][0]["lower"] == pytest.approx(fit.quantile(0.1, method="profile")["lower"].item())
    assert found["quantiles_given"][0]["estimate"] == pytest.approx(fit.quantile(0.1, given=0.5)["estimate"].item())
    assert found["forecast"][0]["upper"] == fit.forecast(0.2, method="profile")["upper"].item()


def test_a_report_has_each_mode(run):
    fit = written(Case("modes"))
    rows = run(f"{FIT} --mode mode --without a --report report.html --json").json["modes"]
    assert [row["modes"] for row in rows] == ["a alone", "b alone", "without a"]
    assert rows[2]["estimate"] == pytest.approx(fit.modes["b"].quantile(0.1)["estimate"].item())
    assert "by failure mode" in Path("report.html").read_text(encoding="utf-8")


def test_an_unused_column_of_causes_is_pointed_out(run):
    written(Case("modes"))
    assert "--mode 'mode'" in " ".join(run(FIT).err.split())


@pytest.mark.parametrize("kind", ["defective", "threshold", "mixture", "varies", "entry"])
def test_a_richer_model_is_suggested_where_it_is_the_truth(kind):
    case = Case(kind)
    data = case.simulate(case.truth(), 2400, np.random.default_rng(1))
    said = " ".join(suggestions(fit_of(case.model(data, distribution="weibull", shape_varies=False).fit())))
    assert {"varies": "shape_varies"}.get(kind, f"{kind}:weibull") in said if kind != "entry" else not said


def read(text, **keywords):
    return palt.read_table(io.StringIO(text), time="age", **keywords)


@pytest.mark.parametrize(
    ("header", "hours"),
    [("Age (days),entry", 48), ("Age (days),entry (h)", 2), ("Age,entry (days)", 48), ("Age,entry", 2)],
)
def test_ages_at_entry_have_the_unit_of_the_times_unless_they_state_their_own(header, hours):
    assert read(f"{header}\n100,2\n200,0\n", entry="entry", unit="hours")["entry"].tolist() == [hours, 0]


@pytest.mark.parametrize("cell", ["<2", "2+", ""])
def test_an_age_at_entry_must_be_known(cell):
    with pytest.raises(palt.InputError, match=r"row 3, column 'entry'.*no exact age"):
        read(f"age,entry\n10,1\n20,{cell}\n", entry="entry")


@pytest.mark.parametrize("label", ["Suspended", "0"])
def test_survivors_among_the_causes_are_pointed_out(label):
    sheet = f"age,cause,state\n10,A,F\n20,{label},S\n25,C,F\n"
    with pytest.warns(palt.PaltWarning, match="FITTED AS A FAILURE MODE"):
        read(sheet.replace(",F", ",").replace(",S\n", ",\n"), mode="cause")
    assert not read(sheet, mode="cause", event="state").attrs["reading"]["warnings"]
