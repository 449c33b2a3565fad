"""The predictions of a fit, and of some of its failure modes."""

from __future__ import annotations

import operator
from collections.abc import Sequence
from typing import Any

import pandas as pd

from palt.fitting import prediction
from palt.fitting.fit import Fit
from palt.hints import Conditions, Numbers, Seed
from palt.inference.intervals import IntervalOptions


class Predictions:
    """The predictions that `LifeResults` and `ModeResults` share."""

    _fit: Fit

    def quantile(
        self,
        p: Numbers,
        stress: Conditions | None = None,
        *,
        alpha: float = 0.05,
        method: str = "wald-log",
        side: str = "both",
        resamples: int = 2000,
        rng: Seed = 0,
        given: float | None = None,
    ) -> pd.DataFrame:
        """The time by which a share `p` has failed: ``quantile(0.1)`` is the B10 life.

        Parameters
        ----------
        p
            One probability or several.
        stress
            Conditions: numbers, or a mapping or DataFrame by name; in a partially accelerated test, 0 or 1. By
            default the use condition. There is a row for each `p` at each condition.
        alpha, method, side, resamples, rng
            As in `LifeResults.conf_int`.
        given
            An age that the unit has reached. The answer is then for its further life, counted from that age.

        Returns
        -------
        DataFrame
            ``estimate``, ``se``, ``lower`` and ``upper``; with ``attrs`` as there.
        """
        return prediction.table(
            self._fit, "quantile", p, stress, IntervalOptions(alpha, method, side, resamples, rng), given=given
        )

    def reliability(
        self,
        t: Numbers,
        stress: Conditions | None = None,
        *,
        alpha: float = 0.05,
        method: str = "wald-log",
        side: str = "both",
        resamples: int = 2000,
        rng: Seed = 0,
        given: float | None = None,
    ) -> pd.DataFrame:
        """The share that survives to a time. ``"wald-log"`` works on the logarithm of the cumulative hazard.

        Parameters
        ----------
        t
            One time or several.
        stress, alpha, method, side, resamples, rng
            As in `quantile`.
        given
            An age that the unit has reached. The answer is then for its further life, counted from that age.

        Returns
        -------
        DataFrame
            ``estimate``, ``se``, ``lower`` and ``upper``.
        """
        options = IntervalOptions(alpha, method, side, resamples, rng)
        return prediction.table(self._fit, "reliability", t, stress, options, given=given)

    def hazard(
        self,
        t: Numbers,
        stress: Conditions | None = None,
        *,
        alpha: float = 0.05,
        method: str = "wald-log",
        side: str = "both",
        resamples: int = 2000,
        rng: Seed = 0,
    ) -> pd.DataFrame:
        """The failure rate of the survivors at a time.

        Parameters
        ----------
        t
            One time or several.
        stress, alpha, method, side, resamples, rng
            As in `quantile`.

        Returns
        -------
        DataFrame
            ``estimate``, ``se``, ``lower`` and ``upper``.
        """
        return prediction.table(self._fit, "hazard", t, stress, IntervalOptions(alpha, method, side, resamples, rng))

    def mean_life(
        self,
        stress: Conditions | None = None,
        *,
        alpha: float = 0.05,
        method: str = "wald-log",
        side: str = "both",
        resamples: int = 2000,
        rng: Seed = 0,
        given: float | None = None,
    ) -> pd.DataFrame:
        """The mean life; infinite where the tail is too heavy for one.

        Parameters
        ----------
        stress, alpha, method, side, resamples, rng
            As in `quantile`.
        given
            An age that the unit has reached. The answer is then for its further life, counted from that age.

        Returns
        -------
        DataFrame
            ``estimate``, ``se``, ``lower`` and ``upper``.
        """
        return prediction.table(
            self._fit, "mean", None, stress, IntervalOptions(alpha, method, side, resamples, rng), given=given
        )

    def acceleration_factor(
        self,
        stress: Conditions | None = None,
        *,
        use: Conditions | None = None,
        alpha: float = 0.05,
        method: str = "wald-log",
        side: str = "both",
        resamples: int = 2000,
        rng: Seed = 0,
    ) -> pd.DataFrame:
        """scale(use) / scale(stress); with ``acts_on="hazard"``, the ratio of the hazards.

        Parameters
        ----------
        stress
            Constant conditions. By default, each tested level.
        use
            One constant condition. By default, the model's.
        alpha, method, side, resamples, rng
            As in `quantile`.

        Returns
        -------
        DataFrame
            ``estimate``, ``se``, ``lower`` and ``upper``.
        """
        options = IntervalOptions(alpha, method, side, resamples, rng)
        return prediction.acceleration_factor(self._fit, stress, use, options)


class ModeResults(Predictions):
    """A product with only some of a fit's failure modes. ``fit.modes`` and ``fit.without`` make one.

    Parameters
    ----------
    fit, modes, whole
        The whole fit, the modes that are kept, and the `LifeResults` that holds that fit.

    Attributes
    ----------
    params, bse
        The estimates of those modes, and their standard errors. One mode's have its family's plain names.
    status, message
        As in `LifeResults`. Where the likelihood factors by mode, they are of these modes alone.
    """

    def __init__(self, fit: Fit, modes: Sequence[str], whole: Predictions) -> None:
        self._whole, self._removed = whole, [mode for mode in fit.test.modes if mode not in modes]
        self._fit, self.modes = fit.of_modes(modes), tuple(modes)
        own, names = self._fit, {name: name for name in self._fit.names}
        if own.asked is not own.test.structure:  # it has the estimates of other modes too
            parts = zip(own.test.modes, own.test.structure.parts, strict=True)
            pairs = [
                (own.test.form.name(name, mode), name)
                for mode, (part, _) in parts
                if mode in modes
                for name in part.coordinates.names
            ]
            names = {full: plain if len(modes) == 1 else full for full, plain in pairs}
        table = pd.DataFrame({"params": own.values, "bse": own.covariance.diagonal() ** 0.5}, index=list(own.names))
        self.params, self.bse = (table[column][list(names)].rename(names).rename(None) for column in table)
        self.status, self.message = own.status, own.message

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={value:.6g}" for name, value in self.params.items())
        return f"<{' and '.join(self.modes)} alone, {self.status}: {values}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return operator.methodcaller("without", self._removed), (self._whole,)
