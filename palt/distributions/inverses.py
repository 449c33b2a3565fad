"""Inverting a cumulative hazard numerically: by Newton's method, and at very many points from a table."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from palt.parameters import LOG_RANGE, Array

_SOLVED = 1e-11  # a last step in ln(life)
_INTERVALS, _POINTS = 512, 8  # evenly spaced in ln H, and knots about each: smooth families then come within rounding
_AROUND = np.arange(_POINTS) - (_POINTS - 1) / 2  # those knots, from the middle of their interval
_FROM_VALUES = np.linalg.inv(np.vander(_AROUND, increasing=True))
_AGREES = 1e-12  # in ln(life), midway between knots
WORTH_A_TABLE = 16 * _INTERVALS


def by_newton(family: Any, hazard: Array, shapes: Sequence[Any], within: float = _SOLVED) -> Array:
    """The u at which a family's H reaches `hazard`. Steps in ln u stay inside a bracket, until all are `within`."""
    size = np.broadcast_shapes(np.shape(hazard), *map(np.shape, shapes))
    low, high, z = np.full(size, -LOG_RANGE), np.full(size, LOG_RANGE), np.zeros(size)
    with np.errstate(all="ignore"):
        target, moved = np.log(hazard), high - low
        for _ in range(120):
            u = np.exp(z)
            reached = np.log(family.cumulative_hazard(u, *shapes))
            miss = reached - target
            below = (miss < 0) | (np.isnan(miss) & (z < 0))
            low, high = np.where(below, z, low), np.where(below, high, z)
            step = -miss * np.exp(reached - z - family.log_hazard(u, *shapes))
            is_open = np.maximum(high, -low) == LOG_RANGE  # bisecting would throw away all that is known
            sound = (z + step >= low) & (z + step <= high) & (is_open | (np.abs(step) <= 0.7 * moved + 1e-9))
            step = np.where(sound, step, (low + high) / 2 - z)
            z, moved = z + step, np.abs(step)
            # Beside a sharp end the steps are short, though the target is far.
            if not ((moved > within) | ((np.abs(miss) > 1) & (high - low > _SOLVED) & np.isfinite(target))).any():
                break
    u = np.where(z > LOG_RANGE - 1, np.inf, np.where(z < 1 - LOG_RANGE, 0.0, np.exp(z)))
    return np.where(hazard == np.inf, np.inf, np.where(hazard == 0, 0.0, u))


def tabulated(inverse: Callable[..., Array]) -> Callable[..., Array]:
    """Speed up an `inverse_cumulative_hazard` where all points share their shapes."""

    @functools.wraps(inverse)
    def faster(family: Any, hazard: Array, *shapes: Any, **named: Any) -> Array:
        if np.size(hazard) < WORTH_A_TABLE or any(np.size(s) > 1 or np.ndim(s) > np.ndim(hazard) for s in shapes):
            return inverse(family, hazard, *shapes, **named)
        return from_table(lambda own: inverse(family, own, *map(np.ravel, shapes), **named), np.asarray(hazard))

    return faster


def from_table(inverse: Callable[[Array], Array], hazard: Array) -> Array:
    """The `inverse`, which takes a vector, by a polynomial through the nearest knots wherever that proves as good."""
    with np.errstate(all="ignore"):
        x = np.log(hazard)
        width = np.ptp(x) / _INTERVALS
        grid = x.min() + width * np.arange(_AROUND[0] + 0.5, _INTERVALS + _AROUND[-1] + 1, 0.5)  # knots and middles
        if not (np.diff(grid) > 0).all() or not np.isfinite(values := np.log(inverse(np.exp(grid)))).all():
            return inverse(hazard.ravel()).reshape(x.shape)
    middles = values[_POINTS - 1 : 1 - _POINTS : 2]
    terms = _FROM_VALUES @ (sliding_window_view(values[::2], _POINTS).T - middles)
    place = (x - x.min()) / width
    interval = place.astype(int)
    place -= interval + 0.5
    found = terms[-1].take(interval)
    for term in (*terms[-2:0:-1], terms[0] + middles):
        found *= place
        found += term.take(interval)
    found, is_off = np.exp(found), np.abs(terms[0]) > _AGREES
    if is_off.any():  # about a kink; the neighbouring intervals are not trusted either
        doubted = np.convolve(is_off, np.ones(3), "same")[interval] > 0
        found[doubted] = inverse(hazard[doubted])
    return found
