"""Steps and groups that may see no failure. Estimates may then not exist, which no large-sample criterion shows."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from palt.engine.experiment import Experiment
from palt.engine.histories.steps import Steps
from palt.errors import warn
from palt.parameters import Array
from palt.planning.planned_test import PlannedTest
from palt.planning.running.running_test import RunningTest
from palt.planning.scenarios import Scenario

_LIKELY = 0.05  # a chance of no failure, or a rise in it, that is worth a warning: one test in twenty
_SIMULATED_UNITS = 200_000
_FEWEST_TESTS = 100
_REMEDY = "optimise with constraints=palt.Constraints(min_failures=5)"


def chance_of_no_failure(plan: PlannedTest) -> Array:
    """For each step or group: exact where units are censored independently, and otherwise by seeded simulation."""
    if not isinstance(plan, RunningTest):
        return _chance_of_none(plan, plan.experiment, plan.expectation.failures)
    seen, rest = plan.underway.failures_so_far(), plan.underway.rest
    return (seen == 0) * (1.0 if rest is None else _chance_of_none(plan, rest, plan.expectation.failures - seen))


def _chance_of_none(plan: PlannedTest, experiment: Experiment, failures: Array) -> Array:
    is_stepped = plan.design.parts == "step"
    if experiment.change_after is None and all(own.is_separable() for own in experiment.governing):
        units = np.maximum(experiment.units, 1)
        return np.maximum(1 - failures / units, 0.0) ** units
    # Inspected counts are close to Poisson, and no count strays further from its mean than a few times √n.
    if experiment.inspected or failures.min() > 3 * math.sqrt(plan.n):
        return np.exp(-failures)
    size = int(np.clip(_SIMULATED_UNITS // plan.n, 1, 4000))
    rng, empty = np.random.default_rng(0), []
    for _ in range(math.ceil(_FEWEST_TESTS / size)):
        structure, sample = experiment.simulate(plan.theta, size, rng)
        part = sample.owners
        if isinstance(structure.history, Steps) and is_stepped:
            part = structure.history.step_of(sample.time)
        failed = np.broadcast_to(sample.failed, (size, sample.time.shape[1])) > 0
        empty.append([1 - (failed & (part == index)).any(axis=1).mean() for index in range(len(failures))])
    return np.mean(empty, axis=0)


def empty_part_notes(plan: PlannedTest, empty: Array) -> list[str]:
    """A warning for each step or group still ahead whose chance of being `empty` is not small."""
    notes, failures = [], plan.expectation.failures
    for index in range(plan.changes_made, len(empty)):
        if empty[index] >= _LIKELY and (failures[index] or plan.record.status != "degenerate"):
            verdict = "is likely to see no failure" if empty[index] >= 0.5 else "may well see no failure"
            notes.append(
                f"Warning: {_name(plan, index)} {verdict}: the chance is {100 * empty[index]:.0f}%, with "
                f"{failures[index]:.2g} expected. The estimates may then not exist. Give it more time or units, or "
                f"{_REMEDY}."
            )
    return notes


def warn_if_emptier(plan: PlannedTest, best: PlannedTest, scenarios: Sequence[Scenario] | None) -> None:
    """Warn where the `best` way on is likelier than the running `plan` to leave a step or a group without failures."""
    values, weights = zip(*scenarios or [(plan.params, 1.0)], strict=True)
    before, after = (
        np.average([chance_of_no_failure(way.replace(params=own)) for own in values], axis=0, weights=weights)
        for way in (plan, best)
    )
    for index in np.flatnonzero(after - before >= _LIKELY).tolist():
        warn(
            f"{_name(plan, index)} is likelier to see no failure if the test goes on this way: the chance is "
            f"{after[index]:.0%}, against {before[index]:.0%} as planned. The estimates may then not exist, which the "
            f"criterion does not count. Go on as planned, or {_REMEDY} or more."
        )


def _name(plan: PlannedTest, index: int) -> str:
    label = plan.design.labels()[index]
    return f"{plan.design.parts.capitalize()} {label if isinstance(label, str) else index + 1!r}"
