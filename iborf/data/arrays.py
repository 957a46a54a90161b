"""Reading arrays, in which NaN means missing."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from iborf.data.dataset import Dataset
from iborf.data.ragged import seconds_since_first, to_ragged
from iborf.errors import InputError, listing


def as_dataset(X: Any) -> Dataset:
    """Whatever an estimator is given, as a `Dataset`.

    Parameters
    ----------
    X : Dataset, array, list of arrays or table
        Arrays are read by `Dataset.from_arrays`, and tables by `Dataset.from_frame`.

    Returns
    -------
    Dataset
        ``X`` itself if it is one. Series that had an order keep it.
    """
    if isinstance(X, Dataset):
        return X
    if _is_table(X):
        from iborf.reading.loading import load_frame

        return load_frame(X, True)
    if hasattr(X, "toarray"):
        raise InputError(
            "A sparse matrix cannot tell a value of 0 from a gap. Give a dense array, with NaN "
            "for the gaps."
        )
    if isinstance(X, list | tuple) or hasattr(X, "__array__"):
        try:
            return read_arrays(X if hasattr(X, "__len__") else np.asarray(X))
        except InputError as error:
            raise InputError(f"{error} See Dataset.from_arrays.") from error
    raise InputError(
        f"Expected a Dataset, an array or a table, not {type(X).__name__}. Make a Dataset with "
        "iborf.load, Dataset.from_frame or Dataset.from_arrays."
    )


def _is_table(X: Any) -> bool:
    if isinstance(X, list | tuple):
        return bool(X) and all(hasattr(one, "iloc") for one in X)
    if not hasattr(X, "iloc"):
        return hasattr(X, "collect_schema") or hasattr(X, "columns")
    if X.index.nlevels > 1:
        return True
    # A frame made of a bare matrix has only the positions of its columns for names.
    is_bare = X.ndim == 2 and X.columns.tolist() == list(range(X.shape[1]))
    return X.ndim == 2 and not (is_bare and all(dtype.kind in "fiub" for dtype in X.dtypes))


def _is_panel(values: Any) -> bool:
    """Whether these are frames with a row per time, which would be misread as arrays."""
    if isinstance(values, list | tuple):
        return _is_table(values)
    if not hasattr(values, "iloc") or not values.size:
        return False
    return values.index.nlevels > 1 or (values.ndim == 2 and np.ndim(values.iloc[0, 0]) == 1)


def read_arrays(
    values: Any,
    times: Any = None,
    labels: ArrayLike | None = None,
    ids: Sequence[object] | None = None,
    signals: Sequence[object] | None = None,
    groups: ArrayLike | None = None,
) -> Dataset:
    """See `Dataset.from_arrays`."""
    if times is None and _is_panel(values):
        data = as_dataset(values)
        ids, is_numbered = (data.ids.tolist(), data.is_numbered) if ids is None else (ids, False)
        signals = data.signals if signals is None else signals
    else:
        is_numbered = ids is None
        data = _read_unequal(values, times) if _is_unequal(values) else _read_padded(values, times)
    names = np.array(_names(ids, len(data), "ids", "series"), dtype=object)
    return replace(
        data,
        ids=names,
        signals=_names(signals, len(data.signals), "signals", "signal(s)"),
        labels=data.labels if labels is None else _label_array(labels, len(data), "labels"),
        groups=None if groups is None else _group_array(groups, names),
        is_numbered=is_numbered,
    )


def _read_padded(values: Any, times: Any) -> Dataset:
    cube = _value_cube(values)
    n_series, n_signals, length = cube.shape
    clock, origin, unit = _times(np.arange(length) if times is None else times)
    if clock.shape not in ((n_series, length), (length,)):
        raise InputError(
            f"The times have shape {clock.shape}. For these values, give {(n_series, length)}, "
            f"or {(length,)} if all series have the same."
        )
    clock = np.atleast_2d(clock)
    flat_times = np.broadcast_to(clock[:, None, :], cube.shape).flatten()
    offsets = np.arange(n_series * n_signals + 1, dtype=np.int64) * length
    data = _unnamed(cube.ravel(), flat_times, offsets, n_signals, origin, unit)
    is_finite = np.isfinite(cube).all() and np.isfinite(clock).all()
    is_clean = is_finite and (clock[:, 1:] > clock[:, :-1]).all()
    return data if is_clean else _cleaned(data)


def _is_unequal(values: Any) -> bool:
    """Whether the series are separate arrays, and not one rectangular array."""
    if hasattr(values, "dtype") and hasattr(values, "tolist"):
        return values.dtype == object and values.ndim == 1 and np.ndim(values[:1].tolist()) > 1
    try:
        return isinstance(values, list | tuple) and len({np.shape(one) for one in values}) > 1
    except ValueError:
        return False


def _read_unequal(values: Sequence[Any], times: Any) -> Dataset:
    blocks = [_floats(one, "values") for one in values]
    n_signals = len(np.atleast_2d(blocks[0]))
    for position, block in enumerate(blocks):
        if block.ndim not in (1, 2) or len(np.atleast_2d(block)) != n_signals:
            raise InputError(
                f"The series at position {position} has shape {block.shape}, and the first "
                f"{blocks[0].shape}. Give each as (n_signals, m), where only m may differ: "
                "transpose arrays that have a row per time."
            )
    lengths = [block.shape[-1] for block in blocks]
    if times is None:
        times = [np.arange(length) for length in lengths]
    if not np.iterable(times) or [np.shape(own) for own in times] != [(m,) for m in lengths]:
        raise InputError(
            "The series differ in length, and the times do not match them. Pad shorter series "
            "with NaN, or give a list with the times of each series."
        )
    clock, origin, unit = _times(np.concatenate([np.asarray(own) for own in times if len(own)]))
    clocks = np.split(clock, np.cumsum(lengths)[:-1])
    flat_times = np.concatenate([np.tile(own, n_signals) for own in clocks])
    flat_values = np.concatenate([block.ravel() for block in blocks])
    offsets = np.concatenate([[0], np.cumsum(np.repeat(lengths, n_signals))])
    return _cleaned(_unnamed(flat_values, flat_times, offsets, n_signals, origin, unit))


def _unnamed(
    values: NDArray[np.float64],
    times: NDArray[np.float64],
    offsets: NDArray[np.int64],
    n_signals: int,
    origin: np.datetime64 | None,
    unit: str | None,
) -> Dataset:
    ids = np.empty((len(offsets) - 1) // n_signals, dtype=object)
    return Dataset(
        values, times, offsets, ids, [""] * n_signals, time_origin=origin, time_unit=unit
    )


def _cleaned(data: Dataset) -> Dataset:
    """Drop missing values, sort by time, and average the values of a repeated time."""
    n_cells, n_signals = len(data.offsets) - 1, len(data.signals)
    cells = np.repeat(np.arange(n_cells, dtype=np.int32), np.diff(data.offsets))
    for what, numbers in (("values", data.values), ("times", data.times)):
        if len(places := np.flatnonzero(np.isinf(numbers))):
            raise InputError(
                f"Some of the {what} are infinite, the first in the series at position "
                f"{cells[places[0]] // n_signals}. Replace them with NaN to mark them as missing."
            )
    notes = []
    has_value = ~np.isnan(data.values)
    kept = has_value & ~np.isnan(data.times)
    if len(untimed := np.flatnonzero(has_value & ~kept)):
        cell = int(cells[untimed[0]])
        first = [*divmod(cell, n_signals), int(untimed[0] - data.offsets[cell])]
        notes.append(f"Dropped {len(untimed):,} value(s) without a time, such as values{first}.")
    cells = cells[kept]
    ragged = to_ragged(cells, data.times[kept], data.values[kept], n_cells)
    if ragged.n_merged:
        notes.append(
            f"Averaged {ragged.n_merged:,} value(s) into others of the same signal and time, "
            f"such as in the series at position {cells[ragged.first_merged] // n_signals}."
        )
    return replace(
        data, values=ragged.values, times=ragged.times, offsets=ragged.offsets, notes=tuple(notes)
    )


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


def _times(
    times: ArrayLike,
) -> tuple[NDArray[np.float64], np.datetime64 | None, str | None]:
    """The times as numbers, with their origin and unit."""
    try:
        given = np.asanyarray(times)
    except ValueError:
        given = _floats(times, "times")
    if given.dtype == object and any(hasattr(moment, "year") for moment in given.flat):
        moments = pd.to_datetime(given.ravel(), utc=True).tz_localize(None)
        given = moments.to_numpy().reshape(given.shape)
    if given.dtype.kind == "M":
        return *seconds_since_first(given), "s"
    if given.dtype.kind == "m":
        return given / np.timedelta64(1, "s"), None, "s"
    return _floats(given, "times"), None, None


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


def _group_array(groups: ArrayLike, ids: NDArray[Any]) -> NDArray[Any]:
    given = _label_array(groups, len(ids), "groups").tolist()
    pairs = zip(given, ids, strict=True)
    return np.array([f"(series {i})" if g in (None, "") else str(g) for g, i in pairs], object)


def _label_array(labels: ArrayLike, n_series: int, what: str) -> NDArray[Any]:
    array = np.array(labels)
    if array.shape != (n_series,):
        raise InputError(
            f"The {what} have shape {array.shape}. Give one for each series: {(n_series,)}."
        )
    if array.dtype.kind == "S":
        array = array.astype(str)
    elif array.dtype.kind == "U" and not isinstance(labels, np.ndarray):
        # numpy spells a NaN among texts as "nan", which would become a class.
        array = np.array(labels, dtype=object)
    if array.dtype.kind in "biu" or (array.dtype.kind == "f" and not np.isnan(array).any()):
        return array
    array = array.astype(object)
    is_missing = pd.isna(array)
    if any(isinstance(label, str) for label in array):
        array = np.array([str(label) for label in array], dtype=object)
    array[is_missing] = None
    return array
