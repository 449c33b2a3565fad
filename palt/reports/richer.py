"""What the terminal, the JSON and the report add for failure modes, further life and forecasts."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from palt.designs.richer import read_form
from palt.distributions.wrapped import Wrapped
from palt.errors import InputError, NotEstimableError, collecting
from palt.fitting import prediction
from palt.fitting.fit import Fit
from palt.fitting.forecast import forecast
from palt.fitting.modes import mode_shares, modes_without, need_modes
from palt.fitting.observed_test import ObservedTest
from palt.fitting.posterior import answers as posterior
from palt.fitting.posterior.belief import Belief
from palt.inference.intervals import METHODS, IntervalOptions
from palt.phrases import b_life, glossed, with_unit
from palt.plots import fit_data
from palt.plots.draw import labels
from palt.registry import lookup
from palt.reports.answers import Answers
from palt.reports.effort import Effort
from palt.reports.levels import USUAL_QUANTILES
from palt.reports.page import Questions

_CLEARLY = 8.0  # in AIC. Four models are tried, and chance alone gives a mixture about 4
_MOST_ROWS = 5_000  # on which richer models are tried unasked
_LEAST_FAILURES = 10  # fewer can show nothing of the kind
_SUGGESTIONS = {
    "defective:{0}": "only some of the units can fail",
    "threshold:{0}": "nothing fails before some time",
    "mixture:{0}:{0}": "there are two kinds of unit, or of failure",
}


class Extra(NamedTuple):
    """A table, with its key in the JSON, its caption, and how its limits were found."""

    key: str
    caption: str
    table: pd.DataFrame
    how: str


@functools.lru_cache(maxsize=1)  # the terminal, the JSON and the report ask in turn
def extras(answers: Answers) -> list[Extra]:
    """The tables that apply."""
    asked, found = answers.asked, []
    if answers.fit.test.modes or asked.without:
        found += _by_mode(answers)
    options = answers.effort.for_answers(asked.side).options
    if asked.given is not None and answers.has_bounds:
        table = functools.partial(
            prediction.table, answers.fit, stress=asked.stress, options=options, given=asked.given
        )
        found += _further(asked, labels.confidence(asked.alpha, asked.side), options.method, table)
    if asked.horizons:
        found.append(_to_come(asked, forecast(answers.fit, asked.horizons, options), options.method))
    return found


def in_words(extra: Extra) -> str:
    """How a table's limits were found."""
    return f"Limits: {METHODS.get(extra.how, extra.how)}."


def _first_life(test: ObservedTest, asked: Questions) -> tuple[Any, float, dict[str, list[str]]]:
    """The first condition and share that were asked for; and the modes in each row of a table by mode."""
    parts, stress = {f"{mode} alone": [mode] for mode in need_modes(test).modes}, asked.stress
    if asked.without:
        parts[f"without {' and '.join(asked.without)}"] = modes_without(test, asked.without)
    if stress is not None and (columns := test.design.conditions(stress))[0].groups > 1:
        stress = pd.DataFrame(columns[1]).iloc[:1]
    return fit_data.reference_condition(test, stress), (asked.quantiles or USUAL_QUANTILES)[0], parts


def _by_mode_caption(test: ObservedTest, asked: Questions, where: Any, p: float) -> str:
    at = f" {labels.at(where.label)}" if test.design.relation.names else ""
    return f"{glossed(f'{b_life(p)} life', asked.unit)} by failure mode{at}"


def _by_mode(answers: Answers) -> list[Extra]:
    """The first life that was asked for, at the first condition, for each mode alone and without some."""
    fit, asked = answers.fit, answers.asked
    where, p, parts = _first_life(fit.test, asked)
    rows, how = {}, set()
    for name, kept in parts.items():
        own, rows[name] = fit.of_modes(kept), pd.Series(np.nan, ["estimate", "lower", "upper"])
        if np.isfinite(own.supremum) and not (fit.limit is not None and own.test is fit.test):  # else it is absent
            options = Effort(own, asked).for_extras(len(parts), asked.side).options
            table = prediction.table(own, "quantile", p, where.stress, options)
            rows[name] = table.iloc[0].drop("se")
            how.add(options.method)
    table = pd.DataFrame(rows).T.rename_axis("modes")
    life = prediction.table(fit, "quantile", p, where.stress, IntervalOptions()) if answers.has_bounds else None
    if life is not None and 0 < (time := life["estimate"].iloc[0]) < np.inf:
        shares = mode_shares(fit.test, fit.theta, time, where.stress).iloc[0].add_suffix(" alone")
        table[f"share of failures by {b_life(p)}"] = shares.round(4)
    caption = f"{_by_mode_caption(fit.test, asked, where, p)}, with its {labels.confidence(asked.alpha, asked.side)}"
    return [Extra("modes", caption, table, max(how, default="profile"))]


