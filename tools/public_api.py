"""Finds the public interface: the exports, and every class that their annotations lead to."""

import inspect
import pkgutil
import re
import sys
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import iborf
import iborf.figures

OPAQUE = ("Names", "Target")
"""Held by a public class for iborf's own use."""


def exports() -> dict[str, Any]:
    return {
        f"{module.__name__}.{name}": getattr(module, name)
        for module in (iborf, iborf.figures)
        for name in module.__all__
    }


def returned_classes() -> list[type]:
    """The classes that are not exported, but that a user is handed."""
    known = list(exports().values())
    n_exports = len(known)
    for thing in known:  # The list grows as it is read.
        known += [found for found in dict.fromkeys(_handed_out_by(thing)) if found not in known]
    return known[n_exports:]


def members(cls: type) -> dict[str, Any]:
    """The public methods and properties that iborf defines, each as its function."""
    found = {}
    for name in dir(cls):
        member = getattr(cls, name, None)
        if isinstance(member, property | cached_property):
            member = member.fget if isinstance(member, property) else member.func
        if not name.startswith("_") and inspect.isroutine(member) and _is_ours(member):
            found[name] = member
    return found


def callables() -> dict[str, Any]:
    """Every public function, class and method, by the name that a user knows it by."""
    found = exports() | {cls.__name__: cls for cls in returned_classes()}
    for cls in [thing for thing in found.values() if inspect.isclass(thing)]:
        for name, member in members(cls).items():
            if not isinstance(inspect.getattr_static(cls, name), property | cached_property):
                found[f"{cls.__name__}.{name}"] = member
    return found


def _handed_out_by(thing: Any) -> Iterator[type]:
    if not inspect.isclass(thing):
        yield from _classes_in(inspect.signature(thing).return_annotation, thing.__module__)
        return
    for member in members(thing).values():
        yield from _handed_out_by(member)
    for base in filter(_is_ours, thing.__mro__):
        for name, annotation in inspect.get_annotations(base).items():
            if not name.startswith("_"):
                yield from _classes_in(annotation, base.__module__)


def _classes_in(annotation: object, module: str) -> Iterator[type]:
    """Read as text, since a name in quotes may be imported only for the type checker."""
    others = [name for name in sorted(sys.modules) if name.startswith("iborf.")]
    for name in re.findall(r"[\w.]+", str(annotation)):
        if name.startswith("iborf."):
            found = pkgutil.resolve_name(name)
        else:
            scopes = (vars(sys.modules[place]) for place in (module, *others))
            found = next((scope[name] for scope in scopes if name in scope), None)
        if inspect.isclass(found) and _is_ours(found) and found.__name__ not in OPAQUE:
            yield found


def _is_ours(thing: Any) -> bool:
    return (getattr(thing, "__module__", None) or "").startswith("iborf.")
