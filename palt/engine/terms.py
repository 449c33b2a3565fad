"""The terms of the log-likelihood: one kind for each thing that a row can say."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from palt.distributions.base import has_own_density
from palt.engine.causes import Causes
from palt.engine.hazards.base import Hazards
from palt.engine.linalg import gram, take
from palt.engine.sample import Sample
from palt.engine.structure import Structure
from palt.parameters import Array

Evaluation = tuple[Array, Array, Array]
"""Values (B,), gradients (B, P) and Hessians (B, P, P)."""

ALL = slice(None)


class Term(ABC):
    """What some rows add to the log-likelihood.

    A term is a function of ln h and H at its rows. It works out its derivatives in those, and hands them as weights to
    `Hazards.contract`, so it knows nothing of families, stresses or θ.
    """

    def __init__(self, structure: Structure, sample: Sample) -> None:
        self.structure, self.failed, self.total = structure, sample.failed, sample.total
        self.rows, self._modes = structure.history.rows(sample.time, sample.group), sample.modes

    def _allowed(self, samples: Array | slice) -> Array | None:
        return None if self._modes is None else take(self._modes, samples)

    @abstractmethod
    def __call__(self, theta: Array, samples: Array | slice) -> Evaluation:
        """The sum over the rows of `samples`, with its derivatives."""

    @abstractmethod
    def values(self, theta: Array, samples: Array | slice, *, derivatives: bool) -> Array:
        """Each row's part (B, N), from the family's `derivatives` or from its two plain formulas."""

    @abstractmethod
    def gradients(self, theta: Array) -> Array:
        """Each row's gradient (B, P, N)."""


class Exact(Term):
    """Rows that failed or were withdrawn at a known time: each adds failed × ln h - total × H."""

    def __init__(self, structure: Structure, sample: Sample) -> None:
        super().__init__(structure, sample)
        self._met = self.rows.met(self.failed)
        self._survivors = self.total != self.failed if has_own_density(structure.distribution) else None

    def __call__(self, theta: Array, samples: Array | slice) -> Evaluation:
        survivors = None if self._survivors is None else take(self._survivors, samples)
        at = self.structure.hazards(
            theta, self.rows if samples is ALL else self.rows.take(samples), survivors=survivors
        )
        at = at if self._modes is None else at.of_modes(self._allowed(samples))
        return at.evaluate(take(self.failed, samples), take(self.total, samples), take(self._met, samples))

    def values(self, theta: Array, samples: Array | slice, *, derivatives: bool) -> Array:
        at = self.structure.hazards(theta, self.rows.take(samples), derivatives=derivatives).of_modes(
            self._allowed(samples)
        )
        return take(self.failed, samples) * at.log_hazard - take(self.total, samples) * at.cumulative

    def gradients(self, theta: Array) -> Array:
        of_log_hazard, of_cumulative = self.structure.hazards(theta, self.rows).of_modes(self._modes).gradients()
        return self.failed[:, None] * of_log_hazard - self.total[:, None] * of_cumulative


class Inspected(Term):
    """Rows whose failures lie in (lower, time]: each adds ln(1 - exp(-Δ)) - H(lower), with Δ = H(time) - H(lower)."""

    def __init__(self, structure: Structure, sample: Sample) -> None:
        super().__init__(structure, sample)
        assert sample.lower is not None
        self._started = 1.0 * (sample.lower > 0)
        self._lower = structure.history.rows(np.where(self._started, sample.lower, sample.time), sample.group)

    def __call__(self, theta: Array, samples: Array | slice) -> Evaluation:
        failed, total, started = (take(a, samples) for a in (self.failed, self.total, self._started))
        low, high = self._ends(theta, samples)
        values, odds = _interval(failed, total, started * low.cumulative, high.cumulative)
        none = np.zeros((1, failed.shape[1]))
        low_gradient, low_hessian = low.contract(none, started * failed * (1 + odds))
        high_gradient, high_hessian = high.contract(none, total - failed * (1 + odds))
        width = high.gradients()[1] - started[:, None] * low.gradients()[1]
        bend = gram(width * odds[:, None], failed * (1 + odds), width)
        return values.sum(axis=1), low_gradient + high_gradient, low_hessian + high_hessian - bend

    def values(self, theta: Array, samples: Array | slice, *, derivatives: bool) -> Array:
        failed, total, started = (take(a, samples) for a in (self.failed, self.total, self._started))
        low, high = self._ends(theta, samples, derivatives=derivatives)
        return _interval(failed, total, started * low.cumulative, high.cumulative)[0]

    def gradients(self, theta: Array) -> Array:
        low, high = self._ends(theta, ALL)
        odds = _interval(self.failed, self.total, self._started * low.cumulative, high.cumulative)[1]
        share = (self.failed * (1 + odds))[:, None]
        of_low, of_high = self._started[:, None] * low.gradients()[1], high.gradients()[1]
        return (share - self.total[:, None]) * of_high - share * of_low

    def _ends(self, theta: Array, samples: Array | slice, *, derivatives: bool = True) -> list[Hazards]:
        ends = (self._lower, self.rows)
        return [self.structure.hazards(theta, rows.take(samples), derivatives=derivatives) for rows in ends]


