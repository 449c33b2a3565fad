"""The tables of a fit's report."""

from __future__ import annotations

import numpy as np
import pandas as pd

from palt.designs.varying import VaryingDesign
from palt.engine.histories.steps import NEVER
from palt.fitting.modes import failures_by_mode
from palt.fitting.observed_test import ObservedTest
from palt.inference.intervals import METHODS
from palt.phrases import b_life, glossed
from palt.plots.design_labels import part_labels
from palt.plots.draw import labels
from palt.reports import words
from palt.reports.answers import Answer, Answers, shown_tests
from palt.reports.page import Page, text


def add_lives(
    page: Page, answers: Answers, names: list[str], quantiles: tuple[float, ...], lives: Answer, shares: Answer | None
) -> None:
    """Life and reliability, at the conditions called `names`."""
    unit = answers.asked.unit
    rows = [f"{b_life(p)} ({labels.share(p)} failed)" for p in quantiles]
    index = pd.MultiIndex.from_product([names, rows], names=["Condition", "Life"])
    _add(page, glossed("Life", unit), answers.shown(lives).set_axis(index), lives)
    if shares is not None:
        table = answers.shown(shares).drop(columns="se", errors="ignore").map(words.per_cent)
        index = _by_time(names, answers.asked.times, unit)
        _add(page, "Reliability: the share that survives", table.set_axis(index), shares)


def add_mean_and_rates(page: Page, answers: Answers, names: list[str]) -> None:
    """The mean life, the failure rate and the MTBF, at the conditions called `names`."""
    unit, times = answers.asked.unit, answers.asked.rate_times
    conditions = pd.Index(names, name="Condition")
    rows = _by_time(names, times, unit) if times else conditions
    for caption, answer, index in (
        (glossed("Mean life", unit), answers.mean_life, conditions),
        (f"Failure rate ({words.per(unit)})", answers.failure_rate, rows),
        ("Failure rate (FIT)", answers.failure_rate_in_fit, rows),
        (glossed("MTBF", unit), answers.mtbf, rows),
    ):
        if answer is not None:
            _add(page, caption, answers.shown(answer).set_axis(index), answer)


def add_levels(page: Page, answers: Answers) -> None:
    """Life at each level and in use, with each estimate's limits under it."""
    found, asked = answers.levels, answers.asked
    if found is None:
        return
    columns = {}
    for name, heading in found.headings(answers.fit).items():
        cells = found.estimates(name, text)
        for place, (_, row) in enumerate(found.tables[name].iterrows()):
            is_known = np.isclose(row[["lower", "upper"]], row["estimate"], rtol=1e-9, atol=0).any()
            if cells[place][0] not in "≥≤" and not is_known and words.limits(row):
                cells[place] += "\n" + words.brief(row, asked.alpha).partition("\n")[0]
        columns[labels.sentence(heading)] = cells
    table = pd.DataFrame(columns, index=pd.Index([level.label for level in found.levels], name="Condition"))
    remark = (
        "The characteristic life is the time by which 63.2% fail. "
        f"Limits: {labels.confidence(asked.alpha, asked.side)}, {METHODS.get(found.how, found.how)}."
    )
    remark += " They are not calibrated, and only a guide." * (found.how != "chi-square")
    page.add_table(glossed("Life by condition", asked.unit), table, remark)


def add_parameters(page: Page, answers: Answers) -> None:
    """The parameters, and on a boundary those of the limiting family."""
    for fit, answer in ((answers.fit, answers.parameters), (answers.fit.limit, answers.limit_parameters)):
        if fit is not None and answer is not None:
            test, table = fit.test, answers.shown(answer)
            names = [
                labels.parameter(test.design.relation, n, test.distribution, answers.asked.unit) for n in fit.names
            ]
            more = f" Log-likelihood {fit.llf:.4f}{'' if fit.converged else ' (its supremum)'}, AIC {fit.aic:.2f}."
            caption = f"Parameters of the {labels.family(test.distribution)} model"
            _add(page, caption, table.set_axis(pd.Index(names, name="Parameter")), answer, more)


def add_tests(page: Page, answers: Answers) -> None:
    """The likelihood-ratio tests that were asked for."""
    if (tests := answers.tests) is None:
        return
    table = shown_tests(tests).rename(columns=words.HEADINGS).rename_axis("Hypothesis")
    page.add_table("Likelihood-ratio tests", table, words.how_tested(int(tests["resamples"].max())))


def _add(page: Page, caption: str, table: pd.DataFrame, answer: Answer, more: str = "") -> None:
    remark = f"Limits: {labels.confidence(answer.options.alpha, answer.options.side)}, {answer.in_words}."
    remark += f" {words.noise(answer.noise)}" if answer.noise else ""
    remark += " Wald's are for checking against other software." * any(name.startswith("wald") for name in table)
    page.add_table(caption, table.rename(columns=words.HEADINGS), remark + more)


def _by_time(names: list[str], times: tuple[float, ...], unit: str | None) -> pd.MultiIndex:
    return pd.MultiIndex.from_product([names, times], names=["Condition", glossed("Time", unit)])


def add_counts(page: Page, test: ObservedTest, unit: str | None) -> None:
    """The units and failures by step or group."""
    design, table = test.design, test.counts()
    if test.modes:
        table = table.join(failures_by_mode(test).add_prefix("by "))
    if len(table) > 40:
        table = table.sum().to_frame(f"all {len(table):,} conditions").T.rename_axis("Condition")
        table["units"] = test.nobs
    else:
        table = table.set_axis(
            pd.Index(part_labels(design), name="Profile" if isinstance(design, VaryingDesign) else "Condition")
        )
        if design.parts == "step":
            changes = [labels.figure(time, 10) if time < NEVER else "never" for time in test.history.changes(0)]
            table.insert(0, glossed("from time", unit), ["0", *changes])
    caption = "Units and failures" + (f" by {design.parts}" if len(table) > 1 else "")
    page.add_table(
        caption, table.rename(columns=labels.sentence), "Censored units were still running, or were withdrawn."
    )


def add_comparison(page: Page, comparison: pd.DataFrame) -> None:
    """A table from `palt.compare`."""
    table = comparison.reset_index(drop=True)
    keys = ["distribution", *(["stress_model"] if table.get("stress_model", pd.Series()).nunique() > 1 else [])]
    headings = {"parameters": "Parameters", "llf": "Log-likelihood", "aic": "AIC", "bic": "BIC"}
    headings |= {"delta_aic": "AIC above best", "status": "Status"}
    table = table.set_index(keys).rename_axis([labels.sentence(key.replace("_", " ")) for key in keys])
    table = table[[name for name in headings if name in table]].copy()
    for name in table.columns.intersection(["llf", "aic", "bic", "delta_aic"]):
        table[name] = [f"{value:.2f}" if np.isfinite(value) else value for value in table[name]]
    remark = (
        "A lower AIC is better. Models within about 2 of the best fit about as well, yet may extrapolate differently."
    )
    page.add_table("Other models", table.rename(columns=headings), remark)
