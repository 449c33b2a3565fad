"""Bad input names the argument, the first offending row and the remedy."""

import numpy as np
import pandas as pd
import pytest

import palt

T = [1.0, 2.0, 3.0, 4.0]
FRAME = pd.DataFrame({"t": T, "e": [1, 1, 2, 0], "x": [10, 10, -300, 20]}, index=list("abcd"))


@pytest.mark.parametrize(
    ("model", "time", "keywords", "message"),
    [
        ("LifeTest", [1, -2, 3], {}, "time is -2 in row 1; give"),
        ("LifeTest", [1, 2, 0], {}, "time is 0 in row 2"),
        ("LifeTest", [1, np.nan], {}, "time is missing in row 1"),
        ("LifeTest", pd.array([1, None], dtype="Int64"), {}, "time is missing in row 1"),
        ("LifeTest", [np.inf, 1], {}, "time is inf in row 0"),
        ("LifeTest", [1, "soon"], {}, "'soon' in row 1"),
        ("LifeTest", pd.to_timedelta([1, 2], unit="h"), {}, "plain numbers"),
        ("LifeTest", [], {}, "0 rows"),
        ("LifeTest", [[1, 2], [3, 4]], {}, "one dimension"),
        ("LifeTest", "t", {}, "data="),
        ("LifeTest", "tt", {"data": FRAME}, "Did you mean 't'.*t, e, x"),
        ("LifeTest", "t", {"data": FRAME, "event": "e"}, "event is 2 in row c"),
        ("LifeTest", T, {"event": [1, 0]}, "event has length 2 but time has length 4"),
        ("LifeTest", FRAME["t"], {"event": pd.Series([1] * 4)}, "index of event differs"),
        ("LifeTest", T, {"count": [1, -1, 1, 1]}, "count is -1 in row 1"),
        ("LifeTest", T, {"count": [1, 1, 1.5, 1]}, "count is 1.5 in row 2"),
        ("LifeTest", T, {"upper": [2, 1, 4, 5]}, "upper is 1 in row 1"),
        ("LifeTest", T, {"upper": [2, 3, 4, 5], "event": [1, 0, 1, 1]}, "event is 0 in row 1"),
        ("LifeTest", T, {"distribution": "wiebull"}, "'weibull'.*exponential, rayleigh"),
        ("LifeTest", T, {"fixed": {"sigma": 1}}, "scale, shape"),
        ("LifeTest", T, {"fixed": {"shape": -1}}, "above 0"),
        ("LifeTest", T, {"acts_on": "rate"}, "time, hazard"),
        ("LifeTest", T, {"n": 9}, "give censoring too"),
        ("LifeTest", T, {"censoring": palt.TypeII(4)}, "give n"),
        ("LifeTest", T, {"censoring": palt.TypeII(3), "n": 9}, "contradict.*row 3"),
        ("LifeTest", T, {"censoring": palt.TypeI(2.5), "n": 9}, "fails at 3.*row 2"),
        ("LifeTest", T, {"censoring": palt.TypeI(4), "event": [1, 0, 1, 0]}, "withdrawn at 2.*row 1"),
        ("LifeTest", T, {"censoring": palt.Complete(), "event": [1, 1, 1, 0]}, "contradict"),
        ("LifeTest", T, {"censoring": palt.ProgressiveTypeII([1, 0, 0, 1]), "n": 9}, "do not add up"),
        ("StepStressPALT", T, {}, "tau"),
        ("StepStressPALT", T, {"tau": 0}, "tau.*above 0"),
        ("StepStressPALT", T, {"tau": [1, 2]}, "tau has 2"),
        ("StepStressALT", T, {"levels": [1, 2, 3], "tau": [2, 1]}, r"tau\[1\] is 1.*increasing"),
        ("StepStressALT", T, {"levels": [1, 2, 3], "tau": [2]}, "give 2"),
        ("StepStressALT", T, {"levels": [1, 2], "tau": [2], "acts_on": "hazard"}, "as use"),
        ("StepStressALT", T, {"levels": [0, 2], "tau": [2], "stress_model": "power"}, "above 0"),
        ("ConstantStressPALT", T, {"accelerated": [0, 1, 2, 1]}, "accelerated is 2 in row 2"),
        ("ConstantStressALT", T, {"stress": [1, np.nan, 2, 2]}, "stress is missing in row 1"),
        ("ConstantStressALT", T, {"stress": T, "stress_model": "arrhenius"}, "arrhenius:C"),
        ("ConstantStressALT", T, {"stress": T, "stress_model": ["power", "power"]}, "one model for each"),
        ("ConstantStressALT", T, {"stress": {"shape": T}}, "rename"),
        (
            "ConstantStressALT",
            "t",
            {"data": FRAME, "stress": "x", "stress_model": "arrhenius:C"},
            "row c.*absolute zero",
        ),
        ("ConstantStressALT", T, {"stress": {"a": T, "b": T}, "use": {"a": 1}}, "no value for 'b'"),
    ],
)
def test_message(model, time, keywords, message):
    with pytest.raises(palt.InputError, match=message):
        getattr(palt, model)(time, **keywords)


