"""A plan's plots."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from palt import checks
from palt.designs.varying import VaryingDesign
from palt.engine.histories.steps import NEVER, Steps
from palt.errors import InputError
from palt.parameters import Array
from palt.phrases import b_life, glossed, with_unit
from palt.planning.efficiency import criterion_curve
from palt.planning.planned_test import PlannedTest
from palt.plots.design_labels import criterion_label, part_labels, use_levels
from palt.plots.draw import labels
from palt.plots.draw.plans import StressLine, assurance_plot, criterion_plot, stress_plot

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SIMULATED_UNITS = 200_000
_POINTS = 101


def stress_against_time(plan: PlannedTest, name: str | None, ax: Axes | None) -> Axes:
    """The stress `name`, with the failures expected in each step or group."""
    design, failures = plan.design, plan.expectation.failures
    relation, parts = design.relation, part_labels(design)
    if name is not None and not relation.names:
        raise InputError(f"A LifeTest has no stress {name!r}; leave the name out.")
    name = next(iter(relation.names), "") if name is None else checks.choice("stress", name, relation.names)
    levels, use = design.stresses.get(name, np.zeros(1)), (use_levels(design) or {}).get(name)
    names = None
    if relation.is_partial or not name:
        names, use = parts, None
    elif levels.dtype.kind not in "fiu":
        names = list(dict.fromkeys(map(str, levels)))
        levels, use = np.array([names.index(str(level)) for level in levels]), None
    changes, ends, is_set = _timetable(plan)
    if design.parts == "step":
        last = ends[0] if is_set else max(ends[0], 1.1 * changes.max(initial=0.0))
        edges = np.concatenate(([0.0], np.minimum(changes, last), [last]))
        times = [edges[i : i + 2] if edges[i] < edges[i + 1] else np.zeros(0) for i in range(len(parts))]
        sizes = [""] * len(parts)
    else:
        times = [np.array([0.0, end]) if units else np.zeros(0) for end, units in zip(ends, plan.units, strict=True)]
        sizes = [f" of {units:,}" for units in plan.units]
    courses = []
    for index, time in enumerate(times):
        if isinstance(design, VaryingDesign) and len(time):
            time, columns = list(design.profiles.values())[index].outline(time[-1])
            stress = columns[name] if name in columns else next(iter(columns.values()))
        else:
            stress = np.full(len(time), float(levels[index]) if len(time) else 0.0)
        courses.append(
            StressLine(f"{parts[index]}: {failures[index]:.1f}{sizes[index]} fail", time, stress, failures[index])
        )
    end = (float(ends.max()), "stop" if is_set else "typical end")
    title = "" if relation.is_partial else labels.stress_title(relation, name)
    time_label = glossed("Time", plan.unit) + " (changes wait for failures: typical times)" * bool(design.change_after)
    return stress_plot(ax, courses, design.parts == "step", use, end, title, names, time_label, plan.now)


def assurance_along(plan: PlannedTest, curve: Any, ax: Axes | None) -> Axes:
    """A table from `assurance_curve`."""
    if "at_least" not in getattr(curve, "attrs", ()):
        raise InputError("curve is not a table from assurance_curve; give one.")
    against, life = curve.columns[0], f"{b_life(curve.attrs['quantile'])} life"
    names = {"n": "Units", "time": glossed("Stopping time", plan.unit), "life": glossed(f"True {life}", plan.unit)}
    title = f"Chance of showing a {life} of {with_unit(labels.figure(curve.attrs['at_least'], 10), plan.unit)}"
    x, chance = curve.sort_values(against).to_numpy(float).T
    return assurance_plot(ax, x, chance, curve.attrs["own"], title, names[against], is_log=against != "time")


def criterion_along(plan: PlannedTest, criterion: Any, change: int, efficiency: bool, ax: Axes | None) -> Axes:
    """A criterion, or its `efficiency`, along one change time or the shares of two groups."""
    criterion = plan.record.criterion_for(criterion)
    curve = criterion_curve(plan, criterion, change, _POINTS)
    own: float | None
    if curve.columns[0] == "allocation":
        own, x_label = plan.units[1] / plan.n, f"Share of the units ({part_labels(plan.design)[1]})"
    else:
        times = plan.design.history.changes(0)
        own = None if plan.design.change_after else float(times[change])
        x_label = "Change time" if len(times) == 1 else f"Change time {change % len(times) + 1} of {len(times)}"
        x_label = glossed(x_label, plan.unit)
    return criterion_plot(
        ax,
        curve.iloc[:, 0].to_numpy(),
        None if efficiency else curve["value"].to_numpy(),
        curve["efficiency"].to_numpy(),
        curve.attrs["best"],
        curve.attrs["efficient"],
        curve.attrs["status"] == "degenerate",
        own,
        labels.sentence("efficiency for " * efficiency + criterion_label(criterion)),
        x_label,
    )


def _timetable(plan: PlannedTest) -> tuple[Array, Array, bool]:
    """The change times, each group's end, and whether those ends are set by the clock."""
    experiment, groups = plan.experiment, len(plan.units)
    ends = np.array([scheme.latest_end() for scheme in experiment.governing])
    history, is_set = experiment.structure.history, bool(np.isfinite(ends).all())
    if not is_set or experiment.change_after is not None:
        size = max(1, min(401, _SIMULATED_UNITS // plan.n))
        structure, sample = plan.ahead.simulate(plan.theta, size, np.random.default_rng(0))
        history, times = structure.history, np.where(sample.total > 0, sample.time, 0.0)
        last = [np.median(times[:, sample.owners == index].max(axis=1, initial=0.0)) for index in range(groups)]
        ends = np.where(np.isfinite(ends), ends, last)
    if not isinstance(history, Steps):
        return np.zeros(0), ends, is_set
    changes = np.sort(history.tau, axis=0)[len(history.tau) // 2]
    return np.where(changes < NEVER, changes, ends[0]), ends, is_set
