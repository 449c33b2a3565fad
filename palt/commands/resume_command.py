"""The options of ``palt resume``."""

from __future__ import annotations

from types import SimpleNamespace
from typing import Annotated

import typer

from palt.commands.options import Json, Report, option
from palt.commands.plan_commands import PlanFile, Seed, Unit

Text = str | None


def resume(
    context: typer.Context,
    file: PlanFile,
    now: Annotated[float, option("--now", "TIME", "How long the test has run, in the plan's unit.")],
    data: Annotated[
        Text, typer.Argument(metavar="[SHEET]", help="The data so far. Leave it out if nothing has failed.")
    ] = None,
    time: Annotated[Text, option("--time", "COL", "The column of times.  [default: time]")] = None,
    event: Annotated[Text, option("--event", "COL", "The column that marks failures. Without it, all failed.")] = None,
    failed: Annotated[Text, option("--failed", "CODES", "The codes in --event that mean a failure.")] = None,
    censored: Annotated[Text, option("--censored", "COL", "In place of --event: 1 marks a survivor.")] = None,
    count: Annotated[Text, option("--count", "COL", "The column with the number of units on each row.")] = None,
    upper: Annotated[Text, option("--upper", "COL", "Inspection data: the row failed in (time, upper].")] = None,
    mode: Annotated[Text, option("--mode", "COL", "With failure modes: each failure's cause.  [default: mode]")] = None,
    tested: Annotated[Text, option("--tested", "COL", "Read-outs: the units at the start, or at risk.")] = None,
    failures: Annotated[Text, option("--failures", "COL", "With --tested: failures since the last read-out.")] = None,
    cumulative_failures: Annotated[
        Text, option("--cumulative-failures", "COL", "With --tested: the running total of failures.")
    ] = None,
    lot: Annotated[Text, option("--lot", "COL", "The column that tells apart lots at one stress.")] = None,
    readouts: Annotated[Text, option("--readouts", "KIND", "A column per read-out: new or cumulative.")] = None,
    start: Annotated[Text, option("--start", "COL", "In place of --time: the date on which each unit began.")] = None,
    end: Annotated[Text, option("--end", "COL", "With --start: the date on which it failed or was last seen.")] = None,
    date_order: Annotated[Text, option("--date-order", "ORDER", "dmy, mdy or ymd, if dates do not show it.")] = None,
    stress: Annotated[
        list[str] | None, option("--stress", "COL", "Each stress's column, in the plan's order, if named otherwise.")
    ] = None,
    accelerated: Annotated[Text, option("--accelerated", "COL", "Constant PALT: 1 accelerated, 0 in use.")] = None,
    profile: Annotated[Text, option("--profile", "COL", "The column with each unit's profile.")] = None,
    unit: Unit = None,
    sheet: Annotated[Text, option("--sheet", "NAME", "A workbook's sheet, by name or number.")] = None,
    encoding: Annotated[Text, option("--encoding", "NAME", "The sheet's encoding, such as cp1251.")] = None,
    decimal: Annotated[Text, option("--decimal", "MARK", "The sheet's decimal mark: point or comma.")] = None,
    separator: Annotated[Text, option("--separator", "CHAR", "The sheet's separator: a character, or tab.")] = None,
    as_given: Annotated[
        bool, option("--as-given", None, "The test is run as the file has it, and not as 'palt plan' optimised it.")
    ] = False,
    optimize: Annotated[Text, option("--optimize", "CRITERION", "Choose the rest by D, A, B10...")] = None,
    seed: Seed = None,
    save_plan: Annotated[Text, option("--save-plan", "FILE", "Save the plan from here, for the next time.")] = None,
    report: Report = None,
    json: Json = False,
) -> None:
    """Say how a running test should go on.

    From the plan and the data so far: the best remaining changes, the time to finish, and the chance of passing.

    \b
    Examples:
      palt resume plan.toml --now 72
      palt resume plan.toml today.xlsx --now 300 --time hours --event status
    """
    options = SimpleNamespace(**locals(), n=None, entry=None)
    from palt.commands import run_resume

    run_resume.run(options, context.obj)
