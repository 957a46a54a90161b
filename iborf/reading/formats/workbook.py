"""Excel and OpenDocument workbooks."""

import io
import re
import zipfile
from datetime import datetime, timedelta
from typing import Any

import pyarrow as pa
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

from iborf import limits
from iborf.errors import InputError, listing
from iborf.reading.choices import Choices, ReadingLog, option
from iborf.reading.formats.header import PREVIEW_ROWS, Body

_EXTENT = re.compile(rb'<dimension ref="([A-Z]+)([0-9]+):([A-Z]+)([0-9]+)"')
_EXCEL_ZERO = datetime(1899, 12, 31)


class WorkbookSheet:
    """One sheet, with its cells spelled as text that reads back to the same values."""

    separator: str | None = None

    def __init__(self, name: str, content: bytes, choices: Choices, log: ReadingLog) -> None:
        self.name = name
        try:
            _check_extents(name, content)
            book = CalamineWorkbook.from_filelike(io.BytesIO(content))
            sheets = [s.name for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
            log.sheets = log.sheets or sheets
            chosen = _choose(book, sheets, name, choices.sheet, log)
            sheet = book.get_sheet_by_name(chosen)
            n_rows, n_columns = (last + 1 for last in sheet.end or (0, 0))
            _check_size(name, n_rows, n_columns)
            cells = sheet.to_python(skip_empty_area=False)
        except (CalamineError, zipfile.BadZipFile) as error:
            raise InputError(
                f"Cannot read {name!r} as a workbook: it is damaged, locked with a password, or "
                f"another kind of document ({error}). Save it again as XLSX or CSV."
            ) from error
        mark = choices.decimal or "."
        self._cells = [[_spell(cell, mark) for cell in row] for row in cells]
        self.rows = self._cells[:PREVIEW_ROWS]

    def body(self, start: int) -> Body:
        columns = [
            pa.chunked_array([pa.array([cell or None for cell in column], pa.string())])
            for column in zip(*self._cells[start:], strict=True)
        ]
        return Body(columns, start + 1)


def _check_size(name: str, n_rows: int, n_columns: int) -> None:
    limits.check_shape(name, 1, n_columns)
    what = f"A sheet of {name!r} spans {{}} cells"
    fix = "Delete its unused rows and columns, or save it as CSV."
    limits.check(n_rows * n_columns, limits.MAX_SHEET_CELLS, what, fix)


def _check_extents(name: str, content: bytes) -> None:
    """A sheet is unfolded whole, so one stray cell in a far corner could exhaust memory."""
    if not content.startswith(b"PK"):
        return
    archive = zipfile.ZipFile(io.BytesIO(content))
    for member in archive.namelist():
        if member.startswith("xl/worksheets/") and member.endswith(".xml"):
            with archive.open(member) as stream:
                extent = _EXTENT.search(stream.read(4096))
            if extent:
                width = sum(26**i * (sign - 64) for i, sign in enumerate(reversed(extent[3])))
                _check_size(name, int(extent[4]), width)


def _choose(
    book: CalamineWorkbook, sheets: list[str], name: str, wanted: str | None, log: ReadingLog
) -> str:
    if wanted is not None:
        by_name = {sheet.casefold().strip(): sheet for sheet in sheets}
        by_number = {str(number): sheet for number, sheet in enumerate(sheets, 1)}
        if chosen := (by_number | by_name).get(wanted.casefold().strip()):
            return chosen
        raise InputError(f"{name!r} has no sheet {wanted!r}. Choose from {listing(sheets, 20)}.")
    if not sheets:
        raise InputError(f"{name!r} has no sheet with cells. Save the data as CSV.")
    if len(sheets) == 1:
        return sheets[0]
    sizes = {sheet: (s := book.get_sheet_by_name(sheet)).height * s.width for sheet in sheets}
    chosen = max(sheets, key=sizes.__getitem__)
    if others := [sheet for sheet in sheets if sizes[sheet] and sheet != chosen]:
        log.note(
            f"Read the largest sheet, {chosen!r}, and ignored {len(others)} other(s): "
            f"{listing(others, 4)}. To read another, set {option('sheet')}."
        )
    return chosen


def _spell(cell: Any, mark: str) -> str:
    if isinstance(cell, float):
        if cell.is_integer() and abs(cell) < 1e18:
            return str(int(cell))
        return repr(cell).replace(".", mark)
    if isinstance(cell, datetime) and cell.year < 1900:
        cell -= _EXCEL_ZERO
    if isinstance(cell, timedelta):
        seconds, micros = divmod(abs(cell) // timedelta(microseconds=1), 1_000_000)
        sign = "-" if cell < timedelta(0) else ""
        clock = f"{sign}{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
        return clock + (f".{micros:06}" if micros else "")
    return str(cell)
