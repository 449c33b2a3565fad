"""A palt plugin to copy: one member of each of the four abstractions, and the hooks that offer them."""

from dataclasses import dataclass

import numpy as np

import palt


class ExponentialPower(palt.LifetimeDistribution):
    """S(u) = exp(1 - exp(u^shape)). A shape under 1 gives a bathtub hazard."""

    name = "exponential_power"
    shapes = ("shape",)

    def cumulative_hazard(self, u, shape):
        return np.expm1(u**shape)

    def log_hazard(self, u, shape):
        return np.log(shape) + (shape - 1) * np.log(u) + u**shape


class Reciprocal(palt.StressModel):
    """ln scale is a straight line in 1 / stress, as in the 1/E model of dielectric breakdown."""

    name = "reciprocal"
    domain = "a value above 0"

    def term(self, x):
        return 1 / np.where(x > 0, x, np.nan)


@dataclass(frozen=True)
class SuddenDeath(palt.CensoringScheme):
    """Units run in sets of `set_size`, and a whole set stops at its first failure."""

    name = "sudden_death"
    set_size: int = 4

    def __post_init__(self):
        if not isinstance(self.set_size, int | np.integer) or self.set_size < 1:
            raise palt.InputError(f"set_size is {self.set_size!r}; give a whole number of 1 or more.")

    def simulate(self, n, marks, size, rng):
        first = rng.standard_exponential((size, n // self.set_size)) / self.set_size
        return palt.Draw(hazard=first, failed=1, withdrawn=self.set_size - 1)

    def check_units(self, n):
        if n % self.set_size:
            raise palt.InputError(f"{n} units do not make whole sets of {self.set_size}; change one or the other.")

    # The rest is optional. These two make plans exact instead of simulated...
    def at_risk(self, hazard, n, marks):
        return n * np.exp(-self.set_size * hazard)

    def running(self, hazard, n, marks):
        return 1 - (-np.expm1(-self.set_size * hazard)) ** (n // self.set_size)

    # ...and this one lets users give the failures alone, and has their data checked.
    def withdrawals(self, failures, n):
        if len(failures) * self.set_size != n:
            raise self.contradiction(f"{n} units give {n // self.set_size} failures, but there are {len(failures)}")
        return failures, np.full(len(failures), self.set_size - 1)


class WorstRelativeVariance(palt.OptimalityCriterion):
    """The largest of the parameters' variances, each over the square of its planning value."""

    name = "worst_relative"

    def evaluate(self, precision):
        return np.max(np.diag(precision.covariance) / precision.values**2)


@palt.hookimpl
def palt_distributions():
    return [ExponentialPower]


@palt.hookimpl
def palt_stress_models():
    return [Reciprocal]


@palt.hookimpl
def palt_censoring_schemes():
    return [SuddenDeath]


@palt.hookimpl
def palt_optimality_criteria():
    return [WorstRelativeVariance]
