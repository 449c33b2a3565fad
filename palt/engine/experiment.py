"""A test that can be run: a model, the units in each group, and the censoring."""

from __future__ import annotations

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from palt.censoring import CensoringScheme, Draw
from palt.censoring.stopping import StoppingRule
from palt.distributions.defective import may_never_fail
from palt.engine.causes import Causes
from palt.engine.histories.steps import NEVER, Steps
from palt.engine.sample import Sample, side_by_side
from palt.engine.structure import Structure
from palt.errors import InputError
from palt.parameters import Array

Censoring = CensoringScheme | tuple[CensoringScheme, ...]
"""One scheme over all groups, or one for each."""

_LONGEST = 1e250  # leaves room to multiply a time by an acceleration


def schemes_by_group(censoring: Censoring, groups: int) -> Sequence[CensoringScheme] | None:
    """Each group's own scheme; None if one rule watches the failures of several groups pooled."""
    if isinstance(censoring, tuple):
        if len(censoring) != groups:
            raise InputError(f"censoring lists {len(censoring)} schemes for {groups} group(s); give one for each.")
        return censoring
    if groups == 1 or censoring.is_separable():
        return (censoring,) * groups
    if not isinstance(censoring, StoppingRule):
        raise InputError(
            f"censoring={censoring!r} does not say from which of the {groups} groups units are withdrawn; "
            "give a list with one scheme for each group."
        )
    return None


