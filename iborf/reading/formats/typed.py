"""Tables whose columns have types already: Parquet files and pandas frames."""

import json
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import pyarrow as pa
import pyarrow.compute as pc

from iborf import limits
from iborf.errors import InputError, listing
from iborf.reading.cells.table import Column, Table, unique_names, without_unused_entries
from iborf.reading.choices import ReadingLog
from iborf.reading.formats.sheets import RAW_ROWS_SHOWN, EmptyTable

if TYPE_CHECKING:
    import pandas as pd


def read_parquet(name: str, content: bytes, log: ReadingLog, name_file: bool) -> Table:
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(content))
        schema = file.schema_arrow
        limits.check_shape(name, file.metadata.num_rows, len(schema))
        size = sum(file.metadata.row_group(i).total_byte_size for i in range(file.num_row_groups))
        limits.check(size, limits.MAX_UNPACKED_BYTES, f"{name!r} unpacks to {{}} bytes")
        # Read as dictionaries, repeated texts take four bytes a row.
        texts = [field.name for field in schema if _is_text(field.type)]
        table = pq.ParquetFile(pa.BufferReader(content), read_dictionary=texts).read()
    except (pa.ArrowException, OSError, json.JSONDecodeError, UnicodeError) as error:
        raise InputError(
            f"Cannot read {name!r} as Parquet: it is damaged or cut short ({error}). Save it again."
        ) from error
    names = ["" if n.startswith("__index_level_") else n for n in table.column_names]
    return typed_table(name, [names], table.columns, log, name_file)


def read_frame(frame: "pd.DataFrame", log: ReadingLog) -> Table:
    import pandas as pd

    if isinstance(frame, pd.Series):
        frame = frame.to_frame("value" if frame.name is None else frame.name)
    if not isinstance(frame, pd.DataFrame):
        raise InputError(
            f"Expected a pandas DataFrame, not {type(frame).__name__}. "
            "Use iborf.load for a file, and Dataset.from_arrays for arrays."
        )
    limits.check_shape("the frame", *frame.shape)
    levels = range(frame.columns.nlevels)
    header = [[str(name) for name in frame.columns.get_level_values(level)] for level in levels]
    columns = [_arrow(frame.iloc[:, position]) for position in range(frame.shape[1])]
    for level in reversed(range(frame.index.nlevels)):
        index = frame.index.get_level_values(level)
        name = "" if index.name is None else str(index.name)
        # An unnamed index of whole numbers only counts the rows.
        if name not in header[0] and (name or index.dtype.kind not in "iu"):
            name = name or ("time" if index.dtype.kind in "Mmf" and "time" not in header[0] else "")
            heads = [str(head or "") for head in frame.columns.names[1:]]
            header = [[head, *row] for head, row in zip([name, *heads], header, strict=True)]
            columns.insert(0, _arrow(index.to_series()))
    return typed_table("the frame", header, columns, log, name_file=False)


def _arrow(series: "pd.Series[Any]") -> pa.ChunkedArray:
    import pandas as pd

    if isinstance(series.dtype, pd.PeriodDtype):
        series = series.dt.to_timestamp()
    try:
        cells = pa.array(series, from_pandas=True)
    except (pa.ArrowException, TypeError, OverflowError):
        cells = None
    # Arrow would drop the zones of Python dates that do not all share one.
    if cells is None or (series.dtype == object and pa.types.is_timestamp(cells.type)):
        texts = [str(cell) for cell in series]
        cells = pa.array(texts, pa.string(), mask=series.isna().to_numpy())
    return cells if isinstance(cells, pa.ChunkedArray) else pa.chunked_array([cells])


def _is_text(held: pa.DataType) -> bool:
    return bool(pa.types.is_string(held) or pa.types.is_large_string(held))


def _simplified(cells: pa.ChunkedArray) -> pa.ChunkedArray | None:
    """Text, numbers or times. None for what is none of these, such as lists."""
    held = cells.type
    if pa.types.is_dictionary(held):
        if _is_text(held.value_type):
            return without_unused_entries(cells)
        return _simplified(cells.cast(held.value_type))
    if pa.types.is_boolean(held):
        return pc.if_else(cells, "True", "False")
    if pa.types.is_floating(held):
        cells = cells.cast(pa.float32()) if pa.types.is_float16(held) else cells
        is_nan = pc.is_nan(cells)
        return pc.if_else(is_nan, None, cells) if pc.any(is_nan).as_py() else cells
    if pa.types.is_integer(held) or (pa.types.is_temporal(held) and not pa.types.is_time(held)):
        return None if pa.types.is_interval(held) else cells
    try:
        return cells if _is_text(held) else cells.cast(pa.string())
    except pa.ArrowException:
        return None


def typed_table(
    name: str,
    header: list[list[str]],
    columns: Sequence[pa.ChunkedArray],
    log: ReadingLog,
    name_file: bool,
) -> Table:
    if not columns or not len(columns[0]):
        raise EmptyTable(f"There are no rows of data in {name!r}. Export it again.")
    of_file = f" of {name!r}" if name_file else ""

    def where(row: int) -> str:
        return f"row {row + 1:,}{of_file}"

    names = unique_names(header[0])
    simple = [_simplified(cells) for cells in columns]
    if nested := [n for n, cells in zip(names, simple, strict=True) if cells is None]:
        raise InputError(
            f"The cells of column(s) {listing(nested)} in {name!r} hold lists or other objects. "
            "Unfold them to a row per observation, or remove them."
        )
    table = [Column(n, cells, where) for n, cells in zip(names, simple, strict=True)]
    if not log.raw_rows:
        top = [column.cells[:RAW_ROWS_SHOWN].to_pylist() for column in table[:100]]
        rows = [["" if c is None else str(c) for c in row] for row in zip(*top, strict=True)]
        log.raw_rows = [row[:100] for row in header] + rows
    return Table(name, table, where, header)
