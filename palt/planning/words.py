"""A plan's times and parameters, in an engineer's words."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from palt import checks
from palt.phrases import glossed
from palt.planning.planned_test import PlannedTest
from palt.stress.arrhenius import Arrhenius
from palt.stress.peck import Peck
from palt.summary import cell


def usual_names(plan: PlannedTest) -> dict[str, str]:
    """What engineers call the parameters that have such a name, with their units."""
    relation, is_weibull = plan.design.relation, plan.distribution.name == "weibull"
    names = {"shape": "β"} if is_weibull else {}
    if is_weibull or plan.unit:
        names["scale"] = glossed("η" if is_weibull else "scale", plan.unit)
    if relation.is_partial:
        names["acceleration"] = "acceleration factor"
    # With an interaction, the slope in temperature depends on the other stress.
    for model, stresses in () if getattr(relation, "interactions", ()) else getattr(relation, "parts", ()):
        if isinstance(model, Arrhenius | Peck):
            names[stresses[0]] = "activation energy (eV)"
    return names


def in_a_cell(value: Any, digits: int = 4) -> Any:
    """Several numbers, or several for each stress, as text. Anything else stays as it is."""
    if isinstance(value, Mapping):
        return "; ".join(f"{name}: {cell(in_a_cell(own, digits), digits)}" for name, own in value.items())
    return ", ".join(cell(in_a_cell(item, digits), digits) for item in value) if checks.is_sequence(value) else value
