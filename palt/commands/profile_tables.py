"""Stress profiles from a table, for ``palt fit``."""

from __future__ import annotations

from types import SimpleNamespace
from typing import Any

from palt.commands import option_values
from palt.commands.console import Console
from palt.errors import InputError
from palt.files.tables.columns import Columns
from palt.files.tables.headers import Wanted
from palt.files.tables.layout import read_grid
from palt.files.text import folded
from palt.stress.profiles import Profile


def read_profiles(options: SimpleNamespace, stresses: list[str], console: Console) -> Any:
    """One profile, or a mapping by label, from steps (start and end) or from readings (time)."""
    labels = [] if options.profile is None else [options.profile]
    wanted = Wanted([*labels, *stresses, "start", "end"])
    grid = read_grid(console.file(options.profiles), wanted, options.profiles_sheet, options.encoding, None)
    table, present = Columns(grid, options.decimal), {folded(heading.name) for heading in grid.headings}
    if {"start", "end"} <= present:
        clock = {"start": table.find("start"), "end": table.find("end")}
    elif found := [name for name in (options.time, "time") if folded(name) in present]:
        clock = {"time": table.find(found[0])}
    else:
        raise InputError(f"{table.source} needs the columns start and end, or time, and a column for each stress.")
    if not labels and "profile" in present:
        raise InputError(f"{table.source} labels its profiles; name the column, in both files, with --profile.")
    taken = [*clock.values(), *map(table.find, labels)]
    stresses = stresses or [column.name for column in table.all if column not in taken]
    columns = {name: column.numbers(blanks=name == "end") for name, column in clock.items()}
    frame = table.frame(columns | {name: table.find(name).numbers() for name in stresses})
    for note in [*table.notes, *table.warnings]:
        console.warn(note)
    period = None if options.period is None else option_values.number("--period", options.period)

    def profile(rows: Any) -> Any:
        # As a table, it lets the model warn of units that outlast it.
        is_plain = period is None and options.between in (None, "step")
        return rows if is_plain else Profile.from_table(rows, between=options.between or "step", period=period)

    if not labels:
        return profile(frame)
    return {label: profile(rows) for label, rows in frame.groupby(table.find(labels[0]).labels(), sort=False)}
