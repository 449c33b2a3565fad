"""What a lifetime distribution supplies, and the defaults derived from it."""

from __future__ import annotations

import itertools
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from palt.distributions.derivatives import Derivatives, by_differences, combined
from palt.distributions.inverses import by_newton, tabulated
from palt.errors import InputError
from palt.parameters import Array, Parameter

_LOG_SHAPES = np.linspace(-1.5, 2.5, 9)  # over which a default start is matched to the spread of the failures
_FAILED_SHARES = 0.8 * (np.arange(20) + 0.5) / 20  # most tests stop before the last units fail
_GOVERNS = 0.4  # the least slope of ln(spread) in ln(shape): it is 1 for a power, and 1/2 or more for the gamma


@dataclass(frozen=True)
class Limit:
    """An edge of the parameter space at which a family turns into another.

    Parameters
    ----------
    name
        What the family becomes, for messages.
    runs
        The shapes that run off: +1 to infinity, -1 to 0.
    family
        The limiting distribution, if it can be fitted in its own right. The scale then runs off too.
    keeps
        For each shape of `family`, the shape of this family that becomes it.
    log_scale_ratio
        ln(own scale / limit's scale), as a function of this family's shapes. Needed with `family`.
    """

    name: str
    runs: Mapping[str, int]
    family: LifetimeDistribution | None = None
    keeps: Mapping[str, str] = field(default_factory=dict)
    log_scale_ratio: Callable[..., Any] | None = None


class LifetimeDistribution(ABC):
    """A scale family of lifetimes.

    A subclass sets `name` and `shapes`, and defines `cumulative_hazard` and `log_hazard` at scale 1. Everything
    else has a working default, which may be overridden for speed or accuracy. Every argument broadcasts.

    Attributes
    ----------
    name
        What users pass as ``distribution=``.
    shapes
        The names of the parameters other than the scale. They are positive unless listed in `real_shapes`.
    real_shapes
        The shapes that may take any real value.
    log_concave
        True only if ln(life) is a location-scale family with a log-concave density. The likelihood of a
        constant-stress test then has one maximum at most, and no second one is searched for.
    several_peaks
        True if even a sharp peak may not be the highest, so that every one of `starts` is always tried.

    Examples
    --------
    >>> import numpy as np, palt
    >>> class Chen(palt.LifetimeDistribution):
    ...     name = "chen"
    ...     shapes = ("power", "rate")
    ...     def cumulative_hazard(self, u, power, rate):
    ...         return rate * np.expm1(u**power)
    ...     def log_hazard(self, u, power, rate):
    ...         return np.log(rate * power) + (power - 1) * np.log(u) + u**power
    >>> round(float(Chen().inverse_cumulative_hazard(np.e - 1, 2.0, 1.0)), 9)
    1.0
    """

    name: str
    shapes: tuple[str, ...] = ()
    real_shapes: tuple[str, ...] = ()
    log_concave: ClassVar[bool] = False
    several_peaks: ClassVar[bool] = False

    @abstractmethod
    def cumulative_hazard(self, u: Array, *shapes: Any, **named: Any) -> Array:
        """H(u) = -ln S(u), at scale 1.

        Parameters
        ----------
        u
            Time divided by the scale, 0 or more.
        *shapes
            A value or an array for each of `shapes`, in that order.

        Returns
        -------
        ndarray
            In the shape to which the arguments broadcast.
        """

    @abstractmethod
    def log_hazard(self, u: Array, *shapes: Any, **named: Any) -> Array:
        """ln h(u), at scale 1.

        Parameters
        ----------
        u, *shapes
            As in `cumulative_hazard`.

        Returns
        -------
        ndarray
            The logarithm of the slope of `cumulative_hazard`.
        """

    @tabulated
    def inverse_cumulative_hazard(self, hazard: Array, *shapes: Any, **named: Any) -> Array:
        """The u at which the cumulative hazard reaches a value. By default, safeguarded Newton steps in ln u.

        Parameters
        ----------
        hazard
            From 0 to infinity; -ln(1 - p) for the quantile p.
        *shapes
            As in `cumulative_hazard`.

        Returns
        -------
        ndarray
            Time divided by the scale.
        """
        return by_newton(self, hazard, shapes)

    def derivatives(self, z: Array, *shapes: Any, **named: Any) -> tuple[Derivatives, Derivatives]:
        """What the likelihood needs, with first and second derivatives. By default, central differences.

        Parameters
        ----------
        z
            ln u.
        *shapes
            As in `cumulative_hazard`.

        Returns
        -------
        tuple of Derivatives
            Those of H and of ln(dH/dz). The variables are z, then the shapes in order, the positive ones as their
            logarithms.
        """
        return by_differences(self.cumulative_hazard, self.log_hazard, z, shapes, self.parameters)

    def density_derivatives(self, z: Array, *shapes: Any, **named: Any) -> Derivatives:
        """The log density of z = ln u, with its derivatives. By default, the difference of the two `derivatives`.

        Define it beside `derivatives` if the density is far cheaper than H, which is then only needed for survivors.

        Parameters
        ----------
        z, *shapes
            As in `derivatives`.

        Returns
        -------
        Derivatives
            Those of ln(dH/dz) - H.
        """
        hazard, log_rate = self.derivatives(z, *shapes)
        return combined((1.0, log_rate), (-1.0, hazard))

    def starts(self, spread: Array) -> Sequence[tuple[Any, ...]]:
        """Shapes from which to search for the maximum.

        Parameters
        ----------
        spread
            The standard deviation of the log failure times, for each of the samples being fitted.

        Returns
        -------
        list of tuple
            Each holds a value, or an array like `spread`, for every shape. The first is always tried, and the others
            when the maximum is in doubt.
        """
        grid = grid_of_shapes(self, (0.3, 1.5, -1.0))
        if not is_differenced(self) or (table := _spreads(self)) is None:  # differences make each step costly
            return grid
        return [(np.exp(np.interp(np.log(spread), *table)),), *grid]

    def limits(self) -> Sequence[Limit]:
        """The edges at which this family becomes another.

        Returns
        -------
        list of Limit
            By default none. Undeclared edges are still found, but not named.
        """
        return ()

    def mean(self, *shapes: Any, **named: Any) -> Array | None:
        """The mean life at scale 1.

        Parameters
        ----------
        *shapes
            As in `cumulative_hazard`.

        Returns
        -------
        ndarray or None
            Infinite where there is no mean. By default None: it is then found by quadrature.
        """
        return None

    def spread(self, *shapes: Any, **named: Any) -> Any:
        """What standardised residuals divide ln u by.

        Parameters
        ----------
        *shapes
            As in `cumulative_hazard`.

        Returns
        -------
        float or ndarray
            The scale of ln(life), such as the lognormal's ``sigma``. By default, 1.
        """
        return 1.0

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        """The shapes with their domains."""
        return tuple(Parameter(name, name not in self.real_shapes) for name in self.shapes)

    def __repr__(self) -> str:
        return f"{type(self).__name__}()"

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and vars(other) == vars(self)

    def __hash__(self) -> int:
        return hash(type(self))


