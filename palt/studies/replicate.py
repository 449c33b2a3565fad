"""The work of a study: simulate a block of tests, fit it, and form its intervals. Workers import little else."""

from __future__ import annotations

import copy
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from palt.distributions import BUILT_IN
from palt.engine.experiment import Experiment
from palt.engine.histories.base import Piecewise
from palt.engine.quantities import Quantity
from palt.engine.sample import Sample, stacked
from palt.engine.solver.estimate import estimate
from palt.engine.solver.estimates import Outcome
from palt.engine.structure import Structure
from palt.inference.chi_square import without_failures
from palt.inference.fitted import Fitted
from palt.inference.intervals import IntervalOptions, intervals
from palt.inference.ratio_tests import against, calibrated_pvalues, ratio, supremum
from palt.inference.resampling import batch_size
from palt.parameters import Array

_PROFILES = 250  # replications in one task, when each needs profile limits
_MOST_BLOCKS, _FEWEST_TASKS = 3, 3  # more blocks in a task gain nothing, and fewer tasks would leave workers idle
_RESAMPLES = 10_000  # resamples in one task, when each needs a bootstrap or a calibration


class Interval(NamedTuple):
    """One kind of confidence interval."""

    method: str
    alpha: float


class Records(NamedTuple):
    """What is kept of R replications, with K quantities and I intervals. The last axis is always R.

    Attributes
    ----------
    outcome, limit, unbounded
        (R,): the fit's `Outcome`, the index of the limiting family reached, and whether the supremum is infinite.
    estimate, se
        (K, R).
    lower, upper
        (I, K, R).
    statistic
        (1, R): the likelihood ratio; (2, R) with its calibrated p-value; (0, R) without a test.
    """

    outcome: Array
    limit: Array
    unbounded: Array
    estimate: Array
    se: Array
    lower: Array
    upper: Array
    statistic: Array

    def with_room_for(self, replications: int) -> Records:
        """Unfilled records of the same form."""
        return Records(*(np.empty((*array.shape[:-1], replications), array.dtype) for array in self))

    def put(self, start: int, part: Records) -> None:
        """Fill in the replications from `start` on."""
        for array, values in zip(self, part, strict=True):
            array[..., start : start + values.shape[-1]] = values


@dataclass(frozen=True, eq=False)
class Analysis:
    """What is done with each sample. `quantities` start with the parameters."""

    structure: Structure
    quantities: tuple[Quantity, ...]
    intervals: tuple[Interval, ...]
    side: str
    resamples: int
    null: dict[str, float]

    @property
    def is_calibrated(self) -> bool:
        """Whether some interval is calibrated, and so the test too."""
        return any(interval.method == "calibrated" for interval in self.intervals)

    @property
    def is_resampled(self) -> bool:
        """Whether some interval needs `resamples`."""
        return self.is_calibrated or any(interval.method.startswith("bootstrap") for interval in self.intervals)


