"""The Rayleigh distribution."""

from __future__ import annotations

import numpy as np

from palt.distributions.base import LifetimeDistribution
from palt.distributions.derivatives import Derivatives
from palt.parameters import Array


class Rayleigh(LifetimeDistribution):
    """S(u) = exp(-u²/2): a hazard that grows in proportion to age."""

    name = "rayleigh"
    log_concave = True

    def cumulative_hazard(self, u: Array) -> Array:
        return u * u / 2

    def log_hazard(self, u: Array) -> Array:
        return np.log(u)

    def inverse_cumulative_hazard(self, hazard: Array) -> Array:
        return np.sqrt(2 * hazard)

    def derivatives(self, z: Array) -> tuple[Derivatives, Derivatives]:
        log_square = 2 * z
        square = np.exp(log_square)
        return Derivatives(square / 2, (square,), (2 * square,)), Derivatives(log_square, (2.0,), (0.0,))

    def mean(self) -> Array:
        return np.array(np.sqrt(np.pi / 2))
