"""The trace of the information."""

from __future__ import annotations

from dataclasses import dataclass

from palt.criteria.base import OptimalityCriterion, Precision


@dataclass(frozen=True, repr=False)
class InformationTrace(OptimalityCriterion):
    """Minus the trace of the information. It ignores correlation, so its optimum is usually degenerate."""

    name = "trace"
    needs_covariance = False

    def evaluate(self, precision: Precision) -> float:
        return -float(precision.information.trace())

    def degree(self, parameters: int) -> float:
        return -1.0
