"""Optimality criteria: the abstraction and its built-in members."""

from palt.criteria.base import OptimalityCriterion, Precision
from palt.criteria.determinant import Determinant
from palt.criteria.parameter import ParameterVariance
from palt.criteria.quantile import QuantileVariance
from palt.criteria.reliability import ReliabilityVariance
from palt.criteria.total_variance import TotalVariance
from palt.criteria.trace import InformationTrace

__all__ = [
    "BUILT_IN",
    "OptimalityCriterion",
    "ParameterVariance",
    "Precision",
    "QuantileVariance",
    "ReliabilityVariance",
]

BUILT_IN = (Determinant, TotalVariance, InformationTrace, QuantileVariance, ParameterVariance, ReliabilityVariance)
