"""The inverse power law."""

from __future__ import annotations

import numpy as np

from palt.parameters import Array
from palt.stress.base import StressModel


class Power(StressModel):
    """The scale is a power of the stress; the coefficient is the exponent, negative when stress shortens life."""

    name = "power"
    domain = "a value above 0"

    def term(self, x: Array) -> Array:
        return np.log(x)
