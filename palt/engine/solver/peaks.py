"""How well marked a peak is, and so whether a higher one is to be feared."""

from __future__ import annotations

import numpy as np

from palt.engine.likelihood import Likelihood
from palt.engine.linalg import congruent, invert
from palt.engine.solver.newton import Ascent
from palt.engine.structure import Structure
from palt.parameters import Array

# A peak with a larger standard error than these, in a coefficient or a shape of θ, starts a search for a higher one.
# tests/benchmarks/sweep.py checks the choice.
_DOUBTFUL_COEFFICIENT, _DOUBTFUL_SHAPE = 0.8, 0.5
SHALLOW = 20.0  # and with one above this, it must show that the likelihood falls on both sides


def has_one_peak(structure: Structure) -> bool:
    """Whether the log-likelihood is concave in some coordinates, so that any peak is the only one."""
    constant = not structure.history.varies and all(block.design is None for block in structure.coordinates.shapes)
    return structure.distribution.log_concave and constant and structure.acts_on == "time"


def is_sharp(likelihood: Likelihood, covariance: Array) -> Array:
    """Which peaks, with `covariance` (B, P, P), are so well marked that no other is to be feared."""
    structure, is_shape = likelihood.structure, likelihood.structure.coordinates.is_shape
    most = SHALLOW if has_one_peak(structure) else np.where(is_shape, _DOUBTFUL_SHAPE, _DOUBTFUL_COEFFICIENT)
    sharp: Array = np.all(covariance.diagonal(0, 1, 2) < most * most, axis=1)
    return sharp & (not (has_several_peaks(structure) or hides_changes(likelihood)))


def hides_changes(likelihood: Likelihood) -> bool:
    """Whether stress changes under inspection. Ageing and stress can then each explain the counts, at a sharp peak."""
    return likelihood.structure.history.varies and likelihood.sample.lower is not None


def has_several_peaks(structure: Structure) -> bool:
    """Whether some family in it is known for them."""
    return any(own.distribution.several_peaks for own, _ in structure.parts)


def covariance_at(ascent: Ascent, basis: Array) -> Array:
    """(B, P, P): the inverse of the curvature along `basis`; NaN unless that is positive."""
    if len(basis) == basis.shape[1]:
        return invert(-ascent.hessian)
    return congruent(basis.T, invert(congruent(basis, -ascent.hessian)))
