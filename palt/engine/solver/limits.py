"""The edges at which a family turns into another: fitting them, and deciding whether they beat what was found."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from palt.distributions import Limit
from palt.engine.blocks import with_shapes
from palt.engine.coordinates import Coordinates
from palt.engine.likelihood import Likelihood
from palt.engine.solver.estimates import Estimates, Estimator, Outcome
from palt.engine.solver.newton import maximise
from palt.engine.solver.ridges import Climb, Verdict, direction_of, open_limits
from palt.engine.solver.sharp_ends import SharpEnd, sharp_end
from palt.engine.solver.sharpening import fit_sharp_end
from palt.engine.structure import Structure
from palt.parameters import Array

_FAR = 30.0  # ln(shape) at which a family equals its limit to rounding
_ON_THE_WAY = 0.02  # the least pace, in each of a limit's shapes, of a fit that is heading for it
_STILL = 1e-7  # a slower drift of ln scale is rounding
# A limit wins a tie: to rounding against a peak, and more widely against an ascent, which stops short of its end.
_TIE_WITH_PEAK, _TIE_WITH_ASCENT = 1e-10, 1e-6
_HOPEFUL = 0.2  # what an ascent that has reached a limit can still gain along it

LimitFits = list[tuple[Limit, Estimates]]


class _Strides(NamedTuple):
    """How a limit is followed: in strides of a `length` in ln(shape), until one gains less than `enough`."""

    length: float
    most: int
    enough: float


_OF_LOG_SHAPE = _Strides(1.5, 12, 1e-8)
_OF_REAL_SHAPE = _Strides(0.35, 30, 1e-6)  # it moves the whole distribution, so its strides are shorter
_STEPS_PER_STRIDE = 40


def fixed_at_limit(fixed: Mapping[str, float], shapes: Sequence[str], limit: Limit) -> dict[str, float]:
    """What stays held when a family with `shapes` turns into its limit: the coefficients, and the shapes it keeps."""
    held = {name: value for name, value in fixed.items() if name not in shapes}
    return held | {name: fixed[source] for name, source in limit.keeps.items() if source in fixed}


def fit_limits(likelihood: Likelihood, samples: Array, estimate: Estimator) -> LimitFits:
    """The fits of `samples` by each family that an open limit names."""
    structure = likelihood.structure
    return [
        (limit, estimate(_limit_structure(structure.take(samples), limit), likelihood.sample.take(samples)))
        for limit in open_limits(structure)
        if limit.family is not None
    ]


def apply_limits(
    likelihood: Likelihood, result: Estimates, samples: Array, fits: LimitFits, estimate: Estimator
) -> None:
    """Let each limit stand in `result` wherever nothing is higher: those with `fits`, and those with a sharp end."""
    structure = likelihood.structure
    for limit, fit in fits:
        _let_stand(result, _index_of(structure, limit), fit, functools.partial(embed, structure, limit))
    others = {_index_of(structure, limit): limit for limit in open_limits(structure) if limit.family is None}
    for index, limit in others.items():
        result.limit[_is_heading_for(direction_of(structure, limit), result)] = index
    for index, limit in others.items():
        if (end := sharp_end(structure.distribution, index)) is not None:
            rival = result.llf - _TIE_WITH_ASCENT
            fit = fit_sharp_end(structure.take(samples), likelihood.sample.take(samples), end.side, rival, estimate)
            _let_stand(result, index, fit, functools.partial(_embed_end, structure, limit, end))


def _index_of(structure: Structure, limit: Limit) -> int:
    """Its place among the family's limits."""
    return [other.name for other in structure.distribution.limits()].index(limit.name)


def _let_stand(
    result: Estimates, index: int, fit: Estimates, place: Callable[[Estimates], tuple[Array, Array]]
) -> None:
    wins = _wins(fit, result.outcome, result.llf)
    if not wins.any():
        return
    result.theta[wins], result.heading[wins] = place(fit.take(wins))
    result.llf[wins], result.outcome[wins], result.limit[wins] = fit.llf[wins], Outcome.BOUNDARY, index


def _is_heading_for(direction: Array, fits: Estimates) -> Array:
    on_the_way = ((fits.heading * direction)[:, direction != 0] > _ON_THE_WAY).all(axis=1)
    return on_the_way & (fits.outcome == Outcome.BOUNDARY) & np.isfinite(fits.llf)


def _wins(limit: Estimates, outcome: Array, llf: Array) -> Array:
    """Whether the fit of a limit beats one with `outcome` and `llf`. A spike never beats a peak."""
    at_peak = outcome == Outcome.CONVERGED
    may = (limit.outcome <= Outcome.BOUNDARY) & ~(np.isinf(limit.llf) & at_peak) & (outcome != Outcome.UNDERDETERMINED)
    return may & (limit.llf >= llf - np.where(at_peak, _TIE_WITH_PEAK, _TIE_WITH_ASCENT))


