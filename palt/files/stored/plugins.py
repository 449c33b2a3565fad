"""Distributions, stress models, schemes and criteria in files: a registered name, and plain arguments.

Only the registry turns a name into a class, so nothing in a file can run as code.
"""

from __future__ import annotations

import inspect
from collections.abc import Mapping
from typing import Any

import numpy as np

from palt import checks
from palt.distributions import scipy_family
from palt.distributions.wrapped import Wrapped
from palt.errors import InputError, unknown_name
from palt.files.text import folded
from palt.registry import lookup
from palt.registry.discovery import CRITERION, DISTRIBUTION, STRESS_MODEL, Kind, registry


def store(kind: Kind, member: Any) -> Any:
    """A member as its name, or as a table of its name and its constructor's arguments."""
    cls, name = type(member), getattr(member, "name", None)
    if isinstance(member, Wrapped):
        if not all(isinstance(store(kind, part), str) for part in member.parts):
            raise InputError(
                f"{name!r} cannot be stored, since a family in it has arguments; register a subclass without."
            )
        return name
    try:
        known = registry.find(kind, str(name))
    except InputError:
        known = object
    # By name, not identity: a notebook cell that is run again makes a new class.
    if (known.__module__, known.__qualname__) != (cls.__module__, cls.__qualname__):
        raise InputError(
            f"The {kind.label} {member!r} cannot be stored, since a file can only name what is registered. Install "
            "its class as a plugin, or pass it to palt.register both before saving and before loading."
        )
    arguments = arguments_of(member, f"{kind.label} {name!r}")
    if not arguments:
        stored: Any = name
    elif kind is STRESS_MODEL and list(arguments) == ["option"] and isinstance(arguments["option"], str):
        stored = f"{name}:{arguments['option']}"
    else:
        stored = {"name": name, **({"arguments": arguments} if {"name", "arguments"} & set(arguments) else arguments)}
    if arguments_of(restore(kind, stored), "") != arguments:
        raise InputError(
            f"The {kind.label} {member!r} cannot be stored: its constructor changes its arguments. Keep each, as it "
            "was given, in an attribute of the same name."
        )
    return stored


def restore(kind: Kind, stored: Any) -> Any:
    """The member that `store` described, or that someone wrote in the short form of `from_text`."""
    if isinstance(stored, str):
        return from_text(kind, stored)
    if not isinstance(stored, Mapping) or not isinstance(stored.get("name"), str):
        raise InputError(
            f"{stored!r} is not a {kind.label}; give its name, or a table with name = and its arguments. The names "
            f"are: {', '.join(registry.members(kind))}."
        )
    arguments = {key: value for key, value in stored.items() if key != "name"}
    if list(arguments) == ["arguments"] and isinstance(arguments["arguments"], Mapping):
        arguments = dict(arguments["arguments"])
    return build(_find(kind, stored["name"]), f"{kind.label} {stored['name']!r}", arguments)


def from_text(kind: Kind, text: str) -> Any:
    """A member from ``name[:argument[:argument]]``, where an argument with commas is a list."""
    if kind is CRITERION and (life := lookup.life_criterion(text)):
        return life
    if kind is DISTRIBUTION and lookup.is_wrapped(text):
        return lookup.distribution(text)
    if kind is DISTRIBUTION and text.startswith(scipy_family.PREFIX):
        return registry.find(kind, text)()
    name, *parts = (part.strip() for part in text.split(":", 1 if kind is STRESS_MODEL else -1))
    cls, what = _find(kind, name), f"{kind.label} {name!r}"
    names = list(parameters_of(cls))
    if len(parts) > len(names):
        raise InputError(f"{text!r} has too many arguments; write {':'.join([name, *map(str.upper, names)])}.")
    given = parts if kind is STRESS_MODEL else map(_argument, parts)
    return build(
        cls, what, dict(zip(names, given, strict=False)), f", as in {':'.join([name, *map(str.upper, names)])}"
    )


def parameters_of(cls: Any) -> dict[str, inspect.Parameter]:
    """The named arguments of a constructor or a function."""
    found = inspect.signature(cls).parameters
    return {name: each for name, each in found.items() if each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)}


def arguments_of(member: Any, what: str) -> dict[str, Any]:
    """The arguments that make `member` again, as plain values. One that is None by default is left out if it is."""
    arguments = {}
    for name, parameter in parameters_of(type(member)).items():
        if not hasattr(member, name):
            raise InputError(
                f"The {what} cannot be stored, since it does not keep its argument {name!r}; keep each argument of "
                "its constructor in an attribute of the same name."
            )
        if (value := getattr(member, name)) is not None or parameter.default is not None:
            arguments[name] = storable(value, f"The argument {name!r} of the {what}")
    return arguments


def build(cls: Any, what: str, arguments: Mapping[str, Any], example: str = "") -> Any:
    """Call `cls` with arguments from a file, after checking their names."""
    accepted = parameters_of(cls)
    for name in arguments:
        if name not in accepted:
            raise unknown_name(f"argument of the {what}:", name, accepted)
    for name, parameter in accepted.items():
        if parameter.default is parameter.empty and name not in arguments:
            raise InputError(f"The {what} needs its {name}; give it{example}.")
    try:
        return cls(**{name: _tuples(value) for name, value in arguments.items()})
    except TypeError as error:
        raise InputError(f"The {what} cannot take {dict(arguments)} ({error}); correct its arguments.") from None


def storable(value: Any, what: str) -> Any:
    """`value` in the numbers, text, lists and tables that TOML and JSON share."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, Mapping) and all(isinstance(key, str) for key in value):
        return {key: storable(item, what) for key, item in value.items()}
    if isinstance(value, list | tuple | range | np.ndarray) and checks.is_sequence(value):
        return [storable(item, what) for item in value]
    raise InputError(f"{what} is {value!r}, which a file cannot hold; use numbers, text, and lists or dicts of them.")


def _find(kind: Kind, name: str) -> type:
    """The class registered as `name`. Letter case does not matter, and the class's own name will do."""
    try:
        return registry.find(kind, name)
    except InputError as error:
        alike = {
            member.cls
            for known, member in registry.members(kind).items()
            if folded(name) in (folded(known), folded(member.cls.__name__))
        }
        if len(alike) != 1:
            raise InputError(
                f"{error} If it is your own {kind.label}, pass its class to palt.register before loading the file in "
                "Python; for the command line, install it as a plugin package (see Plugins in the documentation)."
            ) from None
        return alike.pop()


def _tuples(value: Any) -> Any:
    return tuple(map(_tuples, value)) if isinstance(value, list) else value


def _argument(text: str) -> Any:
    if "," in text:
        return [_argument(item.strip()) for item in text.split(",") if item.strip()]
    return lookup.number_or_text(text)
