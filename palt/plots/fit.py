"""A fit's plots."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from palt import checks
from palt.distributions import LifetimeDistribution
from palt.distributions.defective import may_never_fail
from palt.distributions.wrapped import Wrapped
from palt.errors import InputError, NotEstimableError
from palt.fitting import hypotheses, prediction
from palt.fitting.fit import Fit
from palt.inference.intervals import BY_PROFILE, IntervalOptions
from palt.inference.nonparametric import Jumps, empirical_distribution
from palt.parameters import Array
from palt.phrases import b_life
from palt.plots import fit_data
from palt.plots.design_labels import use_levels
from palt.plots.draw import canvas, diagnostics, labels, life, probability_paper
from palt.plots.fit_stress import StressScale, units_along

if TYPE_CHECKING:
    from matplotlib.axes import Axes

KNOTS = 4  # the points of a band that are calibrated: its cuts change slowly and smoothly along it


def probability(fit: Fit, stress: Any, options: IntervalOptions, ax: Axes | None, unit: str | None = None) -> Axes:
    """The failures and the fitted lines on probability paper, with a band at the condition `stress`."""
    if fit.is_bound_only:
        return _bound_on_paper(fit, stress, options, ax, unit)
    test, design, source = fit.test, fit.test.design, fit.at_maximum
    asked, time_label, changes = fit_data.asked_condition(design, stress), fit_data.time_name(test, unit), np.zeros(0)
    if test.history.groups == 1:
        changes = fit_data.change_times(test)
    lines: list[Any] = []
    if source is None or not fit_data.is_pooled(test):
        series = []
        for label, jumps, _ in _observed(fit):
            kept, share = fit_data.positions(jumps)
            series.append(fit_data.Points(label, jumps.upper[kept], share))
        if source is not None and design.relation.names:
            lines = [fit_data.level_history(design, group) for group in range(len(series))]
    else:
        reference = fit_data.reference_condition(test, stress)
        series = [
            points._replace(time=fit_data.times_at(source, reference.history, points.time))
            for points in fit_data.pooled_points(source)
        ]
        if len(changes):
            reached = source.test.structure.cumulative_hazard(source.theta, changes[None])
            changes = fit_data.times_at(source, reference.history, reached[0])
        time_label = _equivalent(time_label, reference.label)
        asked = reference

    shares = np.concatenate([points.share for points in series])
    low, high = min(0.008, 0.6 * shares.min(initial=1.0)), max(0.992, 1 - 0.5 * (1 - shares.max(initial=0.0)))
    if source is None:
        sheet, title = probability_paper.Paper(np.asarray), f"Data on Weibull paper ({_why_undrawn(fit)})"
    else:
        family, sheet = _paper(source)
        title = _titled(fit, f"{labels.sentence(labels.family(family))} probability plot")
        # A long upper tail that holds no data would take most of the paper.
        last = probability_paper.reach(shares)
        room = sheet.place(last) + 0.4 * (sheet.place(last) - sheet.place(low))
        high = min(high, float(sheet.probability(room)))
        if may_never_fail(source.test.distribution):
            low, high = min(low, shares.max() / 30), min(high, 3 * shares.max())
    heights = _heights(low, high, 120)
    levels = [
        probability_paper.Level(
            *points, fit_data.times_at(source, lines[i], -np.log1p(-heights)) if source and lines else None
        )
        for i, points in enumerate(series)
    ]
    if source is not None and test.modes:
        levels += _mode_lines(source, asked or fit_data.reference_condition(test), heights)
    band = None
    if source is not None and asked is not None:
        at = _heights(low, high, 24 if options.method in BY_PROFILE else 80)
        label = "fitted" if not design.relation.names else f"fitted, {asked.label}"
        if asked.stress is None and "use" in design.keywords:
            label = asked.label if asked.history.varies else f"use, {asked.label}"
        label = label.replace("fitted", "all modes") if test.modes else label
        band = _band(
            label, at, prediction.table(fit, "quantile", at, asked.stress, options._replace(knots=KNOTS)), options
        )
    return probability_paper.probability_plot(ax, sheet, heights, levels, band, changes.tolist(), title, time_label)


def _paper(fit: Fit) -> tuple[LifetimeDistribution, probability_paper.Paper]:
    """The paper of the plain family. What a richer model adds then shows as a bend."""
    structure, place = fit.test.structure.parts[0]
    family, shapes = structure.distribution, structure.split(fit.theta[:, place])[1]
    while isinstance(family, Wrapped):
        family = family.parts[0]
    shapes = shapes[: len(family.shapes)]
    return family, probability_paper.Paper(lambda hazard: family.inverse_cumulative_hazard(hazard[None], *shapes))


def _mode_lines(fit: Fit, condition: fit_data.Condition, heights: Array) -> list[probability_paper.Level]:
    """A line for each failure mode alone."""
    test, hazard, group = fit.test, -np.log1p(-heights)[None], np.zeros(len(heights), dtype=int)
    where = f", {condition.label}" if test.design.relation.names else ""
    return [
        probability_paper.Level(
            f"{mode} alone{where}", np.zeros(0), np.zeros(0), own.time(fit.theta[:, at], hazard, group)[0]
        )
        for mode, (own, at) in zip(test.modes, test.structure.under(condition.history).parts, strict=True)
    ]


def _bound_on_paper(fit: Fit, stress: Any, options: IntervalOptions, ax: Axes | None, unit: str | None) -> Axes:
    """With no failures there are no points and no fitted line, but each quantile has its lower bound."""
    if options.side == "upper":
        raise InputError("There are no failures, so life has no upper bound to draw; give side='lower'.")
    test = fit.source().test
    where, heights = fit_data.reference_condition(test, stress), _heights(0.001, 0.99, 24)
    bound = prediction.table(fit, "quantile", heights, where.stress, options)["lower"].to_numpy()
    sheet = _paper(fit)[1]
    label = labels.confidence(options.alpha, options.side).replace("interval", "interval's lower end")
    line = probability_paper.Level(label, np.zeros(0), np.zeros(0), bound)
    title = f"No failures: the bound on {labels.family(test.distribution)} life {labels.at(where.label)}"
    ax = probability_paper.probability_plot(ax, sheet, heights, [line], None, [], title, fit_data.time_name(test, unit))
    canvas.log_scale(ax, "x", [bound])  # there are no points to set the range
    return ax


def distribution(fit: Fit, ax: Axes | None, unit: str | None = None) -> Axes:
    """The fitted share failed against its non-parametric estimate."""
    test, source, time_label = fit.test, fit.at_maximum, fit_data.time_name(fit.test, unit)
    if fit.is_bound_only:
        raise NotEstimableError("There are no failures to draw; plot_probability shows the bound on life.")
    structure, observed = None if source is None else source.test.structure, _observed(fit)
    if source is not None and test.history.groups > fit_data.MOST_SERIES:
        reference = fit_data.reference_condition(test)
        jumps, last = (
            fit_data.pooled_estimate(source)[0],
            fit_data.hazards(source)[1][test.rows.count > 0].max(),
        )
        lower, upper, (end,) = (
            fit_data.times_at(source, reference.history, hazard) for hazard in (*jumps[:2], np.array([last]))
        )
        observed = [(observed[0][0], jumps._replace(lower=lower, upper=upper), end)]
        structure, time_label = (
            source.test.structure.under(reference.history),
            _equivalent(time_label, reference.label),
        )
    middles = [np.median(jumps.upper) for _, jumps, _ in observed if len(jumps.upper)]
    log = bool(middles) and max(end for _, _, end in observed) > 12 * min(middles)
    groups = []
    for group, (label, jumps, end) in enumerate(observed):
        curve, is_own = None, len(observed) == test.history.groups
        changes = fit_data.change_times(test, group) if is_own else np.zeros(0)
        if source is not None and structure is not None and end > 0:
            first = min(end, *(jumps.upper.min(initial=end, where=jumps.upper > 0) for _, jumps, _ in observed))
            time = np.concatenate((np.linspace(0, end, 200)[1:], np.geomspace(first / 30, end, 200), changes))
            time = np.unique(time[time <= end])
            hazard = structure.cumulative_hazard(source.theta, time[None], np.full(len(time), group))[0]
            curve = time, -np.expm1(-hazard)
        kept = fit_data.thinned(len(jumps.upper))
        lower, upper, _, after = (column[kept] for column in jumps)
        groups.append(life.Staircase(label, lower, upper, np.append(0.0, after)[:-1], after, end, curve, changes))
    rows = test.rows
    kind = "Turnbull" if rows.is_inspected else "Kaplan-Meier"
    if source is None:
        title = f"{kind} estimate ({_why_undrawn(fit)})"
    else:
        title = _titled(fit, f"Fitted {labels.family(source.test.distribution)} and {kind} estimate")
    return life.distribution_plot(ax, groups, log, title, time_label)


def life_stress(
    fit: Fit, name: str | None, p: Any, stress: Any, options: IntervalOptions, ax: Axes | None, unit: str | None = None
) -> Axes:
    """The quantiles `p` along the stress `name`, as far as the condition `stress`."""
    source, design = _needs_estimates(fit, "a life-stress plot"), fit.test.design
    shares = [checks.probability("p", value) for value in checks.numbers("p", p)]
    if not shares:
        raise InputError("p is empty; give at least one probability, such as 0.1.")
    target = fit_data.held_levels(design, stress)
    if stress is not None and target is None:
        raise InputError("stress is a profile, and this plot is of constant stresses; give one value for each.")
    held = target or fit_data.typical_level(fit.test)
    along = name if name is not None else next(iter(design.relation.names), "")
    scale = StressScale(fit.test, name, held, (target or {}).get(along))
    conditions, x = scale.conditions(scale.grid), scale.x(scale.grid)
    along_axis = options._replace(knots=KNOTS if scale.axis.names is None else None)
    band = _band(b_life(shares[0]), x, prediction.table(fit, "quantile", shares[0], conditions, along_axis), options)
    history, group = scale.history(scale.grid), np.arange(len(x))
    lines = {
        f"{b_life(share)} life": (
            x,
            fit_data.times_at(source, history, np.full(len(x), -np.log1p(-share)), group),
        )
        for share in shares
    }
    others = labels.condition(design.relation, {key: level for key, level in held.items() if key != scale.name})
    title = _titled(fit, f"Life against stress, at {others}" if others else "Life against stress")
    time_label, units = fit_data.time_name(fit.test, unit), units_along(source, scale, as_times=True)
    if others or fit.test.history.varies:
        time_label = f"Equivalent {time_label} at constant stress"
    use = (use_levels(design) or {}).get(scale.name) if scale.axis.names is None else None
    return life.life_stress_plot(ax, scale.axis, units, lines, band, use, title, time_label)


def likelihood_profile(fit: Fit, name: str | None, alpha: float, ax: Axes | None, unit: str | None = None) -> Axes:
    """The profile likelihood of the parameter `name`, with its interval."""
    alpha, names = checks.probability("alpha", alpha), fit.names
    slopes = [slope.name for slope in fit.estimates.coordinates.slope_parameters if slope.name in names]
    name = (slopes or names[-1:])[0] if name is None else name
    curve = hypotheses.profile(fit, name)
    place = names.index(name)
    limits = prediction.conf_int(fit, IntervalOptions(alpha, "profile"), [place]).to_numpy()[0]
    value, is_positive = float(fit.values[place]), fit.estimates.coordinates.estimated[place].positive
    marked = [x for x in (*limits, value) if np.isfinite(x) and (x > 0 or not is_positive)]
    curve = (pd.concat([curve, hypotheses.profile(fit, name, marked)]) if marked else curve).dropna().sort_index()
    values = curve.index.to_numpy()
    return diagnostics.profile_plot(
        ax,
        labels.parameter(fit.test.design.relation, name, fit.test.distribution, unit),
        values,
        curve["statistic"].to_numpy(),
        value,
        limits.tolist(),
        special.chdtri(1, alpha),
        labels.share(1 - alpha),
        is_positive and values[-1] > 5 * values[0],
        "Profile likelihood" + ("" if fit.converged else " (no finite maximum)"),
    )


def residuals(fit: Fit, against: str | None, ax: Axes | None) -> Axes:
    """The Cox-Snell residuals against their own cumulative hazard, or against a stress."""
    source = _needs_estimates(fit, "a residual plot")
    title = _titled(fit, f"Residuals of the {labels.family(source.test.distribution)} fit")
    if against is None:
        series = [(label, hazard, -np.log1p(-share)) for label, hazard, share in fit_data.pooled_points(source)]
        return diagnostics.residual_plot(ax, series, title)
    if fit.test.history.varies:
        raise InputError(
            "Under a changing stress, a unit that reaches a later level has a larger residual whatever the model, "
            "so a plot against stress shows nothing; leave against out."
        )
    scale = StressScale(fit.test, against, fit_data.typical_level(fit.test))
    units = units_along(source, scale, as_times=False)
    return diagnostics.residual_scatter(ax, scale.axis, units, title)


def _needs_estimates(fit: Fit, what: str) -> Fit:
    if fit.is_bound_only:
        raise NotEstimableError(f"There are no failures for {what}; plot_probability shows the bound on life.")
    if (source := fit.at_maximum) is None:
        raise NotEstimableError(
            f"This fit has no estimates for {what}; plot_probability and plot_distribution show its data. {fit.message}"
        )
    return source


def _why_undrawn(fit: Fit) -> str:
    return "the fit failed" if fit.status == "failed" else "the fit has no finite maximum"


def _titled(fit: Fit, title: str) -> str:
    return title if fit.converged else f"{title} (the limit of the {labels.family(fit.test.distribution)} fit)"


def _observed(fit: Fit) -> list[tuple[str, Jumps, float]]:
    """Each group's label, non-parametric estimate and last time. Too many groups are taken as one."""
    test, rows = fit.test, fit.test.rows
    if (groups := test.history.groups) > fit_data.MOST_SERIES:
        jumps = empirical_distribution(rows.lower, rows.time, rows.event, rows.count, rows.entry)
        return [(f"all {groups:,} conditions", jumps, float(rows.time.max()))]
    names = fit_data.series_labels(test) if groups > 1 else ["observed"]
    return [(name, *found) for name, found in zip(names, fit_data.group_estimates(fit), strict=True)]


def _heights(low: float, high: float, size: int) -> Array:
    return special.expit(np.linspace(special.logit(low), special.logit(high), size))


def _equivalent(time: str, condition: str) -> str:
    return f"Equivalent {time} {labels.at(condition)}"


def _band(label: str, at: Array, table: pd.DataFrame, options: IntervalOptions) -> probability_paper.Band:
    middle = table["estimate"].to_numpy()
    lower, upper = (
        middle if options.side == other else table[end].to_numpy()
        for end, other in (("lower", "upper"), ("upper", "lower"))
    )
    return probability_paper.Band(label, labels.confidence(options.alpha, options.side), at, middle, lower, upper)
