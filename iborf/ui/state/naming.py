"""The user's words for classes and signals, as the URL holds them."""

import json
from dataclasses import asdict

from iborf.data.names import SERIES, Names
from iborf.errors import InputError

KINDS = ("classes", "signals", "units", "axes", "nouns")
LONGEST_NAME = 80

Changes = dict[str, dict[str, str]]
"""Arguments of `Dataset.with_names`."""


def applied(names: Names, text: str, classes: list[str], signals: list[str]) -> Names:
    """With what an address asks for about these classes and signals.

    The names stay as they are if the text is mangled, or if two things would get one name.
    """
    try:
        given = json.loads(text)
        changes = [
            {
                key: name[:LONGEST_NAME]
                for key, name in given.get(kind, {}).items()
                if key in known and isinstance(name, str)
            }
            for kind, known in zip(
                KINDS, map(set, (classes, signals, signals, signals, [SERIES])), strict=True
            )
        ]
        return names.changed(classes, signals, *changes)
    except (InputError, ValueError, AttributeError, RecursionError):
        return names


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
