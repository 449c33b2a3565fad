"""Conformance checks for a distribution, a stress model, a censoring scheme or a criterion of your own.

Each ``check_`` function runs every check of its abstraction, and raises one AssertionError that lists all that is
wrong. `checks_for` hands out the same checks one by one, for a test runner. None of this needs pytest.
"""

from palt.testing.entry import (
    check_censoring_scheme,
    check_distribution,
    check_optimality_criterion,
    check_stress_model,
    checks_for,
)
from palt.testing.runner import Check

__all__ = [
    "Check",
    "check_censoring_scheme",
    "check_distribution",
    "check_optimality_criterion",
    "check_stress_model",
    "checks_for",
]
