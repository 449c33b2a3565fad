"""The form for ``palt plan``, which writes a plan file."""

from __future__ import annotations

from typing import Any

import tomli_w

from palt.app.forms import choices
from palt.app.forms.form import Form, levels, number, numbers, options, positive, share, times, whole, written
from palt.app.forms.planning_values import guessed
from palt.app.running import Order, Pilot
from palt.app.sheets import REPORT
from palt.files.stored.format import FORMAT

PLAN, FOUND_PLAN = "plan.toml", "found-plan.toml"
_OF_THE_TEST = ("n", "censoring", "allocation", "tau", "change_after", "levels", "use")
_STOPS = {
    "type1": "At a set time",
    "periodic_inspection": "At the last of several read-outs",
    "type2": "At a number of failures",
    "type1_hybrid": "At a time or a number of failures, if sooner",
    "complete": "When every unit has failed",
}
_GOALS = {"life": "The best for that life", "D": "The best for all parameters together", "": "Just as given above"}
_SIZES = {
    "": "As given above",
    "ratio": "The fewest for a precision",
    "assurance": "The fewest for a chance of passing",
}


def planning(form: Form, pilot: Pilot | None) -> Order | None:
    """Lay out the form, and return its command once it is complete. A `pilot` stands in for guesses."""
    earlier = {} if pilot is None else pilot.document
    if pilot is None:
        document, stresses = guessed(form)
    else:
        document = {key: value for key, value in earlier.items() if key not in _OF_THE_TEST and value is not None}
        stresses = dict.fromkeys(earlier.get("stresses") or _names(earlier), "")
    form.group("The test", "A search starts from these, and changes what the lab's limits allow.")
    document |= _design(form, document["model"], stresses, earlier)
    document["n"] = form.text("n", "Units on test", whole, default=earlier.get("n", ""), clue=r"\bn is")
    document["censoring"] = _stop(form, pilot)
    document |= _requests(form, document, stresses)
    if not form.is_sound:
        return None
    text = tomli_w.dumps({"format": FORMAT} | _without_blanks(document))
    return Order(["plan", PLAN, *options({"report": REPORT, "save-plan": FOUND_PLAN})], {PLAN: text.encode()})


def _names(document: dict[str, Any]) -> list[str]:
    """The one stress of a stored plan, if it has any."""
    profiles = document.get("profiles", {})
    given = (profiles[0] if isinstance(profiles, list) else profiles).get("levels", document.get("levels"))
    return list(given) if isinstance(given, dict) else ["stress"] * (given is not None)


def _design(form: Form, kind: str, stresses: dict[str, str], earlier: dict[str, Any]) -> dict[str, Any]:
    def ask(key: str, label: str, parse: Any, name: str = "", **details: Any) -> Any:
        """A field that begins as in the earlier test."""
        value = earlier.get(key, "")
        default = written(value[name] if isinstance(value, dict) else value).replace(",", ", ")
        return form.text(key, label, parse, default=default, clue=rf"\b{key}\b(?<!in use)", **details)

    found: dict[str, Any] = {"use": {}, "levels": {}}
    for place, (name, relation) in enumerate(stresses.items()):
        found["use"][name] = ask("use", f"{name} in use", number, name, of=place, hint=choices.degrees(relation))
        if kind != "VaryingStressALT":
            hint = f"One for each {'step' if kind == 'StepStressALT' else 'group'}."
            found["levels"][name] = ask("levels", f"Levels of {name}", levels, name, of=place, hint=hint)
        elif not earlier:
            found["profiles"] = _ramps(form, name)
    if kind.startswith("Step"):
        label = "Accelerated from time" if kind == "StepStressPALT" else "Times of the changes"
        parse = positive if kind == "StepStressPALT" else times
        found["tau"] = ask("tau", label, parse, optional=True, hint="A search needs none.", of=kind)
    elif kind == "ConstantStressPALT":
        found |= _key(form, "allocation", "Share accelerated", share, default="50%", of=kind)
    elif kind != "LifeTest":
        hint = "Such as 4, 2, 1. Blank: equal."
        found |= _key(form, "allocation", "Ratio of the groups' sizes", numbers, optional=True, hint=hint)
    return found


def _ramps(form: Form, name: str) -> list[dict[str, Any]]:
    ends = {"start": {name: form.text("start", "Ramps start at", number)}}
    ends["limit"] = {name: form.text("limit", "Ramps end at", number, clue=r"\blimit is")}
    hint = "Per unit of time; one for each group."
    rates = form.text("rates", "Rates of the ramps", numbers, hint=hint, clue=r"\brate") or ()
    return [{"label": f"ramp {place}", "rate": {name: rate}, **ends} for place, rate in enumerate(rates, 1)]


