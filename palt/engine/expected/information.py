"""Expected information and failures: I = Σ over groups ∫ (∇ ln h)(∇ ln h)ᵀ E[Y] dH, with Y the units on test."""

from __future__ import annotations

import functools
import itertools
from typing import NamedTuple

import numpy as np

from palt.engine.causes import Causes
from palt.engine.expected.aged import age_of, from_new
from palt.engine.expected.binned_information import binned_information
from palt.engine.experiment import Experiment
from palt.engine.histories.steps import Steps
from palt.engine.linalg import gram
from palt.engine.quadrature import integrate
from palt.engine.sample import Sample
from palt.engine.terms import Attributed
from palt.errors import InputError
from palt.parameters import Array

# Panel edges in ln H. The integrand is smooth in ln H, and below the earliest feature it falls like H ln² H.
_BELOW = np.array([-32.0, -18.0, -9.0, -3.0])
_LADDER = np.append(np.arange(-702.0, -2.0, 4.0), [-1.0, 1.0, 2.4])
LAST_HAZARD = 45.0
_MOST_PANELS, _MOST_EDGES = 100, 3_000  # changes of a profile that get a panel each, and then a bin each
_SIMULATED_ROWS = 1_000_000  # behind a failure-step plan: information to about 0.2%
_SEED = 19_830_101


class Expectation(NamedTuple):
    """What a test is expected to give.

    Attributes
    ----------
    information
        (G, P, P), about θ: each group's share.
    failures
        By step under step stress, and otherwise by group.
    exact
        False if simulation went into it.
    """

    information: Array
    failures: Array
    exact: bool


def expectation(experiment: Experiment, theta: Array) -> Expectation:
    """The expected information and failures at θ (1, P)."""
    with np.errstate(all="ignore"):
        if experiment.change_after is not None:
            return _by_simulation(experiment, theta)
        return _Integral(experiment, theta).run()


