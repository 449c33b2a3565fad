"""Large-sample precision and power, the number of units that they take, and a check of them by simulation."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from palt import checks
from palt.engine.quantities import LogQuantile
from palt.errors import InputError, NotEstimableError
from palt.inference.intervals import SIDES
from palt.parameters import Array, Share
from palt.planning.planned_test import MOST_UNITS, PlannedTest
from palt.planning.precision import Truth


class Target(NamedTuple):
    """One quantity on its working scale: its distance from a null value, and its gradient (P, 1) in θ."""

    gradient: Array
    effect: float = math.nan

    def variance(self, plan: PlannedTest) -> float:
        """Its variance under a plan that shares the coordinates of the one that it was made for."""
        return math.inf if plan.precision.is_singular else float(plan.precision.variance(self.gradient)[0])

    def error(self, plan: PlannedTest, prior: Array | None = None) -> float:
        """Its standard error, with a `prior`'s information about θ counted; it is an error if there is none."""
        if prior is not None:
            truth = Truth(plan.structure, plan.design, plan.theta, prior)
            (both,) = truth.precisions(plan.expectation.information.sum(axis=0, keepdims=True))
            if not both.is_singular:
                return math.sqrt(both.variance(self.gradient)[0])
        plan.need_covariance()
        return math.sqrt(self.variance(plan))


def interval_target(plan: PlannedTest, quantile: Any, parameter: Any, stress: Any) -> Target:
    """The logarithm of a quantile, by default B10, or of a parameter."""
    if parameter is None:
        p = checks.probability("quantile", 0.1 if quantile is None else quantile)
        gradient = plan.precision.truth.quantity(LogQuantile, p, stress)[1]
        if gradient.shape[1] != 1:
            raise InputError(f"stress is {stress!r}; give one condition.")
        return Target(gradient)
    if quantile is not None or stress is not None:
        raise InputError("Give either parameter, or quantile with its stress, but not both.")
    gradient, is_positive = _parameter(plan, parameter)
    if not is_positive:
        raise InputError(
            f"{parameter!r} may have either sign, so its limits have no ratio; ask for a quantile, or for the power "
            "to tell it from a null value."
        )
    if _is_share(plan, parameter):  # its logarithm moves more slowly than its log odds
        gradient = gradient * (1 - plan.params[parameter])
    return Target(gradient)


def hypothesis_target(plan: PlannedTest, parameter: Any, null: Any) -> Target:
    """A parameter against its null value. By default, the acceleration of the harshest level over the mildest."""
    structure = plan.structure
    if parameter is not None:
        gradient, is_positive = _parameter(plan, parameter)
    else:
        if plan.modes:
            raise InputError("Each failure mode has its own acceleration; give parameter and null.")
        levels = structure.history.levels
        if not structure.history.varies:
            levels = levels[:, np.array(plan.units) > 0]
        if len(levels) == 1:
            raise InputError("This plan has one condition, and so no acceleration to show; give parameter and null.")
        lives = plan.theta[0, : len(levels)] @ levels
        order = [1, 0] if plan.design.relation.is_partial and levels.shape[1] == 2 else np.argsort(lives)
        gradient, is_positive = np.zeros((plan.theta.shape[1], 1)), True
        gradient[: len(levels), 0] = levels[:, order[-1]] - levels[:, order[0]]
        if not np.abs(structure.coordinates.basis @ gradient).sum() > 1e-9:
            raise InputError("This plan does not estimate the acceleration: it is fixed, or only one level is tested.")
    if parameter is not None and _is_share(plan, parameter):
        odds = checks.probability("null", null) / (1 - null)
        return Target(gradient, float((plan.theta @ gradient)[0, 0]) - math.log(odds))
    if null is None:
        null = float(is_positive)
    null = math.log(checks.positive("null", null)) if is_positive else checks.number("null", null)
    return Target(gradient, float((plan.theta @ gradient)[0, 0]) - null)


def ratio_of(error: float, alpha: float, side: str) -> float:
    """Upper over lower limit of a log-Wald interval; or the factor between a one-sided limit and the estimate."""
    side, alpha = checks.choice("side", side, SIDES), checks.probability("alpha", alpha)
    if side != "both" and alpha >= 0.5:
        raise InputError(f"alpha is {alpha:g}; for a one-sided limit give less than 0.5, such as 0.05.")
    return math.exp(min(-(2 * ndtri(alpha / 2) if side == "both" else ndtri(alpha)) * error, 709.0))


def power_of(distance: float, alpha: float, side: str) -> float:
    """The chance that a Wald interval leaves out a null value that is `distance` standard errors below the truth."""
    side, alpha = checks.choice("side", side, SIDES), checks.probability("alpha", alpha)
    edge = ndtri(alpha / 2 if side == "both" else alpha)
    return float((side != "upper") * ndtr(edge + distance) + (side != "lower") * ndtr(edge - distance))


