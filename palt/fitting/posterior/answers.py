"""A posterior's predictions: any quantity at each draw, and then its median and credible limits."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from palt import checks
from palt.engine.quantities import AtConditions, LogMean, Parameters, Quantity
from palt.errors import InputError, warn
from palt.fitting import prediction
from palt.fitting.posterior.belief import Belief
from palt.fitting.posterior.means import log_means
from palt.inference.forecast import failures_to_come
from palt.inference.intervals import SIDES
from palt.inference.posterior import draws
from palt.parameters import Array

_COLUMNS = ["estimate", "se", "lower", "upper"]
_NOTED = ["lower_mcse", "upper_mcse", "prior_share"]
_MOST_PREDICTIONS = 10_000  # each is a pass over all the draws
_AT_ONCE = 65_536  # draws × predictions
_FEWEST_BEYOND = 10  # effective draws beyond a limit, without which even its error is unknown
_UNKNOWN = 0.02  # of the draws beyond a limit: so many may be incomputable without moving it
_MOST_CHANCES, _FEWEST_SETS = 100_000_000, 1024  # a forecast thins the draws to so many chances, but no further


def parameters(belief: Belief, alpha: float, side: str) -> pd.DataFrame:
    """A row for each parameter."""
    each = [Parameters(belief.test.structure.coordinates, [place]) for place in range(len(belief.names))]
    return _frame(_rows(belief, each, alpha, side), pd.Index(belief.names))


def medians(belief: Belief) -> pd.Series:
    """The parameters' estimates alone."""
    found = draws.quantiles(belief.sampled.points, np.array([0.5]))[0]
    return pd.Series(belief.test.structure.coordinates.natural(found)[0], index=belief.names)


def table(
    belief: Belief, which: str, argument: Any, stress: Any, alpha: float, side: str, use: Any = None, given: Any = None
) -> pd.DataFrame:
    """As `prediction.table`, from a posterior."""
    asked = prediction.question(belief, which, argument, stress, use, given)
    rows = _rows(belief, _one_by_one(asked.quantity), alpha, side)
    rows[asked.at_zero] = [1.0, 0.0, 0.0 if side == "upper" else 1.0, 1.0, *[0.0] * len(_NOTED)]
    return _frame(rows, asked.index)


def by_row(belief: Belief, exog: Any, which: str, p: Any, time: Any, side: str, alpha: float) -> pd.DataFrame:
    """As `prediction.by_row`, from a posterior."""
    quantity, back = prediction.row_quantity(belief.test, exog, which, p, time)
    rows = _rows(belief, _one_by_one(quantity), alpha, side)
    return _frame(rows[back], prediction.row_labels(belief.test, exog, len(back)))


def life(belief: Belief, p: float, stress: Any) -> Array:
    """(N,): the logarithm of a quantile at one condition, at each draw."""
    quantity = prediction.question(belief, "quantile", p, stress).quantity
    if len(quantity.group) != 1:
        raise InputError(f"stress holds {len(quantity.group)} conditions; give one.")
    return _at_draws(belief, quantity)


def probability(belief: Belief, p: float, at_least: float, stress: Any) -> float:
    """The probability that the quantile `p` is `at_least` so long."""
    least = np.log(checks.positive("at_least", at_least))
    return float((life(belief, checks.probability("quantile", p), stress) >= least).mean())


