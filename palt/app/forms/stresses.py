"""The part of the analysis form that says what the units went through."""

from __future__ import annotations

from typing import Any, NamedTuple

from palt.app import guesses
from palt.app.forms.choices import KINDS, relations
from palt.app.forms.columns import ColumnFields
from palt.app.forms.form import Form, levels, options, positive, times, word, written
from palt.app.sheets import PROFILES, Sheet
from palt.errors import InputError
from palt.files.tables import units
from palt.files.tables.columns import Columns
from palt.files.tables.limits import HEAD, MOST_EXAMINED

_MOST_STRESSES = 4  # as many as a report plots
_BETWEEN = {"step": "Holds until the next", "linear": "Moves in a straight line"}


class Stress(NamedTuple):
    """A stress, and its relation to life. Its fields are of `scope`, which stays if a typed name is changed."""

    name: str
    relation: str
    scope: Any


class StressFields:
    """Adds the fields to a form: the `kind` of test and its `stresses`, as `words` of a command and `files` for it."""

    def __init__(self, form: Form, columns: ColumnFields, table: Columns) -> None:
        self._form, self._columns, self._table = form, columns, table
        self.stresses: list[Stress] = []
        self.words: list[str] = []
        self.files: dict[str, bytes] = {}
        form.group("The test")
        kinds, default = KINDS, guesses.kind(table, columns.guessed)
        if columns.layout == "stack":
            kinds = {(default := "ConstantStressALT"): KINDS[default]}
        self.kind = form.menu("kind", "Kind of test", kinds, default=default, of=default, is_wide=True)
        if columns.layout == "stack":
            self._add_stack()
        elif self.kind == "ConstantStressALT":
            self._add_columns(table, columns.guessed)
        elif self.kind == "ConstantStressPALT":
            self.words += options({"accelerated": columns.column("accelerated", hint="1 or yes if accelerated.")})
        elif self.kind == "StepStressPALT":
            self.words += options({"tau": form.text("tau", "Accelerated from time", positive)})
        elif self.kind == "StepStressALT":
            self._add_steps()
        elif self.kind == "VaryingStressALT":
            self._add_profiles()

    def _add_relation(self, name: str, cells: list[str], scope: Any) -> str:
        default = guesses.relation(name, cells)
        relation = self._form.menu(
            "stress-model", f"Relation for {name}", relations(), default=default, of=(scope, default)
        )
        self.stresses.append(Stress(name, relation, scope))
        return relation

    def _add_stack(self) -> None:
        headings = [column.heading.text for column in self._table.all]
        cells = [f"{level.number} {level.unit}" for level in units.series(headings).values()]
        is_hot = guesses.relation("", cells).startswith("arrhenius")
        if name := self._form.text("stack", "Name of the stress", word, default="temperature" if is_hot else "stress"):
            relation = self._add_relation(name, cells * (len(cells) > 1), 1)
            self.words += options({"stack": name, "stress": f"{name}:{relation or 'free'}"})

    def _add_columns(self, table: Columns, guessed: dict[str, str]) -> None:
        for number in range(1, _MOST_STRESSES + 1):
            choices = ({"": "None"} if number > 1 else {}) | {
                column.name: column.name for column in table.all[:MOST_EXAMINED]
            }
            default = guessed.get(f"stress {number}", "")
            details = {"default": default, "of": (self._columns.scope, self.kind, number, default)}
            if not (name := self._form.menu("stress", f"Stress {number}", choices, **details)):
                return
            if name in [stress.name for stress in self.stresses]:
                return self._form.refuse("This column is a stress already; choose another, or none.")
            relation = self._add_relation(name, [written(cell) for cell in table.called(name)[0].cells[:HEAD]], name)
            self.words += options({"stress": f"{name}:{relation or 'free'}"})  # "free" reads any levels meanwhile

    def _add_steps(self) -> None:
        form = self._form
        changes = form.text(
            "tau", "Times of the changes", times, hint="Such as 300, 500.", is_wide=True, clue=r"\btau\b"
        )
        self.words += options({"tau": changes})
        for number in range(1, _MOST_STRESSES + 1):
            details: dict[str, Any] = {"default": "stress" * (number == 1), "optional": number > 1, "of": number}
            if not (name := form.text("name", f"Name of stress {number}", word, **details)):
                return
            if name in [stress.name for stress in self.stresses]:
                return form.refuse("Another stress has this name; give each its own.")
            steps = form.text("levels", f"Levels of {name}", levels, hint="One for each step.", of=number) or []
            relation = self._add_relation(name, list(map(written, steps or [1])), number)
            self.words += options({"levels": f"{name}={written(steps)}", "stress-model": relation})

    def _add_profiles(self) -> None:
        form = self._form
        hint = "Paste cells with a header: a column for each stress, and either time, or start and end."
        if not (text := form.cells("profiles", "Stress against time", hint=hint, clue=PROFILES)).strip():
            return
        self.files[PROFILES] = text.encode(errors="replace")
        try:
            table = Sheet(PROFILES, self.files[PROFILES]).table("units", "", "", "", "")
        except InputError as error:
            return form.refuse(str(error))
        given: dict[str, Any] = {"profiles": PROFILES}
        given["profile"] = self._columns.column("profile", "None: all share one", hint="A column of both tables.")
        if not table.called("end"):
            given["between"] = form.menu("between", "Between readings, stress", _BETWEEN, default="")
        given["period"] = form.text("period", "Repeats after", positive, optional=True, hint="For a cycle.")
        self.words += options(given)
        self._add_columns(table, guesses.roles(table, "units"))
