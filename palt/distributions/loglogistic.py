"""The log-logistic distribution."""

from __future__ import annotations

import numpy as np
from scipy import special

from palt.distributions.base import LifetimeDistribution
from palt.distributions.derivatives import Derivatives, logistic_curves, logistic_inverse, with_power
from palt.parameters import Array


class LogLogistic(LifetimeDistribution):
    """S(u) = 1 / (1 + u^shape). The scale is the median."""

    name = "loglogistic"
    shapes = ("shape",)
    log_concave = True

    def cumulative_hazard(self, u: Array, shape: Array) -> Array:
        return np.logaddexp(0.0, special.xlogy(shape, u))

    def log_hazard(self, u: Array, shape: Array) -> Array:
        z = np.log(u)
        return np.log(shape) - z - np.logaddexp(0.0, -shape * z)

    def inverse_cumulative_hazard(self, hazard: Array, shape: Array) -> Array:
        return logistic_inverse(hazard, shape)

    def derivatives(self, z: Array, shape: Array) -> tuple[Derivatives, Derivatives]:
        return with_power(z, shape, *logistic_curves(shape * z))

    def starts(self, spread: Array) -> list[tuple[Array]]:
        return [(1.5 / spread,)]

    def spread(self, shape: Array) -> Array:
        return 1 / shape

    def mean(self, shape: Array) -> Array:
        return np.where(shape > 1, 1 / np.sinc(1 / shape), np.inf)
