import numpy as np
import pytest
from palt_template import ExponentialPower, Reciprocal, SuddenDeath, WorstRelativeVariance

import palt

MEMBERS = (ExponentialPower, Reciprocal, SuddenDeath, WorstRelativeVariance)


@pytest.mark.parametrize("check", palt.testing.checks_for(*MEMBERS))
def test_conformance(check):
    check()


def test_the_entry_point_offers_every_member():
    assert {member.name for member in MEMBERS} <= set(palt.plugins()["name"])


def test_sudden_death_has_the_closed_form_of_exponential_lives():
    failures = np.array([12.0, 31.0, 47.0])
    fit = palt.LifeTest(failures, n=12, censoring=SuddenDeath(4), distribution="exponential").fit()
    assert fit.params["scale"] == pytest.approx(4 * failures.mean())
    assert fit.plan().cov_params().loc["scale", "scale"] == pytest.approx(fit.params["scale"] ** 2 / 3)


def test_all_four_together_give_a_plan_whose_precision_a_study_confirms():
    plan = palt.StepStressALT.plan(
        params={"Intercept": 2.0, "stress": 20.0, "shape": 1.4},
        distribution="exponential_power",
        stress_model="reciprocal",
        levels=(5, 10),
        use=4,
        tau=50,
        n=1200,
        censoring=SuddenDeath(4),
    )
    best = plan.optimize("worst_relative")
    assert best.status == "optimal"
    assert best.evaluate("worst_relative") < plan.evaluate("worst_relative")
    estimates = best.study(400, rng=1).estimates[best.params.index]
    # The deviation of 400 estimates has a standard error of 3.5%.
    np.testing.assert_allclose(estimates.std(), np.sqrt(np.diag(best.cov_params())), rtol=0.15)
