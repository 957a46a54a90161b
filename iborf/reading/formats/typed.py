"""Tables whose columns have types already: Parquet, Feather, and what other readers hand over."""

import json
from collections.abc import Sequence
from uuid import UUID

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from pyarrow import feather

from iborf import limits
from iborf.errors import InputError, listing
from iborf.reading.cells.floats import widened
from iborf.reading.cells.spelling import tidy
from iborf.reading.cells.table import (
    Column,
    Table,
    coded_cells,
    unique_names,
    without_unused_entries,
)
from iborf.reading.choices import ReadingLog
from iborf.reading.formats.sheets import RAW_ROWS_SHOWN, EmptyTable

_BYTES = (pa.binary(), pa.large_binary(), pa.binary_view())


def read_parquet(name: str, content: bytes, log: ReadingLog, name_file: bool) -> Table:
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
    return _arrow_table(name, table, log, name_file, _pandas_categories(schema))


def _pandas_categories(schema: pa.Schema) -> list[bool]:
    """Parquet's own types do not say which columns are categories."""
    try:
        described = schema.pandas_metadata["columns"]
        names = {c["field_name"] for c in described if c["pandas_type"] == "categorical"}
    except (ValueError, KeyError, TypeError):
        names = set()
    return [name in names for name in schema.names]


def read_feather(name: str, content: bytes, log: ReadingLog, name_file: bool) -> Table:
    """Feather, and Arrow's files and streams."""
    batches, size = [], 0
    try:
        if content.startswith(b"FEA1"):
            source = feather.read_table(pa.BufferReader(content)).to_reader()
        elif content.startswith(b"ARROW1"):
            file = pa.ipc.open_file(pa.BufferReader(content))
            source = pa.RecordBatchReader.from_batches(
                file.schema, map(file.get_batch, range(file.num_record_batches))
            )
        else:
            source = pa.ipc.open_stream(pa.BufferReader(content))
        for batch in source:
            batch.validate(full=True)
            batches.append(batch)
            size += batch.get_total_buffer_size()
            limits.check(size, limits.MAX_UNPACKED_BYTES, f"{name!r} unpacks to over {{}} bytes")
        table = pa.Table.from_batches(batches, source.schema)
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise InputError(
            f"Cannot read {name!r} as Feather: it is damaged or cut short ({error}). Save it again."
        ) from error
    except TypeError as error:  # pandas writes a category of intervals, but fails to read it.
        raise _unreadable_pandas_type(name) from error
    limits.check_shape(name, *table.shape)
    return _arrow_table(name, table, log, name_file)


def _arrow_table(
    name: str, table: pa.Table, log: ReadingLog, name_file: bool, categories: Sequence[bool] = ()
) -> Table:
    names = ["" if n.startswith("__index_level_") else n for n in table.column_names]
    try:
        columns = list(map(_with_pandas_type, table.schema, table.columns))
    except (pa.ArrowException, ValueError, KeyError, TypeError) as error:
        raise _unreadable_pandas_type(name) from error
    return typed_table(name, [names], columns, log, name_file, categories)


def _with_pandas_type(field: pa.Field, cells: pa.ChunkedArray) -> pa.ChunkedArray:
    """Until pandas has registered its intervals and periods, Arrow gives only their storage."""
    marks = field.metadata or {}
    kind = marks.get(b"ARROW:extension:name")
    if kind not in (b"pandas.interval", b"pandas.period"):
        return cells
    about = json.loads(marks[b"ARROW:extension:metadata"])
    if pa.types.is_dictionary(cells.type):
        cells = pa.chunked_array([chunk.dictionary_decode() for chunk in cells.chunks])
    if kind == b"pandas.interval":
        return _intervals(cells, about["closed"])
    return _periods(cells, about["freq"])


def _unreadable_pandas_type(name: str) -> InputError:
    return InputError(
        f"Cannot read a column of intervals or periods in {name!r}, such as pandas.cut makes. "
        "Turn it into text with astype(str) before saving, or use Dataset.from_frame."
    )


def _is_text(held: pa.DataType) -> bool:
    return bool(pa.types.is_string(held) or pa.types.is_large_string(held))


def _holds_codes(cells: pa.ChunkedArray) -> bool:
    """Numbers; or whole numbers as text, of which `pandas.read_csv` makes its categories."""
    if pa.types.is_dictionary(cells.type):
        are_whole = (pc.match_substring_regex(c.dictionary, "^-?[0-9]+$") for c in cells.chunks)
        return all(pc.all(chunk).as_py() for chunk in are_whole)
    return bool(pa.types.is_integer(cells.type) or pa.types.is_floating(cells.type))


