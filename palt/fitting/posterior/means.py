"""The mean life at many θ at once. `LogMean` may integrate for one at a time, which for every draw would take minutes.

It is ∫ t S(t) d ln t, by the trapezoid rule in x, with ln t = centre + spread × sinh x.
"""

from __future__ import annotations

import numpy as np

from palt.engine.structure import Structure
from palt.parameters import LOG_RANGE, Array

_BULK = np.array([0.2, 1.5])  # cumulative hazards: the centre is at the second, and the spread half their distance
_FIRST, _LAST = -8.0, 4.6  # of x: down to a negligible time however small the spread, and up to fifty spreads
_STEP = 0.2  # gives five digits where S is smooth
_FINE_STEP, _FINE_DRAWS = 0.05, 16_384  # changes of stress put kinks in S; fewer draws pay for the finer step
_BATCH = 512


def log_means(structure: Structure, theta: Array, group: int) -> Array:
    """The logarithm of the mean life in one group: at each θ, or under changing stress at evenly spaced ones."""
    step = _FINE_STEP if structure.history.varies else _STEP
    theta = theta[:: max(1, len(theta) // _FINE_DRAWS)] if structure.history.varies else theta
    x = np.arange(_FIRST, _LAST + step / 2, step)
    weights, parts = step * np.cosh(x) * np.where(x < x[-1], 1.0, 0.5), []
    for batch in np.split(theta, range(_BATCH, len(theta), _BATCH)):
        early, centre = np.log(structure.time(batch, np.tile(_BULK, (len(batch), 1)), np.full(2, group))).T
        spread = (centre - early) / 2
        log_time = centre[:, None] + spread[:, None] * np.sinh(x)
        time = np.exp(np.minimum(log_time, LOG_RANGE))
        height = log_time - structure.cumulative_hazard(batch, time, np.full(len(x), group))
        integrand = np.exp(height)
        # Beyond the last point, the integrand goes on as the power of t that it has become.
        power = (height[:, -2] - height[:, -1]) / (log_time[:, -1] - log_time[:, -2])
        tail = np.where(integrand[:, -1] == 0, 0.0, integrand[:, -1] / np.maximum(power, 0.0))
        parts.append(np.where(np.isinf(centre), centre, np.log(spread * (integrand @ weights) + tail)))
    return np.concatenate(parts)
