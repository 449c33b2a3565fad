"""An optimised plan, rounded to what an oven and a clock can be set to."""

from __future__ import annotations

import contextlib
import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from palt.errors import InputError
from palt.planning.constraints import Limits, read_constraints
from palt.planning.efficiency import relative
from palt.planning.planned_test import PlannedTest
from palt.planning.ramps import profiles_keyword, ramps_of
from palt.planning.search.bounds import pairs, schemes_of, with_clocks
from palt.planning.search.levels import span

_AFFORDABLE = 0.01  # the share of extra units that round numbers are worth; planning values are far less certain
_TYPED_DIGITS = 7  # a value this short was typed, as a bound or an inspection is, and was not found by a search
_LEVEL_STEPS = 20  # at least so many settings span the stresses: whole degrees, for a usual oven test
_MOST_TRIES = 24  # at each fineness
# The digits added to levels, and to times and rates. A clock is set finely more easily than an oven.
_FINENESS = ((0, 0), (0, 1), (1, 1), (1, 2), (2, 2), (3, 3))


class Dial(NamedTuple):
    """One value of a plan: a "time", a "rate", or a "level" of a `stress`."""

    kind: str
    value: float
    stress: str = ""


class Rounding(NamedTuple):
    """The plan to run, the new value of each dial that moved, and the share of extra units that this costs."""

    plan: PlannedTest
    moves: dict[Dial, float]
    cost: float


def rounding(plan: PlannedTest) -> Rounding:
    """The roundest plan near an optimum that keeps its bounds and constraints, and nearly all of its precision."""
    ranges = _ranges(plan) if plan.record.status != "given" and plan.record.criterion is not None else {}
    limits = Limits(read_constraints(plan.record.search.get("constraints")), plan)
    # A plan that guards against other planning values need not meet the constraints at its own.
    least = np.minimum(limits.slack_of(plan), 0.0) - 1e-9
    for moves in _candidates(plan, ranges) if ranges else ():
        with contextlib.suppress(InputError):  # two inspections may have been rounded to one time
            other = _moved(plan, moves)
            cost = relative(plan.record.criterion, len(plan.params), plan.evaluate(), other.evaluate()) - 1
            if abs(cost) <= _AFFORDABLE and (limits.slack_of(other) >= least).all():
                return Rounding(other, moves, cost)
    return Rounding(plan, {}, 0.0)


def _ranges(plan: PlannedTest) -> dict[Dial, tuple[float, float]]:
    """The bounds of each value that the search found. Equal values share a dial, and so stay equal."""
    vary, bounds = plan.record.search.get("vary", ["tau"]), plan.record.search.get("bounds", {})
    found: list[tuple[Dial, float, float]] = []

    def add(kind: str, values: Any, given: Any, low: float = 0.0, high: float = math.inf, stress: str = "") -> None:
        ends = pairs("a value", given, len(values), low, high) if len(values) else ((), ())
        found.extend((Dial(kind, float(value), stress), a, b) for value, a, b in zip(values, *ends, strict=True))

    clock = sorted({time for scheme in schemes_of(plan) for time in scheme.clock_times()})
    if "tau" in vary and plan.design.keywords.get("tau") is not None:
        add("time", np.ravel(plan.setting("tau")), bounds.get("tau"))
    if "time" in vary:
        add("time", clock[:-1], None)
        add("time", clock[-1:], bounds.get("time"))
    if "inspections" in vary:
        looks = [time for scheme in schemes_of(plan) if scheme.inspected for time in scheme.clock_times()[:-1]]
        add("time", looks, bounds.get("inspections"))
    if "rates" in vary:
        add("rate", [ramp.rate for ramp in ramps_of(plan.design)], bounds.get("rates"))
    for name, levels in plan.design.stresses.items() if "levels" in vary else ():
        if levels.dtype.kind == "f":
            given = bounds.get("levels")
            add("level", levels, given.get(name) if isinstance(given, dict) else given, *span(plan.design, name), name)
    ranges: dict[Dial, tuple[float, float]] = {}
    held = [] if {"time", "inspections"}.intersection(vary) else clock
    held = [*held, *([] if "tau" in vary else np.ravel(plan.design.keywords.get("tau") or ()))]
    for dial, low, high in found:
        is_on_a_set_time = dial.kind == "time" and (dial.value in held or dial.value <= plan.now)
        if float(f"{dial.value:.{_TYPED_DIGITS}g}") != dial.value and not is_on_a_set_time:
            before = ranges.get(dial, (low, high))
            ranges[dial] = max(before[0], low), min(before[1], high)
    return ranges


def _candidates(plan: PlannedTest, ranges: dict[Dial, tuple[float, float]]) -> Iterator[dict[Dial, float]]:
    """New values for all the dials: the roundest first, and among those the nearest."""
    seen = set()
    for digits in _FINENESS:
        options = [_either_side(plan, dial, digits, *ends) for dial, ends in ranges.items()]
        for values in itertools.islice(_nearest_first(options), _MOST_TRIES):
            if values not in seen:
                seen.add(values)
                yield dict(zip(ranges, values, strict=True))


def _either_side(plan: PlannedTest, dial: Dial, digits: tuple[int, int], low: float, high: float) -> list[float]:
    """The round values next to a dial's own, the nearer first. A time or a rate keeps two digits at least."""
    if dial.kind != "level":
        power = math.floor(math.log10(dial.value)) - 1 - digits[1]
    else:
        width = np.ptp(span(plan.design, dial.stress)) or abs(dial.value)
        power = math.floor(math.log10(width / _LEVEL_STEPS)) - digits[0]
    below = math.floor(dial.value / 10.0**power)
    values = (float(f"{count}e{power}") for count in (below, below + 1))
    return sorted((value for value in values if low <= value <= high), key=lambda value: abs(value - dial.value))


def _nearest_first(options: list[list[float]]) -> Iterator[tuple[float, ...]]:
    """Every choice of one option for each dial, by the number of dials that do not get their first."""
    open_ = [index for index, own in enumerate(options) if len(own) > 1]
    for count in range(len(open_) + 1) if all(options) else ():
        for others in itertools.combinations(open_, count):
            yield tuple(own[index in others] for index, own in enumerate(options))


def _moved(plan: PlannedTest, moves: dict[Dial, float]) -> PlannedTest:
    def new(kind: str, values: Any, stress: str = "") -> list[Any]:
        return [moves.get(Dial(kind, value, stress), value) for value in np.ravel(values).tolist()]

    clock = [new("time", scheme.clock_times()) for scheme in schemes_of(plan)]
    changes: dict[str, Any] = {"n": plan.n, "censoring": with_clocks(plan.censoring, clock)}
    if any(dial.kind == "rate" for dial in moves):
        changes["profiles"] = profiles_keyword(plan.design, new("rate", [ramp.rate for ramp in ramps_of(plan.design)]))
    if plan.design.keywords.get("tau") is not None:
        changes["tau"] = new("time", plan.setting("tau"))
    if any(dial.stress for dial in moves):
        changes["levels"] = {name: new("level", levels, name) for name, levels in plan.design.stresses.items()}
    return plan.replace(**changes).remembering(replace(plan.record, status="given", goal="", remarks=()))
