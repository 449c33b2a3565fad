"""Checks `Plan.optimize` against differential evolution, on random problems with three to six free design values.

    python tests/benchmarks/planning_evolution.py [FIRST LAST] [--cache FILE] [--rival-only]

It runs problems 0 to 199 by default, and fails if any optimum is more than 0.1% worse than the rival's. The rival
knows nothing of the search: it calls only `replace` and what a plan says of itself. Its answers take most of the
time, so `--cache` keeps them.
"""

import argparse
import json
import sys
import time
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from planning_grid import SHAPES, random_scheme
from scipy.optimize import differential_evolution

import palt

TOLERANCE = 1e-3
BROKEN = 1e3  # more than the logarithm of any criterion
POPULATION, GENERATIONS = 8, 55  # the population is per free value


class Problem(NamedTuple):
    """A plan, the keywords of `optimize`, the number of free values, and the settings at a point of the unit cube."""

    plan: Any
    options: dict
    size: int
    settings: Any


def shares(z):
    return np.diff([0, *np.sort(z), 1])


def steps(rng, common, life, count, free_levels, varies_time=False):
    scheme = random_scheme(rng, common["n"], life, 1)
    if varies_time:
        scheme = palt.TypeIHybrid(int(0.8 * common["n"]), 2 * life)
    end, given = min(scheme.latest_end(), 20 * life), np.linspace(0.3, 1, count)
    tau = min(end, 2 * life) * np.arange(1, count) / count
    plan = palt.StepStressALT.plan(levels=given, tau=tau, censoring=scheme, **common)
    options = {"vary": ["tau"] + ["levels"] * bool(free_levels) + ["time"] * varies_time, "bounds": {}}
    if free_levels:
        options["bounds"]["levels"] = (0, 1) if free_levels == count else [(0, 1)] * free_levels + [(1, 1)]
    if varies_time:
        options["bounds"]["time"] = (life / 3, 3 * life)

    def settings(z):
        stop, levels = life / 3 * 9 ** z[-1] if varies_time else end, z[count - 1 :][:free_levels]
        changes = {"tau": stop * np.sort(z[: count - 1]) ** (1 if stop < 20 * life else 3)}
        if free_levels:
            changes["levels"] = np.sort(levels) if free_levels == count else [*levels, 1]
        return changes | ({"censoring": palt.TypeIHybrid(scheme.failures, stop)} if varies_time else {})

    return Problem(plan, options, count - 1 + free_levels + varies_time, settings)


def groups(rng, common, life, count):
    scheme = palt.TypeI(life * np.exp(rng.uniform(-1, 1))) if count > 2 else random_scheme(rng, common["n"], life, 2)
    plan = palt.ConstantStressALT.plan(levels=np.linspace(0.3, 1, count), censoring=scheme, **common)
    options = {"vary": ["levels", "allocation"], "bounds": {"levels": (0, 1)}}
    return Problem(
        plan, options, 2 * count - 1, lambda z: {"levels": np.sort(z[:count]), "allocation": shares(z[count:])}
    )


def looks(rng, common, life):
    count, end = int(rng.integers(3, 6)), life * np.exp(rng.uniform(-0.5, 1))
    scheme, kind = palt.PeriodicInspection(np.linspace(0, end, count + 2)[1:]), rng.integers(3)
    if kind:
        plan = palt.StepStressALT.plan(levels=[0.4, 1], tau=0.55 * end, censoring=scheme, **common)
    else:
        plan = palt.ConstantStressALT.plan(levels=[0.4, 1], censoring=scheme, **common)

    def settings(z):
        changes = {"censoring": palt.PeriodicInspection([*(end * np.sort(z[:count])), end])}
        return changes | ({"tau": end * z[-1]} if kind == 2 else {})

    return Problem(plan, {"vary": ["inspections"] + ["tau"] * int(kind == 2)}, count + int(kind == 2), settings)


def ramps(rng, common, life):
    low, high, scheme = 0.05 / life, 20 / life, palt.TypeI(life * np.exp(rng.uniform(-0.5, 1)))

    def settings(z):
        profiles = [palt.Profile.ramp(low * (high / low) ** each, 0.1, 1) for each in z[:2]]
        return {"profiles": profiles, "allocation": shares(z[2:])}

    plan = palt.VaryingStressALT.plan(censoring=scheme, **settings([0.3, 0.7, 0.5]), **common)
    return Problem(plan, {"vary": ["rates", "allocation"], "bounds": {"rates": (low, high)}}, 3, settings)


KINDS = {
    "3 steps and their levels": lambda *given: steps(*given, 3, 3),
    "2 steps and their levels": lambda *given: steps(*given, 2, 2),
    "4 steps": lambda *given: steps(*given, 4, 0),
    "3 steps and 2 levels": lambda *given: steps(*given, 3, 2),
    "3 groups": lambda *given: groups(*given, 3),
    "3 steps, levels and time": lambda *given: steps(*given, 3, 3, varies_time=True),
    "inspections": looks,
    "4 steps and 3 levels": lambda *given: steps(*given, 4, 3),
    "2 groups": lambda *given: groups(*given, 2),
    "2 ramps": ramps,
}


