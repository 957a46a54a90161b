"""Where series start and end, and keeping only some of their observations."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from iborf.data.cycles.cycle import cycle_of, unit_as_read
from iborf.data.dataset import Dataset
from iborf.data.ragged import reduce_signals
from iborf.wording import SECONDS_PER_UNIT

ROUNDING = 8 * 2.0**-52
"""The relative rounding error allowed in a difference, so that 0.4 − 0.1 does not exceed 0.3."""


def series_starts(data: Dataset) -> NDArray[np.float64]:
    """The time of each series' first observation, of any signal; infinite if it has none.

    Folded series all start where the cycle does.
    """
    if cycle_of(data):
        return np.zeros(len(data))
    firsts = np.full(len(data.offsets) - 1, np.inf)
    measured = np.diff(data.offsets) > 0
    firsts[measured] = data.times[data.offsets[:-1][measured]]
    return firsts.reshape(len(data), len(data.signals)).min(axis=1, initial=np.inf)


def full_durations(data: Dataset) -> NDArray[np.float64]:
    """From each series' first observation to its last, before any cut-off."""
    if data.durations_as_read is not None:
        return data.durations_as_read
    ends = np.fmax.reduce(reduce_signals(data, np.maximum, data.times), axis=1)
    return np.nan_to_num(ends - series_starts(data))


def converted(span: float, time_unit: str | None, data: Dataset) -> float:
    """A duration in ``time_unit``, in the unit of the data's times, if both are known."""
    if time_unit and (own := unit_as_read(data)) and time_unit != own:
        return span * SECONDS_PER_UNIT[time_unit] / SECONDS_PER_UNIT[own]
    return span


def only_first_of(data: Dataset, signals: NDArray[np.bool_]) -> Dataset:
    """With the marked signals cut down to their first observation in each series."""
    lengths = np.diff(data.offsets)
    kept = np.repeat(np.tile(~signals, len(data)), lengths)
    kept[data.offsets[:-1][lengths > 0]] = True
    return select_observations(data, kept)


def select_observations(data: Dataset, kept: NDArray[np.bool_]) -> Dataset:
    offsets = np.concatenate([[0], np.cumsum(kept)])[data.offsets]
    return replace(data, values=data.values[kept], times=data.times[kept], offsets=offsets)
