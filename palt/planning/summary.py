"""A plan's summary: what a test lab needs in order to run it, and what to expect."""

from __future__ import annotations

import contextlib
import math
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri, pdtr, pdtrc

from palt import censoring as schemes
from palt import checks
from palt.engine.histories.steps import Steps
from palt.engine.quantities import LogQuantile
from palt.errors import InputError, abridged
from palt.parameters import Array
from palt.phrases import b_life, glossed, moment, with_unit
from palt.planning.constraints import breaches, in_words
from palt.planning.empty_parts import chance_of_no_failure, empty_part_notes
from palt.planning.planned_test import PlannedTest
from palt.planning.ramps import ramps_of
from palt.planning.rounding import Rounding, rounding
from palt.planning.running.running_test import RunningTest
from palt.planning.words import usual_names
from palt.summary import Summary, cell

_FEW_FAILURES = 20
_MOST_RATES = 4  # of one profile, in a table
_SURPRISING = 0.01  # the chance of so few failures, or of so many, below which the planning values are in doubt


def plan_summary(exact: PlannedTest, quantile: float, alpha: float) -> Summary:
    """What `Plan.summary` returns. Its table of precision has `quantile` and `alpha` in its ``attrs``."""
    rounded, record, unit = rounding(exact), exact.record, exact.unit
    plan = rounded.plan.remembering(record)
    quantile, alpha = checks.probability("quantile", quantile), checks.probability("alpha", alpha)
    design, failures = plan.design, plan.expectation.failures
    facts: dict[str, Any] = {"Distribution": plan.distribution.name}
    if design.relation.names:
        facts["Stress"] = f"{design.relation.description}, acting on {plan.acts_on}"
    if (use := design.keywords.get("use")) is not None:
        facts["Use condition"] = ", ".join(f"{n} {v}" for n, v in use.items()) if isinstance(use, dict) else use
    if plan.fixed:
        facts["Taken as known"] = ", ".join(f"{name} = {value:g}" for name, value in plan.fixed.items())
    facts["Units"] = plan.n
    if isinstance(plan.censoring, tuple):
        facts |= {f"Protocol, group {index}": protocol(own, unit) for index, own in enumerate(plan.censoring, 1)}
    else:
        facts["Protocol"] = protocol(plan.censoring, unit) + ", over all groups" * (plan.experiment.schemes is None)
    facts["Expected failures"] = f"{failures.sum():.1f}"
    facts["Expected duration"] = with_unit(cell(duration := plan.expected_duration()), unit)
    if isinstance(plan, RunningTest):
        seen, running = sum(plan.failures_so_far), plan.past.running.sum()
        facts["So far"] = f"{seen:,} failed and {running:,} on test at {moment(cell(plan.now), unit)}"
        facts["Time to finish"] = with_unit(cell(duration - plan.now), unit)
    facts["Status"] = f"{record.status} for {record.goal}" if record.goal else record.status
    empty = chance_of_no_failure(plan)
    sections = {"Schedule": _schedule(plan, empty)}
    notes = [*_rising_life(plan), *_surprise(plan), *record.remarks, *rounding_notes(rounded), *constraint_notes(plan)]
    notes += empty_part_notes(plan, empty)
    if plan.precision.is_singular:
        notes.append(
            "This plan cannot determine every parameter. It needs failures at more stress levels: move the change "
            "times, the levels or the allocation."
        )
    else:
        sections["Expected precision"] = table = with_usual_names(plan, expected_precision(plan, quantile, alpha))
        table.attrs |= {"quantile": quantile, "alpha": alpha}
        few = f" With only {failures.sum():.2g} failures they may be far out." * bool(failures.sum() < _FEW_FAILURES)
        notes.append(
            f"The limits are the {100 * (1 - alpha):g}% interval that a typical test would give if the planning values "
            f"are right, and ratio is upper / lower. They are large-sample figures.{few}"
            + " check_precision() tries them by simulation."
            * (not plan.now)
        )
    if duration == math.inf:
        notes.append("The test waits for lives that have no mean, so it may run for very long; give it a time to stop.")
    if not plan.expectation.exact:
        notes.append("The information and the expected failures are not exact: they come from seeded simulation.")
    return Summary(f"{plan.model_class.__name__} plan", facts, sections, notes)


