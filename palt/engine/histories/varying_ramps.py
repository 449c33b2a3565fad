"""A short rule for the exposure along the ramp in which each row falls, with a check of where it suffices.

The sure rule has 59 nodes for a row, and their terms are too many to keep. This one has 12, whose terms are worked out
once. Its error grows with the stretch, so it is held against the sure rule on the longest stretch of each ramp.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from palt.engine.histories.varying_pieces import RULES, STEEP, PieceTable, gauss
from palt.engine.linalg import take
from palt.parameters import Array

# Gauss's rule in the square root of time, which crowds the nodes where a ramp from stress 0 is singular.
_ROOTS, _ROOT_WEIGHTS = gauss(12)
_NODES, _WEIGHTS = _ROOTS**2, 2 * _ROOTS * _ROOT_WEIGHTS
_SURE_NODES, _SURE_WEIGHTS = RULES[STEEP]
_AGREES = 1e-10  # as a share of the exposure
_MOST_ROWS = 10_000  # of a sample: beyond that the kept terms would outweigh the data
_AT_ONCE = 30_000  # nodes


class ShortRule(NamedTuple):
    """The rule for some rows.

    Attributes
    ----------
    terms, length
        (B, p - 1, K, N) at the nodes, without the first term, which is 1; and (B, N), which is 0 in a rest.
    trial
        (p, R, nodes): the terms at both rules' nodes, on the longest stretch of each of R ramps.
    """

    terms: Array
    length: Array
    trial: Array

    @classmethod
    def of(
        cls, course: PieceTable, terms: Callable[[Array, Array], Array], piece: Array, since: Array
    ) -> ShortRule | None:
        """For rows at the time `since` the start of their `piece`; None where it would not pay."""
        longest = np.zeros(len(course.start))
        np.maximum.at(longest, piece.ravel(), since.ravel())
        (ramps,) = np.nonzero(course.ramps & (longest > 0))
        if not (course.rules("time")[ramps] == STEEP).any() or not 2 * len(ramps) < since.shape[1] <= _MOST_ROWS:
            return None
        trial = terms(ramps[None, :, None], longest[None, ramps, None] * np.append(_NODES, _SURE_NODES))[0]
        own = np.empty((len(since), len(trial) - 1, len(_NODES), since.shape[1]))
        for part in _parts(own):
            found = terms(piece[part, None], _NODES[:, None] * since[part, None])
            own[part] = found[:, 1:].reshape(own[part].shape)
        return cls(own, since * ~course.rests[piece], trial.reshape(len(trial), len(ramps), -1))

    def take(self, samples: Array | slice) -> ShortRule:
        """The rule for some samples."""
        return ShortRule(take(self.terms, samples), take(self.length, samples), self.trial)

    def suffices(self, beta: Array) -> Array:
        """(B,): whether it is as good as the sure rule under these coefficients."""
        rates = np.exp(-np.tensordot(beta, self.trial, 1))
        short, sure = rates[:, :, : len(_NODES)] @ _WEIGHTS, rates[:, :, len(_NODES) :] @ _SURE_WEIGHTS
        return (np.abs(short / sure - 1) < _AGREES).all(axis=1)

    def moments(self, beta: Array) -> Array:
        """(Q, B, N): the upper triangle of ∫ x xᵀ exp(-x·β) ds, from the start of each row's piece."""
        size, count = beta.shape[1], max(len(beta), len(self.terms))
        found = np.empty((size * (size + 1) // 2, count, self.length.shape[1]))
        for part in _parts(np.broadcast_to(self.terms, (count, *self.terms.shape[1:]))):
            terms, own = take(self.terms, part).swapaxes(0, 1), -take(beta, part).T[:, :, None, None]
            rate = np.exp(sum((slope * term for slope, term in zip(own[1:], terms, strict=True)), own[0]))
            first = [rate * term for term in terms]
            second = [one * term for index, one in enumerate(first) for term in terms[index:]]
            found[:, part] = [_WEIGHTS @ values for values in (rate, *first, *second)]
        return np.where(self.length > 0, found * self.length, 0.0)


def _parts(terms: Array) -> list[slice]:
    """Parts of a batch that stay in cache."""
    step = max(1, _AT_ONCE // terms[0].size)
    return [slice(first, first + step) for first in range(0, len(terms), step)]
