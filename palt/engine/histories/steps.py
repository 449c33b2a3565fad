"""Step stress: one group, whose stress jumps at the change times."""

from __future__ import annotations

import functools
from collections.abc import Callable

import numpy as np

from palt.engine.histories.base import Exposure, Piecewise, PiecewiseRows
from palt.engine.linalg import gram, take, weighted
from palt.parameters import Array

NEVER = float(np.finfo(float).max)
"""The time of a change of stress that the test does not reach."""


class Steps(Piecewise):
    """Step j runs at column j of `levels` (p, k), over (tau[j-1], tau[j]]. `tau` is (B, k-1)."""

    groups = 1

    def __init__(self, levels: Array, tau: Array) -> None:
        self.levels, self.tau = levels, tau
        edge = np.zeros((len(tau), 1))
        self.starts = np.concatenate((edge, tau), axis=1)
        self._ends = np.concatenate((tau, edge + np.inf), axis=1)

    def transformed(self, matrix: Array) -> Steps:
        return Steps(matrix @ self.levels, self.tau)

    def step_of(self, time: Array) -> Array:
        """The step in which each time (B, N) falls."""
        return (time[:, None] > self.tau[:, :, None]).sum(axis=1)

    def part_of(self, time: Array, group: Array) -> Array:
        return self.step_of(time[None])[0]

    def rows(self, time: Array, group: Array | None) -> StepRows:
        spent = np.minimum(time, self._ends.T[:, :, None], order="C") - self.starts.T[:, :, None]
        return StepRows(self, time, np.maximum(spent, 0.0))

    def changes(self, group: int, horizon: float = np.inf) -> Array:
        return self.tau[0][self.tau[0] <= horizon]

    def invert(
        self, value: Array, group: Array | None, rate: Callable[[Array], Array], clock: Callable[[Array], Array]
    ) -> Array:
        rates, readings = rate(self.levels), clock(self.starts)
        result, gathered = value / rates[:, :1], np.zeros((1, 1))
        for step in range(1, self.levels.shape[1]):
            gathered = gathered + rates[:, step - 1, None] * (readings[:, step, None] - readings[:, step - 1, None])
            result = np.where(
                value > gathered, readings[:, step, None] + (value - gathered) / rates[:, step, None], result
            )
        return result

    def take(self, samples: Array | slice) -> Steps:
        return self if len(self.tau) == 1 else Steps(self.levels, self.tau[samples])


class StepRows(PiecewiseRows):
    """Rows with the time `spent` (k, B, N) in each step."""

    def __init__(self, history: Steps, time: Array, spent: Array) -> None:
        self._history, self._levels, self.time, self._spent = history, history.levels, time, spent

    @functools.cached_property
    def terms(self) -> Array:  # type: ignore[override]
        return np.ascontiguousarray(self._levels.take(self._history.step_of(self.time), axis=1).swapaxes(0, 1))

    def exposure(self, beta: Array) -> Exposure:
        levels, rates = self._levels, np.exp(-beta @ self._levels)
        gathered = np.multiply(self._spent, rates.T[:, :, None], order="C")
        moments = levels.dot(gathered.reshape(len(gathered), -1)).reshape(-1, *gathered.shape[1:])
        z, reciprocal = np.log(moments[0]), -1 / moments[0]  # the first term is 1, so that moment is the exposure
        moments *= reciprocal

        def square(weights: Array) -> Array:
            return -gram(levels[None], weighted(gathered.swapaxes(0, 1), weights * reciprocal))

        return Exposure(z, moments.swapaxes(0, 1), None, square)

    def nodes(self) -> tuple[Array, Array, Array]:
        spent, time = self._spent.swapaxes(0, 1), self.time[:, None]
        reached, begun = 1.0 * (spent > 0), self._history.starts[:, :, None]
        ends, starts = np.where(reached, begun + spent, time), np.where(reached * begun > 0, begun, time)[:, 1:]
        weights = np.concatenate((reached, -(reached * (begun > 0))[:, 1:]), axis=1)
        terms = np.concatenate((self._levels, self._levels[:, 1:]), axis=1)[None, :, :, None]
        return np.concatenate((ends, starts), axis=1), np.repeat(terms, time.shape[2], axis=3), weights

    def take(self, samples: Array | slice) -> StepRows:
        return StepRows(self._history.take(samples), take(self.time, samples), take(self._spent, samples, axis=1))

    def met(self, counts: Array) -> Array:
        return self._by_step(counts) @ self._levels.T

    def _by_step(self, counts: Array) -> Array:
        """(B, k): the sum of the `counts` (B, N) of the rows that end in each step."""
        reached = weighted(1.0 * (self.time[:, None] > self._history.starts[:, :, None]), counts)
        reached[:, :-1] -= reached[:, 1:]
        return reached

    def seen(self, total: Array) -> Array:
        return gram(self._levels[None], weighted(self._spent.swapaxes(0, 1), total) > 0)

    def regression(self, failed: Array, total: Array) -> tuple[Array, Array]:
        # The exponential estimate in each step: time on test per failure. It takes ageing for an effect of
        # stress, and drawing it a third of the way to no effect saves iterations.
        on_test = weighted(self._spent.swapaxes(0, 1), total)
        failures = (self._by_step(failed) + 0.3) * (on_test > 0)
        log_life = 2 / 3 * np.log(np.where(on_test > 0, on_test / failures, 1.0))
        return gram(self._levels[None], failures), ((failures * log_life) @ self._levels.T)[:, :, None]