class Job:
    """A study's replications, cut into tasks that give the same answer wherever and in whatever order they run.

    Samples are drawn in blocks whose size depends on the plan alone, each from its own stream. The first block
    uses the caller's generator itself, so that a study of one replication has the sample of ``plan.simulate``.
    """

    def __init__(
        self, experiment: Experiment, theta: Array, analysis: Analysis, replications: int, rng: np.random.Generator
    ) -> None:
        self.experiment, self.theta, self.analysis, self.replications = experiment, theta, analysis, replications
        self.block = batch_size(sum(experiment.units))
        self.generator = copy.deepcopy(rng)
        # Running the first block here moves the caller's generator past it, and raises any error at once.
        experiment.simulate(theta, min(self.block, replications), rng)
        self._entropy = rng.integers(2**32, size=4).tolist()

    @property
    def task_size(self) -> int:
        """The replications of a task: a block, part of one where intervals are slow, or a few where all is quick."""
        methods, size = {interval.method for interval in self.analysis.intervals}, self.block
        if "profile" in methods:
            size = min(size, _PROFILES)
        if self.analysis.is_resampled:
            size = min(size, max(1, _RESAMPLES // self.analysis.resamples))
        if methods <= {"wald", "wald-log"} and self._is_quick():
            size *= max(1, min(self.replications // self.block // _FEWEST_TASKS, _MOST_BLOCKS))
        return size

    def tasks(self) -> Iterator[range]:
        """The replications of each task."""
        size = self.task_size
        stride = max(size, self.block)
        for first in range(0, self.replications, stride):
            last = min(first + stride, self.replications)
            for start in range(first, last, size):
                yield range(start, min(start + size, last))

    def _is_quick(self) -> bool:
        """Whether a block takes a second at most, much of it on the last few ascents, whatever its size."""
        experiment, structure = self.experiment, self.analysis.structure
        is_plain = not (experiment.inspected or experiment.change_after or experiment.cohorts)
        has_modes = len(structure.parts) > 1 or len(experiment.structure.parts) > 1
        is_built_in = type(structure.distribution) in BUILT_IN and isinstance(structure.history, Piecewise)
        return is_plain and is_built_in and not has_modes

    def samples(self, task: range) -> tuple[Structure, Sample]:
        """The samples of whole blocks or of part of one, and the structure with which to fit them."""
        if len(task) > self.block:
            blocks = [self.samples(task[first : first + self.block]) for first in range(0, len(task), self.block)]
            return blocks[0][0], stacked([sample for _, sample in blocks])
        index, offset = divmod(task.start, self.block)
        size = min(self.block, self.replications - index * self.block)
        rng = np.random.default_rng(self._seed(0, index)) if index else copy.deepcopy(self.generator)
        simulated, sample = self.experiment.simulate(self.theta, size, rng)
        structure = self.analysis.structure.as_run(simulated)
        if len(task) == size:
            return structure, sample
        rows = slice(offset, offset + len(task))
        return structure.take(rows), sample.take(rows)

    def __call__(self, task: range) -> Records:
        analysis = self.analysis
        structure, sample = self.samples(task)
        fits = estimate(structure, sample)
        fitted = Fitted(structure, sample, fits, replace(self.experiment, structure=analysis.structure, clips=True))
        shared, found = (analysis.side, analysis.resamples, self._seed(1, task.start)), []
        for method, alpha in analysis.intervals:
            own = replace(fitted, estimates=without_failures(fitted)) if method == "calibrated" else fitted
            options = IntervalOptions(alpha, method, *shared)
            found.append([intervals(own, quantity, options) for quantity in analysis.quantities])
        values, se, lower, upper = (
            np.array([np.hstack([part[field] for part in parts]).T for parts in found]) for field in range(4)
        )
        usable = fits.outcome <= Outcome.BOUNDARY
        values[0, : len(structure.coordinates.names)] = fits.values().T
        values[0][:, ~usable] = np.nan
        statistic = self._test(fitted, task) if analysis.null else np.empty((0, len(task)))
        outcome, limit = fits.outcome.astype(np.int8), fits.limit.astype(np.int8)
        return Records(outcome, limit, fits.llf == np.inf, values[0], se[0], lower, upper, statistic)

    def _test(self, fitted: Fitted, task: range) -> Array:
        """The statistic and any calibrated p-value; NaN wherever ``fit.lr_test`` would refuse to give one."""
        analysis = self.analysis
        restricted = estimate(fitted.structure.holding(analysis.null), fitted.sample)
        statistic = ratio(supremum(fitted.estimates), supremum(restricted))
        if not analysis.is_calibrated:
            return statistic[None]
        pvalues, tested = np.full(len(task), np.nan), ~np.isnan(statistic)
        if tested.any():
            null = replace(self.experiment, structure=analysis.structure.holding(analysis.null), clips=True)
            rng, theta = np.random.default_rng(self._seed(2, task.start)), restricted.theta[tested]
            pvalues[tested] = calibrated_pvalues(
                statistic[tested], against(analysis.structure), null, theta, analysis.resamples, rng
            )
        return np.array([statistic, pvalues])

    def _seed(self, purpose: int, index: int) -> np.random.SeedSequence:
        return np.random.SeedSequence(self._entropy, spawn_key=(purpose, index))
