"""Writing a dataset as a long CSV file that reads back to the same dataset."""

from collections.abc import Iterable
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from iborf.data.dataset import Dataset

HEADER = b"series,label,split,signal,time,value"
_BATCH_ROWS = 100_000


def write_long_csv(dataset: Dataset, stream: IO[bytes]) -> None:
    """A row per observation, in UTF-8. Times are ISO dates where the source had dates.

    Groups and covariates that were asked for stand in the last columns.
    """
    blanks = [None] * len(dataset)
    labels = blanks if dataset.labels is None else dataset.labels.tolist()
    splits = blanks if dataset.splits is None else dataset.splits.tolist()
    prefixes = _cells(zip(dataset.ids, labels, splits, strict=True))
    signals = _cells([signal] for signal in dataset.signals)
    unit = _date_unit(dataset) if dataset.time_origin is not None else None

    extra = [(name, _plain(dataset.constants[name])) for name in dataset.covariates]
    if dataset.groups is not None and not dataset.groups_are_implied:
        extra.insert(0, ("group", dataset.groups.tolist()))
    suffixes = _cells(zip(*(column for _, column in extra), strict=True)) if extra else None

    stream.write(HEADER + _cells([["", *(name for name, _ in extra)]])[0].as_py().encode() + b"\n")
    for first in range(0, len(dataset.values), _BATCH_ROWS):
        rows = slice(first, min(first + _BATCH_ROWS, len(dataset.values)))
        cells = np.searchsorted(dataset.offsets, np.arange(rows.start, rows.stop), "right") - 1
        series, signal = np.divmod(cells, len(dataset.signals))
        times = dataset.times[rows]
        fields = [
            prefixes.take(series),
            signals.take(signal),
            _numbers(times) if unit is None else _dates(dataset.time_origin, times, unit),
            _numbers(dataset.values[rows]),
            *([] if suffixes is None else [suffixes.take(series)]),
        ]
        lines = pc.binary_join_element_wise(*fields, ",")
        text = pc.binary_join(pa.ListArray.from_arrays([0, len(lines)], lines), "\n")[0]
        stream.write(text.as_buffer().to_pybytes() + b"\n")


def _plain(column: NDArray[Any]) -> list[str | None]:
    if column.dtype.kind != "f":
        return column.tolist()
    return [None if np.isnan(x) else repr(x).removesuffix(".0") for x in column.tolist()]


def _cells(rows: Iterable[Iterable[Any]]) -> pa.Array:
    def cell(content: Any) -> str:
        text = "" if content is None else str(content)
        is_plain = not any(character in text for character in ',"\r\n')
        return text if is_plain else '"' + text.replace('"', '""') + '"'

    return pa.array([",".join(map(cell, row)) for row in rows], pa.string())


def _numbers(numbers: NDArray[np.float64]) -> pa.Array:
    """The fewest digits that read back to the same number."""
    return pa.array(numbers).cast(pa.string())


def _ticks(seconds: NDArray[np.float64], per_second: int) -> NDArray[np.int64]:
    whole = np.floor(seconds)
    fraction = np.round((seconds - whole) * per_second)
    return whole.astype(np.int64) * per_second + fraction.astype(np.int64)


def _date_unit(dataset: Dataset) -> str:
    """The coarsest unit that loses nothing."""
    origin = np.asarray(dataset.time_origin)
    for unit, per_second in (("s", 1), ("ms", 10**3), ("us", 10**6)):
        is_exact = (_ticks(dataset.times, per_second) / per_second == dataset.times).all()
        if is_exact and origin.astype(f"datetime64[{unit}]") == origin:
            return unit
    # Nanoseconds reach only from 1678 to 2262.
    since_1970 = (origin - np.datetime64(0, "s")) / np.timedelta64(1, "s")
    return "ns" if abs(since_1970) + np.abs(dataset.times).max() < 9e9 else "us"


def _dates(origin: Any, seconds: NDArray[np.float64], unit: str) -> pa.Array:
    per_second = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}[unit]
    elapsed = _ticks(seconds, per_second).astype(f"timedelta64[{unit}]")
    moments = pa.array(origin.astype(f"datetime64[{unit}]") + elapsed)
    return pc.replace_substring(moments.cast(pa.string()), " ", "T")
