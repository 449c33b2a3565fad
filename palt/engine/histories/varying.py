"""A stress profile for each group, and integrals along them.

An integral up to a row's time is a running sum over whole pieces, which all rows share, plus the part of the row's
own piece. So the work grows with rows + pieces, and not with their product or with the number of cycles.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from palt.engine.histories.base import Exposure, History, Rows
from palt.engine.histories.varying_pieces import ENDS, LEVEL, RULES, Nodes, PieceTable
from palt.engine.histories.varying_ramps import ShortRule
from palt.engine.linalg import eliminate, symmetric, take
from palt.parameters import Array
from palt.stress.pieces import within_cycle

Integrand = Callable[[slice, Array, Array, Array, Array], Array]
"""Maps some samples, and their nodes' times (B, M), terms (B, p, M), weights and `ends`, to values (Q, B, M)."""

RESTING = -1000.0  # ln of the rate at rest: its exponential is 0, and 0 times it is not NaN
_AT_ONCE = 60_000  # nodes
_MOST_CHANGES = 10_000
_EARLY_CYCLES = 64  # summed one by one
_BLOCK_RATIO, _ORDER = 1.5, 12  # later cycles come in blocks, over each of which their integral is a Legendre series
_NODES, _WEIGHTS = legendre.leggauss(_ORDER)
_TO_SERIES = legendre.legvander(_NODES, _ORDER - 1) * _WEIGHTS[:, None] * (np.arange(_ORDER) + 0.5)
_TO_INTEGRAL = legendre.legint(np.eye(_ORDER), lbnd=-1)
# Euler and Maclaurin: Σ g(c) - ∫ g, at an end c = C - ½, from g at C - 2, C - 1, C and C + 1.
_END_STEPS = np.array([-1.5, -0.5, 0.5, 1.5])
_END_WEIGHTS = np.array([0, 1, -1, 0]) / 24 + np.array([-1, 3, -3, 1]) * 17 / 5760


