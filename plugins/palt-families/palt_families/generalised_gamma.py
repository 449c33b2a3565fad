"""The generalised gamma distribution, in Prentice's form.

ln life = ln scale + sigma × W. With k = 1 / q², the variable k × exp(q W) is gamma with shape k, and as q goes
to 0, W becomes standard normal. The density of W is one smooth formula through q = 0. Its tails come from the
incomplete gamma function where that is accurate, and otherwise from integrating the density.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import special

import palt
from palt_families._tails import Array, complement

_NEAR_NORMAL = 0.03  # under this |q|, k is too large for the incomplete gamma function to keep its digits
_FAR = 300.0  # -ln(density) beyond which a tail is integrated, well before it underflows
_DROP = 42.0  # an integral stops where the density has fallen by about e to this power
_NODES, _WEIGHTS = special.roots_sh_legendre(32)
_REMAINDER = 1 / special.factorial(np.arange(13, 1, -1))
_STIRLING = (1 / 1188, -1 / 1680, 1 / 1260, -1 / 360, 1 / 12)


class GeneralisedGamma(palt.LifetimeDistribution):
    """Prentice's form: lognormal at q = 0, Weibull at q = 1, gamma at q = sigma, inverse Weibull at q = -1.

    The Weibull's shape is 1 / sigma. As q runs to either infinity, with sigma × q held, life gains a sharp edge.

    Examples
    --------
    >>> round(float(GeneralisedGamma().cumulative_hazard(3.0, 0.5, 1.0)), 9)
    9.0
    """

    name = "generalised_gamma"
    shapes = ("sigma", "q")
    real_shapes = ("q",)

    def cumulative_hazard(self, u: Array, sigma: Array, q: Array) -> Array:
        with np.errstate(all="ignore"):
            return _hazards(np.log(u) / sigma, q)[0]

    def log_hazard(self, u: Array, sigma: Array, q: Array) -> Array:
        with np.errstate(all="ignore"):
            return _hazards(np.log(u) / sigma, q)[1] - np.log(sigma) - np.log(u)

    def inverse_cumulative_hazard(self, hazard: Array, sigma: Array, q: Array) -> Array:
        hazard, sigma, q = np.broadcast_arrays(np.asarray(hazard, dtype=float), sigma, q)
        with np.errstate(all="ignore"):
            k, early = 1 / np.square(q), hazard < 0.7
            tail, x = np.where(early, -np.expm1(-hazard), np.exp(-hazard)), np.zeros(hazard.shape)
            direct = (np.abs(q) >= _NEAR_NORMAL) & (tail > 1e-100)
            lower, upper = direct & (early == (q > 0)), direct & (early != (q > 0))
            # Near 0 the gamma's distribution function is x^k / Γ(k + 1), whose inverse cannot underflow in logarithms.
            log_x = np.array((np.where(q > 0, np.log(-np.expm1(-hazard)), -hazard) + special.gammaln(k + 1)) / k)
            tiny = (np.abs(q) >= _NEAR_NORMAL) & (log_x < -40)
            lower, upper = lower & ~tiny, upper & ~tiny
            x[lower] = special.gammaincinv(k[lower], tail[lower])
            x[upper] = special.gammainccinv(k[upper], tail[upper])
            u = np.array(np.exp(sigma * (np.where(tiny, log_x, np.log(x)) - np.log(k)) / q))
        if (rest := ~(tiny | (x > 1e-290))).any():
            u[rest] = super().inverse_cumulative_hazard(hazard[rest], sigma[rest], q[rest])
        return u

    def derivatives(self, z: Array, sigma: Array, q: Array) -> tuple[palt.Derivatives, palt.Derivatives]:
        # z and sigma act through w alone, where all is in closed form. Only q needs differences, which makes five
        # passes through the incomplete gamma function where the default makes 26.
        with np.errstate(all="ignore"):
            w = z / sigma
            y = q * w
            qs = q + np.multiply.outer(np.arange(-2.0, 3.0), step := _step(w, q))
            hazards, log_rates = _hazards(w, qs)
            hazard, log_rate, rate = hazards[2], log_rates[2], np.exp(log_rates[2])
            slope, bend = (np.where(hazard > 1e-250, d, 0.0) for d in _differences(np.log(hazards / hazard), step))
            rate_q, rate_qq = _differences(log_rates - log_rate, step)
            rate_w = rate - w * special.exprel(y)
            rate_ww, rate_wq = rate * rate_w - np.exp(y), rate * rate_q - w * w * (special.exprel(y) - _remainder(y))

            by_qq = hazard * (bend + slope * slope)
            return (
                _chain(w, sigma, 0.0, hazard, (rate, hazard * slope), (rate * rate_w, rate * rate_q, by_qq)),
                _chain(w, sigma, 1.0, log_rate, (rate_w, rate_q), (rate_ww, rate_wq, rate_qq)),
            )

    def density_derivatives(self, z: Array, sigma: Array, q: Array) -> palt.Derivatives:
        # A failure needs no incomplete gamma function at all.
        with np.errstate(all="ignore"):
            w = z / sigma
            y, qs = q * w, q + np.multiply.outer(np.arange(-2.0, 3.0), step := _step(w, q))
            logs = -np.log(2 * np.pi) / 2 - _stirling(qs) - w * w * _remainder(qs * w)
            (by_q, by_qq), growth = _differences(logs - logs[2], step), special.exprel(y)
            second = (-np.exp(y), -w * w * (growth - _remainder(y)), by_qq)
            return _chain(w, sigma, 1.0, logs[2], (-w * growth, by_q), second)

    def starts(self, spread: Array) -> list[tuple[Any, float]]:
        # The last two look for the edges, where the likelihood of a small sample is often higher than at its peak.
        return [(spread, 0.5), (spread, -0.7), (spread / 4, 4.0), (spread / 4, -4.0)]

    def limits(self) -> list[palt.Limit]:
        return [palt.Limit("power function", {"q": 1, "sigma": -1}), palt.Limit("Pareto", {"q": -1, "sigma": -1})]

    def spread(self, sigma: Array, q: Array) -> Array:
        return sigma

    def mean(self, sigma: Array, q: Array) -> Array:
        # The ratio of two gamma functions, each written with Stirling's remainder so that q may be 0.
        exists = sigma * q > -1
        y = np.log1p(np.where(exists, sigma * q, 0.0))
        square = np.square(sigma / special.exprel(y))
        log_mean = square * np.exp(y) * _remainder(-y) - y / 2 + _stirling(q * np.exp(-y / 2)) - _stirling(q)
        return np.where(exists, np.exp(log_mean), np.inf)


def _hazards(w: Array, q: Array) -> tuple[Array, Array]:
    """The cumulative hazard and the log hazard of W."""
    log_peak = -np.log(2 * np.pi) / 2 - _stirling(q)
    w, q = np.broadcast_arrays(np.asarray(w, dtype=float), q)
    y = q * w
    fall = np.where(np.isinf(w), np.inf, w * w * _remainder(y))
    log_density = log_peak - fall

    # `depth` is -ln of one tail, the upper where `is_upper`. It is the smaller tail, or as good as.
    depth, is_upper = np.empty(w.shape), np.array(w > 0)
    integrated = (np.abs(q) < _NEAR_NORMAL) | (fall > _FAR) | (y < -40)
    if (direct := ~integrated).any():
        k = 1 / np.square(q[direct])
        x = k * np.exp(y[direct])
        tail = special.gammainc(k, x)
        other = tail > 0.9
        tail[other] = special.gammaincc(k[other], x[other])
        depth[direct], is_upper[direct] = -np.log(tail), other == (q[direct] > 0)
    log_width = np.zeros(w.shape)
    if integrated.any():
        # Far enough to either side, the density falls exponentially over all the range that matters.
        log_width[...] = np.log(np.abs(q)) - np.maximum(y, 0.0)
        curved = integrated & (np.abs(y) <= 40 + 2 * np.log1p(np.abs(q)) * (y > 0))
        log_width[curved] = _log_width(w[curved], q[curved])
        depth[integrated] = np.where(fall == np.inf, np.inf, -log_density - log_width)[integrated]
    hazard = np.where(is_upper, depth, complement(depth))
    return hazard, np.where(integrated & is_upper, -log_width, log_density + hazard)


def _chain(w: Array, sigma: Array, less: float, value: Array, first: Any, second: Any) -> palt.Derivatives:
    """From a function of w and q to one of z, ln sigma and q, from which `less` times ln sigma is taken."""
    (d_w, d_q), (d_ww, d_wq, d_qq) = first, second
    mixed = d_w + w * d_ww
    bends = (d_ww / sigma**2, -mixed / sigma, d_wq / sigma, w * mixed, -w * d_wq, d_qq)
    return palt.Derivatives(value - less * np.log(sigma), (d_w / sigma, -less - w * d_w, d_q), bends)


def _step(w: Array, q: Array) -> Array:
    """For differences in q."""
    return 4e-3 / (1 / (1 + np.abs(q)) + np.abs(w) / (1 + np.minimum(q * w, 0.0) ** 2))


def _differences(values: Array, step: Array) -> tuple[Array, Array]:
    """The first and second derivatives, from five evenly spaced values of which the middle one is 0."""
    a, b, _, c, d = values
    return (a - d + 8 * (c - b)) / (12 * step), (16 * (b + c) - a - d) / (12 * step * step)


def _log_width(w: Array, q: Array) -> Array:
    """ln(tail / density) at w, for the tail that leads away from the mode, 0."""
    y, outward = q * w, np.where(w > 0, q, -q)
    slope, curvature = np.abs(w) * special.exprel(y), np.exp(y)
    length = 2 * _DROP / (slope + np.hypot(slope, np.sqrt(2 * _DROP * curvature)))
    s = length[:, None] * _NODES
    fall = slope[:, None] * s + curvature[:, None] * s * s * _remainder(outward[:, None] * s)
    return np.log(length * (np.exp(-fall) @ _WEIGHTS))


def _remainder(y: Array) -> Array:
    """(e^y - 1 - y) / y², by its series where the subtraction would cancel."""
    small = np.abs(y) < 0.3
    large = np.where(small, 1.0, y)
    return np.where(small, np.polyval(_REMAINDER, y), (np.expm1(large) - large) / (large * large))


def _stirling(q: Array) -> Array:
    """ln Γ(k) less Stirling's formula, at k = 1 / q²."""
    square = np.square(q)
    k = 1 / np.maximum(square, 0.05)
    exact = special.gammaln(k) - (k - 0.5) * np.log(k) + k - np.log(2 * np.pi) / 2
    return np.where(square < 0.05, square * np.polyval(_STIRLING, square * square), exact)
