"""How times were rounded when they were written down, read off their ties, so that reruns can be rounded alike."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from palt.engine.experiment import Experiment
from palt.engine.histories.steps import Steps
from palt.engine.sample import Sample
from palt.engine.solver.estimate import estimate
from palt.engine.structure import Structure
from palt.inference.fitted import Fitted
from palt.parameters import Array

_SPLITS = (0.5, 0.0, 1.0)  # where a gap between two values is split: to the nearest, upwards, downwards
_FINEST = 5  # significant digits, beyond which rounding changes nothing
_ON_GRID = 0.02  # in steps: minutes that were written as hours are this far off
_DIVISORS = np.arange(1, 25)  # the step is the least gap divided by one of these
_DECADES = 3  # by which a grid reaches beyond the data


class Rounding(NamedTuple):
    """The `values` that can be written down, and where each gap between them is `split`."""

    values: Array
    split: float

    @property
    def edges(self) -> Array:
        """The value at place i stands for the times from edge i to edge i + 1."""
        return np.concatenate(([0.0], self.values[:-1] + self.split * np.diff(self.values), self.values[-1:]))

    def __call__(self, time: Array) -> Array:
        place = np.searchsorted(self.edges[1:-1], time)
        return np.where(time > self.values[-1], time, self.values[place])

    def intervals(self, sample: Sample) -> Sample:
        """A sample of recorded times, with each failure somewhere in the span that its time stands for."""
        place, failed = np.searchsorted(self._replace(split=0.5).edges[1:-1], sample.time), sample.failed > 0
        lower, upper = (np.where(failed, self.edges[place + end], sample.time) for end in (0, 1))
        return sample._replace(time=upper, lower=lower if sample.entry is None else np.maximum(lower, sample.entry))

    def recorded(self, experiment: Experiment, structure: Structure, sample: Sample) -> tuple[Structure, Sample]:
        """Simulated tests as they would have been written down. Set times stay as they are."""
        schemes = experiment.governing
        is_set = np.isin(sample.time, np.concatenate([scheme.clock_times() for scheme in schemes]))
        time = np.where(is_set, sample.time, np.minimum(self(sample.time), max(s.latest_end() for s in schemes)))
        time = time if sample.entry is None else np.maximum(time, sample.entry)
        if experiment.change_after is not None and isinstance(history := structure.history, Steps):
            structure = replace(structure, history=Steps(history.levels, self(history.tau)))
        return structure, sample._replace(time=time)


def rounding_of(fitted: Fitted) -> tuple[Rounding, Array] | None:
    """The likeliest rounding of one sample, and the best θ (1, P) when it is allowed for; None without ties.

    Times lie on a regular grid, or else were only looked for at the times that occur, as at read-outs. The second
    always fits better, so it pays for naming its times among those of the first.
    """
    sample = fitted.sample
    seen = np.unique(sample.time[sample.failed > 0])
    if sample.lower is not None or len(seen) == sample.failed.sum():
        return None
    grid = _regular_grid(seen)
    between = max(len(seen), int(np.count_nonzero((grid >= seen[0]) & (grid <= seen[-1]))))
    naming = -np.log(between + 1) - special.betaln(between - len(seen) + 1, len(seen) + 1)
    read_outs = np.append(seen, 2 * seen[-1] - np.append(0.0, seen)[-2])
    best, found = -np.inf, (Rounding(grid, _SPLITS[0]), fitted.estimates.theta)
    for values, price in ((grid, 0.0), (read_outs, naming)):
        for rounding in (Rounding(values, split) for split in _SPLITS):
            fit = estimate(fitted.structure, rounding.intervals(sample))
            if fit.has_top[0] and fit.llf[0] - price > best:
                best, found = fit.llf[0] - price, (rounding, fit.theta)
    return found


def _regular_grid(seen: Array) -> Array:
    """The coarsest grid of even steps, with no more significant digits than are used, that holds the times `seen`."""
    powers = np.floor(np.log10(seen) + 1e-9)
    mantissas = seen / 10**powers * 10.0 ** np.arange(_FINEST)[:, None]
    digits = 1 + np.argmax(np.append((np.abs(mantissas - mantissas.round()) < 1e-6).all(axis=1)[:-1], True))
    step, parts = _common_step(seen), []
    for power in range(int(powers[0]) - _DECADES, int(powers[-1]) + _DECADES + 1):
        coarse = 10.0 ** (power - digits + 1)
        own, origin = (step, seen[0]) if step >= coarse else (coarse, 0.0)
        first, last = np.ceil((10.0 ** np.array([power, power + 1]) - origin) / own - 1e-9)
        parts.append(origin + own * np.arange(first, last))
    grid = np.concatenate(parts)
    return grid[grid > _ON_GRID * step]


def _common_step(seen: Array) -> float:
    """The longest step of which every gap is a multiple; 0 if there is none."""
    gaps = np.diff(seen) if len(seen) > 1 else seen
    for rough in gaps.min() / _DIVISORS:
        if (np.abs(gaps / rough - (steps := (gaps / rough).round())) < _ON_GRID).all():
            return float(gaps.sum() / steps.sum())
    return 0.0
