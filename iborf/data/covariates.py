"""Covariates: the columns with one value in each series that a model may use."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from iborf.data.dataset import Dataset
from iborf.data.ragged import reduce_signals
from iborf.errors import InputError, listing


def constant_values(data: Dataset) -> NDArray[np.float64]:
    """Each signal's one value in each series; NaN where it changes or is not measured."""
    low, high = (reduce_signals(data, ufunc, data.values) for ufunc in (np.minimum, np.maximum))
    return np.where(low == high, low, np.nan)


def possible_covariates(data: Dataset) -> list[str]:
    """The constant columns, and the signals that never change within a series."""
    changes = _changes(data, constant_values(data))
    return [*data.constants, *(data.signals[signal] for signal in np.flatnonzero(~changes))]


def with_covariates(data: Dataset, names: Sequence[str]) -> Dataset:
    """Make these columns covariates. One that was read as a signal stops being a signal."""
    from_signals = [name for name in names if name in data.signals]
    moved = data.select_signals(from_signals)
    values = constant_values(moved)
    if (changes := _changes(moved, values)).any():
        raise InputError(
            f"The covariate {from_signals[changes.argmax()]!r} changes within a series. "
            "Give each series one value of it, or leave it as a signal."
        )
    constants = data.constants | dict(zip(from_signals, values.T, strict=True))
    if lacking := [name for name in names if name not in constants]:
        offered = possible_covariates(data)
        raise InputError(
            f"The covariate {listing(lacking)} is not a column with one value in each series. "
            + (f"These are: {listing(offered)}. " if offered else "")
            + "Add it to the data or to the table of labels, or correct it where it changes."
        )
    signals = [name for name in data.signals if name not in from_signals]
    if not signals:
        raise InputError("Every signal is named as a covariate. Leave at least one as a signal.")
    return replace(data.select_signals(signals), constants=constants, covariates=tuple(names))


def _changes(data: Dataset, values: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Whether each signal changes within some series."""
    return np.asarray((np.isnan(values) & (data.lengths > 0)).any(axis=0))
