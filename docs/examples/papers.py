"""Rerun a published simulation study and its table of optimal designs.

    python docs/examples/papers.py ismail-2018
    python docs/examples/papers.py ismail-2018 --replications 1000 --n 50 100 --format latex --out tables

docs/papers.md sets the results beside the printed ones.
"""

import argparse
import itertools
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from rich.console import Console
from rich.progress import track

import palt

ENDINGS = {"markdown": "md", "latex": "tex", "csv": "csv"}


class Paper(NamedTuple):
    """A paper's settings. `plans` is one plan, or several by label; `vary` and `options` are for `palt.study_grid`."""

    citation: str
    plans: Any
    vary: dict[str, Any]
    replications: int
    columns: list[str]
    criteria: dict[str, Any]
    options: dict[str, Any]


def ismail_2016():
    values = [{"acceleration": 3, "scale": 2, "shape": 1.5}, {"acceleration": 2, "scale": 3, "shape": 0.6}]
    return Paper(
        "Ismail (2016), Optimum failure-censored step-stress life test plans for the Lomax distribution",
        palt.StepStressPALT.plan(params=values[0], distribution="lomax", n=100, tau=7, censoring=palt.TypeII(75)),
        {"params": {"3, 2, 1.5": values[0], "2, 3, 0.6": values[1]}, "n": [30, 40, 50, 75, 100]},
        10_000,
        ["true", "mean", "median", "mse", "asymptotic_variance", "length", "median_length", "coverage"],
        {"D": "D"},
        {},
    )


def ismail_2018():
    shapes = [(0.5, 1), (1.5, 0.5), (1, 0.5), (0.4, 0.5)]
    return Paper(
        "Ismail and Al-Habardi (2018), Optimum plans of step-stress life tests ... Burr type-XII distribution",
        palt.StepStressPALT.plan(
            params={"c": 0.5, "k": 1, "acceleration": 2},
            fixed={"scale": 1},
            distribution="burr12",
            n=100,
            tau=3,
            censoring=palt.TypeII(75),
        ),
        {"params": {f"c={c}, k={k}": {"c": c, "k": k} for c, k in shapes}, "n": [20, 25, 30, 40, 50, 75, 100]},
        20_000,
        ["true", "mean", "median", "mse", "variance", "asymptotic_variance", "lower", "upper", "coverage"],
        {"D": "D"},
        {},
    )


def anwar():
    values = [{"scale": 4, "acceleration": 1.6}, {"scale": 5, "acceleration": 1.3}]
    return Paper(
        "Anwar and Islam, Estimation of constant-stress partially accelerated life test plans for Rayleigh "
        "distribution using Type-II censoring",
        palt.ConstantStressPALT.plan(
            params=values[0], distribution="rayleigh", n=100, allocation=0.4, censoring=palt.TypeII(80)
        ),
        {"params": {"4, 1.6": values[0], "5, 1.3": values[1]}, "n": [100, 200, 300, 400, 500]},
        500,
        ["true", "mean", "mse", "variance", "asymptotic_variance", "lower", "upper", "coverage"],
        {"D": "D"},  # the paper has no design rule; this finds the best accelerated share
        {},
    )


def hassan_2009():
    levels = [(0.2, 0.6), (0.2, 1), (0.4, 0.6), (0.4, 1), (0.8, 1)]
    limits = [f"{name}{suffix}" for suffix in ("", "_wald_99") for name in ("lower", "upper", "length", "coverage")]
    # The paper states no true values, change time, use stress or number of replications.
    return Paper(
        "Hassan and Al-Ghamdi (2009), Optimum step stress accelerated life testing for Lomax distribution",
        palt.StepStressALT.plan(
            params={"Intercept": 5, "stress": 1, "shape": 2},
            distribution="lomax",
            n=100,
            levels=levels[0],
            tau=[100],
            use=0,
        ),
        {"levels": {f"{low}, {high}": (low, high) for low, high in levels}, "n": [50, 60, 70, 80, 90, 100]},
        1_000,
        ["true", "median", "relative_bias", "mse", "relative_error", *limits, "lr_statistic", "rejection_rate"],
        {"ln median": palt.QuantileVariance(0.5)},
        {"alpha": [0.05, 0.01], "null": {"stress": 0}, "quantile": 0.5},
    )


