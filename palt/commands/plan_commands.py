"""The options of the commands that read a plan file."""

from __future__ import annotations

from types import SimpleNamespace
from typing import Annotated

import typer

from palt.commands.options import Json, Report, option

PlanFile = Annotated[str, typer.Argument(metavar="PLAN.toml", help="A plan file; 'palt starter' writes one.")]
Units = Annotated[int | None, option("--n", "UNITS", "Scale the plan to this many units.")]
Optimize = Annotated[str | None, option("--optimize", "CRITERION", "Optimise by D, A, B10..., whatever the file says.")]
AsGiven = Annotated[bool, option("--as-given", None, "Skip the file's [optimize] and [sample_size].")]
Unit = Annotated[str | None, option("--unit", "NAME", "The plan's unit of time, such as hours, as a label.")]
Seed = Annotated[int | None, option("--seed", "N", "The seed, to repeat a run.")]


def plan(
    context: typer.Context,
    file: PlanFile,
    n: Units = None,
    optimize: Optimize = None,
    as_given: AsGiven = False,
    sensitivity: Annotated[bool, option("--sensitivity", None, "Show the cost of wrong planning values.")] = False,
    check: Annotated[int | None, option("--check", "N", "Check the precision on N simulated tests.")] = None,
    seed: Seed = None,
    unit: Unit = None,
    save_plan: Annotated[str | None, option("--save-plan", "FILE", "Save the plan that was found.")] = None,
    report: Report = None,
    json: Json = False,
) -> None:
    """Evaluate or optimise a planned test.

    Prints what to run, and the failures and precision to expect.

    \b
    Examples:
      palt starter step-palt --out plan.toml
      palt plan plan.toml --report plan.html
      palt plan plan.toml --optimize B10 --n 100 --save-plan best.toml
    """
    options = SimpleNamespace(**locals())
    from palt.commands import run_plan

    run_plan.plan(options, context.obj)


def simulate(
    context: typer.Context,
    file: PlanFile,
    n: Units = None,
    optimize: Optimize = None,
    as_given: AsGiven = False,
    seed: Seed = None,
    out: Annotated[str | None, option("--out", "FILE", "Write the CSV there, not to standard output.")] = None,
    json: Json = False,
) -> None:
    """Simulate one run of a planned test, as CSV.

    \b
    Example:
      palt simulate plan.toml --seed 1 --out simulated.csv
    """
    options = SimpleNamespace(**locals())
    from palt.commands import run_plan

    run_plan.simulate(options, context.obj)


def study(
    context: typer.Context,
    file: PlanFile,
    replications: Annotated[
        int | None, option("--replications", "N", "The simulated tests.  [default: the file's, or 2000]")
    ] = None,
    n: Units = None,
    optimize: Optimize = None,
    as_given: AsGiven = False,
    seed: Seed = None,
    jobs: Annotated[int, option("--jobs", "N", "Processes to use; -1 for one on every core.")] = 1,
    progress: Annotated[
        bool | None, option("--progress/--no-progress", None, "A bar.  [default: on long runs in a terminal]")
    ] = None,
    out: Annotated[str | None, option("--out", "FILE", "Also write the table, as .csv, .md or .tex.")] = None,
    report: Report = None,
    json: Json = False,
) -> None:
    """Run a Monte Carlo study of a planned test.

    Simulates the test many times, fits each sample, and reports bias, error and coverage.

    \b
    Examples:
      palt study plan.toml
      palt study plan.toml --replications 20000 --seed 1 --jobs -1 --out table.tex
    """
    options = SimpleNamespace(**locals())
    from palt.commands import run_plan

    run_plan.study(options, context.obj)
