"""A plan's plots."""

from palt.planning.core import PlanCore


class PlanPlots(PlanCore):
    """The plotting methods of `palt.Plan`."""
