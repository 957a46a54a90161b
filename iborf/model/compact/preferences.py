"""Which of two lines to take, when they are about as good: the one that a person would think of."""

import numpy as np
from numpy.typing import NDArray

from iborf.transform.family import Floats, Integers
from iborf.transform.lines.table import Lines, Statistic, open_ends

BY_STATISTIC = dict.fromkeys(Statistic, 1.0) | {
    Statistic.LOWEST: 0.95,
    Statistic.HIGHEST: 0.95,
    Statistic.FIRST: 0.95,
    Statistic.MEDIAN: 0.9,
    Statistic.LOW_DECILE: 0.8,
    Statistic.HIGH_DECILE: 0.8,
    Statistic.RANGE: 0.9,
    Statistic.SD: 0.9,
    Statistic.CHANGE: 0.95,
    Statistic.TREND: 0.95,
    Statistic.RISE: 0.85,
    Statistic.FALL: 0.85,
    Statistic.TYPICAL_CHANGE: 0.85,
    Statistic.SKEW: 0.75,
    Statistic.COUNT: 0.8,
    Statistic.LENGTH: 0.9,
    Statistic.LONGEST_GAP: 0.7,
    Statistic.SHAPE: 0.5,
    Statistic.SCALED_SHAPE: 0.5,
}
BY_OPEN_ENDS = np.array([0.5, 0.58, 1.0])
"""For a period within the series, for its start or its end, and for all of it."""
RAMP_COSTS = np.array([0, 3, 3, 7, 7, 7, 20, 20, 40, 40], np.float32)
"""Taken from z² for each of `ramps.PAIRS`. A narrow ramp overfits few series, so it must do
clearly better than the usual one, from the 10th to the 90th percentile."""


def preferences(table: Lines) -> Floats:
    """Factors on the gains. Periods and shapes have many variants, so this curbs overfitting."""
    by_statistic = np.array([BY_STATISTIC[statistic] for statistic in Statistic])
    return by_statistic[table["statistic"]] * BY_OPEN_ENDS[open_ends(table)]


def preferred_z(z: NDArray[np.float32], table: Lines, pairs: Integers) -> NDArray[np.float32]:
    """z after the preferences and the ramps' costs. ``pairs`` are rows of `ramps.PAIRS`."""
    squares = z**2 * preferences(table).astype(np.float32) - RAMP_COSTS[pairs]
    return np.sqrt(np.maximum(squares, 1e-3 * (z > 0), dtype=np.float32))
