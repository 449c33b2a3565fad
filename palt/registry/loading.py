"""Finding the installed plugins, and asking one for its members without trusting it."""

from __future__ import annotations

import inspect
import re
import sys
from collections.abc import Iterable, Mapping
from importlib import metadata
from typing import Any, NamedTuple

import pluggy

from palt.errors import unknown_name
from palt.registry import hooks

_HOOKS = tuple(name for name in vars(hooks) if name.startswith("palt_"))


class Entry(NamedTuple):
    """An entry point, and what messages call it."""

    point: metadata.EntryPoint
    source: str

    def is_being_imported(self) -> bool:
        """Whether the plugin's module has started to run, and has not finished."""
        module = sys.modules.get(self.point.value.partition(":")[0].strip())
        return bool(getattr(getattr(module, "__spec__", None), "_initializing", False))


def installed() -> tuple[list[Entry], list[tuple[str, str]]]:
    """The entry points of the group ``palt`` in a fixed order, and the packages whose list of them is unreadable.

    Packages are read one by one, since `metadata.entry_points` raises if any package at all has a malformed list.
    """
    entries: dict[str, Entry] = {}
    problems, seen = [], set()
    for package in metadata.distributions():
        name = "an unnamed package"
        try:
            if "[palt]" not in (package.read_text("entry_points.txt") or ""):
                continue
            name = package.metadata["Name"] or name
            if _spelling(name) in seen:  # shadowed by a copy earlier on the path
                continue
            seen.add(_spelling(name))
            for point in package.entry_points.select(group="palt"):
                origin = point.value if _spelling(point.value) == _spelling(name) else f"{point.value} in {name}"
                entries.setdefault(point.value, Entry(point, f"{point.name} ({origin})"))
        except Exception as error:
            if name != "an unnamed package":
                problems.append((name, f"Reading its entry points raised {describe(error)}"))
    return sorted(entries.values(), key=lambda entry: entry.source), problems


def ask(plugin: object) -> tuple[dict[str, list[Any]], list[str]]:
    """What each of a plugin's hooks returns, and everything that is wrong with the hooks."""
    # A manager of its own: in a shared one, a hook that raises would hide every other plugin's answer. It is given
    # no specifications, or one hook with a wrong signature would keep out the plugin's other three.
    manager = pluggy.PluginManager("palt")
    manager.register(plugin, "plugin")
    offered = {caller.name: caller.get_hookimpls() for caller in manager.get_hookcallers(plugin) or ()}
    marked = [implementation.function for group in offered.values() for implementation in group]
    unmarked = [
        name
        for name in dir(plugin)
        if name.startswith("palt_") and inspect.isroutine(function := getattr(plugin, name)) and function not in marked
    ]
    problems = [f"{name} is not marked; put @palt.hookimpl above it." for name in unmarked]
    if not offered and not unmarked:
        problems.append(f"It has no hooks; mark one of {', '.join(_HOOKS)} with @palt.hookimpl.")

    answers: dict[str, list[Any]] = {}
    for name, implementations in offered.items():
        for implementation in implementations:
            if name not in _HOOKS:
                if not implementation.optionalhook:  # pluggy's way to support a hook of a later version
                    problems.append(str(unknown_name("hook", name, _HOOKS)))
                continue
            try:
                answer = implementation.function()
                if isinstance(answer, Iterable) and not isinstance(answer, str | bytes | Mapping):
                    answers.setdefault(name, []).extend(answer)
                else:
                    problems.append(f"{name} returned {answer!r:.80}; return a list of classes.")
            except (Exception, SystemExit) as error:
                problems.append(f"{name} raised {describe(error)}")
    return answers, problems


def describe(error: BaseException) -> str:
    """An exception in one line."""
    return f"{type(error).__name__}: {' '.join(str(error).split())}"


def _spelling(name: str) -> str:
    return re.sub(r"[-_.]+", "_", name).lower()
