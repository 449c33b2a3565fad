"""A few rows that stand for many, so that an ascent can take all its steps but the last at little cost.

While a unit's stress neither jumps nor bends, what its row adds to the log-likelihood is a smooth function of log
time. So it is near a polynomial, which a few nodes fix, and the sum over the rows of such a stretch is a sum over the
nodes, with weights that do not depend on θ. Every estimate is finished on the sample itself.
"""

from __future__ import annotations

import itertools

import numpy as np

from palt.engine.histories.base import History
from palt.engine.histories.steps import Steps
from palt.engine.likelihood import Likelihood
from palt.engine.sample import Sample
from palt.parameters import Array

_COUNT = 9  # nodes in a stretch: the sketch's peak is then, as a rule, within Newton's last step of the sample's
_NODES = -np.cos(np.linspace(0, np.pi, _COUNT))  # Chebyshev's, with the ends, where a test's survivors are
_FROM_MOMENTS = np.linalg.inv(np.vander(_NODES, increasing=True))
_ORIGIN = 0.8  # time counts from this share of a stretch's start: its first rows are then no outliers in the logarithm
_SHRINKS = 2.5  # a sketch pays if it has so many times fewer rows
_TRIALS, _NEARLY_ALL = 32, 0.9  # points at which a sketch is tried, since a sharp bend defeats it; and a share of them
_DIGITS = 9  # of a weight; the rest is rounding, which must not put survivors at every node


def sketch(history: History, sample: Sample) -> Sample | None:
    """A sample with fewer rows, some of negative weight, and nearly the same likelihood; None if it would not pay.

    Call with floating-point warnings off.
    """
    most = sample.time.shape[1] / (_SHRINKS * _COUNT)
    differs = isinstance(history, Steps) and len(history.tau) > 1  # between samples, which then share no stretches
    if differs or history.groups > most or any(own is not None for own in (sample.lower, sample.entry, sample.modes)):
        return None
    stretches = [
        (group, *ends)
        for group in np.unique(sample.owners)
        for ends in itertools.pairwise([0.0, *history.changes(group, sample.time.max()), np.inf])
    ]
    if len(stretches) > most:
        return None
    parts = {}
    for group, start, end in stretches:
        inside = (sample.time > start) & (sample.time <= end)
        if len(rows := np.flatnonzero(inside.any(axis=0) & (sample.owners == group))):
            parts[group, start] = _on_nodes(sample.rows(rows), inside[:, rows], _ORIGIN * start, end)
    time, failed, total = map(np.hstack, zip(*parts.values(), strict=True))
    return Sample(time, failed, total, None if sample.group is None else np.repeat([g for g, _ in parts], _COUNT))


def true_sketch(likelihood: Likelihood, theta: Array, samples: Array, within: float) -> Likelihood | None:
    """The likelihood of the sketch, if it is true to `within` at nearly all of a few of these points."""
    if (rough := likelihood.sketch) is None:
        return None
    theta, samples = (own[:: max(len(own) // _TRIALS, 1)] for own in (theta, samples))
    is_true = np.abs(rough.value(theta, samples) - likelihood.value(theta, samples)) < within
    return rough if is_true.mean() > _NEARLY_ALL else None


def _on_nodes(sample: Sample, inside: Array, origin: float, end: float) -> tuple[Array, Array, Array]:
    """The times, failures and totals at the nodes that stand for the rows `inside` one stretch."""
    since = np.where(inside, sample.time - origin, np.nan)
    some = np.nanmin(since)  # for the samples with no row here
    low, high = (np.log(np.nan_to_num(own.reduce(since, 1, keepdims=True), nan=some)) for own in (np.fmin, np.fmax))
    centre, reach = (low + high) / 2, (high - low) / 2
    place = np.fmin((np.log(since) - centre) / reach, 1.0)  # also where it is NaN
    failed, withdrawn = (_weights(place, inside, own) for own in (sample.failed, sample.total - sample.failed))
    return np.minimum(origin + np.exp(centre + reach * _NODES), end), failed, failed + withdrawn


def _weights(place: Array, inside: Array, counts: Array) -> Array:
    """(B, nodes): those that give a polynomial the same sum as `counts` (B, N) at each `place` from -1 to 1."""
    if not (used := counts.any(axis=0)).all():
        place, inside, counts = place[:, used], inside[:, used], counts[:, used]
    term = np.multiply(counts, inside, order="F")
    moments = np.empty((_COUNT, len(term)))
    for moment in moments:
        term.sum(axis=1, out=moment)
        term *= place
    return np.round(moments.T @ _FROM_MOMENTS, _DIGITS)
