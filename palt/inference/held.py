"""The highest likelihood with a quantity held at a value: one point of its profile, for each row of a batch.

With m(θ) the quantity's miss, maximising l - λ m - κ m² / 2 lands exactly on the profile of m, whatever λ and κ are,
and gives the profile's slope there as λ + κ m. That is the next λ, and carries the value on to m = 0 (the method of
multipliers). So the ordinary solver holds any smooth quantity, with no reparameterisation.
"""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np

from palt.distributions.wrapped import is_unbounded
from palt.engine.quantities import Quantity
from palt.engine.solver.newton import End, maximise
from palt.engine.solver.peaks import is_sharp
from palt.engine.solver.ridges import noise_floor, open_limits, touches_threshold
from palt.engine.solver.starts import first_start, other_starts
from palt.engine.solver.summits import Summit, is_on_its_way
from palt.engine.terms import Evaluation
from palt.inference.fitted import Fitted
from palt.parameters import Array

_STIFFNESS = 300.0  # κ × se²: enough to hold ψ near its target, not so much that Newton crawls along a curved valley
_SCOUTS_SHARE = 0.02  # of that κ for scouts, which need not land on the target, and so have a wider valley
_STIFFER, _ROUNDS = 10.0, 4  # where the profile is far steeper than at the peak, κ grows so much, so many times
_CARRIED, _NEGLIGIBLE = 0.02, 1e-4  # a point is on target if κ m² is under this share of the drop, or this size
_DECISIVE = 30.0  # a drop beyond every confidence level, which need not be exact
_STEPS, _HASTY_STEPS = 50, 12  # in each round; in a first one whose starts are only there in case the last is poor
_SCOUTS_STEPS = 25  # one that needs more is in no plain country
_TOWARDS_SHARP_END = 2e-4  # a gain not worth a step on the narrowing way there, of which about ten are then left
_ON_A_SPIKE = 0.01  # above the regular maximum
_NUDGE = 1e-6  # for the quantity's Hessian, by differences of its gradient
_WITHOUT_PEAK = 0.3  # the standard error assumed where there is none, in units
_POLE_UNIT = 3.0  # near a pole the gradient is no guide to the size of a unit
_LONGEST_LEAN = 3.0  # in θ: a straight line from the peak says nothing farther out
_LIGHTER, _TRIES = 0.7, 6  # in ln(shape): steps towards lighter tails, where a mean exists


class Points(NamedTuple):
    """Points of profiles.

    Attributes
    ----------
    drop, fall
        How far the log-likelihood is below its top, NaN where it cannot be computed; and the slope of that in ψ.
    steepness
        The length of the gradient of the miss.
    """

    theta: Array
    drop: Array
    fall: Array
    steepness: Array

    def take(self, rows: Array) -> Points:
        """Some of the points."""
        return Points(*(own[rows] for own in self))

    def put(self, rows: Array, other: Points) -> None:
        """Overwrite some of the points."""
        for own, new in zip(self, other, strict=True):
            own[rows] = new


