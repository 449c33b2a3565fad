"""How to repeat a result without the page: the command, and for each command, Python that does the same."""

from __future__ import annotations

import re
import shlex
import tomllib
from collections.abc import Mapping
from types import SimpleNamespace
from typing import Any

from palt.commands.console import Console
from palt.commands.run_posterior import read_priors
from palt.designs.varying import VaryingDesign
from palt.files.tables.quantities import filled_down
from palt.files.tables.request import ROLES
from palt.fitting.priors import Between
from palt.models.base import observed
from palt.reports.answers import Answers
from palt.stress.profiles import Profile

_WIDTH = 88
# Within double quotes, cmd or PowerShell still acts on these, and no one way of escaping them suits both.
_ACTIVE_IN_WINDOWS = re.compile(r'["“”„$`]|%.*%|!.*!|\\(?=\n|$)', re.DOTALL)
_OF_LIMITS = ("alpha", "method", "side", "resamples", "rng")
_OF_ROWS = ("upper", "event", "count", "entry", "mode")


def command_line(arguments: list[str], *, for_windows: bool) -> str | None:
    """The command as a shell takes it. None if a name in it could not be pasted safely."""
    if not "".join(arguments).isprintable() or (for_windows and _ACTIVE_IN_WINDOWS.search("\n".join(arguments))):
        return None
    if not for_windows:
        return shlex.join(["palt", *arguments])
    return " ".join(["palt", *(word if re.fullmatch(r"[\w.-]+", word) else f'"{word}"' for word in arguments)])


def fit(options: SimpleNamespace, console: Console) -> str:
    """The Python for ``palt fit``."""
    made = console.made
    asked, test = made.answers.asked, observed(made.results.model)
    keywords = made.keywords | {name: name for name in _OF_ROWS if made.keywords[name] is not None}
    keywords |= {"profiles": _profiles(test.design.profiles, options)} if isinstance(test.design, VaryingDesign) else {}
    lines = [
        *_rows(options, made),
        _call(f"model = palt.{test.model_class.__name__}", "time", data=_Code("rows"), **keywords | {"acts_on": None}),
    ]
    limits = {"alpha": asked.alpha, "side": asked.side, "rng": asked.rng}
    if isinstance(made.answers, Answers):
        lines.append(_call("fit = model.fit", no_failures="bound" if made.answers.fit.is_bound_only else None))
        lines += _predictions(made.answers)
    else:
        lines.append(_call("fit = model.posterior", read_priors(options), rng=asked.rng))
        asked_for = {"quantile": asked.quantiles, "reliability": asked.times}
        lines += [_printed(name, own, alpha=asked.alpha, side=asked.side) for name, own in asked_for.items() if own]
    lines.append(
        _call(
            "palt.save_report",
            _Code("fit"),
            options.report,
            quantiles=asked.quantiles,
            times=asked.times,
            failure_rate_at=asked.rate_times,
            unit=asked.unit,
            method=asked.method,
            comparison=_Code("palt.compare(fit)") if options.compare else None,
            **limits,
        )
    )
    return _script(lines)


def plan(options: SimpleNamespace, console: Console) -> str:
    """The Python for ``palt plan``."""
    document = tomllib.loads(console.file(options.file).getvalue().decode())
    level, required = document["summary"], document.get("assurance")
    lines = [_call("plan = palt.load_plan", options.file), f"print({_call('plan.summary', **level)})"]
    if required:
        required["rng"] = required.pop("seed")
        lines.append(f"print({_call('plan.rounded().assurance', **required)})")
    shown = {"quantiles": level["quantile"], "alpha": level["alpha"], "assurance": required}
    return _script([*lines, _call("palt.save_report", _Code("plan"), options.report, **shown)])


def demonstration(options: SimpleNamespace, console: Console) -> str:
    """The Python for ``palt demonstration``."""
    return _script(
        [
            _call("test = palt.demonstration", **console.made.keywords),
            f"print({_call('test.summary', unit=options.unit)})",
            _call("palt.save_report", _Code("test"), options.report, unit=options.unit),
        ]
    )


def _rows(options: SimpleNamespace, made: SimpleNamespace) -> list[str]:
    request, flagged = made.request, made.request.accelerated
    keywords = {name: getattr(request, name) for name in (*ROLES, "failed", "readouts", "stack", "unit", "date_order")}
    keywords |= {name: getattr(options, name) for name in ("sheet", "encoding", "decimal", "separator")}
    keywords |= {"accelerated": None, "labels": [*request.labels, *filter(None, [flagged])]}
    stresses = [f"{name}:{relation}" for name, relation in request.stress.items()]
    lines = [_call("rows = palt.read_table", options.file, **keywords, stress=_Code(repr(stresses)))]
    if flagged:  # read_table has no keyword for it
        column = filled_down(made.table.find(flagged))
        meanings = dict(zip(column.labels().tolist(), column.flags().astype(int).tolist(), strict=True))
        lines.append(f"rows[{flagged!r}] = rows[{flagged!r}].map({meanings!r})")
    return lines


def _profiles(profiles: Mapping[Any, Profile], options: SimpleNamespace) -> Any:
    return dict(profiles) if options.profile else next(iter(profiles.values()))


def _predictions(answers: Answers) -> list[str]:
    """Each with the limits that the command chose for it."""
    asked = answers.asked
    found = [
        ("quantile", asked.quantiles, answers.lives(asked.quantiles)),
        ("reliability", asked.times, answers.reliability),
        ("hazard", asked.rate_times, answers.failure_rate),
    ]
    return [
        _printed(
            name,
            arguments,
            **{key: getattr(answer.options, key) for key in _OF_LIMITS},
        )
        for name, arguments, answer in found
        if arguments and answer is not None
    ]


class _Code(str):
    """Python, as opposed to text."""


def _literal(value: Any) -> str:
    if isinstance(value, Profile):
        return f"palt.Profile(**{_literal(value.settings())})"
    if isinstance(value, Between):
        return f"palt.Between({value.low!r}, {value.high!r})"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_literal(key)}: {_literal(own)}" for key, own in value.items()) + "}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_literal, value))}]"
    return value if isinstance(value, _Code) else repr(value)


def _call(function: str, *arguments: Any, **keywords: Any) -> str:
    """A call, without the keywords that are not set."""
    given = {name: value for name, value in keywords.items() if value is not False and value not in (None, [], (), {})}
    parts = [*map(_literal, arguments), *(f"{name}={_literal(value)}" for name, value in given.items())]
    line = f"{function}({', '.join(parts)})"
    return line if len(line) <= _WIDTH else f"{function}(\n" + "".join(f"    {part},\n" for part in parts) + ")"


def _printed(name: str, arguments: Any, **keywords: Any) -> str:
    return f"print({_call(f'fit.{name}', arguments, **keywords)})"


def _script(lines: list[str]) -> str:
    return "\n".join(["import palt", "", *lines, ""])
