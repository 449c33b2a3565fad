"""The posterior that users hold. Its methods are signatures and documentation; the floors below do the work."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from palt import migration
from palt.errors import warn
from palt.fitting.modes import mode_shares, modes_without, need_modes
from palt.fitting.observed_test import ObservedTest
from palt.fitting.posterior import answers, remarks
from palt.fitting.posterior.belief import Belief
from palt.fitting.posterior.summary import posterior_summary
from palt.fitting.priors import read_priors
from palt.hints import Conditions, Numbers, Seed
from palt.inference.posterior.draws import RUNS
from palt.labels import ByName
from palt.models.posterior_predictions import ModePosterior, PosteriorPredictions
from palt.models.prediction_table import PredictionTable
from palt.plots.posterior import prior_and_posterior
from palt.summary import Summary

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Posterior(PosteriorPredictions):
    """What priors and data together say of a life test. A model's ``posterior()`` makes one.

    Each prediction is a table. Its ``estimate`` is the posterior median, and ``lower`` and ``upper`` are credible
    limits with equal tails. ``se`` is the posterior standard deviation, or NaN where the tail is too heavy for one.
    ``attrs`` holds three lists: ``lower_mcse`` and ``upper_mcse``, the Monte Carlo errors of the limits, and
    ``prior_share``, the share of each answer's variance that comes from the priors.

    Parameters
    ----------
    model, belief
        The model, and what its sampler found.

    Attributes
    ----------
    priors
        A frozen distribution for each name that was given one.
    ess
        The effective sample size of the importance weights behind `draws`.
    pareto_k
        The tail index of those weights. Above 0.7, a part of the posterior may have been missed.

    Examples
    --------
    >>> import palt
    >>> data = palt.datasets.load("class_b_insulation")
    >>> model = palt.ConstantStressALT(
    ...     "time", event="event", stress="temp_C", stress_model="arrhenius:C", use=130, data=data
    ... )
    >>> posterior = model.posterior({"temp_C": palt.Between(0.7, 1.0)})
    >>> round(posterior.probability(quantile=0.1, at_least=15_000), 1)
    0.9
    """

    def __init__(self, model: Any, belief: Belief) -> None:
        self.model, self._belief = model, belief
        self.priors = {prior.name: prior.distribution for prior in belief.priors}
        self.ess, self.pareto_k = belief.sampled.ess, belief.sampled.pareto_k

    @property
    def draws(self) -> pd.DataFrame:
        """Equally weighted draws in random order, with a column for each parameter. Some are repeated."""
        belief = self._belief
        return pd.DataFrame(belief.test.structure.coordinates.natural(belief.sampled.points), columns=belief.names)

    @property
    def params(self) -> pd.Series:
        """The parameters' posterior medians."""
        return answers.medians(self._belief)

    @functools.cached_property
    def warnings(self) -> tuple[str, ...]:
        """What the posterior warned of when it was made: doubts about the draws, or a conflict of priors and data."""
        return (*remarks.doubts(self._belief), *remarks.conflict(self._belief))

    def summary(self, alpha: float = 0.05) -> Summary:
        """The posterior in words and tables.

        Parameters
        ----------
        alpha
            One minus the probability of the intervals.

        Returns
        -------
        Summary
            Text, which also renders as HTML, LaTeX and CSV.
        """
        return posterior_summary(self._belief, list(self.warnings), alpha)

    def conf_int(self, alpha: float = 0.05, *, side: str = "both") -> pd.DataFrame:
        """Credible intervals for the parameters.

        Parameters
        ----------
        alpha
            One minus the probability of an interval.
        side
            ``"both"``, or ``"lower"`` or ``"upper"`` for a one-sided bound.

        Returns
        -------
        DataFrame
            A row for each parameter, with its limits in columns 0 and 1.
        """
        return answers.parameters(self._belief, alpha, side)[["lower", "upper"]].set_axis([0, 1], axis=1)

    def predict(
        self,
        exog: Conditions | None = None,
        *,
        which: str = "median",
        p: Numbers | None = None,
        time: Numbers | None = None,
    ) -> pd.Series:
        """The posterior median of a prediction for each row.

        Parameters
        ----------
        exog, which, p, time
            As in `LifeResults.predict`.

        Returns
        -------
        Series
            One for each row of `exog`.
        """
        return self.get_prediction(exog, which, p=p, time=time)["estimate"].rename(which)

    def get_prediction(
        self,
        exog: Conditions | None = None,
        which: str = "median",
        *,
        p: Numbers | None = None,
        time: Numbers | None = None,
        alpha: float = 0.05,
        side: str = "both",
    ) -> PredictionTable:
        """As `predict`, with standard errors and limits.

        Parameters
        ----------
        exog, which, p, time, alpha, side
            As in `LifeResults.get_prediction`.

        Returns
        -------
        DataFrame
            ``estimate``, ``se``, ``lower`` and ``upper``.
        """
        return PredictionTable.of(functools.partial(answers.by_row, self._belief, exog, which, p, time, side), alpha)

    @property
    def modes(self) -> Mapping[str, PosteriorPredictions]:
        """The predictions of each failure mode alone, by name."""
        names = need_modes(self._belief.test).modes
        return ByName({mode: ModePosterior(self._belief, [mode], self) for mode in names})

    def without(self, *modes: Any) -> PosteriorPredictions:
        """The product with failure modes designed out, if the others stay as they are.

        Parameters
        ----------
        *modes
            Their names.

        Returns
        -------
        PosteriorPredictions
            With this posterior's `quantile`, `reliability` and the like.
        """
        return ModePosterior(self._belief, modes_without(self._belief.test, modes), self)

    def mode_shares(self, t: Numbers, stress: Conditions | None = None) -> pd.DataFrame:
        """Who fails first: each mode's share of the units that have failed by a time, averaged over 256 draws.

        Parameters
        ----------
        t, stress
            As in `reliability`.

        Returns
        -------
        DataFrame
            A column for each mode. Each row adds up to 1.
        """
        theta = self._belief.theta
        return mode_shares(self._belief.test, theta[:: len(theta) // 256], t, stress)

    def forecast(self, horizon: Numbers, *, alpha: float = 0.05, side: str = "both") -> pd.DataFrame:
        """The failures to come among the units that have not failed.

        Parameters
        ----------
        horizon
            One further time or several, on each unit's own clock and under its own stress history.
        alpha, side
            As in `conf_int`.

        Returns
        -------
        DataFrame
            For each horizon: ``estimate``, the expected number; ``se``, its standard deviation; and ``lower`` and
            ``upper``, a prediction interval. These allow for chance as well as for the uncertain parameters.
        """
        return answers.forecast(self._belief, horizon, alpha, side)

    def plot_posterior(self, name: str | None = None, *, alpha: float = 0.05, ax: Axes | None = None) -> Axes:
        """The posterior density of a parameter or of a life in use, against its prior if it has one.

        Parameters
        ----------
        name
            A parameter, or a life such as ``"B10"``. By default the first that has a prior.
        alpha
            One minus the probability of the shaded interval.
        ax
            The matplotlib axes to draw on. By default, those of a new figure.

        Returns
        -------
        Axes
            The axes that were drawn on.
        """
        return prior_and_posterior(self._belief, name, alpha, ax)

    def to_arviz(self) -> Any:
        """The draws for ArviZ, which ``pip install 'palt[arviz]'`` adds.

        The sampler's runs become chains. ArviZ cannot see that draws repeat, so trust `ess` over its own.

        Returns
        -------
        InferenceData or DataTree
            Whichever the installed ArviZ uses, with a ``posterior`` group.
        """
        try:
            import arviz
        except ImportError:
            raise ImportError("to_arviz needs ArviZ; install it with: pip install 'palt[arviz]'") from None
        chains = {name: np.reshape(column.to_numpy(), (RUNS, -1)) for name, column in self.draws.items()}
        return arviz.from_dict(chains if arviz.__version__.startswith("0.") else {"posterior": chains})

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={value:.4g}" for name, value in self.params.items())
        return f"<{type(self.model).__name__} posterior, {self.model.distribution.name}: {values}>"

    def _repr_html_(self) -> str:
        return self.summary().as_html()

    def __getstate__(self) -> dict[str, Any]:
        own = ("_belief", "priors", "ess", "pareto_k", "warnings", "model")
        added = {name: value for name, value in vars(self).items() if name not in own}
        return migration.stamped(self._belief.state() | {"model": self.model, "attributes": added})

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = migration.current("posterior", state)
        Posterior.__init__(self, state["model"], Belief.from_state(state["model"]._test, state))
        self.__dict__.update(state["attributes"])


def posterior_of(model: Any, test: ObservedTest, priors: Mapping[str, Any] | None, rng: Seed) -> Posterior:
    """Draw the posterior of a `model`, which holds `test`, and give its warnings."""
    posterior = Posterior(model, Belief.of(test, read_priors(test, priors), rng))
    for message in posterior.warnings:
        warn(message)
    return posterior


def belief_of(posterior: Posterior) -> Belief:
    """What a posterior holds, for the floors above."""
    return posterior._belief
