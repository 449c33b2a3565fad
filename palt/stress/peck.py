"""Peck's temperature and humidity relation."""

from __future__ import annotations

import numpy as np

from palt.parameters import Array
from palt.stress.arrhenius import Thermal


class Peck(Thermal):
    """Arrhenius in the first stress, temperature, times a power of the second, relative humidity."""

    name = "peck"
    stresses = 2
    domain = "a temperature above absolute zero, then a relative humidity above 0"

    def term(self, temperature: Array, humidity: Array) -> list[Array]:
        return [self.inverse_energy(temperature), np.log(humidity)]
