"""The plan that users hold."""

from __future__ import annotations

from palt.planning.core import PlanCore
from palt.planning.plotting import PlanPlots
from palt.planning.studies.entry import PlanStudies


class Plan(PlanStudies, PlanPlots, PlanCore):
    """A test that has not been run yet. Make one with ``Model.plan(...)`` or ``fit.plan(...)``."""
