"""Stress histories, and the exposure that a unit gathers under one.

With terms x(t) and coefficients β, the exposure is u(t) = ∫ exp(-x(s)·β) ds. Models differ in that integral alone.
Shapes: B samples, p terms, N rows, G groups. A leading axis of length 1 is shared by the whole batch.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from palt.engine.linalg import weighted
from palt.parameters import Array


class Exposure(NamedTuple):
    """z = ln u at each row, and what the chain rule needs of it.

    Attributes
    ----------
    z
        (B, N).
    gradient
        (B, p, N), of z: minus the terms averaged over the exposure.
    log_speed
        (B, N): ln(dz/dt). None stands for -β·terms - z, which a likelihood does not need row by row.
    square
        Maps weights (B, N) to the weighted sum of each row's average of x xᵀ; ∇²z is that average less
        gradient × gradientᵀ. None under constant stress, where ∇²z is 0.
    """

    z: Array
    gradient: Array
    log_speed: Array | None
    square: Callable[[Array], Array] | None


class Rows(ABC):
    """Moments in units' lives, placed on their stress history.

    Attributes
    ----------
    time
        (B, N).
    terms
        (B, p, N): the terms in force at that moment.
    """

    time: Array
    terms: Array

    @abstractmethod
    def exposure(self, beta: Array) -> Exposure:
        """The exposure under coefficients (B, p)."""

    @abstractmethod
    def take(self, samples: Array | slice) -> Rows:
        """The rows of some samples of the batch."""

    def met(self, counts: Array) -> Array:
        """(B, p): the sum of the terms, each row's `counts` (B, N) times."""
        return weighted(self.terms, counts)

    @abstractmethod
    def seen(self, total: Array) -> Array:
        """(B, p, p): a sum of x xᵀ whose range is spanned by the terms that some unit has met."""

    @abstractmethod
    def regression(self, failed: Array, total: Array) -> tuple[Array, Array]:
        """The normal equations, (B, p, p) and (B, p, 1), of a rough estimate of the slopes. Sums over rows."""


class PiecewiseRows(Rows):
    """Rows whose stress has been constant but for jumps."""

    @abstractmethod
    def nodes(self) -> tuple[Array, Array, Array]:
        """Times (B, K, N), terms (B, p, K, N) and weights (B, K, N): ∫ A(x(s)) dH(s) = Σ weight A(x) H(time)."""


class History(ABC):
    """The stress that each of G groups of units meets.

    Attributes
    ----------
    levels
        (p, L): terms that span those of the whole history, for centring them.
    groups
        G.
    varies
        Whether any unit's stress changes.
    """

    levels: Array
    groups: int
    varies: bool = True

    @abstractmethod
    def transformed(self, matrix: Array) -> History:
        """The same history with every vector of terms x replaced by matrix @ x."""

    @abstractmethod
    def rows(self, time: Array, group: Array | None) -> Rows:
        """Place times (B, N) of units in `group` (N,). None stands for the only group."""

    def part_of(self, time: Array, group: Array) -> Array:
        """The step in which each time (N,) falls, or without steps its group."""
        return group

    def changes(self, group: int, horizon: float = np.inf) -> Array:
        """The times up to `horizon` at which a group's stress jumps or bends."""
        return np.zeros(0)

    def take(self, samples: Array | slice) -> History:
        """The history of some samples of the batch, if it differs between them."""
        return self


class Piecewise(History):
    """Stress that is constant but for jumps, so that its integrals can be inverted in closed form."""

    @abstractmethod
    def invert(
        self, value: Array, group: Array | None, rate: Callable[[Array], Array], clock: Callable[[Array], Array]
    ) -> Array:
        """The reading of `clock` at which ∫ rate(x) d clock reaches `value`.

        `rate` maps terms (p, L) to rates (B, L), and `clock` maps times (B, L) to readings.
        """
