"""The short way through a large batch: settle the samples whose likelihood is plainly one hill.

A full search climbs from a dozen starts to the very end, and nearly all of them end where the first did. Here the
family's limits are fitted first, a few scouts set out, and each stops once it is plainly on its way to a known summit.
A sample in which any of them does anything else is left to the full search, which a single fit always gets.
"""

from __future__ import annotations

import functools

import numpy as np

from palt.distributions import Limit
from palt.distributions.base import is_differenced
from palt.engine.likelihood import Likelihood
from palt.engine.linalg import conjugate_axes, take
from palt.engine.solver.estimates import Estimates, Estimator, Outcome
from palt.engine.solver.limits import apply_sharp_ends, embed, fit_limit, index_of
from palt.engine.solver.newton import Ascent, End, maximise
from palt.engine.solver.noise import is_far
from palt.engine.solver.peaks import SHALLOW, covariance_at, has_several_peaks, is_sharp
from palt.engine.solver.ridges import direction_of, noise_floor, open_limits
from palt.engine.solver.starts import first_start, other_starts
from palt.engine.solver.summits import Summit, is_on_its_way
from palt.engine.structure import Structure
from palt.parameters import Array

_FEWEST = 32  # samples: below that NumPy's calls cost more than the arithmetic, and the full search is no slower
_STEPS = 40  # enough to follow a ridge to a peak beside its limit, at about a half in ln(shape) a step
_BESIDE_LIMIT, _LOWER = 12.0, 1e-9  # in ln(shape); a limit is a summit if the likelihood there is lower by so much
# Under this standard error in θ, and with so many failures for each parameter, no start with another slope has been
# seen to find a higher peak. tests/benchmarks/sweep.py --batches checks the choice.
_LOOSE_SLOPE, _FAILURES_FOR_EACH = 0.45, 5
_LEFT_BEHIND = 3.0  # in log-likelihood: a scout that ends so far below is on a lower hill, or bound for a sharp end
_SHALLOW_BY_LIMIT = 3e3  # a peak near a limit has a large standard error in ln(shape), however well it is marked


def can_scout(likelihood: Likelihood, count: int) -> bool:
    """Whether it pays, and the model is one in which a second peak is the exception."""
    structure = likelihood.structure
    if count < _FEWEST or len(structure.parts) > 1 or not structure.coordinates.names:
        return False
    return not has_several_peaks(structure) and likelihood.for_starts is likelihood


def scout(likelihood: Likelihood, samples: Array, estimate: Estimator, *, hasty: bool) -> tuple[Estimates, Array]:
    """The fits of `samples`, and which of them are settled. With `hasty`, no scouts follow the first ascent."""
    structure, start = likelihood.structure, first_start(likelihood, samples)
    limits = [limit for limit in open_limits(structure) if limit.family is not None]
    limit_fits = [fit_limit(likelihood, samples, limit, estimate) for limit in limits]
    summits = [_limit_summit(likelihood, samples, *own) for own in zip(limits, limit_fits, strict=True)]
    first = _ascend(likelihood, start, samples, np.arange(len(samples)), summits)
    covariance = covariance_at(first, structure.coordinates.basis)
    is_peak = (first.end == End.PEAK) & _is_well_marked(structure, first, start, covariance, bool(limits))
    settled = np.all([is_peak | (first.end == End.ARRIVED), *(fit.converged for fit in limit_fits)], axis=0)
    peak = Summit(np.where(is_peak, first.value, np.nan), first.theta)

    fits = Estimates.unfitted(structure.coordinates, np.full(len(samples), int(Outcome.CONVERGED)))
    fits.theta, fits.covariance, fits.iterations = first.theta.copy(), covariance, first.iterations
    fits.llf[:] = np.where(is_peak, first.value, -np.inf)
    for limit, fit, summit in zip(limits, limit_fits, summits, strict=True):
        wins = fit.llf >= fits.llf
        settled &= ~(wins & np.isnan(summit.height))
        fits.theta[wins], fits.heading[wins] = embed(structure, limit, fit.take(wins))
        fits.llf[wins], fits.outcome[wins] = fit.llf[wins], Outcome.BOUNDARY
        fits.limit[wins] = index_of(structure, limit)

    (doubtful,) = np.nonzero(settled & ~(fits.converged & is_sharp(structure, covariance)))
    if len(doubtful) and not hasty:
        settled[doubtful] = _is_one_hill(likelihood, samples, fits, doubtful, [peak, *summits])
    if open_limits(structure) and len(rows := np.flatnonzero(settled)):  # a sharp end can beat even a sharp peak
        own = fits.take(rows)
        apply_sharp_ends(likelihood, own, samples[rows], estimate)
        fits.put(rows, own)
    return fits, settled


