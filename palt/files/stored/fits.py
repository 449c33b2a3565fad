"""Saving a fit as JSON, with its data, and loading it again."""

from __future__ import annotations

import json
import math
import os
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from palt.atomic import write_atomically
from palt.designs.base import Design, PlannedTimes
from palt.distributions.competing import Competing
from palt.errors import InputError, warn
from palt.files.stored.format import FORMAT, blamed_on, check_format, checked_table, reading
from palt.files.stored.json_values import fit_record, jsonable
from palt.files.stored.plugins import storable
from palt.files.stored.settings import design_keys, model_class, model_name, restore_settings, store_settings
from palt.files.text import decode, name_of, read_bytes
from palt.fitting.fit import Fit
from palt.fitting.observed_test import ObservedTest
from palt.fitting.sandwich import read_sandwich
from palt.hints import Source
from palt.models.base import LifeModel, model_like, observed
from palt.models.results import LifeResults, fit_of
from palt.stress.formula_terms import StoredTerms, tabulate
from palt.stress.joined import SCALE, SHAPE, Joined
from palt.stress.profiles import Profile
from palt.stress.relation import Relation

_MOST_BYTES = 500_000_000
_DATA = (
    *("name", "index", "dropped"),
    *("time", "upper", "event", "count", "stress", "accelerated", "profile", "entry", "mode"),
)
_TERMS = {SCALE: "terms", SHAPE: "shape_terms"}


def save_fit(fit: LifeResults, path: str | os.PathLike[str]) -> None:
    """Write a fit, with its model and data, as JSON that every later release of palt can load.

    Plugins are stored by their registered names. A formula is stored as its values at the tested conditions and
    at use, so the loaded fit predicts only there.

    Parameters
    ----------
    fit
        What a model's ``fit()`` returned, whatever its status.
    path
        The file, which is replaced whole or not at all.

    Examples
    --------
    >>> import pathlib, tempfile, palt
    >>> fit = palt.LifeTest([2, 3, 5, 8], event=[1, 1, 1, 0]).fit()
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     palt.save_fit(fit, pathlib.Path(folder, "fit.json"))
    ...     again = palt.load_fit(pathlib.Path(folder, "fit.json"))
    >>> again.params.equals(fit.params), again.nobs
    (True, 4)
    """
    if not isinstance(fit, LifeResults):
        raise InputError(
            f"fit is a {type(fit).__name__}; give the result of a model's fit(), and then the path. For a posterior, "
            "use palt.save_posterior."
        )
    document = {"format": FORMAT, "kind": "saved_fit", **fit_record(fit), **model_keys(fit.model)}
    if (own := fit_of(fit)).sandwich is not None:
        document["robust"] = own.sandwich.keywords() | {"nonrobust_cov_params": jsonable(own.nonrobust)}
    write_document(document, path, "fit")


def model_keys(model: LifeModel) -> dict[str, Any]:
    """A model and its data, as `stored_model` reads them."""
    return {"model": model_name(type(model)), "settings": _settings(observed(model)), "data": _data(observed(model))}


def write_document(document: dict[str, Any], path: str | os.PathLike[str], what: str) -> None:
    """Write a saved "fit" or "posterior", once its model is known to load again."""
    try:
        lines = [f"  {json.dumps(key)}: {json.dumps(value, allow_nan=False)}" for key, value in document.items()]
    except ValueError:
        raise InputError("The model has an infinite setting, which JSON cannot hold; give a finite one.") from None
    text = "{\n" + ",\n".join(lines) + "\n}\n"
    if len(text) > _MOST_BYTES:
        raise InputError(f"The {what} would take over {_MOST_BYTES // 10**6} MB; merge equal rows with count.")
    with blamed_on(f"This {what} cannot be stored"):
        stored_model(document)
    write_atomically(path, text)


def read_document(path: Source, what: str) -> dict[str, Any]:
    """What `write_document` wrote."""
    source = name_of(path)
    text = decode(read_bytes(path, _MOST_BYTES), source)[0]
    with reading(source):
        try:
            document: dict[str, Any] = json.loads(text)
        except ValueError as error:
            raise InputError(f"This is not whole JSON ({error}); give a file that palt.save_{what} wrote.") from None
        check_format(document)
        if (kind := document.get("kind")) == f"saved_{what}":
            return document
        if kind in ("saved_fit", "saved_posterior"):
            raise InputError(f"This holds no saved {what}; open it with palt.{kind.replace('saved', 'load')}.")
        raise InputError(f"This holds no saved {what}; write one with palt.save_{what} or 'palt fit --save-fit'.")


def load_fit(path: Source) -> LifeResults:
    """Load what `save_fit` wrote, as a whole fit: intervals, tests, plots and plans all work on it.

    The estimates are the stored ones, checked against the stored data. A fit that had no maximum has no estimates
    to store, and is computed again. Nothing in the file is run as code. For an example, see `save_fit`.

    Parameters
    ----------
    path
        The file's name, or an open file.

    Returns
    -------
    LifeResults
        The fit, with its data in ``model``.
    """
    source, document = name_of(path), read_document(path, "fit")
    with reading(source):
        model = stored_model(document)
        robust = checked_table("robust", document.get("robust", {}), ("cov_type", "cov_kwds", "nonrobust_cov_params"))
        sandwich = read_sandwich(observed(model), robust.get("cov_type", "nonrobust"), robust.get("cov_kwds"))
        if document["status"] == "converged":
            return LifeResults(model, _with_estimates(model, document).robust(sandwich))
    fit = LifeResults(model, Fit.of(observed(model), no_failures="bound").robust(sandwich))
    if fit.status != document["status"]:
        warn(f"{source} was saved with the status {document['status']!r}; fitted again, it is {fit.status!r}.")
    return fit


