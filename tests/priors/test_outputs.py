"""A posterior in files, pickles, plots, reports and ArviZ."""

import json
import pickle
import sys

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import integrate, stats

import palt

NAME = "<b>heat</b>"
DATA = palt.datasets.load("class_b_insulation").rename(columns={"temp_C": NAME})
MODEL = palt.ConstantStressALT("time", event="event", stress=NAME, stress_model="arrhenius:C", use=130, data=DATA)


@pytest.fixture(scope="module")
def posterior():
    return MODEL.posterior({NAME: stats.norm(0.8, scale=0.03), "B10": palt.Between(2e3, 2e5, 0.9)})


@pytest.fixture(scope="module")
def saved(posterior, tmp_path_factory):
    palt.save_posterior(posterior, path := tmp_path_factory.mktemp("saved") / "posterior.json")
    return path


def test_a_file_and_a_pickle_give_the_same_posterior(posterior, saved):
    for again in (palt.load_posterior(saved), pickle.loads(pickle.dumps(posterior))):
        assert again.draws.equals(posterior.draws)
        assert again.summary() == posterior.summary()


def test_a_pickle_names_no_internal_class(posterior):
    stored = pickle.dumps(posterior)
    assert b"palt_version" in stored
    assert not any(name in stored for name in (b"palt.fitting", b"palt.inference", b"palt.engine", b"scipy.stats"))


EDITS = [
    (lambda d: d["data"]["time"].__setitem__(12, 99.0), "do not belong"),
    (lambda d: d["priors"]["B10"].update(probability=0.5), "do not belong"),
    (lambda d: d["priors"][NAME].update(scipy="__import__('os')"), "no continuous distribution"),
    (lambda d: d["priors"][NAME].update(arguments=["1+1"]), "give one finite number"),
    (lambda d: [column.pop() for column in d["draws"].values()], "draws are missing"),
    (lambda d: d.pop("draws"), "'draws' is missing"),
]


@pytest.mark.parametrize(("edit", "message"), EDITS, ids=range(len(EDITS)))
def test_an_edited_file_is_refused(saved, tmp_path, edit, message):
    document = json.loads(saved.read_text("utf-8"))
    document["draws"] = {name: column[:4096] for name, column in document["draws"].items()}
    edit(document)
    (tmp_path / "edited.json").write_text(json.dumps(document), "utf-8")
    with pytest.raises(palt.InputError, match=message):
        palt.load_posterior(tmp_path / "edited.json")


def test_each_kind_of_file_points_to_its_own_function(posterior, saved, tmp_path):
    with pytest.raises(palt.InputError, match="load_posterior"):
        palt.load_fit(saved)
    with pytest.raises(palt.InputError, match="save_posterior"):
        palt.save_fit(posterior, tmp_path / "fit.json")


def test_a_prior_of_ones_own_pickles_but_has_no_name_in_a_file(tmp_path):
    own = stats.rv_histogram(([1, 3, 1], [1, 2, 3, 4]))()
    posterior = palt.LifeTest([3, 5, 8]).posterior({"shape": own})
    assert pickle.loads(pickle.dumps(posterior)).priors["shape"].cdf(2) == pytest.approx(0.2)
    with pytest.raises(palt.InputError, match="cannot be stored"):
        palt.save_posterior(posterior, tmp_path / "posterior.json")


@pytest.mark.parametrize(("name", "scale"), [(NAME, np.asarray), ("B10", np.log)])
def test_the_plot_shows_two_densities(posterior, name, scale):
    after, before = (line.get_data() for line in posterior.plot_posterior(name, ax=Figure().add_subplot()).lines)
    assert integrate.trapezoid(after[1], scale(after[0])) == pytest.approx(0.996, abs=0.003)
    share = np.diff(posterior.priors[name].cdf(before[0][[0, -1]]))[0]
    assert integrate.trapezoid(before[1], scale(before[0])) == pytest.approx(share, abs=0.002)


def test_names_stay_text_in_a_summary(posterior):
    assert NAME not in posterior.summary().as_html()
    assert NAME in posterior.summary()


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_arviz_gets_every_draw(posterior):
    pytest.importorskip("arviz")
    assert np.array_equal(np.ravel(posterior.to_arviz().posterior["shape"]), posterior.draws["shape"])


def test_without_arviz_the_error_names_the_extra(posterior, monkeypatch):
    monkeypatch.setitem(sys.modules, "arviz", None)
    with pytest.raises(ImportError, match=r"palt\[arviz\]"):
        posterior.to_arviz()


def test_the_report_gives_the_posteriors_own_figures(posterior, tmp_path):
    palt.save_report(posterior, page := tmp_path / "report.html", times=5000, unit="hours")
    text = page.read_text(encoding="utf-8")
    assert f"fail by {round(posterior.quantile(0.1)['estimate'].item(), -2):,.0f} hours" in text
    assert "norm(0.8, scale=0.03)" in text
    assert "Mostly prior" in text
    assert text.count('alt="Prior and posterior"') == 2
    assert NAME not in text
    with pytest.raises(palt.InputError, match="without priors"):
        palt.save_report(posterior, page, method="profile")


COMMAND = "fit example:class_b_insulation --event event --stress temp_C:arrhenius:C --use 130"


def test_the_command_gives_what_the_library_does(run, posterior):
    priors = "--prior temp_c=norm:0.8:scale=0.03 --prior B10=2e3..2e5:90%"
    found = run(
        f"{COMMAND} {priors} --at-least 2e4 --forecast 900 --failure-rate-at 9000 --save-fit saved.json --json"
    ).json
    assert found["kind"] == "posterior"
    assert list(found["params"].values()) == pytest.approx(posterior.params.tolist(), rel=1e-12)
    assert found["quantiles"][0]["lower"] == pytest.approx(posterior.quantile(0.1)["lower"].item(), rel=1e-12)
    assert found["failure_rate_fit"][0]["upper"] == pytest.approx(1e9 * posterior.hazard(9000)["upper"].item())
    assert found["forecast"][0]["estimate"] == pytest.approx(posterior.forecast(900)["estimate"].item())
    assert found["requirement"]["probability"] == posterior.probability(at_least=2e4)
    assert np.allclose(palt.load_posterior("saved.json").draws, posterior.draws, rtol=1e-12, atol=0)


def test_the_command_takes_a_test_without_failures(run, tmp_path):
    (tmp_path / "none.csv").write_text("time,event,count\n500,0,20\n")
    line = "fit none.csv --event event --count count --prior shape=1.5..3"
    assert "prior on 'scale'" in run(line, 3).err
    assert "credible lower bound" in run(f"{line} --prior B10=500..20000 --side lower --report report.html").out
    assert "Nothing failed" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--prior shape=2", "write NAME=LOW..HIGH"),
        ("--prior shape=exec:1", "no continuous distribution"),
        ("--prior shape=gamma", "in this order: a, loc, scale"),
        ("--prior shape=norm:1+1:3", "give a number"),
        ("--prior shape=3..1", "lower end first"),
        ("--prior shape=1..3 --fixed shape=2", "out of --fixed"),
        ("--prior shap=1..3", "in --prior: 'shap'"),
        ("--prior shape=1..3 --method profile", "--method applies to a fit without priors"),
        ("--at-least 5", "give --prior"),
    ],
)
def test_a_bad_option_gets_its_remedy(run, options, message):
    assert message in run(f"{COMMAND} {options}", 2).err
