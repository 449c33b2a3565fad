"""Constant-stress tests."""

from __future__ import annotations

import itertools
import numbers
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from palt import checks
from palt.designs.base import ConstantLevels, ConstantPartial
from palt.designs.richer import by_mode
from palt.errors import InputError
from palt.fitting.data.formulas import formula_arguments
from palt.fitting.data.modes import labels_in
from palt.fitting.data.rows import Table, check_size, distinct_rows, read_rows
from palt.fitting.observed_test import ObservedTest
from palt.hints import (
    Column,
    Conditions,
    Data,
    Distributions,
    Interactions,
    Masked,
    Schemes,
    ShapeNames,
    Sizes,
    StressModels,
    Values,
)
from palt.labels import as_column, as_pandas, by_label, in_order, is_series
from palt.models.base import LifeModel, Options, model_like, observed
from palt.parameters import Array
from palt.registry import lookup
from palt.stress.free import Free
from palt.stress.joined import ByMode
from palt.stress.relation import OutsideDomain, Relation


class ConstantStressPALT(LifeModel):
    """Some units run in normal use and the others accelerated, throughout.

    The parameters are ``scale`` and the shapes in normal use, then ``acceleration``.

    Parameters
    ----------
    accelerated
        1 for an accelerated row, 0 for one in normal use.
    time, event, count, upper, data, distribution, fixed, acts_on, censoring, n
        As in `LifeModel`. A list by group is in the order use, accelerated.
    entry, mode, masked, shared, shape_varies
        As in `LifeModel`.

    Examples
    --------
    >>> import palt
    >>> fit = palt.ConstantStressPALT([4, 8, 1, 2], accelerated=[0, 0, 1, 1], distribution="exponential").fit()
    >>> fit.params.round(6).to_dict()
    {'scale': 6.0, 'acceleration': 4.0}
    """

    _design_type = ConstantPartial

    def __init__(
        self,
        time: Column,
        *,
        accelerated: Column,
        event: Column | None = None,
        count: Column | None = None,
        upper: Column | None = None,
        data: Data | None = None,
        distribution: Distributions = "weibull",
        fixed: Values | None = None,
        acts_on: str = "time",
        censoring: Schemes | None = None,
        n: Sizes | None = None,
        entry: Column | None = None,
        mode: Column | None = None,
        masked: Masked | None = None,
        shared: Sequence[str] | None = None,
        shape_varies: ShapeNames = False,
    ) -> None:
        table, rows = read_rows(data, time, event, count, upper, entry, mode)
        flag = table.numbers("accelerated", accelerated)
        table.require(
            "accelerated", flag, (flag == 0) | (flag == 1), "give 1 for an accelerated row and 0 for normal use"
        )
        rows, design = rows._replace(group=flag.astype(int)), ConstantPartial()
        self._prepare(
            table, rows, design, Options(distribution, fixed, acts_on, censoring, n, masked, shared, shape_varies)
        )


