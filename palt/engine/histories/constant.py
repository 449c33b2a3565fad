"""Constant stress: each group stays at its own level."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from palt.engine.histories.base import Exposure, Piecewise, PiecewiseRows
from palt.engine.linalg import gram, take, weighted
from palt.parameters import Array


class Constant(Piecewise):
    """Each group stays at one column of `levels`."""

    varies = False

    def __init__(self, levels: Array) -> None:
        self.levels, self.groups = levels, levels.shape[1]

    def transformed(self, matrix: Array) -> Constant:
        return Constant(matrix @ self.levels)

    def rows(self, time: Array, group: Array | None) -> ConstantRows:
        terms = np.repeat(self.levels, time.shape[1], axis=1) if group is None else self.levels.take(group, axis=1)
        return ConstantRows(time, terms[None])

    def invert(
        self, value: Array, group: Array | None, rate: Callable[[Array], Array], clock: Callable[[Array], Array]
    ) -> Array:
        return value / (rate(self.levels) if group is None else rate(self.levels)[:, group])


class ConstantRows(PiecewiseRows):
    """Rows at constant stress: z = ln t - x·β."""

    def __init__(self, time: Array, terms: Array, log_speed: Array | None = None) -> None:
        self.time, self.terms, self._gradient = time, terms, -terms
        self._log_speed = -np.log(time) if log_speed is None else log_speed

    def exposure(self, beta: Array) -> Exposure:
        return Exposure(beta.dot(self._gradient[0]) - self._log_speed, self._gradient, self._log_speed, None)

    def nodes(self) -> tuple[Array, Array, Array]:
        return self.time[:, None], self.terms[:, :, None], np.ones((1, 1, self.time.shape[1]))

    def take(self, samples: Array | slice) -> ConstantRows:
        return ConstantRows(take(self.time, samples), self.terms, take(self._log_speed, samples))

    def seen(self, total: Array) -> Array:
        return gram(self.terms, total > 0)

    def regression(self, failed: Array, total: Array) -> tuple[Array, Array]:
        weights = failed + 0.01 * total  # survivors only settle what the failures leave open
        return gram(self.terms, weights), -weighted(self.terms, weights * self._log_speed)[:, :, None]
