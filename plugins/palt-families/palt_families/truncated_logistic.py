"""The logistic distribution, truncated at 0."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import special

import palt
from palt.distributions import Exponential
from palt_families._tails import Array, log_expm1


class TruncatedLogistic(palt.LifetimeDistribution):
    """S(u) = (1 + e^-location) / (1 + e^(u - location)): a logistic life, given that it is positive.

    The logistic's own μ and σ are location × scale and scale. At location 0 it is the half-logistic, and it becomes
    exponential as the location falls.

    Examples
    --------
    >>> round(float(TruncatedLogistic().cumulative_hazard(1.0, 0.0)), 4)
    0.6201
    """

    name = "truncated_logistic"
    shapes = ("location",)
    real_shapes = ("location",)

    def cumulative_hazard(self, u: Array, location: Array) -> Array:
        return np.logaddexp(0.0, special.log_expit(-location) + log_expm1(u))

    def log_hazard(self, u: Array, location: Array) -> Array:
        return special.log_expit(u - location)

    def inverse_cumulative_hazard(self, hazard: Array, location: Array) -> Array:
        return np.logaddexp(0.0, log_expm1(hazard) - special.log_expit(-location))

    def derivatives(self, z: Array, location: Array) -> tuple[palt.Derivatives, palt.Derivatives]:
        u = np.exp(z)
        rate, rest = special.expit(u - location), special.expit(location - u)
        rise = -rate * special.expit(location) * np.expm1(-u)  # of the hazard since age 0
        slope = rate * rest
        return (
            palt.Derivatives(
                self.cumulative_hazard(u, location),
                (u * rate, -rise),
                (u * (rate + u * slope), -u * slope, rise * (rest - special.expit(-location))),
            ),
            palt.Derivatives(
                self.log_hazard(u, location) + z, (1 + u * rest, -rest), (u * (rest - u * slope), u * slope, -slope)
            ),
        )

    def starts(self, spread: Array) -> list[tuple[Any]]:
        # Far from 0, the coefficient of variation is 1.81 / location.
        return [(1.8 / spread - 0.5,), (0.6 / spread,), (-2.0,)]

    def limits(self) -> list[palt.Limit]:
        return [palt.Limit("exponential", {"location": -1}, Exponential(), log_scale_ratio=np.zeros_like)]

    def mean(self, location: Array) -> Array:
        location = np.maximum(location, -40.0)  # already exponential to rounding
        return np.logaddexp(0.0, location) / special.expit(location)
