"""Following an ascent that finds no peak, and saying where it is going."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from palt.distributions import LifetimeDistribution, Limit
from palt.engine.likelihood import Likelihood
from palt.engine.linalg import gram
from palt.engine.newton import Ascent, End, maximise
from palt.engine.structure import Structure
from palt.parameters import Array

_LEGS = (8.0, 12.0, 16.0, 20.0, 24.0)  # how far ln(shape) may have moved by the end of each leg


class Verdict(IntEnum):
    """What an ascent showed."""

    PEAK = 0
    RIDGE = 1  # the likelihood rises to a finite supremum as parameters run off
    SPIKE = 2  # it rises without bound
    PLATEAU = 3  # it is level along some curve: the data cannot tell those points apart
    LOST = 4


@dataclass
class Climb:
    """Ascents with their verdicts, and for those that ran far, their last `heading` (B, P) in θ."""

    ascent: Ascent
    verdict: Array
    heading: Array


def noise_floor(likelihood: Likelihood) -> float:
    """The curvature that cannot be told from none. Differences are far noisier than analytic derivatives."""
    sample, family = likelihood.sample, likelihood.structure.distribution
    units = float(sample.total[0].sum())
    return 1e-9 + min(units, 1e4) * (1e-7 if type(family).derivatives is LifetimeDistribution.derivatives else 1e-12)


def direction_of(structure: Structure, limit: Limit) -> Array:
    """The direction in θ in which a limit's shapes run."""
    coordinates = structure.coordinates
    shapes = [limit.runs.get(name, 0) for name in structure.distribution.shapes]
    return np.array([0.0] * coordinates.terms + shapes)


def open_limits(structure: Structure) -> list[Limit]:
    """The distribution's limits that no fixed parameter rules out."""
    coordinates = structure.coordinates
    return [
        limit
        for limit in structure.distribution.limits()
        if not set(limit.runs) & set(coordinates.fixed) and (limit.family is None or coordinates.free[0])
    ]


def climb(likelihood: Likelihood, start: Array, samples: Array) -> Climb:
    """Ascend in legs. How much each leg gains tells a finite supremum from an infinite one."""
    structure = likelihood.structure
    coordinates = structure.coordinates
    is_shape = np.arange(coordinates.size) >= coordinates.terms
    floor = noise_floor(likelihood)

    def leg(theta: Array, rows: Array | slice, reach: float) -> Ascent:
        fence = (start[rows], np.where(is_shape, reach, np.inf))
        return maximise(likelihood, theta, samples[rows], coordinates.basis, floor=floor, fence=fence)

    ascent = leg(start, slice(None), _LEGS[0])
    heading = np.zeros(start.shape)
    if not ascent.end.any():
        return Climb(ascent, np.full(len(start), Verdict.PEAK), heading)

    gain_rate, at_limit = np.zeros(len(start)), np.zeros(len(start), dtype=bool)
    for reach in _LEGS[1:]:
        for limit in open_limits(structure):
            direction = direction_of(structure, limit)
            far = (ascent.end != End.PEAK) & ~at_limit & _runs_along(ascent.theta, start, direction)
            heading[far], at_limit[far] = direction, True
        (rows,) = np.nonzero((ascent.end == End.MOVING) & ~at_limit)
        if not len(rows):
            break
        further = leg(ascent.theta[rows], rows, reach)
        moved = further.theta - ascent.theta[rows]
        distance = np.abs(moved * is_shape).max(axis=1)
        went = distance > 2
        gain_rate[rows[went]] = ((further.value - ascent.value[rows]) / distance)[went]
        heading[rows[went]] = (moved / distance[:, None])[went]
        ascent.put(rows, further)

    ran = heading.any(axis=1) & (np.abs((ascent.theta - start) * is_shape).max(axis=1) > 10)
    verdict = np.where(at_limit | (ascent.end == End.FLAT) | (ran & (gain_rate < 1e-3)), Verdict.RIDGE, Verdict.LOST)
    verdict[ran & (gain_rate > 0.2) & ~at_limit] = Verdict.SPIKE
    verdict[ascent.end == End.PEAK] = Verdict.PEAK
    heading[~(ran | at_limit)] = 0.0
    return Climb(ascent, verdict, heading)