class Profiles:
    """One profile for each pair of a sample and a component of the quantity. Use with floating-point warnings off.

    Attributes
    ----------
    psi, runs
        The estimate, and +1 or -1 if it runs off.
    home, anchor
        The peak and ψ there. A fit that has run off lies where nothing moves, so its home is its starting point.
    unit
        How far ψ moves for a step of 1 in θ.
    se
        That of ψ, and at most a unit.
    is_local
        Whether the likelihood has spikes, so that the profile must stay on the hill of the regular maximum.
    has_sharp_end
        Whether the family has a limit that is reached along an ever narrower ridge.
    precision
        How far a drop may be out.
    sharp
        Whether the fit is at a peak that no other is likely to rival.
    """

    def __init__(self, fitted: Fitted, quantity: Quantity, samples: Array, components: Array, enough: float) -> None:
        self.fitted, self.quantity, self.samples, self.components = fitted, quantity, samples, components
        fits = fitted.estimates.take(samples)
        self.has_sharp_end = any(limit.family is None for limit in open_limits(fitted.structure))
        self._enough = max(enough, _TOWARDS_SHARP_END) if self.has_sharp_end else enough
        self.is_local = any(is_unbounded(own.distribution) for own, _ in fitted.structure.parts)
        self._is_regular = fits.converged | fits.heading.any(axis=1)
        self.precision = 10 * self._enough
        self.top, self.peak, self.sharp = fits.llf, fits.theta, is_sharp(fitted.likelihood, fits.covariance)
        self.psi, gradient = quantity.paired(fits.theta, components)
        self.runs = np.where(self.psi == np.inf, 1.0, np.sign(fits.pace(gradient[:, :, None]))[:, 0])
        self.home = self._home(fits.converged)
        self.anchor, gradient = quantity.paired(self.home, components)
        has_se = (fits.converged & (self.runs == 0))[:, None, None]
        self.unit, self.se, _ = self._scales(gradient, np.where(has_se, fits.covariance, np.nan))
        if (beyond := ~np.isfinite(self.anchor + self.unit)).any():  # a quantile that is never reached
            self.anchor[beyond], self.unit[beyond], self.se[beyond] = np.log(fitted.sample.time.max()), 1, _WITHOUT_PEAK
        self.of_shapes_alone = np.count_nonzero(gradient[:, ~fitted.structure.coordinates.is_shape], axis=1) == 0
        gradient = quantity.miss(self.home, components, self.anchor)[1]
        _, se, self._lean = self._scales(gradient, np.where(has_se, fits.covariance, np.nan))
        self._stiffness, self._multiplier = _STIFFNESS / se**2, np.zeros(len(samples))

    def _home(self, converged: Array) -> Array:
        home, coordinates = self.peak.copy(), self.fitted.structure.coordinates
        if not converged.all():
            home[~converged] = first_start(self.fitted.likelihood, self.samples[~converged])
        for _ in range(_TRIES if self.quantity.has_poles else 0):
            if not (endless := ~np.isfinite(self.quantity.paired(home, self.components)[1].sum(axis=1))).any():
                break
            home[endless] += _LIGHTER * (coordinates.is_shape & coordinates.free)
        return home

    def _scales(self, gradient: Array, covariance: Array) -> tuple[Array, Array, Array]:
        """A function's unit and standard error, and the move in θ that raises it by 1 at the least cost."""
        basis = self.fitted.structure.coordinates.basis
        direct, cheapest = gradient @ basis.T @ basis, (covariance @ gradient[:, :, None])[:, :, 0]
        unit, se = np.linalg.norm(direct, axis=1), np.sqrt((cheapest * gradient).sum(axis=1))
        unit = np.minimum(unit, _POLE_UNIT) if self.quantity.has_poles else unit
        lean = np.where(np.isnan(se)[:, None], direct, cheapest)
        lean = np.nan_to_num(lean / (lean * gradient).sum(axis=1, keepdims=True))
        return unit, np.where(np.isnan(se), _WITHOUT_PEAK * unit, np.minimum(se, unit)), lean

    def moved(self, rows: Array, theta: Array, target: Array) -> Array:
        """A start: `theta`, moved towards `target` as on a quadratic likelihood, if that brings it nearer."""
        miss = self.quantity.miss(theta, self.components[rows], target)[0]
        move = self._lean[rows] * -miss[:, None]
        moved = theta + move / np.maximum(1.0, np.abs(move).max(axis=1, keepdims=True) / _LONGEST_LEAN)
        nearer = np.abs(self.quantity.miss(moved, self.components[rows], target)[0]) < np.abs(miss)
        return np.where(nearer[:, None], moved, theta)

    def scattered(self, rows: Array) -> Array:
        """Starts (S, rows, P) from which to look for a higher ridge."""
        starts = other_starts(self.fitted.likelihood, self.samples[rows])
        return starts[:0] if self.is_local else starts

    def at(self, rows: Array, target: Array, starts: Array, *, hasty: bool = False) -> Points:
        """The point of each row at its `target`: the best from `starts` (S, rows, P), chosen early if `hasty`."""
        points, settled = self._round(rows, target, starts, _HASTY_STEPS if hasty else _STEPS)
        for _ in range(_ROUNDS - 1):
            (again,) = np.nonzero(~settled)
            if not len(again):
                break
            further, settled[again] = self._round(rows[again], target[again], points.theta[None, again], _STEPS)
            points.put(again, further)
        return points

    def is_one_hill(self, rows: Array, target: Array, points: Points) -> Array:
        """Whether scouts from all over make for these `points`, which must be the last that were found.

        A higher ridge at the target would be higher under their softer pull too, and would hold some of them.
        """
        starts, basis = self.scattered(rows), self.fitted.structure.coordinates.basis
        if not len(starts):
            return np.ones(len(rows), dtype=bool)
        which, summit = np.tile(np.arange(len(rows)), len(starts)), Summit(self.top[rows] - points.drop, points.theta)
        scouts = maximise(
            lambda theta, own: self._pulled(theta, rows[own], target[own], _SCOUTS_SHARE),
            self.moved(rows[which], starts.reshape(len(which), -1), target[which]),
            which,
            basis,
            iterations=_SCOUTS_STEPS,
            until=functools.partial(is_on_its_way, [summit], which, basis),
        )
        return (scouts.end == End.ARRIVED).reshape(len(starts), -1).all(axis=0)

    def _round(self, rows: Array, target: Array, starts: Array, steps: int) -> tuple[Points, Array]:
        """One maximisation and one update of λ and κ; and which of the points need no other."""
        likelihood, count, components = self.fitted.likelihood, len(rows), self.components[rows]
        owners, targets = np.tile(rows, len(starts)), np.tile(target, len(starts))
        ascent = maximise(
            lambda theta, which: self._pulled(theta, owners[which], targets[which]),
            starts.reshape(len(owners), -1),
            np.arange(len(owners)),
            self.fitted.structure.coordinates.basis,
            floor=noise_floor(likelihood),
            iterations=steps,
            enough=self._enough,
        )
        if self.is_local:
            spiked = touches_threshold(likelihood, ascent.theta, self.samples[owners]) & (ascent.end != End.PEAK)
            ascent.value[
                (spiked & self._is_regular[owners]) | (ascent.value > self.top[owners] + _ON_A_SPIKE)
            ] = -np.inf
        best = ascent.take(ascent.value.reshape(-1, count).argmax(axis=0) * count + np.arange(count))
        miss, gradient = self.quantity.miss(best.theta, components, target)
        slope, carried = self._multiplier[rows] + self._stiffness[rows] * miss, self._stiffness[rows] * miss**2
        drop = np.where(best.value > -np.inf, np.maximum(self.top[rows] - best.value + carried / 2, 0.0), np.nan)
        at_rest, off_target = best.end != End.MOVING, carried > _CARRIED * drop + _NEGLIGIBLE
        self._multiplier[rows] = np.where(at_rest & (drop < _DECISIVE), slope, 0.0)
        self._stiffness[rows] *= np.where(at_rest & off_target & (drop < _DECISIVE), _STIFFER, 1.0)
        fall = -slope * self.quantity.pace(best.theta, components, target)
        settled = np.isnan(drop) | (at_rest & (~off_target | (drop > _DECISIVE)))
        return Points(best.theta, drop, fall, np.linalg.norm(gradient, axis=1)), settled

    def _pulled(self, theta: Array, rows: Array, target: Array, share: float = 1.0) -> Evaluation:
        """l - λ m - κ m² / 2, with its derivatives; with a `share` of κ."""
        (count, size), basis = theta.shape, self.fitted.structure.coordinates.basis
        value, gradient, hessian = self.fitted.likelihood(theta, self.samples[rows])
        nudges = np.zeros((1, 1, size)) if self.quantity.is_linear else _NUDGE * np.eye(size + 1, size, -1)[:, None]
        tiled = (np.tile(array, len(nudges)) for array in (self.components[rows], target))
        miss, slopes = self.quantity.miss((theta + nudges).reshape(-1, size), *tiled)
        miss, slope, stiffness = miss[:count], slopes[:count], share * self._stiffness[rows]
        pull = self._multiplier[rows] + stiffness * miss
        hessian = hessian - stiffness[:, None, None] * slope[:, :, None] * slope[:, None]
        if not self.quantity.is_linear:
            # Off the valley's floor the pull is huge, and would spoil the step. What balances the likelihood's own
            # gradient stays moderate, and is the same at the maximum.
            along = slope @ basis.T
            balance = (gradient @ basis.T * along).sum(axis=1) / (along * along).sum(axis=1)
            balance = np.where(np.abs(balance) < np.abs(pull), balance, pull)
            bend = (slopes[count:].reshape(size, count, size) - slope).swapaxes(0, 1) / _NUDGE
            hessian -= balance[:, None, None] * (bend + bend.swapaxes(1, 2)) / 2
        return value - (pull - stiffness * miss / 2) * miss, gradient - pull[:, None] * slope, hessian
