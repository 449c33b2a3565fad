"""Derivatives of a distribution's kernel: their container, the chain rules that families share, and differences."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from palt.parameters import Array, Parameter

_STEP = 1e-4  # balances truncation against rounding in a second difference
_UNDERFLOW = -690.0  # a logarithm below this is near the end of floating point
_NARROWEST = 1e8  # d ln H / dz, beyond which a shorter step would be lost in rounding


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


def with_power(
    z: Array, power: Any, hazard: Curve, log_rate: Curve, *, sign: int = 1, factor: Any = None
) -> tuple[Derivatives, Derivatives]:
    """Add a shape that acts through w = power × z, and multiply the hazard by `factor`.

    With `sign` -1 the shape is 1 / power.
    """
    signed_z = z if sign > 0 else -z

    def chain(by_z: Any, by_zz: Any) -> tuple[Any, tuple[Any, Any, Any]]:
        mixed = by_z + z * by_zz if type(by_zz) is not float else by_z
        return signed_z * by_z, (by_zz, mixed if sign > 0 else -mixed, z * mixed)

    once = power if factor is None else factor * power
    by_z = once * hazard[1]
    by_shape, second = chain(by_z, once * power * hazard[2])
    of_hazard = Derivatives(hazard[0] if factor is None else factor * hazard[0], (by_z, by_shape), second)
    by_z = power * log_rate[1]
    by_shape, second = chain(by_z, power * power * log_rate[2] if type(log_rate[2]) is not float else 0.0)
    by_shape += sign
    return of_hazard, Derivatives(log_rate[0] + np.log(once), (by_z, by_shape), second)


def with_multiplier(hazard: Derivatives, log_rate: Derivatives) -> tuple[Derivatives, Derivatives]:
    """Add a last shape that multiplies the hazard. Both functions already include it."""

    def widen(second: tuple[Any, ...], column: Sequence[Any]) -> tuple[Any, ...]:
        entries, size = iter(second), len(column) - 1
        rows = [(*itertools.islice(entries, size - row), column[row]) for row in range(size + 1)]
        return tuple(itertools.chain(*rows))

    first = (*hazard.first, hazard.value)
    return (
        Derivatives(hazard.value, first, widen(hazard.second, first)),
        Derivatives(log_rate.value, (*log_rate.first, 1.0), widen(log_rate.second, [0.0] * len(first))),
    )


def logistic_curves(w: Array) -> tuple[Curve, Curve]:
    """ln(1 + e^w) and the logarithm of its slope, each accurate in both tails."""
    hazard = np.maximum(w, 0.0)
    log_rate = w - hazard
    odds = np.exp(log_rate - hazard)  # of the less likely outcome
    both, is_late = 1 + odds, np.greater(w, 0)
    likelier = 1 / both
    rest = np.log(both) + (1 - both + odds) * likelier  # log1p in half the time: put back what the sum rounded off
    hazard += rest
    log_rate -= rest
    failed, surviving = likelier * np.maximum(odds, is_late), likelier * np.maximum(odds, ~is_late)
    density = failed * surviving
    return (hazard, failed, density), (log_rate, surviving, -density)


def logistic_inverse(hazard: Array, power: Any) -> Array:
    """The u at which ln(1 + u^power) reaches `hazard`."""
    with np.errstate(divide="ignore"):
        return np.exp((hazard + np.log(-np.expm1(-hazard))) / power)


def by_differences(
    cumulative_hazard: Callable[..., Array],
    log_hazard: Callable[..., Array],
    z: Array,
    shapes: Sequence[Any],
    parameters: Sequence[Parameter],
) -> tuple[Derivatives, Derivatives]:
    """Central differences of ln H and ln h, which are far nearer to straight than H and h.

    H needs them in the shapes alone, since its derivative in z is the rate u h.
    """
    with np.errstate(all="ignore"):
        u = np.exp(z)
        hazard, log_h = cumulative_hazard(u, *shapes), log_hazard(u, *shapes)
        rate, steps = np.exp(log_h + z), [_STEP] * len(shapes)
        in_z = np.where(hazard > np.exp(_UNDERFLOW), _STEP / np.fmin(np.fmax(rate / hazard, 1.0), _NARROWEST), _STEP)
        moves = [_either_side(*own) for own in zip(shapes, steps, (p.positive for p in parameters), strict=True)]
        of_h = _differences(log_hazard, log_h, [u, *shapes], [_either_side(u, in_z, True), *moves], [in_z, *steps])
        of_log = _differences(lambda *at: np.log(cumulative_hazard(u, *at)), np.log(hazard), shapes, moves, steps)
        log_rate = Derivatives(np.maximum(log_h, -1e300) + z, (of_h.first[0] + 1, *of_h.first[1:]), of_h.second)
        pairs = itertools.combinations_with_replacement(of_log.first, 2)
        second = [hazard * (bend + one * other) for bend, (one, other) in zip(of_log.second, pairs, strict=True)]
        first = (rate, *(hazard * slope for slope in of_log.first))
        return Derivatives(hazard, first, (*(rate * slope for slope in log_rate.first), *second)), log_rate


def _either_side(value: Any, step: Any, is_positive: bool) -> tuple[Any, Any]:
    return (value * (factor := np.exp(step)), value / factor) if is_positive else (value + step, value - step)


def _differences(
    function: Callable[..., Array], centre: Array, point: Sequence[Any], moves: list[tuple[Any, Any]], steps: list[Any]
) -> Derivatives:
    """Those of a logarithm that is `centre` at `point`. Each variable `moves` up and down by its step."""

    def at(*chosen: int) -> list[Array]:
        return [function(*(moves[i][side] if i in chosen else x for i, x in enumerate(point))) for side in (0, 1)]

    twice, sides = 2 * centre, [at(index) for index in range(len(point))]
    first = [(up - down) / (2 * step) for (up, down), step in zip(sides, steps, strict=True)]
    bends = [up + down - twice for up, down in sides]
    second = [
        (bends[i] if i == j else (np.add(*at(i, j)) - twice - bends[i] - bends[j]) / 2) / (steps[i] * steps[j])
        for i, j in itertools.combinations_with_replacement(range(len(point)), 2)
    ]
    # Where the function has underflowed it is flat; the differences of -inf must not spoil other rows' sums.
    if np.any(vanished := centre < _UNDERFLOW):
        first, second = ([np.where(vanished & ~np.isfinite(d), 0.0, d) for d in own] for own in (first, second))
    return Derivatives(centre, tuple(first), tuple(second))


def entrywise(function: Callable[..., Any], *parts: Derivatives) -> Derivatives:
    """A `function` of the values of the `parts`, and likewise of each of their derivatives."""
    values, firsts, seconds = zip(*parts, strict=True)
    return Derivatives(function(*values), tuple(map(function, *firsts)), tuple(map(function, *seconds)))


def variables(*values: Any) -> list[Derivatives]:
    """The variables themselves, from which `composed` builds functions."""
    size = len(values)
    flat = (0.0,) * (size * (size + 1) // 2)
    return [Derivatives(value, tuple(float(i == own) for i in range(size)), flat) for own, value in enumerate(values)]


def composed(outer: Derivatives, *inner: Derivatives) -> Derivatives:
    """The chain rule, for an `outer` function whose arguments are the `inner` ones. Its `second` may be empty."""
    pairs, size = itertools.combinations_with_replacement, len(inner[0].first)
    firsts = list(zip(*(own.first for own in inner), strict=True))  # by variable, then by argument
    second = [_dot(outer.first, entries) for entries in zip(*(own.second for own in inner), strict=True)]
    if outer.second:
        bends = dict(zip(pairs(range(len(inner)), 2), outer.second, strict=True))
        rows = [[bends[min(a, b), max(a, b)] for b in range(len(inner))] for a in range(len(inner))]
        bent = [[_dot(row, own) for row in rows] for own in firsts]
        second = [_dot(firsts[i], bent[j], own) for own, (i, j) in zip(second, pairs(range(size), 2), strict=True)]
    return Derivatives(outer.value, tuple(_dot(outer.first, own) for own in firsts), tuple(second))


def _dot(left: Sequence[Any], right: Sequence[Any], total: Any = 0.0) -> Any:
    """`total` plus a sum of products. Most factors are the numbers 0 and 1, which need no pass over an array."""
    for one, other in zip(left, right, strict=True):
        if type(one) is float:
            one, other = other, one
        if type(other) is not float or (other and (type(one) is not float or one)):
            product = one if type(other) is float and other == 1 else one * other
            total = product if type(total) is float and not total else total + product
    return total


def combined(*parts: tuple[float, Derivatives]) -> Derivatives:
    """The sum of functions, each times a number."""
    weights, functions = zip(*parts, strict=True)
    return composed(Derivatives(sum(weight * own.value for weight, own in parts), weights, ()), *functions)
