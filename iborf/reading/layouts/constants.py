"""Columns that have no role, and one value in each series."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from iborf.errors import InputError
from iborf.reading.cells.numbers import NumberReader
from iborf.reading.cells.spelling import is_code
from iborf.reading.cells.table import Coded, Column
from iborf.reading.layouts.series import first_conflict

Constants = dict[str, NDArray[Any]]

_SERIES_TRIED = 8
_ROWS_TRIED = 500


def constants_of(columns: Iterable[Column], series: Coded, numbers: NumberReader) -> Constants:
    """Each such column with an entry for each of ``series.names``: floats, or else text."""
    found: Constants = {}
    tried = None
    for column in columns:
        if column.kind == "empty":
            continue
        if tried is None:
            tried = np.flatnonzero(series.codes < _SERIES_TRIED)[:_ROWS_TRIED]
        # A few series rule out most columns, which then need not be read whole.
        top = column.cells[: tried[-1] + 1 if len(tried) else 0].take(tried)
        if first_conflict(series.take(tried), without_gaps(Column("", top, column.where), numbers))[
            1
        ]:
            continue
        entries, conflict = first_conflict(series, without_gaps(column, numbers))
        if not conflict and (entries.codes >= 0).any():
            found[column.name] = _typed(entries, column, numbers)
    return found


def taken(constants: Constants, rows: NDArray[Any]) -> Constants:
    """The entries at these positions; -1 gives a gap."""
    gaps: dict[str, Any] = {"f": np.nan, "O": None}
    return {name: np.append(c, gaps[c.dtype.kind])[rows] for name, c in constants.items()}


def without_gaps(column: Column, numbers: NumberReader) -> Coded:
    """The column's texts, with NA and its like as blanks."""
    text = column.text
    is_gap = numbers.is_missing(pa.array([name.lower() for name in text.names], pa.string()))
    if not is_gap.any():
        return text
    codes = np.where(is_gap, -1, np.arange(len(is_gap))).astype(np.int32)
    return Coded(codes, text.names).spread(text.codes)


def _typed(entries: Coded, column: Column, numbers: NumberReader) -> NDArray[Any]:
    texts = np.array([*entries.names, None], dtype=object)[entries.codes]
    is_number = column.kind == "number" and not (column.is_category or column.value_labels)
    if is_number and not any(map(is_code, entries.names)):
        cells = pa.chunked_array([pa.array(texts, pa.string())])
        with suppress(InputError):
            if column.is_typed:
                return np.array(cells.cast(pa.float64()))
            small = Column(column.name, cells, column.where)
            if not len(numbers.lenient(small).text_rows):
                return np.array(numbers.measurements(small))
    return texts
