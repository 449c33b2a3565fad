"""Assurance as the test or the truth changes: the smallest test that has a wanted chance, and curves."""

from __future__ import annotations

import copy
import functools
import math
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from palt import checks
from palt.errors import InputError
from palt.inference.chi_square import only_scale_is_free
from palt.parameters import Array
from palt.phrases import b_life, with_unit
from palt.planning.assurance import (
    Requirement,
    assurance,
    longer_lives,
    most_replications,
    read_replications,
    truths,
    with_life,
)
from palt.planning.constraints import InfeasiblePlanError
from palt.planning.planned_test import MOST_UNITS, PlannedTest
from palt.planning.sample_size import first_enough, interval_target
from palt.planning.search.bounds import variable, with_clocks
from palt.planning.search.clock import stretched

_RESOLUTION = 0.005  # as a share of n: far less than the Monte Carlo error of an answer
_FIRST_STRIDE = 0.08  # as a share of n: about the error of a large-sample guess that one simulation has corrected
_FEW_FAILURES = 30  # with fewer, and only the scale free, assurance is a sawtooth in n
_TOOTH = 0.02  # as a share of n: the spacing at which smaller tests are then tried
_POINTS, _MOST_POINTS = 7, 100
_SURE = 2.5  # standard errors beyond the cut, at which a test nearly always passes


