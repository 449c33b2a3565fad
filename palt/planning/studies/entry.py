"""A plan's study methods."""

from palt.planning.core import PlanCore


class PlanStudies(PlanCore):
    """The Monte Carlo methods of `palt.Plan`."""
