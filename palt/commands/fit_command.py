"""The options of ``palt fit``."""

from __future__ import annotations

from types import SimpleNamespace
from typing import Annotated

import typer

from palt.commands.options import Json, Report, option

Text = str | None
Texts = list[str] | None


def fit(
    context: typer.Context,
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="A CSV, TSV or workbook; - for standard input; or example:NAME.")
    ],
    time: Annotated[str, option("--time", "COL", "The column of times.")] = "time",
    event: Annotated[Text, option("--event", "COL", "The column that marks failures: 1/0, yes/no, F/S...")] = None,
    failed: Annotated[Text, option("--failed", "CODES", "The codes in --event that mean a failure.")] = None,
    censored: Annotated[Text, option("--censored", "COL", "In place of --event: 1 marks a survivor.")] = None,
    count: Annotated[Text, option("--count", "COL", "The column with the number of units on each row.")] = None,
    upper: Annotated[Text, option("--upper", "COL", "Inspection data: the row failed in (time, upper].")] = None,
    tested: Annotated[Text, option("--tested", "COL", "Read-outs or lots: the units at the start, or at risk.")] = None,
    failures: Annotated[
        Text, option("--failures", "COL", "With --tested: the failures since the last read-out.")
    ] = None,
    cumulative_failures: Annotated[
        Text, option("--cumulative-failures", "COL", "With --tested: the running total of failures.")
    ] = None,
    lot: Annotated[Text, option("--lot", "COL", "The column that tells apart groups at one stress.")] = None,
    readouts: Annotated[
        Text, option("--readouts", "KIND", "With --tested, a column per read-out: new or cumulative failures.")
    ] = None,
    stack: Annotated[Text, option("--stack", "NAME", "A column of times per level of the stress NAME.")] = None,
    start: Annotated[Text, option("--start", "COL", "In place of --time: the date on which each unit began.")] = None,
    end: Annotated[Text, option("--end", "COL", "With --start: the date on which it failed or was last seen.")] = None,
    date_order: Annotated[
        Text, option("--date-order", "ORDER", "dmy, mdy or ymd, if the dates do not show it.")
    ] = None,
    unit: Annotated[Text, option("--unit", "NAME", "The unit of time, such as hours. Others are converted.")] = None,
    entry: Annotated[Text, option("--entry", "COL", "The age at which each unit came under observation.")] = None,
    mode: Annotated[Text, option("--mode", "COL", "The column with each failure's cause.")] = None,
    masked: Annotated[
        Texts, option("--masked", "LABEL=MODES", "A label for one of several, as unknown=seal,solder. Repeatable.")
    ] = None,
    shared: Annotated[Texts, option("--shared", "NAMES", "Parameters common to all modes, such as shape.")] = None,
    dist: Annotated[
        str, option("--dist", "NAME", "The life distribution; see 'palt plugins'. By mode: seal=weibull,solder=gamma.")
    ] = "weibull",
    shape_varies: Annotated[bool, option("--shape-varies", None, "Let the shape depend on a constant stress.")] = False,
    shape_formula: Annotated[
        Text, option("--shape-formula", "TEXT", "With --formula: the shape's own terms, such as 'log(volts)'.")
    ] = None,
    tau: Annotated[Text, option("--tau", "TIMES", "Step test: the change times, such as 250,350.")] = None,
    change_after: Annotated[
        Text, option("--change-after", "COUNTS", "In place of --tau: the failures at which the stress changed.")
    ] = None,
    accelerated: Annotated[Text, option("--accelerated", "COL", "Constant PALT: 1 accelerated, 0 in use.")] = None,
    stress: Annotated[
        Texts, option("--stress", "COL[:MODEL]", "Constant ALT: a stress, such as temp:arrhenius:C. Repeatable.")
    ] = None,
    formula: Annotated[
        Text, option("--formula", "TEXT", "In place of --stress: such as 'hours ~ log(volts) + maker'. It is code.")
    ] = None,
    levels: Annotated[
        Texts, option("--levels", "[NAME=]VALUES", "Step ALT: the stress in each step. Repeat it for each stress.")
    ] = None,
    profiles: Annotated[Text, option("--profiles", "FILE", "Varying stress: a table of stress against time.")] = None,
    profile: Annotated[Text, option("--profile", "COL", "The column, in both files, that labels the profiles.")] = None,
    profiles_sheet: Annotated[Text, option("--profiles-sheet", "NAME", "The sheet that holds the profiles.")] = None,
    between: Annotated[Text, option("--between", "HOW", "Between a profile's readings: step or linear.")] = None,
    period: Annotated[Text, option("--period", "TIME", "The profiles repeat after this long.")] = None,
    stress_model: Annotated[
        Texts, option("--stress-model", "MODEL", "log_linear (the default), power, arrhenius:C... Repeatable.")
    ] = None,
    interaction: Annotated[Texts, option("--interaction", "A:B", "A product of stresses. Repeatable.")] = None,
    use: Annotated[Texts, option("--use", "CONDITION", "The use condition: 40, or temp=40,volts=5.")] = None,
    fixed: Annotated[Texts, option("--fixed", "NAME=VALUE", "Hold a parameter. Repeatable.")] = None,
    prior: Annotated[
        Texts,
        option("--prior", "NAME=PRIOR", "What is already known: shape=1.5..3, or temp=norm:0.7:0.05. Repeatable."),
    ] = None,
    acts_on: Annotated[str, option("--acts-on", "WHAT", "What stress speeds up: time or hazard.")] = "time",
    censoring: Annotated[
        Texts, option("--censoring", "SCHEME", "The protocol, such as type2:20. Repeat it to give one per group.")
    ] = None,
    n: Annotated[Text, option("--n", "UNITS", "The units on test (per group), if only failures are listed.")] = None,
    quantile: Annotated[Texts, option("--quantile", "P", "Lives to report, such as 0.1 or B10,B50.")] = None,
    reliability_at: Annotated[Texts, option("--reliability-at", "TIMES", "Times to report reliability at.")] = None,
    failure_rate_at: Annotated[
        Texts, option("--failure-rate-at", "TIMES", "Times to report the failure rate at, in FIT too.")
    ] = None,
    given: Annotated[
        float | None, option("--given", "AGE", "Report the further life of a unit that has reached this age.")
    ] = None,
    forecast: Annotated[
        Texts, option("--forecast", "TIMES", "Report the failures to come if the survivors run so much longer.")
    ] = None,
    without: Annotated[Texts, option("--without", "MODES", "Also report life with these modes designed out.")] = None,
    mean: Annotated[bool, option("--mean", None, "Report the mean life.")] = False,
    at: Annotated[Texts, option("--at", "CONDITION", "Predict there, not at the use condition. Repeatable.")] = None,
    at_least: Annotated[
        Text, option("--at-least", "TIME", "With --prior: the probability that the first life reaches this.")
    ] = None,
    method: Annotated[
        Text,
        option(
            "--method",
            "NAME",
            "Limits: calibrated (which also takes a test with no failures), wald-log, wald, profile, bootstrap or "
            "bootstrap-t.  [default: calibrated, with wald-log beside it]",
        ),
    ] = None,
    confidence: Annotated[Text, option("--confidence", "LEVEL", "Such as 0.9 or 90%.  [default: 0.95]")] = None,
    alpha: Annotated[Text, option("--alpha", "ALPHA", "One minus the confidence level.")] = None,
    side: Annotated[str, option("--side", "SIDE", "The predictions' bounds: both, lower or upper.")] = "both",
    resamples: Annotated[
        int | None, option("--resamples", "N", "The reruns of the test.  [default: 2000; fewer if they are costly]")
    ] = None,
    seed: Annotated[int, typer.Option("--seed", metavar="N", min=0, help="The seed of reruns or draws.")] = 0,
    test: Annotated[Texts, option("--test", "NAME=VALUE", "A likelihood-ratio test. Repeatable.")] = None,
    compare: Annotated[bool, option("--compare", None, "Also fit every other distribution, and rank by AIC.")] = False,
    next_test: Annotated[
        Text, option("--next-test", "CRITERION", "Find the best next test from this one: D, A, B10...")
    ] = None,
    next_n: Annotated[int | None, option("--next-n", "UNITS", "The next test's units, if not as many.")] = None,
    next_censoring: Annotated[
        Texts, option("--next-censoring", "SCHEME", "The next test's protocol, such as type1:1000, if another.")
    ] = None,
    next_range: Annotated[
        Texts, option("--next-range", "[NAME=]LOW,HIGH", "Let the next test's stress levels move within this range.")
    ] = None,
    next_min_failures: Annotated[
        float | None, option("--next-min-failures", "N", "The failures to expect at least, in each step or group.")
    ] = None,
    sheet: Annotated[Text, option("--sheet", "NAME", "A workbook's sheet, by name or number.")] = None,
    encoding: Annotated[Text, option("--encoding", "NAME", "The file's encoding, such as cp1251.")] = None,
    decimal: Annotated[Text, option("--decimal", "MARK", "The file's decimal mark: point or comma.")] = None,
    separator: Annotated[Text, option("--separator", "CHAR", "The file's separator: a character, or tab.")] = None,
    save_fit: Annotated[Text, option("--save-fit", "FILE", "Save the fit or the posterior, with its data.")] = None,
    save_plan: Annotated[Text, option("--save-plan", "FILE", "Save a plan file with these estimates.")] = None,
    report: Report = None,
    json: Json = False,
) -> int:
    """Fit a life test from a table.

    The options that describe the stress choose the model; with none, all units ran at one condition.

    \b
    Examples:
      palt fit solar.csv --time time --event event --count count --tau 5
      palt fit units.xlsx --time hours --event status --accelerated hot
      palt fit caps.csv --time hours --event failed --stress temp:arrhenius:C \\
          --stress volts:power --use temp=40,volts=5 --quantile B10
      palt fit htol.xlsx --time readout --tested size --failures fails \\
          --stress temp:arrhenius:C --use 55
      palt fit steps.csv --time hours --tau 250,350 --levels 2,3,4 \\
          --stress-model power --use 2 --side lower
      palt fit htol.csv --time hours --event failed --count n --dist exponential \\
          --stress temp:arrhenius:C --fixed temp=0.7 --use 55 \\
          --method calibrated --confidence 60% --side lower
      palt fit example:simulated_step_palt --event event --count count \\
          --tau 500 --next-test D
    """
    options = SimpleNamespace(**locals())
    from palt.commands import run_fit

    return run_fit.run(options, context.obj)