class _Integral:
    def __init__(self, experiment: Experiment, theta: Array) -> None:
        self.experiment, self.structure, self.theta = experiment, experiment.structure, theta
        self.schemes, self.units = experiment.schemes, experiment.units
        self.size, history = theta.shape[1], self.structure.history
        self.steps = history.levels.shape[1] if isinstance(history, Steps) else 1
        self.pairs = np.triu_indices(self.size, 1)
        self.binned: dict[int, Array] = {}  # by group, the times that bound the bins beyond the last panel
        self.marks, self.changes = self._landmarks()

    def run(self) -> Expectation:
        groups, size = len(self.units), self.size
        information, failures = np.zeros((groups, size, size)), np.zeros(groups * self.steps)
        watched = [
            g for g, units in enumerate(self.units) if units and not (self.schemes and self.schemes[g].inspected)
        ]
        if watched:
            low, high, label = map(np.concatenate, zip(*map(self._panels, watched), strict=True))
            areas, label = integrate(self._integrand, low, high, label, watched=slice(size + 1))
            sums = np.array([np.bincount(label, row, len(failures)) for row in areas])
            failures, by_group = sums[0], sums[1:].reshape(-1, groups, self.steps).sum(axis=2).T
            information[:, np.arange(size), np.arange(size)] = by_group[:, :size]
            information[:, self.pairs[0], self.pairs[1]] = information[:, self.pairs[1], self.pairs[0]] = by_group[
                :, size:
            ]
        for group, units in enumerate(self.units):
            if units and group not in watched:
                information[group], failures[group * self.steps : (group + 1) * self.steps] = self._inspections(group)
            elif units and group in self.binned:
                at_risk = functools.partial(self._at_risk_at, group)
                for own, place in self.structure.parts:
                    more = binned_information(own, self.theta[:, place], group, units, self.binned[group], at_risk)
                    information[group, place, place] += more[0]
                    failures[group] += more[1]
        exact = self.schemes is None or all(s.is_exact(n) for s, n in zip(self.schemes, self.units, strict=True) if n)
        return Expectation(information, failures, exact)

    def _landmarks(self) -> tuple[list[Array], list[Array]]:
        """For each group, on its own scale of H: the scheme's clock times, and the changes of stress."""
        structure, groups = self.structure, range(len(self.units))
        schemes = self.experiment.governing
        times = [np.array(scheme.clock_times(), dtype=float) for scheme in schemes]
        horizons = [np.inf] * len(groups)
        if structure.history.varies and self.steps == 1:  # a cycle repeats for ever
            ends = structure.time(self.theta, np.full((1, len(groups)), LAST_HAZARD), np.array(groups))[0]
            horizons = [min(end, scheme.latest_end()) for end, scheme in zip(ends, schemes, strict=True)]
        for group, horizon in enumerate(horizons):
            changes = structure.history.changes(group, horizon)
            changes = changes if self.steps > 1 else changes[changes > age_of(structure, group)]
            if len(changes) > _MOST_PANELS and self.steps == 1:
                edges = np.concatenate((changes[:_MOST_EDGES], times[group], [min(horizon, 1e290)]))
                changes = changes[:_MOST_PANELS]
                self.binned[group] = np.unique(edges[(edges >= changes[-1]) & (edges <= horizon)])
            times.append(changes)
        lengths = [len(some) for some in times]
        hazards = np.zeros(0)
        if sum(lengths):
            owners = np.repeat([*groups, *groups], lengths)
            hazards = structure.cumulative_hazard(self.theta, np.concatenate(times)[None], owners)[0]
        edges = np.cumsum([0, *lengths]).tolist()
        parts = [hazards[start:end] for start, end in itertools.pairwise(edges)]
        return parts[: len(groups)], parts[len(groups) :]

    def _panels(self, group: int) -> tuple[Array, Array, Array]:
        """Panels in ln H that break at every landmark, each labelled with its group and step."""
        turns = self._pooled_turns[group] if self.schemes is None else self.schemes[group]._turns(self.units[group])
        landmarks = np.log(np.concatenate((self.marks[group], self.changes[group], turns)))
        landmarks = landmarks[(landmarks > -600) & (landmarks < np.log(LAST_HAZARD))]
        earliest = landmarks.min(initial=-np.log(self.units[group]))
        edges = np.concatenate((earliest + _BELOW, _LADDER[earliest - 2 < _LADDER], landmarks, [np.log(LAST_HAZARD)]))
        edges = np.unique(edges)
        if self.schemes is not None and self.schemes[group].latest_end() < np.inf and self.marks[group][-1] > 1e-260:
            edges = edges[edges <= np.log(self.marks[group][-1])]
        if group in self.binned:
            edges = edges[edges <= np.log(self.changes[group][-1])]
        middles = np.exp((edges[:-1] + edges[1:]) / 2)
        step = np.searchsorted(self.changes[group], middles) if self.steps > 1 else np.zeros(len(middles), dtype=int)
        return edges[:-1], edges[1:], group * self.steps + step

    @functools.cached_property
    def _pooled_turns(self) -> Array:
        """Roughly when a pooled test has its first failure and meets its quota, on each group's scale (a row each).

        Other groups can end the test long before one's own first failure.
        """
        groups, total = np.arange(len(self.units)), sum(self.units)
        ladder = np.geomspace(0.01 / total, 20.0, max(4, 80 // len(groups)))
        times = self.structure.time(self.theta, np.tile(ladder, len(groups))[None], np.repeat(groups, len(ladder)))
        hazards = self._of_every_group(np.sort(times[0]))
        pooled = np.log(-np.log1p(np.maximum(np.dot(self.units, np.expm1(-hazards)) / total, -1.0)))
        wanted = np.log(np.append(1 / total, self.experiment.pooled._turns(total)))
        return np.exp([np.interp(wanted, pooled, np.clip(np.log(row), -700, 700)) for row in hazards])

    def _of_every_group(self, time: Array) -> Array:
        """H at each `time`, with a row per group."""
        groups = np.arange(len(self.units))
        times = np.tile(time, len(groups))[None]
        return self.structure.cumulative_hazard(self.theta, times, np.repeat(groups, len(time))).reshape(
            len(groups), -1
        )

    def _integrand(self, log_hazard: Array, label: Array) -> Array:
        """Failures, then the diagonal of the information, then the rest of its upper triangle."""
        hazard, group = np.exp(log_hazard).ravel(), np.repeat(label // self.steps, log_hazard.shape[1])
        time = self.structure.time(self.theta, hazard[None], group)[0]
        weight = self._at_risk(hazard, time, group) * hazard
        (live,) = np.nonzero((weight > 1e-30 * weight.max()) & (time > 0) & (time < np.inf))
        found = self.structure.at(self.theta, time[None, live], group[live]).scores()
        score = np.zeros((self.size, len(found), len(hazard)))
        score[:, :, live] = np.stack([own[0] for own in found], axis=1)
        lost = ~(np.isfinite(score).all(axis=(0, 1)) & (time > 0) & (time < np.inf))
        if lost.any():
            if weight[lost].max() > 1e-8 * weight.max():
                raise InputError(
                    "At these planning values some lives are 0 or infinite, because a shape is extreme or a profile "
                    "ends at rest; change that, or stop the test at a set time."
                )
            score[:, :, lost] = 0.0
        weighted = score * weight
        products = np.concatenate((weighted * score, weighted[self.pairs[0]] * score[self.pairs[1]]))
        values = np.concatenate((weight[None], products.sum(axis=1)))
        return values.reshape(len(values), *log_hazard.shape)

    def _at_risk(self, hazard: Array, time: Array, group: Array) -> Array:
        if len(self.units) == 1:
            return self._at_risk_in(0, hazard, time)
        result = np.zeros(hazard.shape)
        order = np.argsort(group, kind="stable")
        for own in np.split(order, np.flatnonzero(np.diff(group[order])) + 1):
            result[own] = self._at_risk_in(int(group[own[0]]), hazard[own], time[own])
        return result

    def _at_risk_at(self, group: int, time: Array) -> Array:
        hazard = self.structure.cumulative_hazard(self.theta, time[None], np.full(len(time), group))[0]
        return self._at_risk_in(group, hazard, time)

    def _at_risk_in(self, group: int, hazard: Array, time: Array) -> Array:
        if self.schemes is not None:
            return self.schemes[group].at_risk(hazard, self.units[group], self.marks[group])
        # A unit is on test if it is alive and the others have not met the quota.
        others = [units - (index == group) for index, units in enumerate(self.units)]
        running = self.experiment.pooled.pooled_below_quota(time, self._of_every_group(time), others)
        return self.units[group] * np.exp(-hazard) * running

    def _inspections(self, group: int) -> tuple[Array, Array]:
        """Each interval is a binomial trial of the units that enter it."""
        assert self.schemes is not None
        scheme, marks = self.schemes[group], self.marks[group]
        age = age_of(self.structure, group)
        times = np.array([(age,) * (age > 0) + scheme.clock_times()])
        at = self.structure.hazards(self.theta, self.structure.history.rows(times, np.full(times.size, group)))
        starts, widths = np.append(0.0, marks[:-1]), np.diff(marks, prepend=0.0)
        slopes = np.diff(at.gradients()[1], axis=2, prepend=0.0)[:, :, -len(marks) :]
        slopes = np.nan_to_num(slopes, posinf=0.0, neginf=0.0)
        entering = scheme.at_risk(np.nextafter(starts, np.inf), self.units[group], marks)
        weights = np.where(widths > 0, entering / np.expm1(widths), 0.0)
        edges = np.concatenate(([0.0], self.changes[group] if self.steps > 1 else [], [np.inf]))
        so_far = entering * -np.expm1(-np.clip(edges[:, None] - starts, 0.0, widths))
        information = gram(slopes * np.sqrt(weights), np.ones((1, len(marks))))[0]
        if isinstance(whole := from_new(self.structure), Causes):
            looks = np.array([(age, *scheme.clock_times())])
            information += self._of_modes(whole, looks, group, np.nan_to_num(entering * -np.expm1(-widths)))
        return information, np.diff(np.nansum(so_far, axis=1))

    def _of_modes(self, structure: Causes, looks: Array, group: int, failures: Array) -> Array:
        """What it adds to know the mode of the `failures` found between `looks`: a multinomial trial."""
        count, lower, times, groups = len(structure.modes), looks[:, :-1], looks[:, 1:], np.full(len(failures), group)
        shares = structure.shares_within(self.theta, lower, times, groups).reshape(1, -1)
        modes = np.repeat(np.eye(count, dtype=bool), times.size, axis=1)[None]
        time, lower, ones = np.tile(times, count), np.tile(lower, count), np.ones(shares.shape)
        slopes = Attributed(structure, Sample(time, ones, ones, np.tile(groups, count), lower, None, modes))
        return gram(np.nan_to_num(slopes.gradients(self.theta)), shares * np.tile(failures, count))[0]


def _by_simulation(experiment: Experiment, theta: Array) -> Expectation:
    """Where the change times are random: the mean of Σ (∇ ln h)(∇ ln h)ᵀ over the failures of seeded tests."""
    rng, sizes = np.random.default_rng(_SEED), experiment.batches(theta, _SIMULATED_ROWS)
    information, failures = np.zeros((theta.shape[1],) * 2), np.zeros(experiment.structure.history.levels.shape[1])
    for size in sizes:
        structure, sample = experiment.simulate(theta, size, rng)
        assert isinstance(structure.history, Steps)
        failed = np.broadcast_to(sample.failed, sample.time.shape)
        for score in structure.at(np.repeat(theta, size, axis=0), sample.time, None).scores():
            information += gram(np.where(failed[:, None] > 0, score, 0.0), failed).sum(axis=0)
        failures += np.bincount(structure.history.step_of(sample.time).ravel(), failed.ravel(), len(failures))
    return Expectation(information[None] / sum(sizes), failures / sum(sizes), False)
