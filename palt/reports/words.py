"""Estimates and their limits in plain words."""

from __future__ import annotations

import math
import re
from typing import Any

from palt.phrases import with_unit
from palt.plots.draw import labels

NO_USE_CONDITION = "No use condition was given, so this report does not say how long units last in service."
HEADINGS = {
    "estimate": "Estimate",
    "value": "Planning value",
    "se": "Std. error",
    "lower": "Lower limit",
    "upper": "Upper limit",
    "wald_lower": "Wald lower",
    "wald_upper": "Wald upper",
    "ratio": "Upper / lower",
    "statistic": "Statistic",
    "chi-squared p-value": "Chi-squared p-value",
    "prior_share": "From the priors",
}
# What the library's messages say in Python, for a reader who has only the page.
_IN_PLAIN_WORDS = {
    r"That fit is in \.limit, and": "That fit is shown too, and",
    r", or give start_params": "",
    r" with fixed=": " fixed",
    r"out of fixed=": "free",
    r"Intervals with method='calibrated' still": "Calibrated limits still",
    r"method='(\w+)'": r"the \1 method",
    r"distribution='(\w+)'": r"the \1 distribution",
    r"give side='(\w+)'": r"ask for the \1 bound",
    r"give unit=": "state the unit",
    r"makes no use of cov_type='\w+'\..*": "makes no use of the robust covariance.",
    r"^(\w+)_(\w+)_test takes": r"The \1 \2 test takes",
    r"^the (\w+) method takes": r"The \1 method takes",
}


def numbers(*values: float) -> list[str]:
    """The values to three digits, or as many more as tell them apart."""
    finite = [value for value in values if math.isfinite(value)]
    size, width = (max(map(abs, finite)), max(finite) - min(finite)) if finite else (0.0, 0.0)
    digits = min(max(3, math.ceil(math.log10(size / width)) + 1), 10) if width else 3
    return [labels.figure(value, digits) for value in values]


def per_cent(share: float) -> str:
    """An estimated share, which is never rounded to 0% or 100%."""
    if math.isnan(share):
        return "unknown"
    if share > 1 - 1e-8:
        return "over 99.999999%"
    if share < 1e-8:
        return "under 0.000001%"
    return f"{100 * share:.{max(1, -math.floor(math.log10(100 * min(share, 1 - share))) + 1)}f}%"


def limits(row: Any, *, is_share: bool = False, is_signed: bool = False, unit: str | None = None) -> str | None:
    """Where a row's ``lower`` and ``upper`` put it, such as "at least 5"; None if they say nothing."""
    lower, upper = float(row["lower"]), float(row["upper"])
    low, high = (per_cent(lower), per_cent(upper)) if is_share else numbers(lower, upper)
    has_lower = math.isfinite(lower) and (lower > 0 or is_signed)
    has_upper = math.isfinite(upper) and not (is_share and upper >= 1 and lower < 1 - 1e-8)
    if has_lower and has_upper and low != high:
        return with_unit(f"between {low} and {high}", unit)
    low, high = with_unit(low, unit), with_unit(high, unit)
    if has_lower and has_upper:
        return low
    return f"at least {low}" if has_lower else f"at most {high}" if has_upper else None


def estimate(row: Any) -> str:
    """A row's estimate, to the digits that its limits call for."""
    return numbers(float(row["estimate"]), float(row["lower"]), float(row["upper"]))[0]


def with_confidence(row: Any, alpha: float, **kind: Any) -> str:
    """A sentence on a row's limits."""
    found = limits(row, **kind)
    if found is None:
        return f"The data set no {labels.share(1 - alpha)} confidence limit on it."
    return f"With {labels.share(1 - alpha)} confidence it is {found}."


def brief(row: Any, alpha: float, **kind: Any) -> str:
    """A row's limits in a few words."""
    found = (limits(row, **kind) or "no limit").removeprefix("between ").replace(" and ", " to ")
    return f"{found}\nwith {labels.share(1 - alpha)} confidence"


def per(unit: str | None) -> str:
    """The unit of a rate."""
    return f"per {(unit or 'unit of time').removesuffix('s')}"


def extrapolation(source: str, condition: str) -> str:
    """Two sentences on going from the stresses that `source` tells of to a condition beyond them."""
    return (
        f"This is an extrapolation from {source}. It assumes that units fail in the same way {labels.at(condition)}, "
        "which the test cannot show."
    )


def noise(share: float) -> str:
    """A sentence on the Monte Carlo error of limits."""
    return f"The Monte Carlo error of a limit is up to {math.ceil(100 * share)}% of its distance from the estimate."


def how_tested(resamples: int) -> str:
    """A sentence on p-values that were calibrated by so many `resamples`, or by none."""
    if not resamples:
        return "The p-values are from the chi-squared distribution, and tend to be too small with few failures."
    return f"The p-values are calibrated by {resamples:,} reruns of the test, so none is below 1 in {resamples + 1:,}."


def without_python(message: str) -> str:
    """A message of the library's, with its keywords in plain words."""
    for pattern, replacement in _IN_PLAIN_WORDS.items():
        message = re.sub(pattern, replacement, message)
    return message


def kind_of_test(model_class: type) -> str:
    """A model's name in words."""
    known = {
        "LifeTest": "Life test",
        "ConstantStressPALT": "Constant-stress partially accelerated life test",
        "StepStressPALT": "Step-stress partially accelerated life test",
        "ConstantStressALT": "Constant-stress accelerated life test",
        "StepStressALT": "Step-stress accelerated life test",
        "VaryingStressALT": "Accelerated life test under varying stress",
    }
    return known.get(model_class.__name__, model_class.__name__)


def relation(design: Any) -> str:
    """An ALT's life-stress relation in words."""
    known = {"arrhenius": "Arrhenius", "eyring": "Eyring", "power": "power-law", "log_linear": "log-linear"}
    known |= {"peck": "Peck", "coffin_manson": "Coffin-Manson"}
    parts = getattr(design.relation, "parts", None)
    if parts is None:
        return f"the relation {design.relation.description}"
    names = dict.fromkeys(known.get(model.name, model.name) for model, _ in parts)
    return (
        "a free factor for each level"
        if list(names) == ["free"]
        else f"the {' and '.join(names)} relation{'s' * (len(names) > 1)}"
    )
