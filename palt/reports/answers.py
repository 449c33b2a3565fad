"""The answers that the terminal, the JSON and the report give of a fit. Each is computed once."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from palt import checks
from palt.errors import InputError, NotEstimableError, warn
from palt.fitting import hypotheses, prediction
from palt.fitting.fit import Fit
from palt.fitting.summary import parameter_table
from palt.inference.calibrated import check_resamples
from palt.inference.intervals import IN_PLACE_OF_CALIBRATED, METHODS, IntervalOptions
from palt.plots.draw import labels
from palt.reports.effort import Choice, Effort, refusal
from palt.reports.levels import Levels, by_level
from palt.reports.page import Questions
from palt.summary import cell
from palt.time_units import SECONDS

_FIT_HOURS = 1e9  # a FIT is one failure in so many hours on test


class Answer(NamedTuple):
    """Estimates with two kinds of limits, in tables of ``estimate``, ``se``, ``lower`` and ``upper``.

    Attributes
    ----------
    lead
        With the limits to decide by, and their ``lower_mcse`` and ``upper_mcse``.
    plain
        With those of the method that was named, or else with Wald's.
    options, reason
        What `lead` was computed with; and if that stands in for another method, why.
    how
        What that came to: a method, or ``"chi-square"`` or ``"profile"`` where calibration needed no simulation.
    """

    lead: pd.DataFrame
    plain: pd.DataFrame
    options: IntervalOptions
    reason: str
    how: str

    @property
    def resamples(self) -> int:
        """The reruns behind the leading limits."""
        return self.options.resamples * (self.how in ("calibrated", "bootstrap", "bootstrap-t"))

    @property
    def in_words(self) -> str:
        """How the leading limits were found."""
        if self.how == "calibrated":
            return f"{METHODS[self.how]} {self.resamples:,} times"
        if self.how != self.options.method:
            return IN_PLACE_OF_CALIBRATED[self.how]
        return METHODS[self.how] + (f", because {self.reason}" if self.reason else "")

    @property
    def noise(self) -> float:
        """The largest Monte Carlo error of a limit, as a share of that limit's distance from the estimate."""
        with np.errstate(all="ignore"):
            table = self.lead
            shares = [table[f"{end}_mcse"] / (table[end] - table["estimate"]).abs() for end in ("lower", "upper")]
        return float(np.nan_to_num(np.array(shares), posinf=0.0).max(initial=0.0))

    def times(self, factor: float) -> Answer:
        """The same in another unit."""
        return self._replace(lead=self.lead * factor, plain=self.plain * factor)

    def reciprocal(self) -> Answer:
        """The answer for one over the quantity."""
        side = {"lower": "upper", "upper": "lower"}.get(self.options.side, "both")
        options = self.options._replace(side=side)
        return self._replace(lead=_reciprocal(self.lead), plain=_reciprocal(self.plain), options=options)


