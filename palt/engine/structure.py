"""A whole model on arrays: a distribution, a stress history, and how the one acts on the other."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from palt.distributions import LifetimeDistribution
from palt.engine.blocks import Block
from palt.engine.coordinates import Coordinates
from palt.engine.form import PLAIN, Form
from palt.engine.hazards.base import Hazards, Life, OnHazard, OnTime, Since
from palt.engine.hazards.varying import OnVaryingHazard
from palt.engine.hazards.varying_inverse import varying_time
from palt.engine.histories.base import History, Piecewise, PiecewiseRows, Rows
from palt.engine.histories.steps import Steps
from palt.engine.histories.varying import Varying, VaryingRows
from palt.parameters import Array


@dataclass(frozen=True, eq=False)
class Structure:
    """Everything about a model but its data. `history` and `use` hold whitened terms; θ is (B, P).

    With an `age`, `at`, `cumulative_hazard` and `time` are those of the further life of units that have reached it.
    """

    distribution: LifetimeDistribution
    history: History
    coordinates: Coordinates
    acts_on: str
    use: Array | None
    form: Form = PLAIN
    age: float = 0.0

    @property
    def parts(self) -> list[tuple[Structure, slice]]:
        """The model of each failure mode alone, and its entries of θ."""
        return [(self, slice(None))]

    @property
    def acting_lives(self) -> Sequence[Block]:
        """The life block of each failure mode that can end a unit."""
        return self.coordinates.lives

    def under(self, history: History) -> Self:
        """The same model and coordinates under another history, given in raw terms."""
        return replace(self, history=history.transformed(self.coordinates.whitening))

    def as_run(self, simulated: Structure) -> Structure:
        """This model for tests simulated from another, in which each may have had its own change times."""
        own, other = self.history, simulated.history
        if isinstance(own, Steps) and isinstance(other, Steps) and own.tau.shape[1] == other.tau.shape[1]:
            return replace(self, history=Steps(own.levels, other.tau))
        return self

    def holding(self, values: Mapping[str, float]) -> Structure:
        """The same model with more parameters held."""
        return replace(self, coordinates=self.coordinates.holding(values))

    def take(self, samples: Array | slice) -> Structure:
        """The model of some samples of a batch, whose histories may differ."""
        history = self.history.take(samples)
        return self if history is self.history else replace(self, history=history)

    def split(self, theta: Array, terms: Array | None = None) -> tuple[Array, list[Array]]:
        """The coefficients (B, p), and each shape on its natural scale: (B, 1), unless it depends on `terms` (p, N)."""
        return theta[:, self.coordinates.life.place], [block.shape(theta, terms) for block in self.coordinates.shapes]

    def hazards(self, theta: Array, rows: Rows, *, derivatives: bool = True, survivors: Array | None = None) -> Hazards:
        """The hazards at `rows`. They are cheaper without `derivatives`, or with `survivors` as in `Life`."""
        coordinates, terms = self.coordinates, self._constant_terms(rows)
        beta, shapes = self.split(theta, terms)
        predictors = [block.predictor(terms) for block in coordinates.shapes]
        life = Life(self.distribution, beta, shapes, coordinates.life.place, predictors, coordinates.size, derivatives)
        if self.acts_on == "time":
            return OnTime(life if survivors is None else life._replace(survivors=survivors), rows)
        assert self.use is not None
        if isinstance(rows, VaryingRows):
            return OnVaryingHazard(life, rows, self.use)
        assert isinstance(rows, PiecewiseRows)
        return OnHazard(life, rows, self.use)

    def at(self, theta: Array, time: Array, group: Array | None) -> Hazards:
        """The hazards at times (B, N)."""
        found = self.hazards(theta, self.history.rows(time + self.age, group))
        if not self.age:
            return found
        return Since(found, self.hazards(theta, self.history.rows(np.full((1, time.shape[1]), self.age), group)))

    def _constant_terms(self, rows: Rows) -> Array | None:
        return None if self.history.varies else rows.terms[0]

    def cumulative_hazard(self, theta: Array, time: Array, group: Array | None = None) -> Array:
        """H at times (B, N), which may be 0 or infinite, without derivatives."""
        if not self.age:
            return self._hazard_from_new(theta, time, group)
        return self._hazard_from_new(theta, time + self.age, group) - self._hazard_so_far(theta, time, group)

    def time(self, theta: Array, hazard: Array, group: Array | None = None) -> Array:
        """The times at which H reaches `hazard` (B, N)."""
        if not self.age:
            return self._time_from_new(theta, hazard, group)
        return self._time_from_new(theta, hazard + self._hazard_so_far(theta, hazard, group), group) - self.age

    def _hazard_so_far(self, theta: Array, like: Array, group: Array | None) -> Array:
        return self._hazard_from_new(theta, np.full((1, like.shape[1]), self.age), group)

    def _hazard_from_new(self, theta: Array, time: Array, group: Array | None) -> Array:
        ordinary = (time > 0) & (time < np.inf)
        with np.errstate(all="ignore"):
            rows = self.history.rows(np.where(ordinary, time, np.max(time, initial=1e-300, where=ordinary)), group)
            if self.acts_on == "time":
                beta, shapes = self.split(theta, self._constant_terms(rows))
                hazard = self.distribution.cumulative_hazard(np.exp(rows.exposure(beta).z), *shapes)
            else:
                hazard = self.hazards(theta, rows).cumulative
                hazard = np.where(np.isnan(hazard) & np.isfinite(theta.sum(axis=1, keepdims=True)), np.inf, hazard)
        return np.where(ordinary, hazard, time)

    def _time_from_new(self, theta: Array, hazard: Array, group: Array | None) -> Array:
        family, levels = self.distribution, self.history.levels
        beta, shapes = self.split(theta, None if self.history.varies else levels if group is None else levels[:, group])
        with np.errstate(all="ignore"):
            use = self.use if self.acts_on == "hazard" else None
            if isinstance(self.history, Varying):
                return varying_time(self.history, family, beta, shapes, use, hazard, group)
            assert isinstance(self.history, Piecewise)
            if use is None:
                exposure = family.inverse_cumulative_hazard(hazard, *shapes)
                return self.history.invert(exposure, group, lambda x: np.exp(-beta @ x), lambda t: t)
            scale = np.exp(beta @ use[:, None])
            at_use = self.history.invert(
                hazard,
                group,
                lambda x: np.exp(-beta @ (x - use[:, None])),
                lambda t: np.where(t > 0, family.cumulative_hazard(t / scale, *shapes), 0.0),
            )
            return scale * family.inverse_cumulative_hazard(at_use, *shapes)
