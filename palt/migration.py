"""Pickles: their version, and opening those of earlier releases.

A pickle of a model, a fit, a plan or a study holds its settings, data and results under a version number, and the
inside is built again on loading. When what they hold changes, raise `VERSION` and add a step to `current`.

The first release pickled the inside itself, with no version. Its classes are answered by stand-ins, which only keep
what was stored, and the functions at the end of this module read version 1 from those.
"""

from __future__ import annotations

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

from palt.errors import InputError

VERSION = 1


def stamped(state: dict[str, Any]) -> dict[str, Any]:
    """`state` with its version."""
    return {"palt_version": VERSION, **state}


def current(kind: str, state: dict[str, Any]) -> dict[str, Any]:
    """The pickled `state` of a `kind` of object, such as "fit", as this release would have written it."""
    if "palt_version" not in state:
        return {"model": _model, "fit": _fit, "plan": _plan, "study": _study}[kind](state)
    if state["palt_version"] > VERSION:
        raise InputError(
            f"This pickle is of version {state['palt_version']}, and this palt reads up to {VERSION}; upgrade palt."
        )
    return state


class _Object:
    """Stands in for an internal class."""


class _Tuple(tuple[Any, ...]):
    """Stands in for an internal named tuple."""

    def __new__(cls, *fields: Any) -> _Tuple:
        return super().__new__(cls, fields)


# The modules that pickles name and that are gone: each class's stand-in, or the module that now has it.
_FORMER: dict[str, dict[str, type | str]] = {
    "palt.censoring.random_removals": {"BinomialRemovals": "palt.censoring.binomial_removals"},
    "palt.engine.estimate": {"Estimates": _Object},
    "palt.engine.history": {"Constant": _Object},
    "palt.engine.information": {"Expectation": _Tuple},
    "palt.engine.pieces": {"Course": _Object},
    "palt.engine.profiles": {"Profiles": _Object},
    "palt.engine.steps": {"Steps": _Object},
    "palt.files.fits": {"_StoredEstimates": _Object},
    "palt.files.stored_terms": {"StoredTerms": "palt.stress.formula_terms"},
    "palt.models.diagnostics": {"GoodnessOfFit": "palt.fitting.diagnostics"},
    "palt.models.hypotheses": dict.fromkeys(("Bootstrap", "LikelihoodRatioTest"), "palt.fitting.hypotheses"),
    "palt.models.table": {"Observations": _Tuple},
    "palt.planning.designs": dict.fromkeys(
        ("OneGroup", "ConstantPartial", "ConstantLevels", "StepPartial", "StepLevels"), _Object
    ),
    "palt.planning.plan": {"Plan": "palt.models.plan"},
    "palt.planning.profiled": {"Profiled": _Object},
    "palt.planning.studies": {},
    "palt.planning.studies.replicate": {"Analysis": _Object, "Job": _Object, "Interval": _Tuple, "Records": _Tuple},
    "palt.planning.studies.request": {"Request": _Object},
    "palt.planning.studies.study": {"Study": "palt.studies.study"},
    "palt.plots.canvas": dict.fromkeys(("Warp", "percent", "plain_number", "_power"), "palt.plots.draw.canvas"),
    "palt.plots.paper": {"Paper": "palt.plots.draw.probability_paper"},
}


class _FormerModules:
    """The last resort of ``import``, which supplies the modules in `_FORMER`."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return ModuleSpec(name, self, is_package=True) if name in _FORMER else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        for name, home in _FORMER[module.__name__].items():
            setattr(module, name, getattr(importlib.import_module(home), name) if isinstance(home, str) else home)


def install() -> None:
    """Let `pickle.load` find the former modules. It imports palt before it asks for any of them."""
    sys.meta_path.append(_FormerModules())


def _added(old: dict[str, Any], own: str) -> dict[str, Any]:
    """The attributes that a subclass or the user added to those named in `own`."""
    return {name: value for name, value in old.items() if name not in own.split()}


def _model(old: dict[str, Any]) -> dict[str, Any]:
    own = """acts_on censoring data df_model df_resid distribution dropped endog exog fixed k_constant k_extra levels
        nobs nparams profiles tau use _data_attr _design _history _index _init_keys _rows _sample _structure"""
    return {name: old[name] for name in ("censoring", "distribution", "fixed", "acts_on", "dropped")} | {
        "design": old["_design"].keywords,
        "rows": dict(zip(("time", "lower", "event", "count", "group"), old["_rows"], strict=True)),
        "time_name": old["data"].ynames,
        "index": old["_index"],
        "attributes": _added(old, own),
    }


def _fit(old: dict[str, Any]) -> dict[str, Any]:
    import numpy as np  # not at the top: `import palt` runs this module, and must be quick

    own = """converged cov_type df_model df_resid endog exog k_constant limit mle_retvals mle_settings model nobs
        normalized_cov_params scale status _cache _data_attr _data_in_cache _estimates _names _summary_cache _use_t"""
    estimates, coordinates = old["_estimates"], vars(old["_estimates"].coordinates)
    point, limit = (estimates.theta @ coordinates["_to_shown"])[0], estimates.limit[0]
    with np.errstate(over="ignore"):
        params = np.where(coordinates["_shown_positive"], np.exp(point), point)
    return {
        "model": old["model"],
        "status": old["status"],
        "llf": estimates.llf[0],
        "params": estimates.stored[0] if hasattr(estimates, "stored") else params,
        "cov_params": old["normalized_cov_params"],
        "point": point,
        "heading": (estimates.heading @ coordinates["_to_shown"])[0],
        "limit": None if limit < 0 else _limits(old["model"].distribution)[limit],
        "iterations": estimates.iterations[0],
        "use_t": old.get("_use_t", False),
        "attributes": _added(old, own),
    }


def _plan(old: dict[str, Any]) -> dict[str, Any]:
    settings = {name: old[name] for name in ("n", "censoring", "distribution", "acts_on")}
    result = {
        name: old[f"_{name}"]
        for name in ("criterion", "lost_criterion", "search", "goal", "remarks")
        if f"_{name}" in old
    }
    return {
        "model_class": old["model_class"],
        "settings": settings | {"params": old["_params"], "fixed": old["_fixed"]} | old["_design"].keywords,
        "result": result | {"status": old["status"]},
    }


def _study(old: dict[str, Any]) -> dict[str, Any]:
    request, analysis = old["_request"], old["_analysis"]
    family = vars(analysis.structure)["distribution"]
    options = {
        "rng": vars(request.job)["_first"],
        "quantile": request.probabilities,
        "method": [method for method, _ in analysis.intervals],
        "alpha": [alpha for _, alpha in analysis.intervals],
        "side": analysis.side,
        "resamples": analysis.resamples,
        "null": analysis.null or None,
        "fit_distribution": family,
        "fit_fixed": request.held,
    }
    results = ("outcome", "limit", "unbounded", "estimate", "se", "lower", "upper", "statistic")
    return {name: old[name] for name in ("plan", "replications", "seed")} | {
        "options": options,
        "results": dict(zip(results, old["_records"], strict=True)),
        "outcomes": ["converged", "boundary", "failed", "no_failures", "too_few_levels", "underdetermined"],
        "limits": _limits(family),
        "attributes": _added(old, "estimates plan replications seed _analysis _interval_rows _records _request _table"),
    }


def _limits(family: Any) -> list[str]:
    """The first release stored a limit as its place in this list, so a family may only add to the end of it."""
    return [limit.name for limit in family.limits()]
