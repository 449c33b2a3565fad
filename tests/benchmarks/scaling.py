"""Time and memory at a usual size and at ten times that, on simulated data.

python tests/benchmarks/scaling.py [--units 120] [WORD ...]

With words, only the jobs whose names contain one of them run.
"""

import argparse
import os
import sys
import tempfile
import time
import tracemalloc
import warnings
from pathlib import Path

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"  # NumPy reads these as it loads
sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

import numpy as np  # noqa: E402
from richer_tests import Case  # noqa: E402
from studies import PlainLogLogistic  # noqa: E402

import palt  # noqa: E402

FOLDER = tempfile.TemporaryDirectory()


def model(n, kind="plain", **more):
    case = Case(kind, **more)
    return case.model(case.simulate(case.truth(), n, np.random.default_rng(0)))


def fitting(kind, **more):
    return lambda n: model(n, kind, **more).fit


def asking(question, kind="plain", **more):
    return lambda n: lambda fit=model(n, kind, **more).fit(): question(fit)  # noqa: B008


def bound(fit):
    return fit.quantile(0.1, method="calibrated", side="lower")


def studying(family, shapes, looks=None):
    """10,000 step PALTs, stopped when 75% have failed; or 2,000 with inspections."""

    def prepare(n):
        stop = palt.TypeII(3 * n // 4) if looks is None else palt.PeriodicInspection(looks)
        values = {"scale": 3, **shapes, "acceleration": 2}
        plan = palt.StepStressPALT.plan(params=values, distribution=family, tau=2, n=n, censoring=stop)
        return lambda: plan.study(10_000 if looks is None else 2_000, rng=1, progress=False).table

    return prepare


def read_outs(n):
    """Ten read-outs of each of n lots."""
    path = Path(FOLDER.name, f"{n}.csv")
    rows = (f"{lot},{100 * (look + 1)},50,{(lot + look) % 3}" for lot in range(n) for look in range(10))
    path.write_text("\n".join(["lot,hours,tested,failed", *rows]), "utf-8")
    return lambda: palt.read_table(path, time="hours", tested="tested", failures="failed", lot="lot")


JOBS = {
    "Fit: plain": fitting("plain"),
    "Fit: two modes": fitting("modes"),
    "Fit: masked modes": fitting("masked"),
    "Fit: inspected modes": fitting("modes", inspected=True),
    "Fit: defective": fitting("defective"),
    "Fit: threshold": fitting("threshold"),
    "Fit: mixture": fitting("mixture"),
    "Fit: delayed entry": fitting("entry"),
    "Fit: changing shape": fitting("varies"),
    "Calibrated bound: plain": asking(bound),
    "Calibrated bound: step stress": asking(bound, design="step"),
    "Calibrated bound: two modes": asking(bound, "modes"),
    "Calibrated bound: mixture": asking(bound, "mixture"),
    "Study: Weibull": studying("weibull", {"shape": 1.5}),
    "Study: Lomax": studying("lomax", {"shape": 0.6}),
    "Study: Burr XII": studying("burr12", {"c": 1.5, "k": 0.5}),
    "Study: plugin": studying(PlainLogLogistic, {"shape": 2}),
    "Study: inspected Weibull": studying("weibull", {"shape": 1.5}, [0.7, 1.4, 2, 2.5, 3]),
    "Forecast": asking(lambda fit: fit.forecast(0.5)),
    "Posterior": lambda n: lambda own=model(n): own.posterior({"shape": palt.Between(1, 3)}, rng=0),  # noqa: B008
    "Report": asking(lambda fit: palt.save_report(fit, Path(FOLDER.name, "report.html"))),
    "Sheet of read-outs": read_outs,
}


def cost(job):
    """Processor seconds, and the peak of megabytes allocated. Tracing is slow, so the job runs twice."""
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    start = time.process_time()
    job()
    return time.process_time() - start, peak / 1e6


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--units", type=int, default=120)
    parser.add_argument("words", nargs="*")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    for name, prepare in JOBS.items():
        if any(word in name for word in options.words or [""]):
            (usual, memory), (large, more) = (cost(prepare(n)) for n in (options.units, 10 * options.units))
            print(f"{name}: {usual:.3f} s, {memory:.1f} MB; then {large / usual:.1f} times, {more:.1f} MB", flush=True)


if __name__ == "__main__":
    main()
