"""Exponentiated Weibull distributions with a known power: the generalised exponential and Rayleigh."""

from __future__ import annotations

from typing import Any, ClassVar

import numpy as np
from scipy import special

import palt
from palt_families._tails import Array, complement_of_log, log_complement, log_share


class _Exponentiated(palt.LifetimeDistribution):
    """F(u) = (1 - exp(-u^power))^shape. Everything goes through ln(-ln F), which is finite in both tails."""

    shapes = ("shape",)
    power: ClassVar[float]

    def cumulative_hazard(self, u: Array, shape: Array) -> Array:
        return complement_of_log(np.log(shape) + self._log_log(u))

    def log_hazard(self, u: Array, shape: Array) -> Array:
        # h = (x / (e^x - 1)) × -d ln x / du, for x = -ln F. Far out the last factor is that of the Weibull.
        z, log_log = np.log(u), self._log_log(u)
        log_base = self.power * z
        correction = np.where(log_base > 3.7, 0.0, log_share(log_base) - log_base - log_log)
        return np.log(self.power) + log_base - z + correction + log_share(np.log(shape) + log_log)

    def inverse_cumulative_hazard(self, hazard: Array, shape: Array) -> Array:
        log_log = log_complement(hazard) - np.log(shape)
        early = np.exp(-np.exp(np.minimum(log_log, 700.0)) / self.power)  # u may exist where u^power underflows
        return np.where(log_log > 3.7, early, complement_of_log(log_log) ** (1 / self.power))

    def starts(self, spread: Array) -> list[tuple[Any]]:
        # ln life has a deviation of about 1 / shape for a small shape, and 1.28 / ln(shape) for a large one.
        narrowness = 1 / (self.power * spread)
        log_shape = np.minimum(np.log(narrowness) + 0.9 * narrowness * narrowness / (1 + narrowness), 600.0)
        return [(np.exp(log_shape),), (np.exp(log_shape / 3 - 1),)]

    def _log_log(self, u: Array) -> Array:
        """ln(-ln F) at shape 1."""
        log_base = special.xlogy(self.power, u)
        tiny = log_base < -40
        return np.where(tiny, np.log(-np.minimum(log_base, -40.0)), log_complement(u**self.power))


class GeneralisedExponential(_Exponentiated):
    """F(u) = (1 - e^-u)^shape. With shape 1 it is exponential.

    Examples
    --------
    >>> round(float(GeneralisedExponential().mean(2.0)), 4)
    1.5
    """

    name = "generalised_exponential"
    power = 1.0

    def mean(self, shape: Array) -> Array:
        return special.digamma(shape + 1) + np.euler_gamma


class GeneralisedRayleigh(_Exponentiated):
    """F(u) = (1 - exp(-u²))^shape: Burr type X. With shape 1 it is Rayleigh, whose scale is smaller by √2.

    Examples
    --------
    >>> round(float(GeneralisedRayleigh().cumulative_hazard(3.0, 1.0)), 4)
    9.0
    """

    name = "generalised_rayleigh"
    power = 2.0
