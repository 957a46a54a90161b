"""Reading each file of a source as a table, by its content and not by its name."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from os import PathLike
from pathlib import PurePath

from iborf.errors import listing
from iborf.reading.cells.table import Table
from iborf.reading.choices import Choices, ReadingLog
from iborf.reading.formats.decoding import as_utf8
from iborf.reading.formats.delimited import DelimitedSheet
from iborf.reading.formats.files import (
    ARCHIVE_SUFFIXES,
    Packed,
    RawFile,
    Unpacker,
    gather,
    stem,
    suffix,
)
from iborf.reading.formats.hdf import read_hdf
from iborf.reading.formats.sheets import EmptyTable, read_sheet
from iborf.reading.formats.streamed import Irregular, StreamedSheet
from iborf.reading.formats.ts import read_ts
from iborf.reading.formats.typed import read_parquet
from iborf.reading.formats.workbook import WorkbookSheet

_PARTICULARS = re.compile(r"'.*'|\".*\"|[0-9,]+")
_LABELS_NAME = re.compile(r"label(?!l?ed)|outcome|meta_?data|classes|targets|manifest|files_?table")


def read_tables(
    files: Sequence[RawFile], choices: Choices, log: ReadingLog, name_files: bool = False
) -> list[Table]:
    """A table for each file that has rows. Notes that many files share are given once."""
    several = name_files or len(files) > 1 or suffix(files[0].name) in ARCHIVE_SUFFIXES
    tables, empty = [], {}
    notes: dict[str, list[str]] = {}
    for name, content in _contents(files, log):
        own = replace(log, notes=[])
        try:
            tables.append(read_table(name, content, choices, own, several))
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
    return tables


def _contents(files: Sequence[RawFile], log: ReadingLog) -> Iterator[tuple[str, bytes | Packed]]:
    unpacker = Unpacker(log)
    for file in files:
        yield from unpacker.contents(file)


def read_table(
    name: str, content: bytes | Packed, choices: Choices, log: ReadingLog, several: bool
) -> Table:
    if several and (is_labels_name(name) or is_named_as_labels(name, choices)):
        choices = for_labels(choices)
    if isinstance(content, Packed):
        with suppress(Irregular):
            sheet = StreamedSheet(name, content.blocks(), choices, log)
            return read_sheet(sheet, choices, log, several)
        content = gather(content.blocks())
    if content.startswith(b"PAR1"):
        return read_parquet(name, content, log, several)
    if content.startswith(b"\x89HDF"):
        return read_hdf(name, content, log)
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return read_sheet(WorkbookSheet(name, content, choices, log), choices, log, several)
    if suffix(name) == ".ts" or b"@problemname" in content[: 1 << 16].lower():
        content = as_utf8(content, name, choices.encoding, log)
        return read_ts(name, content, log, f"{stem(name)}_" if several else "")
    return read_sheet(DelimitedSheet(name, content, choices, log), choices, log, several)


def is_labels_name(name: str) -> bool:
    return _LABELS_NAME.search(stem(name).lower()) is not None


def is_named_as_labels(name: str, choices: Choices) -> bool:
    """Whether this file of a folder, archive or upload is the one given as ``labels``."""
    source = choices.labels
    if isinstance(source, RawFile):
        return name == source.name
    return isinstance(source, str | PathLike) and PurePath(source).name == PurePath(name).name


def for_labels(choices: Choices) -> Choices:
    """How the data files are laid out says nothing about the table of labels."""
    return replace(
        choices, skip_rows=None, header_rows=None, separator=None, sheet=None, layout=None
    )
