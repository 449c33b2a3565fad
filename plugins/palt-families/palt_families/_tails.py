"""Passing between a probability and its complement without leaving log space."""

from __future__ import annotations

from typing import Any

import numpy as np
import numpy.typing as npt

Array = npt.NDArray[Any]

_NEGLIGIBLE = 40.0  # 1 + exp(-40) is 1


def complement(x: Array) -> Array:
    """-ln(1 - p), given x = -ln p. It is its own inverse."""
    with np.errstate(divide="ignore"):
        return -np.where(x < 0.7, np.log(-np.expm1(-x)), np.log1p(-np.exp(-x)))


def complement_of_log(log_x: Array) -> Array:
    """`complement`, given ln x, for an x that may underflow or overflow."""
    return np.where(log_x < -_NEGLIGIBLE, -log_x, complement(np.exp(np.minimum(log_x, 700.0))))


def log_complement(x: Array) -> Array:
    """The logarithm of `complement`, which itself underflows for large x."""
    return np.where(x > _NEGLIGIBLE, -x, np.log(complement(np.minimum(x, _NEGLIGIBLE))))


def log_expm1(x: Array) -> Array:
    """ln(e^x - 1), without overflow."""
    return x - complement(x)


def log_share(log_x: Array) -> Array:
    """ln(x / (e^x - 1)), given ln x. It tends to 0 with x."""
    log_x = np.clip(log_x, -_NEGLIGIBLE, 700.0)
    return log_x - log_expm1(np.exp(log_x))
