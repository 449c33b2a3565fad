"""Plans over priors and posteriors, with a prior's information, and from the command line."""

import math
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, stats

import palt

MEAN = 1 - math.exp(-1)
EXPONENTIAL = palt.LifeTest.plan(params={"scale": 1000}, distribution="exponential", n=20, censoring=palt.TypeII(10))
STEP = palt.StepStressPALT.plan(params={"scale": 100, "acceleration": 4}, distribution="exponential", n=30, tau=50)
Z = stats.norm.ppf(0.975)


def test_assurance_over_a_prior_on_a_life():
    def chance(score):  # B10 is between 50 and 200
        mean = 100 * 2 ** (score / Z) / -math.log(0.9)
        return stats.chi2.sf(stats.chi2.ppf(0.95, 20) * 500 / mean, 20) * stats.norm.pdf(score)

    found = EXPONENTIAL.assurance(MEAN, 500, replications=10_000, rng=1, over={"B10": palt.Between(50, 200)})
    assert found == pytest.approx(integrate.quad(chance, -8, 8)[0], abs=4 * math.sqrt(0.25 / 10_000))


def test_the_chance_from_here_over_a_conjugate_posterior():
    running, spent = EXPONENTIAL.resume({"time": [40, 110, 190, 270]}, 300), 610 + 16 * 300
    posterior = running.model().posterior({"scale": stats.invgamma(3, scale=2000)}, rng=1)
    # The time still to come is a gamma of 6 failures, with an inverse gamma scale: a beta prime.
    chance = stats.betaprime.sf(700 * stats.chi2.ppf(0.95, 20) / 2 - spent, 6, 3 + 4, scale=2000 + spent)
    found = running.assurance(MEAN, 700, replications=10_000, rng=1, over=posterior)
    assert found == pytest.approx(chance, abs=4 * math.sqrt(0.25 / 10_000 + 0.05 / 1024))


def test_design_over_a_posterior():
    pilot = STEP.model(STEP.simulate(1)).posterior(rng=1)
    scales, grid = pilot.draws["scale"].to_numpy()[:, None], np.linspace(20, 200, 181)
    # Without censoring, the determinant is proportional to the product of the two steps' shares of the failures.
    mean_log = (np.log(-np.expm1(-grid / scales)) - grid / scales).mean(axis=0)
    assert STEP.optimize("D", over=pilot).tau == pytest.approx(grid[np.argmax(mean_log)], rel=0.03)


def test_a_priors_information_is_added():
    variance = 1 / (10 + (Z / math.log(2)) ** 2)
    for prior in ({"scale": palt.Between(500, 2000)}, {"B10": stats.lognorm(math.log(2) / Z)}):
        assert EXPONENTIAL.precision(prior=prior) == pytest.approx(math.exp(2 * Z * math.sqrt(variance)), rel=1e-6)
    pilot = EXPONENTIAL.model(EXPONENTIAL.simulate(1))
    assert EXPONENTIAL.precision(prior=pilot.fit()) == pytest.approx(EXPONENTIAL.scaled(40).precision(), rel=1e-6)
    assert EXPONENTIAL.precision(prior=pilot.posterior()) == pytest.approx(EXPONENTIAL.scaled(40).precision(), rel=0.02)


def test_what_is_known_needs_fewer_units():
    plan = palt.ConstantStressPALT.plan(params=STEP.params, distribution="exponential", n=30)
    # The information about ln(scale) is the units in use, plus the prior's 10. D is its product with the other units.
    assert plan.optimize("D", prior={"scale": stats.lognorm(10**-0.5, scale=100)}).units == (10, 20)


def test_bad_priors_say_which():
    alt = palt.ConstantStressALT.plan(params={"Intercept": 5, "stress": -1, "shape": 2}, levels=[1, 2], use=0, n=20)
    with pytest.warns(palt.PaltWarning, match="prior on a life"):
        alt.optimize("D", over={"stress": palt.Between(-2, -0.5)})
    with pytest.raises(palt.InputError, match="one of the two"):
        alt.optimize("D", over={"B10": palt.Between(10, 90), "Intercept": [4, 5]})
    with pytest.raises(palt.InputError, match="mapping of priors"):
        alt.precision(prior=3)


FILE = """
format = 1
model = "StepStressPALT"
distribution = "exponential"
unit = "hours"
n = 30
censoring = { name = "type1", time = 800 }
params = { scale = 1000, acceleration = 4 }
optimize = { criterion = "D" }
assurance = { quantile = 0.1, at_least = 70, replications = 40 }
"""


def test_a_plan_file_states_the_requirement_and_the_report_gives_its_chance(run):
    Path("plan.toml").write_text(
        FILE.replace("optimize", "tau = 700\n# optimize") + "fixed = { acceleration = 4 }", "utf-8"
    )
    result = run("plan plan.toml --json --report plan.html").json
    chance = palt.load_plan("plan.toml").assurance(0.1, 70, replications=40, rng=0)
    assert result["assurance"]["chance"] == chance
    assert f"The chance of passing is {100 * chance:.0f}%" in Path("plan.html").read_text("utf-8")
    Path("size.toml").write_text(
        FILE.replace("at_least = 70", "at_least = 500") + "sample_size = { assurance = 0.8 }", "utf-8"
    )
    assert "No number of units" in run("plan size.toml", 6).err


def test_one_command_takes_the_plan_and_todays_sheet(run):
    Path("plan.toml").write_text(FILE + "priors = { scale = [200, 5000], acceleration = [2, 8] }", "utf-8")
    Path("today.csv").write_text("Age (days),State,Units\n4,F,1\n12.5,S,29\n")
    sheet = "today.csv --time Age --event State --count Units"
    result = run(f"resume plan.toml {sheet} --now 300 --json --save-plan next.toml").json
    planned = palt.load_plan("plan.toml").rounded()
    assert result["plan"]["so_far"]["data"]["time"] == [96, 300] and result["learnt"]
    running = planned.resume({"time": [96]}, 300)
    posterior = running.model().posterior({"scale": palt.Between(200, 5000), "acceleration": palt.Between(2, 8)})
    assert result["assurance"]["as_planned"] == running.assurance(0.1, 70, replications=40, rng=0, over=posterior)
    assert result["plan"]["params"]["scale"] == pytest.approx(np.exp(np.log(posterior.draws["scale"]).mean()))
    assert palt.load_plan("next.toml").tau == result["rounded"]["plan"]["tau"]
    assert "run past now" in run(f"resume next.toml {sheet} --now 200", 2).err
    Path("plain.toml").write_text(FILE.replace("assurance", "# assurance"), "utf-8")
    out = run("resume plain.toml --now 700 --report now.html").out
    assert "0 failed and 30 on test at 700 hours" in out and "add [priors]" in out
    assert "Time to finish" in Path("now.html").read_text("utf-8")


def test_min_failures_that_is_out_of_reach_is_lowered_and_not_dropped(run):
    text = FILE.replace("assurance", "# assurance") + "resume = { constraints = { min_failures = 14 } }"
    Path("plan.toml").write_text(text, "utf-8")
    assert "goes on with min_failures=" in (said := " ".join(run("resume plan.toml --now 300").err.split()))
    assert 0 < float(said.partition("with min_failures=")[2].split()[0].rstrip(".")) < 14
