"""Demonstration tests, against published examples and the binomial distribution."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import palt

WIKI = {"reliability": 0.9, "time": 100, "fixed": {"shape": 1.5}}


def test_published_examples():
    assert palt.demonstration(**WIKI, duration=48).n == 86
    assert palt.demonstration(**WIKI, n=20).duration == pytest.approx(126.4, abs=0.05)
    minitab = palt.demonstration(scale=1000, fixed={"shape": 1.3}, n=3)
    assert minitab.duration == pytest.approx(998.906, abs=5e-4)
    assert minitab.chance_of_passing(scale=4000)["chance"].item() == pytest.approx(0.61, abs=0.005)


@pytest.mark.parametrize(
    ("name", "fixed", "family"),
    [
        ("exponential", {}, stats.expon()),
        ("lognormal", {"sigma": 0.8}, stats.lognorm(0.8)),
        ("burr12", {"c": 1.8, "k": 0.9}, stats.burr12(1.8, 0.9)),
        ("scipy:gompertz", {"c": 0.3}, stats.gompertz(0.3)),
    ],
)
@pytest.mark.parametrize("failures", [0, 3])
def test_any_family_meets_the_binomial(name, fixed, family, failures):
    common = {"mean": 500, "time": 50, "alpha": 0.1, "distribution": name, "fixed": fixed, "failures": failures}
    test, scale = palt.demonstration(**common, duration=20, acceleration=4), 500 / family.mean()

    def chance(n, ratio=1, age=80):
        return stats.binom.cdf(failures, n, family.cdf(age / (ratio * scale)))

    assert chance(test.n) <= 0.1 < chance(test.n - 1)
    assert (test.confidence, test.reliability) == pytest.approx((1 - chance(test.n), family.sf(50 / scale)))
    for true in ({"ratio": 3}, {"scale": 3 * scale}, {"mean": 1500}, {"reliability": family.sf(50 / (3 * scale))}):
        assert test.chance_of_passing(**true)["chance"].item() == pytest.approx(chance(test.n, 3))
    for n in (failures + 1, 25, 10**6):
        duration = palt.demonstration(**common, n=n).duration
        assert chance(n, age=duration) == pytest.approx(0.1)
        assert palt.demonstration(**common, duration=duration).n == n


def test_the_usual_table_and_the_curve():
    test = palt.demonstration(**WIKI, n=20)
    table = test.chance_of_passing()
    assert table["chance"].tolist() == pytest.approx([0.05, 0.25, 0.5, 0.8, 0.9, 0.95, 0.99])
    ratio, chance = test.plot_chance_of_passing(ax=Figure().add_subplot()).lines[0].get_data()
    for ratios, chances in ((ratio, chance), (table["ratio"], table["chance"])):
        np.testing.assert_allclose(chances, 0.05 ** (ratios**-1.5))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({}, "Neither n= nor duration="),
        ({"n": 5, "duration": 9}, "Both n= and duration="),
        ({"n": 3, "failures": 3}, "every product passes"),
        ({"n": 3, "fixed": None}, "known shape"),
        ({"n": 3, "fixed": {"shape": 2, "scale": 1}}, "scale is what the test is to show"),
        ({"n": 3, "scale": 9}, "in one way"),
        ({"n": 3, "time": None}, "give that with time="),
        ({"n": 3, "reliability": 90}, "between 0 and 1"),
        ({"n": 3, "acceleration": 0}, "above 0"),
        ({"duration": 1e-12}, "So short a test"),
        ({"n": 3, "reliability": None, "mean": 9, "distribution": "lomax", "fixed": {"shape": 0.5}}, "has no mean"),
    ],
)
def test_bad_input(changes, message):
    with pytest.raises(palt.InputError, match=message):
        palt.demonstration(**WIKI | changes)


def test_the_command(run):
    line = "demonstration --reliability 90% --time 100 --fixed shape=1.5"
    found = run(f"{line} --duration 48 --true 99% --json").json
    assert (found["kind"], found["n"]) == ("demonstration", 86)
    assert found["chance_of_passing"][0]["chance"] == pytest.approx(0.99 ** (86 * 0.48**1.5))
    assert "126.434 hours" in run(f"{line} --n 20 --unit hours --report test.html").out
    assert "Run 20 units for 126.5 hours each" in Path("test.html").read_text("utf-8")  # never rounded down
    assert "Neither --n nor --duration" in run(line, 2).err


def test_a_pickle_names_no_internal_class():
    stored = pickle.dumps(test := palt.demonstration(**WIKI, duration=48))
    assert b"palt.planning" not in stored
    assert pickle.loads(stored).summary() == test.summary()
