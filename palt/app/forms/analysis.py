"""The form for ``palt fit``."""

from __future__ import annotations

import re
from typing import Any, NamedTuple

from palt.app.forms import choices
from palt.app.forms.columns import ColumnFields
from palt.app.forms.form import Form, number, options, shares, times, written
from palt.app.forms.stresses import Stress, StressFields
from palt.app.running import Order
from palt.app.sheets import REPORT, SAVED_FIT, Sheet
from palt.commands.console import Console
from palt.commands.model_building import group_names
from palt.errors import InputError
from palt.files.tables.columns import Columns
from palt.files.tables.reading import Reading
from palt.plots.draw.labels import sentence
from palt.registry import lookup

SIDES = {"both": "Lower and upper", "lower": "Lower bound only", "upper": "Upper bound only"}
_MOST_MODES = 12  # each has fields of its own; a column with more is surely not one of modes
_KNOWN = "A value, such as 2, is held fixed. A range, such as 1.5 to 3, is a prior that you are 95% sure of."
_NO_FAILURES = (
    "No unit failed, so life can only be bounded, and only with a value in each marked field. "
    "The bound is no better than those values."
)


class Look(NamedTuple):
    """A sheet's `table` and its `reading`, as far as they can be had; and the `problem`, if there is one."""

    table: Columns | None = None
    reading: Reading | None = None
    problem: str = ""


def analysis(form: Form, sheet: Sheet) -> tuple[Order | None, Look]:
    """Lay out the form. Returns its command, if the sheet could be read, and the reading."""
    columns = ColumnFields(form, sheet)
    if columns.table is None:
        console = Console([])
        console.has_flags = True
        return None, Look(problem=console.worded(columns.problem))
    has_columns = form.is_sound
    test = StressFields(form, columns, columns.table)
    is_described, test_group = form.is_sound, form.groups[-1]
    if columns.layout in ("units", "dates", "intervals"):
        form.group("Failure modes and late entry", is_folded=True)
        columns.options |= {role: columns.column(role, "None") for role in ("mode", "entry")}
    words, files = ["fit", sheet.name, *options(columns.options)], {sheet.name: sheet.content} | test.files
    # Until the steps or profiles are given, any step tells the reader that the stress is not in the sheet.
    meanwhile = test.words if is_described or test.kind.startswith("Constant") else ["--tau", "1"]
    found = sheet.read(Order([*words, *meanwhile], files)) if has_columns else ""
    look = Look(columns.table, None, found) if isinstance(found, str) else Look(*found)
    modes, shared, of_modes = _modes(form, look.reading) if columns.options.get("mode") else ([], False, [])

    with form.within(test_group):
        words += [*test.words, *_use(form, test.stresses, look.reading)]
        family = form.menu("dist", "Distribution", choices.families() | choices.MIXED_FAMILIES, is_wide=True)
    shapes = choices.shapes(family)
    words += [*options({"dist": family, "shared": list(shapes) * shared}), *of_modes]
    is_unfailed = look.reading is not None and not look.reading.account.failures
    form.group("What is already known", f"{_NO_FAILURES * is_unfailed} {_KNOWN}", is_folded=not is_unfailed)
    words += _known(form, test, family, modes, shared, is_unfailed)
    has_priors = "--prior" in words
    words += _questions(form, is_unfailed, has_priors)
    words += options({"method": "calibrated" * (is_unfailed and not has_priors)})  # which takes such a test
    words += options({"report": REPORT, "save-fit": SAVED_FIT})
    return Order(words, files) if look.reading else None, look


def _modes(form: Form, reading: Reading | None) -> tuple[list[str], bool, list[str]]:
    """The modes, whether they share their shapes, and the words for a label that stands for any of them."""
    if reading is None or reading.lives.mode is None:
        return [], False, []
    labels = sorted(set(reading.lives.mode[reading.lives.has_failed]) - {""})
    if len(labels) > _MOST_MODES:
        return [], False, []
    unknown = form.menu("masked", "Label of unknown mode", {"": "None"} | {own: own for own in labels}, of=labels)
    modes = [label for label in labels if label != unknown]
    masked = unknown and f"{unknown}={','.join(modes)}"
    if unknown and re.search("[,=]", "".join(labels)):
        form.refuse("A mode's name holds a comma or an equals sign; rename it in the sheet.")
    return modes, form.tick("shared", "All modes have the same shape", is_wide=True), options({"masked": masked})


