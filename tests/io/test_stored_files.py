"""Plans and fits save and load whole, and the files of format 1 keep loading."""

import json
import tomllib
import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
import tomli_w
from support import ROOT

import palt
from palt.registry.discovery import SCHEME, registry

FROZEN = ROOT / "tests" / "frozen"  # written by the first release: never edit these
PALT = {"scale": 10, "shape": 1.5, "acceleration": 3}
ALT = {"Intercept": 6, "stress": -2, "shape": 1.5}
SCHEMES = [
    palt.Complete(),
    palt.TypeI(9),
    palt.TypeII(30),
    palt.ProgressiveTypeII([1] * 20),
    palt.AdaptiveProgressive([1] * 20, 5),
    palt.TypeIHybrid(30, 9),
    palt.TypeIIHybrid(30, 9),
    palt.ProgressiveHybrid([1] * 20, 9),
    palt.ProgressiveTypeI([3, 6, 9], [2, 0.25]),
    palt.BinomialRemovals(30, 0.1),
    palt.PeriodicInspection([2, 4, 6, 9], [1, 0, 1]),
]
PLANS = {
    **{s.name: palt.StepStressPALT.plan(params=PALT, n=40, tau=4, censoring=s) for s in SCHEMES},
    "life test": palt.LifeTest.plan(params={"scale": 1 / 3, "mu": 0.7}, distribution="scipy:invgauss", n=12),
    "by group": palt.ConstantStressPALT.plan(
        params={"c": 1.5, "k": 2, "acceleration": 2},
        fixed={"scale": 1},
        distribution="burr12",
        acts_on="hazard",
        n=60,
        allocation=0.4,
        censoring=[palt.TypeI(2), palt.TypeII(20)],
    ),
    "two stresses": palt.ConstantStressALT.plan(
        params={"Intercept": -9, "volts": -2, 'T "°C"': 0.5, 'volts:T "°C"': 0.01, "shape": 2},
        levels={"volts": [9, 9, 5, 5], 'T "°C"': [90, 120, 90, 120]},
        stress_model=["power", "arrhenius:C"],
        interactions=[("volts", 'T "°C"')],
        use={"volts": 3, 'T "°C"': 40},
        allocation=[10, 20, 20, 10],
        n=60,
        censoring=[palt.TypeII(8), palt.TypeII(15), palt.TypeII(16), palt.Complete()],
    ),
    "failure steps": palt.StepStressALT.plan(
        params=ALT, levels=[4, 6, 9], change_after=[10, 20], stress_model="power", use=2, n=40
    ),
    "free": palt.StepStressALT.plan(
        params={"Intercept": 2, "acceleration_2": 3, "shape": 2}, levels=[1, 2], tau=[5], stress_model="free", n=40
    ),
    "one profile": palt.VaryingStressALT.plan(
        params=ALT, profiles=palt.Profile.cycle([3, 9], [6, 2]), stress_model="power", use=2, n=40
    ),
    "profiles": palt.VaryingStressALT.plan(
        params=ALT,
        profiles={7: palt.Profile.ramp(0.5, start=1), "=steps": palt.Profile.steps([4, 8], [10])},
        stress_model="power",
        use=palt.Profile.cycle([1, 2], [8, 16]),
        allocation=[0.25, 0.75],
        n=40,
    ),
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "file"


@pytest.fixture
def own_registry(monkeypatch):
    monkeypatch.setitem(registry._members, SCHEME, registry.members(SCHEME))


def assert_same_fit(found, fit):
    assert (found.status, found.llf, found.nobs) == (fit.status, fit.llf, fit.nobs)
    pd.testing.assert_series_equal(found.params, fit.params, check_exact=True)
    pd.testing.assert_frame_equal(found.cov_params(), fit.cov_params(), check_exact=True)
    assert found.summary() == fit.summary()


@pytest.mark.parametrize("name", PLANS)
def test_a_plan_and_its_fit_load_whole(name, path):
    plan = PLANS[name]
    palt.save_plan(plan, path)
    assert palt.load_plan(path) == plan
    pd.testing.assert_frame_equal(palt.load_plan(path).simulate(rng=1), plan.simulate(rng=1))

    fit = plan.model(plan.simulate(rng=1)).fit()
    palt.save_fit(fit, path)
    found = palt.load_fit(path)
    assert_same_fit(found, fit)
    assert found.plan() == fit.plan()
    stress = 1 if name == "free" else None
    pd.testing.assert_frame_equal(found.quantile(0.1, stress), fit.quantile(0.1, stress), rtol=1e-7)


def test_a_plans_meaning_does_not_depend_on_the_order_of_keys(path):
    def turned(value):
        return {key: turned(value[key]) for key in reversed(value)} if isinstance(value, dict) else value

    palt.save_plan(PLANS["two stresses"], path)
    path.write_text(tomli_w.dumps(turned(tomllib.loads(path.read_text("utf-8")))), "utf-16")
    assert palt.load_plan(path) == PLANS["two stresses"]


def test_status_is_kept_until_the_file_is_edited(path):
    best = PLANS["type1"].optimize("D")
    palt.save_plan(best, path)
    assert palt.load_plan(path).summary() == best.summary()
    assert palt.load_plan(path).status == "optimal"
    path.write_text(path.read_text("utf-8").replace("shape = 1.5", "shape = 2.5"), "utf-8")
    with pytest.warns(palt.PaltWarning, match="edited after"):
        assert palt.load_plan(path).status == "given"
    with pytest.warns(palt.DegeneratePlanWarning):
        edge = PLANS["type1"].optimize("trace")
    palt.save_plan(edge, path)
    assert (palt.load_plan(path), palt.load_plan(path).status) == (edge, "degenerate")


def test_a_plugin_is_stored_by_name_and_arguments(path, own_registry):
    @dataclass(frozen=True)
    class Share(palt.CensoringScheme):
        name = "share_of_units"
        share: float
        extra: object = None

        def simulate(self, n, marks, size, rng):
            return palt.TypeII(int(self.share * n)).simulate(n, marks, size, rng)

    plan = PLANS["type1"].replace(censoring=Share(0.5, (1, (2, "x"))))
    path.write_text("earlier")
    with pytest.raises(palt.InputError, match=r"palt\.register"):
        palt.save_plan(plan, path)
    palt.register(Share)
    with pytest.raises(palt.InputError, match=r"'extra'.*which a file cannot hold"):
        palt.save_plan(plan.replace(censoring=Share(0.5, print)), path)
    assert path.read_text("utf-8") == "earlier"
    palt.save_plan(plan, path)
    assert palt.load_plan(path) == plan


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("tau =", "tua =", "Unknown key.*'tua'. Did you mean 'tau'"),
        ("time = 9.0", "tme = 9.0", "Did you mean 'time'"),
        ("time = 9.0", "", "needs its time"),
        ("shape =", "shap =", "Did you mean 'shape'"),
        ("shape = 1.5", 'shape = 1.5\ndistribution = "gamma"', r"inside \[params\]"),
        ("shape = 1.5", 'shape = "1 + 1"', "finite number"),
        ("shape = 1.5", "shape = 1,5", r"not valid TOML.*line \d+"),
        ('"weibull"', "\"__import__('math')\"", "Unknown distribution"),
        ('"StepStressPALT"', '"save_plan"', "Unknown model"),
        ("format = 1", "format = 2", "upgrade palt"),
        ("format = 1", "", "no format key"),
        ("n = 40", "n = true", "give a number"),
        ("n = 40", "n = 40\noptimize = { critrion = 'D' }", "Did you mean 'criterion'"),
        ("n = 40", "n = 40\noptimize.constraints.min_failure = 3", "Did you mean 'min_failures'"),
    ],
)
def test_a_fault_in_a_plan_file_is_named(path, old, new, message):
    palt.save_plan(PLANS["type1"], path)
    path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")
    with pytest.raises(palt.InputError, match=message):
        palt.load_plan(path)


