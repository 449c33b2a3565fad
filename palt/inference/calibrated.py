"""Profile limits whose cuts are calibrated by rerunning the test.

The signed root of the likelihood ratio is nearly pivotal, and exactly so for a log-location-scale family under complete
or Type II data. So the quantiles of its reruns take the place of the normal ones (Jeng and Meeker 2000).
"""

from __future__ import annotations

import copy
from typing import NamedTuple

import numpy as np
from scipy import special

from palt.engine.quantities import Quantity
from palt.engine.solver.estimate import estimate
from palt.engine.solver.peaks import has_one_peak
from palt.errors import InputError
from palt.inference.chi_square import chi_square_limits, has_chi_square
from palt.inference.fitted import Fitted
from palt.inference.likelihood_profile import profile_limits, signed_roots
from palt.inference.resampling import simulations
from palt.parameters import Array

# With p parameters, calibration moves a cut by about p / (2 √failures). 2,000 resamples leave an error of 0.05 in it.
_AMPLE_FAILURES = 150.0  # times p²
# The root's distribution then depends on how many were expected, and on shapes that are hardly known.
FEW_FAILURES = 10
_STEADY = 50  # resamples beyond a cut


class Calibrated(NamedTuple):
    """Limits of ψ (B, K, 2), their Monte Carlo errors, and (B,) "calibrated", "chi-square" or "profile"."""

    psi: Array
    mcse: Array
    how: Array


def calibrated_limits(
    fitted: Fitted, quantity: Quantity, levels: Array, count: int, rng: np.random.Generator, knots: int | None = None
) -> Calibrated:
    """The limits at which the signed root has the rising `levels` (2,) of its distribution. Call with warnings off.

    With `knots`, the components lie along a curve: so many of them are calibrated, and the cuts between interpolated.
    """
    how = how_calibrated(fitted)
    cuts = special.ndtri(levels) + np.zeros((*quantity(fitted.estimates.theta)[0].shape, 1))
    errors, size = np.zeros(cuts.shape), cuts.shape[1]
    if (simulated := (how == "calibrated") & fitted.estimates.has_top).any():
        check_resamples(count, levels)
        chosen = np.unique(np.linspace(0, size - 1, min(knots or size, size)).round()).astype(int)
        _calibrate(fitted, quantity, simulated[:, None] & np.isin(np.arange(size), chosen), cuts, errors, count, rng)
        if len(chosen) < size:
            weights = np.array([np.interp(np.arange(size), chosen, row) for row in np.eye(len(chosen))]).T
            cuts = np.where(np.isinf(cuts), cuts, weights @ np.nan_to_num(cuts[:, chosen]))
    exact = (how == "chi-square")[:, None, None]
    limits = profile_limits(fitted, quantity, np.where(exact, np.nan, cuts))
    psi = np.where(exact, chi_square_limits(fitted, quantity, levels), limits.psi) if exact.any() else limits.psi
    return Calibrated(psi, limits.slope * errors, how)


def how_calibrated(fitted: Fitted) -> Array:
    """(B,): "chi-square" or "profile" where no simulation is needed, and otherwise "calibrated"."""
    return np.where(has_chi_square(fitted), "chi-square", np.where(has_ample_failures(fitted), "profile", "calibrated"))


def check_resamples(count: int, levels: Array) -> None:
    """Refuse too few resamples for one of them to lie beyond each cut."""
    tail = np.minimum(levels, 1 - levels)[(levels > 0) & (levels < 1)].min()
    if count < (least := np.ceil(1 / tail - 1 - 1e-6)):
        raise InputError(
            f"resamples={count} is too few to find a tail of {tail:.3g}; give at least {least:.0f}, and "
            f"{_STEADY / tail:.0f} for a steady bound."
        )


def has_ample_failures(fitted: Fitted) -> Array:
    """(B,): whether even the worst-determined combination of the parameters rests on very many failures."""
    estimates, coordinates = fitted.estimates, fitted.structure.coordinates
    needed, failures = _AMPLE_FAILURES * len(coordinates.names) ** 2, fitted.sample.failed.sum(axis=1)
    ample: Array = estimates.converged & (failures >= needed)
    if ample.any() and coordinates.names:
        covariance = np.nan_to_num(estimates.covariance)
        # The variance of ln(shape) is about 1 / failures. The whitened coefficients would be equally precise if the
        # failures were spread evenly over the levels.
        ample &= covariance.diagonal(0, 1, 2)[:, coordinates.is_shape].max(axis=1, initial=0.0) * needed <= 1
        for life in (block.place for block in coordinates.lives):
            if free := int(coordinates.free[life].sum()):
                variances = np.linalg.eigvalsh(covariance[:, life, life])
                ample &= failures * variances[:, -free] >= needed * variances[:, -1]
    return ample


