"""Reading per-row arguments, and checking them once."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Mapping, Sized
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from palt import checks
from palt.engine.sample import AT_ONCE, Sample
from palt.errors import InputError, unknown_name, warn
from palt.labels import as_column, as_pandas, mode_name
from palt.parameters import Array

MOST_ROWS = checks.MOST_VALUES
_MOST_NUMBERS = 200_000_000  # 1.6 GB
_NO_FAILURE = re.compile(r"(?i)0|-+|none|ok|pass(ed)?|alive|running|withdrawn|(right.?)?cens\w*|susp\w*|surviv\w*")
_WITHOUT = {
    "event": "every row counts as a failure",
    "count": "every row counts as one unit",
    "upper": "every failure counts as exact, at the start of its interval",
    "entry": "every unit counts as watched from new",
}


class Table:
    """Per-row arguments, given as arrays or as names of columns of `data`. All must have the same rows."""

    def __init__(self, data: Any) -> None:
        for column in data.values() if isinstance(data, Mapping) else [data]:
            _check_rows("data", column)
        data = pd.DataFrame(data) if isinstance(data, Mapping) else as_pandas(data)
        if data is not None and not isinstance(data, pd.DataFrame):
            raise InputError(
                f"data is a {type(data).__name__}; give a pandas, polars or Arrow table, or leave it out and pass "
                "arrays."
            )
        self.data = data
        self.index = None if data is None else data.index
        self._length = None if data is None else len(data)
        self._first = self._indexed = "data"
        self.time_name, self.has_event = "time", False

    def values(self, argument: str, value: Any) -> Any:
        """The values of one argument, as an array or a Series, of whatever type."""
        _check_rows(argument, value)
        value = as_column(value)
        if isinstance(value, str):
            if self.data is None:
                raise InputError(f"{argument} is the name {value!r}, but there is no table; pass it as data=.")
            if value not in self.data.columns:
                raise unknown_name(f"column for {argument}:", value, self.data.columns)
            value = self.data[value]
            if value.ndim != 1:
                raise InputError(f"data has {value.shape[1]} columns with the name given as {argument}; rename one.")
        elif isinstance(value, pd.Series):
            if self.index is None:
                self.index, self._indexed = value.index, argument
            elif len(value) == len(self.index) and not value.index.equals(self.index):
                row = int(np.argmax(np.asarray(value.index, dtype=object) != np.asarray(self.index, dtype=object)))
                raise InputError(
                    f"The index of {argument} differs from that of {self._indexed}, first at position {row}; "
                    "align them, or pass plain arrays."
                )
        else:
            if np.ma.isMaskedArray(value):
                checks.no_clock_type(argument, value)
                value = np.ma.filled(value.astype(object if value.dtype.kind in "UO" else float), np.nan)
            value = _as_array(value)
            if value.ndim == 2 and value.shape[1] == 1:
                value = value[:, 0]
            if value.ndim != 1:
                raise InputError(f"{argument} has shape {value.shape}; give one value per row, in one dimension.")
        if self._length is None:
            self._length, self._first = len(value), argument
        if len(value) != self._length:
            raise InputError(
                f"{argument} has length {len(value)} but {self._first} has length {self._length}; give one per row."
            )
        if not len(value):
            raise InputError(f"{argument} has 0 rows; give at least 1.")
        return value

    def numbers(self, argument: str, value: Any) -> Array:
        """One argument as a new array of floats, with NaN for what is missing."""
        values = self.values(argument, value)
        checks.no_clock_type(argument, values)
        if values.dtype.kind == "c":
            raise InputError(f"{argument} holds {values.dtype} values; convert them to plain numbers.")
        if isinstance(values.dtype, np.dtype) and values.dtype.kind in "fiub":
            return np.array(values.to_numpy() if isinstance(values, pd.Series) else values, dtype=float)
        cells = np.asarray(values, dtype=object)
        for example in {type(cell): cell for cell in cells if cell is not pd.NaT}.values():
            checks.no_clock_type(argument, example)
        result = np.full(len(cells), np.nan)
        for row in np.nonzero(~pd.isna(cells))[0].tolist():
            try:
                result[row] = float(cells[row])
            except (TypeError, ValueError):
                remedy = "code it as 1 or 0" if argument in ("event", "accelerated") else "correct it"
                raise InputError(
                    f"{argument} is {cells[row]!r} in {self.row(row)}, which is not a number; {remedy}."
                ) from None
        return result

    def row(self, position: int) -> str:
        """A row as the user knows it."""
        return f"row {position if self.index is None else self.index[position]}"

    def require(self, argument: str, values: Array, good: Array, remedy: str) -> None:
        """Raise for the first row that is not `good`."""
        if not good.all():
            row = int(np.argmin(good))
            shown = "missing" if np.isnan(values[row]) else f"{values[row]:.10g}"
            raise InputError(f"{argument} is {shown} in {self.row(row)}; {remedy}.")


def _as_array(value: Any) -> Array:
    """Ragged or textual values stay objects: among words, NumPy would turn a missing value into the word "nan"."""
    with contextlib.suppress(ValueError):
        if (array := np.asarray(value)).dtype.kind != "U":
            return array
    return np.asarray(value, dtype=object)


def _check_rows(argument: str, value: Any) -> None:
    if isinstance(value, Sized) and getattr(value, "shape", None) != () and len(value) > MOST_ROWS:
        raise InputError(f"{argument} has {len(value):,} rows; give 1 to {MOST_ROWS:,}, merging equal rows with count.")


def check_size(rows: int, terms: int, steps: int = 1, acts_on: str = "time") -> None:
    """Refuse what would exhaust the memory: each row holds its terms, and its time in every step."""
    numbers = rows * (terms + steps * (1 if acts_on == "time" else 2 * terms))
    if numbers > _MOST_NUMBERS:
        raise InputError(
            f"{rows:,} rows with {terms:,} coefficients and {steps} step(s) need {numbers:,} numbers, and a model "
            f"holds {_MOST_NUMBERS:,} at most; merge equal rows with count, use fewer terms or categories, or describe "
            "many steps as a VaryingStressALT."
        )


class Observations(NamedTuple):
    """Checked rows. `count` units failed in (lower, time] if `event`, and otherwise were withdrawn at `time`.

    They were watched from the age `entry`. `mode` is the label of how they failed, and "" for survivors.
    """

    time: Array
    lower: Array
    event: Array
    count: Array  # type: ignore[assignment]
    group: Array | None
    entry: Array | None = None
    mode: Array | None = None

    def sample(self) -> Sample:
        """The rows as a batch of one."""
        time, lower, count = self.time, self.lower, self.on_test
        if np.count_nonzero(count) not in (0, len(time)):
            # A row of no units adds nothing, but far beyond the others its hazard would overflow.
            latest = time[count > 0].max()
            time, lower = (np.where((count > 0) | ((time > 0) & (time < latest)), t, latest) for t in (time, lower))
        if not time.all():
            time, lower = (np.where(time > 0, t, AT_ONCE) for t in (time, lower))
        entry = None if self.entry is None or not self.entry.any() else (self.entry * (count > 0))[None]
        is_exact = lower is time or (lower == time).all()
        return Sample(
            time[None], (self.event * count)[None], count[None], self.group, None if is_exact else lower[None], entry
        )

    @property
    def on_test(self) -> Array:
        """`count`, without the survivors at time 0, which say nothing."""
        return self.count if self.time.all() else self.count * (self.event | (self.time > 0))

    @property
    def is_inspected(self) -> bool:
        """Whether some failures are known only to lie in an interval."""
        return bool((self.lower < self.time).any())

    def columns(self) -> dict[str, Array]:
        """The per-row arguments that give these rows again, but for their groups."""
        upper = np.where(self.event, self.time, np.inf) if self.is_inspected else None
        event, count = self.event.astype(int), self.count.astype(int)
        found = {"time": self.lower, "upper": upper, "event": event, "count": count}
        found |= {"entry": self.entry, "mode": self.mode}
        return {name: own for name, own in found.items() if own is not None}

    def groups(self) -> Array:
        """Each row's group."""
        return np.zeros(len(self.time), dtype=int) if self.group is None else self.group


