"""Running ``palt plan``, ``palt simulate`` and ``palt study``."""

from __future__ import annotations

import csv
import io
import secrets
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import palt
from palt import checks
from palt.atomic import write_atomically
from palt.commands import option_values
from palt.commands.console import Console
from palt.errors import InputError
from palt.files.stored import plugins
from palt.files.stored.format import blamed_on
from palt.files.stored.json_values import jsonable, table_records
from palt.files.stored.plans import PlanFile, plan_document, read_plan_file, write_plan
from palt.files.tables.units import time_unit
from palt.models.plan import Plan, as_plan, planned
from palt.models.requests import carry_out
from palt.planning import search_record
from palt.planning.constraints import InfeasiblePlanError
from palt.planning.efficiency import for_reading, sensitivity_notes
from palt.planning.rounding import rounding
from palt.planning.summary import expected_precision
from palt.planning.words import usual_names
from palt.registry.discovery import CRITERION
from palt.reports.page import Questions
from palt.reports.plan_assurance import add_assurance, chance_in_words, in_per_cent, read_assurance
from palt.reports.save import report_page, write_page
from palt.summary import Summary, spreadsheet_text

_REPLICATIONS = 2000


def plan(options: SimpleNamespace, console: Console) -> None:
    """Print a plan's summary."""
    option_values.check_outputs({"--report": options.report, "--save-plan": options.save_plan}, options.file)
    console.plan_file = options.file
    found, requests, lasting = read(options, console)
    search, level = requests.get("optimize", {}), requests.get("summary", {})
    criterion = search.get("criterion", found.criterion)
    if criterion is None and (options.sensitivity or "optimize" in requests):
        criterion = planned(found).record.criterion_for()
    with blamed_on(options.file):
        summary = found.summary(**level)
    record, sections = plan_record(found, summary, criterion), dict(summary.sections)
    sensitivity, notes = None, list(summary.notes)
    facts, asked = dict(summary.facts), assurance_keywords(requests, assurance_seed(options, requests), None)
    if asked is not None:
        with blamed_on(options.file), console.working("Simulating the test"):
            chance = found.rounded().assurance(**asked)
        facts["Chance of passing"], record["assurance"] = in_per_cent(chance), assurance_record(asked, chance)
        notes.insert(0, chance_in_words(found, asked, chance))
    if options.sensitivity:
        choices = {key: search[key] for key in (*search_record.KEYWORDS, "over") if key in search}
        with console.working("Trying other planning values"):
            sensitivity = found.sensitivity(criterion, **choices).rename_axis(columns=None)
        sections[f"If the planning values are wrong, judged by {search_record.name_of(criterion)}"] = for_reading(
            sensitivity, found.unit
        )
        record["sensitivity"] = table_records(sensitivity)
        notes += sensitivity_notes(sensitivity)
    if options.check is not None:
        table = found.check_precision(options.check, rng=(seed := _seed(options.seed)), **level)
        sections[f"Checked on {options.check} simulated tests (seed {seed})"] = table
        record |= {"check": table_records(table.rename_axis("quantity")), "seed": seed}
    console.show(Summary(summary.heading, facts, sections, list(map(console.worded, notes))))
    if options.save_plan:
        write_plan(found, console.file(options.save_plan), lasting)
    if options.report:
        questions = Questions((level.get("quantile", 0.1),), (), None, level.get("alpha", 0.05), None, "both", None, 0)
        with console.working("Writing the report"):
            console.made.page = page = report_page(found, questions, None, criterion, sensitivity)
            if asked is not None:
                add_assurance(page, found, asked)
        write_page(page, console.file(options.report), options.file, console.command)
    console.show_json("plan", record)


def simulate(options: SimpleNamespace, console: Console) -> None:
    """Print or write one simulated test."""
    option_values.check_outputs({"--out": options.out}, options.file)
    found, seed = read(options, console).plan, _seed(options.seed)
    table = found.simulate(rng=seed)
    rows = [table.columns, *table.itertuples(index=False)]
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [spreadsheet_text(value) if isinstance(value, str) else value for value in row] for row in rows
    )
    if options.out:
        write_atomically(options.out, text.getvalue())
    else:
        console.show(text.getvalue().removesuffix("\n"))
    changes = "".join(f", changed at {time:.10g}" for time in checks.numbers("tau", found.settings().get("tau") or ()))
    console.tell(f"Simulated {found.n} units{changes}, with --seed {seed}.")
    data = jsonable({name: column.tolist() for name, column in table.items()})
    console.show_json("simulation", {"palt": palt.__version__, "seed": seed, "plan": _settings(found), "data": data})


def study(options: SimpleNamespace, console: Console) -> None:
    """Print a study of a plan, or a grid of them."""
    option_values.check_outputs({"--report": options.report, "--out": options.out}, options.file)
    if options.out and Path(options.out).suffix.lower() not in (".csv", ".md", ".tex"):
        raise InputError(f"--out {options.out} names no format; end it in .csv, .md or .tex.")
    found, requests, _ = read(options, console)
    request = dict(requests.get("study", {}))
    replications, seed = request.pop("replications", _REPLICATIONS), request.pop("seed", None)
    replications = (
        replications if options.replications is None else checks.whole("--replications", options.replications)
    )
    seed = _seed(seed if options.seed is None else options.seed)
    vary, layout = request.pop("vary", None), [request.pop("columns")] if "columns" in request else []
    if vary and options.n is not None:
        vary.pop("n", None)
    request |= {"rng": seed, "n_jobs": options.jobs, "progress": options.progress}
    with blamed_on(options.file):
        result = palt.study_grid(found, replications, vary, **request) if vary else found.study(replications, **request)
        paper = palt.paper_table(result, *layout)
    record = {"palt": palt.__version__, "replications": replications, "seed": seed, "plan": _settings(found)}
    if vary:
        facts = {"Replications": f"{replications} for each setting", "Seed": seed}
        summary = Summary(f"{found.model_class.__name__} studies", facts, {"Results": paper}, paper.attrs["notes"])
        record["table"] = table_records(result)
    else:
        summary = result.summary()
        record |= {"counts": jsonable(result.counts), "table": table_records(result.table)}
    console.show(summary)
    if options.out:
        palt.export_table(paper, options.out)
    if options.report:
        palt.save_report(result, options.report, source=options.file, command=console.command)
    console.show_json("study", record | {"notes": list(summary.notes)})


