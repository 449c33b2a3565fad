"""A fit's data, arranged for plotting: by level, or moved to the time scale of one condition."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from palt.designs.base import Design
from palt.designs.varying import VaryingDesign
from palt.engine.histories.base import History
from palt.engine.histories.constant import Constant
from palt.engine.histories.steps import Steps
from palt.errors import InputError
from palt.fitting.fit import Fit
from palt.fitting.observed_test import ObservedTest
from palt.inference.nonparametric import Jumps, empirical_distribution
from palt.parameters import Array
from palt.plots.design_labels import level_at, part_labels, use_label, use_levels
from palt.plots.draw import labels

MOST_SERIES = 10
_MOST_POINTS = 1500


class Condition(NamedTuple):
    """One condition: as `quantile` takes it, as a history, and in words."""

    stress: Any
    history: History
    label: str


class Points(NamedTuple):
    """The plotting positions of a series."""

    label: str
    time: Array
    share: Array


def asked_condition(design: Design, stress: Any) -> Condition | None:
    """The one condition `stress`, or by default the use condition if there is one."""
    if stress is None:
        label = use_label(design)
        return None if label is None else Condition(None, design.conditions(None)[0], label)
    history, columns = design.conditions(stress)
    if history.groups != 1:
        raise InputError(f"stress holds {history.groups} conditions; give one.")
    levels = {name: np.asarray(column).tolist()[0] for name, column in columns.items()}
    return Condition(
        stress, history, "the given profile" if history.varies else labels.condition(design.relation, levels)
    )


def reference_condition(test: ObservedTest, stress: Any = None) -> Condition:
    """The condition to whose time scale the data are moved: `stress`, else use, else a tested level."""
    found = asked_condition(test.design, stress) or asked_condition(test.design, typical_level(test))
    assert found is not None
    return found


def typical_level(test: ObservedTest) -> dict[str, Any]:
    """A step test's first level, which leaves its early times as they are; otherwise a central one."""
    design, rows = test.design, test.rows
    if not isinstance(design, VaryingDesign):
        return level_at(design, 0 if isinstance(design.history, Steps) else design.history.groups // 2)
    telling = (rows.event | (not test.failures)) & (rows.count > 0)
    stresses = {name: values[telling] for name, values in last_stresses(test).items()}
    order = np.argsort(next(iter(stresses.values())))
    return {name: float(f"{values[order[len(order) // 2]]:.4g}") for name, values in stresses.items()}


def last_stresses(test: ObservedTest) -> dict[str, Array]:
    """Each stress at the end of each row."""
    design, rows = test.design, test.rows
    if not isinstance(design, VaryingDesign):
        part = test.parts()
        return {name: values[part] for name, values in design.stresses.items()}
    found, profiles = {name: np.zeros(len(rows.time)) for name in design.stresses}, list(design.profiles.values())
    for group, own in pd.Series(rows.time).groupby(rows.groups()).indices.items():
        levels = profiles[group].at(rows.time[own])
        for name, values in found.items():
            values[own] = levels[name] if isinstance(levels, dict) else levels
    return found


def held_levels(design: Design, stress: Any) -> dict[str, Any] | None:
    """Each stress at the one condition `stress`, or by default in use; None if that is not a constant condition."""
    if stress is None:
        return use_levels(design)
    asked = asked_condition(design, stress)
    if asked is None or asked.history.varies:
        return None
    return {name: column.tolist()[0] for name, column in design.conditions(stress)[1].items()}


def time_name(test: ObservedTest, unit: str | None = None) -> str:
    """What to call time. With inspection data the column's name is that of the intervals' starts."""
    name = "time" if test.rows.is_inspected else test.time_name
    return name if unit is None or unit.lower() in name.lower() else f"{name} ({unit})"


def is_pooled(test: ObservedTest) -> bool:
    """Whether the data can only be drawn together, on the time scale of one condition."""
    return test.history.varies or test.history.groups > MOST_SERIES


def hazards(fit: Fit) -> tuple[Array, Array]:
    """The fitted cumulative hazard at the start and at the end of each row."""
    rows, structure, theta = fit.test.rows, fit.test.structure, fit.theta
    end = structure.cumulative_hazard(theta, rows.time[None], rows.group)[0]
    within = rows.lower < rows.time
    start = structure.cumulative_hazard(theta, rows.lower[None], rows.group)[0] if within.any() else end
    return _tied(np.where(within, start, end), end)


def _tied(start: Array, end: Array) -> tuple[Array, Array]:
    """Give values that differ only by rounding one value, so that intervals that meet do not overlap."""
    both = np.append(start, end)
    order = np.argsort(both)
    rising = both[order]
    is_new = np.append(True, ~(rising[1:] <= rising[:-1] * (1 + 1e-13)))
    both[order] = rising[is_new][np.cumsum(is_new) - 1]
    return both[: len(start)], both[len(start) :]


def times_at(fit: Fit, history: History, hazard: Array, group: Array | None = None) -> Array:
    """The times at which units under `history` reach each cumulative hazard."""
    group = np.zeros(len(hazard), dtype=int) if group is None else group
    if not len(hazard):
        return hazard
    return fit.test.structure.under(history).time(fit.theta, hazard[None], group)[0]


def level_history(design: Design, group: int) -> Constant:
    """One group of a constant-stress test, by itself."""
    return Constant(design.history.levels[:, [group]])


def series_labels(test: ObservedTest) -> list[str]:
    """A label for each step or group, which also says where nothing failed."""
    counts = test.counts()
    return [
        label if failures else f"{label} (no failure in {units:,})" if units else f"{label} (no units)"
        for label, units, failures in zip(part_labels(test.design), counts["units"], counts["failures"], strict=True)
    ]


def group_estimates(fit: Fit) -> list[tuple[Jumps, float]]:
    """For each group, its non-parametric estimate on the test's own clock, and its last time."""
    rows, found, before = fit.test.rows, [], hazard_at_entry(fit)
    for group in range(fit.test.history.groups):
        own = (rows.groups() == group) & (rows.count > 0)
        entry = None if rows.entry is None or not own.any() else rows.entry[own]
        jumps = empirical_distribution(rows.lower[own], rows.time[own], rows.event[own], rows.count[own], entry)
        found.append(
            (jumps if entry is None else _from_new(jumps, before[own]), float(rows.time[own].max(initial=0.0)))
        )
    return found


def hazard_at_entry(fit: Fit) -> Array:
    """The fitted cumulative hazard before each row was watched."""
    rows = fit.test.rows
    if rows.entry is None or not np.isfinite(fit.supremum):
        return np.zeros(len(rows.time))
    return fit.test.structure.cumulative_hazard(fit.theta, rows.entry[None], rows.group)[0]


def _from_new(jumps: Jumps, at_entry: Array) -> Jumps:
    """An estimate that starts at the first entry, with the fit's failures before then put back."""
    before, after = (1 - (1 - share) * np.exp(-at_entry.min()) for share in jumps[2:])
    return jumps._replace(before=before, after=after)


def pooled_estimate(fit: Fit) -> tuple[Jumps, Array]:
    """The non-parametric estimate of all the Cox-Snell residuals, and a row that fails at the end of each jump."""
    rows, (start, end) = fit.test.rows, hazards(fit)
    entry = None if rows.entry is None else np.minimum(hazard_at_entry(fit), start)
    jumps = empirical_distribution(start, end, rows.event, rows.count, entry)
    jumps = jumps if entry is None else _from_new(jumps, entry)
    failed = np.nonzero(rows.event & (rows.count > 0))[0]
    failed = failed[np.argsort(end[failed], kind="stable")]
    return jumps, failed[np.minimum(np.searchsorted(end[failed], jumps.upper), len(failed) - 1)]


def pooled_points(fit: Fit) -> list[Points]:
    """The plotting positions of the Cox-Snell residuals, ranked together and then parted by step or group."""
    test, (jumps, row) = fit.test, pooled_estimate(fit)
    kept, share = positions(jumps)
    hazard, row = jumps.upper[kept], row[kept]
    if (parts := len(test.design.labels())) > MOST_SERIES:
        return [Points(f"all {parts:,} {'steps' if isinstance(test.history, Steps) else 'conditions'}", hazard, share)]
    part = test.parts()[row]
    return [Points(label, hazard[part == i], share[part == i]) for i, label in enumerate(series_labels(test))]


def positions(jumps: Jumps) -> tuple[Array, Array]:
    """Which jumps to draw, and how high: the middle of the jump at an exact failure, and its top at an inspection."""
    share = np.where(jumps.lower < jumps.upper, jumps.after, (jumps.before + jumps.after) / 2)
    kept = np.nonzero((share > 0) & (share < 1 - 1e-12) & (jumps.upper > 0))[0]
    kept = kept[thinned(len(kept))]
    return kept, share[kept]


def thinned(size: int) -> Array:
    """The places of at most `_MOST_POINTS` among `size` ordered values, keeping every one in the far tails."""
    if size <= _MOST_POINTS:
        return np.arange(size)
    half = np.geomspace(1, size / 2, _MOST_POINTS // 2).astype(int)
    return np.unique(np.append(half - 1, size - half))


def change_times(test: ObservedTest, group: int = 0) -> Array:
    """The times at which the stress of a group jumped or bent, unless they are too many to mark."""
    last = test.rows.time[test.rows.groups() == group].max(initial=0.0)
    times = np.unique(test.history.changes(group, float(last)))
    return times[(times > 0) & (len(times) <= 30)]
