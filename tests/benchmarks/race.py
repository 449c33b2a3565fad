"""Race palt against other libraries, from arrays to standard errors, on the same data in one run.

    python tests/benchmarks/race.py [--small] [--large] [--step] [--growth] [--bootstrap] [--profile] [...]

With no flag, all run. The peers come with the `benchmark` extra, and survreg with R; one that is absent is skipped.
A peer's time counts only if its log-likelihood agrees with palt's.
"""

import argparse
import importlib.util
import os
import shutil
import subprocess
import tempfile
import time
import tracemalloc
import warnings
from functools import partial
from pathlib import Path

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"  # NumPy reads these as it loads
os.environ["MPLBACKEND"] = "Agg"

import numpy as np  # noqa: E402
import pandas as pd  # noqa: E402

import palt  # noqa: E402

BOLTZMANN = 8.617333262e-5
LEVELS, TAU, END = np.array([20.0, 30.0, 40.0]), np.array([300.0, 500.0]), 600.0
SURVREG = """
library(survival); all <- read.csv(commandArgs(TRUE)[1]); sets <- split(all, all$set); times <- c()
while (sum(times) < 0.5 || length(times) < 4) {
  start <- Sys.time()
  llf <- 0
  for (d in sets) {
    fit <- survreg(Surv(time, event) ~ x, d); errors <- sqrt(diag(vcov(fit))); llf <- llf + fit$loglik[2]
  }
  times <- c(times, as.numeric(Sys.time() - start, units = "secs"))
}
cat(sprintf("%.12g", c(llf, median(times[-1]))))
"""


def timed(job, budget=1.5):
    """A job's answer, and its median time after a first run that warms it up."""
    answer, times = job(), []
    while sum(times) < budget or len(times) < 2:
        start = time.perf_counter()
        job()
        times.append(time.perf_counter() - start)
    return answer, float(np.median(times))


def cost(job, unit):
    """A job's time in those of `unit`. The two take turns, so that a slow spell of the machine falls on both."""
    return float(np.median([timed(job, 0.1)[1] / timed(unit, 0.1)[1] for _ in range(7)]))


def arrhenius_data(n, seed=0):
    rng = np.random.default_rng(seed)
    kelvin = np.resize([150.0, 170.0, 190.0, 220.0], n) + 273.15
    life = np.exp(-13.3 + 0.838 / (BOLTZMANN * kelvin)) * rng.weibull(3, n)
    return np.minimum(life, 8000.0), 1 * (life < 8000), kelvin


def with_palt(hours, failed, kelvin):
    fit = palt.ConstantStressALT(hours, event=failed, stress=kelvin, stress_model="arrhenius:K").fit()
    return fit.llf, fit.bse


def with_surpyval(hours, failed, kelvin):
    import surpyval

    fit = surpyval.AFT(surpyval.Weibull).fit(x=hours, c=1 - failed, Z=1 / (BOLTZMANN * kelvin[:, None]))
    return -fit.neg_ll(), fit.standard_errors()


def with_lifelines(hours, failed, kelvin):
    import lifelines

    table = pd.DataFrame({"time": hours, "event": failed, "x": 1 / (BOLTZMANN * kelvin)})
    fit = lifelines.WeibullAFTFitter().fit(table, "time", "event")
    return fit.log_likelihood_, fit.standard_errors_


def with_reliability(hours, failed, kelvin):
    from reliability.ALT_fitters import Fit_Weibull_Exponential

    quiet = {"print_results": False, "show_probability_plot": False, "show_life_stress_plot": False}
    fit = Fit_Weibull_Exponential(
        hours[failed == 1], kelvin[failed == 1], hours[failed == 0], kelvin[failed == 0], **quiet
    )
    return fit.loglik, fit.a_SE


def with_survreg(sets):
    """Timed inside R, so that neither its start nor the file counts."""
    with tempfile.TemporaryDirectory() as folder:
        path, script = Path(folder, "data.csv"), Path(folder, "fit.R")
        tables = [
            pd.DataFrame({"set": i, "time": t, "event": e, "x": 1 / (BOLTZMANN * k)})
            for i, (t, e, k) in enumerate(sets)
        ]
        pd.concat(tables).to_csv(path, index=False)
        script.write_text(SURVREG, "utf-8")
        llf, seconds = subprocess.run(["Rscript", script, path], capture_output=True, check=True).stdout.split()
    return (float(llf), None), float(seconds)


def race(title, ours, peers):
    llf = ours()[0]
    print(title)
    for name, run in peers.items():
        if not (shutil.which("Rscript") if name == "survreg" else importlib.util.find_spec(name)):
            print(f"  {name}: not installed")
            continue
        try:
            rounds = [(timed(ours, 0.4), run() if name == "survreg" else timed(run, 0.4)) for _ in range(5)]
            own, seconds = np.median([(mine[1], peer[1]) for mine, peer in rounds], axis=0)
            theirs = rounds[0][1][0][0]
        except Exception as error:
            print(f"  {name}: failed with {type(error).__name__}")
            continue
        if theirs > llf + 1e-6 + 1e-10 * abs(llf):
            raise SystemExit(f"{name} found a higher likelihood than palt: {theirs} against {llf}")
        if theirs < llf - 1e-3:
            print(f"  {name}: misses the maximum by {llf - theirs:.3g} (in {1e3 * seconds:.1f} ms)")
        else:
            print(f"  {name}: {1e3 * seconds:.1f} ms, {seconds / own:.2f} times palt's {1e3 * own:.2f} ms")


