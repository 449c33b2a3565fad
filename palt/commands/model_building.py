"""From the options of ``palt fit`` and its file to a model."""

from __future__ import annotations

import functools
import re
from types import SimpleNamespace
from typing import Any

import palt
from palt import checks
from palt.commands import option_values
from palt.commands.console import Console
from palt.commands.profile_tables import read_profiles
from palt.errors import InputError
from palt.files.stored import plugins
from palt.files.tables import units
from palt.files.tables.reading import Account, Reading
from palt.files.tables.request import ROLES, Request, split_stress
from palt.files.tables.sheets import open_sheet, read_sheet
from palt.registry import lookup
from palt.registry.discovery import SCHEME

_EXAMPLE = "example:"
_STEP, _ALT = ("tau", "change_after"), ("stress_model", "interaction", "use")
# Each model, the options that ask for it, and the others that it takes.
_MODELS = (
    ("VaryingStressALT", ("profiles",), ("profile", "profiles_sheet", "between", "period", "stress", *_ALT)),
    ("StepStressALT", ("levels",), (*_STEP, *_ALT)),
    ("StepStressPALT", _STEP, ()),
    ("ConstantStressALT", ("formula",), ("use", "shape_formula")),
    ("ConstantStressALT", ("stress", "stack"), _ALT),
    ("ConstantStressPALT", ("accelerated",), ()),
    ("LifeTest", (), ()),
)
_HOW_TO_CHOOSE = (
    "Give --tau alone for a step PALT, --tau and --levels for a step ALT, --accelerated for a constant PALT, --stress "
    "for a constant ALT, or --profiles for varying stress; --use and --stress-model belong to an ALT."
)


# In a formula: text in quotation marks, a `quoted name`, or a name that is no function, keyword or attribute.
_FORMULA_NAME = re.compile(r"""'[^']*'|"[^"]*"|`([^`]+)`|(?<![\w.])([^\W\d]\w*)\b(?!\s*(?:[(.]|=(?!=)))""")
_THERMAL_TERM = re.compile(r"""(\w+)\(\s*(`[^`]+`|\w+)\s*,[^()]*?['"]([CKFckf])['"]\s*\)""")  # arrhenius(temp, 'C')


def read_data(options: SimpleNamespace, console: Console) -> tuple[str, dict[str, Any], Reading]:
    """The kind of model, the keywords of its design, and the sheet as it was read."""
    kind = _model_name(options)
    stresses = [split_stress(text) for text in options.stress or filter(None, [options.stack])]
    keywords = _design_keywords(kind, options, stresses)
    request = _request(kind, options, keywords, console)
    source = _source(options.file, console)
    table = open_sheet(source, request, options.sheet, options.encoding, options.decimal, options.separator)
    console.made.request, console.made.table = request, table
    reading = read_sheet(table, request)
    if kind == "VaryingStressALT":
        relations = functools.partial(_relations, keywords["stress_model"])
        keywords["profiles"] = read_profiles(options, [n for n, _ in stresses], relations, reading.lives.unit, console)
    elif kind == "ConstantStressALT" and not (options.stress_model or options.stack):
        for name in (name for name, model in stresses if not model):
            if scale := units.temperature_unit_in(table.find(name).heading.text):
                console.warn(
                    f"The column {name!r} looks like a temperature, and with no relation named, ln life is taken as "
                    f"straight in it. For the Arrhenius relation, write {f'{name}:arrhenius:{scale}'!r} in --stress; "
                    f"to keep this one, {f'{name}:log_linear'!r}."
                )
    return kind, keywords, reading


def build_model(options: SimpleNamespace, console: Console) -> tuple[Any, Account]:
    """The model, and the account of its sheet, which is printed first."""
    kind, keywords, reading = read_data(options, console)
    account = console.show_reading(reading.account)
    lives, data, sizes = reading.lives, reading.columns, option_values.numbers("--n", options.n)
    if "use" in keywords:
        keywords["use"] = option_values.condition("--use", options.use, group_names(data))
        _respell(keywords, list(data))
    keywords |= {name: getattr(lives, name) for name in ("event", "count", "upper", "entry", "mode")}
    keywords |= _richer_keywords(options)
    keywords |= {name: getattr(options, name) for name in ("accelerated", "profile") if getattr(options, name)}
    keywords |= {
        "fixed": option_values.assignments("--fixed", options.fixed),
        "acts_on": options.acts_on,
        "censoring": read_schemes(options.censoring),
        "n": sizes[0] if len(sizes) == 1 else sizes or None,
    }
    console.made.keywords = keywords
    name = lives.name + "_" * (lives.name in data)
    data = data.assign(**{name: lives.time})
    if options.formula:
        formula = f"`{name}` ~ {options.formula.rpartition('~')[2]}"
        return palt.ConstantStressALT.from_formula(
            formula, data, shape_formula=options.shape_formula, **keywords
        ), account
    return getattr(palt, kind)(name, data=data, **keywords), account


def _richer_keywords(options: SimpleNamespace) -> dict[str, Any]:
    families = option_values.words("--dist", options.dist.split(",")) if "=" in options.dist else options.dist
    masked = {label: text.split(",") for label, text in option_values.words("--masked", options.masked or ()).items()}
    shared = [name.strip() for text in options.shared or () for name in text.split(",")]
    return {"distribution": families, "masked": masked or None, "shared": shared, "shape_varies": options.shape_varies}


def group_names(columns: Any) -> list[str]:
    """The names in those of the columns that hold text."""
    texts = (values for _, values in columns.items() if values.dtype.kind not in "fiub")
    return list(dict.fromkeys(name for values in texts for name in values))


