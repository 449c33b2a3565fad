"""palt's own members, offered through the same hooks as anyone's."""

from __future__ import annotations

from palt import censoring, criteria, distributions, stress
from palt.registry.hooks import hookimpl


@hookimpl
def palt_distributions() -> list[type]:
    return list(distributions.BUILT_IN)


@hookimpl
def palt_stress_models() -> list[type]:
    return list(stress.BUILT_IN)


@hookimpl
def palt_censoring_schemes() -> list[type]:
    return list(censoring.BUILT_IN)


@hookimpl
def palt_optimality_criteria() -> list[type]:
    return list(criteria.BUILT_IN)
