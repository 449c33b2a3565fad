"""The inputs that a report records, as calls that can be typed again."""

from __future__ import annotations

import csv
import hashlib
import io
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from palt.censoring import CensoringScheme
from palt.distributions.competing import Competing
from palt.fitting.observed_test import ObservedTest
from palt.reports.page import Page, Questions, counted
from palt.stress.base import StressModel
from palt.stress.joined import SCALE, SHAPE, member_of
from palt.stress.profiles import Profile
from palt.stress.relation import Relation
from palt.summary import spreadsheet_text

_MOST_DATA_ROWS = 400
_MOST_READINGS = 200


def setting(value: Any) -> str:
    """A keyword's value in full, as it would be typed."""
    if isinstance(value, StressModel | Relation):
        return repr(str(value))
    if isinstance(value, Profile) and len(value.times) <= _MOST_READINGS:
        return f"palt.Profile({', '.join(f'{name}={item!r}' for name, item in value.settings().items())})"
    if isinstance(value, CensoringScheme) and type(value).__module__.startswith("palt."):
        return f"palt.{value!r}"
    if isinstance(value, Mapping):
        shown = [f"{name!r}: {setting(item)}" for name, item in list(value.items())[:50]]
        return "{" + ", ".join(shown) + ", ..." * (len(value) > 50) + "}"
    if isinstance(value, list | tuple | np.ndarray):
        return f"[{', '.join(map(setting, value))}]"
    return repr(value.item() if isinstance(value, np.generic) else value)


def plan_call(plan: Any) -> str:
    """A plan as a call that can be typed again."""
    settings = plan.settings() | {"distribution": _family(plan.distribution)}
    given = ", ".join(
        f"{name}={setting(value)}" for name, value in settings.items() if value is not None and value != {}
    )
    return f"palt.{plan.model_class.__name__}.plan({given})"


def add_fit_inputs(page: Page, test: ObservedTest, asked: Questions) -> None:
    """The model as a call that can be typed again, and its data."""
    design, rows = test.design, test.rows
    columns = rows.columns()
    own = design.columns(rows.groups())
    names = {name: f"{name}_" if name in own else name for name in columns}  # a stress may be called count
    keywords: dict[str, Any] = {name: names[name] for name in columns if name != "time"}
    keywords |= design.model_keywords(test.censoring, test.units)
    if design.parts == "step":
        keywords["tau"] = design.keywords["tau"]
    keywords |= {"distribution": _family(test.distribution), "fixed": test.fixed or None} | test.richer_keywords()
    keywords |= {"acts_on": None if test.acts_on == "time" else test.acts_on}
    call, first = f"palt.{test.model_class.__name__}", names["time"]
    if formula := getattr(member_of(design.relation, SCALE)[0], "formula", None):
        keywords["shape_formula"] = getattr(getattr(design.relation, "members", {}).get(SHAPE), "formula", None)
        call, first = f"{call}.from_formula", f"{first} ~ {formula}"
        del keywords["stress"], keywords["stress_model"]
    given = ", ".join(f"{name}={setting(value)}" for name, value in keywords.items() if value is not None)
    page.inputs["Model"] = f"{call}({first!r}, data=data, {given})"
    shown = {name: getattr(asked, name) for name in ("alpha", "method", "side", "resamples", "unit")}
    shown["rng"] = asked.rng if isinstance(asked.rng, int | np.integer) else "not a seed"
    shown = {"quantiles": asked.quantiles or None, "times": asked.times or None, "stress": asked.stress} | shown
    shown["failure_rate_at"] = asked.rate_times or None
    if hasattr(asked.stress, "columns"):
        shown["stress"] = asked.stress.to_dict("list")
    page.inputs["Questions"] = ", ".join(
        f"{name}={setting(value)}" for name, value in shown.items() if value is not None
    )

    table = pd.DataFrame({names[name]: values for name, values in columns.items()} | own)
    digest = hashlib.sha256(pd.util.hash_pandas_object(table, index=False).to_numpy().tobytes()).hexdigest()[:16]
    keys = [name for name in table if name != names["count"]]
    merged = table.groupby(keys, sort=False, as_index=False)[names["count"]].sum()[list(table)]
    if len(merged) > _MOST_DATA_ROWS:
        page.inputs["Data"] = (
            f"{counted(len(table), 'row')} with the fingerprint {digest}; too many to list, so keep the file"
        )
        return
    out = io.StringIO()
    lines = [list(merged), *merged.itertuples(index=False, name=None)]
    csv.writer(out, lineterminator="\n").writerows(
        [spreadsheet_text(v) if isinstance(v, str) else str(v).removesuffix(".0") for v in line] for line in lines
    )
    page.data = out.getvalue().splitlines()


def _family(distribution: Any) -> Any:
    return (
        {mode: own.name for mode, own in distribution.families.items()}
        if isinstance(distribution, Competing)
        else distribution.name
    )
