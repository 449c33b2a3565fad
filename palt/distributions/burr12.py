"""The Burr type XII distribution."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import special

from palt.distributions.base import LifetimeDistribution, Limit
from palt.distributions.derivatives import Derivatives, logistic_curves, logistic_inverse, with_multiplier, with_power
from palt.distributions.weibull import Weibull
from palt.parameters import Array


class Burr12(LifetimeDistribution):
    """S(u) = (1 + u^c)^-k. It becomes Weibull as k grows, and Pareto as c grows with c × k held."""

    name = "burr12"
    shapes = ("c", "k")

    def cumulative_hazard(self, u: Array, c: Array, k: Array) -> Array:
        return k * np.logaddexp(0.0, special.xlogy(c, u))

    def log_hazard(self, u: Array, c: Array, k: Array) -> Array:
        z = np.log(u)
        return np.log(c * k) - z - np.logaddexp(0.0, -c * z)

    def inverse_cumulative_hazard(self, hazard: Array, c: Array, k: Array) -> Array:
        return logistic_inverse(hazard / k, c)

    def derivatives(self, z: Array, c: Array, k: Array) -> tuple[Derivatives, Derivatives]:
        return with_multiplier(*with_power(z, c, *logistic_curves(c * z), factor=k))

    def starts(self, spread: Array) -> list[tuple[Any, float]]:
        return [(1.7 / spread, 0.7), (1.2 / spread, 6.0), (5 / spread, 0.15), (40 / spread, 0.015)]

    def limits(self) -> list[Limit]:
        return [
            Limit("Weibull", {"k": 1}, Weibull(), {"shape": "c"}, _log_scale_ratio),
            Limit("Pareto", {"c": 1, "k": -1}),
        ]

    def spread(self, c: Array, k: Array) -> Array:
        return 1 / c

    def mean(self, c: Array, k: Array) -> Array:
        exists = c * k > 1
        return np.where(exists, k * special.beta(np.where(exists, k - 1 / c, 1.0), 1 + 1 / c), np.inf)


def _log_scale_ratio(c: Array, k: Array) -> Array:
    return np.log(k) / c
