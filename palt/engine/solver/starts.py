"""Starting values, from the data alone."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from palt.distributions.guesses import Lives, guesses
from palt.engine.likelihood import Likelihood
from palt.engine.linalg import eliminate, take
from palt.parameters import Array

_SLOPE_SHIFTS = (-2.5, -1.0, 1.0, 2.5)  # whitened; between two levels, 1 is a factor of e² in life
_CONSTANT_SHIFTS = (-0.5, 0.5)  # under constant stress, least squares is never far out
_NONE = 1e-9  # a slope or a weight this small is rounding
_BATCHES_AT_ONCE = 4  # a start has fewer temporaries than an evaluation, so more samples stay in cache


def first_start(likelihood: Likelihood, samples: Array) -> Array:
    """The best guess (B, P): slopes by least squares, shapes from the spread that is left, then the scale."""
    likelihood, size = likelihood.for_starts, _BATCHES_AT_ONCE * likelihood.batch
    if len(samples) > size:
        return np.concatenate([first_start(likelihood, samples[i : i + size]) for i in range(0, len(samples), size)])
    if likelihood.sample.modes is not None:
        each = [first_start(own, samples) for own, _ in likelihood.parts]
        return likelihood.structure.coordinates.project(np.hstack(each))
    return next(_complete(likelihood, samples, _slopes(likelihood, samples)))


def other_starts(likelihood: Likelihood, samples: Array, *, firm: Array | None = None) -> Array:
    """Scattered starts (S, B, P), for samples whose maximum is in doubt.

    Given points (B, P) whose slopes are `firm`, the starts keep those, if the family suggests other shapes.
    """
    likelihood, structure = likelihood.for_starts, likelihood.structure
    if likelihood.sample.modes is not None:
        return _one_mode_at_a_time(likelihood, samples)
    slopes = _slopes(likelihood, samples) if firm is None else structure.split(firm)[0]
    starts = list(_complete(likelihood, samples, slopes))[1:]
    if slopes.shape[1] > 1 and not (firm is not None and starts):
        # Under changing stress a slope trades against the shapes, and can have several maxima.
        size = np.sqrt((slopes[:, 1:] ** 2).sum(axis=1, keepdims=True))
        heading = np.where(size > _NONE, slopes / size, 1.0)
        shifts = _SLOPE_SHIFTS if structure.history.varies or structure.acts_on == "hazard" else _CONSTANT_SHIFTS
        for shift in shifts:
            starts.extend(
                _complete(likelihood, samples, structure.coordinates.project_slopes(slopes + shift * heading))
            )
    return np.array(starts).reshape(-1, len(samples), structure.coordinates.size)


def _one_mode_at_a_time(likelihood: Likelihood, samples: Array) -> Array:
    first, starts = first_start(likelihood, samples), []
    for own, place in likelihood.parts:
        others = other_starts(own, samples)
        starts.append(np.tile(first, (len(others), 1, 1)))
        starts[-1][:, :, place] = others
    return likelihood.structure.coordinates.project(np.concatenate(starts))


def _slopes(likelihood: Likelihood, samples: Array) -> Array:
    coordinates = likelihood.structure.coordinates
    if len(coordinates.life.parameters) == 1:
        return np.zeros((len(samples), 1))
    chosen = likelihood.selection(samples)
    sums = [p.rows.take(chosen).regression(take(p.failed, chosen), take(p.total, chosen)) for p in likelihood.terms]
    left, right = (sum(parts, np.zeros((len(samples), 1, 1))) for parts in zip(*sums, strict=True))
    origin, basis = coordinates.slope_plane
    ridge = _NONE * np.eye(len(basis))
    return (
        origin + eliminate(basis @ left @ basis.T + ridge, basis @ (right - left @ origin[:, None]))[0][:, :, 0] @ basis
    )


def _complete(likelihood: Likelihood, samples: Array, slopes: Array) -> Iterator[Array]:
    """Whole starts for given slopes: one for each set of shapes that the distribution suggests."""
    structure = likelihood.structure
    coordinates, family = structure.coordinates, structure.distribution
    lives = _lives(likelihood, likelihood.selection(samples), slopes)
    for log_scale, shapes in guesses(family, lives, coordinates.fixed):
        theta = np.zeros((len(lives.z), coordinates.size))
        theta[:, coordinates.life.place] = slopes
        theta[:, coordinates.intercept] += log_scale[:, 0]
        for block, shape in zip(coordinates.shapes, shapes, strict=True):
            theta[:, block.place.start, None] = block.entry(shape)
            if block.relative_to is not None and block.name in coordinates.fixed:  # it is held in units of time
                at_reference = theta[:, coordinates.life.place] @ block.relative_to
                theta[:, block.place.start] = np.log(coordinates.fixed[block.name]) - at_reference
        yield coordinates.project(theta)


def _lives(likelihood: Likelihood, chosen: Array | slice, slopes: Array) -> Lives:
    parts = [
        (term.rows.take(chosen).exposure(slopes).z, take(term.failed, chosen), take(term.total, chosen))
        for term in likelihood.terms
    ]
    return Lives(*(parts[0] if len(parts) == 1 else map(np.hstack, zip(*parts, strict=True))))
