"""The gamma distribution."""

from __future__ import annotations

import numpy as np
from scipy import special

from palt.distributions.base import LifetimeDistribution
from palt.distributions.derivatives import Derivatives
from palt.distributions.inverses import tabulated
from palt.parameters import Array


class Gamma(LifetimeDistribution):
    """S(u) = Q(shape, u), the regularised upper incomplete gamma function."""

    name = "gamma"
    shapes = ("shape",)

    def cumulative_hazard(self, u: Array, shape: Array) -> Array:
        u, shape = np.broadcast_arrays(np.asarray(u, dtype=float), shape)
        hazard = np.empty(u.shape)
        early = u < shape
        hazard[early] = -np.log1p(-special.gammainc(shape[early], u[early]))
        with np.errstate(divide="ignore"):
            hazard[~early] = -np.log(special.gammaincc(shape[~early], u[~early]))
        far = (hazard > 600) & np.isfinite(u)
        if far.any():
            hazard[far] = _far_tail(u[far], shape[far])
        return hazard

    def log_hazard(self, u: Array, shape: Array) -> Array:
        return special.xlogy(shape - 1, u) - u - special.gammaln(shape) + self.cumulative_hazard(u, shape)

    @tabulated
    def inverse_cumulative_hazard(self, hazard: Array, shape: Array) -> Array:
        hazard, shape = np.broadcast_arrays(np.asarray(hazard, dtype=float), shape)
        u = np.empty(hazard.shape)
        early, far = hazard < 0.7, (hazard > 600) & np.isfinite(hazard)
        u[early] = special.gammaincinv(shape[early], -np.expm1(-hazard[early]))
        u[~early] = special.gammainccinv(shape[~early], np.exp(-hazard[~early]))
        if far.any():
            u[far] = super().inverse_cumulative_hazard(hazard[far], shape[far])
        return u

    def derivatives(self, z: Array, shape: Array) -> tuple[Derivatives, Derivatives]:
        u = np.exp(z)
        hazard = self.cumulative_hazard(u, shape)
        # Q has no closed derivative in its shape, so ln H gets a five-point rule. Its error cancels from a
        # failure's log density, and only survivors see it.
        step = 2e-3 / np.sqrt(1 + shape)
        with np.errstate(all="ignore"):
            a, b, c, d = (np.log(self.cumulative_hazard(u, shape * np.exp(i * step)) / hazard) for i in (-2, -1, 1, 2))
            slope, bend = (a - d + 8 * (c - b)) / (12 * step), (16 * (b + c) - a - d) / (12 * step * step)
            by_s = np.where(hazard > 1e-280, hazard * slope, 0.0)
            by_ss = np.where(hazard > 1e-280, hazard * (bend + slope * slope), 0.0)
        log_density, (density_z, density_s), (density_zz, density_zs, density_ss) = _density(z, shape)
        rate = np.exp(log_density + hazard)
        rate_z, rate_s = density_z + rate, density_s + by_s
        by_zz, by_zs = rate * rate_z, rate * rate_s
        return (
            Derivatives(hazard, (rate, by_s), (by_zz, by_zs, by_ss)),
            Derivatives(
                log_density + hazard, (rate_z, rate_s), (density_zz + by_zz, density_zs + by_zs, density_ss + by_ss)
            ),
        )

    def density_derivatives(self, z: Array, shape: Array) -> Derivatives:
        return _density(z, shape)

    def starts(self, spread: Array) -> list[tuple[Array]]:
        return [(0.5 / spread + 0.8 / spread**2,)]

    def mean(self, shape: Array) -> Array:
        return 1.0 * np.asarray(shape)


def _density(z: Array, shape: Array) -> Derivatives:
    u, by_s = np.exp(z), shape * (z - special.digamma(shape))
    second = (-u, shape, by_s - shape * shape * special.zeta(2, shape))
    return Derivatives(shape * z - u - special.gammaln(shape), (shape - u, by_s), second)


def _far_tail(u: Array, shape: Array) -> Array:
    """-ln Q where Q underflows, from Legendre's continued fraction, which needs few terms that far out."""
    fraction = np.zeros(u.shape)
    for term in range(30, 0, -1):
        fraction = term * (term - shape) / (u + 2 * term + 1 - shape - fraction)
    return u - shape * np.log(u) + special.gammaln(shape) + np.log(u + 1 - shape - fraction)
