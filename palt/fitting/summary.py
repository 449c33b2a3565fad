"""A fit's summary: its facts, its tables, and the remarks under them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from palt.engine.histories.steps import NEVER, Steps
from palt.errors import abridged
from palt.fitting.fit import Fit
from palt.fitting.modes import change_of_lead, failures_by_mode, joint_labels
from palt.fitting.observed_test import ObservedTest
from palt.fitting.prediction import conf_int
from palt.inference.intervals import IN_PLACE_OF_CALIBRATED, METHODS, IntervalOptions
from palt.summary import Summary, cell

_MOST_GROUPS_SHOWN = 30
_FEW_FAILURES = 100  # with more, an ordinary 95% bound on B10 is within about two points of its claim


def fit_summary(
    fit: Fit,
    options: IntervalOptions,
    time_name: str | None = None,
    names: Sequence[str] | None = None,
    title: str | None = None,
) -> Summary:
    """The fit in words and tables. The last three arguments replace its own labels."""
    table = parameter_table(fit, options)
    if names is not None:
        table.index = pd.Index(list(names))
    facts = fit_facts(fit, time_name)
    facts["Intervals"] = f"{100 * (1 - options.alpha):g}%, {method_in_words(options.method, table)}"
    sections = {"Parameters": table} | failure_counts(fit.test)
    if fit.limit is not None and not fit.test.modes:
        sections[f"The {fit.limit.test.distribution.name} limit"] = parameter_table(fit.limit, options)
    notes = remarks(fit) + optimism(fit, options.method)
    return Summary(title or f"{fit.test.model_class.__name__} results", facts, sections, notes)


def fit_facts(fit: Fit, time_name: str | None = None) -> dict[str, Any]:
    """What was fitted, and how well."""
    facts = {
        "Status": fit.status,
        **model_facts(fit.test, time_name),
        "Log-likelihood": f"{fit.llf:.6f}" + (" (supremum)" if fit.status == "boundary" else ""),
        "AIC, BIC": f"{fit.aic:.2f}, {fit.bic:.2f}",
        "Covariance": None if fit.sandwich is None else fit.sandwich.describe(fit.test.rows.count),
    }
    return {label: value for label, value in facts.items() if value is not None}


def model_facts(test: ObservedTest, time_name: str | None = None) -> dict[str, Any]:
    """The model and its data."""
    relation = test.design.relation
    facts = {
        "Time": time_name or test.time_name,
        "Distribution": test.distribution.name,
        "Stress model": f"{relation.description}, acting on {test.acts_on}" if relation.names else None,
        "Use condition": _assignments(use) if isinstance(use := test.design.keywords.get("use"), dict) else use,
        "Held fixed": _assignments(test.fixed) or None,
        "Censoring": test.censoring,
        "Units": f"{test.nobs} ({test.failures} failures, {test.nobs - test.failures} censored)",
    }
    return {label: value for label, value in facts.items() if value is not None}


def failure_counts(test: ObservedTest) -> dict[str, pd.DataFrame]:
    """The tables of failures by step or group, and by mode, under their captions; but none of very many rows."""
    tables, is_short = {}, len(test.design.labels()) <= _MOST_GROUPS_SHOWN
    if test.design.relation.names and is_short:
        tables[f"Failures by {test.design.parts}"] = _parts(test)
    if test.modes:
        by_mode = failures_by_mode(test)
        tables["Failures by mode"] = by_mode if is_short else by_mode.sum().to_frame("all").T
    return tables


def optimism(fit: Fit, method: str) -> list[str]:
    """A remark, if limits by `method` hold less often than they claim in a test of this size."""
    if not fit.converged or fit.test.failures >= _FEW_FAILURES or method == "calibrated":
        return []
    remedy = "; prefer method='calibrated'" * (fit.sandwich is None)
    return [
        f"With only {fit.test.failures} failure(s), these limits hold less often than they claim, above all a lower "
        f"bound on life{remedy}."
    ]


def method_in_words(method: str, limits: pd.DataFrame) -> str:
    """How a table of `limits` that was asked for by `method` was found."""
    how = limits.attrs.get("method", method)
    if how != method:
        return IN_PLACE_OF_CALIBRATED[how]
    times = f" {limits.attrs['resamples']:,} times" if limits.attrs else ""
    return f"{method} ({METHODS[method]}{times})"


def remarks(fit: Fit) -> list[str]:
    """What a reader must know of a fit, whichever intervals are shown."""
    notes = [fit.message] if fit.message else fit.doubts
    notes += model_remarks(fit.test)
    if fit.sandwich is not None:
        notes.append(f"Standard errors and Wald intervals are {fit.sandwich.describe(fit.test.rows.count)}.")
    if fit.converged and (rising := fit.test.design.rising_stresses(fit.test.structure, fit.theta)):
        notes.append(
            f"Life grows with stress in this fit ({', '.join(rising)}). A higher stress usually shortens life: "
            "check the stress values and their units."
        )
    return notes + change_of_lead(fit)


def model_remarks(test: ObservedTest) -> list[str]:
    """What a reader must know of the model and its data, in a fit and a posterior alike."""
    notes = []
    if dropped := test.dropped:
        notes.append(f"{len(dropped)} row(s) with missing values were dropped: {abridged(dropped)}.")
    if test.design.relation.names and any(block.relative_to is not None for block in test.structure.coordinates.shapes):
        where = "the use condition" if test.design.use is not None else "the first stress level"
        notes.append(f"The threshold is that at {where}. Stress scales it with the rest of life.")
    return notes + joint_labels(test)


def parameter_table(fit: Fit, options: IntervalOptions) -> pd.DataFrame:
    """The estimates, with their standard errors and limits."""
    limits, errors = conf_int(fit, options), np.sqrt(fit.covariance.diagonal())
    table = pd.DataFrame({"estimate": fit.values, "std err": errors, "lower": limits[0], "upper": limits[1]})
    table.attrs = limits.attrs
    return table


def _assignments(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} = {cell(value)}" for name, value in values.items())


def _parts(test: ObservedTest) -> pd.DataFrame:
    """The counts, with each step's times and stresses."""
    counts, history, design = test.counts(), test.history, test.design
    if not isinstance(history, Steps):
        return counts
    edges = np.concatenate(([0.0], np.where(history.tau[0] < NEVER, history.tau[0], np.inf), [np.inf]))
    columns = {"from": edges[:-1], "to": edges[1:], **({} if design.relation.is_partial else design.stresses)}
    return pd.concat([pd.DataFrame(columns, index=counts.index), counts], axis=1)
