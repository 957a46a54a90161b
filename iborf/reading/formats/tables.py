"""Reading each file of a source as a table, by its content and not by its name."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from os import PathLike
from pathlib import PurePath

from iborf.errors import listing
from iborf.reading.cells.table import Table
from iborf.reading.choices import Choices, ReadingLog
from iborf.reading.formats.files import (
    ARCHIVE_SUFFIXES,
    Packed,
    RawFile,
    Unpacker,
    gather,
    is_labels_name,
    stem,
    suffix,
)
from iborf.reading.formats.foreign import refuse_foreign
from iborf.reading.formats.gpx import is_gpx, read_gpx
from iborf.reading.formats.hdf import read_hdf
from iborf.reading.formats.partitions import with_partitions
from iborf.reading.formats.sheets import EmptyTable, read_sheet
from iborf.reading.formats.statistical.reader import read_statistical, statistical_kind
from iborf.reading.formats.text.decoding import as_utf8
from iborf.reading.formats.text.delimited import DelimitedSheet
from iborf.reading.formats.text.json_records import is_json, read_json
from iborf.reading.formats.text.streamed import Irregular, StreamedSheet
from iborf.reading.formats.text.ts import read_ts
from iborf.reading.formats.typed import read_feather, read_parquet
from iborf.reading.formats.workbook import chosen_sheets

_PARTICULARS = re.compile(r"'.*'|\".*\"|[0-9,]+")


def read_tables(
    files: Sequence[RawFile], choices: Choices, log: ReadingLog, name_files: bool = False
) -> list[Table]:
    """A table for each file that has rows. Notes that many files share are given once."""
    several = name_files or len(files) > 1 or suffix(files[0].name) in ARCHIVE_SUFFIXES
    tables, empty = [], {}
    notes: dict[str, list[str]] = {}
    for name, content in chain.from_iterable(map(Unpacker(log).contents, files)):
        own = replace(log, notes=[])
        try:
            tables += _tables_in(name, content, choices, own, several)
        except EmptyTable as error:
            empty[name] = error
        finally:
            log.raw_rows, log.raw_start = own.raw_rows, own.raw_start
            log.sheets = own.sheets
        for note in own.notes:
            notes.setdefault(_PARTICULARS.sub("", note), []).append(note)
    if not tables:
        raise next(iter(empty.values()))
    for first, *others in notes.values():
        log.note(first + (f" Likewise in {len(others):,} more file(s)." if others else ""))
    if empty:
        log.note(f"Ignored {len(empty):,} file(s) with no rows: {listing(empty, 3)}.")
    return with_partitions(tables, log)


def _tables_in(
    name: str, content: bytes | Packed, choices: Choices, log: ReadingLog, several: bool
) -> list[Table]:
    """One table, or one for each chosen sheet of a workbook."""
    if several and (is_labels_name(name) or is_named_as_labels(name, choices)):
        choices = for_labels(choices)
    if isinstance(content, Packed):
        with suppress(Irregular):
            sheet = StreamedSheet(name, content.blocks(), choices)
            return [read_sheet(sheet, choices, log, several)]
        content = gather(content.blocks())
    if not content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return [_table_in(name, content, choices, log, several)]
    sheets = chosen_sheets(name, content, choices, log)
    if len(sheets) == 1:
        return [read_sheet(sheets[0], choices, log, several)]
    return [replace(read_sheet(one, choices, log, True), sheet=one.title) for one in sheets]


def _table_in(name: str, content: bytes, choices: Choices, log: ReadingLog, several: bool) -> Table:
    if content.startswith(b"PAR1"):
        return read_parquet(name, content, log, several)
    is_stream = content.startswith(b"\xff\xff\xff\xff") and suffix(name).startswith(".arrow")
    if is_stream or content.startswith((b"ARROW1", b"FEA1")):
        return read_feather(name, content, log, several)
    if content.startswith(b"\x89HDF"):
        return read_hdf(name, content, log)
    if kind := statistical_kind(name, content):
        return read_statistical(name, kind, content, choices, log, several)
    if is_gpx(content):
        return read_gpx(name, as_utf8(content, name, choices.encoding, log), log, several)
    refuse_foreign(name, content)
    content = as_utf8(content, name, choices.encoding, log)
    if suffix(name) == ".ts" or b"@problemname" in content[: 1 << 16].lower():
        return read_ts(name, content, log, f"{stem(name)}_" if several else "")
    if is_json(content, suffix(name)):
        return read_json(name, content, log, several)
    return read_sheet(DelimitedSheet(name, content, choices), choices, log, several)


def is_named_as_labels(name: str, choices: Choices) -> bool:
    """Whether this file of a folder, archive or upload is the one given as ``labels``."""
    source = choices.labels.name if isinstance(choices.labels, RawFile) else choices.labels
    return isinstance(source, str | PathLike) and PurePath(source).name == PurePath(name).name


def for_labels(choices: Choices) -> Choices:
    """How the data files are laid out says nothing about the table of labels."""
    return replace(
        choices, skip_rows=None, header_rows=None, separator=None, sheet=None, layout=None
    )