def plan_record(found: Plan, summary: Summary, criterion: Any) -> dict[str, Any]:
    """A plan and what to expect of it, for JSON. Its `summary` is of the rounded plan, which has a key of its own."""
    shown, rounded = summary.sections.get("Expected precision"), rounding(planned(found))
    precision = None if shown is None else expected_precision(planned(found), **shown.attrs)
    to_run = {
        "plan": _settings(as_plan(rounded.plan)),
        "extra_units": rounded.cost,
        "expected_failures": rounded.plan.expectation.failures,
        "expected_duration": rounded.plan.expected_duration(),
    }
    names = usual_names(planned(found))
    return jsonable(
        {
            "palt": palt.__version__,
            "status": found.status,
            "plan": _settings(found),
            "units": found.units,
            "criterion": criterion
            and {
                "name": criterion.name,
                "label": search_record.name_of(criterion),
                "value": found.evaluate(criterion),
            },
            "expected_failures": found.expected_failures().tolist(),
            "expected_duration": found.expected_duration(),
            "information": dict(found.information().items()),
            "precision": None if precision is None else precision.rename_axis("quantity"),
            "rounded": to_run if rounded.moves else None,
            "unit": found.unit,
            "meanings": {name: names[name] for name in found.params.index if name in names},
            "notes": summary.notes,
        }
    )


def assurance_seed(options: SimpleNamespace, requests: dict[str, Any]) -> int:
    """The option's, the file's or 0: the same file must give the same answer tomorrow."""
    return _seed(requests.get("assurance", {}).get("seed", 0) if options.seed is None else options.seed)


def assurance_keywords(requests: dict[str, Any], seed: int, posterior: Any) -> dict[str, Any] | None:
    """Those of `Plan.assurance`, if the file states a requirement."""
    if "assurance" not in requests:
        return None
    asked = {key: value for key, value in requests["assurance"].items() if key != "seed"} | {"rng": seed}
    return read_assurance(asked if posterior is None else asked | {"over": posterior})


def assurance_record(asked: dict[str, Any], chance: float) -> dict[str, Any]:
    """A chance of passing, for JSON."""
    shown = {key: asked[key] for key in ("quantile", "at_least", "alpha", "stress", "replications")}
    return jsonable(shown | {"seed": asked["rng"], "averaged": asked["over"] is not None, "chance": chance})


def _settings(found: Plan) -> dict[str, Any] | None:
    try:
        return jsonable(plan_document(found))
    except InputError:  # a plugin that does not keep its arguments can be run, though not stored
        return None


def read(options: SimpleNamespace, console: Console) -> PlanFile:
    """The file's plan, after whatever search and sizing the file and the options ask for."""
    if options.as_given and options.optimize:
        raise InputError("--as-given and --optimize contradict each other; give one.")
    found, requests, lasting = read_plan_file(console.source(options.file))
    if (unit := getattr(options, "unit", None)) is not None:
        if found.unit and (time_unit(unit) or unit) != (time_unit(found.unit) or found.unit):
            raise InputError(
                f"--unit is {unit}, but {options.file} has its times in {found.unit}. A plan's unit is a label and "
                "converts nothing, so leave --unit out."
            )
        found = found.replace(unit=found.unit or unit)
    is_searched = (options.optimize or "optimize" in requests) and not options.as_given
    qualifier, search = planned(found).record.qualifier if is_searched else "", requests.get("optimize", {})
    if "sets of values" in qualifier and "over" not in search:
        console.warn("The saved plan guarded against other planning values. To do so again, give over in [optimize].")
    if "prior" in qualifier and "prior" not in search:
        console.warn("The saved plan counted a prior's information. To do so again, give prior in [optimize].")
    if options.optimize:
        criterion = plugins.from_text(CRITERION, options.optimize)
        requests["optimize"] = requests.get("optimize", {}) | {"criterion": criterion}
    if options.n is not None:
        found = found.scaled(options.n)
        requests.pop("sample_size", None)
    is_as_given = options.as_given
    if options.n is not None and search_record.varies_n(requests.get("optimize", {})):
        requests["optimize"] = search_record.holding_n(requests["optimize"])
        is_as_given = is_as_given or "vary" not in requests["optimize"]
        rest = " Nothing else varies, so no search is made and no constraint is applied." * is_as_given
        if not options.as_given:
            console.warn(f"--n holds the plan at {found.n} units, although {options.file} has n in vary.{rest}")
    if not is_as_given:
        with blamed_on(options.file), console.working("Searching for the best plan"):
            try:
                found = carry_out(found, requests)
            except InfeasiblePlanError as error:
                if options.n is not None:
                    error.args = (str(error).replace("units, give vary", "units, leave out --n and give vary"),)
                raise
    return PlanFile(found, requests, lasting)


def _seed(given: Any) -> int:
    """The seed that was given, or a new one, which is then reported so that the run can be repeated."""
    if given is not None and (type(given) is not int or given < 0):
        raise InputError(f"The seed is {given!r}; give a whole number of 0 or more.")
    return secrets.randbelow(2**32) if given is None else given
