"""Paths and helpers that the tests share."""

import json
import os
import re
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
    return json.loads(path.read_text("utf-8")) if path.exists() else []


def scheme(case):
    name, *arguments = case["censoring"]
    return getattr(palt, name)(*arguments)


def reference_plan(case):
    return getattr(palt, case["model"]).plan(censoring=scheme(case), **case["arguments"])


_IN_FULL = re.compile(r"(\d+\.\d{12,}(?:e[-+]\d+)?)")  # a float as `repr` writes it, down to its rounding


def _with_numbers(text):
    return [float(part) if index % 2 else part for index, part in enumerate(_IN_FULL.split(text))]


def differences(then, now, ignore=(), where="", rel=1e-6):
    """Where the JSON `now` lacks or changes something in `then`. It may hold more keys, and differ by rounding."""
    if isinstance(then, dict) and isinstance(now, dict):
        pairs = [(key, value, now.get(key, "missing")) for key, value in then.items() if key not in ignore]
    elif isinstance(then, list) and isinstance(now, list) and len(then) == len(now):
        pairs = list(zip(range(len(then)), then, now, strict=True))
    elif isinstance(then, str) and isinstance(now, str) and _IN_FULL.search(then):
        pairs = [("text", _with_numbers(then), _with_numbers(now))]
    else:
        expected = pytest.approx(then, rel=rel, abs=1e-9, nan_ok=True) if isinstance(then, float) else then
        return [] if now == expected else [f"{where}: {str(then)[:200]} became {str(now)[:200]}"]
    return [fault for key, old, new in pairs for fault in differences(old, new, ignore, f"{where}/{key}", rel)]
