"""Damped Newton ascent over a batch. Rows drop out as they finish.

Each round proposes Newton's step, retires the rows that have finished, cuts the step to a trust radius, and keeps it
if it gains. Steps are in θ, where 1 is a factor of e in a life or a shape; gains are in log-likelihood.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, fields
from enum import IntEnum
from typing import NamedTuple, TypeVar

import numpy as np

from palt.engine.linalg import congruent, eliminate, gather
from palt.engine.solver.outwards import Outwards
from palt.engine.terms import Evaluation
from palt.parameters import Array

Objective = Callable[[Array, Array], Evaluation]

# A single small fit spends its time calling NumPy, and these cost half as much as the array methods.
_some, _total, _least, _most = np.count_nonzero, np.add.reduce, np.minimum.reduce, np.maximum.reduce


class _Small(NamedTuple):
    """A Newton step is small if it promises less than `promise` and is shorter than `length`.

    On a ridge the promised gain vanishes while the step stays long, so a peak needs both to vanish.
    """

    promise: float
    length: float


_AT_PEAK = _Small(1e-9, 1e-6)  # taking this last step leaves an error near rounding
_NEAR_PEAK = _Small(1e-5, 2e-4)  # convergence is quadratic, so the step after this would be `_AT_PEAK`
_IN_ROUNDING = _Small(1e-8, 1e-3)  # as near as noisy derivatives come, once steps have stopped gaining
_SURE_STEP = 3e-3  # a step this short gains what it promises, even in a narrow valley
_SAME_ERRORS = 5e-3  # times the weakest curvature over the strongest: a shorter step moves no standard error by 0.1%
_CLEAR = 1e3  # times the floor: a curvature that is surely not noise
_PIVOT_ROUNDING = 1e-13  # the share of a diagonal entry that elimination leaves as rounding
_GAIN_ROUNDING, _VALUE_ROUNDING = 1e-10, 1e-14  # a smaller gain, plus this share of the value, is no gain
_TRUSTED_PROMISE, _EXCUSED_LOSS = 1e-7, 1e-6  # so near a peak, the derivatives know better than the value
_IDLE_AT_PEAK, _IDLE_ON_FLAT = 2, 4  # steps in a row without gain, after which rounding or flatness is the reason
_FIRST_RADIUS, _LONGEST_RADIUS = 2.0, 4.0  # beyond a factor of e⁴, a quadratic says little
_LEAST_RADIUS = 1e-13  # steps this short no longer change θ
_USUAL_STEPS = 6  # nearly every fit has ended by then, so the fence is not worked out before, unless steps are long
_LONG_WALK, _SHARE_OF_THETA = 8, 1 / 8  # after so many steps, a radius may be this share of a θ that has grown large
_WALL, _FIRST_STRIDE = 1e4, 3  # a promise that only an exponential wall makes, and the step from which it is believed
_RIDGE, _AS_FORESEEN, _ALONG_RIDGE = 0.1, 0.02, 4.0  # a promise; the share of it that a peak ahead would spoil; steps
_SHORT = 0.05  # a shorter step is closing in on a peak
_LEAST_CURVATURE = 1e-14  # keeps a level axis from dividing by 0


class End(IntEnum):
    """How an ascent ended."""

    PEAK = 0  # a negative definite Hessian, and a Newton step of nothing
    FLAT = 1  # no more gain, but no peak either
    MOVING = 2  # still climbing at the fence, or after the last iteration
    STUCK = 3  # no step helps, or the start is impossible
    ARRIVED = 4  # the caller has seen enough


@dataclass
class Ascent:
    """Where each ascent of a batch ended."""

    theta: Array
    value: Array
    hessian: Array
    end: Array
    iterations: Array

    def take(self, rows: Array) -> Ascent:
        """Some of the ascents."""
        return Ascent(*(getattr(self, field.name)[rows] for field in fields(self)))

    def put(self, rows: Array, other: Ascent) -> None:
        """Overwrite some of the ascents."""
        for field in fields(self):
            getattr(self, field.name)[rows] = getattr(other, field.name)


class Walk(NamedTuple):
    """The ascents that are still going: their `rows` in the result, and how many steps each has been `idle`."""

    rows: Array
    samples: Array
    theta: Array
    value: Array
    gradient: Array
    hessian: Array
    radius: Array
    idle: Array


class Step(NamedTuple):
    """Newton's `move` along the basis. `promise` is twice the gain that it would make on a quadratic."""

    slope: Array
    curvature: Array
    pivots: Array
    weakest: Array
    concave: Array
    move: Array
    promise: Array
    length: Array

    def is_small(self, small: _Small) -> Array:
        return (self.promise < small.promise) & (self.length < small.length)


