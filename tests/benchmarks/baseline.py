"""The usual way to study a step-stress PALT in Python, against which palt is timed. It uses no palt code.

A hand-written GenericLikelihoodModel for each replication: logarithms of the parameters, BFGS from the true values,
numerical derivatives, and standard errors.
"""

import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special
from statsmodels.base.model import GenericLikelihoodModel


class Family(NamedTuple):
    """ln f(t), ln S(t), and the t at which S has a given value, each as a function of the parameters too."""

    log_density: Callable
    log_survival: Callable
    life: Callable


BURR = Family(
    lambda t, c, k: np.log(c * k) + (c - 1) * np.log(t) - (k + 1) * np.log1p(t**c),
    lambda t, c, k: -k * np.log1p(t**c),
    lambda s, c, k: (s ** (-1 / k) - 1) ** (1 / c),
)
SCALED_BURR = Family(
    lambda t, scale, c, k: BURR.log_density(t / scale, c, k) - np.log(scale),
    lambda t, scale, c, k: BURR.log_survival(t / scale, c, k),
    lambda s, scale, c, k: scale * BURR.life(s, c, k),
)
LOMAX = Family(
    lambda t, scale, shape: np.log(shape / scale) - (shape + 1) * np.log1p(t / scale),
    lambda t, scale, shape: -shape * np.log1p(t / scale),
    lambda s, scale, shape: scale * (s ** (-1 / shape) - 1),
)
GAMMA = Family(
    lambda t, scale, shape: (shape - 1) * np.log(t / scale) - t / scale - np.log(scale) - special.gammaln(shape),
    lambda t, scale, shape: np.log(special.gammaincc(shape, t / scale)),
    lambda s, scale, shape: scale * special.gammainccinv(shape, s),
)
LOG_LOGISTIC = Family(
    lambda t, scale, shape: (
        np.log(shape / scale) + (shape - 1) * np.log(t / scale) - 2 * np.log1p((t / scale) ** shape)
    ),
    lambda t, scale, shape: -np.log1p((t / scale) ** shape),
    lambda s, scale, shape: scale * (1 / s - 1) ** (1 / shape),
)


class StepPALT(GenericLikelihoodModel):
    """The first failures of `n` units, in order; the rest are withdrawn at the last."""

    def __init__(self, failures, family, n, tau, size):
        self.family, self.survivors = family, n - len(failures)
        self.before, self.after = np.minimum(failures, tau), np.maximum(failures - tau, 0)
        self.accelerated = np.count_nonzero(self.after)
        super().__init__(failures, extra_params_names=[f"p{i}" for i in range(size)])

    def loglike(self, params):
        *own, acceleration = np.exp(params)
        age = self.before + acceleration * self.after
        failed = self.family.log_density(age, *own).sum() + self.accelerated * params[-1]
        return failed + self.survivors * self.family.log_survival(age[-1], *own)


def simulate(family, true, n, r, tau, rng):
    """The first `r` failures. `true` is the family's parameters, then the acceleration."""
    lives = np.sort(family.life(rng.random(n), *true[:-1]))[:r]
    return np.where(lives <= tau, lives, tau + (lives - tau) / true[-1])


def fit(family, true, n, tau, failures):
    """Estimates and standard errors on the natural scale."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        result = StepPALT(failures, family, n, tau, len(true)).fit(np.log(true), method="bfgs", disp=0)
        estimates = np.exp(result.params)
        return estimates, estimates * result.bse


def study(family, true, n, r, tau, replications, rng):
    """Estimates and standard errors, a row per replication."""
    fits = [fit(family, true, n, tau, simulate(family, true, n, r, tau, rng)) for _ in range(replications)]
    return tuple(map(np.array, zip(*fits, strict=True)))
