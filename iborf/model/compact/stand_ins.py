"""Conditions that could take the place of one of the model's."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from iborf.model.compact.screening import Shortlist
from iborf.model.compact.selection import standardise
from iborf.transform.conditions.table import Conditions, clauses
from iborf.transform.family import Floats, Integers

CLOSE = 0.7
"""The least correlation, over the training series, of a stand-in with its line."""
MOST_LISTED = 3


def lines_stood_for(
    features: NDArray[np.floating], lines: NDArray[np.floating]
) -> tuple[Integers, Floats]:
    """For each row of ``features``: the closest row of ``lines`` or -1, and their correlation."""
    if not len(lines):
        return np.full(len(features), -1), np.zeros(len(features))
    both = [np.array(rows, np.float32) for rows in (features, lines)]
    for rows in both:
        standardise(rows, np.ones(lines.shape[1]))
    correlations = both[0] @ both[1].T / lines.shape[1]
    closest = np.abs(correlations).argmax(axis=1)
    found = correlations[np.arange(len(features)), closest].astype(np.float64)
    return np.where(np.abs(found) >= CLOSE, closest, -1), found


def stand_ins(found: Shortlist, chosen: Integers) -> tuple[Conditions, Integers, Floats]:
    """Each line's closest few, with their lines and correlations.

    One for each signal and measure other than the line's own, as a threshold moved a little is no
    news. A line that has none of those gets the closest of another span.
    """
    candidates = found.members[0]
    lines, correlations = lines_stood_for(found.features[candidates], found.features[chosen])
    order = np.lexsort((clauses(found.table[candidates]), -correlations.round(2)))
    kept: list[int] = []
    for line, column in enumerate(chosen):
        own = order[(lines[order] == line) & (correlations[order] > 0)]
        rows = found.table[np.r_[column, candidates[own]]]
        news = _firsts(rows[["signal", "measure"]])[:MOST_LISTED] or _firsts(rows["span"])[:1]
        kept += own[news].tolist()
    return found.table[candidates[kept]], lines[kept], np.minimum(correlations[kept], 1.0)


def _firsts(kinds: NDArray[Any]) -> list[int]:
    """Where each kind other than ``kinds[0]`` first comes in ``kinds[1:]``."""
    return (np.sort(np.unique(kinds, return_index=True)[1])[1:] - 1).tolist()
