"""Following an ascent that finds no peak, and saying where it is going.

It is followed in legs. If the gain per unit of distance dies away, the supremum is finite: a ridge. If it does not,
and the density has collapsed onto a failure, the likelihood is unbounded: a spike.
"""

from __future__ import annotations

import functools
from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from palt.distributions import Limit
from palt.distributions.base import is_differenced
from palt.engine.coordinates import Coordinates
from palt.engine.likelihood import Likelihood
from palt.engine.sample import AT_ONCE, Sample
from palt.engine.solver.newton import Ascent, End, maximise
from palt.engine.structure import Structure
from palt.engine.terms import ALL
from palt.parameters import Array

# Distances are as `_Gauge` reads them: for most shapes, in ln(shape).
_FIRST_LEG = 8.0  # a factor of 3,000: an ordinary peak is nearer to its start
_LEGS = (4.0, 4.0, 4.0, 4.0, 8.0, 16.0, 32.0, 64.0, 128.0)  # ever longer, since some shapes act very slowly
_REAL_LEG = 4.0  # a real shape is not stepped in its logarithm, so its legs take many more steps
_MEASURABLE = 2.0  # over a shorter leg, the gain is that of the other parameters settling
_RAN_OFF, _FAR_ENOUGH = 10.0, 20.0  # travel after which an ascent is judged, and after which it need go no farther
_DIED_AWAY, _STEEP = 1e-3, 0.01  # gains per unit of distance; on a spike it is about 1 for each failure
_AT_LIMIT, _CARRIED_THERE = 6.0, 3.0  # a limit's shapes read so much, and the ascent has moved them so far
_FLOAT_RANGE = 650.0  # a shape whose logarithm is beyond this has stopped for that reason alone
_COLLAPSED = 8.0  # ln of the density of ln t: the distribution is 0.03% wide
_SHRUNK = 100.0  # minus ln(scale): no unit of time is so large
_SAME_EXPOSURE, _TOUCHING = 1e-7, 1e-5  # in ln u
_SETTLING = 0.01  # a coordinate that moves at under this share of the fastest is not running off
_LARGE_SHAPE = 8.0  # a start's ln(shape) beyond this acts through its logarithm in turn, and is measured in proportion
# The curvature that is rounding: a least one, and more for each unit, up to a number at which errors average out.
_LEAST_NOISE, _ANALYTIC_NOISE, _DIFFERENCED_NOISE, _NOISY_UNITS = 1e-9, 1e-12, 1e-7, 1e4


class Verdict(IntEnum):
    """What an ascent showed."""

    PEAK = 0
    RIDGE = 1  # the likelihood rises to a finite supremum as parameters run off
    SPIKE = 2  # it rises without bound
    PLATEAU = 3  # it is level along some curve: the data cannot tell those points apart
    LOST = 4
    WALL = 5  # its maximum is finite, where a threshold touches the first failure


@dataclass
class Climb:
    """Ascents with their verdicts, and for those that ran far, their last `heading` (B, P) in θ."""

    ascent: Ascent
    verdict: Array
    heading: Array

    def take(self, rows: Array) -> Climb:
        """Some of the ascents."""
        return Climb(self.ascent.take(rows), self.verdict[rows], self.heading[rows])

    def joined(self, other: Climb) -> Climb:
        """These ascents, then the others."""
        ascent = Ascent(*map(np.concatenate, zip(vars(self.ascent).values(), vars(other.ascent).values(), strict=True)))
        return Climb(ascent, np.append(self.verdict, other.verdict), np.vstack((self.heading, other.heading)))

    def put(self, rows: Array, other: Climb) -> None:
        """Overwrite some of the ascents."""
        self.ascent.put(rows, other.ascent)
        self.verdict[rows], self.heading[rows] = other.verdict, other.heading


def cleaned(heading: Array) -> Array:
    """Headings with a largest entry of 1, and without the drift of coordinates that are settling."""
    heading = heading / np.maximum(np.abs(heading).max(axis=1, keepdims=True), 1e-300)
    return heading * (np.abs(heading) > _SETTLING)


def noise_floor(likelihood: Likelihood) -> float:
    """The curvature that cannot be told from none. Differences are far noisier than analytic derivatives."""
    sample, family = likelihood.sample, likelihood.structure.distribution
    units = float(sample.total[0].sum())
    return _LEAST_NOISE + min(units, _NOISY_UNITS) * (_DIFFERENCED_NOISE if is_differenced(family) else _ANALYTIC_NOISE)


def direction_of(structure: Structure, limit: Limit) -> Array:
    """The direction in θ in which a limit's shapes run."""
    direction = np.zeros(structure.coordinates.size)
    for block in structure.coordinates.shapes:
        direction[block.place.start] = limit.runs.get(block.name, 0)
    return direction


