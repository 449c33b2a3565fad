"""Reading the text of options: numbers, lists, conditions, and the names of output files."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from palt.errors import InputError, unknown_name
from palt.files.text import folded


def number(flag: str, text: str) -> float:
    """One finite number; an int if it is whole."""
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{flag} holds {text!r}; give a number with a decimal point, and commas only between numbers.")
    return int(value) if value.is_integer() and abs(value) < 2**53 else value


def numbers(flag: str, texts: str | Sequence[str] | None) -> list[float]:
    """Numbers separated by commas, from an option that may be repeated."""
    items = _items(texts)
    if grouped := next((item for item in items[1:] if re.fullmatch(r"0\d\d(\.\d*)?", item)), None):
        raise InputError(f"In {flag}, {grouped!r} follows a comma; write numbers without thousands separators.")
    return [number(flag, item) for item in items]


def shares(flag: str, texts: str | Sequence[str] | None, example: float = 0.1) -> list[float]:
    """Probabilities, each written as 0.1, 10% or B10. `example` is a usual one, for the message."""
    found = []
    for item in _items(texts):
        percent = re.fullmatch(r"[Bb](.+)|(.+)%", item)
        found.append(float(f"{number(flag, percent[1] or percent[2]) / 100:.15g}") if percent else number(flag, item))
        if not 0 < found[-1] < 1:
            meant = found[-1] / 100 if 1 < found[-1] < 100 and not percent else example
            raise InputError(
                f"{flag} is {item}; give a share between 0 and 1, such as {meant:g}, or a percentage, as "
                f"{100 * meant:g}%."
            )
    return found


def alpha(alpha: str | None, confidence: str | None) -> float:
    """One minus the confidence level, from either of its two options."""
    if alpha is not None and confidence is not None:
        raise InputError("--alpha and --confidence say the same thing; give one.")
    levels = [1 - share for share in shares("--alpha", alpha)] or shares("--confidence", confidence, 0.9) or [0.95]
    if len(levels) > 1 or levels[0] < 0.5:
        raise InputError("Give one confidence level of 50% or more, such as --confidence 0.9 or --alpha 0.1.")
    return round(1 - levels[0], 15)


def level(flag: str, text: str, groups: Sequence[str]) -> Any:
    """The name of one of the `groups`, or a number."""
    name = spelling(text, groups)
    if groups and name not in groups and text[:1].isalpha():
        raise unknown_name(f"group in {flag}:", text, groups)
    return name if name in groups else number(flag, text)


def assignments(flag: str, texts: str | Sequence[str] | None, groups: Sequence[str] = ()) -> dict[str, Any]:
    """``name=value`` pairs, separated by commas or given one by one. A value may be the name of one of the `groups`."""
    found = {}
    for item in _items(texts):
        name, _, value = (part.strip() for part in item.rpartition("="))
        if not name or name in found:
            raise InputError(f"{flag} holds {item!r}; write NAME=VALUE, once for each name, with a decimal point.")
        found[name] = level(flag, value, groups)
    return found


def words(flag: str, texts: Sequence[str]) -> dict[str, str]:
    """``name=text``, one in each of `texts`."""
    pairs = [[part.strip() for part in text.rpartition("=")[::2]] for text in texts]
    if not all(all(pair) for pair in pairs) or len(dict(pairs)) < len(pairs):
        raise InputError(f"{flag} holds {', '.join(texts)!r}; write NAME=VALUE, once for each name.")
    return dict(pairs)


def condition(flag: str, texts: str | Sequence[str] | None, groups: Sequence[str] = ()) -> Any:
    """One condition: a number, or a value for each stress by name. None if the option was not given."""
    items = _items(texts)
    if len(items) == 1 and "=" not in items[0]:
        return level(flag, items[0], groups)
    return assignments(flag, texts, groups) or None


def conditions(flag: str, texts: Sequence[str], groups: Sequence[str]) -> Any:
    """Several conditions: a list of levels, or a list for each stress by name. None if the option was not given."""
    if not any("=" in text for text in texts):
        return ([level(flag, item, groups) for item in _items(texts)] if groups else numbers(flag, texts)) or None
    rows = [assignments(flag, text, groups) for text in texts]
    if any(row.keys() != rows[0].keys() for row in rows):
        raise InputError(f"Each {flag} is one condition and names every stress, as in {flag} temp=40,volts=5.")
    return {name: [row[name] for row in rows] for name in rows[0]}


def lists(flag: str, texts: Sequence[str]) -> Any:
    """One list of numbers, or with ``name=`` in front of each, a mapping of them."""
    if len(texts) == 1 and "=" not in texts[0]:
        return numbers(flag, texts)
    parts = [text.rpartition("=") for text in texts]
    found = {name.strip(): numbers(flag, values) for name, _, values in parts}
    if "" in found or len(found) < len(texts):
        raise InputError(f"With several stresses, give each its own {flag} NAME=VALUES, such as {flag} volts=2,3.")
    return found


def spelling(name: str, known: Sequence[str]) -> str:
    """The one known name that differs from `name` only in case and spacing; otherwise `name` itself."""
    alike = [each for each in known if folded(each) == folded(name)]
    return alike[0] if len(alike) == 1 else name


def respelt(flag: str, given: Any, known: Sequence[str]) -> Any:
    """A mapping by name with each name in its known `spelling`; anything else as it is."""
    if not isinstance(given, dict):
        return given
    found = {spelling(name, known): value for name, value in given.items()}
    if len(found) < len(given):
        raise InputError(f"{flag} names one stress twice, in {', '.join(given)}; give each once.")
    return found


def check_outputs(outputs: Mapping[str, str | None], *inputs: str | None) -> None:
    """Before any work is done, refuse an output that has nowhere to go or that would replace an input."""
    taken = {Path(os.path.realpath(os.path.expanduser(path))): "the input" for path in inputs if path}
    for flag, path in outputs.items():
        if path is None:
            continue
        target = Path(os.path.realpath(os.path.expanduser(path)))
        for other, what in taken.items():  # on many disks, names that differ in case are one file
            if target == other or (target.is_file() and other.is_file() and target.samefile(other)):
                raise InputError(f"{flag} {path} would replace {what}; give another name.")
        if target.is_dir() or not target.parent.is_dir():
            raise InputError(f"{flag} {path} names no file in a folder that exists; correct it, or create the folder.")
        taken[target] = f"the file of {flag}"


def _items(texts: str | Sequence[str] | None) -> list[str]:
    given = [texts] if isinstance(texts, str) else texts or ()
    return [item.strip() for text in given for item in text.split(",")]