def _runs_along(theta: Array, start: Array, direction: Array) -> Array:
    """Whether every shape of a limit is far out, and has been carried there."""
    running = direction != 0
    return (((theta * direction)[:, running] > 6) & (((theta - start) * direction)[:, running] > 3)).all(axis=1)


def follow(likelihood: Likelihood, ascent: Ascent, samples: Array, limit: Limit) -> Ascent:
    """Go on towards a limit that cannot be fitted itself, holding its first shape at ever larger values.

    The ridge narrows as it goes, until a free Newton step can no longer stay on it.
    """
    structure = likelihood.structure
    direction = direction_of(structure, limit)
    basis = structure.coordinates.holding({next(iter(limit.runs)): 1.0}).basis
    rows = np.arange(len(samples))
    for _ in range(12):
        further = maximise(likelihood, ascent.theta[rows] + 1.5 * direction, samples[rows], basis, iterations=40)
        gain = further.value - ascent.value[rows]
        ascent.put(rows[gain > 0], further.take(gain > 0))
        rows = rows[gain > 1e-8]
        if not len(rows):
            break
    return ascent


def explore(likelihood: Likelihood, ascent: Ascent, start: Array, samples: Array) -> tuple[Array, Array]:
    """The verdicts and headings of ascents that ended on level ground, by probing it in both directions."""
    coordinates = likelihood.structure.coordinates
    basis = coordinates.basis
    sizes, axes = np.linalg.eigh(basis @ -ascent.hessian @ basis.T)
    axes = basis.T @ axes
    level = sizes <= np.maximum(max(1e-5, 10 * noise_floor(likelihood)), sizes[:, :1])
    travelled = (axes @ (level * ((ascent.theta - start)[:, None] @ axes)[:, 0])[:, :, None])[:, :, 0]
    heading = np.where(level.sum(axis=1, keepdims=True) > 1, travelled, axes[:, :, 0])
    heading /= np.abs(heading).max(axis=1, keepdims=True)
    heading *= np.where((heading * travelled).sum(axis=1, keepdims=True) < 0, -1.0, 1.0)

    def holds(sign: int) -> Array:
        values = [likelihood(ascent.theta + sign * far * heading, samples)[0] for far in (3.0, 10.0, 25.0, 60.0)]
        return np.cumprod(np.array(values) > ascent.value - 1e-5, axis=0).sum(axis=0)

    ahead, behind = holds(1), holds(-1)
    heading *= np.where(behind > ahead, -1.0, 1.0)[:, None]
    # A ridge that no straight probe can follow bends as a shape runs off, while the coefficients settle.
    bends = np.maximum(ahead, behind) == 0
    heading[bends, : coordinates.terms] = 0.0
    unclear = bends & ((sizes[:, 0] > 100 * noise_floor(likelihood)) | ~heading.any(axis=1))
    verdict = np.where(unclear | ~np.isfinite(heading).all(axis=1), Verdict.LOST, Verdict.RIDGE)
    return np.where(_underdetermined(likelihood, start, samples), Verdict.PLATEAU, verdict), heading


def _underdetermined(likelihood: Likelihood, theta: Array, samples: Array) -> Array:
    """Whether some move in θ changes no hazard that the data could show."""
    structure, sample = likelihood.structure.take(samples), likelihood.sample.take(samples)
    basis = structure.coordinates.basis
    lower = sample.time if sample.lower is None else sample.lower
    of_log_hazard, of_upper = structure.hazards(theta, structure.history.rows(sample.time, sample.group)).gradients()
    of_lower = structure.hazards(theta, structure.history.rows(np.where(lower > 0, lower, sample.time), sample.group))
    total = np.zeros((len(theta), len(basis), len(basis)))
    for vectors, counts in (
        (of_log_hazard, sample.failed * (lower == sample.time)),
        (of_upper, sample.total),
        (of_lower.gradients()[1], sample.failed),
    ):
        vectors = basis @ vectors
        total += gram(np.nan_to_num(vectors / np.abs(vectors).max(axis=1, keepdims=True)), counts > 0)
    sizes = np.linalg.eigvalsh(total)
    return sizes[:, 0] < 1e-14 * sizes[:, -1]
