"""The data of a test so far, completed from its plan and checked against it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from palt.censoring import BinomialRemovals, CensoringScheme
from palt.censoring.base import is_after
from palt.engine.sample import Sample
from palt.errors import InputError
from palt.parameters import Array
from palt.planning.planned_test import PlannedTest
from palt.planning.running.protocols import progress

_SAME_TIME = 1e-6  # times in files are rounded
_MOST_TIMES = 50_000  # each is a panel of an integral


class Rows(NamedTuple):
    """`units` of a `group` `failed` in (lower, time], or else were last seen working at `time`.

    `mode` is the place of their failure mode among the plan's, and otherwise 0.
    """

    time: Array
    lower: Array
    failed: Array
    units: Array
    group: Array
    mode: Array

    def take(self, rows: Array) -> Rows:
        """Some of the rows."""
        return Rows(*(column[rows] for column in self))

    def each(self) -> Array:
        """A time for each unit, sorted."""
        return np.sort(np.repeat(self.time, self.units))

    def sample(self, modes: int) -> Sample:
        """The rows as a batch of one, in a test with so many failure `modes`."""
        lower = self.lower[None] if (self.lower < self.time).any() else None
        failed, total = 1.0 * (self.failed * self.units)[None], 1.0 * self.units[None]
        causes = (self.mode == np.arange(modes)[:, None])[None] if modes else None
        return Sample(self.time[None], failed, total, self.group, lower, None, causes)


def survivors(time: Array, units: Array, group: Array) -> Rows:
    """Rows of units that had not failed. A test that nobody has looked at yet has none."""
    time, units, group = np.broadcast_arrays(time, units, group)
    none = np.zeros(len(time), dtype=int)
    return Rows(time, time, none > 0, units, group, none).take((units > 0) & (time > 0))


def joined(*parts: Rows) -> Rows:
    """Rows one after another."""
    return Rows(*map(np.concatenate, zip(*parts, strict=True)))


class Past:
    """What has happened by `now`. Without `has_survivors`, the rows are the failures alone.

    Attributes
    ----------
    gone
        The units that have failed or been withdrawn.
    running, age
        For each group: the units still on test, and the age at which they were last seen. Under inspection that is
        the last look.
    lost
        The number of units that were withdrawn although the plan withdraws none.
    """

    def __init__(self, plan: PlannedTest, rows: Rows, now: float, *, has_survivors: bool) -> None:
        self.now, self.lost, self._plan = now, 0, plan
        groups, schemes = np.arange(len(plan.units)), plan.experiment.schemes
        self.running, self.age = np.zeros(len(groups), dtype=int), np.zeros(len(groups))
        if (late := is_after(rows.time, now)).any():
            raise InputError(
                f"The data run past now: they have a unit at {rows.time[late].max():.10g}, and now is {now:.10g}. "
                "Give the time at which the data were taken, counted from the start of the test."
            )
        if len(np.unique(rows.time)) > _MOST_TIMES:
            raise InputError(f"A test is resumed from {_MOST_TIMES:,} distinct times at most; round the times.")
        self._check_units(rows, has_survivors)
        pools = [(plan.experiment.pooled, groups)] if schemes is None else zip(schemes, groups[:, None], strict=True)
        parts, ends = [rows.take(rows.failed)], []
        for scheme, members in pools:
            if any(plan.units[group] for group in members):
                own = rows.take(np.isin(rows.group, members))
                ends.append(self._end(scheme, own, members))
                parts.append(self._withdrawals(scheme, own, members, ends[-1], has_survivors))
        self.gone = joined(*parts)
        if is_after(np.array(now), max(ends)):
            raise InputError(
                f"By its plan, the test ended at {max(ends):.10g}, and now is {now:.10g}. Fit its data; or, if it "
                "has gone on, first give the plan the censoring by which it is being run."
            )

    @property
    def rows(self) -> Rows:
        """Every unit."""
        return joined(self.gone, survivors(self.age, self.running, np.arange(len(self.age))))

    @property
    def failures(self) -> Array:
        """The failures so far in each group."""
        return np.bincount(self.gone.group, self.gone.failed * self.gone.units, len(self.age)).astype(int)

    def _check_units(self, rows: Rows, has_survivors: bool) -> None:
        plan = self._plan
        found = np.bincount(rows.group, rows.units, len(plan.units))
        schemes = plan.experiment.governing
        for label, listed, planned, scheme in zip(plan.design.group_labels(), found, plan.units, schemes, strict=True):
            is_unseen = scheme.inspected and self.now < scheme.clock_times()[0] and not listed
            if listed > planned or (has_survivors and listed < planned and not is_unseen):
                raise _contradiction(
                    f"they hold {listed:.0f} units{f' in the group {label}' * (len(found) > 1)}, and it has {planned}",
                    "List every unit, with those that still work at now; or give the plan the units that are on test",
                )

    def _end(self, scheme: CensoringScheme, rows: Rows, members: Array) -> float:
        """When a scheme stopped, or the latest that it will, once the failures are known to suit it."""
        failures, n = rows.take(rows.failed), sum(self._plan.units[group] for group in members)
        _check_looks(scheme, failures)
        times = failures.each()
        end, most, _ = progress(scheme, times, n, self.now)
        if len(times) > most:
            raise _contradiction(f"there are {len(times)} failures, and {scheme!r} stops at {most:.0f}")
        if (late := is_after(rows.time, end)).any():
            raise _contradiction(
                f"a unit is on test at {rows.time[late].max():.10g}, and {scheme!r} stops at {end:.10g}"
            )
        return min(end, times[-1]) if len(times) == n else end

    def _withdrawals(self, scheme: CensoringScheme, rows: Rows, members: Array, end: float, are_listed: bool) -> Rows:
        """The units that have left unfailed. It also notes those that are still running, and their age."""
        units, failures = np.array(self._plan.units), rows.take(rows.failed)
        age = min(end, self.now)
        if scheme.inspected:
            age = max((look for look in scheme.clock_times() if look <= age), default=0.0)
        listed = rows.take(~rows.failed & (rows.time < age * (1 - _SAME_TIME)))
        due = progress(scheme, failures.each(), int(units[members].sum()), self.now).withdrawn
        if due is None:
            self._check_unplanned(scheme, listed, failures, are_listed)
        else:
            if are_listed:
                _check_due(scheme, listed.each(), due[due < age * (1 - _SAME_TIME)], age)
            listed = survivors(*np.unique(due, return_counts=True), members[:1])
        left = joined(failures, listed)
        running = (units - np.bincount(left.group, left.units, len(units)).astype(int))[members]
        self._check_some_run(left, members[running == 0] if due is None else members[:0], age)
        if isinstance(scheme, BinomialRemovals) and running.sum() < scheme.failures - failures.units.sum():
            raise _contradiction(f"too few units are left for the {scheme.failures} failures of {scheme!r}")
        if is_after(np.array(self.now), end):
            return joined(listed, survivors(np.array(age), running, members))
        self.running[members], self.age[members] = running, age
        return listed

    def _check_unplanned(self, scheme: CensoringScheme, listed: Rows, failures: Rows, are_listed: bool) -> None:
        if not isinstance(scheme, BinomialRemovals):
            self.lost += int(listed.units.sum())
        elif len(failures.time) and not are_listed:
            raise InputError(f"Under {scheme!r} the withdrawals do not follow from the failures; list every unit.")
        allowed = np.array(scheme.clock_times()) if scheme.inspected else failures.each()
        if scheme.inspected or isinstance(scheme, BinomialRemovals):
            for time in listed.time[_place(listed.time, allowed) < 0]:
                when = "no inspection is planned" if scheme.inspected else "none fails"
                raise _contradiction(f"a unit is last seen at {time:.10g}, when {when}")

    def _check_some_run(self, left: Rows, emptied: Array, age: float) -> None:
        """Survivors that all stop short of now are an old sheet, and not a test from which every unit was taken."""
        for group in emptied:
            own = left.take(left.group == group)
            if len(own.time) and own.time[~own.failed].max(initial=0.0) >= own.time.max():
                raise InputError(
                    f"The data stop short of now: the last survivors are at {own.time.max():.10g}, not {age:.10g}. "
                    "Bring their times up to date, or give that time as now."
                )


def _contradiction(what: str, remedy: str = "Correct the data or the plan") -> InputError:
    return InputError(f"The data contradict the plan: {what}. {remedy}.")


def _place(times: Array, among: Array) -> Array:
    """The index of each time `among` some sorted ones, or -1."""
    place = np.searchsorted(among, times * (1 - _SAME_TIME))
    return np.where(np.isclose(np.append(among, np.inf)[place], times, rtol=_SAME_TIME, atol=0), place, -1)


def _check_looks(scheme: CensoringScheme, failures: Rows) -> None:
    if scheme.inspected:
        looks = np.append(0.0, scheme.clock_times())
        start, end = _place(failures.lower, looks), _place(failures.time, looks)
        for time in failures.time[(start < 0) | (end != start + 1)]:
            raise _contradiction(
                f"the failure at {time:.10g} does not lie between two successive inspections",
                "Give them as time and upper, or give the plan the inspections that were made",
            )
    for time in () if scheme.inspected else failures.time[failures.lower < failures.time]:
        raise _contradiction(
            f"the failure by {time:.10g} is known only to an interval, and the plan has no inspections",
            "Give it censoring by periodic inspection",
        )


def _check_due(scheme: CensoringScheme, listed: Array, due: Array, age: float) -> None:
    """The units that left before `age` must be those that the scheme withdraws."""
    size = max(len(listed), len(due))
    listed, due = (np.append(times, np.full(size - len(times), age)) for times in (listed, due))
    for found, wanted in np.transpose([listed, due])[~np.isclose(listed, due, rtol=_SAME_TIME, atol=0)]:
        if found < wanted:
            raise _contradiction(f"a unit is last seen at {found:.10g}, when {scheme!r} withdraws no more")
        raise _contradiction(f"{scheme!r} withdraws a unit at {wanted:.10g}, which is still on test later")
