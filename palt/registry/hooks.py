"""The hooks through which palt finds its four abstractions."""

from __future__ import annotations

import pluggy

hookspec = pluggy.HookspecMarker("palt")
hookimpl = pluggy.HookimplMarker("palt")


@hookspec
def palt_distributions() -> list[type]:
    """Return subclasses of `palt.LifetimeDistribution`."""
    return []


@hookspec
def palt_stress_models() -> list[type]:
    """Return subclasses of `palt.StressModel`."""
    return []


@hookspec
def palt_censoring_schemes() -> list[type]:
    """Return subclasses of `palt.CensoringScheme`."""
    return []


@hookspec
def palt_optimality_criteria() -> list[type]:
    """Return subclasses of `palt.OptimalityCriterion`."""
    return []
