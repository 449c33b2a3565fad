"""Linear algebra on batches of small matrices, in which one bad matrix never stops the rest."""

from __future__ import annotations

import numpy as np

from palt.parameters import Array


def eliminate(matrix: Array, right: Array) -> tuple[Array, Array]:
    """Solve symmetric systems (batch, P, P) for right-hand sides (batch, P, K), by Gauss-Jordan elimination.

    Also returns the pivots (batch, P): a matrix is positive definite if all of them are positive.
    """
    size = matrix.shape[-1]
    work = np.concatenate((matrix, right), axis=2).transpose(1, 2, 0).copy()  # the batch axis runs fastest
    pivots = np.empty((size, len(matrix)))
    for index in range(size):
        pivots[index] = work[index, index]
        row = work[index] / pivots[index]
        work -= work[:, index, None] * row
        work[index] = row
    return work[:, size:].transpose(2, 0, 1), pivots.T


def invert(matrix: Array) -> Array:
    """The inverses of symmetric matrices; NaN for one that is not positive definite."""
    with np.errstate(all="ignore"):
        inverse, pivots = eliminate(matrix, np.zeros(matrix.shape) + np.eye(matrix.shape[-1]))
    return np.where(
        pivots.min(axis=1, initial=np.inf)[:, None, None] > 0, (inverse + inverse.swapaxes(1, 2)) / 2, np.nan
    )


def gram(vectors: Array, weights: Array, others: Array | None = None) -> Array:
    """Σ weight × vector × otherᵀ over the last axis, for vectors (batch, P, N) and weights (batch, N)."""
    return (vectors * weights[:, None]) @ (vectors if others is None else others).swapaxes(1, 2)


def take(array: Array, rows: Array | slice) -> Array:
    """Some rows of a batch. An array with one row is shared by the whole batch, and stays as it is."""
    return array if len(array) == 1 else array[rows]