class Attributed(Term):
    """What the mode adds to a failure in an interval: ln of ∫ h S dt over its modes, as a share of that over all."""

    def __init__(self, structure: Structure, sample: Sample) -> None:
        super().__init__(structure, sample)
        assert isinstance(structure, Causes) and sample.lower is not None
        self._nodes, self._log_weights = structure.nodes(sample.lower, sample.time, sample.group)

    def __call__(self, theta: Array, samples: Array | slice) -> Evaluation:
        failed, found = take(self.failed, samples), []
        for at, log_area, density in self._areas(theta, samples, derivatives=True):
            weights = (density * failed[:, None]).reshape(len(theta), -1)
            (gradient, hessian), (slopes, mean) = at.contract(weights, weights), _slopes(at, density)
            found.append(
                ((log_area * failed).sum(axis=1), gradient, hessian + gram(slopes, weights) - gram(mean, failed))
            )
        value, gradient, hessian = (own - every for own, every in zip(*found, strict=True))
        return value, gradient, hessian

    def values(self, theta: Array, samples: Array | slice, *, derivatives: bool) -> Array:
        own, every = self._areas(theta, samples, derivatives=derivatives)
        return take(self.failed, samples) * (own[1] - every[1])

    def gradients(self, theta: Array) -> Array:
        own, every = (_slopes(at, density)[1] for at, _, density in self._areas(theta, ALL, derivatives=True))
        return self.failed[:, None] * (own - every)

    def _areas(self, theta: Array, samples: Array | slice, *, derivatives: bool) -> list[tuple[Hazards, Array, Array]]:
        """For the rows' modes, then for all: the hazards at the nodes, ln of the integral, and each node's share."""
        log_weights, allowed = take(self._log_weights, samples), self._allowed(samples)
        every, found = self.structure.hazards(theta, self._nodes.take(samples), derivatives=derivatives), []
        assert allowed is not None
        for at in (every.of_modes(np.tile(allowed, log_weights.shape[1])), every):
            logs = log_weights + (at.log_hazard - at.cumulative).reshape(len(theta), *log_weights.shape[1:])
            sizes = np.exp(logs - (top := logs.max(axis=1, keepdims=True)))
            found.append((at, top[:, 0] + np.log(sizes.sum(axis=1)), sizes / sizes.sum(axis=1, keepdims=True)))
        return found


def _slopes(at: Hazards, density: Array) -> tuple[Array, Array]:
    """The gradient of ln(h S) at each node, and its mean over each row's nodes."""
    slopes = np.subtract(*at.gradients())
    return slopes, (slopes.reshape(*slopes.shape[:2], *density.shape[1:]) * density[:, None]).sum(axis=2)


def _interval(failed: Array, total: Array, low: Array, high: Array) -> tuple[Array, Array]:
    """The rows' parts, from H at their two ends, and the odds of surviving the interval."""
    width = np.where(failed > 0, high - low, 1.0)
    return failed * (np.log(-np.expm1(-width)) - low) - (total - failed) * high, 1 / np.expm1(width)
