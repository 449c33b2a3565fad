"""The menus and fields that several forms share. A menu's keys are all that a request can name."""

from __future__ import annotations

from typing import Any

from palt.app.forms.form import Form, share
from palt.errors import InputError
from palt.plots.draw import labels
from palt.registry import lookup
from palt.registry.discovery import DISTRIBUTION, STRESS_MODEL, registry
from palt.time_units import SECONDS

KINDS = {
    "LifeTest": "All units at one condition",
    "ConstantStressALT": "Constant stress, with a level for each group",
    "StepStressALT": "Stress changed in steps",
    "VaryingStressALT": "Stress that varies, as on a ramp",
    "ConstantStressPALT": "One group in normal use, and one accelerated",
    "StepStressPALT": "Normal use at first, then accelerated",
}
UNITS = {name: name for name in (*SECONDS, "cycles", "km", "miles")}
MIXED_FAMILIES = {
    "defective:weibull": "Weibull, of which only some can fail",
    "threshold:weibull": "Weibull, after a time without failures",
    "mixture:weibull:weibull": "Two Weibull populations",
}
_DEGREES = {"C": "°C", "K": "kelvin", "F": "°F"}
_RELATIONS = {
    **{
        f"{name}:{unit}": f"{name.title()}, in {own}"
        for name in ("arrhenius", "eyring")
        for unit, own in _DEGREES.items()
    },
    "power": "Power law",
    "log_linear": "Log-linear",
    "inverse": "Inverse (1 / stress)",
    "coffin_manson": "Coffin-Manson",
    "free": "None: compare the groups",
}
_LEAST_CONFIDENCE = 0.5  # as on the command line: a lower one is surely alpha, typed in its place


def families() -> dict[str, str]:
    """The registered distributions, the Weibull first."""
    names = dict.fromkeys(["weibull", "lognormal", *registry.members(DISTRIBUTION)])
    return {name: labels.sentence(labels.family(lookup.distribution(name))).replace("_", " ") for name in names}


def relations() -> dict[str, str]:
    """The relations of one stress, with those of plugins."""
    members = registry.members(STRESS_MODEL).items()
    return _RELATIONS | {
        name: name for name, own in members if own.source != "palt" and getattr(own.cls, "stresses", 1) == 1
    }


def shapes(family: str) -> dict[str, str]:
    """What to call each shape of a distribution, by its name."""
    own = lookup.distribution(family or "exponential")
    return {name: f"{name} {labels.symbol(own, name) or ''}".strip() for name in own.shapes}


def degrees(relation: str) -> str:
    """A hint of the unit in which a relation takes its stress, if it knows one."""
    unit = _DEGREES.get(relation.partition(":")[2])
    return f"In {unit}." if unit else ""


def slope(stress: str, relation: str) -> tuple[str, str]:
    """What to call a stress's coefficient, and a hint."""
    if relation.startswith(("arrhenius", "eyring")):
        return f"activation energy of {stress}", "In eV, such as 0.7."
    what = "exponent" if relation in ("power", "coffin_manson") else "slope"
    return f"{what} of {stress}", f"{'Positive' if relation == 'inverse' else 'Negative'} if stress shortens life."


def confidence(form: Form) -> Any:
    """The field for the confidence level."""

    def parse(text: str) -> float:
        is_per_cent = text.replace(".", "", 1).isdecimal() and float(text) > 1
        if (level := share(text + "%" * is_per_cent)) < _LEAST_CONFIDENCE:
            raise InputError(f"This is {text}; give a confidence of 50% or more, such as 90%.")
        return level

    return form.text("confidence", "Confidence", parse, default="95%")
