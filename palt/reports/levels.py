"""What an engineer looks for first: the acceleration factor and the lives, at each tested level and in use."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from palt.designs.base import Design
from palt.designs.varying import VaryingDesign
from palt.errors import collecting
from palt.fitting import prediction
from palt.fitting.fit import Fit
from palt.inference.intervals import IntervalOptions
from palt.phrases import b_life, glossed
from palt.plots.design_labels import level_at, use_label, use_levels
from palt.plots.draw import labels
from palt.reports.page import Questions

USUAL_QUANTILES = (0.1, 0.5)
_CHARACTERISTIC = 1 - math.exp(-1)  # the share failed at a Weibull's scale
_MOST_LEVELS = 30  # beyond these, the stress is a measurement
_MOST_QUANTILES = 4  # that fit across a page


class Level(NamedTuple):
    """A condition. Its `stress` is by name, or None for a use profile."""

    label: str
    stress: dict[str, Any] | None
    is_use: bool


class Levels(NamedTuple):
    """Tables with a row for each of the `levels`, by their names; and `how` their limits were found."""

    levels: list[Level]
    tables: dict[str, pd.DataFrame]
    how: str

    def headings(self, fit: Fit) -> dict[str, str]:
        """What to call each table."""
        factor = "acceleration factor" if fit.test.acts_on == "time" else "hazard ratio"
        characteristic = glossed("characteristic life", labels.symbol(fit.test.distribution, "scale") or "63%")
        known = {"acceleration_factor": factor, "characteristic_life": characteristic, "mean_life": "mean life"}
        return {name: known.get(name, name) for name in self.tables}

    def estimates(self, name: str, number: Callable[[float], str]) -> list[str]:
        """One table's estimates as text. For one that has run off to 0 or infinity, its limit, if it has one."""
        cells = []
        for estimate, lower, upper in self.tables[name][["estimate", "lower", "upper"]].to_numpy():
            if estimate == np.inf and 0 < lower < np.inf:
                cells.append(f"≥ {number(lower)}")
            else:
                cells.append(f"≤ {number(upper)}" if estimate == 0 and 0 < upper < np.inf else number(estimate))
        return cells


def by_level(fit: Fit, asked: Questions) -> Levels | None:
    """The tables, with limits that cost little: Wald's if they exist. None if there is no condition to speak of."""
    design, levels = fit.test.design, _levels(fit.test.design)
    if not levels:
        return None
    options = IntervalOptions(asked.alpha, "profile" if fit.at_maximum is None else "wald-log", asked.side)
    constant = pd.DataFrame([level.stress for level in levels if level.stress])
    places = [None] * (not levels[0].stress) + [constant] * bool(len(constant))

    def table(kind: str, argument: float | None) -> pd.DataFrame:
        return pd.concat([prediction.table(fit, kind, argument, at, options) for at in places], ignore_index=True)

    tables = {}
    with collecting():  # a remark on these limits would be taken for one on the answers
        if design.use is not None and levels[0].stress and len(levels) > 1 and len(fit.test.modes) < 2:
            factors = prediction.acceleration_factor(fit, constant, None, options).reset_index(drop=True)
            factors.iloc[0] = [1.0, 0.0, 1.0, 1.0]
            tables["acceleration_factor"] = factors
        tables |= {"characteristic_life": table("quantile", _CHARACTERISTIC), "mean_life": table("mean", None)}
        tables |= {b_life(p): table("quantile", p) for p in (asked.quantiles or USUAL_QUANTILES)[:_MOST_QUANTILES]}
    return Levels(levels, tables, "chi-square" if fit.is_bound_only else options.method)


def _levels(design: Design) -> list[Level]:
    """The use condition, if there is one, and then the other tested levels."""
    use, label, relation = use_levels(design), use_label(design), design.relation
    if label is not None and use and not relation.is_partial:
        label += " (use)"
    found = [] if label is None else [Level(label, use, True)]
    if relation.names and not isinstance(design, VaryingDesign) and len(design.labels()) <= _MOST_LEVELS:
        for stress in (level_at(design, index) for index in range(len(design.labels()))):
            if all(stress != level.stress for level in found):
                found.append(Level(labels.condition(relation, stress), stress, False))
    return found