def forecast(belief: Belief, horizon: Any, alpha: float, side: str) -> pd.DataFrame:
    """The failures among the survivors, within each further time in `horizon`."""
    alpha, side = _checked(alpha, side)
    horizons, rows = checks.array("horizon", horizon), belief.test.rows
    if not 0 < len(horizons) <= _MOST_PREDICTIONS or (horizons < 0).any():
        raise InputError(f"horizon must hold 1 to {_MOST_PREDICTIONS:,} further times, each 0 or more; give those.")
    running = ~rows.event & (rows.count > 0)
    if not running.any():
        raise InputError("Every unit has failed, so there is none to forecast; for new units, use reliability.")
    (time, group), back = np.unique([rows.time[running], rows.groups()[running]], axis=1, return_inverse=True)
    units = np.bincount(back.ravel(), rows.count[running])
    sets = max(_MOST_CHANCES // len(units), _FEWEST_SETS)
    theta = belief.theta[:: -(-len(belief.theta) // sets)]

    def chances(further: float) -> Iterator[Array]:
        for batch in _batches(theta, len(units)):
            so_far, later = (
                belief.test.structure.cumulative_hazard(batch, np.tile(age, (len(batch), 1)), group.astype(int))
                for age in (time, time + further)
            )
            yield -np.expm1(np.minimum(so_far - later, 0.0))

    found = [failures_to_come(chances(further), len(theta), units, alpha, side) for further in horizons]
    return pd.DataFrame(found, columns=_COLUMNS, index=pd.Index(horizons, name="horizon"))


def _checked(alpha: float, side: str) -> tuple[float, str]:
    return checks.alpha(alpha, "probability"), checks.choice("side", side, SIDES)


def _one_by_one(quantity: AtConditions) -> list[Quantity]:
    if len(quantity.group) > _MOST_PREDICTIONS:
        raise InputError(f"That asks for over {_MOST_PREDICTIONS:,} predictions of a posterior; ask for fewer.")
    pairs = zip(quantity.argument[:, None], quantity.group[:, None], strict=True)
    return [replace(quantity, argument=argument, group=group) for argument, group in pairs]


def _frame(rows: Array, index: pd.Index | None) -> pd.DataFrame:
    found = pd.DataFrame(rows[:, : len(_COLUMNS)], columns=_COLUMNS, index=index)
    found.attrs = {"method": "posterior", **dict(zip(_NOTED, rows[:, len(_COLUMNS) :].T.tolist(), strict=True))}
    return found


def _rows(belief: Belief, quantities: Sequence[Quantity], alpha: float, side: str) -> Array:
    """The `_COLUMNS` and what is `_NOTED`, for quantities that are each one number."""
    alpha, side = _checked(alpha, side)
    tail = alpha / 2 if side == "both" else alpha
    with np.errstate(all="ignore"):
        rows = np.array([_row(belief, quantity, tail, side) for quantity in quantities])
    if np.isnan(rows[:, 0]).any():
        warn("A prediction cannot be computed at the most extreme draws, and is given as NaN; narrow the priors.")
    elif rows[:, -1].max() > draws.UNSTEADY or min(tail, 1 - tail) * belief.sampled.ess < _FEWEST_BEYOND:
        warn(
            f"A limit is not steady: another seed may move it by over {draws.UNSTEADY:.0%} of the interval's width. "
            "Ask for a larger alpha, or narrow the priors."
        )
    return rows[:, :-1]


def _row(belief: Belief, quantity: Quantity, tail: float, side: str) -> list[float]:
    """One of `_rows`, and last the larger error of its limits, as a share of the distance between the two."""
    psi = _at_draws(belief, quantity)
    if (unknown := np.isnan(psi)).mean() > _UNKNOWN * tail:
        return [np.nan] * (len(_COLUMNS) + len(_NOTED) + 1)
    psi = np.where(unknown, np.nanmedian(psi), psi)[:, None] if unknown.any() else psi[:, None]
    ends = quantity.natural(np.array([[-np.inf], [np.inf]]))[:, 0]
    order = slice(None, None, 1 if ends[0] < ends[1] else -1)  # reliability falls as ln H grows
    found, errors = (part[order] for part in draws.quantiles(psi, np.array([tail, 0.5, 1 - tail])))
    (lower, median, upper), values = quantity.natural(found)[:, 0], quantity.natural(psi)[:, 0]
    is_open = np.array([side == "upper", side == "lower"])
    errors = np.where(is_open, 0.0, errors[::2, 0])
    mcse = np.where(errors > 0, errors * quantity.slope(found)[::2, 0], 0.0)
    se = values.std() if np.isfinite(ends).all() else draws.deviation(values)
    share = draws.prior_share(psi[:: len(psi) // len(belief.scores)], belief.scores)[0]
    unsteadiness = np.nan_to_num(errors.max() / abs(found[2, 0] - found[0, 0]), posinf=0.0)
    return [median, se, *np.where(is_open, ends[order], (lower, upper)), *mcse, share, unsteadiness]


def _at_draws(belief: Belief, quantity: Quantity) -> Array:
    """ψ (N,) of a quantity that is one number."""
    with np.errstate(all="ignore"):
        if isinstance(quantity, LogMean):
            return log_means(quantity.structure, belief.theta, quantity.group[0])
        return np.concatenate([quantity(batch)[0][:, 0] for batch in _batches(belief.theta, 8)])


def _batches(theta: Array, width: int) -> list[Array]:
    size = max(1, _AT_ONCE // width)
    return [theta[first : first + size] for first in range(0, len(theta), size)]