def open_limits(structure: Structure) -> list[Limit]:
    """The distribution's limits that no fixed parameter rules out. They do not hold for a shape that varies."""
    coordinates = structure.coordinates
    if structure.form.varying:
        return []
    return [
        limit
        for limit in structure.distribution.limits()
        if not set(limit.runs) & set(coordinates.fixed)
        and (limit.family is None or coordinates.free[coordinates.intercept])
    ]


class _Gauge:
    """Measures how far the shapes have gone, in units that mean a constant factor whatever their domain and size."""

    def __init__(self, coordinates: Coordinates, start: Array) -> None:
        self.is_shape, self.is_real = coordinates.is_shape, coordinates.is_real_shape
        self._unit = np.maximum(np.abs(start) * self.is_shape / _LARGE_SHAPE, 1.0)

    def read(self, theta: Array, rows: Array | slice) -> Array:
        reading = theta / self._unit[rows]
        return np.where(self.is_real, 2 * np.arcsinh(theta), reading) if self.is_real.any() else reading

    def fence(self, theta: Array, rows: Array | slice, reach: float) -> tuple[Array, Array]:
        """The bounds on θ within which no shape is farther than `reach` from `theta`."""
        reading = self.read(theta, rows)
        reaches = np.where(self.is_real, min(reach, _REAL_LEG), np.where(self.is_shape, reach, np.inf))
        low, high = reading - reaches, reading + reaches
        if self.is_real.any():
            low, high = (np.where(self.is_real, np.sinh(end / 2) / self._unit[rows], end) for end in (low, high))
        return low * self._unit[rows], high * self._unit[rows]


def climb(likelihood: Likelihood, start: Array, samples: Array) -> Climb:
    """Ascend from each start, and judge where it ends."""
    found = _travel(likelihood, start, samples)
    if likelihood.for_starts is not likelihood:
        found.verdict[_has_shrunk_to_time_zero(likelihood, found.ascent.theta, samples)] = Verdict.SPIKE
    if any(block.relative_to is not None for block in likelihood.structure.coordinates.shapes):
        touches = touches_threshold(likelihood, found.ascent.theta, samples)
        found.verdict[touches & (found.verdict != Verdict.PEAK)] = Verdict.SPIKE
    return found


def _travel(likelihood: Likelihood, start: Array, samples: Array) -> Climb:
    journey = _Journey(likelihood, start, samples)
    if not journey.ascent.end.any():
        return Climb(journey.ascent, np.zeros(len(start), dtype=int), journey.heading)
    journey.look_around()
    for reach in _LEGS:
        if not journey.go_on(reach):
            break
        journey.look_around()
    return journey.judged()


