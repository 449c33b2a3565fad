"""The tables behind a fit's plots along a stress."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from palt import checks
from palt.designs.varying import VaryingDesign
from palt.engine.histories.constant import Constant
from palt.errors import InputError
from palt.fitting.fit import Fit
from palt.fitting.observed_test import ObservedTest
from palt.parameters import Array
from palt.plots import fit_data
from palt.plots.draw import labels
from palt.plots.draw.canvas import Warp
from palt.plots.draw.life import StressAxis, Units

_MOST_UNITS_DRAWN = 3000


class StressScale:
    """One stress of a model laid along an axis, with the others `held`.

    Attributes
    ----------
    axis
        The axis: the relation's own scale, or categories where there is nothing between the tested values.
    grid
        The values at which to draw a curve.
    """

    def __init__(self, test: ObservedTest, name: str | None, held: Mapping[str, Any], beyond: Any = None) -> None:
        relation = self._relation = test.design.relation
        self._held = dict(held)
        if not relation.names:
            if name is not None:
                raise InputError(f"A LifeTest has no stress {name!r}; leave the name out.")
            self.name, self.grid, self.axis = "", np.zeros(1), StressAxis("", ["all units"])
            return
        self.name = name = relation.names[0] if name is None else checks.choice("stress", name, relation.names)
        tested = _tested(test, name)
        values = pd.unique(tested if beyond is None else np.append(tested, beyond))
        self.grid = np.sort(values) if values.dtype.kind in "fiu" else values
        title = labels.stress_title(relation, name)
        if relation.is_partial:
            self.axis = StressAxis("", ["normal use", "accelerated"])
        elif (warp := self._warp()) is None:
            self.axis = StressAxis(title, [labels.value(value) for value in self.grid])
        else:
            ticks = [*([] if beyond is None else [beyond]), *self.grid[: 12 * (len(self.grid) <= 12)]]
            self.axis = StressAxis(title, None, warp, ticks)
            self.grid = np.clip(warp.inverse(np.linspace(0.0, 1.0, 24)), warp.values[0], warp.values[-1])

    def conditions(self, values: Array) -> dict[str, Any] | None:
        """The conditions at `values` of this stress."""
        return self._held | {self.name: values} if self.name else None

    def x(self, values: Array) -> Array:
        """Where `values` lie on the axis."""
        return values if self.axis.names is None else pd.Index(self.grid).get_indexer(values).astype(float)

    def history(self, values: Array) -> Constant:
        """A constant stress at each of `values`."""
        return Constant(self._relation.terms(self._relation.conditions(self.conditions(values)) if self.name else {}))

    def _warp(self) -> Warp | None:
        """The first term that moves steadily with the stress, so that the relation is straight wherever it can be."""
        if self.grid.dtype.kind not in "fiu" or len(self.grid) < 2 or not self._relation.is_ordered(self.name):
            return None
        low, high = self.grid[[0, -1]]
        values = (np.geomspace if low > 0 else np.linspace)(low, high, 400)
        try:
            terms = self.history(values).levels
        except InputError:  # a relation that is defined at the tested levels alone
            return None
        for term in terms:
            if (np.diff(term) * np.sign(term[-1] - term[0]) > 1e-12 * np.abs(term).max()).all():
                return Warp(values, (term - term[0]) / (term[-1] - term[0]))
        return Warp(values, (values - low) / (high - low))


def _tested(test: ObservedTest, name: str) -> Array:
    """The tested values of a stress. A profile need not have levels, so the units' last stresses stand for them."""
    levels = test.design.stresses[name]
    if not isinstance(test.design, VaryingDesign):
        return levels
    last = fit_data.last_stresses(test)[name]
    return last[(last != 0) | (levels == 0).any()]  # a power law is not defined at 0, where a profile may rest


def units_along(fit: Fit, scale: StressScale, *, as_times: bool) -> Units:
    """Each row at its last stress: its Cox-Snell residual, or the time that it is worth at that constant condition."""
    test = fit.test
    values = fit_data.last_stresses(test)[scale.name] if scale.name else np.zeros(len(test.rows.time))
    start, end = fit_data.hazards(fit)
    if not as_times:  # a residual counts from the unit's entry
        start, end = np.maximum(np.array([start, end]) - fit_data.hazard_at_entry(fit), 0.0)
    table = pd.DataFrame({"stress": values, "event": test.rows.event, "end": end, "start": start})
    table = table.assign(count=test.rows.count).groupby(list(table), as_index=False)["count"].sum()
    table = table[(table["count"] > 0) & (table["stress"].isin(_tested(test, scale.name)) if scale.name else True)]
    if len(table) > _MOST_UNITS_DRAWN:
        table = table.iloc[np.linspace(0, len(table) - 1, _MOST_UNITS_DRAWN).astype(int)]
    values, event, end, start, count = (table[column].to_numpy() for column in table)
    if as_times:
        history, group = scale.history(values), np.arange(len(values)) if scale.name else None
        start, end = (fit_data.times_at(fit, history, hazard, group) for hazard in (start, end))
    return Units(scale.x(values), start, end, event, count)
