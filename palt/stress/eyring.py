"""The Eyring relation."""

from __future__ import annotations

import numpy as np

from palt.parameters import Array
from palt.stress.arrhenius import Arrhenius


class Eyring(Arrhenius):
    """scale = exp(Intercept + E / (k_B T)) / T, with T in kelvin; the coefficient E is in eV."""

    name = "eyring"

    def offset(self, x: Array) -> Array:
        return -np.log(self.kelvin(x))
