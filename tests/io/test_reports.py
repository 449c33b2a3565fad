"""Reports: what they conclude, that they can be repeated, and that a browser shows them."""

import base64
import html
import io
import os
import re
import shutil
import subprocess
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import palt
from palt.reports.page import Page

pytestmark = pytest.mark.filterwarnings("ignore::palt.PaltWarning")
CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
MARKUP = '_<b id="x">$a^$ & {{ 7 }} 温度'


def class_b(**changes):
    keywords = {"stress": "temp_C", "stress_model": "arrhenius:C", "use": 130} | changes
    return palt.ConstantStressALT(
        "time", event="event", data=palt.datasets.load("class_b_insulation"), **keywords
    ).fit()


def step_plan(**changes):
    keywords = {"params": {"scale": 10, "acceleration": 3}, "distribution": "exponential", "n": 50, "tau": 2}
    return palt.StepStressPALT.plan(**keywords | changes)


def section(page, name):
    """A section's text; empty if the page has none."""
    found = re.search(rf'<section id="{name}">(.*?)</section>', page, re.S)
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", found[1])).split()) if found else ""


def recorded(page, label):
    return html.unescape(re.search(rf">{label}</th><td><code>(.*?)</code>", page, re.S)[1])


@pytest.fixture
def report(tmp_path, monkeypatch):
    """Makes a report; without its plots unless they are asked for, since they take most of the time."""

    def make(obj, *, plots=False, **keywords):
        with monkeypatch.context() as patch:
            if not plots:
                patch.setattr(Page, "add_picture", lambda *args, **keywords: None)
            palt.save_report(obj, tmp_path / "report.html", **keywords)
        return (tmp_path / "report.html").read_text(encoding="utf-8")

    return make


@pytest.fixture(scope="module")
def marked_up(tmp_path_factory):
    """A whole report in which every text of the user's looks like markup."""
    data = palt.datasets.load("class_b_insulation").rename(columns={"temp_C": MARKUP, "time": f"t{MARKUP}"})
    model = palt.ConstantStressALT(f"t{MARKUP}", event="event", stress=MARKUP, use=130, data=data)
    path = tmp_path_factory.mktemp("reports") / "marked up.html"
    palt.save_report(
        model.fit(),
        path,
        unit=f"u{MARKUP}",
        title=MARKUP,
        notes=[MARKUP],
        source=f"{MARKUP}\udcff",
        command=["palt", MARKUP],
    )
    return path


def test_the_conclusion_states_the_quantile_and_its_interval(report):
    fit = class_b()
    page = report(fit, comparison=palt.compare(fit, ["weibull", "exponential"]), method="wald-log")
    assert section(page, "conclusion").startswith(
        "Conclusion In use at 130 °C, 10% of units are expected to fail by time 22,800: the B10 life. "
        "With 95% confidence it is between 14,100 and 37,000. This is an extrapolation from failures at 170 to 220 °C."
    )
    assert "17 failures among 40 units" in section(page, "conclusion")
    assert "only 17 failures" in section(page, "warnings") and "fits these data better" not in page
    assert "exponential" in section(page, "tables") and f"palt {palt.__version__}" in section(page, "inputs")


def test_with_no_method_the_calibrated_limits_lead_and_walds_stand_beside_them(report):
    fit = class_b()
    page, lower = report(fit, side="lower", unit="hours"), fit.quantile(0.1, method="calibrated", side="lower")["lower"]
    assert (
        f"by 22,800 hours: the B10 life. With 95% confidence it is at least {round(lower.item(), -2):,.0f} hours"
        in (section(page, "conclusion"))
    )
    wald, tables = fit.quantile(0.1, side="lower")["lower"].item(), section(page, "tables")
    assert f"22,800 {round(lower.item(), -1):,.0f} 5,618 {round(wald, -1):,.0f}" in tables
    assert "likelihood ratio, 2 df, calibrated by 399 reruns" in tables and "shape (β)" in tables
    assert "too narrow" not in page


