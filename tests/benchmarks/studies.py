"""The speed, scaling and memory of Monte Carlo studies, as ratios measured in one run.

    python tests/benchmarks/studies.py [--speed [NAME ...]] [--ramp] [--workers] [--million]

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


class PlainLogLogistic(palt.LifetimeDistribution):
    """The least that a plugin can define: palt finds the derivatives and the inverse numerically."""

    name = "plain_loglogistic"
    shapes = ("shape",)

    def cumulative_hazard(self, u, shape):
        return np.log1p(u**shape)

    def log_hazard(self, u, shape):
        return np.log(shape) + (shape - 1) * np.log(u) - np.log1p(u**shape)


# Step PALTs, stopped when 75% of the units have failed: the family, its baseline, the values, tau, n and the target.
STUDIES = {
    "lomax-30": ("lomax", baseline.LOMAX, {"scale": 2, "shape": 1.5, "acceleration": 3}, 0.31, 30, 100),
    "lomax-100": ("lomax", baseline.LOMAX, {"scale": 3, "shape": 0.6, "acceleration": 2}, 3, 100, 80),
    "burr": ("burr12", baseline.SCALED_BURR, {"scale": 1, "c": 1.5, "k": 0.5, "acceleration": 2}, 3, 100, 25),
    "gamma": ("gamma", baseline.GAMMA, {"scale": 500, "shape": 2, "acceleration": 3}, 600, 100, 60),
    "burr-fixed": ("burr12", baseline.BURR, {"c": 1.5, "k": 0.5, "acceleration": 2}, 3, 100, 150),
    "plugin": (PlainLogLogistic, baseline.LOG_LOGISTIC, {"scale": 3, "shape": 2, "acceleration": 2}, 3, 100, 50),
}


def step_plan(name):
    distribution, _, params, tau, n, _ = STUDIES[name]
    fixed = None if "scale" in params else {"scale": 1}
    return palt.StepStressPALT.plan(
        params=params, fixed=fixed, distribution=distribution, n=n, tau=tau, censoring=palt.TypeII(3 * n // 4)
    )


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


def best_rates(*jobs, rounds=5):
    """Replications a second of each (job, replications). They take turns, and the least processor time counts."""
    times = [[seconds(job, count, clock=time.process_time) / count for job, count in jobs] for _ in range(rounds)]
    return 1 / np.min(times, axis=0)


def against_baseline(name):
    (_, family, _, tau, n, target), plan = STUDIES[name], step_plan(name)
    true, check, rng = plan.params.to_numpy(), plan.study(20, rng=1), np.random.default_rng(1)
    for index in np.flatnonzero(check.estimates["status"] == "converged"):
        ours = np.array([check.details(name).loc[index, ["estimate", "se"]] for name in plan.params.index], float).T
        if (ours[1] < 2 * ours[0]).all():  # on flatter tops, the baseline stops short
            theirs = baseline.fit(family, true, n, tau, check.sample(index).query("event == 1")["time"].to_numpy())
            np.testing.assert_allclose(ours, theirs, rtol=5e-3, err_msg="the two fit different models")
    ours, theirs = best_rates(
        (lambda count: whole_study(plan, count), 20_000),
        (lambda count: baseline.study(family, true, n, 3 * n // 4, tau, count, rng), 200),
    )
    print(f"  palt {ours:,.0f} replications a second; statsmodels by hand {theirs:,.0f}")
    return report(f"{name}, times faster", ours / theirs, "at least", target)


def speed(names=()):
    """Studies of 20,000 replications with standard errors, on one core."""
    return all([against_baseline(name) for name in names or STUDIES])  # noqa: C419 (every one is to run)


def ramp_plans():
    """A test of two ramps and a step test of one size, under the inverse power law."""
    both = {"params": {"Intercept": 16, "stress": -3, "shape": 1.5}, "stress_model": "power", "use": 10, "n": 100}
    both["censoring"] = palt.TypeII(75)
    return (
        palt.VaryingStressALT.plan(profiles={str(rate): palt.Profile.ramp(rate, 10) for rate in (0.02, 0.2)}, **both),
        palt.StepStressALT.plan(levels=[20, 40], tau=400, **both),
    )


def ramp():
    """A study of a ramp test against one of a step test."""
    ramps, steps = best_rates(*((lambda count, plan=plan: whole_study(plan, count), 4_000) for plan in ramp_plans()))
    print(f"  {ramps:,.0f} and {steps:,.0f} replications a second")
    return report("times slower", steps / ramps, "at most", 10)


def workers():
    """Two workers against one on a study of ten seconds or more, counting the time to start them."""
    plan = step_plan("burr-fixed")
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

    plan = step_plan("burr-fixed")
    taken = seconds(everything, clock=time.process_time)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(json.dumps({"seconds": taken, "bytes": peak}))


def main():
    benchmarks = (ramp, workers, million)
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    for benchmark in benchmarks:
        parser.add_argument(f"--{benchmark.__name__}", action="store_true", help=benchmark.__doc__)
    parser.add_argument("--speed", nargs="*", choices=STUDIES, help=speed.__doc__)
    parser.add_argument("--alone", type=int, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.alone:
        return alone(arguments.alone)
    chosen, met = [b for b in benchmarks if getattr(arguments, b.__name__)], []
    if arguments.speed is not None or not chosen:
        print(speed.__doc__, flush=True)
        met.append(speed(arguments.speed))
    for benchmark in chosen or (benchmarks if arguments.speed is None else ()):
        print(benchmark.__doc__, flush=True)
        met.append(benchmark())
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
