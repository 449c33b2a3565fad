"""The report of a plan."""

from __future__ import annotations

import functools
import re
from typing import Any

import numpy as np
import pandas as pd

from palt.designs.varying import VaryingDesign
from palt.models.plan import Plan, as_plan, planned, progress
from palt.phrases import b_life, glossed, moment, with_unit
from palt.planning.efficiency import for_reading, sensitivity_notes
from palt.planning.rounding import rounding
from palt.planning.summary import constraint_notes, expected_precision, protocol, rounding_notes
from palt.plots.design_labels import criterion_label, part_labels, use_label
from palt.plots.draw import labels
from palt.reports import words
from palt.reports.inputs import plan_call
from palt.reports.page import Page, Questions, counted, listed

_MOST_PARTS_TOLD, _MOST_ROWS_TOLD = 8, 400
_PYTHON_CONSTRAINT = re.compile(r"constraints=palt\.Constraints\(min_failures=[\d.]+\)")


def plan_page(exact: Plan, asked: Questions, criterion: Any, sensitivity: pd.DataFrame | None) -> Page:
    """What there is to say of a plan. An optimum is described as it is to be run, rounded."""
    rounded, unit = rounding(planned(exact)), exact.unit
    plan = as_plan(rounded.plan.remembering(planned(exact).record))
    page, design, p = Page("Test plan", words.kind_of_test(plan.model_class)), planned(plan).design, asked.quantiles[0]
    summary, failures = exact.summary(quantile=p, alpha=asked.alpha), float(plan.expected_failures().sum())
    criterion = None if criterion is None else planned(plan).record.criterion_for(criterion)
    is_singular, duration = planned(plan).precision.is_singular, plan.expected_duration()
    if is_singular:
        page.conclusion.append("Do not run this plan: it cannot determine every parameter of the model.")
    elif plan.status == "degenerate":
        page.conclusion.append(
            "Do not run this plan as it stands. It is degenerate: the search did away with a step or a group, so it "
            "is the edge of the search and not an optimum."
        )
    page.conclusion.append(_instructions(plan))
    if plan.now:
        left = with_unit(labels.figure(duration - plan.now), unit) if duration < np.inf else "unbounded"
        page.conclusion[-1] = f"The whole test: {page.conclusion[-1]}"
        page.conclusion.insert(-1, f"The test is under way, with {summary.facts['So far']}. Time to finish: {left}.")
        page.figures.append(("Time to finish", left, summary.facts["So far"]))
    lasts = with_unit(labels.figure(duration), unit)
    length = f"a test length of {lasts}" if duration < np.inf else "a test that may run for very long"
    outlook = (
        f"Expect about {failures:.0f} failures and {length}."
        if failures >= 1.5
        else f"Expect only {failures:.2g} failures, and {length}."
    )
    page.figures += [
        ("Units", f"{plan.n:,}", f"{labels.figure(failures)} expected to fail"),
        (
            "Expected duration",
            lasts if duration < np.inf else "unbounded",
            "" if unit else "in the unit of the planning values",
        ),
    ]
    precision = None if is_singular else expected_precision(planned(plan), p, asked.alpha)
    if precision is not None and len(precision) > len(plan.params):
        row, name, use = precision.iloc[-1], f"{b_life(p)} life", use_label(design) or "use"
        middle, low, high = words.numbers(row["value"], row["lower"], row["upper"])
        middle, high = with_unit(middle, unit), with_unit(high, unit)
        outlook += (
            f" The {name} {labels.at(use)}, {middle} by the planning values, would typically be estimated with a "
            f"{labels.share(1 - asked.alpha)} interval from {low} to {high}."
        )
        page.figures.append((f"{name} in use", middle, f"typical interval: {low} to {high}"))
        if not row["upper"] < 25 * row["lower"]:
            page.warnings.append(
                f"This test would say little of the {name}: its upper limit would be {labels.figure(row['ratio'], 2)} "
                "times its lower. Use more units, or run for longer."
            )
    elif precision is not None:
        outlook += " No use condition was given, so nothing is said of how well life in service would be estimated."
    met = [] if plan.status == "given" else [*constraint_notes(planned(plan)), *rounding_notes(rounded)]
    page.conclusion += [outlook, " ".join([*met, _standing(plan)])]

    # The note on the limits explains a table.
    notes = [note for note in summary.notes if note not in met and not note.startswith("The limits are")]
    notes = [_PYTHON_CONSTRAINT.sub("a min_failures constraint", note) for note in notes]
    page.warnings += [labels.sentence(note.removeprefix("Warning: ")) for note in notes]
    if failures < 20 and not is_singular:
        page.warnings.append(
            f"With about {failures:.2g} failures, the test may be much less precise than is stated here."
        )
    for caption, table in summary.sections.items():
        if caption == "Schedule":
            table = table.drop(
                columns=[name for name in design.stresses if name in table and name not in ("from", "to", "units")]
            )
            table = table.set_axis(part_labels(design)).rename_axis(
                "Profile" if isinstance(design, VaryingDesign) else "Condition"
            )
            if isinstance(plan.censoring, tuple):
                table = table.assign(protocol=[protocol(own, unit) for own in plan.censoring])
            page.add_table(caption, table.rename(columns=labels.sentence))
        else:
            table = table.drop(columns="meaning", errors="ignore")
            table = table.rename(columns=words.HEADINGS, index=functools.partial(_quantity, plan))
            remark = f"The {labels.share(1 - asked.alpha)} limits of a typical test, by large-sample theory."
            page.add_table(caption, table, remark)
    if sensitivity is not None:
        _sensitivity(page, plan, sensitivity)
    for stress in design.relation.names[:4] or [None]:
        caption = "The stress that the units meet. The numbers are the failures expected."
        page.add_picture("stress plot", functools.partial(plan.plot_stress, stress), caption)
    _criterion_pictures(page, plan, criterion)
    page.inputs["Plan"] = plan_call(exact)
    if (so_far := progress(exact)) is not None:
        data = (
            re.sub(r"(?<=[ \[])inf(?=[,\]])", "None", repr(so_far["data"]))
            if len(so_far["data"]["time"]) <= _MOST_ROWS_TOLD
            else "data"
        )
        page.inputs["Plan"] += f".resume({data}, now={exact.now!r})"
    if planned(plan).record.goal:
        page.inputs["Optimised for"] = planned(plan).record.goal
    return page


