"""The limits at which life gains a sharp end: the Pareto distribution, and its mirror image, the power function.

With w = power × ln u, the Pareto has S = exp(-w) from w = 0 on, and the power function F = exp(w) up to w = 0. Their
maxima lie where failures touch the end, and no derivative vanishes; at constant stress the Pareto's is a linear
programme. So the end is softened over a width, which Newton's method can follow, and the width is taken to 0.
"""

from __future__ import annotations

import functools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from palt.distributions import Derivatives, LifetimeDistribution
from palt.distributions.derivatives import Curve, logistic_curves, with_power
from palt.distributions.guesses import Guess, Lives
from palt.parameters import Array

LOWER, UPPER = -1, 1
_DEPTHS = np.arange(4.0, 34.0, 2.0)  # in ln(shape): where a family is probed on its way to a limit
_SHARP = 1e-13  # the share of lives beyond the end, at which a family is its limit to rounding
_CLEAR = 1.0  # in widths: how far inside the end a start leaves the nearest unit
_LIKE = 0.01  # how nearly a tail must be that of the limit, as a share of its power


class SharpEnd(NamedTuple):
    """How a family with two shapes becomes the Pareto (`side` is `LOWER`) or the power function (`UPPER`).

    Attributes
    ----------
    far
        (2,): its shapes, as in θ, at which it is that limit with a power of 1.
    per_power
        (2,): how those move with ln(power).
    """

    side: int
    far: Array
    per_power: Array


@functools.lru_cache(maxsize=64)
def sharp_end(family: LifetimeDistribution, index: int) -> SharpEnd | None:
    """The sharp end at ``family.limits()[index]``, if it has one. A plugin only names its limits, so each is probed."""
    limit = family.limits()[index]
    if limit.family is not None or len(family.shapes) != 2 or set(limit.runs) != set(family.shapes):
        return None
    signs = np.array([limit.runs[name] for name in family.shapes])
    is_log = np.array([shape.positive for shape in family.parameters])
    sets_power = np.array([name == list(limit.runs)[1] for name in family.shapes]) * is_log
    found = None
    for side in (LOWER, UPPER):
        for depth in _DEPTHS:
            point = signs * np.where(is_log, depth, np.exp(depth))
            beyond, power = _tail(family, point, is_log, side)
            pace = np.log(_tail(family, point + sets_power, is_log, side)[1] / power)
            if np.abs(pace) > _LIKE:
                found = SharpEnd(side, point - sets_power * np.log(power) / pace, sets_power / pace)
                if beyond < _SHARP:
                    break
        if found is not None:
            return found
    return None


def _tail(family: LifetimeDistribution, point: Array, is_log: Array, side: int) -> tuple[float, float]:
    """The share of lives beyond the end, and the power; NaN unless the tail is that of the limit."""
    with np.errstate(all="ignore"):
        hazard = family.cumulative_hazard(np.exp(-side * np.arange(3.0)), *np.where(is_log, np.exp(point), point))
        beyond, one, two = hazard if side == LOWER else -np.log(-np.expm1(-hazard))
        is_like = max(beyond, abs(two - 2 * one)) < _LIKE * (two - one) < np.inf
    return (beyond, two - one) if is_like else (np.nan, np.nan)


@dataclass(frozen=True)
class Softened(LifetimeDistribution):
    """The limit on one `side`, with its end spread over a `width` in w and moved inwards by a `margin`.

    A failure beyond the end pays a penalty, which for so many `units` keeps it within a few widths. All is a function
    of w / width, so the maximum and its place are straight in the width, once that is small.
    """

    name = "softened"
    shapes = ("(power)",)
    log_concave = True

    side: int
    width: float
    units: float
    margin: float

    def derivatives(self, z: Array, power: Array) -> tuple[Derivatives, Derivatives]:
        inside = (-self.side * power * z - self.margin) / self.width
        (beyond, slope, bend), _ = logistic_curves(-inside)
        penalty = (
            self.units * self.width * beyond**2 / 2,
            self.units * beyond * slope * self.side,
            self.units * (slope**2 + beyond * bend) / self.width,
        )
        hazard, log_rate = self._pareto(inside) if self.side == LOWER else self._power_function(inside)
        return with_power(
            z, power, hazard, (log_rate[0] - penalty[0], log_rate[1] - penalty[1], log_rate[2] - penalty[2])
        )

    def _pareto(self, inside: Array) -> tuple[Curve, Curve]:
        (depth, slope, bend), _ = logistic_curves(inside)
        return (self.width * depth, slope, bend / self.width), (0.0, 0.0, 0.0)

    def _power_function(self, inside: Array) -> tuple[Curve, Curve]:
        """F = exp(-s), with s the softened depth inside the end. H stays finite beyond it."""
        (depth, slope, bend), (log_slope, rest, _) = logistic_curves(inside)
        log_depth, s = np.where(inside < -30, inside, np.log(depth)), self.width * depth
        hazard = -log_depth - np.log(self.width * special.exprel(-s))
        rate = np.exp(log_slope - log_depth) / (self.width * special.exprel(s))
        rise = rate * (rate + slope - rest / self.width)
        return (hazard, rate, rise), (hazard - s, rate + slope, rise - bend / self.width)

    def cumulative_hazard(self, u: Array, power: Array) -> Array:
        return self.derivatives(np.log(u), power)[0].value

    def log_hazard(self, u: Array, power: Array) -> Array:
        return self.derivatives(np.log(u), power)[1].value - np.log(u)

    def inverse_cumulative_hazard(self, hazard: Array, power: Array) -> Array:
        return np.exp((hazard if self.side == LOWER else np.log(-np.expm1(-hazard))) / power)

    def guesses_around(self, lives: Lives, fixed: Mapping[str, float]) -> Iterator[Guess]:
        """The end lies just beyond the first failure, or the last unit. The Pareto's power then has a closed form."""
        z, failed, total = -self.side * lives.z, lives.failed, lives.total
        end = np.where((failed if self.side == LOWER else total) > 0, z, np.inf).min(axis=1, keepdims=True)
        depth = (total * np.maximum(z - end, 0.0)).sum(axis=1, keepdims=True) / failed.sum(axis=1, keepdims=True)
        depth = np.where(depth > 0, depth, 1.0)
        yield Guess(-self.side * (end - _CLEAR * self.width * depth), [1 / depth])
