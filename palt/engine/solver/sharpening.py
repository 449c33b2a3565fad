"""Fitting a limit with a sharp end exactly, by narrowing its softened form."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from palt.engine.blocks import with_shapes
from palt.engine.coordinates import Coordinates
from palt.engine.likelihood import Likelihood
from palt.engine.sample import Sample
from palt.engine.solver.estimates import Estimates, Estimator, Outcome
from palt.engine.solver.newton import Objective, maximise
from palt.engine.solver.sharp_ends import LOWER, Softened
from palt.engine.structure import Structure
from palt.engine.terms import Evaluation
from palt.parameters import Array

_NARROWER = 10.0
_WIDTHS = 0.03 / _NARROWER ** np.arange(9)
_NO_WIDTH = 1e-12
_MARGIN = 1e-8  # in w: keeps the failures that touch the end inside it, whatever the rounding
# Softening takes under so many widths from each unit's log-likelihood, and half ln(units) more if all are tied.
_SLACK = 2.0
_FIRST_ROWS = slice(4)  # in a simulated test the earliest, which as a rule are enough to rule out the Pareto
_SETTLED, _NO_GAIN = 1e-7, 1e-9  # in log-likelihood


def fit_sharp_end(structure: Structure, sample: Sample, side: int, rival: Array, estimate: Estimator) -> Estimates:
    """The limit's fits, in the coefficients and ln(power). They are `FAILED` where they cannot reach `rival` (B,).

    So are those whose likelihood is unbounded, which the family's own ascent finds as a spike.
    """
    units, own = float(sample.total[0].sum()), structure.coordinates
    fixed = {name: value for name, value in own.fixed.items() if name not in structure.distribution.shapes}
    family = Softened(side, _WIDTHS[0], units, _MARGIN)
    coordinates = Coordinates(with_shapes(own.life, family.parameters), fixed, own.is_partial)
    structure = replace(structure, distribution=family, coordinates=coordinates)
    fits = Estimates.unfitted(coordinates, np.full(len(rival), Outcome.FAILED))
    rows = np.flatnonzero(~_is_ruled_out(structure, sample.rows(_FIRST_ROWS), side))
    if len(rows):
        rows = rows[~_is_ruled_out(structure.take(rows), sample.take(rows), side)]
    if not len(rows):
        return fits
    fits.put(rows, estimate(structure.take(rows), sample.take(rows)))
    fits.outcome[:] = Outcome.FAILED
    rows = np.flatnonzero(np.isfinite(fits.llf) & ~fits.heading[:, coordinates.is_shape].any(axis=1))
    first, theta, value, move = fits.theta.copy(), fits.theta.copy(), fits.llf.copy(), np.zeros(fits.theta.shape)

    def likelihood(width: float, margin: float) -> Likelihood:
        softened = replace(family, width=width, margin=margin)
        return Likelihood(replace(structure.take(rows), distribution=softened), sample.take(rows))

    for width in _WIDTHS[1:]:
        rows = rows[value[rows] + (_SLACK + np.log(units) / 2) * units * width * _NARROWER >= rival[rows]]
        if not len(rows):
            break
        start, places = theta[rows] + move[rows] / _NARROWER, np.arange(len(rows))
        objective = _tethered(likelihood(width, _MARGIN), first[rows], units * width)
        found = maximise(objective, start, places, coordinates.basis, enough=_NO_GAIN)
        move[rows], gain = found.theta - theta[rows], found.value - value[rows]
        theta[rows], value[rows] = found.theta, found.value
        # Carry both on in a straight line to no width. They have arrived if the limit's own likelihood agrees.
        fits.theta[rows], fits.llf[rows] = (
            found.theta + move[rows] / (_NARROWER - 1),
            found.value + gain / (_NARROWER - 1),
        )
        reached = likelihood(_NO_WIDTH, 0.0)(fits.theta[rows], places)[0]
        settled = np.abs(fits.llf[rows] - reached) < _SETTLED + 2 * _MARGIN * units
        fits.outcome[rows[settled]], rows = Outcome.BOUNDARY, rows[~settled]
    return fits


def _tethered(likelihood: Likelihood, home: Array, pull: float) -> Objective:
    """With a weak `pull` towards `home`: a linear programme's top is often level, and would let θ drift."""

    def objective(theta: Array, samples: Array) -> Evaluation:
        (value, gradient, hessian), away = likelihood(theta, samples), theta - home[samples]
        return value - pull * (away**2).sum(axis=1) / 2, gradient - pull * away, hessian - pull * np.eye(away.shape[1])

    return objective


def _is_ruled_out(structure: Structure, sample: Sample, side: int) -> Array:
    """(B,): whether a failure lies beyond the end, where no free coefficient can move it."""
    coordinates, none = structure.coordinates, np.zeros(sample.size, dtype=bool)
    if coordinates.free[coordinates.intercept] or structure.acts_on != "time":
        return none
    life, rows = coordinates.life.place, structure.history.rows(sample.time, sample.group)
    exposure = rows.exposure(np.tile(coordinates.origin[life], (sample.size, 1)))
    is_held = np.abs(coordinates.basis[:, life] @ exposure.gradient).max(axis=1) < _NO_WIDTH
    could_be_earlier = side != LOWER and sample.lower is not None and sample.lower < sample.time
    return none | ((sample.failed > 0) & is_held & (side * exposure.z > _MARGIN) & ~np.asarray(could_be_earlier)).any(
        axis=1
    )
