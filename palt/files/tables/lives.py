"""Sheets with a row for each unit, or for units that ended alike, as the rows of a model."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from palt import checks
from palt.errors import InputError
from palt.files.tables import clocks, units
from palt.files.tables.columns import EVERY_UNIT_COUNTS, Column, Columns
from palt.files.tables.quantities import Times, read_times, unit_name
from palt.files.tables.request import Request
from palt.labels import mode_name
from palt.parameters import Array


@dataclass
class Lives:
    """`count` units failed in (time, upper], or at `time`, if `event`. What the sheet does not say is None.

    `place` is the table's row, from 0, from which each comes, and `name` is what the times are called. `entry` and
    `mode` are as in the models.
    """

    name: str
    unit: str | None
    place: Array
    time: Array
    upper: Array | None = None
    event: Array | None = None
    count: Array | None = None
    entry: Array | None = None
    mode: Array | None = None

    @property
    def has_failed(self) -> Array:
        """Whether each row's units failed."""
        if self.event is not None:
            return self.event == 1
        return np.ones(len(self.time), dtype=bool) if self.upper is None else np.isfinite(self.upper)

    @property
    def ends(self) -> Array:
        """The time by which each row's units had failed; NaN for survivors."""
        return np.where(self.has_failed, self.time if self.upper is None else self.upper, np.nan)

    @property
    def units(self) -> Array:
        """The number of units on each row."""
        return np.ones(len(self.time)) if self.count is None else self.count


def group_codes(columns: list[Any], rows: int) -> Array:
    """A number from 0 for each distinct combination of values."""
    codes = np.zeros(rows, dtype=int)
    for column in columns:
        own, distinct = pd.factorize(np.asarray(column, getattr(column, "dtype", object)), use_na_sentinel=False)
        codes = pd.factorize(codes * len(distinct) + own)[0]
    return codes


def read_events(table: Columns, request: Request) -> Array | None:
    """1 for each failure and 0 for each survivor, or None if no column is named."""
    if request.event is not None:
        codes = None if request.failed is None else checks.listed(request.failed)
        return table.find(request.event).events(failed=codes)
    return None if request.censored is None else table.find(request.censored).events(censored=True)


def read_ages(table: Columns, request: Request) -> tuple[Column, Times, str | None]:
    """The column at which to point, each row's age from its time or its two dates, and their unit."""
    if request.start is None or request.end is None:
        column = table.find(request.time or "time")
        (times,), unit = read_times([column], request.unit)
        return column, times, unit
    column, unit = table.find(request.end), unit_name(request.unit or "hours")
    if unit not in units.SECONDS:
        raise InputError(f"Dates cannot be turned into {unit!r}; give unit= one of: {', '.join(units.SECONDS)}.")
    seconds = clocks.elapsed(table.find(request.start), column, request.date_order)
    return column, Times(seconds / units.SECONDS[unit], np.full(len(seconds), "")), unit


def read_lives(table: Columns, request: Request) -> Lives:
    """A life for each row of the table."""
    lives = _ended(table, request)
    if request.entry is not None:
        lives.entry = _entries(table, request, lives.unit)
    if request.mode is not None:
        column = table.find(request.mode)
        lives.mode = np.array([mode_name(cell) if cell in column.filled else "" for cell in column.cells], dtype=object)
    return lives


def _entries(table: Columns, request: Request, unit: str | None) -> Array:
    """The ages at entry. They are read beside the times, whose unit they have if they state none."""
    beside = () if request.start else filter(None, (request.time or "time", request.upper))
    columns = [table.find(name) for name in (str(request.entry), *beside)]
    ages, marks = read_times(columns, unit, blanks=True)[0][0]
    if (unknown := np.isnan(ages) | (marks != "")).any():
        raise columns[0].error_at(int(np.argmax(unknown)), "is no exact age at entry; give one, 0 if the unit was new")
    return ages


def _ended(table: Columns, request: Request) -> Lives:
    event = read_events(table, request)
    count = None if request.count is None else table.find(request.count).numbers()
    place = np.arange(len(table.rows))
    if request.upper is None:
        column, times, unit = read_ages(table, request)
        name = request.time or (str(unit) if request.start else "time")
        return with_marks(Lives(name, unit, place, times.values, None, event, count), times.marks, column)
    first, last = table.find(request.time or "time"), table.find(request.upper)
    (lower, upper), unit = read_times([first, last], request.unit, blanks=True)
    is_open, is_unseen = ~np.isfinite(upper.values), np.isnan(lower.values)
    if (unknown := is_open & is_unseen).any():
        raise first.error_at(int(np.argmax(unknown)), f"gives no time, nor does {last.name!r}. {EVERY_UNIT_COUNTS}")
    outlived = (lower.marks == ">") | (upper.marks == ">")
    is_interval = ~is_open & (upper.marks != ">") & (upper.values > lower.values)
    if (unclear := (lower.marks == "<") | (outlived & is_interval)).any():
        raise first.error_at(int(np.argmax(unclear)), f"has a sign that {last.name!r} contradicts; correct one of them")
    time = np.where(is_unseen, 0.0, lower.values)
    if event is not None:  # a survivor's age may stand in the second column alone; in ReliaSoft's it always does
        outlived |= (event == 0) & ~is_open & ((time == 0) | last.name.lower().startswith("state end time"))
    time = np.where(outlived & ~is_open, np.maximum(time, upper.values), time)
    return Lives(request.time or "time", unit, place, time, np.where(outlived, np.nan, upper.values), event, count)


def with_marks(lives: Lives, marks: Array, column: Column) -> Lives:
    """`lives` with a survivor for each time such as 1000+, and an interval from 0 for each such as <24."""
    outlived, is_early = marks == ">", marks == "<"
    if lives.event is not None and (wrong := np.where(lives.event == 1, outlived, is_early)).any():
        place = int(lives.place[np.argmax(wrong)])
        raise column.error_at(place, "has a sign that the row's status contradicts; correct one of them")
    if lives.event is None and outlived.any():
        lives.event = 1.0 - outlived
        column.table.notes.append("Times marked with + or > were read as survivors.")
    if is_early.any():
        lives.upper = lives.ends
        lives.time = np.where(is_early, 0.0, lives.time)
        column.table.notes.append("Times marked with < were read as failures before then.")
    return lives
