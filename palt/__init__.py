"""Fit, plan and simulate accelerated and partially accelerated life tests.

Names are imported when first used, so that the command line starts at once.
"""

from __future__ import annotations

import importlib
from typing import Any

from palt._version import __version__

_HOMES = {
    "censoring": (
        "AdaptiveProgressive BinomialRemovals CensoringScheme Complete Draw PeriodicInspection ProgressiveHybrid "
        "ProgressiveTypeI ProgressiveTypeII TypeI TypeIHybrid TypeII TypeIIHybrid"
    ),
    "criteria": "OptimalityCriterion Precision QuantileVariance ParameterVariance ReliabilityVariance",
    "distributions": "Derivatives LifetimeDistribution Limit",
    "distributions.scipy_family": "from_scipy",
    "errors": (
        "ConvergenceWarning DegeneratePlanWarning InputError NoFiniteMaximumWarning NotApplicableError "
        "NotEstimableError PaltWarning PluginWarning"
    ),
    "files.fits": "load_fit save_fit",
    "files.plans": "load_plan save_plan",
    "files.reports": "save_report",
    "files.tables": "read_table",
    "models.comparison": "compare",
    "models.constant": "ConstantStressALT ConstantStressPALT",
    "models.life_test": "LifeTest",
    "models.results": "LifeResults",
    "models.step": "StepStressALT StepStressPALT",
    "models.varying": "VaryingStressALT",
    "parameters": "Parameter",
    "planning.constraints": "Constraints InfeasiblePlanError",
    "planning.plan": "Plan",
    "planning.planning_values": "planning_values",
    "planning.studies.grid": "study_grid",
    "planning.studies.layout": "export_table paper_table",
    "planning.studies.study": "Study",
    "planning.studies.plotting": "plot_study_grid",
    "registry.hooks": "hookimpl",
    "registry.lookup": "plugins register",
    "stress": "StressModel",
    "stress.profiles": "Profile",
    "summary": "Summary",
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names.split()}

__all__ = ["__version__", "datasets", "testing", *_HOME_OF]


def __getattr__(name: str) -> Any:
    if name in ("datasets", "testing"):
        return importlib.import_module(f"palt.{name}")
    if name not in _HOME_OF:
        raise AttributeError(f"module 'palt' has no attribute {name!r}")
    value = globals()[name] = getattr(importlib.import_module(f"palt.{_HOME_OF[name]}"), name)
    return value


def __dir__() -> list[str]:
    return sorted(__all__)
