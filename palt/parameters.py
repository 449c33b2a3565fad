"""Parameter names, domains and transforms."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy.typing as npt

from palt import checks
from palt.errors import InputError, unknown_name

Array = npt.NDArray[Any]
LOG_RANGE = 700.0  # exp() of anything much larger leaves the floating-point range


class Parameter(NamedTuple):
    """A named parameter, with its domain.

    Parameters
    ----------
    name
        Its label in ``params``.
    positive
        Whether it must be above 0. It is then estimated as its logarithm, and otherwise as it stands.
    """

    name: str
    positive: bool = True

    def unconstrained(self, value: float) -> float:
        """A value on the scale on which the parameter is estimated.

        Parameters
        ----------
        value
            On the natural scale.

        Returns
        -------
        float
            Its logarithm if the parameter is positive, and otherwise itself.
        """
        return math.log(value) if self.positive else value


class Share(Parameter):
    """A parameter between 0 and 1, which is estimated as its log odds."""

    def unconstrained(self, value: float) -> float:
        return math.log(value) - math.log1p(-value)


class Duration(Parameter):
    """A shape that the family takes as a multiple of the scale, and that users see in units of time."""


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
    return {p.name: _check_of(p)(f"{argument}[{p.name!r}]", given[p.name]) for p in parameters if p.name in given}


def _check_of(parameter: Parameter) -> Callable[[str, Any], float]:
    return (
        checks.probability if isinstance(parameter, Share) else checks.positive if parameter.positive else checks.number
    )