def _settings(test: ObservedTest) -> dict[str, Any]:
    design = test.design
    own = {key: value for key, value in design.keywords.items() if key != "allocation"}
    if design.parts == "group":
        own.pop("levels", None)  # they are in the data
    terms = {}
    if isinstance(own.get("stress_model"), Relation):
        members = getattr(design.relation, "members", {SCALE: design.relation})
        own["stress_model"], terms = None, {_TERMS[key]: _terms(design, member) for key, member in members.items()}
    own |= test.richer_keywords() | {"modes": test.modes or None}
    common = {name: getattr(test, name) for name in ("distribution", "fixed", "acts_on", "censoring")}
    return store_settings(common | own, design.relation.names) | terms


def _data(test: ObservedTest) -> dict[str, Any]:
    rows, design = test.rows, test.design
    data: dict[str, Any] = {"name": test.time_name} | {name: own.tolist() for name, own in rows.columns().items()}
    data |= {"upper": jsonable(data["upper"])} if "upper" in data else {}
    columns = {name: values.tolist() for name, values in design.columns(rows.groups()).items()}
    data |= {"stress": columns} if "levels" in design.keywords and columns else columns
    if test.index is not None and not test.index.equals(pd.RangeIndex(len(rows.time))):
        data["index"] = jsonable(test.index.tolist())
    return data | ({"dropped": jsonable(test.dropped)} if test.dropped else {})


def stored_model(document: dict[str, Any]) -> LifeModel:
    """The model of a document that has its `model_keys`."""
    cls = model_class(document.get("model"))
    known = ("distribution", "fixed", "acts_on", "censoring", "masked", *_TERMS.values(), *design_keys(cls))
    stored = checked_table("settings", document["settings"], known)
    keywords = restore_settings(stored)
    if keywords.pop("modes", None):
        keywords["distribution"] = Competing(keywords["distribution"])
    members = {key: StoredTerms(keywords.pop(name)) for key, name in _TERMS.items() if name in keywords}
    if "tau" in keywords:  # a step may have vanished, in the model of a plan
        keywords["tau"] = PlannedTimes(np.atleast_1d(keywords["tau"]).tolist())
    data = checked_table("data", document["data"], _DATA)
    name, index, dropped = data.pop("name"), data.pop("index", None), data.pop("dropped", ())
    if index is not None:
        index = pd.Index([tuple(label) if isinstance(label, list) else label for label in index])
    time = pd.Series(data.pop("time"), name=name)
    if index is not None and len(index) == len(time):
        time.index = index
    if "stress" in data:
        data["stress"] = {name: data["stress"][name] for name in stored.get("stresses", data["stress"])}
    if members:
        levels = {
            name: np.array(own, dtype=object if isinstance(own[0], str) else float)
            for name, own in data["stress"].items()
        }
        keywords["stress_model"] = Joined(members, levels) if len(members) > 1 else members[SCALE]
    if "profile" in data:
        data["profile"] = np.array(data["profile"], dtype=object)
    model = cls(time, **data, **keywords)
    return model_like(model, replace(observed(model), dropped=tuple(dropped))) if dropped else model


def _with_estimates(model: LifeModel, document: dict[str, Any]) -> Fit:
    test, names = observed(model), model.exog_names
    values = np.array([document["params"][name] for name in names], dtype=float)
    matrix = [[document["cov_params"][a][b] for b in names] for a in names]
    matrix = document["robust"]["nonrobust_cov_params"] if "robust" in document else matrix
    covariance = np.array(matrix, dtype=float).reshape(len(names), len(names))
    if not (np.isfinite(values).all() and np.isfinite(covariance).all()):  # beyond the range of a float
        return Fit.of(test)
    llf = model.loglike(values)
    if not math.isclose(llf, document["llf"], rel_tol=1e-8, abs_tol=1e-5):
        raise InputError(
            f"The stored estimates give the stored data a log-likelihood of {llf:.10g}, not {document['llf']:.10g}: "
            "the file was edited, or a plugin that it names has changed. Fit the data again."
        )
    coordinates = test.structure.coordinates
    point = coordinates.unconstrained(coordinates.theta(values[None]))[0]
    results = {"status": "converged", "llf": document["llf"], "params": values, "cov_params": covariance}
    return Fit.from_state(test, results | {"point": point, "heading": 0 * point, "limit": None, "iterations": 0})


def _terms(design: Design, relation: Relation) -> dict[str, Any]:
    """A formula's values at the tested conditions and at use."""
    if isinstance(use := design.keywords.get("use"), Profile):
        raise InputError(
            "A formula is stored as its values at constant conditions, so a use profile cannot go with it; describe "
            "the relation with stress_model= instead, or use a pickle."
        )
    tables = [design.stresses, *([] if use is None else [design.relation.conditions(use, "use")])]
    conditions = {name: np.concatenate([table[name] for table in tables]) for name in relation.names}
    return storable(tabulate(relation, conditions), "A stress in the formula")
