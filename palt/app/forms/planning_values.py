"""The part of the planning form that says what is expected of the product, as keys of a plan file."""

from __future__ import annotations

from typing import Any

from palt.app import guesses
from palt.app.forms import choices
from palt.app.forms.form import Form, number, positive, share, word
from palt.plots.draw.labels import sentence
from palt.registry import lookup

_EFFECTS = {"second": "The share that fails at a second level", "slope": "The activation energy or exponent"}


def guessed(form: Form) -> tuple[dict[str, Any], dict[str, str]]:
    """The model with its ``[planning_values]``; and the relation of each stress, by its name."""
    form.group("The kind of test")
    kind = form.menu("kind", "Kind of test", choices.KINDS, default="ConstantStressALT", is_wide=True)
    stresses = _stresses(form, 1 if kind == "VaryingStressALT" else 2) if kind.endswith("StressALT") else {}
    document: dict[str, Any] = {
        "model": kind,
        "unit": form.menu("unit", "Unit of time", choices.UNITS, default="hours"),
    }

    form.group("Your guesses", "From earlier tests, a handbook or judgement. The plan is only as good as these.")
    document["distribution"] = family = form.menu("distribution", "Distribution", choices.families())
    facts: dict[str, Any] = {
        "shapes": {
            name: form.text("shapes", sentence(label), number, of=(family, name), clue=rf"\b{name}\b")
            for name, label in choices.shapes(family).items()
        },
        "time": form.text("by", "By the time", positive),
    }
    label, hint = "Share that fails" + " in normal use" * kind.endswith("PALT"), "By that time, such as 60%."
    facts["probabilities"] = form.text("probabilities", label, share, hint=hint, clue="probability")
    if kind.endswith("PALT"):
        hint = "How many times shorter life is when accelerated."
        facts["acceleration"] = form.text("acceleration", "Acceleration factor", positive, hint=hint)
    elif stresses:
        facts |= _effects(form, stresses, facts["probabilities"])
        document["stress_model"] = list(stresses.values())
        document |= {"stresses": list(stresses)} if len(stresses) > 1 else {}
    return document | {"planning_values": facts}, stresses


def _stresses(form: Form, most: int) -> dict[str, str]:
    found: dict[str, str] = {}
    relations = {name: text for name, text in choices.relations().items() if name != "free"}
    for place in range(1, most + 1):
        details: dict[str, Any] = {"default": "temperature" * (place == 1), "optional": place > 1, "of": place}
        if not (name := form.text("name", f"Name of stress {place}", word, **details)):
            break
        if name in found:
            form.refuse("Another stress has this name; give each its own.")
            break
        default = guesses.relation(name, ["1"])  # by the name alone
        found[name] = form.menu("stress_model", f"Relation for {name}", relations, default=default, of=(place, default))
    return found


def _effects(form: Form, stresses: dict[str, str], first: float) -> dict[str, Any]:
    """Where the `first` share fails, and a further fact for each stress."""
    at = {
        name: form.text("at", f"At this {name}", number, hint=choices.degrees(relation), of=place)
        for place, (name, relation) in enumerate(stresses.items())
    }
    facts: dict[str, Any] = {"probabilities": [{"at": at, "value": first}]}
    if len(stresses) == 1 and form.menu("effect", "What else is known", _EFFECTS, is_wide=True) == "second":
        ((name, relation),) = stresses.items()
        value = form.text("second", "Share that fails by then", share)
        level = form.text(
            "second at", f"At this other {name}", number, hint=choices.degrees(relation), clue="two entries|repeat"
        )
        return {"probabilities": [*facts["probabilities"], {"at": {name: level}, "value": value}]}
    facts["coefficients"] = {}
    for place, (name, relation) in enumerate(stresses.items()):
        label, hint = choices.slope(name, relation)
        own = lookup.stress_model(relation or "log_linear").coefficients([name])[0].name
        facts["coefficients"][own] = form.text("coefficients", sentence(label), number, hint=hint, of=(place, relation))
    return facts
