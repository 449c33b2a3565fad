"""Maximum likelihood for a batch of samples, with an honest status for each.

1. Set aside the samples that cannot determine the parameters.
2. Climb from the best guess (`starts`, `ridges`). Most fits end here, at a sharp peak.
3. Where that is in doubt, climb from scattered starts, and look closely at level ground (`noise`, `plateaus`).
4. Fit each limit of the family, and let it stand if nothing is higher (`limits`).

In a large batch, most samples are settled by a shorter way (`scouts`), and the rest take this one.
"""

from __future__ import annotations

import functools
from typing import Any

import numpy as np

from palt.distributions.base import is_differenced
from palt.distributions.wrapped import is_unbounded
from palt.engine.likelihood import Likelihood
from palt.engine.linalg import congruent, eliminate
from palt.engine.sample import Sample
from palt.engine.solver.estimates import Estimates, Outcome
from palt.engine.solver.limits import LimitFits, apply_limits, fit_limits, follow_limits
from palt.engine.solver.modes import mode_by_mode, settle_quadrature
from palt.engine.solver.noise import is_far, settle_noisy
from palt.engine.solver.peaks import SHALLOW, covariance_at, has_several_peaks, is_sharp
from palt.engine.solver.plateaus import explore, underdetermined
from palt.engine.solver.ridges import Climb, Verdict, climb
from palt.engine.solver.scouts import can_scout, scout, with_sketch
from palt.engine.solver.starts import first_start, other_starts
from palt.engine.solver.thresholds import bring_up_thresholds
from palt.engine.structure import Structure
from palt.parameters import Array

_UNSEEN, _NOTHING = 1e-11, 1e-20  # a pivot under this share of the trace, or this size, is rounding: no unit met it
_SAME_PEAK = 1e-8  # a later start must gain more than this: the same peak, reached again, changes nothing
# By `Verdict`, in log-likelihood: a peak wins a tie, and an ascent that got lost must win clearly.
_HANDICAP = np.array([1e-7, 0.0, 0.0, 0.0, -1e-4, 0.0])
_OUTCOME_OF = np.array(
    [Outcome.CONVERGED, Outcome.BOUNDARY, Outcome.BOUNDARY, Outcome.UNDERDETERMINED, Outcome.FAILED, Outcome.BOUNDARY]
)


def estimate(structure: Structure, sample: Sample, hint: Array | None = None, *, hasty: bool = False) -> Estimates:
    """Fit every sample of a batch. `hint` (P,) is one more start to try: it can only improve the result.

    With `hasty`, a peak or a ridge stands without a search for a higher one, unless the family is known for several.
    That is for reruns, which only give a rank: the search costs ten fits, and seldom finds anything.
    """
    with np.errstate(all="ignore"):
        likelihood = Likelihood(structure, with_sketch(structure, sample))
        outcome = _screen(likelihood)
        if likelihood.factors:
            return mode_by_mode(likelihood, outcome, functools.partial(estimate, hasty=hasty))
        (samples,) = np.nonzero(outcome == 0)
        if len(samples) == len(outcome):
            result = _search(likelihood, samples, hint, hasty)
        else:
            result = Estimates.unfitted(structure.coordinates, outcome)
            if len(samples):
                result.put(samples, _search(likelihood, samples, hint, hasty))
    if result.outcome.any():
        result.covariance[~result.converged] = np.nan
        result.heading[result.outcome != Outcome.BOUNDARY] = 0.0
        result.theta[result.outcome > Outcome.FAILED] = result.llf[result.outcome > Outcome.FAILED] = np.nan
    return result


def _screen(likelihood: Likelihood) -> Array:
    """The `Outcome` of the samples that cannot determine the parameters, and 0 for the others."""
    too_few = functools.reduce(np.logical_or, [_has_too_few_levels(own) for own, _ in likelihood.parts])
    outcome = too_few * int(Outcome.TOO_FEW_LEVELS)
    if not likelihood.structure.coordinates.names:
        return outcome
    return np.where(likelihood.sample.failed.any(axis=1), outcome, int(Outcome.NO_FAILURES))


