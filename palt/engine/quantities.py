"""What users ask of a model, as smooth functions of θ on a scale with no bounds."""

from __future__ import annotations

import functools
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from palt.distributions.base import has_own_inverse
from palt.distributions.defective import may_never_fail
from palt.engine.coordinates import Coordinates
from palt.engine.expected.duration import mean_life
from palt.engine.histories.varying import Varying
from palt.engine.structure import Structure
from palt.parameters import Array

_WINDOW = 0.1  # either way, as a share of the time: over which the ripple of a profile is averaged
_MANY_CHANGES = 8  # within it


class Quantity(ABC):
    """K numbers ψ(θ), on the working scale on which intervals are formed. By default that is the logarithm."""

    has_poles = False  # whether ψ can be infinite inside the parameter space
    is_linear = False  # in θ
    at_set_time = False  # whether it depends on θ how far into life it is asked for
    saturates = False  # whether an infinite ψ only means that the quantity is at the end of its range, to rounding

    @abstractmethod
    def __call__(self, theta: Array) -> tuple[Array, Array]:
        """ψ (B, K) and its gradient (B, P, K)."""

    def natural(self, psi: Array) -> Array:
        """The quantity itself; the last axis of `psi` is K. It is monotone."""
        return np.exp(psi)

    def slope(self, psi: Array) -> Array:
        """The size of the derivative of `natural`."""
        return np.exp(psi)

    def paired(self, theta: Array, components: Array) -> tuple[Array, Array]:
        """ψ (B,) and its gradient (B, P), for the one of `components` (B,) that goes with each θ."""
        psi, gradient = self(theta)
        return psi[np.arange(len(theta)), components], gradient[np.arange(len(theta)), :, components]

    def miss(self, theta: Array, components: Array, target: Array) -> tuple[Array, Array]:
        """As `paired`, a smooth function with the sign of ψ - `target`. By default that difference itself."""
        psi, gradient = self.paired(theta, components)
        return psi - target, gradient

    def pace(self, theta: Array, components: Array, target: Array) -> Array:
        """(B,): how fast `miss` falls as `target` grows."""
        return np.ones(len(theta))


def variances(gradient: Array, covariance: Array) -> Array:
    """The delta method: (B, K), for gradients (B, P, K) and covariances (B, P, P)."""
    if (unknown := np.isnan(covariance)).any():  # a failure mode without a maximum need not spoil the others
        used = (unknown.diagonal(0, 1, 2)[:, :, None] & (gradient != 0)).any(axis=1)
        needed = used | unknown.all(axis=(1, 2), keepdims=True).reshape(-1, 1)
        return np.where(needed, np.nan, variances(gradient, np.where(unknown, 0.0, covariance)))
    return np.einsum("bpk,bpk->bk", gradient, covariance @ gradient)


@dataclass
class Parameters(Quantity):
    """The free parameters, or those at some `places` among them."""

    is_linear = True

    coordinates: Coordinates
    places: list[int] | None = None

    @functools.cached_property
    def _shown(self) -> Array:
        return self.coordinates.shown if self.places is None else self.coordinates.shown[self.places]

    def __call__(self, theta: Array) -> tuple[Array, Array]:
        matrix = self.coordinates.to_user[:, self._shown]
        return theta @ matrix, np.broadcast_to(matrix, (len(theta), *matrix.shape))

    def natural(self, psi: Array) -> Array:
        return self.coordinates.natural(psi, self.places or slice(None))

    def slope(self, psi: Array) -> Array:
        return self.coordinates.slopes_at(self.natural(psi), self.places or slice(None))


@dataclass
class AtConditions(Quantity):
    """A quantity at K pairs of an argument and a group of `structure`'s history."""

    structure: Structure
    argument: Array  # (K,), or (B, K) if each θ has its own
    group: Array

    def paired(self, theta: Array, components: Array) -> tuple[Array, Array]:
        return self._at(type(self), theta, components, self.argument[components])

    def _at(self, kind: type[AtConditions], theta: Array, components: Array, argument: Array) -> tuple[Array, Array]:
        """A `kind` of quantity at each θ's own `argument`, which takes a column per group, not one per component."""
        groups, columns = self._groups_of(components)
        return Quantity.paired(
            kind(self.structure, np.repeat(argument[:, None], len(groups), 1), groups), theta, columns
        )

    def _groups_of(self, components: Array) -> tuple[Array, Array]:
        """The distinct groups of some components, and the place of each among those."""
        if len(self.group) == 1:
            return self.group, components
        return np.unique(self.group[components], return_inverse=True)


