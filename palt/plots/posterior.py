"""A posterior against its prior."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy import ndimage

from palt import checks
from palt.errors import unknown_name
from palt.fitting.modes import need_modes
from palt.fitting.posterior import answers
from palt.fitting.posterior.belief import Belief
from palt.inference.posterior import draws
from palt.parameters import Array, Share
from palt.phrases import b_life, life_share
from palt.plots.draw import canvas, labels

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BINS, _SMOOTHING = 240, 4.0  # over the posterior's range; and the kernel's width in those
_SHOWN = 0.002  # of the posterior is left off each end
_PRIOR_SHOWN, _MOST_ROOM = 0.01, 4.0  # and of the prior, as long as it needs no more than so many posteriors' widths
_LOG_RANGE = 200.0  # that an axis can label


def prior_and_posterior(belief: Belief, name: str | None, alpha: float, ax: Axes | None) -> Axes:
    """The two densities of a parameter or of a life in use, on the log scale if it is positive."""
    priors = {prior.name: prior for prior in belief.priors}
    name = next(iter(priors), belief.names[-1]) if name is None else name
    coordinates = belief.test.structure.coordinates
    if name in belief.names:
        place = belief.names.index(name)
        label, parameter = labels.parameter(belief.test.design.relation, name), coordinates.estimated[place]
        is_log = parameter.positive and not isinstance(parameter, Share)
        row = answers.parameters(belief, alpha, "both").iloc[place]
        x = belief.sampled.points[:, place] if is_log else coordinates.values(belief.theta)[:, place]
    elif (p := life_share(name.partition("_")[0])) is not None:
        if mode := name.partition("_")[2]:
            belief = belief.of_modes([checks.choice("mode", mode, need_modes(belief.test).modes)])
        label, is_log, x = f"{b_life(p)} life {mode}".strip(), True, answers.life(belief, p, None)
        row = answers.table(belief, "quantile", p, None, alpha, "both").iloc[0]
    else:
        raise unknown_name("parameter", name, [*belief.names, "B10"])
    to_axis, from_axis = (_log, np.exp) if is_log else (np.asarray, np.asarray)
    x = np.clip(x, -_LOG_RANGE, _LOG_RANGE) if is_log else x
    low, high = draws.quantiles(x[:, None], np.array([_SHOWN, 1 - _SHOWN]))[0][:, 0]
    counts, edges = np.histogram(x, _BINS, (low, high))
    at, density = from_axis((edges[1:] + edges[:-1]) / 2), counts / (len(x) * np.diff(edges))
    density = ndimage.gaussian_filter1d(density, _SMOOTHING, mode="nearest")

    ax = canvas.axes(ax)
    entries: list[canvas.Entry] = [(*ax.plot(at, density, color=canvas.colour(0), linewidth=1.8), "posterior")]
    inside = (at >= row["lower"]) & (at <= row["upper"])
    shade = ax.fill_between(at, density, where=inside, color=canvas.colour(0), alpha=0.16, linewidth=0)
    ends = " to ".join(labels.figure(row[end]) for end in ("lower", "upper"))
    entries.append((shade, f"{labels.credibility(alpha, 'both')}, {ends}"))
    if name in priors:
        prior, room = priors[name].distribution, _MOST_ROOM * (high - low)
        first, median, last = to_axis(prior.ppf([_PRIOR_SHOWN, 0.5, 1 - _PRIOR_SHOWN]))
        first, last = max(first, min(low, median) - room), min(last, max(high, median) + room)
        at = from_axis(
            np.union1d(np.linspace(min(first, low), max(last, high), _BINS), np.linspace(first, last, _BINS))
        )
        curve = ax.plot(at, prior.pdf(at) * (at if is_log else 1.0), "--", color=canvas.colour(3), linewidth=1.5)
        entries.insert(0, (*curve, "prior"))
    if is_log:
        canvas.log_scale(ax, "x", [at])
    ax.set_ylim(bottom=0)
    title = "Prior and posterior" if name in priors else "Posterior"
    canvas.titles(ax, title, label, "Density of the logarithm" if is_log else "Density")
    canvas.legend(ax, entries)
    return ax


def _log(values: Array) -> Array:
    return np.log(np.clip(values, np.exp(-_LOG_RANGE), np.exp(_LOG_RANGE)))
