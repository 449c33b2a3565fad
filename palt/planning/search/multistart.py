"""The global search over a space of plans: real numbers first, then the edges, then whole numbers."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from palt.parameters import Array
from palt.planning.search.descent import (
    INFEASIBLE,
    ROUGH_GAIN,
    Descent,
    Scores,
    design_points,
    near_limits,
    spread_out,
    valleys,
)
from palt.planning.search.space import Held, Space

_SAME = 1e-7  # losses are logarithms, so this is a relative difference
_ROUGHLY_SAME, _RIVAL = 2e-5, 3e-3  # between the ends of rough descents: one valley; one that may yet prove lower
_COSTLY_SCAN = 0.25  # the share of a scan that is made where every point is an integral: descents tell more
_MOST_STARTS, _MOST_HOPS = 8, 3
_FINALISTS = 3  # of each sort: a full descent costs as much as several rough ones
_TOGETHER = 0.01  # along a coordinate: the step between two changes has all but vanished
_CLOSE = 0.05  # along every coordinate: a descent has joined another
_FAR = 0.3  # along a coordinate: a shorter hop lands in the same valley


class Found(NamedTuple):
    """A plan, as a point and its whole numbers, with its merit."""

    merit: float
    point: Array
    held: Held


class Search:
    """Minimises `score`, which maps points (C, size) and whole numbers to their `Scores`."""

    def __init__(self, space: Space, score: Callable[[Array, Held], Scores], *, is_cheap: bool, is_noisy: bool) -> None:
        self._space, self._score, self._is_cheap, self._is_noisy = space, score, is_cheap, is_noisy

    def run(self, hint: Found | None = None) -> Found:
        """The best plan. Its point keeps the best counts as real numbers, from before they were made whole."""
        is_sparse = self._space.size > 2 and not self._is_noisy
        seeds, reach = (self._screened(), 1.0) if is_sparse else self._scanned()
        if not np.isfinite(seeds[0].merit) and hint is None:
            return seeds[0]
        ends = sorted(
            (self._descend(seed.point, seed.held, reach) for seed in filter(None, (*seeds, hint))), key=_merit
        )
        best = self._escape(ends[0])
        best = self._to_edges(best if is_sparse else self._cross(best))
        # Rounding can cost more than what separates two valleys.
        rivals = [end for end in ends[1:] if best.merit + 1e-5 < end.merit < best.merit + self._rounding_loss()]
        return min((self._make_whole(found) for found in (best, *rivals[:2])), key=_merit)

    def _scanned(self) -> tuple[list[Found], float]:
        """The lowest point of each valley that a scan shows, the best first; and how far a leg from them may go."""
        space, starts = self._space, self._space.starts()
        points, spacing = design_points(space.cells, (0.15 if self._is_noisy else 1.0) / math.sqrt(len(starts)))
        if space.size > 2:
            points = np.vstack((points, space.given()))
        most = 1 if self._is_noisy else max(4, 2 * min(max(space.cells, default=1), 5))
        seeds = []
        for held in starts:
            scores = self._score(points, held)
            merits, promise = scores.merits(), scores.promise()
            seeds += [(promise[i], Found(merits[i], points[i], held)) for i in valleys(points, scores, most)]
        chosen = [min((seed for _, seed in seeds), key=_merit)]
        chosen += [seed for _, seed in sorted(seeds, key=lambda pair: pair[0]) if seed is not chosen[0]][: most - 1]
        return chosen, 2 * spacing

    def _screened(self) -> list[Found]:
        """In many dimensions a scan shows no valleys. So go roughly down from many points, and keep the lowest ends."""
        space, starts = self._space, self._space.starts()
        effort = 1.0 if self._is_cheap else min(_COSTLY_SCAN * max(space.cells), 1.0)
        points = design_points(space.cells, effort / math.sqrt(len(starts)))[0]
        if space.tau:  # a constraint on failures rules out the thin steps that the coordinates favour
            points[:, space.tau_axes] = space.tau.evenly(points[:, space.tau_axes])
            if space.tau.cells > 1:  # the best change is often at a clock time
                points[::2, space.tau_axes] = np.round(points[::2, space.tau_axes] * space.tau.cells) / space.tau.cells
        if max(space.clock.cells, default=1) > 1:  # out of order, two inspections would be one
            points[:, space.look_axes] = np.sort(points[:, space.look_axes], axis=1)
        count, seeds = min(space.size, _MOST_STARTS) + 1, []
        for held in starts:
            scores = self._score(points, held)
            promise = scores.promise()
            seeds += [Found(promise[index], points[index], held) for index in spread_out(points, scores, count)]
        seeds = sorted(seeds, key=_merit)[:count]
        seeds.append(Found(0.0, space.given(), seeds[0].held if seeds else starts[0]))
        ends = self._with_rough_ends([], [(seed.point, seed.held) for seed in seeds])
        for _ in range(_MOST_HOPS if np.isfinite(ends[0].merit) else 0):
            best = ends[0]
            ends = self._with_rough_ends(ends, [(point, best.held) for point in self._hops(best.point)])
            if not ends[0].merit < best.merit - _RIVAL / 10:
                break
        return self._finalists(ends)

    def _with_rough_ends(self, ends: list[Found], starts: list[tuple[Array, Held]]) -> list[Found]:
        """The `ends`, and those of rough descents from `starts`, sorted. One that joins another is given up."""
        ends = list(ends)
        for point, held in starts:
            joins = functools.partial(self._joins, [end for end in ends if end.held == held])
            found = Found(*self._descent(held, is_rough=True).run(point, until=joins), held)
            ends += [found] * (not joins(found.merit, found.point))
        return sorted(ends, key=_merit)

    def _joins(self, ends: list[Found], merit: float, point: Array) -> bool:
        """Whether a point is close to one of the `ends`, with no kink between them, and no lower to speak of."""
        cells = self._space.cells
        return any(
            merit > end.merit - ROUGH_GAIN
            and np.abs(point - end.point).max() < _CLOSE
            and (np.ceil(point * cells) == np.ceil(end.point * cells)).all()
            for end in ends
        )

    def _finalists(self, ends: list[Found]) -> list[Found]:
        """Of the sorted `ends` of rough descents, those that are worth finishing.

        In a flat valley they stop at many heights, so the lowest few may all lie in one. A descent seldom gets over a
        kink, so the lowest end at each other place among the kinks counts too.
        """
        cells, lowest, by_place = np.array(self._space.cells), ends[:1], dict[bytes, Found]()
        for end in ends:
            if end.merit <= ends[0].merit + max(_RIVAL, self._rounding_loss()):
                by_place.setdefault((np.round(end.point * cells) * (cells > 1)).tobytes(), end)
                if end.merit > lowest[-1].merit + _ROUGHLY_SAME or end.held != lowest[-1].held:
                    lowest.append(end)
        finalists = (*lowest[:_FINALISTS], *list(by_place.values())[:_FINALISTS])
        return list({id(end): end for end in finalists}.values())

    def _hops(self, point: Array) -> list[Array]:
        """Starts in the valleys that most often lie next to that of `point`.

        A step that is kept only for its failures can share the level of either neighbour; a test can be ended by its
        clock or by its failures; and a clock time can be a ridge between two valleys, however close.
        """
        space, moves = self._space, list[dict[int, float]]()
        if space.levels and space.tau:
            even = dict(zip(space.tau_axes, space.tau.evenly(np.full((1, space.tau.size), 0.5))[0], strict=True))
            ends = int(space.levels.is_ordered)
            for axis in range(ends, space.levels.size - ends):
                places = [place for place in (0.0, 0.5, 1.0) if abs(point[axis] - place) > _FAR]
                moves += [{axis: place} | (even if space.tau.cells == 1 else {}) for place in places]
        for axis in space.clock_axes[: "time" in space.vary]:
            moves += [{axis: place} for place in (0.3, 1.0) if abs(point[axis] - place) > _FAR]
        for axis, cells in enumerate(space.cells):
            moves += [{axis: place} for place in _next_door(point[axis], cells)]
        if space.tau and space.tau.cells > 1:  # neighbouring changes may have to move together
            for axis in space.tau_axes[:-1]:  # at 0, a change stays with the one before it
                if point[axis + 1] < point[axis] + _TOGETHER:
                    with_it = [
                        later for later in space.tau_axes if later > axis and point[later] < point[axis] + _TOGETHER
                    ]
                    moves += [dict.fromkeys(with_it, 0.0) | {axis: z} for z in _next_door(point[axis], space.tau.cells)]
            for first, last in itertools.combinations(space.tau_axes, 2):
                for shift in (-1 / space.tau.cells, 1 / space.tau.cells):
                    moves.append({axis: min(max(point[axis] + shift, 0), 1) for axis in range(first, last + 1)})
        for one, other in itertools.permutations(space.look_axes, 2):  # another inspection may be the one at a change
            cells = space.cells[one]
            if abs(one - other) == 1 and 0 < (wall := round(point[one] * cells)) < cells:
                moves.append({one: (wall + (one - other) / 2) / cells, other: wall / cells})
        hops = point[None].repeat(len(moves), axis=0)
        for hop, move in zip(hops, moves, strict=True):
            hop[list(move)] = list(move.values())
        return list(hops)

    def _rounding_loss(self) -> float:
        space = self._space
        return 0.3 if space.removals else 2 / space.plan.n if space.counts.size else 0.0

    def _axes(self, held: Held) -> int:
        return self._space.size if held.counts is None else self._space.smooth

    def _descent(self, held: Held, *, is_rough: bool = False) -> Descent:
        cells = self._space.cells[: self._axes(held)]
        return Descent(
            lambda z: self._score(z, held), cells, is_cheap=self._is_cheap, is_noisy=self._is_noisy, is_rough=is_rough
        )

    def _descend(self, point: Array, held: Held, reach: float = 1.0) -> Found:
        return Found(*self._descent(held).run(point, reach), held)

    def _escape(self, found: Found) -> Found:
        """Look along each coordinate for a lower valley. A descent can stall where a step has almost vanished."""
        size = self._axes(found.held)
        for _ in range(0 if not size or self._space.size < 2 or self._is_noisy else 6):
            lines = []
            for axis, cells in enumerate(self._space.cells[:size]):
                line = found.point[None].repeat(max(12, min(4 * cells, 200)) + 1, axis=0)
                line[:, axis] = np.linspace(0, 1, len(line))
                lines.append(line)
            points = np.concatenate(lines)
            scores = self._score(points, found.held)
            merits = scores.merits()
            if len(more := near_limits(points, scores, found.merit)):
                points, merits = np.vstack((points, more)), np.append(merits, self._score(more, found.held).merits())
            if not merits.min() < found.merit - _SAME:
                break
            found = self._descend(points[np.argmin(merits)], found.held)
        return found

    def _cross(self, found: Found) -> Found:
        """Try the cells next door: a scheme's clock time can be a ridge between two valleys, however close."""
        walled = [axis for axis, cells in enumerate(self._space.cells) if cells > 1]
        for axis in walled * (1 + (len(walled) > 1)):
            for place in () if self._is_noisy else _next_door(found.point[axis], self._space.cells[axis]):
                point = found.point.copy()
                point[axis] = place
                found = min(found, self._descend(point, found.held), key=_merit)
        return found

    def _to_edges(self, found: Found) -> Found:
        """Move to each edge at which a step or a group vanishes, if that is no worse.

        The edge itself may be singular while the criterion falls all the way to it. The move then stops just short.
        """
        space = self._space
        for axis in (*space.clock_axes, *space.tau_axes, *(space.share_axes if found.held.counts is None else ())):
            gaps = np.array([0, 1e-3, 3e-3, 1e-2, 3e-2] if axis in space.tau_axes else [0, 1e-7, 1e-5])
            cells = space.cells[axis]
            wall = np.round(found.point[axis] * cells) / cells
            points = found.point[None].repeat(2 * len(gaps) + 1, axis=0)
            points[:, axis] = np.append(np.column_stack((gaps / cells, 1 - gaps / cells)), wall)
            merits = self._score(points, found.held).merits()
            if merits.min() < found.merit + _SAME:
                first = np.argmax(merits < min(merits.min(), found.merit) + _SAME)
                found = Found(merits[first], points[first], found.held)
        return found

    def _make_whole(self, found: Found) -> Found:
        space = self._space
        if found.held.counts is None:
            counts = space.counts.rounded(space.counts.real(found.point[None, space.smooth :])[0])
            found = found._replace(held=found.held._replace(counts=counts))
            if space.counts.size:
                found = self._descend(found.point, found.held)
        if not (space.counts.size or space.removals or space.changes):
            return found
        stride = max(block.stride if block else 1 for block in (space.removals, space.changes))
        if isinstance(space.plan.censoring, tuple) and space.counts.size:  # scaled schemes gain failures in steps
            stride = max(stride, space.plan.n // 16)
        settled = {found.held}
        while stride:
            better = self._move(found, stride, settled)
            if better is None:
                stride //= 2
            else:
                found = better
                stride *= 2 if space.counts.size and len(settled) > 8 else 1  # far to go: lengthen the stride
        # Whole numbers move the limits of the constraints, and so the valleys that lie against them.
        return self._to_edges(self._escape(found))

    def _move(self, found: Found, stride: int, settled: set[Held]) -> Found | None:
        """A better neighbour, if there is one. The most promising have their real numbers adjusted to them."""
        neighbours = list(dict.fromkeys(self._space.neighbours(found.held, stride)))
        if not neighbours:
            return None
        rows = [self._score(found.point[None], held) for held in neighbours]
        scores = Scores(*map(np.concatenate, zip(*rows, strict=True)))
        merits = scores.merits()
        options = [Found(merits.min(), found.point, neighbours[np.argmin(merits)])]
        if self._space.smooth:
            if options[0].merit < found.merit - 1e-11:
                options.append(self._descend(found.point, options[0].held))
            elif not self._is_noisy:
                order = np.argsort(scores.promise())[:3].tolist()
                order += np.argsort(scores.losses.max(axis=1))[: 2 * bool(scores.slack.size)].tolist()
                fresh = [neighbours[index] for index in dict.fromkeys(order) if neighbours[index] not in settled]
                options += [self._descend(found.point, held) for held in fresh]
        settled.update(option.held for option in options[bool(self._space.smooth) :])
        best = min(options, key=_merit)
        return best if best.merit < found.merit - (1e-6 if best.merit > INFEASIBLE else 1e-11) else None


def _next_door(z: float, cells: int) -> list[float]:
    """A place just inside the cell on either side."""
    walls = ((1, math.floor(z * cells + 1 - 1e-9)), (-1, math.ceil(z * cells - 1 + 1e-9)))
    return [(wall + 0.2 * side) / cells for side, wall in walls if 0 < wall < cells]


def _merit(found: Found) -> float:
    return found.merit
