"""Tables whose columns have types already: Parquet, Feather, and what other readers hand over."""

import json
from collections.abc import Sequence
from uuid import UUID

import pyarrow as pa
import pyarrow.compute as pc

from iborf import limits
from iborf.errors import InputError, listing
from iborf.reading.cells.floats import widened
from iborf.reading.cells.table import Column, Table, unique_names, without_unused_entries
from iborf.reading.choices import ReadingLog
from iborf.reading.formats.sheets import RAW_ROWS_SHOWN, EmptyTable

_BYTES = (pa.binary(), pa.large_binary(), pa.binary_view())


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
    return _arrow_table(name, table, log, name_file)


def read_feather(name: str, content: bytes, log: ReadingLog, name_file: bool) -> Table:
    """Feather, and Arrow's files and streams."""
    from pyarrow import feather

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
    limits.check_shape(name, *table.shape)
    return _arrow_table(name, table, log, name_file)


def _arrow_table(name: str, table: pa.Table, log: ReadingLog, name_file: bool) -> Table:
    names = ["" if n.startswith("__index_level_") else n for n in table.column_names]
    return typed_table(name, [names], table.columns, log, name_file)


def _is_text(held: pa.DataType) -> bool:
    return bool(pa.types.is_string(held) or pa.types.is_large_string(held))


def _simplified(cells: pa.ChunkedArray) -> pa.ChunkedArray | None:
    """Text, numbers or times. None for what is none of these, such as lists."""
    held = cells.type
    if isinstance(held, pa.BaseExtensionType):
        stored = pa.chunked_array([chunk.storage for chunk in cells.chunks], held.storage_type)
        if held.extension_name == "arrow.uuid":
            return _uuids(stored)
        return _periods(cells) if held.extension_name == "pandas.period" else _simplified(stored)
    if pa.types.is_dictionary(held):
        if _is_text(held.value_type) or pa.types.is_string_view(held.value_type):
            return without_unused_entries(_with_plain_codes(cells))
        return _simplified(cells.cast(held.value_type))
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


def _periods(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    return pa.chunked_array([pa.array(cells.to_pandas().dt.to_timestamp(), from_pandas=True)])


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
