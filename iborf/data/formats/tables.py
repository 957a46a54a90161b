"""Reading each file of a source as a table, by its content and not by its name."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from os import PathLike
from pathlib import PurePath

from iborf.data.cells.table import Table
from iborf.data.choices import Choices, Report
from iborf.data.formats.decoding import as_utf8
from iborf.data.formats.delimited import DelimitedSheet
from iborf.data.formats.files import (
    ARCHIVE_SUFFIXES,
    Packed,
    RawFile,
    Unpacker,
    gather,
    stem,
    suffix,
)
from iborf.data.formats.hdf import read_hdf
from iborf.data.formats.sheets import EmptyTable, read_sheet
from iborf.data.formats.streamed import Irregular, StreamedSheet
from iborf.data.formats.ts import read_ts
from iborf.data.formats.typed import read_parquet
from iborf.data.formats.workbook import WorkbookSheet
from iborf.errors import listing

_PARTICULARS = re.compile(r"'.*'|\".*\"|[0-9,]+")
_LABELS_NAME = re.compile(r"label(?!l?ed)|outcome|meta_?data|classes|targets|manifest|files_?table")


def read_tables(
    files: Sequence[RawFile], choices: Choices, report: Report, name_files: bool = False
) -> list[Table]:
    """A table for each file that has rows. Notes that many files share are given once."""
    several = name_files or len(files) > 1 or suffix(files[0].name) in ARCHIVE_SUFFIXES
    tables, empty = [], {}
    notes: dict[str, list[str]] = {}
    for name, content in _contents(files, report):
        own = replace(report, notes=[])
        try:
            tables.append(read_table(name, content, choices, own, several))
        except EmptyTable as error:
            empty[name] = error
        finally:
            report.raw_rows, report.raw_start = own.raw_rows, own.raw_start
            report.sheets = own.sheets
        for note in own.notes:
            notes.setdefault(_PARTICULARS.sub("", note), []).append(note)
    if not tables:
        raise next(iter(empty.values()))
    for first, *others in notes.values():
        report.note(first + (f" Likewise in {len(others):,} more file(s)." if others else ""))
    if empty:
        report.note(f"Ignored {len(empty):,} file(s) with no rows: {listing(empty, 3)}.")
    return tables


def _contents(files: Sequence[RawFile], report: Report) -> Iterator[tuple[str, bytes | Packed]]:
    unpacker = Unpacker(report)
    for file in files:
        yield from unpacker.contents(file)


def read_table(
    name: str, content: bytes | Packed, choices: Choices, report: Report, several: bool
) -> Table:
    if several and (is_labels_name(name) or is_named_as_labels(name, choices)):
        choices = for_labels(choices)
    if isinstance(content, Packed):
        with suppress(Irregular):
            sheet = StreamedSheet(name, content.blocks(), choices, report)
            return read_sheet(sheet, choices, report, several)
        content = gather(content.blocks())
    if content.startswith(b"PAR1"):
        return read_parquet(name, content, report, several)
    if content.startswith(b"\x89HDF"):
        return read_hdf(name, content, report)
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return read_sheet(WorkbookSheet(name, content, choices, report), choices, report, several)
    if suffix(name) == ".ts" or b"@problemname" in content[: 1 << 16].lower():
        content = as_utf8(content, name, choices.encoding, report)
        return read_ts(name, content, report, f"{stem(name)}_" if several else "")
    return read_sheet(DelimitedSheet(name, content, choices, report), choices, report, several)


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
