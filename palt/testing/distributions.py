"""The checks of a lifetime distribution. Its cumulative hazard is the truth to which all else is held."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

import palt
from palt.distributions import Derivatives, LifetimeDistribution
from palt.distributions.base import has_own_density
from palt.distributions.scipy_family import ScipyFamily
from palt.parameters import Array, check_values
from palt.registry.discovery import DISTRIBUTION, shape_faults
from palt.testing.runner import Suite, require, require_close, require_name, unchanged

# Never 1, at which a wrong power or a missing factor would not show.
_POSITIVE = ((1.7, 0.8, 1.3), (0.6, 2.2, 0.9), (2.9, 1.4, 2.1))
_REAL = ((0.6, -0.4), (-0.8, 0.9), (1.4, 0.2))
_HAZARDS = np.array([1e-6, 1e-4, 0.01, 0.1, 0.35, 0.9, 2.0, 5.0, 9.0, 15.0])
_BODY = slice(2, 8)


class Point(NamedTuple):
    """A set of shapes, and the ages `u` at which the cumulative hazard reaches `hazard`."""

    shapes: tuple[float, ...]
    u: Array
    hazard: Array
    text: str


class Case:
    """A distribution, and where to try it."""

    def __init__(self, family: LifetimeDistribution, shapes: Any) -> None:
        if faults := shape_faults(family):
            raise AssertionError(" ".join(faults))
        self.family, parameters = family, family.parameters
        if shapes is None:
            self.shapes = [
                tuple(positive[i % 3] if p.positive else real[i % 2] for i, p in enumerate(parameters))
                for positive, real in zip(_POSITIVE, _REAL, strict=True)
            ][: 3 if parameters else 1]
            return
        given = [check_values("shapes", s, parameters) for s in ([shapes] if isinstance(shapes, Mapping) else shapes)]
        require(given and all(len(s) == len(parameters) for s in given), f"give a value for each of {family.shapes}.")
        self.shapes = [tuple(values.values()) for values in given]

    @functools.cached_property
    def points(self) -> list[Point]:
        """The ages are found by bisection, which trusts nothing but the cumulative hazard."""
        points = []
        for shapes in self.shapes:
            low, high = np.full(len(_HAZARDS), -650.0), np.full(len(_HAZARDS), 690.0)
            for _ in range(44):
                z = (low + high) / 2
                reached = self.family.cumulative_hazard(np.exp(z), *shapes)
                below = (reached < _HAZARDS) | (np.isnan(reached) & (z < 0))
                low, high = np.where(below, z, low), np.where(below, high, z)
            u = np.exp(z[np.abs(z) < 640])  # a very heavy tail may leave the floating-point range
            text = "".join(f", {name} = {value:g}" for name, value in zip(self.family.shapes, shapes, strict=True))
            points.append(Point(shapes, u, self.family.cumulative_hazard(u, *shapes), text))
        return points


def declaration(case: Case) -> None:
    if not isinstance(case.family, ScipyFamily):
        require_name(case.family)


def broadcasting(case: Case) -> None:
    family = case.family
    ages = np.array([[0.4, 0.7, 1.3, 1.9]])
    columns = [np.array(values)[:, None] for values in zip(*case.shapes, strict=True)]
    for method in (family.cumulative_hazard, family.log_hazard, family.inverse_cumulative_hazard):
        apart = np.array([[np.ravel(method(ages[0, [i]], *s))[0] for i in range(4)] for s in case.shapes])
        try:
            together = np.broadcast_to(unchanged(method, ages, *columns), apart.shape)
        except (TypeError, ValueError, IndexError) as error:
            raise AssertionError(
                f"{method.__name__} fails on arrays of ages and shapes ({error}); use NumPy's functions, and np.where "
                "in place of if."
            ) from error
        finding = f"{method.__name__} gives $found within an array, but $wanted alone; treat each entry by itself."
        require_close(together, apart, 1e-9 * (1 + np.abs(apart)), finding)


def cumulative_hazard(case: Case) -> None:
    for shapes, u, hazard, text in case.points:
        require(
            len(u) and hazard[0] < 0.02 and hazard[-1] > 4 and hazard.min() > 0,
            f"cumulative_hazard must be -ln(survival), which rises from 0 at u = 0 to infinity{text}.",
        )
        ages = np.geomspace(u[0], u[-1], 400)
        values = case.family.cumulative_hazard(ages, *shapes)
        falls = ~(np.diff(values) >= -1e-12 * values[1:]) | ~np.isfinite(values[1:])
        require(~falls, f"cumulative_hazard falls, or is not finite, near u = {ages[1:][np.argmax(falls)]:.4g}{text}.")


def hazard(case: Case) -> None:
    family = case.family
    for point in case.points:
        at = [np.log(point.u), *_unconstrained(family, point.shapes)]
        slope = _derivative(functools.partial(_kernel, family, 0), 0, _z_step(family, point))(*at)
        require_close(
            family.log_hazard(point.u, *point.shapes),
            np.log(slope / point.u),
            np.where((point.hazard > 0.005) & (point.hazard < 6), 1e-5, 1e-3),
            f"log_hazard is $found, but the log of the slope of cumulative_hazard is $wanted, at u = $at{point.text}.",
            point.u,
        )


def inverse(case: Case) -> None:
    for shapes, u, hazard, text in case.points:
        found = case.family.inverse_cumulative_hazard(hazard, *shapes)
        finding = f"inverse_cumulative_hazard gives $found, but cumulative_hazard reaches $at at $wanted{text}."
        require_close(found, u, 1e-6 * u, finding, hazard)


def derivatives(case: Case) -> None:
    family = case.family
    names = ["z", *(f"ln {name}" if positive else name for name, positive in family.parameters)]
    pairs = list(itertools.combinations_with_replacement(range(len(names)), 2))
    for point in case.points:
        body = (point.hazard > 0.005) & (point.hazard < 6)
        z = np.log(point.u[body])
        at: list[Any] = [z, *_unconstrained(family, point.shapes)]
        steps = [_z_step(family, point)[body], *[1e-3] * len(point.shapes)]
        parts = family.derivatives(z[None], *(np.array([[shape]]) for shape in point.shapes))
        require(len(parts) == 2, "derivatives must return two palt.Derivatives: of H, and of ln(dH/dz).")
        for index, (label, (value, first, second)) in enumerate(zip(("H", "ln(dH/dz)"), parts, strict=True)):
            require(
                (len(first), len(second)) == (len(names), len(pairs)),
                f"{label} needs {len(names)} first and {len(pairs)} second derivatives, in {', '.join(names)}.",
            )
            function = functools.partial(_kernel, family, index)
            slopes = [_derivative(function, i, step) for i, step in enumerate(steps)]
            floor = 1.0 if index else function(*at)
            entries: list[Any] = [(label, value, function)]
            entries += [
                (f"the derivative of {label} in {n}", *row) for n, *row in zip(names, first, slopes, strict=True)
            ]
            entries += [
                (f"the second derivative of {label} in {names[i]} and {names[j]}", entry, bend)
                for (i, j), entry in zip(pairs, second, strict=True)
                for bend in [_derivative(slopes[i], j, steps[j])]
            ]
            for what, found, truth in entries:
                wanted = truth(*at)
                finding = f"derivatives gives $found for {what}, but differences give $wanted, at z = $at{point.text}."
                require_close(found, wanted, 1e-4 * (floor + np.abs(wanted).max()), finding, z)
        if has_own_density(family):
            _density(family, z, point, parts)


def _density(family: LifetimeDistribution, z: Array, point: Point, parts: Sequence[Derivatives]) -> None:
    own = family.density_derivatives(z[None], *(np.array([[shape]]) for shape in point.shapes))
    entries = [[part.value, *part.first, *part.second] for part in (own, *parts)]
    require(len(entries[0]) == len(entries[1]), "density_derivatives needs as many entries as each of derivatives.")
    finding = f"density_derivatives gives $found where derivatives imply $wanted, at z = $at{point.text}."
    for found, hazard, log_rate in zip(*entries, strict=True):
        wanted = np.ravel(log_rate - hazard + 0 * z)
        require_close(found, wanted, 1e-4 * (1 + np.abs(wanted).max()), finding, z)


def starts(case: Case) -> None:
    family, spread = case.family, np.array([[0.05], [0.5], [3.0]])
    suggestions = list(unchanged(family.starts, spread))
    require(len(suggestions), "starts is empty; return a list of at least one tuple of shapes.")
    for suggestion in suggestions:
        require(
            isinstance(suggestion, tuple | list) and len(suggestion) == len(family.shapes),
            f"starts must return a list of tuples, each with a value for every one of {family.shapes}.",
        )
        for (name, positive), value in zip(family.parameters, suggestion, strict=True):
            require(np.shape(value) in ((), spread.shape), f"A start for {name} is neither a number nor like spread.")
            require(
                np.isfinite(value) & ((np.asarray(value) > 0) | (not positive)),
                f"A start for {name} is {np.ravel(value)} at spreads {spread.ravel()}, outside its domain.",
            )


def mean(case: Case) -> None:
    family = case.family
    for shapes, u, _, text in case.points:
        found = family.mean(*(np.array([[shape]]) for shape in shapes))
        if found is None:
            return
        # The mean is the integral of u × survival over ln u.
        ends = np.log(u)
        outward = np.geomspace(1e-3, 700, 60)
        edges = np.concatenate((ends[0] - outward[::-1], np.linspace(ends[0], ends[-1], 200), ends[-1] + outward))
        edges = edges[np.abs(edges) < 700]
        nodes, weights = np.polynomial.legendre.leggauss(10)
        z = edges[:-1, None] + np.diff(edges)[:, None] * (nodes + 1) / 2
        logs = z - family.cumulative_hazard(np.exp(z), *shapes)
        total = np.diff(edges) @ np.nan_to_num(np.exp(logs), posinf=np.inf) @ weights / 2
        before, last = logs[np.isfinite(logs)][-2:]
        if last < np.log(total) - 16 or last >= before:  # otherwise it converges too slowly to tell
            wanted = np.inf if last >= before else total
            finding = f"mean is $found, but the integral of the survival function is $wanted{text}."
            require_close(found, wanted, 1e-4 * wanted, finding)


def limits(case: Case) -> None:
    family = case.family
    for limit in family.limits():
        require(
            limit.runs and set(limit.runs) <= set(family.shapes) and set(limit.runs.values()) <= {1, -1},
            f"The {limit.name} limit's runs must map some of {family.shapes} to +1 or -1.",
        )
        if limit.family is None:
            continue
        require(
            isinstance(limit.family, LifetimeDistribution) and limit.log_scale_ratio is not None,
            f"The {limit.name} limit needs an instance of a distribution as its family, and a log_scale_ratio.",
        )
        assert limit.log_scale_ratio is not None
        require(
            set(limit.keeps) == set(limit.family.shapes) and set(limit.keeps.values()) <= set(family.shapes),
            f"The {limit.name} limit's keeps must map each of {limit.family.shapes} to one of {family.shapes}.",
        )
        for shapes in case.shapes:
            far = {
                name: np.array([[(np.exp if positive else float)(30 * limit.runs[name]) if name in limit.runs else s]])
                for (name, positive), s in zip(family.parameters, shapes, strict=True)
            }
            kept = [far[limit.keeps[name]] for name in limit.family.shapes]
            u = limit.family.inverse_cumulative_hazard(_HAZARDS[_BODY], *kept)
            found = family.cumulative_hazard(u * np.exp(-limit.log_scale_ratio(*far.values())), *far.values())
            finding = f"Far towards the {limit.name} limit the cumulative hazard is $found, but the limit's is $wanted."
            require_close(found, _HAZARDS[_BODY], 1e-4 * _HAZARDS[_BODY], finding)


def log_concavity(case: Case) -> None:
    family = case.family
    if not family.log_concave:
        return
    standard = []
    for shapes, u, _, text in case.points:
        z = np.linspace(np.log(u[0]), np.log(u[-1]), 60)
        density = family.log_hazard(np.exp(z), *shapes) + z - family.cumulative_hazard(np.exp(z), *shapes)
        require(np.diff(density, 2) < 1e-6, f"log_concave is True, but the log density of ln u is not concave{text}.")
        if len(u) == len(_HAZARDS):
            standard.append((np.log(u) - z[0]) / (z[-1] - z[0]))
    finding = "log_concave is True, but the shapes do more than shift and stretch ln u; leave it False."
    require_close(standard, standard[:1], 1e-4, finding)


def planning(case: Case) -> None:
    plan = _plan(case)
    require(np.isfinite(plan.information()), "A plan's information is not finite; keep the far tails finite.")
    failures = plan.expected_failures().sum()
    require_close(failures, plan.n, 1e-3 * plan.n, "A complete test of $wanted units expects $found failures.")


def fitting(case: Case) -> None:
    plan = _plan(case)
    if plan.evaluate("D") == np.inf:  # a shape does the scale's work, as in some families of the literature
        plan = plan.replace(fixed={"scale": plan.params["scale"]})
    model = plan.model(plan.simulate(rng=0))
    reached, at_truth = model.fit().llf, model.loglike(plan.params.to_numpy())
    require(
        reached >= at_truth - 1e-6,
        f"A fit of simulated lives ends at a log-likelihood of {reached:.6g}, below the {at_truth:.6g} of the true "
        "values; if the other checks pass, give it better starts.",
    )


def _plan(case: Case) -> Any:
    params = {"scale": 50.0, **dict(zip(case.family.shapes, case.shapes[0], strict=True))}
    return palt.LifeTest.plan(params=params, distribution=case.family, n=300)


def _unconstrained(family: LifetimeDistribution, shapes: tuple[float, ...]) -> list[float]:
    return [parameter.unconstrained(shape) for parameter, shape in zip(family.parameters, shapes, strict=True)]


def _kernel(family: LifetimeDistribution, index: int, z: Array, *unconstrained: float) -> Array:
    """H, or ln(dH/dz), in the variables of `derivatives`."""
    shapes = [np.exp(x) if positive else x for (_, positive), x in zip(family.parameters, unconstrained, strict=True)]
    return family.log_hazard(np.exp(z), *shapes) + z if index else family.cumulative_hazard(np.exp(z), *shapes)


def _z_step(family: LifetimeDistribution, point: Point) -> Array:
    """A step in ln u that changes H by about 0.1% at most."""
    growth = np.log(family.cumulative_hazard(point.u * (1 + 1e-5), *point.shapes) / point.hazard) / 1e-5
    return 1e-3 / np.fmin(np.fmax(growth, 1.0), 1e6)


def _derivative(function: Callable[..., Array], index: int, step: Any) -> Callable[..., Array]:
    """The derivative in one argument, by a fourth-order rule."""

    def slope(*at: Any) -> Array:
        a, b, c, d = (function(*at[:index], at[index] + k * step, *at[index + 1 :]) for k in (-2, -1, 1, 2))
        return (a - d + 8 * (c - b)) / (12 * step)

    return slope


SUITE: Suite = Suite(
    DISTRIBUTION,
    "shapes",
    Case,
    (
        declaration,
        broadcasting,
        cumulative_hazard,
        hazard,
        inverse,
        derivatives,
        starts,
        mean,
        limits,
        log_concavity,
        planning,
        fitting,
    ),
    {},
)
