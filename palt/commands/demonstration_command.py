"""``palt demonstration``."""

from __future__ import annotations

from types import SimpleNamespace
from typing import Annotated

import typer

from palt.commands.console import Console
from palt.commands.options import Json, Report, option

Text = str | None


def demonstration(
    context: typer.Context,
    reliability: Annotated[Text, option("--reliability", "SHARE", "The share that must survive, such as 90%.")] = None,
    time: Annotated[float | None, option("--time", "TIME", "The time in use to which it must survive.")] = None,
    scale: Annotated[float | None, option("--scale", "TIME", "In place of --reliability: the least scale.")] = None,
    mean: Annotated[float | None, option("--mean", "TIME", "Or the least mean life, or MTBF.")] = None,
    confidence: Annotated[Text, option("--confidence", "LEVEL", "Such as 0.9 or 90%.  [default: 0.95]")] = None,
    alpha: Annotated[Text, option("--alpha", "ALPHA", "One minus the confidence level.")] = None,
    dist: Annotated[str, option("--dist", "NAME", "The life distribution; see 'palt plugins'.")] = "weibull",
    fixed: Annotated[list[str] | None, option("--fixed", "NAME=VALUE", "The value of a shape. Repeatable.")] = None,
    n: Annotated[int | None, option("--n", "UNITS", "The units on test; the duration is found.")] = None,
    duration: Annotated[float | None, option("--duration", "TIME", "The time on test; the units are found.")] = None,
    failures: Annotated[int, option("--failures", "N", "The number of units that may fail.")] = 0,
    acceleration: Annotated[float, option("--acceleration", "FACTOR", "How many times as fast units age on test.")] = 1,
    true: Annotated[
        list[str] | None,
        option("--true", "VALUES", "Give the chance of passing at these true values of what is required."),
    ] = None,
    unit: Annotated[Text, option("--unit", "NAME", "The unit of time, such as hours, for the labels.")] = None,
    report: Report = None,
    json: Json = False,
) -> None:
    """Size a test that shows a required life.

    Finds the units or the time on test, and the chance of passing.

    \b
    Examples:
      palt demonstration --reliability 90% --time 100 --fixed shape=1.5 --duration 48
      palt demonstration --mean 1e6 --dist exponential --confidence 60% --n 231 \\
          --failures 1 --acceleration 78 --true 2e6,5e6 --unit hours
    """
    _run(SimpleNamespace(**locals()), context.obj)


def _run(options: SimpleNamespace, console: Console) -> None:
    import palt
    from palt.commands import option_values
    from palt.errors import InputError
    from palt.files.stored.json_values import jsonable
    from palt.models.demonstration import demonstration_summary
    from palt.reports.demonstration import demonstration_page
    from palt.reports.page import drawing
    from palt.reports.save import write_page

    console.has_flags = True
    option_values.check_outputs({"--report": options.report})
    shares = option_values.shares("--reliability", options.reliability, 0.9)
    if len(shares) > 1:
        raise InputError(f"--reliability is {options.reliability}; give one share, with a decimal point.")
    same = ("time", "scale", "mean", "n", "duration", "failures", "acceleration")
    console.made.keywords = {
        "reliability": shares[0] if shares else None,
        "alpha": option_values.alpha(options.alpha, options.confidence),
        "distribution": options.dist,
        "fixed": option_values.assignments("--fixed", options.fixed),
        **{name: getattr(options, name) for name in same},
    }
    test = palt.demonstration(**console.made.keywords)
    measure = "reliability" if shares else "mean" if options.scale is None else "scale"
    true = (
        option_values.shares("--true", options.true, 0.99) if shares else option_values.numbers("--true", options.true)
    )
    chances = test.chance_of_passing(**{measure: true or None})
    summary = demonstration_summary(test, chances, options.unit)
    console.show(summary)
    if options.report:
        with drawing():
            page = demonstration_page(test, options.unit, chances)
        console.made.page = page
        write_page(page, console.file(options.report), None, console.command)
    record = {name: getattr(test, name) for name in (*same, "reliability", "alpha", "confidence", "fixed")}
    record |= {"distribution": test.distribution.name, "unit": options.unit, "chance_of_passing": chances}
    console.show_json("demonstration", jsonable({"palt": palt.__version__, **record, "notes": summary.notes}))
