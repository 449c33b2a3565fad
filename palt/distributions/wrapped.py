"""What the families share that are built around others, as ``"defective:weibull"`` is."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from palt.distributions.base import LifetimeDistribution, Limit
from palt.distributions.derivatives import Derivatives, composed
from palt.distributions.guesses import Guess, Lives
from palt.errors import InputError
from palt.parameters import Array, Parameter

_CERTAIN = 1e100  # a cumulative hazard beyond which nothing survives, and derivatives may overflow


class Wrapped(LifetimeDistribution):
    """A family made from `parts`. Its shapes are theirs, and then its `own`.

    Attributes
    ----------
    is_unbounded
        Whether its likelihood has no upper bound, so that only a regular local maximum means anything.
    """

    prefix: ClassVar[str]
    own: ClassVar[tuple[Parameter, ...]]
    size: ClassVar[int] = 1
    is_unbounded: bool = False

    def __init__(self, *parts: LifetimeDistribution) -> None:
        self.parts, self.name = parts, ":".join([self.prefix, *(part.name for part in parts)])
        self.shapes = tuple(parameter.name for parameter in self.parameters)
        self.real_shapes = tuple(name for name, is_positive in self.parameters if not is_positive)
        self.is_unbounded = self.is_unbounded or any(map(is_unbounded, parts))
        if twice := [name for name in self.shapes if self.shapes.count(name) > 1]:
            raise InputError(f"{self.name!r} would have two parameters called {twice[0]!r}; wrap another family.")

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return (*self.parts[0].parameters, *self.own)

    @abstractmethod
    def guesses_around(self, lives: Lives, fixed: Mapping[str, float]) -> Iterator[Guess]:
        """Starting values, which need more of the data than `starts` is told."""

    def starts(self, spread: Array) -> Sequence[tuple[Any, ...]]:
        inner = [shape for part in self.parts for shape in part.starts(spread)[0]]
        return [(*inner, *[0.5] * len(self.own))]

    def spread(self, *shapes: Any, **named: Any) -> Any:
        return self.parts[0].spread(*shapes[: len(self.parts[0].shapes)])

    def _into_part(self, runs: Mapping[str, int]) -> list[Limit]:
        """The limit at which only the family that it wraps is left."""
        (part,) = self.parts
        return [Limit(part.name, runs, part, {name: name for name in part.shapes}, lambda *shapes: 0 * shapes[-1])]

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self.parts

    def __repr__(self) -> str:
        return repr(self.name)


def is_unbounded(family: LifetimeDistribution) -> bool:
    """Whether a family is known to give any data an unbounded likelihood."""
    return isinstance(family, Wrapped) and family.is_unbounded


def kernel_of(part: LifetimeDistribution, z: Derivatives, shapes: Sequence[Derivatives]) -> list[Derivatives]:
    """A part's H and ln(dH/dz) in the wrapper's variables. The values of `shapes` are on their natural scale."""
    found: Sequence[Derivatives] = part.derivatives(z.value, *(shape.value for shape in shapes))
    if np.any(ended := ~(found[0].value < _CERTAIN)):
        found = tuple(flattened(own, ended, value) for own, value in zip(found, (_CERTAIN, 0.0), strict=True))
    return [composed(own, z, *shapes) for own in found]


def flattened(function: Derivatives, where: Array, value: float) -> Derivatives:
    """A function that has a constant `value` in some places."""
    first, second = (tuple(np.where(where, 0.0, entry) for entry in entries) for entries in function[1:])
    return Derivatives(np.where(where, value, function.value), first, second)