def rounding_notes(rounded: Rounding) -> list[str]:
    """What was rounded, and at what cost."""
    if not rounded.moves:
        return []
    plan, cost = rounded.plan, 100 * rounded.cost
    moves = [
        f"{dial.stress or dial.kind} {dial.value:.5g} to {new:.10g}"
        if dial.kind != "time"
        else f"{'time ' * (not plan.unit)}{cell(dial.value)} to {with_unit(cell(new), plan.unit)}"
        for dial, new in rounded.moves.items()
    ]
    price = f"{cost:.2f}% more units" if cost >= 0.01 else "under 0.01% more units"
    return [
        f"The optimum is rounded to values that can be set ({abridged(moves)}). At these planning values, making up "
        f"for that would take {price}."
    ]


def with_usual_names(plan: PlannedTest, table: pd.DataFrame) -> pd.DataFrame:
    """A table of `expected_precision`, with a last column of engineers' names and units if there are any."""
    names = usual_names(plan) | {
        life: glossed("life", plan.unit) for life in table.index[len(plan.params) :] if plan.unit
    }
    meanings = [names.get(name) for name in table.index]
    return table.assign(meaning=[meaning or "" for meaning in meanings]) if any(meanings) else table


def constraint_notes(plan: PlannedTest) -> list[str]:
    """The constraints under which a plan was chosen; or, if it has been changed since, those that it now misses."""
    if (constraints := plan.record.search.get("constraints")) is None:
        return []
    limits, notes = in_words(constraints, plan.design.parts, plan.unit), []
    if plan.record.status != "given":
        where = ", on average over the sets of values" * ("on average" in plan.record.qualifier)
        notes += [f"The plan was chosen to have {limits}{where}."] if limits else []
        notes += [f"Its expected cost is {cost:.6g}."] if (cost := constraints.cost(plan)) else []
        return [" ".join(notes)] if notes else []
    with contextlib.suppress(InputError):  # an edited file may no longer have the parts that the limits are for
        if missed := breaches(constraints, plan):
            notes.append(
                f"Warning: The plan was changed after it was chosen to have {limits}, and that no longer holds: it "
                f"{' and '.join(missed)}."
            )
    return notes


def expected_precision(plan: PlannedTest, quantile: float, alpha: float) -> pd.DataFrame:
    """The parameters and the quantile in use, with their standard errors and log-Wald limits."""
    coordinates, precision, z = plan.structure.coordinates, plan.precision, -ndtri(alpha / 2)
    names, values, is_log = list(coordinates.names), precision.values, coordinates.positive[coordinates.shown]
    spread = np.sqrt(precision.variance(coordinates.to_user[:, coordinates.shown]))
    with np.errstate(all="ignore"):
        se = spread * coordinates.slopes_at(values)
        lower, upper = coordinates.natural(coordinates.unconstrained(plan.theta) + [[-z], [z]] * spread)
        if plan.design.has_use:
            life, gradient, _ = precision.truth.quantity(LogQuantile, quantile, None)
            names.append(f"{b_life(quantile)} life in use")
            error = np.sqrt(precision.variance(gradient))
            own = life, life * error, life * np.exp(-z * error), life * np.exp(z * error), True
            values, se, lower, upper, is_log = map(np.append, (values, se, lower, upper, is_log), own)
        ratio = np.where(is_log, upper / lower, None)  # type: ignore[call-overload]
    columns = {"value": values, "se": se, "lower": lower, "upper": upper, "ratio": ratio}
    return pd.DataFrame(columns, index=names)