def _stop(form: Form, pilot: Pilot | None) -> dict[str, Any]:
    longest, read_outs = (written(pilot.longest), ", ".join(map(written, pilot.read_outs))) if pilot else ("", "")
    default = "periodic_inspection" if read_outs else "type1"
    name = form.menu("censoring", "The test stops", _STOPS, default=default, is_wide=True, clue="censoring")
    scheme: dict[str, Any] = {"name": name}
    if name in ("type1", "type1_hybrid"):
        scheme["time"] = form.text("time", "Time on test", positive, default=longest)
    if name in ("type2", "type1_hybrid"):
        scheme["failures"] = form.text("failures", "Failures to stop at", whole, clue=r"failures is|failures=")
    if name == "periodic_inspection":
        scheme["times"] = form.text(
            "times", "Times of the read-outs", times, default=read_outs, is_wide=True, clue=r"^times\b|: times\b"
        )
    return scheme


def _requests(form: Form, document: dict[str, Any], stresses: dict[str, str]) -> dict[str, Any]:
    """The file's sections."""
    form.group("What the test is for")
    quantile = form.text("quantile", "Life to estimate", share, default="B10", hint="B10: 10% have failed.")
    level = {"quantile": quantile, "alpha": round(1 - (choices.confidence(form) or 0), 15)}
    hint = "Gives the chance of passing: that the lower bound on that life reaches this."
    required = _key(form, "at_least", "Life required", positive, optional=True, hint=hint, is_wide=True)
    sections = {"summary": level, "assurance": level | required | {"seed": 0} if required else None}
    goal = document["model"] != "LifeTest" and form.menu("criterion", "Plan wanted", _GOALS, is_wide=True)
    sizes = _SIZES | ({"budget": "As many as a budget buys"} if goal else {})
    size = form.menu("size", "Number of units", sizes, is_wide=True)
    if size == "ratio":
        hint = "At most; such as 2."
        sections["sample_size"] = level | _key(form, "ratio", "Upper limit / lower limit", positive, hint=hint)
    elif size == "assurance":
        sections["sample_size"] = _key(form, "assurance", "Chance of passing", share, default="80%")
        if not required:
            form.refuse("This is the chance of showing a required life; give that above.")
    if goal:
        criterion = f"quantile:{quantile}" if goal == "life" else goal
        sections["optimize"] = {"criterion": criterion} | _limits(form, document, stresses, size == "budget")
    return sections


def _limits(form: Form, document: dict[str, Any], stresses: dict[str, str], has_budget: bool) -> dict[str, Any]:
    form.group("Limits of the lab")
    kind, is_step = document["model"], document["model"].startswith("Step")
    bounds: dict[str, Any] = {}
    if kind != "VaryingStressALT":
        bounds["levels"] = {name: _range(form, name, place) for place, name in enumerate(stresses)}
    elif "params" not in document:
        bounds["rates"] = _range(form, "rate", "rate")
    bounds = _without_blanks(bounds)
    hint = f"Expected in each {'step' if is_step else 'group'}."
    limits = _key(form, "min_failures", "Fewest failures", positive, optional=True, default=5, hint=hint)
    if document["censoring"]["name"] in ("type2", "type1_hybrid", "complete"):
        limits |= _key(form, "max_duration", "Longest expected test", positive, optional=True)
    if has_budget:
        limits |= _key(form, "budget", "Budget", positive) | _key(form, "cost_per_unit", "Cost of a unit", positive)
        limits |= _key(form, "cost_per_hour", "Cost per unit of time", number, default=0)
    search = {"vary": ["tau" if is_step else "allocation", *bounds, *["n"] * has_budget]}
    if kind == "ConstantStressALT" and len(stresses) == 1 and bounds:
        hint = "Such as 20%. Without it, the best plan has two levels, and cannot check the relation."
        search |= _key(form, "compromise", "Share at a middle level", share, optional=True, hint=hint, is_wide=True)
    return search | {"bounds": bounds, "constraints": limits}


def _key(form: Form, key: str, label: str, parse: Any, **details: Any) -> dict[str, Any]:
    """A field that stands for one key, which messages name; as a table with that key, unless it is blank."""
    return _without_blanks({key: form.text(key, label, parse, clue=rf"\b{key}\b", **details)})


def _range(form: Form, name: str, scope: Any) -> list[float] | None:
    hint = "Blank: it stays as given."
    low = form.text("lowest", f"Lowest {name}", number, optional=True, of=scope, hint=hint, clue="bounds")
    high = form.text("highest", f"Highest {name}", number, optional=low is None, of=scope)
    if high is not None and (low is None or low >= high):
        form.refuse("Give the lowest too, and one below this.")
    return None if low is None else [low, high]


def _without_blanks(table: dict[str, Any]) -> dict[str, Any]:
    kept = {key: _without_blanks(value) if isinstance(value, dict) else value for key, value in table.items()}
    return {key: value for key, value in kept.items() if value not in (None, {})}
