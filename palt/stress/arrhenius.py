"""The Arrhenius relation, and the temperature units that its relatives share."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from palt.errors import InputError, warn
from palt.parameters import Array
from palt.stress.base import StressModel

BOLTZMANN = 8.617333262e-5  # eV/K
_COLD = 200.0  # kelvin; below any common test, and above most in Celsius
TO_KELVIN = {"C": (273.15, 1.0), "K": (0.0, 1.0), "F": (459.67, 5 / 9)}  # a shift, then a factor


class Thermal(StressModel):
    """A relation in absolute temperature. Its option is the unit of the data: C, K or F."""

    domain = "a temperature above absolute zero"
    option: str

    def __init__(self, option: str | None = None) -> None:
        if str(option).upper() not in TO_KELVIN:
            problem = "needs the temperature's unit" if option is None else f"has no unit {option!r}"
            raise InputError(
                f"The stress model {self.name!r} {problem}; write '{self.name}:C', '{self.name}:K' or '{self.name}:F'."
            )
        self.option = str(option).upper()

    def for_levels(self, levels: Sequence[Array], use: Sequence[float] | None) -> StressModel:
        if self.option == "K" and 0 < (coldest := min(levels[0].min(), (use or [np.inf])[0])) < _COLD:
            warn(
                f"stress_model '{self}' reads {coldest:g} as kelvin, which is {coldest - 273.15:.0f} °C. "
                f"If the temperatures are in Celsius, write '{self.name}:C'."
            )
        return self

    def kelvin(self, temperature: Array) -> Array:
        """The absolute temperature; NaN at or below absolute zero."""
        shift, factor = TO_KELVIN[self.option]
        absolute = (temperature + shift) * factor
        return np.where(absolute > 0, absolute, np.nan)

    def inverse_energy(self, temperature: Array) -> Array:
        """1 / (k_B T), per electronvolt."""
        return 1 / (BOLTZMANN * self.kelvin(temperature))


class Arrhenius(Thermal):
    """ln scale is a straight line in 1 / (k_B T); the coefficient is the activation energy in eV."""

    name = "arrhenius"

    def term(self, x: Array) -> Array:
        return self.inverse_energy(x)
