"""Lives that cannot end before a threshold."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from palt.distributions.base import Limit
from palt.distributions.derivatives import Derivatives, combined, composed, variables
from palt.distributions.guesses import Guess, Lives, guesses
from palt.distributions.wrapped import Wrapped, flattened, kernel_of
from palt.parameters import Array, Duration

_OF_FIRST_FAILURE = (0.6, 0.9, 0.98, 0.1)  # where the threshold is guessed to be
_IMPOSSIBLE = -1e150  # ln of a density of 0. A survivor's row multiplies it by 0, which must not give NaN


class Threshold(Wrapped):
    """Life is a threshold, and then a life of the other family. Stress scales both.

    Its methods take the threshold as a multiple of the scale.
    """

    prefix = "threshold"
    own = (Duration("threshold"),)
    is_unbounded = True
    barrier = 0.0  # the weight with which failures push the threshold away, while it is being brought up to them

    def cumulative_hazard(self, u: Array, *shapes: Any, **named: Any) -> Array:
        beyond = u > shapes[-1]
        return np.where(beyond, self.parts[0].cumulative_hazard(np.where(beyond, u - shapes[-1], 1), *shapes[:-1]), 0)

    def log_hazard(self, u: Array, *shapes: Any, **named: Any) -> Array:
        beyond = u > shapes[-1]
        return np.where(
            beyond, self.parts[0].log_hazard(np.where(beyond, u - shapes[-1], 1), *shapes[:-1]), _IMPOSSIBLE
        )

    def inverse_cumulative_hazard(self, hazard: Array, *shapes: Any, **named: Any) -> Array:
        return shapes[-1] + self.parts[0].inverse_cumulative_hazard(hazard, *shapes[:-1])

    def derivatives(self, z: Array, *shapes: Any, **named: Any) -> tuple[Derivatives, Derivatives]:
        at, *inner, threshold = variables(z, *shapes)
        early = ~((gap := z - np.log(shapes[-1])) > 0)
        odds = 1 / np.expm1(gap := np.where(early, 1.0, gap))
        bend = odds * (1 + odds)
        left = composed(Derivatives(np.log(-np.expm1(-gap)), (odds, -odds), (-bend, bend, -bend)), at, threshold)
        hazard, log_rate = kernel_of(self.parts[0], combined((1.0, at), (1.0, left)), inner)
        log_rate = combined((1.0, log_rate), (self.barrier - 1.0, left))
        return (
            (flattened(hazard, early, 0.0), flattened(log_rate, early, _IMPOSSIBLE))
            if early.any()
            else (hazard, log_rate)
        )

    def guesses_around(self, lives: Lives, fixed: Mapping[str, float]) -> Iterator[Guess]:
        z, failed, total = lives
        first = np.where(failed > 0, z, z.max()).min(axis=1, keepdims=True)
        for share in _OF_FIRST_FAILURE:
            since = z + np.log1p(-share * np.exp(np.minimum(first - z, 0.0)))
            for log_scale, shapes in itertools.islice(guesses(self.parts[0], Lives(since, failed, total), fixed), 2):
                yield Guess(log_scale, [*shapes, share * np.exp(first - log_scale)])

    def limits(self) -> list[Limit]:
        return self._into_part({"threshold": -1})

    def mean(self, *shapes: Any, **named: Any) -> Array | None:
        mean = self.parts[0].mean(*shapes[:-1])
        return None if mean is None else shapes[-1] + mean
