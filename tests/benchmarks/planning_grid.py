"""Checks `Plan.optimize` against a dense grid, on random problems with one or two free design values.

    python tests/benchmarks/planning_grid.py [FIRST LAST]

It runs problems 0 to 199 by default, and fails if any optimum is more than 0.01% worse than its grid's best. The
grid knows nothing of the search: it calls only `replace` and `evaluate`, and is refined about its best point.
"""

import itertools
import sys
import time
import warnings

import numpy as np

import palt

TOLERANCE = 1e-4
SHAPES = {
    "exponential": {},
    "rayleigh": {},
    "weibull": {"shape": (0.5, 4)},
    "lomax": {"shape": (0.3, 3)},
    "burr12": {"c": (0.4, 3), "k": (0.4, 2)},
    "lognormal": {"sigma": (0.3, 2)},
    "loglogistic": {"shape": (0.7, 4)},
    "gamma": {"shape": (0.5, 4)},
}
KINDS = ("tau", "share", "two taus", "level and share", "tau", "tau and level", "two shares", "two levels")


def random_scheme(rng, n, life, groups):
    end, failures = life * np.exp(rng.uniform(-1, 1.5)), int(n * rng.uniform(0.3, 0.9))
    removals = rng.multinomial(n - failures, rng.dirichlet(np.full(failures, 0.3)))
    looks = np.sort(end * np.append(rng.uniform(0.05, 1, rng.integers(4, 8)), 1))
    schemes = [palt.TypeI(end), palt.TypeI(end), palt.Complete(), palt.TypeII(failures), palt.PeriodicInspection(looks)]
    schemes.append(palt.TypeIHybrid(failures=failures, time=end))
    if groups == 1:
        schemes += [
            palt.ProgressiveTypeII(removals),
            palt.AdaptiveProgressive(removals, end / 3),
            palt.ProgressiveTypeI(looks[-3:], [0.2, 0.3]),
        ]
    return schemes[rng.integers(len(schemes))]


def problem(seed):
    """A plan, a criterion, the keywords of `optimize`, each free value's range, and the settings at a point."""
    rng, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    name = rng.choice(list(SHAPES))
    shapes = {shape: np.exp(rng.uniform(*np.log(span))) for shape, span in SHAPES[name].items()}
    n, scale, factor = int(rng.integers(15, 70)), 10 ** rng.uniform(-1, 3), np.exp(rng.uniform(0.4, 4))
    is_stepped = "tau" in kind
    scheme = random_scheme(rng, n, scale / factor**0.5, 1 if is_stepped else 2)
    common = {"distribution": name, "n": n, "censoring": scheme, "acts_on": rng.choice(["time"] * 3 + ["hazard"])}
    criteria = ["D", "D", "A", palt.QuantileVariance(rng.choice([0.01, 0.1, 0.5])), palt.ReliabilityVariance(scale / 3)]
    criteria.append(palt.ParameterVariance("acceleration" if kind in ("tau", "share") else "stress"))
    criterion = criteria[rng.integers(len(criteria))]
    end = min(scheme.latest_end(), scale * 1e5)
    times = np.union1d(np.geomspace(scale * 1e-5, end, 30), end * (1 - np.geomspace(1e-4, 0.9, 10)))
    times = np.union1d(times, [t for t in (*scheme.clock_times(), *(scale * np.geomspace(0.02, 3, 12))) if t < end])
    units, levels = np.arange(n + 1), np.linspace(0, 1, 26)
    if kind in ("tau", "share"):
        params = {"scale": scale, "acceleration": factor, **shapes}
        if kind == "tau":
            return palt.StepStressPALT.plan(params=params, tau=end / 2, **common), criterion, {}, [times], _tau
        plan = palt.ConstantStressPALT.plan(params=params, **common)
        return plan, criterion, {}, [units], lambda k: {"allocation": k / n}
    common |= {"params": {"Intercept": np.log(scale), "stress": -np.log(factor), **shapes}, "use": 0.0}
    low = rng.uniform(0.1, 0.5)
    three, below_top = [low, rng.uniform(low + 0.1, 0.9), 1], {"levels": [(0, 1), (1, 1)]}
    if kind == "two taus":
        plan = palt.StepStressALT.plan(levels=three, tau=[end / 3, end / 2], **common)
        return plan, criterion, {}, [times, times], lambda a, b: {"tau": [a, b]} if a <= b else None
    if kind == "tau and level":
        plan = palt.StepStressALT.plan(levels=[low, 1], tau=end / 2, **common)
        options = {"vary": ["tau", "levels"], "bounds": below_top}
        return plan, criterion, options, [times, levels], lambda t, x: {"tau": t, "levels": [x, 1]}
    if kind == "two shares":
        plan = palt.ConstantStressALT.plan(levels=three, **common)
        return (
            plan,
            criterion,
            {},
            [units, units],
            lambda a, b: {"allocation": [a, b, n - a - b]} if a + b <= n else None,
        )
    plan = palt.ConstantStressALT.plan(levels=[low, 1], allocation=[0.6, 0.4], **common)
    if kind == "two levels":
        options = {"vary": "levels", "bounds": {"levels": (0, 1)}}
        return plan, criterion, options, [levels, levels], lambda a, b: {"levels": [a, b]} if a < b else None
    options = {"vary": ["levels", "allocation"], "bounds": below_top}
    return plan, criterion, options, [levels, units], lambda x, k: {"levels": [x, 1], "allocation": [k, n - k]}


def _tau(time):
    return {"tau": time}


def grid_best(plan, criterion, axes, settings):
    def value(point):
        changes = settings(*point)
        return np.inf if changes is None else plan.replace(**changes).evaluate(criterion)

    def finer(axis, parts):
        return axis if axis.dtype.kind == "i" else np.unique(np.linspace(axis[:-1], axis[1:], parts + 1))

    if len(axes) == 1:
        axes = [finer(axes[0], 8)]
    best = np.inf
    for _ in range(4):
        values = np.reshape([value(point) for point in itertools.product(*axes)], [len(axis) for axis in axes])
        best, place = min(best, values.min()), np.unravel_index(np.argmin(values), values.shape)
        axes = [finer(axis[max(index - 1, 0) : index + 2], 4) for axis, index in zip(axes, place, strict=True)]
    return best


def compare(seed):
    """The share by which the optimum is worse than the grid's best, the best plan, and the search's CPU seconds."""
    plan, criterion, options, axes, settings = problem(seed)
    start = time.process_time()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", palt.DegeneratePlanWarning)
        best = plan.optimize(criterion, **options)
    seconds = time.process_time() - start
    return best.evaluate(criterion) / grid_best(plan, criterion, axes, settings) - 1, best, seconds


def main(first=0, last=200):
    shortfalls = []
    for seed in range(first, last):
        shortfall, best, seconds = compare(seed)
        shortfalls.append(shortfall)
        what = f"{KINDS[seed % len(KINDS)]}, {best.distribution.name}, {best.censoring.name}"
        mark = "" if shortfall <= TOLERANCE else "  WORSE"
        print(f"{seed:3d} {what:55s} {best.status:10s} {shortfall:+.1e} {seconds:5.2f} s{mark}", flush=True)
    print(f"Largest shortfall of {len(shortfalls)} problems: {max(shortfalls):.1e}")
    return int(not max(shortfalls) <= TOLERANCE)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
