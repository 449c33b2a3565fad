"""One piece of work: its form, what was typed into that, and its last job."""

from __future__ import annotations

import threading
from collections.abc import Mapping

from palt.app.forms.analysis import Look, analysis
from palt.app.forms.demonstration import demonstration
from palt.app.forms.form import Form
from palt.app.forms.planning import planning
from palt.app.jobs import Job, Workers
from palt.app.running import Order, Outcome, Pilot
from palt.app.sheets import Sheet

# What the files of the examples do not say, by the fields' labels.
EXAMPLES = {
    "class_b_insulation": {"Unit of time": "hours", "temp_C in use": "130"},
    "insulating_fluid": {"voltage_kV in use": "20"},
    "simulated_step_palt": {"Unit of time": "hours", "Kind of test": "StepStressPALT", "Accelerated from time": "500"},
    "simulated_constant_palt": {"Distribution": "rayleigh"},
    "simulated_step_alt": {
        "Unit of time": "hours",
        "Kind of test": "StepStressALT",
        "Times of the changes": "300, 500",
        "Name of stress 1": "volts",
        "Levels of volts": "20, 30, 40",
        "volts in use": "12",
    },
}


class Desk:
    """The work of one `task`: "analyse" a `sheet`, "plan" from guesses or a `pilot`, or "demonstrate".

    Attributes
    ----------
    order
        The command that the form stands for, if it is complete.
    was_tried
        Whether a run was asked for. Until then, a blank field is no error.
    """

    def __init__(self, task: str, sheet: Sheet | None = None, pilot: Pilot | None = None) -> None:
        self.task, self.sheet, self.pilot, self.was_tried = task, sheet, pilot, False
        self.lock = threading.Lock()
        self.job: Job | None = None
        self.order: Order | None = None
        self._values: dict[str, str] = {}
        self.fill({})

    def fill(self, values: Mapping[str, str]) -> None:
        """Take values by their fields' keys, and lay out the form again. Those of fields that go are kept."""
        self._values |= values
        form, look = Form(self._values), Look()
        if self.sheet is not None:
            order, look = analysis(form, self.sheet)
        else:
            order = planning(form, self.pilot) if self.task == "plan" else demonstration(form)
        self.form, self.look, self.order = form, look, order if form.is_sound else None

    def fill_by_label(self, values: Mapping[str, str]) -> None:
        """Fill in one field after another, as a user would."""
        for label, value in values.items():
            self.fill({{each.label: each.key for each in self.form.fields}[label]: value})

    def run(self, workers: Workers) -> None:
        """Start the form's command, in place of any that is running."""
        self.was_tried = True
        if self.order is not None:
            self.cancel()
            self.job = Job(self.order, workers)

    def cancel(self) -> None:
        """Stop any job."""
        if self.job is not None:
            self.job.cancel()

    @property
    def title(self) -> str:
        """What to call it."""
        if self.sheet is not None:
            return self.sheet.name
        return (
            "A demonstration test" if self.task != "plan" else "The next test" if self.pilot else "A plan from guesses"
        )

    @property
    def outcome(self) -> Outcome | None:
        """That of the last job, if it has ended."""
        return None if self.job is None or self.job.is_cancelled else self.job.outcome

    @property
    def is_stale(self) -> bool:
        """Whether the form has changed since the last job."""
        return self.job is not None and self.job.order != self.order

    @property
    def problem(self) -> str:
        """What the library has against the form as it stands."""
        return self.look.problem or (self.outcome.error if self.outcome and not self.is_stale else "")

    def errors(self) -> dict[str, str]:
        """What to show beside each field, by its key."""
        found = {own.key: own.error for own in self.form.fields if own.error and (self.was_tried or not own.is_missing)}
        cause = self.form.cause_of(self.problem)
        return found if cause is None else {cause.key: self.problem} | found
