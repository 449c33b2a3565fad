"""The commands that list what is installed and write files to begin with."""

from __future__ import annotations

import os
import shlex
from pathlib import Path
from typing import Annotated

import typer

from palt.atomic import write_atomically
from palt.commands.console import Console, paragraph
from palt.commands.options import Force, Json, option
from palt.errors import InputError, unknown_name

_STARTERS = Path(__file__).parent.parent / "files" / "starters"
_EXAMPLE_OPTIONS = {
    "class_b_insulation": "--event event --stress temp_C:arrhenius:C --use 130",
    "insulating_fluid": "--event event --stress voltage_kV:power --use 20",
    "simulated_step_palt": "--event event --count count --tau 500 --quantile B10 --next-test D",
    "simulated_constant_palt": "--event event --count count --accelerated accelerated --dist rayleigh",
    "simulated_step_alt": "--event event --count count --tau 300,500 --levels 20,30,40 --stress-model power --use 12",
}


def plugins(context: typer.Context, json: Json = False) -> None:
    """List the distributions, stress models, schemes and criteria.

    Those of installed plugins are included, and so are any plugin's problems.

    \b
    Example:
      palt plugins --json
    """
    from palt.registry import lookup

    console: Console = context.obj
    table = lookup.plugins()
    members, problems = table[table["kind"] != "problem"], table[table["kind"] == "problem"]
    width = max(map(len, members["name"]))
    blocks = []
    for kind, rows in members.groupby("kind", sort=False):
        lines = ["Criteria" if kind == "criterion" else f"{kind.capitalize()}s"]
        for row in rows.itertuples():
            source = "" if row.source == "palt" else f"  [from {row.source}]"
            lines.append(f"  {row.name:<{width}}  {row.description.replace('`', '')}{source}")
        blocks.append("\n".join(lines))
    if len(problems):
        blocks.append("\n".join(["Problems", *(f"  {row.source}: {row.description}" for row in problems.itertuples())]))
    console.show("\n\n".join(blocks))
    listed = {"members": members.to_dict("records"), "problems": problems[["source", "description"]].to_dict("records")}
    console.show_json("plugins", listed)


def example(
    context: typer.Context,
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="The data set. Without it, list them.")] = None,
    out: Annotated[str | None, option("--out", "FILE", "Where to write it.  [default: NAME.csv]")] = None,
    force: Force = False,
) -> None:
    """Write an example data set to a CSV file.

    \b
    Examples:
      palt example
      palt example class_b_insulation --out motors.csv
    """
    from palt import datasets

    console: Console = context.obj
    if name is None:
        for each in datasets.names():
            console.show(f"{each}\n{paragraph(datasets.describe(each), '    ')}\n")
        console.show("Write one to a file with: palt example NAME")
        return
    out = out or f"{name}.csv"
    _write_new(out, datasets.path(name).read_bytes(), force)
    command = f"palt fit {shlex.quote(out)} --time time {_EXAMPLE_OPTIONS.get(name, '--event event')}"
    console.show(f"Wrote {out}.\n\n{paragraph(datasets.describe(name))}\n\nTo fit it:\n\n  {command}")


def starter(
    context: typer.Context,
    kind: Annotated[
        str,
        typer.Argument(
            metavar="[KIND]", help="step-palt, constant-palt, step-alt, constant-alt, varying-alt or life-test."
        ),
    ] = "step-palt",
    out: Annotated[str, option("--out", "FILE", "Where to write it.")] = "plan.toml",
    force: Force = False,
) -> None:
    """Write a commented plan file to edit.

    \b
    Example:
      palt starter constant-alt --out adhesive.toml
    """
    starters = {path.stem: path for path in sorted(_STARTERS.glob("*.toml"))}
    if kind not in starters:
        raise unknown_name("kind of plan", kind, starters)
    _write_new(out, starters[kind].read_bytes(), force)
    context.obj.show(f"Wrote {out}. Put in your own numbers, then run:\n\n  palt plan {shlex.quote(out)}")


def _write_new(path: str, content: bytes, force: bool) -> None:
    """Write a file, unless that would lose someone's edits."""
    target = Path(os.path.expanduser(path))
    if target.is_file() and not force and target.read_bytes() != content:
        raise InputError(f"{path} already exists; name another file with --out, or replace it with --force.")
    write_atomically(path, content)
