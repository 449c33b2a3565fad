"""Paths and helpers that the tests share."""

import json
import os
from pathlib import Path

import pandas as pd
import pytest

import palt

ROOT = Path(__file__).resolve().parent.parent
REFERENCE = ROOT / "tests" / "reference"
# Real data sets belong to their authors and are not in the repository. Tests on them run where they are at hand.
OUTSIDE = Path(os.environ.get("PALT_REAL_DATA", ROOT.parent / "shared"))
needs_real_data = pytest.mark.skipif(not (OUTSIDE / "data").is_dir(), reason="the real data sets are not at hand")

DISTRIBUTIONS = {
    "exponential": {},
    "rayleigh": {},
    "weibull": {"shape": 1.7},
    "lomax": {"shape": 1.3},
    "burr12": {"c": 1.8, "k": 0.7},
    "lognormal": {"sigma": 0.8},
    "loglogistic": {"shape": 2.2},
    "gamma": {"shape": 2.4},
}


def real_data(name):
    return pd.read_csv(OUTSIDE / "data" / name)


def cases(path):
    return json.loads(path.read_text()) if path.exists() else []


def scheme(case):
    name, *arguments = case["censoring"]
    return getattr(palt, name)(*arguments)


def reference_plan(case):
    return getattr(palt, case["model"]).plan(censoring=scheme(case), **case["arguments"])
