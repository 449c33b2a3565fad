"""The exponential distribution."""

from __future__ import annotations

import numpy as np

from palt.distributions.base import LifetimeDistribution
from palt.distributions.derivatives import Derivatives
from palt.parameters import Array


class Exponential(LifetimeDistribution):
    """S(u) = exp(-u): a constant hazard."""

    name = "exponential"
    log_concave = True

    def cumulative_hazard(self, u: Array) -> Array:
        return 1.0 * u

    def log_hazard(self, u: Array) -> Array:
        return np.zeros(np.shape(u))

    def inverse_cumulative_hazard(self, hazard: Array) -> Array:
        return 1.0 * hazard

    def derivatives(self, z: Array) -> tuple[Derivatives, Derivatives]:
        hazard = np.exp(z)
        return Derivatives(hazard, (hazard,), (hazard,)), Derivatives(z, (1.0,), (0.0,))

    def mean(self) -> Array:
        return np.array(1.0)
