"""The straight pieces of several stress profiles, and the quadrature nodes along them."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from palt.parameters import Array
from palt.stress.pieces import Pieces
from palt.stress.relation import OutsideDomain, Relation

_TINY = 1e-300
_HUGE = 1e100


def gauss(order: int) -> tuple[Array, Array]:
    """Gauss's nodes and weights on (0, 1)."""
    nodes, weights = legendre.leggauss(order)
    return (1 + nodes) / 2, weights / 2


def _tanh_sinh() -> tuple[Array, Array]:
    """For an integrand that is singular at the start, as a power of stress 0 is, or crowded at either end."""
    t = np.arange(-34, 25) / 8
    nodes = 1 / (1 + np.exp(-np.pi * np.sinh(t)))
    return nodes, np.pi / 8 * np.cosh(t) * nodes / (1 + np.exp(np.pi * np.sinh(t)))


RULES = ((np.array([1.0, 0.0]), np.array([1.0, -1.0])), gauss(1), gauss(3), gauss(6), gauss(12), _tanh_sinh())
"""Nodes and weights on (0, 1), from the cheapest to the surest. The first is a difference of the antiderivative."""
ENDS, LEVEL, GENTLE, STEEP = 0, 1, 2, 5

# What Gauss's rules of 3, 6 and 12 points integrate to 1e-9: a change in the logarithm of the integrand, and a bend,
# as the share of a term's change by which its middle is off the chord.
_E_FOLDS, _BENDS = (0.35, 4.0, 20.0), (0.01, 0.05, 0.15)
_ACROSS_RANGE = 60.0  # e-folds of life allowed for between a profile's lowest and highest stress
_HAZARD_POWER = 20.0  # the power of time allowed for in a hazard
_FEW_RAMPS = 40


class Nodes(NamedTuple):
    """Points (M,) along whole pieces, with raw terms (p, M). `ends` marks those of the rule `ENDS`."""

    time: Array
    terms: Array
    weight: Array
    ends: Array


class Path(NamedTuple):
    """The nodes of all profiles, laid out so that running sums restart with each profile.

    Each profile has a line that begins with a node of weight 0. Lines of like length are padded to form `blocks`,
    each given as (first node, lines, length). The running sum at `before[j]` covers the pieces before piece j, and
    that at `whole[g]` covers all finite pieces of profile g, whose line begins at `origin[g]`.
    """

    nodes: Nodes
    blocks: list[tuple[int, int, int]]
    before: Array
    origin: Array
    whole: Array


