"""The head of a fit's report: its conclusion in sentences, and the figures under them."""

from __future__ import annotations

from typing import Any

from palt.fitting.fit import Fit
from palt.fitting.observed_test import ObservedTest
from palt.phrases import b_life, glossed, moment, with_unit
from palt.plots import fit_data
from palt.plots.draw import labels
from palt.reports import caveats, words
from palt.reports.answers import Answer, Answers
from palt.reports.page import Page, counted, listed


def without_answers(page: Page, fit: Fit) -> None:
    """Why there are neither estimates nor bounds."""
    why = "the solver could not find the best fit" if fit.status == "failed" else "the likelihood has no finite maximum"
    why = "no unit failed" if fit.is_bound_only else why
    page.conclusion += [f"No life can be estimated from these data with this model: {why}.", basis(fit.test) + "."]


def at_condition(page: Page, answers: Answers, condition: Any, quantiles: tuple[float, ...], lives: Answer) -> None:
    """The sentences and figures on the first condition."""
    fit, test, where = answers.fit, answers.fit.test, labels.at(condition.label)
    if condition.stress is None and "use" in test.design.keywords and not condition.history.varies:
        where = f"in use at {condition.label}"
    _lives(page, answers, where, quantiles, lives)
    _reliability(page, answers)
    _failure_rate(page, answers)
    levels = fit_data.held_levels(test.design, condition.stress)
    outside = caveats.outside_stresses(test, condition.stress)
    if outside:
        source = "units tested" if fit.is_bound_only else "failures"
        page.conclusion.append(words.extrapolation(f"{source} at {listed(outside)}", condition.label))
    elif (
        test.design.relation.is_partial
        and levels
        and test.failures
        and not test.counts()["failures"].iloc[int(levels["accelerated"])]
    ):
        page.conclusion.append(f"No unit failed {where}, so this rests on the other failures and on the model.")
    if fit.at_maximum is not None:
        page.warnings += caveats.vagueness(quantiles[0], lives.lead.iloc[0])
        estimates = lives.lead["estimate"].tolist()[: len(quantiles)]
        page.warnings += caveats.far(fit.at_maximum, quantiles, estimates, outside, answers.asked.unit)


def on_the_model(page: Page, answers: Answers, lives: Answer, *, has_condition: bool) -> None:
    """What stress does, and what the analysis rests on."""
    fit, test, unit = answers.fit, answers.fit.test, answers.asked.unit
    if fit.limit is not None and not fit.test.modes:
        page.conclusion.append(
            f"The {labels.family(test.distribution)} fit has no finite maximum: the data favour its limit, the "
            f"{labels.family(fit.limit.test.distribution)} distribution, from which these estimates come."
        )
    if fit.at_maximum is not None:
        _effect(page, answers)
    ending = ". The tables give life at the tested stress only; name a use condition to extrapolate."
    column = "the data" if fit_data.time_name(test) == "time" else f"the column “{test.time_name}”"
    few = " So few failures give no more than a rough guide." * (0 < test.failures < caveats.FEW_FAILURES)
    page.conclusion.append(
        f"{basis(fit.test)}{'.' if has_condition else ending}{few} Times are in {unit or f'the unit of {column}'}. "
        f"Limits on life: {lives.in_words}."
    )


def _lives(page: Page, answers: Answers, where: str, quantiles: tuple[float, ...], lives: Answer) -> None:
    fit, alpha, unit = answers.fit, answers.asked.alpha, answers.asked.unit
    row, name, share = lives.lead.iloc[0], f"{b_life(quantiles[0])} life", labels.share(quantiles[0])
    if fit.at_maximum is None:
        why = "No unit failed" if fit.is_bound_only else "The likelihood has no finite maximum"
        opening = (
            f"{why}, so these data give no dependable estimate of the {name} {where} (the time by which {share} of "
            "units fail)."
        )
    else:
        when = moment(words.estimate(row), unit)
        opening = f"{labels.sentence(where)}, {share} of units are expected to fail by {when}: the {name}."
    page.conclusion.append(f"{opening} {words.with_confidence(row, alpha, unit=unit)}")
    for p, (_, other) in zip(quantiles[:3], lives.lead.iterrows(), strict=False):
        _figure(page, answers, f"{b_life(p)} life", other, unit=unit)


