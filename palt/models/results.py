"""The fit that users hold. Its methods are signatures and documentation; the floors below do the work."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from palt import migration
from palt.errors import InputError
from palt.fitting import diagnostics, hypotheses, prediction
from palt.fitting.diagnostics import GoodnessOfFit
from palt.fitting.fit import Fit
from palt.fitting.forecast import forecast
from palt.fitting.hypotheses import Bootstrap, LikelihoodRatioTest, RatioOptions
from palt.fitting.modes import mode_shares, modes_without, need_modes
from palt.fitting.summary import fit_summary
from palt.hints import Conditions, Numbers, Seed, Values
from palt.inference.intervals import IntervalOptions
from palt.labels import ByName
from palt.models.next_plan import next_plan
from palt.models.plan import Plan
from palt.models.prediction_table import PredictionTable
from palt.models.predictions import ModeResults, Predictions
from palt.models.statsmodels_api import StatsmodelsApi
from palt.plots import fit as plots
from palt.summary import Summary

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class LifeResults(Predictions, StatsmodelsApi):
    """A fitted life test. A model's ``fit()`` makes one.

    Parameters
    ----------
    model, estimates
        The model, and what its solver found.

    Attributes
    ----------
    params, bse
        The estimates and their standard errors, on the natural scale.
    status
        ``"converged"``: a verified maximum. ``"boundary"``: no finite maximum exists, so `llf` is the supremum and
        the parameters that run off are infinite or 0. ``"failed"``: neither could be shown.
    nobs
        The number of units.

    Examples
    --------
    >>> import palt
    >>> data = palt.datasets.load("class_b_insulation")
    >>> fit = palt.ConstantStressALT(
    ...     "time", event="event", stress="temp_C", stress_model="arrhenius:C", use=130, data=data
    ... ).fit()
    >>> fit.quantile(0.1).round(-2)
         estimate      se    lower    upper
    p
    0.1   22800.0  5600.0  14100.0  37000.0
    """

    def __init__(self, model: Any, estimates: Fit) -> None:
        super().__init__(model, estimates)
        self.status, self.converged = estimates.status, estimates.converged
        self._derived = {*vars(self), "_derived"}  # a pickle leaves these out

    @functools.cached_property
    def limit(self) -> LifeResults | None:
        """On a boundary at which the family becomes another, or a failure mode drops out, that fit; otherwise None."""
        limit = self._fit.limit
        return None if limit is None else LifeResults(self.model._of(limit.test), limit)

    @property
    def message(self) -> str:
        """What the status means for these data, and what to do; empty if the fit converged."""
        return self._fit.message

    @property
    def counts(self) -> pd.DataFrame:
        """The units that entered each step or group, and how many of them failed and were withdrawn there."""
        return self._fit.test.counts()

    def summary(
        self,
        yname: str | None = None,
        xname: Sequence[str] | None = None,
        title: str | None = None,
        alpha: float = 0.05,
        *,
        method: str = "wald-log",
        resamples: int = 2000,
        rng: Seed = 0,
    ) -> Summary:
        """The fit in words and tables.

        Parameters
        ----------
        yname, xname, title
            Other names for the time, the parameters and the summary.
        alpha, method, resamples, rng
            As in `conf_int`.

        Returns
        -------
        Summary
            Text, which also renders as HTML, LaTeX and CSV.
        """
        return fit_summary(self._fit, IntervalOptions(alpha, method, "both", resamples, rng), yname, xname, title)

    def summary2(self, *args: Any, **keywords: Any) -> Summary:
        """The same as `summary`.

        Parameters
        ----------
        *args, **keywords
            Those of `summary`.

        Returns
        -------
        Summary
            What `summary` gives.
        """
        return self.summary(*args, **keywords)

    def plan(self, **changes: Any) -> Plan:
        """A plan of this test, with the estimates as planning values.

        If the model was not given its `censoring`, the plan takes the simplest scheme that gives these data.

        Parameters
        ----------
        **changes
            Any of a plan's keywords. A new `n` scales the scheme with it.

        Returns
        -------
        Plan
            The next test, ready to be optimised.
        """
        return next_plan(self._fit, changes)

    # Intervals and predictions

    def conf_int(
        self,
        alpha: float = 0.05,
        cols: int | str | Sequence[int | str] | None = None,
        *,
        method: str = "wald-log",
        side: str = "both",
        resamples: int = 2000,
        rng: Seed = 0,
    ) -> pd.DataFrame:
        """Confidence intervals for the parameters.

        Parameters
        ----------
        alpha
            One minus the confidence level.
        cols
            The parameters, by name or position. By default, all.
        method
            ``"calibrated"``, whose ends each hold as often as they claim; or ``"wald-log"``, ``"wald"``,
            ``"profile"``, ``"bootstrap"`` (percentile) or ``"bootstrap-t"``. On a boundary only the calibrated and
            the profile limits exist; an end that does not is 0 or infinite. Without failures, every method gives
            the calibrated bound.
        side
            ``"both"``, or ``"lower"`` or ``"upper"`` for a one-sided bound.
        resamples, rng
            For a calibration or a bootstrap: its size, and a seed or generator.

        Returns
        -------
        DataFrame
            A row for each parameter, with its limits in columns 0 and 1. For calibrated limits, ``attrs`` holds the
            lists ``lower_mcse`` and ``upper_mcse``, their Monte Carlo errors; ``resamples``; and ``method``, which is
            ``"chi-square"`` or ``"profile"`` where no simulation was needed.
        """
        options = IntervalOptions(alpha, method, side, resamples, rng)
        return prediction.conf_int(self._fit, options, None if cols is None else self._positions(cols))

    def predict(
        self,
        exog: Conditions | None = None,
        transform: bool = True,
        which: str = "median",
        *,
        p: Numbers | None = None,
        time: Numbers | None = None,
    ) -> pd.Series:
        """Point predictions, in statsmodels' manner.

        Parameters
        ----------
        exog
            Conditions, as `stress` in `quantile`. By default the data's own rows, each under its own stress history.
        transform
            For statsmodels' sake: `exog` always holds stresses, never terms.
        which
            ``"median"``, ``"mean"``, ``"quantile"`` (with `p`), ``"reliability"`` or ``"hazard"`` (with `time`), or
            ``"acceleration"``.
        p, time
            One value, or one for each row.

        Returns
        -------
        Series
            One for each row of `exog`.
        """
        return self.get_prediction(exog, which, transform, p=p, time=time)["estimate"].rename(which)

    @property
    def fittedvalues(self) -> pd.Series:
        """The median life of each row of the data, under its own stress history: ``predict()``."""
        return self.predict()

    def get_prediction(
        self,
        exog: Conditions | None = None,
        which: str = "median",
        transform: bool = True,
        *,
        p: Numbers | None = None,
        time: Numbers | None = None,
        alpha: float = 0.05,
        method: str = "wald-log",
        side: str = "both",
        resamples: int = 2000,
        rng: Seed = 0,
    ) -> PredictionTable:
        """As `predict`, with standard errors and limits.

        Parameters
        ----------
        exog, which, transform, p, time
            As in `predict`.
        alpha, method, side, resamples, rng
            As in `conf_int`.

        Returns
        -------
        DataFrame
            ``estimate``, ``se``, ``lower`` and ``upper``. It also has statsmodels' ``summary_frame(alpha)``,
            ``conf_int(alpha)`` and ``predicted``.
        """
        if not transform:
            raise InputError("transform=False does not apply: give the stresses themselves as exog.")
        options = IntervalOptions(alpha, method, side, resamples, rng)
        return PredictionTable.of(functools.partial(prediction.by_row, self._fit, exog, which, p, time, options), alpha)

    def forecast(
        self,
        horizon: Numbers,
        *,
        alpha: float = 0.05,
        method: str = "calibrated",
        side: str = "both",
        resamples: int = 2000,
        rng: Seed = 0,
    ) -> pd.DataFrame:
        """The number of failures to come among the survivors, if each runs on under its own stress history.

        Parameters
        ----------
        horizon
            The further time for which they run: one, or several.
        alpha, method, side, resamples, rng
            As in `conf_int`, but for a prediction interval, which allows for both chance and the estimates' error.

        Returns
        -------
        DataFrame
            ``estimate``, the number expected; ``se``, its standard deviation; whole numbers ``lower`` and ``upper``.
        """
        return forecast(self._fit, horizon, IntervalOptions(alpha, method, side, resamples, rng))

    # Failure modes

    @functools.cached_property
    def modes(self) -> Mapping[str, ModeResults]:
        """Each failure mode alone, by name."""
        return ByName({mode: ModeResults(self._fit, [mode], self) for mode in need_modes(self._fit.test).modes})

    def without(self, *modes: Any) -> ModeResults:
        """The product with failure modes designed out, if the others stay as they are.

        Parameters
        ----------
        *modes
            Their names.

        Returns
        -------
        ModeResults
            With the fit's predictions.
        """
        return ModeResults(self._fit, modes_without(self._fit.test, modes), self)

    def mode_shares(self, t: Numbers, stress: Conditions | None = None) -> pd.DataFrame:
        """Who fails first: each mode's share of the units that have failed by a time.

        Parameters
        ----------
        t, stress
            As in `reliability`.

        Returns
        -------
        DataFrame
            A column for each mode. Each row adds up to 1.
        """
        self._fit.source()
        return mode_shares(self._fit.test, self._fit.theta, t, stress)

    # Tests and resampling

    def lr_test(
        self, null: Values, *, method: str = "profile", resamples: int = 2000, rng: Seed = 0
    ) -> LikelihoodRatioTest:
        """Test that parameters have given values, by refitting.

        Parameters
        ----------
        null
            The values by name, such as ``{"acceleration": 1}``.
        method
            ``"profile"`` takes the p-value from the chi-squared distribution, and rejects too often with few failures.
            ``"calibrated"`` reruns the test under the hypothesis; its Monte Carlo error is √(p (1 - p) / resamples).
        resamples, rng
            For a calibration: its size, and a seed or generator.

        Returns
        -------
        LikelihoodRatioTest
            ``(statistic, pvalue, df)``.
        """
        return hypotheses.lr_test(self._fit, null, RatioOptions(method, resamples, rng))

    def compare_lr_test(
        self, restricted: LifeResults, *, method: str = "profile", resamples: int = 2000, rng: Seed = 0
    ) -> LikelihoodRatioTest:
        """Test a smaller model of the same data against this one.

        Parameters
        ----------
        restricted
            The smaller model's fit. That it is a special case of this one is for you to know. Where it lies on this
            one's edge, as the exponential does on the Lomax's, the chi-squared p-value is conservative. A threshold or
            a mixture against a plain family is always calibrated.
        method, resamples, rng
            As in `lr_test`.

        Returns
        -------
        LikelihoodRatioTest
            ``(statistic, pvalue, df)``.
        """
        if not isinstance(restricted, LifeResults):
            raise InputError(f"restricted is a {type(restricted).__name__}; give the fit of a palt model.")
        return hypotheses.nested_test(self._fit, fit_of(restricted), RatioOptions(method, resamples, rng))

    def profile(self, name: str, values: Numbers | None = None) -> pd.DataFrame:
        """The profile log-likelihood of a parameter.

        Parameters
        ----------
        name
            The parameter.
        values
            Where to compute it. By default, 41 points that span its 99% interval.

        Returns
        -------
        DataFrame
            ``llf``, and ``statistic`` = 2 × (maximum - llf), indexed by the parameter's value.
        """
        return hypotheses.profile(self._fit, name, values)

    def bootstrap(self, nrep: int = 2000, *, rng: Seed = 0) -> Bootstrap:
        """Refit resamples of the data. For intervals, see `conf_int`.

        If the model was given its `censoring`, each reruns that test at the estimates. Otherwise units are drawn
        with replacement, within their stress level.

        Parameters
        ----------
        nrep
            The number of resamples.
        rng
            A seed or a NumPy generator.

        Returns
        -------
        Bootstrap
            ``(mean, std, estimates)``. The first two are over the resamples that converged; the last has a row for
            each, with its status as the index.
        """
        return hypotheses.bootstrap(self._fit, nrep, rng)

    # Checks of the model

    def residuals(self, kind: str = "cox-snell") -> pd.DataFrame:
        """A residual for each row of the data, censored as the row is.

        Parameters
        ----------
        kind
            ``"cox-snell"``: the fitted cumulative hazard, a standard exponential if the model is right.
            ``"standardised"``: (ln t - ln scale) / spread, with t the equivalent time at constant stress, and a
            spread of ``sigma`` for the lognormal, 1 / ``shape`` for the Weibull and log-logistic, 1 / ``c`` for Burr
            XII, and otherwise 1.

        Returns
        -------
        DataFrame
            ``residual``; ``lower``, its value at the start of an inspection interval; ``event``; ``count``.
        """
        return diagnostics.residuals(self._fit, kind)

    @property
    def resid(self) -> pd.Series:
        """The Cox-Snell residuals; see `residuals`."""
        return self.residuals()["residual"]

    def goodness_of_fit(self, resamples: int = 999, *, rng: Seed = 0) -> GoodnessOfFit:
        """Test the fitted distribution: a small p-value says that the data do not follow it.

        The statistic compares the failures seen with those expected of the units on test. Its p-value comes from
        rerunning and refitting the test under its `censoring`, or under the simplest scheme that gives these data.
        If failures are tied, the reruns are rounded as the data seem to have been.

        Parameters
        ----------
        resamples
            The number of reruns.
        rng
            A seed or a NumPy generator.

        Returns
        -------
        GoodnessOfFit
            ``(statistic, pvalue, resamples)``; the last counts the reruns that could be fitted.
        """
        return diagnostics.goodness_of_fit(self._fit, resamples, rng)

    def common_shape_test(
        self, *, method: str = "profile", resamples: int = 2000, rng: Seed = 0
    ) -> LikelihoodRatioTest:
        """Test that all stress levels have the same shapes, with a free scale at each.

        A level without failures says nothing of its shape, and is left out.

        Parameters
        ----------
        method, resamples, rng
            As in `lr_test`.

        Returns
        -------
        LikelihoodRatioTest
            ``(statistic, pvalue, df)``.
        """
        return diagnostics.common_shape_test(self._fit, RatioOptions(method, resamples, rng))

    def stress_relation_test(
        self, *, method: str = "profile", resamples: int = 2000, rng: Seed = 0
    ) -> LikelihoodRatioTest:
        """Test the life-stress relation against a free scale at each level.

        Every level adds a degree of freedom. Where hardly any failures are expected at one, the chi-squared p-value
        is conservative.

        Parameters
        ----------
        method, resamples, rng
            As in `lr_test`.

        Returns
        -------
        LikelihoodRatioTest
            ``(statistic, pvalue, df)``.
        """
        return diagnostics.stress_relation_test(self._fit, RatioOptions(method, resamples, rng))

    # Plots

    def plot_probability(
        self,
        stress: Conditions | None = None,
        *,
        alpha: float = 0.05,
        method: str = "wald-log",
        side: str = "both",
        resamples: int = 2000,
        rng: Seed = 0,
        ax: Axes | None = None,
    ) -> Axes:
        """The failures and the fitted lines on the distribution's own probability paper.

        Each stress level is a series. Data from a changing stress, or from more than ten levels, are moved to the
        time that they are worth at one condition, and ranked together. A fit without estimates shows the data alone.

        Parameters
        ----------
        stress
            The condition whose line has a confidence band. By default the use condition, if there is one.
        alpha, method, side, resamples, rng
            The band is `quantile` at each height, with these keywords. A calibrated band is calibrated at four
            heights, and its cuts are interpolated between them.
        ax
            The matplotlib axes to draw on. By default, those of a new figure.

        Returns
        -------
        Axes
            The axes that were drawn on.

        Examples
        --------
        >>> import palt
        >>> from matplotlib.figure import Figure
        >>> fit = palt.LifeTest([12, 19, 25, 31, 44]).fit()
        >>> fit.plot_probability(ax=Figure().add_subplot()).get_title()
        'Weibull probability plot'
        """
        return plots.probability(self._fit, stress, IntervalOptions(alpha, method, side, resamples, rng).checked(), ax)

    def plot_distribution(self, *, ax: Axes | None = None) -> Axes:
        """The fitted share failed against the Kaplan-Meier estimate, or Turnbull's for inspection data.

        Time is the test's own, and changes of stress are marked. More than ten groups are drawn together, at the time
        that they are worth at one condition. A fit without estimates shows the data alone.

        Parameters
        ----------
        ax
            The matplotlib axes to draw on. By default, those of a new figure.

        Returns
        -------
        Axes
            The axes that were drawn on.
        """
        return plots.distribution(self._fit, ax)

    def plot_life_stress(
        self,
        name: str | None = None,
        *,
        p: Numbers = (0.1, 0.5, 0.9),
        stress: Conditions | None = None,
        alpha: float = 0.05,
        method: str = "wald-log",
        side: str = "both",
        resamples: int = 2000,
        rng: Seed = 0,
        ax: Axes | None = None,
    ) -> Axes:
        """Quantiles of life against a stress, on the relation's own scale, with the data.

        A unit whose stress changed, or whose other stresses differ from those held, is drawn at its last stress, at
        the time that it is worth there.

        Parameters
        ----------
        name
            The stress along the axis. By default the first.
        p
            The probabilities of the lines. The first has a confidence band.
        stress
            The condition that the lines reach, and at which other stresses are held. By default the use condition.
        alpha, method, side, resamples, rng
            As in `quantile`.
        ax
            The matplotlib axes to draw on. By default, those of a new figure.

        Returns
        -------
        Axes
            The axes that were drawn on.
        """
        options = IntervalOptions(alpha, method, side, resamples, rng).checked()
        return plots.life_stress(self._fit, name, p, stress, options, ax)

    def plot_profile(self, name: str | None = None, *, alpha: float = 0.05, ax: Axes | None = None) -> Axes:
        """A parameter's profile likelihood, with its interval. It also shows what a fit on a boundary can still say.

        Parameters
        ----------
        name
            The parameter. By default the first that measures the effect of stress, or else the last.
        alpha
            One minus the confidence level.
        ax
            The matplotlib axes to draw on. By default, those of a new figure.

        Returns
        -------
        Axes
            The axes that were drawn on.
        """
        return plots.likelihood_profile(self._fit, name, alpha, ax)

    def plot_residuals(self, against: str | None = None, *, ax: Axes | None = None) -> Axes:
        """The Cox-Snell residuals, which are standard exponential if the model is right.

        Parameters
        ----------
        against
            By default the residuals are drawn against their own non-parametric cumulative hazard, where a bend
            suggests another distribution. Against a constant stress, by name, a trend suggests another relation.
        ax
            The matplotlib axes to draw on. By default, those of a new figure.

        Returns
        -------
        Axes
            The axes that were drawn on.
        """
        return plots.residuals(self._fit, against, ax)

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={value:.6g}" for name, value in self.params.items())
        return f"<{type(self.model).__name__} fit, {self.model.distribution.name}, {self.status}: {values}>"

    def _repr_html_(self) -> str:
        return self.summary().as_html()

    def __getstate__(self) -> dict[str, Any]:
        added = {k: v for k, v in vars(self).items() if k not in self._derived and not hasattr(type(self), k)}
        return migration.stamped(self._fit.state() | {"model": self.model, "use_t": self.use_t, "attributes": added})

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = migration.current("fit", state)
        LifeResults.__init__(self, state["model"], Fit.from_state(state["model"]._test, state))
        self.use_t = state["use_t"]
        self.__dict__.update(state["attributes"])


def fit_of(results: LifeResults) -> Fit:
    """What a fit holds, for the floors above."""
    return results._fit
