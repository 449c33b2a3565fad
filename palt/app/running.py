"""Running a command on files that are only in memory."""

from __future__ import annotations

import contextlib
import os
import traceback
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from types import SimpleNamespace
from typing import Any, NamedTuple

import typer

from palt.app import scripts
from palt.atomic import HeldFile
from palt.censoring import Complete
from palt.commands import demonstration_command, fit_command, model_building, plan_commands
from palt.commands.console import Console
from palt.commands.failures import DEBUG, explain
from palt.errors import InputError, collecting
from palt.files.stored.plans import plan_document
from palt.files.tables.columns import Columns
from palt.files.tables.reading import Reading
from palt.models.base import observed
from palt.models.results import LifeResults
from palt.reports.page import Page

_commands = typer.Typer(add_completion=False)
for _command in (fit_command.fit, plan_commands.plan, demonstration_command.demonstration):
    _commands.command()(_command)
_PARSER: Any = typer.main.get_command(_commands)


class Order(NamedTuple):
    """What follows ``palt`` on a command line, and the content of the files that it reads, by name."""

    arguments: list[str]
    files: dict[str, bytes]


class Pilot(NamedTuple):
    """A fit as the start of a plan: a plan file's keys, the `longest` time, any `read_outs`, and its `warnings`."""

    document: dict[str, Any]
    longest: float
    read_outs: list[float]
    warnings: list[str]


@dataclass
class Outcome:
    """An `error`; or a report's `page`, the `files` that were written, and the `python` that does the same.

    After a fit, `pilot` is what a plan can start from, or the reason why none can.
    """

    error: str = ""
    page: Page | None = None
    files: dict[str, bytes] = field(default_factory=dict)
    python: str = ""
    pilot: Pilot | str = ""


class _HeldConsole(Console):
    """A console that prints nothing, and for which no name leads to the disk."""

    def __init__(self, order: Order, tell_stage: Callable[[str], None]) -> None:
        super().__init__(order.arguments)
        self._given, self._tell_stage = order.files, tell_stage
        self.written: dict[str, HeldFile] = {}

    def file(self, name: str) -> HeldFile:
        if name in self._given:
            return HeldFile(name, self._given[name])
        return self.written.setdefault(name, HeldFile(name))

    def show(self, text: str) -> None:
        """The report says it all."""

    def tell(self, text: str) -> None:
        """Warnings are kept in `warnings`."""

    @contextlib.contextmanager
    def working(self, task: str) -> Iterator[None]:
        self._tell_stage(task)
        yield


def read(order: Order) -> tuple[Columns, Reading] | str:
    """The table and its reading, as ``palt fit`` would have them; or what is wrong."""
    console = _HeldConsole(order, lambda _: None)
    console.has_flags = True
    try:
        with collecting(), _context(order, console) as context:
            reading = model_building.read_data(SimpleNamespace(**context.params), console)[-1]
    except Exception as error:
        return _message(error, console)
    return console.made.table, Reading(reading.lives, reading.columns, reading.account.worded(console.worded))


def carry_out(order: Order, tell_stage: Callable[[str], None]) -> Outcome:
    """Run the command. It takes over the process's warnings, as the terminal does."""
    console = _HeldConsole(order, tell_stage)
    try:
        with console.hearing(), _context(order, console) as context:
            context.command.invoke(context)
            options = SimpleNamespace(**context.params)
        page = console.made.page
        page.reword(console.worded)
        said = {warning.partition(". ")[0] for warning in page.warnings}  # a report may word the remedy differently
        page.warnings += [warning for warning in console.warnings if warning.partition(". ")[0] not in said]
        files = {name: file.getvalue() for name, file in console.written.items()}
        python = getattr(scripts, order.arguments[0])(options, console)
        return Outcome("", page, files, python, _pilot(console, page))
    except Exception as error:
        return Outcome(_message(error, console))


def _message(error: Exception, console: Console) -> str:
    if os.environ.get(DEBUG):
        traceback.print_exception(error)
    return console.worded(explain(error)[1])


def _context(order: Order, console: Console) -> Any:
    name, *arguments = order.arguments
    return _PARSER.commands[name].make_context(f"palt {name}", arguments, obj=console)


def _pilot(console: Console, page: Page) -> Pilot | str:
    if (results := getattr(console.made, "results", None)) is None:
        return ""
    if not (isinstance(results, LifeResults) and results.converged):
        return "A plan can start only from a fit that has estimates and no ranges as priors. Plan from guesses instead."
    test = observed(results.model)
    if model_building.group_names(getattr(test.design, "stresses", {})):
        return "A plan can start only from a fit whose stresses are numbers. Analyse one group alone, or number them."
    try:
        with collecting():
            document = plan_document(results.plan(censoring=Complete()))
    except InputError as error:
        return console.worded(str(error))
    document["unit"] = console.made.answers.asked.unit
    rows = test.rows
    read_outs = sorted(set(rows.time[rows.time > 0].tolist())) if rows.is_inspected else []
    return Pilot(document, float(rows.time.max()), read_outs, page.warnings)