def test_a_robust_fit_keeps_its_own_limits(report):
    fit = palt.LifeTest(np.arange(1.0, 25)).fit(cov_type="cluster", cov_kwds={"groups": np.arange(24) // 3})
    text, life = section(report(fit, side="lower"), "conclusion"), fit.quantile(0.1, side="lower")
    assert f"at least {life['lower'].item():.3g}." in text and "takes the units to be independent" in text


@pytest.mark.parametrize(
    "model",
    [
        palt.LifeTest([5, 5, 5]),
        palt.LifeTest([1, 2, 3, 4], distribution="lomax"),
        palt.LifeTest([1, 2], event=[0, 0]),
        palt.LifeTest([1, 2], event=[0, 0], distribution="exponential"),
        palt.ConstantStressPALT([9, 9, 3, 5, 7], event=[0, 0, 1, 1, 1], accelerated=[0, 0, 1, 1, 1]),
    ],
)
def test_a_reader_meets_no_python(report, model):
    page = report(model.fit(no_failures="bound"), method="profile")
    assert section(page, "warnings")
    assert not re.search(
        r"\w=|\w_\w| \.\w|\(\)", " ".join(section(page, s) for s in ("conclusion", "warnings", "tables"))
    )


def test_the_users_questions_are_the_ones_answered(report):
    fit, options = class_b(), {"alpha": 0.1, "method": "profile", "side": "lower"}
    text = section(report(fit, quantiles=0.05, times=[3000], stress=[180, 140], **options), "conclusion")
    life, share = fit.quantile(0.05, 180, **options).iloc[0], fit.reliability(3000, 180, **options).iloc[0]
    assert f"At 180 °C, 5% of units are expected to fail by time {round(life['estimate'], -1):,.0f}" in text
    assert f"With 90% confidence it is at least {life['lower']:.3g}." in text
    assert f"at least {100 * share['lower']:.1f}%" in text and "extrapolation" not in text


@pytest.mark.parametrize(
    ("make", "keywords", "where", "said", "unsaid"),
    [
        (lambda: class_b(use=None), {}, "conclusion", "No use condition was given", "expected to fail"),
        (lambda: class_b(use=palt.Profile.cycle([110, 180], [8, 16])), {}, "conclusion", "an extrapolation", "No use"),
        (lambda: class_b(use=60), {}, "warnings", "far extrapolation", "lower tail"),
        (class_b, {"quantiles": 1e-4}, "warnings", "lower tail", "far extrapolation"),
        (lambda: palt.LifeTest([5, 5, 5]).fit(), {}, "conclusion", "No life can be estimated", "confidence"),
        (
            lambda: palt.LifeTest([1, 2, 3, 4], distribution="lomax").fit(),
            {},
            "conclusion",
            "its limit, the expon",
            "Weib",
        ),
        (lambda: palt.LifeTest([1, 2, 3, 4]).fit(), {}, "conclusion", "So few failures", "extrapolation"),
        (
            lambda: palt.ConstantStressALT([9, 9, 3, 5, 7], event=[0, 0, 1, 1, 1], stress=[1, 1, 2, 2, 2], use=0).fit(),
            {},
            "conclusion",
            "no finite maximum.*it is at least",
            "expected to fail",
        ),
        (
            lambda: palt.ConstantStressPALT([4, 8, 3, 7], accelerated=[0, 0, 1, 1]).fit(),
            {},
            "conclusion",
            "do not show that the stress has any effect",
            "extrapolation",
        ),
        (
            lambda: palt.LifeTest(np.linspace(9, 11, 40), distribution="exponential").fit(),
            {},
            "conclusion",
            "casts doubt on the model",
            "few failures",
        ),
        (lambda: step_plan().optimize("D"), {}, "conclusion", "at time 6.9 change to the higher", "Do not run"),
        (lambda: step_plan(censoring=palt.TypeI(1)), {}, "conclusion", "^Conclusion Do not run", "interval"),
        (
            lambda: step_plan(censoring=palt.TypeI(5)).optimize(palt.QuantileVariance(0.1)),
            {},
            "conclusion",
            "^Conclusion Do not run",
            "does best",
        ),
        (lambda: step_plan(censoring=palt.TypeI(1)).study(50, rng=1), {}, "conclusion", "None of 50", "held the true"),
        (
            lambda: step_plan(n=8).study(3000, rng=1, method="wald"),
            {},
            "conclusion",
            "did not.*too seldom",
            "All 3,000",
        ),
    ],
)
def test_conclusions_are_honest(report, make, keywords, where, said, unsaid):
    text = section(report(make(), **{"resamples": 39} | keywords), where)
    assert re.search(said, text) and unsaid not in text


def test_a_better_rival_is_a_warning(report):
    fit = class_b(distribution="exponential")
    page = report(fit, comparison=palt.compare(fit, ["weibull", "exponential"]))
    assert "The weibull distribution fits these data better" in section(page, "warnings")


@pytest.mark.parametrize(
    "plan",
    [
        step_plan(censoring=palt.PeriodicInspection([1, 2, 4, 6]), acts_on="hazard"),
        palt.VaryingStressALT.plan(
            params={"Intercept": 1, "stress": -1},
            fixed={"shape": 2},
            profiles={"a": palt.Profile.ramp(1, start=1), "b": 2},
            stress_model="power",
            n=20,
        ),
        palt.ConstantStressALT.plan(
            params={"Intercept": 1, "v": -1, "shape": 2}, levels={"v": [1, 2]}, n=20, censoring=[palt.TypeII(6)] * 2
        ),
    ],
    ids=lambda plan: plan.model_class.__name__,
)
def test_the_page_alone_repeats_the_work(report, plan):
    names = {"palt": palt}
    assert eval(recorded(report(plan), "Plan"), names) == plan
    fit = plan.model(plan.simulate(1)).fit()
    page = report(fit, method="wald-log")
    names["data"] = pd.read_csv(io.StringIO(html.unescape(re.search("<pre>(.*?)</pre>", page, re.S)[1])))
    pd.testing.assert_series_equal(eval(recorded(page, "Model"), names).fit().params, fit.params, rtol=1e-7)
    study = plan.study(30)
    pd.testing.assert_frame_equal(eval(recorded(report(study), "Study"), {"plan": plan}).table, study.table)


def test_plans_studies_and_grids_have_their_plots(report):
    plan = step_plan()
    grid = palt.study_grid(plan, 50, {"n": [30, 60]}, rng=1, quantile=())
    for obj, title in (
        (plan, "Efficiency for the generalised variance"),
        (plan.study(100, rng=1, quantile=()), "Coverage of the intervals"),
        (grid[grid["quantity"] == "scale"], "Mean squared error of scale"),
    ):
        assert f'alt="{title}' in report(obj, plots=True)


def test_a_calibrated_study_records_its_resamples(report):
    study = step_plan().study(2, rng=1, quantile=(), method="calibrated", alpha=0.2, resamples=29)
    assert "resamples=29" in section(report(study), "inputs")


def test_the_page_is_self_contained_and_users_text_stays_text(marked_up):
    page = marked_up.read_text(encoding="utf-8")
    assert re.findall(r'<section id="(\w+)"', page) == ["conclusion", "warnings", "tables", "plots", "inputs"]
    assert not re.search(r"<b |<script|<link|href=|url\(|@import|://", page)
    for name in ("conclusion", "warnings", "tables", "inputs"):
        assert MARKUP in section(page, name)
    pictures = re.findall(r'src="data:image/svg\+xml;base64,([^"]*)"', page)
    assert len(pictures) == page.count("src=") == 5
    texts = [text.strip() for text in ElementTree.fromstring(base64.b64decode(pictures[0])).itertext()]
    assert f"t{MARKUP} (u{MARKUP})" in texts


def test_a_refused_report_leaves_the_earlier_file(tmp_path):
    (path := tmp_path / "report.html").write_text("earlier")
    fit = palt.LifeTest([1, 2, 4]).fit()
    for obj, keywords, message in (
        (fit.model, {}, "model.fit"),
        (fit, {"quantiles": [10]}, "between 0 and 1"),
        (fit, {"times": [-1]}, "0 or more"),
        (fit, {"comparison": "weibull"}, "palt.compare"),
        (fit.plan(), {"stress": 1}, "report of a fit"),
        (pd.DataFrame({"time": [1]}), {}, "study_grid"),
    ):
        with pytest.raises(palt.InputError, match=message):
            palt.save_report(obj, path, **keywords)
    assert [file.read_text("utf-8") for file in tmp_path.iterdir()] == ["earlier"]


@pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not on the PATH")
def test_chromium_shows_the_page_with_its_pictures(marked_up, tmp_path):
    from matplotlib.image import imread

    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-sync"
    command = [CHROMIUM, *flags.split(), "--disable-component-update", f"--user-data-dir={tmp_path / 'profile'}"]
    command += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command += ["--window-size=900,5000", f"--screenshot={tmp_path / 'page.png'}", "--dump-dom", marked_up.as_uri()]
    shown = subprocess.run(command, capture_output=True, check=True, timeout=180).stdout.decode()
    assert MARKUP in section(shown, "conclusion") and "<b " not in re.sub(r'alt="[^"]*"', "", shown)
    # This green is the second level's colour, and is nowhere in the page but its plots.
    is_green = np.abs(imread(tmp_path / "page.png")[..., :3] - np.array([0, 158, 115]) / 255).max(axis=2) < 0.05
    assert is_green.sum() > 300
