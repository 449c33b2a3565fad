"""Running ``palt resume``."""

from __future__ import annotations

import contextlib
from dataclasses import asdict
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

import palt
from palt import checks
from palt.commands import option_values, run_plan
from palt.commands.console import Console
from palt.errors import InputError
from palt.files.stored import plugins
from palt.files.stored.format import blamed_on
from palt.files.stored.json_values import jsonable
from palt.files.stored.plans import write_plan
from palt.files.tables.reading import Account
from palt.files.tables.request import ROLES, Request
from palt.files.tables.sheets import open_sheet, read_sheet
from palt.models.plan import Plan, planned, remembering
from palt.models.plan_priors import centre_of
from palt.phrases import glossed
from palt.planning import search_record
from palt.planning.constraints import InfeasiblePlanError
from palt.planning.running.running_test import still_open
from palt.planning.search.bounds import schemes_of, variable
from palt.planning.summary import protocol
from palt.planning.words import in_a_cell
from palt.registry.discovery import CRITERION
from palt.reports.plan_assurance import chance_in_words, in_per_cent, largest_error
from palt.summary import Summary

_UNLEARNT = (
    "These forecasts take the planning values to be right, whatever the data say. For the plan to learn from the data, "
    "add [priors] to its file."
)
_UNSEEN = "No unit has been inspected yet, so the priors stand as they are."
_LEARNT = "The priors have been updated with the data so far. The planning values below are the centre of the result."

_SHARES_OF_MIN_FAILURES = (0.7, 0.5, 0.3, 0.1, 0.0)  # that are tried in turn, when all of it is out of reach


def run(options: SimpleNamespace, console: Console) -> None:
    """Print the best way on from here, beside the plan as it stands."""
    outputs = {"--report": options.report, "--save-plan": options.save_plan}
    option_values.check_outputs(outputs, options.file, options.data)
    console.plan_file = options.file
    if not checks.number("--now", options.now) > 0:
        raise InputError(f"--now is {options.now:g}; give the time since the start. Before the start, use 'palt plan'.")
    source = run_plan.read(SimpleNamespace(**vars(options) | {"optimize": None}), console)
    plan, requests = source.plan.rounded(), source.requests
    data, account = _read_sheet(plan, options, console)
    running = plan.resume(data, options.now)
    seed, posterior = run_plan.assurance_seed(options, requests), requests.get("priors") or None
    if has_learnt := bool(posterior) and running.data is not None and len(running.data) > 0:  # none before a first look
        with blamed_on(options.file):
            posterior = running.model().posterior(requests["priors"], rng=seed)
        centre = running.replace(params=centre_of(planned(running), posterior))
        running = remembering(centre, planned(running).record)
    with blamed_on(options.file), console.working("Searching for the best way on"):
        best = _best(running, requests, options, posterior, console)
    level = requests.get("summary", {})
    summary, ways = best.summary(**level), {"as planned": running, "best from here": best.rounded()}
    ways = ways if ways["best from here"] != running else {"as planned": running}
    record = run_plan.plan_record(best, summary, best.criterion)
    table = pd.DataFrame([_way(way) for way in ways.values()], index=list(ways))
    notes = [_LEARNT if has_learnt else _UNSEEN if posterior else _UNLEARNT, *summary.notes]
    asked = run_plan.assurance_keywords(requests, seed, posterior)
    if asked is not None:
        with blamed_on(options.file), console.working("Simulating the rest of the test"):
            chances = [way.assurance(**asked) for way in ways.values()]
        table["chance of passing"] = list(map(in_per_cent, chances))
        notes.insert(0, chance_in_words(best, asked, chances[-1]))
        if chances[-1] < chances[0] - 2 * largest_error(asked):
            console.warn(
                f"The way that is best by {search_record.name_of(best.criterion)} lowers the chance of passing, from "
                f"{in_per_cent(chances[0])} to {in_per_cent(chances[-1])}. If passing is what matters, go on as "
                "planned, or choose by the life in the requirement, as with --optimize B10."
            )
        record["assurance"] = run_plan.assurance_record(asked, chances[-1]) | {"as_planned": chances[0]}
    if len(ways) > 1 and not options.save_plan:
        notes.append("If you make this change, save it with --save-plan FILE, and resume from that file next time.")
    sections = {"The ways on": table} | summary.sections
    console.show(Summary(f"{summary.heading}, resumed", summary.facts, sections, list(map(console.worded, notes))))
    if options.save_plan:
        kept = best.rounded().replace(params=plan.params.to_dict())
        write_plan(
            remembering(kept, planned(best).record.after_change(planned(best).record.search)),
            options.save_plan,
            source.lasting,
        )
    if options.report:
        shown = {
            "quantiles": [level.get("quantile", 0.1)],
            "alpha": level.get("alpha", 0.05),
            "notes": [notes[bool(asked)], *console.warnings],
        }
        palt.save_report(best, options.report, source=options.file, command=console.command, assurance=asked, **shown)
    left = best.expected_duration() - best.now
    own = {
        "now": best.now,
        "time_to_finish": left,
        "learnt": has_learnt,
        "reading": account and asdict(account),
    }
    console.show_json("resume", record | jsonable(own | {"notes": notes}))