def problem(seed):
    rng, kind = np.random.default_rng([17, seed]), list(KINDS)[seed % len(KINDS)]
    name = rng.choice(list(SHAPES))
    shapes = {shape: np.exp(rng.uniform(*np.log(span))) for shape, span in SHAPES[name].items()}
    scale, factor = 10 ** rng.uniform(-1, 3), np.exp(rng.uniform(0.7, 4))
    params = {"Intercept": np.log(scale), "stress": -np.log(factor), **shapes}
    common = {"distribution": name, "n": int(rng.integers(30, 90)), "params": params, "use": 0.0}
    found = KINDS[kind](rng, common, scale / factor**0.5)
    criteria = ["D", palt.QuantileVariance(rng.choice([0.01, 0.1, 0.5])), palt.QuantileVariance(0.1)]
    failures, constraints = found.plan.expected_failures(), {}
    if rng.uniform() < 0.8:
        constraints["min_failures"] = failures.mean() * rng.uniform(0.1, 0.6)
    if "time" in kind:
        constraints["max_duration"] = found.plan.expected_duration() * rng.uniform(0.6, 1)
    found.options.update(criterion=criteria[rng.integers(3)], constraints=constraints)
    return kind, found


def breach(plan, constraints):
    """The shares by which a plan misses its constraints, added up."""
    missed = 0.0
    if "min_failures" in constraints:
        missed += np.maximum(1 - plan.expected_failures().to_numpy() / constraints["min_failures"], 0).sum()
    if "max_duration" in constraints:
        missed += max(plan.expected_duration() / constraints["max_duration"] - 1, 0)
    return missed


def by_evolution(found, seed):
    """The criterion of the best feasible plan that differential evolution finds, or infinity."""

    def loss(z):
        try:
            plan = found.plan.replace(**found.settings(np.clip(z, 0, 1)))
            if missed := breach(plan, found.options["constraints"]):
                return BROKEN + missed
            return min(np.log(plan.evaluate(found.options["criterion"])), BROKEN)
        except palt.InputError:
            return 2 * BROKEN

    box = [(-0.05, 1.05)] * found.size  # a little wider, so that it can land on a bound
    options = {"popsize": POPULATION, "maxiter": GENERATIONS, "tol": 0, "atol": 1e-4, "polish": False}
    least = differential_evolution(loss, box, seed=seed, **options).fun
    return float(np.exp(least)) if least < BROKEN else np.inf


def by_palt(found):
    """The criterion of palt's plan, or infinity, and the search's CPU seconds."""
    start = time.process_time()
    try:
        best = found.plan.optimize(**found.options)
    except (palt.InfeasiblePlanError, palt.NotEstimableError):
        return np.inf, time.process_time() - start
    assert breach(best, found.options["constraints"]) < 1e-6
    return best.evaluate(), time.process_time() - start


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("span", type=int, nargs="*", default=[0, 200])
    parser.add_argument("--cache", type=Path)
    parser.add_argument("--rival-only", action="store_true")
    asked = parser.parse_args()
    known = json.loads(asked.cache.read_text("utf-8")) if asked.cache and asked.cache.exists() else {}
    warnings.simplefilter("ignore", palt.DegeneratePlanWarning)
    rows = []
    for seed in range(*asked.span):
        kind, found = problem(seed)
        if str(seed) not in known:
            start = time.process_time()
            known[str(seed)] = by_evolution(found, seed), time.process_time() - start
            if asked.cache:
                asked.cache.write_text(json.dumps(known), "utf-8")
        if not asked.rival_only:
            (theirs, their_seconds), (ours, seconds) = known[str(seed)], by_palt(found)
            rows.append((0.0 if ours == theirs else ours / theirs - 1, seconds, their_seconds))
            what = f"{kind}, {found.plan.distribution.name}, {found.plan.censoring.name}"
            mark = "  WORSE" * (rows[-1][0] > TOLERANCE) + "  infeasible" * (ours == np.inf)
            print(f"{seed:3d} {what:62s} {rows[-1][0]:+.1e} {seconds:5.2f} s{mark}", flush=True)
    if not rows:
        return 0
    shortfalls, seconds, their_seconds = np.transpose(rows)
    print(
        f"Of {len(rows)} problems, palt is worse in {(shortfalls > TOLERANCE).sum()} and better in "
        f"{(shortfalls < -TOLERANCE).sum()}. Largest shortfall: {shortfalls.max():.1e}. "
        f"Time against the rival's: {seconds.sum() / their_seconds.sum():.2f}"
    )
    return int(shortfalls.max() > TOLERANCE)


if __name__ == "__main__":
    sys.exit(main())
