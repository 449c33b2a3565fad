"""The inverse Weibull (Fréchet) distribution."""

from __future__ import annotations

import numpy as np
from scipy import special

import palt
from palt_families._tails import Array, complement_of_log, log_complement, log_share


class InverseWeibull(palt.LifetimeDistribution):
    """F(u) = exp(-u^-shape): the reciprocal of a Weibull life.

    Examples
    --------
    >>> round(float(InverseWeibull().cumulative_hazard(1.0, 2.0)), 4)
    0.4587
    """

    name = "inverse_weibull"
    shapes = ("shape",)
    log_concave = True

    def cumulative_hazard(self, u: Array, shape: Array) -> Array:
        return complement_of_log(-special.xlogy(shape, u))

    def log_hazard(self, u: Array, shape: Array) -> Array:
        z = np.log(u)
        return np.log(shape) - z + log_share(-shape * z)

    def inverse_cumulative_hazard(self, hazard: Array, shape: Array) -> Array:
        return np.exp(-log_complement(hazard) / shape)

    def starts(self, spread: Array) -> list[tuple[Array]]:
        return [(0.9 / spread,)]

    def spread(self, shape: Array) -> Array:
        return 1 / shape

    def mean(self, shape: Array) -> Array:
        return np.where(shape > 1, special.gamma(1 - 1 / shape), np.inf)
