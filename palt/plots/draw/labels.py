"""The words for conditions, quantiles and numbers, as plots and reports write them."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from palt.phrases import glossed
from palt.plots.draw.canvas import plain_number
from palt.stress.arrhenius import Arrhenius, Thermal
from palt.stress.joined import SCALE
from palt.stress.peck import Peck
from palt.stress.relation import Relation

_DEGREES = {"C": "°C", "F": "°F", "K": "K"}
_WEIBULL_SYMBOLS = {"shape": "β", "scale": "η"}
_FAMILIES = {
    "weibull": "Weibull",
    "rayleigh": "Rayleigh",
    "lomax": "Lomax",
    "burr12": "Burr XII",
    "loglogistic": "log-logistic",
}


def figure(value: float, digits: int = 3) -> str:
    """A number rounded for reading, such as 22,800."""
    if not np.isfinite(value):
        return "unknown" if np.isnan(value) else "infinity" if value > 0 else "-infinity"
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:,.0f}" if 1e7 <= abs(rounded) < 1e10 else plain_number(rounded)


def share(value: float) -> str:
    """A probability that the user gave, in per cent."""
    return f"{100 * value:.10g}%"


def family(distribution: Any) -> str:
    """A distribution's name in a sentence."""
    parts = [family(part) for part in getattr(distribution, "parts", ())]
    if hasattr(distribution, "prefix"):
        return f"{' and '.join(dict.fromkeys(parts))} mixture" if parts[1:] else f"{distribution.prefix} {parts[0]}"
    return " and ".join(dict.fromkeys(parts)) or _FAMILIES.get(distribution.name, distribution.name)


def sentence(text: str) -> str:
    """`text` with a capital first letter."""
    return text[:1].upper() + text[1:]


def confidence(alpha: float, side: str) -> str:
    """The kind of limits, such as "90% lower bound"."""
    return f"{share(1 - alpha)} {'interval' if side == 'both' else f'{side} bound'}"


def credibility(alpha: float, side: str) -> str:
    """The same for a posterior's limits, such as "90% credible lower bound"."""
    return confidence(alpha, side).replace("% ", "% credible ")


def unit(relation: Relation, name: str) -> str | None:
    """The unit of a stress, where the stress model knows it."""
    for model, names in getattr(relation, "parts", ()):
        if names[0] == name and isinstance(model, Thermal):
            return _DEGREES[model.option]
    return None


def stress_title(relation: Relation, name: str) -> str:
    """The label of a stress's axis."""
    known = unit(relation, name)
    return name if known is None else f"{'Temperature' if name == 'stress' else name} ({known})"


def is_activation_energy(relation: Relation, name: str) -> bool:
    """Whether the coefficient `name` is an activation energy in eV. In an interaction it is only a part of one."""
    members = getattr(relation, "members", {})
    if modes := [mode for mode in members if name.endswith(f"_{mode}") or mode == SCALE]:
        mode = max(modes, key=len)  # one mode's name may end in another's
        return is_activation_energy(members[mode], name.removesuffix(f"_{mode}"))
    known = [each.name for each in relation.coefficients]
    if name not in known and (stems := [stem for stem in known if name.startswith(f"{stem}_")]):  # that of one mode
        return is_activation_energy(relation, max(stems, key=len))
    if any(name in each.name.split(":") and name != each.name for each in relation.coefficients):
        return False
    if hasattr(relation, "formula"):
        return re.fullmatch(r"(arrhenius|eyring)\([^()]*\)", name) is not None
    parts = getattr(relation, "parts", ())
    return any(names[0] == name and isinstance(model, Arrhenius | Peck) for model, names in parts)


def parameter(relation: Relation, name: str, distribution: Any = None, time_unit: str | None = None) -> str:
    """A parameter's label, which tells a coefficient from the stress that it is named after."""
    if is_activation_energy(relation, name):
        return f"Activation energy in eV ({name})"
    if any(name == each.name and not each.positive for each in relation.coefficients[1:]):
        return f"Coefficient of {name}"
    return glossed(name, symbol(distribution, name), time_unit if name == "scale" else None)


def symbol(distribution: Any, name: str) -> str | None:
    """The letter by which engineers know a parameter."""
    return _WEIBULL_SYMBOLS.get(name) if getattr(distribution, "name", None) == "weibull" else None


def value(level: Any) -> str:
    """One value of a stress."""
    return f"{level:.5g}" if isinstance(level, float | np.floating) else str(level)


def condition(relation: Relation, levels: Mapping[str, Any]) -> str:
    """One condition, such as "130 °C, volts = 5"."""
    if relation.is_partial and "accelerated" in levels:
        return "accelerated" if levels["accelerated"] else "normal use"
    units = {name: unit(relation, name) for name in relation.names}
    only_one = sum(known is not None for known in units.values()) == 1
    return ", ".join(
        f"{value(level)} {units[name]}" if only_one and units.get(name) else f"{name} = {value(level)}"
        for name, level in levels.items()
    )


def at(label: str) -> str:
    """A condition's label as the end of a phrase."""
    if label.startswith(("the use profile", "the given profile", "the profile ")):
        return f"under {label}"
    return {"normal use": "in normal use", "accelerated": "when accelerated"}.get(label, f"at {label}")
