"""Fit random small tests, and count those in which an independent search finds more, or a profile goes wrong.

python tests/benchmarks/sweep.py [--tests 20000] [--first 0] [--jobs 2] [--early | --richer | --batches]

It needs plugins/palt-families.
"""

import argparse
import functools
import sys
import time
import warnings
from pathlib import Path

import joblib
import pandas as pd

TESTS = str(Path(__file__).resolve().parent.parent)
STARTS = 4  # of the independent search
BATCH = 64  # samples of each test, with --batches


def run(seeds, every, early=False):
    sys.path.insert(0, TESTS)
    from oracle import FAMILIES, PLUGIN_FAMILIES
    from random_tests import check_one, random_test, seconds_to_fit

    families, rows = [*FAMILIES, *PLUGIN_FAMILIES], []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for seed in seeds:
            began, plan = time.process_time(), random_test(seed, families)[0]
            row = {"seed": seed, "family": plan.distribution.name, "model": plan.model_class.__name__}
            row |= {"acts_on": plan.acts_on} | check_one(seed, families, STARTS, seed % every == 0, early)._asdict()
            rows.append(row | {"seconds": time.process_time() - began, "fit": seconds_to_fit(seed, families)})
    return rows


def run_batches(seeds, _):
    sys.path.insert(0, TESTS)
    from oracle import FAMILIES, PLUGIN_FAMILIES
    from random_tests import batch_against_full_search, random_test

    rows = []
    for seed in seeds:
        plan, _, rng = random_test(seed, [*FAMILIES, *PLUGIN_FAMILIES])
        table = batch_against_full_search(plan, BATCH, rng)
        rows += table.assign(seed=seed, family=plan.distribution.name).to_dict("records")
    return rows


def report_batches(table):
    print(pd.crosstab(table["full"], table["status"], margins=True))
    missed = table[table["short"] > 1e-5]
    print(f"\nBeaten by the full search: {len(missed)} of {len(table)}\n{missed.head(30).to_string()}")
    return int(len(missed) > 0)


def run_richer(seeds, every):
    sys.path.insert(0, TESTS)
    from richer_tests import check_one, random_test

    rows = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for seed in seeds:
            began, case = time.process_time(), random_test(seed)[0]
            row = {"seed": seed, "family": case.kind, "model": case.design, "inspected": case.inspected}
            row |= check_one(seed, STARTS, seed % every == 0)._asdict()
            rows.append(row | {"seconds": time.process_time() - began})
    return rows


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tests", type=int, default=20_000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--profiles", type=int, default=1, help="follow the profiles of one test in so many")
    parser.add_argument("--out", help="a CSV file for every test's row, which is kept up to date")
    parser.add_argument("--early", action="store_true", help="with a few failures far too early for the family")
    parser.add_argument("--richer", action="store_true", help="modes, wrapped families, entry and changing shapes")
    parser.add_argument("--batches", action="store_true", help="a study's short search, against the full one")
    options = parser.parse_args()
    seeds = range(options.first, options.first + options.tests)
    plain = functools.partial(run, early=options.early)
    task = joblib.delayed(run_richer if options.richer else run_batches if options.batches else plain)
    tasks = (task(seeds[i : i + 100], options.profiles) for i in range(0, len(seeds), 100))
    rows = []
    for block in joblib.Parallel(options.jobs, return_as="generator")(tasks):
        rows += block
        table = pd.DataFrame(rows).set_index("seed")
        if options.out:
            table.to_csv(options.out)
    if options.batches:
        return report_batches(table)
    print(pd.crosstab(table["family"], table["status"], margins=True))
    if "fit" in table:
        print(f"\nThe slowest fits, in medians:\n{(table['fit'] / table['fit'].median()).nlargest(5).round()}")
    beaten = table["anywhere"] > 1e-5
    faults = {
        "False 'converged'": beaten & (table["status"] == "converged"),
        "Supremum too low": beaten & (table["status"] == "boundary"),
        "Regular maximum missed": beaten & (table["status"] == "unbounded"),
        "Maximum not attained": (table["attained"].abs() > 1e-5) & (table["status"] == "converged"),
        "Failed": table["status"] == "failed",
        "With a NaN limit": table["missing"] > 0,
        "Profile limit too near, by over 0.01 in log-likelihood": table["short"] > 0.01,
    }
    for name, which in faults.items():
        print(f"\n{name}: {which.sum()} of {len(table)}")
        if which.any():
            print(table[which].head(30).to_string())
    return int(beaten.any())


if __name__ == "__main__":
    sys.exit(main())
