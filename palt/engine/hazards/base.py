"""How stress acts on life: the chain rule that joins a stress history to a distribution."""

from __future__ import annotations

import functools
from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from palt.distributions import Derivatives, LifetimeDistribution
from palt.distributions.derivatives import entrywise
from palt.engine.blocks import Predictor, contract, row_gradients
from palt.engine.histories.base import PiecewiseRows, Rows
from palt.engine.histories.constant import ConstantRows
from palt.engine.linalg import gram, row_sums, weighted
from palt.parameters import Array


class Life(NamedTuple):
    """One family at a batch of θ, and where in θ its parameters are.

    Attributes
    ----------
    beta, place
        The coefficients (B, p) of ln scale, and their entries of θ.
    shapes, predictors
        Each shape's values, and how it depends on θ.
    size
        The length of θ.
    derivatives
        Whether they will be asked for.
    survivors
        (B, N), or None for all: the rows with survivors. In the others only ln h - H matters, so H is taken as 0.
    """

    family: LifetimeDistribution
    beta: Array
    shapes: list[Array]
    place: slice
    predictors: list[Predictor]
    size: int
    derivatives: bool
    survivors: Array | None = None

    def kernel(self, z: Array) -> tuple[Derivatives, Derivatives]:
        """H and ln(dH/dz) at the log exposures `z`."""
        if self.survivors is not None:
            return self._mostly_density(z, np.nonzero(np.broadcast_to(self.survivors, z.shape)))
        if self.derivatives:
            return self.family.derivatives(z, *self.shapes)
        u = np.exp(z)
        hazard, log_hazard = self.family.cumulative_hazard(u, *self.shapes), self.family.log_hazard(u, *self.shapes)
        return Derivatives(hazard, (), ()), Derivatives(log_hazard + z, (), ())

    def _mostly_density(self, z: Array, where: tuple[Array, ...]) -> tuple[Derivatives, Derivatives]:
        def merged(everywhere: Any, there: Any) -> Array:
            whole = np.empty(z.shape)
            whole[...], whole[where] = everywhere, there
            return whole

        shapes = (np.broadcast_to(shape, z.shape)[where][None] for shape in self.shapes)
        hazard, log_rate = self.family.derivatives(z[where][None], *shapes)
        density = self.family.density_derivatives(z, *self.shapes)
        return entrywise(functools.partial(merged, 0.0), hazard), entrywise(merged, density, log_rate)


class Hazards(ABC):
    """The log hazard and the cumulative hazard H at some rows (B, N), as functions of θ."""

    log_hazard: Array
    cumulative: Array

    @abstractmethod
    def gradients(self) -> tuple[Array, Array]:
        """The gradients (B, P, N) of the log hazard and of H."""

    @abstractmethod
    def contract(self, a: Array, b: Array) -> tuple[Array, Array]:
        """The gradient (B, P) and Hessian (B, P, P) of Σ a × log hazard - b × H, for constant weights (B, N)."""

    def scores(self) -> list[Array]:
        """Vectors (B, P, N) whose outer products add up to the information in a failure at each row."""
        return [self.gradients()[0]]

    def of_modes(self, allowed: Array | None) -> Hazards:
        """The same, but with h the hazard of the modes that are `allowed` (B, C, N) in each row."""
        return self

    def evaluate(self, a: Array, b: Array, met: Array) -> tuple[Array, Array, Array]:
        """That sum (B,), then its gradient and Hessian. `met` (B, p) is Σ a × terms, which never changes."""
        return row_sums(self.log_hazard, a) - row_sums(self.cumulative, b), *self.contract(a, b)


class OnTime(Hazards):
    """Cumulative exposure: H = H₀(u(t)), and with z = ln u, ln h = ln(dH/dz) - z - β·terms.

    Under constant stress the last two parts make -ln t, whatever θ is.
    """

    def __init__(self, life: Life, rows: Rows) -> None:
        self._life, self._rows, self._exposure = life, rows, rows.exposure(life.beta)
        z, gradient, _, square = self._exposure
        self._hazard, self._log_rate = life.kernel(z)
        self._predictors, self._varies = [Predictor(life.place, gradient, square), *life.predictors], square is not None
        self.cumulative = self._hazard.value

    @property
    def log_hazard(self) -> Array:  # type: ignore[override]
        z, _, log_speed, _ = self._exposure
        if log_speed is None:
            log_speed = -(self._life.beta[:, None] @ self._rows.terms)[:, 0] - z
        return self._log_rate.value + log_speed

    def evaluate(self, a: Array, b: Array, met: Array) -> tuple[Array, Array, Array]:
        if self._exposure.log_speed is None:
            of_hazard = row_sums(self._log_rate.value - self._exposure.z, a) - row_sums(self._life.beta, met)
        else:
            of_hazard = row_sums(self.log_hazard, a)
        return of_hazard - row_sums(self.cumulative, b), *self.contract(a, b, met)

    def gradients(self) -> tuple[Array, Array]:
        count, width = self._exposure.z.shape
        of_log_hazard, of_cumulative = (
            row_gradients(self._predictors, part.first, (count, self._life.size, width))
            for part in (self._log_rate, self._hazard)
        )
        if self._varies:
            of_log_hazard[:, self._life.place] -= self._exposure.gradient + self._rows.terms
        return of_log_hazard, of_cumulative

    def contract(self, a: Array, b: Array, met: Array | None = None) -> tuple[Array, Array]:
        shape = self._exposure.z.shape
        partials = _Partials(self._log_rate, a, self._hazard, b, shape, less_z=self._varies)
        gradient, hessian = contract(self._predictors, partials, (shape[0], self._life.size))
        if self._varies:
            gradient[:, self._life.place] -= self._rows.met(a) if met is None else met
        return gradient, hessian


