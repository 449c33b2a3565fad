"""Batches of life-test data, as arrays."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from palt.engine.linalg import take
from palt.parameters import Array

AT_ONCE = 1e-200
"""The time that stands for 0 in a failure. A density that is finite and positive at 0 is the same there."""


class Sample(NamedTuple):
    """B data sets with N rows each. An array with one row is shared by the whole batch.

    Attributes
    ----------
    time
        (B, N), above 0.
    failed
        (B, N): the units that failed at `time`, or, where `lower` is below `time`, in (lower, time].
    total
        (B, N): those, and the units that were withdrawn at `time`.
    group
        (N,): each row's group in the history; None if there is only one.
    lower
        (B, N), or None if every failure time is exact. A column is exact in every sample, or in none.
    entry
        (B, N): the age from which each row's units were watched; None if that is 0 for all.
    modes
        (B, C, N): the failure modes from which each row's failures may have come; None without modes.
    sketch
        Fewer rows with nearly the same likelihood, where the solver has made them.
    """

    time: Array
    failed: Array
    total: Array
    group: Array | None = None
    lower: Array | None = None
    entry: Array | None = None
    modes: Array | None = None
    sketch: Sample | None = None

    @property
    def size(self) -> int:
        """B."""
        return max(len(self.time), len(self.failed), len(self.total))

    @property
    def owners(self) -> Array:
        """(N,): `group`, also if there is only one."""
        return np.zeros(self.time.shape[1], dtype=int) if self.group is None else self.group

    def take(self, samples: Array | slice) -> Sample:
        """Some of the data sets."""
        sketch = None if self.sketch is None else self.sketch.take(samples)
        return self._each(lambda array: take(array, samples))._replace(group=self.group, sketch=sketch)

    def rows(self, index: Array | slice) -> Sample:
        """Some rows of every data set."""
        return self._each(lambda array: array[..., index])._replace(
            group=None if self.group is None else self.group[index]
        )

    def of_mode(self, mode: int) -> Sample:
        """The failures of one mode, with the others' as withdrawals. A masked failure is shared out evenly."""
        assert self.modes is not None
        return self._replace(failed=self.failed * self.modes[:, mode] / self.modes.sum(axis=1), modes=None)

    def widened(self, widths: Array) -> Sample:
        """With so many rows in each group, by rows that hold no units."""
        own = [np.flatnonzero(self.owners == group) for group in range(len(widths))]
        index = np.concatenate([np.resize(rows, width) for rows, width in zip(own, widths, strict=True)])
        is_real = np.concatenate([np.arange(width) < len(rows) for rows, width in zip(own, widths, strict=True)])
        wide = self.rows(index)
        return wide._replace(failed=wide.failed * is_real, total=wide.total * is_real)

    def _each(self, change: Callable[[Array], Array]) -> Sample:
        lower, entry, modes = (None if array is None else change(array) for array in self[4:-1])
        return Sample(change(self.time), change(self.failed), change(self.total), None, lower, entry, modes)


def side_by_side(parts: Sequence[Sample], size: int = 1) -> Sample:
    """Samples with the rows of all the `parts`. An array stays shared only if it is so in each, and `size` is 1."""

    def joined(arrays: Sequence[Array | None]) -> Any:
        found = [array for array in arrays if array is not None]
        count = max([size, *map(len, found)])
        return np.concatenate([np.broadcast_to(own, (count, *own.shape[1:])) for own in found], -1) if found else None

    time, failed, total, _, _, entry, modes, _ = zip(*parts, strict=True)
    is_exact = all(part.lower is None for part in parts)
    lower = None if is_exact else joined([part.time if part.lower is None else part.lower for part in parts])
    group = np.concatenate([part.owners for part in parts])
    return Sample(joined(time), joined(failed), joined(total), group, lower, joined(entry), joined(modes))


def stacked(batches: Sequence[Sample]) -> Sample:
    """Batches of one design, with exact times and without entry or modes, as a single one."""
    if not all(np.array_equal(batch.owners, batches[0].owners) for batch in batches):
        widths = np.max([np.bincount(batch.owners) for batch in batches], axis=0)
        batches = [batch.widened(widths) for batch in batches]

    def stack(arrays: Sequence[Array], *, may_share: bool = True) -> Array:
        if may_share and all(len(array) == 1 and (array == arrays[0]).all() for array in arrays):
            return arrays[0]
        pairs = zip(arrays, batches, strict=True)
        return np.vstack([np.broadcast_to(array, (batch.size, array.shape[1])) for array, batch in pairs])

    time, failed, total = zip(*(batch[:3] for batch in batches), strict=True)
    return Sample(stack(time, may_share=False), stack(failed), stack(total), batches[0].group)
