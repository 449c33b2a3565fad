"""The ``--next`` options of ``palt fit``."""

from __future__ import annotations

from types import SimpleNamespace
from typing import Any

import palt
from palt.commands import option_values
from palt.commands.console import Console
from palt.commands.model_building import group_names, read_schemes
from palt.commands.run_plan import plan_record
from palt.errors import InputError
from palt.files.stored import plugins
from palt.models.base import observed
from palt.models.plan import planned
from palt.registry.discovery import CRITERION
from palt.reports.page import Questions
from palt.summary import Summary


class NextTest:
    """The test that this one, as a pilot, suggests."""

    def __init__(self, options: SimpleNamespace, asked: Questions) -> None:
        self.path, self.quantile, self.alpha = options.save_plan, (*asked.quantiles, 0.1)[0], asked.alpha
        self.least, self.unit = options.next_min_failures, options.unit
        self.criterion = options.next_test and plugins.from_text(CRITERION, options.next_test)
        changes = {"n": options.next_n, "censoring": read_schemes(options.next_censoring)}
        self.changes = {name: value for name, value in changes.items() if value is not None}
        self.range = option_values.lists("--next-range", options.next_range) if options.next_range else None
        if (self.changes and not (self.criterion or self.path)) or ((self.range or self.least) and not self.criterion):
            raise InputError("The --next options describe the next test; ask for it, as with --next-test D.")

    def run(self, fit: Any, console: Console, unit: str | None) -> dict[str, Any]:
        """Find, print and save the plan, in the sheet's `unit` of time. Returns its part of the JSON."""
        if not (fit.converged or fit.limit is not None):
            console.warn("There are no estimates to plan with, so no next test was found or saved.")
            return {"next_test": None}
        design = observed(fit.model).design
        has_names = group_names(design.stresses)  # which a plan takes as levels only from the relation that knows them
        plan = fit.plan(**self.changes, **({"stress_model": design.relation} if has_names else {}))
        if self.criterion:
            with console.working("Searching for the best next test"):
                plan = plan.optimize(self.criterion, **self._search(plan))
        if self.path:
            palt.save_plan(plan.replace(unit=self.unit and unit), self.path)  # a file has a unit only if told to
        if not self.criterion:
            return {}
        plan = plan.replace(unit=unit)
        summary = plan.summary(quantile=self.quantile, alpha=self.alpha)
        notes = list(map(console.worded, summary.notes))
        console.show("\n" + Summary("The best next test, from these estimates", summary.facts, summary.sections, notes))
        return {"next_test": plan_record(plan, summary, self.criterion)}

    def _search(self, plan: Any) -> dict[str, Any]:
        settings = plan.settings()
        vary = [name for name in ("tau", "change_after") if settings.get(name) is not None]
        vary += ["allocation"] * (len(plan.units) > 1) + ["levels"] * (self.range is not None)
        if not vary:
            raise InputError(
                "This test has no change time or allocation for --next-test to choose. To size the next one, write "
                "a plan file with --save-plan, and add a [sample_size] section to it."
            )
        ranges = option_values.respelt("--next-range", self.range, planned(plan).design.relation.names)
        if isinstance(ranges, dict) and isinstance(levels := settings.get("levels"), dict):
            ranges = {name: [(level, level) for level in own] for name, own in levels.items()} | ranges  # the rest stay
        bounds = None if ranges is None else {"levels": ranges}
        return {"vary": vary, "bounds": bounds, "constraints": {"min_failures": self.least}}
