"""The ragged layout of a `Dataset`: sorting observations into it, and reducing over it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from iborf.data.dataset import Dataset

_DIGITS = re.compile(r"([0-9]+)")
_BLOCKS_AT_ONCE = 2048


@dataclass(frozen=True)
class Ragged:
    values: NDArray[np.float64]
    times: NDArray[np.float64]
    offsets: NDArray[np.int64]
    n_merged: int
    """How many observations were averaged into another of the same cell and time."""
    first_merged: int
    """The position in the input of one of them."""


def to_ragged(
    cells: NDArray[Any],
    times: NDArray[np.float64],
    values: NDArray[np.float64],
    n_cells: int,
    adds: NDArray[np.bool_] | None = None,
) -> Ragged:
    """Sort observations by cell (series × signal) and time, and average repeated times.

    ``adds`` marks the signals whose values are added instead.
    """
    if (blocks := _from_blocks(cells, times, values, n_cells)) is not None:
        return blocks
    order = _sorting_order(cells, times)
    if order is not None:
        cells, times, values = cells[order], times[order], values[order]
    repeats = np.flatnonzero((times[1:] == times[:-1]) & (cells[1:] == cells[:-1])) + 1
    first_merged = 0
    if len(repeats):
        first_merged = int(repeats[0] if order is None else order[repeats[0]])
        del order
        kept = np.ones(len(cells), dtype=bool)
        kept[repeats] = False
        merged = _average_repeats(values, repeats, kept)
        cells, times = cells[kept], times[kept]
        if adds is not None and adds.any():
            sums = np.add.reduceat(values, np.flatnonzero(kept))
            merged = np.where(adds[cells % len(adds)], sums, merged)
        values = merged
    offsets = np.zeros(n_cells + 1, dtype=np.int64)
    np.cumsum(np.bincount(cells, minlength=n_cells), out=offsets[1:])
    return Ragged(values, times, offsets, len(repeats), first_merged)


def _from_blocks(
    cells: NDArray[Any], times: NDArray[np.float64], values: NDArray[np.float64], n_cells: int
) -> Ragged | None:
    """The usual case: each cell is one block of rising times, so whole blocks can be moved."""
    is_start = np.ones(len(cells), dtype=bool)
    np.not_equal(cells[1:], cells[:-1], out=is_start[1:])
    if np.count_nonzero(is_start) > n_cells or not (is_start[1:] | (times[1:] > times[:-1])).all():
        return None
    starts = np.flatnonzero(is_start)
    block_cells, sizes = cells[starts], np.diff(starts, append=len(cells))
    offsets = np.zeros(n_cells + 1, dtype=np.int64)
    offsets[block_cells + 1] = sizes
    if np.cumsum(offsets, out=offsets)[-1] != len(cells):
        return None
    if (block_cells[1:] < block_cells[:-1]).any():
        moved_values, moved_times = np.empty_like(values), np.empty_like(times)
        # In batches, the positions stay in the processor's cache and take little memory.
        for first in range(0, len(starts), _BLOCKS_AT_ONCE):
            batch = slice(first, first + _BLOCKS_AT_ONCE)
            places = np.repeat(offsets[block_cells[batch]] - starts[batch], sizes[batch])
            rows = slice(starts[first], starts[first] + len(places))
            places += np.arange(rows.start, rows.stop)
            moved_values[places], moved_times[places] = values[rows], times[rows]
        values, times = moved_values, moved_times
    return Ragged(values, times, offsets, 0, 0)


def _sorting_order(cells: NDArray[Any], times: NDArray[np.float64]) -> NDArray[np.intp] | None:
    """None if all is in order. Times are sorted only if grouping by cell leaves them unsorted."""

    def times_rise(cells: NDArray[Any], times: NDArray[np.float64]) -> bool:
        return bool(((times[1:] >= times[:-1]) | (cells[1:] != cells[:-1])).all())

    if (cells[1:] >= cells[:-1]).all():
        if times_rise(cells, times):
            return None
    else:
        order = np.argsort(cells, kind="stable")
        if times_rise(cells[order], times[order]):
            return order
    return np.lexsort((times, cells))


def _average_repeats(
    values: NDArray[np.float64], repeats: NDArray[np.intp], kept: NDArray[np.bool_]
) -> NDArray[np.float64]:
    members = np.union1d(repeats, repeats - 1)
    starts = np.flatnonzero(kept[members])
    sizes = np.diff(starts, append=len(members))
    # Summing in order of size makes the last digit independent of the order of the rows.
    shared = values[members][np.lexsort((values[members], np.cumsum(kept[members])))]
    lowest, highest = shared[starts], shared[starts + sizes - 1]
    means = np.add.reduceat(shared / np.repeat(sizes, sizes), starts)
    averaged = values[kept]
    firsts = members[starts]
    averaged[firsts - np.searchsorted(repeats, firsts)] = np.clip(means, lowest, highest)
    return averaged


def reduce_signals(
    data: Dataset, ufunc: np.ufunc, numbers: NDArray[np.float64]
) -> NDArray[np.float64]:
    """Reduce a number for each observation to shape (n_series, n_signals); NaN if unmeasured."""
    is_measured = data.lengths > 0
    reduced = np.full(is_measured.shape, np.nan)
    reduced[is_measured] = ufunc.reduceat(numbers, data.offsets[:-1][is_measured.ravel()])
    return reduced


def with_signal(
    data: Dataset, name: str, lengths: Any, times: NDArray[np.float64], values: NDArray[np.float64]
) -> Dataset:
    """It goes last, and replaces any signal of its name."""
    data = data.select_signals([other for other in data.signals if other != name])
    places = np.repeat(np.cumsum(data.lengths.sum(axis=1)), lengths)
    return replace(
        data,
        times=np.insert(data.times, places, times),
        values=np.insert(data.values, places, values),
        offsets=np.r_[0, np.cumsum(np.c_[data.lengths, lengths])],
        signals=[*data.signals, name],
    )


def seconds_since_first(moments: NDArray[Any]) -> tuple[NDArray[np.float64], np.datetime64 | None]:
    """Dates as seconds since the earliest, and that moment. NaT becomes NaN."""
    if np.datetime_data(moments.dtype)[0] != "ns":
        moments = moments.astype("datetime64[us]", copy=False)
    if np.isnat(moments).all():
        return np.full(moments.shape, np.nan), None
    origin = np.nanmin(moments).astype("datetime64[us]")
    return (moments - origin) / np.timedelta64(1, "s"), origin


def natural_order(names: Sequence[str]) -> list[int]:
    """The positions that sort names as people do: "s2" before "s10"."""

    def key(position: int) -> tuple[list[Any], str]:
        parts: list[Any] = _DIGITS.split(names[position].casefold())
        parts[1::2] = [(len(run.lstrip("0")), run.lstrip("0")) for run in parts[1::2]]
        return parts, names[position]

    return sorted(range(len(names)), key=key)