def _request(kind: str, options: SimpleNamespace, keywords: dict[str, Any], console: Console) -> Request:
    """What the options say of the sheet."""
    flags = [word.partition("=")[0] for word in console.command]
    for flag in map(_flag, ("time", "start", "end", "tested", "failures", "cumulative_failures", "lot", "stack")):
        if flags.count(flag) > 1:
            raise InputError(
                f"{flag} is given twice, and takes one column. Name the two ends of intervals with --time and --upper, "
                "and read a column of times for each level with --stack."
            )
    named = {name: getattr(options, name) for name in (*ROLES, "readouts", "stack", "unit", "date_order")}
    named["time"] = options.time if "--time" in flags else None
    stress: dict[str, str | None] = {}
    if options.formula:
        left, _, right = options.formula.rpartition("~")
        terms = f"{right} + {options.shape_formula or 1}"
        names = (quoted or bare for quoted, bare in _FORMULA_NAME.findall(terms))
        stress = {name: None for name in names if name not in ("", "True", "False", "None")}
        stress |= {name.strip("`"): f"{model}:{scale}" for model, name, scale in _THERMAL_TERM.findall(terms)}
        if left.strip() and named["time"] not in (None, left.strip("` ")):
            raise InputError("--time and the left of --formula name different columns; name the times once.")
        named["time"] = left.strip("` ") or named["time"]
    elif kind == "ConstantStressALT":
        models = _relations(keywords["stress_model"], len(keywords["stress"]))
        stress = dict(zip(keywords["stress"], models, strict=True))
    return Request(
        **named,
        failed=None if options.failed is None else options.failed.split(","),
        stress=stress,
        labels=[options.profile] if options.profile else [],
        stress_is_elsewhere=kind not in ("LifeTest", "ConstantStressALT"),
        lists_failures_only=bool(options.censoring or options.n),
    )


def _relations(models: Any, stresses: int) -> list[str]:
    """The relation of each stress. In one that takes several, the option, such as a unit, is the first's."""
    if isinstance(models, dict):  # by mode. A column is read once, so in the unit of a relation that has one
        each = zip(*(_relations(own, stresses) for own in models.values()), strict=True)
        return [max(texts, key=lambda text: ":" in text) for texts in each]
    found = []
    for text in checks.listed(models):
        found += [text, *[text.partition(":")[0]] * (lookup.stress_model(text).stresses - 1)]
    return (found * stresses)[:stresses]


def read_schemes(texts: list[str] | None) -> Any:
    """One scheme, a list with one per group, or None."""
    schemes = [plugins.from_text(SCHEME, text) for text in texts or ()]
    return schemes[0] if len(schemes) == 1 else schemes or None


def _model_name(options: SimpleNamespace) -> str:
    known = dict.fromkeys(name for _, asking, others in _MODELS for name in (*asking, *others))
    given = [name for name in known if getattr(options, name) not in (None, [], ())]
    kind, asking, others = next(model for model in _MODELS if set(model[1]) & set(given) or not model[1])
    if spare := [name for name in given if name not in (*asking, *others)]:
        beside = next((f"does not go with {_flag(name)}" for name in given if name in asking), "needs a stress")
        raise InputError(f"{_flag(spare[0])} {beside}. {_HOW_TO_CHOOSE}")
    return kind


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _source(file: str, console: Console) -> Any:
    if file.startswith(_EXAMPLE):
        return palt.datasets.path(file.removeprefix(_EXAMPLE))
    return console.source(file)


def _design_keywords(kind: str, options: SimpleNamespace, stresses: list[tuple[str, str | None]]) -> dict[str, Any]:
    keywords: dict[str, Any] = {}
    for name in _STEP:
        if changes := option_values.numbers(_flag(name), getattr(options, name)):
            if kind == "StepStressPALT" and len(changes) > 1:
                raise InputError(
                    f"{_flag(name)} lists {len(changes)} changes, so give the stress in each step with --levels. "
                    "For one change, write one number, with a decimal point and no thousands separator."
                )
            keywords[name] = changes[0] if kind == "StepStressPALT" else changes
    if options.formula:
        return {"use": None}
    if kind.endswith("StressALT"):
        models = [model.strip() for text in options.stress_model or () for model in text.split(",")]
        if any(model for _, model in stresses):
            if models:
                raise InputError("Give the stress models either in --stress COL:MODEL or in --stress-model, not both.")
            models = [model or "log_linear" for _, model in stresses]
        keywords["stress_model"] = models or "log_linear"
        if options.mode and any("=" in text for text in options.stress_model or ()):
            by_mode = option_values.words("--stress-model", options.stress_model)
            keywords["stress_model"] = {mode: text.split(",") for mode, text in by_mode.items()}
        keywords["use"] = None  # once the groups are known
        keywords["interactions"] = options.interaction or None
    if kind == "StepStressALT":
        keywords["levels"] = option_values.lists("--levels", options.levels)
    if kind == "ConstantStressALT":
        keywords["stress"] = [name for name, _ in stresses]
    return keywords


def _respell(keywords: dict[str, Any], columns: list[str]) -> None:
    """Spell the stresses in the use condition and the interactions as the test's description does."""
    source: Any = keywords.get("stress", keywords.get("levels", keywords.get("profiles", columns)))
    if "profiles" in keywords:
        source = next(iter(source.values())) if isinstance(source, dict) else source
        source = source.names if isinstance(source, palt.Profile) else source.columns
    names = [name for name in source if isinstance(name, str)]
    keywords["use"] = option_values.respelt("--use", keywords["use"], names)
    if keywords.get("interactions"):
        keywords["interactions"] = [
            ":".join(option_values.spelling(name, names) for name in text.split(":"))
            for text in keywords["interactions"]
        ]
