"""Conditions as rows of a table: covariate terms, and the lines of version-2 model files."""

from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from iborf.transform.config import Config


class Measure(IntEnum):
    """What is compared with the threshold. A *window* is one place where it can be read."""

    LEVEL = 0
    """The mean of ``span`` successive values."""
    CHANGE = 1
    """A value less the one ``span`` observations before."""
    SPREAD = 2
    """The greatest of ``span`` successive values less the least."""
    GAP = 3
    """The time since the observation before."""
    FIRST = 4
    LAST = 5
    TALLY = 6
    """The number of observations in the period."""
    SHAPE = 7
    """No threshold: the window spells one of the paper's words."""
    COVARIATE = 8
    """No window: ``signal`` counts on through the covariates."""
    AMOUNT = 9
    """A number of events, or a share of the time. No row of this table has it."""


WHOLE = 0
"""The span of a level, change or spread that is taken once, over the whole signal."""


SPANS = {
    Measure.LEVEL: (1, 4, 16, WHOLE),
    Measure.CHANGE: (1, 4, 16, WHOLE),
    Measure.SPREAD: (2, 8, 32, WHOLE),
}
"""Any other measure but a shape has a span of 1."""


class Form(IntEnum):
    """How the windows that meet a condition become one number for the series."""

    SHARE = 0
    """Their share of the period's windows; 0 if it has none."""
    YES_OR_NO = 1
    """1 or 0, for a condition that is read once in a series."""
    COUNT = 2
    """The arcsinh of their number."""
    RAMP = 3
    """For a quantity: from 0 to 1 between two of its values. No row of this table has it."""


CONDITION = np.dtype(
    [
        ("signal", np.int64),
        ("measure", np.int64),
        ("span", np.int64),
        ("above", np.bool_),
        ("threshold", np.float64),
        # A window is in the period if it ends over `start` and at most `end` into the series.
        ("start", np.float64),
        ("end", np.float64),
        ("form", np.int64),
        *[(name, np.int64) for name in ("word_length", "dilation", "stride", "alphabet", "word")],
    ]
)
Conditions = NDArray[Any]
"""Of dtype `CONDITION`."""

FAMILY_OF = {
    Measure.LEVEL: "level",
    Measure.CHANGE: "change",
    Measure.SPREAD: "spread",
    Measure.GAP: "rhythm",
    Measure.AMOUNT: "level",
    Measure.FIRST: "level",
    Measure.LAST: "level",
    Measure.TALLY: "rhythm",
    Measure.SHAPE: "shape",
    Measure.COVARIATE: "covariate",
}


def conditions(**columns: ArrayLike) -> Conditions:
    """A table of the columns, broadcast together. The period defaults to the whole series."""
    given = {"start": -np.inf, "end": np.inf, **columns}
    arrays = np.broadcast_arrays(*given.values())
    table = np.zeros(arrays[0].size, CONDITION)
    for name, array in zip(given, arrays, strict=True):
        table[name] = array.ravel()
    return table


def config_of(condition: Any) -> Config:
    """Of a shape."""
    names = ("span", "word_length", "dilation", "stride", "alphabet")
    return Config(*(int(condition[name]) for name in names))


def has_period(table: Conditions) -> NDArray[np.bool_]:
    return np.isfinite(table["start"]) | np.isfinite(table["end"])