def _further(asked: Questions, limits: str, how: str, table: Callable[[str, Any], pd.DataFrame]) -> list[Extra]:
    """What was asked of a unit's further life. `table` gives a kind of prediction for some arguments."""
    found, age = [], with_unit(labels.figure(asked.given or 0.0, 10), asked.unit)
    for key, kind, caption, arguments in (
        ("quantiles_given", "quantile", "Further time to a chance p of failure", asked.quantiles),
        ("reliability_given", "reliability", "Reliability over a further time", asked.times),
        ("mean_life_given", "mean", "Mean further life", asked.mean),
    ):
        if arguments:
            own, caption = table(kind, arguments), f"{caption} of a unit aged {age}, with its {limits}"
            found.append(Extra(key, caption, own, own.attrs.get("method", how)))
    return found


def _to_come(asked: Questions, table: pd.DataFrame, how: str) -> Extra:
    caption = f"Failures to come among the survivors, with a {labels.share(1 - asked.alpha)} prediction interval"
    return Extra("forecast", caption, table.astype({"lower": "Int64", "upper": "Int64"}), how)


def posterior_extras(belief: Belief, asked: Questions) -> list[Extra]:
    """`extras`, from a posterior."""
    found, test, limits = [], belief.test, labels.credibility(asked.alpha, asked.side)
    table = functools.partial(posterior.table, alpha=asked.alpha, side=asked.side)
    if test.modes or asked.without:
        where, p, parts = _first_life(test, asked)
        rows = {name: table(belief.of_modes(kept), "quantile", p, where.stress).iloc[0] for name, kept in parts.items()}
        caption = f"{_by_mode_caption(test, asked, where, p)}, with its {limits}"
        found.append(Extra("modes", caption, pd.DataFrame(rows).T.rename_axis("modes").drop(columns="se"), "posterior"))
    if asked.given is not None:
        found += _further(
            asked, limits, "posterior", functools.partial(table, belief, stress=asked.stress, given=asked.given)
        )
    if asked.horizons:
        found.append(_to_come(asked, posterior.forecast(belief, asked.horizons, asked.alpha, asked.side), "posterior"))
    return found


def suggestions(fit: Fit) -> list[str]:
    """A warning if a richer model fits clearly better than this plain one."""
    test, family = fit.test, fit.test.distribution
    is_plain = not (test.modes or test.form.varying or isinstance(family, Wrapped) or test.fixed)
    if not (is_plain and family.log_concave and np.isfinite(fit.supremum)):
        return []
    if len(test.rows.time) > _MOST_ROWS or test.failures < _LEAST_FAILURES:
        return []
    gains = {}
    for advice, build in _candidates(test):
        with contextlib.suppress(InputError, NotEstimableError), collecting():
            if (richer := Fit.of(build())).converged:
                gains[advice] = fit.aic - richer.aic
    if max(gains.values(), default=0.0) <= _CLEARLY:
        return []
    # The candidates come simplest first, and a mixture can mimic the others.
    best = next(advice for advice, gain in gains.items() if gain > max(_CLEARLY, max(gains.values()) - _CLEARLY / 2))
    return [f"A richer model fits these data clearly better: its AIC is lower by {gains[best]:.0f}. {best}"]


def _candidates(test: ObservedTest) -> list[tuple[str, Callable[[], ObservedTest]]]:
    def wrapped(name: str) -> ObservedTest:
        return replace(test, distribution=lookup.distribution(name))

    def varying() -> ObservedTest:
        return replace(test, form=read_form(test.distribution, test.design.relation, None, True))

    names = {name.format(test.distribution.name): why for name, why in _SUGGESTIONS.items()}
    found = [
        (f"It seems that {why}: try distribution={name!r}.", functools.partial(wrapped, name))
        for name, why in names.items()
    ]
    return [("The shape seems to change with stress: try shape_varies=True.", varying), *found]
