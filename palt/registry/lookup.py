"""Turning what users pass, a name, a class or an object, into a member of an abstraction."""

from __future__ import annotations

import inspect
from typing import TYPE_CHECKING, Any, TypeVar

from palt.censoring import CensoringScheme
from palt.criteria import OptimalityCriterion, QuantileVariance
from palt.distributions import LifetimeDistribution
from palt.distributions.competing import Competing
from palt.distributions.defective import Defective
from palt.distributions.mixture import Mixture
from palt.distributions.scipy_family import PREFIX, ScipyFamily
from palt.distributions.threshold import Threshold
from palt.distributions.wrapped import Wrapped
from palt.errors import InputError
from palt.phrases import life_share
from palt.registry.discovery import (
    CRITERION,
    DISTRIBUTION,
    KINDS,
    RUN_TIME,
    SCHEME,
    STRESS_MODEL,
    Kind,
    registry,
    shape_faults,
)
from palt.stress import StressModel

if TYPE_CHECKING:
    import pandas as pd

_Member = TypeVar("_Member")
_WRAPPERS: dict[str, Any] = {cls.prefix: cls for cls in (Defective, Threshold, Mixture)}


def register(cls: _Member) -> _Member:
    """Make a distribution, stress model, scheme or criterion known by its name, in this process.

    Registering a name again replaces the earlier class, so a notebook cell can be rerun. The name of a built-in or
    of an installed plugin is refused. Works as a decorator, and also takes what `palt.from_scipy` returns.

    Parameters
    ----------
    cls
        A subclass of one of the four base classes, with its ``name`` set.

    Returns
    -------
    type
        `cls` itself.

    Examples
    --------
    >>> import numpy as np, palt
    >>> @palt.register
    ... class CubeRoot(palt.StressModel):
    ...     name = "cube_root"
    ...     def term(self, x):
    ...         return np.cbrt(x)
    >>> "cube_root" in set(palt.plugins()["name"])
    True
    """
    if isinstance(cls, ScipyFamily) and cls.name.startswith(PREFIX):
        return cls  # such a name is always known
    given = type(cls) if isinstance(cls, ScipyFamily) else cls
    for kind in KINDS:
        if inspect.isclass(given) and issubclass(given, kind.base):
            registry.members(kind)  # installed plugins have the first claim on a name
            registry.add(kind, given, RUN_TIME)
            return cls
    bases = ", ".join(f"palt.{kind.base.__name__}" for kind in KINDS)
    raise InputError(f"Cannot register {cls!r}; give a class, not an instance, derived from one of {bases}.")


def plugins() -> pd.DataFrame:
    """Everything that is registered, and every plugin's problems.

    Returns
    -------
    DataFrame
        ``kind``, ``name``, ``source`` and ``description``. A problem has the kind ``"problem"``.

    Examples
    --------
    >>> import palt
    >>> palt.plugins().query("name == 'weibull'")[["kind", "source"]].values.tolist()
    [['distribution', 'palt']]
    """
    import pandas as pd

    rows = [
        (kind.label, name, member.source, (member.cls.__doc__ or "").strip().partition("\n")[0])
        for kind in KINDS
        for name, member in registry.members(kind).items()
    ]
    rows += [("problem", "", source, problem) for source, problem in registry.problems]
    return pd.DataFrame(rows, columns=["kind", "name", "source", "description"])


def distribution(value: Any) -> LifetimeDistribution:
    """The distribution that `value` stands for."""
    if hasattr(value, "logpdf") and not isinstance(value, LifetimeDistribution):
        raise InputError("distribution is a scipy.stats object; pass palt.from_scipy(family) instead.")
    if isinstance(value, Wrapped | Competing):
        return value
    if isinstance(value, str) and is_wrapped(value):
        return _wrapped(value)
    family = _resolve(DISTRIBUTION, value)
    if not isinstance(value, str):  # it has not been through the registry's checks
        if not isinstance(getattr(family, "name", None), str):
            raise InputError(f"{type(family).__name__} has no name; set its name to a string.")
        if faults := shape_faults(family):
            raise InputError(" ".join(faults))
    return family


def is_wrapped(name: str) -> bool:
    """Whether a name is one such as ``defective:weibull``. A plugin may already be called ``mixture``."""
    prefix, colon, _ = name.partition(":")
    return prefix in _WRAPPERS and bool(colon or prefix not in registry.members(DISTRIBUTION))


def _wrapped(name: str) -> LifetimeDistribution:
    words = iter(name.split(":"))
    wrong = InputError(
        f"distribution is {name!r}; name the families that it is made of, as in 'defective:weibull', "
        "'threshold:lognormal' or 'mixture:weibull:weibull'."
    )

    def read() -> LifetimeDistribution:
        if (word := next(words, None)) is None:
            raise wrong
        if word in _WRAPPERS:
            return _WRAPPERS[word](*(read() for _ in range(_WRAPPERS[word].size)))
        return distribution(PREFIX + next(words, "") if f"{word}:" == PREFIX else word)

    family = read()
    if next(words, None) is not None:
        raise wrong
    return family


def stress_model(value: Any) -> StressModel:
    """The stress model that `value` stands for; a string is ``name[:option]``."""
    if isinstance(value, str) and ":" in value:
        name, _, option = value.partition(":")
        return _make(STRESS_MODEL, registry.find(STRESS_MODEL, name), option)
    return _resolve(STRESS_MODEL, value)


def scheme(value: Any) -> CensoringScheme:
    """The censoring scheme that `value` stands for."""
    return _resolve(SCHEME, value)


def criterion(value: Any) -> OptimalityCriterion:
    """The criterion that `value` stands for; a string is a life such as ``B10``, or ``name[:argument]``."""
    if isinstance(value, str) and (life := life_criterion(value)):
        return life
    if isinstance(value, str) and ":" in value:
        name, *parts = (part.strip() for part in value.split(":"))
        return _make(CRITERION, registry.find(CRITERION, name), *map(number_or_text, parts))
    return _resolve(CRITERION, value)


def life_criterion(text: str) -> OptimalityCriterion | None:
    """The criterion for a life such as ``B10``; None for any other text, or if a criterion is registered as that."""
    share = life_share(text)
    return None if share is None or text in registry.members(CRITERION) else QuantileVariance(share)


def number_or_text(text: str) -> Any:
    """An argument that follows a name and a colon."""
    try:
        return int(text) if text.isdecimal() else float(text)
    except ValueError:
        return text


def _resolve(kind: Kind, value: Any) -> Any:
    if isinstance(value, kind.base):
        return value
    cls = registry.find(kind, value) if isinstance(value, str) else value
    if not (inspect.isclass(cls) and issubclass(cls, kind.base)):
        known = ", ".join(registry.members(kind))
        raise InputError(f"{value!r} is not a {kind.label}; give a palt.{kind.base.__name__} or one of: {known}.")
    return _make(kind, cls)


def _make(kind: Kind, cls: type, *arguments: Any) -> Any:
    try:
        return cls(*arguments)
    except TypeError as error:
        if inspect.isabstract(cls):
            remedy = f"define {', '.join(sorted(cls.__abstractmethods__))}"  # type: ignore[attr-defined]
        else:
            remedy = f"drop ':{arguments[0]}'" if arguments else f"pass {cls.__name__}(...) with its arguments"
        raise InputError(f"The {kind.label} {cls.__name__} cannot be made ({error}); {remedy}.") from error