def _quantity(plan: Plan, name: str) -> str:
    """The label of a parameter or a life."""
    if name not in plan.params.index:
        return glossed(name, plan.unit)
    return labels.parameter(planned(plan).design.relation, name, plan.distribution, plan.unit)


def _instructions(plan: Plan) -> str:
    design, parts = planned(plan).design, part_labels(planned(plan).design)
    where = [f"on the profile {part}" if isinstance(design, VaryingDesign) else labels.at(part) for part in parts]
    where = [place.replace("when accelerated", "at the higher stress") for place in where]
    units = counted(plan.n, "unit")
    if len(parts) > _MOST_PARTS_TOLD:
        what = f"Run {units} in the {len(parts)} {design.parts}s of the schedule below."
    elif design.parts == "step":
        if design.change_after:
            whens = [f"at failure {count}" for count in design.change_after]
        else:
            whens = [f"at {moment(labels.figure(time, 6), plan.unit)}" for time in design.history.changes(0)]
        moves = [f"{when} change to {place.removeprefix('at ')}" for when, place in zip(whens, where[1:], strict=True)]
        what = f"Start {units} {where[0]}; {'; '.join(moves)}." if moves else f"Run {units} {where[0]}."
    elif len(parts) == 1:
        what = f"Run {units}{' on the stress profile plotted below' * isinstance(design, VaryingDesign)}."
    else:
        shares = [f"{count:,} {place}" for count, place in zip(plan.units, where, strict=True) if count]
        what = f"Run {units}: {listed(shares) if len(design.stresses) < 2 else '; '.join(shares)}."
    if not isinstance(plan.censoring, tuple):
        pooled = ", counting over all groups" * (planned(plan).experiment.schemes is None)
        return f"{what} {labels.sentence(protocol(plan.censoring, plan.unit))}{pooled}."
    if len(parts) > 3:
        return f"{what} Each group stops by its own rule, which is in the schedule below."
    rules = [
        f"{labels.sentence(place)}, {protocol(own, plan.unit)}."
        for place, own in zip(where, plan.censoring, strict=True)
    ]
    return " ".join([what, *rules])


def _standing(plan: Plan) -> str:
    caveat = f"These figures are only as good as the planning values and the {labels.family(plan.distribution)} model."
    if plan.status == "optimal":
        record = planned(plan).record
        goal = record.goal if plan.criterion is None else criterion_label(plan.criterion) + record.qualifier
        return f"Among the plans searched, this one does best by {goal}. {caveat}"
    return (
        caveat if plan.status == "degenerate" else f"This plan is as it was given, and has not been optimised. {caveat}"
    )


def _sensitivity(page: Page, plan: Plan, table: pd.DataFrame) -> None:
    def heading(name: str) -> str:
        return _quantity(plan, name) if name in plan.params.index else labels.sentence(name.replace("_", " "))

    by = f", by the criterion {table.attrs['criterion']}" if "criterion" in table.attrs else ""
    remark = f"Efficiency is against the plan that would have been best for those values{by}."
    remark += "".join(f" {note}" for note in sensitivity_notes(table))
    table = for_reading(table, plan.unit).drop(columns=["value", "best_value"], errors="ignore").rename(columns=heading)
    page.add_table("If the planning values are wrong", table.rename_axis("Case"), remark)


def _criterion_pictures(page: Page, plan: Plan, criterion: Any) -> None:
    """One for each change time, or for the allocation of two groups; other plans have no single thing to vary."""
    design = planned(plan).design
    curves = min(len(design.labels()) - 1, 4) if design.parts == "step" else int(len(plan.units) == 2)
    curves = 0 if design.change_after or (plan.now and design.parts == "group") else curves
    caption = (
        "How much is lost away from the best choice, with all else as planned and no constraint. At 95% efficiency, "
        "about 5% more units give the same precision."
    )
    for change in range(planned(plan).changes_made, curves):
        draw = functools.partial(plan.plot_criterion, criterion, change=change, efficiency=True)
        page.add_picture("plot of the criterion", draw, caption)
