"""A slow inverse at very many points, as a simulation needs it, read from a table."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from palt.parameters import Array

_KNOTS, _DEGREE = 512, 7  # evenly spaced in ln H: enough for smooth families to come within rounding
_AGREES = 1e-12  # in ln(life), midway between knots
WORTH_A_TABLE = 16 * _KNOTS


def tabulated(inverse: Callable[..., Array]) -> Callable[..., Array]:
    """Speed up an `inverse_cumulative_hazard` where all points share their shapes."""

    @functools.wraps(inverse)
    def faster(family: Any, hazard: Array, *shapes: Any, **named: Any) -> Array:
        if np.size(hazard) < WORTH_A_TABLE or any(np.size(s) > 1 or np.ndim(s) > np.ndim(hazard) for s in shapes):
            return inverse(family, hazard, *shapes, **named)
        return from_table(lambda own: inverse(family, own, *map(np.ravel, shapes), **named), np.asarray(hazard))

    return faster


def from_table(inverse: Callable[[Array], Array], hazard: Array) -> Array:
    """The `inverse`, which takes a vector, by a spline wherever that proves as good, and itself elsewhere."""
    from scipy import interpolate  # slow to import, and few fits need it

    with np.errstate(all="ignore"):
        x = np.log(hazard)
        grid = np.linspace(x.min(), x.max(), 2 * _KNOTS - 1)
        if not (np.diff(grid) > 0).all() or not np.isfinite(values := np.log(inverse(np.exp(grid)))).all():
            return inverse(hazard.ravel()).reshape(x.shape)
    spline = interpolate.PPoly.from_spline(interpolate.make_interp_spline(grid[::2], values[::2], _DEGREE))
    found, is_off = np.exp(spline(x)), np.abs(spline(grid[1::2]) - values[1::2]) > _AGREES
    if is_off.any():  # about a kink; the neighbouring intervals are not trusted either
        doubted = np.convolve(is_off, np.ones(3), "same")[np.searchsorted(grid[2:-1:2], x)] > 0
        found[doubted] = inverse(hazard[doubted])
    return found
