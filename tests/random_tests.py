"""Random small tests, each fitted by palt and searched independently."""

import contextlib
import time
from typing import NamedTuple
from unittest import mock

import numpy as np
import pandas as pd
from oracle import FAMILIES, REAL, log_likelihood, search, search_from, sharp_limits, unconstrained

import palt
from palt.engine.solver.estimate import estimate
from palt.engine.solver.estimates import STATUS
from palt.registry import lookup

CUT = 3.8414588  # of a 95% profile interval


def random_plan(rng, families):
    """A small test of any model, family and scheme."""
    name = rng.choice(families)
    family = lookup.distribution(str(name))
    shapes = {s: rng.uniform(-1, 1.5) if s in REAL else float(np.exp(rng.uniform(-0.8, 1.2))) for s in family.shapes}
    n, scale, factor = int(rng.choice([12, 20, 30, 50, 100])), float(10 ** rng.uniform(-1, 3)), rng.uniform(1.3, 6)

    def by_share(p):
        return scale * float(family.inverse_cumulative_hazard(np.array(-np.log1p(-p)), *shapes.values()))

    first = by_share(rng.uniform(0.15, 0.5))
    end = first + (by_share(rng.uniform(0.6, 0.95)) - first) / factor
    keywords = {"distribution": str(name), "n": n, "acts_on": "hazard" if rng.random() < 0.2 else "time"}
    partial = {"scale": scale, **shapes, "acceleration": factor}
    full = {"Intercept": np.log(scale), "stress": -np.log(factor), **shapes}
    both = {"Intercept": np.log(scale), "a": -np.log(factor) / 2, "b": -np.log(factor) / 2, **shapes}
    square = {"levels": {"a": [0.3, 0.3, 1, 1, 0.65], "b": [0.3, 1, 0.3, 1, 0.65]}, "use": {"a": 0, "b": 0}}
    profiles = {"ramp": palt.Profile.ramp(1 / end, 0.1, 1.2), "steps": palt.Profile.steps([0.2, 1], [first])}
    if rng.random() < 0.5:
        profiles["steps"] = palt.Profile.ramp(0.4 / end, 0.2, 0.8)
    varying = {"params": full, "use": 0.0, "acts_on": "time"}
    steps = {"levels": [0.0, 0.5, 1.0], "tau": [first, (first + end) / 2], "use": 0.0}
    designs = [
        (0.08, "LifeTest", 1, {"params": {"scale": scale, **shapes}}),
        (0.1, "ConstantStressPALT", 2, {"params": partial}),
        (0.22, "StepStressPALT", 1, {"params": partial, "tau": first}),
        (0.12, "ConstantStressALT", 3, {"params": full, "levels": [0.3, 0.6, 1.0], "use": 0.0}),
        (0.1, "ConstantStressALT", 5, {"params": both, **square}),
        (0.12, "ConstantStressALT", 5, {"params": both | {"a:b": 0.2}, "interactions": ["a:b"], **square}),
        (0.16, "StepStressALT", 1, {"params": full, **steps}),
        (0.04, "VaryingStressALT", 1, {"profiles": {"ramp": profiles["ramp"]}, **varying}),
        (0.06, "VaryingStressALT", 2, {"profiles": profiles, **varying}),
    ]
    _, kind, groups, design = designs[rng.choice(len(designs), p=[chance for chance, *_ in designs])]
    keywords |= design
    if "scale" in keywords["params"] and shapes and rng.random() < 0.2:
        keywords["fixed"] = {"scale": scale}
    keywords["n"] = n = max(n // groups, 4) * groups
    choice, own = rng.integers(12), n // groups
    r, m = int(n * rng.uniform(0.5, 0.9)), int(own * rng.uniform(0.6, 0.9))
    removals = rng.multinomial(own - m, np.ones(m) / m).tolist()
    scheme = [
        palt.Complete(),
        palt.TypeI(end),
        palt.TypeII(r),
        palt.TypeIHybrid(r, end),
        palt.TypeIIHybrid(r, end),
        palt.ProgressiveTypeII(removals),
        palt.AdaptiveProgressive(removals, first),
        palt.ProgressiveHybrid(removals, end),
        palt.ProgressiveTypeI([first, end], [0.2]),
        palt.BinomialRemovals(m, 0.1),
        palt.PeriodicInspection([first / 3, first * 2 / 3, *np.linspace(first, end, 5)]),
        palt.PeriodicInspection(np.linspace(0, end, rng.integers(4, 8))[1:]),  # the stress changes between looks
    ][choice]
    return getattr(palt, kind).plan(censoring=scheme if choice < 5 else [scheme] * groups, **keywords)


class Verdict(NamedTuple):
    """How a fit ended, and by how much independent figures exceed its log-likelihood."""

    status: str
    interior: float = 0.0  # the highest interior maximum
    anywhere: float = 0.0  # the highest point, or the highest sharp limit
    attained: float = 0.0  # the likelihood at palt's own point, which on a boundary lies far out
    missing: int = 0  # of four profile limits, those that are NaN
    short: float = 0.0  # a refit at a parameter's profile limit, over the height at which that was cut


def random_test(seed, families=tuple(FAMILIES)):
    rng = np.random.default_rng(seed)
    plan = random_plan(rng, families)
    return plan, plan.simulate(rng), rng


def with_early_failures(plan, data, rng):
    """The data with up to four of the first failures 2 to 100,000 times as early, where the scheme allows that."""
    first = data.loc[data["event"] == 1, "time"].nsmallest(rng.integers(1, 5))
    changed = data.assign(time=data["time"].mask(data["time"].isin(first), data["time"] / 10 ** rng.uniform(0.3, 5)))
    try:
        plan.model(changed)
    except palt.InputError:
        return data
    return data if "upper" in data else changed


def search_near_first_failure(plan, data, rng, starts):
    """The highest point found about a heavy tail whose scale is the first time."""
    shapes = {name: 0.2 for name in plan.distribution.shapes if name not in REAL}
    near = shapes | {"scale": (first := data["time"][data["time"] > 0].min()), "Intercept": np.log(first)}
    centre = pd.Series({name: near.get(name, value) for name, value in plan.params.items()})
    return search_from(log_likelihood(plan, data), unconstrained(centre), rng, starts)[1]


def check_one(seed, families=tuple(FAMILIES), starts=8, profiles=True, early=False):
    """Fit one random test, search it independently, and follow the profiles of B10 and of one parameter."""
    plan, data, rng = random_test(seed, families)
    data = with_early_failures(plan, data, rng) if early else data
    try:
        fit = plan.model(data).fit()
    except palt.NotEstimableError:
        return Verdict("not_estimable")
    if fit.llf == np.inf or fit.status == "failed":
        return Verdict(fit.status)
    attained = log_likelihood(plan, data)(fit.__getstate__()["point"][None])[0] - fit.llf
    interior, anywhere = search(plan, data, rng, starts)
    anywhere = max(anywhere, sharp_limits(plan, data))
    if early:
        anywhere = max(anywhere, search_near_first_failure(plan, data, rng, starts))
    verdict = Verdict(fit.status, interior - fit.llf, anywhere - fit.llf, attained)
    if not profiles:
        return verdict

    name, heights = str(rng.choice(fit.params.index)), [-np.inf]
    limits = fit.conf_int(cols=name, method="profile").iloc[0].to_numpy()
    for limit in limits[np.isfinite(limits) & (np.abs(limits) > 1e-100)]:
        with contextlib.suppress(palt.NotEstimableError, palt.InputError):
            heights.append((CUT - fit.lr_test({name: limit}).statistic) / 2)
    missing = np.isnan([*limits, *fit.quantile(0.1, method="profile").iloc[0, 2:]]).sum()
    return verdict._replace(missing=int(missing), short=max(heights))


def seconds_to_fit(seed, families):
    """The processor time of one random test's fit, with its model."""
    (plan, data, _), began = random_test(seed, families), time.process_time()
    with contextlib.suppress(palt.NotEstimableError):
        plan.model(data).fit()
    return time.process_time() - began


def batch_against_full_search(plan, count, rng):
    """For each of a batch of tests: its status, that of a search in full, and how much more that search finds."""
    structure, sample = plan._test.experiment.simulate(plan._test.theta, count, rng)
    batch = estimate(structure, sample)
    with mock.patch("palt.engine.solver.estimate.can_scout", return_value=False):
        full = estimate(structure, sample)
    short = np.subtract(full.llf, batch.llf, out=np.zeros(count), where=full.llf > batch.llf)
    return pd.DataFrame({"status": STATUS[batch.outcome], "full": STATUS[full.outcome], "short": short})
