"""Checking a fit."""

from palt.models.hypotheses import Hypotheses


class Diagnostics(Hypotheses):
    """The model checks of `palt.LifeResults`."""
