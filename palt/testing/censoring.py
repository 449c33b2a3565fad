"""The checks of a censoring scheme. Its own simulated tests are the truth to which all else is held."""

from __future__ import annotations

import functools
from typing import Any, NamedTuple

import numpy as np

import palt
from palt import checks
from palt.censoring import CensoringScheme
from palt.parameters import Array
from palt.registry.discovery import SCHEME
from palt.testing.runner import Suite, require, require_close, require_name, unchanged

_UNITS = 240_000  # simulated for each comparison
_ERRORS = 5.0  # standard errors that a simulated mean may be off: a false alarm about once in 10,000 schemes
_LAST_MARKS = (0.9, 0.25)  # so that both the clock and the failures get to end a hybrid test


class Tests(NamedTuple):
    """Simulated tests, (tests, moments), with clock time = `pace` × hazard."""

    pace: float
    marks: Array
    hazard: Array
    failed: Array
    withdrawn: Array


class Case:
    """A scheme, and a number of units that it accepts."""

    def __init__(self, scheme: CensoringScheme, n: Any) -> None:
        self.scheme, self.times = scheme, np.array(scheme.clock_times(), dtype=float)
        n = scheme.units() if n is None else n
        for self.n in (12, 20, 50, 100, 1000) if n is None else (checks.whole("n", n),):
            try:
                return scheme.check_units(self.n)
            except ValueError as error:
                refusal = error
        raise AssertionError(f"it refuses {self.n} units ({refusal}); pass n= with a number that it accepts.")

    def simulate(self, marks: Array, size: int, seed: int = 0) -> list[Array]:
        """The three arrays of a draw, at full size."""

        def simulate(marks: Array) -> Any:
            return self.scheme.simulate(self.n, marks, size, np.random.default_rng(seed))

        draw = unchanged(simulate, marks)
        require(isinstance(draw, palt.Draw), "simulate must return a palt.Draw.")
        require(np.shape(draw.hazard)[:-1] == (size,), f"The draw's hazard must have shape ({size}, moments).")
        return [1.0 * array for array in np.broadcast_arrays(*draw)]

    @functools.cached_property
    def tests(self) -> list[Tests]:
        """A large batch for each way of placing the clock times."""
        paces = [self.times[-1] / mark for mark in _LAST_MARKS] if len(self.times) else [1.0]
        size = max(_UNITS // self.n, 2000)
        return [Tests(p, self.times / p, *self.simulate(self.times[None] / p, size)) for p in paces]

    def probes(self, tests: Tests) -> Array:
        """Moments spread over the tests, and just after each mark. Between inspections nothing is seen."""
        after = tests.marks * (1 + 1e-9)
        if self.scheme.inspected:
            return np.append(1e-12, after)
        busy = tests.hazard[tests.failed + tests.withdrawn > 0]
        spread = np.quantile(busy, np.linspace(0.02, 0.98, 13)) * 0.999
        return np.unique(np.concatenate(([1e-12], spread, tests.marks * (1 - 1e-9), after)))


def declaration(case: Case) -> None:
    scheme, times = case.scheme, case.times
    require_name(scheme)
    require(np.isfinite(times) & (np.diff(times, prepend=0) > 0), f"clock_times is {times}; they must rise from 0.")
    require(scheme.latest_end() in (np.inf, *times[-1:]), "latest_end must be the last clock time, or infinity.")
    require(len(times) or not scheme.inspected, "An inspected scheme needs clock_times.")


def draw(case: Case) -> None:
    scheme = case.scheme
    own_marks = case.times / case.times.max(initial=1e-300) * np.linspace(0.1, 3.0, 200)[:, None]
    batches = [(tests.marks[None], *tests[2:]) for tests in case.tests]
    for marks, hazard, failed, withdrawn in (*batches, (own_marks, *case.simulate(own_marks, 200))):
        counts, busy = np.array([failed, withdrawn]), failed + withdrawn > 0
        require((counts >= 0) & (counts == np.round(counts)), "failed and withdrawn must be whole and not negative.")
        require_close(counts.sum(axis=(0, 2)), case.n, 0.1, "A test accounts for $found units, but had $wanted.")
        require(np.isfinite(hazard) & (hazard >= 0), "Every moment, even one that pads a row, must be finite and >= 0.")
        if np.isfinite(scheme.latest_end()):
            require(~busy | (hazard <= marks[:, -1:]), "A test runs past latest_end, as given by its row of marks.")
        if scheme.inspected:
            at_mark = (hazard[:, :, None] == marks[:, None]).any(axis=2)
            require(~busy | at_mark, "An inspected scheme must report everything exactly at a mark.")


def seeding(case: Case) -> None:
    marks = case.tests[0].marks[None]
    first, again = (np.array(case.simulate(marks, 50, seed=7)) for _ in range(2))
    require(np.array_equal(first, again), "The same seed gives different tests; draw from rng alone.")


def lives(case: Case) -> None:
    """If withdrawals depend on the past alone, failures less the time on test have mean 0 at every moment."""
    finding = (
        "By hazard $at, a test has on average $found failures, but its time on test implies $wanted. Lives must be "
        "standard exponential, and withdrawals must not depend on when a unit would have failed."
    )
    for _, marks, hazard, failed, withdrawn in case.tests:
        leaving = failed + withdrawn
        if case.scheme.inspected:
            moments, on_test = marks, np.array([(leaving * (hazard >= mark)).sum(axis=1) for mark in marks])
            due = np.cumsum(on_test * -np.expm1(-np.diff(marks, prepend=0.0))[:, None], axis=0)
        else:
            moments = np.quantile(hazard[leaving > 0], [0.1, 0.3, 0.6, 0.9, 1.0])
            due = np.array([(leaving * np.minimum(hazard, moment)).sum(axis=1) for moment in moments])
        seen = np.array([(failed * (hazard <= moment)).sum(axis=1) for moment in moments])
        require_close(seen.mean(axis=1), due.mean(axis=1), _allowance(seen - due), finding, moments)


def risk_set(case: Case) -> None:
    for tests in case.tests:
        moments = case.probes(tests)
        on_test = _on_test(tests, moments)
        finding = "at_risk is $found at hazard $at, but simulated tests have on average $wanted units on test."
        found = unchanged(_at(case, "at_risk"), moments, tests.marks)
        require_close(found, on_test.mean(axis=1), _allowance(on_test, case, case.n), finding, moments)


def running(case: Case) -> None:
    for tests in case.tests:
        moments = case.probes(tests)
        going = _on_test(tests, moments) > 0
        finding = "running is $found at hazard $at, but a share $wanted of simulated tests is still running."
        found = unchanged(_at(case, "running"), moments, tests.marks)
        require_close(found, going.mean(axis=1), _allowance(going, case), finding, moments)


def withdrawals(case: Case) -> None:
    if case.scheme.inspected:
        return
    for tests in case.tests:
        for hazard, failed, withdrawn in zip(*(array[:40] for array in tests[2:]), strict=True):
            time, left = hazard * tests.pace, withdrawn > 0
            for mark, clock_time in zip(tests.marks, case.times, strict=True):
                time[hazard == mark] = clock_time
            failures = np.sort(np.repeat(time, failed.astype(int)))
            try:
                case.scheme.check(failures, time[left], withdrawn[left].astype(int))
            except ValueError as error:
                raise AssertionError(f"withdrawals or check rejects a test that simulate made: {error}") from error


def scaling(case: Case) -> None:
    scheme, tests = case.scheme, case.tests[0]
    larger = scheme.scaled(case.n, 2 * case.n)
    require(isinstance(larger, CensoringScheme), "scaled must return a scheme.")
    if larger is not scheme:
        require(larger.units() in (None, 2 * case.n), f"scaled for {2 * case.n} units has {larger.units()}.")
    if scheme.is_separable():
        moments = case.probes(tests)
        one, two = (scheme.at_risk(moments, n, tests.marks) for n in (case.n, 2 * case.n))
        finding = "is_separable is True, but at hazard $at two groups pooled have $found at risk, and apart $wanted."
        require_close(two, 2 * one, 0.02 * case.n, finding, moments)


def planning(case: Case) -> None:
    tests = case.tests[0]
    plan = palt.LifeTest.plan(params={"scale": tests.pace}, distribution="exponential", n=case.n, censoring=case.scheme)
    failures = tests.failed.sum(axis=1)[None]
    finding = "A plan expects $found failures, but simulated tests have on average $wanted."
    allowance = _allowance(failures, case) + 0.005 * failures.mean()
    require_close(plan.expected_failures().sum(), failures.mean(), allowance, finding)
    require(np.isfinite(plan.information()), "A plan's information is not finite.")


def _at(case: Case, name: str) -> Any:
    method = getattr(case.scheme, name)
    return functools.wraps(method)(lambda hazard, marks: method(hazard, case.n, marks))


def _on_test(tests: Tests, moments: Array) -> Array:
    leaving = tests.failed + tests.withdrawn
    return np.array([(leaving * (tests.hazard >= moment)).sum(axis=1) for moment in moments])


def _allowance(values: Array, case: Case | None = None, jump: float = 1.0) -> Array:
    """How far the means of `values` (moments, tests) may be off, by chance or by a rare `jump` that none shows."""
    size = values.shape[1]
    # The scheme's side of a comparison may be simulated too, and with many units from few tests.
    other = 0.0 if case is None else 1 / np.clip(2_000_000 // case.n, 100, 50_000)
    return _ERRORS * values.std(axis=1) * np.sqrt(1 / size + other) + 10 * jump / size


SUITE: Suite = Suite(
    SCHEME,
    "n",
    Case,
    (declaration, draw, seeding, lives, risk_set, running, withdrawals, scaling, planning),
    {
        "time": 100.0,
        "times": (30.0, 60.0, 100.0),
        "failures": 6,
        "removals": (2, 0, 1, 0, 3),
        "probability": 0.2,
        "share": 0.5,
    },
)
