"""What a plan must satisfy."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from palt import checks
from palt.errors import InputError
from palt.labels import by_label
from palt.parameters import Array
from palt.phrases import with_unit
from palt.planning.planned_test import PlannedTest


class InfeasiblePlanError(InputError):
    """No plan meets the constraints. The message says which cannot be met, and how near a plan can come."""


class Priced(Protocol):
    """What a cost depends on."""

    n: int

    def expected_duration(self) -> float: ...


@dataclass(frozen=True, repr=False, kw_only=True)
class Constraints:
    """Limits on the plans among which `Plan.optimize` chooses.

    Parameters
    ----------
    min_failures
        The least expected number of failures in every step or group, or a list with one number for each.
    min_share
        The least share of the units in every group, or a list with one for each.
    max_duration
        The greatest expected length of the test.
    budget
        The greatest expected cost: ``cost_per_unit × n + cost_per_hour × expected duration``.
    cost_per_unit, cost_per_hour
        The prices. An hour is one unit of the plan's time, and is paid once however many units are running.

    Examples
    --------
    >>> import palt
    >>> plan = palt.LifeTest.plan(params={"scale": 900, "shape": 2}, n=40, censoring=palt.TypeI(500))
    >>> round(Constraints(budget=9000, cost_per_unit=100, cost_per_hour=4).cost(plan))
    6000
    """

    min_failures: float | Sequence[float] | None = None
    min_share: float | Sequence[float] | None = None
    max_duration: float | None = None
    budget: float | None = None
    cost_per_unit: float = 0.0
    cost_per_hour: float = 0.0

    def __post_init__(self) -> None:
        for name in ("min_failures", "min_share", "cost_per_unit", "cost_per_hour"):
            if (value := getattr(self, name)) is None and name.startswith("min"):
                continue
            if isinstance(by_label(name, value), Mapping):
                raise InputError(f"{name} has labels; give one number, or a list in the order of the steps or groups.")
            is_list = name.startswith("min") and checks.is_sequence(value)
            numbers = checks.numbers(name, value) if is_list else (checks.number(name, value),)
            if min(numbers, default=0) < 0:
                raise InputError(f"{name} is {value!r}; give 0 or more.")
            if name == "min_share" and max(numbers, default=0) > 1:
                raise InputError(f"min_share is {value!r}; give a share from 0 to 1, such as 0.1 for 10%.")
            object.__setattr__(self, name, numbers if is_list else numbers[0])
        for name in ("max_duration", "budget"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, checks.positive(name, getattr(self, name)))
        if self.budget is not None and not (self.cost_per_unit or self.cost_per_hour):
            raise InputError("A budget needs prices; give cost_per_unit, cost_per_hour or both.")

    def cost(self, plan: Priced) -> float:
        """What a test is expected to cost at these prices.

        Parameters
        ----------
        plan
            A `Plan`.

        Returns
        -------
        float
            The cost of its units and of its expected duration.
        """
        return self.cost_per_unit * plan.n + (self.cost_per_hour and self.cost_per_hour * plan.expected_duration())

    def __repr__(self) -> str:
        given = (f"{name}={value!r}" for name, value in vars(self).items() if value)
        return f"Constraints({', '.join(given)})"


def read_constraints(value: Any) -> Constraints:
    """Constraints from the object itself, a mapping of its fields, or None."""
    if isinstance(value, Constraints):
        return value
    if value is not None and not isinstance(value, Mapping):
        raise InputError(f"constraints is {value!r}; give palt.Constraints(...), as in Constraints(min_failures=5).")
    names = [field.name for field in dataclasses.fields(Constraints)]
    return Constraints(**{checks.choice("constraint", name, names): limit for name, limit in (value or {}).items()})


def in_words(constraints: Constraints, parts: str, time_unit: str | None) -> str:
    """The limits as a phrase, for a plan whose `parts` are steps or groups. Empty if there are only prices."""

    def by_part(value: Any, factor: float, unit: str, what: str) -> str:
        figures = ", ".join(f"{factor * number:g}{unit}" for number in np.ravel(value))
        return f"at least {figures} {what} in " + (f"the {parts}s in turn" if np.ndim(value) else f"each {parts}")

    limits = [
        constraints.min_failures and by_part(constraints.min_failures, 1, "", "expected failures"),
        constraints.min_share and by_part(constraints.min_share, 100, "%", "of the units"),
        constraints.max_duration
        and f"an expected duration of at most {with_unit(f'{constraints.max_duration:.10g}', time_unit)}",
        constraints.budget and f"an expected cost of at most {constraints.budget:.10g}",
    ]
    return " and ".join(limit for limit in limits if limit)


def breaches(constraints: Constraints, plan: PlannedTest) -> list[str]:
    """In words, what a plan reaches of each limit on failures, duration or cost that it misses."""
    limits = Limits(constraints, plan)
    slack = limits.slack_of(plan)
    missed = dict.fromkeys(name for name, room in zip(limits.names, slack, strict=True) if room < -1e-6)
    return [limits.shortfall(name, slack) for name in missed]


def each(name: str, value: Any, plan: PlannedTest) -> Array:
    """A constraint's limit for each of a plan's steps or groups."""
    count = len(plan.design.labels())
    if isinstance(value, tuple) and len(value) != count:
        raise InputError(
            f"{name} has {len(value)} value(s) for {count} {plan.design.parts}s; give one number, or one for each."
        )
    return np.zeros(count) + (value or 0.0)


class Limits:
    """The constraints on what a plan is expected to give, as a row of limits. Shares are bounds of the search."""

    def __init__(self, constraints: Constraints, plan: PlannedTest) -> None:
        self.constraints, self._design = constraints, plan.design
        least = each("min_failures", constraints.min_failures, plan)
        least[: plan.changes_made] = 0  # a step that is over has had its failures
        (self.parts,) = np.nonzero(least)
        self.names = ["min_failures"] * len(self.parts)
        self.names += [name for name in ("max_duration", "budget") if getattr(constraints, name) is not None]
        self._limits = np.append(least[self.parts], [getattr(constraints, n) for n in self.names[len(self.parts) :]])
        self.signs = np.where(np.arange(len(self.names)) < len(self.parts), 1.0, -1.0)
        self.needs_duration = "max_duration" in self.names or ("budget" in self.names and constraints.cost_per_hour > 0)

    def slack(self, failures: Array, duration: Array, n: Array) -> Array:
        """(C, limits): the logarithm of the factor by which each is met; negative where it is not."""
        if not self.names:
            return np.zeros((len(n), 0))
        prices = self.constraints
        cost = prices.cost_per_unit * n + (prices.cost_per_hour and prices.cost_per_hour * duration)
        reached = {"max_duration": duration, "budget": cost}
        columns = np.column_stack([failures[:, self.parts], *(reached[name] for name in self.names[len(self.parts) :])])
        return np.nan_to_num(self.signs * np.log(np.clip(columns / self._limits, 1e-40, 1e40)), nan=-100.0)

    def slack_of(self, plan: PlannedTest) -> Array:
        """(limits,): the `slack` of one plan, at its own planning values."""
        duration = plan.expected_duration() if self.needs_duration else 0.0
        return self.slack(plan.expectation.failures[None], np.array([duration]), np.array([plan.n]))[0]

    def shortfall(self, name: str, slack: Array) -> str:
        """In words, what a plan with this `slack` reaches of one constraint."""
        index = min((i for i, own in enumerate(self.names) if own == name), key=slack.__getitem__)
        reached = self._limits[index] * np.exp(self.signs[index] * slack[index])
        if name == "min_failures":
            part = f"{self._design.parts} {self.parts[index] + 1}"
            return f"expects {reached if slack[index] > -90 else 0:.4g} failures in {part}"
        figure = f"{reached:.6g}" if slack[index] > -90 else "an infinite amount"
        return f"has an expected {'duration' if name == 'max_duration' else 'cost'} of {figure}"
