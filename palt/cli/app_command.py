"""``palt app``."""

from __future__ import annotations

from typing import Annotated

import typer

from palt.commands.options import option


def app(
    context: typer.Context,
    port: Annotated[
        int, typer.Option("--port", metavar="N", min=0, max=65535, help="The port on 127.0.0.1; 0 takes a free one.")
    ] = 0,
    no_browser: Annotated[bool, option("--no-browser", None, "Print the address, and open no browser.")] = False,
) -> None:
    """Analyse and plan tests in a browser.

    Serves a page to this computer alone, and opens it. Ctrl-C stops it.

    \b
    Example:
      palt app
    """
    from palt.app.server import serve

    serve(port, context.obj, opens_browser=not no_browser)
