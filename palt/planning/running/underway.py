"""An experiment whose beginning is known: its information, failures and duration, and simulations of its end."""

from __future__ import annotations

import functools
from dataclasses import dataclass, field, replace

import numpy as np

from palt.censoring import Complete
from palt.engine.causes import Causes
from palt.engine.expected.aged import Remainder, aged, from_new
from palt.engine.expected.duration import expected_duration
from palt.engine.expected.information import LAST_HAZARD, Expectation, expectation
from palt.engine.experiment import Censoring, Experiment
from palt.engine.histories.steps import NEVER, Steps
from palt.engine.sample import Sample, side_by_side
from palt.engine.structure import Structure
from palt.errors import InputError
from palt.parameters import Array
from palt.planning.running.past import Past, joined, survivors
from palt.planning.running.protocols import Spent, remainder


@dataclass(frozen=True, eq=False)
class Underway(Experiment):
    """The whole test, given its `past`.

    `known` keeps `so_far` by θ. Experiments that differ only after now share it through `continuing`.
    """

    past: Past = field(kw_only=True)
    known: dict[bytes, Expectation] = field(kw_only=True, default_factory=dict)

    def continuing(self, other: Experiment) -> Underway:
        """The same past with the future of another experiment in the same coordinates."""
        return replace(self, **vars(other))

    @functools.cached_property
    def as_run(self) -> Structure:
        """The structure, with the times of any changes that waited for failures and have been made."""
        if self.change_after is None:
            return self.structure
        times = np.append(self.past.gone.take(self.past.gone.failed).each(), NEVER)
        return self.changing_at(times[np.minimum(np.array(self.change_after), len(times)) - 1][None]).structure

    @functools.cached_property
    def rest(self) -> Experiment | None:
        """What is left of the test, if anything."""
        past, failures = self.past, self.past.failures.tolist()
        units, censoring = past.running.tolist(), self.censoring
        if self.schemes is None:
            if (pooled := remainder(self.pooled, past.now, sum(failures), sum(units))) is None:
                return None
            censoring = pooled
        else:
            left = [remainder(*own) for own in zip(self.schemes, [past.now] * len(units), failures, units, strict=True)]
            units = [count * (scheme is not None) for count, scheme in zip(units, left, strict=True)]
            censoring = _each(tuple(scheme or Complete() for scheme in left))
        waits = tuple(count - sum(failures) for count in self.change_after or () if count > sum(failures))
        structure = aged(self.as_run, past.age)
        return Remainder(structure, tuple(units), censoring, waits or None, self.clips) if any(units) else None

    def failures_so_far(self) -> Array:
        """By step under step stress, and otherwise by group."""
        gone, history = self.past.gone, self.as_run.history
        parts = history.levels.shape[1] if isinstance(history, Steps) else history.groups
        return np.bincount(history.part_of(gone.time, gone.group), gone.failed * gone.units, parts)

    def expectation(self, theta: Array) -> Expectation:
        """The information of the time that units have spent, and the failures seen, plus what the rest should add."""
        information, failures, exact = (0.0, 0.0, True) if self.rest is None else expectation(self.rest, theta)
        return Expectation(self.so_far(theta).information + information, self.failures_so_far() + failures, exact)

    def duration(self, theta: Array) -> float:
        """The expected time, from the start, at which the test ends."""
        return self.past.now if self.rest is None else max(expected_duration(self.rest, theta), self.past.now)

    def simulate(self, theta: Array, size: int, rng: np.random.Generator) -> tuple[Structure, Sample]:
        past, groups = self.past, np.arange(len(self.units))
        stopped = past.running - (0 if self.rest is None else np.array(self.rest.units))
        before = joined(past.gone, survivors(past.age, stopped, groups)).sample(
            len(self.structure.parts) * isinstance(self.structure, Causes)
        )
        structure, parts = self.as_run, [before]
        if self.rest is not None:
            further, after = self.rest.simulate(theta, size, rng)
            structure, parts = from_new(further), [before, after]
        sample = side_by_side(parts, size)
        return structure, sample._replace(group=sample.group if len(groups) > 1 else None)

    def so_far(self, theta: Array) -> Expectation:
        """The information of the time that units have spent on test, and the failures to be expected in it."""
        if (key := theta.tobytes()) not in self.known:
            self.known[key] = expectation(self._spent(theta), theta)
        return self.known[key]

    def _spent(self, theta: Array) -> Experiment:
        rows, schemes = self.past.rows, []
        hazard = self.as_run.cumulative_hazard(theta, rows.time[None], rows.group) if len(rows.time) else np.zeros(1)
        if not hazard.max() < LAST_HAZARD:
            raise InputError(
                f"The planning values contradict the data: by them, no unit could have lasted until "
                f"{rows.time[np.argmax(hazard)]:.6g}. Give longer lives in params, and check the unit of time."
            )
        for group, scheme in enumerate(self.governing):
            own = rows.take(rows.group == group)
            looks = np.array([look for look in scheme.clock_times() if look <= self.past.now])
            times = looks if scheme.inspected else np.unique(own.time)
            place = np.searchsorted((times[:-1] + times[1:]) / 2, own.time)  # the nearest: files round their times
            schemes.append(Spent(times, np.bincount(place, own.units, len(times)), inspected=scheme.inspected))
        units = tuple(np.bincount(rows.group, rows.units, len(self.units)).astype(int).tolist())
        return Experiment(self.as_run, units, tuple(schemes))


def _each(schemes: tuple) -> Censoring:
    return schemes if len(schemes) > 1 else schemes[0]
