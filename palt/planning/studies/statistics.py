"""Summaries of one quantity's replications, each with its Monte Carlo standard error."""

from __future__ import annotations

import math

import numpy as np

from palt.parameters import Array

_SWAMPED = 0.2  # an MSE whose Monte Carlo error is this share of it is not known to one digit
_HEAVY = 0.7  # with a tail index above this a mean settles so slowly that its standard error means nothing

Row = dict[str, float]


def moments(values: Array, se: Array, true: float) -> Row:
    """The location, spread and error of the estimates `values`, whose standard errors are `se`."""
    count = len(values)
    with np.errstate(all="ignore"):
        row = {"true": true} | mean("mean", values) | median("median", values)
        size = abs(true) or np.nan
        row |= _pair("bias", row["mean"] - true, row["mean_mcse"])
        row |= _pair("relative_bias", row["bias"] / size, row["mean_mcse"] / size)
        row |= mean("variance", (values - row["mean"]) ** 2 * (count / (count - 1) if count > 1 else np.nan))
        squares = (values - true) ** 2
        row |= mean("mse", squares)
        row["mse_unstable"] = bool(
            not math.isnan(row["mse"])
            and (not row["mse_mcse"] <= _SWAMPED * row["mse"] or tail_index(squares) > _HEAVY)
        )
        root = np.sqrt(row["mse"])
        row |= _pair("relative_error", root / size, row["mse_mcse"] / (2 * root * size))
        return row | mean("mean_estimated_variance", se**2)


def interval(lower: Array, upper: Array, converged: Array, true: float) -> Row:
    """The limits, length and coverage of the converged replications' intervals. A missing interval is a miss."""
    with np.errstate(all="ignore"):
        covers = (lower <= true) & (true <= upper)
        found = converged & ~np.isnan(lower) & ~np.isnan(upper)
        lengths = upper[found] - lower[found]
        row = mean("lower", lower[found]) | mean("upper", upper[found]) | mean("length", lengths)
        row |= median("median_length", lengths)
    known = not math.isnan(true)
    row |= share("coverage", covers[converged] if known else covers[:0])
    row |= share("overall_coverage", covers if known else covers[:0])
    return row | {"missing": int(converged.sum() - found.sum()), "unbounded": int(np.isinf(lengths).sum())}


def mean(name: str, values: Array) -> Row:
    """The mean of `values`, as `name`."""
    count = len(values)
    return _pair(name, values.mean() if count else np.nan, values.std(ddof=1) / count**0.5 if count > 1 else np.nan)


def median(name: str, values: Array) -> Row:
    """The median, with an error read off the order statistics that bound it, which needs no density."""
    count = len(values)
    if not count:
        return _pair(name, np.nan, np.nan)
    reach = min(math.ceil(count**0.5), count // 2)  # two standard deviations of the median's rank
    places = [max((count - 1) // 2 - reach, 0), (count - 1) // 2, count // 2, min(count // 2 + reach, count - 1)]
    low, left, right, high = np.partition(values, places)[places]
    error = (high - low) / (places[3] - places[0]) * count**0.5 / 2 if count > 1 else np.nan
    return _pair(name, left / 2 + right / 2, error)


def share(name: str, happened: Array) -> Row:
    """The share of `happened` that is true."""
    count = len(happened)
    rate = happened.mean() if count else np.nan
    return _pair(name, rate, np.sqrt(rate * (1 - rate) / count) if count > 1 else np.nan)


def tail_index(values: Array) -> float:
    """Hill's estimate of 1 / (the order at which moments stop existing); 0 where there are too few values to tell.

    A run that happens to miss the far tail reports a small MSE with a small error. The tail's shape gives it away.
    """
    tail = math.isqrt(len(values))
    if tail < 20:
        return 0.0
    largest = np.partition(values, -tail - 1)[-tail - 1 :]
    return float(np.log(largest[1:] / largest[0]).mean())


def _pair(name: str, value: float, error: float) -> Row:
    return {name: float(value), f"{name}_mcse": float(error)}
