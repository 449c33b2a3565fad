"""The lognormal distribution."""

from __future__ import annotations

import numpy as np
from scipy import special

from palt.distributions.base import LifetimeDistribution
from palt.distributions.derivatives import Derivatives, with_power
from palt.parameters import Array


class Lognormal(LifetimeDistribution):
    """S(u) = 1 - Φ(ln u / sigma). The scale is the median."""

    name = "lognormal"
    shapes = ("sigma",)
    log_concave = True

    def cumulative_hazard(self, u: Array, sigma: Array) -> Array:
        return -special.log_ndtr(-np.log(u) / sigma)

    def log_hazard(self, u: Array, sigma: Array) -> Array:
        z = np.log(u)
        return _normal_hazards(z / sigma)[1] - np.log(sigma) - z

    def inverse_cumulative_hazard(self, hazard: Array, sigma: Array) -> Array:
        return np.exp(-sigma * special.ndtri_exp(-hazard))

    def derivatives(self, z: Array, sigma: Array) -> tuple[Derivatives, Derivatives]:
        w = z / sigma
        hazard, log_rate = _normal_hazards(w)
        rate = np.exp(log_rate)
        excess = rate - w
        bend = rate * excess
        return with_power(z, 1 / sigma, (hazard, rate, bend), (log_rate, excess, bend - 1), sign=-1)

    def starts(self, spread: Array) -> list[tuple[Array]]:
        return [(1.2 * spread,)]

    def spread(self, sigma: Array) -> Array:
        return sigma

    def mean(self, sigma: Array) -> Array:
        return np.exp(sigma * sigma / 2)


def _normal_hazards(w: Array) -> tuple[Array, Array]:
    """The standard normal's cumulative hazard and log hazard."""
    hazard = -special.log_ndtr(-w)
    log_rate = hazard - (w * w + np.log(2 * np.pi)) / 2
    far = w > 20  # there the subtraction above cancels
    if np.any(far):
        scaled_tail = special.erfcx(np.maximum(w, 20) / np.sqrt(2))
        log_rate = np.where(far, np.log(2 / np.pi) / 2 - np.log(scaled_tail), log_rate)
    return hazard, log_rate
