"""The report of a study, or of a grid of them."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np
import pandas as pd

from palt.plots.draw import labels
from palt.plots.draw.studies import coverage_plot, estimates_plot
from palt.plots.study import as_grid, plot_study_grid
from palt.reports import words
from palt.reports.inputs import plan_call, setting
from palt.reports.page import Page, counted, listed
from palt.studies.study import Study, request_of
from palt.studies.summary import HEADINGS

_ERRORS = 3  # Monte Carlo errors by which a coverage must miss its level before that is said
_GRID_COLUMNS = ("true", "mean", "median", "mse", "coverage", "rejection_rate", "converged_share")


def study_page(study: Study) -> Page:
    """What there is to say of a study."""
    page, summary, table = (
        Page("Simulation study", words.kind_of_test(study.plan.model_class)),
        study.summary(),
        study.table,
    )
    total, converged, analysis = study.replications, int(study.counts["converged"]), request_of(study).job.analysis
    tests = f"{counted(total, 'simulated test')} of {counted(study.plan.n, 'unit')}"
    method, alpha = analysis.intervals[0]
    if not converged:
        page.conclusion.append(f"None of {tests} gave estimates, so this plan is of no use as it stands.")
    else:
        outcome = f"All {tests} gave estimates."
        if lost := total - converged:
            outcome = f"Of {tests}, {converged:,} gave estimates and {lost:,} ({_exact(lost / total)}) did not."
        coverage = _coverage(table, table.index, np.full(len(table), 1 - alpha), converged, method)
        page.conclusion.append(f"{outcome} {coverage}".strip())
        page.figures.append(("Tests with estimates", _exact(converged / total), f"{converged:,} of {total:,}"))
        _accuracy(page, study)
        if converged < total:
            page.conclusion.append(
                "These figures leave out the tests that gave no estimates, so they may flatter the plan."
            )
    if (test := study.lr_test) is not None and test["tested"].iloc[0]:
        rate, level = _exact(test["rejection_rate"].iloc[0]), labels.share(test.index[0])
        null = listed([f"{name} = {value:g}" for name, value in analysis.null.items()])
        page.conclusion.append(f"A likelihood-ratio test at the {level} level rejected {null} in {rate} of the tests.")
        page.figures.append(("Rejection rate", rate, f"of {null}, at {level}"))
    if total < 1000:
        page.warnings.append(_few(total))
    remarks = [note for note in summary.notes if note.startswith("MCSE")]
    page.warnings += [note for note in summary.notes if note not in remarks]
    for caption, section in summary.sections.items():
        section = section.rename_axis([labels.sentence(name or "") for name in section.index.names])
        page.add_table(caption, section, remarks.pop() if remarks and "MCSE" in section.columns else "")
    if converged >= 20:
        intervals = study.intervals.dropna(subset="coverage").reset_index()
        if len(intervals):
            caption = "The share of intervals that held the true value. Below: the middle 99% of the estimates."
            page.add_picture("plot of coverage", functools.partial(_coverage_picture, intervals), caption)
        for name in table.index[:12]:
            details = study.details(name)
            values = details.loc[(details["status"] == "converged") & np.isfinite(details["estimate"]), "estimate"]
            if values.nunique() > 10:
                draw = functools.partial(
                    estimates_plot, name=name, values=values.to_numpy(), true=table.loc[name, "true"]
                )
                page.add_picture("histogram", draw, "", is_small=True)
    options = {"rng": study.seed if study.seed is not None else "a generator, not a seed"} | request_of(study).options()
    options["fit_distribution"] = getattr(options["fit_distribution"], "name", None)
    if not analysis.is_resampled:
        del options["resamples"]
    given = ", ".join(f"{name}={setting(value)}" for name, value in options.items() if value is not None)
    page.inputs |= {"Plan": plan_call(study.plan), "Study": f"plan.study({total}, {given})"}
    return page


def grid_page(grid: pd.DataFrame) -> Page:
    """What there is to say of a table from `study_grid`."""
    table, page = as_grid(grid), Page("Simulation study", "A grid of settings")
    keys = table.columns[: table.columns.get_loc("quantity")].tolist()
    sizes, cells = sorted(table["n"].unique()), len(table[keys].drop_duplicates())
    span = f"{sizes[0]:,}" + f" to {sizes[-1]:,}" * (len(sizes) > 1)
    lead = f"The test was simulated under {counted(cells, 'combination')} of settings, with {span} units."
    if {"coverage", "level", "replications", "converged_share"} <= set(table):
        where = [
            f"{row['quantity']} with " + ", ".join(f"{key} = {labels.value(row[key])}" for key in keys)
            for row in table.to_dict("records")
        ]
        fitted = (table["replications"] * table["converged_share"]).to_numpy()
        lead += " " + _coverage(
            table, where, table["level"].to_numpy(), fitted, listed(table["method"].unique().tolist())
        )
        if (fewest := int(table["replications"].min())) < 1000:
            page.warnings.append(_few(fewest))
    page.conclusion.append(lead.strip())
    if "converged_share" in table and (least := table["converged_share"].min()) < 1:
        page.conclusion.append(
            f"Up to {_exact(1 - least)} of the tests in a setting gave no estimates. The figures leave those out, so "
            "they may flatter such settings."
        )
    if "mse_unstable" in table and table["mse_unstable"].any():
        page.warnings.append(
            f"In {counted(int(table['mse_unstable'].sum()), 'row')} the MSE, marked *, rests on a few estimates, and "
            "another seed may give a very different one. Judge those by the median and the coverage."
        )
    if "design_status" in table and (table["design_status"] == "degenerate").any():
        page.warnings.append("Some of the optimised plans are degenerate: the search did away with a step or a group.")
    for name, rows in table.groupby("quantity", sort=False):
        columns = [column for column in _GRID_COLUMNS if column in rows and rows[column].notna().any()]
        shown = rows.set_index(keys)[columns]
        if "mse" in shown and "mse_unstable" in rows:
            marks = np.where(rows["mse_unstable"], "*", "")
            shown["mse"] = [mark + labels.figure(value, 4) for value, mark in zip(shown["mse"], marks, strict=True)]
        page.add_table(f"Estimates of {name}", shown.rename(columns=HEADINGS))
        for measure in ("mse", "coverage", "rejection_rate"):
            if measure in columns and len(page.pictures) < 16:
                page.add_picture(f"plot for {name}", functools.partial(plot_study_grid, rows, measure), "")
    for key in [*keys, *table.columns.intersection(["replications", "seed", "method", "level"])]:
        page.inputs[str(key)] = setting(table[key].unique().tolist())
    page.inputs["Plan"] = "not recorded in the table; keep the plan's file or script with this report"
    return page


def _coverage(table: pd.DataFrame, names: Any, level: Any, fitted: Any, method: str) -> str:
    """Whether the intervals keep their promise, allowing for Monte Carlo error."""
    coverage = table["coverage"].to_numpy(float)
    if np.isnan(coverage).all():
        return ""
    with np.errstate(all="ignore"):
        short = level - coverage > _ERRORS * np.sqrt(level * (1 - level) / fitted)
    low, high = _exact(np.nanmin(coverage)), _exact(np.nanmax(coverage))
    stated = listed([labels.share(value) for value in np.unique(level)])
    found = (
        f"The {stated} {method} intervals held the true value in {low if low == high else f'{low} to {high}'} of cases"
    )
    if not short.any():
        return f"{found}: none falls short by more than chance explains."
    worst = names[int(np.nanargmax(np.where(short, level - coverage, np.nan)))]
    return f"{found}, which is too seldom{', most of all' * bool(short.sum() > 1)} for {worst}."


def _accuracy(page: Page, study: Study) -> None:
    """How far the estimates stray, for the first quantile, or without one the last parameter."""
    table, parameters = study.table, len(request_of(study).parameters)
    name = table.index[min(parameters, len(table) - 1)]
    row, details = table.loc[name], study.details(name)
    low, high = np.quantile(details.loc[details["status"] == "converged", "estimate"], [0.05, 0.95], method="nearest")
    true, median, low, high = words.numbers(row["true"], row["median"], low, high)
    what = f"the {name} life" if len(table) > parameters else name
    truth = f", whose true value is {true}," if np.isfinite(row["true"]) else ""
    page.conclusion.append(
        f"The estimates of {what}{truth} had a median of {median}; nine in ten lay between {low} and {high}."
    )
    page.figures.append((f"Median estimate of {name}", median, f"true value: {true}"))
    if np.isfinite(row["coverage"]):
        error = f"Monte Carlo error: {100 * row['coverage_mcse']:.2g} points"
        page.figures.append((f"Coverage for {name}", _exact(row["coverage"]), error))


def _coverage_picture(intervals: pd.DataFrame, ax: Any) -> Any:
    names = intervals["quantity"].unique().tolist()
    series = [
        (f"{labels.share(level)} {method}", rows["quantity"].map(names.index), rows["coverage"], rows["coverage_mcse"])
        for (method, level), rows in intervals.groupby(["method", "level"], sort=False)
    ]
    return coverage_plot(ax, names, series, intervals["level"].unique().tolist())


def _exact(share: float) -> str:
    """A counted share, which can be all or none."""
    return labels.share(share) if share in (0, 1) else words.per_cent(share)


def _few(replications: int) -> str:
    error = 200 * (0.95 * 0.05 / replications) ** 0.5
    return (
        f"With only {counted(replications, 'replication')}, a coverage near 95% is known to about ±{error:.1f} points."
    )
