"""Linear algebra on batches of small matrices, in which one bad matrix never stops the rest.

NumPy is slow over a short axis, so batches of vectors and matrices are laid out with the batch running fastest.
"""

from __future__ import annotations

import numpy as np
from scipy.linalg import lapack

from palt.parameters import Array

_LITTLE = 300  # products for each matrix of a batch, under which a call of BLAS for each costs more than it saves


def eliminate(matrix: Array, right: Array) -> tuple[Array, Array]:
    """Solve symmetric systems (batch, P, P) for right-hand sides (batch, P, K), by Gauss-Jordan elimination.

    Also returns the pivots (batch, P): a matrix is positive definite if all of them are positive.
    """
    size = matrix.shape[-1]
    if len(matrix) == 1 and size and right.size:  # for one system, a single LAPACK call is ten times faster
        factor, solution, failure = lapack.dposv(matrix[0], right[0])
        if not failure:
            return solution[None], factor.diagonal()[None] ** 2
    work, pivots = np.empty((size, size + right.shape[2], len(matrix))), np.empty((size, len(matrix)))
    work[:, :size], work[:, size:] = matrix.T, right.transpose(1, 2, 0)
    for index in range(size):
        pivots[index] = work[index, index]
        row = work[index] / pivots[index]
        work -= work[:, index, None] * row
        work[index] = row
    return work[:, size:].transpose(2, 0, 1), pivots.T


def invert(matrix: Array) -> Array:
    """The inverses of symmetric matrices; NaN for one that is not positive definite."""
    with np.errstate(all="ignore"):
        inverse, pivots = eliminate(matrix, np.eye(matrix.shape[-1])[None])
    return np.where(
        pivots.min(axis=1, initial=np.inf)[:, None, None] > 0, (inverse + inverse.swapaxes(1, 2)) / 2, np.nan
    )


def congruent(rows: Array, matrix: Array) -> Array:
    """rows × matrix × rowsᵀ, for symmetric matrices (batch, P, P) and shared `rows` (K, P)."""
    return (rows @ (rows @ matrix.T).swapaxes(0, 1)).T


def gram(vectors: Array, weights: Array, others: Array | None = None) -> Array:
    """Σ weight × vector × otherᵀ over the last axis, for vectors (batch, P, N) and weights (batch, N)."""
    if others is None and len(vectors) == 1 and len(weights) > (size := vectors.shape[1]):  # one product serves all
        return ((vectors[0, :, None] * vectors).reshape(size * size, -1) @ weights.T).reshape(size, size, -1).T
    scaled, others = vectors * weights[:, None], vectors if others is None else others
    if len(scaled) > 1 and scaled[0].size * others.shape[1] < _LITTLE:
        return np.einsum("bpn,bqn->bpq", scaled, others)
    return scaled @ others.swapaxes(1, 2)


def weighted(vectors: Array, weights: Array) -> Array:
    """Σ weight × vector over the last axis, for vectors (batch, P, N) and weights (batch, N). Either may be shared."""
    return weights.dot(vectors[0].T) if len(vectors) == 1 else np.einsum("bpn,bn->bp", vectors, weights)


def row_sums(values: Array, weights: Array) -> Array:
    """Σ weight × value over the last axis, for values (batch, N) and weights that may be shared."""
    return values.dot(weights[0]) if len(weights) == 1 else np.einsum("ij,ij->i", values, weights)


def take(array: Array, rows: Array | slice, axis: int = 0) -> Array:
    """Some rows of a batch. An array with one row is shared by the whole batch, and stays as it is."""
    if array.shape[axis] == 1:
        return array
    if isinstance(rows, np.ndarray) and rows.dtype != bool and array.flags.c_contiguous:  # then it is the faster
        return array.take(rows, axis)
    return array[(slice(None),) * axis + (rows,)]


def gather(array: Array, rows: Array) -> Array:
    """``array[rows]`` for row numbers, with the batch running fastest."""
    return array.T.take(rows, axis=-1).T


def symmetric(triangle: Array, size: int) -> Array:
    """Matrices (B, size, size, N) from their upper triangles (Q, B, N)."""
    places = np.zeros((size, size), dtype=int)
    rows, columns = np.triu_indices(size)
    places[rows, columns] = places[columns, rows] = np.arange(len(rows))
    return triangle.swapaxes(0, 1)[:, places]
