"""A model with several failure modes, of which the first to come ends the unit."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from palt.engine.blocks import Block
from palt.engine.coordinates import Coordinates
from palt.engine.form import HIDDEN, Form, families_of
from palt.engine.hazards.summed import Absent, Summed
from palt.engine.histories.base import Rows
from palt.engine.histories.steps import Steps
from palt.engine.structure import Structure
from palt.parameters import LOG_RANGE, Array

_MOST_BREAKS = 12  # changes of stress at which an interval is split; more of them average out
_RESOLVED = 1e-3  # a relative error in an interval's probability that could move an estimate
_SOLVED, _MOST_STEPS = 1e-12, 100  # in ln t


@functools.cache
def _rule(fineness: int) -> tuple[Array, Array]:
    """The tanh-sinh rule on (0, 1), which also copes with a density that is infinite at time 0."""
    grid = np.arange(-24 * fineness, 18 * fineness + 1)[:, None] / (6 * fineness)
    nodes = special.expit(np.pi * np.sinh(grid))
    return nodes, np.pi / (6 * fineness) * np.cosh(grid) * nodes * special.expit(-np.pi * np.sinh(grid))


@dataclass(frozen=True, eq=False)
class Causes(Structure):
    """Its `distribution` is `Competing`. The modes that are `removed` have been designed out.

    The quadrature within inspection intervals has `fineness` times its usual number of nodes.
    """

    removed: frozenset[str] = frozenset()
    fineness: int = 1

    @property
    def modes(self) -> list[str]:
        """Their names."""
        return list(families_of(self.distribution))

    @functools.cached_property
    def parts(self) -> list[tuple[Structure, slice]]:  # type: ignore[override]
        coordinates, found = self.coordinates, []
        starts = coordinates.intercepts
        families, form = families_of(self.distribution).items(), Form(varying=self.form.varying)
        for (mode, family), start, stop in zip(families, starts, [*starts[1:], coordinates.size], strict=True):
            blocks, fixed = [], dict(HIDDEN)
            for block in (block for block in coordinates.blocks if start <= block.place.start < stop):
                names = [
                    p.name if p.name in self.form.shared else p.name.removesuffix(f"_{mode}") for p in block.parameters
                ]
                pairs = list(zip(names, block.parameters, strict=True))
                fixed |= {name: coordinates.fixed[p.name] for name, p in pairs if p.name in coordinates.fixed}
                place = slice(block.place.start - start, block.place.stop - start)
                blocks.append(block._replace(parameters=tuple(p._replace(name=name) for name, p in pairs), place=place))
            own = Coordinates(blocks, fixed, coordinates.is_partial)
            found.append((Structure(family, self.history, own, self.acts_on, self.use, form), slice(start, stop)))
        return found

    @property
    def _acting(self) -> list[tuple[Structure, slice]]:
        return [part for mode, part in zip(self.modes, self.parts, strict=True) if mode not in self.removed]

    @property
    def acting_lives(self) -> Sequence[Block]:
        return [life for mode, life in zip(self.modes, self.coordinates.lives, strict=True) if mode not in self.removed]

    def split(self, theta: Array, terms: Array | None = None) -> tuple[Array, list[Array]]:
        """Those of the first mode."""
        part, place = self._acting[0]
        return part.split(theta[:, place], terms)

    def hazards(self, theta: Array, rows: Rows, *, derivatives: bool = True, survivors: Array | None = None) -> Summed:
        found = [
            Absent(len(theta), place, rows.time.shape[1])
            if mode in self.removed
            else part.hazards(theta[:, place], rows, derivatives=derivatives)
            for mode, (part, place) in zip(self.modes, self.parts, strict=True)
        ]
        return Summed(found, [place for _, place in self.parts])

    def _hazard_from_new(self, theta: Array, time: Array, group: Array | None) -> Array:
        return np.sum([part.cumulative_hazard(theta[:, place], time, group) for part, place in self._acting], axis=0)

    def _time_from_new(self, theta: Array, hazard: Array, group: Array | None) -> Array:
        """By the Illinois method in ln t. The time lies between those at which any mode has its share of H, and all."""
        acting = self._acting
        with np.errstate(all="ignore"):
            early, late = (
                np.min([part.time(theta[:, place], level, group) for part, place in acting], axis=0)
                for level in (hazard / len(acting), hazard)
            )

            def miss(log_time: Array) -> Array:
                return np.clip(np.log(self._hazard_from_new(theta, np.exp(log_time), group) / hazard), -50, 50)

            other, here = np.clip(np.log([early, late]), -LOG_RANGE, LOG_RANGE)
            at_other, at_here = miss(other), miss(here)
            is_bracketed = at_here > 0
            for _ in range(_MOST_STEPS):
                if not (going := is_bracketed & (np.abs(at_here) > _SOLVED) & (np.abs(here - other) > _SOLVED)).any():
                    break
                new = np.where(going, here - at_here * (here - other) / (at_here - at_other), here)
                crossed = (at_new := miss(new)) * at_here < 0
                other, at_other = np.where(crossed, here, other), np.where(crossed, at_here, at_other / 2)
                here, at_here = new, at_new
        return np.where(is_bracketed, np.exp(here), late)

    def only(self, modes: Sequence[str]) -> Causes:
        """The product if it had no other modes."""
        return replace(self, removed=frozenset(self.modes) - set(modes))

    def nodes(self, lower: Array, upper: Array, group: Array | None) -> tuple[Rows, Array]:
        """K times in each interval (B, N), as rows (B, K × N), and the logarithms of their weights (B, K, N)."""
        history, edges = self.history, [lower, upper]
        if isinstance(history, Steps):
            breaks = history.tau
        else:
            changes = (history.changes(group, upper.max()) for group in range(history.groups * history.varies))
            found = np.unique(np.concatenate([np.empty(0), *changes]))
            breaks = found[None, : _MOST_BREAKS * (len(found) <= _MOST_BREAKS)]
        edges[1:1] = [np.clip(column[:, None], lower, upper) for column in breaks.T]
        ends = np.stack(np.broadcast_arrays(*edges), axis=1)
        widths, (nodes, shares) = np.diff(ends, axis=1)[:, :, None], _rule(self.fineness)
        time = np.where(widths > 0, ends[:, :-1, None] + widths * nodes, upper[:, None, None])
        with np.errstate(divide="ignore"):
            weights = np.log(widths * shares).reshape(len(ends), -1, ends.shape[2])
        owners = None if group is None else np.tile(group, weights.shape[1])
        return history.rows(time.reshape(len(ends), -1), owners), weights

    def resolves(self, theta: Array, lower: Array, upper: Array, group: Array | None) -> bool:
        """Whether the `nodes` follow the density in these intervals: its integral is known, and they must give it."""
        with np.errstate(all="ignore"):
            rows, weights = self.nodes(lower, upper, group)
            at = self.hazards(theta, rows, derivatives=False)
            found = special.logsumexp(weights + (at.log_hazard - at.cumulative).reshape(weights.shape), axis=1)
            before, after = (self.cumulative_hazard(theta, time, group) for time in (lower, upper))
            return not (np.abs(found + before - np.log(-np.expm1(before - after))) > _RESOLVED).any()

    def shares_within(self, theta: Array, lower: Array, upper: Array, group: Array | None) -> Array:
        """(B, C, N): each mode's share of the failures in (lower, upper], or at a time where the two are equal."""
        with np.errstate(all="ignore"):
            at_end = self.hazards(theta, self.history.rows(upper, group), derivatives=False).shares
            if (lower >= upper).all():
                return at_end
            rows, weights = self.nodes(lower, upper, group)
            at, size = self.hazards(theta, rows, derivatives=False), (len(theta), *weights.shape[1:])
            density = special.softmax(weights + (at.log_hazard - at.cumulative).reshape(size), axis=1)
            within = (at.shares.reshape(len(theta), -1, *size[1:]) * density[:, None]).sum(axis=2)
        return np.where(np.isnan(within), at_end, within)
