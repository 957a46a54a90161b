"""Leaving out the lines that hardly any resample of the series chooses."""

import numpy as np
from numpy.typing import NDArray

from iborf.model.compact.stand_ins import closest_lines
from iborf.transform.family import Integers

MAX_UNSTABLE_SHARE = 0.2
"""A line is unstable if at most this share of the resamples choose it or a stand-in."""


def without_unstable(
    features: NDArray[np.float32], chosen: Integers, resampled: list[Integers], most_dropped: int
) -> Integers:
    """The least stable go first, and of those the last chosen. All are rows of ``features``."""
    if not most_dropped:
        return chosen
    rows, places = np.unique(np.concatenate(resampled), return_inverse=True)
    closest = closest_lines(features[rows], features[chosen])[0][places]
    by_resample = np.split(closest, np.cumsum([len(columns) for columns in resampled])[:-1])
    shares = np.mean([np.isin(np.arange(len(chosen)), lines) for lines in by_resample], axis=0)
    weakest = np.lexsort((-np.arange(len(chosen)), shares))[:most_dropped]
    return np.delete(chosen, weakest[shares[weakest] <= MAX_UNSTABLE_SHARE])
