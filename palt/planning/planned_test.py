"""A planned test: its settings, what to expect of it, and simulating it."""

from __future__ import annotations

import copy
import functools
import inspect
import itertools
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from palt import checks
from palt.censoring import Complete
from palt.designs.base import Design, whole_units
from palt.designs.censoring import read_censoring, scaled_censoring
from palt.designs.richer import by_mode, form_keywords, read_families, read_form
from palt.designs.varying import VaryingDesign
from palt.distributions.competing import Competing
from palt.engine.assembly import assemble
from palt.engine.expected.duration import expected_duration
from palt.engine.expected.information import Expectation, expectation
from palt.engine.experiment import Censoring, Experiment
from palt.engine.form import parameters_of
from palt.engine.sample import Sample
from palt.errors import InputError, NotEstimableError
from palt.labels import mode_name
from palt.parameters import Array, Duration, check_values
from palt.planning.precision import PlanPrecision, Truth
from palt.planning.search_record import SearchRecord, holding_n

MOST_UNITS = 1_000_000


class PlannedTest:
    """What a `palt.Plan` holds, and what searches and studies work on. It is never changed.

    Attributes
    ----------
    params, fixed
        The planning values of the parameters that will be estimated, and those that are taken as known.
    theta
        (1, P): the same, in the coordinates of `structure`.
    record
        The search that chose this test, if one did.
    ahead
        The experiment that simulates what may happen from now on.
    now, failures_so_far, changes_made
        How far the test has got; the failures are by group. Only a `RunningTest` has begun.
    """

    now, changes_made = 0.0, 0
    failures_so_far: tuple[int, ...] = ()

    def __init__(
        self,
        model_class: Any,
        *,
        params: Any,
        n: int | None = None,
        censoring: Any = None,
        distribution: Any = "weibull",
        fixed: Any = None,
        acts_on: str = "time",
        modes: Any = None,
        shared: Any = None,
        shape_varies: Any = False,
        unit: str | None = None,
        **design_keywords: Any,
    ) -> None:
        self.model_class, self.record = model_class, SearchRecord()
        self.unit = checks.unit(unit)
        if modes is None and isinstance(distribution, Competing):
            modes = list(distribution.families)
        self.modes = None if modes is None else list(map(mode_name, checks.listed(modes)))
        if "stress_model" in design_keywords:
            design_keywords["stress_model"] = by_mode(design_keywords["stress_model"], self.modes)
        self.design = design = _build_design(model_class, design_keywords)
        self.distribution = family = read_families(distribution, self.modes)
        self.form = form = read_form(family, design.relation, shared, shape_varies)
        self.acts_on = checks.choice("acts_on", acts_on, ("time", "hazard"))
        structure = assemble(
            family, design.relation, design.history, use=design.use, acts_on=acts_on, fixed=fixed, form=form
        )
        parameters = parameters_of(family, design.relation, form)
        if design.use is None and any(isinstance(parameter, Duration) for parameter in parameters):
            raise InputError("A plan's threshold is the one at the use condition; give one constant condition as use.")
        self.fixed = check_values("fixed", fixed, parameters)
        given = check_values("params", params, parameters)
        self.params = _planning_values(given, self.fixed, structure.coordinates.names)
        self.censoring = read_censoring(Complete() if censoring is None else censoring, design.group_labels())
        self.units = _units(design, n, self.censoring)
        self.n, values = sum(self.units), np.array(list(self.params.values()))
        if isinstance(design, VaryingDesign):  # how far up its ramps a test gets depends on the planning values
            structure = design.centred(structure, values, self.censoring)
        if design.change_after is not None and design.change_after[-1] >= self.n:
            raise InputError(f"change_after waits for {design.change_after[-1]} failures of {self.n} units; lower it.")
        self.structure, self.theta = structure, structure.coordinates.theta(values[None])
        self.experiment = Experiment(structure, self.units, self.censoring, design.change_after)
        self.ahead = self.experiment

    def settings(self) -> dict[str, Any]:
        """The keywords that make this test again."""
        design = {
            name: dict(value) if isinstance(value, dict) else value for name, value in self.design.keywords.items()
        }
        return {
            "params": dict(self.params),
            "n": self.n,
            "censoring": self.censoring,
            "distribution": self.distribution,
            "fixed": dict(self.fixed),
            "acts_on": self.acts_on,
            **design,
            **({} if self.modes is None else {"modes": list(self.modes)}),
            **form_keywords(self.form),
            **({"unit": self.unit} if self.unit else {}),
        }

    def setting(self, name: str) -> Any:
        """One of the `settings`. An allocation that was left open is the one that resulted."""
        value = self.settings()[name]
        if name != "allocation" or value is not None:
            return value
        shares = tuple(units / self.n for units in self.units)
        return shares[1] if self.design.relation.is_partial else shares

    def remembering(self, record: SearchRecord) -> PlannedTest:
        """The same test with another record."""
        twin = copy.copy(self)
        twin.record = record
        return twin

    def replace(self, **changes: Any) -> PlannedTest:
        """A test with some settings changed. It keeps the criterion, and nothing else of the record."""
        if changes.keys() == {"unit"}:  # only a label, so an optimum stays one
            twin = self.remembering(self.record)
            twin.unit = checks.unit(changes["unit"])
            return twin
        settings = merged_settings(self.settings(), changes)
        if "n" not in changes and changes.get("censoring") is not None:
            # The labels are those of the new design, if the groups change too.
            own = {name: settings[name] for name in self.design.keywords if name != "allocation"}
            moved = changes.keys() & {"levels", "profiles"}
            labels = (_build_design(self.model_class, own) if moved else self.design).group_labels()
            implied = _implied_units(read_censoring(changes["censoring"], labels), len(self.units))
            if implied and sum(implied) != self.n:
                settings["n"] = None
            if implied and implied != self.units and "allocation" in settings.keys() - changes.keys():
                settings["allocation"] = None
        return PlannedTest(self.model_class, **settings).remembering(self.record.after_change())

    def scaled(self, n: int) -> PlannedTest:
        """The same test for `n` units: a scheme's failures and removals, and `change_after`, keep their shares."""
        n = checks.whole("n", n)
        new = _units(self.design, n, self.censoring)
        changes: dict[str, Any] = {"n": n, "censoring": scaled_censoring(self.censoring, self.units, new)}
        if self.design.change_after is not None:
            counts = (k * n // self.n for k in self.design.change_after)
            changes["change_after"] = list(itertools.accumulate(counts, lambda a, b: max(a + 1, b), initial=0))[1:]
        return self.replace(**changes).remembering(self.record.after_change(holding_n(self.record.search)))

    def need_start(self, what: str) -> None:
        """Refuse a test that has begun."""

    def expect(self, experiment: Experiment, theta: Array) -> Expectation:
        """The information and failures to expect, if the test goes on as `experiment`."""
        return expectation(experiment, theta)

    def duration(self, experiment: Experiment, theta: Array) -> float:
        """Likewise its length."""
        return expected_duration(experiment, theta)

    @functools.cached_property
    def expectation(self) -> Expectation:
        """The expected information and failures."""
        return self.expect(self.experiment, self.theta)

    @functools.cached_property
    def precision(self) -> PlanPrecision:
        """What criteria judge."""
        truth = Truth(self.structure, self.design, self.theta)
        return truth.precisions(self.expectation.information.sum(axis=0, keepdims=True))[0]

    def need_covariance(self) -> None:
        """Refuse a test that cannot determine every parameter."""
        if self.precision.is_singular:
            raise NotEstimableError(
                "This plan cannot determine every parameter: its information is singular. It needs failures at more "
                "stress levels; see expected_failures(), and move the change times or the allocation."
            )

    def expected_duration(self) -> float:
        """The expected length of the test."""
        return self.duration(self.experiment, self.theta)

    def evaluate(self, criterion: Any = None) -> float:
        """The value of a criterion, by default the record's."""
        with np.errstate(all="ignore"):
            return self.precision.score(self.record.criterion_for(criterion))

    def model_keywords(self, columns: Collection[str], changes: Mapping[str, Any]) -> dict[str, Any]:
        """The keywords of the model of a simulated table with these `columns`, after the user's `changes`."""
        keywords: dict[str, Any] = {name: name for name in ("event", "count", "upper") if name in columns}
        keywords |= form_keywords(self.form) | ({} if self.modes is None else {"mode": "mode"})
        keywords |= {"distribution": self.distribution, "fixed": self.fixed, "acts_on": self.acts_on}
        keywords |= self.design.model_keywords(self.censoring, self.units)
        if not keywords.keys() & {"event", "upper"}:  # the failures alone
            keywords["n"] = self.n if len(self.units) == 1 else dict(zip(self.design.labels(), self.units, strict=True))
        if read_families(changes.get("distribution", self.distribution), self.modes) != self.distribution:
            own = self.structure.coordinates.shape_names
            keywords["fixed"] = {name: value for name, value in self.fixed.items() if name not in own}
        return keywords | dict(changes)

    def table(self, sample: Sample) -> pd.DataFrame:
        """The first sample of a batch, in time order, with units that leave together on one row."""
        time, failed, total = sample.time[0], sample.failed[0], sample.total[0]
        group = sample.owners
        start = time if sample.lower is None else sample.lower[0]
        counts = np.append(failed, total - failed)
        mode = np.zeros(len(time)) if sample.modes is None else sample.modes[0].argmax(axis=0)
        keys = [
            np.tile(time, 2),
            np.repeat([0, 1], len(time)),
            np.tile(group, 2),
            np.append(start, time),
            np.append(mode, 0 * mode),
        ]
        (end, survived, group, start, mode), row = np.unique(np.array(keys)[:, counts > 0], axis=1, return_inverse=True)
        columns = {"time": start}
        if sample.lower is not None:
            columns["upper"] = np.where(survived, np.inf, end)
        columns |= {
            "event": 1 - survived.astype(int),
            "count": np.bincount(row.ravel(), counts[counts > 0]).astype(int),
        }
        if self.modes is not None:
            columns["mode"] = np.where(survived, None, np.array(self.modes, dtype=object)[mode.astype(int)])
        stresses = self.design.columns(group.astype(int))
        if clash := stresses.keys() & {"upper", *columns}:
            raise InputError(f"A stress is called {clash.pop()!r}, like a column of the simulated table; rename it.")
        return pd.DataFrame(columns | stresses)


def merged_settings(settings: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A plan's settings after `changes`, without what those supersede."""
    merged = {**settings, **changes}
    for one, other in (("tau", "change_after"), ("change_after", "tau")):
        if changes.get(one) is not None and other not in changes and other in settings:
            merged[other] = None
    now_fixed = dict(merged["fixed"]) if hasattr(merged["fixed"], "keys") else {}
    known = {name: value for name, value in (settings["fixed"] | settings["params"]).items() if name not in now_fixed}
    given = changes.get("params", {})
    if hasattr(given, "keys") and not ("params" in changes and changes.keys() & {"distribution", "stress_model"}):
        renamed = not set(given.keys()) <= settings["fixed"].keys() | settings["params"].keys()
        merged["params"] = dict(given) if renamed and "levels" in changes else known | dict(given)
    return merged


def design_arguments(model_class: Any) -> Mapping[str, inspect.Parameter]:
    """The design keywords that a model's plans take."""
    return inspect.signature(model_class._design_type).parameters


def _build_design(model_class: Any, keywords: dict[str, Any]) -> Design:
    accepted = design_arguments(model_class)
    common = ("params", "n", "censoring", "distribution", "fixed", "acts_on", "modes", "shared", "shape_varies", "unit")
    for name in keywords.keys() - accepted.keys():
        raise TypeError(
            f"{model_class.__name__}.plan() got an unexpected keyword argument {name!r}; "
            f"it takes {', '.join((*common, *accepted))}."
        )
    for name, parameter in accepted.items():
        if parameter.default is parameter.empty and name not in keywords:
            raise TypeError(f"{model_class.__name__}.plan() needs the keyword argument {name!r}.")
    return model_class._design_type(**keywords)


def _planning_values(given: dict[str, float], held: dict[str, float], names: tuple[str, ...]) -> dict[str, float]:
    if missing := [name for name in names if name not in given]:
        raise InputError(f"params has no value for {missing[0]!r}; give a planning value for each of {list(names)}.")
    for name in held.keys() & given.keys():
        if held[name] != given[name]:
            raise InputError(f"{name!r} is {given[name]:g} in params but {held[name]:g} in fixed; give it once.")
    return {name: given[name] for name in names}


def _units(design: Design, n: Any, censoring: Censoring) -> tuple[int, ...]:
    """The units in each group, from `n` and the allocation, or from schemes that imply them."""
    groups = design.history.groups
    known = _implied_units(censoring, groups)
    if n is None and not known:
        raise InputError("The plan has no size; give n, the number of units.")
    n = sum(known) if n is None else checks.whole("n", n)
    if n > MOST_UNITS:
        raise InputError(f"n is {n:,}, and a plan takes {MOST_UNITS:,} units at most; plan for fewer, and scale up.")
    return whole_units(design.shares() or known or [1.0] * groups, n)


def _implied_units(censoring: Censoring, groups: int) -> tuple[int, ...]:
    """Each group's units if every group has a scheme that implies them, and otherwise nothing."""
    implied = [scheme.units() for scheme in (censoring if isinstance(censoring, tuple) else [censoring])]
    known = tuple(units for units in implied if units is not None)
    return known if len(known) == len(implied) == groups else ()
