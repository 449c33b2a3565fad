"""The fits of a batch of samples, and how each of them ended."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from enum import IntEnum

import numpy as np

from palt.engine.coordinates import Coordinates
from palt.engine.sample import Sample
from palt.engine.structure import Structure
from palt.parameters import Array

# A heading is measured, not exact. So a quantity stays put if its pace is under the sum of these shares: of the sizes
# of the parts that cancel in it, of its slope in the intercept, which drifts, and of its steepest slope.
_CANCELLED, _DRIFT, _ROUNDING = 0.01, 2e-3, 1e-9


class Outcome(IntEnum):
    """How a fit ended."""

    CONVERGED = 0
    BOUNDARY = 1
    FAILED = 2
    NO_FAILURES = 3
    TOO_FEW_LEVELS = 4
    UNDERDETERMINED = 5


STATUS = np.array(["converged", "boundary", "failed", "not_estimable", "not_estimable", "not_estimable"])
"""The public name of each `Outcome`."""


@dataclass
class Estimates:
    """The fits of a batch.

    Attributes
    ----------
    theta
        (B, P). On a boundary, a point far along the way to it; NaN where nothing can be estimated.
    llf
        (B,): the maximum, or the supremum.
    covariance
        (B, P, P), of θ: the inverse of the observed information; NaN unless converged.
    outcome
        (B,) of `Outcome`.
    heading
        (B, P): on a boundary, the direction in θ in which the fit runs off; otherwise 0.
    limit
        (B,): the index in ``distribution.limits()`` of the limit reached, or -1.
    iterations
        (B,).
    """

    coordinates: Coordinates
    theta: Array
    llf: Array
    covariance: Array
    outcome: Array
    heading: Array
    limit: Array
    iterations: Array

    @property
    def converged(self) -> Array:
        """Which fits are at a verified maximum."""
        return self.outcome == Outcome.CONVERGED

    @property
    def has_top(self) -> Array:
        """Which fits have a known and finite supremum, and so a likelihood ratio."""
        return (self.outcome <= Outcome.BOUNDARY) & np.isfinite(self.llf + self.theta[:, 0])

    def runs_off(self) -> Array:
        """(B, free): +1 for a parameter that runs to infinity, -1 for one that runs to 0 or minus infinity."""
        if not self.heading.any():
            return np.zeros((len(self.theta), len(self.coordinates.names)))
        to_user = self.coordinates.to_user[:, self.coordinates.shown]
        return np.sign(self.pace(to_user[None]))

    def values(self) -> Array:
        """(B, free): the estimates on the natural scale, infinite or 0 where they run off."""
        if not self.heading.any():
            return self.coordinates.values(self.theta)
        unconstrained, signs = self.coordinates.unconstrained(self.theta), self.runs_off()
        return self.coordinates.natural(np.where(signs == 0, unconstrained, np.copysign(np.inf, signs)))

    def value_covariance(self) -> Array:
        """(B, free, free): the covariance of `values`."""
        with np.errstate(all="ignore"):
            return self.coordinates.covariance(self.theta, self.covariance)

    def pace(self, gradient: Array) -> Array:
        """(B, K): how fast quantities with `gradient` (B, P, K) move along the heading; 0 for those that stay put."""
        parts, slopes = self.heading[:, :, None] * gradient, np.abs(gradient)
        drifts = sum(slopes[:, life.place.start] for life in self.coordinates.lives)
        least = _CANCELLED * np.abs(parts).sum(axis=1) + _DRIFT * drifts
        pace = parts.sum(axis=1)
        return np.where(np.abs(pace) > least + _ROUNDING * slopes.max(axis=1), pace, 0.0)

    def take(self, samples: Array | slice) -> Estimates:
        """The fits of some samples."""
        return replace(self, **{field.name: getattr(self, field.name)[samples] for field in fields(self)[1:]})

    def put(self, samples: Array, other: Estimates) -> None:
        """Overwrite the fits of some samples."""
        for field in fields(self)[1:]:
            getattr(self, field.name)[samples] = getattr(other, field.name)

    @classmethod
    def unfitted(cls, coordinates: Coordinates, outcome: Array) -> Estimates:
        """A batch with no estimates yet."""
        count, size = len(outcome), coordinates.size
        theta, llf, covariance = (np.full((count, *[size] * axes), np.nan) for axes in (1, 0, 2))
        heading, limit = np.zeros((count, size)), np.full(count, -1)
        return cls(coordinates, theta, llf, covariance, outcome, heading, limit, np.zeros(count, dtype=int))


Estimator = Callable[[Structure, Sample], Estimates]
"""What fits a batch. Steps that need a fit of their own are handed one."""
