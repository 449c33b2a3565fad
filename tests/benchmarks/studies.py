"""The speed, scaling and memory of Monte Carlo studies, as ratios measured in one run.

    python tests/benchmarks/studies.py [--speed] [--plugin] [--workers] [--million]

With no flag, all four run. The exit code is 1 if a target is missed.
"""

import argparse
import json
import os
import subprocess
import sys
import time

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"  # one core means one core; NumPy reads these as it loads

import baseline  # noqa: E402
import numpy as np  # noqa: E402

import palt  # noqa: E402

N, FAILURES, TAU = 100, 75, 3.0


class PlainLogLogistic(palt.LifetimeDistribution):
    """The least that a plugin can define: palt finds the derivatives and the inverse numerically."""

    name = "plain_loglogistic"
    shapes = ("shape",)

    def cumulative_hazard(self, u, shape):
        return np.log1p(u**shape)

    def log_hazard(self, u, shape):
        return np.log(shape) + (shape - 1) * np.log(u) - np.log1p(u**shape)


def step_plan(distribution, params, fixed=None):
    return palt.StepStressPALT.plan(
        params=params, fixed=fixed, distribution=distribution, n=N, tau=TAU, censoring=palt.TypeII(FAILURES)
    )


def burr_plan():
    return step_plan("burr12", {"c": 1.5, "k": 0.5, "acceleration": 2}, {"scale": 1})


def seconds(action, *arguments, clock=time.perf_counter, **keywords):
    start = clock()
    action(*arguments, **keywords)
    return clock() - start


def whole_study(plan, replications, **options):
    """Simulation, fits, standard errors, intervals and the table."""
    return plan.study(replications, rng=1, progress=False, **options).table


def report(what, value, relation, target):
    met = value >= target if relation == "at least" else value <= target
    print(f"  {what}: {value:.3g} (target: {relation} {target:g}) {'met' if met else 'MISSED'}")
    return met


def against_baseline(plan, family, target, replications=20_000, by_hand=500, rounds=3):
    """Alternate the two, and compare their best rounds in processor time."""
    true = plan.params.to_numpy()
    check = plan.study(20, rng=1)
    for index in np.flatnonzero(check.estimates["status"] == "converged"):
        failures = check.sample(index).query("event == 1")["time"].to_numpy()
        estimates, errors = baseline.fit(family, true, N, TAU, failures)
        ours = np.array([check.details(name).loc[index, ["estimate", "se"]] for name in plan.params.index], float)
        np.testing.assert_allclose(ours.T, [estimates, errors], rtol=5e-3, err_msg="the two fit different models")
    ours, theirs, rng = [], [], np.random.default_rng(1)
    for _ in range(rounds):
        ours.append(seconds(whole_study, plan, replications, clock=time.process_time) / replications)
        theirs.append(
            seconds(baseline.study, family, true, N, FAILURES, TAU, by_hand, rng, clock=time.process_time) / by_hand
        )
    print(f"  palt {1 / min(ours):,.0f} replications a second; statsmodels by hand {1 / min(theirs):,.0f}")
    return report("times faster", min(theirs) / min(ours), "at least", target)


def speed():
    """Burr XII step PALT, 20,000 replications with standard errors, on one core."""
    return against_baseline(burr_plan(), baseline.BURR, 100)


def plugin():
    """The same test with a log-logistic that defines only its hazards."""
    plan = step_plan(PlainLogLogistic, {"scale": 3, "shape": 2, "acceleration": 2})
    return against_baseline(plan, baseline.LOG_LOGISTIC, 15)


def workers():
    """Two workers against one on a study of ten seconds or more, counting the time to start them."""
    plan = burr_plan()
    whole_study(plan, 2_000)
    replications = int(20_000 * 15 / seconds(whole_study, plan, 20_000))
    while (one := seconds(whole_study, plan, replications)) < 10:
        replications = int(replications * 12 / one)
    two = seconds(whole_study, plan, replications, n_jobs=2)
    print(f"  {replications:,} replications: {one:.1f} s on one worker, {two:.1f} s on two")
    return report("speed-up", one / two, "at least", 1.6)


def million():
    """A million replications against a hundred thousand, each in a new process."""
    small, large = (
        json.loads(subprocess.run([sys.executable, __file__, "--alone", size], check=True, capture_output=True).stdout)
        for size in ("100000", "1000000")
    )
    print(f"  {small['seconds']:.1f} s and {large['seconds']:.1f} s of processor time")
    memory = report("peak memory, GB", large["bytes"] / 1e9, "at most", 1)
    growth = large["seconds"] / small["seconds"] / 10
    return report("time per replication, larger over smaller", growth, "at most", 1.25) and memory


def alone(replications):
    import resource  # not on Windows

    def everything():
        study = plan.study(replications, rng=1, progress=False)
        return study.summary(), study.estimates

    plan = burr_plan()
    taken = seconds(everything, clock=time.process_time)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(json.dumps({"seconds": taken, "bytes": peak}))


def main():
    benchmarks = (speed, plugin, workers, million)
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    for benchmark in benchmarks:
        parser.add_argument(f"--{benchmark.__name__}", action="store_true", help=benchmark.__doc__)
    parser.add_argument("--alone", type=int, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.alone:
        return alone(arguments.alone)
    met = []
    for benchmark in [b for b in benchmarks if getattr(arguments, b.__name__)] or benchmarks:
        print(benchmark.__doc__, flush=True)
        met.append(benchmark())
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
