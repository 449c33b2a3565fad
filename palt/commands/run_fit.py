"""Running ``palt fit``: the fit, and everything asked of it."""

from __future__ import annotations

import math
from dataclasses import asdict
from types import SimpleNamespace
from typing import Any

import palt
from palt import checks
from palt.commands import option_values, run_posterior
from palt.commands.console import Console, Exit
from palt.commands.fit_json import answers_record
from palt.commands.fit_report import write_report
from palt.commands.fit_text import answers_summary
from palt.commands.model_building import build_model, group_names
from palt.commands.next_test import NextTest
from palt.errors import InputError, NotEstimableError, collecting
from palt.files.stored.json_values import fit_record, jsonable
from palt.fitting.fit import Fit
from palt.inference.intervals import METHODS, SIDES
from palt.models.base import observed
from palt.models.results import fit_of
from palt.reports.answers import Answers
from palt.reports.levels import USUAL_QUANTILES
from palt.reports.page import Questions
from palt.reports.save import report_page

_EXITS = {"converged": Exit.DONE, "boundary": Exit.NO_FINITE_MAXIMUM, "failed": Exit.SOLVER_FAILED}


def run(options: SimpleNamespace, console: Console) -> Exit:
    """Fit, print, and write the files that were asked for."""
    console.has_flags, console.plan_file = True, options.save_plan
    outputs = {"--report": options.report, "--save-fit": options.save_fit, "--save-plan": options.save_plan}
    option_values.check_outputs(outputs, options.file, options.profiles)
    asked, priors = _questions(options), run_posterior.read_priors(options)
    next_test = NextTest(options, asked)
    model, account = build_model(options, console)
    file_notes, design = list(console.warnings), observed(model).design
    at = option_values.conditions("--at", options.at or [], group_names(getattr(design, "stresses", {})))
    asked = asked._replace(stress=option_values.respelt("--at", at, design.relation.names), unit=account.unit)
    if priors:
        return run_posterior.run(options, console, model, priors, asked, account)
    with console.working("Fitting"):
        results = _fitted(model, options)
    fit = fit_of(results)

    answers = Answers(fit, _answerable(asked, fit, console))
    console.made.results, console.made.answers = results, answers
    with console.working("Finding the limits"):
        comparison = palt.compare(results) if options.compare else None
        record = fit_record(results) | answers_record(answers, comparison) | {"reading": jsonable(asdict(account))}
        summary = answers_summary(answers, comparison, options.censoring, account.warnings, console.worded)
    console.show(summary)
    record |= {"message": console.worded(record["message"]), "notes": list(summary.notes)}

    if options.save_fit:
        palt.save_fit(results, console.file(options.save_fit))
    if options.report:
        with console.working("Writing the report"):
            page = report_page(answers, asked, comparison)
        write_report(page, options, console, account, file_notes)
    if options.next_test or options.save_plan:
        record |= next_test.run(results, console, account.unit)
    console.show_json("fit", record)
    return Exit.DONE if fit.is_bound_only else _EXITS[fit.status]


def _questions(options: SimpleNamespace) -> Questions:
    """The predictions and intervals that the options ask for. The stress and the unit wait for the sheet."""
    quantiles = tuple(option_values.shares("--quantile", options.quantile))
    times = tuple(option_values.numbers("--reliability-at", options.reliability_at))
    rate_times = tuple(option_values.numbers("--failure-rate-at", options.failure_rate_at))
    if (options.use or options.at or options.given or options.without) and not (quantiles or times or options.mean):
        quantiles = USUAL_QUANTILES
    return Questions(
        quantiles=quantiles,
        times=times,
        stress=None,
        alpha=option_values.alpha(options.alpha, options.confidence),
        method=None if options.method is None else checks.choice("method", options.method, METHODS),
        side=checks.choice("--side", options.side, SIDES),
        resamples=options.resamples,
        rng=options.seed,
        rate_times=rate_times,
        mean=options.mean,
        given=options.given,
        horizons=tuple(option_values.numbers("--forecast", options.forecast)),
        without=tuple(mode.strip() for text in options.without or () for mode in text.split(",")),
        nulls=tuple(option_values.assignments("--test", text) for text in options.test or ()),
    )


def _fitted(model: Any, options: SimpleNamespace) -> Any:
    """The fit. Without failures it is a bound, if that was asked for and enough is held."""
    test = observed(model)
    if options.method != "calibrated" or test.failures:
        return model.fit()
    with collecting():  # its warning is the error below
        results = model.fit(no_failures="bound")
    if not math.isfinite(fit_of(results).supremum):
        raise NotEstimableError(results.message)
    if options.compare or options.test:
        flag = "--compare" if options.compare else "--test"
        raise InputError(f"There are no failures by which to judge a model; leave {flag} out.")
    return results


def _answerable(asked: Questions, fit: Fit, console: Console) -> Questions:
    """The questions, without those on which this fit has nothing to say."""
    if not math.isfinite(fit.supremum):
        if asked.quantiles or asked.times or asked.rate_times or asked.mean or asked.nulls:
            console.warn("This fit gives no predictions.")
        return asked._replace(quantiles=(), times=(), rate_times=(), mean=False, nulls=(), horizons=())
    if fit.is_bound_only and fit.test.design.has_use and not (asked.quantiles or asked.times or asked.mean):
        return asked._replace(quantiles=USUAL_QUANTILES)
    return asked
