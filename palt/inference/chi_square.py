"""The chi-square bound, where only the scale is free, with any number of failures from 0.

If the hazard is proportional in the scale, the likelihood is r ln T - T, with r the failures and T the sum of the
units' cumulative hazards. The bound puts 2 T at a quantile of chi-square, where the profile has fallen by
T - r - r ln(T / r). With no failures that is exact for any family: the chance of none is exp(-T).
"""

from __future__ import annotations

import numpy as np
from scipy import special

from palt.censoring import ProgressiveTypeI, TypeI
from palt.engine.quantities import Parameters, Quantity
from palt.engine.solver.estimates import Estimates, Outcome
from palt.engine.solver.modes import never_failing
from palt.engine.structure import Structure
from palt.inference.fitted import Fitted
from palt.inference.likelihood_profile import profile_limits
from palt.inference.scattered import Scattered
from palt.parameters import Array

_EXPOSURES = np.array([[0.01, 0.1, 1.0, 10.0]])  # at which ln H must be straight in ln u
_STRAIGHT = 1e-9


def only_scale_is_free(structure: Structure) -> bool:
    """Whether every slope and shape is held."""
    coordinates = structure.coordinates
    return bool(coordinates.free[coordinates.intercept] and coordinates.free.sum() == len(coordinates.lives) == 1)


def without_failures(fitted: Fitted) -> Estimates:
    """The estimates, with each sample that has no failures on the boundary where the scale is infinite.

    The other parameters then change nothing, so if any is free, θ is NaN.
    """
    estimates = fitted.estimates.take(np.arange(len(fitted.estimates.llf)))
    none = estimates.outcome == Outcome.NO_FAILURES
    if none.any() and fitted.sample.modes is None:
        with np.errstate(all="ignore"):
            never_failing(fitted.likelihood, estimates)
        if not only_scale_is_free(fitted.structure):
            estimates.theta[none] = np.nan
    return estimates


def has_chi_square(fitted: Fitted) -> Array:
    """(B,): the samples that get the chi-square bound."""
    structure, every = fitted.structure, np.ones(fitted.sample.size, dtype=bool)
    if not only_scale_is_free(structure) or fitted.experiment is None:
        return ~every
    shapes = structure.split(structure.coordinates.origin[None])[1]
    with np.errstate(all="ignore"):
        bend = np.diff(np.log(structure.distribution.cumulative_hazard(_EXPOSURES, *shapes)), 2)
    is_proportional = (np.abs(bend) < _STRAIGHT).all()
    return every & (is_proportional | ~fitted.sample.failed.any(axis=1))


def chi_square_limits(fitted: Fitted, quantity: Quantity, levels: Array) -> Array:
    """(B, K, 2): the limits of ψ at the rising `levels` (2,), for a ψ that moves steadily with the scale."""
    tails, coordinates = np.array([levels[0], 1 - levels[1]]), fitted.structure.coordinates
    failures = fitted.sample.failed.sum(axis=1)[:, None] + np.zeros((fitted.sample.size, 1))
    # A test that stopped at a time may have been about to see one more failure, which only a lower bound allows for.
    most = special.gammainccinv(failures + ~stopped_at_failure(fitted)[:, None], tails)
    totals = np.hstack((most, np.where(failures > 0, special.gammaincinv(failures, tails), 0.0)))
    cuts = np.where(totals > failures, -1.0, 1.0) * np.sqrt(2 * special.kl_div(failures, totals))
    cuts = np.where(totals == np.inf, -np.inf, np.where(totals == 0, np.inf, cuts))
    scales = profile_limits(fitted, Parameters(coordinates), cuts[:, None])
    is_open = np.isinf(scales.psi[:, 0])
    theta = coordinates.from_unconstrained(np.where(is_open, 0.0, scales.psi[:, 0])[:, :, None])

    inside = scales.theta[:, 0, tails.argmax()]
    here, shorter = (quantity(inside - step * np.eye(coordinates.size)[coordinates.intercept])[0] for step in (0, 1))
    rises, stays = (here > shorter) | (here == np.inf), (here == shorter) & np.isfinite(here)
    psi = np.stack([quantity(np.where(is_open[:, [i]], inside, theta[:, i]))[0] for i in range(4)], axis=2)
    psi = np.where(is_open[:, None] & ~stays[:, :, None], np.where(rises, 1, -1)[:, :, None] * scales.psi, psi)
    return np.where(rises[:, :, None], psi[:, :, [0, 3]], psi[:, :, [2, 1]])


def stopped_at_failure(fitted: Fitted) -> Array:
    """(B,): whether the last units of every group left at a failure, under a scheme that can stop at one."""
    sample, experiment = fitted.sample, fitted.experiment
    assert experiment is not None
    schemes = experiment.governing
    if any(scheme.inspected or isinstance(scheme, TypeI | ProgressiveTypeI | Scattered) for scheme in schemes):
        return np.zeros(sample.size, dtype=bool)
    last_failure, last_unit = (np.where(count > 0, sample.time, 0.0) for count in (sample.failed, sample.total))
    group = np.zeros(sample.time.shape[1]) if sample.group is None or experiment.schemes is None else sample.group
    ends = [last_failure[:, group == g].max(axis=1) >= last_unit[:, group == g].max(axis=1) for g in np.unique(group)]
    return np.all(ends, axis=0) & np.ones(sample.size, dtype=bool)
