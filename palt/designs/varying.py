"""The design of a test in which each group of units follows its own stress profile."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from palt.designs.base import Design, read_shares
from palt.designs.stress_profiles import course_of, pieces_of, read_profiles
from palt.engine.assembly import assemble
from palt.engine.experiment import Censoring
from palt.engine.form import HIDDEN
from palt.engine.histories.varying import Varying
from palt.engine.structure import Structure
from palt.parameters import Array
from palt.stress.pieces import Pieces
from palt.stress.profiles import UNNAMED
from palt.stress.relation import OutsideDomain

_TYPICAL = np.array([0.1, 0.7, 2.3])  # cumulative hazards


class VaryingDesign(Design):
    """A share of the units on each of several profiles.

    Attributes
    ----------
    profiles
        The profiles by label, also if only one was given.
    """

    history: Varying

    def __init__(
        self,
        *,
        profiles: Any,
        allocation: Any = None,
        stress_model: Any = "log_linear",
        use: Any = None,
        interactions: Any = None,
    ) -> None:
        self.profiles, self._labelled = read_profiles(profiles)
        members = list(self.profiles.values())
        names = next((profile.names for profile in members if profile.names != (UNNAMED,)), (UNNAMED,))
        levels = _levels([pieces_of(profile, names, "profiles") for profile in members])
        try:
            self._set_relation(dict(zip(names, levels, strict=True)), stress_model, use, interactions, "profiles")
        except OutsideDomain as error:
            # A power law is not defined at stress 0, though a profile may start or rest there.
            kept = levels[:, ~error.outside] if error.argument == "profiles" else levels
            if kept.shape[1] in (0, levels.shape[1]) or (levels[:, error.outside] != 0).all(axis=0).any():
                raise
            at_zero = (levels == 0) & (levels > 0).any(axis=1, keepdims=True)
            levels = np.unique(np.where(at_zero, levels.max(axis=1, keepdims=True), levels), axis=1)
            self._set_relation(dict(zip(names, levels, strict=True)), stress_model, use, interactions, "profiles")
        self.history = Varying(course_of(members, self.relation, "profiles"), self._terms)
        self.keywords |= {
            "profiles": dict(self.profiles) if self._labelled else members[0],
            "allocation": read_shares(allocation, self.labels()),
        }

    def centre_on(self, time: Array, group: Array) -> None:
        """Centre the terms on the stresses met by units that left at `time`: a ramp may go far beyond them."""
        course = self.history.course
        some = slice(None, None, len(time) // 500 + 1)
        times = np.outer([0.4, 0.7, 1.0], time[some])
        rows = Varying(course, self._terms).rows(times, group[some])
        met = rows.terms.swapaxes(0, 1)[:, ~rows.at_zero]
        level = ~course.ramps & ~course.rests
        longest = np.zeros(self.history.groups)
        np.maximum.at(longest, group, time)
        steps = course.low[:, level & (course.start < longest[course.owner])]
        if course.ramps.any() and met.size:
            self.history = Varying(course, np.hstack([met, course.terms(steps)]) if steps.size else met)
            # An endless ramp has no last level: what was tested is what the longest life reached.
            ends = self.history.rows(longest[None], np.arange(len(longest))).place
            reached = course.stresses(ends.piece, ends.since)[:, 0, (longest > 0) & ~course.rests[ends.piece[0]]]
            corners = course.low[:, course.start < longest[course.owner]]
            tested = np.hstack([corners, reached])
            tested = np.unique(tested[:, ~(course.vanishes[:, None] & (tested == 0)).any(axis=0)], axis=1)
            if tested.size:
                self.stresses = dict(zip(self.relation.names, tested, strict=True))

    def centred(self, structure: Structure, values: Array, censoring: Censoring) -> Structure:
        """`structure` with its terms centred on the stresses that units will meet, at the planning `values`."""
        if not self.history.course.ramps.any():
            return structure
        group = np.repeat(np.arange(self.history.groups), len(_TYPICAL))
        theta = structure.coordinates.theta(values[None])
        time = structure.time(theta, np.tile(_TYPICAL, self.history.groups)[None], group)[0]
        schemes = censoring if isinstance(censoring, tuple) else (censoring,)
        time = np.minimum(time, max(scheme.latest_end() for scheme in schemes))
        if (ordinary := (time > 0) & (time < 1e100)).any():
            self.centre_on(time[ordinary], group[ordinary])
        fixed = {name: value for name, value in structure.coordinates.fixed.items() if name not in HIDDEN}
        return assemble(
            structure.distribution,
            self.relation,
            self.history,
            use=self.use,
            acts_on=structure.acts_on,
            fixed=fixed,
            form=structure.form,
        )

    def labels(self) -> list[Any]:
        return list(self.profiles)

    def shares(self) -> Sequence[float] | None:
        return self.keywords["allocation"]

    def model_keywords(self, censoring: Censoring | None, units: Sequence[int]) -> dict[str, Any]:
        shared = {name: value for name, value in self.keywords.items() if name != "allocation"}
        return {**shared, "profile": "profile" if self._labelled else None, "censoring": censoring}

    def columns(self, group: Array) -> dict[str, Array]:
        if not self._labelled:
            return {}
        labels = np.fromiter(self.profiles, dtype=object)
        kinds = set(map(type, labels))
        return {"profile": (np.array(self.labels()) if kinds in ({int}, {float}) else labels)[group]}


def _levels(profiles: Sequence[Pieces]) -> Array:
    """The distinct stresses (a row each) at the ends of the pieces, and half way up ramps that start from 0."""
    first, last, slope = (np.concatenate([pieces[field] for pieces in profiles], axis=1) for field in (2, 3, 4))
    from_zero = (((first == 0) | (last == 0)) & (slope != 0)).any(axis=0)
    levels = np.hstack([first, last[:, slope.any(axis=0)], (first + last)[:, from_zero] / 2])
    return np.unique(levels)[None] if len(levels) == 1 else np.unique(levels, axis=1)