class Answers:
    """What was `asked` of a `fit`. A table that was not asked for is None."""

    def __init__(self, fit: Fit, asked: Questions) -> None:
        if asked.method is None and asked.resamples is not None:  # or its refusal would pass for the test's
            count = checks.whole("resamples", asked.resamples, 1)
            check_resamples(count, np.array([asked.alpha / 2]))
        if fit.is_bound_only and asked.side == "upper":  # meant for the failure rate, since life has no such bound
            asked = asked._replace(side="lower")
        self.fit, self.asked = fit, asked
        self.effort = Effort(fit.limit or fit if fit.test.modes else fit, asked)
        self._known: dict[Any, Answer] = {}

    @property
    def has_bounds(self) -> bool:
        """Whether the likelihood has a known, finite top, from which to measure."""
        return bool(np.isfinite(self.fit.supremum))

    @functools.cached_property
    def parameters(self) -> Answer:
        """The parameters, with two-sided limits."""
        return self._parameters(self.fit, self.effort)

    @functools.cached_property
    def limit_parameters(self) -> Answer | None:
        """Those of the family that this one becomes on its boundary."""
        limit = self.fit.limit
        return None if limit is None or self.fit.test.modes else self._parameters(limit, Effort(limit, self.asked))

    def lives(self, quantiles: tuple[float, ...]) -> Answer | None:
        """The times by which the shares `quantiles` fail."""
        return self._at_stress("quantile", quantiles, self.asked.side) if quantiles else None

    @property
    def reliability(self) -> Answer | None:
        """The share that survives to each time."""
        return self._at_stress("reliability", self.asked.times, self.asked.side) if self.asked.times else None

    @property
    def mean_life(self) -> Answer | None:
        """The mean life."""
        return self._at_stress("mean", None, self.asked.side) if self.asked.mean else None

    @functools.cached_property
    def failure_rate(self) -> Answer | None:
        """Failures per unit of time; unasked too, if it is constant. A one-sided bound on it is the upper one."""
        side = "both" if self.asked.side == "both" else "upper"
        if self.asked.rate_times:
            return self._at_stress("hazard", self.asked.rate_times, side)
        if not (self.has_bounds and self._has_constant_rate()):
            return None
        found = self._at_stress("hazard", (1.0,), side)
        index = found.lead.index
        index = index.droplevel(-1) if index.nlevels > 1 else pd.Index(["use"], name="condition")
        return found._replace(lead=found.lead.set_axis(index), plain=found.plain.set_axis(index))

    @property
    def failure_rate_in_fit(self) -> Answer | None:
        """The same per 10⁹ hours, if times can be converted to hours. Without a unit, they are taken to be hours."""
        factor, rate = in_fit(self.asked.unit), self.failure_rate
        return None if rate is None or factor is None else rate.times(factor)

    @property
    def mtbf(self) -> Answer | None:
        """One over a constant failure rate."""
        rate = None if self.asked.rate_times and not self._has_constant_rate() else self.failure_rate
        return None if rate is None else rate.reciprocal()

    @functools.cached_property
    def levels(self) -> Levels | None:
        """Life at each tested level and in use."""
        return by_level(self.fit, self.asked) if self.has_bounds else None

    @functools.cached_property
    def tests(self) -> pd.DataFrame | None:
        """Likelihood-ratio tests. ``pvalue`` is the chi-squared one; ``calibrated`` is NaN where there is no other."""
        fit, asked = self.fit, self.asked
        if not asked.nulls:
            return None
        options = self.effort.for_tests(self.effort.resamples, were_asked=True)
        try:
            rows = [hypotheses.lr_test(fit, null, options._replace(method="profile"))._asdict() for null in asked.nulls]
        except NotEstimableError as error:
            if fit.converged:
                raise
            warn(str(error))  # the bounds are still worth having
            return None
        for null, row in zip(asked.nulls, rows, strict=True):
            row |= {"calibrated": np.nan, "resamples": 0}
            if asked.method in (None, "calibrated") and options.is_calibrated:
                with contextlib.suppress(*[InputError] * (asked.method is None)):  # the test cannot be rerun
                    pvalue = hypotheses.lr_test(fit, null, options).pvalue
                    row |= {"calibrated": pvalue, "resamples": options.resamples}
        names = [", ".join(f"{name} = {cell(value)}" for name, value in null.items()) for null in asked.nulls]
        return pd.DataFrame(rows, index=pd.Index(names, name="null"))

    def at_tested(self, kind: str, arguments: tuple[float, ...], stress: pd.DataFrame) -> Answer:
        """A prediction at conditions that nobody asked about."""
        choice = self.effort.for_extras(len(arguments) * len(stress), self.asked.side)
        return self._answer(functools.partial(prediction.table, self.fit, kind, arguments, stress), choice)

    def shown(self, answer: Answer) -> pd.DataFrame:
        """The columns for a reader: the leading limits, then Wald's. Open ends and empty columns are left out."""
        ends = [end for end in ("lower", "upper") if answer.options.side in ("both", end)]
        table = answer.lead[["estimate", *ends]].assign(se=answer.plain["se"])
        if self.fit.is_bound_only:
            return table[ends]
        if self.asked.method is None and answer.how != "wald-log":
            table = table.assign(**{f"wald_{end}": answer.plain[end] for end in ends})
        return table[[name for name in table if name == "estimate" or table[name].notna().any()]]

    def remarks(self, answers: list[Answer]) -> list[str]:
        """What a reader must know of the `answers` that are shown."""
        asked, found = self.asked, []
        if (
            self.limit_parameters is not None
            and self.fit.limit
            and any("wald_lower" in self.shown(answer) for answer in answers)
        ):
            found.append(
                f"Standard errors and Wald limits take the {labels.family(self.fit.limit.test.distribution)} limit for "
                f"the true distribution. The other limits allow for any {labels.family(self.fit.test.distribution)}."
            )
        if asked.side == "both" and self.fit.is_bound_only:
            found.append(
                f"Each limit is one end of a two-sided {labels.share(1 - asked.alpha)} interval, so by itself it has "
                f"{labels.share(1 - asked.alpha / 2)} confidence. The customary bound is one-sided: give side='lower'."
            )
        if self.failure_rate is not None:
            found += fit_notes(asked.unit)
            if asked.side == "both" and not self.fit.is_bound_only:
                found.append(
                    "A failure rate is customarily quoted by the bound that goes with a "
                    "lower one on life: give side='lower'."
                )
        return found

    def _parameters(self, fit: Fit, effort: Effort) -> Answer:
        def table(options: IntervalOptions) -> pd.DataFrame:
            return parameter_table(fit, options).rename(columns={"std err": "se"})

        choice = effort.for_extras(len(fit.names), "both")
        if not fit.converged and choice.options.method not in ("calibrated", "profile"):
            choice = Choice(choice.options._replace(method="profile"), f"{choice.options.method} limits need a maximum")
        if not self.has_bounds:
            choice = Choice(choice.options._replace(method=self.asked.method or "wald-log"))
        return self._answer(table, choice)

    def _at_stress(self, kind: str, arguments: tuple[float, ...] | None, side: str) -> Answer:
        if (kind, arguments) not in self._known:
            choice = self.effort.for_answers(side, is_integral=kind == "mean" and self._mean_is_integral())
            table = functools.partial(prediction.table, self.fit, kind, arguments, self.asked.stress)
            self._known[kind, arguments] = self._answer(table, choice)
        return self._known[kind, arguments]

    def _answer(self, table: Callable[[IntervalOptions], pd.DataFrame], choice: Choice) -> Answer:
        options, reason = choice
        plain = table(options._replace(method=self.asked.method or "wald-log"))
        try:
            lead = plain if options.method == (self.asked.method or "wald-log") else table(options)
        except InputError as error:  # the question was sound, so it is the reruns that are refused
            options, reason = options._replace(method="profile"), refusal(error)
            self.effort.refusal = reason
            lead = table(options)
        errors = {name: lead.attrs.get(name, 0.0) for name in ("lower_mcse", "upper_mcse")}
        return Answer(lead.assign(**errors), plain, options, reason, lead.attrs.get("method", options.method))

    def _has_constant_rate(self) -> bool:
        test, stress = self.fit.test, self.asked.stress
        name = test.distribution.name
        if name != "exponential" and not (name == "weibull" and test.fixed.get("shape") == 1):
            return False
        return (stress is not None or test.design.has_use) and not test.design.conditions(stress)[0].varies

    def _mean_is_integral(self) -> bool:
        test = self.fit.test
        with np.errstate(all="ignore"):
            has_formula = test.distribution.mean(*test.structure.split(self.fit.theta)[1]) is not None
        is_scaled = test.acts_on == "time" or self.asked.stress is None
        return test.design.conditions(self.asked.stress)[0].varies or not (has_formula and is_scaled)


