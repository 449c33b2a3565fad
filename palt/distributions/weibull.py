"""The Weibull distribution."""

from __future__ import annotations

import numpy as np
from scipy import special

from palt.distributions.base import LifetimeDistribution
from palt.distributions.derivatives import Derivatives, with_power
from palt.parameters import Array


class Weibull(LifetimeDistribution):
    """S(u) = exp(-u^shape)."""

    name = "weibull"
    shapes = ("shape",)
    log_concave = True

    def cumulative_hazard(self, u: Array, shape: Array) -> Array:
        return u**shape

    def log_hazard(self, u: Array, shape: Array) -> Array:
        return np.log(shape) + special.xlogy(shape - 1, u)

    def inverse_cumulative_hazard(self, hazard: Array, shape: Array) -> Array:
        return hazard ** (1 / shape)

    def derivatives(self, z: Array, shape: Array) -> tuple[Derivatives, Derivatives]:
        w = shape * z
        hazard = np.exp(w)
        return with_power(z, shape, (hazard, hazard, hazard), (w, 1.0, 0.0))

    def starts(self, spread: Array) -> list[tuple[Array]]:
        return [(1.35 / spread,)]

    def spread(self, shape: Array) -> Array:
        return 1 / shape

    def mean(self, shape: Array) -> Array:
        return special.gamma(1 + 1 / shape)
