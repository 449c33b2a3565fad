"""The one likelihood: a sum of terms, over a batch of samples."""

from __future__ import annotations

import functools

import numpy as np

from palt.engine.sample import AT_ONCE, Sample
from palt.engine.structure import Structure
from palt.engine.terms import ALL, Attributed, Evaluation, Exact, Inspected, Term
from palt.parameters import Array

_BLOCK = 18_000  # numbers per array: the two dozen temporaries of an evaluation then stay in cache
_NODES_PER_ROW = 20  # roughly, where the mode of a failure in an interval is integrated for

# glibc hands freed memory back to the system, to be faulted in again for the next block, until it has seen one
# large allocation freed. Showing it one here halves the time of a batched fit; elsewhere it does nothing.
np.empty(3_500_000)


class Likelihood:
    """The log-likelihood of a batch of samples, evaluated in blocks that stay in cache.

    Attributes
    ----------
    terms
        Those of how the rows ended, in which each row comes once. Entries and the modes of intervals add others.
    """

    def __init__(self, structure: Structure, sample: Sample) -> None:
        self.structure, self.sample = structure, sample
        self.batch, self._is_shared = max(1, _BLOCK // sample.time.shape[1]), sample.size == 1
        self._all: list[tuple[Term, Array | slice]] = []
        inspected = None if sample.lower is None else (sample.time - sample.lower).max(axis=0) > 0
        self._add(Exact, sample, None if inspected is None else ~inspected)
        if inspected is not None:
            self._add(Inspected, sample, inspected)
        self.terms = [term for term, _ in self._all]
        if inspected is not None and sample.modes is not None:
            self._add(Attributed, sample, inspected & sample.failed.any(axis=0))
            self.batch = max(1, self.batch // _NODES_PER_ROW)
        if sample.entry is not None:  # the hazard before a unit was watched is given back
            is_late = sample.entry > 0
            entries = Sample(np.where(is_late, sample.entry, sample.time), 0 * sample.time[:1], -sample.total * is_late)
            self._add(Exact, entries._replace(group=sample.group), np.asarray(is_late.any(axis=0)))

    def _add(self, kind: type[Term], sample: Sample, chosen: Array | None) -> None:
        """Terms for the `chosen` rows, by default all."""
        if chosen is None and sample.time.shape[1] <= _BLOCK:
            self._all.append((kind(self.structure, sample), ALL))
            return
        rows = None if chosen is None else np.flatnonzero(chosen)
        for start in range(0, sample.time.shape[1] if rows is None else len(rows), _BLOCK):
            block = slice(start, start + _BLOCK) if rows is None else rows[start : start + _BLOCK]
            self._all.append((kind(self.structure, sample.rows(block)), block))

    def __call__(self, theta: Array, samples: Array) -> Evaluation:
        """The log-likelihood of sample ``samples[i]`` at ``theta[i]``, with its derivatives."""
        if len(theta) > self.batch:
            size = -(-len(theta) // -(-len(theta) // self.batch))
            blocks = [self(theta[i : i + size], samples[i : i + size]) for i in range(0, len(theta), size)]
            values, gradients, hessians = map(np.concatenate, zip(*blocks, strict=True))
            return values, gradients, hessians
        chosen = self.selection(samples)
        values, gradients, hessians = self.terms[0](theta, chosen)
        for term, _ in self._all[1:]:
            more = term(theta, chosen)
            values, gradients, hessians = values + more[0], gradients + more[1], hessians + more[2]
        return values, gradients, hessians

    def value(self, theta: Array, samples: Array) -> Array:
        """The log-likelihood alone (B,), which is cheaper.

        A family's plain formulas can overflow where its `derivatives` do not, so those have the last word.
        """
        if len(theta) > self.batch:
            blocks = (slice(first, first + self.batch) for first in range(0, len(theta), self.batch))
            return np.concatenate([self.value(theta[block], samples[block]) for block in blocks])
        chosen = self.selection(samples)
        values: Array = np.sum(
            [term.values(theta, chosen, derivatives=False).sum(axis=1) for term, _ in self._all], axis=0
        )
        if (overflowed := ~np.isfinite(values)).any():
            values[overflowed] = self(theta[overflowed], samples[overflowed])[0]
        return values

    @functools.cached_property
    def for_starts(self) -> Likelihood:
        """This one, but with failures at time 0 just before the first other time, where their logarithms do no harm."""
        time = self.sample.time
        if time.min() > AT_ONCE:
            return self
        time = np.where(time > AT_ONCE, time, time.min(initial=np.inf, where=time > AT_ONCE) / 2)
        lower = None if self.sample.lower is None else np.where(self.sample.time > AT_ONCE, self.sample.lower, time)
        return Likelihood(self.structure, self.sample._replace(time=time, lower=lower))

    @functools.cached_property
    def sketch(self) -> Likelihood | None:
        """That of the sample's sketch."""
        return None if self.sample.sketch is None else Likelihood(self.structure, self.sample.sketch)

    def selection(self, samples: Array) -> Array | slice:
        """What picks `samples` from the batch's arrays; where possible a slice, which does not copy."""
        if self._is_shared:
            return ALL
        first, end = int(samples[0]), int(samples[-1]) + 1
        return slice(first, end) if end - first == len(samples) and (samples[1:] > samples[:-1]).all() else samples

    def row_values(self, theta: Array) -> Array:
        """Each row's part (B, N), with one θ for each sample."""
        found = np.zeros((len(theta), self.sample.time.shape[1]))
        for term, rows in self._all:
            found[:, rows] += term.values(theta, ALL, derivatives=True)
        return found

    def row_gradients(self, theta: Array) -> Array:
        """The gradients (B, P, N) of `row_values`."""
        found = np.zeros((*theta.shape, self.sample.time.shape[1]))
        for term, rows in self._all:
            found[:, :, rows] += term.gradients(theta)
        return found

    @functools.cached_property
    def parts(self) -> list[tuple[Likelihood, slice]]:
        """The likelihood of each failure mode alone, and its entries of θ. Their sum is this one if it `factors`."""
        if self.sample.modes is None:
            return [(self, ALL)]
        return [(Likelihood(own, self.sample.of_mode(i)), place) for i, (own, place) in enumerate(self.structure.parts)]

    @property
    def factors(self) -> bool:
        """Whether there are modes that can be fitted one by one: exact and unmasked, with nothing shared."""
        modes, failed = self.sample.modes, self.sample.failed
        is_simple = (
            modes is not None and self.sample.lower is None and not ((modes.sum(axis=1) > 1) & (failed > 0)).any()
        )
        return is_simple and set(self.structure.form.shared) <= self.structure.coordinates.fixed.keys()
