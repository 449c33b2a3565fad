"""Under a stress profile: the time at which a cumulative hazard is reached."""

from __future__ import annotations

import functools
from collections.abc import Sequence

import numpy as np

from palt.distributions import LifetimeDistribution
from palt.distributions.inverses import WORTH_A_TABLE, from_table
from palt.engine.hazards.varying import hazard_rate
from palt.engine.histories.varying import Varying, pick, time_rate
from palt.parameters import Array

_LOG_RANGE = 690.0  # ln t stays inside the floating-point range


def varying_time(
    history: Varying,
    family: LifetimeDistribution,
    beta: Array,
    shapes: Sequence[Array],
    use: Array | None,
    hazard: Array,
    group: Array | None,
) -> Array:
    """The times at which H reaches `hazard` (B, N). `use` is None if stress acts on time."""
    group = np.zeros(hazard.shape[1], dtype=int) if group is None else group
    if len(beta) == 1 and len(hazard) > 1:  # all samples are in one model

        def inverse(own: Array, owners: Array | int) -> Array:
            return varying_time(history, family, beta, shapes, use, own[None], np.resize(owners, len(own)))[0]

        if hazard.size < WORTH_A_TABLE * history.groups:
            return inverse(hazard.ravel(), group).reshape(hazard.shape)
        times = np.empty(hazard.shape)
        for owner in np.unique(group):
            times[:, group == owner] = from_table(functools.partial(inverse, owners=owner), hazard[:, group == owner])
        return times
    hazard = np.broadcast_to(hazard, (len(beta), len(group)))
    parts = []
    for samples in history.batches(len(beta), len(group), "time" if use is None else "hazard"):
        search = _Search(history, family, beta[samples], [shape[samples] for shape in shapes], use)
        parts.append(search.run(hazard[samples], group))
    return np.where((hazard > 0) & (hazard < np.inf), np.concatenate(parts), hazard)


class _Search:
    """Find the piece from the running sums. A level piece then has a closed form, and a ramp takes Newton steps."""

    def __init__(
        self, history: Varying, family: LifetimeDistribution, beta: Array, shapes: Sequence[Array], use: Array | None
    ) -> None:
        self.history, self.family, self.beta, self.shapes, self.use = history, family, beta, shapes, use
        self.kind = "time" if use is None else "hazard"
        self.rate = time_rate(beta) if use is None else hazard_rate(family, beta, shapes, use)

    def run(self, hazard: Array, group: Array) -> Array:
        history, course, family, shapes = self.history, self.history.course, self.family, self.shapes
        path, period = course.path(self.kind), course.period[group]
        target = family.inverse_cumulative_hazard(hazard, *shapes) if self.use is None else hazard
        sums = history.running_sums(self.rate, slice(None), self.kind)
        whole = sums[0][:, path.whole[group]]
        later = (period > 0) & (target > whole)
        cycles = np.where(later & (self.use is None), np.ceil(target / whole) - 1, 0.0)
        left = np.where(cycles > 0, np.clip(target - cycles * whole, 1e-16 * whole, whole), target)
        piece = history.last_piece(group, lambda index: pick(sums, path.before[index])[0] < left, target.shape)
        left = left - pick(sums, path.before[piece])[0]
        start, length = cycles * period + course.start[piece], course.length[piece]
        middle = np.where(length < np.inf, length / 2, 1.0)
        speed = np.exp(-self.beta[:, None] @ history.terms(piece, middle))[:, 0] * ~course.rests[piece]
        if self.use is None:
            time = start + left / speed
        else:
            scale = np.exp(self.beta @ self.use[:, None])
            so_far = np.where(start > 0, family.cumulative_hazard(start / scale, *shapes), 0.0)
            time = scale * family.inverse_cumulative_hazard(so_far + left / (speed * scale), *shapes)
        open_, low, high = course.ramps[piece], start, start + length
        time = np.where(open_ & ~((time > low) & (time < high) & (length < np.inf)), start + middle, time)
        time, reach = np.clip(time, low, high), np.ones(time.shape)
        if self.use is not None and later.any():
            # After the first cycle, the average factor comes within about a cycle of the answer.
            each_cycle = history.running_sums(time_rate(self.beta), slice(None), "time")[0]
            factor = scale * each_cycle[:, course.path("time").whole[group]] / period
            guess = np.maximum(scale * family.inverse_cumulative_hazard(hazard / factor, *shapes), 1.5 * period)
            time, reach = np.where(later, guess, time), np.where(later, 0.5 * period / guess + 1e-12, reach)
            open_, low, high = open_ | later, np.where(later, period, low), np.where(later, np.inf, high)
        open_ = open_ & (target > 0) & (target < np.inf) & (time < np.inf)
        if open_.any():
            found = self._newton(target, group, open_, np.log(time), np.log(low), np.log(high), reach)
            time = np.where(open_, found, time)
        return np.where(target < np.inf, time, target)

    def _newton(
        self, target: Array, group: Array, open_: Array, y: Array, low: Array, high: Array, reach: Array
    ) -> Array:
        """Safeguarded steps on ln(integral) against y = ln t, in the columns that have not settled."""
        open_, moved = open_.copy(), np.full(y.shape, np.inf)
        for _ in range(200):
            (columns,) = np.nonzero(open_.any(axis=0))
            if not len(columns):
                break
            at = (slice(None), columns)
            here = np.where(open_[at], y[at], 0.0)
            rows = self.history.rows(np.exp(here), group[columns])
            reached = rows.integrals(self.rate, len(self.beta), self.kind)[0]
            rate = self.rate(slice(None), rows.time, rows.terms, 1.0 * ~rows.resting, np.zeros((1, 1), dtype=bool))[0]
            miss = np.log(target[at] / reached)
            below = miss > 0
            low[at], high[at] = np.where(below, here, low[at]), np.where(below, high[at], here)
            step = miss * (reached / rate) / rows.time
            bounded = np.isfinite(low[at] + high[at])
            close = (np.abs(step) < 1e-13) & (np.abs(miss) < 1e-6)
            inside = (here + step > low[at]) & (here + step < high[at])
            sound = close | (inside & (np.abs(step) <= np.where(bounded, 0.7 * moved[at], 8 * reach[at])))
            fallback = np.where(bounded, (low[at] + high[at]) / 2 - here, np.where(below, reach[at], -reach[at]))
            step = np.where(sound, step, fallback)
            y[at] = np.where(open_[at], np.clip(here + step, -_LOG_RANGE, _LOG_RANGE), y[at])
            reach[at] *= np.where(sound, 1.0, 2.0)
            moved[at] = np.abs(step)
            settled = (moved[at] < 1e-13) | (sound & (np.abs(miss) < 1e-9)) | (y[at] == here)
            open_[at] &= ~settled
        return np.where(y >= _LOG_RANGE, np.inf, np.exp(y))