def maximise(
    objective: Objective,
    start: Array,
    samples: Array,
    basis: Array,
    *,
    floor: float = 1e-9,
    fence: Callable[[], tuple[Array, Array]] | None = None,
    iterations: int = 60,
    hasty: bool = False,
    enough: float = 0.0,
    longest: float = _LONGEST_RADIUS,
    until: Callable[[Walk, Step], Array] | None = None,
    outwards: Outwards | None = None,
) -> Ascent:
    """Climb from ``start[i]`` on sample ``samples[i]``, moving only along the rows of `basis`.

    A curvature under `floor` counts as none. A row also stops once it is outside the lower and upper bounds that
    `fence` gives. With `hasty`, a well-conditioned ascent takes its last step without
    evaluating again: the peak is as good, but its Hessian is right to three or four digits rather than six.
    Where only the value matters, `enough` is a gain too small to wait for, at a peak or along a ridge.
    The radius grows to `longest`. `until` says which of the ascents need not go on.
    With `outwards`, steps are taken in 1 / shape.

    Call with floating-point warnings off.
    """
    value, gradient, hessian = _sound(objective(start, samples))
    possible, zeros = value > -np.inf, np.zeros(len(start), dtype=int)
    result = Ascent(start.copy("F"), value.copy(), hessian.copy("F"), zeros.copy(), zeros.copy())
    if not len(basis):
        result.end[~possible] = End.STUCK
        return result
    theta = np.asfortranarray(start)
    walk = Walk(np.arange(len(start)), samples, theta, value, gradient, hessian, _FIRST_RADIUS * possible, zeros)
    plane = basis if len(basis) < start.shape[1] else None
    bounds: tuple[Array, Array] | None = None
    foreseen = np.zeros(len(start))  # each ascent's next promise, should the ground be exponential
    troubled = _some(possible) < len(start)  # while every ascent gains, several rules cannot apply

    for iteration in range(iterations + 1):
        step = _propose(walk, plane, floor, outwards)
        done = peak = _is_peak(step, floor, enough, hasty=hasty)
        if troubled:
            peak = peak | _is_peak_to_rounding(walk, step, floor)
            done = peak | _is_flat(walk) | _is_stuck(walk)
        if iteration == iterations:
            done = np.ones(len(done), dtype=bool)
        elif fence is not None and _may_be_far(walk, iteration):
            low, high = bounds = bounds or fence()
            done = done | ((walk.theta < low[walk.rows]) | (walk.theta > high[walk.rows])).any(axis=1)
        arrived = None if until is None else until(walk, step) & ~peak
        done = done if arrived is None else done | arrived
        if finished := _some(done):
            _record(result, walk, step, plane, done, peak)
            if arrived is not None:
                result.end[walk.rows[arrived]] = End.ARRIVED
            result.iterations[walk.rows[done]] = iteration
            if finished == len(done):
                break
            walk, step = _without(walk, done), _without(step, done)
        move, length, whole = _within_radius(walk, step)
        if iteration >= _FIRST_STRIDE and _some((length > _SHORT) | (step.promise > _WALL)):
            stride = _stride(walk, step, whole, foreseen[walk.rows])
            move, length, foreseen[walk.rows] = move * stride[:, None], length * stride, step.promise * np.exp(-stride)
        move = _in_theta(move, plane)
        theta = walk.theta + (move if outwards is None else outwards.take(walk.rows).in_theta(move))
        value, gradient, hessian = _sound(objective(theta, walk.samples))
        radius = np.minimum(np.maximum(walk.radius, length + length), _longest(walk, iteration, longest))
        trial = Walk(walk.rows, walk.samples, theta, value, gradient, hessian, radius, zeros[: len(value)])
        rounding = _GAIN_ROUNDING + _VALUE_ROUNDING * np.abs(walk.value)
        troubled = _some(value - walk.value > rounding + enough) < len(value)
        if troubled:
            trial = _better_of(walk, trial, length, rounding, enough, whole & (step.promise < _TRUSTED_PROMISE))
        walk = trial
    return result


def _propose(walk: Walk, plane: Array | None, floor: float, outwards: Outwards | None) -> Step:
    slope = walk.gradient
    curvature = -(walk.hessian if outwards is None else outwards.take(walk.rows).hessian(slope, walk.hessian))
    if plane is not None:
        slope, curvature = (plane @ slope.T).T, congruent(plane, curvature)
    move, pivots = eliminate(curvature, slope[:, :, None])
    move, weakest = move[:, :, 0], _least(pivots - _PIVOT_ROUNDING * curvature.diagonal(0, 1, 2), 1)
    return Step(slope, curvature, pivots, weakest, weakest > floor, move, _total(move * slope, 1), _most(abs(move), 1))


def _is_peak(step: Step, floor: float, enough: float, *, hasty: bool) -> Array:
    peak = step.concave & step.is_small(_Small(enough, max(enough, _SURE_STEP)) if enough else _AT_PEAK)
    if hasty:
        well_conditioned = step.weakest > step.length / _SAME_ERRORS * _most(step.pivots, 1) + _CLEAR * floor
        peak |= well_conditioned & step.is_small(_NEAR_PEAK)
    return peak


def _is_peak_to_rounding(walk: Walk, step: Step, floor: float) -> Array:
    return (walk.idle >= _IDLE_AT_PEAK) & step.is_small(_IN_ROUNDING) & (step.weakest > _CLEAR * floor)