def test_likely_slips_get_a_warning():
    data = palt.datasets.load("simulated_step_palt")
    with pytest.warns(palt.PaltWarning, match="'count' that is not used"):
        palt.LifeTest("time", event="event", data=data)
    with pytest.warns(palt.PaltWarning, match="every row counts as a failure"):
        palt.LifeTest("time", count="count", data=data)
    with pytest.warns(palt.PaltWarning, match="arrhenius:C"):
        palt.ConstantStressALT(T, stress=[150, 150, 220, 220], stress_model="arrhenius:K")
    with pytest.warns(palt.PaltWarning, match=r"give alpha=0\.1"):
        palt.LifeTest(T).fit().quantile(0.1, alpha=0.9, side="lower")


def test_a_distribution_whose_formulas_disagree_is_refused():
    class NoLogarithm(palt.LifetimeDistribution):
        name, shapes = "no_logarithm", ("shape",)

        def cumulative_hazard(self, u, shape):
            return u**shape

        def log_hazard(self, u, shape):
            return shape * u ** (shape - 1)

    with pytest.raises(palt.InputError, match="check_distribution"):
        palt.LifeTest(T, distribution=NoLogarithm)


def test_sizes_that_would_exhaust_memory_are_refused():
    with pytest.raises(palt.InputError, match="merge equal rows"):
        palt.StepStressALT(np.ones(200_000), levels=np.arange(2000), tau=np.arange(1, 2000))
    with pytest.raises(palt.InputError, match="resamples"):
        palt.LifeTest(T).fit().bootstrap(10**10)


def test_an_unknown_keyword_is_a_type_error():
    with pytest.raises(TypeError, match="evnt"):
        palt.LifeTest(T, evnt=[1] * 4)
    with pytest.raises(TypeError, match="weights"):
        palt.LifeTest(T).fit(weights="HC0")


def test_the_callers_data_are_neither_changed_nor_kept():
    data = pd.DataFrame({"t": T, "x": [1.0, 2, 1, 2]})
    times = np.array(T)
    models = palt.ConstantStressALT("t", stress="x", data=data), palt.LifeTest(times)
    before = [model.fit().llf for model in models]
    assert data["t"].tolist() == times.tolist() == T
    data.loc[0, "t"] = times[0] = 99.0
    assert [model.fit().llf for model in models] == before


@pytest.mark.parametrize(
    ("model", "keywords"),
    [
        ("ConstantStressPALT", {"accelerated": [0, 1, 0, 1], "n": [5, 3]}),
        ("ConstantStressPALT", {"accelerated": [0, 1, 0, 1], "n": {"accelerated": 3, "use": 5}}),
        ("ConstantStressALT", {"stress": [10, 20, 10, 20], "n": {20: 3, 10: 5}}),
    ],
)
def test_failures_alone_in_pooled_groups(model, keywords):
    fit = getattr(palt, model)(T, censoring=palt.TypeII(4), distribution="exponential", **keywords).fit()
    assert fit.counts["censored"].tolist() == [3, 1]
    assert fit.llf == pytest.approx(-4 - 2 * np.log(16 / 2) - 2 * np.log(10 / 2))


def test_a_level_without_failures_is_known_from_n():
    model = palt.ConstantStressALT(T, stress=[2, 3, 2, 3], censoring=palt.TypeI(5), n={1: 6, 2: 4, 3: 2})
    assert model.fit().counts.to_numpy().tolist() == [[6, 0, 6], [4, 2, 2], [2, 2, 0]]


@pytest.mark.parametrize("labels", [["a", "b", np.nan, "a"], np.ma.array(["a", "b", "c", "a"], mask=[0, 0, 1, 0])])
def test_a_missing_label_does_not_become_a_group(labels):
    with pytest.raises(palt.InputError, match="mode is missing in row 2"):
        palt.LifeTest(T, mode=labels)
    with pytest.raises(palt.InputError, match="is missing in row 2"):
        palt.ConstantStressALT(T, stress={"maker": labels}, stress_model="free")
    with pytest.raises(palt.InputError, match="groups is missing in row 2"):
        palt.LifeTest(T).fit(cov_type="cluster", cov_kwds={"groups": labels})


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("name", "telling", "idle"), [("upper", [4, 6, np.nan], [2, 4, np.inf]), ("entry", [0, 1, 5], [1, 5, 9])]
)
def test_intervals_and_ages_at_entry_are_not_left_out_in_silence(name, telling, idle):
    data = {"time": [2, 4, 6], "event": [1, 1, 0]}
    with pytest.warns(palt.PaltWarning, match=f"'{name}' that is not used"):
        palt.LifeTest("time", event="event", data=data | {name: telling})
    palt.LifeTest("time", event="event", data=data | {name: telling}, **{name: name})
    for column in (idle, [0, 0, 0], list("abc")):
        palt.LifeTest("time", event="event", data=data | {name: column})


@pytest.mark.parametrize("label", [0, "Censored", "suspended", "none"])
def test_survivors_coded_as_a_mode_are_not_fitted_in_silence(label):
    times, modes = [3, 5, 8, 9, 12, 14, 15, 19], [1, 2, 1, 2, 1, 2, label, label]
    with pytest.warns(palt.PaltWarning, match="give event too"):
        palt.LifeTest(times, mode=modes)
    assert list(palt.LifeTest(times, mode=modes, event=[1] * 6 + [0, 0]).fit().modes) == ["1", "2"]
