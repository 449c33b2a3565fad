"""Profile-likelihood limits for any smooth quantity, over a batch.

The signed root of the likelihood ratio at a value of ψ is ±√(2 × drop), positive above the estimate. It is nearly
straight in ψ, so Newton's method, kept inside a bracket, finds where it reaches a cut.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from palt.engine.quantities import Quantity
from palt.engine.solver.peaks import has_one_peak
from palt.engine.structure import Structure
from palt.inference.fitted import Fitted
from palt.inference.held import Points, Profiles
from palt.parameters import Array

# Gains in log-likelihood that are not waited for: for a limit; for a root that is only ranked among others;
# for a rough limit.
_FOR_LIMITS, _FOR_RANKS, _FOR_PLACES = 1e-8, 1e-4, 2e-3
_FOUND, _NEARLY = 1e-5, 1e-3  # in the root: a limit is found; it is time to look for a higher ridge
_IN_SIGHT = 0.1  # in the root: near enough for scouts to show that there is no other ridge
_HIGHER = 1e-4  # in log-likelihood: another ridge, and not the same one again
_PINCHED = 1e-7  # in standard errors: a bracket this narrow holds a jump of the profile
_MOST_POINTS = 80
_USABLE = 1.0  # a point whose root is farther beyond the cut is a poor start for the next
_FIRST_REACH, _LONGEST_REACH, _POLE_REACH = 3.0, 8.0, 1.5  # of a step: in standard errors; in units; in ψ
# Distances from the anchor, in units, beyond which a limit is infinite:
_LEVEL_FROM, _LEVEL = 12.0, 1e-4  # if the profile falls by under this share of what is left, in each unit
_COLLAPSED_FROM, _COLLAPSED = 3.0, 1e-3  # or is so level while all lives shrink to this width, too narrow to follow
_OVERFLOW_FROM = 20.0  # if the likelihood cannot be computed: it has not fallen, but floating point has ended
_SHAPE_RANGE = 40.0  # for a shape, whose family has long since become its limit, to rounding
_RANGE = 150.0  # whatever the profile does
_AT_POLE, _POLE_MARGIN = 50.0, 4.0  # the steepness of ψ near a pole, and the safety factor on what can still fall


class Limits(NamedTuple):
    """ψ at each cut, infinite if the profile never falls so far; the best θ there; and the slope of ψ in the cut."""

    psi: Array
    theta: Array
    slope: Array


def profile_limits(fitted: Fitted, quantity: Quantity, cuts: Array, *, rough: bool = False) -> Limits:
    """(B, K, R): where the signed root equals `cuts`, which broadcast to that shape; NaN without a fit.

    A `rough` limit is only a place at which to simulate, so it is found loosely, and no higher ridge is looked for.
    """
    estimates = fitted.estimates
    with np.errstate(all="ignore"):
        cuts = cuts + np.zeros((len(estimates.theta), quantity(estimates.theta[:1])[0].shape[1], 1))
        psi, theta = np.where(np.isinf(cuts), cuts, np.nan), np.full((*cuts.shape, estimates.theta.shape[1]), np.nan)
        slope = np.zeros(cuts.shape)
        samples, components, _ = wanted = np.nonzero(np.isfinite(cuts) & estimates.has_top[:, None, None])
        if len(samples):
            profiles = Profiles(fitted, quantity, samples, components, _FOR_PLACES if rough else _FOR_LIMITS)
            psi[wanted], theta[wanted], slope[wanted] = _Search(profiles, cuts[wanted], rough).run()
    return Limits(psi, theta, slope)


def signed_roots(fitted: Fitted, quantity: Quantity, components: Array, target: Array, known: Array) -> Array:
    """(B,): each sample's signed root at its `target`, which the θ `known` (B, P) meets; NaN without a fit."""
    roots = np.full(len(target), np.nan)
    (samples,) = np.nonzero(fitted.estimates.has_top)
    if not len(samples):
        return roots
    components, target, known, rows = components[samples], target[samples], known[samples], np.arange(len(samples))
    with np.errstate(all="ignore"):
        profiles = Profiles(fitted, quantity, samples, components, _FOR_RANKS)
        drop = profiles.at(rows, target, profiles.moved(rows, profiles.home, target)[None]).drop
        (doubtful,) = np.nonzero(~profiles.sharp | np.isnan(drop))
        if len(doubtful):
            drop[doubtful] = np.fmin(
                drop[doubtful], profiles.at(doubtful, target[doubtful], known[None, doubtful]).drop
            )
        side = np.where(profiles.runs == 0, np.sign(target - profiles.psi), -profiles.runs)
        roots[samples] = side * np.sqrt(2 * drop)
    return roots


def profile_curve(fitted: Fitted, quantity: Quantity, component: int, grid: Array) -> Array:
    """The log-likelihood of one fit's profile at the values of ψ in `grid`."""
    rows = np.arange(len(grid))
    with np.errstate(all="ignore"):
        profiles = Profiles(fitted, quantity, 0 * rows, np.full(len(grid), component), _FOR_LIMITS)
        starts = np.concatenate(([profiles.home, profiles.moved(rows, profiles.home, grid)], profiles.scattered(rows)))
        theta = profiles.at(rows, grid, starts).theta
        return profiles.top - profiles.at(rows, grid, np.array([np.roll(theta, i, 0) for i in (0, 1, -1)])).drop


