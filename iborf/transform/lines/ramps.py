"""The ramps on offer for each quantity: between round values near pairs of its quantiles."""

import numpy as np
from numpy.typing import NDArray

from iborf.transform.conditions.rounding import rounding_errors
from iborf.transform.conditions.signal import Signal
from iborf.transform.family import Floats, Integers
from iborf.transform.lines.quantities import Source
from iborf.transform.lines.table import COUNTS, SHAPES, YES_OR_NO, Lines, Statistic, is_among

QUANTILES = np.array([0.005, 0.04, 0.1, 0.25, 0.5, 0.75, 0.9, 0.96, 0.995])
PAIRS = np.array([(2, 6), (2, 5), (3, 6), (3, 5), (2, 4), (4, 6), (1, 4), (4, 7), (0, 1), (7, 8)])
"""Positions in `QUANTILES`. Of two ramps that do equally well, the earlier is taken. The last
two are for what is rare."""
LEEWAY = 0.4
"""How far an end may be moved towards the next quantile, to make it round."""
NOISE = 1e-13
"""Numbers that differ by this share of their size are the same."""
DURATIONS = (Statistic.LENGTH, Statistic.LONGEST_GAP)
COMPUTED_FROM_VALUES = (
    Statistic.MEAN,
    Statistic.RANGE,
    Statistic.SD,
    Statistic.CHANGE,
    Statistic.RISE,
    Statistic.FALL,
    Statistic.TYPICAL_CHANGE,
    Statistic.SHAPE,
)


@np.errstate(over="ignore", invalid="ignore")  # A ramp too wide for a double is left out.
def ramps_for(source: Source, table: Lines, quantities: Floats) -> tuple[Lines, Integers, Integers]:
    """Every ramp of every quantity that varies, with its row of ``table`` and that of `PAIRS`.

    A ramp is 0 at the end that is nearer the median; a shape's is 0 far from the example.
    """
    ordered, counts = np.sort(quantities, axis=1), np.sum(~np.isnan(quantities), axis=1)
    places = (QUANTILES * counts[:, None]).astype(int)
    quantiles = np.nan_to_num(np.take_along_axis(ordered, places, axis=1))
    is_whole = is_among(table, COUNTS)
    knots = _rounded(quantiles, is_whole)
    # The outermost quantiles may be outliers, which must not decide how the others are rounded.
    knots[:, 1:-1] = _rounded(quantiles[:, 1:-1], is_whole)
    is_binary = is_among(table, YES_OR_NO)
    knots[is_binary] = QUANTILES > 0.5
    low, high = knots[:, PAIRS[:, 0]], knots[:, PAIRS[:, 1]]
    is_same = (low[:, :, None] == low[:, None]) & (high[:, :, None] == high[:, None])
    is_wide = high - low > _errors(source, table, np.maximum(np.abs(low), np.abs(high)))
    rows, pairs = np.nonzero(is_wide & np.isfinite(high - low) & ~np.tril(is_same, -1).any(axis=2))
    found, low, high = table[rows], low[rows, pairs], high[rows, pairs]
    falls = (quantiles[rows, 4] > low / 2 + high / 2) & ~is_binary[rows] | is_among(found, SHAPES)
    found["zero_at"], found["one_at"] = np.where(falls, high, low), np.where(falls, low, high)
    return found, rows, pairs


def _errors(source: Source, table: Lines, numbers: Floats) -> Floats:
    """How far rounding alone may set these numbers apart. No ramp may be that narrow."""
    errors = np.zeros(numbers.shape)
    if isinstance(source, Signal):
        of_values, of_times = is_among(table, COMPUTED_FROM_VALUES), is_among(table, DURATIONS)
        errors[of_values] = rounding_errors(numbers[of_values], source.batch.values)
        if of_times.any():
            units = table["duration"][of_times, None]
            in_data_units = rounding_errors(numbers[of_times] * units, source.batch.times)
            errors[of_times] = in_data_units / units
    return errors


def _rounded(quantiles: Floats, is_whole: NDArray[np.bool_]) -> Floats:
    """The roundest number near each. One that many series share is not moved."""
    size = np.abs(quantiles).max(axis=1, keepdims=True)
    gaps = np.diff(quantiles, axis=1)
    nearest = np.minimum(np.c_[gaps[:, :1], gaps], np.c_[gaps, gaps[:, -1:]])
    leeway = np.maximum(LEEWAY * nearest, np.maximum(NOISE * size, 1e-280))
    span = quantiles[:, -1:] - quantiles[:, :1]
    leeway = np.maximum(leeway, 0.002 * span)
    exponents = np.floor(np.log10(leeway))
    rounded = quantiles
    for factor, shift in ((1, 0), (5, 0), (1, 1), (5, 1), (1, 2)):
        # Dividing by a power of ten gives the double nearest to the decimal; multiplying may not.
        up, down = 10 ** np.maximum(exponents + shift, 0), 10 ** np.maximum(-exponents - shift, 0)
        tried = np.round(quantiles * down / up / factor) * factor * up / down
        rounded = np.where(np.abs(tried - quantiles) <= leeway, tried, rounded)
    return np.where(is_whole[:, None], np.round(rounded), rounded) + 0.0
