"""The Gompertz distribution."""

from __future__ import annotations

from typing import Any

import numpy as np

import palt
from palt.distributions import Exponential
from palt_families._tails import Array, log_expm1


class Gompertz(palt.LifetimeDistribution):
    """S(u) = exp(-shape × (e^u - 1)): the hazard starts at shape / scale, and grows by a factor e with each scale.

    It becomes exponential as scale and shape grow together.

    Examples
    --------
    >>> round(float(Gompertz().cumulative_hazard(1.0, 2.0)), 4)
    3.4366
    """

    name = "gompertz"
    shapes = ("shape",)

    def cumulative_hazard(self, u: Array, shape: Array) -> Array:
        return np.exp(np.log(shape) + log_expm1(u))

    def log_hazard(self, u: Array, shape: Array) -> Array:
        return np.log(shape) + u

    def inverse_cumulative_hazard(self, hazard: Array, shape: Array) -> Array:
        with np.errstate(divide="ignore"):
            return np.logaddexp(0.0, np.log(hazard) - np.log(shape))

    def derivatives(self, z: Array, shape: Array) -> tuple[palt.Derivatives, palt.Derivatives]:
        u = np.exp(z)
        hazard, log_rate = self.cumulative_hazard(u, shape), np.log(shape) + u + z
        rate = np.exp(log_rate)
        return (
            palt.Derivatives(hazard, (rate, hazard), (rate * (1 + u), rate, hazard)),
            palt.Derivatives(log_rate, (1 + u, 1.0), (u, 0.0, 0.0)),
        )

    def starts(self, spread: Array) -> list[tuple[Any]]:
        # With a small shape, life is about -ln(shape) plus a smallest extreme value, whose deviation is 1.28.
        log_shape = np.maximum(0.8 - 1.28 / spread - np.log1p(1 / spread), -600.0)
        return [(np.exp(log_shape),), (np.exp(log_shape / 3 - 2),), (5.0,)]

    def limits(self) -> list[palt.Limit]:
        return [palt.Limit("exponential", {"shape": 1}, Exponential(), log_scale_ratio=np.log)]
