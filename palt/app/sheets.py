"""An uploaded sheet."""

from __future__ import annotations

import functools
import re

from palt.app import running
from palt.atomic import HeldFile
from palt.files.tables.columns import Columns
from palt.files.tables.reading import Reading
from palt.files.tables.request import Request
from palt.files.tables.sheets import open_sheet
from palt.files.tables.workbooks import sheet_titles

REPORT, SAVED_FIT, PROFILES = "report.html", "fit.json", "profiles.txt"
_LONGEST_NAME = 100  # characters; file systems take 255 bytes
# The header is found by what it spreads across its columns. The names are not known yet, and any will do.
_HEADERS = {"wide": Request(readouts="new", tested="tested"), "stack": Request(stack="stress")}


def plain_name(name: str) -> str:
    """A file's name that no command takes for a path, an option, an example or one of its other files."""
    name = re.sub(r"[^\w .()-]", "_", re.split(r"[/\\]", name)[-1])[-_LONGEST_NAME:].strip("-. ") or "data.txt"
    return f"data-{name}" if name.lower() in (REPORT, SAVED_FIT, PROFILES) else name


class Sheet:
    """A file's `name` and `content`, and the `titles` of its sheets. The last tables and reading are remembered."""

    def __init__(self, name: str, content: bytes) -> None:
        self.name, self.content, self.titles = name, content, sheet_titles(content, name)
        self.table = functools.lru_cache(3)(self._table)
        self._last: tuple[running.Order, tuple[Columns, Reading] | str] | None = None

    def read(self, order: running.Order) -> tuple[Columns, Reading] | str:
        """As `running.read`."""
        if self._last is None or self._last[0] != order:
            self._last = order, running.read(order)
        return self._last[1]

    def _table(self, layout: str, title: str, encoding: str, decimal: str, separator: str) -> Columns:
        """The table, before any column has a role."""
        given = (text or None for text in (title, encoding, decimal, separator))
        return open_sheet(HeldFile(self.name, self.content), _HEADERS.get(layout, Request()), *given)
