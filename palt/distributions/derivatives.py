"""Derivatives of a distribution's kernel: their container, the chain rules that families share, and differences."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from palt.parameters import Array, Parameter

_STEP = 1e-4  # balances truncation against rounding in a second difference


class Derivatives(NamedTuple):
    """A function of (z, shapes) with its derivatives. Each entry is a number or an array that broadcasts.

    Attributes
    ----------
    value
        The function itself.
    first
        One entry per variable.
    second
        The upper triangle of the Hessian, row by row: for one shape s, (zz, zs, ss).
    """

    value: Any
    first: tuple[Any, ...]
    second: tuple[Any, ...]


Curve = tuple[Any, Any, Any]
"""A function of one variable w, and its first two derivatives."""


def with_power(w: Array, power: Any, hazard: Curve, log_rate: Curve, sign: int = 1) -> tuple[Derivatives, Derivatives]:
    """Add a shape that acts through w = power × z. With `sign` -1 the shape is 1 / power."""
    signed_w = w if sign > 0 else -w

    def chain(curve: Curve, constant: Any) -> Derivatives:
        value, slope, bend = curve
        by_z, by_shape = power * slope, signed_w * slope
        if type(bend) is float and not bend:
            second = (0.0, by_z if sign > 0 else -by_z, w * slope if sign < 0 else by_shape)
        else:
            mixed = w * bend
            mixed += slope
            second = (power * power * bend, (power if sign > 0 else -power) * mixed, w * mixed)
        if constant is not None:
            value, by_shape = value + constant, by_shape + sign
        return Derivatives(value, (by_z, by_shape), second)

    return chain(hazard, None), chain(log_rate, np.log(power))


def with_multiplier(factor: Any, hazard: Derivatives, log_rate: Derivatives) -> tuple[Derivatives, Derivatives]:
    """Add a last shape that multiplies the hazard. `hazard` already includes it; `log_rate` does not."""

    def widen(second: tuple[Any, ...], column: Sequence[Any]) -> tuple[Any, ...]:
        entries, size = iter(second), len(column) - 1
        rows = [(*itertools.islice(entries, size - row), column[row]) for row in range(size + 1)]
        return tuple(itertools.chain(*rows))

    first = (*hazard.first, hazard.value)
    return (
        Derivatives(hazard.value, first, widen(hazard.second, first)),
        Derivatives(
            log_rate.value + np.log(factor), (*log_rate.first, 1.0), widen(log_rate.second, [0.0] * len(first))
        ),
    )


def logistic_curves(w: Array, factor: Any = None) -> tuple[Curve, Curve]:
    """factor × ln(1 + e^w), and the log slope of ln(1 + e^w), each accurate in both tails."""
    above = np.maximum(w, 0.0)
    below = w - above
    rest = np.log1p(np.exp(below - above))
    hazard, log_rate = above + rest, below - rest
    failed, surviving = np.exp(log_rate), np.exp(-hazard)
    density = failed * surviving
    curve = (hazard, failed, density) if factor is None else (factor * hazard, factor * failed, factor * density)
    return curve, (log_rate, surviving, -density)


def by_differences(
    cumulative_hazard: Callable[..., Array],
    log_hazard: Callable[..., Array],
    z: Array,
    shapes: Sequence[Any],
    parameters: Sequence[Parameter],
) -> tuple[Derivatives, Derivatives]:
    """Central differences of ln H and ln h, which are far nearer to straight than H and h."""
    size = 1 + len(shapes)
    u = np.exp(z)
    steps: list[Any] = [_STEP] * size

    def at(*variables: int, sign: int = 0) -> Array:
        point = [u, *shapes]
        for index in variables:
            is_positive, step = index == 0 or parameters[index - 1].positive, sign * steps[index]
            point[index] = point[index] * np.exp(step) if is_positive else point[index] + step
        both = np.empty((2, *np.broadcast_shapes(*map(np.shape, point))))
        both[0], both[1] = np.log(cumulative_hazard(*point)), log_hazard(*point)
        return both

    with np.errstate(all="ignore"):
        centre = at()
        twice = 2 * centre
        # A narrow distribution needs a shorter step in z; d ln H / dz measures how narrow.
        steps[0] = _STEP / np.fmin(np.fmax(np.exp(centre[1] + z - centre[0]), 1.0), 1e8)
        if (vanished := centre < -690).any():
            steps[0] = np.where(vanished[0], _STEP, steps[0])
        first, bend, second = [], [], []
        for index in range(size):
            up, down = at(index, sign=1), at(index, sign=-1)
            first.append((up - down) / (2 * steps[index]))
            bend.append(up + down - twice)
        pairs = list(itertools.combinations_with_replacement(range(size), 2))
        for i, j in pairs:
            if i == j:
                second.append(bend[i] / (steps[i] * steps[i]))
            else:
                diagonal = at(i, j, sign=1) + at(i, j, sign=-1) - twice
                second.append((diagonal - bend[i] - bend[j]) / (2 * steps[i] * steps[j]))

        # Where H or h has underflowed it is flat; the differences of -inf must not spoil other rows' sums.
        if vanished.any():
            for entry in (*first, *second):
                entry[vanished & ~np.isfinite(entry)] = 0.0
            centre[1] = np.maximum(centre[1], -1e300)
        hazard = np.exp(centre[0])
        return (
            Derivatives(
                hazard,
                tuple(hazard * entry[0] for entry in first),
                tuple(
                    hazard * (entry[0] + first[i][0] * first[j][0]) for entry, (i, j) in zip(second, pairs, strict=True)
                ),
            ),
            Derivatives(
                centre[1] + z,
                (first[0][1] + 1, *(entry[1] for entry in first[1:])),
                tuple(entry[1] for entry in second),
            ),
        )
