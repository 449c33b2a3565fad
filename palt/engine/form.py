"""Which parameters a model has: its failure modes, what they share, and the shapes that change with stress."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from palt.distributions import LifetimeDistribution
from palt.distributions.competing import Competing
from palt.engine.blocks import Block, life_block, with_shapes
from palt.errors import InputError
from palt.parameters import Array, Parameter
from palt.stress.joined import SCALE, SHAPE, member_of
from palt.stress.relation import Relation

_ONE, _ZERO = "(offset)", "(absent)"
HIDDEN = {_ONE: 1.0, _ZERO: 0.0}
"""The coefficients that users never see: of an offset, and of a term that belongs to another mode's relation."""

_EACH_GROUP = np.array([[1.0, 1.0], [0.0, -1.0]])  # from a PALT's two coefficients to its two groups


class Form(NamedTuple):
    """The parameters that all modes have in common, and the shapes that follow the stress."""

    shared: tuple[str, ...] = ()
    varying: tuple[str, ...] = ()

    def name(self, parameter: str, mode: str) -> str:
        """What a mode's parameter is called among those of all modes."""
        is_common = not mode or parameter in self.shared or parameter in HIDDEN
        return parameter if is_common else f"{parameter}_{mode}"


PLAIN = Form()


def families_of(distribution: LifetimeDistribution) -> Mapping[str, LifetimeDistribution]:
    """The family of each mode. A model without modes has one, called ""."""
    return distribution.families if isinstance(distribution, Competing) else {"": distribution}


def parameters_of(distribution: LifetimeDistribution, relation: Relation, form: Form) -> list[Parameter]:
    """Every parameter that users see, once."""
    if not (form.varying or isinstance(distribution, Competing)):
        found = [*member_of(relation, SCALE)[0].coefficients, *distribution.parameters]
    else:
        size = len(relation.coefficients) + relation.has_offset
        blocks = blocks_of(distribution, relation, form, np.eye(size), np.ones(size))
        every = [parameter for block in blocks for parameter in block.parameters if parameter.name not in HIDDEN]
        found = [p for place, p in enumerate(every) if p.name not in form.shared or p not in every[:place]]
    names = [parameter.name for parameter in found]
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"Two parameters would be called {twice[0]!r}; rename that stress or mode.")
    return found


def free_terms(distribution: LifetimeDistribution, relation: Relation, form: Form, fixed: Mapping[str, float]) -> Array:
    """Which of the relation's terms have a free coefficient in the scale of some mode."""
    held, modes = {*fixed, *HIDDEN}, families_of(distribution)
    by_mode = ([form.name(p.name, m) for p in _coefficients(relation, m or SCALE)] for m in modes)
    return np.array([not held.issuperset(names) for names in zip(*by_mode, strict=True)])


def blocks_of(
    distribution: LifetimeDistribution, relation: Relation, form: Form, whitening: Array, reference: Array
) -> Iterator[Block]:
    """For each mode, its life and then its shapes. `reference` is as in `with_shapes`."""
    start = 0
    for mode, family in families_of(distribution).items():
        life = life_block(_coefficients(relation, mode or SCALE), whitening)
        for block in with_shapes(life, family.parameters, reference):
            if block.name in form.varying and block is not life:
                block = _varying(
                    block, relation, SHAPE if SHAPE in getattr(relation, "members", ()) else mode, whitening
                )
            if mode or form.varying:
                named = tuple(p._replace(name=form.name(p.name, mode)) for p in block.parameters)
                block = block._replace(parameters=named, place=slice(start, start + len(named)))
            start = block.place.stop
            yield block


def _coefficients(relation: Relation, key: str) -> list[Parameter]:
    """A coefficient for each of the relation's terms, for the member `key`."""
    (member, places), size = member_of(relation, key), len(relation.coefficients) + relation.has_offset
    own = dict(zip(places, (*member.coefficients, Parameter(_ONE, positive=False)), strict=False))
    return [own.get(place, Parameter(_ZERO, positive=False)) for place in range(size)]


def _varying(block: Block, relation: Relation, key: str, whitening: Array) -> Block:
    """A shape that is linear in the terms: with a value in each group of a PALT, and otherwise with coefficients."""
    (shape,), design = block.parameters, np.eye(len(whitening))
    if relation.is_partial:
        both = (shape, shape._replace(name=f"{shape.name}_accelerated"))
        return block._replace(parameters=both, whitening=whitening @ _EACH_GROUP, design=design)
    prefix = f"log_{shape.name}" if shape.positive else shape.name
    names = (_ZERO if p.name in HIDDEN else f"{prefix}:{p.name}" for p in _coefficients(relation, key))
    parameters = tuple(Parameter(name, positive=False) for name in names)
    return block._replace(parameters=parameters, whitening=whitening, design=design)
