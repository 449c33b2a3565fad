"""What a release stored opens whole, and says of itself what it said then."""

import collections
import json
import pickletools
from importlib import import_module

import pytest
from oracle import PLUGIN_FAMILIES
from support import differences

import palt


@pytest.fixture(scope="module")
def stored(release, tmp_path_factory):
    """A folder that the release has filled, and its answers."""
    folder = tmp_path_factory.mktemp("stored")
    return folder, json.loads(release.run("stored.py", "write", folder))


def test_files_and_pickles_open_whole(release, stored):
    folder, then = stored[0], stored[1]["opened"]
    kinds = collections.Counter((name.split()[0], name.rpartition(".")[2]) for name in then)
    for kind in ("fit pickle", "fit saved", "fit json", "plan pickle", "plan toml", "study pickle", "model pickle"):
        assert kinds[tuple(kind.split())] >= 14, kind
    assert not differences(then, json.loads(release.run("stored.py", "read", folder, today=True))["opened"])


def test_a_program_gets_the_same_answers_and_what_it_stores_today_opens_whole(release, stored, tmp_path):
    then = dict(stored[1]["made"])
    made, opened = json.loads(release.run("stored.py", "write", tmp_path, today=True)).values()
    assert {"fit own members", "fit generalised_gamma", "fit gompertz", "plan own criterion"} <= then.keys()
    # The curvature of these comes from differences, whose rounding alone moves it in the seventh digit.
    differenced = {f"fit {name}": then.pop(f"fit {name}") for name in PLUGIN_FAMILIES if f"fit {name}" in then}
    assert not differences(then, made) and not differences(differenced, made, rel=1e-5)
    pickles = {name: answers for name, answers in opened.items() if name.endswith((".pickle", ".saved"))}
    pickles = {name: answers for name, answers in pickles.items() if ".loaded." not in name}
    assert not differences({name: made[name.partition(".")[0]] for name in pickles}, pickles)
    kinds = (palt.LifetimeDistribution, palt.StressModel, palt.OptimalityCriterion)
    for path in tmp_path.glob("*.used.pickle"):  # protocol 2 spells out each name
        if not path.name.startswith("other"):
            data = path.read_bytes()
            assert b"palt_version" in data
            names = {name for code, name, _ in pickletools.genops(data) if code.name == "GLOBAL"}
            for module, name in (name.split() for name in names if name.startswith("palt.")):
                assert name in palt.__all__ or issubclass(getattr(import_module(module), name), kinds), name
