"""The registry: members by kind and name, with one plugin's faults kept from the rest."""

from __future__ import annotations

import contextlib
import inspect
import os
import sys
import threading
from typing import Any, NamedTuple

from palt.censoring import CensoringScheme
from palt.criteria import OptimalityCriterion
from palt.distributions import LifetimeDistribution, scipy_family
from palt.errors import InputError, PluginWarning, unknown_name, warn
from palt.registry import built_in, loading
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
        self._waiting: list[loading.Entry] | None = None
        self._discovering = False
        self._lock = threading.RLock()
        self._warned = 0
        self.problems: list[tuple[str, str]] = []
        self.add_plugin(built_in, "palt")

    def find(self, kind: Kind, name: str) -> type:
        """The class registered as `name`."""
        if kind is DISTRIBUTION and name.startswith(scipy_family.PREFIX):
            return type(scipy_family.from_scipy(name.removeprefix(scipy_family.PREFIX)))
        if name not in self._members[kind] and name not in self.members(kind):
            notes = [str(unknown_name(kind.label, name, self._members[kind]))]
            if self.problems:
                failed = ", ".join(dict.fromkeys(source for source, _ in self.problems))
                notes.append(f"These plugins did not load whole: {failed}; `palt plugins` says why.")
            if _is_disabled():
                notes.append(f"Outside plugins are turned off by {DISABLE}.")
            raise InputError(" ".join(notes))
        return self._members[kind][name].cls

    def members(self, kind: Kind) -> dict[str, Member]:
        """Every member of a kind, those of outside plugins included."""
        with self._lock:
            if not self._discovering and not _is_disabled():  # a plugin may look up a name while it is imported
                self._discovering = True
                try:
                    self._discover()
                finally:
                    self._discovering = False
                self._warn()
            return dict(self._members[kind])

    def add(self, kind: Kind, cls: Any, source: str) -> None:
        """Register one class. At run time a class may replace an earlier run-time one, as when a cell is rerun."""
        if isinstance(cls, scipy_family.ScipyFamily):
            cls = type(cls)
        if faults := declaration_faults(kind, cls):
            raise InputError(" ".join(faults))
        with self._lock:
            holder = self._members[kind].get(cls.name)
            if holder is not None and holder.cls is cls:
                return
            if holder is not None and not holder.source == source == RUN_TIME:
                raise InputError(
                    f"The {kind.label} name {cls.name!r} is already taken by {holder.source}; choose another."
                )
            self._members[kind][cls.name] = Member(cls, source)

    def add_plugin(self, plugin: object, source: str) -> None:
        """Register what a plugin's hooks return, and record whatever is wrong with it."""
        answers, problems = loading.ask(plugin)
        for kind in KINDS:
            for cls in answers.get(kind.hook, ()):
                try:
                    self.add(kind, cls, source)
                except InputError as error:
                    problems.append(str(error))
        self.problems += [(source, problem) for problem in problems]

    def _discover(self) -> None:
        if self._waiting is None:
            self._waiting, unreadable = loading.installed()
            self.problems += unreadable
        for entry in list(self._waiting):
            if entry.is_being_imported():  # its hooks may be further down the file: ask it next time
                continue
            try:
                with contextlib.redirect_stdout(sys.stderr):  # standard output may be another program's JSON
                    self.add_plugin(entry.point.load(), entry.source)
            except (Exception, SystemExit) as error:
                self.problems.append((entry.source, f"Loading it raised {loading.describe(error)}"))
            self._waiting.remove(entry)

    def _warn(self) -> None:
        """Warn only once everything has loaded: if warnings are errors, the sound plugins must still be there."""
        fresh, self._warned = self.problems[self._warned :], len(self.problems)
        for source, problem in fresh:
            warn(f"Plugin {source}: {problem}", PluginWarning)


def declaration_faults(kind: Kind, cls: Any) -> list[str]:
    """What keeps a class from being registered, as far as can be seen without running it."""
    if not (inspect.isclass(cls) and issubclass(cls, kind.base)):
        remedy = "give the class, not an instance" if isinstance(cls, kind.base) else "derive it from that class"
        return [f"{cls!r} is not a subclass of palt.{kind.base.__name__}; {remedy}."]
    faults = []
    name = getattr(cls, "name", None)
    if not isinstance(name, str) or not name.strip() or ":" in name:
        faults.append(f"{cls.__name__} has no usable name; set its name to a string without a colon.")
    if missing := getattr(cls, "__abstractmethods__", ()):
        faults.append(f"{cls.__name__} is incomplete; define {', '.join(sorted(missing))}.")
    return faults + (shape_faults(cls) if kind is DISTRIBUTION else [])


def shape_faults(family: Any) -> list[str]:
    """What is wrong with the shapes that a distribution, or its class, declares."""
    title = family.__name__ if inspect.isclass(family) else type(family).__name__
    for attribute in ("shapes", "real_shapes"):
        names = getattr(family, attribute)
        if isinstance(names, property):
            return []
        if not isinstance(names, tuple | list) or not all(isinstance(n, str) and n.isidentifier() for n in names):
            return [f"{title}.{attribute} is {names!r}; give a tuple of identifiers, such as ('power',)."]
    shapes = list(family.shapes)
    faults = [
        f"{title} cannot have a shape {name!r}, since another parameter has that name; rename it."
        for name in dict.fromkeys(shapes)
        if name in ("scale", "acceleration", "Intercept") or shapes.count(name) > 1
    ]
    return faults + [
        f"{title}.real_shapes holds {name!r}, which is not in shapes; list it in both."
        for name in family.real_shapes
        if name not in shapes
    ]


def _is_disabled() -> bool:
    return os.environ.get(DISABLE, "").strip().lower() not in ("", "0", "false", "no", "off")


registry = Registry()