def constant(n, count):
    """How many iterations a small fit takes varies from sample to sample, so `count` samples are fitted."""
    sets = [arrhenius_data(n, seed) for seed in range(count)]

    def on_all(job):
        return lambda: (sum(job(*data)[0] for data in sets), None)

    peers = {"surpyval": with_surpyval, "lifelines": with_lifelines, "reliability": with_reliability}
    peers = {name: on_all(job) for name, job in peers.items()} | {"survreg": lambda: with_survreg(sets)}
    race(f"Weibull-Arrhenius, {count} sample(s) of {n:,} units", on_all(with_palt), peers)


def step():
    design = {"levels": LEVELS, "tau": TAU, "stress_model": "power"}
    plan = palt.StepStressALT.plan(
        params={"Intercept": 16, "stress": -3, "shape": 1.5}, n=60, censoring=palt.TypeI(END), **design
    )
    table = plan.simulate(rng=0)
    hours, failed = (np.repeat(table[name].to_numpy(), table["count"]) for name in ("time", "event"))
    unit, stage = np.nonzero(hours[:, None] > np.append(0, TAU))
    start, end = np.append(0, TAU)[stage], np.minimum(hours[unit], np.append(TAU, np.inf)[stage])
    censored = 1 - failed[unit] * (end == hours[unit])

    def ours():
        fit = palt.StepStressALT(hours, event=failed, **design).fit()
        return fit.llf, fit.bse

    def theirs():
        import surpyval

        fit = surpyval.AFT(surpyval.Weibull).fit_tvc(unit, start, end, censored, np.log(LEVELS)[stage, None])
        return -fit.neg_ll(), fit.standard_errors()

    race("Step-stress Weibull, 60 units", ours, {"surpyval": theirs})


def growth():
    for n in (10_000, 100_000, 1_000_000):
        data = arrhenius_data(n)
        seconds = timed(lambda data=data: with_palt(*data), budget=0.5)[1]
        tracemalloc.start()
        with_palt(*data)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(
            f"Growth, {n:>9,} rows: {1e9 * seconds / n:.0f} ns and {peak / n:.0f} bytes per row ({peak / 1e6:.0f} MB)"
        )


def bootstrap():
    hours, failed, kelvin = arrhenius_data(100)
    for censoring in (palt.TypeI(8000), None):

        def fit(censoring=censoring):
            return palt.ConstantStressALT(
                hours, event=failed, stress=kelvin, stress_model="arrhenius:K", censoring=censoring
            ).fit()

        fits = cost(partial(fit().conf_int, method="bootstrap", resamples=2000), fit)
        print(f"2,000 resamples of 100 units, censoring={censoring}: {fits:.0f} single fits")


def calibrated():
    stop, steps = palt.TypeII(22), {"acceleration": 2}
    plans = {
        "Weibull": palt.LifeTest.plan(params={"scale": 1, "shape": 2}, n=30, censoring=stop),
        "Weibull, three levels": palt.ConstantStressALT.plan(
            params={"Intercept": 1, "stress": -1, "shape": 2}, levels=[1, 2, 3], use=0, n=30, censoring=palt.TypeI(0.4)
        ),
    }
    for family, shape, tau in (("weibull", 1.8, 0.6), ("lomax", 0.6, 1)):
        plans[f"{family.title()} step PALT"] = palt.StepStressPALT.plan(
            params={"scale": 1, "shape": shape} | steps, distribution=family, tau=tau, n=30, censoring=stop
        )
    for name, plan in plans.items():
        data = plan.simulate(rng=0)
        interval = partial(plan.model(data).fit().quantile, 0.1, method="calibrated")
        fits = cost(interval, lambda plan=plan, data=data: plan.model(data).fit())
        print(f"A calibrated interval on 30 units, {name}: {fits:.0f} single fits")


def profile():
    plan = palt.StepStressPALT.plan(
        params={"scale": 1, "shape": 1.8, "acceleration": 2}, tau=0.6, n=30, censoring=palt.TypeII(22)
    )
    sets = [plan.simulate(rng=seed) for seed in range(40)]

    def fit_all():
        return [plan.model(data).fit() for data in sets]

    fits = fit_all()
    jobs = {
        "B10": lambda: [fit.quantile(0.1, method="profile") for fit in fits],
        "the acceleration": lambda: [fit.conf_int(cols="acceleration", method="profile") for fit in fits],
    }
    for name, job in jobs.items():
        print(f"A profile interval for {name}, 40 step Weibull tests of 30: {cost(job, fit_all):.1f} single fits")


def richer():
    """Delayed entry against a plain fit of as many rows, and two modes against one."""
    rng, n = np.random.default_rng(0), 4704
    entry = rng.uniform(0, 800, n)
    lives = (entry**2 + 1e6 * rng.exponential(size=n)) ** 0.5
    hours, failed = np.minimum(lives, 1000), lives < 1000
    late = cost(*(lambda e=e: palt.LifeTest(hours, event=failed, entry=e).fit().bse for e in (entry, None)))
    print(f"Delayed entry, {n} rows: {late:.1f} plain fits")
    for size in (100, n):
        rows = {"time": hours[:size], "event": failed[:size]}
        modes = np.where(rng.random(size) < hours[:size] / 1200, "a", "b")
        two = cost(*(lambda m=m, rows=rows: palt.LifeTest(**rows, mode=m).fit().bse for m in (modes, None)))
        print(f"Two modes, {size} rows: {two:.1f} single fits")


def main():
    jobs = {
        "small": lambda: constant(100, 5),
        "large": lambda: constant(100_000, 1),
        "step": step,
        "growth": growth,
        "bootstrap": bootstrap,
        "calibrated": calibrated,
        "profile": profile,
        "richer": richer,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    for name in jobs:
        parser.add_argument(f"--{name}", action="store_true")
    warnings.simplefilter("ignore")
    chosen = [name for name, wanted in vars(parser.parse_args()).items() if wanted]
    for name in chosen or jobs:
        jobs[name]()


if __name__ == "__main__":
    main()
