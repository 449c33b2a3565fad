"""Fields that are declared and read in one step, so that only what is shown can have an effect."""

from __future__ import annotations

import contextlib
import re
import zlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from palt.commands import option_values
from palt.errors import InputError


@dataclass
class Field:
    """One control, whose value is kept under `key`.

    A library's message is about this field if it holds the option `name`, or the pattern `clue`.
    """

    name: str
    key: str
    label: str
    control: str
    value: str
    hint: str = ""
    choices: Mapping[str, str] = field(default_factory=dict)
    clue: str = ""
    is_wide: bool = False
    error: str = ""
    is_missing: bool = False

    def is_quoted_in(self, message: str) -> bool:
        """Whether a message names this field's column, or finds fault with one of its numbers."""
        if self.control == "menu":
            return bool(self.value) and f"column {self.value!r}" in message
        items = "|".join(re.escape(item.strip()) for item in self.value.split(","))
        return bool(self.value and re.search(rf" is ({items})(\.0)?;", message))


@dataclass
class Group:
    """Fields under a title. A folded group is out of the way until it is opened, or one of its fields is set."""

    title: str
    is_folded: bool
    remark: str
    fields: list[Field] = field(default_factory=list)

    @property
    def is_open(self) -> bool:
        """Whether it must be seen."""
        return not self.is_folded or any(each.value or each.error for each in self.fields)


class Form:
    """The fields that suit the `values` given so far, by group.

    Every method that adds a field returns its value, or something false if that is blank or wrong. Its `details` are
    a `hint`, a `clue`, a `default`, whether it is `optional`, and what it is `of`: a field for the shape of one
    distribution, say, must not keep its value for another's.
    """

    def __init__(self, values: Mapping[str, str]) -> None:
        self.values = values
        self.groups: list[Group] = []
        self._filled = -1  # the group that fields go to

    @property
    def fields(self) -> Iterator[Field]:
        """All of them, in order."""
        return (each for group in self.groups for each in group.fields)

    @property
    def is_sound(self) -> bool:
        """Whether no field so far is missing or wrong."""
        return not any(each.error for each in self.fields)

    def group(self, title: str, remark: str = "", *, is_folded: bool = False) -> None:
        """Begin a group."""
        self.groups.append(Group(title, is_folded, remark))

    @contextlib.contextmanager
    def within(self, group: Group) -> Iterator[None]:
        """Add to an earlier group."""
        self._filled = self.groups.index(group)
        yield
        self._filled = -1

    def menu(self, name: str, label: str, choices: Mapping[str, str], **details: Any) -> str:
        """One of the keys of `choices`, and nothing else. It is optional if "" is among them."""
        details.setdefault("default", next(iter(choices), ""))
        own = self._add(name, label, "menu", optional="" in choices, **details)
        if own.value not in choices:
            own.value, own.error, own.is_missing = "", "Choose one.", True
        own.choices = choices if own.value in choices else {"": "Choose…", **choices}
        return own.value

    def tick(self, name: str, label: str, **details: Any) -> bool:
        """Yes or no."""
        return bool(self._add(name, label, "tick", optional=True, **details).value)

    def cells(self, name: str, label: str, **details: Any) -> str:
        """Lines of text."""
        return self._add(name, label, "cells", **details).value

    def text(self, name: str, label: str, parse: Callable[[str], Any] = str, **details: Any) -> Any:
        """What `parse` makes of a line of text."""
        own = self._add(name, label, "text", **details)
        try:
            return parse(own.value) if own.value else None
        except InputError as error:
            own.error = str(error)
            return None

    def refuse(self, message: str) -> None:
        """Find fault with the last field."""
        self.groups[self._filled].fields[-1].error = message

    def cause_of(self, message: str) -> Field | None:
        """The field that a library's message is about: by the value that it quotes, or by its first flag or clue."""
        if len(quoted := [each for each in self.fields if each.is_quoted_in(message)]) == 1:
            return quoted[0]
        places = []
        for each in self.fields:
            if found := re.search("|".join(filter(None, [rf"--{re.escape(each.name)}(?![\w-])", each.clue])), message):
                places.append((found.start(), each))
        return min(places, key=lambda place: place[0])[1] if places else None

    def _add(
        self,
        name: str,
        label: str,
        control: str,
        *,
        default: Any = "",
        of: Any = "",
        optional: bool = False,
        **own: Any,
    ) -> Field:
        key = f"{name.replace(' ', '-')}-{zlib.crc32(ascii(of).encode()):x}"
        value = self.values.get(key, str(default))
        added = Field(name, key, label, control, value if control in ("menu", "cells") else value.strip(), **own)
        if not (added.value.strip() or optional):
            added.error, added.is_missing = "Fill this in.", True
        self.groups[self._filled].fields.append(added)
        return added


def number(text: str) -> float:
    """Any number."""
    return option_values.number("This", text)


def positive(text: str) -> float:
    """A number above 0."""
    if (value := number(text)) <= 0:
        raise InputError(f"This is {text}; give a number above 0.")
    return value


def whole(text: str) -> int:
    """A count, which may be 0."""
    if not isinstance(value := number(text), int) or value < 0:
        raise InputError(f"This is {text}; give a whole number.")
    return value


def numbers(text: str) -> list[float]:
    """Numbers between commas."""
    if re.search(r"(?<![\d.,])\d{1,2},\d{3}(?![\d.,])", text):
        raise InputError(f"{text!r} may hold a thousands separator; leave it out, or put a space after each comma.")
    return option_values.numbers("This list", text)


def times(text: str) -> list[float]:
    """Numbers above 0."""
    return [positive(written(each)) for each in numbers(text)]


def levels(text: str) -> list[float]:
    """Two numbers or more."""
    if len(found := numbers(text)) < 2:
        raise InputError(f"This is {text}; give two levels or more, with commas between them.")
    return found


def shares(text: str) -> list[float]:
    """Probabilities between commas."""
    return option_values.shares("This", text)


def share(text: str) -> float:
    """One probability."""
    if "," in text:
        raise InputError(f"This holds {text!r}; give one share, with a decimal point.")
    return shares(text)[0]


def word(text: str) -> str:
    """A name that can stand in a list of NAME=VALUE."""
    if set(text) & set(",=:"):
        raise InputError(f"The name {text!r} holds a comma, a colon or an equals sign; give one without.")
    return text


def written(value: Any) -> str:
    """A value, or a list of them, as an option or a field takes it."""
    if isinstance(value, list):
        return ",".join(map(written, value))
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def options(given: Mapping[str, Any]) -> list[str]:
    """The words of a command line, for the options that are set. No value can be taken for another option."""
    words = []
    for name, value in given.items():
        if value is True:
            words.append(f"--{name}")
        elif value is not None and value is not False and (text := written(value)):
            words += [f"--{name}={text}"] if text.startswith("-") else [f"--{name}", text]
    return words
