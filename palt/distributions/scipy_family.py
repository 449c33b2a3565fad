"""Any positive `scipy.stats` family as a lifetime distribution."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from palt.distributions.base import LifetimeDistribution, grid_of_shapes
from palt.distributions.derivatives import Derivatives, by_differences
from palt.errors import InputError, unknown_name
from palt.muting import ignoring, raising
from palt.parameters import Array

if TYPE_CHECKING:
    from scipy.stats import rv_continuous

PREFIX = "scipy:"

_TAIL = 1e-4  # a probability under this may have been found as 1 minus another, so it is integrated afresh
_POSITIVE, _NEGATIVE = (0.05, 0.6, 2.5, 30.0), (-0.4, -3.5)

# A double-exponential rule for integrands on (0, ∞) that fall about as exp(-x).
_GRID = np.arange(-25, 36) / 7
_NODES = np.exp(_GRID - np.exp(-_GRID))
_WEIGHTS = _NODES * (1 + np.exp(-_GRID)) / 7


def from_scipy(
    family: str | rv_continuous, *, name: str | None = None, real_shapes: Sequence[str] | None = None
) -> LifetimeDistribution:
    """A lifetime distribution from a continuous `scipy.stats` family on (0, ∞).

    The scale and the shapes keep SciPy's names and meanings, and ``loc`` is 0. Where SciPy's tail probabilities
    lose their digits or underflow, they are found by integrating its log density.

    Parameters
    ----------
    family
        The family itself, not frozen, such as ``scipy.stats.invgauss`` or an instance of your own subclass of
        ``rv_continuous``; or its name in `scipy.stats`.
    name
        What to call it. By default ``"scipy:invgauss"`` and so on, a string that also works as ``distribution=``.
    real_shapes
        The shapes that may be negative. By default, those whose negative values keep the support at (0, ∞).

    Returns
    -------
    LifetimeDistribution
        To pass as ``distribution=``, or to `register`.

    Examples
    --------
    >>> import palt, scipy.stats
    >>> family = palt.from_scipy(scipy.stats.invgauss)
    >>> family.name, family.shapes
    ('scipy:invgauss', ('mu',))
    >>> palt.LifeTest([3.1, 4.7, 5.2, 8.9, 12.0], distribution=family).fit().status
    'converged'
    """
    from scipy import stats

    if isinstance(family, str):
        known = [key for key, value in vars(stats).items() if isinstance(value, stats.rv_continuous)]
        if family not in known:
            raise unknown_name("continuous scipy.stats family", family, known)
        family = getattr(stats, family)
    if isinstance(getattr(family, "dist", None), stats.rv_continuous):
        raise InputError(
            f"This {family.dist.name} is frozen at given values; pass the family itself, without brackets, and hold "
            "any parameter with the model's fixed=."
        )
    if not isinstance(family, stats.rv_continuous):
        raise InputError(
            f"{getattr(family, 'name', family)!r} is not a continuous scipy.stats family; give an instance of "
            "rv_continuous, such as scipy.stats.invgauss."
        )
    if name is not None and (not isinstance(name, str) or not name.strip() or ":" in name):
        raise InputError(f"name is {name!r}; give a string without a colon.")
    real = None if real_shapes is None else (real_shapes,) if isinstance(real_shapes, str) else tuple(real_shapes)
    return _subclass(family, name, real)()


class ScipyFamily(LifetimeDistribution):
    """What `from_scipy` returns. Each family gets a subclass, so that it can be registered like any other."""

    family: ClassVar[Any]
    _recipe: ClassVar[tuple[Any, str | None, tuple[str, ...] | None]]

    def cumulative_hazard(self, u: Array, *shapes: Any, **named: Any) -> Array:
        return self._hazards(u, shapes, named, with_rate=False)[0]

    def log_hazard(self, u: Array, *shapes: Any, **named: Any) -> Array:
        return self._hazards(u, shapes, named, with_rate=True)[1]

    def derivatives(self, z: Array, *shapes: Any, **named: Any) -> tuple[Derivatives, Derivatives]:
        # The differences ask for both kernels at each point, and one pass through SciPy gives the two.
        latest: list[Any] = [(), None]

        def kernel(index: int, *point: Array) -> Array:
            if len(point) != len(latest[0]) or any(a is not b for a, b in zip(point, latest[0], strict=True)):
                latest[:] = point, self._hazards(point[0], point[1:], {}, with_rate=True)
            return latest[1][index]

        return by_differences(functools.partial(kernel, 0), functools.partial(kernel, 1), z, shapes, self.parameters)

    derivatives.by_differences = True  # type: ignore[attr-defined]  # so the solver guards against their noise

    def starts(self, spread: Array) -> list[tuple[float, ...]]:
        return grid_of_shapes(self, (1.0, -1.0, 0.3))  # not 0: some families, such as gengamma, leave out that value

    def _hazards(self, u: Array, shapes: Sequence[Any], named: Any, with_rate: bool) -> tuple[Array, Array]:
        given = np.broadcast_arrays(u, *shapes, *(named[name] for name in self.shapes[len(shapes) :]))
        points = np.array([array.ravel() for array in given], dtype=float)
        with np.errstate(all="ignore"), ignoring(Warning):  # a search passes through shapes at which SciPy complains
            failed = self._call("cdf", points)
            hazard = -np.log1p(-np.clip(failed, 0.0, 1.0))
            inside = (points[0] > 0) & (points[0] < np.inf)
            if (early := inside & (failed < _TAIL)).any():
                log_tail = self._tail(points[:, early], failed[early], -1)[0]
                hazard[early] = np.where(np.isnan(log_tail), hazard[early], -np.log1p(-np.exp(log_tail)))
            late, late_rate = inside & ~(failed < 1 - _TAIL), np.empty(0)
            if late.any():
                log_tail, late_rate = self._tail(points[:, late], 1 - failed[late], 1)
                if (lost := np.isnan(log_tail)).any():
                    log_tail[lost] = self._call("logsf", points[:, late][:, lost])
                hazard[late] = -log_tail
            log_rate = hazard
            if with_rate:
                log_rate = self._call("logpdf", points) + hazard
                log_rate[late] = np.where(np.isnan(late_rate), log_rate[late], late_rate)
        return hazard.reshape(given[0].shape), log_rate.reshape(given[0].shape)

    def _tail(self, points: Array, rough: Array, side: int) -> tuple[Array, Array]:
        """ln of the probability beyond each point, and of the density over it; NaN where the integral is unsound."""

        def log_density(steps: Array) -> Array:  # of ln u, at `steps` into the tail
            u = points[0, :, None] * np.exp(side * steps)
            values = self._call("logpdf", np.array(np.broadcast_arrays(u, *points[1:, :, None]))) + np.log(u)
            return np.where((u > 1e-305) & np.isfinite(values), values, -np.inf)

        before, here, after = log_density(np.array([-1e-6, 0.0, 1e-6])).T
        decay = (before - after) / 2e-6
        drops = log_density(_NODES / decay[:, None]) - here[:, None]
        # So far out, rounding swamps the drops, and the density falls exponentially to a part in `here`.
        remote = here < -1e8
        log_width = np.where(remote, 0.0, np.log(np.exp(drops) @ _WEIGHTS)) - np.log(decay)
        followed = remote | ((drops < -25) & (drops > -np.inf)).any(axis=1)
        sound = followed & np.isfinite(log_width) & ~(np.abs(np.exp(here + log_width) - rough) > 1e-7)
        log_width = np.where(sound, log_width, np.nan)
        return here + log_width, -log_width - np.log(points[0])

    def _call(self, method: str, points: Array) -> Array:
        """A method of the family at `points` (1 + shapes, ...), with NaN where SciPy gives up."""
        try:
            return np.asarray(getattr(self.family, method)(*points), dtype=float)
        except ArithmeticError:  # Boost raises for the whole array when one entry overflows
            flat = points.reshape(len(points), -1)
            if flat.shape[1] == 1:
                return np.full(points.shape[1:], np.nan)
            halves = [self._call(method, half) for half in np.array_split(flat, 2, axis=1)]
            return np.concatenate(halves).reshape(points.shape[1:])

    def __reduce__(self) -> tuple[Any, ...]:
        family, name, real_shapes = self._recipe
        return functools.partial(from_scipy, name=name, real_shapes=real_shapes), (family,)

    def __repr__(self) -> str:
        return f"from_scipy({self.family.name!r})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ScipyFamily) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def _identity(self) -> tuple[Any, ...]:
        return type(self.family), self.family.name, self.name, self.real_shapes


def _restore(family: Any, name: str | None, real_shapes: tuple[str, ...] | None) -> LifetimeDistribution:
    """The pickles of the first release name this function."""
    return from_scipy(family, name=name, real_shapes=real_shapes)


@functools.lru_cache(maxsize=256)
def _subclass(family: Any, name: str | None, real_shapes: tuple[str, ...] | None) -> type:
    from scipy import stats

    shapes = tuple((family.shapes or "").replace(",", " ").split())
    may_be_negative = _real_shapes(family, shapes)
    for shape in real_shapes or ():
        if shape not in may_be_negative:
            raise unknown_name(f"real-valued shape of {family.name}:", shape, may_be_negative)
    real = tuple(shape for shape in may_be_negative if real_shapes is None or shape in real_shapes)
    is_stock = getattr(stats, family.name, None) is family
    members = {
        "__doc__": f"The scipy.stats family {family.name}.",
        "__module__": __name__,
        "name": name or (PREFIX + family.name if is_stock and real == may_be_negative else family.name),
        "shapes": shapes,
        "real_shapes": real,
        "several_peaks": bool(real),  # each sign may have its own, with no way from one to the other
        "family": family,
        "_recipe": (family.name if is_stock else family, name, real_shapes),
    }
    return type(f"Scipy_{family.name}", (ScipyFamily,), members)


def _real_shapes(family: Any, shapes: tuple[str, ...]) -> tuple[str, ...]:
    """The shapes that may be negative. Raises unless every positive choice of them gives a family on (0, ∞)."""

    def support(shape: str, value: float) -> tuple[float, float]:
        try:
            low, high = family.support(*(value if name == shape else 1.5 + i for i, name in enumerate(shapes)))
        except Warning:  # as erlang's, for a shape that is not whole
            return np.nan, np.nan
        return float(low), float(high)

    with np.errstate(all="ignore"), raising(Warning):
        supports = [support(shape, value) for shape in shapes or ("",) for value in _POSITIVE]
        for ends in supports:
            if ends != (0.0, np.inf) and not np.isnan(ends[0]):
                raise InputError(
                    f"scipy.stats.{family.name} lives on ({ends[0]:g}, {ends[1]:g}), but a life must range over "
                    "(0, inf) whatever the shapes; choose a positive family, such as invgauss or fatiguelife."
                )
        if any(np.isnan(ends[0]) for ends in supports):
            raise InputError(
                f"scipy.stats.{family.name} does not take every positive value of {', '.join(shapes)}, as palt's "
                "search needs; choose a family that does, or reparametrise it in a palt.LifetimeDistribution."
            )
        return tuple(shape for shape in shapes if all(support(shape, value) == (0.0, np.inf) for value in _NEGATIVE))