def _simplified(cells: pa.ChunkedArray) -> pa.ChunkedArray | None:
    """Text, numbers or times. None for what is none of these, such as lists."""
    held = cells.type
    if isinstance(held, pa.BaseExtensionType):
        stored = pa.chunked_array([chunk.storage for chunk in cells.chunks], held.storage_type)
        if held.extension_name == "arrow.uuid":
            return _uuids(stored)
        if held.extension_name == "pandas.interval":
            return _intervals(stored, held.closed)
        if held.extension_name == "pandas.period":
            return _periods(stored, held.freq)
        return _simplified(stored)
    if pa.types.is_dictionary(held):
        if _is_text(held.value_type) or pa.types.is_string_view(held.value_type):
            return without_unused_entries(_with_plain_codes(cells))
        return _decoded(cells)
    if pa.types.is_boolean(held):
        return pc.if_else(cells, "True", "False")
    if pa.types.is_floating(held):
        if held != pa.float64():
            cells = pa.chunked_array([widened(cells.to_numpy())])
        is_nan = pc.is_nan(cells)
        return pc.if_else(is_nan, None, cells) if pc.any(is_nan).as_py() else cells
    if pa.types.is_integer(held) or (pa.types.is_temporal(held) and not pa.types.is_time(held)):
        return None if pa.types.is_interval(held) else cells
    try:
        return cells if _is_text(held) else cells.cast(pa.string())
    except pa.ArrowException:
        is_bytes = pa.types.is_fixed_size_binary(held) or held in _BYTES
        return _uuids(cells.cast(pa.binary())) if is_bytes else None


def _decoded(cells: pa.ChunkedArray) -> pa.ChunkedArray | None:
    chunks = []
    for chunk in cells.chunks:
        if (entries := _simplified(pa.chunked_array([chunk.dictionary]))) is None:
            return None
        chunks += entries.take(chunk.indices).chunks
    return without_unused_entries(pa.chunked_array(chunks))


def _intervals(cells: pa.ChunkedArray, closed: str) -> pa.ChunkedArray:
    """The bins of `pandas.cut`, as in "(18, 65]"."""
    opening = "[" if closed in ("left", "both") else "("
    closing = "]" if closed in ("right", "both") else ")"
    # As text 18.0 is 18, so a gap, which turns the ends into floats, renames no bin.
    ends = (Column(end, pc.struct_field(cells, end), str).text for end in ("left", "right"))
    left, right = (coded_cells(end).cast(pa.string()) for end in ends)
    return pc.binary_join_element_wise(opening, left, ", ", right, closing, "").dictionary_encode()


def _with_plain_codes(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    """polars has unsigned codes, and a kind of text that much of Arrow cannot work on."""
    chunks = [
        pa.DictionaryArray.from_arrays(c.indices.cast(pa.int32()), c.dictionary.cast(pa.string()))
        for c in cells.chunks
    ]
    return pa.chunked_array(chunks, pa.dictionary(pa.int32(), pa.string()))


def _uuids(cells: pa.ChunkedArray) -> pa.ChunkedArray | None:
    """Sixteen bytes each, as the text that people know. None for any other bytes."""
    coded = cells.combine_chunks().dictionary_encode()
    entries = coded.dictionary.to_pylist()
    if any(len(entry) != 16 for entry in entries):
        return None
    texts = pa.array([str(UUID(bytes=entry)) for entry in entries], pa.string())
    return pa.chunked_array([pa.DictionaryArray.from_arrays(coded.indices, texts)])


def _periods(ordinals: pa.ChunkedArray, frequency: str) -> pa.ChunkedArray:
    periods = pd.PeriodIndex.from_ordinals(ordinals.fill_null(0).to_numpy(), freq=frequency)
    return pa.chunked_array([pa.array(periods.to_timestamp(), mask=ordinals.is_null().to_numpy())])


def typed_table(
    name: str,
    header: list[list[str]],
    columns: Sequence[pa.ChunkedArray],
    log: ReadingLog,
    name_file: bool,
    categories: Sequence[bool] = (),
) -> Table:
    """``categories`` marks the columns that are such; by default, Arrow's dictionaries are."""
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
    categories = categories or [pa.types.is_dictionary(cells.type) for cells in columns]
    table = [
        Column(title, cells, where, is_category=is_category and _holds_codes(cells))
        for title, cells, is_category in zip(names, simple, categories, strict=True)
    ]
    for column, cells in zip(table, columns, strict=True):
        if pa.types.is_dictionary(cells.type) and cells.type.ordered and column.kind == "text":
            labels = cells.chunk(0).dictionary.to_pylist()
            column.scale = {float(code): tidy(str(label)) for code, label in enumerate(labels)}
    if not log.raw_rows:
        top = [column.cells[:RAW_ROWS_SHOWN].to_pylist() for column in table[:100]]
        rows = [["" if c is None else str(c) for c in row] for row in zip(*top, strict=True)]
        log.raw_rows = [row[:100] for row in header] + rows
    return Table(name, table, where, header)
