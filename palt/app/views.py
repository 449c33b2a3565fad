"""The addresses, and the page or the file at each."""

from __future__ import annotations

import copy
import io
import os
import secrets
from pathlib import Path
from typing import Any

from flask import Flask, abort, request, send_file
from werkzeug.exceptions import HTTPException

from palt import datasets, reports
from palt.app.desks import EXAMPLES, Desk
from palt.app.forms.planning import FOUND_PLAN
from palt.app.guards import guard
from palt.app.jobs import Workers
from palt.app.running import Pilot
from palt.app.scripts import command_line
from palt.app.sheets import REPORT, SAVED_FIT, Sheet, plain_name
from palt.app.wording import in_menus
from palt.commands.failures import explain
from palt.files.text import MOST_BYTES
from palt.reports.page import Page, legible, templates

_MOST_DESKS = 12  # each may hold a file of the largest size; the oldest goes
_MOST_TYPED = 5_000_000  # bytes in a form, which may hold a pasted profile
_PATIENCE = 0.5  # seconds for which a page that is asked for again waits for its job
_PASTED = "pasted.txt"  # as app.js calls pasted cells. The last are offered again, to be corrected
_DOWNLOADS = {REPORT: "Download the report", SAVED_FIT: "Download the saved fit", FOUND_PLAN: "Download the plan file"}


def create_app(port: int, token: str, workers: Workers) -> Flask:
    """The application, for one run of the server."""
    app, views = Flask(__name__), _Views(workers)
    app.config["MAX_CONTENT_LENGTH"] = MOST_BYTES
    guard(app, port, token)
    app.get("/")(views.start)
    app.get("/report.css")(views.report_style)
    app.post("/new/sheet")(views.upload)
    app.post("/new/example/<name>")(views.example)
    app.post("/new/<any(plan, demonstrate):task>")(views.blank)
    app.get("/work/<key>")(views.desk)
    app.post("/work/<key>/<any(fill, run, cancel):action>")(views.act)
    app.post("/work/<key>/plan")(views.next_plan)
    app.get("/work/<key>/files/<name>")(views.download)
    app.errorhandler(HTTPException)(views.refusal)
    return app


class _Views:
    def __init__(self, workers: Workers) -> None:
        self._workers, self._templates = workers, templates(Path(__file__).with_name("templates"))
        self._templates.filters["in_menus"] = in_menus
        self._desks: dict[str, Desk] = {}

    def start(self) -> str:
        examples = {name: datasets.describe(name) for name in EXAMPLES}
        desks = dict(self._desks)
        pasted = [desk.sheet.content for desk in desks.values() if desk.sheet and desk.sheet.name == _PASTED]
        last = pasted[-1].decode(errors="replace") if pasted and len(pasted[-1]) <= _MOST_TYPED else ""
        return self._page("start", examples=examples, most_bytes=MOST_BYTES, desks=desks, pasted=last)

    def report_style(self) -> Any:
        return send_file(Path(reports.__file__).with_name("page.css"), "text/css")

    def upload(self) -> Any:
        """The body is the file itself, which therefore needs no parsing and no temporary file."""
        return self._open(Desk("analyse", Sheet(plain_name(request.args.get("name", "")), request.get_data())))

    def example(self, name: str) -> Any:
        if name not in EXAMPLES:
            abort(404, "There is no such example. Choose one on the first page.")
        desk = Desk("analyse", Sheet(f"{name}.csv", datasets.path(name).read_bytes()))
        desk.fill_by_label(EXAMPLES[name])
        return self._open(desk)

    def blank(self, task: str) -> Any:
        return self._open(Desk(task))

    def next_plan(self, key: str) -> Any:
        outcome = self._find(key).outcome
        if outcome is None or not isinstance(outcome.pilot, Pilot):
            abort(409, "There is no fit to plan from. Analyse the sheet first.")
        return self._open(Desk("plan", pilot=outcome.pilot))

    def desk(self, key: str) -> str:
        desk = self._find(key)
        if desk.job is not None and "wait" in request.args:
            desk.job.wait(_PATIENCE)
        with desk.lock:
            return self._desk_page(key, desk)

    def act(self, key: str, action: str) -> str:
        request.max_content_length = _MOST_TYPED
        desk, values = self._find(key), request.get_json()
        if not (isinstance(values, dict) and all(isinstance(value, str) for value in values.values())):
            abort(400, "The form did not arrive as text by field. Load the page again.")
        with desk.lock:
            desk.fill({name: legible(value) for name, value in values.items()})
            if action == "run":
                desk.run(self._workers)
            elif action == "cancel":
                desk.cancel()
            return self._desk_page(key, desk)

    def download(self, key: str, name: str) -> Any:
        desk = self._find(key)
        files = {} if desk.job is None or desk.outcome is None else desk.job.order.files | desk.outcome.files
        if name not in files:
            abort(404, "There is no such file. Run the work again, and download it from its page.")
        return send_file(io.BytesIO(files[name]), "application/octet-stream", as_attachment=True, download_name=name)

    def refusal(self, error: HTTPException) -> Any:
        fault = getattr(error, "original_exception", None)
        return (
            explain(fault)[1] if fault else str(error.description),
            error.code,
            {"Content-Type": "text/plain; charset=utf-8"},
        )

    def _open(self, desk: Desk) -> Any:
        self._desks[key := secrets.token_hex(8)] = desk
        for old in list(self._desks)[:-_MOST_DESKS]:
            self._desks.pop(old).cancel()
        return {"address": f"/work/{key}"}

    def _find(self, key: str) -> Desk:
        if key not in self._desks:
            abort(404, f"This work is gone: palt keeps the last {_MOST_DESKS}, until it stops. Start anew.")
        return self._desks[key]

    def _desk_page(self, key: str, desk: Desk) -> str:
        job = desk.job
        is_running = job is not None and job.outcome is None  # first, so that a page never misses the end
        outcome = None if is_running else desk.outcome
        page, account = copy.copy(outcome and outcome.page), desk.look.reading and Page("", "")
        if page:
            page.reword(in_menus)
        if account and desk.look.reading:
            account.put_first(desk.look.reading.account.worded(in_menus).summary())
        return self._page(
            "desk",
            desk=desk,
            address=f"/work/{key}",
            errors=desk.errors(),
            account=account,
            is_running=is_running,
            outcome=outcome,
            page=page,
            downloads={name: what for name, what in _DOWNLOADS.items() if outcome and name in outcome.files},
            command=job and command_line(job.order.arguments, for_windows=os.name == "nt"),
        )

    def _page(self, name: str, **content: Any) -> str:
        return legible(self._templates.get_template(f"{name}.html.jinja").render(**content))