def hassan_2016():
    def plan(k):
        return palt.StepStressALT.plan(
            params={"Intercept": 0.5, "stress": 0.5, "shape": 0.2},
            distribution="lomax",
            n=30,
            levels=[0.5, 0.75, 1, 2][:k],
            tau=[1, 2, 4][: k - 1],
        )

    schemes = {
        1: lambda n: palt.AdaptiveProgressive([0] * 9 + [n - 10], 1.5),
        2: lambda n: palt.AdaptiveProgressive([1] * 9 + [n - 19], 1.5),
        3: lambda n: palt.AdaptiveProgressive([n // 10 - 1] * 9 + [n - 9 * (n // 10) - 1], 1.5),
    }
    return Paper(
        "Hassan, Assar and Shelbaia (2016), Optimum step-stress accelerated life test plan for Lomax distribution "
        "with an adaptive Type-II progressive hybrid censoring",
        {f"k={k}": plan(k) for k in (2, 3, 4)},
        {"params": {f"shape={a}": {"shape": a} for a in (0.2, 0.3, 0.4)}, "n": [30, 50, 70, 100], "censoring": schemes},
        100,
        ["true", "median", "bias", "mse", "asymptotic_variance", "lower", "upper", "coverage"],
        {"D": "D", "trace": "trace"},
        {},
    )


PAPERS = {f.__name__.replace("_", "-"): f for f in (ismail_2016, ismail_2018, anwar, hassan_2009, hassan_2016)}


def study(paper, **options):
    """The paper's simulation study, with its own plain Wald intervals."""
    options = {"method": "wald", "quantile": ()} | paper.options | options
    return palt.study_grid(paper.plans, paper.replications, paper.vary, **options)


def cells(paper):
    """The labels and the plan of each combination of settings."""
    axes = {"plan": paper.plans if isinstance(paper.plans, dict) else {None: paper.plans}} | paper.vary
    axes["n"] = {n: n for n in axes["n"]}
    for combination in itertools.product(*axes.values()):
        labels = {name: label for name, label in zip(axes, combination, strict=True) if label is not None}
        values = {name: axes[name][label] for name, label in zip(axes, combination, strict=True)}
        plan = values.pop("plan").scaled(values.pop("n"))
        yield labels, plan.replace(**{name: v(plan.n) if callable(v) else v for name, v in values.items()})


def designs(paper):
    """The optimal plan for each combination and criterion, from the expected information at the true values."""
    rows, console = [], Console(stderr=True)
    work = list(itertools.product(cells(paper), paper.criteria.items()))
    bar = track(work, "Designs", console=console, transient=True, disable=not console.is_terminal)
    for (labels, plan), (name, criterion) in bar:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", palt.DegeneratePlanWarning)  # the table has a column for it
            best = plan.optimize(criterion)
        row = labels | {"criterion": name, "status": best.status, "value": best.evaluate(criterion)}
        if not hasattr(best, "tau"):
            row["allocation"] = best.allocation
        elif isinstance(best.tau, float):
            row["tau"] = best.tau
        else:
            row |= {f"tau {step}": time for step, time in enumerate(best.tau, start=1)}
        rows.append(row | {f"failures: {part}": count for part, count in best.expected_failures().items()})
    table = pd.DataFrame(rows).set_index([*labels, "criterion"])
    return table[sorted(table.columns, key=lambda column: column.startswith("failures"))]


def main(argv=None):
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("paper", choices=PAPERS)
    parser.add_argument("--replications", type=int, help="for each cell, instead of the paper's number")
    parser.add_argument("--n", type=int, nargs="+", help="sample sizes, instead of the paper's")
    parser.add_argument("--only", choices=["study", "designs"], help="make one of the two tables")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--n-jobs", type=int, default=1, help="processes for the study; -1 for one on every core")
    parser.add_argument("--format", choices=ENDINGS, default="markdown")
    parser.add_argument("--out", type=Path, help="a folder for the tables, and for all the study's columns as CSV")
    given = parser.parse_args(argv)
    paper = PAPERS[given.paper]()
    paper = paper._replace(
        replications=paper.replications if given.replications is None else given.replications,
        vary=paper.vary | {"n": given.n or paper.vary["n"]},
    )

    def show(name, caption, table):
        path = given.out and given.out / f"{given.paper}-{name}.{ENDINGS[given.format]}"
        text = palt.export_table(table, path, format=given.format)
        print(f"\n{caption}\n\n{path or text}", flush=True)

    if given.out:
        given.out.mkdir(parents=True, exist_ok=True)
    print(paper.citation)
    try:
        if given.only != "designs":
            grid = study(paper, rng=given.seed, n_jobs=given.n_jobs)
            caption = (
                f"Simulation study: {paper.replications:,} replications a cell, plain Wald intervals. "
                f"Solver failures: {grid['failed_share'].mean():.3%} in all, {grid['failed_share'].max():.3%} at most."
            )
            show("study", caption, palt.paper_table(grid, paper.columns))
            if given.out:
                palt.export_table(grid, given.out / f"{given.paper}-grid.csv")
        if given.only != "study":
            show("designs", "Optimal designs, with the expected failures in each step or group.", designs(paper))
    except palt.InputError as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
