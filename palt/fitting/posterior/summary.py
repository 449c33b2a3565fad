"""A posterior's summary: its facts, its tables, and the remarks under them."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from palt.fitting.posterior import answers, remarks
from palt.fitting.posterior.belief import Belief
from palt.fitting.summary import model_facts, model_remarks
from palt.parameters import Share
from palt.summary import Summary


def posterior_summary(belief: Belief, warnings: list[str], alpha: float) -> Summary:
    """The posterior in words and tables, with the `warnings` that it was made with."""
    found = answers.parameters(belief, alpha, "both")
    table = found.rename(columns={"se": "std err"}).assign(**{"prior share": np.round(found.attrs["prior_share"], 2)})
    return Summary(
        f"{belief.test.model_class.__name__} posterior",
        facts(belief) | {"Intervals": f"{100 * (1 - alpha):g}% credible, with equal tails; the estimate is the median"},
        {"Parameters": table, "Priors": prior_table(belief)},
        [*warnings, *notes(belief, [found])],
    )


def facts(belief: Belief) -> dict[str, Any]:
    """The model, and how it was sampled."""
    return model_facts(belief.test) | {"Draws": sampling(belief)}


def sampling(belief: Belief) -> str:
    """The number of draws, and their diagnostics."""
    return f"{len(belief.theta):,} (effective size {belief.sampled.ess:,.0f}, Pareto k {belief.sampled.pareto_k:.2f})"


def prior_table(belief: Belief) -> pd.DataFrame:
    """Each prior in words, the flat ones too."""
    words = {
        place: (
            parameter.name,
            "flat" + (" in log odds" if isinstance(parameter, Share) else " on the log scale" * parameter.positive),
        )
        for place, parameter in enumerate(belief.test.structure.coordinates.estimated)
    } | {prior.place: (prior.name, str(prior)) for prior in belief.priors}
    return pd.DataFrame({"prior": pd.Series(dict(words.values()))})


def notes(belief: Belief, tables: list[pd.DataFrame]) -> list[str]:
    """The remarks on some tables of `answers`, whose labels name their rows."""
    found = remarks.leaning(belief, tables)
    if heavy := [str(name) for table in tables for name in table.index[table["se"].isna()]]:
        found.append(f"The tail of {', '.join(heavy)} is too heavy for a standard error; the median and limits stand.")
    return found + model_remarks(belief.test)
