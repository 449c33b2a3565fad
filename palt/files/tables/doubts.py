"""Warnings where the content of a sheet with a row for each life contradicts the way in which it was read."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from palt.files.tables import clocks, event_words, evidence, units
from palt.files.tables.columns import Column
from palt.files.tables.event_words import suggests
from palt.files.tables.lives import Lives, group_codes
from palt.files.tables.request import Request
from palt.files.text import folded
from palt.parameters import Array

_ALL_FAILED = "EVERY ROW WAS COUNTED AS A FAILURE"
_WRONG = "these results are wrong"
_MOST_CODES = 12  # a status, a way of failing or a stress has few values
_MOST_COLUMNS = 20  # of whole numbers, among which pairs are tried
_MOST_REMARKS = 2000  # rows; a longer sheet is not annotated by hand
_SMALLEST_LOT = 5  # units; fewer on every row are as likely to be a count
_LONGEST_CODE = 30  # characters; more make a remark
_MERGED = 0.8  # the share of distinct rows where there is a count; a few ties are often left unmerged
_CLOSED = 0.3  # a column with fewer numbers than this share of the rows holds odd measurements, not ends of intervals
_TIED = 3  # exact lives seldom tie so many times
_INITIALS = re.compile(r"([A-Z][. ]*){2,3}|[a-z]{2}|.*\d.*")


def doubts(
    lives: Lives, groups: Array, request: Request, used: Mapping[str, Column], unused: list[Column]
) -> list[str]:
    """Warnings on a sheet with a row for each life. `used` are its columns by role."""
    sheet = _Sheet(lives, groups, request, used)
    if lots := sheet.read_outs(unused):
        return [lots]
    found, guesses = [], []
    for column in unused:
        if doubt := sheet.other_end(column) or sheet.status(column) or sheet.count(column) or sheet.clock(column):
            found.append(doubt)
        elif guess := sheet.remark(column) or sheet.two_codes(column):
            guesses.append(guess)
    if not any(doubt.startswith(_ALL_FAILED) for doubt in found):
        found = (guesses or tied_failures(lives, groups, request)) + found
    return [*sheet.swapped(), *sheet.survivors_as_modes(), *found]


def tied_failures(lives: Lives, groups: Array, request: Request) -> list[str]:
    """A warning if no survivor is marked, although many units end their group's test together."""
    if lives.event is not None or not lives.has_failed.all() or request.lists_failures_only:
        return []
    ties = pd.Series(lives.units).groupby([groups, lives.time]).transform("sum").to_numpy()
    is_last = evidence.at_the_end(lives.time, groups)
    is_last &= lives.ends == lives.time
    if is_last.all() or not is_last.any() or ties[is_last].max() < _TIED * ties[~is_last].max():
        return []
    row = int(np.argmax(ties * is_last))
    return [
        f"{_ALL_FAILED}, but {ties[row]:g} units end together at {lives.time[row]:g}, after all others in their group. "
        f"If they were still working, {_WRONG}: write their time as {lives.time[row]:g}+, or name a status with event=."
    ]


