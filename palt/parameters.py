"""Parameter names, domains and transforms."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy.typing as npt

from palt import checks
from palt.errors import InputError, unknown_name

Array = npt.NDArray[Any]


class Parameter(NamedTuple):
    """A named parameter. A positive one is estimated as its logarithm, any other as it stands."""

    name: str
    positive: bool = True

    def unconstrained(self, value: float) -> float:
        """`value` on the scale on which it is estimated."""
        return math.log(value) if self.positive else value


def check_values(argument: str, values: Any, parameters: Sequence[Parameter]) -> dict[str, float]:
    """Check a mapping from names to values against `parameters`, and return it in their order."""
    if values is None:
        return {}
    if not isinstance(values, Mapping) and not hasattr(values, "to_dict"):
        example = f"{{{parameters[0].name!r}: 1}}" if parameters else "{}"
        raise InputError(f"{argument} is {values!r}; give a mapping from parameter names to values, as in {example}.")
    given = dict(values)
    names = [parameter.name for parameter in parameters]
    for name in given:
        if name not in names:
            raise unknown_name(f"parameter in {argument}:", name, names)
    return {
        name: (checks.positive if is_positive else checks.number)(f"{argument}[{name!r}]", given[name])
        for name, is_positive in parameters
        if name in given
    }