@dataclass(frozen=True, eq=False)
class Experiment:
    """A structure with the `units` in each of its groups, and their `censoring`.

    With `change_after`, the history's steps change at those numbers of failures, and its own change times are
    ignored. With `clips`, a life beyond the range of a float is moved to its end instead of being refused: a rerun at
    the edge of a confidence region can have such lives, and the user did not choose its parameters.

    With `cohorts`, units come under observation late. Each entry of `units` is then a cohort, with its group in the
    history and its age at entry.
    """

    structure: Structure
    units: tuple[int, ...]
    censoring: Censoring
    change_after: tuple[int, ...] | None = None
    clips: bool = False
    cohorts: tuple[tuple[int, float], ...] | None = None

    def __post_init__(self) -> None:
        schemes = self.schemes
        if schemes is None:
            self.pooled.check_units(sum(self.units))
        else:
            for scheme, units in zip(schemes, self.units, strict=True):
                scheme.check_units(units)
        if self.change_after is not None and self.inspected:
            raise InputError("Under inspection nobody sees when the k-th failure comes; give tau, not change_after.")

    @property
    def schemes(self) -> Sequence[CensoringScheme] | None:
        """Each group's own scheme, or None if they are pooled."""
        return schemes_by_group(self.censoring, len(self.units))

    @property
    def pooled(self) -> StoppingRule:
        """The rule over all groups, where `schemes` is None."""
        assert isinstance(self.censoring, StoppingRule)
        return self.censoring

    @property
    def governing(self) -> Sequence[CensoringScheme]:
        """The scheme that each group runs under, whether its own or the pooled one."""
        return self.schemes or (self.pooled,) * len(self.units)

    @property
    def inspected(self) -> bool:
        """Whether any failures are found only at inspections."""
        return any(scheme.inspected for scheme in self.schemes or ())

    def marks(self, theta: Array) -> list[Array]:
        """For each group, (B, M): its scheme's clock times, on the scale of its cumulative hazard."""
        times = [np.array([scheme.clock_times()], dtype=float) for scheme in self.governing]
        return by_group(self.structure.cumulative_hazard, theta, times)

    def simulate(self, theta: Array, size: int, rng: np.random.Generator) -> tuple[Structure, Sample]:
        """`size` tests at one θ (1, P) or one each, and the structure with which to fit them."""
        if self.change_after is not None:
            return self._simulate_changes(theta, size, rng)
        sample = self._simulate_lives(theta, size, rng)
        if self.clips:
            if may_never_fail(self.structure.distribution):
                sample = sample._replace(failed=sample.failed * np.isfinite(sample.time))
            sample = sample._replace(time=np.clip(sample.time, 1 / _LONGEST, _LONGEST))
        elif not (np.isfinite(sample.time).all() and (sample.time > 0).all()):
            raise InputError(
                "At these parameters some simulated lives are 0 or infinite, because a shape is extreme, some units "
                "never fail or a profile ends at rest; change that, or stop the test at a set time."
            )
        return self.structure, self.with_modes(theta, sample, rng)

    def with_modes(self, theta: Array, sample: Sample, rng: np.random.Generator) -> Sample:
        """A simulated sample with a mode for each failure, if there are modes."""
        return _with_modes(self.structure, theta, sample, rng) if isinstance(self.structure, Causes) else sample

    def _simulate_lives(self, theta: Array, size: int, rng: np.random.Generator) -> Sample:
        schemes = self.schemes
        if self.cohorts is not None and schemes is not None:
            cohorts = zip(self.cohorts, schemes, self.units, strict=True)
            return side_by_side([self._simulate_cohort(*cohort, theta, size, rng) for cohort in cohorts])
        return self._simulate_pooled(theta, size, rng) if schemes is None else self._simulate(schemes, theta, size, rng)

    def _simulate(
        self, schemes: Sequence[CensoringScheme], theta: Array, size: int, rng: np.random.Generator
    ) -> Sample:
        marks, none = self.marks(theta), np.zeros((size, 0))
        draws = {g: schemes[g].simulate(units, marks[g], size, rng) for g, units in enumerate(self.units) if units}
        hazards = [draws[g].hazard if g in draws and not s.inspected else none for g, s in enumerate(schemes)]
        times = by_group(self.structure.time, theta, hazards)
        parts = [_on_the_clock(schemes[g], g, marks[g], draw, times[g]) for g, draw in draws.items()]
        return parts[0]._replace(group=None) if len(self.units) == 1 else side_by_side(parts)

    def _simulate_cohort(
        self,
        cohort: tuple[int, float],
        scheme: CensoringScheme,
        n: int,
        theta: Array,
        size: int,
        rng: np.random.Generator,
    ) -> Sample:
        (group, age), structure = cohort, self.structure
        times = np.array([[age, *scheme.clock_times()]])
        so_far, marks = np.split(structure.cumulative_hazard(theta, times, np.full(times.size, group)), [1], axis=1)
        draw = scheme.simulate(n, marks - so_far, size, rng)
        time = draw.hazard
        if not scheme.inspected:
            time = np.maximum(structure.time(theta, draw.hazard + so_far, np.full(draw.hazard.shape[1], group)), age)
        sample = _on_the_clock(scheme, group, marks - so_far, draw, time)
        lower = None if sample.lower is None else np.maximum(sample.lower, age)
        return sample._replace(lower=lower, entry=np.full((1, sample.time.shape[1]), age))

    def _simulate_pooled(self, theta: Array, size: int, rng: np.random.Generator) -> Sample:
        group = np.repeat(np.arange(len(self.units)), self.units)
        lives = self.structure.time(theta, rng.standard_exponential((size, len(group))), group)
        stop = self.pooled.stop(np.sort(lives, axis=1), np.array([self.pooled.clock_times()]))
        return Sample(np.minimum(lives, stop), 1.0 * (lives <= stop), np.ones((1, len(group))), group)

    def batches(self, theta: Array, rows: int) -> list[int]:
        """The sizes of batches of simulated tests that together have about so many `rows`, and fit in cache."""
        width = self.simulate(theta, 2, np.random.default_rng(0))[1].time.shape[1]
        own = self.schemes is not None and all(scheme.is_exact(2) for scheme in self.schemes)
        # A scheme that can only simulate may draw every life, however few it reports.
        width = width if own else sum(self.units)
        size = max(1, 50_000 // width)
        return [size] * max(rows // (size * width), -(-8 // size))

    def changing_at(self, tau: Array) -> Experiment:
        """The same test with its steps changing at the times `tau` (B, k-1), which may be `NEVER`."""
        history = Steps(self.structure.history.levels, tau)
        return replace(self, structure=replace(self.structure, history=history), change_after=None)

    def _simulate_changes(self, theta: Array, size: int, rng: np.random.Generator) -> tuple[Structure, Sample]:
        """Tests whose stress changes at numbers of failures.

        A scheme decides from the past alone. So a rerun on the same random numbers, with one more change in
        place, repeats the earlier run up to that change.
        """
        assert self.change_after is not None
        tau = np.full((size, len(self.change_after)), NEVER)
        for step, count in enumerate(self.change_after):
            trial = self.changing_at(tau.copy())._simulate_lives(theta, size, copy.deepcopy(rng))
            tau[:, step] = _failure_time(trial, count)
        structure, sample = self.changing_at(tau).simulate(theta, size, rng)
        time = sample.time
        for count, change in zip(self.change_after, tau.T, strict=True):
            again = _failure_time(sample, count)
            if not np.allclose(again, change, rtol=1e-6, atol=0):
                raise InputError(
                    f"change_after needs a scheme whose simulation does not depend on later clock times, and that of "
                    f"{self.censoring!r} does; give tau, or have the scheme draw its lives before it reads its marks."
                )
            # Rounding must not move the failure that ends a step into the next.
            time = np.where(time == again[:, None], change[:, None], time)
        return structure, sample._replace(time=time)


def by_group(convert: Callable[[Array, Array, Array], Array], theta: Array, values: list[Array]) -> list[Array]:
    """`Structure.time` or `Structure.cumulative_hazard` of each group's `values` (B, M), in a single call."""
    widths = [own.shape[1] for own in values]
    if not sum(widths):
        return values
    if len(values) == 1:
        return [convert(theta, values[0], np.zeros(widths[0], dtype=int))]
    rows = max(map(len, values))
    joined = np.concatenate([np.broadcast_to(own, (rows, own.shape[1])) for own in values], axis=1)
    return np.split(convert(theta, joined, np.repeat(np.arange(len(values)), widths)), np.cumsum(widths[:-1]), axis=1)


def _on_the_clock(scheme: CensoringScheme, group: int, marks: Array, draw: Draw, time: Array) -> Sample:
    """A draw, whose hazards are reached at `time`, with its marks put back at their exact clock times."""
    width = draw.hazard.shape[1]
    groups, clock = np.full(width, group), np.array(scheme.clock_times())
    failed, withdrawn = (np.atleast_2d(1.0 * np.asarray(a)) + np.zeros(width) for a in draw[1:])
    if scheme.inspected:
        in_order = width == len(clock) and (draw.hazard == marks).all()  # tells equal marks apart
        look = np.arange(width)[None] if in_order else (draw.hazard[:, :, None] > marks[:, None]).sum(axis=2)
        return Sample(clock[look], failed, failed + withdrawn, groups, np.append(0.0, clock)[look])
    if len(marks) == 1 and len(clock):
        last = np.searchsorted(marks[0], draw.hazard, side="right") - 1
        time = np.where(draw.hazard == marks[0, last], clock[last], time)
    else:
        for mark, exact in zip(marks.T, clock, strict=True):
            time = np.where(draw.hazard == mark[:, None], exact, time)
    return Sample(time, failed, failed + withdrawn, groups)


def _with_modes(structure: Causes, theta: Array, sample: Sample, rng: np.random.Generator) -> Sample:
    """A mode for each failure. Under inspection each row becomes one for each mode, the first with the withdrawals."""
    theta, count = np.broadcast_to(theta, (sample.size, theta.shape[1])), len(structure.modes)
    lower = sample.time if sample.lower is None else sample.lower
    shares = np.nan_to_num(structure.shares_within(theta, lower, sample.time, sample.group), nan=0.0) + 1e-300
    chances = (shares / shares.sum(axis=1, keepdims=True)).swapaxes(1, 2)
    if sample.lower is None:
        return sample._replace(modes=rng.multinomial(1, chances).swapaxes(1, 2) > 0)
    failed, width = rng.multinomial(sample.failed.astype(int), chances).swapaxes(1, 2).astype(float), lower.shape[1]
    total = failed.copy()
    total[:, 0] += sample.total - sample.failed
    modes = np.repeat(np.eye(count, dtype=bool), width, axis=1)[None]
    rows = sample.rows(np.tile(np.arange(width), count))
    return rows._replace(failed=failed.reshape(len(failed), -1), total=total.reshape(len(total), -1), modes=modes)


def _failure_time(sample: Sample, count: int) -> Array:
    """When each test has its `count`-th failure."""
    time, failed = np.broadcast_arrays(sample.time, sample.failed)
    if sample.failed.max() > 1:
        order = np.argsort(time, axis=1)
        reached = np.cumsum(np.take_along_axis(failed, order, 1), axis=1) >= count
        return np.where(reached, np.take_along_axis(time, order, 1), NEVER).min(axis=1)
    if count > time.shape[1]:
        return np.full(len(time), NEVER)
    return np.minimum(np.partition(np.where(failed > 0, time, NEVER), count - 1, axis=1)[:, count - 1], NEVER)
