"""Discovery and registration, with real packages in a temporary folder."""

import importlib
import sys
import warnings

import numpy as np
import pytest

import palt
from palt.registry import discovery, lookup

FAMILY = """
import numpy as np
import palt

class Mine(palt.LifetimeDistribution):
    name = "NAME"
    shapes = ("shape",)

    def cumulative_hazard(self, u, shape):
        return np.log1p(u**shape)

    def log_hazard(self, u, shape):
        return np.log(shape) + (shape - 1) * np.log(u) - np.log1p(u**shape)
"""
HOOK = "\n@palt.hookimpl\ndef palt_distributions():\n    return [Mine]\n"
SOUND = FAMILY + HOOK


@pytest.fixture
def install(tmp_path, monkeypatch):
    """A function that installs a one-module package, for a registry that has seen nothing yet."""
    monkeypatch.delenv(discovery.DISABLE, raising=False)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(lookup, "registry", discovery.Registry())
    modules = []

    def install(module, code, entry_points=None):
        (tmp_path / f"{module}.py").write_text(code.replace("NAME", module), "utf-8")
        folder = tmp_path / f"{module}-1.0.dist-info"
        folder.mkdir()
        (folder / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {module}\nVersion: 1.0\n", "utf-8")
        (folder / "entry_points.txt").write_text(entry_points or f"[palt]\n{module} = {module}\n", "utf-8")
        modules.append(module)
        importlib.invalidate_caches()

    yield install
    for module in modules:
        sys.modules.pop(module, None)


def problems():
    return palt.plugins().query("kind == 'problem'")


@pytest.mark.parametrize(
    ("model", "design", "moves"),
    [
        ("StepStressPALT", {"tau": 60.0, "censoring": palt.TypeII(75)}, "tau"),
        ("StepStressPALT", {"tau": 60.0, "censoring": palt.TypeI(150), "acts_on": "hazard"}, "tau"),
        ("ConstantStressPALT", {"allocation": 0.4, "censoring": palt.TypeI(90)}, "allocation"),
        ("StepStressALT", {"levels": (1, 2), "tau": 60.0, "use": 0, "censoring": palt.TypeI(150)}, "tau"),
    ],
)
def test_two_formulas_from_outside_match_the_built_in(install, model, design, moves):
    install("outsider", SOUND)
    params = {"scale": 100, "acceleration": 2} if "PALT" in model else {"Intercept": 5.3, "stress": -0.7}
    own, outside = (
        getattr(palt, model).plan(params=params | {"shape": 2.2}, distribution=name, n=100, **design)
        for name in ("loglogistic", "outsider")
    )
    data = own.simulate(rng=1)
    found, expected = outside.model(data).fit(), own.model(data).fit()
    assert found.status == "converged"
    np.testing.assert_allclose([found.params, found.bse], [expected.params, expected.bse], rtol=1e-4)
    for criterion in ("D", palt.QuantileVariance(0.1)) if moves == "tau" and "use" in design else ("D",):
        found, expected = outside.optimize(criterion), own.optimize(criterion)
        np.testing.assert_allclose(getattr(found, moves), getattr(expected, moves), rtol=2e-4)
        assert found.evaluate(criterion) == pytest.approx(expected.evaluate(criterion), rel=1e-4)
    found, expected = (plan.study(40, rng=2).estimates for plan in (outside, own))
    assert list(found.pop("status")) == list(expected.pop("status"))
    np.testing.assert_allclose(found, expected, rtol=1e-3)


def test_a_plugin_is_imported_only_when_a_name_is_unknown(install):
    install("idle", SOUND)
    palt.LifeTest([1.0, 2.0, 4.0], distribution="weibull").fit()
    assert "idle" not in sys.modules
    assert lookup.distribution("idle").name == "idle"
    assert palt.plugins().query("name == 'idle'")["source"].tolist() == ["idle (idle)"]


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("import no_such_module", "ModuleNotFoundError"),
        ("def broken(:", "SyntaxError"),
        ("raise SystemExit(3)", "SystemExit"),
        ("", "has no hooks"),
        (SOUND.replace("palt_distributions", "palt_distribution"), "Did you mean 'palt_distributions'"),
        (SOUND.replace("palt_distributions", "distributions"), "Unknown hook 'distributions'"),
        (SOUND.replace("@palt.hookimpl", ""), "palt_distributions is not marked"),
        (SOUND.replace("distributions()", "distributions(config)"), "raised TypeError"),
        (SOUND.replace("return [Mine]", "1 / 0"), "raised ZeroDivisionError"),
        (SOUND.replace("return [Mine]", "[Mine]"), "returned None"),
        (SOUND.replace("[Mine]", "Mine"), "return a list of classes"),
        (SOUND.replace("[Mine]", "'Mine'"), "return a list of classes"),
        (SOUND.replace("[Mine]", "{'mine': Mine}"), "return a list of classes"),
        (SOUND.replace("[Mine]", "[Mine()]"), "not an instance"),
        (SOUND.replace("[Mine]", "[42]"), "not a subclass"),
        (SOUND.replace("palt_distributions", "palt_stress_models"), "not a subclass of palt.StressModel"),
        (SOUND.replace("NAME", "weibull"), "'weibull' is already taken by palt"),
        (SOUND.replace('name = "NAME"', ""), "no usable name"),
        (SOUND.replace("def log_hazard", "def hazard"), "define log_hazard"),
        (SOUND.replace('("shape",)', '("shape")'), "give a tuple"),
        (SOUND.replace('("shape",)', '("scale",)'), "cannot have a shape 'scale'"),
        (SOUND.replace('("shape",)', '("shape",); real_shapes = ("q",)'), "not in shapes"),
    ],
    ids=lambda value: value if len(value) < 45 else "",
)
def test_a_broken_plugin_is_named_once_and_the_rest_load(install, code, message):
    install("aa_faulty", code)
    install("zz_sound", SOUND)
    with pytest.warns(palt.PluginWarning, match=f"aa_faulty.*{message}") as caught:
        assert lookup.distribution("zz_sound").name == "zz_sound"
        found = problems()
    assert len(caught) == len(found) == 1
    assert "aa_faulty" in found["source"].item() and message in found["description"].item()
    assert type(lookup.distribution("weibull")) is palt.distributions.Weibull
    with pytest.raises(palt.InputError, match="did not load whole: aa_faulty"):
        lookup.distribution("aa_faulty")