def grid_of_shapes(family: LifetimeDistribution, reals: tuple[float, ...]) -> list[tuple[float, ...]]:
    """At most nine combinations of a few values of each shape: `reals` for one that need not be positive."""
    grid = list(itertools.product(*((1.0, 3.0, 0.3) if is_positive else reals for _, is_positive in family.parameters)))
    return grid[:: 1 if len(grid) <= 9 else len(grid) // 9 + 1]


def _spreads(family: LifetimeDistribution) -> tuple[Array, Array] | None:
    """ln(spread), rising, and the ln of the only shape that gives each; None unless that shape governs the spread."""
    if len(family.shapes) != 1 or family.real_shapes:
        return None
    with np.errstate(all="ignore"):
        lives = family.inverse_cumulative_hazard(-np.log1p(-_FAILED_SHARES[None]), np.exp(_LOG_SHAPES)[:, None])
        spreads = np.log(np.log(lives).std(axis=1))
        slopes = np.diff(spreads) / np.diff(_LOG_SHAPES)
    order = 1 if (slopes > _GOVERNS).all() else -1 if (slopes < -_GOVERNS).all() else 0
    return (spreads[::order], _LOG_SHAPES[::order]) if order else None


def is_differenced(family: LifetimeDistribution) -> bool:
    """Whether a family's derivatives are differences: the default ones, or its own that are marked `by_differences`."""
    if hasattr(family, "parts"):  # it is made of other families
        return any(map(is_differenced, family.parts))
    own = type(family).derivatives
    return own is LifetimeDistribution.derivatives or getattr(own, "by_differences", False)


def has_own_inverse(family: LifetimeDistribution) -> bool:
    """Whether a family gives its `inverse_cumulative_hazard`, which otherwise takes a search."""
    return type(family).inverse_cumulative_hazard is not LifetimeDistribution.inverse_cumulative_hazard


def has_own_density(family: LifetimeDistribution) -> bool:
    """Whether `density_derivatives` was written for this family's `derivatives`, and not for those of a parent."""
    owner = next(
        cls for cls in type(family).__mro__ if "derivatives" in vars(cls) or "density_derivatives" in vars(cls)
    )
    return owner is not LifetimeDistribution and "density_derivatives" in vars(owner)


def has_density_at_zero(family: LifetimeDistribution, fixed: Mapping[str, float]) -> bool:
    """Whether the density at time 0 is finite and positive, whatever values the shapes that are not `fixed` take."""
    with np.errstate(all="ignore"):
        shapes = [fixed.get(name, np.array([0.4, 1.3, 2.7])) for name in family.shapes]
        near, nearer = (family.log_hazard(np.array([u]), *shapes) for u in (1e-30, 1e-200))
        return bool((np.abs(near - nearer) < 1e-9).all())


def check_kernel(family: LifetimeDistribution) -> None:
    """Refuse a family whose two formulas plainly disagree, since every result would be wrong."""
    u, step = np.array([0.6, 0.97, 1.7]), 1e-6
    with np.errstate(all="ignore"):
        shapes = [np.ravel(shape)[:1] for shape in family.starts(np.ones((1, 1)))[0]]
        rise = family.cumulative_hazard(u + step, *shapes) - family.cumulative_hazard(u - step, *shapes)
        miss = np.abs(np.log(rise / (2 * step)) - family.log_hazard(u, *shapes))
    if np.count_nonzero((miss > 0.01) & (rise > 1e-12)) > 1:
        raise InputError(
            f"In the distribution {family.name!r}, log_hazard is not the logarithm of the derivative of "
            "cumulative_hazard; correct one of them. palt.testing.check_distribution shows where they differ."
        )
