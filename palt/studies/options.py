"""A study's options: checking them, and the true values against which its estimates are judged."""

from __future__ import annotations

import secrets
from dataclasses import dataclass
from typing import Any

import numpy as np

from palt import checks
from palt.designs.richer import read_families
from palt.engine.assembly import assemble
from palt.engine.form import PLAIN, parameters_of
from palt.engine.quantities import LogQuantile, Parameters, Quantity, variances
from palt.engine.structure import Structure
from palt.errors import InputError
from palt.inference.calibrated import check_resamples
from palt.inference.intervals import METHODS, SIDES
from palt.inference.resampling import MOST_RESAMPLES, generator
from palt.parameters import Array, check_values
from palt.phrases import b_life
from palt.planning.planned_test import PlannedTest
from palt.studies.replicate import Analysis, Interval, Job

MOST_REPLICATIONS = 100_000_000


@dataclass(frozen=True, eq=False)
class Request:
    """A checked study of `plan`, fitted with the parameters in `held` taken as known."""

    plan: PlannedTest
    job: Job
    seed: int | None
    probabilities: tuple[float, ...]
    held: dict[str, float]

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names of the fitted parameters."""
        return self.job.analysis.structure.coordinates.names

    @property
    def names(self) -> list[str]:
        """The parameters, then the quantiles."""
        return [*self.parameters, *map(b_life, self.probabilities)]

    @property
    def same_family(self) -> bool:
        """Whether the distribution fitted is the one simulated."""
        return self.job.analysis.structure.distribution == self.plan.distribution

    @property
    def is_correct(self) -> bool:
        """Whether the fitted model contains the simulated one."""
        known = self.known_values()
        return self.same_family and all(known[name] == value for name, value in self.held.items())

    def options(self) -> dict[str, Any]:
        """The keywords of ``plan.study`` that ask for this study, but for `rng`. None stands for the default."""
        analysis = self.job.analysis
        return {
            "quantile": self.probabilities,
            "method": list(dict.fromkeys(method for method, _ in analysis.intervals)),
            "alpha": list(dict.fromkeys(alpha for _, alpha in analysis.intervals)),
            "side": analysis.side,
            "resamples": analysis.resamples,
            "null": analysis.null or None,
            "fit_distribution": None if self.same_family else analysis.structure.distribution,
            "fit_fixed": None if self.held == self.plan.fixed and (self.same_family or not self.held) else self.held,
        }

    def known_values(self) -> dict[str, float]:
        """The simulated parameters that mean the same in the fitted model: in another family, only stress effects."""
        values = self.plan.params | self.plan.fixed
        if self.same_family:
            return values
        return {slope.name: values[slope.name] for slope in self.plan.structure.coordinates.slope_parameters}

    def true_values(self) -> Array:
        """(K,), NaN for a quantity with no counterpart in the simulated model."""
        known = self.known_values()
        values = [known.get(name, np.nan) for name in self.parameters]
        return np.append(values, self._true_quantiles(self.plan)[0])

    def asymptotic_variances(self) -> Array:
        """(K,), from the expected information: infinite if that is singular, and NaN for a wrong model."""
        if not self.is_correct:
            return np.full(len(self.names), np.nan)
        plan = self.plan if self.held == self.plan.fixed else self.plan.replace(fixed=self.held)
        if plan.precision.is_singular:
            return np.full(len(self.names), np.inf)
        times, gradient = self._true_quantiles(plan)
        with np.errstate(over="ignore"):
            of_times = variances(gradient, plan.precision.theta_covariance[None])[0] * times**2
        return np.append(plan.precision.covariance.diagonal(), of_times)

    def _true_quantiles(self, plan: PlannedTest) -> tuple[Array, Array]:
        if not self.probabilities:
            return np.zeros(0), np.zeros((1, plan.theta.shape[1], 0))
        with np.errstate(all="ignore"):
            psi, gradient = _quantiles(plan, plan.structure, self.probabilities)(plan.theta)
            return np.exp(psi[0]), gradient


def read_request(
    plan: PlannedTest,
    replications: int,
    *,
    rng: Any = None,
    quantile: Any = None,
    method: Any = "wald-log",
    alpha: Any = 0.05,
    side: str = "both",
    resamples: int = 500,
    null: Any = None,
    fit_distribution: Any = None,
    fit_fixed: Any = None,
) -> Request:
    """Check the arguments of ``plan.study``."""
    replications = checks.whole("replications", replications)
    if replications > MOST_REPLICATIONS:
        raise InputError(
            f"replications is {replications:,}, and a study keeps every estimate in memory; "
            f"give {MOST_REPLICATIONS:,} at most."
        )
    structure, held = _fitted_model(plan, fit_distribution, fit_fixed)
    coordinates = structure.coordinates
    if not coordinates.names:
        raise InputError("Every parameter is fixed, so there is nothing to estimate; leave one free.")
    if quantile is None:
        quantile = 0.1 if plan.design.has_use else ()
    probabilities = tuple({b_life(p): p for p in _probabilities("quantile", quantile)}.values())
    if clash := {"status", *map(b_life, probabilities)} & set(coordinates.names):
        raise InputError(f"A parameter is called {clash.pop()!r}, which a study's tables use themselves; rename it.")
    quantities: tuple[Quantity, ...] = (Parameters(coordinates),)
    if probabilities:
        quantities += (_quantiles(plan, structure, probabilities),)
    tested = check_values("null", null, coordinates.estimated)
    if null is not None and not tested:
        raise InputError(f"null is empty; give values for some of {list(coordinates.names)}.")
    side, resamples = checks.choice("side", side, SIDES), checks.whole("resamples", resamples, 20)
    if resamples > MOST_RESAMPLES:
        raise InputError(f"resamples is {resamples:,}; give {MOST_RESAMPLES:,} at most, which is ample.")
    analysis = Analysis(structure, quantities, _intervals(method, alpha), side, resamples, tested)
    for alpha in (alpha for method, alpha in analysis.intervals if method == "calibrated"):
        check_resamples(resamples, np.array([alpha / 2 if side == "both" else alpha]))
    seed, stream = read_rng(rng)
    job = Job(plan.experiment, plan.theta, analysis, replications, stream)
    return Request(plan, job, seed, probabilities, held)


def read_rng(rng: Any) -> tuple[int | None, np.random.Generator]:
    """The whole number that repeats a run, if there is one, and the generator. Without a seed, one is drawn."""
    rng = secrets.randbits(32) if rng is None else rng
    return int(rng) if isinstance(rng, int | np.integer) else None, generator(rng)


def _fitted_model(plan: PlannedTest, distribution: Any, fixed: Any) -> tuple[Structure, dict[str, float]]:
    family, design = plan.distribution if distribution is None else read_families(distribution, plan.modes), plan.design
    form = plan.form if family == plan.distribution else PLAIN
    if fixed is None:
        foreign = () if family == plan.distribution else plan.structure.coordinates.shape_names
        fixed = {name: value for name, value in plan.fixed.items() if name not in foreign}
    held = check_values("fit_fixed", fixed, parameters_of(family, design.relation, form))
    return assemble(
        family, design.relation, design.history, use=design.use, acts_on=plan.acts_on, fixed=held, form=form
    ), held


def _quantiles(plan: PlannedTest, structure: Structure, probabilities: tuple[float, ...]) -> LogQuantile:
    if not plan.design.has_use:
        raise InputError("A study's quantile is at the use condition, and this plan has none; give the plan use=.")
    at_use = structure.under(plan.design.conditions(None)[0])
    return LogQuantile(at_use, np.array(probabilities), np.zeros(len(probabilities), dtype=int))


def _probabilities(name: str, values: Any) -> list[float]:
    return [checks.probability(name, value) for value in checks.numbers(name, values)]


def _intervals(method: Any, alpha: Any) -> tuple[Interval, ...]:
    methods = [checks.choice("method", name, METHODS) for name in checks.listed(method)]
    alphas = _probabilities("alpha", alpha)
    pairs = tuple(dict.fromkeys(Interval(m, a) for m in methods for a in alphas))
    if not pairs:
        raise InputError("method or alpha is empty; give at least one of each.")
    return pairs
