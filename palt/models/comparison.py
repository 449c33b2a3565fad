"""Choosing among distributions and stress models."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from palt import checks
from palt.distributions import BUILT_IN
from palt.errors import InputError, NotEstimableError
from palt.models.base import LifeModel
from palt.models.results import LifeResults
from palt.registry import lookup

_COLUMNS = ["distribution", "stress_model", "parameters", "llf", "aic", "aicc", "bic", "delta_aic", "status", "message"]


def compare(models: Any, distributions: Any = None, stress_models: Any = None) -> pd.DataFrame:
    """Fit candidates to the same data, and rank them by AIC.

    Parameters
    ----------
    models
        A model or a fit, or a list of them.
    distributions
        The distributions to try. By default the built-in ones for a single model, and each one's own for a list.
    stress_models
        The stress models to try; an entry is itself a list if there are several stresses. By default, the model's.

    Returns
    -------
    DataFrame
        A row for each candidate, best first: ``distribution``, ``stress_model``, ``parameters``, ``llf``, ``aic``,
        ``aicc``, ``bic``, ``delta_aic``, ``status`` and ``message``. A candidate that cannot be fitted has the status
        ``"not_estimable"``, ``"failed"`` or ``"error"``; it comes last, as does one with an infinite likelihood.

    Examples
    --------
    >>> import palt
    >>> data = palt.datasets.load("class_b_insulation")
    >>> model = palt.ConstantStressALT("time", event="event", stress="temp_C", stress_model="arrhenius:C", data=data)
    >>> palt.compare(model, ["exponential", "weibull", "lognormal"])["distribution"].tolist()
    ['weibull', 'lognormal', 'exponential']
    """
    several = checks.is_sequence(models)
    given = [model.model if isinstance(model, LifeResults) else model for model in (models if several else [models])]
    if not given or not all(isinstance(model, LifeModel) for model in given):
        raise InputError("compare takes a palt model or fit, or a list of them, such as palt.LifeTest(times).")
    if not all(model._has_data_of(given[0]) for model in given):
        raise InputError(
            "The models are of different data, so their likelihoods cannot be compared; use the same rows."
        )
    if distributions is None and not several:
        distributions = [cls.name for cls in BUILT_IN]
        if given[0].distribution.name not in distributions:
            distributions.append(given[0].distribution)
    rows = [_row(*candidate) for model in given for candidate in _candidates(model, distributions, stress_models)]
    table = pd.DataFrame(rows, columns=_COLUMNS)
    table["delta_aic"] = table["aic"] - table["aic"].min()
    return table.sort_values("aic", kind="stable", ignore_index=True)


def _candidates(
    model: LifeModel, distributions: Any, stress_models: Any
) -> Iterator[tuple[str, str, Callable[[], LifeModel]]]:
    keywords = model._design.keywords
    if stress_models is not None and "stress_model" not in keywords:
        raise InputError(f"A {type(model).__name__} has no stress model; leave stress_models out.")
    for family, relation in itertools.product(_listed(distributions, model.distribution), _listed(stress_models, None)):
        shown = keywords.get("stress_model", "") if relation is None else relation
        label = ", ".join(map(str, shown)) if checks.is_sequence(shown) else str(shown)
        yield getattr(family, "name", str(family)), label, partial(_variant, model, family, relation)


def _listed(values: Any, default: Any) -> list[Any]:
    return [default] if values is None else list(values) if checks.is_sequence(values) else [values]


def _variant(model: LifeModel, distribution: Any, stress_model: Any) -> LifeModel:
    family = lookup.distribution(distribution)
    foreign = set(model.distribution.shapes) - set(family.shapes)
    return model._with(
        family, {name: value for name, value in model.fixed.items() if name not in foreign}, stress_model
    )


def _row(distribution: str, stress_model: str, build: Callable[[], LifeModel]) -> dict[str, Any]:
    row: dict[str, Any] = {"distribution": distribution, "stress_model": stress_model, "llf": np.nan, "aic": np.nan}
    try:
        fit = build()._fit()
    except Exception as error:  # a plugin can raise anything
        return row | {
            "status": "not_estimable" if isinstance(error, NotEstimableError) else "error",
            "message": str(error),
        }
    row |= {"parameters": fit.df_modelwc, "status": fit.status, "message": fit.message}
    if fit.status != "failed":
        row["llf"] = fit.llf
    if np.isfinite(row["llf"]):
        row |= {"aic": fit.aic, "aicc": fit.aicc, "bic": fit.bic}
    return row