class PieceTable:
    """The pieces of G profiles in one table: profile g has those from ``first[g]`` to ``last[g]``.

    A stress that enters through its logarithm may be 0. A piece that stays there is a rest, and ages nothing.
    """

    def __init__(self, pieces: Sequence[Pieces], periods: Array, relation: Relation, argument: str) -> None:
        self.relation, self.period, self.argument = relation, periods, argument
        self.start, self.length, self.low, self.high, self.slope = (
            np.concatenate(field, axis=-1) for field in zip(*pieces, strict=True)
        )
        counts = np.array([len(own.start) for own in pieces])
        self.last = np.cumsum(counts) - 1
        self.first, self.owner = self.last + 1 - counts, np.repeat(np.arange(len(pieces)), counts)
        self.vanishes = np.array([self._is_logarithmic(index) for index in range(len(self.low))])
        self.rests = (self.vanishes[:, None] & (self.low == 0) & (self.slope == 0)).any(axis=0)
        self.ramps = self.slope.any(axis=0) & ~self.rests
        self._rules = self._choose_rules()
        self._paths: dict[str, Path] = {}

    def stresses(self, piece: Array, since: Array) -> Array:
        """Each stress (first axis) at the time `since` the start of `piece`."""
        if not self.slope.any():
            return self.low[:, np.broadcast_to(piece, np.broadcast_shapes(piece.shape, since.shape))]
        low, high = self.low[:, piece], self.high[:, piece]
        endless = self.length[piece] == np.inf
        # Rounding must not carry a ramp past its end, where the relation may not be defined.
        bounds = np.where(endless, -_HUGE, np.minimum(low, high)), np.where(endless, _HUGE, np.maximum(low, high))
        values = self.slope[:, piece] * since
        values += low
        return np.minimum(np.maximum(values, bounds[0], out=values), bounds[1], out=values)

    def terms(self, stresses: Array) -> Array:
        """The raw terms (first axis) of `stresses`."""
        rows = (
            np.where(row == 0, _TINY, row) if vanishes else row
            for row, vanishes in zip(stresses.reshape(len(stresses), -1), self.vanishes, strict=True)
        )
        terms = self.relation.terms(dict(zip(self.relation.names, rows, strict=True)), self.argument)
        return terms.reshape(len(terms), *stresses.shape[1:])

    def rules(self, kind: str) -> Array:
        """Each piece's place in `RULES`. `kind` is "time", "hazard", or "late" for the hazard many cycles on."""
        return self._rules[kind]

    def nodes(self, pieces: Array, kind: str) -> tuple[Nodes, Array]:
        """The nodes along `pieces`, and how many each has. An endless piece has none."""
        sizes = np.array([len(nodes) for nodes, _ in RULES])
        rule = self.rules(kind)[pieces]
        counts = sizes[rule] * ((self.length[pieces] < np.inf) & ~self.rests[pieces])
        piece, rule = np.repeat(pieces, counts), np.repeat(rule, counts)
        place = (np.cumsum(sizes) - sizes)[rule] + _ranks(counts)
        share, weight = (np.concatenate(column)[place] for column in zip(*RULES, strict=True))
        since, ends = share * self.length[piece], rule == ENDS
        terms = self.terms(self.stresses(np.append(piece, 0), np.append(since, 0.0)))[:, :-1]
        return Nodes(
            self.start[piece] + since, terms, np.where(ends, weight, weight * self.length[piece]), ends
        ), counts

    def path(self, kind: str) -> Path:
        """The nodes of every profile, or of its first cycle."""
        if kind not in self._paths:
            nodes, counts = self.nodes(np.arange(len(self.start)), kind)
            totals = np.add.reduceat(counts, self.first)
            origin, blocks, used = np.zeros(len(totals), dtype=int), [], 0
            sizes = np.log2(totals + 1).astype(int)
            for size in np.unique(sizes):
                lines, length = int((sizes == size).sum()), int(totals[sizes == size].max()) + 1
                origin[sizes == size] = used + length * np.arange(lines)
                blocks.append((used, lines, length))
                used += lines * length
            place = np.repeat(origin + 1, totals) + _ranks(totals)
            padded = Nodes(*(np.zeros((*field.shape[:-1], used), field.dtype) for field in nodes))
            for wide, field in zip(padded, nodes, strict=True):
                wide[..., place] = field
            so_far = np.cumsum(counts) - counts
            before = origin[self.owner] + so_far - so_far[self.first][self.owner]
            self._paths[kind] = Path(padded, blocks, before, origin, origin + totals)
        return self._paths[kind]

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "_paths": {}}

    def _is_logarithmic(self, index: int) -> bool:
        """Whether the relation is undefined where this stress is 0, and only just so."""
        if not ((self.low[index] == 0) | (self.high[index] == 0)).any():
            return False
        others = np.where(self.high != 0, self.high, self.low)
        others = np.array([next(iter(row[row != 0][:1]), 1.0) for row in others])

        def largest_term(value: float) -> float:
            point = np.where(np.arange(len(others)) == index, value, others)[:, None]
            try:
                return np.abs(self.relation.terms(dict(zip(self.relation.names, point, strict=True)))).max()
            except OutsideDomain:
                return np.inf

        return largest_term(0.0) == np.inf and largest_term(_TINY) < _HUGE

    def _choose_rules(self) -> dict[str, Array]:
        """The surest rule for each ramp, unless there are many, as in a log. This also checks every stress."""
        pieces, finite = np.arange(len(self.start)), self.length < np.inf
        span = np.where(finite, self.length, 1.0)
        low, middle, high = (self.terms(self.stresses(pieces, share * span)) for share in (0.0, 0.5, 1.0))
        if (endless := pieces[self.ramps & ~finite]).size:
            try:
                self.terms(self.stresses(endless, np.full(len(endless), _HUGE)))
            except OutsideDomain as error:
                error.args = (f"In {self.argument}, an endless ramp runs out of range; {error.remedy}. Give a limit.",)
                raise
        rule = np.where(self.ramps, STEEP, LEVEL)
        if self.ramps.sum() > _FEW_RAMPS:
            at_zero = (self.vanishes[:, None] & ((self.low == 0) | (self.high == 0))).any(axis=0)
            both = np.where(at_zero, np.nan, np.array([low, high]))
            highest = np.fmax.reduceat(both.max(axis=0), self.first, axis=1)
            lowest = np.fmin.reduceat(both.min(axis=0), self.first, axis=1)
            change = np.abs(high - low)
            rounding = 1e-12 * np.abs(middle) + _TINY
            e_folds = _ACROSS_RANGE * (change / ((highest - lowest)[:, self.owner] + rounding)).max(axis=0)
            bend = (np.abs(middle - (low + high) / 2) / (change + rounding)).max(axis=0)
            needed = GENTLE + np.maximum(np.searchsorted(_E_FOLDS, e_folds), np.searchsorted(_BENDS, bend))
            rule = np.where(self.ramps & finite & ~at_zero, needed, rule)
        with np.errstate(divide="ignore"):
            for_hazard = GENTLE + np.searchsorted(_E_FOLDS, _HAZARD_POWER * np.log1p(self.length / self.start))
        return {
            "time": rule,
            "hazard": np.where(self.ramps, np.maximum(rule, for_hazard), ENDS),
            "late": np.maximum(rule, GENTLE),
        }

    @functools.cached_property
    def depth(self) -> int:
        """The halvings that find a piece within its profile."""
        return int((self.last - self.first).max()).bit_length()


def _ranks(counts: Array) -> Array:
    """0, 1, ..., count - 1 for each count in turn."""
    return np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