def _has_too_few_levels(likelihood: Likelihood) -> Array:
    """Whether some move of the free coefficients changes life at no stress that a unit has met."""
    coordinates, none = likelihood.structure.coordinates, np.zeros(likelihood.sample.size, dtype=bool)
    is_free = coordinates.free[coordinates.life.place]
    if len(is_free) == 1 or not is_free.any():
        return none
    seen: Any = sum(term.rows.seen(term.total) for term in likelihood.terms)
    if not is_free.all():
        seen = congruent(coordinates.of_life().basis, seen)
    pivots = eliminate(seen, seen[:, :, :1])[1]
    return none | ~(pivots.min(axis=1) > _UNSEEN * seen.trace(0, 1, 2) + _NOTHING)


def _search(likelihood: Likelihood, samples: Array, hint: Array | None, hasty: bool) -> Estimates:
    """The best of the family and its limits."""
    again = functools.partial(estimate, hasty=hasty)
    limits = fit_limits(likelihood, samples, again)
    is_short = hint is None and can_scout(likelihood.structure, likelihood.sample)
    fits = _by_scouts(likelihood, samples, limits, hasty) if is_short else _fit(likelihood, samples, hint, hasty)
    apply_limits(likelihood, fits, samples, limits, again)
    return fits


def _by_scouts(likelihood: Likelihood, samples: Array, limits: LimitFits, hasty: bool) -> Estimates:
    """As `_fit`, which gets the samples that scouts do not settle, and those in which a limit has no peak."""
    fits = Estimates.unfitted(likelihood.structure.coordinates, 0 * samples)
    settled = np.all([np.ones(len(samples), dtype=bool), *(fit.converged for _, fit in limits)], axis=0)
    if len(rows := np.flatnonzero(settled)):
        own = [(limit, fit.take(rows)) for limit, fit in limits]
        scouted, settled[rows] = scout(likelihood, samples[rows], own, hasty=hasty)
        fits.put(rows, scouted)
    if not settled.all():
        fits.put(~settled, _fit(likelihood, samples[~settled], None, hasty, in_doubt=not hasty))
    return fits


def _fit(
    likelihood: Likelihood, samples: Array, hint: Array | None, hasty: bool, *, in_doubt: bool = False
) -> Estimates:
    """The best that the family itself reaches. If all `samples` are `in_doubt`, the scattered starts go at once."""
    structure = likelihood.structure
    coordinates = structure.coordinates
    start = first_start(likelihood, samples) if coordinates.names else np.tile(coordinates.origin, (len(samples), 1))
    if in_doubt:
        starts = np.concatenate((start[None], other_starts(likelihood, samples)))
        best = _best_of(likelihood, _climb_all(likelihood, starts, samples), samples)
    else:
        best = climb(likelihood, start, samples)
    covariance = covariance_at(best.ascent, coordinates.basis)
    (rows,) = np.nonzero(_is_doubtful(likelihood, best, start, covariance) | (hint is not None))
    if len(rows) and coordinates.names:
        found = best.take(rows)
        (unsure,) = np.nonzero((found.verdict > Verdict.RIDGE) | has_several_peaks(structure) | (not hasty))
        if len(unsure) and not in_doubt:
            found.put(unsure, _best_of_many(likelihood, found.take(unsure), samples[rows[unsure]], hint))
        if is_differenced(structure.distribution):
            settle_noisy(likelihood, found, start[rows], samples[rows])
        settle_quadrature(likelihood, found, samples[rows])
        best.put(rows, found)
        _settle_level_ground(likelihood, best, start, samples)
        covariance = covariance_at(best.ascent, coordinates.basis)
        best.ascent.value[best.verdict == Verdict.SPIKE] = np.inf
    ascent, outcome, no_limit = best.ascent, _OUTCOME_OF[best.verdict], np.full(len(samples), -1)
    return Estimates(
        coordinates, ascent.theta, ascent.value, covariance, outcome, best.heading, no_limit, ascent.iterations
    )


