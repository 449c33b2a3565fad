"""What the menus show at first. Where a sheet can be understood in two ways, the user has to choose."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from palt.errors import InputError
from palt.files.tables import clocks, evidence, exports, units
from palt.files.tables.columns import Column, Columns
from palt.files.tables.event_words import flag, suggests
from palt.files.tables.headers import has_amount
from palt.files.tables.limits import HEAD, MOST_EXAMINED
from palt.files.tables.request import Request

_TIME = re.compile(r"time|zeit|\b(life|age|ttf|duration|read.?out)", re.IGNORECASE)
_VOLTS = re.compile(r"volt|(?<![a-z])k?v\b", re.IGNORECASE)
_MEASURE = re.compile(r"freq|weight", re.IGNORECASE)  # names of counts that are also names of measurements
_CELSIUS_OR_KELVIN = 250  # ovens seldom run above this in °C, and tests seldom below it in kelvin


def layout(table: Columns) -> str:
    """The name of the sheet's layout."""
    series = units.series([column.heading.text for column in table.all])
    others = [column for place, column in enumerate(table.all) if place not in series]
    if len(series) > 1 and not any(map(_is_time, others)):
        are_times = any(units.time_unit(level.unit) for level in series.values())
        return "wide" if are_times or any(suggests("tested", column.name) for column in others) else "stack"
    found = roles(table, "readouts")
    has_size = "tested" in found and suggests("tested", found["tested"])  # without a status, not a count of failures
    if ("tested" in found and "failures" in found) or (has_size and "event" not in roles(table, "units")):
        return "readouts"
    found = roles(table, "dates")
    return "intervals" if "upper" in found else "dates" if "end" in found and "time" not in found else "units"


def roles(table: Columns, layout: str) -> dict[str, str]:
    """The name of the column for each role. ``stress 1`` and ``stress 2`` are roles too."""
    free, found = table.all[:MOST_EXAMINED], {}

    def take(role: str, *tests: Callable[[Column], object]) -> None:
        """The one column that passes the first test which any passes."""
        fitting = next(filter(None, ([column for column in free if test(column)] for test in tests)), [])
        names = {(layout == "stack" and column.heading.lower) or column.name for column in fitting}
        if len(names) == 1 and role not in found:  # beside several levels, several columns have the one name
            found[role] = names.pop()
            free.remove(fitting[0])

    with contextlib.suppress(InputError):
        export = exports.recognised(table, Request())
        take("time", lambda column: column.name == export.time)
        take("upper", lambda column: column.name == export.upper)
    take("upper", lambda column: "upper" in column.name.lower() and column.if_numbers is not None)
    take("entry", lambda column: "entry" in column.name.lower() and column.if_numbers is not None)
    dates = [column for column in free if clocks.is_date(column.cells[0])]
    if layout == "dates" and len(dates) == 2:
        found |= {"start": dates[0].name, "end": dates[1].name}
    if layout in ("readouts", "wide"):
        take("failures", _counts_failures if layout == "readouts" else lambda _: False)
        take("tested", lambda column: suggests("tested", column.name), _is_count)
        take("lot", lambda column: suggests("lot", column.name))
    else:
        take("event", lambda column: column.outcomes() and _is_status(column), _is_status, Column.outcomes)
        take("count", _is_count)
    take("accelerated", lambda column: "accel" in column.name.lower() and len(column.filled) == 2)
    for number, column in enumerate([column for column in free if _is_stress(column)][:2], 1):
        found[f"stress {number}"] = column.name
        free.remove(column)
    take("time", lambda column: column in table.called("time"), _is_time, lambda c: c not in dates and _has_amounts(c))
    return found


def kind(table: Columns, found: dict[str, str]) -> str:
    """The kind of test, given the `roles`."""
    if "accelerated" in found:
        return "" if _rises_with_time(table, found, "accelerated") else "ConstantStressPALT"
    if "stress 1" in found:
        return "" if _rises_with_time(table, found, "stress 1") else "ConstantStressALT"
    return "LifeTest"


def codes(column: Column) -> str:
    """What a status's codes mean. Under a name such as Censor, 1 is a survivor in JMP and a failure in Minitab."""
    return "event" if column.outcomes() or not _names_survivors(column) else ""


def counted(table: Columns, failures: Column | None) -> str:
    """Whether the `failures` are new or running totals; without that column, those under the read-outs' times."""
    if failures is not None:
        return "cumulative" if suggests("cumulative", failures.name) else "new"
    counts = [table.all[place].if_numbers for place in units.series([column.heading.text for column in table.all])]
    return "new" if (np.diff([own for own in counts if own is not None], axis=0) < 0).any() else ""


def relation(name: str, cells: list[str]) -> str:
    """The relation that is customary for a stress with this name and these levels."""
    amounts = list(filter(None, map(units.amount, cells)))
    if not amounts:
        return "free"
    scale = units.temperature_unit_in(name) or units.temperature_unit(amounts[0].unit)
    is_mild = all(re.fullmatch(r"-?\d+", own.number) and int(own.number) < _CELSIUS_OR_KELVIN for own in amounts)
    if scale or ("temp" in name.lower() and is_mild):
        return f"arrhenius:{scale or 'C'}"
    return "power" if _VOLTS.search(f"{name} {amounts[0].unit}") else ""


def _has_amounts(column: Column) -> bool:
    return has_amount(column.cells[:HEAD])


def _is_time(column: Column) -> bool:
    is_named = units.time_unit_in(column.heading.text) or _TIME.search(column.name.replace("_", " "))
    return bool(is_named) and not clocks.is_date(column.cells[0]) and not _is_status(column)


def _names_survivors(column: Column) -> bool:
    return suggests("censored", column.name) or suggests("unfailed", column.name)


def _is_status(column: Column) -> bool:
    is_named = suggests("event", column.name) or _names_survivors(column)
    return is_named and (not column.is_numeric or all(flag(cell) is not None for cell in column.filled))


def _is_count(column: Column) -> bool:
    if not (suggests("count", column.name) or suggests("tested", column.name)) or column.whole_numbers is None:
        return False
    values = column.whole_numbers
    could_be_measure = _MEASURE.search(column.name) and 1 not in values
    return not could_be_measure and not evidence.is_serial(values, np.zeros(len(values), dtype=int))


def _counts_failures(column: Column) -> bool:
    if (values := column.whole_numbers) is None or _is_time(column):
        return False
    beside_size = any(suggests("tested", other.name) for other in column.table.all)
    return suggests("failures", column.name) or ("fail" in column.name.lower() and (values.max() > 1 or beside_size))


def _is_stress(column: Column) -> bool:
    is_named = suggests("stress", column.name) or "°" in f"{column.heading.text}{column.cells[0]}"
    return is_named and len(column.filled) > 1 and _has_amounts(column) and not _is_time(column)


def _rises_with_time(table: Columns, found: dict[str, str], role: str) -> bool:
    """Whether every time at one level comes before every time at the next, as in a step test."""
    if "time" not in found:
        return False
    times, levels = (table.called(found[name])[0].if_numbers for name in ("time", role))
    if times is None or levels is None:
        return False
    spans = pd.Series(times).groupby(levels).agg(["min", "max"]).to_numpy()
    return bool((np.diff(spans.ravel()) >= 0).all() and np.ptp(times) > 0)