def _use(form: Form, stresses: list[Stress], reading: Reading | None) -> list[str]:
    levels = {}
    for name, relation, scope in stresses:
        details: dict[str, Any] = {"of": scope, "clue": r"\b(In use,|use (is|has|condition))"}
        if reading is not None and name in reading.columns and (groups := group_names(reading.columns[[name]])):
            levels[name] = form.menu("use", f"{name} in use", {own: own for own in groups}, default="", **details)
        else:
            levels[name] = form.text("use", f"{name} in use", number, hint=choices.degrees(relation), **details)
        if re.search("[,=]", f"{name * (len(stresses) > 1)}{levels[name]}"):
            form.refuse("This stress or group has a comma or an equals sign in its name; rename it in the sheet.")
    given = [written(level) if len(levels) == 1 else f"{name}={written(level)}" for name, level in levels.items()]
    return options({"use": given})


def _known(form: Form, test: StressFields, family: str, modes: list[str], shared: bool, is_needed: bool) -> list[str]:
    """A field for each parameter; in place of the scale, for a life."""
    shapes = choices.shapes(family)
    parameters: dict[str, tuple[str, str, Any]] = {name: (label, "", (name, family)) for name, label in shapes.items()}
    if test.kind.endswith("PALT"):
        parameters["acceleration"] = ("acceleration factor", "", "")
    for name, relation, scope in test.stresses:
        if relation not in ("", "free"):
            own = lookup.stress_model(relation).coefficients([name])[0].name
            parameters[own] = (*choices.slope(name, relation), (scope, relation))
    words = []
    for name, (label, hint, scope) in parameters.items():
        for mode in [""] if not modes or (shared and name in shapes) else modes:
            full = f"{name}_{mode}" if mode else name
            clue = rf"{re.escape(full)} in --(fixed|prior)|prior on '?{re.escape(full)}"
            details = {"hint": hint, "of": (scope, mode), "clue": clue, "optional": not is_needed}
            value = form.text("fixed", sentence(label) + f", {mode}" * bool(mode), _value_or_range, **details)
            if isinstance(value, list):
                words += options({"prior": f"{full}={written(value[0])}..{written(value[1])}"})
            elif value is not None:
                words += options({"fixed": f"{full}={written(value)}"})
                if "," in full:
                    form.refuse(f"The name {full!r} holds a comma; rename it in the sheet.")
    if not modes:
        hint = "A range only. If no unit failed, other ranges need this one too." if is_needed else "A range only."
        clue = "B10'? in --prior|prior on '(scale|Intercept)'"
        life = form.text("prior", "B10 life in use", _value_or_range, optional=True, hint=hint, clue=clue)
        if isinstance(life, list):
            words += options({"prior": f"B10={written(life[0])}..{written(life[1])}"})
        elif life is not None:
            form.refuse("Give a range, such as 2000 to 50000.")
    return words


def _value_or_range(text: str) -> float | list[float]:
    ends = [number(end) for end in re.split(r"\bto\b|\.\.", text, maxsplit=1)]
    if ends[1:] and ends[0] >= ends[1]:
        raise InputError(f"This is {text}; give the lower end first.")
    return ends if ends[1:] else ends[0]


def _questions(form: Form, is_unfailed: bool, has_priors: bool) -> list[str]:
    form.group("What to report")
    asked = {
        "confidence": choices.confidence(form),
        "side": form.menu("side", "Limits", SIDES, default="lower" if is_unfailed else "both"),
        "quantile": form.text("quantile", "Lives", shares, default="B10, B50", hint="B10: 10% have failed."),
        "reliability-at": form.text("reliability-at", "Reliability at time", times, optional=True),
        "failure-rate-at": form.text("failure-rate-at", "Failure rate at time", times, optional=True),
    }
    if not (is_unfailed or has_priors):
        asked["compare"] = form.tick("compare", "Compare with every other distribution", is_wide=True)
    return options(asked)
