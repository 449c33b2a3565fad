"""The form for ``palt demonstration``."""

from __future__ import annotations

from typing import Any

from palt.app.forms import choices
from palt.app.forms.form import Form, number, options, positive, share, whole, written
from palt.app.running import Order
from palt.app.sheets import REPORT
from palt.plots.draw.labels import sentence

_MEASURES = {
    "reliability": "A share that survives to a time",
    "mean": "A mean life, or MTBF",
    "scale": "A scale, such as η",
}
_UNKNOWNS = {"n": "The number of units", "duration": "The time on test"}


def demonstration(form: Form) -> Order:
    """Lay out the form, and return its command."""
    form.group("What must be shown")
    measure, given = form.menu("measure", "Requirement", _MEASURES, is_wide=True), dict[str, Any]()
    if measure == "reliability":
        given["reliability"] = form.text("reliability", "Share that survives", share, hint="Such as 90%.")
        given["time"] = form.text("time", "To this time in use", positive)
    elif measure:
        given[measure] = form.text(measure, "At least", positive)
    given["confidence"] = choices.confidence(form)
    given["unit"] = form.menu("unit", "Unit of time", choices.UNITS, default="hours")

    form.group("What is already known", "The test cannot check these.")
    given["dist"] = family = form.menu("dist", "Distribution", choices.families())
    given["fixed"] = [
        f"{name}={written(form.text('fixed', sentence(label), number, of=(family, name), clue=name))}"
        for name, label in choices.shapes(family).items()
    ]
    hint = "How many times as fast units age on test."
    given["acceleration"] = form.text("acceleration", "Acceleration factor", positive, default=1, hint=hint)

    form.group("The test")
    if form.menu("unknown", "Find", _UNKNOWNS, is_wide=True) == "n":
        given["duration"] = form.text("duration", "Time on test", positive)
    else:
        given["n"] = form.text("n", "Units on test", whole, clue=r"\bn is")
    given["failures"] = form.text("failures", "Failures allowed", whole, default=0, clue="may fail")
    return Order(["demonstration", *options(given | {"report": REPORT})], {})
