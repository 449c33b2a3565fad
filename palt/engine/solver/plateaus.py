"""Level ground: telling a shallow peak from a ridge, and both from parameters that the data cannot separate."""

from __future__ import annotations

import numpy as np

from palt.engine.likelihood import Likelihood
from palt.engine.linalg import congruent, gram
from palt.engine.solver.newton import Ascent, maximise
from palt.engine.solver.ridges import Climb, Verdict, cleaned, noise_floor
from palt.engine.terms import Evaluation
from palt.parameters import Array

_LEVEL, _OVER_NOISE = 1e-5, 10.0  # an axis is level under this curvature (a standard error of 300), or near the noise
_PROBES = (3.0, 10.0, 25.0, 60.0)  # distances in θ; a straight ridge holds at the first two or more
_PROBE_FALL, _STRIDE_FALL = 1e-7, 1e-9  # a smaller fall in the log-likelihood is rounding
_STRIDES, _LEAST_STRIDE = 5, 0.5  # a curved ridge holds for so many strides of 1, each of which gets at least so far
_PULL = 10.0  # towards the end of a stride: strong beside level ground, weak beside the ridge's own sides
_VERY_FAR, _BEYOND, _LITTLE_LEFT = 50.0, 0.2, 0.5  # in θ; a share of that; in log-likelihood
_CERTAIN = 1e-8  # a log-likelihood this near 0 gives the data probability 1
_SMALLER_SHAPE = 2.0  # in ln(shape), below 1
_NO_RANK = 1e-14  # the least eigenvalue over the greatest, of a sum of unit vectors' squares


def explore(likelihood: Likelihood, found: Climb, start: Array, samples: Array) -> None:
    """Settle, in place, the verdicts and headings of ascents that ended where the likelihood hardly curves."""
    ascent = found.ascent
    heading, several = _level_direction(likelihood, ascent, start)
    ahead, behind = (_probes_held(likelihood, ascent, sign * heading, samples) for sign in (1, -1))
    heading *= np.where(behind > ahead, -1.0, 1.0)[:, None]
    is_ridge = np.maximum(ahead, behind) > 1
    for sign in (1, -1):
        (rows,) = np.nonzero(~is_ridge)
        if len(rows):
            held, end, last_move = _follow_bend(likelihood, ascent.take(rows), sign * heading[rows], samples[rows])
            ascent.put(rows[held], end.take(held))
            is_ridge[rows[held]], heading[rows[held]] = True, last_move[held]

    if (rows := np.flatnonzero(~is_ridge & (found.verdict != Verdict.PEAK))).size:
        left, travelled = _left_beyond_floats(likelihood, ascent.take(rows), start[rows], samples[rows])
        rows, travelled = rows[left > 0], travelled[left > 0]
        is_ridge[rows], heading[rows], ascent.value[rows] = True, travelled, ascent.value[rows] + left[left > 0]

    otherwise = np.where(found.verdict == Verdict.PEAK, Verdict.PEAK, Verdict.LOST)
    found.verdict[:] = np.where(is_ridge, Verdict.RIDGE, otherwise)
    found.heading[:] = np.where(is_ridge[:, None], cleaned(heading), 0.0)
    if likelihood.sample.lower is not None:
        # Intervals that can all be given probability 1 leave a whole region of parameters equally good.
        found.verdict[several & (np.abs(ascent.value) < _CERTAIN)] = Verdict.PLATEAU


def _left_beyond_floats(likelihood: Likelihood, ascent: Ascent, start: Array, samples: Array) -> tuple[Array, Array]:
    """What is left to gain on a ridge that was followed until the rates overflowed, or else 0; and the way travelled.

    On such a ridge a slope grows as a shape shrinks, and what is left falls as one over the distance.
    """
    travelled = ascent.theta - start
    left = (likelihood(ascent.theta, samples)[1] * travelled).sum(axis=1)
    overflows = likelihood(ascent.theta + _BEYOND * travelled, samples)[0]
    at_the_end = ~np.isfinite(overflows) & (np.abs(travelled).max(axis=1) > _VERY_FAR) & (left < _LITTLE_LEFT)
    return np.where(at_the_end, left, 0.0), travelled


