"""Maximum likelihood for a batch of samples, with an honest status for each."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from palt.distributions import Limit
from palt.engine.coordinates import Coordinates
from palt.engine.likelihood import Likelihood
from palt.engine.linalg import eliminate, invert
from palt.engine.newton import Ascent
from palt.engine.ridges import Climb, Verdict, climb, direction_of, explore, follow, open_limits
from palt.engine.sample import Sample
from palt.engine.starts import first_start, other_starts
from palt.engine.structure import Structure
from palt.parameters import Array

# A peak with a standard error above this, in any coordinate of θ, starts a search for a higher one.
# tests/benchmarks/sweep.py checks the choice.
_DOUBTFUL = 0.4
_FAR = 30.0  # ln(shape) at which a family equals its limit to rounding


class Outcome(IntEnum):
    """How a fit ended."""

    CONVERGED = 0
    BOUNDARY = 1
    FAILED = 2
    NO_FAILURES = 3
    TOO_FEW_LEVELS = 4
    UNDERDETERMINED = 5


STATUS = np.array(["converged", "boundary", "failed", "not_estimable", "not_estimable", "not_estimable"])
"""The public name of each `Outcome`."""


@dataclass
class Estimates:
    """The fits of a batch.

    Attributes
    ----------
    theta
        (B, P). On a boundary, a point far along the way to it; NaN where nothing can be estimated.
    llf
        (B,): the maximum, or the supremum.
    covariance
        (B, P, P), of θ: the inverse of the observed information; NaN unless converged.
    outcome
        (B,) of `Outcome`.
    heading
        (B, P): on a boundary, the direction in θ in which the fit runs off; otherwise 0.
    limit
        (B,): the index in ``distribution.limits()`` of the limit reached, or -1.
    iterations
        (B,).
    """

    coordinates: Coordinates
    theta: Array
    llf: Array
    covariance: Array
    outcome: Array
    heading: Array
    limit: Array
    iterations: Array

    @property
    def converged(self) -> Array:
        """Which fits are at a verified maximum."""
        return self.outcome == Outcome.CONVERGED

    def runs_off(self) -> Array:
        """(B, free): +1 for a parameter that runs to infinity, -1 for one that runs to 0 or minus infinity."""
        if not self.heading.any():
            return np.zeros((len(self.theta), len(self.coordinates.names)))
        to_user = self.coordinates.to_user[:, self.coordinates.shown]
        heading = self.heading * (np.abs(self.heading) > 0.01 * np.abs(self.heading).max(axis=1, keepdims=True))
        pace = heading @ to_user
        return np.sign(pace) * (np.abs(pace) > 0.01 * (np.abs(heading) @ np.abs(to_user)))

    def values(self) -> Array:
        """(B, free): the estimates on the natural scale, infinite or 0 where they run off."""
        unconstrained, signs = self.coordinates.unconstrained(self.theta), self.runs_off()
        return self.coordinates.natural(np.where(signs == 0, unconstrained, np.copysign(np.inf, signs)))

    def value_covariance(self) -> Array:
        """(B, free, free): the covariance of `values`."""
        with np.errstate(all="ignore"):
            return self.coordinates.covariance(self.theta, self.covariance)


def estimate(structure: Structure, sample: Sample, hint: Array | None = None) -> Estimates:
    """Fit every sample of a batch. `hint` (P,) is one more start to try: it can only improve the result."""
    with np.errstate(all="ignore"):
        return _estimate(Likelihood(structure, sample), hint)


def limit_structure(structure: Structure, limit: Limit) -> Structure:
    """The model that `structure` turns into at `limit`. The coefficients keep their coordinates."""
    assert limit.family is not None
    own = structure.coordinates
    coefficients = own.parameters[: own.terms]
    fixed = {parameter.name: own.fixed[parameter.name] for parameter in coefficients if parameter.name in own.fixed}
    fixed |= {name: own.fixed[source] for name, source in limit.keeps.items() if source in own.fixed}
    coordinates = Coordinates((*coefficients, *limit.family.parameters), fixed, own.whitening, own.shapes_second)
    return replace(structure, distribution=limit.family, coordinates=coordinates)


def _estimate(likelihood: Likelihood, hint: Array | None) -> Estimates:
    coordinates, count = likelihood.structure.coordinates, likelihood.sample.size
    size = coordinates.size
    result = Estimates(
        coordinates,
        np.full((count, size), np.nan),
        np.full(count, np.nan),
        np.full((count, size, size), np.nan),
        _screen(likelihood),
        np.zeros((count, size)),
        np.full(count, -1),
        np.zeros(count, dtype=int),
    )
    (samples,) = np.nonzero(result.outcome == Outcome.CONVERGED)
    if not len(samples):
        return result
    start = first_start(likelihood, samples) if coordinates.names else np.tile(coordinates.origin, (len(samples), 1))
    best = climb(likelihood, start, samples)
    covariance = _covariance(best.ascent, coordinates.basis)

    doubtful = (best.verdict != Verdict.PEAK) | (hint is not None)
    if not has_one_peak(likelihood.structure):
        doubtful |= ~(covariance.diagonal(0, 1, 2).max(axis=1) < _DOUBTFUL**2)
    if doubtful.any() and coordinates.names:
        _search(likelihood, best, samples, np.nonzero(doubtful)[0], hint)
        _settle_ridges(likelihood, best, start, samples)
        covariance = _covariance(best.ascent, coordinates.basis)

    outcomes = np.array(
        [Outcome.CONVERGED, Outcome.BOUNDARY, Outcome.BOUNDARY, Outcome.UNDERDETERMINED, Outcome.FAILED]
    )
    result.theta[samples], result.covariance[samples] = best.ascent.theta, covariance
    result.llf[samples] = np.where(best.verdict == Verdict.SPIKE, np.inf, best.ascent.value)
    result.outcome[samples], result.iterations[samples] = outcomes[best.verdict], best.ascent.iterations
    result.heading[samples] = best.heading
    _apply_limits(likelihood, result, samples)
    if result.outcome.any():
        result.covariance[~result.converged] = np.nan
        result.heading[result.outcome != Outcome.BOUNDARY] = 0.0
        result.theta[result.outcome > Outcome.FAILED] = result.llf[result.outcome > Outcome.FAILED] = np.nan
    return result


def _screen(likelihood: Likelihood) -> Array:
    """Set aside, before any iteration, the samples that cannot determine the parameters."""
    coordinates, sample = likelihood.structure.coordinates, likelihood.sample
    outcome = np.zeros(sample.size, dtype=int)
    free = int(coordinates.free[: coordinates.terms].sum())
    if free and coordinates.terms > 1:
        basis = coordinates.basis[:free, : coordinates.terms]
        seen = basis @ sum(part.rows.seen(part.total) for part in likelihood.parts) @ basis.T
        pivots = eliminate(seen, seen[:, :, :0])[1]
        outcome += Outcome.TOO_FEW_LEVELS * ~(pivots > 1e-11 * seen.trace(0, 1, 2)[:, None] + 1e-20).all(axis=1)
    return np.where((sample.failed.sum(axis=1) == 0) & bool(coordinates.names), Outcome.NO_FAILURES, outcome)


def has_one_peak(structure: Structure) -> bool:
    """Whether the log-likelihood is concave in some coordinates, so that any peak is the only one."""
    return structure.distribution.log_concave and not structure.history.varies and structure.acts_on == "time"


def _covariance(ascent: Ascent, basis: Array) -> Array:
    return basis.T @ invert(basis @ -ascent.hessian @ basis.T) @ basis


def _search(likelihood: Likelihood, best: Climb, samples: Array, rows: Array, hint: Array | None) -> None:
    """Climb again from scattered starts, and keep the best for each of `rows`."""
    starts = other_starts(likelihood, samples[rows])
    if hint is not None:
        starts = np.concatenate((starts, np.tile(hint, (1, len(rows), 1))))
    if not len(starts):
        return
    more = climb(likelihood, starts.reshape(-1, starts.shape[2]), np.tile(samples[rows], len(starts)))
    values = np.append(best.ascent.value[rows], more.ascent.value).reshape(-1, len(rows))
    ranks = _rank(values, np.append(best.verdict[rows], more.verdict).reshape(-1, len(rows)))
    winners = ranks[1:].argmax(axis=0) * len(rows) + np.arange(len(rows))
    better = ranks[1:].max(axis=0) > ranks[0] + 1e-8
    rows, winners = rows[better], winners[better]
    best.ascent.put(rows, more.ascent.take(winners))
    best.verdict[rows], best.heading[rows] = more.verdict[winners], more.heading[winners]


def _rank(values: Array, verdicts: Array) -> Array:
    """Scores for ascents (starts, samples): higher is better, and a peak wins a tie.

    A spike, where a density collapses onto single failures, says nothing of the product. So where there is one,
    any peak comes first, then the spike, and then the rest, which are often on their way up it.
    """
    value = values + np.array([1e-7, 0.0, 0.0, 0.0, -1e-4])[verdicts]
    spike = verdicts == Verdict.SPIKE
    return np.where(spike.any(axis=0) & (verdicts != Verdict.PEAK), np.where(spike, -1e300, -np.inf), value)


def _settle_ridges(likelihood: Likelihood, best: Climb, start: Array, samples: Array) -> None:
    """Find where each ridge leads, and how high."""
    structure = likelihood.structure
    (rows,) = np.nonzero((best.verdict == Verdict.RIDGE) & ~best.heading.any(axis=1))
    if len(rows):
        best.verdict[rows], best.heading[rows] = explore(likelihood, best.ascent.take(rows), start[rows], samples[rows])
    for limit in open_limits(structure):
        (rows,) = np.nonzero(
            (best.verdict == Verdict.RIDGE) & (best.heading == direction_of(structure, limit)).all(axis=1)
        )
        if limit.family is None and len(rows):
            best.ascent.put(rows, follow(likelihood, best.ascent.take(rows), samples[rows], limit))


def _apply_limits(likelihood: Likelihood, result: Estimates, samples: Array) -> None:
    """Fit each limiting family, and let it stand wherever nothing found is higher."""
    structure = likelihood.structure
    for limit in open_limits(structure):
        index = [other.name for other in structure.distribution.limits()].index(limit.name)
        direction = direction_of(structure, limit)
        on_the_way = (result.outcome[samples] == Outcome.BOUNDARY) & (
            (result.heading[samples] * direction)[:, direction != 0] > 0.02
        ).all(axis=1)
        if limit.family is None:
            result.limit[samples[on_the_way & np.isfinite(result.llf[samples])]] = index
            continue
        fit = estimate(limit_structure(structure.take(samples), limit), likelihood.sample.take(samples))
        outcome, llf = result.outcome[samples], result.llf[samples]
        spike_loses = np.isinf(fit.llf) & (outcome == Outcome.CONVERGED)
        wins = (fit.outcome <= Outcome.BOUNDARY) & ~spike_loses & (outcome != Outcome.UNDERDETERMINED)
        wins &= fit.llf >= llf - np.where(outcome == Outcome.CONVERGED, 1e-10, 1e-6)
        rows = samples[wins]
        result.theta[rows], result.heading[rows] = _embed(structure, limit, fit.theta[wins], fit.heading[wins])
        result.llf[rows], result.outcome[rows], result.limit[rows] = fit.llf[wins], Outcome.BOUNDARY, index


def _embed(structure: Structure, limit: Limit, theta: Array, heading: Array) -> tuple[Array, Array]:
    """A point and a heading in the family's own coordinates, for those of a fit of its limit."""
    assert limit.family is not None and limit.log_scale_ratio is not None
    coordinates, direction = structure.coordinates, direction_of(structure, limit)
    terms = coordinates.terms
    places = [
        *range(terms),
        *(terms + structure.distribution.shapes.index(limit.keeps[n]) for n in limit.family.shapes),
    ]
    far, own_heading = (
        np.tile(coordinates.origin + _FAR * direction, (len(theta), 1)),
        np.tile(direction, (len(theta), 1)),
    )
    far[:, places], own_heading[:, places] = theta, heading
    shift = limit.log_scale_ratio(*structure.split(far)[1])[:, 0]
    far[:, 0] += shift
    own_heading[:, 0] += np.sign(shift)
    return far, own_heading
