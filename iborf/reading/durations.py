"""Lengths of time that users write, such as "24h", and the cut-off that one of them sets."""

import math
import re
from dataclasses import replace

from iborf.data.dataset import Dataset
from iborf.data.preparation import up_to
from iborf.errors import InputError
from iborf.reading.cells import vocabulary
from iborf.reading.choices import option
from iborf.wording import SECONDS_PER_UNIT, handy_unit, number

_DURATION = re.compile(r"((?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]+)?)? ?([a-z]*)")
_SECONDS = {name: SECONDS_PER_UNIT[unit] for name, unit in vocabulary.UNITS.items()}
_SECONDS |= dict.fromkeys(["w", "week", "weeks"], 7 * 86_400.0)


def parse_duration(text: str) -> tuple[float, float | None] | None:
    """The amount, and the seconds in its unit if it has one. None if the text is no duration."""
    match = _DURATION.fullmatch(text.strip().lower())
    if not match or not any(match.groups()) or (match[2] and match[2] not in _SECONDS):
        return None
    amount = float(match[1] or 1)
    return (amount, _SECONDS.get(match[2])) if math.isfinite(amount) else None


def with_cutoff(data: Dataset, until: str | None) -> Dataset:
    """The data up to the cut-off, if there is one, with a note on what that leaves."""
    if not until:
        return data
    if (parsed := parse_duration(until)) is None:
        raise InputError(
            f"Cannot keep the series until {until!r}. Give a time after their start: a number, "
            f"0 or more, or a duration in ms, s, min, h, D or W, as in {option('until', '24h')}."
        )
    length, seconds = parsed
    if seconds is not None:
        if data.time_unit is None:
            raise InputError(
                f"Cannot keep the series until {until!r}, as the times are numbers of an unknown "
                f"unit. Give a plain number to {option('until')}, or set {option('time_unit')}."
            )
        length = length * seconds / SECONDS_PER_UNIT[data.time_unit]
    kept = up_to(data, length)
    unit, factor = handy_unit(length, data.time_unit) if data.time_unit else ("time units", 1)
    n_shortened = int((kept.lengths != data.lengths).any(axis=1).sum())
    note = f"Kept each series until {number(length * factor, 6)} {unit} after its start" + (
        f": that leaves out {len(data.values) - len(kept.values):,} of {len(data.values):,} "
        f"observations, in {n_shortened:,} series."
        if n_shortened
        else ". No series lasts longer, so nothing was left out."
    )
    return replace(kept, notes=(*data.notes, note))
