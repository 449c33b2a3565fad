"""Checks `Plan.assurance`, in which simulated tests share their cuts, against the literal calculation.

    python tests/benchmarks/assurance.py [TESTS RESAMPLES]

TESTS is 2,000 at most, which is one batch.

There each simulated test gets a calibrated bound of its own. Both see the same tests, so they differ only in the cuts.
Few reruns would cost each bound some of its chance, so one that is near the requirement gets a real bound's 2,000.
It fails if they differ by more than three times the error of the tests on which they disagree, plus that of a cut.
"""

import math
import sys

import numpy as np

import palt
from palt.inference.fitted import Fitted
from palt.inference.intervals import IntervalOptions, intervals
from palt.models.plan import planned
from palt.planning.assurance import Requirement, passes, simulated

WEIBULL = {"scale": 1000, "shape": 1.8}
CASES = {
    "Weibull, 20 units to the 8th failure (pivotal)": (
        palt.LifeTest.plan(params=WEIBULL, n=20, censoring=palt.TypeII(8)),
        120,
    ),
    "Weibull, 20 units to a time, 4 failures expected": (
        palt.LifeTest.plan(params=WEIBULL, n=20, censoring=palt.TypeI(430)),
        120,
    ),
    "Lognormal with sigma known, 2 failures expected": (
        palt.LifeTest.plan(
            params={"scale": 1000}, fixed={"sigma": 1}, distribution="lognormal", n=12, censoring=palt.TypeI(380)
        ),
        150,
    ),
    "Weibull step PALT, 20 units to a time, 10 failures expected": (
        palt.StepStressPALT.plan(params=WEIBULL | {"acceleration": 3}, n=20, tau=500, censoring=palt.TypeI(600)),
        120,
    ),
}
CUT_VARIANCE = 0.09  # of the answer, per replication: 8 reruns each, at 95%, where roots are densest
SHARING = 5  # times as many tests share their cuts as are compared, so that the cuts' own error hides no bias
FEW, DOUBT = 199, 2.5  # a first look takes so many reruns, and settles a bound so many errors from the requirement


def literally(test, wanted, count, resamples, seed, among=None):
    """(2, count): which of the tests that `passes` sees pass by their own bounds, at a first look and in the end."""
    fitted, _ = next(simulated(test, test.theta, among or count, np.random.default_rng(seed)))

    def bounds(tests, reruns):
        own = Fitted(fitted.structure, fitted.sample.take(tests), fitted.estimates.take(tests), fitted.experiment)
        found = intervals(own, wanted.life(test), IntervalOptions(wanted.alpha, "calibrated", "lower", reruns, reruns))
        return found.lower[:, 0], found.mcse[:, 0, 0]

    first, error = bounds(np.arange(count), min(FEW, resamples))
    last, doubtful = first.copy(), np.flatnonzero(np.abs(first - wanted.at_least) < DOUBT * error)
    if resamples > FEW and len(doubtful):
        last[doubtful] = bounds(doubtful, resamples)[0]
    return np.array([first, last]) >= wanted.at_least


def main(count=800, resamples=2000):
    worst = 0.0
    for name, (plan, at_least) in CASES.items():
        test, wanted = planned(plan), Requirement(0.1, at_least, 0.05)
        shared = passes(test, wanted, test.theta, SHARING * count, np.random.default_rng(1))[:count]
        hasty, own = literally(test, wanted, count, resamples, 1, SHARING * count)
        error = math.sqrt((shared != own).mean() / count + CUT_VARIANCE / (SHARING * count))
        worst = max(worst, abs(shared.mean() - own.mean()) / error)
        print(
            f"{name:62s} shared {shared.mean():.3f}, literal {own.mean():.3f} (error {error:.3f}), and with {FEW} "
            f"reruns {hasty.mean():.3f}; same verdict in {(shared == own).mean():.1%}",
            flush=True,
        )
    return int(worst > 3)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