class LogQuantile(AtConditions):
    """The time by which the share `argument` has failed.

    Under changing stress it moves in fits and starts with θ, and jumps at a rest, which Newton's method cannot follow.
    But H at a set time is smooth. So there its `miss` is that of ln H at the target time; and also where some units
    never fail, so that it may be infinite, and where it takes a search: with several modes, or without an inverse.
    """

    @property
    def _by_hazard(self) -> bool:
        structure, family = self.structure, self.structure.distribution
        has_no_inverse = not has_own_inverse(family)
        return structure.history.varies or may_never_fail(family) or len(structure.acting_lives) > 1 or has_no_inverse

    def __call__(self, theta: Array) -> tuple[Array, Array]:
        time = self.structure.time(theta, -np.log1p(-np.atleast_2d(self.argument)), self.group)
        at = self.structure.at(theta, time, self.group)
        log_time = np.log(time)
        growth = steady_growth(self.structure, theta, time, self.group, np.exp(at.log_hazard + log_time))
        return log_time, -at.gradients()[1] / growth[:, None]

    def miss(self, theta: Array, components: Array, target: Array) -> tuple[Array, Array]:
        if not self._by_hazard:
            return super().miss(theta, components, target)
        log_hazard, gradient = self._at(Reliability, theta, components, np.exp(target))
        return np.log(-np.log1p(-self.argument[components])) - log_hazard, -gradient

    def pace(self, theta: Array, components: Array, target: Array) -> Array:
        if not self._by_hazard:
            return super().pace(theta, components, target)
        groups, columns = self._groups_of(components)
        time = np.repeat(np.exp(target)[:, None], len(groups), 1)
        at = self.structure.at(theta, time, groups)
        growth = steady_growth(self.structure, theta, time, groups, time * np.exp(at.log_hazard))
        return (growth / at.cumulative)[np.arange(len(theta)), columns]


class Reliability(AtConditions):
    """The share that survives to the time `argument`; ψ is ln H."""

    saturates = at_set_time = True

    def __call__(self, theta: Array) -> tuple[Array, Array]:
        at = self.structure.at(theta, np.atleast_2d(self.argument), self.group)
        return np.log(at.cumulative), at.gradients()[1] / at.cumulative[:, None]

    def natural(self, psi: Array) -> Array:
        return np.exp(-np.exp(psi))

    def slope(self, psi: Array) -> Array:
        return np.exp(psi - np.exp(psi))


class LogHazard(AtConditions):
    """The hazard at the time `argument`."""

    at_set_time = True

    def __call__(self, theta: Array) -> tuple[Array, Array]:
        at = self.structure.at(theta, np.atleast_2d(self.argument), self.group)
        return at.log_hazard, at.gradients()[0]


class LogAcceleration(AtConditions):
    """scale(use) / scale(condition), for constant conditions."""

    is_linear = True

    def __call__(self, theta: Array) -> tuple[Array, Array]:
        assert self.structure.use is not None
        matrix = np.zeros((theta.shape[1], len(self.group)))
        relief = self.structure.use[:, None] - self.structure.history.levels[:, self.group]
        (life,) = self.structure.acting_lives
        matrix[life.place] = relief
        return theta @ matrix, np.broadcast_to(matrix, (len(theta), *matrix.shape))


class LogMean(AtConditions):
    """The mean life."""

    has_poles = True

    def __call__(self, theta: Array) -> tuple[Array, Array]:
        step = 1e-5 * np.eye(theta.shape[1])
        return self._value(theta), np.stack(
            [self._value(theta + h) - self._value(theta - h) for h in step], axis=1
        ) / 2e-5

    def _value(self, theta: Array) -> Array:
        structure = self.structure
        history, use = structure.history, structure.use
        beta, shapes = structure.split(theta, None if history.varies else history.levels[:, self.group])
        scales = not (history.varies or structure.age or len(structure.parts) > 1) and (
            structure.acts_on == "time" or (use is not None and np.allclose(history.levels.T, use, rtol=0, atol=1e-12))
        )
        if scales and (mean := structure.distribution.mean(*shapes)) is not None:
            return beta @ history.levels[:, self.group] + np.log(mean)
        return np.log([[mean_life(structure, row[None], group) for group in self.group] for row in theta])


def steady_growth(structure: Structure, theta: Array, time: Array, group: Array, local: Array) -> Array:
    """dH / d ln t at `time` (B, N): `local`, or the average nearby wherever the stress changes quickly.

    A quantile is uncertain by many cycles. Its standard error must not depend on whether the estimate happens to fall
    in the hot or the cold part of one, as it would with the hazard of that moment.
    """
    history = structure.history
    if not isinstance(history, Varying):
        return local
    period, pieces = history.course.period[group], (history.course.last - history.course.first + 1)[group]
    cycled = (period > 0) & (time > 2 * period)
    early, late = (history.rows(structure.age + time * (1 + side * _WINDOW), group).place for side in (-1, 1))
    rippled = cycled | (late.piece - early.piece + (late.cycles - early.cycles) * pieces >= _MANY_CHANGES)
    if not rippled.any():
        return local
    # Whole cycles, and enough of them that the difference keeps its digits.
    half = np.where(cycled, np.ceil(1e-3 * time / np.where(cycled, period, 1.0)) * period / 2, _WINDOW * time)
    before, after = (structure.cumulative_hazard(theta, time + side * half, group) for side in (-1, 1))
    return np.where(rippled, (after - before) * time / (2 * half), local)
