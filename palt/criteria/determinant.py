"""D-optimality."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from palt.criteria.base import OptimalityCriterion, Precision


@dataclass(frozen=True, repr=False)
class Determinant(OptimalityCriterion):
    """1 / det(information), the generalised asymptotic variance. Its optimum does not depend on the time unit."""

    name = "D"

    def evaluate(self, precision: Precision) -> float:
        return float(np.exp(-precision.log_determinant))

    def degree(self, parameters: int) -> float:
        return parameters
