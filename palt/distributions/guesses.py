"""A family's scale and shapes, guessed from log exposures."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from palt.distributions.base import LifetimeDistribution, has_own_inverse
from palt.distributions.inverses import by_newton
from palt.parameters import LOG_RANGE, Array

_PROBES = np.array([0.07, 0.33, 0.67, 0.93])  # Gauss's rule on (0, 1), for a mean of quantiles
_PROBE_WEIGHTS = np.array([0.174, 0.326, 0.326, 0.174])
_NONE = 1e-9  # a spread this small is rounding
_OLDEST_SPREADS, _OLDEST_HAZARD = 4.0, 3.0  # plus ln(units): how far out the oldest unit may lie, at a start
_EARLIEST_HAZARD = 0.3  # over the units: the least that the first failure may have reached, at a scattered start
_ROUGHLY = 0.1  # a last step in ln(life), which leaves an error far below a start's


class Lives(NamedTuple):
    """(B, N): `failed` of the `total` units of each row ended their lives at the log exposure `z`."""

    z: Array
    failed: Array
    total: Array


class Guess(NamedTuple):
    """ln(scale) (B, 1), and each shape: a number, or (B, 1)."""

    log_scale: Array
    shapes: list[Any]


def guesses(family: LifetimeDistribution, lives: Lives, fixed: Mapping[str, float]) -> Iterator[Guess]:
    """A guess for each set of shapes that the family suggests, the best first."""
    if hasattr(family, "guesses_around"):  # it wraps another family
        yield from family.guesses_around(lives, fixed)
        return
    z, failed, total = lives
    failures, units = failed.sum(axis=1, keepdims=True), total.sum(axis=1, keepdims=True)
    if not failures.all():  # without failures, take one to be shared among the units
        failed, failures = np.where(failures > 0, failed, total / units), np.where(failures > 0, failures, 1.0)
    centre = np.einsum("ij,ij->i", z, failed)[:, None] / failures
    z = z - centre
    spread = np.sqrt(np.einsum("ij,ij,ij->i", z, z, failed)[:, None] / failures)
    oldest = z.max(axis=1, keepdims=True)
    # Few or tied failures can be far tighter than the survivors beyond them allow.
    spread = np.maximum(spread, oldest / (_OLDEST_SPREADS + np.log(units)))
    spread = np.where(spread > _NONE, spread, 1.0)

    # Match the failures' mean to that of the part of the distribution which they have reached.
    hazards = np.empty((len(z), len(_PROBES) + 2))
    hazards[:, :-2] = -np.log1p(-_PROBES * failures / units)
    hazards[:, -2:-1], hazards[:, -1:] = _EARLIEST_HAZARD / units, _OLDEST_HAZARD + np.log(units)
    for index, suggestion in enumerate(family.starts(spread)):
        shapes = [fixed.get(name, shape) for name, shape in zip(family.shapes, suggestion, strict=True)]
        quantiles = np.minimum(np.log(_rough_inverse(family, hazards, shapes)), LOG_RANGE)
        shift = -quantiles[:, :-2] @ _PROBE_WEIGHTS
        if index:  # a heavy tail can have a second peak, with its scale at a few very early failures
            shift = np.minimum(shift, np.where(failed > 0, z, np.inf).min(axis=1) - quantiles[:, -2])
        yield Guess(centre + np.maximum(shift[:, None], oldest - quantiles[:, -1:]), shapes)


def _rough_inverse(family: LifetimeDistribution, hazards: Array, shapes: list[Any]) -> Array:
    if has_own_inverse(family):
        return family.inverse_cumulative_hazard(hazards, *shapes)
    return by_newton(family, hazards, shapes, _ROUGHLY)
