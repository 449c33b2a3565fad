"""Finding minima on the unit cube: where to start, and going downhill from there under constraints."""

from __future__ import annotations

import contextlib
import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from palt.muting import ignoring
from palt.parameters import Array

INFEASIBLE = 1e4  # a merit above this is that of a point that breaks a constraint
_MARGIN = 1e-7  # by which the solver is asked to meet constraints, so that its own tolerance does not break them
_APART = 0.22  # the root mean square distance, by coordinate, within which two starts are in one valley as a rule
_FINER = 5  # times the points of a line, where it meets a limit: within 2% of the coordinate
ROUGH_GAIN, _ROUGH_STEPS = 1e-4, 10  # enough to rank valleys
_FULL_GAIN, _NOISY_STEPS = 1e-10, 8  # the least that a full descent waits for; more steps would follow the noise
_PATIENCE = 25  # steps without gain, after which the solver is zigzagging across a kink
_ZOOM = 4.0  # makes the solver's first guess of the curvature about right


class Scores(NamedTuple):
    """The largest of each row of `losses` (C, S) is to be made small, with every `slack` (C, M) at 0 or more."""

    losses: Array
    slack: Array

    def merits(self) -> Array:
        """One number per point: its loss if it is feasible, and otherwise more than any loss."""
        loss = self.losses.max(axis=1)
        if not self.slack.shape[1]:
            return loss
        broken = self._broken()
        return np.where((broken > 1e-11) & (loss < np.inf), 2 * INFEASIBLE + broken, loss)

    def promise(self) -> Array:
        """The loss plus a mild penalty, which ranks points by what may be found near them."""
        return self.losses.max(axis=1) + 3 * self._broken()

    def _broken(self) -> Array:
        return np.maximum(-self.slack, 0.0).sum(axis=1)


Function = Callable[[Array], Scores]
Until = Callable[[float, Array], bool]


