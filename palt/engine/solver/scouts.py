"""The short way through a large batch: settle the samples whose likelihood is plainly one hill.

A full search climbs from a dozen starts to the very end, and nearly all of them end where the first did. Here the
family's limits are fitted first, a few scouts set out, and each stops once it is plainly on its way to a known summit.
A sample in which any of them does anything else is left to the full search, which a single fit always gets.
"""

from __future__ import annotations

import functools
from typing import Any

import numpy as np

from palt.distributions import Limit
from palt.distributions.base import is_differenced
from palt.engine.likelihood import Likelihood
from palt.engine.linalg import take
from palt.engine.sample import AT_ONCE, Sample
from palt.engine.solver.estimates import Estimates, Outcome
from palt.engine.solver.limits import LimitFits, embed
from palt.engine.solver.newton import Ascent, End, maximise
from palt.engine.solver.noise import is_far
from palt.engine.solver.outwards import Outwards
from palt.engine.solver.peaks import SHALLOW, covariance_at, has_several_peaks, hides_changes, is_sharp
from palt.engine.solver.ridges import direction_of, noise_floor
from palt.engine.solver.sketches import sketch, true_sketch
from palt.engine.solver.starts import first_start, other_starts
from palt.engine.solver.summits import Summit, is_on_its_way
from palt.engine.structure import Structure
from palt.parameters import Array

_FEWEST = 32  # samples: below that NumPy's calls cost more than the arithmetic, and the full search is no slower
_STEPS = 30  # by then an ascent has arrived, or is crawling towards a sharp end
_LONGEST = 2.0  # step: a longer one is nearly always taken back
_BESIDE_LIMIT, _LOWER = 12.0, 1e-9  # in ln(shape); a limit is a summit if the likelihood there is lower by so much
# Under this standard error in θ, and with so many failures for each parameter, no start with another slope has been
# seen to find a higher peak. tests/benchmarks/sweep.py --batches checks the choice.
_LOOSE_SLOPE, _FAILURES_FOR_EACH = 0.45, 5
# In log-likelihood: the error of a sketch that leads near a peak, or that shows the hills; a gain not waited for on it.
_TRUE_FOR_START, _TRUE_FOR_SCOUTS, _NEAR_ENOUGH = 1.0, 0.03, 0.01
_LEFT_BEHIND = 3.0  # in log-likelihood: a scout that ends so far below is on a lower hill, or bound for a sharp end
_SHALLOW_BY_LIMIT = 3e3  # a peak near a limit has a large standard error in ln(shape), however well it is marked


def can_scout(structure: Structure, sample: Sample) -> bool:
    """Whether it pays, and the model is one in which a second peak is the exception."""
    if sample.size < _FEWEST or len(structure.parts) > 1 or not structure.coordinates.names:
        return False
    return not has_several_peaks(structure) and sample.time.min() > AT_ONCE


def with_sketch(structure: Structure, sample: Sample) -> Sample:
    """The batch with a sketch, if scouts can use one and it has none yet."""
    if sample.sketch is not None or not can_scout(structure, sample):
        return sample
    return sample._replace(sketch=sketch(structure.history, sample))


def scout(likelihood: Likelihood, samples: Array, limits: LimitFits, *, hasty: bool) -> tuple[Estimates, Array]:
    """The best that the family itself reaches for `samples`, and which of them are settled.

    The `limits` must have converged, and a sample on its way to one is left lower than that. With `hasty`, no scouts
    follow the first ascent.
    """
    structure, count = likelihood.structure, len(samples)
    summits = [_limit_summit(likelihood, samples, *own) for own in limits]
    start, first = _first_ascent(likelihood, samples, summits)
    covariance = covariance_at(first, structure.coordinates.basis)
    is_peak = (first.end == End.PEAK) & _is_well_marked(structure, first, start, covariance, bool(limits))
    summits.append(Summit(np.where(is_peak, first.value, np.nan), first.theta, summits[0].outwards if limits else None))
    best = np.max([first.value, *(fit.llf for _, fit in limits)], axis=0)
    settled = (is_peak | (first.end == End.ARRIVED)) & np.any([summit.height == best for summit in summits], axis=0)

    if not hasty:
        is_doubtful = settled & ~((first.value == best) & is_sharp(likelihood, covariance))
        has_firm_slopes = _has_firm_slopes(likelihood, samples, covariance)
        for is_firm in (True, False):
            if len(rows := np.flatnonzero(is_doubtful & (has_firm_slopes == is_firm))):
                settled[rows] = _is_one_hill(likelihood, samples, rows, summits, is_firm=is_firm)
    outcome, heading = np.where(is_peak, Outcome.CONVERGED, Outcome.BOUNDARY), np.zeros(first.theta.shape)
    no_limit = np.full(count, -1)
    fits = Estimates(
        structure.coordinates, first.theta, first.value, covariance, outcome, heading, no_limit, first.iterations
    )
    return fits, settled


