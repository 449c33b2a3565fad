"""The conditions of a design, in words and by name, for plots and reports."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from palt import criteria
from palt.designs.base import Design
from palt.designs.varying import VaryingDesign
from palt.phrases import b_life
from palt.plots.draw import labels
from palt.stress.profiles import Profile


def level_at(design: Design, index: int) -> dict[str, Any]:
    """Each stress at one step or group."""
    return {name: values[index : index + 1].tolist()[0] for name, values in design.stresses.items()}


def part_labels(design: Design) -> list[str]:
    """A label for each step or group."""
    if not design.relation.names:
        return ["all units"]
    if isinstance(design, VaryingDesign):
        return [str(label) for label in design.labels()] if len(design.profiles) > 1 else ["all units"]
    return [labels.condition(design.relation, level_at(design, index)) for index in range(len(design.labels()))]


def use_levels(design: Design) -> dict[str, Any] | None:
    """Each stress in use; None without a constant use condition."""
    names, use = design.relation.names, design.keywords.get("use")
    if design.use is None or isinstance(use, Profile):
        return None
    if use is None:  # a life test, or a partially accelerated one
        return dict.fromkeys(names, 0)
    return dict(use) if isinstance(use, Mapping) else {names[0]: use}


def use_label(design: Design) -> str | None:
    """The use condition in words; None if there is none."""
    levels = use_levels(design)
    if levels is None:
        return "the use profile" if isinstance(design.keywords.get("use"), Profile) else None
    return labels.condition(design.relation, levels) or "the tested condition"


def criterion_label(criterion: Any) -> str:
    """What a criterion measures, in words."""
    if isinstance(criterion, criteria.QuantileVariance):
        return f"the variance of the log {b_life(criterion.p)} life"
    if isinstance(criterion, criteria.ParameterVariance):
        return f"the variance of {criterion.parameter}"
    if isinstance(criterion, criteria.ReliabilityVariance):
        return f"the variance of the reliability at {labels.value(criterion.time)}"
    name = getattr(criterion, "name", type(criterion).__name__)
    known = {
        "D": "the generalised variance (criterion D)",
        "A": "the total variance (criterion A)",
        "trace": "the trace of the information, negated",
    }
    return known.get(name, f"the criterion {name}")
