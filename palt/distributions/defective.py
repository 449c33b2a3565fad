"""A population of which only a fraction can fail."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from scipy import special

from palt.distributions.base import LifetimeDistribution, Limit
from palt.distributions.derivatives import Derivatives, composed, logistic_curves, variables
from palt.distributions.guesses import Guess, Lives, guesses
from palt.distributions.wrapped import Wrapped, kernel_of
from palt.parameters import Array, Share

_REACHED = (0.9, 0.5, 0.1)  # of those that can fail, the share that is guessed to have done so
_ALL = 1 - 1e-16


class Defective(Wrapped):
    """F = fraction × F₀. Stress acts on F₀, and quantiles beyond the fraction are infinite."""

    prefix = "defective"
    own = (Share("fraction"),)

    def cumulative_hazard(self, u: Array, *shapes: Any, **named: Any) -> Array:
        return _of_all(self.parts[0].cumulative_hazard(u, *shapes[:-1]), shapes[-1])

    def log_hazard(self, u: Array, *shapes: Any, **named: Any) -> Array:
        (part,), log_odds = self.parts, special.logit(np.minimum(shapes[-1], _ALL))
        still_weak = special.log_expit(log_odds - part.cumulative_hazard(u, *shapes[:-1]))
        return part.log_hazard(u, *shapes[:-1]) + still_weak

    def inverse_cumulative_hazard(self, hazard: Array, *shapes: Any, **named: Any) -> Array:
        failed = -np.expm1(-hazard) / shapes[-1]
        own = -np.log1p(-np.where(failed < 1, failed, 0.5))
        return np.where(failed < 1, self.parts[0].inverse_cumulative_hazard(own, *shapes[:-1]), np.inf)

    def derivatives(self, z: Array, *shapes: Any, **named: Any) -> tuple[Derivatives, Derivatives]:
        at, *inner, share = variables(z, *shapes)
        (hazard, log_rate), p = kernel_of(self.parts[0], at, inner), np.minimum(shapes[-1], _ALL)
        # Among the survivors, the log odds of being one that can fail.
        (_, weak, bend), (log_weak, sound, _) = logistic_curves(special.logit(p) - hazard.value)
        slopes = (weak, p * sound * -np.expm1(-hazard.value))
        of_hazard = Derivatives(_of_all(hazard.value, p), slopes, (-bend, bend, p * (1 - p) - bend))
        of_rate = Derivatives(log_rate.value + log_weak, (1.0, -sound, sound), (0.0, 0.0, 0.0, -bend, bend, -bend))
        return composed(of_hazard, hazard, share), composed(of_rate, log_rate, hazard, share)

    def guesses_around(self, lives: Lives, fixed: Mapping[str, float]) -> Iterator[Guess]:
        z, failed, total = lives
        failures, units = np.maximum(failed.sum(axis=1, keepdims=True), 0.5), total.sum(axis=1, keepdims=True)
        for reached in _REACHED:
            fraction = fixed.get("fraction", failures / (failures + reached * (units - failures + 1)))
            weak = np.clip((fraction * units - failures) / np.maximum(units - failures, 1.0), 0.0, 1.0)
            # Survivors far beyond the last failure are the sound ones, and say nothing of F₀.
            last = np.where(failed > 0, z, z.min()).max(axis=1, keepdims=True)
            own = Lives(np.minimum(z, last) if reached == _REACHED[0] else z, failed, failed + weak * (total - failed))
            for log_scale, shapes in itertools.islice(guesses(self.parts[0], own, fixed), 2):
                yield Guess(log_scale, [*shapes, fraction])

    def limits(self) -> list[Limit]:
        return self._into_part({"fraction": 1})

    def mean(self, *shapes: Any, **named: Any) -> Array:
        return np.full(np.shape(shapes[-1]), np.inf)


def _of_all(hazard: Array, fraction: Array) -> Array:
    """The population's cumulative hazard, from that of the units that can fail."""
    failed = -fraction * np.expm1(-hazard)
    return np.where(
        failed < 0.5, -np.log1p(-np.minimum(failed, 0.5)), -np.log(1 - fraction + fraction * np.exp(-hazard))
    )


def may_never_fail(family: LifetimeDistribution) -> bool:
    """Whether a family is defective, or is made of one that is."""
    return isinstance(family, Defective) or any(map(may_never_fail, getattr(family, "parts", ())))