def _best(running: Plan, requests: dict[str, Any], options: SimpleNamespace, posterior: Any, console: Console) -> Plan:
    """The best way on, by [resume], and where that is silent, by the search that found the plan."""
    test, asked = planned(running), requests.get("resume", {})
    first = {key: value for key, value in requests.get("optimize", {}).items() if key != "compromise"}
    if options.optimize:
        asked = asked | {"criterion": plugins.from_text(CRITERION, options.optimize)}
    if not (asked or "optimize" in requests or test.record.has_criterion):
        return running
    earlier = search_record.completed(first, test.record.search)
    search = search_record.completed(asked, still_open(test, earlier))
    if "vary" not in search and not {"tau", "change_after"}.intersection(variable(test)):
        return running
    search["criterion"] = test.record.criterion_for(search.get("criterion"))
    if posterior is not None:
        search |= {"over": posterior}
    return _with_failures_in_reach(running, search, console)


def _with_failures_in_reach(running: Plan, search: dict[str, Any], console: Console) -> Plan:
    """The optimum, with ``min_failures`` lowered as far as need be. Without it, a step may well see no failure."""
    try:
        return running.optimize(**search)
    except InfeasiblePlanError as error:
        limits = search["constraints"]
        for share in _SHARES_OF_MIN_FAILURES if limits.min_failures else ():
            fewer = np.round(share * np.array(limits.min_failures), 6).tolist()
            with contextlib.suppress(InfeasiblePlanError):
                best = running.optimize(**search | {"constraints": vars(limits) | {"min_failures": fewer or None}})
                console.warn(f"From here, {error} The search goes on with min_failures={fewer}.")
                return best
        raise


def _way(plan: Plan) -> dict[str, Any]:
    """What may differ between two ways of going on."""
    test, row = planned(plan), {}
    for name in ("tau", "change_after", "levels", "rates"):
        if name in variable(test):
            row[{"tau": glossed("changes", plan.unit), "change_after": "changes at failure"}.get(name, name)] = (
                in_a_cell(getattr(plan, name), 6)
            )
    row["protocol"] = " / ".join(dict.fromkeys(protocol(scheme, plan.unit) for scheme in schemes_of(test)))
    return row | {glossed("time to finish", plan.unit): float(f"{plan.expected_duration() - plan.now:.4g}")}


def _read_sheet(plan: Plan, options: SimpleNamespace, console: Console) -> tuple[pd.DataFrame | None, Account | None]:
    """The sheet in the columns of a simulated table, and the account of it, which is printed first."""
    if options.data is None:
        if plan.data is not None and plan.data["event"].any():
            raise InputError(f"{options.file} already holds failures; give today's sheet, with all the data so far.")
        return None, None
    columns = _group_columns(plan, options)
    named: dict[str, Any] = {name: getattr(options, name) for name in (*ROLES, "readouts", "date_order")}
    parts = getattr(planned(plan).design.relation, "parts", ())
    relations = {name: str(model) if name == names[0] else None for model, names in parts for name in names}
    is_partial = planned(plan).design.relation.is_partial
    named["accelerated"] = columns.get("accelerated") if is_partial else None
    named["mode"] = options.mode or ("mode" if planned(plan).modes else None)
    console.has_flags = True
    request = Request(
        **named,
        failed=None if options.failed is None else options.failed.split(","),
        unit=plan.unit,
        stress={column: relations[name] for name, column in columns.items() if name in relations},
        labels=[columns["profile"]] if "profile" in columns and "profile" not in relations else [],
        stress_is_elsewhere=True,
        lists_failures_only=True,
    )
    file = console.source(options.data)
    table = open_sheet(file, request, options.sheet, options.encoding, options.decimal, options.separator)
    reading = read_sheet(table, request)
    account, lives = console.show_reading(reading.account), reading.lives
    console.has_flags = False
    found = {name: getattr(lives, name) for name in ("time", "upper", "event", "count", "mode")}
    found |= {name: reading.columns[column].to_numpy() for name, column in columns.items()}
    return pd.DataFrame({name: own for name, own in found.items() if own is not None}, reading.columns.index), account


def _group_columns(plan: Plan, options: SimpleNamespace) -> dict[str, str]:
    """The sheet's column for each of those that tell the plan's groups apart."""
    design = planned(plan).design
    names = list(design.columns(np.arange(len(plan.units))))
    given = [*(options.stress or ()), *filter(None, (options.accelerated, options.profile))]
    if given and len(given) != len(names):
        wanted = f"one column for each of {', '.join(names)}" if names else "none: all its units are one group"
        raise InputError(
            f"--stress, --accelerated and --profile name {len(given)} column(s), and the plan takes {wanted}."
        )
    return dict(zip(names, given or names, strict=True))