def is_nearly_pivotal(fitted: Fitted) -> Array:
    """(B,): whether the root's distribution hardly depends on θ, so that reruns at the estimates serve every limit."""
    experiment = fitted.experiment
    assert experiment is not None
    by_the_clock = any(scheme.clock_times() for scheme in experiment.governing)
    enough = (fitted.sample.failed.sum(axis=1) > FEW_FAILURES) | (not by_the_clock)
    return fitted.estimates.converged & enough & has_one_peak(fitted.structure)


def has_doubtful_shapes(fitted: Fitted) -> Array:
    """(B,): whether so few failures leave the place of the reruns in doubt."""
    return (fitted.sample.failed.sum(axis=1) <= FEW_FAILURES) & (not has_one_peak(fitted.structure))


def _calibrate(
    fitted: Fitted, quantity: Quantity, wanted: Array, cuts: Array, errors: Array, count: int, rng: np.random.Generator
) -> None:
    """Replace the normal `cuts` (B, K, 2) that are `wanted` (B, K), and fill in their `errors`.

    Where the root is not nearly pivotal, each limit gets its own reruns, at the best θ on the plain profile's limit.
    That is where the test which the bound inverts must keep its size. If few failures also leave that θ in doubt, the
    wider of its cut and that from the estimates stands.
    """
    theta, levels = fitted.estimates.theta, special.ndtr(cuts[0, 0])
    pivotal = is_nearly_pivotal(fitted) & (not quantity.at_set_time)
    doubtful = has_doubtful_shapes(fitted) & ~pivotal
    limits = profile_limits(
        fitted, quantity, np.where((wanted & ~pivotal[:, None])[:, :, None], cuts, np.nan), rough=True
    )
    if len(samples := np.flatnonzero(wanted.any(axis=1) & (pivotal | doubtful))):
        targets = np.where(wanted, quantity(theta)[0], np.nan)[samples]
        cuts[samples], errors[samples] = _quantiles(
            _roots(fitted, quantity, theta[samples], targets, count, rng), levels
        )
        cuts[doubtful] = np.where(np.isinf(limits.psi), special.ndtri(levels), cuts)[doubtful]
    for component, end in zip(*np.nonzero(np.isfinite(limits.psi).any(axis=0)), strict=True):
        at = (samples := np.flatnonzero(np.isfinite(limits.psi[:, component, end])), component, end)
        targets = np.where(np.arange(cuts.shape[1]) == component, limits.psi[at][:, None], np.nan)
        draws = _roots(fitted, quantity, limits.theta[at], targets, count, rng)
        cut, error = (found[:, component, end] for found in _quantiles(draws, levels))
        stands = doubtful[samples] & (cuts[at] > cut if end else cuts[at] < cut)
        cuts[at], errors[at] = np.where(stands, cuts[at], cut), np.where(stands, errors[at], error)


def _roots(
    fitted: Fitted, quantity: Quantity, theta: Array, targets: Array, count: int, rng: np.random.Generator
) -> Array:
    """(J, K, count): the signed roots at `targets` (J, K), in reruns at each `theta` (J, P); NaN where there is none.

    Every call uses the same random numbers, so that a bound does not depend on what else is asked with it.
    """
    assert fitted.experiment is not None
    parts = []
    for structure, sample, owners in simulations(fitted.experiment, theta, count, copy.deepcopy(rng)):
        batch = Fitted(structure, sample, estimate(structure, sample, hasty=True))
        roots = np.full((len(owners), targets.shape[1]), np.nan)
        for component in np.flatnonzero(np.isfinite(targets).any(axis=0)):
            components = np.full(len(owners), component)
            roots[:, component] = signed_roots(batch, quantity, components, targets[owners, component], theta[owners])
        parts.append(roots)
    return np.concatenate(parts).reshape(len(theta), count, -1).swapaxes(1, 2)


def _quantiles(draws: Array, levels: Array) -> tuple[Array, Array]:
    """The quantiles (J, K, 2) of `draws` (J, K, count), and their standard errors.

    Reruns that give no likelihood ratio are left out, since such data would have given no bound. If that leaves too few
    for a level, its cut is at least the normal one.
    """
    ordered, kept = np.sort(draws, axis=2), (~np.isnan(draws)).sum(axis=2, keepdims=True)

    def at_rank(rank: Array) -> Array:
        place = np.clip(rank, 1, np.maximum(kept, 1)) - 1
        low, high = (np.take_along_axis(ordered, side(place).astype(int), 2) for side in (np.floor, np.ceil))
        return low + place % 1 * (high - low)

    rank, spread, normal = levels * (kept + 1), np.sqrt(kept * levels * (1 - levels)), special.ndtri(levels)
    cuts, error = at_rank(rank), (at_rank(rank + spread) - at_rank(rank - spread)) / 2
    too_few = np.minimum(rank, kept + 1 - rank) < 0.5
    cuts = np.where(too_few, np.where(levels < 0.5, np.fmin(cuts, normal), np.fmax(cuts, normal)), cuts)
    return cuts, np.nan_to_num(error)
