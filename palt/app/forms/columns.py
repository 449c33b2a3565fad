"""The part of the analysis form that says how to read the sheet."""

from __future__ import annotations

import contextlib
from typing import Any

from palt.app import guesses
from palt.app.forms.choices import UNITS
from palt.app.forms.form import Form
from palt.app.sheets import Sheet
from palt.errors import InputError
from palt.files.tables import units
from palt.files.tables.columns import Columns
from palt.files.tables.limits import MOST_EXAMINED

LABELS = {
    "sheet": "Sheet",
    "time": "Time",
    "upper": "Failed by",
    "start": "Date started",
    "end": "Date ended",
    "date-order": "Order in dates",
    "event": "Status",
    "failed": "Codes of failures",
    "count": "Number of units",
    "tested": "Units tested",
    "failures": "Failures",
    "lot": "Lot",
    "unit": "Unit of time",
    "decimal": "Decimal mark",
    "separator": "Separator",
    "encoding": "Encoding",
    "accelerated": "Accelerated or not",
    "profile": "Profile of each unit",
    "mode": "Failure mode",
    "entry": "Age when first watched",
}
LAYOUTS = {
    "units": "A row per unit, with its time",
    "dates": "A row per unit, with two dates",
    "intervals": "A row per interval between inspections",
    "readouts": "A row per read-out or lot",
    "wide": "A column per read-out",
    "stack": "A column of times per stress level",
}
CODES = {"event": "1, yes or F is a failure", "censored": "1 or yes is a survivor", "failed": "Other codes"}
COUNTED = {
    "new": "New at each read-out",
    "cumulative": "Running totals",
    "confirmed": "New, never falling",
}
_CLOCKS = {"dates": ("start", "end"), "intervals": ("time", "upper"), "wide": (), "stack": ()}
_ORDERS = {"dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day"}
_FORMATS = {
    "encoding": ("utf-8", *(f"cp{page}" for page in (*range(1250, 1255), 932, 949)), "gb18030", "big5", "mac_roman"),
    "decimal": ("point", "comma"),
    "separator": ("comma", "semicolon", "tab", "pipe", "space"),
}
_FOUND = {"": "As found"}


class ColumnFields:
    """Adds the fields to a form, and gathers the `options` that they stand for.

    Attributes
    ----------
    table
        The sheet's columns; or None, and then `problem` says why.
    guessed
        A column's name for each role that suggests itself.
    scope
        What the choices of columns are of. A choice stands until the columns, or the guess for it, change.
    """

    def __init__(self, form: Form, sheet: Sheet) -> None:
        self._form, self._sheet, self.problem = form, sheet, ""
        self.options: dict[str, Any] = {}
        self.guessed: dict[str, str] = {}
        form.group("The file's format", is_folded=True)
        self._format = {
            name: form.menu(name, LABELS[name], _FOUND | {choice: choice for choice in choices})
            for name, choices in _FORMATS.items()
        }
        form.group("Columns", "These are guesses. Check them against what was read.")
        title = ""
        if len(sheet.titles) > 1:
            titles = {own: own for own in sheet.titles}
            title = form.menu("sheet", LABELS["sheet"], titles, default=self._likeliest_title(), is_wide=True)
        default = self._likeliest_layout(title)
        self.layout = form.menu("layout", "Layout", LAYOUTS, default=default, of=(title, default), is_wide=True)
        self.table: Columns | None = None
        try:
            self.table = sheet.table(self.layout, title, *self._format.values())
        except InputError as error:
            self.problem = str(error)
            return
        self.scope = [column.name for column in self.table.all]
        self.guessed = guesses.roles(self.table, self.layout)
        self._add_roles(self.table)
        self.options |= {"unit": form.menu("unit", LABELS["unit"], {"": "As the sheet says"} | UNITS), "sheet": title}
        self.options |= self._format

    def column(self, role: str, none: str = "", **details: Any) -> str:
        """A menu of the columns. With a text for `none`, it is optional."""
        assert self.table is not None
        names = [column.name for column in self.table.all[:MOST_EXAMINED]]
        if self.layout == "stack":  # one name stands for a column at every level
            levels = units.series([column.heading.text for column in self.table.all])
            names = [
                c.heading.lower or c.name for at, c in enumerate(self.table.all) if c.heading.lower or at not in levels
            ]
        choices = ({"": none} if none else {}) | {name: name for name in names}
        default = guess if (guess := self.guessed.get(role)) in choices else ""
        label = details.pop("label", None) or LABELS[role]
        return self._form.menu(role, label, choices, default=default, of=(self.scope, default), **details)

    def _add_roles(self, table: Columns) -> None:
        form, layout, options = self._form, self.layout, self.options
        for role in _CLOCKS.get(layout, ("time",)):
            label = "Last seen working" if (layout, role) == ("intervals", "time") else ""
            options[role] = self.column(role, label=label, clue=r"\btime is -" * (role == "time"))
        if layout == "dates":
            options["date-order"] = form.menu("date-order", LABELS["date-order"], _FOUND | _ORDERS)
        if layout == "stack" and any(column.heading.lower for column in table.all):
            options["time"] = self.column("time", "Every column")
        if layout in ("readouts", "wide"):
            self._add_read_outs(table)
        else:
            self._add_status(table)
            options["count"] = self.column("count", "None: one per row", clue=r"\bcount is\b")

    def _add_status(self, table: Columns) -> None:
        if not (name := self.column("event", "None")):
            return
        default = guesses.codes(table.called(name)[0])
        meaning = self._form.menu("censored", "In the status", CODES, default=default, of=name)
        self.options["censored" if meaning == "censored" else "event"] = name
        if meaning == "failed":
            hint = "Parted by commas. Every other code is a survivor."
            self.options["failed"] = self._form.text("failed", LABELS["failed"], hint=hint, clue="Unknown code")
        elif meaning == "event" and not default:  # the reader asks for this under a name such as Censor
            self.options["failed"] = 1

    def _add_read_outs(self, table: Columns) -> None:
        self.options["tested"] = self.column("tested")
        name = self.column("failures") if self.layout == "readouts" else ""
        default = guesses.counted(table, table.called(name)[0] if name else None)
        choices = {key: text for key, text in COUNTED.items() if key != "confirmed" or self.layout == "readouts"}
        counted = self._form.menu("readouts", "Failures are", choices, default=default, of=(name, default))
        if self.layout == "wide":
            self.options["readouts"] = counted
        else:
            self.options["cumulative-failures" if counted == "cumulative" else "failures"] = name
            self.options["readouts"] = "new" * (counted == "confirmed")
        self.options["lot"] = self.column("lot", "None")

    def _likeliest_layout(self, title: str) -> str:
        with contextlib.suppress(InputError):
            return guesses.layout(self._sheet.table("units", title, *self._format.values()))
        return "units"

    def _likeliest_title(self) -> str:
        """The sheet that the reader takes unasked. If several hold data, the user chooses."""
        with contextlib.suppress(InputError):
            source = self._sheet.table("units", "", *self._format.values()).source
            return next(title for title in self._sheet.titles if source.endswith(f"sheet {title!r}"))
        return ""