def protocol(scheme: Any, unit: str | None) -> str:
    """A built-in scheme as instructions; any other as it prints itself."""
    kind, times = type(scheme), ", ".join(map(cell, scheme.clock_times()))
    stop = moment(times, unit)
    if kind is schemes.Complete:
        return "run until every unit has failed"
    if kind is schemes.TypeI:
        return f"stop at {stop}"
    if kind is schemes.TypeII:
        return f"stop at failure {scheme.failures}"
    if kind in (schemes.TypeIHybrid, schemes.TypeIIHybrid):
        order = "first" if kind is schemes.TypeIHybrid else "last"
        return f"stop at failure {scheme.failures} or at {stop}, whichever comes {order}"
    if kind in (schemes.ProgressiveTypeI, schemes.PeriodicInspection):
        leaving = [
            f"{count if count >= 1 else f'{100 * count:g}% of the survivors'} at {moment(cell(time), unit)}"
            for count, time in zip(scheme.removals or (), scheme.times, strict=False)
            if count
        ]
        look = f"inspect at {stop if unit else f'times {times}'}; " if scheme.inspected else ""
        return f"{look}{_withdraw(leaving)}stop at {moment(cell(scheme.times[-1]), unit)}"
    if kind not in (schemes.ProgressiveTypeII, schemes.AdaptiveProgressive, schemes.ProgressiveHybrid):
        return repr(scheme)
    early = scheme.removals[:-1]
    leaving = [f"{count} at failure {index}" for index, count in enumerate(early, 1) if count]
    if len(leaving) > 2 and len(set(early)) == 1:
        leaving = [f"{early[0]} at each failure"]
    if leaving and kind is schemes.AdaptiveProgressive:
        leaving.append(f"but none after {stop}")
    limit = f" or at {stop}, whichever comes first" if kind is schemes.ProgressiveHybrid else ""
    return f"{_withdraw(leaving)}stop at failure {len(scheme.removals)}{limit}"


def _withdraw(leaving: list[str]) -> str:
    return f"withdraw at random {', '.join(leaving)}; " if leaving else ""


def _schedule(plan: PlannedTest, empty: Array) -> pd.DataFrame:
    design = plan.design
    columns: dict[str, Any] = {}
    if design.parts == "step":
        history = design.history
        assert isinstance(history, Steps)
        end = plan.experiment.schemes[0].latest_end()  # type: ignore[index]
        changes = [f"failure {k}" for k in design.change_after] if design.change_after else history.tau[0].tolist()
        columns = {"from": [0.0, *changes], "to": [*changes, end if end < math.inf else "the end"]}
        columns = {glossed(name, plan.unit): times for name, times in columns.items()}
        if not design.relation.is_partial:
            columns = {**design.stresses, **columns} if not columns.keys() & design.stresses.keys() else columns
    else:
        columns["units"] = plan.units
        if ramps := ramps_of(design):
            rates = ([ramp.rate for ramp in ramps if ramp.group == group] for group in range(len(plan.units)))
            shown = [abridged([cell(rate) for rate in own], _MOST_RATES) for own in rates]
            columns[glossed("ramp rate", plan.unit and f"per {plan.unit.removesuffix('s')}")] = shown
    if isinstance(plan, RunningTest):
        columns["failed so far"] = plan.underway.failures_so_far().astype(int)
    columns |= {"expected failures": np.round(plan.expectation.failures, 2), "chance of none": np.round(empty, 3)}
    return pd.DataFrame(columns, index=design.index())


def _rising_life(plan: PlannedTest) -> list[str]:
    if not (rising := plan.design.rising_stresses(plan.structure, plan.theta)):
        return []
    signs = " A coefficient is a slope of ln(life), so the exponent n of an inverse power law, as Peck's, enters as -n."
    return [
        f"Warning: Life grows with stress in this plan ({', '.join(rising)}). A higher stress usually shortens life: "
        "check the planning values." + signs * (not plan.design.relation.is_partial)
    ]


def _surprise(plan: PlannedTest) -> list[str]:
    if not isinstance(plan, RunningTest):
        return []
    seen, expected = sum(plan.failures_so_far), plan.underway.so_far(plan.theta).failures.sum()
    if min(pdtr(seen, expected), pdtrc(seen - 1, expected) if seen else 1.0) >= _SURPRISING:
        return []
    return [
        f"Warning: The planning values expect {expected:.3g} failures in the time that units have spent on test, and "
        f"there have been {seen}. What is forecast from those values is in doubt: revise them, or give priors, so that "
        "the plan learns from the data."
    ]
