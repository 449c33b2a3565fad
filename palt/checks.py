"""Checks of single arguments, shared by every floor."""

from __future__ import annotations

import datetime
import itertools
import math
from collections.abc import Iterable, Mapping, Sized
from typing import Any

import numpy as np
from numpy.typing import NDArray

from palt.errors import InputError, unknown_name, warn
from palt.labels import as_column

MOST_VALUES = 20_000_000  # in one argument: as many as a model has rows


def no_clock_type(name: str, value: Any) -> None:
    """Refuse durations and dates. palt has no unit of time, and NumPy would turn them into counts of its own."""
    dtype = getattr(value, "dtype", None)
    if getattr(dtype, "kind", None) in ("m", "M") or isinstance(value, datetime.timedelta | datetime.date):
        raise InputError(
            f"{name} holds {type(value).__name__ if dtype is None else dtype} values; convert them to plain numbers, "
            "such as hours: divide a duration by np.timedelta64(1, 'h')."
        )


def not_too_many(name: str, values: Any) -> None:
    """Refuse an argument of more than `MOST_VALUES` items, before any of them is read."""
    if isinstance(values, Sized) and is_sequence(values) and len(values) > MOST_VALUES:
        raise InputError(f"{name} has over {MOST_VALUES:,} values, the most that palt takes at once; give fewer.")


def number(name: str, value: Any) -> float:
    """`value` as a finite float."""
    if isinstance(value, float) and math.isfinite(value):
        return float(value)
    no_clock_type(name, value)
    try:
        result = math.nan if isinstance(value, str | bytes | bool) or np.ndim(value) else float(value)
    except (TypeError, ValueError):
        result = math.nan
    if not math.isfinite(result):
        raise InputError(f"{name} is {value!r}; give one finite number.")
    return result


def positive(name: str, value: Any) -> float:
    """`value` as a finite float above 0."""
    result = number(name, value)
    if result <= 0:
        raise InputError(f"{name} is {result:g}; give a number above 0.")
    return result


def probability(name: str, value: Any) -> float:
    """`value` as a float strictly between 0 and 1."""
    result = number(name, value)
    if not 0 < result < 1:
        raise InputError(f"{name} is {result:g}; give a number strictly between 0 and 1, such as 0.1 for 10%.")
    return result


def alpha(value: Any, of: str = "confidence") -> float:
    """One minus a confidence, with a warning if it looks like the confidence itself."""
    result = probability("alpha", value)
    if result > 0.5:
        warn(f"alpha={result:g} asks for {1 - result:.0%} {of}; for {result:.0%}, give alpha={1 - result:.3g}.")
    return result


def unit(value: Any) -> str | None:
    """The name of a unit of time, or None."""
    if value is not None and not (isinstance(value, str) and value.strip() and value.isprintable()):
        raise InputError(f"unit is {value!r}; give the name of the unit of time, such as 'hours'.")
    return value and value.strip()


def whole(name: str, value: Any, least: int = 1) -> int:
    """`value` as an integer of at least `least`."""
    result = number(name, value)
    if result != int(result) or result < least:
        raise InputError(f"{name} is {result:g}; give a whole number of {least} or more.")
    return int(result)


def is_sequence(value: Any) -> bool:
    """Whether `value` holds several items in order: not a number, a string or a mapping."""
    is_text_or_mapping = isinstance(value, str | bytes | Mapping)
    return isinstance(value, Iterable) and not is_text_or_mapping and getattr(value, "ndim", 1) > 0


def listed(value: Any) -> list[Any]:
    """Several items as a list, and a single one as a list of one."""
    return list(as_column(value)) if is_sequence(value) else [value]


def numbers(name: str, values: Any) -> tuple[float, ...]:
    """One number or a sequence of them, as a tuple of finite floats."""
    if not is_sequence(values):
        return (number(name, values),)
    not_too_many(name, values)
    if hasattr(values := as_column(values), "columns"):
        raise InputError(f"{name} is a table of {len(values.columns)} columns; give one of them.")
    if not isinstance(values, Sized):
        not_too_many(name, values := list(itertools.islice(values, MOST_VALUES + 1)))
    return tuple(number(f"{name}[{index}]", value) for index, value in enumerate(values))


def array(name: str, values: Any) -> NDArray[np.float64]:
    """`numbers` as a new array, and without a loop if they come as one."""
    not_too_many(name, values)
    is_numeric = getattr(values, "ndim", 0) == 1 and getattr(values.dtype, "kind", "O") in "fiu"
    if is_numeric and not np.ma.is_masked(values) and np.isfinite(result := np.array(values, float)).all():
        return result
    return np.array(numbers(name, values))


def rising_times(name: str, values: Any, *, ties: bool = False) -> tuple[float, ...]:
    """Times in increasing order. With `ties`, equal neighbours and 0 pass: they mark a step that has vanished."""
    times = numbers(name, values)
    for index, (before, time) in enumerate(zip((0.0, *times), times, strict=False)):
        if time < before or (time == before and not ties):
            raise InputError(
                f"{name}[{index}] is {time:g}, which is not after {before:g}; "
                "give times above 0 in increasing order, each counted from the start of the test."
            )
    return times


def choice(name: str, value: Any, options: Iterable[str]) -> str:
    """`value`, which must be one of `options`."""
    options = tuple(options)
    if not isinstance(value, str) or value not in options:
        raise unknown_name(name, value, options)
    return value
