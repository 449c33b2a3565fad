"""What a command prints: results on standard output, and all else on standard error."""

from __future__ import annotations

import contextlib
import errno
import json
import re
import shlex
import sys
import textwrap
import unicodedata
import warnings
from collections.abc import Iterator, Sequence
from enum import IntEnum
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, TextIO

if TYPE_CHECKING:
    from palt.files.tables.reading import Account

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_IN_ASCII = {"→": "->", "×": "x", "°": "deg ", "∞": "inf", "≤": "<=", "≥": ">=", "±": "+/-", "–": "-", "−": "-"}
_IN_ASCII |= {"β": "beta", "η": "eta"}
_COLUMNS = (
    *("time", "upper", "start", "end", "event", "censored", "count"),
    *("entry", "mode", "lot", "stress", "tested", "failures"),
)
_FLAGS = {"distribution": "dist", "interactions": "interaction", "rng": "seed", "n_jobs": "jobs"} | {
    name: name.replace("_", "-")
    for name in (
        *(*_COLUMNS, "cumulative_failures", "failed", "readouts", "stack", "unit", "date_order"),
        *("decimal", "sheet", "encoding", "separator"),
        *("fixed", "method", "use", "censoring", "stress_model", "acts_on", "side", "resamples", "alpha"),
        *("accelerated", "tau", "n", "duration", "reliability", "scale", "mean"),
        *("masked", "shared"),
    )
}
_TEXT = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""  # as repr writes it
_KEYWORD = re.compile(
    rf"(?<![\w'\"-])({'|'.join(_FLAGS)})=({_TEXT}|\[(?:(?:{_TEXT})(?:, )?)+\]|\d+(?:\.\d+)?|(?=[\s.,;]|$))"
)
_PHRASES = {
    ", and each has its own results in .modes": "",
    "With shape_varies,": "With --shape-varies,",
    "shape_varies=True": "--shape-varies",
    "shape_varies needs": "--shape-varies needs",
    "its family in distribution": "its family in --dist",
    "no_failures='bound'": "--method calibrated",
    "Intervals with --method calibrated still": "Calibrated limits still",
    "Check that event is 1 for a failure": "Check which rows were read as failures",
    "That fit is in .limit, and": "That fit is shown too, and",
    ", hold a parameter with --fixed, or give start_params": ", or hold a parameter with --fixed",
    "--use to the model or plan, or ask at a given stress": "--use, or ask at a given stress with --at",
    "stress_model '": "the relation '",
    "stress_model covers": "The relations cover",
    "A LifeTest has": "A test without stress options has",
    "or describe many steps as a VaryingStressALT": "or describe many steps with --profiles",
    "merge equal rows with count": "merge equal rows with --count",
    "give its interval with upper": "write its time as in <24, or give its interval with --upper",
    "give event and leave censoring out": "give --event and leave --censoring out",
    "needs the rest; give n": "needs the rest; give --n",
    "and mark them with event": "and mark them with --event",
    "pass it as stress_model, without a formula": "give it in --stress, without a formula",
    "or use LifeTest": "or leave the formula out",
    "see expected_failures()": "see the expected failures",
    " See plan.expected_failures().": " 'palt plan' shows the expected failures.",
    "relation is a formula, which is code and is never read from a file": "relation has a formula or named groups, "
    "which a plan file cannot hold",
    " instead, or pickle the plan": " instead, with groups as numbers",
    "such as palt.Between(low, high)": "such as LOW..HIGH",
    "Between has low": "--prior has low",
    "leave it out of fixed,": "leave it out of --fixed,",
    "with LifeTest": "by a fit without stress options",
}
_BARE_KEYWORDS = {
    r"(?<!')\bchange_after\b": "--change-after",
    r"(?<=give |heck |ther )tau\b|(?<= as )tau\b": "--tau",
    r"^(tau|levels)\[\d+\]": r"A value in --\1",
    r"^fixed\['([^']*)'\]": r"\1 in --fixed",
    r"^null\['([^']*)'\]": r"\1 in --test",
    r" in fixed:": " in --fixed:",
    r" in priors:": " in --prior:",
    r"^at_least is ": "--at-least is ",
    r" in null:": " in --test:",
    r"^(use|resamples|duration|acceleration|failures) is ": r"--\1 is ",
    r" missing='drop' leaves such rows out, which": " Leaving such rows out",
}
_SCHEME = re.compile(r"censoring[= ]\w+\((?:[^()]|\([^()]*\))*\)")
_LEAST_FAILURES = re.compile(r"constraints=palt\.Constraints\((min_failures)=[\d.]+\)")


class Exit(IntEnum):
    """The exit codes. In JSON, an error's status is the name in lower case."""

    DONE = 0
    ERROR = 1
    BAD_INPUT = 2
    NOT_ESTIMABLE = 3
    NO_FINITE_MAXIMUM = 4
    SOLVER_FAILED = 5
    INFEASIBLE = 6
    INTERRUPTED = 130


