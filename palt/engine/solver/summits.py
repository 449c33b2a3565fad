"""Telling early that an ascent is on its way to a maximum that is already known, so that it need not go on."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from palt.engine.solver.newton import Step, Walk
from palt.engine.solver.outwards import Outwards
from palt.parameters import Array

# An ascent is on its way to a summit if that is at most so much higher; if the slope towards it would climb between so
# many times that height (2 on a parabola, 1 on a ridge, over 3 before a nearer top); and if Newton's step points there.
_WITHIN, _RISES, _ALIGNED = 2.0, (0.7, 2.6), 0.9


class Summit(NamedTuple):
    """A local maximum of each sample: its `height` (B,), NaN where there is none, and its place (B, P).

    If the family has a limit, the way is measured `outwards`. The limit's own place is a point far along it.
    """

    height: Array
    theta: Array
    outwards: Outwards | None = None

    def way_from(self, theta: Array, rows: Array) -> Array:
        """The move to the summit."""
        way = self.theta[rows] - theta
        return way if self.outwards is None else self.outwards.take(rows).shortened(way)


def is_on_its_way(summits: list[Summit], owners: Array, basis: Array, walk: Walk, step: Step) -> Array:
    """An `until` for `maximise`, once the first three are given. `owners` is each ascent's row in the summits."""
    arrives, rows = np.zeros(len(walk.rows), dtype=bool), owners[walk.rows]
    for summit in summits:
        gap = summit.height[rows] - walk.value
        (near,) = np.nonzero(step.concave & (gap > 0) & (gap < _WITHIN))
        if len(near):
            way = summit.way_from(walk.theta[near], rows[near]) @ basis.T
            rise = np.einsum("bi,bi->b", step.slope[near], way)
            bend = np.einsum("bi,bij,bj->b", way, step.curvature[near], way)
            is_steady = (rise > _RISES[0] * gap[near]) & (rise < _RISES[1] * gap[near])
            arrives[near] |= is_steady & (rise > _ALIGNED * np.sqrt(step.promise[near] * bend))
    return arrives