def _first_ascent(likelihood: Likelihood, samples: Array, summits: list[Summit]) -> tuple[Array, Ascent]:
    """The best guess, and the ascent from it, most of which is over the sketch if there is a true one."""
    outwards = summits[0].outwards if summits else None
    if outwards is not None:  # short of a limit that is no summit there is a peak, and 1 / shape leads straight to it
        outwards = outwards._replace(heading=outwards.heading * np.isnan(summits[0].height)[:, None])
    ascend = functools.partial(
        _ascend, samples=samples, rows=np.arange(len(samples)), summits=summits, outwards=outwards
    )
    start = onwards = first_start(likelihood.sketch or likelihood, samples)
    if (rough := true_sketch(likelihood, start, samples, _TRUE_FOR_START)) is not None:
        found = ascend(rough, start, enough=_NEAR_ENOUGH)
        onwards = np.where((found.end == End.MOVING)[:, None], start, found.theta)
    elif likelihood.sketch is not None:
        start = onwards = first_start(likelihood, samples)
    return start, ascend(likelihood, onwards)


def _is_one_hill(likelihood: Likelihood, samples: Array, rows: Array, summits: list[Summit], *, is_firm: bool) -> Array:
    """For `rows` of `samples`: whether all scouts make for a known summit.

    With firm slopes, they keep those of the first ascent, may go over the sketch, and may also be left far behind.
    """
    starts = other_starts(likelihood, samples[rows], firm=summits[-1].theta[rows] if is_firm else None)
    if not len(starts):
        return np.ones(len(rows), dtype=bool)
    theta, which = starts.reshape(-1, starts.shape[2]), np.tile(rows, len(starts))
    rough = true_sketch(likelihood, theta, samples[which], _TRUE_FOR_SCOUTS) if is_firm else None
    scouts = _ascend(rough or likelihood, theta, samples, which, summits)
    best = np.fmax.reduce([summit.height[which] for summit in summits])
    is_behind = is_firm & (scouts.value < best - _LEFT_BEHIND)
    return ((scouts.end == End.ARRIVED) | is_behind).reshape(len(starts), -1).all(axis=0)


def _has_firm_slopes(likelihood: Likelihood, samples: Array, covariance: Array) -> Array:
    """Whether starts with other slopes can stay at home. On the hazard, a slope trades against the scale as well."""
    structure, failures = likelihood.structure, take(likelihood.sample.failed, samples).sum(axis=1)
    variances = covariance.diagonal(0, 1, 2)[:, structure.coordinates.life.place][:, 1:]
    has_enough = failures >= _FAILURES_FOR_EACH * len(structure.coordinates.names)
    can_be_firm = structure.acts_on == "time" and not hides_changes(likelihood)
    return (variances < _LOOSE_SLOPE**2).all(axis=1) & has_enough & can_be_firm


def _limit_summit(likelihood: Likelihood, samples: Array, limit: Limit, fit: Estimates) -> Summit:
    """A limit is an ordinary bound in 1 / shape: it is a maximum if the likelihood is lower just inside it."""
    theta, heading = embed(likelihood.structure, limit, fit, _BESIDE_LIMIT)
    is_summit = likelihood.value(theta, samples) < fit.llf - _LOWER
    direction = direction_of(likelihood.structure, limit)
    return Summit(np.where(is_summit, fit.llf, np.nan), theta, Outwards(heading, direction / (direction @ direction)))


def _is_well_marked(structure: Structure, ascent: Ascent, start: Array, covariance: Array, has_limit: bool) -> Array:
    """Whether a peak needs no closer look for level ground, or for a plugin's rounding noise."""
    variance = covariance.diagonal(0, 1, 2).max(axis=1)
    if is_differenced(structure.distribution):
        return (variance < SHALLOW**2) & ~is_far(structure.coordinates, ascent.theta, start)
    return variance < (_SHALLOW_BY_LIMIT if has_limit else SHALLOW) ** 2


def _ascend(
    likelihood: Likelihood, starts: Array, samples: Array, rows: Array, summits: list[Summit], **more: Any
) -> Ascent:
    """From each start, on its one of `rows` among `samples`, until it reaches a peak or is on its way to a summit."""
    basis = likelihood.structure.coordinates.basis
    more |= {"floor": noise_floor(likelihood), "iterations": _STEPS, "longest": _LONGEST}
    until = functools.partial(is_on_its_way, summits, rows, basis) if summits else None
    return maximise(likelihood, starts, samples[rows], basis, hasty=True, until=until, **more)
