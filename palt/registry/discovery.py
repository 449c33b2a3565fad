"""Finding plugins, and keeping one plugin's faults from the rest."""

from __future__ import annotations

import inspect
import os
import threading
from importlib import metadata
from typing import Any, NamedTuple

import pluggy

from palt.censoring import CensoringScheme
from palt.criteria import OptimalityCriterion
from palt.distributions import LifetimeDistribution
from palt.errors import InputError, PluginWarning, unknown_name, warn
from palt.registry import built_in, hooks
from palt.stress import StressModel

DISABLE = "PALT_DISABLE_PLUGINS"
RUN_TIME = "palt.register"


class Kind(NamedTuple):
    """One of the four abstractions."""

    label: str
    base: type
    hook: str


DISTRIBUTION = Kind("distribution", LifetimeDistribution, "palt_distributions")
STRESS_MODEL = Kind("stress model", StressModel, "palt_stress_models")
SCHEME = Kind("censoring scheme", CensoringScheme, "palt_censoring_schemes")
CRITERION = Kind("criterion", OptimalityCriterion, "palt_optimality_criteria")
KINDS = (DISTRIBUTION, STRESS_MODEL, SCHEME, CRITERION)


class Member(NamedTuple):
    """A registered class, and the plugin that it came from."""

    cls: type
    source: str


class Registry:
    """Classes by kind and name. Outside plugins are imported only when a name is not already known."""

    def __init__(self) -> None:
        self._members: dict[Kind, dict[str, Member]] = {kind: {} for kind in KINDS}
        self._discovered = False
        self._lock = threading.RLock()
        self.problems: list[tuple[str, str]] = []
        self.add_plugin(built_in, "palt")

    def find(self, kind: Kind, name: str) -> type:
        """The class registered as `name`."""
        if name not in self._members[kind] and name not in self.members(kind):
            error = unknown_name(kind.label, name, self._members[kind])
            failed = ", ".join(dict.fromkeys(source for source, _ in self.problems))
            raise InputError(f"{error} These plugins did not load whole: {failed}.") if failed else error
        return self._members[kind][name].cls

    def members(self, kind: Kind) -> dict[str, Member]:
        """Every member of a kind, those of outside plugins included."""
        with self._lock:
            if not self._discovered:
                self._discovered = True
                self._discover()
        return dict(self._members[kind])

    def add(self, kind: Kind, cls: Any, source: str) -> None:
        """Register one class. At run time a class may replace an earlier run-time one, as when a cell is rerun."""
        if not (inspect.isclass(cls) and issubclass(cls, kind.base)):
            raise InputError(f"{cls!r} is not a subclass of palt.{kind.base.__name__}; give the class itself.")
        name = getattr(cls, "name", None)
        if not isinstance(name, str) or not name or ":" in name:
            raise InputError(f"{cls.__name__} has no usable name; set its name to a string without a colon.")
        if inspect.isabstract(cls):
            raise InputError(f"{cls.__name__} is incomplete; define {', '.join(sorted(cls.__abstractmethods__))}.")
        holder = self._members[kind].get(name)
        if holder is not None and holder.cls is cls:
            return
        if holder is not None and not holder.source == source == RUN_TIME:
            raise InputError(f"The {kind.label} name {name!r} is already taken by {holder.source}; choose another.")
        self._members[kind][name] = Member(cls, source)

    def add_plugin(self, plugin: object, source: str) -> None:
        """Register what a plugin's hooks return, and report whatever is wrong with it."""
        # A manager of its own: in a shared one, a hook that raises would hide every other plugin's answer.
        manager = pluggy.PluginManager("palt")
        manager.add_hookspecs(hooks)
        manager.register(plugin)
        known = [kind.hook for kind in KINDS]
        offered = [caller.name for caller in manager.get_hookcallers(plugin) or ()]
        for name in offered:
            if name not in known:
                self._report(source, str(unknown_name("hook", name, known)))
        for name in known:
            if name not in offered and hasattr(plugin, name):
                self._report(source, f"{name} is not marked; put @palt.hookimpl above it.")
        if not offered and not any(hasattr(plugin, name) for name in known):
            self._report(source, f"It has no hooks; mark one of {', '.join(known)} with @palt.hookimpl.")
        for kind in KINDS:
            try:
                classes = [cls for answer in getattr(manager.hook, kind.hook)() for cls in answer]
            except Exception as error:
                self._report(source, f"{kind.hook} must return a list of classes, but gave {_describe(error)}")
                continue
            for cls in classes:
                try:
                    self.add(kind, cls, source)
                except InputError as error:
                    self._report(source, str(error))

    def _discover(self) -> None:
        if os.environ.get(DISABLE, "").lower() not in ("", "0", "false", "no"):
            return
        for entry in sorted(metadata.entry_points(group="palt"), key=lambda entry: (entry.name, entry.value)):
            source = f"{entry.name} ({entry.value})"
            try:
                self.add_plugin(entry.load(), source)
            except PluginWarning:  # the user has made warnings errors
                raise
            except (Exception, SystemExit) as error:
                self._report(source, f"Loading it raised {_describe(error)}")

    def _report(self, source: str, problem: str) -> None:
        self.problems.append((source, problem))
        warn(f"Plugin {source}: {problem}", PluginWarning)


def _describe(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}"


registry = Registry()
