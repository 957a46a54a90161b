"""The error that users are meant to read."""

from collections.abc import Iterable


class InputError(ValueError):
    """Something is wrong with the data, a file or a setting. The message says what to do."""


def listing(names: Iterable[object], most: int = 8) -> str:
    """Quote the first few names, for a message."""
    every = list(names)
    quoted = [repr(str(name)) for name in every[:most]]
    rest = f" and {len(every) - most:,} more" if len(every) > most else ""
    return ", ".join(quoted) + rest
