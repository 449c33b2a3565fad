"""The checks of an optimality criterion."""

from __future__ import annotations

import math
from typing import Any

import palt
from palt.criteria import OptimalityCriterion
from palt.registry.discovery import CRITERION
from palt.testing.runner import Suite, require, require_close, require_name


class Case:
    """A criterion, and a plan to which it applies."""

    def __init__(self, criterion: OptimalityCriterion, plan: Any) -> None:
        self.criterion, self.plan = criterion, plan
        if plan is not None:
            return
        common: dict[str, Any] = {"n": 40, "tau": 60.0, "censoring": palt.TypeI(100.0)}
        options = (
            palt.StepStressPALT.plan(params={"scale": 100.0, "shape": 1.5, "acceleration": 2.0}, **common),
            palt.StepStressALT.plan(
                params={"Intercept": 6.0, "stress": -0.02, "shape": 1.5}, levels=(60.0, 100.0), use=30.0, **common
            ),
        )
        for self.plan in options:
            try:
                self.plan.evaluate(criterion)
            except (ValueError, LookupError):  # it may ask for a parameter or a stress that this model lacks
                continue
            except Exception:  # the checks will say so
                return
            return
        self.plan = options[0]


def declaration(case: Case) -> None:
    require_name(case.criterion)


def value(case: Case) -> None:
    first, again = (case.plan.replace().evaluate(case.criterion) for _ in range(2))
    require(math.isfinite(first), "evaluate is not finite for a plan that determines every parameter.")
    require(first == again, f"evaluate gives {first!r} and then {again!r} for the same plan.")


def direction(case: Case) -> None:
    few, many = _values(case)
    require(many < few, f"Four times the units take the value from {few:.6g} to {many:.6g}; smaller must be better.")


def degree(case: Case) -> None:
    few, many = _values(case)
    declared = case.criterion.degree(len(case.plan.params))
    found = math.log(few / many, 4) if many and few / many > 0 else math.nan
    finding = (
        "The value goes as n to the power of minus $found, but degree says $wanted, so efficiencies would be wrong; "
        "override degree, and do not return a logarithm."
    )
    require_close(found, declared, 0.05 * abs(declared), finding)


def singular_information(case: Case) -> None:
    if not case.criterion.needs_covariance and "acceleration" in case.plan.params:
        params = {"scale": 100.0, "shape": 1.5, "acceleration": 2.0}
        never_accelerated = palt.ConstantStressPALT.plan(params=params, n=40, allocation=0.0)
        require(
            math.isfinite(never_accelerated.evaluate(case.criterion)),
            "needs_covariance is False, but evaluate is not finite where the information is singular.",
        )


def _values(case: Case) -> tuple[float, float]:
    return case.plan.evaluate(case.criterion), case.plan.scaled(4 * case.plan.n).evaluate(case.criterion)


SUITE: Suite = Suite(
    CRITERION,
    "plan",
    Case,
    (declaration, value, direction, degree, singular_information),
    {"p": 0.1, "time": 50.0, "parameter": "acceleration"},
)