class Varying(History):
    """Group g follows profile g of `course`. Terms are `matrix` times the course's raw terms."""

    def __init__(self, course: PieceTable, levels: Array, matrix: Array | None = None) -> None:
        self.course, self.levels, self.groups = course, levels, len(course.first)
        self.matrix = np.eye(len(levels)) if matrix is None else matrix

    def transformed(self, matrix: Array) -> Varying:
        return Varying(self.course, matrix @ self.levels, matrix @ self.matrix)

    def rows(self, time: Array, group: Array | None) -> VaryingRows:
        course = self.course
        group = np.zeros(time.shape[1], dtype=int) if group is None else group
        cycles, phase, sought = within_cycle(np.nan_to_num(time, nan=1.0), course.period[group])
        piece = self.last_piece(group, lambda index: course.start[index] < sought, time.shape)
        place = Place(cycles, piece, np.clip(phase - course.start[piece], 0.0, course.length[piece]))
        return VaryingRows(self, time, group, place, self.terms(piece, place.since))

    def last_piece(self, group: Array, is_reached: Callable[[Array], Array], shape: tuple[int, ...]) -> Array:
        """By bisection, the last piece of each row's profile that `is_reached`; the first always is."""
        piece, last = np.broadcast_to(self.course.first[group], shape), self.course.last[group]
        for power in reversed(range(self.course.depth)):
            further = np.minimum(piece + 2**power, last)
            piece = np.where(is_reached(further), further, piece)
        return piece

    def terms(self, piece: Array, since: Array) -> Array:
        """(B, p, M): the terms at the time `since` (B, ...) the start of `piece`."""
        raw = self.course.terms(self.course.stresses(piece, since))
        return (self.matrix @ raw.reshape(len(raw), -1)).reshape(len(raw), len(since), -1).swapaxes(0, 1)

    def changes(self, group: int, horizon: float = np.inf) -> Array:
        """Only the first 10,000, since a cycle has no last."""
        course = self.course
        times, period = course.start[course.first[group] : course.last[group] + 1], course.period[group]
        if period and (len(times) > 1 or course.ramps[course.first[group]]):
            cycles = min(horizon / period, _MOST_CHANGES / len(times)) + 1
            times = (period * np.arange(int(cycles))[:, None] + times).ravel()
        return times[1 : _MOST_CHANGES + 1][times[1 : _MOST_CHANGES + 1] <= horizon]

    def running_sums(self, integrand: Integrand, samples: slice, kind: str) -> Array:
        """(Q, B, M): the running sums along the course's path."""
        path = self.course.path(kind)
        time, terms, weight, ends = path.nodes
        sums = integrand(samples, time[None], (self.matrix @ terms)[None], weight[None], ends[None])
        for first, lines, length in path.blocks:
            block = sums[:, :, first : first + lines * length]
            block[...] = np.cumsum(block.reshape(*block.shape[:2], lines, length), axis=3).reshape(block.shape)
        return sums

    def batches(self, size: int, rows: int, kind: str) -> list[slice]:
        """Parts of a batch of `size` samples that are small enough to stay in cache."""
        own = len(RULES[self.course.rules(kind).max()][0])
        step = max(1, _AT_ONCE // (len(self.course.path(kind).nodes.time) + rows * own))
        return [slice(first, first + step) for first in range(0, size, step)]


class Place(NamedTuple):
    """Where times (B, N) fall: the cycles completed, the piece, and the time since it began."""

    cycles: Array
    piece: Array
    since: Array


class VaryingRows(Rows):
    """Rows placed on their profiles."""

    def __init__(
        self,
        history: Varying,
        time: Array,
        group: Array,
        place: Place,
        terms: Array,
        taken_from: tuple[VaryingRows, Array | slice] | None = None,
    ) -> None:
        self.history, self.time, self.group, self.place, self.terms = history, time, group, place, terms
        self._taken_from = taken_from

    @functools.cached_property
    def short_rule(self) -> ShortRule | None:
        """A cheaper way along the rows' own ramps, if there is one. Rows that were taken from others share theirs."""
        if self._taken_from is None:
            return ShortRule.of(self.history.course, self.history.terms, self.place.piece, self.place.since)
        rows, samples = self._taken_from
        return None if rows.short_rule is None else rows.short_rule.take(samples)

    @property
    def resting(self) -> Array:
        """(B, N): which rows fall in a rest."""
        return self.history.course.rests[self.place.piece]

    @property
    def at_zero(self) -> Array:
        """(B, N): the rows at which a stress that enters through its logarithm is 0, so that `terms` mean nothing."""
        course = self.history.course
        return (course.stresses(self.place.piece, self.place.since)[course.vanishes] == 0).any(axis=0)

    def take(self, samples: Array | slice) -> VaryingRows:
        place = Place(*(take(field, samples) for field in self.place))
        time, terms = take(self.time, samples), take(self.terms, samples)
        return VaryingRows(self.history, time, self.group, place, terms, (self, samples))

    def integrals(self, integrand: Integrand, size: int, kind: str) -> Array:
        """(Q, B, N): integrals from 0 to each row's time, for `size` samples.

        If `kind` is "time", the integrand depends on the terms alone, so that all cycles are alike.
        """
        parts = []
        for samples in self.history.batches(max(size, len(self.time)), self.time.shape[1], kind):
            rows = self.take(samples)
            parts.append(rows.whole_pieces(integrand, samples, kind) + rows._own_piece(integrand, samples, kind))
        return np.concatenate(parts, axis=1)

    def whole_pieces(self, integrand: Integrand, samples: slice, kind: str) -> Array:
        """The part of `integrals` before each row's own piece. These are the rows of the `samples` alone."""
        history, path, (cycles, piece, _) = self.history, self.history.course.path(kind), self.place
        sums = history.running_sums(integrand, samples, kind)
        total = pick(sums, path.before[piece])
        if kind == "time" and cycles.any():
            total = total + np.where(cycles > 0, cycles * sums[:, :, path.whole[self.group]], 0.0)
        elif cycles.any():
            for group in np.unique(self.group[cycles.any(axis=0)]):
                own = self.group == group
                repeats = _Cycles(history, group, integrand, samples, sums.shape[1])
                total[:, :, own] = repeats.before(cycles[:, own], piece[:, own])
        return total

    def _own_piece(self, integrand: Integrand, samples: slice, kind: str) -> Array:
        course, parts = self.history.course, []
        rule = course.rules(kind)[self.place.piece]
        chosen = sorted({int(rule.max()), ENDS if (rule == ENDS).any() else int(rule.max())})
        share, weight = (np.concatenate([RULES[index][field] for index in chosen])[:, None] for field in range(2))
        ends = np.concatenate([np.full(len(RULES[index][0]), index == ENDS) for index in chosen])[:, None]
        step = max(1, _AT_ONCE // len(share))
        for first in range(0, self.time.shape[1], step):
            columns = slice(first, first + step)
            cycles, piece, since = (field[:, None, columns] for field in self.place)
            counted = ~course.rests[piece] & (ends == (rule[:, None, columns] == ENDS))
            weights = weight * np.where(ends, 1.0, since) * counted
            time = cycles * course.period[self.group[columns]] + course.start[piece] + share * since
            terms = self.terms[:, :, columns] if chosen == [LEVEL] else self.history.terms(piece, share * since)
            flat = (array.reshape(len(time), -1) for array in (time, weights, np.broadcast_to(ends, time.shape)))
            values = integrand(samples, next(flat), terms, *flat)
            parts.append(values.reshape(*values.shape[:2], len(share), -1).sum(axis=2))
        return np.concatenate(parts, axis=2)

    def moments(self, beta: Array, *, rough: bool = False) -> Array:
        """(B, p, p, N): ∫ x xᵀ exp(-x·β) ds. The first term is 1, so this holds the lower moments too."""
        count, short = max(len(beta), len(self.time)), self.short_rule
        is_short = np.zeros(count, dtype=bool) | (short is not None and (rough or short.suffices(beta)))
        if short is None or not is_short.any():
            return symmetric(self.integrals(squares(time_rate(beta)), len(beta), "time"), beta.shape[1])
        found, integrand = short.moments(beta), squares(time_rate(beta))
        if len(self.history.course.path("time").nodes.time) > self.history.groups:  # some piece has an end
            for samples in self.history.batches(count, 0, "time"):
                found[:, samples] += self.take(samples).whole_pieces(integrand, samples, "time")
        if len(steep := np.flatnonzero(~is_short)):
            found[:, steep] = self.take(steep).integrals(squares(time_rate(beta[steep])), len(steep), "time")
        return symmetric(found, beta.shape[1])

    def exposure(self, beta: Array) -> Exposure:
        moments = self.moments(beta)
        total = np.maximum(moments[:, 0, 0], 1e-300)
        z, averages = np.log(total), moments / total[:, None, None]

        def square(weights: Array) -> Array:
            return (averages @ weights[:, None, :, None])[..., 0]

        log_rate = np.where(self.resting, RESTING, (-beta[:, None] @ self.terms)[:, 0])
        return Exposure(z, -averages[:, 0], log_rate - z, square)

    def seen(self, total: Array) -> Array:
        moments = self.moments(np.zeros((1, self.terms.shape[1])), rough=True)
        return (moments @ ((total > 0) / np.maximum(moments[:, 0, 0], 1e-300))[:, None, :, None])[..., 0]

    def regression(self, failed: Array, total: Array) -> tuple[Array, Array]:
        # Newton steps for exponential lives, whose likelihood is concave. A little weight on the average stress met
        # keeps the slopes finite when all failures come at the highest.
        size, terms = max(len(self.time), len(failed), len(total)), self.terms.shape[1]
        beta, ridge = np.zeros((size, terms)), 1e-6 * np.eye(terms)
        failures = failed.sum(axis=1)[:, None] + 0.3
        for iteration in range(12):
            by_row = self.moments(beta, rough=True)
            moments = (by_row @ total[:, None, :, None])[..., 0]
            averages = moments / moments[:, :1, :1]
            if not iteration:
                # An inspection at stress 0 finds failures that came at the stresses before it.
                met = np.where(self.at_zero[:, None], by_row[:, 0] / by_row[:, 0, :1], self.terms)
                observed = (np.nan_to_num(met) @ failed[:, :, None])[:, :, 0] + 0.3 * averages[:, 0]
            step = eliminate(averages + ridge, (averages[:, 0] - observed / failures)[:, :, None])[0][:, :, 0]
            # The length of the step, in standard deviations of the ln rate that it changes.
            length = np.sqrt(np.abs(np.einsum("bi,bij,bj->b", step, averages, step)))
            beta = beta + np.nan_to_num(step / np.maximum(length / 1.5, 1.0)[:, None])
            beta[:, 0] += np.nan_to_num(np.log(moments[:, 0, 0] / failures[:, 0]), posinf=0.0, neginf=0.0)
            if not (length > 0.15).any():
                break
        left = np.nan_to_num(failures[:, :, None] * averages)
        return left, left @ beta[:, :, None]


class _Cycles:
    """Sums over the cycles of one profile, of an integrand that also depends on the time.

    Beyond the early cycles, a cycle's integral is smooth in its number, so their sum is a quadrature.
    """

    def __init__(self, history: Varying, group: int, integrand: Integrand, samples: slice, size: int) -> None:
        course = history.course
        self.integrand, self.samples, self.size, self.period = integrand, samples, size, course.period[group]
        path = course.path("hazard")
        self.before_piece = path.before - path.origin[group]
        line = slice(path.origin[group], path.whole[group] + 1)
        early = Nodes(*(field[..., line] for field in path.nodes))
        late = course.nodes(np.arange(course.first[group], course.last[group] + 1), "late")[0]
        self.early, self.late = (nodes._replace(terms=history.matrix @ nodes.terms) for nodes in (early, late))

    def before(self, cycles: Array, piece: Array) -> Array:
        """(Q, B, N): the integral up to the start of `piece`, after so many `cycles`."""
        distinct, place = np.unique(cycles, return_inverse=True)
        count = self.before_piece[piece]
        if 2 * len(distinct) > cycles.shape[1] or len(distinct) > 50 * len(self.early.time):  # little to share
            return self._whole(cycles) + self._sums(self.early, cycles, count)
        place, distinct = place.reshape(cycles.shape), distinct[None]
        total, width = self._whole(cycles), len(self.early.time)
        step = max(1, _AT_ONCE // (self.size * width))
        for first in range(0, distinct.shape[1], step):
            running = np.cumsum(self._values(self.early, distinct[:, first : first + step]), axis=3)
            own = (place >= first) & (place < first + step)
            found = pick(running.reshape(*running.shape[:2], -1), own * ((place - first) * width + count))
            total = total + np.where(own, found, 0.0)
        return total

    def _whole(self, cycles: Array) -> Array:
        early = np.minimum(cycles, _EARLY_CYCLES).astype(int)
        total = pick(_running(self._sums(self.early, 1.0 * np.arange(max(1, early.max()))[None])), early)
        if cycles.max() <= _EARLY_CYCLES:
            return total
        end = np.maximum(cycles, _EARLY_CYCLES) - 0.5
        block = (np.log(end / (_EARLY_CYCLES - 0.5)) / np.log(_BLOCK_RATIO)).astype(int)
        edges = (_EARLY_CYCLES - 0.5) * _BLOCK_RATIO ** np.arange(block.max() + 2)
        half = np.diff(edges) / 2
        values = self._sums(self.late, (edges[:-1, None] + half[:, None] * (1 + _NODES)).reshape(1, -1))
        series = values.reshape(*values.shape[:2], len(half), -1) @ _TO_SERIES

        def up_to(end: Array, block: Array) -> Array:
            """The integral from the start of a block, and the correction at its `end`."""
            x = (end - edges[block]) / half[block] - 1
            weights = legendre.legvander(x, _ORDER) @ _TO_INTEGRAL * half[block][..., None]
            weights += _END_WEIGHTS @ legendre.legvander(x[..., None] + _END_STEPS / half[block][..., None], _ORDER - 1)
            return (pick(series, block) * weights).sum(axis=-1)

        late = pick(_running(2 * half * series[..., 0]), block) + up_to(end, block)
        return total + np.where(cycles > _EARLY_CYCLES, late - up_to(edges[None, :1], np.zeros((1, 1), int)), 0.0)

    def _sums(self, nodes: Nodes, cycles: Array, count: Array | None = None) -> Array:
        """The integral over each of `cycles`, or over its first `count` nodes after the leading one."""
        step, parts = max(1, _AT_ONCE // (self.size * max(1, len(nodes.time)))), []
        for first in range(0, cycles.shape[1], step):
            values = self._values(nodes, cycles[:, first : first + step])
            if count is not None:
                values = np.where(np.arange(len(nodes.time)) <= count[:, first : first + step, None], values, 0.0)
            parts.append(values.sum(axis=3))
        return np.concatenate(parts, axis=2)

    def _values(self, nodes: Nodes, cycles: Array) -> Array:
        time = (self.period * cycles[:, :, None] + nodes.time).reshape(len(cycles), -1)
        values = self.integrand(self.samples, time, *(np.tile(field, cycles.shape[1])[None] for field in nodes[1:]))
        return values.reshape(*values.shape[:2], cycles.shape[1], len(nodes.time))


def time_rate(beta: Array) -> Integrand:
    """The rate of exposure, exp(-x·β)."""

    def integrand(samples: slice, time: Array, terms: Array, weight: Array, ends: Array) -> Array:
        return np.where(weight > 0, weight * np.exp(-take(beta, samples)[:, None] @ terms)[:, 0], 0.0)[None]

    return integrand


def squares(rate: Integrand) -> Integrand:
    """`rate` times the upper triangle of x xᵀ."""

    def integrand(samples: slice, time: Array, terms: Array, weight: Array, ends: Array) -> Array:
        value, size = rate(samples, time, terms, weight, ends)[0], terms.shape[1]
        values = np.empty((size * (size + 1) // 2, *value.shape))
        values[0] = value
        for index, (row, column) in enumerate((i, j) for i in range(size) for j in range(i, size)):
            if index:
                np.multiply(values[row], terms[:, column], out=values[index])
        return values

    return integrand


def pick(values: Array, index: Array) -> Array:
    """The entries `index` (B, N) of `values` (Q, B, M); either may be shared by the batch."""
    if values.shape[1] == 1:
        return values[:, 0, index]
    return values[:, np.arange(values.shape[1])[:, None], index]


def _running(values: Array) -> Array:
    return np.concatenate((np.zeros((*values.shape[:2], 1)), np.cumsum(values, axis=2)), axis=2)