class _Sheet:
    """The lives as they were read, and a method for each slip that they may show."""

    def __init__(self, lives: Lives, groups: Array, request: Request, used: Mapping[str, Column]) -> None:
        self.lives, self.groups, self.request, self.used = lives, groups, request, used
        self.times, self.has_failed = lives.time, lives.has_failed
        self.is_last = evidence.at_the_end(self.times, groups)
        self.has_status = lives.event is not None or not self.has_failed.all()

    def are_survivors(self, marked: Array) -> bool:
        return evidence.are_survivors(marked, self.times, self.groups, self.lives.units)

    def swapped(self) -> Iterator[str]:
        """The "failures" end the test together, or the column's name is that of the survivors."""
        column = self.used.get("event") or self.used.get("censored")
        if column is None or self.lives.upper is not None or self.are_survivors(~self.has_failed):
            return
        if column.outcomes() is not None and self.request.failed is None:
            return
        remedy = f"name it with {'censored' if 'event' in self.used else 'event'}={column.name!r} instead"
        if self.request.failed is not None:
            remedy = "list the other codes in failed="
        elif "censored" in self.used and suggests("censored", column.name):
            remedy += ", and add failed=1"
        ends_alone = (
            self.has_failed.any()
            and self.is_last[self.has_failed].all()
            and evidence.scatter(~self.has_failed, self.times, self.groups)
        )
        if self.are_survivors(self.has_failed) or (ends_alone and self.request.failed is None):
            why = "the failures come at the very end of the test, while the survivors scatter before it"
        elif "event" in self.used and self.request.failed is None and suggests("unfailed", column.name):
            why = "its name is one for survivors"
        else:
            return
        yield f"FAILURES AND SURVIVORS MAY BE SWAPPED in the column {column.name!r}: {why}. If so, {_WRONG}: {remedy}."

    def survivors_as_modes(self) -> Iterator[str]:
        """The column of causes also marks the survivors. Single letters are as likely to be causes."""
        if self.lives.mode is None:
            return
        for label in dict.fromkeys(self.lives.mode[self.has_failed]):
            if (len(label) > 1 and event_words.outcome(label) == 0) or (label == "0" and not self.has_status):
                yield (
                    f"{label!r} in the column {self.used['mode'].name!r} WAS FITTED AS A FAILURE MODE. If it marks "
                    f"survivors, {_WRONG}: say F or S in a column of its own, and name that with event=."
                )

    def status(self, column: Column) -> str | None:
        """An unused column that tells failures from survivors."""
        if self.request.event or self.request.censored or not 0 < len(set(column.cells)) <= _MOST_CODES:
            return None
        name, codes = column.name, {cell: event_words.flag(cell) for cell in column.filled}
        if not codes:
            return None
        if (words := column.outcomes()) is not None:
            says_survived = np.array([words.get(cell) == 0 for cell in column.cells])
            is_status = len(set(words.values())) == 2 or suggests("event", name) or self.are_survivors(says_survived)
            if not (is_status and (says_survived & self.has_failed).any()):
                return None
            return self._marks_survivors(column, f"add event={name!r}")
        if self.has_status or suggests("stress", name):
            return None
        flags, is_censored = set(codes.values()), suggests("censored", name) or suggests("unfailed", name)
        for code in dict.fromkeys(column.cells):
            if self.are_survivors(np.array([cell == code for cell in column.cells])):
                if column.whole_numbers is not None and 0 not in flags and len(codes) > 2:
                    return None  # a count
                return self._marks_survivors(column, _advice(column, code))
        if is_censored and flags != {0} and not suggests("count", name):
            return self._marks_survivors(column, f"add censored={name!r}, if 1 or yes is a survivor")
        if suggests("event", name) and flags != {1} and not is_censored:
            return self._marks_survivors(column, f"add event={name!r}")
        if flags == {0, 1} and not suggests("label", name):
            return self._marks_survivors(
                column, f"add event={name!r} if 1 or yes is a failure, or censored={name!r} if it is a survivor"
            )
        return None

    def _marks_survivors(self, column: Column, remedy: str) -> str:
        start = _ALL_FAILED if self.has_failed.all() else "SURVIVORS MAY HAVE BEEN COUNTED AS FAILURES"
        return (
            f"{start}, but the column {column.name!r} looks as if it marks survivors. If it does, {_WRONG}: {remedy}."
        )

    def remark(self, column: Column) -> str | None:
        """A remark such as "still running", in a sheet without a status."""
        for cell in () if self.has_status else column.cells[:_MOST_REMARKS]:
            if isinstance(cell, str) and cell[:1].isalpha() and suggests("censored", cell):
                return self._marks_survivors(
                    column, f"write a plus sign after the time of each such as {cell[:_LONGEST_CODE]!r}"
                )
        return None

    def two_codes(self, column: Column) -> str | None:
        """Two words, in a sheet without a status, that are neither initials nor named as labels."""
        codes = list(itertools.islice(dict.fromkeys(column.cells), 3))
        if self.has_status or len(codes) != 2 or len(column.cells) < 3 or column.is_numeric:
            return None
        one, other = (str(cell).strip()[:_LONGEST_CODE] for cell in codes)
        is_label = any(suggests(role, column.name) for role in ("stress", "label", "lot"))
        if is_label or {one.upper(), other.upper()} == {"A", "B"} or all(map(_INITIALS.fullmatch, (one, other))):
            return None
        if max(len(one), len(other)) == _LONGEST_CODE or (not (one and other) and " " in one + other):
            return None
        return (
            f"{_ALL_FAILED}, but the column {column.name!r} holds two codes, {one!r} and {other!r}. If one marks "
            f"survivors, {_WRONG}: add event={column.name!r}, and give the code of a failure in failed=."
        )

    def count(self, column: Column) -> str | None:
        """An unused column that says how many units each row stands for."""
        name, values = column.name, None if self.request.count else column.whole_numbers
        if values is None or values.max() < 2 or evidence.is_serial(values, self.groups):
            return None
        if not suggests("count", name) or suggests("label", name) or "/" in name:  # S/N and P/N count nothing
            if values.min() < 1 and self.lives.upper is None:
                return None
            if any(suggests(role, name) for role in ("stress", "label", "lot")) or not self._is_condensed():
                return None
            is_inspected = self.lives.upper is not None or self._are_looks(self.has_failed)
            is_inspected &= not evidence.follows_groups(values, self.groups)
            if not (is_inspected or evidence.counts_units(values, self.has_failed, self.is_last, self.groups)):
                return None
        return (
            f"EVERY ROW WAS COUNTED AS ONE UNIT, but the column {name!r} looks like a number of units. If it is, "
            f"{_WRONG}: add count={name!r}."
        )

    def _are_looks(self, rows: Array) -> bool:
        """Whether the times of some rows are those of inspections, each once in its group."""
        times, groups = self.times[rows], self.groups[rows]
        is_once = len(times) > 1 and group_codes([groups, times], len(times)).max() + 1 == len(times)
        return bool(is_once and evidence.are_read_out(times, groups))

    def _is_condensed(self) -> bool:
        """Whether rows that are alike have been merged, or nearly all, as they are where there is a count."""
        distinct = group_codes([self.groups, self.times, self.lives.ends], len(self.times))
        survivors = distinct[~self.has_failed]
        return len(set(survivors.tolist())) == len(survivors) and distinct.max() + 1 >= _MERGED * len(distinct)

    def other_end(self, column: Column) -> str | None:
        """An unused column that holds the other end of the intervals in which units failed."""
        name, times, clock = column.name, self.times, self.used.get("time")
        if self.lives.upper is not None or clock is None or suggests("stress", name):
            return None
        if (other := _without_units(column)) is None or not (known := np.isfinite(other)).any():
            return None
        if np.isin(other[known], (0, 1)).all() or not (known & (other != times) & self.has_failed).any():
            return None
        if known.all() and evidence.is_serial(other, self.groups) and np.ptp(other) < 2 * len(other):
            return None
        if (other[known] >= times[known]).all():
            is_open = (
                not known.all() and known.mean() > _CLOSED and (not self.has_status or known[self.has_failed].all())
            )
            is_named, remedy = is_open or suggests("upper", name) or suggests("event", name), f"add upper={name!r}"
        elif (other[known] <= times[known]).all():
            is_named = bool(re.search("last|previous|lower|left|from", name.lower()))
            remedy = f"give time={name!r} and upper={clock.name!r}"
        else:
            return None
        if not (is_named or evidence.bounds_intervals(other, times, self.has_failed)):
            return None
        return (
            f"FAILURE TIMES WERE TAKEN AS EXACT, but the column {name!r} looks like the other end of an inspection "
            f"interval. If it is, {_WRONG}: {remedy}."
        )

    def clock(self, column: Column) -> str | None:
        """An unused column with the times of day that belong to the dates."""
        day = units.SECONDS["days"]
        if "start" not in self.used or (self.times % (day / units.SECONDS[str(self.lives.unit)])).any():
            return None
        seconds = [clocks.duration(cell) for cell in column.filled]
        if not seconds or any(each is None or each >= day for each in seconds):
            return None
        return (
            f"Only whole days were counted, but the column {column.name!r} looks like times of day. If it is, put each "
            "into the cell of its date."
        )

    def read_outs(self, unused: list[Column]) -> str | None:
        """A number tested and a number failed, one of which was taken for a count or a status, or neither used."""
        if self.lives.upper is not None or "censored" in self.used:
            return None
        event, count = self.used.get("event"), self.used.get("count")
        whole = [column for column in unused if column.whole_numbers is not None][:_MOST_COLUMNS]
        for tested, failed in itertools.product([count, *whole], [event] if event else [count, *whole]):
            if tested is None or failed is None or tested is failed or (count and count not in (tested, failed)):
                continue
            if self._are_read_outs(tested, failed):
                return (
                    f"THE UNITS MAY BE MISCOUNTED: this looks like a read-out sheet, with the units on test in the "
                    f"column {tested.name!r}, and the number that failed in {failed.name!r}. If it is, {_WRONG}: give "
                    f"tested={tested.name!r} and {self._failures_option(tested, failed)}, and name no count or event."
                )
        if count is not None and not self.has_status and _names_failures(count):
            return (
                f"The units in the column {count.name!r} were taken to fail at exactly their row's time, and NO UNIT "
                f"WAS COUNTED AS A SURVIVOR. If this is a read-out sheet, {_WRONG}: add a column with the units on "
                f"test, name it with tested=, and give failures={count.name!r} in place of count=."
            )
        return None

    def _are_read_outs(self, tested: Column, failed: Column) -> bool:
        sizes, failures = tested.whole_numbers, failed.whole_numbers
        if sizes is None or failures is None or sizes.min() < 2 or (failures > sizes).any():
            return False
        if suggests("stress", tested.name) or suggests("label", tested.name) or evidence.is_serial(sizes, self.groups):
            return False
        is_size, times = suggests("tested", tested.name), len(np.unique(self.times))
        share_times = 2 * times <= len(self.times)
        if failed is self.used.get("event"):
            if tested is not self.used.get("count") and not (is_size or suggests("count", tested.name)):
                return bool(suggests("failures", failed.name) and share_times and sizes.min() >= _SMALLEST_LOT)
            # Where rows are counted, most are failures, and their counts differ.
            is_odd = failures.mean() <= 0.5 or np.ptp(sizes) <= sizes.max() / 5 or not self._is_condensed()
            is_named = is_size or suggests("failures", failed.name)
            return bool(failures.any() and (is_named or (is_odd and sizes.min() >= _SMALLEST_LOT)))
        if self.has_status or suggests("stress", failed.name) or suggests("label", failed.name):
            return False
        if evidence.is_serial(failures, self.groups) or (np.ptp(failures) == 0 and not _names_failures(failed)):
            return False
        order = np.lexsort((self.times, self.groups))
        rises = (np.diff(sizes[order]) > 0) & (np.diff(self.groups[order]) == 0) & (np.diff(self.times[order]) > 0)
        signs = is_size + _names_failures(failed) + share_times + (0 in failures and failures.max() > 1)
        signs += 2 * (not rises.any() and self._are_looks(self.has_failed) and sizes.max() >= _SMALLEST_LOT)
        if failed is self.used.get("count"):
            return bool(signs or 0 in failures or (not rises.any() and sizes.max() > failures.sum()))
        return bool(signs + (tested is self.used.get("count") and sizes.min() >= _SMALLEST_LOT) >= 2)

    def _failures_option(self, tested: Column, failed: Column) -> str:
        """The option for a column of failures, as far as its numbers tell."""
        rows = pd.DataFrame({"tested": tested.whole_numbers, "failed": failed.whole_numbers, "time": self.times})
        by_group = rows.assign(group=self.groups).sort_values("time").groupby("group")
        new, cumulative = f"failures={failed.name!r}", f"cumulative_failures={failed.name!r}"
        if (by_group["time"].diff() == 0).any():
            return f"{new}, with lot= for the column that tells the lots apart"
        if (by_group["failed"].diff() < 0).any():
            return new
        if (by_group["failed"].sum() > by_group["tested"].max()).any():
            return cumulative
        return f"{new}, or {cumulative} if those are running totals"


