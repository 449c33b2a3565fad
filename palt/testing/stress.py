"""The checks of a life-stress relation."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

import palt
from palt.parameters import Array, Parameter
from palt.registry.discovery import STRESS_MODEL
from palt.stress import StressModel
from palt.testing.runner import Suite, require, require_close, require_name, unchanged

_RANGES = ((30.0, 95.0), (0.1, 0.9), (300.0, 450.0), (1.5, 9.0))
_LEVELS = 12


class Case:
    """A relation, bound to levels (stresses, rows) at which it is defined."""

    def __init__(self, model: StressModel, levels: Any) -> None:
        count = model.stresses
        require(isinstance(count, int) and count > 0, f"stresses is {count!r}; set it to a whole number above 0.")
        self.given, self.names = model, [f"stress{index + 1}" for index in range(count)]
        if levels is None:
            rng = np.random.default_rng(0)
            options = [np.array([rng.permutation(np.linspace(*r, _LEVELS)) for _ in self.names]) for r in _RANGES]
        else:
            options = [np.atleast_2d(np.array(levels, dtype=float))]
            require(options[0].shape[:-1] == (count,), f"levels must hold a list for each of its {count} stress(es).")
        for self.levels in options:
            self.model = model.for_levels(list(self.levels.copy()), None)
            if np.isfinite(np.asarray(self.model.term(*self.levels.copy()), dtype=float)).all():
                return
        raise AssertionError("term is not finite at the levels tried; pass levels= with some from its domain.")

    def design(self) -> Array:
        """The terms (coefficients, rows), the intercept's first."""
        size = self.levels.shape[1]
        return np.vstack((np.ones(size), np.reshape(self.model.term(*self.levels.copy()), (-1, size))))


def declaration(case: Case) -> None:
    model = case.given
    require_name(model)
    if model.option is not None:
        require(
            type(model)(model.option) == model,
            f"The string '{model}' does not make this relation again; keep the constructor's argument in self.option.",
        )


def coefficients(case: Case) -> None:
    declared = list(case.model.coefficients(case.names))
    require(all(isinstance(item, Parameter) for item in declared), "coefficients must return palt.Parameter objects.")
    names = ["Intercept", *(parameter.name for parameter in declared)]
    require(len(set(names)) == len(names), f"The coefficients need distinct names, but they are {names}.")
    count = len(case.design()) - 1
    require(len(declared) == count, f"term gives {count} term(s), but coefficients declares {len(declared)}.")


def term(case: Case) -> None:
    _row_by_row(case.model.term, case.levels)


def offset(case: Case) -> None:
    if (values := case.model.offset(*case.levels.copy())) is not None:
        require(np.shape(values) == case.levels.shape[1:], "offset must return None, or one value for each row.")
        require(np.isfinite(values), "offset is not finite at a stress at which term is.")
        _row_by_row(case.model.offset, case.levels)


def identifiability(case: Case) -> None:
    terms = case.design()[1:]
    centred = (terms - terms.mean(axis=1, keepdims=True)) / np.abs(terms).max(axis=1, keepdims=True)
    require(
        np.linalg.matrix_rank(np.nan_to_num(centred), tol=1e-9) == len(terms),
        "A term is constant, or a combination of the others, so no data can determine its coefficient.",
    )


def fitting(case: Case) -> None:
    # With one exponential life at each level, equal to its scale, the estimates are the true values exactly.
    design = case.design()
    slopes = np.nan_to_num(-0.5 / np.ptp(design[1:], axis=1), neginf=0.0)
    log_scale = slopes @ design[1:]
    if (known := case.model.offset(*case.levels.copy())) is not None:
        log_scale = log_scale + known
    fit = palt.ConstantStressALT(
        np.exp(log_scale - log_scale.mean()),
        stress=dict(zip(case.names, case.levels, strict=True)),
        stress_model=case.given,
        distribution="exponential",
    ).fit()
    for (name, positive), slope in zip(case.model.coefficients(case.names), slopes, strict=True):
        wanted = np.exp(slope) if positive else slope
        finding = f"A fit of lives that follow the relation exactly gives {name} = $found, not $wanted."
        require_close(fit.params[name], wanted, 1e-4 * abs(wanted), finding)


def _row_by_row(method: Callable[..., Any], levels: Array) -> None:
    name, size = method.__name__, levels.shape[1]
    together = np.asarray(unchanged(method, *levels), dtype=float)
    require(
        together.ndim in (1, 2) and together.shape[-1] == size,
        f"{name} has shape {together.shape} for {size} rows; return an array with one value for each row, or a list "
        "of such arrays.",
    )
    apart = np.concatenate([np.asarray(method(*levels[:, [row]]), dtype=float) for row in range(size)], axis=-1)
    finding = (
        f"{name} at stress $at is $found among other levels, but $wanted alone, so predictions would be wrong; take "
        "anything that depends on the tested levels from for_levels."
    )
    require_close(together, apart, 1e-10 * np.abs(together).max(), finding, levels[0])


SUITE: Suite = Suite(
    STRESS_MODEL, "levels", Case, (declaration, coefficients, term, offset, identifiability, fitting), {"option": "C"}
)
