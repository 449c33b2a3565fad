"""Running ``palt fit --prior``: the posterior, and everything asked of it."""

from __future__ import annotations

import re
from dataclasses import asdict
from types import SimpleNamespace
from typing import Any

import palt
from palt.commands import option_values
from palt.commands.console import Console, Exit
from palt.commands.fit_report import write_report
from palt.commands.fit_text import as_cell
from palt.errors import InputError
from palt.files.stored.json_values import jsonable, table_records
from palt.fitting.posterior import summary
from palt.fitting.priors import from_portable, portable
from palt.fitting.summary import failure_counts
from palt.plots.draw import labels
from palt.reports import caveats
from palt.reports.page import Questions, listed
from palt.reports.posterior_answers import PosteriorAnswers, Prediction
from palt.reports.save import report_page
from palt.summary import Summary

_FOR_FITS = ("method", "resamples", "test", "compare", "next_test", "save_plan")
_HEADINGS = {"se": "std err", "prior_share": "prior share"}


def read_priors(options: SimpleNamespace) -> dict[str, Any]:
    """The priors by name, if there are any, once it is clear that the other options go with them."""
    if not options.prior and options.at_least is not None:
        raise InputError("--at-least asks for a posterior probability; give --prior, or use --side lower for a bound.")
    priors = {}
    for text in options.prior or ():
        found = re.fullmatch(r"(.+?)=\s*(?:([^=:]+?)\.\.([^=:]+)(?::([^=:]+))?|([a-z_]\w*)((?::[^:]+)*))", text.strip())
        if found is None or found[1].strip() in priors:
            raise InputError(
                f"--prior holds {text!r}; write NAME=LOW..HIGH, or NAME= and a distribution of scipy.stats with its "
                "arguments, as in shape=1.5..3 or temp=norm:0.7:0.05, once for each name."
            )
        priors[found[1].strip()] = _between(*found.group(2, 3, 4)) if found[2] else _scipy(*found.group(5, 6))
    for name in (name for name in _FOR_FITS if priors and getattr(options, name)):
        raise InputError(f"--{name.replace('_', '-')} applies to a fit without priors; leave it or --prior out.")
    return priors


def run(
    options: SimpleNamespace, console: Console, model: Any, priors: dict[str, Any], asked: Questions, account: Any
) -> Exit:
    """Draw the posterior, print it, and write the files that were asked for. `account` is that of the reading."""
    file_notes = list(console.warnings)
    at_least = None if options.at_least is None else option_values.number("--at-least", options.at_least)
    with console.working("Drawing the posterior"):
        posterior = model.posterior(option_values.respelt("--prior", priors, model.exog_names), rng=options.seed)
        answers = PosteriorAnswers(posterior, asked, at_least)
    console.made.results, console.made.answers = posterior, answers
    notes = [*account.warnings, *answers.requirement(), *map(console.worded, answers.notes()), *_extrapolation(answers)]
    console.show(_summary(answers, notes))
    if options.save_fit:
        palt.save_posterior(posterior, console.file(options.save_fit))
    if options.report:
        with console.working("Writing the report"):
            page = report_page(answers, asked, None)
        page.warnings += console.warnings[len(file_notes) :]
        write_report(page, options, console, account, file_notes)
    console.show_json("posterior", jsonable(_record(answers) | {"notes": notes, "reading": asdict(account)}))
    return Exit.DONE


def _between(low: str, high: str, probability: str | None) -> palt.Between:
    ends = option_values.number("--prior", low), option_values.number("--prior", high)
    return palt.Between(*ends, *option_values.shares("--prior", probability, 0.9)[:1])


def _scipy(name: str, arguments: str) -> Any:
    parts = [part.rpartition("=") for part in arguments.split(":")[1:]]
    numbers = [(key.strip(), option_values.number("--prior", value)) for key, _, value in parts]
    positional, named = [value for key, value in numbers if not key], {key: value for key, value in numbers if key}
    return from_portable({"scipy": name, "arguments": positional, "keywords": named})


def _extrapolation(answers: PosteriorAnswers) -> list[str]:
    test, stress = answers.belief.test, answers.asked.stress
    outside = caveats.outside_stresses(test, stress) if answers.predictions else []
    return [f"The predictions extrapolate from {listed(outside)}, and assume that units fail alike."] * bool(outside)


def _summary(answers: PosteriorAnswers, notes: list[str]) -> Summary:
    belief, alpha = answers.belief, answers.asked.alpha
    sections = {"Priors": summary.prior_table(belief)}
    where = " at the use condition" * (answers.asked.stress is None and bool(belief.test.design.relation.names))
    for each in (answers.parameters, *answers.predictions.values()):
        caption = f"{each.caption}{where * (each is not answers.parameters)}: median and "
        table = each.shown.map(as_cell)
        sections[caption + labels.credibility(alpha, each.side)] = table.rename(columns=_HEADINGS)
        if each is answers.parameters:
            sections |= failure_counts(belief.test)
    sections |= {extra.caption: extra.table.astype(float) for extra in answers.extras}
    return Summary(f"{belief.test.model_class.__name__} posterior", summary.facts(belief), sections, notes)


def _record(answers: PosteriorAnswers) -> dict[str, Any]:
    belief, asked, test = answers.belief, answers.asked, answers.belief.test
    parameters = dict(zip(belief.names, _rows(answers.parameters), strict=True))
    record = {
        "palt": palt.__version__,
        "model": test.model_class.__name__,
        "distribution": test.distribution.name,
        "fixed": test.fixed,
        "nobs": test.nobs,
        "failures": test.failures,
        "unit": asked.unit,
        "priors": {prior.name: portable(prior.given) for prior in belief.priors},
        "sampler": {"draws": len(belief.theta), "ess": belief.sampled.ess, "pareto_k": belief.sampled.pareto_k},
        "seed": asked.rng,
        "intervals": {"method": "posterior", "confidence": round(1 - asked.alpha, 15), "side": asked.side},
        "params": {name: row["estimate"] for name, row in parameters.items()},
        "conf_int": {name: [row["lower"], row["upper"]] for name, row in parameters.items()},
        "parameters": parameters,
    }
    if answers.probability is not None:
        record["requirement"] = {
            "p": asked.quantiles[0],
            "at_least": answers.at_least,
            "probability": answers.probability,
        }
    record |= {extra.key: table_records(extra.table) for extra in answers.extras}
    return record | {key: _rows(each) for key, each in answers.predictions.items()}


def _rows(found: Prediction) -> list[dict[str, Any]]:
    noted = {name: found.table.attrs[name] for name in ("lower_mcse", "upper_mcse", "prior_share")}
    return table_records(found.table.assign(**noted))
