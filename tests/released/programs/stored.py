"""Store things with one version of palt, open them with another, and print what each says of itself, as JSON.

stored.py write FOLDER | read FOLDER

palt is not imported before the first pickle is opened, as in a user's new session.
"""

import contextlib
import io
import json
import os
import pickle
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd


def plain(value):
    if isinstance(value, pd.Series | pd.DataFrame):
        return {str(name): plain(part) for name, part in value.items()}
    if isinstance(value, dict):
        return {str(name): plain(part) for name, part in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(part) for part in value]
    value = value.item() if isinstance(value, np.generic) else value
    return value if isinstance(value, int | float | None) else str(value)


def of_model(model):
    names = ("nobs", "exog_names", "endog_names", "fixed", "acts_on", "censoring", "dropped", "distribution")
    extras = ("tau", "levels", "use", "profiles", "formula", "maker")
    return [type(model).__name__, {name: getattr(model, name, "absent") for name in (*names, *extras)}]


def of_fit(fit):
    found = [of_model(fit.model), fit.status, fit.params, fit.cov_params(), fit.llf, fit.counts]
    found += [getattr(fit, "note", None), fit.limit and of_fit(fit.limit)]
    if fit.llf < np.inf:
        found += [fit.quantile(0.1), fit.predict(), fit.residuals()]
    if fit.llf < np.inf and len(fit.params) < 3:
        found += [fit.conf_int(method="profile")]
    return found


def of_plan(plan):
    found = [repr(plan), plan.status, repr(plan.criterion), plan.units, plan.simulate(5), plan.expected_failures()]
    if plan.status == "optimal":  # it remembers the limits of its search
        found += [plan.summary().facts["Status"], plan.sensitivity(over={"acceleration": [9]})]
    return found


def of_study(study):
    found = [repr(study.plan), study.replications, study.seed, study.estimates, study.sample(7), study.lr_test]
    return [*found, study.table, study.outcomes, study.details(study.table.index[-1])]


def of_other(thing):
    if hasattr(thing, "savefig"):
        thing.savefig(io.BytesIO())
        return [thing.axes[0].get_title()]
    return [type(thing).__name__, thing.facts["Units"] if hasattr(thing, "facts") else thing]


def answers(name, thing):
    if name.startswith("model"):
        return plain([of_model(thing), thing.fit().llf])
    return plain({"fit": of_fit, "plan": of_plan, "study": of_study, "other": of_other}[name.split()[0]](thing))


def write(folder):
    """Store everything. Returns what each thing said of itself."""
    import things

    import palt

    made = {}
    for name, thing in things.everything().items():
        kind = name.split()[0]
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(thing))
        made[name] = answers(name, thing)  # it fills what is cached, which pickles then hold too
        if kind == "fit":
            thing.save(folder / f"{name}.saved")
        else:
            (folder / f"{name}.used.pickle").write_bytes(pickle.dumps(thing, protocol=2))
        with contextlib.suppress(palt.InputError):  # files hold neither a plan's formula nor a subclass
            if kind == "plan":
                palt.save_plan(thing, folder / f"{name}.toml")
            if kind == "fit":
                palt.save_fit(thing, folder / f"{name}.json")
                palt.load_fit(folder / f"{name}.json").save(folder / f"{name}.loaded.saved")
    return made


def read(folder):
    found = {path.name: pickle.loads(path.read_bytes()) for path in sorted(folder.glob("*.pickle"))}
    import own_members  # noqa: F401  (it registers its classes, as a user must before loading a file)

    import palt

    for pattern, load in (("*.saved", palt.LifeResults.load), ("*.toml", palt.load_plan), ("*.json", palt.load_fit)):
        found |= {path.name: load(path) for path in sorted(folder.glob(pattern))}
    return found


def main(action, folder):
    warnings.simplefilter("ignore")
    made = write(Path(folder)) if action == "write" else None
    opened = {name: answers(name, thing) for name, thing in read(Path(folder)).items()}
    assert sys.modules["palt"].__file__.startswith(os.environ["EXPECTED_PALT"])
    print(json.dumps({"made": made, "opened": opened}))


main(*sys.argv[1:])
