"""A test that has been run, and the model by which it is analysed."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from palt import checks
from palt.designs.base import Design, PlannedTimes
from palt.designs.portable import from_portable, portable
from palt.designs.richer import form_keywords
from palt.distributions import LifetimeDistribution
from palt.distributions.base import has_density_at_zero
from palt.distributions.competing import Competing
from palt.engine.assembly import assemble
from palt.engine.experiment import Censoring, Experiment
from palt.engine.form import HIDDEN, PLAIN, Form, families_of
from palt.engine.histories.base import History
from palt.engine.histories.steps import NEVER, Steps
from palt.engine.histories.varying import Varying
from palt.engine.sample import AT_ONCE, Sample
from palt.engine.structure import Structure
from palt.errors import InputError
from palt.fitting.data.modes import Masks, allowed_modes
from palt.fitting.data.rows import Observations, check_size
from palt.parameters import Array
from palt.stress.joined import ByMode

_PLAIN_FIELDS = ("censoring", "distribution", "fixed", "acts_on", "time_name", "index", "dropped")


@dataclass(eq=False)
class ObservedTest:
    """What a model holds. It is never changed; `dataclasses.replace` makes another.

    Attributes
    ----------
    censoring
        The protocol, if it was stated.
    index
        The labels of the rows, if the user's had any and no row has been added.
    dropped
        The labels of rows that were left out for missing values.
    form, masks
        What failure modes share and which shapes vary; and the modes that each masked label may stand for.
    history
        The design's, with the times at which a failure-step test changed.
    """

    model_class: type
    design: Design
    rows: Observations
    censoring: Censoring | None
    distribution: LifetimeDistribution
    fixed: Mapping[str, float]
    acts_on: str
    time_name: str
    index: pd.Index | None
    dropped: tuple[Any, ...] = ()
    form: Form = PLAIN
    masks: Masks = field(default_factory=dict)
    history: History = field(init=False)
    structure: Structure = field(init=False)
    sample: Sample = field(init=False)

    def __post_init__(self) -> None:
        design = self.design
        self.history, self.sample = _history(design, self.rows), self.rows.sample()
        terms, steps = self.history.levels.shape
        acts_on = checks.choice("acts_on", self.acts_on, ("time", "hazard"))
        check_size(len(self.rows.time), terms, steps if isinstance(self.history, Steps) else 1, acts_on)
        self.structure = assemble(
            self.distribution,
            design.relation,
            self.history,
            use=design.use,
            acts_on=self.acts_on,
            fixed=self.fixed,
            form=self.form,
        )
        self.fixed = {name: value for name, value in self.structure.coordinates.fixed.items() if name not in HIDDEN}
        if self.rows.mode is not None:
            self.sample = self.sample._replace(modes=allowed_modes(self.rows.mode, self.modes, self.masks))
        if self.sample.time.min() == AT_ONCE:
            self._check_failures_at_zero()

    def _check_failures_at_zero(self) -> None:
        at_zero, history = self.sample.time[0] == AT_ONCE, self.history
        at_rest = isinstance(history, Varying) and history.rows(self.sample.time, self.rows.group).at_zero.any()
        if at_rest or not all(
            has_density_at_zero(own.distribution, own.coordinates.fixed) for own, _ in self.structure.parts
        ):
            place = int(np.argmax(at_zero))
            raise InputError(
                f"time is 0 in row {place if self.index is None else self.index[place]}, a failure, and "
                f"{'a stress of 0' if at_rest else f'the {self.distribution.name} distribution'} gives no finite, "
                "positive density there. If the unit failed before it was first checked, give its interval with upper."
            )

    @property
    def modes(self) -> list[str]:
        """The failure modes; none if they are not told apart."""
        return [mode for mode in families_of(self.distribution) if mode]

    def richer_keywords(self) -> dict[str, Any]:
        """`masked`, `shared` and `shape_varies`, where they are set."""
        return form_keywords(self.form) | (
            {"masked": {k: list(v) for k, v in self.masks.items()}} if self.masks else {}
        )

    def of_modes(self, modes: Sequence[str]) -> ObservedTest:
        """The test of some modes, with the other failures as withdrawals. One mode is a plain model.

        It has their part of the likelihood only if that factors. A masked failure that may be theirs is.
        """
        assert self.rows.mode is not None
        members = {label: tuple(m for m in own if m in modes) for label, own in self.masks.items()}
        masks, families = {label: own for label, own in members.items() if len(own) > 1}, families_of(self.distribution)
        labels = {label: own[0] for label, own in members.items() if len(own) == 1} | {m: m for m in (*modes, *masks)}
        mode = np.array([labels.get(label, "") for label in self.rows.mode.tolist()])
        kept, design = mode != "", self.design
        rows = self.rows._replace(
            event=kept, lower=np.where(kept, self.rows.lower, self.rows.time), mode=mode if len(modes) > 1 else None
        )
        own = {name: part for name, (part, _) in zip(self.modes, self.structure.parts, strict=True) if name in modes}
        if isinstance(relations := design.keywords.get("stress_model"), ByMode):
            chosen = ByMode({mode: relations[mode] for mode in modes}) if len(modes) > 1 else relations[modes[0]]
            design = type(design).of_test(design.keywords | {"stress_model": chosen}, rows.time, rows.groups())
        if design.change_after is not None:  # it was the failures of all modes that were counted
            tau = self.history.changes(0)
            times = PlannedTimes(tau.tolist()) if not design.relation.is_partial else float(tau[0])
            design = type(design).of_test(
                design.keywords | {"tau": times, "change_after": None}, rows.time, rows.groups()
            )
        if len(modes) == 1:
            family, form, fixed = families[modes[0]], own[modes[0]].form, own[modes[0]].coordinates.fixed
        else:
            family, form = Competing({mode: families[mode] for mode in modes}), self.form
            fixed = {form.name(n, m): v for m, part in own.items() for n, v in part.coordinates.fixed.items()}
        fixed = {name: value for name, value in fixed.items() if name not in HIDDEN}
        return replace(
            self, design=design, rows=rows, censoring=None, distribution=family, fixed=fixed, form=form, masks=masks
        )

    @property
    def nobs(self) -> int:
        """The number of units."""
        return int(self.rows.count.sum())

    @property
    def failures(self) -> int:
        """The number of them that failed."""
        return int(self.sample.failed.sum())

    @property
    def units(self) -> tuple[int, ...]:
        """The units in each group."""
        return tuple(np.bincount(self.rows.groups(), self.rows.count, self.history.groups).astype(int).tolist())

    @property
    def units_on_test(self) -> tuple[int, ...]:
        """`units`, without those that left at time 0."""
        return tuple(np.bincount(self.rows.groups(), self.rows.on_test, self.history.groups).astype(int).tolist())

    def parts(self) -> Array:
        """The step or group in which each row ends."""
        return self.history.part_of(self.rows.time, self.rows.groups())

    def counts(self) -> pd.DataFrame:
        """The units that entered each step or group, and how many of them failed and were withdrawn there."""
        rows, index, part = self.rows, self.design.index(), self.parts()
        failures, ended = (np.bincount(part, w, len(index)).astype(int) for w in (rows.event * rows.count, rows.count))
        units = np.cumsum(ended[::-1])[::-1] if self.design.parts == "step" else ended
        return pd.DataFrame({"units": units, "failures": failures, "censored": ended - failures}, index=index)

    def experiment(self, censoring: Censoring) -> Experiment:
        """The test as it could be run again under `censoring`."""
        return Experiment(self.structure, self.units_on_test, censoring, self.design.change_after)

    def with_stress_model(self, stress_model: Any) -> ObservedTest:
        """The same data under another life-stress relation."""
        keywords = self.design.keywords | {"stress_model": stress_model}
        return replace(self, design=type(self.design).of_test(keywords, self.rows.time, self.rows.groups()))

    def has_data_of(self, other: ObservedTest) -> bool:
        """Whether two tests have the same times, events and modes, in whatever order and however they are counted."""
        is_alike = set(self.modes) == set(other.modes) and self.masks == other.masks
        return is_alike and np.allclose(_totals(self), _totals(other), rtol=1e-10, atol=0)

    def state(self) -> dict[str, Any]:
        """The settings and the data, for a pickle."""
        plain = {name: getattr(self, name) for name in _PLAIN_FIELDS}
        return (
            plain
            | {"design": portable(self.design.keywords), "rows": self.rows._asdict()}
            | {"form": self.form._asdict(), "masks": self.masks}
        )

    @classmethod
    def from_state(cls, model_class: type, design_type: type[Design], state: Mapping[str, Any]) -> ObservedTest:
        """The test that gave `state`."""
        rows = Observations(**state["rows"])
        design = design_type.of_test(from_portable(state["design"]), rows.time, rows.groups())
        richer: dict[str, Any] = {"form": Form(**state.get("form", {})), "masks": state.get("masks", {})}
        return cls(model_class, design, rows, **{name: state[name] for name in _PLAIN_FIELDS}, **richer)


def _totals(test: ObservedTest) -> list[float]:
    """Sums over all units, over the failures and over those with each label, which other data would change."""
    rows = test.rows
    kinds = [True, rows.event, *(rows.mode == label for label in sorted([*test.modes, *test.masks]))]
    sums = [(rows.count * kind) @ values for kind in kinds for values in (rows.time**0, rows.time, rows.lower)]
    return [*sums, 0.0 if rows.entry is None else float(rows.count @ rows.entry)]


def _history(design: Design, rows: Observations) -> History:
    """The design's history; where the stress changed at given numbers of failures, with the times that those came."""
    if design.change_after is None:
        return design.history
    if rows.entry is not None:
        raise InputError("With entry, failures before a unit was watched are unknown; give the change times as tau.")
    if (rows.lower < rows.time).any():
        raise InputError("change_after needs exact failure times; with inspection data, give the change times as tau.")
    order = np.argsort(rows.time)
    so_far = np.cumsum((rows.event * rows.count)[order])
    times = np.append(rows.time[order], NEVER)
    return Steps(design.history.levels, times[np.searchsorted(so_far, design.change_after)][None])
