"""The reasons for which a fit's conclusion may not be trusted."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from palt.designs.stress_profiles import read_profiles
from palt.designs.varying import VaryingDesign
from palt.errors import InputError, NotEstimableError
from palt.fitting import diagnostics
from palt.fitting.fit import Fit
from palt.fitting.observed_test import ObservedTest
from palt.phrases import b_life, with_unit
from palt.plots import fit_data
from palt.plots.draw import labels
from palt.reports.answers import Answer
from palt.reports.effort import Effort
from palt.reports.page import Questions, counted, listed

FEW_FAILURES = 10
_FAR = 10.0  # as a ratio of times
_MOST_UNITS_RESAMPLED = 3000
_RESAMPLES = 399
_LEVEL = 0.05


def outside_stresses(test: ObservedTest, stress: Any) -> list[str]:
    """For each stress in which the condition `stress` leaves the range where units failed: that range, in words."""
    relation, failed = test.design.relation, (test.rows.event | (not test.failures)) & (test.rows.count > 0)
    if not relation.names or relation.is_partial:
        return []
    levels = fit_data.held_levels(test.design, stress)
    if levels is None:
        (profile,) = read_profiles(test.design.keywords["use"] if stress is None else stress)[0].values()
        named = profile.levels if isinstance(profile.levels, dict) else {"": profile.levels}
        levels = named if len(relation.names) > 1 else dict(zip(relation.names, named.values(), strict=True))
    found = []
    for name, values in fit_data.last_stresses(test).items():
        if values.dtype.kind in "fiu" and relation.is_ordered(name):
            low, high = values[failed].min(), values[failed].max()
            if np.min(levels[name]) < low or np.max(levels[name]) > high:
                span = labels.value(low) + (f" to {labels.value(high)}" if high > low else "")
                unit = labels.unit(relation, name)
                found.append(f"{span} {unit}" if unit else f"{name} = {span}")
    return found


def extrapolations(
    fit: Fit, stress: Any, quantiles: Sequence[float], lives: list[float], unit: str | None
) -> list[str]:
    """Warnings where `lives`, the estimates of ``fit.quantile(quantiles, stress)``, lie far from the data."""
    if (source := fit.at_maximum) is None:
        return []
    # The condition with the longest lives is the farthest.
    table = np.reshape(lives, (-1, len(quantiles)))
    place = int(np.argmax(table[:, 0]))
    if stress is not None:
        stress = pd.DataFrame(fit.test.design.conditions(stress)[1]).to_dict("records")[place]
    return far(source, quantiles, table[place].tolist(), outside_stresses(fit.test, stress), unit)


def far(source: Fit, quantiles: Sequence[float], lives: list[float], outside: list[str], unit: str | None) -> list[str]:
    """The first warnings, if `lives` at one condition lie far from the data."""
    found: list[str] = []
    for share, life in zip(quantiles, lives, strict=True):
        if len(found) < 2 and not (found and "far extrapolation" in found[0]):
            found += _extrapolation(source, share, life, outside, unit)
    return found


def _extrapolation(fit: Fit, p: float, life: float, outside: list[str], unit: str | None) -> list[str]:
    """Warnings where the quantile `p`, estimated as `life`, lies far from the data."""
    rows, found, name = fit.test.rows, [], b_life(p)
    longest = rows.time[rows.count > 0].max()
    if life > _FAR * longest:
        how = "the life-stress relation, and the way of failing, stay" if outside else "the distribution stays"
        found.append(
            f"This is a far extrapolation: the {name} life is {labels.figure(life / longest, 2)} times the longest "
            f"time on test ({with_unit(labels.figure(longest), unit)}). It holds only if {how} the same beyond "
            "what was tested. The confidence limits take that for granted."
        )
    seen = -np.expm1(-fit_data.hazards(fit)[1][rows.count > 0])
    if p > 1.5 * seen.max():
        found.append(
            f"No unit ran beyond the point at which {labels.figure(100 * seen.max(), 2)}% are expected to fail, so the "
            f"{name} life rests on the distribution's upper tail, which the data do not show."
        )
    if p * fit.test.nobs < 0.5:
        found.append(
            f"A share of {labels.share(p)} is well below one unit in {fit.test.nobs:,}, so the {name} life rests on "
            "the distribution's lower tail, which the data do not show."
        )
    return found


def vagueness(p: float, row: pd.Series) -> list[str]:
    """A warning if the limits of a quantile are far apart."""
    ends = [end for end in (row["lower"], row["upper"]) if 0 < end < np.inf]
    with np.errstate(all="ignore"):
        ratio = max((max(end / row["estimate"], row["estimate"] / end) for end in ends), default=1.0)
    if not 5 < ratio < np.inf:
        return []
    return [
        f"The {b_life(p)} life is poorly determined: a confidence limit differs from the estimate by a factor "
        f"of {labels.figure(ratio, 2)}. Decide by the limit, not the estimate."
    ]


def few_failures(fit: Fit, shown: list[Answer]) -> list[str]:
    """A warning if there are too few failures for the limits that are `shown`, or for the checks."""
    failures, methods = fit.test.failures, {answer.how for answer in shown}
    if failures >= 2 * FEW_FAILURES or fit.at_maximum is None:
        return []
    opening = f"With only {counted(failures, 'failure')}"
    found = [f"{opening}, the distribution cannot be checked."] * (failures < FEW_FAILURES)
    if methods - {"calibrated", "chi-square"}:
        found.append(f"{opening}, limits that are not calibrated tend to be too narrow; calibrated ones are safer.")
    return found


def rivals(fit: Fit, comparison: pd.DataFrame | None) -> list[str]:
    """A warning if the comparison holds a clearly better model."""
    if comparison is None or not np.isfinite(fit.aic) or not (comparison["aic"] < fit.aic - 2).any():
        return []
    best = comparison.iloc[int(np.nanargmin(comparison["aic"]))]
    relation = f" with {best['stress_model']}" if comparison.get("stress_model", pd.Series()).nunique() > 1 else ""
    return [
        f"The {best['distribution']} distribution{relation} fits these data better: its AIC is lower by "
        f"{fit.aic - best['aic']:.1f}. Refit with it, and see whether the conclusion changes."
    ]


def model_checks(fit: Fit, asked: Questions) -> tuple[pd.DataFrame, str, list[str]]:
    """The tests of the model's assumptions that apply to these data, a remark on them, and a warning if any fails."""
    test, rows, rng = fit.test, {}, asked.rng
    ratios = Effort(fit, asked).for_tests(_RESAMPLES, were_asked=False)
    how = f"calibrated by {_RESAMPLES} reruns" if ratios.is_calibrated else "chi-squared"
    tests: dict[str, Callable[[], Any]] = {}
    if fit.test.nobs <= _MOST_UNITS_RESAMPLED and not isinstance(test.design, VaryingDesign):
        tests["the distribution fits the failures"] = lambda: diagnostics.goodness_of_fit(fit, _RESAMPLES, rng)
    if test.history.groups <= 30:
        tests["the shape is the same at every level"] = lambda: diagnostics.common_shape_test(fit, ratios)
        tests["the life-stress relation fits the levels"] = lambda: diagnostics.stress_relation_test(fit, ratios)
    for assumption, check in tests.items():
        with contextlib.suppress(InputError, NotEstimableError):  # each test says for itself where it does not apply
            result = check()
            kind = (
                f"likelihood ratio, {result.df} df, {how}"
                if hasattr(result, "df")
                else f"misfit, calibrated by {counted(result.resamples, 'rerun')}"
            )
            verdict = "doubtful" if result.pvalue < _LEVEL else "not contradicted"
            rows[assumption] = {"Test": kind, "p-value": float(f"{result.pvalue:.2g}"), "Verdict": verdict}
    failed = [f"{name} (p = {row['p-value']:g})" for name, row in rows.items() if row["Verdict"] == "doubtful"]
    table = pd.DataFrame(rows.values(), index=pd.Index([labels.sentence(name) for name in rows], name="Assumption"))
    warning = (
        f"The data speak against the assumption {listed([f'that {text}' for text in failed])}. Look at the probability "
        "plot for a second way of failing or a level that does not belong, and compare other models."
    )
    remark = (
        "A p-value below 0.05 speaks against the assumption. A larger one does not prove it. A calibrated p-value "
        f"comes from rerunning the test with the assumption true, and is never below 1 in {_RESAMPLES + 1}."
    )
    return table, remark, [warning] if failed else []