def shown_tests(tests: pd.DataFrame) -> pd.DataFrame:
    """The columns of `Answers.tests` for a reader."""
    headings = {"statistic": "statistic", "df": "df", "calibrated": "p-value", "pvalue": "chi-squared p-value"}
    return tests[list(headings)].dropna(axis=1, how="all").rename(columns=headings)


def in_fit(unit: str | None) -> float | None:
    """The FIT in a rate of one per `unit` of time; None if that cannot be converted to hours."""
    seconds = SECONDS.get(unit or "hours")
    return None if seconds is None else _FIT_HOURS * SECONDS["hours"] / seconds


def fit_notes(unit: str | None) -> list[str]:
    """What a reader must know of rates in FIT."""
    if unit is None:
        return ["FIT are failures in a billion hours. Times were taken to be hours; if not, give unit=."]
    return [] if unit in SECONDS else [f"There is no rate in FIT, because palt cannot turn {unit} into hours."]


def _reciprocal(table: pd.DataFrame) -> pd.DataFrame:
    columns = {"estimate": 1 / table["estimate"], "se": table["se"] / table["estimate"] ** 2}
    for end, other in (("lower", "upper"), ("upper", "lower")):
        columns[end] = 1 / table[other]
        if f"{other}_mcse" in table:
            columns[f"{end}_mcse"] = (table[f"{other}_mcse"] / table[other] ** 2).fillna(0.0)
    return pd.DataFrame(columns)
