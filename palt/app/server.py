"""Starting and stopping the server."""

from __future__ import annotations

import logging
import secrets
import signal
import socket
import threading
import webbrowser

import waitress

from palt.app.guards import HOST
from palt.app.jobs import Workers
from palt.app.views import create_app
from palt.commands.console import Console
from palt.errors import InputError
from palt.files.text import MOST_BYTES

_NEVER = 2**62  # bytes, beyond which waitress would move a request or a response to a file


def serve(port: int, console: Console, *, opens_browser: bool) -> None:
    """Print the address, and answer at it until interrupted or terminated."""
    try:
        listener = socket.create_server((HOST, port))
    except OSError as error:
        raise InputError(f"Cannot listen on port {port} ({error.strerror}); --port 0 takes a free one.") from None
    port, token, workers = listener.getsockname()[1], secrets.token_urlsafe(32), Workers()
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # it warns whenever a request waits for a thread
    server = waitress.create_server(
        create_app(port, token, workers),
        sockets=[listener],
        max_request_body_size=MOST_BYTES + 1,
        inbuf_overflow=_NEVER,
        outbuf_overflow=_NEVER,
    )
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    address = f"http://{HOST}:{port}/?token={token}"
    try:
        workers.warm_up()
        console.show(address)
        console.tell("palt is running at this address. Leave this window open; Ctrl-C stops it.")
        if opens_browser:  # some browsers do not return until they are closed
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        server.run()
    finally:
        workers.close()
