"""Lifetime distributions: the abstraction and its built-in members."""

from palt.distributions.base import LifetimeDistribution, Limit
from palt.distributions.burr12 import Burr12
from palt.distributions.derivatives import Derivatives
from palt.distributions.exponential import Exponential
from palt.distributions.gamma import Gamma
from palt.distributions.loglogistic import LogLogistic
from palt.distributions.lognormal import Lognormal
from palt.distributions.lomax import Lomax
from palt.distributions.rayleigh import Rayleigh
from palt.distributions.weibull import Weibull

__all__ = [
    "BUILT_IN",
    "Burr12",
    "Derivatives",
    "Exponential",
    "Gamma",
    "LifetimeDistribution",
    "Limit",
    "LogLogistic",
    "Lognormal",
    "Lomax",
    "Rayleigh",
    "Weibull",
]

BUILT_IN = (Exponential, Rayleigh, Weibull, Lomax, Burr12, Lognormal, LogLogistic, Gamma)