def test_a_plugins_sound_members_outlive_its_faulty_ones(install):
    install("mixed", SOUND.replace("[Mine]", "[42, Mine]") + "@palt.hookimpl\ndef palt_stress_models(x): pass")
    with pytest.warns(palt.PluginWarning):
        assert lookup.distribution("mixed").name == "mixed"
    assert len(problems()) == 2


def test_with_warnings_as_errors_everything_has_loaded_before_the_error(install):
    install("aa_faulty", "1 / 0")
    install("bb_faulty", "")
    install("zz_sound", SOUND)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        with pytest.raises(palt.PluginWarning, match="aa_faulty"):
            lookup.distribution("zz_sound")
        assert lookup.distribution("zz_sound").name == "zz_sound"
        assert len(problems()) == 2


def test_two_packages_may_share_an_entry_points_name_but_not_a_members(install):
    install("first", SOUND, "[palt]\nsame = first\nagain = first\n")
    install("second", SOUND, "[palt]\nsame = second\n")
    install("third", SOUND.replace("NAME", "second"), "[palt]\nsame = third\n")
    with pytest.warns(palt.PluginWarning, match=r"same \(third\).*already taken by same \(second\)"):
        assert [type(lookup.distribution(name)).__module__ for name in ("first", "second")] == ["first", "second"]
    assert len(problems()) == 1


