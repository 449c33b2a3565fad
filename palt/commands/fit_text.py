"""A fit's answers as the terminal shows them."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import pandas as pd

from palt.fitting.observed_test import ObservedTest
from palt.fitting.summary import failure_counts, fit_facts, optimism, remarks
from palt.phrases import glossed
from palt.plots.design_labels import use_label
from palt.plots.draw import labels
from palt.reports import caveats, words
from palt.reports.answers import Answer, Answers, shown_tests
from palt.reports.page import listed
from palt.reports.richer import extras
from palt.summary import Summary, cell

_HEADINGS = {"se": "std err", "wald_lower": "Wald lower", "wald_upper": "Wald upper"}


def answers_summary(
    answers: Answers,
    comparison: pd.DataFrame | None,
    censoring: Sequence[str] | None,
    doubts: list[str],
    worded: Callable[[str], str],
) -> Summary:
    """The fit, then its answers, then the notes, of which `doubts` are the first. `censoring` is as it was typed."""
    fit, test, asked = answers.fit, answers.fit.test, answers.asked
    predictions = _predictions(answers)
    sections = _parameters(answers) | failure_counts(test) | _levels(answers)
    for name, (where, answer) in predictions.items():
        limits = labels.confidence(asked.alpha, answer.options.side)
        sections[f"{name}{where}{':' if fit.is_bound_only else ', with its'} {limits}"] = _table(answers, answer)
    for extra in extras(answers):
        sections[f"{extra.caption} ({extra.how})"] = extra.table.astype(float).map(as_cell)
    if (tests := answers.tests) is not None:
        sections["Likelihood-ratio tests"] = shown_tests(tests)
    if comparison is not None:
        table = comparison.set_index("distribution").drop(columns=["stress_model", "message"], errors="ignore")
        sections["Distributions, the best by AIC first"] = table

    shown = {name: answer for name, (_, answer) in predictions.items()} | {"Parameters": answers.parameters}
    notes = [*remarks(fit), *_methods(answers, shown), *answers.remarks(list(shown.values()))]
    if tests is not None:
        notes.append(words.how_tested(int(tests["resamples"].max())))
    if (lives := answers.lives(asked.quantiles)) is not None:
        estimates = lives.lead["estimate"].tolist()
        notes[:0] = caveats.extrapolations(fit, asked.stress, asked.quantiles, estimates, asked.unit)
    heading = f"{test.model_class.__name__} results"
    return Summary(heading, _facts(answers, censoring), sections, [*doubts, *map(worded, notes)])


def _facts(answers: Answers, censoring: Sequence[str] | None) -> dict[str, str]:
    test, unit = answers.fit.test, answers.asked.unit
    own = {
        "Time": glossed(test.time_name, None if unit and unit in test.time_name.lower() else unit),
        "Use condition": use_label(test.design),
        "Held fixed": ", ".join(f"{_name(test, name, unit)} = {value:g}" for name, value in test.fixed.items()),
        "Censoring": "; ".join(censoring or ()),
    }
    if answers.fit.is_bound_only:
        own["Status"] = "no failures: bounds only"
    return {label: own.get(label) or cell(value) for label, value in fit_facts(answers.fit).items()}


def _name(test: ObservedTest, name: str, unit: str | None) -> str:
    if labels.is_activation_energy(test.design.relation, name):
        return f"{name} (activation energy, eV)"
    return glossed(name, labels.symbol(test.distribution, name), unit if name == "scale" else None)


def _parameters(answers: Answers) -> dict[str, pd.DataFrame]:
    sections, level = {}, labels.share(1 - answers.asked.alpha)
    for fit, answer in ((answers.fit, answers.parameters), (answers.fit.limit, answers.limit_parameters)):
        if fit is not None and answer is not None:
            caption = "Parameters" if fit is answers.fit else f"The {fit.test.distribution.name} limit"
            names = [_name(fit.test, name, answers.asked.unit) for name in fit.names]
            sections[caption + f", with {level} intervals" * answers.has_bounds] = _table(answers, answer).set_axis(
                names
            )
    return sections


def _levels(answers: Answers) -> dict[str, pd.DataFrame]:
    if (found := answers.levels) is None:
        return {}
    columns = {heading: found.estimates(name, as_cell) for name, heading in found.headings(answers.fit).items()}
    table, asked = pd.DataFrame(columns, index=[level.label for level in found.levels]), answers.asked
    caption = glossed("Life by condition", asked.unit) + ": estimates"
    if any(text[0] in "≥≤" for cells in columns.values() for text in cells):
        how = found.how if found.how == "chi-square" else f"rough, uncalibrated {found.how}"
        caption += f"; ≥ and ≤ mark a {how} {labels.confidence(asked.alpha, asked.side)}"
    return {caption: table}


def _predictions(answers: Answers) -> dict[str, tuple[str, Answer]]:
    """Each table that there is, with the rest of its caption, by its name."""
    asked, unit = answers.asked, answers.asked.unit
    where = " at the use condition" if asked.stress is None and answers.fit.test.design.relation.names else ""
    found = {
        f"{glossed('Time', unit)} by which a share p fails": answers.lives(asked.quantiles),
        "Reliability": answers.reliability,
        glossed("Mean life", unit): answers.mean_life,
        f"Failure rate ({words.per(unit)})": answers.failure_rate,
        "Failure rate (FIT)": answers.failure_rate_in_fit,
        glossed("MTBF", unit): answers.mtbf,
    }
    return {name: (where, answer) for name, answer in found.items() if answer is not None}


def _table(answers: Answers, answer: Answer) -> pd.DataFrame:
    table = answers.shown(answer).map(as_cell).rename(columns=_HEADINGS)
    if table.index.names[-1] == "time":
        table = table.rename_axis([*table.index.names[:-1], glossed("time", answers.asked.unit)])
    return table


def as_cell(value: float | str) -> str:
    """A cell of a table, with a dash for what is unknown."""
    return "-" if pd.isna(value) else cell(value)


def _methods(answers: Answers, shown: dict[str, Answer]) -> list[str]:
    """How the limits in the tables that are `shown` were found."""
    if not answers.has_bounds:
        return []
    if (limit := answers.limit_parameters) is not None:
        shown = shown | {"the limit's parameters": limit}
    tables: dict[str, list[str]] = {}
    for name, answer in shown.items():
        name = "lives" if name.startswith("Time") else name.partition(" (")[0]
        tables.setdefault(answer.in_words, []).append(name if name.isupper() else name.lower())
    found = [
        f"Limits{f' on {listed(list(dict.fromkeys(names)))}' if len(tables) > 1 else ''}: {how}."
        for how, names in tables.items()
    ]
    if noise := max(answer.noise for answer in shown.values()):
        found.append(f"{words.noise(noise)} A larger --resamples lowers it.")
    if any(name.startswith("wald") for answer in shown.values() for name in answers.shown(answer)):
        found.append("The Wald limits are for checking against other software.")
    method = answers.asked.method
    return [" ".join(found), *(optimism(answers.fit, method) if method else [])]
