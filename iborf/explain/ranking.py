"""Top lists of patterns, with near-copies of one shape folded into groups."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from iborf.errors import InputError
from iborf.transform.conditions.condition import Condition
from iborf.transform.family import Floats, Integers
from iborf.transform.pattern import Pattern

CANDIDATES_PER_GROUP = 40
"""Groups are formed among this many top patterns for each one asked for."""

CLOSE_PROFILES = 0.13
"""Mean difference between two words, as a share of the alphabet: 3 of 8 symbols, one step off."""


@dataclass(frozen=True)
class RankedPattern:
    """A pattern in a top list.

    Attributes
    ----------
    pattern : Pattern
    value : float
        For one series, the signed SHAP value; over the training series, the mean |SHAP|.
    count : int
        Occurrences in that series, or in the training series.
    similar : tuple of RankedPattern
        In a grouped list, the lesser near-copies that this entry stands for.
    stability : float or None
        From `Explainer.stability`: the share of bootstrap refits that list it too.
    """

    pattern: Pattern
    value: float
    count: int
    similar: tuple["RankedPattern", ...] = ()
    stability: float | None = None


def top(
    columns: Integers,
    values: Floats,
    how_many: int,
    grouped: bool,
    entry: Callable[[int, float], RankedPattern],
) -> list[RankedPattern]:
    """The entries of largest |value|."""
    if how_many < 0:
        raise InputError(f"Cannot list {how_many} patterns. Ask for 0 or more.")
    wanted = min(how_many * (CANDIDATES_PER_GROUP if grouped else 1), len(values))
    if not wanted:
        return []
    sizes = np.abs(values)
    # Ties at the threshold go to the lowest column, so that lists are the same everywhere.
    candidates = np.flatnonzero(sizes >= np.partition(sizes, -wanted)[-wanted])
    order = candidates[np.lexsort((columns[candidates], -sizes[candidates]))][:wanted]
    entries = [entry(int(columns[i]), float(values[i])) for i in order]
    if not grouped:
        return entries
    groups: list[list[RankedPattern]] = []
    for item in entries:
        for group in groups:
            if near_copies(group[0].pattern, item.pattern):
                group.append(item)
                break
        else:
            if len(groups) < how_many:
                groups.append([item])
    return [replace(leader, similar=tuple(rest)) for leader, *rest in groups]


def near_copies(one: Pattern, other: Pattern) -> bool:
    """Whether two patterns show much the same thing, in one signal and at a similar scale."""
    if isinstance(one, Condition):  # A compact model keeps no near-copies.
        return one == other
    if (one.signal, one.family) != (other.signal, other.family):
        return False
    short, long = sorted(pattern.window * pattern.dilation for pattern in (one, other))
    if one.summary == other.summary:
        return long <= 4 * short
    if long > 2 * short or "constant signal" in (one.summary, other.summary):
        return False
    points = len(one.word) * len(other.word)
    first, second = (
        np.repeat((np.array(p.word) + 0.5) / p.alphabet, points // len(p.word))
        for p in (one, other)
    )
    return bool(np.abs(first - second).mean() <= CLOSE_PROFILES)
