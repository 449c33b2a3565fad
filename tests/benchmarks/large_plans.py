"""What a plan for 10,000 units costs under each scheme, in single fits of a 100-unit test.

Run ``python tests/benchmarks/large_plans.py``. A plan's cost covers its information, expected failures and expected
duration. Each plan has a slightly different size, so that nothing is left over from the last.
"""

import itertools
import statistics
import time

import numpy as np

import palt

UNITS = 10_000
REPEATS = 3
PARAMS = {"scale": 10.0, "shape": 1.5, "acceleration": 2.0}


def schemes(n):
    half = n // 2
    removals = [1] * (half - 1) + [n - 2 * half + 1]
    looks, leaving = [2, 4, 6, 8, 10], [n // 20, 0.1, n // 20, 0.1]
    return [
        palt.Complete(),
        palt.TypeI(8),
        palt.TypeII(half),
        palt.ProgressiveTypeII(removals),
        palt.AdaptiveProgressive(removals, 6),
        palt.TypeIHybrid(half, 6.5),
        palt.TypeIIHybrid(half, 6.5),
        palt.ProgressiveHybrid(removals, 8),
        palt.ProgressiveTypeI(looks, leaving),
        palt.BinomialRemovals(half, 0.001),
        palt.PeriodicInspection(looks, leaving),
    ]


def step_plan(n, index):
    return palt.StepStressPALT.plan(params=PARAMS, n=n, tau=5, censoring=schemes(n)[index])


def two_group_plan(n, index):
    scheme = schemes(n)[index]
    pooled = isinstance(scheme, palt.Complete | palt.TypeI | palt.TypeII | palt.TypeIHybrid | palt.TypeIIHybrid)
    censoring = scheme if pooled else [schemes(n // 2)[index]] * 2
    return palt.ConstantStressPALT.plan(params=PARAMS, n=n, allocation=0.5, censoring=censoring)


def failure_step_plan(n, index):
    scheme = schemes(n)[index]
    return None if scheme.inspected else step_plan(n, index).replace(change_after=n // 4)


def seconds(work, *arguments):
    start = time.process_time()
    work(*arguments)
    return time.process_time() - start


def use(make, n, index):
    plan = make(n, index)
    return plan.information(), plan.expected_failures(), plan.expected_duration()


def main():
    small = step_plan(100, 2)
    tables = [small.simulate(rng) for rng in np.random.default_rng(1).spawn(60)]
    fit = statistics.median(seconds(lambda table: small.model(table).fit(), table) for table in tables)
    print(f"One fit of 100 units: {1e3 * fit:.2f} ms. Plans of {UNITS:,} units, in fits (and seconds):")
    print(f"{'':22}{'step':>16}{'two groups':>16}{'failure-step':>16}")
    sizes = itertools.count(UNITS, 4)
    for index, scheme in enumerate(schemes(100)):
        cells = []
        for make in (step_plan, two_group_plan, failure_step_plan):
            if make(100, index) is None:
                continue
            cost = statistics.median(seconds(use, make, next(sizes), index) for _ in range(REPEATS))
            cells.append(f"{cost / fit:.0f} ({cost:.3f})")
        print(f"{type(scheme).__name__:22}" + "".join(f"{cell:>16}" for cell in cells))


if __name__ == "__main__":
    main()