def read_rows(
    data: Any, time: Any, event: Any, count: Any, upper: Any, entry: Any = None, mode: Any = None
) -> tuple[Table, Observations]:
    """Open a table, and check the columns that every model has."""
    table = Table(data)
    table.time_name = time if isinstance(time, str) else str(getattr(time, "name", None) or "time")
    table.has_event = event is not None
    rows = _observations(table, time, event, count, upper)
    if entry is not None:
        ages = table.numbers("entry", entry)
        table.require(
            "entry", ages, ages >= 0, "give the age at which the unit came under observation, 0 if it was new"
        )
        remedy = "that is after the row's time, and both are ages counted from new, so correct one of them"
        table.require("entry", ages, ages <= rows.lower, remedy)
        rows = rows._replace(entry=ages)
    if mode is not None:
        rows = rows._replace(mode=_labels(table, mode, rows.event & (rows.count > 0)))
        if event is None and upper is None:
            _warn_of_survivors(rows.mode)
    if not rows.time.any():
        raise InputError("Every time is 0, so no unit has run; check that time is the right column.")
    if table.data is not None:
        given = {"event": upper if event is None else event, "count": count, "upper": upper, "entry": entry}
        _warn_of_unused(table.data, [name for name, value in given.items() if value is None], rows.lower)
    return table, rows


