"""The predictions of a posterior, and of some of its failure modes."""

from __future__ import annotations

import operator
from collections.abc import Sequence
from typing import Any

import pandas as pd

from palt.fitting import prediction
from palt.fitting.posterior import answers
from palt.fitting.posterior.belief import Belief
from palt.hints import Conditions, Numbers


class PosteriorPredictions:
    """What a `Posterior` predicts; on its own, what ``modes`` and ``without`` give."""

    def __init__(self, belief: Belief) -> None:
        self._belief = belief

    def quantile(
        self,
        p: Numbers,
        stress: Conditions | None = None,
        *,
        alpha: float = 0.05,
        side: str = "both",
        given: float | None = None,
    ) -> pd.DataFrame:
        """The time by which a share `p` has failed: ``quantile(0.1)`` is the B10 life.

        Parameters
        ----------
        p, stress, alpha, side, given
            As in `LifeResults.quantile`.

        Returns
        -------
        DataFrame
            ``estimate``, ``se``, ``lower`` and ``upper``.
        """
        return answers.table(self._belief, "quantile", p, stress, alpha, side, given=given)

    def reliability(
        self,
        t: Numbers,
        stress: Conditions | None = None,
        *,
        alpha: float = 0.05,
        side: str = "both",
        given: float | None = None,
    ) -> pd.DataFrame:
        """The share that survives to a time.

        Parameters
        ----------
        t, stress, alpha, side, given
            As in `LifeResults.reliability`.

        Returns
        -------
        DataFrame
            ``estimate``, ``se``, ``lower`` and ``upper``.
        """
        return answers.table(self._belief, "reliability", t, stress, alpha, side, given=given)

    def hazard(
        self, t: Numbers, stress: Conditions | None = None, *, alpha: float = 0.05, side: str = "both"
    ) -> pd.DataFrame:
        """The failure rate of the survivors at a time.

        Parameters
        ----------
        t, stress, alpha, side
            As in `LifeResults.hazard`.

        Returns
        -------
        DataFrame
            ``estimate``, ``se``, ``lower`` and ``upper``.
        """
        return answers.table(self._belief, "hazard", t, stress, alpha, side)

    def mean_life(
        self, stress: Conditions | None = None, *, alpha: float = 0.05, side: str = "both", given: float | None = None
    ) -> pd.DataFrame:
        """The mean life; infinite at the draws whose tail is too heavy for one.

        Parameters
        ----------
        stress, alpha, side, given
            As in `LifeResults.mean_life`.

        Returns
        -------
        DataFrame
            ``estimate``, ``se``, ``lower`` and ``upper``.
        """
        return answers.table(self._belief, "mean", None, stress, alpha, side, given=given)

    def acceleration_factor(
        self,
        stress: Conditions | None = None,
        *,
        use: Conditions | None = None,
        alpha: float = 0.05,
        side: str = "both",
    ) -> pd.DataFrame:
        """scale(use) / scale(stress); with ``acts_on="hazard"``, the ratio of the hazards.

        Parameters
        ----------
        stress, use, alpha, side
            As in `LifeResults.acceleration_factor`.

        Returns
        -------
        DataFrame
            ``estimate``, ``se``, ``lower`` and ``upper``.
        """
        compared = prediction.compared(self._belief.test, stress, use)
        return answers.table(self._belief, "acceleration", None, compared[0], alpha, side, compared[1])

    def probability(self, *, quantile: float = 0.1, at_least: float, stress: Conditions | None = None) -> float:
        """The probability that a requirement on life is met.

        A reliability of at least 0.99 at 5000 hours is the same as ``quantile=0.01, at_least=5000``.

        Parameters
        ----------
        quantile
            The share failed: 0.1 for the B10 life.
        at_least
            The time that this life must reach.
        stress
            One condition. By default the use condition.

        Returns
        -------
        float
            The share of the draws that meet it.
        """
        return answers.probability(self._belief, quantile, at_least, stress)


class ModePosterior(PosteriorPredictions):
    """The predictions for some `modes` of the posterior `whole`, which holds `belief`."""

    def __init__(self, belief: Belief, modes: Sequence[str], whole: PosteriorPredictions) -> None:
        super().__init__(belief.of_modes(modes))
        self._whole, self._removed = whole, [mode for mode in belief.test.modes if mode not in modes]

    def __reduce__(self) -> tuple[Any, ...]:
        return operator.methodcaller("without", self._removed), (self._whole,)
