"""Rounding noise in a plugin's formulas, which differences magnify until it can pass for curvature.

A formula such as ``(1 + u)**a - 1`` loses its digits far along a ridge, just where the true curvature vanishes.
"""

from __future__ import annotations

import numpy as np

from palt.engine.coordinates import Coordinates
from palt.engine.likelihood import Likelihood
from palt.engine.linalg import congruent
from palt.engine.solver.newton import maximise
from palt.engine.solver.ridges import Climb, Verdict, cleaned
from palt.parameters import Array

# Distances are in ln(shape).
_FAR_FROM_START = 6.0  # a factor of 400: formulas begin to lose their digits
_NOISY_FAR, _NOISY_NEAR = 0.03, 0.7  # the share by which a curvature wavers; near the start it must be unmistakable
_BACK, _FIRM_REACH = 4.0, (1.0, 7.0)  # firm ground is so far back from where the ascent ended, and so near its start
_WENT_ON, _LITTLE_GAIN = 1.5, 0.05  # beyond firm ground, a ridge goes on so far and gains less than this
_NUDGES = 1.3e-4 * np.array([-3, -1, 1, 2, 3])  # not multiples of the differences' own step, so that rounding differs


def is_far(coordinates: Coordinates, theta: Array, start: Array) -> Array:
    """Whether a shape has gone so far that noise is to be feared."""
    return _travel(coordinates, theta, start) > _FAR_FROM_START


def settle_noisy(likelihood: Likelihood, found: Climb, start: Array, samples: Array) -> None:
    """Revise, in place, the ascents whose curvature is noise.

    Such an ascent is on a ridge if it came a long way, and has gained next to nothing since the ground was firm.
    """
    coordinates = likelihood.structure.coordinates
    far = is_far(coordinates, found.ascent.theta, start)
    unsettled = (found.verdict != Verdict.SPIKE) & ~found.heading.any(axis=1) & np.isfinite(found.ascent.value)
    (rows,) = np.nonzero(unsettled)
    if len(rows):
        rows = rows[_noise(likelihood, found.take(rows), samples[rows]) > np.where(far[rows], _NOISY_FAR, _NOISY_NEAR)]
    if not len(rows):
        return
    end, first = found.ascent.take(rows), start[rows]
    firm_reach = np.clip(_travel(coordinates, end.theta, first) - _BACK, *_FIRM_REACH)
    reach = np.where(coordinates.is_shape, firm_reach[:, None], np.inf)
    firm = maximise(likelihood, first, samples[rows], coordinates.basis, fence=lambda: (first - reach, first + reach))
    went_on = _travel(coordinates, end.theta, firm.theta) > _WENT_ON
    on_ridge = far[rows] & went_on & (np.abs(end.value - firm.value) < _LITTLE_GAIN)
    # A shallow place that is not on a ridge is looked at again later, by its values.
    found.verdict[rows] = np.where(on_ridge, Verdict.RIDGE, Verdict.LOST)
    found.heading[rows] = cleaned(end.theta - firm.theta) * on_ridge[:, None]


def _travel(coordinates: Coordinates, theta: Array, start: Array) -> Array:
    """How far the shape that has moved most has moved."""
    return np.abs(theta - start)[:, coordinates.is_shape].max(axis=1, initial=0.0)


def _noise(likelihood: Likelihood, found: Climb, samples: Array) -> Array:
    """The share by which the weakest curvature varies, under moves along its axis that are too small to change it."""
    basis, ascent = likelihood.structure.coordinates.basis, found.ascent
    axis = np.linalg.eigh(congruent(basis, -ascent.hessian))[1][:, :, 0] @ basis
    hessians = [ascent.hessian, *(likelihood(ascent.theta + nudge * axis, samples)[2] for nudge in _NUDGES)]
    weakest = np.linalg.eigvalsh(np.nan_to_num(basis @ -np.array(hessians) @ basis.T, posinf=0.0, neginf=0.0))[:, :, 0]
    return np.ptp(weakest, axis=0) / np.abs(weakest).max(axis=0)