def _log_width(structure: Structure, theta: Array) -> Array:
    """(B,): ln(B90 / B10) at constant stress, of the mode with the narrowest lives."""
    hazards = -np.log([[0.9, 0.1]])
    lives = [
        own.distribution.inverse_cumulative_hazard(hazards, *own.split(theta[:, at])[1]) for own, at in structure.parts
    ]
    return np.min([np.log(own[:, 1] / own[:, 0]) for own in lives], axis=0)


class _Search:
    """The search along each profile, in s = sign × ψ, which grows outwards.

    Attributes
    ----------
    inside, outside
        The bracket: the farthest s known to be within the cut, and the nearest known to be beyond it.
    here, warm
        The s to try next, and the θ to start from.
    reach, last_step
        The longest step allowed without a bracket, and the length of the last one.
    checked, scouted
        Whether no higher ridge is to be feared; and whether scouts have tried to show that, short of a full search.
    has_rival
        Whether a higher ridge was found. It may be too narrow to stay on, so each later point is sought from all over.
    """

    def __init__(self, profiles: Profiles, cuts: Array, rough: bool) -> None:
        self.profiles, self.sign, self.goal = profiles, np.sign(cuts), np.abs(cuts)
        self.has_poles, self.warm = profiles.quantity.has_poles, profiles.home.copy()
        self.inside = np.where(np.isnan(profiles.psi), -np.inf, self.sign * profiles.psi)
        self.outside, self.last_step = np.full((2, len(cuts)), np.inf)
        self.anchor, self.slope = self.sign * profiles.anchor, profiles.se.copy()
        from_far = np.maximum(self.anchor, self.inside + profiles.se)
        self.here = np.where(profiles.runs == 0, self.inside + self.goal * profiles.se, from_far)
        self.reach = np.minimum(_FIRST_REACH * profiles.se, _POLE_REACH if self.has_poles else np.inf)
        self.checked = np.full(len(cuts), rough or profiles.is_local or has_one_peak(profiles.fitted.structure))
        self.scouted, self.has_rival = self.checked.copy(), np.zeros(len(cuts), dtype=bool)

    def run(self) -> Limits:
        profiles = self.profiles
        result = np.where(profiles.runs == self.sign, self.sign * np.inf, np.nan)
        result = np.where((profiles.unit == 0) | (self.goal == 0), profiles.psi, result)
        self.warm[~np.isnan(result)] = profiles.peak[~np.isnan(result)]
        (rows,) = np.nonzero(np.isnan(result))
        for _ in range(_MOST_POINTS):
            if not len(rows):
                break
            result[rows] = self._try(rows)
            rows = rows[np.isnan(result[rows])]
        result[rows] = (self.sign * self.outside)[rows]  # the safe end of what is known
        if profiles.has_sharp_end:  # the way there narrows until it is lost, which is no fall of the profile
            is_lost = profiles.of_shapes_alone & (self.sign * result - self.anchor > _LEVEL_FROM * profiles.unit)
            result = np.where(is_lost, self.sign * np.inf, result)
        return Limits(result, self.warm, np.where(np.isfinite(result), np.nan_to_num(self.slope), 0.0))

    def _try(self, rows: Array) -> Array:
        """Add a point to each of `rows`. Returns the limits that this settles, and NaN for the rest."""
        sign, here, goal, pinched = self.sign[rows], self.here[rows], self.goal[rows], self._is_pinched(rows)
        points = self._points(rows)
        root, fall = np.sqrt(2 * points.drop), sign * points.fall
        within, usable = root < goal, root < goal + _USABLE
        self.warm[rows[usable]] = points.theta[usable]
        self._narrow(rows, within)
        self.slope[rows] = np.where(fall > 0, root / fall, np.nan)
        newton = here + (goal - root) * self.slope[rows]
        limit = np.where(pinched & ~within & self.checked[rows], here, np.nan)
        limit = np.where(
            (np.abs(root - goal) < max(_FOUND, self.profiles.precision)) & (fall > 0) & self.checked[rows],
            newton,
            limit,
        )
        limit = sign * np.where(self._is_endless(rows, root, fall), np.inf, limit)
        self._step(rows, newton, within)
        return np.where(self._ends_at_pole(rows, points, within), np.inf, limit) if self.has_poles else limit

    def _points(self, rows: Array) -> Points:
        """The profile at `here`: from the last point and from home, and before an answer stands, from all over."""
        profiles, target = self.profiles, (self.sign * self.here)[rows]
        starts = [profiles.moved(rows, self.warm[rows], target)]
        if not profiles.sharp[rows].all():
            starts += [self.warm[rows], profiles.moved(rows, profiles.home[rows], target)]
        points = profiles.at(rows, target, np.array(starts), hasty=True)
        if len(lost := np.flatnonzero(np.isnan(points.drop))):
            points.put(lost, profiles.at(rows[lost], target[lost], self.warm[None, rows[lost]]))
        if len(astray := np.flatnonzero(self._may_be_astray(rows, points))):
            starts = [points.theta[astray], *profiles.scattered(rows[astray])]
            points.put(astray, profiles.at(rows[astray], target[astray], np.array(starts), hasty=True))
        off = np.abs(np.sqrt(2 * points.drop) - self.goal[rows])
        if len(due := np.flatnonzero((off < _IN_SIGHT) & ~self.scouted[rows])):
            self.checked[rows[due]] |= profiles.is_one_hill(rows[due], target[due], points.take(due))
            self.scouted[rows[due]] = True
        near = (off < max(_NEARLY, profiles.precision)) | self._is_pinched(rows)
        (due,) = np.nonzero((near & ~self.checked[rows]) | self.has_rival[rows])
        if len(due):
            own, fresh = rows[due], profiles.moved(rows[due], profiles.home[rows[due]], target[due])
            starts = [points.theta[due], self.warm[own], fresh, *profiles.scattered(own)]
            again = profiles.at(own, target[due], np.array(starts))
            higher = np.less(again.drop, np.fmin(points.drop[due], np.inf) - max(_HIGHER, profiles.precision))
            self.outside[own[higher & ~self.has_rival[own]]] = np.inf
            self.checked[own], self.has_rival[own[higher]] = True, True
            points.put(due, again)
        return points

    def _may_be_astray(self, rows: Array, points: Points) -> Array:
        """A fit that has run off starts from a mere guess, which may lead up a lower ridge than its own.

        So the first point beyond the cut is looked at from all over, before it closes the bracket.
        """
        is_first_beyond = (2 * points.drop > self.goal[rows] ** 2) & (self.outside[rows] == np.inf)
        return is_first_beyond & (self.profiles.runs[rows] != 0) & ~self.checked[rows]

    def _narrow(self, rows: Array, within: Array) -> None:
        """Move one end of each bracket to `here`. An outer end that proves to be inside was on a lower ridge."""
        here, inside, outside = self.here[rows], self.inside[rows], self.outside[rows]
        was_lower = within & (outside <= here)
        self.inside[rows] = np.where(within, np.maximum(inside, here), inside)
        self.outside[rows] = np.where(within, np.where(was_lower, np.inf, outside), np.minimum(outside, here))
        self.has_rival[rows] |= was_lower

    def _is_pinched(self, rows: Array) -> Array:
        return self.outside[rows] - self.inside[rows] < _PINCHED * self.profiles.se[rows]

    def _is_endless(self, rows: Array, root: Array, fall: Array) -> Array:
        unit, goal = self.profiles.unit[rows], self.goal[rows]
        distance = (self.here - self.anchor)[rows] / unit
        level = fall * unit < _LEVEL * (goal**2 - root**2)
        collapsed = level & (root < goal) & (distance > _COLLAPSED_FROM)
        if collapsed.any():
            collapsed &= _log_width(self.profiles.fitted.structure, self.warm[rows]) < _COLLAPSED
        level &= distance > _LEVEL_FROM
        out_of_range = distance > np.where(self.profiles.of_shapes_alone[rows], _SHAPE_RANGE, _RANGE)
        overflowed = np.isnan(root) & (distance > _OVERFLOW_FROM)
        return ((root < goal) & (self.outside[rows] == np.inf) & (level | out_of_range)) | overflowed | collapsed

    def _ends_at_pole(self, rows: Array, points: Points, within: Array) -> Array:
        """Near a pole, such as the shape at which a mean ends, all that the profile has left to fall is its slope."""
        cannot_cross = _POLE_MARGIN * np.abs(points.fall) < np.abs(self.goal[rows] ** 2 - 2 * points.drop)
        return (points.steepness > _AT_POLE) & cannot_cross & (within == (self.sign[rows] > 0))

    def _step(self, rows: Array, newton: Array, within: Array) -> None:
        """Take Newton's step if it stays in the bracket and is shrinking. Otherwise bisect, or stride onwards."""
        here, inside, outside, reach = self.here[rows], self.inside[rows], self.outside[rows], self.reach[rows]
        bracketed, sound = np.isfinite(inside + outside), (newton > inside) & (newton < outside)
        onward = here + np.clip(np.where(sound, newton - here, np.where(within, np.inf, -np.inf)), -reach, reach)
        stalled = np.abs(newton - here) > self.last_step[rows] / 2
        bisected = bracketed & (~sound | stalled)
        middle = np.maximum((inside + outside) / 2, here - reach)  # an estimate that has run off is far too far inside
        self.here[rows] = np.where(bisected, middle, onward)
        self.last_step[rows] = np.where(bisected, np.inf, np.abs(onward - here))
        self.here[rows] = np.where(self._is_pinched(rows), outside, self.here[rows])
        self.reach[rows] = np.minimum(
            2 * reach, _POLE_REACH if self.has_poles else _LONGEST_REACH * self.profiles.unit[rows]
        )
