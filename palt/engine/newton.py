"""Damped Newton ascent over a batch. Rows drop out as they finish."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, fields
from enum import IntEnum

import numpy as np

from palt.engine.likelihood import Evaluation
from palt.engine.linalg import eliminate
from palt.parameters import Array

Objective = Callable[[Array, Array], Evaluation]


class End(IntEnum):
    """How an ascent ended."""

    PEAK = 0  # a negative definite Hessian, and a Newton step of nothing
    FLAT = 1  # no more gain, but no peak either
    MOVING = 2  # still climbing at the fence, or after the last iteration
    STUCK = 3  # no step helps, or the start is impossible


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


def maximise(
    objective: Objective,
    start: Array,
    samples: Array,
    basis: Array,
    *,
    floor: float = 1e-9,
    fence: tuple[Array, Array] | None = None,
    iterations: int = 60,
) -> Ascent:
    """Climb from ``start[i]`` on sample ``samples[i]``, moving only along the rows of `basis`.

    A curvature under `floor` counts as none. With `fence` = (centre, reach), a row also stops once a coordinate is
    farther from its centre than its reach. Call with floating-point warnings off.
    """
    count, size = start.shape
    confined = len(basis) < size
    theta, live = start, np.arange(count)
    value, gradient, hessian = _sound(objective(theta, samples))
    result = Ascent(theta.copy(), value.copy(), hessian.copy(), np.full(count, End.STUCK), np.zeros(count, dtype=int))
    if not len(basis):
        result.end[value > -np.inf] = End.PEAK
        return result
    radius, idle = np.full(count, 2.0), np.zeros(count, dtype=int)

    for iteration in range(iterations + 1):
        slope, curvature = (gradient @ basis.T, basis @ -hessian @ basis.T) if confined else (gradient, -hessian)
        step, pivots = eliminate(curvature, slope[:, :, None])
        step = step[:, :, 0]
        concave = (pivots > floor + 1e-13 * curvature.diagonal(0, 1, 2)).all(axis=1)
        promise, length = (step * slope).sum(axis=1), np.abs(step).max(axis=1)

        # On a ridge the promised gain vanishes while the step stays long, so a peak needs both to vanish.
        peak = concave & (promise < 1e-9) & (length < 1e-6)
        done = peak | (value == -np.inf)
        if iteration > 3:
            rounding = (idle > 1) & concave & (length < 1e-3) & (promise < 1e-8) & (pivots.min(axis=1) > 1e3 * floor)
            peak = peak | rounding
            done = done | peak | (idle > 3) | (radius < 1e-13) | (iteration == iterations)
            if fence is not None:
                done |= (np.abs(theta - fence[0][live]) > fence[1]).any(axis=1)
        if done.any():
            rows = live[done]
            last = np.where(peak[done, None], step[done], 0.0)
            result.theta[rows] = theta[done] + (last @ basis if confined else last)
            result.value[rows], result.hessian[rows], result.iterations[rows] = value[done], hessian[done], iteration
            stuck = (value == -np.inf) | (radius < 1e-13)
            result.end[rows] = np.where(peak, End.PEAK, np.where(idle > 3, End.FLAT, End.MOVING + stuck))[done]
            if done.all():
                break
            keep = ~done
            live, theta, value, gradient, hessian, radius, idle = (
                array[keep] for array in (live, theta, value, gradient, hessian, radius, idle)
            )
            slope, curvature, step, concave, promise, length = (
                array[keep] for array in (slope, curvature, step, concave, promise, length)
            )

        damped = ~(concave & (length <= radius))
        if damped.any():
            step[damped], length[damped] = _damped_step(curvature[damped], slope[damped], radius[damped])
        if iteration > 2 and (walled := ~damped & (promise > 1e4) & (promise > -0.5 * value)).any():
            # Down an exponential wall, Newton gains a factor of e per step; longer strides save hundreds of them.
            stride = np.clip(np.log(promise[walled]) / 4, 1.0, radius[walled] / length[walled])
            step[walled], length[walled] = step[walled] * stride[:, None], length[walled] * stride
        trial = theta + (step @ basis if confined else step)
        new_value, new_gradient, new_hessian = _sound(objective(trial, samples[live]))

        gain, noise = new_value - value, 1e-10 + 1e-14 * np.abs(value)
        # So near a peak, the derivatives know better than the value, which has more rounding in it.
        better = (gain >= -noise) | (~damped & (promise < 1e-7) & (gain > -1e-6))
        idle = np.where(better, (idle + 1) * (gain < noise), idle)
        radius = np.where(better, np.minimum(np.maximum(radius, 2 * length), 16.0), length / 4)
        if better.all():
            theta, value, gradient, hessian = trial, new_value, new_gradient, new_hessian
        else:
            theta, value = np.where(better[:, None], trial, theta), np.where(better, new_value, value)
            gradient = np.where(better[:, None], new_gradient, gradient)
            hessian = np.where(better[:, None, None], new_hessian, hessian)
    return result


def _sound(evaluation: Evaluation) -> Evaluation:
    """A point at which anything overflowed is impossible."""
    value, gradient, hessian = evaluation
    finite = np.isfinite(value + gradient.sum(axis=1) + hessian.sum(axis=(1, 2)))
    return evaluation if finite.all() else (np.where(finite, value, -np.inf), gradient, hessian)


def _damped_step(curvature: Array, slope: Array, radius: Array) -> tuple[Array, Array]:
    """Newton's step along each principal axis, turned uphill and cut to `radius`; and the longest of them.

    Cutting each axis separately lets the well-determined directions converge while a flat one is being explored.
    """
    sizes, axes = np.linalg.eigh(curvature)
    along = (slope[:, None] @ axes)[:, 0] / np.maximum(np.abs(sizes), 1e-14)
    along = np.minimum(np.maximum(along, -radius[:, None]), radius[:, None])
    return (axes @ along[:, :, None])[:, :, 0], np.abs(along).max(axis=1)
