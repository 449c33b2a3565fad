"""A-optimality."""

from __future__ import annotations

from dataclasses import dataclass

from palt.criteria.base import OptimalityCriterion, Precision


@dataclass(frozen=True, repr=False)
class TotalVariance(OptimalityCriterion):
    """The sum of the parameters' variances. Its optimum depends on the time unit."""

    name = "A"

    def evaluate(self, precision: Precision) -> float:
        return float(precision.covariance.trace())
