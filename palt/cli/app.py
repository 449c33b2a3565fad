"""The commands put together, and every way of ending turned into a message and an exit code."""

from __future__ import annotations

import functools
import os
import sys
from collections.abc import Sequence
from typing import Annotated, Any

import typer

from palt._version import __version__
from palt.cli import app_command
from palt.commands import demonstration_command, fit_command, info_commands, plan_commands, resume_command
from palt.commands.console import Console, Exit
from palt.commands.failures import DEBUG, explain

app = typer.Typer(add_completion=False, rich_markup_mode=None, context_settings={"help_option_names": ["-h", "--help"]})
for _command in (
    *(fit_command.fit, plan_commands.plan, resume_command.resume, plan_commands.simulate, plan_commands.study),
    *(demonstration_command.demonstration, app_command.app),
    *(info_commands.example, info_commands.starter, info_commands.plugins),
):
    app.command()(_command)


@app.callback(invoke_without_command=True)
def palt(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version and stop.")] = False,
) -> None:
    """Fit, plan and simulate accelerated and partially accelerated life tests.

    \b
    To begin:
      palt app
      palt example simulated_step_palt
      palt starter step-palt
      palt fit --help

    \b
    Exit codes:
      0  done                         4  the likelihood has no finite maximum
      1  a fault in palt or a plugin  5  the solver failed
      2  bad input                    6  no plan meets the constraints
      3  not estimable
    """
    if version or context.invoked_subcommand is None:
        typer.echo(f"palt {__version__}" if version else context.get_help())
        raise typer.Exit


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit code."""
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    console = Console(arguments)
    try:
        with console.hearing():
            return int(_run(arguments, console))
    except BrokenPipeError:  # the reader has had enough, as `head` soon does
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return int(Exit.DONE)


@functools.cache  # reading the options' annotations takes longer than many a command
def _parser() -> Any:
    return typer.main.get_command(app)


def _run(arguments: list[str], console: Console) -> int:
    command = _parser()
    try:
        with command.make_context("palt", arguments, obj=console) as context:
            return command.invoke(context) or Exit.DONE
    except typer.Exit as stop:
        return stop.exit_code
    except (KeyboardInterrupt, typer.Abort):
        return console.fail(Exit.INTERRUPTED, "Interrupted.")
    except BrokenPipeError:
        raise
    except Exception as error:
        if os.environ.get(DEBUG):
            raise
        return console.fail(*explain(error))
