"""Lengths of time that users write, such as "24h"."""

import math
import re

from iborf.errors import InputError
from iborf.reading.cells.vocabulary import UNIT_SPELLINGS
from iborf.reading.choices import option
from iborf.wording import SECONDS_PER_UNIT

UNITS_IN_WORDS = "ms, s, min, h, d, wk, mo or yr"

_DURATION = re.compile(r"((?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]+)?)? ?([a-z]*)")


def parse_duration(text: str) -> tuple[float, str | None] | None:
    """The amount, and its unit if it has one. None if the text is no duration."""
    match = _DURATION.fullmatch(text.strip().lower())
    if not match or not any(match.groups()) or (match[2] and match[2] not in UNIT_SPELLINGS):
        return None
    amount = float(match[1] or 1)
    return (amount, UNIT_SPELLINGS.get(match[2])) if math.isfinite(amount) else None


def length_of(text: str, time_unit: str | None, name: str, doing: str) -> float:
    """The choice ``name`` in the unit of the times. ``doing`` stands between "Cannot" and it."""
    if (parsed := parse_duration(text)) is None:
        raise InputError(
            f"Cannot {doing} {text!r}. Give a number, 0 or more, or a duration in "
            f"{UNITS_IN_WORDS}, as in {option(name, '24h')}."
        )
    amount, unit = parsed
    if unit is None:
        return amount
    if time_unit is None:
        raise InputError(
            f"Cannot {doing} {text!r}, as the times are numbers of an unknown unit. Give a plain "
            f"number to {option(name)}, or set {option('time_unit')}."
        )
    return amount * SECONDS_PER_UNIT[unit] / SECONDS_PER_UNIT[time_unit]
