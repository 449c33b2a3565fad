"""Resamples of a test, fitted in batches."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from palt.engine.experiment import Experiment
from palt.engine.sample import Sample
from palt.engine.solver.estimate import estimate
from palt.engine.structure import Structure
from palt.errors import InputError
from palt.inference.fitted import Fitted
from palt.parameters import Array

MOST_RESAMPLES = 1_000_000
_BATCH = 150_000  # rows × samples fitted at once
_MOST_UNITS = 50_000_000  # a scheme may draw every life
_FLEET = 1_000  # beyond so many units, it pays to look whether most of them share a few rows
_DRAWS_PER_ROW = 50  # a life that is only drawn takes this much less memory than a row that is fitted


def batch_size(rows: int) -> int:
    """How many samples of `rows` rows to fit at once."""
    return max(1, min(2_000, _BATCH // rows))


def generator(rng: Any) -> np.random.Generator:
    """The generator for a seed, or an error that says what a seed is."""
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise InputError(f"rng is {rng!r}; give a whole number of 0 or more, or a NumPy generator.") from error


def resample(fitted: Fitted, count: int, rng: np.random.Generator, index: int = 0) -> Iterator[Fitted]:
    """Fits of `count` resamples of one sample: the test rerun at its estimates, or without a scheme, its units."""
    if fitted.experiment is not None:
        for structure, sample, _ in simulations(fitted.experiment, fitted.estimates.theta[index, None], count, rng):
            yield Fitted(structure, sample, estimate(structure, sample), fitted.experiment)
        return
    structure, sample = fitted.structure.take(np.array([index])), fitted.sample.take(np.array([index]))
    for batch in _batches(count, 1, sample.time.shape[1]):
        drawn = _draw_units(sample, len(batch), rng)
        yield Fitted(structure, drawn, estimate(structure, drawn))


def simulations(
    experiment: Experiment, theta: Array, count: int, rng: np.random.Generator
) -> Iterator[tuple[Structure, Sample, Array]]:
    """Batches of `count` reruns at each θ (J, P) in turn; with each batch, which θ each of its samples came from."""
    rows = sum(experiment.units)
    if rows > _MOST_UNITS and not experiment.inspected:
        raise InputError(
            f"A test is rerun with {_MOST_UNITS:,} units at most, and this has more; use method='profile'."
        )
    if rows > _FLEET:
        width = experiment.simulate(theta[:1], 2, np.random.default_rng(0))[1].time.shape[1]
        rows = max(width, rows // _DRAWS_PER_ROW)
    for batch in _batches(count, len(theta), rows):
        owners = np.array(batch) // count
        yield *experiment.simulate(theta if len(theta) == 1 else theta[owners], len(batch), rng), owners


def _batches(count: int, times: int, rows: int) -> list[range]:
    if count > MOST_RESAMPLES:
        raise InputError(f"That asks for {count:,} resamples; give {MOST_RESAMPLES:,} at most, which is ample.")
    size, total = batch_size(rows), count * times
    return [range(start, min(start + size, total)) for start in range(0, total, size)]


def _draw_units(sample: Sample, size: int, rng: np.random.Generator) -> Sample:
    """Units drawn with replacement, within their own group where the groups are the design's few levels."""
    width = sample.time.shape[1]
    counts = np.append(sample.failed[0], sample.total[0] - sample.failed[0])
    strata = np.tile(sample.owners, 2)
    sizes = np.bincount(strata, counts)
    # A unit alone at its stress could only ever draw itself, so small groups are pooled.
    strata = np.where(sizes[strata] < 5, -1, strata)
    drawn = np.zeros((size, 2 * width))
    for stratum in np.unique(strata[counts > 0]):
        (own,) = np.nonzero((strata == stratum) & (counts > 0))
        drawn[:, own] = rng.multinomial(int(counts[own].sum()), counts[own] / counts[own].sum(), size)
    return sample._replace(failed=drawn[:, :width], total=drawn[:, :width] + drawn[:, width:])
