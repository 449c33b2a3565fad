"""A fit's plots."""

from palt.models.diagnostics import Diagnostics


class FitPlots(Diagnostics):
    """The plotting methods of `palt.LifeResults`."""