def test_a_file_can_ask_for_a_search_and_a_size(path):
    path.write_text(
        'format = 1\nmodel = "StepStressPALT"\ndistribution = "exponential"\nn = 10\n'
        "[params]\nscale = 100\nacceleration = 3\n[optimize]\n[sample_size]\nratio = 2\nparameter = 'acceleration'\n"
    )
    plan = palt.load_plan(path)
    # Half the units fail in each step, so ln(acceleration) has the variance 4 / n.
    assert plan.tau == pytest.approx(100 * np.log(2), rel=1e-3)
    assert (plan.n, plan.status) == (np.ceil(4 * (2 * 1.959964 / np.log(2)) ** 2), "optimal")
    assert palt.load_plan(path, optimize=False).n == 10


def test_a_fit_without_a_maximum_keeps_its_limit(path):
    with pytest.warns(palt.NoFiniteMaximumWarning):
        fit = palt.LifeTest([4, 5, 6, 7], distribution="lomax").fit()
    palt.save_fit(fit, path)
    assert json.loads(path.read_text("utf-8"), parse_constant=pytest.fail)["params"] == {"scale": None, "shape": None}
    assert_same_fit(palt.load_fit(path), fit)
    assert palt.load_fit(path).limit.params["scale"] == pytest.approx(5.5)