def _is_flat(walk: Walk) -> Array:
    return walk.idle >= _IDLE_ON_FLAT


def _is_stuck(walk: Walk) -> Array:
    return walk.radius < _LEAST_RADIUS


def _may_be_far(walk: Walk, iteration: int) -> bool:
    return iteration >= _USUAL_STEPS or (iteration > 1 and _most(walk.radius) > _FIRST_RADIUS)


def _record(result: Ascent, walk: Walk, step: Step, plane: Array | None, done: Array, peak: Array) -> None:
    """Write down the ascents that are `done`. At a `peak` the last step is taken; the others stay where they are."""
    (which,) = np.nonzero(done)
    rows, theta, value = walk.rows[which], walk.theta + _in_theta(step.move, plane), walk.value + step.promise / 2
    if _some(peak) < len(which):
        theta, value = np.where(peak[:, None], theta, walk.theta), np.where(peak, value, walk.value)
        stopped = np.where(_is_flat(walk), End.FLAT, np.where(_is_stuck(walk), End.STUCK, End.MOVING))
        result.end[rows] = np.where(peak, End.PEAK, stopped)[which]
    result.theta[rows], result.value[rows], result.hessian[rows] = theta[which], value[which], walk.hessian[which]


def _in_theta(move: Array, plane: Array | None) -> Array:
    return move if plane is None else (plane.T @ move.T).T


_Arrays = TypeVar("_Arrays", Walk, Step)


def _without(arrays: _Arrays, done: Array) -> _Arrays:
    (kept,) = np.nonzero(~done)
    return type(arrays)(*(gather(array, kept) for array in arrays))


def _within_radius(walk: Walk, step: Step) -> tuple[Array, Array, Array]:
    """The moves to try, their lengths, and which of them are Newton's whole step."""
    move, length, whole = step.move, step.length, step.concave & (step.length <= walk.radius)
    if _some(whole) < len(whole):
        (cut,) = np.nonzero(~whole)
        move[cut], length[cut] = _damped_step(gather(step.curvature, cut), gather(step.slope, cut), walk.radius[cut])
    return move, length, whole


def _stride(walk: Walk, step: Step, whole: Array, foreseen: Array) -> Array:
    """How many of Newton's steps to take at once. On exponential ground each cuts the promise by e, and no more.

    Down a wall it is a quarter of those left. Along a ridge it is a few, once the promise has fallen as `foreseen`.
    """
    is_wall = (step.promise > _WALL) & (step.promise > -walk.value / 2)
    is_ridge = (step.promise < _RIDGE) & (abs(step.promise - foreseen) < _AS_FORESEEN * foreseen)
    if not _some(strides := whole & (is_wall | is_ridge)):
        return np.ones(len(whole))
    steps = np.where(is_wall, np.log(step.promise) / 4, _ALONG_RIDGE)
    return np.where(strides, np.minimum(steps, walk.radius / step.length), 1.0)


def _longest(walk: Walk, iteration: int, usual: float) -> Array | float:
    if iteration < _LONG_WALK:
        return usual
    return np.maximum(usual, _SHARE_OF_THETA * _most(np.abs(walk.theta), 1))


def _better_of(walk: Walk, trial: Walk, length: Array, rounding: Array, enough: float, trusted: Array) -> Walk:
    """The `trial` wherever it does not lose. Elsewhere the ascent stays, and will try a quarter of the `length`."""
    gain = trial.value - walk.value
    better = (gain >= -rounding) | (trusted & (gain > -_EXCUSED_LOSS))
    return Walk(
        walk.rows,
        walk.samples,
        np.where(better[:, None], trial.theta, walk.theta),
        np.where(better, trial.value, walk.value),
        np.where(better[:, None], trial.gradient, walk.gradient),
        np.where(better[:, None, None], trial.hessian, walk.hessian),
        np.where(better, trial.radius, length / 4),
        np.where(better, (walk.idle + 1) * (gain < rounding + enough), walk.idle),
    )


def _sound(evaluation: Evaluation) -> Evaluation:
    """A point at which anything overflowed is impossible."""
    value, gradient, hessian = evaluation
    finite = np.isfinite(value + _total(hessian, (1, 2)))
    if _some(finite) == len(finite):
        return evaluation
    return np.where(finite, value, -np.inf), gradient, np.where(finite[:, None, None], hessian, 0.0)


def _damped_step(curvature: Array, slope: Array, radius: Array) -> tuple[Array, Array]:
    """Newton's step along each principal axis, turned uphill and cut to `radius`; and the longest of them.

    Cutting each axis separately lets the well-determined directions converge while a flat one is being explored.
    """
    sizes, axes = np.linalg.eigh(curvature)
    along = _total(axes * slope[:, :, None], 1) / np.maximum(np.abs(sizes), _LEAST_CURVATURE)
    along = np.minimum(np.maximum(along, -radius[:, None]), radius[:, None])
    return _total(axes * along[:, None], 2), _most(np.abs(along), 1)
