"""θ as named blocks, each of which gives one predictor per row, and the chain rule from predictors back to θ."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from enum import Enum
from typing import NamedTuple, Protocol

import numpy as np
from scipy import special

from palt.engine.linalg import gram, weighted
from palt.parameters import Array, Duration, Parameter, Share

_IDENTITY = np.ones((1, 1))


class Role(Enum):
    """What a block does to the distribution. The solver knows blocks by this alone."""

    LIFE = "life"  # scales time. Its predictor is the log exposure z, the only one that is not linear
    SHAPE = "shape"  # is one of the family's shapes


class Block(NamedTuple):
    """Neighbouring entries of θ that act together. The first is the intercept.

    Attributes
    ----------
    place
        Its entries.
    whitening
        (k, k): its entries times this are its `parameters`, the positive ones as logarithms.
    is_log
        Whether the predictor is the logarithm of what the block stands for.
    design
        (k, p), for a shape that depends on constant stress: its own terms, from the whitened terms of a history.
    relative_to
        (p,), for a shape that users see in units of time: the whitened terms of the condition at which they do.
    """

    name: str
    role: Role
    parameters: tuple[Parameter, ...]
    place: slice
    whitening: Array = _IDENTITY
    is_log: bool = True
    design: Array | None = None
    relative_to: Array | None = None

    def shape(self, theta: Array, terms: Array | None) -> Array:
        """The shape on its natural scale: (B, 1), or with a design, (B, N) at rows with `terms` (p, N).

        Without `terms` it is that at the centre of the stresses.
        """
        if self.design is None or terms is None:
            predictor = theta[:, self.place.start, None]
        else:
            predictor = theta[:, self.place] @ (self.design @ terms)
        if isinstance(self.parameters[0], Share):
            return special.expit(predictor)
        return np.exp(predictor) if self.is_log else predictor

    def entry(self, shape: Array | float) -> Array | float:
        """The first entry of θ for a shape that is the same in every row."""
        return (
            special.logit(shape) if isinstance(self.parameters[0], Share) else np.log(shape) if self.is_log else shape
        )

    def predictor(self, terms: Array | None) -> Predictor:
        """How the shape depends on θ at those rows."""
        return Predictor(self.place, None if self.design is None else (self.design @ terms)[None])


def life_block(coefficients: Sequence[Parameter], whitening: Array) -> Block:
    """The coefficients of ln scale, at the start of θ."""
    return Block("life", Role.LIFE, tuple(coefficients), slice(0, len(coefficients)), whitening)


def with_shapes(life: Block, shapes: Sequence[Parameter], reference: Array | None = None) -> list[Block]:
    """`life`, then a block for each of `shapes` that is the same in every row.

    A duration is shown at the condition with the whitened terms `reference`.
    """
    blocks = [life]
    for place, shape in enumerate(shapes, life.place.stop):
        block = Block(shape.name, Role.SHAPE, (shape,), slice(place, place + 1), is_log=shape.positive)
        blocks.append(block._replace(relative_to=reference) if isinstance(shape, Duration) else block)
    return blocks


class Predictor(NamedTuple):
    """How one number per row depends on θ.

    Attributes
    ----------
    place
        The entries of θ that it depends on.
    gradient
        (B, k, N); None if it is that one entry itself, in every row.
    square
        None if it is linear. Otherwise it is the logarithm of an integral, so that its Hessian is a mean square less
        gradient × gradientᵀ, and this maps weights (B, N) to the weighted sum of the mean squares.
    """

    place: slice
    gradient: Array | None = None
    square: Callable[[Array], Array] | None = None


class Partials(Protocol):
    """The derivatives of a sum over rows in its predictors: the first ones, then the upper triangle of the second."""

    def by_row(self, index: int) -> Array:
        """One of them, (B, N)."""

    def total(self, index: int) -> Array | float:
        """Its sum (B,), which is cheaper, and all that constant predictors need."""


def contract(predictors: Sequence[Predictor], partials: Partials, shape: tuple[int, int]) -> tuple[Array, Array]:
    """The gradient, of `shape` (B, P), and the Hessian in θ."""
    gradient, hessian = np.zeros(shape, order="F"), np.zeros((*shape, shape[1]), order="F")
    index = len(predictors)
    for first, (place, own, square) in enumerate(predictors):
        if own is None:
            gradient[:, place.start] = partials.total(first)
        else:
            slope = partials.by_row(first)
            gradient[:, place] = weighted(own, slope)
        for second, (other_place, other, _) in enumerate(predictors[first:], first):
            if own is None and other is None:
                at, to = place.start, other_place.start
                hessian[:, at, to] = hessian[:, to, at] = partials.total(index)
            elif own is None or other is None:
                varying, at, to = (other, other_place, place.start) if own is None else (own, place, other_place.start)
                assert varying is not None
                hessian[:, at, to] = hessian[:, to, at] = weighted(varying, partials.by_row(index))
            elif second > first:
                mixed = gram(own, partials.by_row(index), other)
                hessian[:, place, other_place], hessian[:, other_place, place] = mixed, mixed.swapaxes(1, 2)
            elif square is None:
                hessian[:, place, place] = gram(own, partials.by_row(index))
            else:
                hessian[:, place, place] = gram(own, partials.by_row(index) - slope) + square(slope)
            index += 1
    return gradient, hessian


def row_gradients(predictors: Sequence[Predictor], slopes: Sequence[Array], shape: tuple[int, int, int]) -> Array:
    """Each row's gradient in θ, of `shape` (B, P, N), from its `slopes` in the predictors."""
    gradients = np.zeros(shape)
    for (place, own, _), slope in zip(predictors, slopes, strict=True):
        gradients[:, place.start] = slope
        if own is not None:
            gradients[:, place] = gradients[:, place.start, None] * own
    return gradients
