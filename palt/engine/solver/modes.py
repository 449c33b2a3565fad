"""What failure modes need of the solver.

Where the likelihood factors, each is fitted alone, so that a poor one does not sink the rest. Under inspection it holds
an integral, whose quadrature must not make a peak of its own.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from palt.engine.causes import Causes
from palt.engine.likelihood import Likelihood
from palt.engine.solver.estimates import Estimates, Estimator, Outcome
from palt.engine.solver.newton import End, maximise
from palt.engine.solver.peaks import covariance_at, is_sharp
from palt.engine.solver.ridges import Climb, Verdict
from palt.engine.solver.starts import first_start
from palt.parameters import Array

_NO_HAZARD = 1e-30  # the cumulative hazard of units whose scale has run off
_FINER = 5  # times as many nodes, to check a peak by
_ARTEFACT = 1e-7  # in log-likelihood: a smaller error of the quadrature makes no peak, and moves none
_STEPS = 6  # a peak that is real, and was only a little out, is found again in two or three


def mode_by_mode(likelihood: Likelihood, outcome: Array, estimate: Estimator) -> Estimates:
    """The fits of all modes together. `outcome` says which samples were set aside."""
    result = Estimates.unfitted(likelihood.structure.coordinates, outcome.copy())
    result.llf[:], result.covariance[:] = 0.0, 0.0
    for own, place in likelihood.parts:
        fit = estimate(own.structure, own.sample)
        never_failing(own, fit)
        result.theta[:, place], result.heading[:, place] = fit.theta, fit.heading
        result.covariance[:, place, place] = fit.covariance
        result.outcome, result.llf = np.maximum(result.outcome, fit.outcome), result.llf + fit.llf
        result.iterations += fit.iterations
    unfitted = result.outcome > Outcome.FAILED
    result.theta[unfitted] = result.llf[unfitted] = result.covariance[unfitted] = np.nan
    result.heading[result.outcome != Outcome.BOUNDARY] = 0.0
    return result


def never_failing(likelihood: Likelihood, estimates: Estimates) -> None:
    """Put the samples without failures, in place, on the boundary where the scale is infinite, if that is free."""
    structure, coordinates = likelihood.structure, likelihood.structure.coordinates
    (samples,) = np.nonzero(estimates.outcome == Outcome.NO_FAILURES)
    if not len(samples) or not coordinates.free[coordinates.intercept]:
        return
    estimates.outcome[samples], estimates.llf[samples] = Outcome.BOUNDARY, 0.0
    estimates.heading[samples, coordinates.intercept] = 1.0
    theta = first_start(likelihood, samples)
    lives = structure.distribution.inverse_cumulative_hazard(np.array([[1e-3, _NO_HAZARD]]), *structure.split(theta)[1])
    far = np.fmin(np.log(lives[:, :1] / lives[:, 1:]), -np.log(_NO_HAZARD)) + 1
    estimates.theta[samples] = theta + far * estimates.heading[samples]


def settle_quadrature(likelihood: Likelihood, found: Climb, samples: Array) -> None:
    """Where a finer quadrature gives a peak another value, find it again by that, in place, or disown it.

    Lives that crowd about a change of stress are too narrow for the nodes, whose error grows as a ridge levels off.
    """
    structure = likelihood.structure
    if not isinstance(structure, Causes) or likelihood.sample.lower is None:
        return
    basis = structure.coordinates.basis
    (rows,) = np.nonzero((found.verdict == Verdict.PEAK) & ~is_sharp(likelihood, covariance_at(found.ascent, basis)))
    if not len(rows):
        return
    chosen, theta = samples[rows], found.ascent.theta[rows]
    finer = Likelihood(replace(structure, fineness=_FINER).take(chosen), likelihood.sample.take(chosen))
    (own,) = np.nonzero(np.abs(finer.value(theta, np.arange(len(rows))) - found.ascent.value[rows]) > _ARTEFACT)
    if len(own):
        further = maximise(finer, theta[own], own, basis, iterations=_STEPS)
        found.ascent.put(rows[own], further)
        found.verdict[rows[own[further.end != End.PEAK]]] = Verdict.LOST
