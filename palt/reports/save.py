"""One printable page for a fit, a plan or a study."""

from __future__ import annotations

import os
import shlex
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from palt import checks
from palt.atomic import write_atomically
from palt.errors import InputError
from palt.hints import Conditions, Criterion, Numbers, Seed
from palt.inference.intervals import METHODS, SIDES
from palt.models.base import observed
from palt.models.demonstration import Demonstration
from palt.models.plan import Plan
from palt.models.posterior import Posterior
from palt.models.results import LifeResults, fit_of
from palt.reports.answers import Answers
from palt.reports.demonstration import demonstration_page
from palt.reports.fit import fit_page
from palt.reports.page import Page, Questions, drawing, render
from palt.reports.plan import plan_page
from palt.reports.plan_assurance import add_assurance
from palt.reports.posterior import posterior_page
from palt.reports.posterior_answers import PosteriorAnswers
from palt.reports.study import grid_page, study_page
from palt.reports.words import without_python
from palt.studies.study import Study


def save_report(
    obj: LifeResults | Posterior | Plan | Demonstration | Study | pd.DataFrame,
    path: str | os.PathLike[str],
    *,
    title: str | None = None,
    quantiles: Numbers = (0.1, 0.5),
    times: Numbers = (),
    failure_rate_at: Numbers = (),
    stress: Conditions | None = None,
    unit: str | None = None,
    alpha: float = 0.05,
    method: str | None = None,
    side: str = "both",
    resamples: int | None = None,
    rng: Seed = 0,
    comparison: pd.DataFrame | None = None,
    criterion: Criterion | None = None,
    sensitivity: pd.DataFrame | None = None,
    notes: Sequence[str] = (),
    source: str | os.PathLike[str] | None = None,
    command: str | Sequence[str] | None = None,
    assurance: Mapping[str, Any] | None = None,
) -> None:
    """Write one HTML page: the conclusion in plain words, then warnings, tables, plots and how to repeat it.

    The page holds its own pictures, runs no script and fetches nothing. It is written whole or not at all.

    Parameters
    ----------
    obj
        A fit, a posterior, a plan, a demonstration, a study, or a table from `study_grid`. A posterior takes what a
        fit does, but for `method`, `resamples` and `comparison`.
    path
        The file to write.
    title
        The heading.
    quantiles
        For a fit, the shares failed whose times are reported. The conclusion states the first, also for a plan.
    times
        For a fit, the times at which reliability is reported.
    failure_rate_at
        For a fit, the times at which the failure rate is reported. A constant rate and its MTBF always are.
    stress
        For a fit, the conditions to report on, as in ``fit.quantile``. By default the use condition.
    unit
        The unit of time, such as ``"hours"``, to label figures and axes; by default a plan's own. Rates in FIT
        take it to be hours unless it is given.
    alpha, method, side, resamples, rng
        For a fit, the kind of interval, as in ``fit.quantile``. With no `method`, calibrated limits lead and Wald's
        stand beside them; with no `resamples` either, a costly model gets fewer than 2,000, or the profile, and the
        page says so. A plan takes `alpha`.
    comparison
        For a fit, a table from `compare`.
    criterion
        For a plan, the criterion to plot. By default the one for which it was optimised, or else ``"D"``.
    sensitivity
        For a plan, a table from its `sensitivity`.
    notes
        Further warnings, in sentences.
    source, command
        The name of the input file, and the command line, to be recorded on the page.
    assurance
        For a plan, the keywords of its `assurance`, such as ``{"at_least": 5000}``. The page then gives the chance of
        passing, and its curves.

    Examples
    --------
    >>> import palt, pathlib, tempfile
    >>> fit = palt.LifeTest([12, 19, 25, 31, 44]).fit()
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     palt.save_report(fit, page := pathlib.Path(folder, "bearings.html"), title="Bearings")
    ...     "B10 life" in page.read_text(encoding="utf-8")
    True
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path is a {type(path).__name__}; give what to report first, and then a file's name.")
    shares = tuple(checks.probability("quantiles", p) for p in checks.numbers("quantiles", quantiles))
    if not shares:
        raise InputError("quantiles is empty; give at least one probability, such as 0.1 for the B10 life.")
    if isinstance(obj, Posterior):
        for name, value in {"method": method, "resamples": resamples, "comparison": comparison}.items():
            if value is not None:
                raise InputError(f"{name} applies to the report of a fit without priors; leave it out.")
    elif not isinstance(obj, LifeResults):
        given = {"times": len(checks.numbers("times", times)) or None, "stress": stress, "comparison": comparison}
        given["failure_rate_at"] = len(checks.numbers("failure_rate_at", failure_rate_at)) or None
        for name in (name for name, value in given.items() if value is not None):
            raise InputError(f"{name} applies to the report of a fit; leave it out.")
    if comparison is not None and not {"distribution", "aic"} <= set(getattr(comparison, "columns", ())):
        raise InputError("comparison is not a table from palt.compare; give one, or leave it out.")
    if sensitivity is not None and not (isinstance(obj, Plan) and "best_status" in getattr(sensitivity, "columns", ())):
        raise InputError("sensitivity takes the table of plan.sensitivity(), for that plan's report; or leave it out.")
    if assurance is not None and not isinstance(obj, Plan):
        raise InputError("assurance applies to the report of a plan; leave it out.")
    asked = Questions(
        tuple(dict.fromkeys(shares)),
        checks.numbers("times", times),
        stress,
        checks.probability("alpha", alpha),
        None if method is None else checks.choice("method", method, METHODS),
        checks.choice("side", side, SIDES),
        resamples,
        rng,
        checks.numbers("failure_rate_at", failure_rate_at),
        checks.unit(unit),
    )
    obj = obj.replace(unit=unit) if isinstance(obj, Plan) and unit else obj
    page = report_page(obj, asked, comparison, criterion, sensitivity)
    if isinstance(obj, Plan) and assurance is not None:
        add_assurance(page, obj, assurance)
    if isinstance(obj, LifeResults | Posterior):
        page.reword(without_python)
    page.title = page.title if title is None else str(title)
    page.warnings += [notes] if isinstance(notes, str) else map(str, notes)
    write_page(page, path, source, command)


def report_page(obj: Any, asked: Questions, comparison: Any, criterion: Any = None, sensitivity: Any = None) -> Page:
    """The page for a fit or its answers, a plan or a study, with the warnings that making it raised."""
    with drawing() as raised:
        if isinstance(obj, LifeResults | Answers):
            page = fit_page(obj if isinstance(obj, Answers) else Answers(fit_of(obj), asked), comparison)
        elif isinstance(obj, Posterior):
            has_condition = asked.stress is not None or observed(obj.model).design.has_use
            asked = asked._replace(quantiles=asked.quantiles if has_condition else ())
            page = posterior_page(PosteriorAnswers(obj, asked))
        elif isinstance(obj, PosteriorAnswers):
            page = posterior_page(obj)
        elif isinstance(obj, Demonstration):
            page = demonstration_page(obj, asked.unit)
        elif isinstance(obj, Plan):
            page = plan_page(obj, asked, criterion, sensitivity)
        elif isinstance(obj, Study):
            page = study_page(obj)
        elif isinstance(obj, pd.DataFrame):
            page = grid_page(obj)
        else:
            raise InputError(
                f"There is no report of a {type(obj).__name__}; give a fit (from model.fit()), a posterior, a plan, a "
                "demonstration, a study, or a table from palt.study_grid."
            )
    page.warnings += raised
    return page


def write_page(page: Page, path: Any, source: Any, command: str | Sequence[str] | None) -> None:
    """Write a page, with each of its warnings once."""
    page.warnings = list(dict.fromkeys(page.warnings))
    line = command if isinstance(command, str | None) else shlex.join(map(str, command))
    write_atomically(path, render(page, None if source is None else str(source), line))
