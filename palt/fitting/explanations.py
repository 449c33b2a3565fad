"""What to tell the user when a fit has no ordinary answer."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from palt.distributions import LifetimeDistribution, Limit
from palt.engine.solver.estimates import Outcome
from palt.fitting.observed_test import ObservedTest

UNRESOLVED = (
    "In this fit, a mode's failures crowd into a small part of an inspection interval. Which mode comes first is then "
    "computed only roughly, and the maximum may be false. Hold the shapes with fixed=, or leave mode out."
)
SPURIOUS = (
    "One subpopulation of this mixture is far narrower than the other. A few failures that lie together by chance give "
    "such a maximum, and the likelihood may have many. Trust it only if it has a physical cause; or hold the "
    "shapes with fixed=."
)
FAILED = (
    "The solver could neither verify a maximum nor show that there is none, so these values are not estimates. "
    "Try a distribution with fewer shapes, hold a parameter with fixed=, or give start_params."
)
_ENDS = {-1: ", with no failures before the scale", 1: ", with no survivors beyond the scale"}
_PROFILE = "Intervals with method='calibrated' still give the bound that the data support."


def not_estimable(outcome: Outcome, test: ObservedTest) -> str:
    """Why nothing can be estimated, and what to do."""
    design, rows = test.design, test.rows
    if outcome == Outcome.NO_FAILURES:
        return (
            "There are no failures, so life cannot be estimated: the data only show that these units outlived their "
            "times. Check that event is 1 for a failure. If nothing failed, no_failures='bound' gives a lower bound on "
            f"life. {_what_to_hold(test)}"
        ).strip()
    if outcome == Outcome.UNDERDETERMINED:
        return (
            "Different values of the parameters give these data exactly the same likelihood, as when there are fewer "
            "distinct inspection times than parameters, or all units follow one ramp from stress 0. Hold a shape with "
            "fixed=, or use a simpler distribution."
        )
    slopes = ", ".join(repr(parameter.name) for parameter in design.relation.coefficients[1:])
    alone = "Life at the tested stress can still be estimated with LifeTest; or hold a coefficient with fixed=."
    if design.parts == "step":
        return (
            f"No unit was still on test in enough of the steps (the last time is {rows.time.max():g}), so the effect "
            f"of stress ({slopes}) cannot be estimated. Check tau and its unit, or change the stress earlier. {alone}"
        )
    if len(np.unique(rows.groups()[rows.count > 0])) == 1 and not design.history.varies:
        return f"All units ran at one stress level, so {slopes} cannot be estimated. Test at a second level. {alone}"
    return (
        f"The stress levels cannot separate {slopes}: there are too few of them, or two stresses always change "
        "together. Add a level, drop a stress, or hold a coefficient with fixed=."
    )


def no_failures(test: ObservedTest) -> str:
    """What can be said of a test in which nothing failed."""
    start = "There are no failures, so the likelihood has no finite maximum and life has no estimate"
    if needed := _what_to_hold(test):
        return f"{start}, only a lower bound. {needed}"
    return f"{start}. It has a lower bound, the chi-square one, which takes the values held fixed as known."


def _what_to_hold(test: ObservedTest) -> str:
    scale, names = test.structure.coordinates.life.parameters[0].name, test.structure.coordinates.names
    if scale not in names:
        return f"That is a bound on {scale}, so leave it out of fixed=."
    others = [name for name in names if name != scale]
    if not others:
        return ""
    return (
        f"That needs a known value of {' and of '.join(others)}, from earlier tests or a handbook: hold "
        f"{'them' if others[1:] else 'it'} with fixed=."
    )


def boundary(running: Mapping[str, float], llf: float, limit: Limit | None, end: int, why: str) -> str:
    """Where the `running` parameters go, what can still be said, and what to do.

    `end` is the side of the limit's sharp end, or 0; and `why` is what the data show.
    """
    start = _rising(running)
    if limit is not None and limit.family is not None:
        return (
            f"{start} There the distribution becomes {limit.name}, which fits these data at least as well. That fit is "
            f"in .limit, and predictions use it; report it, or refit with distribution={limit.family.name!r}. {why}"
        ).strip()
    if limit is not None:
        return (
            f"{start} There the distribution becomes {limit.name}{_ENDS.get(end, '')}, and standard errors do not "
            "exist. Point predictions use that limit. If the scale is fixed, check that it is in the data's unit of "
            f"time; otherwise prefer a distribution with fewer shapes. {why}"
        ).strip()
    if llf == np.inf:
        return (
            f"{start} The model can put every failure at exactly its time, as when failures are tied, or there is only "
            "one and no unit outlasts it. The data then say nothing of the spread: hold the shape at a known value "
            "with fixed=, use distribution='exponential', or collect more failures."
        )
    if why:
        return f"{start} {why} {_PROFILE} For an estimate, get failures there too, or hold a coefficient with fixed=."
    return f"{start} {_PROFILE} For an estimate, hold one of them with fixed=, or use a simpler distribution."


def of_modes(test: ObservedTest, running: Mapping[str, float], llf: float, is_apart: bool) -> str:
    """The same for a fit with failure modes, in which the others may be sound."""
    assert test.rows.mode is not None
    own = running.keys() - set(test.form.shared)
    poor = [
        mode
        for mode, (part, _) in zip(test.modes, test.structure.parts, strict=True)
        if any(test.form.name(name, mode) in own for name in part.coordinates.names)
    ]
    counts = [
        f"{mode!r}, with {test.rows.count[test.rows.mode == mode].sum():g} failure(s) of its own" for mode in poor
    ]
    which = f" That concerns the mode {' and the mode '.join(counts)}." if poor else ""
    rest = " The other modes are fitted apart from that, and each has its own results in .modes."
    rest *= is_apart and 0 < len(poor) < len(test.modes)
    bounds = f" {_PROFILE}" if np.isfinite(llf) else ""
    return (
        f"{_rising(running)}{which}{rest}{bounds} For an estimate, give the modes a common shape or slope with "
        "shared=, hold one with fixed=, or merge a rare mode with another."
    )


def absent_modes(modes: list[str]) -> str:
    """Why some modes have no estimate, though the product has."""
    return (
        f"No failure was put down to {' or '.join(map(repr, modes))} alone, and the data give no estimate of such a "
        "mode. It is taken not to act: the masked failures go to their other candidates, and predictions are those of "
        "the other modes. If it may matter in use, hold its parameters with fixed=."
    )


def irregular(family: LifetimeDistribution, llf: float) -> str:
    """Why a threshold or a mixture has no estimate of the ordinary kind."""
    if np.isfinite(llf):
        return (
            "The likelihood rises until the threshold reaches the first failure. That is its maximum, but standard "
            f"errors do not exist there. {_PROFILE}"
        )
    return (
        f"The likelihood of {family.name!r} is unbounded, as it is for any data: the density can pile up on one "
        "failure. The estimate would be the best regular local maximum, and these data have none. Hold a shape or the "
        "threshold with fixed=, or use the plain family."
    )


def _rising(running: Mapping[str, float]) -> str:
    moves = " and ".join(f"{name} → " + f"{value:g}".replace("inf", "infinity") for name, value in running.items())
    return f"The likelihood has no finite maximum: it keeps rising as {moves or 'the parameters run off'}."
