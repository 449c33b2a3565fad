"""The plan that users hold."""

from __future__ import annotations

from typing import Any, Self

from palt.errors import DegeneratePlanWarning, warn
from palt.planning import briefing
from palt.planning.core import PlanCore
from palt.planning.optimum import best_plan
from palt.planning.plotting import PlanPlots
from palt.planning.studies.entry import PlanStudies
from palt.summary import Summary


class Plan(PlanStudies, PlanPlots, PlanCore):
    """A test that has not been run yet. Make one with ``Model.plan(...)`` or ``fit.plan(...)``."""

    def optimize(self, criterion: Any = "D", vary: Any = None, **options: Any) -> Self:
        """The best plan."""
        best = best_plan(self, criterion, vary, **options)
        if best.status == "degenerate":
            warn(best._remarks[0], DegeneratePlanWarning)
        return best

    def summary(self, *, quantile: float = 0.1, alpha: float = 0.05) -> Summary:
        """What to run, and what to expect."""
        return briefing.summary(self, quantile, alpha)
