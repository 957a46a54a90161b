"""The user's words for classes and signals, as the URL holds them."""

import json
from collections.abc import Iterable
from dataclasses import asdict

from iborf.data.names import Names
from iborf.errors import InputError

KINDS = ("classes", "signals", "units")
LONGEST_NAME = 80

Changes = dict[str, dict[str, str]]
"""Arguments of `Dataset.with_names`."""


def changes_from(text: str, classes: Iterable[str], signals: Iterable[str]) -> Changes:
    """What an address asks for, less anything that is not about these classes and signals."""
    try:
        given = json.loads(text)
        known = dict(zip(KINDS, [set(classes), *[set(signals)] * 2], strict=True))
        kept = {
            kind: {
                key: name[:LONGEST_NAME]
                for key, name in given.get(kind, {}).items()
                if key in known[kind] and isinstance(name, str)
            }
            for kind in KINDS
        }
    except (ValueError, AttributeError, RecursionError):
        return {}
    return {kind: names for kind, names in kept.items() if names}


def changes_between(old: Names, new: Names) -> Changes:
    before, after = asdict(old), asdict(new)
    changes = {
        kind: {
            key: after[kind].get(key, "")
            for key in before[kind] | after[kind]
            if before[kind].get(key) != after[kind].get(key)
        }
        for kind in KINDS
    }
    return {kind: names for kind, names in changes.items() if names}


def to_text(changes: Changes) -> str:
    return json.dumps(changes, separators=(",", ":"), ensure_ascii=False) if changes else ""


def applied(names: Names, changes: Changes, classes: list[str], signals: list[str]) -> Names | None:
    """None if two things would get one name."""
    try:
        return names.changed(classes, signals, *(changes.get(kind) for kind in KINDS))
    except InputError:
        return None
