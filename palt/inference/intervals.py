"""Confidence intervals by every method, for any quantity and a batch of fits."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy import special

from palt import checks
from palt.engine.quantities import Quantity, variances
from palt.engine.solver.estimates import Outcome
from palt.inference.calibrated import calibrated_limits
from palt.inference.fitted import Fitted
from palt.inference.likelihood_profile import profile_limits
from palt.inference.resampling import generator, resample
from palt.parameters import Array

METHODS = {
    "wald-log": "Wald, on the log scale for positive quantities",
    "wald": "plain Wald",
    "profile": "profile likelihood",
    "calibrated": "profile likelihood, calibrated by rerunning the test",
    "bootstrap": "bootstrap percentile",
    "bootstrap-t": "bootstrap-t, on the log scale for positive quantities",
}
IN_PLACE_OF_CALIBRATED = {
    "chi-square": "chi-square, which needs no simulation where only the scale is free",
    "profile": "profile likelihood, which needs no calibration with so many failures",
}

BY_PROFILE = ("profile", "calibrated")  # the methods that need no standard error, and so work on a boundary
SIDES = ("both", "lower", "upper")


class IntervalOptions(NamedTuple):
    """Which interval is wanted: the keywords of a prediction, and for a band the `knots` at which to calibrate it."""

    alpha: float = 0.05
    method: str = "wald-log"
    side: str = "both"
    resamples: int = 2000
    rng: Any = 0
    knots: int | None = None

    def checked(self) -> IntervalOptions:
        """The same options, or an error that names the bad one."""
        return self._replace(
            method=checks.choice("method", self.method, METHODS),
            alpha=checks.probability("alpha", self.alpha),
            side=checks.choice("side", self.side, SIDES),
        )


class Intervals(NamedTuple):
    """Arrays (B, K) on the natural scale, and what else a method has to say.

    Attributes
    ----------
    left_out
        (B,): for a bootstrap, the share of resamples that had to be left out.
    mcse
        (B, K, 2): the Monte Carlo errors of calibrated limits.
    how
        (B,): the method; for calibrated limits that needed no simulation, "chi-square" or "profile".
    """

    estimate: Array
    se: Array
    lower: Array
    upper: Array
    left_out: Array
    mcse: Array
    how: Array


def working_values(fitted: Fitted, quantity: Quantity) -> tuple[Array, Array]:
    """ψ and its standard error (B, K). ψ is infinite where it runs off, and NaN without a fit."""
    estimates = fitted.estimates
    with np.errstate(all="ignore"):
        psi, gradient = quantity(estimates.theta)
        if estimates.heading.any():
            signs = np.sign(estimates.pace(gradient))
            psi = np.where(signs == 0, psi, np.copysign(np.inf, signs))
        psi = np.where((estimates.outcome > Outcome.BOUNDARY)[:, None], np.nan, psi)
        return psi, np.sqrt(np.maximum(variances(gradient, estimates.covariance), 0.0))


def intervals(fitted: Fitted, quantity: Quantity, options: IntervalOptions) -> Intervals:
    """Estimates and limits. The open end of a one-sided interval is the end of the quantity's range."""
    alpha, method, side, resamples, rng, _ = options.checked()
    checks.alpha(alpha)
    psi, se = working_values(fitted, quantity)
    left_out, mcse, how = np.zeros(len(psi)), np.zeros((*psi.shape, 2)), np.full(len(psi), method)
    with np.errstate(all="ignore"):
        estimate, natural_se = quantity.natural(psi), se * quantity.slope(psi)
        bottom, top = (quantity.natural(np.full(psi.shape, end)) for end in (-np.inf, np.inf))
        falls = bool((bottom > top).any())  # reliability falls as ln H grows
        tails = np.array({"both": (alpha / 2, 1 - alpha / 2), "lower": (alpha, 1.0), "upper": (0.0, 1 - alpha)}[side])
        levels = 1 - tails if falls else tails
        roots = special.ndtri(levels)
        if method == "wald":
            lower, upper = (estimate + special.ndtri(tail) * natural_se for tail in tails)
        else:
            if method == "wald-log":
                ends = psi[:, :, None] + roots * se[:, :, None]
            elif method == "profile":
                ends = profile_limits(fitted, quantity, roots).psi
            elif method == "calibrated":
                ends, mcse, how = _calibrated(fitted, quantity, levels, options)
            else:
                count = checks.whole("resamples", resamples, 20)
                ends, left_out = _bootstrap(fitted, quantity, levels, method, count, generator(rng))
            lower, upper = quantity.natural(ends[:, :, 0]), quantity.natural(ends[:, :, 1])
    if (infinite := np.isinf(psi) & fitted.estimates.converged[:, None]).any():
        upper = np.where(infinite, estimate, upper)
        if quantity.saturates:
            lower, natural_se = np.where(infinite, estimate, lower), np.where(infinite, 0.0, natural_se)
    lower = np.minimum(bottom, top) if side == "upper" else lower
    upper = np.maximum(bottom, top) if side == "lower" else upper
    return Intervals(estimate, natural_se, lower, upper, left_out, mcse, how)


def _calibrated(fitted: Fitted, quantity: Quantity, levels: Array, options: IntervalOptions) -> tuple[Array, ...]:
    """Limits of ψ (B, K, 2), their Monte Carlo errors on the natural scale, and how they were found."""
    count, order = checks.whole("resamples", options.resamples, 1), np.argsort(levels)
    psi, errors, how = calibrated_limits(fitted, quantity, levels[order], count, generator(options.rng), options.knots)
    slopes = np.stack([quantity.slope(psi[:, :, end]) for end in range(2)], axis=2)
    return psi[:, :, order], np.where(errors > 0, slopes * errors, 0.0)[:, :, order], how


def _bootstrap(
    fitted: Fitted, quantity: Quantity, levels: Array, method: str, count: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Limits of ψ (B, K, 2), and the share of resamples left out.

    A resample with no finite maximum still has its place in the order, so the percentile method keeps it. It has no
    standard error, so bootstrap-t cannot.
    """
    psi, se = working_values(fitted, quantity)
    ends, left_out = np.full((*psi.shape, 2), np.nan), np.zeros(len(psi))
    for index in np.nonzero(fitted.estimates.converged)[0].tolist():
        batches = [working_values(batch, quantity) for batch in resample(fitted, count, rng, index)]
        draws, errors = map(np.concatenate, zip(*batches, strict=True))
        if method == "bootstrap-t":
            draws = np.where(se[index] == 0, psi[index], psi[index] - se[index] * (draws - psi[index]) / errors)
        left_out[index] = np.isnan(draws).mean(axis=0).max(initial=0.0)
        for component, column in enumerate(np.sort(draws, axis=0).T):
            if kept := int((~np.isnan(column)).sum()):
                # Order statistics, taken outwards: interpolating would fail between infinite draws.
                places = levels * (kept + 1)
                places = np.where(levels < 0.5, np.floor(places + 1e-9), np.ceil(places - 1e-9)).astype(int)
                ends[index, component] = column[np.clip(places, 1, kept) - 1]
    return ends, left_out
