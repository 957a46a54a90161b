"""Conditions that could take the place of one of the model's."""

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

    One for each signal and measure, other than the line's own: a threshold moved a little is no
    news.
    """
    candidates = found.members[0]
    lines, correlations = lines_stood_for(found.features[candidates], found.features[chosen])
    order = np.lexsort((clauses(found.table[candidates]), -correlations.round(2)))
    kept: list[int] = []
    for line, column in enumerate(chosen):
        kinds = {tuple(found.table[["signal", "measure"]][column])}
        for place in order[(lines[order] == line) & (correlations[order] > 0)]:
            kind = tuple(found.table[["signal", "measure"]][candidates[place]])
            if kind not in kinds and len(kinds) <= MOST_LISTED:
                kinds.add(kind)
                kept.append(place)
    return found.table[candidates[kept]], lines[kept], np.minimum(correlations[kept], 1.0)