def _is_one_hill(likelihood: Likelihood, samples: Array, fits: Estimates, rows: Array, summits: list[Summit]) -> Array:
    """For `rows` of the `fits` of `samples`: whether all scouts make for a known summit, or are left far behind."""
    is_firm = _has_firm_slopes(likelihood, samples[rows], fits.covariance[rows])
    starts, owners = [], []
    for own, in_shapes in ((rows[is_firm], True), (rows[~is_firm], False)):
        for start in other_starts(likelihood, samples[own], in_shapes=in_shapes) if len(own) else ():
            starts.append(start)
            owners.append(own)
    if not starts:
        return np.ones(len(rows), dtype=bool)
    scouts = _ascend(likelihood, np.vstack(starts), samples, which := np.hstack(owners), summits)
    is_behind = np.isin(which, rows[is_firm]) & (scouts.value < fits.llf[which] - _LEFT_BEHIND)
    return ~np.isin(rows, which[(scouts.end != End.ARRIVED) & ~is_behind])


def _has_firm_slopes(likelihood: Likelihood, samples: Array, covariance: Array) -> Array:
    """Whether starts with other slopes can stay at home. On the hazard, a slope trades against the scale as well."""
    structure, failures = likelihood.structure, take(likelihood.sample.failed, samples).sum(axis=1)
    variances = covariance.diagonal(0, 1, 2)[:, structure.coordinates.life.place][:, 1:]
    has_enough = failures >= _FAILURES_FOR_EACH * len(structure.coordinates.names)
    return (variances < _LOOSE_SLOPE**2).all(axis=1) & has_enough & (structure.acts_on == "time")


def _limit_summit(likelihood: Likelihood, samples: Array, limit: Limit, fit: Estimates) -> Summit:
    """A limit is an ordinary bound in 1 / shape: it is a maximum if the likelihood is lower just inside it."""
    theta, heading = embed(likelihood.structure, limit, fit, _BESIDE_LIMIT)
    is_summit = likelihood.value(theta, samples) < fit.llf - _LOWER
    return Summit(np.where(is_summit, fit.llf, np.nan), theta, heading, direction_of(likelihood.structure, limit))


def _is_well_marked(structure: Structure, ascent: Ascent, start: Array, covariance: Array, has_limit: bool) -> Array:
    """Whether a peak needs no closer look for level ground, or for a plugin's rounding noise."""
    variance = covariance.diagonal(0, 1, 2).max(axis=1)
    if is_differenced(structure.distribution):
        return (variance < SHALLOW**2) & ~is_far(structure.coordinates, ascent.theta, start)
    return variance < (_SHALLOW_BY_LIMIT if has_limit else SHALLOW) ** 2


def _ascend(likelihood: Likelihood, starts: Array, samples: Array, rows: Array, summits: list[Summit]) -> Ascent:
    """From each start, on its one of `rows` among `samples`, until it reaches a peak or is on its way to a summit."""
    basis, floor = likelihood.structure.coordinates.basis, noise_floor(likelihood)
    until = functools.partial(is_on_its_way, summits, rows, basis) if summits else None
    return maximise(likelihood, starts, samples[rows], basis, floor=floor, iterations=_STEPS, hasty=True, until=until, axes=conjugate_axes)
