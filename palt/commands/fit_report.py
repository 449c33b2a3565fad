"""The report of ``palt fit``, with or without priors."""

from __future__ import annotations

from types import SimpleNamespace

from palt.commands.console import Console
from palt.files.tables.reading import Account
from palt.reports.page import Page
from palt.reports.save import write_page


def write_report(page: Page, options: SimpleNamespace, console: Console, account: Account, of_file: list[str]) -> None:
    """Write the page in the command's words, beginning with how the sheet was read and the warnings `of_file`."""
    page.reword(console.worded)
    page.put_first(account.summary())
    page.warnings[:0] = of_file
    console.made.page = page
    write_page(page, console.file(options.report), options.file, console.command)
