"""The precision that a planned test promises: what optimality criteria are given."""

from __future__ import annotations

import functools
import math
import pickle
from typing import Any

import numpy as np

from palt.criteria import OptimalityCriterion
from palt.designs.base import Design
from palt.engine.quantities import AtConditions, LogQuantile, Reliability
from palt.engine.structure import Structure
from palt.parameters import Array

_SINGULAR = 1e-13  # below this ratio of eigenvalues, an inverse is rounding error and may even be negative


class Truth:
    """A model at planning values θ (1, P). It keeps the derivatives that all designs for that model share.

    A `prior` is information (P, P) about θ, which is added to that of every design.
    """

    def __init__(self, structure: Structure, design: Design, theta: Array, prior: Array | None = None) -> None:
        self.structure, self.design, self.theta, self._prior = structure, design, theta, prior
        self.coordinates = structure.coordinates
        self._quantities: dict[tuple[Any, ...], tuple[Array, Array, Array]] = {}

    def precisions(self, information: Array) -> list[PlanPrecision]:
        """The precision of each design, from its information (C, P, P) about θ. All inversion is done in θ."""
        basis = self.coordinates.basis
        information = information if self._prior is None else information + self._prior
        information = np.where(np.isfinite(information).all(axis=(1, 2), keepdims=True), information, 0.0)
        reduced = basis @ information @ basis.T
        scales = np.sqrt(np.maximum(reduced.diagonal(axis1=1, axis2=2), 1e-300))
        with np.errstate(all="ignore"):
            sizes, axes = np.linalg.eigh(np.clip(reduced / scales[:, None] / scales[:, :, None], -2.0, 2.0))
            roots = basis.T @ (axes / scales[:, :, None] / np.sqrt(sizes)[:, None])
            log_determinants = np.log(sizes * scales**2).sum(axis=1)
        least, most = scales.min(axis=1, initial=np.inf), scales.max(axis=1, initial=1e-120)
        smallest = sizes.min(axis=1, initial=1.0) * ((least > 1e-12 * most) & (most > 1e-120) | (not len(basis)))
        parts = zip(information, roots, log_determinants.tolist(), smallest.tolist(), strict=True)
        return [PlanPrecision(self, *part) for part in parts]

    def quantity(self, kind: type[AtConditions], argument: float, stress: Any) -> tuple[Array, Array, Array]:
        """A quantity's values (K,), its gradient (P, K) on the working scale, and its slope in that scale."""
        key = (kind, argument, None if stress is None else pickle.dumps(stress))
        if key not in self._quantities:
            history = self.design.conditions(stress)[0]
            groups = history.groups
            quantity = kind(self.structure.under(history), np.full(groups, argument), np.arange(groups))
            psi, gradient = quantity(self.theta)
            self._quantities[key] = quantity.natural(psi[0]), gradient[0], quantity.slope(psi[0])
        return self._quantities[key]

    @functools.cached_property
    def values(self) -> Array:
        """The free parameters."""
        return self.coordinates.values(self.theta)[0]

    @functools.cached_property
    def from_values(self) -> Array:
        """(free, P): the derivative of θ in each value."""
        return self.coordinates.jacobian(self.theta[0])

    @functools.cached_property
    def to_values(self) -> Array:
        """(free, P): the derivative of each value in θ."""
        return (self.coordinates.to_user[:, self.coordinates.shown] * self.coordinates.slopes(self.theta)).T

    @functools.cached_property
    def log_volume(self) -> float:
        """ln |det| of the derivative of the values in the coordinates that are free."""
        coordinates = self.coordinates
        linear = np.linalg.slogdet(coordinates.basis @ coordinates.to_user[:, coordinates.shown])[1]
        return float(linear + np.log(coordinates.slopes(self.theta)).sum())


class PlanPrecision:
    """`palt.criteria.Precision` for one design. Make it with `Truth.precisions`.

    Attributes
    ----------
    smallest
        The least eigenvalue of the information scaled to a unit diagonal. Rounding errors grow as its reciprocal.
    """

    def __init__(self, truth: Truth, information: Array, root: Array, log_determinant: float, smallest: float) -> None:
        self.truth, self._information, self._root, self._log_determinant = truth, information, root, log_determinant
        self.smallest, self.is_singular = smallest, not smallest > _SINGULAR

    def score(self, criterion: OptimalityCriterion) -> float:
        """The criterion's value; infinite if it needs a covariance and there is none."""
        if self.is_singular and criterion.needs_covariance:
            return math.inf
        value = float(criterion.evaluate(self))
        return math.inf if math.isnan(value) else value

    @property
    def names(self) -> tuple[str, ...]:
        return self.truth.coordinates.names

    @property
    def values(self) -> Array:
        return self.truth.values.copy()

    @property
    def information(self) -> Array:
        return self.truth.from_values @ self._information @ self.truth.from_values.T

    @property
    def covariance(self) -> Array:
        root = self.truth.to_values @ self._root
        return np.where(self.is_singular, np.nan, root @ root.T)  # or rounding would decide whether it is finite

    @property
    def log_determinant(self) -> float:
        return self._log_determinant - 2 * self.truth.log_volume

    @property
    def theta_covariance(self) -> Array:
        """(P, P): the covariance of θ."""
        return self._root @ self._root.T

    def variance(self, gradient: Array) -> Array:
        """The variances (K,) of quantities whose gradients in θ are (P, K)."""
        root = gradient.T @ self._root
        return np.add.reduce(root * root, axis=1)

    def log_quantile_variance(self, p: float, stress: Any = None) -> Array:
        return self.variance(self.truth.quantity(LogQuantile, p, stress)[1])

    def reliability_variance(self, time: float, stress: Any = None) -> Array:
        _, gradient, slope = self.truth.quantity(Reliability, time, stress)
        return self.variance(gradient) * slope**2
