"""The log-linear relation."""

from __future__ import annotations

from palt.parameters import Array
from palt.stress.base import StressModel


class LogLinear(StressModel):
    """ln scale is a straight line in the stress."""

    name = "log_linear"

    def term(self, x: Array) -> Array:
        return x