def _reliability(page: Page, answers: Answers) -> None:
    if answers.reliability is None:
        return
    row, time, asked = answers.reliability.lead.iloc[0], labels.figure(answers.asked.times[0], 10), answers.asked
    value = (
        "cannot be estimated"
        if answers.fit.at_maximum is None
        else f"is estimated at {words.per_cent(row['estimate'])}"
    )
    page.conclusion.append(
        f"The share that survives to {moment(time, asked.unit)} {value}. "
        + words.with_confidence(row, asked.alpha, is_share=True)
    )
    del page.figures[2:]
    _figure(page, answers, f"Reliability at {with_unit(time, asked.unit)}", row, is_share=True)


def _failure_rate(page: Page, answers: Answers) -> None:
    asked, rate = answers.asked, answers.failure_rate_in_fit or answers.failure_rate
    if rate is None:
        return
    row, unit = rate.lead.iloc[0], words.per(asked.unit) if answers.failure_rate_in_fit is None else "FIT"
    when = f" at {moment(labels.figure(asked.rate_times[0], 10), asked.unit)}" if asked.rate_times else ""
    value = "cannot be estimated" if answers.fit.at_maximum is None else f"is estimated at {words.estimate(row)} {unit}"
    page.conclusion.append(f"The failure rate{when} {value}. {words.with_confidence(row, asked.alpha, unit=unit)}")
    _figure(page, answers, f"Failure rate{when}", row, unit=unit)
    if answers.mtbf is not None:
        _figure(page, answers, "MTBF", answers.mtbf.lead.iloc[0], unit=asked.unit)


def _figure(page: Page, answers: Answers, label: str, row: Any, **kind: Any) -> None:
    """An estimate with its limits under it; or where there is no estimate, the limits alone."""
    alpha = answers.asked.alpha
    if answers.fit.at_maximum is not None:
        value = words.per_cent(row["estimate"]) if kind.get("is_share") else words.estimate(row)
        page.figures.append((label, with_unit(value, kind.get("unit")), words.brief(row, alpha, **kind)))
    elif words.limits(row, **kind) is not None:
        number, _, remark = words.brief(row, alpha, **kind).partition("\n")
        page.figures.append((label, number.replace("at least", "≥").replace("at most", "≤"), remark))


def _effect(page: Page, answers: Answers) -> None:
    """What stress does, where one number says it."""
    fit, relation, alpha = answers.fit, answers.fit.test.design.relation, answers.asked.alpha
    names = [each.name for each in relation.coefficients[1:] if each.name in fit.names]
    energies = [name for name in names if labels.is_activation_energy(relation, name)]
    if not names or not (relation.is_partial or energies):
        return
    row = answers.parameters.lead.loc[(energies or names)[0]]
    if energies:
        _figure(page, answers, "Activation energy", row, unit="eV", is_signed=True)
        return
    does = "makes units age" if fit.test.acts_on == "time" else "makes running units fail"
    doubt = " That includes 1, so the data do not show that the stress has any effect." * bool(
        row["lower"] <= 1 <= row["upper"]
    )
    page.conclusion.append(
        f"The higher stress {does} {words.estimate(row)} times as fast. {words.with_confidence(row, alpha)}{doubt}"
    )
    _figure(page, answers, "Acceleration factor", row)


def basis(test: ObservedTest) -> str:
    """What the analysis rests on, as a sentence without its full stop."""
    parts = [f"the {labels.family(test.distribution)} distribution"]
    if test.design.relation.names and not test.design.relation.is_partial:
        parts.append(words.relation(test.design))
    values = [
        f"the activation energy held at {value:g} eV"
        if labels.is_activation_energy(test.design.relation, name)
        else f"{glossed(name, labels.symbol(test.distribution, name))} held at {value:g}"
        for name, value in test.fixed.items()
    ]
    held = f", with {listed(values)}" if values else ""
    parts += [f"{counted(len(test.modes), 'independent failure mode')}"] * bool(test.modes)
    parts += [f"a {name} that changes with stress" for name in test.form.varying]
    data = f"{counted(test.failures, 'failure')} among {counted(test.nobs, 'unit')}"
    return f"The analysis rests on {data}, and on {listed(parts)}{held}"
