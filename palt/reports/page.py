"""What a report holds, and turning that into HTML."""

from __future__ import annotations

import base64
import contextlib
import datetime
import importlib.metadata
import io
import pathlib
import platform
import re
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from palt._version import __version__
from palt.errors import InputError, NotEstimableError, collecting
from palt.muting import ignoring
from palt.plots.draw import canvas
from palt.plots.draw.labels import figure
from palt.summary import Summary

_MOST_ROWS = 400
# Text stays text in the pictures, so the reader's fonts draw any alphabet.
_STYLE: Any = {"svg.fonttype": "none", "svg.hashsalt": "palt", "axes.spines.top": False, "axes.spines.right": False}
_ONE_AT_A_TIME = threading.RLock()  # styles and warning filters belong to the whole process


class Questions(NamedTuple):
    """What the reader wants to know, and with which kind of interval. `method` and `resamples` may be left to palt."""

    quantiles: tuple[float, ...]
    times: tuple[float, ...]
    stress: Any
    alpha: float
    method: str | None
    side: str
    resamples: int | None
    rng: Any
    rate_times: tuple[float, ...] = ()
    unit: str | None = None
    mean: bool = False
    nulls: tuple[dict[str, float], ...] = ()
    given: float | None = None
    horizons: tuple[float, ...] = ()
    without: tuple[str, ...] = ()


class Table(NamedTuple):
    """A table as text. Its first `labels` columns name the rows."""

    caption: str
    header: list[str]
    rows: list[list[str]]
    labels: int
    remark: str


class Picture(NamedTuple):
    """A plot as a data address; or, without one, the reason as its caption."""

    title: str
    address: str | None
    caption: str
    is_small: bool = False


@dataclass
class Page:
    """A report's content, all of it plain text. `figures` are (label, number, remark) for the head of the page."""

    title: str
    subtitle: str
    conclusion: list[str] = field(default_factory=list)
    figures: list[tuple[str, str, str]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    pictures: list[Picture] = field(default_factory=list)
    inputs: dict[str, str] = field(default_factory=dict)
    data: list[str] = field(default_factory=list)

    def add_table(self, caption: str, table: pd.DataFrame, remark: str = "") -> None:
        """Add a table, with its numbers rounded for reading."""
        if len(table) > _MOST_ROWS:
            table, remark = table.iloc[:_MOST_ROWS], f"{remark} The first {_MOST_ROWS} of {len(table):,} rows.".strip()
        labels = table.index.nlevels
        header = [str(name or "") for name in table.index.names] + [str(name) for name in table.columns]
        names = (label if labels > 1 else (label,) for label in table.index)
        digits = 4
        if {"Estimate", "Std. error"} <= set(table):  # a sharp estimate must not be rounded onto its limits
            sharpness = (table["Estimate"].abs() / table["Std. error"]).to_numpy(float)
            digits = int(np.log10(sharpness[np.isfinite(sharpness)].max(initial=10.0).clip(max=1e7))) + 3
        rows = [
            [*(text(value, 10) for value in name), *(text(value, digits) for value in row)]
            for name, row in zip(names, table.itertuples(index=False, name=None), strict=True)
        ]
        self.tables.append(Table(caption, header, rows, labels, remark))

    def put_first(self, summary: Summary) -> None:
        """Put a summary's facts and tables before the other tables."""
        facts = [list(fact) for fact in summary.facts.items()]
        others, self.tables = self.tables, [Table(summary.heading, ["", ""], facts, 2, " ".join(summary.notes))]
        for caption, table in summary.sections.items():
            self.add_table(f"{summary.heading}: {caption.lower()}", table)
        self.tables += others

    def reword(self, worded: Callable[[str], str]) -> None:
        """Put the library's messages, wherever they stand, into the reader's terms."""
        self.conclusion, self.warnings = list(map(worded, self.conclusion)), list(map(worded, self.warnings))
        self.tables = [table._replace(remark=worded(table.remark)) for table in self.tables]
        self.pictures = [picture._replace(caption=worded(picture.caption)) for picture in self.pictures]

    def add_picture(self, what: str, draw: Callable[..., Any], caption: str, *, is_small: bool = False) -> None:
        """Add the plot that ``draw(ax=...)`` makes, or say why there is none."""
        from matplotlib.figure import Figure

        sheet, file = (
            Figure(figsize=(4.4, 2.9) if is_small else (canvas.SIZE[0], 4.0), layout="constrained"),
            io.BytesIO(),
        )
        try:
            draw(ax=(ax := sheet.add_subplot()))
        except (InputError, NotEstimableError) as error:
            self.pictures.append(Picture(what, None, f"There is no {what}. {error}"))
            return
        sheet.savefig(file, format="svg", metadata={"Date": None, "Creator": None, "Type": None, "Format": None})
        address = "data:image/svg+xml;base64," + base64.b64encode(file.getvalue()).decode("ascii")
        self.pictures.append(Picture(ax.get_title().replace(r"\$", "$").replace("\n", " "), address, caption, is_small))


def text(value: Any, digits: int = 4) -> str:
    """A cell of a table."""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, int | np.integer):
        return f"{value:,}"
    if not isinstance(value, float | np.floating):
        return "" if value is None else str(value)
    if not np.isfinite(value):
        return "–" if np.isnan(value) else "∞" if value > 0 else "-∞"
    return figure(float(value), digits)


def listed(items: list[str]) -> str:
    """Items in a sentence: a, b and c."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def counted(number: int, noun: str) -> str:
    """1 unit, 2 units."""
    return f"{number:,} {noun}{'s' * (number != 1)}"


@contextlib.contextmanager
def drawing() -> Iterator[list[str]]:
    """Draw in the report's own style, whatever the user's. Afterwards the list holds palt's warnings."""
    import matplotlib.style

    # matplotlib remarks on each glyph that its font lacks, though the browser sets the text.
    with _ONE_AT_A_TIME, matplotlib.style.context(["default", _STYLE]), ignoring(UserWarning), collecting() as raised:
        yield raised


def templates(*folders: pathlib.Path) -> Any:
    """The templates of reports, and those in other `folders`. Whatever they are given is escaped."""
    import jinja2

    loader = jinja2.FileSystemLoader([*folders, pathlib.Path(__file__).parent])
    return jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )


def legible(html: str) -> str:
    """Control characters, and the lone surrogates that stand for a file name's stray bytes, cannot be in a page."""
    return re.sub("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff]", "\ufffd", html)


def render(page: Page, source: str | None, command: str | None) -> str:
    """The page as HTML."""
    libraries = [f"{name} {importlib.metadata.version(name)}" for name in ("numpy", "scipy", "pandas", "statsmodels")]
    template = templates().get_template("page.html.jinja")
    html = template.render(
        page=page,
        source=source,
        file_name=source and pathlib.PurePath(source).name,
        command=command,
        version=__version__,
        software=", ".join([f"Python {platform.python_version()}", *libraries]),
        date=datetime.date.today().isoformat(),
    )
    return legible(html) + "\n"
