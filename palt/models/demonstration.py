"""The demonstration test that users hold."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from palt import checks, migration
from palt.errors import InputError
from palt.hints import Distribution, Numbers, Values
from palt.parameters import Array
from palt.phrases import glossed, moment, with_unit
from palt.planning.demonstration import MOST_UNITS, KnownShape, fewest_units, hazard_for, passing
from palt.plots.draw import labels
from palt.plots.draw.demonstration import passing_plot
from palt.registry import lookup
from palt.summary import Summary, cell

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CHANCES = (0.25, 0.5, 0.8, 0.9, 0.95, 0.99)  # of passing, for which the usual table gives the true life
_SURE = 0.995  # where the curve ends


class Demonstration:
    """A test that shows a required life if few enough units fail. `demonstration` makes one.

    Parameters
    ----------
    shape, scale, time, alpha, n, duration, failures, acceleration
        What `demonstration` checked and found.

    Attributes
    ----------
    n, duration, failures
        The units, the time for which each runs on test, and how many may fail.
    alpha, acceleration, distribution, fixed
        As they were given.
    confidence
        What passing shows the requirement with: 1 - `alpha`, or a little more where `n` was rounded up.
    scale, mean, reliability, time
        The requirement, in each of its forms. Without a `time`, the last two are None.
    """

    def __init__(
        self,
        shape: KnownShape,
        scale: float,
        time: float | None,
        alpha: float,
        n: int,
        duration: float,
        failures: int,
        acceleration: float,
    ) -> None:
        self._shape, self.distribution, self.fixed = shape, shape.family, dict(shape.fixed)
        self.n, self.duration, self.failures, self.acceleration = n, duration, failures, acceleration
        self.scale, self.mean, self.time, self.alpha = scale, scale * shape.mean, time, alpha
        self.reliability = None if time is None else math.exp(-shape.hazard(time / scale).item())
        self.confidence = 1 - self._chance(np.array([scale])).item()

    def chance_of_passing(
        self,
        *,
        ratio: Numbers | None = None,
        scale: Numbers | None = None,
        mean: Numbers | None = None,
        reliability: Numbers | None = None,
    ) -> pd.DataFrame:
        """The chance that a product passes, for true lives that are given in one of four ways.

        With none, the lives are the required one and those that pass with chances from 25% to 99%.

        Parameters
        ----------
        ratio
            The true life as a multiple of the required life.
        scale, mean
            The true scale, or mean life, in use.
        reliability
            The true share that survives to `time`.

        Returns
        -------
        DataFrame
            A row for each life: ``ratio``, ``scale``, ``mean``, ``reliability`` if there is a `time`, and ``chance``.

        Examples
        --------
        >>> import palt
        >>> test = palt.demonstration(scale=1000, fixed={"shape": 1.3}, n=3)
        >>> test.chance_of_passing(scale=4000)["chance"].round(2).item()
        0.61
        """
        ways = {"ratio": ratio, "scale": scale, "mean": mean, "reliability": reliability}
        given = {name: values for name, values in ways.items() if values is not None}
        if len(given) > 1:
            raise InputError(f"The true life is given as {' and as '.join(given)}; give it in one way.")
        if given:
            ((name, values),) = given.items()
            scales = np.array(
                [_scale(self._shape, name, v, self.time, self.scale) for v in checks.numbers(name, values)]
            )
        else:
            scales = np.append(self.scale, self._scales([c for c in _CHANCES if c > self.alpha]))
        table = pd.DataFrame({"ratio": scales / self.scale, "scale": scales, "mean": scales * (self.mean / self.scale)})
        if self.time is not None:
            table["reliability"] = np.exp(-self._shape.hazard(self.time / scales))
        return table.assign(chance=self._chance(scales))

    def plot_chance_of_passing(self, *, ax: Axes | None = None) -> Axes:
        """The curve of `chance_of_passing` against the true life, as a multiple of the required one.

        Parameters
        ----------
        ax
            The matplotlib axes to draw on. By default, those of a new figure.

        Returns
        -------
        Axes
            The axes that were drawn on.
        """
        shortest, longest = self._scales([self.alpha / 10, _SURE])
        scales = np.geomspace(shortest, longest, 200)
        return passing_plot(
            ax, scales / self.scale, self._chance(scales), f"{self.n:,} on test, {self.failures:,} may fail"
        )

    def summary(self, *, unit: str | None = None) -> Summary:
        """The test in words, with its chances of passing.

        Parameters
        ----------
        unit
            The unit of time, for the labels.

        Returns
        -------
        Summary
            Text, which also renders as HTML, LaTeX and CSV.
        """
        return demonstration_summary(self, self.chance_of_passing(), unit)

    def _chance(self, scales: Array) -> Array:
        return passing(self._shape.hazard(self.duration * self.acceleration / scales), self.n, self.failures)

    def _scales(self, chances: list[float]) -> Array:
        return (
            self.duration * self.acceleration / self._shape.time(hazard_for(np.array(chances), self.n, self.failures))
        )

    def __repr__(self) -> str:
        return f"<Demonstration: n={self.n}, duration={self.duration:.6g}, failures={self.failures}>"

    def _repr_html_(self) -> str:
        return self.summary().as_html()

    def __getstate__(self) -> dict[str, Any]:
        return migration.stamped({"attributes": {name: own for name, own in vars(self).items() if name != "_shape"}})

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(migration.current("demonstration", state)["attributes"])
        self._shape = KnownShape(self.distribution, self.fixed)


def demonstration(
    *,
    reliability: float | None = None,
    time: float | None = None,
    scale: float | None = None,
    mean: float | None = None,
    alpha: float = 0.05,
    distribution: Distribution = "weibull",
    fixed: Values | None = None,
    n: int | None = None,
    duration: float | None = None,
    failures: int = 0,
    acceleration: float = 1,
) -> Demonstration:
    """Size a test that shows a required life: the units for a given duration, or the duration for given units.

    Every unit runs until it fails or the duration is over, and none is replaced.

    Parameters
    ----------
    reliability, time
        The requirement: the share that must survive to a time in use.
    scale, mean
        In place of `reliability`: the least scale, or mean life, in use.
    alpha
        One minus the confidence: the chance that a product which only just meets the requirement passes.
    distribution, fixed
        Any family, and a value for each of its shapes.
    n, duration
        The number of units, or the time on test of each. The other is found.
    failures
        The number that may fail.
    acceleration
        How many times as fast units age on test as in use.

    Returns
    -------
    Demonstration
        The test, with its `n`, `duration` and chance of passing.

    Examples
    --------
    >>> import palt
    >>> palt.demonstration(reliability=0.9, time=100, fixed={"shape": 1.5}, duration=48).n
    86
    >>> round(palt.demonstration(reliability=0.9, time=100, fixed={"shape": 1.5}, n=20).duration, 1)
    126.4
    """
    ways = {"reliability": reliability, "scale": scale, "mean": mean}
    given = [(name, value) for name, value in ways.items() if value is not None]
    if len(given) != 1:
        raise InputError("State the requirement in one way: reliability= with time=, or scale=, or mean=.")
    if (n is None) == (duration is None):
        fault = "Neither n= nor duration= is" if n is None else "Both n= and duration= are"
        raise InputError(f"{fault} given; give one, and the other is found.")
    shape, time = (
        KnownShape(lookup.distribution(distribution), fixed),
        None if time is None else checks.positive("time", time),
    )
    alpha, failures = checks.alpha(alpha), checks.whole("failures", failures, 0)
    required, acceleration = _scale(shape, *given[0], time), checks.positive("acceleration", acceleration)
    if n is None:
        duration = checks.positive("duration", duration)
        n = fewest_units(shape.hazard(duration * acceleration / required).item(), failures, alpha)
    elif (n := checks.whole("n", n)) <= failures:
        raise InputError(
            f"With {n:,} unit(s), of which {failures:,} may fail, every product passes; test more units, "
            "or allow fewer failures."
        )
    elif n > MOST_UNITS:
        raise InputError(f"n is {n:,}; give at most {MOST_UNITS:,} units.")
    else:
        duration = _in_range(required * shape.time(hazard_for(alpha, n, failures)).item() / acceleration)
    assert duration is not None
    return Demonstration(shape, required, time, alpha, n, duration, failures, acceleration)


def demonstration_summary(test: Demonstration, chances: pd.DataFrame, unit: str | None) -> Summary:
    """A test with a table of its `chances` of passing."""

    def length(value: float) -> str:
        return with_unit(cell(value), unit)

    family = test.distribution
    held = [f"{glossed(name, labels.symbol(family, name))} = {value:g}" for name, value in test.fixed.items()]
    facts = {
        "Units": f"{test.n:,}",
        "Time on test": f"{length(test.duration)} each",
        "Failures allowed": test.failures,
        "Acceleration factor": cell(test.acceleration),
        "Confidence": f"{100 * test.confidence:.6g}%",
        "Distribution": ", ".join([family.name, *held]),
    }
    if test.time is not None:
        facts["Required reliability"] = f"{test.reliability:.10g} at {moment(cell(test.time), unit)}"
    facts[glossed("Required scale", labels.symbol(family, "scale"))] = length(test.scale)
    if math.isfinite(test.mean):
        facts["Required mean life"] = length(test.mean)
    headings = {"scale": glossed("scale", unit), "mean": glossed("mean life", unit)}
    table = chances.drop(columns=[] if math.isfinite(test.mean) else "mean").rename(columns=headings)
    table = table.set_index("ratio").rename_axis("life / required")
    known = [f"the {labels.family(family)} distribution", *(f"its {name}" for name in test.fixed)]
    known += ["the acceleration factor"] * (test.acceleration != 1)
    note = (
        f"Passing shows the requirement only if {' and '.join(known)} {'are' if known[1:] else 'is'} right, which the "
        "test cannot check."
    )
    return Summary("Demonstration test", facts, {"Chance of passing, by the true life": table}, [note])


def _scale(shape: KnownShape, name: str, value: float, time: float | None, required: float = 1.0) -> float:
    """The scale at which the measure of life called `name` has the `value`."""
    if name == "reliability":
        if time is None:
            raise InputError("A reliability is the share that survives to a time; give that with time=.")
        with np.errstate(all="ignore"):
            return _in_range((time / shape.time(-math.log(checks.probability(name, value)))).item())
    if name == "mean" and math.isinf(shape.mean):
        raise InputError(
            f"With these shapes the {shape.family.name} distribution has no mean; give a reliability or a scale."
        )
    return _in_range(
        checks.positive(name, value) * (1 / shape.mean if name == "mean" else required if name == "ratio" else 1)
    )


def _in_range(time: float) -> float:
    if not 0 < time < math.inf:
        raise InputError("With these shapes the times are beyond the range of numbers; check the values in fixed=.")
    return time
