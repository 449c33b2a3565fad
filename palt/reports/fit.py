"""The report of a fit, put together."""

from __future__ import annotations

from typing import Any

import pandas as pd

from palt.designs.base import Design
from palt.designs.stress_profiles import read_profiles
from palt.designs.varying import VaryingDesign
from palt.errors import InputError
from palt.fitting.observed_test import ObservedTest
from palt.fitting.summary import remarks
from palt.plots import fit_data
from palt.plots.design_labels import level_at
from palt.plots.draw import labels
from palt.reports import caveats, fit_conclusion, fit_tables, richer, words
from palt.reports.answers import Answer, Answers
from palt.reports.fit_pictures import add_pictures
from palt.reports.inputs import add_fit_inputs
from palt.reports.levels import USUAL_QUANTILES
from palt.reports.page import Page

_MOST_CONDITIONS = 12


def fit_page(answers: Answers, comparison: pd.DataFrame | None) -> Page:
    """What there is to say of a fit."""
    fit, test = answers.fit, answers.fit.test
    page = Page("Life test report", words.kind_of_test(test.model_class))
    conditions, shown = asked_conditions(test.design, answers.asked.stress), []
    if not fit.converged:
        page.warnings.append(fit.message)
    if answers.has_bounds:
        shown = _add_answers(page, answers, conditions)
    else:
        fit_conclusion.without_answers(page, fit)
        add_extras(page, richer.extras(answers))
    page.warnings += [*remarks(fit), *answers.remarks(shown), *caveats.few_failures(fit, shown)]
    page.warnings += [*caveats.rivals(fit, comparison), *richer.suggestions(fit)]
    fit_tables.add_counts(page, test, answers.asked.unit)
    if fit.at_maximum is not None:
        table, remark, warnings = caveats.model_checks(fit.at_maximum, answers.asked)
        page.warnings += warnings
        if len(table):
            page.add_table("Checks of the model", table, remark)
        if warnings:
            page.conclusion.append("A check casts doubt on the model, and so on these figures; see the warnings.")
    if comparison is not None:
        fit_tables.add_comparison(page, comparison)
    add_pictures(page, answers, conditions[0] if conditions else None)
    add_fit_inputs(page, test, answers.asked)
    return page


def _add_answers(page: Page, answers: Answers, conditions: list[Any]) -> list[Answer]:
    """The conclusion and the tables of estimates. Returns the lives and the parameters."""
    asked, quantiles = answers.asked, answers.asked.quantiles or USUAL_QUANTILES
    if conditions:
        lives, shares = answers.lives(quantiles), answers.reliability
        assert lives is not None
        fit_conclusion.at_condition(page, answers, conditions[0], quantiles, lives)
    else:
        page.conclusion.append(words.NO_USE_CONDITION)
        tested = _tested(answers.fit.test)
        stress = pd.DataFrame([condition.stress for condition in tested])
        lives = answers.at_tested("quantile", quantiles, stress)
        shares = answers.at_tested("reliability", asked.times, stress) if asked.times else None
    fit_conclusion.on_the_model(page, answers, lives, has_condition=bool(conditions))
    names = [condition.label for condition in conditions or tested]
    fit_tables.add_lives(page, answers, names, quantiles, lives, shares)
    fit_tables.add_mean_and_rates(page, answers, names)
    add_extras(page, richer.extras(answers))
    fit_tables.add_levels(page, answers)
    fit_tables.add_parameters(page, answers)
    fit_tables.add_tests(page, answers)
    return [lives, answers.parameters]


def add_extras(page: Page, extras: list[richer.Extra]) -> None:
    """A table for each."""
    for extra in extras:
        table = extra.table.rename(columns={"se": "std. error"}).rename(columns=labels.sentence)
        page.add_table(extra.caption, table, richer.in_words(extra))


def asked_conditions(design: Design, stress: Any) -> list[Any]:
    """Each of the conditions to report on; none if there is no use condition and none was given."""
    given = [stress]
    if stress is not None:
        history, columns = design.conditions(stress)
        if history.groups > _MOST_CONDITIONS:
            raise InputError(f"stress holds {history.groups} conditions; a report takes {_MOST_CONDITIONS} at most.")
        if history.varies:
            profiles, labelled = read_profiles(stress, "stress")
            found: list[Any] = [fit_data.asked_condition(design, profile) for profile in profiles.values()]
            return [
                c._replace(label=f"the profile {name}") if labelled else c
                for c, name in zip(found, profiles, strict=True)
            ]
        given = pd.DataFrame(columns).to_dict("records")
    return list(filter(None, (fit_data.asked_condition(design, one) for one in given)))


def _tested(test: ObservedTest) -> list[Any]:
    """The tested levels, or a typical one if they are many."""
    design, levels = test.design, [fit_data.typical_level(test)]
    if not isinstance(design, VaryingDesign) and len(design.labels()) <= _MOST_CONDITIONS:
        levels = [level_at(design, index) for index in range(len(design.labels()))]
    return list({c.label: c for level in levels if (c := fit_data.asked_condition(design, level))}.values())