def _warn_of_unused(data: pd.DataFrame, arguments: list[str], time: Array) -> None:
    """Only of columns named after `arguments` that were left out: anything looser would be a guess at the table."""
    for name in (name for name in arguments if name in data.columns):
        if name in ("event", "count"):
            matters = not data[[name]].isin([1]).all(axis=None)
        else:
            ages = data[[name]].select_dtypes("number", "timedelta").to_numpy(float, na_value=np.nan).T
            gaps = (ages - time if name == "upper" else time - ages)[(ages > 0) & (ages < np.inf)]
            matters = gaps.any() and gaps.min() >= 0
        if matters:
            warn(f"data has a column {name!r} that is not used, so {_WITHOUT[name]}. Pass {name}={name!r}, or drop it.")


def _warn_of_survivors(labels: Any) -> None:
    """Many tables code a survivor in the column of modes, and have no other status."""
    if label := next(filter(_NO_FAILURE.fullmatch, np.unique(labels).tolist()), None):
        warn(
            f"Without event, every unit is taken to have failed, and {label!r} was fitted as a failure mode. If it "
            "marks the survivors, give event too: 1 for a failure and 0 for a survivor."
        )


def _labels(table: Table, mode: Any, failed: Array) -> Array:
    codes, found = pd.factorize(pd.Series(np.asarray(table.values("mode", mode), dtype=object), dtype=object))
    labels = np.array([*map(mode_name, found), ""])[np.where(failed, codes, -1)]
    if (blank := failed & (labels == "")).any():
        raise InputError(
            f"mode is missing in {table.row(int(np.argmax(blank)))}, a failure. Give its mode; or if that is not "
            "known, a label such as 'unknown', and list the modes that it may stand for in masked=."
        )
    return labels


def _observations(table: Table, time: Any, event: Any, count: Any, upper: Any) -> Observations:
    start = table.numbers("time", time)
    if count is None:
        units = np.ones(len(start))
    else:
        units = table.numbers("count", count)
        whole = (units >= 0) & (units < 2**53) & (units == np.floor(units))
        table.require("count", units, whole, "give the number of units on the row, a whole number of 0 or more")
    failed = None
    if event is not None:
        codes = table.numbers("event", event)
        failed = codes == 1
        table.require(
            "event", codes, failed | (codes == 0), "code a failure as 1, and a unit still running or withdrawn as 0"
        )
    table.require("time", start, (start >= 0) & (start < np.inf), "give a finite time of 0 or more")
    if upper is None:
        return Observations(start, start, np.ones(len(start), dtype=bool) if failed is None else failed, units, None)

    end = table.numbers("upper", upper)
    table.require(
        "upper", end, ~(end < start), "it is before time, and a failure lies in (time, upper], so correct one"
    )
    found = np.isfinite(end)
    if failed is not None:
        agrees = (failed == found) | (~failed & (end == start))
        table.require(
            "event", 1.0 * failed, agrees, "upper says otherwise (finite for a failure), so correct one of them"
        )
        found = failed
    return Observations(np.where(found, end, start), start, found, units, None)


def distinct_rows(columns: list[Array]) -> tuple[Array, Array]:
    """A row for each distinct combination of values, in sorted order, and each row's place among those."""
    codes = np.zeros(1, dtype=int)
    for index, column in enumerate(columns):
        values = np.unique(column)
        codes = codes * len(values) + np.searchsorted(values, column)
        if index:
            values = np.unique(codes)
            codes = np.searchsorted(values, codes)
    examples = np.empty(len(values), dtype=int)
    examples[codes] = np.arange(len(codes))
    return examples, codes
