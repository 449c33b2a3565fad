"""The precision that a planned test promises: what optimality criteria are given."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np

from palt.criteria import OptimalityCriterion
from palt.engine.quantities import AtConditions, LogQuantile, Reliability, variances
from palt.engine.structure import Structure
from palt.parameters import Array
from palt.planning.designs import Design

_SINGULAR = 1e-13  # below this ratio of eigenvalues, an inverse is rounding error and may even be negative


class PlanPrecision:
    """`palt.criteria.Precision` for `information` (P, P) about θ (1, P). All inversion is done in θ."""

    def __init__(self, structure: Structure, design: Design, theta: Array, information: Array) -> None:
        self._structure, self._design, self._theta, self._information = structure, design, theta, information
        self.names = structure.coordinates.names
        basis = structure.coordinates.basis
        reduced = basis @ information @ basis.T
        self._scales = np.sqrt(np.maximum(reduced.diagonal(), 1e-300))
        self._sizes, self._axes = np.linalg.eigh(reduced / self._scales / self._scales[:, None])
        self.is_singular = bool(len(basis)) and not (
            self._sizes[0] > _SINGULAR and self._scales.min() > 1e-12 * self._scales.max() > 1e-140
        )

    def score(self, criterion: OptimalityCriterion) -> float:
        """The criterion's value; infinite if it needs a covariance and there is none."""
        if self.is_singular and criterion.needs_covariance:
            return np.inf
        with np.errstate(all="ignore"):
            value = float(criterion.evaluate(self))
        return np.inf if np.isnan(value) else value

    @property
    def values(self) -> Array:
        return self._structure.coordinates.values(self._theta)[0]

    @property
    def information(self) -> Array:
        jacobian = self._structure.coordinates.jacobian(self._theta[0])
        return jacobian @ self._information @ jacobian.T

    @property
    def covariance(self) -> Array:
        return self._structure.coordinates.covariance(self._theta, self.theta_covariance[None])[0]

    @property
    def log_determinant(self) -> float:
        coordinates = self._structure.coordinates
        to_values = np.linalg.slogdet(coordinates.basis @ coordinates.to_user[:, coordinates.shown])[1]
        to_values += np.log(coordinates.slopes(self._theta)).sum()
        return float(np.log(self._sizes).sum() + 2 * (np.log(self._scales).sum() - to_values))

    @functools.cached_property
    def theta_covariance(self) -> Array:
        """(P, P): the covariance of θ."""
        root = self._structure.coordinates.basis.T @ (self._axes / self._scales[:, None] / np.sqrt(self._sizes))
        return root @ root.T

    def log_quantile_variance(self, p: float, stress: Any = None) -> Array:
        return self._variance(LogQuantile, p, stress)[2]

    def reliability_variance(self, time: float, stress: Any = None) -> Array:
        quantity, psi, variance = self._variance(Reliability, time, stress)
        return variance * quantity.slope(psi) ** 2

    def _variance(self, kind: type[AtConditions], argument: float, stress: Any) -> tuple[AtConditions, Array, Array]:
        history = self._design.conditions(stress)[0]
        quantity = kind(self._structure.under(history), np.full(history.groups, argument), np.arange(history.groups))
        psi, gradient = quantity(self._theta)
        return quantity, psi[0], variances(gradient, self.theta_covariance[None])[0]