def _level_direction(likelihood: Likelihood, ascent: Ascent, start: Array) -> tuple[Array, Array]:
    """The most level direction, pointing onwards, and whether several are level: then it is the one travelled."""
    basis = likelihood.structure.coordinates.basis
    sizes, axes = np.linalg.eigh(congruent(basis, -ascent.hessian))
    axes = basis.T @ axes
    level = sizes <= np.maximum(max(_LEVEL, _OVER_NOISE * noise_floor(likelihood)), sizes[:, :1])
    several = level.sum(axis=1) > 1
    travelled = (axes @ (level * ((ascent.theta - start)[:, None] @ axes)[:, 0])[:, :, None])[:, :, 0]
    heading = np.where(several[:, None] & travelled.any(axis=1, keepdims=True), travelled, axes[:, :, 0])
    onwards = np.where((heading * travelled).sum(axis=1) < 0, -1.0, 1.0)
    return heading * (onwards / np.abs(heading).max(axis=1))[:, None], several


def _probes_held(likelihood: Likelihood, ascent: Ascent, heading: Array, samples: Array) -> Array:
    """How many of `_PROBES` along a straight line are passed before the likelihood falls."""
    probes = np.vstack([ascent.theta + far * heading for far in _PROBES])
    values = likelihood(probes, np.tile(samples, len(_PROBES)))[0].reshape(len(_PROBES), -1)
    return np.cumprod(values > ascent.value - _PROBE_FALL, axis=0).sum(axis=0)


def _follow_bend(likelihood: Likelihood, ascent: Ascent, heading: Array, samples: Array) -> tuple[Array, Ascent, Array]:
    """Stride along a curved ridge, climbing back onto it after each stride.

    Returns whether the likelihood never fell, where the strides ended, and the last of them.
    """
    basis, floor = likelihood.structure.coordinates.basis, noise_floor(likelihood)
    heading, rows = heading / np.linalg.norm(heading, axis=1, keepdims=True), np.arange(len(samples))
    target = ascent.theta.copy()

    def pulled(theta: Array, which: Array) -> Evaluation:
        value, gradient, hessian = likelihood(theta, samples[which])
        axis = heading[which]
        miss = ((theta - target[which]) * axis).sum(axis=1)
        bend = axis[:, :, None] * axis[:, None]
        return value - _PULL * miss**2 / 2, gradient - _PULL * miss[:, None] * axis, hessian - _PULL * bend

    for _ in range(_STRIDES):
        target[rows] = ascent.theta[rows] + heading[rows]
        further = maximise(pulled, ascent.theta[rows], rows, basis, floor=floor)
        further.value = likelihood(further.theta, samples[rows])[0]
        move = further.theta - ascent.theta[rows]
        distance = np.linalg.norm(move, axis=1)
        held = (further.value > ascent.value[rows] - _STRIDE_FALL) & (distance > _LEAST_STRIDE)
        rows = rows[held]
        ascent.put(rows, further.take(held))
        heading[rows] = (move / distance[:, None])[held]
        if not len(rows):
            break
    return np.isin(np.arange(len(samples)), rows), ascent, heading


def underdetermined(likelihood: Likelihood, theta: Array, samples: Array) -> Array:
    """Whether some move in θ changes no hazard that the data could show.

    It is asked at smaller shapes too, since near a limit of the family any data look so.
    """
    coordinates = likelihood.structure.coordinates
    result = _is_rank_deficient(likelihood, theta, samples)
    if result.any():
        is_shape = coordinates.is_shape & coordinates.free
        result &= _is_rank_deficient(
            likelihood, np.where(is_shape, np.minimum(theta, 0.0) - _SMALLER_SHAPE, theta), samples
        )
    return result


def _is_rank_deficient(likelihood: Likelihood, theta: Array, samples: Array) -> Array:
    structure, sample = likelihood.structure.take(samples), likelihood.sample.take(samples)
    basis, at = structure.coordinates.basis, structure.at(theta, sample.time, sample.group)
    shown, exact = [(at.gradients()[1], sample.total)], sample.failed
    if sample.lower is not None:
        starts = structure.at(theta, np.where(sample.lower > 0, sample.lower, sample.time), sample.group)
        shown.append((starts.gradients()[1], sample.failed))
        exact = sample.failed * ((sample.lower == sample.time) | (sample.modes is not None))
    shown += [(score, exact) for score in at.scores()]
    total = np.zeros((len(theta), len(basis), len(basis)))
    for vectors, counts in shown:
        vectors = basis @ vectors
        total += gram(np.nan_to_num(vectors / np.abs(vectors).max(axis=1, keepdims=True)), counts > 0)
    sizes = np.linalg.eigvalsh(total)
    return sizes[:, 0] < _NO_RANK * sizes[:, -1]