def design_points(cells: Sequence[int], effort: float) -> tuple[Array, float]:
    """Points that cover the cube, and their spacing: a lattice up to two dimensions, then a Kronecker sequence."""
    size = len(cells)
    if size <= 2:
        wanted, most = ((40, 600), (14, 40))[size - 1]
        wanted = max(4, round(wanted * effort ** (1 / max(size, 1))))
        axes = [np.linspace(0, 1, min(n * max(math.ceil(wanted / n), 4 // size + 1), max(most, n)) + 1) for n in cells]
        spacing = max((axis[1] for axis in axes), default=1.0)
        return np.array(list(itertools.product(*axes)), ndmin=2), spacing
    ratio = 2.0
    for _ in range(30):
        ratio = (1 + ratio) ** (1 / (size + 1))
    count = max(4 * size, round(min(64 * size, 600) * effort))
    points = (0.5 + np.arange(count)[:, None] * ratio ** -np.arange(1.0, size + 1)) % 1
    return np.clip(1.2 * points - 0.1, 0, 1), 1.0  # optima are often on a face


def valleys(points: Array, scores: Scores, most: int) -> list[int]:
    """The most promising points that are no worse than those around them, and the best feasible one."""
    promise, merits, size = scores.promise(), scores.merits(), points.shape[1]
    found = [int(np.argmin(merits))]
    around = min((2, 6, 2 * size)[min(size, 3) - 1], len(points) - 1)
    for index in np.argsort(promise)[:150].tolist() if size else ():
        if len(found) >= most or not promise[index] < promise[found[0]] + 1.5:
            break
        distance = ((points - points[index]) ** 2).sum(axis=1)
        near = np.argpartition(distance, around)[: around + 1]
        if size == 1:
            near = np.arange(max(index - 1, 0), min(index + 2, len(points)))
        if promise[index] <= promise[near].min() and all(abs(promise[index] - promise[i]) > 1e-12 for i in found):
            found.append(index)
    return found


def spread_out(points: Array, scores: Scores, count: int) -> list[int]:
    """The most promising points that are well apart. A sparse scan cannot tell which of them are in one valley."""
    promise, found = scores.promise(), list[int]()
    for index in np.argsort(promise).tolist():
        if len(found) == count or not promise[index] < np.inf:
            break
        if (((points[found] - points[index]) ** 2).mean(axis=1) > _APART**2).all():
            found.append(index)
    return found


def near_limits(line: Array, scores: Scores, merit: float) -> Array:
    """More points where a `line` meets a constraint's limit on its way below `merit`: a valley there can be narrow."""
    is_feasible, is_lower = scores.merits() < INFEASIBLE, scores.losses.max(axis=1) < merit
    before = np.flatnonzero(np.diff(is_feasible) & (is_lower[:-1] | is_lower[1:]))
    return np.concatenate(np.linspace(line[before], line[before + 1], _FINER + 1)[1:-1])


class _Stalled(Exception):
    """Ends a leg of a descent."""


class Descent:
    """Sequential quadratic programming in the first `size` coordinates, within one smooth cell at a time.

    Parameters
    ----------
    function
        Scores a batch of points.
    cells
        The number of cells along each coordinate that moves.
    is_cheap
        Whether a batch costs about as much as one point.
    is_noisy
        Whether the scores come from simulation.
    is_rough
        Whether to stop near the bottom. Points are then judged by their promise, and need not be quite feasible.
    """

    def __init__(
        self, function: Function, cells: Sequence[int], *, is_cheap: bool, is_noisy: bool, is_rough: bool = False
    ) -> None:
        self._function, self._cells, self._size = function, np.array(cells), len(cells)
        self._is_cheap, self._is_noisy, self._is_rough = is_cheap, is_noisy, is_rough

    def run(self, start: Array, reach: float = 1.0, until: Until = lambda merit, point: False) -> tuple[float, Array]:
        """The best merit met on the way down from `start`, and its point.

        No leg goes further than `reach`, and `until` says when the descent need not go on.
        """
        self._merit, self._point, self._until = math.inf, start, until
        if not self._size:
            return float(self._function(start[None]).merits()[0]), start
        size, cells = self._size, self._cells
        heading, point = np.ones(size), start
        for leg in range(3 if self._is_noisy or self._is_rough else 30):
            cell = np.clip(np.floor(point[:size] * cells + 1e-9 * heading), 0, cells - 1)
            low, high = (
                np.maximum(cell / cells, point[:size] - reach),
                np.minimum((cell + 1) / cells, point[:size] + reach),
            )
            before = self._merit
            with contextlib.suppress(_Stalled):
                self._leg(point, low, high)
            if until(self._merit, point := self._point):
                break
            at_wall = 1.0 * ((point[:size] > high - 1e-9) & (high < 1)) - ((point[:size] < low + 1e-9) & (low > 0))
            if not at_wall.any() or (leg and not self._merit < before - (ROUGH_GAIN if self._is_rough else _FULL_GAIN)):
                break
            heading, reach = np.where(at_wall, at_wall, heading), 1.5 * reach
        return self._merit, self._point

    def _leg(self, start: Array, low: Array, high: Array) -> None:
        from scipy.optimize import minimize

        size, step = self._size, 5e-3 if self._is_noisy else 2e-7
        known: dict[bytes, tuple[Array, Array | None]] = {}
        promises = [math.inf]

        def at(y: Array, *, slopes: bool) -> tuple[Array, Array]:
            """The losses and slacks in one row, and if asked their derivatives."""
            key = y[:size].tobytes()
            if key not in known or (slopes and known[key][1] is None):
                z = np.minimum(np.maximum(y[:size] / _ZOOM, low), high)
                z = np.where(z < low + 1e-9, low, np.where(z > high - 1e-9, high, z))
                moves = np.where(z > (low + high) / 2, -step, step)
                points = start[None].repeat(size + 1 if slopes or self._is_cheap else 1, axis=0)
                points[:, :size] = z
                if len(points) > 1:
                    points[1:, :size] += np.diag(moves)
                scores = self._function(points)
                promises.append(min(promises[-1], promise := scores.promise()[0]))
                if (merit := promise if self._is_rough else scores.merits()[0]) < self._merit:
                    self._merit, self._point = float(merit), points[0]
                    if self._until(self._merit, self._point):
                        raise _Stalled
                if (
                    len(promises) > _PATIENCE
                    and promises[-_PATIENCE] < promises[-1] + 1e-9
                    and self._merit < INFEASIBLE
                ):
                    raise _Stalled
                self._count = scores.losses.shape[1]
                rows = np.concatenate(scores, axis=1)
                change = (rows[1:] - rows[0]).T / (_ZOOM * moves) if len(points) > 1 else None
                known[key] = rows[0], change if change is None else np.where(np.isfinite(change), change, 0.0)
            return known[key]  # type: ignore[return-value]

        y = _ZOOM * start[:size]
        first, slopes = at(y, slopes=True)
        count, ceiling = self._count, first[: self._count].max() + 5
        if not np.isfinite(ceiling):
            return
        # A constraint that these coordinates do not move may be met exactly, and must not stop the solver.
        margin = np.where((np.abs(slopes[count:]) < 1e-7).all(axis=1) & (first[count:] > -1e-11), -_MARGIN, _MARGIN)
        bounds: list[tuple[float | None, float | None]] = list(zip(_ZOOM * low, _ZOOM * high, strict=True))

        def losses(y: Array) -> Array:
            return np.minimum(at(y, slopes=False)[0][:count], ceiling)

        def slack(y: Array) -> Array:
            own = at(y, slopes=False)[0][count:] - margin
            return own if count == 1 else np.append(y[-1] - losses(y), own)

        def slack_slopes(y: Array) -> Array:
            rows = at(y, slopes=True)[1]
            if count == 1:
                return rows[1:].copy()
            is_loss = np.arange(len(rows)) < count
            return np.column_stack((np.where(is_loss[:, None], -rows, rows), is_loss))

        if count > 1:  # the worst of several losses has kinks, so minimise a bound on all of them instead
            y, bounds = np.append(y, ceiling - 5), [*bounds, (None, None)]
        gain = ROUGH_GAIN if self._is_rough or self._is_noisy else _FULL_GAIN
        steps = _NOISY_STEPS if self._is_noisy else _ROUGH_STEPS if self._is_rough else 40 + 10 * size
        with ignoring(RuntimeWarning):  # SLSQP remarks on each step that it clips to the bounds
            minimize(
                (lambda y: losses(y)[0]) if count == 1 else (lambda y: y[-1]),
                y,
                jac=(lambda y: at(y, slopes=True)[1][0].copy()) if count == 1 else (lambda y: np.eye(size + 1)[-1]),
                method="SLSQP",
                bounds=bounds,
                constraints=[{"type": "ineq", "fun": slack, "jac": slack_slopes}] * (len(first) > 1),
                options={"ftol": gain, "maxiter": steps},
            )
