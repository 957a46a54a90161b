"""Excel and OpenDocument workbooks."""

import io
import re
import zipfile
from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from typing import Any

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

from iborf import limits
from iborf.errors import InputError, listing
from iborf.reading.choices import Choices, ReadingLog, option
from iborf.reading.formats.header import PREVIEW_ROWS, Body

_EXTENT = re.compile(rb'<dimension ref="([A-Z]+)([0-9]+):([A-Z]+)([0-9]+)"')
_EXCEL_ZERO = datetime(1899, 12, 31)
_AFTER_LEAP_DAY = datetime(1900, 3, 1)
_HEADER_ROWS = 50
_SHEETS_ADVISED = 6


class WorkbookSheet:
    """One sheet, with its cells spelled as text that reads back to the same values."""

    separator: str | None = None

    def __init__(self, name: str, title: str, cells: list[list[Any]], mark: str) -> None:
        self.name, self.title = name, title
        _restore_durations(cells)
        self._cells = [[_spell(cell, mark) for cell in row] for row in cells]
        self.rows = self._cells[:PREVIEW_ROWS]

    def body(self, start: int) -> Body:
        return Body.of_rows(self._cells[start:], start + 1)


def chosen_sheets(
    name: str, content: bytes, choices: Choices, log: ReadingLog
) -> list[WorkbookSheet]:
    """The sheets that were named, or else the largest."""
    try:
        _check_extents(name, content)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        titles = [s.name for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
        log.sheets = log.sheets or titles
        chosen = _named(titles, name, choices.sheet or ()) or [_largest(book, titles, name, log)]
        sheets = []
        for title in chosen:
            sheet = book.get_sheet_by_name(title)
            n_rows, n_columns = (last + 1 for last in sheet.end or (0, 0))
            _check_size(name, n_rows, n_columns)
            place = f"{name}/{title}" if len(chosen) > 1 else name
            cells = sheet.to_python(skip_empty_area=False)
            sheets.append(WorkbookSheet(place, title, cells, choices.decimal or "."))
    except (CalamineError, zipfile.BadZipFile) as error:
        raise InputError(
            f"Cannot read {name!r} as a workbook: it is damaged, locked with a password, or "
            f"another kind of document ({error}). Save it again as XLSX or CSV."
        ) from error
    return sheets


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


def _named(titles: list[str], name: str, wanted: tuple[str, ...]) -> list[str]:
    known = {str(number): title for number, title in enumerate(titles, 1)}
    known |= {title.casefold().strip(): title for title in titles}
    if unknown := [title for title in wanted if title.casefold() not in known]:
        raise InputError(
            f"{name!r} has no sheet {unknown[0]!r}. Choose from {listing(titles, 20)}."
        )
    return list(dict.fromkeys(known[title.casefold()] for title in wanted))


def _largest(book: CalamineWorkbook, titles: list[str], name: str, log: ReadingLog) -> str:
    if not titles:
        raise InputError(f"{name!r} has no sheet with cells. Save the data as CSV.")
    if len(titles) == 1:
        return titles[0]
    shapes = {title: ((s := book.get_sheet_by_name(title)).height, s.width) for title in titles}
    chosen = max(titles, key=lambda title: shapes[title][0] * shapes[title][1])
    if others := [title for title in titles if shapes[title][0] and title != chosen]:
        alike = [title for title in titles if shapes[title][1] == shapes[chosen][1]]
        log.note(
            f"Read the largest sheet, {chosen!r}, and ignored {len(others)} other(s): "
            f"{listing(others, 4)}. To read another, or several together, set "
            f"{option('sheet', alike if 1 < len(alike) <= _SHEETS_ADVISED else None)}."
        )
    return chosen


def _restore_durations(cells: list[list[Any]]) -> None:
    """A cell formatted as h:mm comes as a date in 1900 once it reaches 24 hours."""
    for position, column in enumerate(zip(*cells, strict=True)):
        for row, duration in _as_durations(column).items():
            cells[row][position] = duration
    for top in cells[:_HEADER_ROWS]:
        if sum(isinstance(cell, date | time | timedelta) for cell in top) > max(len(top) / 2, 2):
            for position, duration in _as_durations(top).items():
                top[position] = duration


def _as_durations(line: Sequence[Any]) -> dict[int, timedelta]:
    """By position. None if the dates of this row or column may be real ones."""
    dated = {position: cell for position, cell in enumerate(line) if isinstance(cell, date)}
    years = {cell.year for cell in dated.values()}
    if not years or max(years) > 1904:
        return {}
    moments = {
        position: cell if isinstance(cell, datetime) else datetime.combine(cell, time())
        for position, cell in dated.items()
    }
    has_clocks = any(isinstance(cell, time | timedelta) for cell in line)
    is_timed = max(years) <= 1900 and any(moment.time() != time() for moment in moments.values())
    if not (has_clocks or is_timed or max(moments.values()) < _AFTER_LEAP_DAY):
        return {}
    if years == {1904}:  # Workbooks from old Macs count from there.
        return {position: moment - datetime(1904, 1, 1) for position, moment in moments.items()}
    # Excel counts a 29 February 1900, which never was.
    return {
        position: moment - _EXCEL_ZERO + timedelta(days=moment >= _AFTER_LEAP_DAY)
        for position, moment in moments.items()
    }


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