class _Journey:
    """Ascents in legs, beginning with the first.

    Attributes
    ----------
    travel
        How far the shape that has moved most has moved.
    gain_rate, heading
        Per unit of distance, on the last leg that was long enough to tell; NaN and 0 before that.
    """

    def __init__(self, likelihood: Likelihood, start: Array, samples: Array) -> None:
        self.likelihood, self.start, self.samples, count = likelihood, start, samples, len(start)
        self.floor = noise_floor(likelihood)
        self.ascent, self.heading = self._leg(start, ALL, _FIRST_LEG), np.zeros(start.shape)
        self.travel, self.gain_rate = np.zeros(count), np.full(count, np.nan)
        self.at_limit, self.collapsed = np.zeros((2, count), dtype=bool)

    @functools.cached_property
    def gauge(self) -> _Gauge:
        """Few ascents go far enough to need it."""
        return _Gauge(self.likelihood.structure.coordinates, self.start)

    def _leg(self, theta: Array, rows: Array | slice, reach: float) -> Ascent:
        likelihood, fence = self.likelihood, lambda: self.gauge.fence(theta, rows, reach)
        basis, hasty = likelihood.structure.coordinates.basis, likelihood.sample.size > 1
        return maximise(likelihood, theta, self.samples[rows], basis, floor=self.floor, fence=fence, hasty=hasty)

    def look_around(self) -> None:
        """Note which ascents have reached a declared limit, and which have collapsed."""
        structure, gauge, theta = self.likelihood.structure, self.gauge, self.ascent.theta
        reading = gauge.read(theta, ALL)
        carried = reading - gauge.read(self.start, ALL)
        for limit in open_limits(structure):
            direction = direction_of(structure, limit)
            # A real shape is the better witness: a positive one that shrinks with it lags far behind.
            witness = (direction != 0) & (gauge.is_real if (direction * gauge.is_real).any() else True)
            there = ((reading * direction > _AT_LIMIT) & (carried * direction > _CARRIED_THERE))[:, witness].all(axis=1)
            there &= (self.ascent.end != End.PEAK) & ~self.at_limit
            self.heading[there], self.at_limit[there] = direction, True
        self.travel = np.abs(carried * gauge.is_shape).max(axis=1)
        (steep,) = np.nonzero((self.gain_rate > _STEEP) & (self.travel > _RAN_OFF) & ~self.at_limit & ~self.collapsed)
        if len(steep):
            self.collapsed[steep] = _has_collapsed(self.likelihood, theta[steep], self.samples[steep])

    def go_on(self, reach: float) -> bool:
        """One more leg for the ascents whose end is not yet plain; whether there were any."""
        ascent, gauge = self.ascent, self.gauge
        plain = self.at_limit | ((self.travel > _FAR_ENOUGH) & (self.collapsed | (self.gain_rate < _DIED_AWAY)))
        (rows,) = np.nonzero((ascent.end == End.MOVING) & ~plain)
        if not len(rows):
            return False
        further = self._leg(ascent.theta[rows], rows, reach)
        moved = gauge.read(further.theta, rows) - gauge.read(ascent.theta[rows], rows)
        distance = np.abs(moved * gauge.is_shape).max(axis=1)
        went, heading = distance > _MEASURABLE, (further.theta - ascent.theta[rows]) / distance[:, None]
        self.gain_rate[rows[went]] = ((further.value - ascent.value[rows]) / distance)[went]
        self.heading[rows[went]] = (heading * (cleaned(moved) != 0))[went]
        ascent.put(rows, further)
        return True

    def judged(self) -> Climb:
        """The verdicts. A later rule overrides an earlier one."""
        ascent, is_log = self.ascent, self.gauge.is_shape & ~self.gauge.is_real
        ran = (self.travel > _RAN_OFF) & ~np.isnan(self.gain_rate)
        verdict = np.full(len(ran), Verdict.LOST)
        verdict[self.at_limit | (ascent.end == End.FLAT) | (ran & (self.gain_rate < _DIED_AWAY))] = Verdict.RIDGE
        verdict[(np.abs(ascent.theta * is_log) > _FLOAT_RANGE).any(axis=1)] = Verdict.LOST
        verdict[self.collapsed & (self.gain_rate > _STEEP) & ~self.at_limit] = Verdict.SPIKE
        verdict[ascent.end == End.PEAK] = Verdict.PEAK
        self.heading[~(ran | self.at_limit) | (verdict == Verdict.PEAK) | (verdict == Verdict.LOST)] = 0.0
        return Climb(ascent, verdict, self.heading)


def _has_collapsed(likelihood: Likelihood, theta: Array, samples: Array) -> Array:
    """Whether the density is piled onto some exact failure, or all of them have one exposure and so allow that."""
    collapsed = np.zeros(len(theta), dtype=bool)
    for structure, own, sample, z in _exposures(likelihood, theta, samples):
        exact, at = _is_exact(sample), structure.at(own, sample.time, sample.group)
        densest = np.where(exact, at.log_hazard - at.cumulative + np.log(sample.time), -np.inf).max(axis=1)
        spread = np.where(exact, z, -np.inf).max(axis=1) - np.where(exact, z, np.inf).min(axis=1)
        collapsed |= (densest > _COLLAPSED) | (np.abs(spread) < _SAME_EXPOSURE)
    return collapsed


def _has_shrunk_to_time_zero(likelihood: Likelihood, theta: Array, samples: Array) -> Array:
    """Whether the scale has gone towards 0, where a heavy tail can give a failure at time 0 any density."""
    at_zero = [
        np.where(s.time == AT_ONCE, z, -np.inf).max(axis=1) for *_, s, z in _exposures(likelihood, theta, samples)
    ]
    return np.max(at_zero, axis=0) > np.log(AT_ONCE) + _SHRUNK


def touches_threshold(likelihood: Likelihood, theta: Array, samples: Array) -> Array:
    """Whether a threshold has come up to an exact failure, where the density may be infinite."""
    touches = np.zeros(len(theta), dtype=bool)
    for structure, own, sample, z in _exposures(likelihood, theta, samples):
        for block in (block for block in structure.coordinates.shapes if block.relative_to is not None):
            first = np.where(_is_exact(sample), z, np.inf).min(axis=1)
            touches |= np.abs(first - own[:, block.place.start]) < _TOUCHING
    return touches


def _exposures(
    likelihood: Likelihood, theta: Array, samples: Array
) -> Iterator[tuple[Structure, Array, Sample, Array]]:
    """For each failure mode: its model, its θ, its failures, and the log exposure of each row."""
    for own, place in likelihood.parts:
        structure, sample = own.structure.take(samples), own.sample.take(samples)
        rows = structure.history.rows(sample.time, sample.group)
        yield structure, theta[:, place], sample, rows.exposure(structure.split(theta[:, place])[0]).z


def _is_exact(sample: Sample) -> Array:
    return (sample.failed > 0) & (True if sample.lower is None else sample.lower == sample.time)
