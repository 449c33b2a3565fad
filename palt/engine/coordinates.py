"""The coordinates in which the engine works, and the way back to the user's parameters."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence

import numpy as np
from scipy import special

from palt.engine.blocks import Block, Role
from palt.engine.form import HIDDEN
from palt.parameters import Array, Parameter, Share

_ALL = slice(None)


class Coordinates:
    """θ, made of `blocks`: the coefficients of the centred, whitened terms; and shapes, most of them as logarithms.

    The user's parameters, with the positive ones as logarithms, are linear in θ. So holding one fixed confines θ
    to ``origin + φ @ basis``, whichever it is.

    Parameters
    ----------
    fixed
        The values held.
    is_partial
        Whether users see the shapes straight after the first coefficient, as in a partially accelerated test.

    Parameters of one name, as those that failure modes share, are one parameter.

    Attributes
    ----------
    lives, shapes
        The blocks, by their roles. There is a life for each failure mode, and `life` is the first.
    whitening
        (p, p): maps raw terms to those that `life` multiplies.
    positive, free, is_shape, is_real_shape
        (P,), in the order of `parameters`. A real shape is one that is not estimated as its logarithm.
    names
        The free parameters, in the user's order. Every axis called "free" below is in that order.
    every_name
        The same with the fixed ones.
    shown
        Their places in `parameters`.
    """

    origin: Array
    basis: Array

    def __init__(self, blocks: Sequence[Block], fixed: Mapping[str, float], is_partial: bool = False) -> None:
        self.blocks, self.fixed, self.is_partial = tuple(blocks), dict(fixed), is_partial
        self.lives = tuple(block for block in blocks if block.role is Role.LIFE)
        self.life, self.shapes = self.lives[0], tuple(block for block in blocks if block.role is Role.SHAPE)
        self.parameters = tuple(parameter for block in blocks for parameter in block.parameters)
        self.size, self.whitening = len(self.parameters), self.life.whitening
        self.positive = np.array([parameter.positive for parameter in self.parameters])
        self.free = np.array([parameter.name not in fixed for parameter in self.parameters])
        self.to_user, (self.is_shape, self.is_real_shape) = np.zeros((self.size,) * 2), np.zeros((2, self.size), bool)
        life, ranks = self.life.place, []
        for block in blocks:
            life = block.place if block.role is Role.LIFE else life
            self.to_user[block.place, block.place] = block.whitening
            self.is_shape[block.place], self.is_real_shape[block.place] = block.role is Role.SHAPE, not block.is_log
            if block.relative_to is not None:
                self.to_user[life, block.place.start] = block.relative_to
            ranks += [
                (life.start, is_partial and block.role is Role.LIFE and i > 0) for i in range(len(block.parameters))
            ]
        first: dict[str, int] = {}
        for index in sorted(range(self.size), key=ranks.__getitem__):
            first.setdefault(self.parameters[index].name, index)
        self.every_name = tuple(name for name in first if name not in HIDDEN)
        self.shown: Array = np.array([index for index in first.values() if self.free[index]], dtype=int)
        self.estimated = [self.parameters[index] for index in self.shown]
        self.names = tuple(parameter.name for parameter in self.estimated)
        self._is_confined = len(self.names) < self.size
        self.origin, self.basis = self._subspace() if self._is_confined else (np.zeros(self.size), np.eye(self.size))
        self._to_shown, self._shown_positive = self.to_user.take(self.shown, 1), self.positive[self.shown]
        self._shown_share = np.array([isinstance(parameter, Share) for parameter in self.estimated], dtype=bool)
        self._has_shares = bool(self._shown_share.any())

    @functools.cached_property
    def _from_user(self) -> tuple[Array, Array]:
        """θ with the free parameters at 0, and (free, P): how it moves with each."""
        inverse, names = np.linalg.inv(self.to_user), np.array([parameter.name for parameter in self.parameters])
        held = [p.unconstrained(self.fixed[p.name]) if p.name in self.fixed else 0.0 for p in self.parameters]
        return np.array(held) @ inverse, (names[self.shown, None] == names) @ inverse

    @property
    def shape_names(self) -> set[str]:
        """The parameters that belong to the family, and mean nothing in another."""
        return {parameter.name for block in self.shapes for parameter in block.parameters} - HIDDEN.keys()

    @property
    def slope_parameters(self) -> list[Parameter]:
        """The effects of stress on life, free or fixed."""
        return list(dict.fromkeys(p for life in self.lives for p in life.parameters[1:] if p.name not in HIDDEN))

    @property
    def intercept(self) -> int:
        """The entry of θ that scales every life alike."""
        return int(self.life.place.start)

    @property
    def intercepts(self) -> list[int]:
        """The same for each failure mode."""
        return [int(life.place.start) for life in self.lives]

    @property
    def ranges(self) -> Array:
        """(free, 2): the ends between which each value lies."""
        return self.natural(np.outer([-np.inf, np.inf], np.ones(len(self.names)))).T

    def _subspace(self) -> tuple[Array, Array]:
        """The nearest point to 0, and orthonormal rows, of the plane in which the free parameters move."""
        point, moves = self._from_user
        basis = np.linalg.qr(moves[np.argsort(self.shown)].T)[0].T if self.names else np.zeros((0, self.size))
        return point - point @ basis.T @ basis, basis

    def of_life(self, *, free_intercept: bool = False) -> Coordinates:
        """The coordinates of the coefficients alone."""
        names = [parameter.name for parameter in self.life.parameters[free_intercept:]]
        return Coordinates([self.life], {name: self.fixed[name] for name in names if name in self.fixed})

    def holding(self, values: Mapping[str, float]) -> Coordinates:
        """The same coordinates with more parameters held."""
        return Coordinates(self.blocks, {**self.fixed, **values}, self.is_partial)

    def project(self, theta: Array) -> Array:
        """The nearest points at which the fixed parameters have their values."""
        return theta if not self._is_confined else self.origin + theta @ self.basis.T @ self.basis

    @functools.cached_property
    def slope_plane(self) -> tuple[Array, Array]:
        """The origin and basis of the coefficients alone, with the intercept set free."""
        place, size = self.life.place, len(self.whitening)
        if not self.fixed or self.free[place][1:].all():
            return np.zeros(size), np.eye(size)
        own = self.of_life(free_intercept=True)
        return own.origin, own.basis

    def project_slopes(self, beta: Array) -> Array:
        """The nearest coefficients in `slope_plane`."""
        origin, basis = self.slope_plane
        return origin + beta @ basis.T @ basis

    def theta(self, values: Array) -> Array:
        """θ for values (B, free) of the user's parameters."""
        unconstrained = np.array(values, dtype=float)
        unconstrained[:, self._shown_share] /= 1 - unconstrained[:, self._shown_share]
        unconstrained[:, self._shown_positive] = np.log(unconstrained[:, self._shown_positive])
        return self.from_unconstrained(unconstrained)

    def from_unconstrained(self, unconstrained: Array) -> Array:
        """θ for the free parameters (B, free), the positive ones given as logarithms, and shares as log odds."""
        return self._from_user[0] + self.direction(unconstrained)

    def direction(self, change: Array) -> Array:
        """The move in θ that makes a `change` (B, free) in `unconstrained`."""
        return change @ self._from_user[1]

    def unconstrained(self, theta: Array) -> Array:
        """The free parameters (B, free), the positive ones as logarithms."""
        return theta @ self._to_shown

    def values(self, theta: Array) -> Array:
        """The free parameters (B, free), as the user knows them."""
        return self.natural(self.unconstrained(theta))

    def natural(self, unconstrained: Array, places: list[int] | slice = _ALL) -> Array:
        """The values for `unconstrained`, whose last axis is the free parameters, or those at `places`."""
        with np.errstate(over="ignore"):
            values = np.where(self._shown_positive[places], np.exp(unconstrained), unconstrained)
        return np.where(self._shown_share[places], special.expit(unconstrained), values) if self._has_shares else values

    def slopes(self, theta: Array) -> Array:
        """(B, free): the derivative of each value in its own unconstrained form."""
        return self.slopes_at(self.values(theta))

    def slopes_at(self, values: Array, places: list[int] | slice = _ALL) -> Array:
        """`slopes`, from the `values` of the free parameters, or of those at `places`."""
        slopes = np.where(self._shown_positive[places], values, 1.0)
        return np.where(self._shown_share[places], values * (1 - values), slopes) if self._has_shares else slopes

    def bends(self, theta: Array) -> Array:
        """(B, free): the second derivative of each value in its unconstrained form, over the first."""
        return np.where(self._shown_share, 1 - 2 * self.values(theta), self._shown_positive)

    def covariance(self, theta: Array, covariance: Array) -> Array:
        """The covariance of the values, from that of θ (B, P, P). It is NaN for those that need an unknown variance."""
        slopes = self.slopes(theta)
        if (unknown := np.isnan(covariance)).any():
            slopes = np.where(unknown.diagonal(0, 1, 2) @ (self._to_shown != 0), np.nan, slopes)
            covariance = np.where(unknown, 0.0, covariance)
        unconstrained = self._to_shown.T @ covariance @ self._to_shown
        return slopes[:, :, None] * unconstrained * slopes[:, None]

    def jacobian(self, theta: Array) -> Array:
        """(free, P): the derivative of one θ in each value."""
        return self._from_user[1] / self.slopes(theta[None])[0][:, None]


def whiten(levels: Array, free: Array) -> Array:
    """The matrix that centres and scales the terms in `levels` (p, L), and decorrelates the `free` ones."""
    matrix = np.eye(len(levels))
    if len(levels) == 1:
        return matrix
    centre = levels[1:].sum(axis=1) / levels.shape[1]
    centred = levels[1:] - centre[:, None]
    moments = centred @ centred.T / levels.shape[1]
    spread = np.sqrt(moments.diagonal())
    spread = np.where(spread > 1e-13 * np.abs(centre), spread, np.maximum(np.abs(centre), 1.0))
    scaling = np.diag(1 / spread)
    (mixed,) = np.nonzero(free[1:])
    if len(mixed) > 1:
        variances, axes = np.linalg.eigh((moments / spread / spread[:, None])[np.ix_(mixed, mixed)])
        scaling[mixed] = (axes / np.sqrt(np.where(variances > 1e-13, variances, 1.0))) @ axes.T @ scaling[mixed]
    matrix[1:, 1:], matrix[1:, 0] = scaling, -scaling @ centre
    return matrix