def smallest_assured(
    plan: PlannedTest, wanted: Requirement, chance: Any, over: Any, replications: Any, rng: np.random.Generator
) -> int:
    """An n at which the plan, scaled, has the `chance` while the next smaller does not. Every n gets the same seed."""
    plan.need_start("sample_size")
    chance, count = checks.probability("assurance", chance), read_replications(plan, replications)
    if chance <= wanted.alpha:
        raise InputError(f"assurance is {chance:g}, which is no more than alpha; give more, such as 0.8.")
    theta = truths(plan, over, count)
    margins = wanted.life(plan)(theta)[0][:, 0] - math.log(wanted.at_least)
    _check_reachable(plan, wanted, margins, chance)
    error = _standard_error(plan, wanted) * math.sqrt(plan.n)

    @functools.cache
    def at(n: int) -> float:
        try:
            scaled = plan.scaled(n)
        except InputError:  # too few units for the scheme
            return 0.0
        if count > most_replications(scaled):
            raise InfeasiblePlanError(
                f"This requirement takes about {n:,} units or more, too many to simulate {count:,} times. Ask for "
                "less, optimise the plan first, or give fewer replications."
            )
        return assurance(scaled, wanted, theta, count, copy.deepcopy(rng))

    def first_near(guess: int) -> int:
        never = _never(f"even {MOST_UNITS:,} units would not show it")
        return first_enough(lambda n: at(n) >= chance, guess, never, math.ceil(_FIRST_STRIDE * guess), _RESOLUTION)

    def in_large_samples(level: float) -> int:
        sizes = np.geomspace(1, MOST_UNITS, 600)
        chances = ndtr(np.sqrt(sizes)[:, None] * margins[:: len(margins) // 500 + 1] / error + ndtri(wanted.alpha))
        return round(sizes[np.argmax(np.append(chances.mean(axis=1)[:-1] >= level, True))])

    if (guess := in_large_samples(chance)) == MOST_UNITS:
        raise _never(f"the planning values exceed it by so little that even {MOST_UNITS:,} units would not show it")
    if 2 * wanted.alpha < at(guess) < 0.99:
        guess = round(guess * np.clip(guess / in_large_samples(at(guess)), 0.5, 2.0))
    n = first_near(min(max(guess, 1), MOST_UNITS))
    if only_scale_is_free(plan.structure) and plan.scaled(n).expectation.failures.sum() < _FEW_FAILURES:
        # Assurance jumps at each n that allows one more failure, and falls until the next.
        sizes = np.unique(np.round(n * (1 - _TOOTH) ** np.arange(1 / _TOOTH)).astype(int)).tolist()
        n = first_near(next(size for size in sizes if size and at(size) >= chance))
    return n


def _standard_error(plan: PlannedTest, wanted: Requirement) -> float:
    return interval_target(plan, wanted.quantile, None, wanted.stress).error(plan)


def _never(why: str) -> InfeasiblePlanError:
    return InfeasiblePlanError(f"No number of units can meet this requirement: {why}. Lower at_least, or assurance.")


def _check_reachable(plan: PlannedTest, wanted: Requirement, margins: Array, chance: float) -> None:
    """However large, a test can show only what is true."""
    life, required = b_life(wanted.quantile), with_unit(f"{wanted.at_least:.6g}", plan.unit)
    if len(margins) == 1 and not margins[0] > 0:
        planned = with_unit(f"{wanted.at_least * math.exp(margins[0]):.6g}", plan.unit)
        raise _never(f"by the planning values the {life} life is {planned}, which is not above {required}")
    if (true := (margins > 0).mean()) <= chance:
        raise _never(f"the chance that the {life} life is above {required} at all is only {true:.3g}")


def curves_of(plan: PlannedTest) -> list[str]:
    """What a plan's assurance can be drawn against, apart from its time before it has begun."""
    coordinates = plan.structure.coordinates
    has = {
        "n": not plan.now,
        "life": coordinates.free[longer_lives(plan) > 0].all(),
        "time": plan.now and "time" in variable(plan),
    }
    return [name for name, applies in has.items() if applies]


def assurance_curve(
    plan: PlannedTest,
    against: str,
    values: Any,
    wanted: Requirement,
    over: Any,
    replications: Any,
    rng: np.random.Generator,
) -> pd.DataFrame:
    """What `Plan.assurance_curve` returns."""
    against, count = checks.choice("against", against, ("n", "life", "time")), read_replications(plan, replications)
    if against == "n":
        plan.need_start("A curve against n")
    elif against == "time" and "time" not in variable(plan):
        raise InputError("This plan's scheme has no time ahead that could move; draw the curve against n or life.")
    elif against == "life" and (over is not None or against not in curves_of(plan)):
        raise InputError("A curve against life sets the true life itself; leave over out, and the scale out of fixed.")
    own, is_given = _own_value(plan, against, wanted), values is not None
    values = _usual_values(plan, against, wanted, own) if values is None else checks.numbers("values", values)
    if not 0 < len(values) <= _MOST_POINTS:
        raise InputError(f"values has {len(values):,} numbers; give 1 to {_MOST_POINTS}.")
    cases = {}
    for value in values:
        try:
            cases[value] = _case(plan, against, checks.positive("A value", value), wanted)
        except InputError:  # too few units for the scheme, say
            if is_given:
                raise
    for test, _ in cases.values():
        read_replications(test, count)
    theta = truths(plan, over, count)
    chances = [
        assurance(test, wanted, theta if at is None else at, count, copy.deepcopy(rng)) for test, at in cases.values()
    ]
    table = pd.DataFrame({against: np.array(list(cases), dtype=int if against == "n" else float), "assurance": chances})
    table.attrs |= {"own": own, "quantile": wanted.quantile, "at_least": wanted.at_least}
    return table


def _own_value(plan: PlannedTest, against: str, wanted: Requirement) -> float:
    if against == "life":
        return math.exp(wanted.life(plan)(plan.theta)[0][0, 0])
    schemes = plan.experiment.governing
    return plan.n if against == "n" else max(time for scheme in schemes for time in scheme.clock_times())


def _usual_values(plan: PlannedTest, against: str, wanted: Requirement, own: float) -> list[float]:
    if against == "life":
        reach = min((_SURE - ndtri(wanted.alpha)) * _standard_error(plan, wanted), math.log(1000))
        lives = np.geomspace(wanted.at_least, max(wanted.at_least * math.exp(reach), own), _POINTS)
        return [wanted.at_least, *sorted({float(f"{life:.3g}") for life in lives[1:]})]
    factors = np.geomspace(1 / 3, 3, _POINTS)
    if against == "n":
        return sorted({min(math.ceil(own * factor - 1e-9), MOST_UNITS) for factor in factors})
    left = own - plan.now or own / 3
    return sorted({own, *(time for factor in factors if (time := float(f"{plan.now + left * factor:.3g}")) > plan.now)})


def _case(plan: PlannedTest, against: str, value: float, wanted: Requirement) -> tuple[PlannedTest, Array | None]:
    """The test at one point of a curve, and its θ if that is what varies."""
    if against == "life":
        return plan, with_life(plan, wanted.life(plan), plan.theta, math.log(value))
    if against == "n":
        return plan.scaled(checks.whole("n", value)), None
    if value < plan.now:
        raise InputError(f"The time {value:.10g} lies in the past: the test has run until {plan.now:.10g}.")
    return plan.replace(n=plan.n, censoring=with_clocks(plan.censoring, stretched(plan, value))), None
