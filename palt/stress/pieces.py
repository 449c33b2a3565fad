"""A profile on arrays, as the engine takes it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from palt.parameters import Array


class Pieces(NamedTuple):
    """The straight pieces of a profile, or of one cycle: piece j covers (start, start + length].

    `first`, `last` and `slope` have a row per stress. Unless the profile repeats, the last length is infinite.
    """

    start: Array
    length: Array
    first: Array
    last: Array
    slope: Array


def within_cycle(time: Array, period: Array) -> tuple[Array, Array, Array]:
    """The cycles completed before `time`, the time since, and the same less its rounding error. Period 0 is none.

    The last is for finding the piece: 3 × 0.1 must end the third cycle of length 0.1, not begin the fourth.
    """
    if not period.any():
        return np.zeros(time.shape), time, time
    repeats = period > 0
    early = time * (1 - 1e-15 * repeats)
    with np.errstate(over="ignore"):
        cycles = np.clip(np.floor(early / np.where(repeats, period, np.inf)), 0.0, 1e300)
    phase = np.clip(time - cycles * period, 0.0, np.where(repeats, period, np.inf))
    return cycles, phase, early - cycles * period
