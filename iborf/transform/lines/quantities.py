"""Measuring quantities in one signal, or one covariate, of many series."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from iborf.transform.conditions.covariates import Covariate
from iborf.transform.conditions.signal import Signal
from iborf.transform.family import Floats, Integers
from iborf.transform.lines.kernels import summarise
from iborf.transform.lines.shape_kernel import closest_stretches
from iborf.transform.lines.table import SHAPES, Lines, Statistic, is_among

Source = Signal | Covariate
_NO_STRETCHES = np.empty((0, 2), np.int64)


def measure(source: Source, table: Lines, stretches: Integers = _NO_STRETCHES) -> Floats:
    """Of shape (n_quantities, n_series), with NaN where one is not measured.

    For a table of one row, ``stretches`` may be given to get each series' first and last
    measurement of those that the quantity is read from.
    """
    if isinstance(source, Covariate):
        return _of_covariate(source.values, table)
    found = np.empty((len(table), len(source)))
    is_shape = is_among(table, SHAPES)
    is_summary = ~is_shape & ~is_among(table, tuple(_OF_OTHER_KINDS))
    if is_summary.any():
        found[is_summary] = _summaries(source, table[is_summary], stretches)
    for row in np.flatnonzero(~is_shape & ~is_summary):
        found[row] = _OF_OTHER_KINDS[table["statistic"][row]](source, table[row])
    for duration in np.unique(table["duration"][is_shape]):
        own = is_shape & (table["duration"] == duration)
        found[own] = _distances(source, table[own], stretches).T
    found[np.isinf(found)] = np.nan  # An overflow.
    return found


def measurements_of(signal: Signal, line: Lines) -> tuple[Floats, NDArray[np.bool_]]:
    """For a table of one row: its quantity in each series, and the measurements that make it."""
    stretches = np.tile([0, -1], (len(signal), 1))
    quantities = measure(signal, line, stretches)[0]
    rows, values = np.repeat(np.arange(len(signal)), signal.lengths), signal.batch.values
    places, (first, last), own = np.arange(len(rows)), stretches[rows].T, quantities[rows]
    used = (places >= first) & (places <= last) & ~np.isnan(own)
    match line["statistic"][0]:
        case Statistic.EVENTS:
            used = signal.within(line["start"][0], line["end"][0])
        case Statistic.TIME_IN:
            used = _durations(signal, line[0]) > 0
        case Statistic.LOWEST | Statistic.LOW_DECILE:
            used &= values <= own
        case Statistic.HIGHEST | Statistic.HIGH_DECILE:
            used &= values >= own
        case Statistic.CHANGE | Statistic.LENGTH:
            used &= (places == first) | (places == last)
        case Statistic.RANGE:
            ends = np.repeat(line, 2)
            ends["statistic"] = Statistic.LOWEST, Statistic.HIGHEST
            used &= (values == measure(signal, ends)[:, rows]).any(axis=0)
    return quantities, used


def _summaries(signal: Signal, table: Lines, stretches: Integers) -> Floats:
    values, times, offsets, _ = signal.batch
    settings = np.column_stack([table["start"], table["end"], table["duration"]])
    out = np.full((len(table), len(signal)), np.nan)
    statistics = table["statistic"].copy()
    summarise(values, times, signal.elapsed, offsets, statistics, settings, out, stretches)
    return out


def _distances(signal: Signal, table: Lines, stretches: Integers) -> Floats:
    """To shapes of one duration."""
    values, times, offsets, _ = signal.batch
    is_scaled = table["statistic"] == Statistic.SCALED_SHAPE
    settings = float(table["duration"][0]), float(signal.theta), is_scaled
    shapes, out = table["shape"].T.copy(), np.full((len(signal), len(table)), np.nan)
    closest_stretches(values, times, offsets, *settings, shapes, out, stretches)
    return out


def _events(signal: Signal, line: Any) -> Floats:
    return _sums(signal, signal.batch.values * signal.within(line["start"], line["end"]))


def _time_in(signal: Signal, line: Any) -> Floats:
    durations = _durations(signal, line)
    own, total = (
        _sums(signal, durations * x) for x in (signal.batch.values == line["category"], 1)
    )
    shares = np.divide(100 * own, total, out=np.full(len(signal), np.nan), where=total > 0)
    return np.round(shares, 6)  # Or rounding error would tell equal shares apart.


def _durations(signal: Signal, line: Any) -> Floats:
    """For how long in the period each value holds. A signal's last value holds for no time.

    Where that leaves a period with no time, as it does a lone measurement, its values count alike.
    """
    until, lasts = np.roll(signal.elapsed, -1), signal.batch.offsets[1:][signal.lengths > 0] - 1
    until[lasts] = signal.elapsed[lasts]
    durations = np.minimum(until, line["end"]) - np.maximum(signal.elapsed, line["start"])
    durations[durations <= 1e-6 * (until - signal.elapsed)] = 0
    has_time = np.repeat(_sums(signal, durations) > 0, signal.lengths)
    return np.where(has_time, durations, signal.within(line["start"], line["end"]))


def _sums(signal: Signal, numbers: Floats) -> Floats:
    rows = np.repeat(np.arange(len(signal)), signal.lengths)
    return np.bincount(rows, numbers, len(signal)).astype(np.float64)


_OF_OTHER_KINDS = {Statistic.EVENTS: _events, Statistic.TIME_IN: _time_in}


def _of_covariate(values: Floats, table: Lines) -> Floats:
    statistics, is_unknown = table["statistic"][:, None], np.isnan(values)
    is_category = np.where(is_unknown, np.nan, values == table["category"][:, None])
    known = np.where(statistics == Statistic.CATEGORY, is_category, values)
    return np.where(statistics == Statistic.UNKNOWN, is_unknown, known)
