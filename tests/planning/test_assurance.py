"""The chance of passing, against closed forms and against bounds that are calibrated one by one."""

import math
import runpy

import numpy as np
import pytest
from scipy import stats
from support import ROOT

import palt
from palt.models.plan import planned
from palt.planning.assurance import Requirement, passes

MEAN = 1 - math.exp(-1)  # the share of exponential lives that end before their mean
EXPONENTIAL = palt.LifeTest.plan(params={"scale": 1000}, distribution="exponential", n=20, censoring=palt.TypeII(10))
WEIBULL = palt.LifeTest.plan(params={"scale": 1000, "shape": 1.8}, n=20, censoring=palt.TypeII(8))


def near(chance, replications, cuts=0):
    """Within four standard errors. A calibrated cut adds about as much variance as the replications."""
    return pytest.approx(chance, abs=4 * math.sqrt((1 + cuts) * chance * (1 - chance) / replications))


def by_chi_square(failures, ratio):
    return stats.chi2.sf(stats.chi2.ppf(0.95, 2 * failures) * ratio, 2 * failures)


def test_exponential_lives_to_a_number_of_failures():
    assert EXPONENTIAL.assurance(MEAN, 500, replications=10_000, rng=1) == near(by_chi_square(10, 0.5), 10_000)
    over = [{"scale": 600, "weight": 1}, {"scale": 1500, "weight": 3}]
    mixed = (by_chi_square(10, 500 / 600) + 3 * by_chi_square(10, 500 / 1500)) / 4
    assert EXPONENTIAL.assurance(MEAN, 500, replications=10_000, rng=1, over=over) == near(mixed, 10_000)


def test_curves_and_the_smallest_test():
    asked = {"quantile": MEAN, "at_least": 500, "replications": 4000, "rng": 1}
    for row in EXPONENTIAL.assurance_curve("n", [10, 40], **asked).itertuples():
        assert row.assurance == near(by_chi_square(row.n // 2, 0.5), 4000)
    for row in EXPONENTIAL.assurance_curve("life", [500, 1300], **asked).itertuples():
        assert row.assurance == near(by_chi_square(10, 500 / row.life), 4000)
    n = EXPONENTIAL.sample_size(assurance=0.8, **asked)
    assert n % 2 == 0 and by_chi_square(n // 2, 0.5) > 0.8 - 0.025 and by_chi_square(n // 2 - 1, 0.5) < 0.8 + 0.025


def test_a_test_that_passes_only_without_failures():
    plan = EXPONENTIAL.replace(n=70, censoring=palt.TypeI(5))
    least = math.ceil(-math.log(0.05) * 110 / 5)
    assert plan.assurance(MEAN, 110, rng=1) == near(math.exp(-70 * 5 / 1000), 2000)
    assert plan.scaled(least - 1).assurance(MEAN, 110, rng=1) == 0
    # The chance then falls with n, until one failure is allowed.
    assert plan.sample_size(assurance=0.6, quantile=MEAN, at_least=110, replications=500) == least


def test_a_test_that_gives_no_bound_fails():
    plan = WEIBULL.replace(censoring=palt.TypeI(150))
    some_fail = 1 - math.exp(-20 * 0.15**1.8)
    assert plan.assurance(0.1, 1e-3, replications=400, rng=1) < some_fail + 4 * math.sqrt(0.25 / 400) < 0.6


def test_lognormal_lives_have_the_power_of_the_noncentral_t():
    plan = palt.LifeTest.plan(params={"scale": 1000, "sigma": 0.5}, distribution="lognormal", n=8)
    factor = stats.nct.ppf(0.95, 7, -stats.norm.ppf(0.1) * math.sqrt(8))
    chance = stats.nct.sf(factor, 7, math.log(1000 / 300) / 0.5 * math.sqrt(8))
    assert plan.assurance(0.1, 300, replications=4000, rng=1) == near(chance, 4000, cuts=1)


def test_shared_cuts_give_the_verdicts_of_each_tests_own():
    literally = runpy.run_path(ROOT / "tests" / "benchmarks" / "assurance.py")["literally"]
    test, wanted = planned(WEIBULL.replace(censoring=palt.TypeI(550))), Requirement(0.1, 130, 0.1)
    shared, own = passes(test, wanted, test.theta, 40, np.random.default_rng(1)), literally(test, wanted, 40, 99, 1)[1]
    # With these few reruns a cut is wrong by about 0.2, and a verdict then changes in a tenth of the tests at most.
    assert 0.2 < own.mean() < 0.8 and (shared != own).mean() < 0.2


def test_minitabs_example_of_two_percentiles_and_a_one_sided_bound():
    values = palt.planning_values(percentiles={"B5": 40_000, 0.15: 100_000})
    assert values == pytest.approx({"scale": 423_612, "shape": 1.25859}, rel=1e-6)
    plan = palt.LifeTest.plan(params=values, n=10, censoring=palt.TypeI(100_000))
    assert plan.sample_size(ratio=2, quantile=0.05, side="lower") == 52
    assert plan.precision(side="lower", alpha=0.025) ** 2 == pytest.approx(plan.precision())


def test_two_percentiles_in_an_alt():
    given = {"B10": 5000, "B50": 20_000}
    values = palt.planning_values(
        distribution="lognormal", percentiles=given, stress_model="arrhenius:C", use=40, activation_energy=0.7
    )
    assert values["sigma"] == pytest.approx(math.log(4) / stats.norm.ppf(0.9))
    assert values["Intercept"] + 0.7 / (8.617333262e-5 * 313.15) == pytest.approx(math.log(20_000))


@pytest.mark.parametrize("shares", [[0.33, 0.33, 0.33], [33.3, 33.3, 33.3], [0.57, 0.29, 0.15], [57.1, 28.6, 14.3]])
def test_shares_may_be_rounded_percentages(shares):
    keywords = {"params": {"Intercept": 5, "stress": -1, "shape": 2}, "levels": [1, 2, 3], "n": 21}
    assert palt.ConstantStressALT.plan(allocation=shares, **keywords).units in ((7, 7, 7), (12, 6, 3))
    with pytest.raises(palt.InputError, match="adds up to"):
        palt.ConstantStressALT.plan(allocation=[0.9 * share for share in shares], **keywords)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: WEIBULL.assurance(), "give at_least"),
        (lambda: WEIBULL.assurance(at_least=100, alpha=0.95), "such as 0.05"),
        (lambda: WEIBULL.assurance(at_least=100, replications=10**9), "at most"),
        (lambda: WEIBULL.sample_size(assurance=0.8, at_least=300), "No number of units.*B10 life is 286"),
        (lambda: WEIBULL.sample_size(assurance=0.8, at_least=286.4), "No number of units.*so little"),
        (lambda: WEIBULL.sample_size(assurance=0.8, at_least=200, over={"scale": [500, 900]}), "only 0.5"),
        (lambda: WEIBULL.sample_size(ratio=2, at_least=200), "belong to assurance"),
        (lambda: WEIBULL.assurance_curve("time", at_least=100), "no time"),
        (lambda: palt.planning_values(percentiles={"B5": 9, "B15": 8}), "longer to fail"),
        (lambda: palt.planning_values({"shape": 2}, percentiles={"B5": 8, "B15": 9}), "settle one shape"),
        (lambda: palt.planning_values(distribution="lomax", percentiles={"B5": 8, "B15": 9}), "No lomax life"),
    ],
)
def test_bad_input_says_which(call, message):
    with pytest.raises(palt.InputError, match=message):
        call()
