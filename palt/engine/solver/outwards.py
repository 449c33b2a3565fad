"""The way out to a family's limit, measured in 1 / shape.

In ln(shape) it is a curved valley without end, along which Newton's method crawls. In 1 / shape it is short and
straight, and the likelihood is near a quadratic.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from palt.parameters import Array

_MOST = 0.7  # of the way to the limit, in one step


class Outwards(NamedTuple):
    """θ moves by `heading` (B, P) for each 1 of ln(shape), which is θ·`gauge`. A heading of 0 changes nothing."""

    heading: Array
    gauge: Array

    def take(self, rows: Array) -> Outwards:
        """The ways of some samples."""
        return Outwards(self.heading[rows], self.gauge)

    def hessian(self, gradient: Array, hessian: Array) -> Array:
        """That in 1 / shape, in units that agree with ln(shape) at this point."""
        bend = np.einsum("bp,bp->b", gradient, self.heading)
        return hessian + np.multiply.outer(np.outer(self.gauge, self.gauge), bend).T

    def in_theta(self, move: Array) -> Array:
        """The change of θ that a `move` in those units makes, stopping short of the limit."""
        share = move @ self.gauge * (self.heading @ self.gauge)
        move, share = move * (_MOST / np.maximum(share, _MOST))[:, None], np.minimum(share, _MOST)
        return move - self.heading * (np.log1p(-share) + share)[:, None]

    def shortened(self, way: Array) -> Array:
        """The move in those units that makes a change of θ, if that is outwards."""
        far = np.maximum(way @ self.gauge, 0.0)
        return way - self.heading * (far + np.expm1(-far))[:, None]
