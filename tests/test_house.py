"""The rules of the house that no linter checks."""

import ast
import functools
import inspect
import re

from support import ROOT

import palt

NAMED_TUPLE = {"_replace", "_asdict", "_fields"}


def test_few_places_reach_into_another_objects_private_members():
    places = [
        f"{path.relative_to(ROOT)}:{node.lineno}"
        for path in (ROOT / "palt").rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Attribute)
        and re.match("_[a-z]", node.attr)
        and node.attr not in NAMED_TUPLE
        and getattr(node.value, "id", None) not in ("self", "cls")
    ]
    assert len(places) <= 25, places


def public_callables():
    """By name. A method without a docstring of its own stands for the one from which it inherits it."""
    found = {}
    for module in (palt, palt.datasets, palt.testing, palt.distributions):
        for name in module.__all__:
            value = getattr(module, name)
            if inspect.isfunction(value):
                found[name] = value
            elif inspect.isclass(value) and not issubclass(value, BaseException):
                found[name] = value
                found |= {method.__qualname__: method for method in public_methods(value)}
    return found


def public_methods(cls):
    for name, method in inspect.getmembers(cls, inspect.isroutine):
        if isinstance(method, functools.cached_property):  # from Python 3.13 on, it too names its module
            continue
        if not name.startswith("_") and str(getattr(method, "__module__", "")).startswith("palt."):
            versions = (getattr(base, name) for base in cls.__mro__ if name in vars(base))
            yield next((version for version in versions if version.__doc__), method)


def section(text, *titles):
    """The unindented lines of a numpydoc section."""
    parts = re.split(r"^(\w+)\n-{4,}\n", text, flags=re.MULTILINE)
    bodies = [body for title, body in zip(parts[1::2], parts[2::2], strict=True) if title in titles]
    return [line for body in bodies for line in body.splitlines() if line and not line.startswith(" ")]


def undocumented(value):
    text, signature = inspect.getdoc(value) or "", inspect.signature(value)
    if signature.return_annotation == "NoReturn" and text:
        return set()
    titles = ("Parameters", "Attributes") if inspect.isclass(value) else ("Parameters",)
    listed = {word.strip("*") for line in section(text, *titles) for word in line.partition(" :")[0].split(", ")}
    missing = {name for name, p in signature.parameters.items() if name != "self" and str(p)[0] != "*"} - listed
    if not inspect.isclass(value) and signature.return_annotation != "None" and not section(text, "Returns"):
        missing.add("what it returns")
    return missing if text else {"everything"}


def test_every_public_callable_documents_its_parameters_and_what_it_returns():
    found = public_callables()
    del found["LifeModel"]  # its signature is statsmodels', and it documents that of its subclasses
    assert not {name: missing for name, value in found.items() if (missing := undocumented(value))}