def _is_doubtful(likelihood: Likelihood, found: Climb, start: Array, covariance: Array) -> Array:
    """Whether a higher point may lie elsewhere: anything but a sharp peak."""
    structure, doubtful = likelihood.structure, (found.verdict != 0) | ~is_sharp(likelihood, covariance)
    if is_differenced(structure.distribution):
        doubtful |= is_far(structure.coordinates, found.ascent.theta, start)
    return doubtful


def _best_of_many(likelihood: Likelihood, first: Climb, samples: Array, hint: Array | None) -> Climb:
    """The best for each sample of the `first` ascent and those from scattered starts."""
    starts = other_starts(likelihood, samples)
    if hint is not None:
        starts = np.concatenate((starts, np.tile(hint, (1, len(samples), 1))))
    found = first.joined(_climb_all(likelihood, starts, samples)) if len(starts) else first
    return _best_of(likelihood, found, samples)


def _climb_all(likelihood: Likelihood, starts: Array, samples: Array) -> Climb:
    """The ascents of `samples` from one of `starts` (S, B, P), then from the next, and so on."""
    return climb(likelihood, np.vstack([*starts]), np.tile(samples, len(starts)))


def _best_of(likelihood: Likelihood, found: Climb, samples: Array) -> Climb:
    """The best for each sample, of ascents in the order of `_climb_all`."""
    count = len(samples)
    follow_limits(likelihood, found, samples)
    verdicts = found.verdict.reshape(-1, count)
    if any(is_unbounded(own.distribution) for own, _ in likelihood.structure.parts):
        bring_up_thresholds(likelihood, found, np.tile(samples, len(verdicts)))
        # There are always spikes, so the end of a ridge is as regular as a peak; and what got lost was climbing one.
        verdicts = np.select(
            [np.isin(verdicts, (Verdict.RIDGE, Verdict.WALL)), verdicts == Verdict.LOST],
            [Verdict.PEAK, Verdict.SPIKE],
            verdicts,
        )
    ranks = _rank(found.ascent.value.reshape(-1, count), verdicts)
    ranks[0] += _SAME_PEAK
    return found.take(ranks.argmax(axis=0) * count + np.arange(count))


def _rank(values: Array, verdicts: Array) -> Array:
    """Scores for ascents (starts, samples): higher is better.

    A spike, where a density collapses onto single failures, says nothing of the product. So where there is one,
    any peak comes first, then the spike, and then the rest, which are often on their way up it.
    """
    spike, behind_peaks = verdicts == Verdict.SPIKE, np.finfo(float).min
    demoted = np.where(spike, behind_peaks, -np.inf)
    return np.where(spike.any(axis=0) & (verdicts != Verdict.PEAK), demoted, values + _HANDICAP[verdicts])


def _settle_level_ground(likelihood: Likelihood, best: Climb, start: Array, samples: Array) -> None:
    """Look more closely, in place, at whatever is not a well-marked peak or a spike."""
    variance = covariance_at(best.ascent, likelihood.structure.coordinates.basis).diagonal(0, 1, 2).max(axis=1)
    shallow = ((best.verdict != Verdict.PEAK) | ~(variance < SHALLOW**2)) & ~np.isin(
        best.verdict, (Verdict.SPIKE, Verdict.WALL)
    )
    (rows,) = np.nonzero(shallow & np.isfinite(best.ascent.value))
    if not len(rows):
        return
    best.verdict[rows[underdetermined(likelihood, start[rows], samples[rows])]] = Verdict.PLATEAU
    rows = rows[(best.verdict[rows] != Verdict.PLATEAU) & ~best.heading[rows].any(axis=1)]
    if len(rows):
        explored = best.take(rows)
        explore(likelihood, explored, start[rows], samples[rows])
        best.put(rows, explored)
