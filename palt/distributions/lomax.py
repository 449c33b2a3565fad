"""The Lomax (Pareto type II) distribution."""

from __future__ import annotations

import numpy as np

from palt.distributions.base import LifetimeDistribution, Limit
from palt.distributions.derivatives import Derivatives, logistic_curves, with_multiplier
from palt.distributions.exponential import Exponential
from palt.parameters import Array


class Lomax(LifetimeDistribution):
    """S(u) = (1 + u)^-shape: a falling hazard. It becomes exponential as scale and shape grow together."""

    name = "lomax"
    shapes = ("shape",)

    def cumulative_hazard(self, u: Array, shape: Array) -> Array:
        return shape * np.log1p(u)

    def log_hazard(self, u: Array, shape: Array) -> Array:
        return np.log(shape) - np.log1p(u)

    def inverse_cumulative_hazard(self, hazard: Array, shape: Array) -> Array:
        return np.expm1(hazard / shape)

    def derivatives(self, z: Array, shape: Array) -> tuple[Derivatives, Derivatives]:
        (hazard, slope, bend), (log_rate, rate_slope, rate_bend) = logistic_curves(z)
        return with_multiplier(
            Derivatives(shape * hazard, (shape * slope,), (shape * bend,)),
            Derivatives(log_rate + np.log(shape), (rate_slope,), (rate_bend,)),
        )

    def starts(self, spread: Array) -> list[tuple[float]]:
        return [(1.0,), (0.15,), (8.0,)]

    def limits(self) -> list[Limit]:
        return [Limit("exponential", {"shape": 1}, Exponential(), log_scale_ratio=np.log)]

    def mean(self, shape: Array) -> Array:
        return np.where(shape > 1, 1 / np.where(shape > 1, shape - 1, 1.0), np.inf)