class ConstantStressALT(LifeModel):
    """Each unit runs at one level of one or more stresses.

    The parameters are ``Intercept``, a coefficient per stress, and the shapes.

    Parameters
    ----------
    stress
        One column, a list of column names, or a mapping or DataFrame of arrays. Under the relation ``"free"``, a
        column may hold the names of groups, such as suppliers.
    stress_model
        A relation such as ``"power"`` or ``"arrhenius:C"``, or a list with one per stress.
    use
        The use condition: a number, or a mapping by name.
    interactions
        Products of the stresses' terms to add, such as ``["temp:volts"]``.
    time, event, count, upper, data, distribution, fixed, acts_on, censoring, n
        As in `LifeModel`. A list by group is in rising order of the levels.
    entry, mode, masked, shared, shape_varies
        As in `LifeModel`.

    Examples
    --------
    >>> import palt
    >>> data = palt.datasets.load("class_b_insulation")
    >>> model = palt.ConstantStressALT("time", event="event", stress="temp_C", stress_model="arrhenius:C", data=data)
    >>> round(float(model.fit().params["temp_C"]), 3)  # the activation energy, in eV
    0.838
    """

    _design_type = ConstantLevels

    def __init__(
        self,
        time: Column,
        *,
        stress: Column | Sequence[str] | Data,
        stress_model: StressModels = "log_linear",
        use: Conditions | None = None,
        interactions: Interactions | None = None,
        event: Column | None = None,
        count: Column | None = None,
        upper: Column | None = None,
        data: Data | None = None,
        distribution: Distributions = "weibull",
        fixed: Values | None = None,
        acts_on: str = "time",
        censoring: Schemes | None = None,
        n: Sizes | None = None,
        entry: Column | None = None,
        mode: Column | None = None,
        masked: Masked | None = None,
        shared: Sequence[str] | None = None,
        shape_varies: ShapeNames = False,
    ) -> None:
        table, rows = read_rows(data, time, event, count, upper, entry, mode)
        stress_model = by_mode(stress_model, labels_in(rows.mode))
        columns = _read_stresses(table, as_pandas(stress), stress_model)
        check_size(len(rows.time), 1 + len(columns) + len(checks.listed(() if interactions is None else interactions)))
        if is_series(as_column(n)):
            n = by_label("n", n, np.unique(next(iter(columns.values()))).tolist())
        # With the failures alone, a level at which nothing failed is known only from n.
        unseen = [checks.listed(level) for level in n] if isinstance(n, Mapping) else []
        if isinstance(n, Mapping) and unseen and not isinstance(stress_model, Relation):
            are_numbers = [column.dtype.kind != "O" for column in columns.values()]
            if any([isinstance(value, numbers.Real) for value in level] != are_numbers for level in unseen):
                raise InputError(f"n has the keys {list(n)}; give each level as a value of {list(columns)}.")
            columns = {name: np.append(columns[name], [own[i] for own in unseen]) for i, name in enumerate(columns)}
        examples, group = distinct_rows(list(columns.values()))
        levels = {name: column[examples] for name, column in columns.items()}
        keywords = {"levels": levels, "stress_model": stress_model, "use": use, "interactions": interactions}
        try:
            design = ConstantLevels.of_test(keywords, rows.time, group)
        except OutsideDomain as error:
            if error.argument != "stress":
                raise
            raise error.at(table.row(int(np.argmax(error.outside[group[: len(rows.time)]])))) from None
        rows = rows._replace(group=group[: len(rows.time)])
        self._prepare(
            table, rows, design, Options(distribution, fixed, acts_on, censoring, n, masked, shared, shape_varies)
        )

    def _show_design(self, test: ObservedTest) -> None:
        self.use = test.design.keywords["use"]

    @classmethod
    def from_formula(  # type: ignore[override]
        cls,
        formula: str,
        data: Data,
        subset: ArrayLike | None = None,
        *,
        missing: str = "raise",
        context: Mapping[str, Any] | None = None,
        shape_formula: str | None = None,
        **keywords: Any,
    ) -> ConstantStressALT:
        """A model whose ln scale is a formula, such as ``"hours ~ arrhenius(temp, 'C') + log(volts) + C(maker)"``.

        The formula language is formulaic's, with each single-term stress model as a function. A formula is Python
        code, so take one only from a source that you trust.

        Parameters
        ----------
        formula, data
            The formula, and the DataFrame with its columns.
        subset
            The rows to use: a mask, or labels of the index. It applies to `event`, `count` and `upper` too.
        missing
            ``"raise"``, or ``"drop"`` to leave out rows with missing values. It then warns, and lists them in
            ``model.dropped`` and in the summary.
        context
            Your own functions and constants that the formula names.
        shape_formula
            The terms in which the logarithm of the shape is linear, such as ``"log(volts)"``.
        **keywords
            `use`, and those of `LifeModel`.

        Returns
        -------
        ConstantStressALT
            The model, with a coefficient for each of the formula's terms.

        Examples
        --------
        >>> import palt
        >>> data = palt.datasets.load("insulating_fluid")
        >>> palt.ConstantStressALT.from_formula("time ~ log(voltage_kV)", data).exog_names
        ['Intercept', 'log(voltage_kV)', 'shape']
        """
        arguments, dropped = formula_arguments(formula, data, subset, missing, context, keywords, shape_formula)
        model = cls(**arguments)
        if dropped:
            model = model_like(model, replace(observed(model), dropped=dropped))
        model.formula = formula
        return model


def _read_stresses(table: Table, stress: Any, stress_model: Any) -> dict[str, Array]:
    """Each stress by name."""
    if isinstance(stress, Mapping | pd.DataFrame):
        given = list(stress.items())
    elif isinstance(stress, list | tuple) and all(isinstance(name, str) for name in stress):
        given = [(name, name) for name in stress]
    else:
        name = stress if isinstance(stress, str) else getattr(stress, "name", None)
        given = [(name if isinstance(name, str) else "stress", stress)]
    names = [str(name) for name, _ in given]
    if not names or len(set(names)) < len(names):
        raise InputError(f"stress names {names}; give at least one stress, and each only once.")
    columns = {}
    for name, (_, values) in zip(names, given, strict=True):
        argument = "stress" if name == "stress" else f"stress {name!r}"
        cells = table.values(argument, values)
        if isinstance(stress_model, Relation):  # a formula's columns may be categories
            columns[name] = stress_model.column(name, cells, argument)
        elif _is_text(cells) and name in _free_stresses(names, stress_model):
            columns[name] = np.array([str(cell) for cell in cells], dtype=object)
            is_given = ~pd.isna(np.asarray(cells, dtype=object))
            table.require(argument, np.full(len(cells), np.nan), is_given, "give every row its group")
        else:
            columns[name] = column = table.numbers(argument, cells)
            table.require(argument, column, np.isfinite(column), "give every row a finite stress")
    return columns


def _free_stresses(names: list[str], stress_model: Any) -> set[str]:
    """The stresses that get a free factor per level, and so may be the names of groups."""
    if isinstance(stress_model, ByMode):
        return set.intersection(*(_free_stresses(names, own) for own in stress_model.values()))
    models = [lookup.stress_model(model) for model in checks.listed(in_order("stress_model", stress_model, names))]
    each = itertools.cycle([model for model in models for _ in range(model.stresses)])
    return {name for name, model in zip(names, each, strict=False) if isinstance(model, Free)}


def _is_text(cells: Array) -> bool:
    """Whether a column holds any text that is no number."""
    if cells.dtype.kind in "fiub":
        return False
    texts = pd.Series(list({cell for cell in cells if isinstance(cell, str)}), dtype=object)
    return bool(pd.to_numeric(texts, errors="coerce").isna().any())