def test_a_formula_is_stored_as_numbers(path):
    data = palt.datasets.load("insulating_fluid").assign(lot=lambda d: np.where(d.index % 2, "a", "b"))
    use = {"voltage_kV": 20, "lot": "a"}
    fit = palt.ConstantStressALT.from_formula("time ~ log(voltage_kV) + C(lot)", data[3:], use=use).fit()
    for saved in (fit, None):  # a loaded fit can be saved again
        palt.save_fit(saved or palt.load_fit(path), path)
    found = palt.load_fit(path)
    assert_same_fit(found, fit)
    pd.testing.assert_frame_equal(found.quantile(0.1, method="profile"), fit.quantile(0.1, method="profile"))
    pd.testing.assert_series_equal(found.predict(), fit.predict())
    with pytest.raises(palt.InputError, match="only at the tested conditions"):
        found.quantile(0.1, use | {"voltage_kV": 21})
    with pytest.raises(palt.InputError, match="formula"):
        palt.save_plan(fit.plan(), path)


def test_a_damaged_fit_is_refused(path):
    palt.save_fit(palt.LifeTest([2, 3, 5, 8]).fit(), path)
    whole = path.read_text("utf-8")
    for content, message in [
        (whole.replace("8.0]", "9.0]"), "was edited"),
        (whole[:200], "not whole JSON"),
        (whole.replace('"settings"', '"other"'), "'settings' is missing"),
        ("[]", "no format key"),
    ]:
        path.write_text(content, "utf-8")
        with pytest.raises(palt.InputError, match=message):
            palt.load_fit(path)


def test_the_frozen_plans_load():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        best = palt.load_plan(FROZEN / "optimal_plan.toml")
        assert palt.load_plan(FROZEN / "two_stresses.toml") == PLANS["two stresses"]
        assert palt.load_plan(FROZEN / "profiles.toml") == PLANS["profiles"]
    assert (best.status, best.censoring) == ("optimal", palt.TypeI(9))
    assert best.tau == pytest.approx(PLANS["type1"].optimize("D").tau, rel=1e-3)
    # Meeker and Escobar's adhesive bond, whose best two-level plan is published.
    bond = palt.load_plan(FROZEN / "written_by_hand.toml")
    assert bond.units == (212, 88)
    assert bond.levels["temp"] == pytest.approx((94.65, 120), abs=0.01)


def test_the_frozen_fit_loads():
    found, stored = palt.load_fit(FROZEN / "fit.json"), json.loads((FROZEN / "fit.json").read_text("utf-8"))
    data = palt.datasets.load("class_b_insulation")
    fit = palt.ConstantStressALT("time", event="event", stress="temp_C", stress_model="arrhenius:C", use=130, data=data)
    assert found.params.to_dict() == stored["params"]
    pd.testing.assert_frame_equal(found.quantile(0.1), fit.fit().quantile(0.1), rtol=1e-5)


def test_a_formula_with_a_use_profile_is_refused_with_the_reason(tmp_path):
    data, use = palt.datasets.load("insulating_fluid"), palt.Profile.cycle([20, 22], [5, 5])
    fit = palt.ConstantStressALT.from_formula("time ~ log(voltage_kV)", data, use=use).fit()
    with pytest.raises(palt.InputError, match="a use profile cannot go with it"):
        palt.save_fit(fit, tmp_path / "fit.json")
