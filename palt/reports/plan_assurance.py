"""What a plan's summary and report say of its chance of passing."""

from __future__ import annotations

import functools
import inspect
import math
from collections.abc import Mapping
from typing import Any

from palt import checks
from palt.errors import InputError
from palt.models.plan import Plan, planned
from palt.phrases import b_life, with_unit
from palt.planning.assured_size import curves_of
from palt.plots.draw import labels
from palt.reports.inputs import setting
from palt.reports.page import Page, drawing

_FOR_CURVES = 400  # replications at each of a dozen points: they share their random numbers, so the shape is steady
_CAPTIONS = {
    "n": "The chance of passing with more or fewer units, in the same proportions.",
    "time": "The chance of passing from here, if the test stops at another time.",
    "life": "The chance of passing if the true life is not as planned, with the lives at every stress scaled alike.",
}


def read_assurance(keywords: Any) -> dict[str, Any]:
    """All the keywords of `Plan.assurance`, with a seed so that the answer can be repeated."""
    if not isinstance(keywords, Mapping):
        raise InputError(f"assurance is {keywords!r}; give the keywords of plan.assurance, as in {{'at_least': 5000}}.")
    _, *parameters = inspect.signature(Plan.assurance).parameters.values()
    defaults = {parameter.name: parameter.default for parameter in parameters} | {"rng": 0}
    return defaults | {checks.choice("keyword in assurance:", name, defaults): own for name, own in keywords.items()}


def requirement_in_words(plan: Plan, asked: Mapping[str, Any]) -> str:
    """What it is to pass."""
    where = "in use" if asked["stress"] is None else "at the given stress"
    bound, life = labels.confidence(asked["alpha"], "lower"), b_life(asked["quantile"])
    required = with_unit(labels.figure(asked["at_least"], 10), plan.unit)
    return f"a calibrated {bound} of at least {required} on the {life} life {where}"


def in_per_cent(chance: float) -> str:
    """No simulation shows that something is certain."""
    return "under 1%" if chance < 0.01 else "over 99%" if chance > 0.99 else f"{100 * chance:.0f}%"


def largest_error(asked: Mapping[str, Any]) -> float:
    """The standard error of an even chance. A shared cut adds about as much variance as the replications."""
    return math.sqrt(2 * 0.25 / asked["replications"])


def chance_in_words(plan: Plan, asked: Mapping[str, Any], chance: float) -> str:
    """The chance, and what it rests on."""
    truth = "if the planning values are right" if asked["over"] is None else "on average over what the truth may be"
    return (
        f"The chance of passing{' from here' * bool(plan.now)} is {in_per_cent(chance)}, {truth}. To pass is to reach "
        f"{requirement_in_words(plan, asked)}. It is from {asked['replications']:,} simulated tests, with a standard "
        f"error of about {100 * largest_error(asked):.1f} points at most."
    )


def add_assurance(page: Page, exact: Plan, keywords: Any) -> None:
    """Add the chance of passing, and its curves, for the plan as it is to be run."""
    plan, asked = exact.rounded(), read_assurance(keywords)
    chance = plan.assurance(**asked)
    page.conclusion.insert(len(page.conclusion) - 1, chance_in_words(plan, asked, chance))
    page.figures.append(("Chance of passing", in_per_cent(chance), requirement_in_words(plan, asked)))
    count = min(asked["replications"], _FOR_CURVES)
    for against in curves_of(planned(plan)):
        own = asked | {"replications": count} | ({"over": None} if against == "life" else {})
        caption = f"{_CAPTIONS[against]} Each point is from {count:,} simulated tests."
        with drawing():
            page.add_picture("plot of the chance of passing", functools.partial(_draw, plan, against, own), caption)
    shown = {name: value for name, value in asked.items() if value is not None and name != "over"}
    shown["rng"] = asked["rng"] if isinstance(asked["rng"], int) else "not a seed"
    page.inputs["Assurance"] = ", ".join(f"{name}={setting(value)}" for name, value in shown.items())


def _draw(plan: Plan, against: str, asked: dict[str, Any], ax: Any) -> None:
    plan.plot_assurance(plan.assurance_curve(against, **asked), ax=ax)
