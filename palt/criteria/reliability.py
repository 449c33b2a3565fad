"""The precision of the reliability at a time."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from palt import checks
from palt.criteria.base import Precision
from palt.criteria.conditions import OverConditions


@dataclass(frozen=True, repr=False)
class ReliabilityVariance(OverConditions):
    """The variance of the share that survives to `time`, at the use condition.

    `stress` and `weights` average it over other conditions, as in `QuantileVariance`.

    Examples
    --------
    >>> import palt
    >>> plan = palt.LifeTest.plan(params={"scale": 100}, distribution="exponential", n=50)
    >>> round(plan.evaluate(ReliabilityVariance(100)) ** 0.5, 4)
    0.052
    """

    name = "reliability"
    time: float
    stress: Any = field(default=None, hash=False)
    weights: Any = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "time", checks.positive("time", self.time))
        self._read_conditions()

    def evaluate(self, precision: Precision) -> float:
        return self._average(precision.reliability_variance(self.time, self.stress))
