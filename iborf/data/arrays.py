"""Reading padded arrays, in which NaN means missing."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from iborf.data.dataset import Dataset
from iborf.data.ragged import seconds_since_first, to_ragged
from iborf.errors import InputError, listing


def read_arrays(
    values: ArrayLike,
    times: ArrayLike,
    labels: ArrayLike | None = None,
    ids: Sequence[object] | None = None,
    signals: Sequence[object] | None = None,
) -> Dataset:
    """See `Dataset.from_arrays`."""
    cube = _value_cube(values)
    n_series, n_signals, length = cube.shape
    clock, origin, unit = _time_table(times, n_series, length)
    notes: list[str] = []

    if np.isfinite(cube).all() and np.isfinite(clock).all() and _increasing(clock):
        flat_values = cube.ravel()
        flat_times = np.broadcast_to(clock[:, None, :], cube.shape).flatten()
        offsets = np.arange(n_series * n_signals + 1, dtype=np.int64) * length
    else:
        _refuse_infinite(cube, "values")
        _refuse_infinite(clock, "times")
        spread = np.broadcast_to(clock[:, None, :], cube.shape)
        has_value = ~np.isnan(cube)
        kept = has_value & ~np.isnan(spread)
        if n_timeless := int(has_value.sum() - kept.sum()):
            first = np.argwhere(has_value & ~kept)[0].tolist()
            notes.append(f"Dropped {n_timeless:,} value(s) without a time, such as values{first}.")
        cells = np.repeat(np.arange(n_series * n_signals), kept.sum(axis=2).ravel())
        ragged = to_ragged(cells, spread[kept], cube[kept], n_series * n_signals)
        flat_values, flat_times, offsets = ragged.values, ragged.times, ragged.offsets
        if ragged.n_merged:
            notes.append(
                f"Averaged {ragged.n_merged:,} value(s) into others of the same signal and time, "
                f"such as in the series at position {cells[ragged.first_merged] // n_signals}."
            )

    return Dataset(
        values=flat_values,
        times=flat_times,
        offsets=offsets,
        ids=np.array(_names(ids, n_series, "ids", "series"), dtype=object),
        signals=_names(signals, n_signals, "signals", "signal(s)"),
        labels=None if labels is None else _label_array(labels, n_series),
        time_origin=origin,
        time_unit=unit,
        notes=tuple(notes),
        is_numbered=ids is None,
    )


def _increasing(clock: NDArray[np.float64]) -> bool:
    return bool((clock[:, 1:] > clock[:, :-1]).all())


def _floats(numbers: Any, what: str) -> NDArray[np.float64]:
    """A copy, so that later changes to the caller's array do not reach the dataset."""
    try:
        if np.iscomplexobj(numbers):
            raise TypeError("they are complex")
        if np.ma.isMaskedArray(numbers):
            return np.ma.filled(numbers.astype(np.float64), np.nan)
        return np.array(numbers, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(
            f"The {what} are not a regular array of real numbers ({error}). "
            "Pad shorter series with NaN, or use Dataset.from_frame."
        ) from error


def _value_cube(values: ArrayLike) -> NDArray[np.float64]:
    cube = _floats(values, "values")
    if cube.ndim not in (2, 3) or cube.size == 0:
        raise InputError(
            f"The values have shape {cube.shape}. Give (n_series, n_signals, m), "
            "or (n_series, m) for one signal, with no empty axis."
        )
    return cube if cube.ndim == 3 else cube[:, None, :]


def _time_table(
    times: ArrayLike, n_series: int, length: int
) -> tuple[NDArray[np.float64], np.datetime64 | None, str | None]:
    """Times of shape (n_series, m) or (1, m), with their origin and unit."""
    try:
        given = np.asanyarray(times)
    except ValueError:
        given = _floats(times, "times")
    if given.dtype == object and any(hasattr(moment, "year") for moment in given.flat):
        import pandas as pd

        moments = pd.to_datetime(given.ravel(), utc=True).tz_localize(None)
        given = moments.to_numpy().reshape(given.shape)

    origin, unit = None, None
    if given.dtype.kind == "M":
        (clock, origin), unit = seconds_since_first(given), "s"
    elif given.dtype.kind == "m":
        clock, unit = given / np.timedelta64(1, "s"), "s"
    else:
        clock = _floats(given, "times")
    if clock.shape not in ((n_series, length), (length,)):
        raise InputError(
            f"The times have shape {clock.shape}. For these values, give {(n_series, length)}, "
            f"or {(length,)} if all series share them."
        )
    return np.atleast_2d(clock), origin, unit


def _refuse_infinite(numbers: NDArray[np.float64], what: str) -> None:
    places = np.argwhere(np.isinf(numbers))
    if len(places):
        raise InputError(
            f"{len(places):,} of the {what} are infinite, the first in the series at position "
            f"{places[0][0]}. Replace them with NaN to mark them as missing."
        )


# Making thousands of strings takes longer than all the rest of reading small arrays.
_NUMERALS = [str(number) for number in range(10_000)]


def _names(given: Sequence[object] | None, count: int, what: str, of: str) -> list[str]:
    if given is None:
        return _NUMERALS[:count] + [str(number) for number in range(len(_NUMERALS), count)]
    names = [given] if isinstance(given, str) else [str(name) for name in given]
    if len(names) != count:
        raise InputError(f"There are {len(names):,} {what} for {count:,} {of}. Give one for each.")
    if repeated := [name for name, uses in Counter(names).items() if uses > 1]:
        raise InputError(f"The {what} repeat {listing(repeated)}. Give each its own name.")
    return names


def _label_array(labels: ArrayLike, n_series: int) -> NDArray[Any]:
    array = np.array(labels)
    if array.shape != (n_series,):
        raise InputError(
            f"The labels have shape {array.shape}. Give one for each series: {(n_series,)}."
        )
    if array.dtype.kind == "S":
        array = array.astype(str)
    elif array.dtype.kind == "U" and not isinstance(labels, np.ndarray):
        # numpy spells a NaN among texts as "nan", which would become a class.
        array = np.array(labels, dtype=object)
    if array.dtype.kind in "biu" or (array.dtype.kind == "f" and not np.isnan(array).any()):
        return array
    import pandas as pd

    array = array.astype(object)
    is_missing = pd.isna(array)
    if any(isinstance(label, str) for label in array):
        array = np.array([str(label) for label in array], dtype=object)
    array[is_missing] = None
    return array