def _limit_structure(structure: Structure, limit: Limit) -> Structure:
    """The model that `structure` turns into at `limit`. The coefficients keep their coordinates."""
    assert limit.family is not None
    own = structure.coordinates
    fixed = fixed_at_limit(own.fixed, structure.distribution.shapes, limit)
    reference = next((block.relative_to for block in own.shapes if block.relative_to is not None), None)
    coordinates = Coordinates(with_shapes(own.life, limit.family.parameters, reference), fixed, own.is_partial)
    return replace(structure, distribution=limit.family, coordinates=coordinates)


def embed(structure: Structure, limit: Limit, fit: Estimates, depth: float = _FAR) -> tuple[Array, Array]:
    """A point at a `depth` in ln(shape), and a heading, in the family's coordinates, for a fit of its limit."""
    assert limit.log_scale_ratio is not None
    coordinates, direction, count = structure.coordinates, direction_of(structure, limit), len(fit.theta)
    far, heading = np.tile(coordinates.origin + depth * direction, (count, 1)), np.tile(direction, (count, 1))
    places = {block.name: block.place for block in coordinates.blocks}
    for block in fit.coordinates.blocks:
        own = places[limit.keeps.get(block.name, block.name)]
        far[:, own], heading[:, own] = fit.theta[:, block.place], fit.heading[:, block.place]
    shift = limit.log_scale_ratio(*structure.split(far)[1])[:, 0]
    pace = limit.log_scale_ratio(*structure.split(far + direction)[1])[:, 0] - shift
    far[:, coordinates.intercept] += shift
    heading[:, coordinates.intercept] += pace * (np.abs(pace) > _STILL)
    return far, heading


def _embed_end(structure: Structure, limit: Limit, end: SharpEnd, fit: Estimates) -> tuple[Array, Array]:
    """The same for a limit with a sharp end."""
    coordinates = structure.coordinates
    far, heading = np.zeros((2, len(fit.theta), coordinates.size))
    life = coordinates.life.place
    far[:, life], far[:, coordinates.is_shape] = fit.theta[:, life], end.far + fit.theta[:, -1:] * end.per_power
    heading[:, life] = fit.heading[:, life]
    return far, heading + np.where(coordinates.is_real_shape, far, direction_of(structure, limit))


def follow_limits(likelihood: Likelihood, found: Climb, samples: Array) -> None:
    """Carry on, in place, towards each limit that cannot be fitted itself, where that could give the best result.

    `found` holds the ascents of `samples` from one start, then from the next, and so on.
    """
    structure, values = likelihood.structure, found.ascent.value.reshape(-1, len(samples))
    best = np.where(found.verdict.reshape(values.shape) == Verdict.SPIKE, -np.inf, values).max(axis=0)
    for limit in open_limits(structure):
        if limit.family is None and not _has_sure_end(structure, limit):
            there = (found.verdict == Verdict.RIDGE) & (found.heading == direction_of(structure, limit)).all(axis=1)
            own = np.where(there.reshape(values.shape), values, -np.inf)
            (hopeful,) = np.nonzero(own.max(axis=0) > best - _HOPEFUL)
            if len(hopeful):
                rows = own.argmax(axis=0)[hopeful] * len(samples) + hopeful
                found.put(rows, _follow(likelihood, found.take(rows), samples[hopeful], limit))


def _has_sure_end(structure: Structure, limit: Limit) -> bool:
    """Whether softening will fit it. On the hazard, a great acceleration can buy off a failure beyond the soft end."""
    return structure.acts_on == "time" and sharp_end(structure.distribution, _index_of(structure, limit)) is not None


def _follow(likelihood: Likelihood, found: Climb, samples: Array, limit: Limit) -> Climb:
    """Hold the limit's first shape at ever larger values: the ridge narrows until a free step cannot stay on it."""
    structure, ascent = likelihood.structure, found.ascent
    direction = direction_of(structure, limit)
    is_real = (direction != 0) & structure.coordinates.is_real_shape
    basis = structure.coordinates.holding({next(iter(limit.runs)): 1.0}).basis
    stride, most, enough = _OF_REAL_SHAPE if is_real.any() else _OF_LOG_SHAPE
    rows = np.arange(len(samples))
    for _ in range(most):
        theta = np.where(is_real, ascent.theta[rows] * np.exp(stride), ascent.theta[rows] + stride * direction)
        further = maximise(likelihood, theta, samples[rows], basis, iterations=_STEPS_PER_STRIDE)
        gain = further.value - ascent.value[rows]
        ascent.put(rows[gain > 0], further.take(gain > 0))
        rows = rows[gain > enough]
        if not len(rows):
            break
    found.heading[:, is_real] = ascent.theta[:, is_real]
    return found
