"""The options that several commands share."""

from __future__ import annotations

from typing import Annotated, Any

import typer


def option(flag: str, metavar: str | None, text: str) -> Any:
    """An option, with its help."""
    return typer.Option(flag, metavar=metavar, help=text)


Json = Annotated[bool, option("--json", None, "Print one JSON object in place of the text.")]
Report = Annotated[str | None, option("--report", "FILE", "Also write a self-contained HTML report.")]
Force = Annotated[bool, option("--force", None, "Replace the file if it exists.")]
