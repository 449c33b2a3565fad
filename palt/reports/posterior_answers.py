"""The answers that the terminal, the JSON and the report give of a posterior. Each is computed once."""

from __future__ import annotations

from typing import NamedTuple

import pandas as pd

from palt.fitting.posterior import answers, summary
from palt.models.posterior import Posterior, belief_of
from palt.phrases import b_life, glossed, moment, with_unit
from palt.plots.draw import labels
from palt.reports import words
from palt.reports.answers import fit_notes, in_fit
from palt.reports.levels import USUAL_QUANTILES
from palt.reports.page import Questions
from palt.reports.richer import posterior_extras


class Prediction(NamedTuple):
    """A table of `answers`, with the `side` of its limits, and what to call each row at one condition."""

    caption: str
    table: pd.DataFrame
    side: str
    names: list[str]

    @property
    def shown(self) -> pd.DataFrame:
        """The columns for a reader: no open end, and the priors' share last."""
        ends = [end for end in ("lower", "upper") if self.side in ("both", end)]
        shares = [f"{share:.0%}" for share in self.table.attrs["prior_share"]]
        return self.table[["estimate", *ends, "se"]].assign(prior_share=shares)


class PosteriorAnswers:
    """What was `asked` of a `posterior`.

    Attributes
    ----------
    predictions
        By their keys in the JSON.
    probability
        That the first life asked for is `at_least` so long, if that is given.
    """

    def __init__(self, posterior: Posterior, asked: Questions, at_least: float | None = None) -> None:
        self.belief = belief = belief_of(posterior)
        if asked.stress is not None or belief.test.design.has_use or at_least is not None:
            asked = asked._replace(quantiles=asked.quantiles or USUAL_QUANTILES)
        self.asked, self.warnings, self.at_least, unit = asked, list(posterior.warnings), at_least, asked.unit
        table = answers.parameters(belief, asked.alpha, "both")
        self.parameters = Prediction("Parameters", table, "both", list(belief.names))
        self.predictions: dict[str, Prediction] = {}
        lives, rate_side = [b_life(p) for p in asked.quantiles], "both" if asked.side == "both" else "upper"
        shares, rates = (
            [f"{what} at {moment(labels.figure(time, 10), unit)}" for time in times]
            for what, times in (("reliability", asked.times), ("failure rate", asked.rate_times))
        )
        for key, caption, kind, arguments, side, names in (
            ("quantiles", glossed("Life", unit), "quantile", asked.quantiles, asked.side, lives),
            ("reliability", "Reliability", "reliability", asked.times, asked.side, shares),
            ("mean_life", glossed("Mean life", unit), "mean", None, asked.side, ["mean life"] * asked.mean),
            ("failure_rate", f"Failure rate ({words.per(unit)})", "hazard", asked.rate_times, rate_side, rates),
        ):
            if names:
                table = answers.table(belief, kind, arguments, asked.stress, asked.alpha, side)
                self.predictions[key] = Prediction(caption, table, side, names)
        if rates and (factor := in_fit(unit)) is not None:
            rate = self.predictions["failure_rate"]
            scaled = rate.table * factor
            errors = {name: [factor * each for each in rate.table.attrs[name]] for name in ("lower_mcse", "upper_mcse")}
            scaled.attrs = rate.table.attrs | errors
            self.predictions["failure_rate_fit"] = rate._replace(caption="Failure rate (FIT)", table=scaled)
        self.extras = posterior_extras(belief, asked)
        self.probability = (
            None if at_least is None else answers.probability(belief, asked.quantiles[0], at_least, asked.stress)
        )

    def requirement(self) -> list[str]:
        """A sentence on the `probability`, if there is one."""
        if self.probability is None or self.at_least is None:
            return []
        # The draws cannot tell a smaller chance from none.
        odds = "over 99.9%" if self.probability > 0.999 else "under 0.1%" if self.probability < 0.001 else None
        life = f"{b_life(self.asked.quantiles[0])} life"
        least = with_unit(labels.figure(self.at_least, 10), self.asked.unit)
        return [f"The probability that the {life} is at least {least} is {odds or f'{self.probability:.1%}'}."]

    def notes(self) -> list[str]:
        """What a reader must know, with a word on the answers at the first condition."""
        shown = [self.parameters, *(each for key, each in self.predictions.items() if key != "failure_rate_fit")]
        tables = [each.table.iloc[: len(each.names)].set_axis(each.names) for each in shown]
        for table, each in zip(tables, shown, strict=True):
            table.attrs = {"prior_share": each.table.attrs["prior_share"][: len(table)]}
        found = [*self.warnings, *summary.notes(self.belief, tables)]
        if "failure_rate" in self.predictions:
            found += fit_notes(self.asked.unit)
        return found
