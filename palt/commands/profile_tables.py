"""Stress profiles from a table, for ``palt fit``."""

from __future__ import annotations

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numpy as np

from palt.commands import option_values
from palt.commands.console import Console
from palt.errors import InputError
from palt.files.tables.columns import Column, Columns
from palt.files.tables.headers import Wanted, has_amount
from palt.files.tables.layout import read_grid
from palt.files.tables.quantities import read_stress, read_times
from palt.files.text import folded
from palt.parameters import Array
from palt.stress.profiles import Profile


def read_profiles(
    options: SimpleNamespace,
    stresses: list[str],
    relations: Callable[[int], list[str]],
    unit: str | None,
    console: Console,
) -> Any:
    """One profile, or a mapping by label, from steps (start and end) or from readings (time).

    Times that state a unit are converted to the data's `unit`, and temperatures to that of their relation, which
    `relations` gives for so many stresses.
    """
    labels = [] if options.profile is None else [options.profile]
    wanted = Wanted([*labels, *stresses, "start", "end"])
    grid = read_grid(console.file(options.profiles), wanted, options.profiles_sheet, options.encoding, None)
    table, present = Columns(grid, options.decimal), {folded(heading.name) for heading in grid.headings}
    if table.called("start") and table.called("end"):
        clock = {"start": table.find("start"), "end": table.find("end")}
    elif found := [name for name in (options.time, "time") if table.called(name)]:
        clock = {"time": table.find(found[0])}
    else:
        raise InputError(f"{table.source} needs the columns start and end, or time, and a column for each stress.")
    if not labels and "profile" in present:
        raise InputError(f"{table.source} labels its profiles; name the column, in both files, with --profile.")
    taken = [*clock.values(), *map(table.find, labels)]
    stresses = stresses or [_numeric(column).name for column in table.all if column not in taken]
    columns = _times(clock, unit)
    for name, relation in zip(stresses, relations(len(stresses)), strict=True):
        columns[name] = read_stress(table.find(name), relation)
    frame = table.frame(columns)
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


def _numeric(column: Column) -> Column:
    """A column that is a stress only because no other was named."""
    if not has_amount(column.cells):
        raise column.error_at(0, "is no level of stress; delete the column, or name those to use with --stress")
    return column


def _times(clock: dict[str, Column], unit: str | None) -> dict[str, Array]:
    """Only the end of a last step may be blank."""
    found = dict(zip(clock, read_times(list(clock.values()), unit, blanks=True)[0], strict=True))
    for name, (values, marks) in found.items():
        if (unknown := (marks != "") | (np.isnan(values) & (name != "end"))).any():
            raise clock[name].error_at(int(np.argmax(unknown)), "is no exact time; give one")
    return {name: times.values for name, times in found.items()}
