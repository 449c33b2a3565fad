"""The report of a posterior."""

from __future__ import annotations

import functools
from typing import Any

import pandas as pd

from palt.fitting.posterior import summary
from palt.phrases import b_life, moment, with_unit
from palt.plots.draw import labels
from palt.plots.posterior import prior_and_posterior
from palt.reports import caveats, fit_conclusion, fit_tables, words
from palt.reports.fit import add_extras, asked_conditions
from palt.reports.inputs import add_fit_inputs
from palt.reports.page import Page, listed
from palt.reports.posterior_answers import PosteriorAnswers, Prediction


def posterior_page(answers: PosteriorAnswers) -> Page:
    """What there is to say of a posterior."""
    belief, asked, test = answers.belief, answers.asked, answers.belief.test
    page = Page("Life test report, with priors", words.kind_of_test(test.model_class), warnings=answers.notes())
    if conditions := asked_conditions(test.design, asked.stress):
        _conclude(page, answers, conditions[0])
    else:
        page.conclusion.append(words.NO_USE_CONDITION)
    priors = listed([f"{prior.name} ({prior})" for prior in belief.priors])
    page.conclusion.append(
        f"{fit_conclusion.basis(test)}. "
        + (f"It also rests on what was assumed beforehand of {priors}." if priors else "Every prior is flat.")
    )
    if answers.warnings:
        page.conclusion.append("There is reason to doubt these figures; see the warnings.")

    remark = "What was assumed before the test. The priors are independent."
    page.add_table("Priors", summary.prior_table(belief).rename(columns=labels.sentence), remark)
    for each in answers.predictions.values():
        index = pd.MultiIndex.from_product([[c.label for c in conditions], each.names], names=["Condition", ""])
        _add(page, each, index, asked.alpha)
    add_extras(page, answers.extras)
    names = [labels.parameter(test.design.relation, name, test.distribution, asked.unit) for name in belief.names]
    _add(
        page, answers.parameters, pd.Index(names, name="Parameter"), asked.alpha, f" Draws: {summary.sampling(belief)}."
    )
    fit_tables.add_counts(page, test, asked.unit)

    shown = [prior.name for prior in belief.priors]
    if conditions and asked.stress is None:
        shown.append(b_life(asked.quantiles[0]))
    for name in dict.fromkeys(shown):
        draw = functools.partial(prior_and_posterior, belief, name, asked.alpha)
        has_prior = any(prior.name == name for prior in belief.priors)
        caption = "Where the two curves are alike, the data have added little." * has_prior
        page.add_picture(f"plot of the posterior of {name}", draw, caption)
    add_fit_inputs(page, test, asked._replace(rng=belief.seed))
    return page


def _conclude(page: Page, answers: PosteriorAnswers, condition: Any) -> None:
    """The sentences and figures on the first condition."""
    asked, lives, test = answers.asked, answers.predictions["quantiles"], answers.belief.test
    level, row = f"{labels.share(1 - asked.alpha)} probability", lives.table.iloc[0]
    page.conclusion.append(
        f"{labels.sentence(labels.at(condition.label))}, {labels.share(asked.quantiles[0])} of units are expected to "
        f"fail by {moment(words.estimate(row), asked.unit)}: the {lives.names[0]} life. Given the priors, "
        f"with {level} it is {words.limits(row, unit=asked.unit) or 'anything'}."
    )
    page.conclusion += answers.requirement()
    for name, (_, life) in zip(lives.names[:3], lives.table.iterrows(), strict=False):
        limits = words.brief(life, asked.alpha, unit=asked.unit).partition("\n")[0]
        page.figures.append((f"{name} life", with_unit(words.estimate(life), asked.unit), f"{limits}\nwith {level}"))
    if outside := caveats.outside_stresses(test, condition.stress):
        page.conclusion.append(words.extrapolation(listed(outside), condition.label))


def _add(page: Page, found: Prediction, index: pd.Index, alpha: float, more: str = "") -> None:
    table = found.shown.set_axis(index)
    if found.caption == "Reliability":
        table = table.drop(columns="se").map(lambda cell: cell if isinstance(cell, str) else words.per_cent(cell))
    remark = (
        f"The estimate is the posterior median. Limits: {labels.credibility(alpha, found.side)}. The last column is "
        "the share of the variance that comes from the priors."
    )
    page.add_table(found.caption, table.rename(columns=words.HEADINGS), remark + more)