def test_malformed_metadata_stops_nothing(install):
    install("unrelated", "", "[console_scripts]\nno equals sign\n")
    install("garbled", SOUND, "[palt]\nno equals sign\n")
    install("misdirected", SOUND, "[palt]\nmisdirected = misdirected:nothing\n")
    install("sound", SOUND)
    with pytest.warns(palt.PluginWarning):
        assert lookup.distribution("sound").name == "sound"
    assert sorted(source.split()[0] for source in problems()["source"]) == ["garbled", "misdirected"]


def test_what_a_plugin_prints_stays_off_standard_output(install, capsys):
    install("chatty", SOUND + "print('hello')")
    lookup.distribution("chatty")
    assert capsys.readouterr() == ("", "hello\n")


@pytest.mark.parametrize("imported_first", [False, True])
def test_a_plugin_may_use_the_registry_while_it_is_imported(install, imported_first):
    install("eager", FAMILY + "palt.plugins()" + HOOK)
    if imported_first:
        importlib.import_module("eager")
    assert lookup.distribution("eager").name == "eager"
    assert problems().empty


def test_a_hook_may_offer_a_scipy_family(install):
    install("wrapped", SOUND.replace("[Mine]", "[palt.from_scipy('invgauss', name='wrapped')]"))
    assert lookup.distribution("wrapped").shapes == ("mu",)


def test_the_environment_turns_outside_plugins_off(install, monkeypatch):
    install("unwanted", SOUND)
    monkeypatch.setenv("PALT_DISABLE_PLUGINS", "1")
    assert set(palt.plugins()["source"]) == {"palt"}
    with pytest.raises(palt.InputError, match="turned off by PALT_DISABLE_PLUGINS"):
        lookup.distribution("unwanted")
    assert "unwanted" not in sys.modules
    monkeypatch.setenv("PALT_DISABLE_PLUGINS", "0")
    assert lookup.distribution("unwanted").name == "unwanted"


def cell(name, code=FAMILY):
    namespace = {"__name__": "notebook"}
    exec(code.replace("NAME", name), namespace)
    return namespace["Mine"]


def test_a_notebook_cell_can_be_rerun_but_takes_no_installed_name(install):
    install("installed", SOUND)
    for _ in range(2):
        latest = palt.register(cell("draft"))
        assert type(lookup.distribution("draft")) is latest
    for name in ("weibull", "installed"):
        with pytest.raises(palt.InputError, match="already taken"):
            palt.register(cell(name))
    for wrong in (latest(), int, "draft"):
        with pytest.raises(palt.InputError, match="Cannot register"):
            palt.register(wrong)


def test_a_class_that_is_passed_directly_is_checked_too():
    with pytest.raises(palt.InputError, match="give a tuple"):
        lookup.distribution(cell("draft", FAMILY.replace('("shape",)', '("shape")')))
    with pytest.raises(palt.InputError, match="define log_hazard"):
        lookup.distribution(cell("draft", FAMILY.replace("def log_hazard", "def hazard")))
    with pytest.raises(palt.InputError, match=r"pass TypeII\(...\)"):
        lookup.scheme("type2")


def test_a_scheme_that_can_only_simulate_gets_information_and_says_so():
    class Thirtieth(palt.CensoringScheme):
        name = "thirtieth"

        def simulate(self, n, marks, size, rng):
            lives = np.sort(rng.standard_exponential((size, n)), axis=1)
            stop = lives[:, [29]]
            return palt.Draw(np.minimum(lives, stop), lives <= stop, lives > stop)

    palt.testing.check_censoring_scheme(Thirtieth, n=40)
    params = {"scale": 100, "shape": 1.5, "acceleration": 2}
    exact = palt.StepStressPALT.plan(params=params, n=40, tau=60, censoring=palt.TypeII(30))
    simulated = exact.replace(censoring=Thirtieth())
    assert exact.is_exact and not simulated.is_exact
    assert "simulat" in str(simulated.summary())
    np.testing.assert_allclose(np.diag(simulated.information()), np.diag(exact.information()), rtol=0.005)
    assert simulated.information().equals(exact.replace(censoring=Thirtieth()).information())
