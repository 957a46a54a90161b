"""Telling whether two datasets, or two series, are the same."""

import hashlib
from collections import defaultdict
from collections.abc import Hashable

import numpy as np
from numpy.typing import NDArray

from iborf.data.dataset import Dataset

SAME_MOMENT_SECONDS = 1e-5
"""Dates counted from different origins differ by this much rounding at most."""
FEWEST_CHANGES = 5
"""Series whose values change less often than this may be equal by chance."""


def fingerprint(data: Dataset) -> str:
    """Equal for equal content, whatever the name and notes."""
    digest = hashlib.sha256()
    followed = [data.follow_up.times, data.follow_up.weights] if data.follow_up else []
    for numbers in (data.values, data.times, data.offsets, *followed):
        digest.update(np.ascontiguousarray(numbers).data)
    columns = [data.ids, data.labels, data.splits, data.groups, *data.constants.values()]
    texts = [None if column is None else column.tolist() for column in columns]
    about = [data.signals, data.time_origin, data.time_unit, data.until, data.groups_are_implied]
    digest.update(
        repr([texts, about, list(data.constants), data.covariates, data.is_regression]).encode()
    )
    return digest.hexdigest()


def rows_in(known: Dataset, data: Dataset) -> NDArray[np.int64]:
    """For each series of ``data``, its row in ``known``, or -1 if it is not there.

    A series is there if one of the same id agrees with it in every time and value, for as long
    as both have each signal. So it is also found when it lacks a signal or is cut short. If iborf
    numbered the series, the ids mean nothing, and series are matched by their observations.
    """
    data = data.select_signals(known.signals, missing_ok=True)
    rows = np.full(len(data), -1)
    by_digest = _rows_by_digest(known) if known.is_numbered or data.is_numbered else {}
    for row, series in enumerate(data.ids):
        same_id = [known.index(series)] if series in known else []
        similar = by_digest.get(_first_signal_digest(data, row), []) if by_digest else []
        # Without an id the lengths must match too, as short series can begin alike by chance.
        lengths = _lengths(data, row)
        similar = [o for o in similar if ((_lengths(known, o) == lengths) | (lengths == 0)).all()]
        rows[row] = next((o for o in [*same_id, *similar] if _agree(known, o, data, row)), -1)
    return rows


def equal_series(known: Dataset, data: Dataset) -> list[list[int]]:
    """For each series of ``data``, the rows of ``known`` with its values, whatever the ids."""
    rows = defaultdict[bytes, list[int]](list)
    for row in range(len(known)):
        rows[_values_digest(known, row)].append(row)
    return [rows.get(_values_digest(data, row), []) for row in range(len(data))]


def is_distinctive(data: Dataset, row: int) -> bool:
    """Whether another series with the same values must be a copy."""
    return int(np.count_nonzero(np.diff(_values(data, row)))) >= FEWEST_CHANGES


def copies_in(known: Dataset, data: Dataset) -> NDArray[np.bool_]:
    """Which series equal a known one. Equalling several counts only for a distinctive series."""
    counts = np.array([len(rows) for rows in equal_series(known, data)])
    is_copy = counts == 1
    is_copy[counts > 1] = [is_distinctive(data, int(row)) for row in np.flatnonzero(counts > 1)]
    return is_copy


def repeats_in(data: Dataset) -> NDArray[np.bool_]:
    """Which series are copies of earlier ones."""
    firsts = [rows[0] for rows in equal_series(data, data)]
    return np.array([at < row and is_distinctive(data, row) for row, at in enumerate(firsts)], bool)


def _values(data: Dataset, row: int) -> NDArray[np.float64]:
    width = len(data.signals)
    return data.values[data.offsets[row * width] : data.offsets[(row + 1) * width]]


def _values_digest(data: Dataset, row: int) -> bytes:
    return hashlib.sha256(_values(data, row).tobytes()).digest()


def _lengths(data: Dataset, row: int) -> NDArray[np.int64]:
    width = len(data.signals)
    return np.diff(data.offsets[row * width : (row + 1) * width + 1])


def _first_signal_digest(data: Dataset, row: int) -> Hashable:
    """The first measured signal, with a digest of its values and of the time that it lasts."""
    measured = np.flatnonzero(_lengths(data, row))
    return _cell_digest(data, row, int(measured[0])) if len(measured) else None


def _cell_digest(data: Dataset, row: int, signal: int) -> Hashable:
    times, values = data.observations(row, signal)
    return signal, hash(values.tobytes()), round(float(times[-1] - times[0]), 3)


def _rows_by_digest(data: Dataset) -> dict[Hashable, list[int]]:
    rows = defaultdict[Hashable, list[int]](list)
    for row, signal in np.argwhere(data.lengths).tolist():
        matches = rows[_cell_digest(data, row, signal)]
        # Counts and flags repeat by the thousand, and comparing them all would be quadratic.
        if len(matches) < 20:
            matches.append(row)
    return rows


def _agree(one: Dataset, row: int, other: Dataset, other_row: int) -> bool:
    lengths, other_lengths = _lengths(one, row), _lengths(other, other_row)
    shared = np.minimum(lengths, other_lengths)
    if not shared.any():
        return not other_lengths.any()
    within = np.arange(shared.sum()) - np.repeat(np.cumsum(shared) - shared, shared)
    here, there = (
        np.repeat(data.offsets[at * len(shared) : (at + 1) * len(shared)], shared) + within
        for data, at in ((one, row), (other, other_row))
    )
    if not np.array_equal(one.values[here], other.values[there]):
        return False
    if one.time_origin is None or other.time_origin is None:
        return np.array_equal(one.times[here], other.times[there])
    shift = (other.time_origin - one.time_origin) / np.timedelta64(1, "s")
    return bool(np.abs(other.times[there] + shift - one.times[here]).max() <= SAME_MOMENT_SECONDS)
