"""Failure modes, wrapped families, delayed entry and changing shapes, against an independent likelihood."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from richer_tests import DESIGNS, KINDS, Case, arrays, unconstrained
from scipy import integrate, stats
from support import OUTSIDE, cases, needs_real_data, real_data

import palt
from palt.models.results import fit_of
from palt.plots.draw.labels import is_activation_energy

CASES = [Case(kind, "constant", "weibull", inspected) for kind in KINDS for inspected in (False, True)]
CASES += [Case(kind, "step", "lognormal") for kind in KINDS if kind not in ("varies", "threshold")]
CASES += [Case("threshold", "step"), Case("threshold", "constant", "lognormal")]
CASES += [Case(kind, "step", inspected=True) for kind in ("masked", "defective", "entry")]
CONSTANT = [Case(kind) for kind in KINDS]


def fitted(case, n=300, seed=1, **more):
    data = case.simulate(case.truth(), n, np.random.default_rng(seed))
    return data, case.model(data, **more).fit()


@pytest.mark.parametrize("case", CASES, ids=str)
def test_the_fit_is_the_peak_of_an_independent_likelihood_with_its_curvature(case):
    data, fit = fitted(case)
    function, point = case.log_likelihood(data, list(fit.params.index)), unconstrained(fit.params)
    assert fit.converged
    assert function(point[None])[0] == pytest.approx(fit.llf, abs=1e-7)
    steps = 1e-4 * np.eye(len(point))
    assert (function(point + steps) - function(point - steps)) / 2e-4 == pytest.approx(0, abs=2e-3)
    curvature = [
        sum(a * b * function(point + a * step + b * steps) for a in (1, -1) for b in (1, -1)) / 4e-8 for step in steps
    ]
    slopes = (unconstrained(fit.params + 1e-7) - unconstrained(fit.params - 1e-7)) / 2e-7
    assert fit.bse.to_numpy() == pytest.approx(
        np.sqrt(np.linalg.inv(-np.array(curvature)).diagonal()) / slopes, rel=2e-3
    )


@needs_real_data
@pytest.mark.parametrize("case", cases(OUTSIDE / "reference" / "richer_fits.json"), ids=lambda case: case["file"])
def test_reference_fit(case):
    data, keywords, model_class = real_data(case["file"]), dict(case["arguments"]), getattr(palt, case["model"])
    if "formula" in keywords:
        del keywords["time"]
        fit = model_class.from_formula(keywords.pop("formula"), data, **keywords).fit()
    else:
        fit = model_class(data=data, **keywords).fit()
    assert (fit.status, len(fit.params), fit.llf) == (
        "converged",
        case["parameters"],
        pytest.approx(case["llf"], abs=1e-5),
    )
    for answer in case["answers"]:
        found = getattr(fit, answer["method"])(answer["at"], **answer["keywords"]).iloc[0]
        assert found["estimate"] == pytest.approx(answer["estimate"], abs=2e-3 * answer["se"])
        assert found["se"] == pytest.approx(answer["se"], rel=2e-3)


@pytest.mark.parametrize("case", CONSTANT, ids=str)
def test_every_method_gives_an_interval_and_the_fit_can_be_stored(case, tmp_path):
    _, fit = fitted(case, 150)
    wald = fit.quantile(0.1, alpha=0.2).iloc[0]
    for method in ("profile", "calibrated", "bootstrap") if case.kind != "mixture" else ("profile",):
        found = fit.quantile(0.1, alpha=0.2, method=method, resamples=99).iloc[0]
        assert [found["lower"], found["upper"]] == pytest.approx([wald["lower"], wald["upper"]], abs=0.8 * wald["se"])
    palt.save_fit(fit, tmp_path / "fit.json")
    for again in (palt.load_fit(tmp_path / "fit.json"), pickle.loads(pickle.dumps(fit))):
        assert again.params.to_dict() == pytest.approx(fit.params.to_dict())
        assert again.quantile(0.1, alpha=0.2).iloc[0].tolist() == pytest.approx(wald.tolist())


@pytest.mark.parametrize("case", [Case(kind) for kind in ("modes", "masked", "shared")], ids=str)
def test_the_product_is_its_modes_in_series(case):
    _, fit = fitted(case)
    a, b = (
        stats.weibull_min(fit.params[case.named("shape", mode)], scale=np.exp(fit.params[f"Intercept_{mode}"]))
        for mode in "ab"
    )
    assert fit.reliability(0.9)["estimate"].item() == pytest.approx(a.sf(0.9) * b.sf(0.9))
    assert fit.reliability(fit.quantile(0.3)["estimate"])["estimate"].item() == pytest.approx(0.7)
    assert fit.modes["a"].quantile(0.1)["estimate"].item() == pytest.approx(a.ppf(0.1))
    assert fit.without("a").mean_life()["estimate"].item() == pytest.approx(b.mean())
    assert fit.mean_life()["estimate"].item() == pytest.approx(integrate.quad(lambda t: a.sf(t) * b.sf(t), 0, 20)[0])
    first = integrate.quad(lambda t: a.pdf(t) * b.sf(t), 0, 0.9)[0] / (1 - a.sf(0.9) * b.sf(0.9))
    assert fit.mode_shares(0.9).iloc[0].tolist() == pytest.approx([first, 1 - first])


def test_modes_that_factor_are_the_fits_of_each_with_the_rest_withdrawn():
    data, _ = fitted(Case("modes"))
    data["stress"] += 1
    keywords = {"stress": "stress", "use": 1, "data": data}
    families, relations = {"a": "lognormal", "b": "weibull"}, {"a": "power", "b": "log_linear"}
    fit = palt.ConstantStressALT(
        "time", event="event", mode="mode", distribution=families, stress_model=relations, **keywords
    ).fit()
    for mode in "ab":
        own = {"distribution": families[mode], "stress_model": relations[mode]}
        alone = palt.ConstantStressALT("time", event=data["event"] * (data["mode"] == mode), **own, **keywords).fit()
        pd.testing.assert_frame_equal(
            fit.modes[mode].quantile(0.1, method="profile"), alone.quantile(0.1, method="profile"), rtol=1e-6
        )


@pytest.mark.parametrize("name", ["ConstantStressPALT", "StepStressALT", "VaryingStressALT"])
def test_modes_in_the_other_models(name):
    full = {"Intercept_a": 0.2, "stress_a": -0.7, "Intercept_b": 0.5, "stress_b": -1.4}
    design = {
        "ConstantStressPALT": {"params": {"scale_a": 1, "acceleration_a": 2, "scale_b": 2, "acceleration_b": 4}},
        "StepStressALT": {"params": full, "levels": [0, 1], "tau": [0.5], "use": 0},
        "VaryingStressALT": {
            "params": full,
            "profiles": {"fast": palt.Profile.ramp(3, 0), "slow": palt.Profile.ramp(0.3, 0)},
            "use": 0,
        },
    }[name]
    design["params"] = design["params"] | {"shape_a": 1.5, "shape_b": 3}
    plan = getattr(palt, name).plan(modes=["a", "b"], n=4000, censoring=palt.TypeI(1), **design)
    fit = plan.model(plan.simulate(0)).fit()
    assert ((fit.params - plan.params) / fit.bse).abs().max() < 3.5
    assert fit.bse.to_numpy() == pytest.approx(np.sqrt(np.linalg.inv(plan.information()).diagonal()), rel=0.25)


def test_a_mode_with_one_failure_does_not_sink_the_rest():
    data, whole = fitted(Case("modes"))
    data.loc[data["time"].where(data["event"] == 0).idxmax(), ["event", "mode"]] = 1, "rare"
    with pytest.warns(palt.NoFiniteMaximumWarning, match="rare"):
        fit = Case("modes").model(data).fit()
    assert (fit.status, fit.modes["a"].status) == ("boundary", "converged")
    pd.testing.assert_frame_equal(fit.modes["a"].quantile(0.1), whole.modes["a"].quantile(0.1), rtol=1e-6)
    assert fit.without("rare").quantile(0.1).iloc[0].tolist() == pytest.approx(whole.quantile(0.1).iloc[0].tolist())


@pytest.mark.parametrize("label", ["rare", "a+rare"])
def test_nor_does_it_among_masked_failures(label, tmp_path):
    data, _ = fitted(Case("masked"), 90)
    row, masked = data["time"].where(data["mode"] == "a").idxmax(), {"either": ["a", "b"]}
    data.loc[row, ["event", "mode"]] = (0, "") if label == "rare" else (1, "a")
    whole = Case("masked").model(data).fit()
    data.loc[row, ["event", "mode"]] = 1, label
    masked |= {} if label == "rare" else {label: ["a", "rare"]}
    with pytest.warns(palt.NoFiniteMaximumWarning, match="rare"):
        fit = Case("modes").model(data, masked=masked).fit()
    pd.testing.assert_frame_equal(fit.modes["a"].quantile(0.1), whole.modes["a"].quantile(0.1), rtol=1e-6)
    pd.testing.assert_series_equal(fit.modes["a"].params, whole.modes["a"].params, rtol=1e-6)
    product = fit.without("rare") if label == "rare" else fit
    pd.testing.assert_frame_equal(product.quantile(0.1), whole.quantile(0.1), rtol=1e-6)
    if label != "rare":
        palt.save_fit(fit, tmp_path / "fit.json")
        for again in (fit, palt.load_fit(tmp_path / "fit.json"), pickle.loads(pickle.dumps(fit))):
            assert again.params.filter(like="rare").tolist() == pytest.approx([np.inf, np.nan, np.nan], nan_ok=True)
            assert again.conf_int().loc["shape_a"].tolist() == pytest.approx(whole.conf_int().loc["shape_a"].tolist())


def test_modes_that_are_far_narrower_than_their_intervals_are_doubted():
    rows = {"time": [1, 1, 2, 2], "upper": [2, 2, 3, 3], "mode": list("abab"), "distribution": "lognormal"}
    with pytest.warns(palt.PaltWarning, match="crowd"):
        palt.LifeTest(**rows, fixed={"scale_a": 1.5, "sigma_a": 0.3, "sigma_b": 0.002}).fit()
    assert not fit_of(fitted(Case("modes", inspected=True))[1]).doubts


def test_it_is_said_when_another_mode_leads_in_use():
    params = {"Intercept_a": 1, "stress_a": -0.3, "shape_a": 2, "Intercept_b": 5, "stress_b": -3, "shape_b": 2}
    plan = palt.ConstantStressALT.plan(params=params, modes=["a", "b"], levels=[1.7, 2], use=0, n=3000)
    assert "leads in use" in " ".join(str(plan.model(plan.simulate(0)).fit().summary()).split())


def test_a_defective_fraction():
    _, fit = fitted(Case("defective"))
    assert fit.quantile(0.9)["estimate"].item() == fit.mean_life()["estimate"].item() == np.inf
    assert fit.reliability(1e9)["estimate"].item() == pytest.approx(1 - fit.params["fraction"])
    times = stats.weibull_min(2).ppf((np.arange(30) + 0.5) / 30)
    with pytest.warns(palt.NoFiniteMaximumWarning):
        fit = palt.LifeTest(times, distribution="defective:weibull").fit()
    assert (fit.params["fraction"], fit.llf) == pytest.approx((1, palt.LifeTest(times).fit().llf))


def test_thresholds_without_a_regular_maximum():
    times = 10 + stats.weibull_min(0.7).ppf((np.arange(25) + 0.5) / 25)
    with pytest.warns(palt.NoFiniteMaximumWarning, match="regular local maximum"):
        assert palt.LifeTest(times, distribution="threshold:weibull").fit().llf == np.inf
    with pytest.warns(palt.NoFiniteMaximumWarning, match="first failure"):
        fit = palt.LifeTest(times, distribution="threshold:exponential").fit()
    assert fit.params.tolist() == pytest.approx([times.mean() - times.min(), times.min()], rel=1e-6)


def test_a_subpopulation_of_a_few_neighbours_is_doubted():
    times = np.append(stats.lognorm(1).ppf((np.arange(20) + 0.5) / 20), [2, 2.002, 2.005, 2.006, 2.01, 2.012])
    model = palt.LifeTest(times, distribution="mixture:lognormal:lognormal")
    with pytest.warns(palt.PaltWarning, match="far narrower"):
        model.fit(start_params=[1, 1, 0.002, 2.006, 0.77])


def test_a_threshold_is_not_tested_by_the_chi_squared_distribution():
    data, fit = fitted(Case("threshold", "single"), 40)
    found = fit.compare_lr_test(palt.LifeTest("time", event="event", data=data).fit(), resamples=39)
    assert found.pvalue != pytest.approx(stats.chi2.sf(found.statistic, 1), rel=1e-3)


def test_entry_reaches_the_residuals_and_the_nonparametric_estimate():
    case = Case("entry", "single")
    _, fit = fitted(case, 4000)
    assert fit.params.to_dict() == pytest.approx(case.truth(), rel=0.06)
    observed, model = fit.plot_distribution().lines[:2]
    assert np.interp(0.6, *observed.get_data()) == pytest.approx(np.interp(0.6, *model.get_data()), rel=0.08)
    residuals = fit.residuals()
    assert residuals["residual"].sum() == pytest.approx(residuals["event"].sum())


def test_further_life():
    _, fit = fitted(Case("entry", "single"))
    life = stats.weibull_min(fit.params["shape"], scale=fit.params["scale"])
    assert fit.reliability(0.5, given=1)["estimate"].item() == pytest.approx(life.sf(1.5) / life.sf(1))
    assert fit.quantile(0.1, given=1)["estimate"].item() == pytest.approx(life.isf(0.9 * life.sf(1)) - 1)
    assert fit.mean_life(given=1)["estimate"].item() == pytest.approx(life.expect(lb=1, conditional=True) - 1)
    limit = fit.quantile(0.1, given=1, method="profile")["lower"].item()
    assert fit.reliability(limit, given=1, method="profile")["lower"].item() == pytest.approx(0.9, rel=1e-4)


def test_a_forecast_allows_for_chance_and_for_the_estimates():
    times, event, count = [100] * 10 + [1000], [1] * 10 + [0], [1] * 10 + [5000]
    fit = palt.LifeTest(times, event=event, count=count, distribution="exponential").fit()
    found = fit.forecast(10_000, alpha=0.1, method="profile").iloc[0]
    assert found["estimate"] == pytest.approx(5000 * -np.expm1(-10_000 / fit.params["scale"]))
    chances = -np.expm1(-10_000 * stats.gamma(10, scale=1 / 5_001_000).ppf((np.arange(999) + 0.5) / 999))
    levels = [stats.binom.cdf(found[end], 5000, chances).mean() for end in ("lower", "upper")]
    assert levels == pytest.approx([0.05, 0.95], abs=0.02)


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"mode": ["a", "b", None, None, "a"]}, "mode is missing in row 2.*masked="),
        ({"mode": list("abx a"), "masked": {"x": ["a", "c"]}}, "mode for 'x' in masked: 'c'"),
        ({"mode": list("aba b"), "distribution": {"a": "weibull"}}, "no entry for the mode 'b'"),
        ({"mode": list("aba b"), "shared": ["shap"]}, "in shared: 'shap'"),
        ({"shared": ["shape"]}, "there are none"),
        ({"entry": [0, 0, 3.5, 0, 0]}, "entry .* row 2.*after the row's time"),
        ({"shape_varies": True}, "constant stress"),
        ({"distribution": "mixture:weibull"}, "mixture:weibull:"),
    ],
)
def test_bad_input(keywords, words):
    with pytest.raises(palt.InputError, match=words):
        palt.StepStressPALT([1, 2, 3, 4, 5], event=[1, 1, 1, 0, 1], tau=2.5, **keywords)


@pytest.mark.parametrize("slip", ["Open circuit", "open circuit.", "open\xa0circuit", "open_circuit"])
def test_two_spellings_of_a_mode_are_pointed_out(slip):
    with pytest.warns(palt.PaltWarning, match="spell them alike"):
        palt.LifeTest([1, 2, 3, 4], mode=["open circuit", slip] * 2)


def test_a_posterior_has_the_fits_remarks_on_the_model():
    model = palt.LifeTest([1, 2, 3, 4, 5, 6], mode=["a", "b", "a+b"] * 2, distribution="exponential")
    assert all("mode of its own" in " ".join(own.summary().notes) for own in (model.fit(), model.posterior()))


def test_a_mode_whose_name_ends_in_anothers_keeps_its_own_parameters():
    times, modes = np.arange(1.0, 13), ["wear", "early_wear", "seal"] * 4
    fit = palt.LifeTest(times, mode=modes, fixed={"shape_early_wear": 2, "shape_wear": 3}).fit()
    assert fit.without("early_wear").params.to_dict() == pytest.approx(fit.params.drop("scale_early_wear").to_dict())
    with pytest.warns(palt.NoFiniteMaximumWarning, match=r"concerns the mode 'early_wear', with 1 [^']*$"):
        palt.LifeTest(times, mode=["wear"] * 11 + ["early_wear"]).fit()
    relations = {"wear": "arrhenius:C", "early_wear": "power", "seal": "power"}
    fit = palt.ConstantStressALT(times, stress=[80, 120] * 6, mode=modes, stress_model=relations).fit()
    relation = fit_of(fit).test.design.relation
    assert [name for name in fit.params.index if is_activation_energy(relation, name)] == ["stress_wear"]


def test_a_masked_label_that_is_spelt_otherwise_in_the_data_is_pointed_out():
    with pytest.warns(palt.PaltWarning, match="'Unknown' will be fitted as a mode"):
        palt.LifeTest([1, 2, 3], mode=["a", "b", "Unknown"], masked={"unknown": ["a", "b"]})


def test_aic_does_not_rank_a_mode_whose_threshold_is_its_first_failure():
    model = palt.LifeTest(10 + np.arange(1.0, 9) ** 2, mode=list("ab") * 4)
    table = palt.compare(model, ["threshold:exponential", "exponential"]).set_index("distribution")
    assert table["aic"].dropna().index.tolist() == ["exponential"]
    assert "reaches the first failure" in table.loc["threshold:exponential", "message"]


def test_failures_that_are_put_down_to_other_modes_are_other_data():
    model = palt.LifeTest([1, 2, 3, 4], mode=list("abab"))
    assert len(palt.compare([model, palt.LifeTest([4, 3, 2, 1], mode=list("baba"), shared=["shape"])])) == 2
    with pytest.raises(palt.InputError, match="different data"):
        palt.compare([model, palt.LifeTest([1, 2, 3, 4], mode=list("aabb"))])


def test_residuals_against_a_stress_count_from_entry():
    fit = palt.ConstantStressALT([5, 7, 9, 3, 4, 6], stress=[1, 1, 1, 2, 2, 2], entry=[0, 4, 6, 1, 0, 4]).fit()
    drawn = fit.plot_residuals("stress", ax=Figure().add_subplot()).lines[0].get_ydata()
    assert sorted(drawn) == pytest.approx(sorted(fit.resid))


@pytest.mark.parametrize("how", ["fit", "posterior"])
def test_a_pickle_of_some_modes_names_no_internal_class(how):
    whole = getattr(palt.LifeTest(np.arange(1, 10), mode=list("abc") * 3, distribution="exponential"), how)()
    for part in (whole.modes["b"], whole.without("a")):
        stored = pickle.dumps(part)
        assert not re.search(rb"palt\.(engine|fitting|inference|designs)", stored)
        pd.testing.assert_frame_equal(pickle.loads(stored).quantile(0.1), part.quantile(0.1))


PLANNED = [Case("modes", design) for design in DESIGNS] + [
    Case("modes", "step", inspected=True),
    Case("shared"),
    Case("defective"),
    Case("defective", "step", inspected=True),
    Case("threshold", family="lognormal"),
    Case("mixture", "step"),
    Case("varies"),
]


@pytest.mark.parametrize("case", PLANNED, ids=str)
def test_a_plans_information_is_the_variance_of_the_score(case, tmp_path):
    n, plan = 60_000, case.plan(60)
    data = case.simulate(case.truth(), n, np.random.default_rng(0))
    data = arrays(data.groupby(list(data), dropna=False, as_index=False).size())
    names, point, steps = list(plan.params.index), unconstrained(plan.params), 1e-6 * np.eye(len(plan.params))
    slopes = (unconstrained(plan.params + 1e-7) - unconstrained(plan.params - 1e-7)) / 2e-7
    scores = (case.row_values(data, names, point + steps) - case.row_values(data, names, point - steps)) / 2e-6
    products = (scores * slopes[:, None])[:, None] * (scores * slopes[:, None])
    error = np.sqrt(products**2 @ data["size"]) / n
    assert (np.abs(plan.information().to_numpy() / 60 - products @ data["size"] / n) <= 4 * error + 1e-9).all()
    palt.save_plan(plan, tmp_path / "plan.toml")
    for again in (palt.load_plan(tmp_path / "plan.toml"), pickle.loads(pickle.dumps(plan))):
        pd.testing.assert_frame_equal(again.information(), plan.information())


@pytest.mark.parametrize("case", [Case("modes", "step"), Case("defective"), Case("varies")], ids=str)
def test_plans_are_optimised_and_studied(case):
    plan = case.plan(600)
    best = plan.optimize("D")
    assert np.linalg.det(best.information()) >= np.linalg.det(plan.information())
    table = plan.study(200, rng=0).table.loc[plan.params.index]
    planned = np.sqrt(np.linalg.inv(plan.information()).diagonal())
    assert (table["bias"].abs() < 0.5 * planned).all()
    assert np.sqrt(table["mse"].to_numpy()) == pytest.approx(planned, rel=0.25)