class Console:
    """One run's output. Text is written as it is, never as markup.

    Attributes
    ----------
    command
        The command as it was typed.
    warnings
        What has been warned of so far.
    has_flags
        Whether messages should name options where the library names keywords. In a plan file they are keys.
    plan_file
        The file that holds the plan which is spoken of, if one does.
    made
        What the command has made so far, by name, for a front end that shows more than text.
    """

    def __init__(self, arguments: Sequence[str]) -> None:
        self.command = ["palt", *arguments]
        self.as_json = "--json" in arguments
        self.warnings: list[str] = []
        self.has_flags = False
        self.plan_file: str | None = None
        self.made = SimpleNamespace()
        self._has_answered = False

    def file(self, name: str) -> Any:
        """What to read or write for a file that an option names."""
        return name

    def source(self, name: str) -> Any:
        """What to read for an argument that names a file, or with - the standard input."""
        return sys.stdin.buffer if name == "-" else self.file(name)

    def show_reading(self, account: Account) -> Account:
        """Print how a sheet was read, and its warnings. Returns the account in the command's words."""
        account = account.worded(self.worded)
        self.show(account.summary() + "\n")
        for warning in account.warnings:
            self.warn(warning)
        return account

    def show(self, text: str) -> None:
        """Print part of the result, unless that is wanted as JSON."""
        if not self.as_json:
            _write(sys.stdout, text)

    def show_json(self, kind: str, content: dict[str, Any]) -> None:
        """Print the one JSON object, if it is wanted."""
        if self.as_json and not self._has_answered:
            whole = {"format": 1, "kind": kind, **content, "warnings": self.warnings}
            _write(sys.stdout, json.dumps(whole, indent=2, allow_nan=False))
            self._has_answered = True

    def tell(self, text: str) -> None:
        """Print a remark that is no part of the result."""
        _write(sys.stderr, text)

    def warn(self, message: str) -> None:
        """Print a warning, once."""
        if (message := self.worded(message)) not in self.warnings:
            self.warnings.append(message)
            self.tell(f"Warning: {message}")

    @contextlib.contextmanager
    def hearing(self) -> Iterator[None]:
        """Pass the process's warnings to `warn`."""
        with warnings.catch_warnings():
            warnings.simplefilter("always", UserWarning)
            warnings.showwarning = lambda message, *_, **__: self.warn(str(message))
            yield

    @contextlib.contextmanager
    def working(self, task: str) -> Iterator[None]:
        """Show, in a terminal, that a task of unknown length is under way."""
        if not sys.stderr.isatty():
            yield
            return
        from rich.console import Console as Terminal

        with Terminal(stderr=True).status(task, spinner="line"):
            yield

    def fail(self, code: Exit, message: str) -> Exit:
        """Report why the command stops."""
        self.tell(f"Error: {self.worded(message)}")
        self.show_json("error", {"status": code.name.lower(), "message": self.worded(message)})
        return code

    def worded(self, message: str) -> str:
        """A message of the library's, with its Python keywords as the options that stand for them."""

        def option(found: re.Match[str]) -> str:
            flag, value = f"--{_FLAGS[found[1]]}", found[2]
            if value[-1:] in ("'", '"', "]"):
                value = ",".join(text[1:-1].replace("\\'", "'") for text in re.findall(_TEXT, value))
                value = shlex.quote(value) if found[1] not in _COLUMNS or "'" in value else f"'{value}'"
            return f"{flag} {value}".rstrip()

        if self.has_flags:
            message = _KEYWORD.sub(option, _SCHEME.sub("--censoring", message))
            for pattern, replacement in _BARE_KEYWORDS.items():
                message = re.sub(pattern, replacement, message)
        for phrase, replacement in _PHRASES.items():
            message = message.replace(phrase, replacement)
        check = f"'palt plan {shlex.quote(self.plan_file or 'FILE')} --check 2000' tries"
        saving = "" if self.plan_file else "After --save-plan FILE, "
        message = message.replace("check_precision() tries", saving + check)
        return _LEAST_FAILURES.sub(r"--next-min-failures 5" if self.has_flags else r"constraints = { \1 = 5 }", message)


def paragraph(text: str, indent: str = "") -> str:
    """`text` in lines that fit a terminal."""
    return textwrap.fill(text, 88, initial_indent=indent, subsequent_indent=indent, break_on_hyphens=False)


def _write(stream: TextIO, text: str) -> None:
    """Write a line that the stream can encode, and in which a file's text cannot steer the terminal."""
    text = _CONTROL.sub(lambda found: ascii(found[0])[1:-1], text)
    encoding = getattr(stream, "encoding", None) or "utf-8"
    if not text.isascii():
        text = "".join(c if c.encode(encoding, "ignore") else _stand_in(c) for c in text)
    try:
        stream.write(text + "\n")
        stream.flush()
    except OSError as error:
        if error.errno == errno.EINVAL and sys.platform == "win32":  # which is how it reports a closed pipe
            raise BrokenPipeError from error
        raise


def _stand_in(character: str) -> str:
    bare = unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode()
    return _IN_ASCII.get(character) or bare or ascii(character)[1:-1]
