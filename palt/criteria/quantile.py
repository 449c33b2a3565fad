"""The precision of a life quantile."""

from __future__ import annotations

from dataclasses import dataclass

from palt import checks
from palt.criteria.base import OptimalityCriterion, Precision


@dataclass(frozen=True, repr=False)
class QuantileVariance(OptimalityCriterion):
    """The variance of ln t_p, the time by which a share `p` has failed, at the use condition.

    Examples
    --------
    >>> QuantileVariance(0.1)
    QuantileVariance(0.1)
    """

    name = "quantile"
    p: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "p", checks.probability("p", self.p))

    def evaluate(self, precision: Precision) -> float:
        return float(precision.log_quantile_variance(self.p)[0])