def _names_failures(column: Column) -> bool:
    return suggests("event", column.name) or suggests("failures", column.name)


def _without_units(column: Column) -> Array | None:
    """A column as numbers with NaN for blanks, if all its cells are numbers with or without a unit of time."""
    first = units.amount(next(iter(cell for cell in column.cells if str(cell)[:1].isdigit()), ""))
    if first is None or not units.time_unit(first.unit):
        return column.if_numbers
    return column.with_cells([(units.amount(cell) or [cell])[0] for cell in column.cells]).if_numbers


def _advice(column: Column, survivor: Any) -> str:
    """The options that read a column in which `survivor` is the code of the units that end the test."""
    name = column.name
    if any(cell not in column.filled for cell in column.cells):
        return f"fill its empty cells, so that it says F or S in every row, and add event={name!r}"
    if {event_words.flag(cell) for cell in column.filled} == {0, 1}:
        if event_words.flag(survivor):
            return f"add censored={name!r}"
        return f"add event={name!r}" + " and failed=1" * suggests("censored", name)
    others = [str(cell).strip() for cell in column.filled if folded(str(cell)) != folded(str(survivor))]
    failures = [code for code in others if event_words.outcome(code) != 0]
    check = ", if all of those are failures" * (len(failures) > 1)
    return f"add event={name!r} and failed={(failures[0] if len(failures) == 1 else failures)!r}{check}"
