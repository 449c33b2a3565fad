"""A fit's answers as JSON. A row's own limits are the named method's, or Wald's; others are under ``calibrated``."""

from __future__ import annotations

import math
from typing import Any

import pandas as pd

from palt.files.stored.json_values import jsonable, table_records
from palt.plots.draw import labels
from palt.reports.answers import Answer, Answers
from palt.reports.levels import Levels
from palt.reports.richer import extras


def answers_record(answers: Answers, comparison: pd.DataFrame | None) -> dict[str, Any]:
    """The keys that follow those of the estimates."""
    asked, test = answers.asked, answers.fit.test
    calibrates = asked.method in (None, "calibrated") and answers.has_bounds
    parameters = dict(zip(answers.fit.names, _rows(answers.parameters, calibrates), strict=True))
    record: dict[str, Any] = {
        "intervals": {
            "method": asked.method or "wald-log",
            "confidence": round(1 - asked.alpha, 15),
            "side": asked.side,
        },
        "conf_int": {name: [row["lower"], row["upper"]] for name, row in parameters.items()},
        "unit": asked.unit,
        "symbols": {n: s for n in (*parameters, *test.fixed) if (s := labels.symbol(test.distribution, n))},
        "activation_energy": [
            {"parameter": name, "fixed": name in test.fixed} | parameters.get(name, {"estimate": test.fixed.get(name)})
            for name in (*parameters, *test.fixed)
            if labels.is_activation_energy(test.design.relation, name)
        ],
        "levels": [] if answers.levels is None else _levels(answers.levels),
    }
    if calibrates:
        record["calibrated"] = {name: row["calibrated"] for name, row in parameters.items()}
    tables = {
        "quantiles": answers.lives(asked.quantiles),
        "reliability": answers.reliability,
        "mean_life": answers.mean_life,
        "failure_rate": answers.failure_rate,
        "failure_rate_fit": answers.failure_rate_in_fit,
        "mtbf": answers.mtbf,
    }
    record |= {key: _rows(answer, calibrates) for key, answer in tables.items() if answer is not None}
    for extra in extras(answers):
        record[extra.key] = [row | {"method": extra.how} for row in table_records(extra.table)]
    if answers.tests is not None:
        record["tests"] = [_test(row, calibrates) for row in table_records(answers.tests)]
    return jsonable(record | ({} if comparison is None else {"comparison": comparison}))


def _rows(answer: Answer, calibrates: bool) -> list[dict[str, Any]]:
    rows = table_records(answer.plain)
    if not calibrates:
        return rows
    how = {"method": answer.how, "resamples": answer.resamples}
    limits = answer.lead[["lower", "upper", "lower_mcse", "upper_mcse"]].to_dict("records")
    return [row | {"calibrated": own | how} for row, own in zip(rows, limits, strict=True)]


def _test(row: dict[str, Any], calibrates: bool) -> dict[str, Any]:
    pvalue, resamples = row.pop("calibrated"), row.pop("resamples")
    found = {"pvalue": row["pvalue"], "mcse": 0.0, "method": "chi-square", "resamples": 0}
    if resamples:
        mcse = math.sqrt(pvalue * (1 - pvalue) / resamples)
        found = {"pvalue": pvalue, "mcse": mcse, "method": "calibrated", "resamples": resamples}
    return row | ({"calibrated": found} if calibrates else {})


def _levels(found: Levels) -> list[dict[str, Any]]:
    return [
        {"stress": level.stress, "use": level.is_use, "method": found.how}
        | {name: table.iloc[place] for name, table in found.tables.items()}
        for place, level in enumerate(found.levels)
    ]
