"""Lines as rows of a table, so that many thousands can be tried at once."""

from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from iborf.transform.family import Floats

SEGMENTS = 12
"""A shape is the mean of a stretch in each of so many segments of equal time."""


class Statistic(IntEnum):
    """How a signal's measurements in a period become one quantity."""

    MEAN = 0
    LOWEST = 1
    HIGHEST = 2
    FIRST = 3
    LAST = 4
    MEDIAN = 5
    LOW_DECILE = 6
    HIGH_DECILE = 7
    RANGE = 8
    SD = 9
    CHANGE = 10
    """The last value less the first."""
    TREND = 11
    """The least-squares slope, per ``duration``."""
    RISE = 12
    """The largest within ``duration``, with the measurements joined by straight lines."""
    FALL = 13
    TYPICAL_CHANGE = 14
    """The median absolute change from a measurement to ``duration`` later."""
    SKEW = 15
    COUNT = 16
    UNMEASURED = 17
    LENGTH = 18
    """From the first measurement to the last, in units of ``duration``; as is the next."""
    LONGEST_GAP = 19
    SHAPE = 20
    """The least RMS distance of a centred stretch of ``duration`` from ``shape``."""
    SCALED_SHAPE = 21
    """The same, with each stretch divided by its standard deviation."""
    NUMBER = 22
    """A covariate. For this and the next two, ``signal`` counts on through the covariates."""
    CATEGORY = 23
    UNKNOWN = 24
    EVENTS = 25
    """How many there are."""
    TIME_IN = 26
    """The percentage of the time at the code ``category``, with each value carried forward."""


SHAPES = (Statistic.SHAPE, Statistic.SCALED_SHAPE)
COUNTS = (Statistic.COUNT, Statistic.EVENTS)
OF_COVARIATES = (Statistic.NUMBER, Statistic.CATEGORY, Statistic.UNKNOWN)
ON_OWN_SCALE = (
    Statistic.MEAN,
    Statistic.LOWEST,
    Statistic.HIGHEST,
    Statistic.FIRST,
    Statistic.LAST,
)
YES_OR_NO = (Statistic.UNMEASURED, Statistic.CATEGORY, Statistic.UNKNOWN)
OF_RECORDING = (
    Statistic.COUNT,
    Statistic.UNMEASURED,
    Statistic.LENGTH,
    Statistic.LONGEST_GAP,
    Statistic.UNKNOWN,
)
TIMED = (
    Statistic.TREND,
    Statistic.RISE,
    Statistic.FALL,
    Statistic.TYPICAL_CHANGE,
    Statistic.LENGTH,
    Statistic.LONGEST_GAP,
    *SHAPES,
)
"""Those that have a ``duration``."""

LINE = np.dtype(
    [
        ("signal", np.int64),
        ("statistic", np.int64),
        # A measurement is in the period if it is over `start` and at most `end` into the series.
        ("start", np.float64),
        ("end", np.float64),
        ("duration", np.float64),
        ("category", np.int64),
        ("shape", np.float64, (SEGMENTS,)),
        # The position, among the searched series, of the one that a shape is from; or -1.
        ("origin", np.int64),
        # The ramp is 0 and 1 at these values of the quantity, and flat beyond them.
        ("zero_at", np.float64),
        ("one_at", np.float64),
        # The feature where the quantity is not measured: the ramp's training mean.
        ("fill", np.float64),
    ]
)
Lines = NDArray[Any]
"""Of dtype `LINE`. Without their ramps, the rows stand for quantities."""


def lines(**columns: ArrayLike) -> Lines:
    """A table of the columns, broadcast together. The period defaults to the whole series."""
    given = {"start": -np.inf, "end": np.inf, "origin": -1, **columns}
    arrays = np.broadcast_arrays(*given.values())
    table = np.zeros(arrays[0].size, LINE)
    for name, array in zip(given, arrays, strict=True):
        table[name] = array.ravel()
    return table


def is_among(table: Lines, statistics: tuple[Statistic, ...]) -> NDArray[np.bool_]:
    marked = np.zeros(len(Statistic), dtype=bool)
    marked[list(statistics)] = True
    return marked[table["statistic"]]


def open_ends(table: Lines) -> NDArray[np.int64]:
    """2 for the whole series, 1 for its start or its end, and 0 for a period within it."""
    return np.isinf(table["start"]).astype(np.int64) + np.isinf(table["end"])


@np.errstate(over="ignore")
def ramp(table: Lines, quantities: Floats) -> Floats:
    """The features, from quantities with a row for each line. NaN stays NaN."""
    zero_at, one_at = table["zero_at"][:, None], table["one_at"][:, None]
    return np.clip((quantities - zero_at) / (one_at - zero_at), 0.0, 1.0)


def quantity_numbers(table: Lines) -> NDArray[np.int64]:
    """Counts up from 0. Neighbours that are ramps of one quantity share a number."""
    is_new = (table["shape"][1:] != table["shape"][:-1]).any(axis=1)
    for name in ("signal", "statistic", "start", "end", "duration", "category"):
        is_new |= table[name][1:] != table[name][:-1]
    return np.cumsum(np.r_[False, is_new])[: len(table)]