def variance_for_ratio(ratio: Any, alpha: float, side: str) -> float:
    """The greatest variance of a logarithm that gives this ratio of limits."""
    if checks.number("ratio", ratio) <= 1:
        what = "the upper limit over the lower one" if side == "both" else "the factor between estimate and limit"
        raise InputError(f"ratio is {ratio:g}; it is {what}, so give a number above 1.")
    return (math.log(ratio) / math.log(ratio_of(1.0, alpha, side))) ** 2


def variance_for_power(target: Target, power: Any, alpha: float, side: str) -> float:
    """The greatest variance that gives this power."""
    from scipy.optimize import brentq

    power, sign = checks.probability("power", power), math.copysign(1.0, target.effect)
    if power <= power_of(0.0, alpha, side) + 1e-12:
        raise InputError(
            f"power is {power:g}, which a test at alpha={alpha:g} has with no data; give more, such as 0.9."
        )
    if abs(target.effect) < 1e-12 or power_of(50 * sign, alpha, side) < power:
        raise InputError(
            "No number of units gives this power: the planning value equals the null value, or lies on the other "
            "side of it. Check params, null and side."
        )
    return (target.effect / brentq(lambda distance: power_of(sign * distance, alpha, side) - power, 0, 50)) ** 2


def smallest_size(plan: PlannedTest, target: Target, allowed: float) -> int:
    """The least n at which the plan, scaled, has a variance of `allowed` or less."""
    known: dict[int, tuple[float, float]] = {}

    def excess(n: int) -> float:
        if n not in known:
            try:
                scaled = plan.scaled(n)
                counts = (scaled.expectation.failures.sum(), *(units for units in scaled.units if units))
                known[n] = target.variance(scaled) / allowed, min(counts)
            except InputError:  # too few units for the scheme
                known[n] = math.inf, 1.0
        return known[n][0]

    plan.need_start("sample_size")
    target.error(plan)
    n = plan.n
    for _ in range(3):  # the variance goes nearly as 1 / n
        n = min(max(math.ceil(n * excess(n)), 1), MOST_UNITS) if excess(n) < math.inf else n
    never = f"Even {MOST_UNITS:,} units would not be enough; ask for less, or optimise the plan first."
    high = first_enough(lambda size: excess(size) <= 1, n, NotEstimableError(never))
    # Whole failures and groups make the variance a sawtooth in n, so look below for as far as a tooth can reach.
    for size in range(high - 1, max(high - 200, 0), -1) if plan.expectation.exact else ():
        high = size if excess(size) <= 1 else high
        if excess(size) > 1 + 1.5 / max(known[size][1], 0.5) or _is_smooth(plan):
            break
    return high


def _is_smooth(plan: PlannedTest) -> bool:
    return len(plan.units) == 1 and not isinstance(plan.censoring, tuple) and plan.censoring.is_separable()


def first_enough(
    is_enough: Callable[[int], bool], guess: int, never: Exception, stride: int = 1, resolution: float = 0.0
) -> int:
    """An n near `guess` that is enough, while n - 1 or one within the share `resolution` below it is not."""
    low = high = guess
    while not is_enough(high):
        if high == MOST_UNITS:
            raise never
        low, high, stride = high, min(high + stride, MOST_UNITS), 2 * stride
    while low and is_enough(low):
        low, high, stride = max(low - stride, 0), low, 2 * stride
    while high - low > max(1, resolution * high):
        middle = (low + high) // 2
        low, high = (low, middle) if is_enough(middle) else (middle, high)
    return high


def _parameter(plan: PlannedTest, name: Any) -> tuple[Array, bool]:
    coordinates = plan.structure.coordinates
    index = coordinates.shown[coordinates.names.index(checks.choice("estimated parameter", name, coordinates.names))]
    return coordinates.to_user[:, [index]], bool(coordinates.positive[index])


def _is_share(plan: PlannedTest, name: str) -> bool:
    return any(own.name == name and isinstance(own, Share) for own in plan.structure.coordinates.estimated)


def beside_study(expected: pd.DataFrame, study: Any) -> pd.DataFrame:
    """The expected precision beside that of a study, whose rows are in the same order."""
    rows = []
    for (_, promised), name in zip(expected.iterrows(), study.table.index, strict=True):
        details = study.details(name)
        fits, is_log = details[details["status"] == "converged"], not pd.isna(promised["ratio"])
        with np.errstate(all="ignore"):
            # On the scale of the interval, where the estimates are nearest to normal.
            spread = np.log(fits["estimate"]).std() * promised["value"] if is_log else fits["estimate"].std()
            ratio = (fits["upper"] / fits["lower"]).median() if is_log else np.nan
        rows.append(
            {
                "value": promised["value"],
                "expected_se": promised["se"],
                "simulated_se": spread,
                "expected_ratio": promised["ratio"] if is_log else np.nan,
                "simulated_ratio": ratio,
                "coverage": study.table.loc[name, "coverage"],
                "converged_share": len(fits) / len(details),
            }
        )
    return pd.DataFrame(rows, index=study.table.index)
