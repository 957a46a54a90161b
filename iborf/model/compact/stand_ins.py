"""Lines that could take the place of one of the model's."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from iborf.model.compact.objective import standardise
from iborf.model.compact.preferences import preferences
from iborf.model.compact.screening import Shortlist
from iborf.transform.family import Floats, Integers
from iborf.transform.lines.table import Lines

MIN_CORRELATION = 0.7
"""A stand-in must correlate this much with its line of the model card, on the training series."""
MAX_LISTED = 3


def closest_lines(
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
    strongest = correlations[np.arange(len(features)), closest].astype(np.float64)
    return np.where(np.abs(strongest) >= MIN_CORRELATION, closest, -1), strongest


def stand_ins(shortlist: Shortlist, chosen: Integers) -> tuple[Lines, Integers, Floats]:
    """The few candidates most correlated with each line, with their lines and correlations.

    At most one is listed for each signal and statistic other than the line's own. Failing that,
    one with another period or duration is listed.
    """
    candidates = shortlist.members[0]
    lines, correlations = closest_lines(shortlist.features[candidates], shortlist.features[chosen])
    order = np.lexsort((-preferences(shortlist.table[candidates]), -correlations.round(2)))
    kept: list[int] = []
    for line, column in enumerate(chosen):
        is_other = shortlist.name_numbers[candidates[order]] != shortlist.name_numbers[column]
        own = order[(lines[order] == line) & (correlations[order] > 0) & is_other]
        rows = shortlist.table[np.r_[column, candidates[own]]]
        listed = _first_of_each(rows[["signal", "statistic"]])[:MAX_LISTED]
        kept += own[listed or _first_of_each(rows[["start", "end", "duration"]])[:1]].tolist()
    return shortlist.table[candidates[kept]], lines[kept], np.minimum(correlations[kept], 1.0)


def _first_of_each(kinds: NDArray[Any]) -> list[int]:
    """The first position of each kind other than ``kinds[0]`` in ``kinds[1:]``."""
    return (np.sort(np.unique(kinds, return_index=True)[1])[1:] - 1).tolist()