class _Partials:
    """The derivatives of a × log_rate - b × hazard, at rows of `shape` (B, N); with `less_z`, of that less a × z."""

    def __init__(
        self, log_rate: Derivatives, a: Array, hazard: Derivatives, b: Array, shape: tuple[int, ...], *, less_z: bool
    ) -> None:
        self._of_rate, self._of_hazard = (*log_rate.first, *log_rate.second), (*hazard.first, *hazard.second)
        self._a, self._b, self._shape, self._less_z = a, b, shape, less_z
        self._all_failed = shape[0] > len(a) == 1 and (a == 1).all()  # as under failure censoring
        self._sums: dict[int, Any] = {}

    def by_row(self, index: int) -> Array:
        part, of_rate = np.multiply(self._b, self._of_hazard[index], out=np.empty(self._shape)), self._of_rate[index]
        np.subtract(of_rate if self._all_failed else self._a * of_rate, part, out=part)
        return np.subtract(part, self._a, out=part) if self._less_z and not index else part

    def total(self, index: int) -> Any:
        # A shape that multiplies the hazard repeats entries, which are summed once.
        if (key := id(self._of_hazard[index])) not in self._sums:
            self._sums[key] = self._sum(self._of_hazard[index], self._b)
        return self._sum(self._of_rate[index], self._a) - self._sums[key]

    def _sum(self, values: Any, weights: Array) -> Any:
        if getattr(values, "shape", ()) == self._shape:
            return row_sums(values, weights)
        return 0.0 if type(values) is float and not values else (values * weights).sum(axis=1)


def at_use(life: Life, time: Array, use: Array) -> OnTime:
    """The hazards that units would have at `time` (B, N), had they stayed at the use condition."""
    return OnTime(life, ConstantRows(time, np.repeat(use[None, :, None], time.shape[1], axis=2)))


class OnHazard(Hazards):
    """Tampered failure rate: the use-condition hazard times A = exp(-(x - use)·β)."""

    def __init__(self, life: Life, rows: PiecewiseRows, use: Array) -> None:
        beta, self._place = life.beta, life.place
        self._own, self._own_relief = at_use(life, rows.time, use), rows.terms - use[:, None]
        self.log_hazard = self._own.log_hazard - (beta[:, None] @ self._own_relief)[:, 0]
        time, terms, weights = rows.nodes()
        self._count = time.shape[1]
        self._nodes = at_use(life, time.reshape(len(time), -1), use)
        self._relief = terms.reshape(*terms.shape[:2], -1) - use[:, None]
        self._factor = weights.reshape(len(weights), -1) * np.exp(-(beta[:, None] @ self._relief)[:, 0])
        self.cumulative = self._per_row(self._factor * self._nodes.cumulative)

    def gradients(self) -> tuple[Array, Array]:
        of_log_hazard, of_nodes = self._own.gradients()[0], self._nodes.gradients()[1]
        of_log_hazard[:, self._place] -= self._own_relief
        of_nodes[:, self._place] -= self._relief * self._nodes.cumulative[:, None]
        return of_log_hazard, self._per_row(of_nodes * self._factor[:, None])

    def contract(self, a: Array, b: Array) -> tuple[Array, Array]:
        place, relief = self._place, self._relief
        weights = np.tile(b, self._count) * self._factor
        gradient, hessian = self._nodes.contract(np.zeros((1, weights.shape[1])), weights)
        own_gradient, own_hessian = self._own.contract(a, np.zeros((1, b.shape[1])))
        gathered = weights * self._nodes.cumulative
        gradient[:, place] += weighted(relief, gathered) - weighted(self._own_relief, a)
        mixed = gram(relief, weights, self._nodes.gradients()[1])
        hessian[:, place] += mixed
        hessian[:, :, place] += mixed.swapaxes(1, 2)
        hessian[:, place, place] -= gram(relief, gathered)
        return gradient + own_gradient, hessian + own_hessian

    def _per_row(self, values: Array) -> Array:
        return values.reshape(*values.shape[:-1], self._count, -1).sum(axis=-2)


class Since(Hazards):
    """The hazards at some rows, with H counted from an `earlier` time."""

    def __init__(self, later: Hazards, earlier: Hazards) -> None:
        self._later, self._earlier = later, earlier
        self.log_hazard, self.cumulative = later.log_hazard, later.cumulative - earlier.cumulative

    def gradients(self) -> tuple[Array, Array]:
        of_log_hazard, of_cumulative = self._later.gradients()
        return of_log_hazard, of_cumulative - self._earlier.gradients()[1]

    def contract(self, a: Array, b: Array) -> tuple[Array, Array]:
        later, earlier = self._later.contract(a, b), self._earlier.contract(0 * a, b)
        return later[0] - earlier[0], later[1] - earlier[1]
