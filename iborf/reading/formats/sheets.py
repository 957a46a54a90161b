"""From a sheet of cells to a table: names on top, and no rows that are not data."""

from itertools import takewhile
from typing import Protocol

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from iborf.errors import InputError
from iborf.reading.cells.numbers import flags
from iborf.reading.cells.spelling import PADDING, kind_of, tidy
from iborf.reading.cells.table import Column, Table, Where, unique_names, without_unused_entries
from iborf.reading.choices import Choices, ReadingLog, option, quoted
from iborf.reading.formats.header import Body, Row, Start, filled_cells, is_comment, is_filled
from iborf.reading.formats.sections import find_table

RAW_ROWS_SHOWN = 100
_PREAMBLE_ROWS_SHOWN = 10
_SUMMARIES = {
    *("total", "totals", "grand total", "sum", "mean", "average", "avg", "median", "count"),
    *("min", "minimum", "max", "maximum", "std", "sd", "summe", "gesamt", "mittelwert"),
}
_FOOTER_ROWS = 30


class Sheet(Protocol):
    name: str
    separator: str | None
    rows: list[Row]
    """The first rows."""

    def body(self, start: int) -> Body: ...


def read_sheet(sheet: Sheet, choices: Choices, log: ReadingLog, name_file: bool) -> Table:
    """``name_file`` says that messages must name the file, because there are several."""
    is_first = not log.raw_rows
    log.raw_rows = log.raw_rows or sheet.rows[:RAW_ROWS_SHOWN]
    start, end = find_table(sheet.rows, choices, log)
    if is_first:
        top = min([*start.header, start.data]) if start else 0
        log.raw_start = top - 1 if top > _PREAMBLE_ROWS_SHOWN else 0
        log.raw_rows = sheet.rows[log.raw_start :][:RAW_ROWS_SHOWN]
    if start is None:
        raise EmptyTable(
            f"{sheet.name!r} has no rows of data"
            + (" below its header" if any(map(is_filled, sheet.rows)) else ": it is empty")
            + ". Export it again"
            + (f", or lower {option('skip_rows')}." if choices.skip_rows else ".")
        )
    of_file = f" of {sheet.name!r}" if name_file else ""
    above = [row for row in sheet.rows[: min([*start.header, start.data])] if is_filled(row)]
    if above:
        example = max(above[:3], key=lambda row: len("".join(row)))
        log.note(f"Skipped {len(above):,} row(s) above the table{of_file}: {_shown(example)}.")

    if end is None:
        body = sheet.body(start.data)
    else:  # The table ends within the first rows.
        body = Body.of_rows(sheet.rows[start.data : end], start.data + 1)
    header = _header_cells(sheet, start, body)
    names_row = 0 if start.names is None else start.header.index(start.names)
    cells, kept = _without_asides(body, header[names_row] if header else None, of_file, log)
    if not len(cells[0]):
        raise EmptyTable(f"{sheet.name!r} has no rows of data below its header. Export it again.")
    first_row = body.first_row

    def where(row: int) -> str:
        return f"row {first_row + (row if kept is None else int(kept[row])):,}{of_file}"

    if header:
        _refuse_extra_cells(cells, len(header[names_row]), where)
        short = body.short_rows if kept is None else np.intersect1d(body.short_rows, kept).tolist()
        if short:
            log.note(
                f"{len(short):,} row(s) have too few cells, such as row "
                f"{first_row + int(short[0]):,}{of_file}. The last cells were taken as blank."
            )
    width = max([len(cells), *(len(row) for row in header[names_row : names_row + 1])])
    header = [(row + [""] * width)[:width] for row in header]
    cells += [pa.chunked_array([pa.nulls(len(cells[0]), pa.string())])] * (width - len(cells))
    while width > 1 and _is_blank(cells[width - 1]) and not any(row[width - 1] for row in header):
        width -= 1
    header = [row[:width] for row in header]
    names = unique_names(_names(header, names_row) if header else [""] * width)
    columns = [Column(name, column, where) for name, column in zip(names, cells, strict=False)]
    return Table(sheet.name, columns, where, header, names_row, sheet.separator)


class EmptyTable(InputError):
    """A file with no rows, which can be passed over if there are others."""


def _shown(row: Row) -> str:
    return quoted(", ".join(filled_cells(row)))


def _trimmed(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    # Old DOS programs end a file with the sign 1A.
    return pc.utf8_trim(cells.cast(pa.string()), PADDING + "\x1a")


def _is_blank(cells: pa.ChunkedArray) -> bool:
    if cells.null_count == len(cells):
        return True
    if (cells[0].as_py() or "").strip(PADDING):
        return False
    return not pc.any(pc.not_equal(_trimmed(cells), "")).as_py()


def _header_cells(sheet: Sheet, start: Start, body: Body) -> list[Row]:
    header = [[tidy(cell) for cell in sheet.rows[position]] for position in start.header]
    if start.names is None:
        return header
    names = header[start.header.index(start.names)]
    if is_comment(names) and (names[0] != "#" or len(names) > len(body.columns)):
        names[:1] = filter(None, [names[0].lstrip("#%/ ")])
    if len(names) == len(body.columns) - 1 and _has_row_names(body, sheet.separator):
        return [["", *row] for row in header]
    return header


def _has_row_names(body: Body, separator: str | None) -> bool:
    """R writes no header over its row numbers. Stray decimal commas make an extra cell too."""

    def is_whole(cells: pa.ChunkedArray) -> bool:
        return bool(pc.all(pc.match_substring_regex(_trimmed(cells), "^-?[0-9]+$")).as_py())

    first, last = body.columns[0], body.columns[-1]
    is_cut_number = separator == "," and is_whole(last) and is_whole(body.columns[-2])
    is_full = last.null_count < len(last) / 2
    return is_full and not is_cut_number and is_whole(first) and len(pc.unique(first)) == len(first)


def _names(header: list[Row], names_row: int) -> Row:
    """A blank name is taken from the header row above or below, as merged cells leave it."""
    return [
        cell or next((row[column] for row in header if kind_of(row[column]) == "text"), "")
        for column, cell in enumerate(header[names_row])
    ]


def _refuse_extra_cells(cells: list[pa.ChunkedArray], n_names: int, where: Where) -> None:
    for column in cells[n_names:]:
        if not _is_blank(column):
            is_extra = flags(pc.not_equal(_trimmed(column), ""))
            row = int(np.argmax(is_extra))
            shown = _shown([column[row].as_py() or "" for column in cells])
            raise InputError(
                f"There are more cells in {where(row)} than the {n_names} of the header: {shown} "
                f"({is_extra.sum():,} such row(s)). Put quotes around cells that hold the "
                f"separator, or set {option('separator')} or {option('skip_rows')}."
            )


def _without_asides(
    body: Body, names: Row | None, of_file: str, log: ReadingLog
) -> tuple[list[pa.ChunkedArray], NDArray[np.intp] | None]:
    """Drop empty rows, comments, repeats of the header and a footer. Also say what is kept."""
    cells, n_rows = body.columns, len(body.columns[0])
    dropped = np.zeros(n_rows, dtype=bool)

    def row_at(position: int) -> Row:
        return [column[position].as_py() or "" for column in cells[:60]]

    def drop(positions: list[int], what: str) -> None:
        if positions:
            dropped[positions] = True
            shown = _shown(row_at(positions[0]))
            log.note(
                f"Skipped {len(positions):,} {what}, such as row "
                f"{body.first_row + positions[0]:,}{of_file}"
                + (f": {shown}." if is_filled(row_at(positions[0])) else ".")
            )

    if all(column.null_count for column in cells[1:]):
        is_lone = np.ones(n_rows, dtype=bool)
        for column in cells[1:]:
            is_lone &= flags(column.is_null())
        lone = np.flatnonzero(is_lone)
        texts = _trimmed(cells[0].filter(pa.array(is_lone))).fill_null("")
        empty = lone[flags(pc.equal(texts, ""))]
        # Empty rows at the very end hold nothing that a reader could miss.
        is_last = empty == np.arange(n_rows - len(empty), n_rows)
        dropped[empty] = True
        drop(empty[~is_last].tolist(), "empty row(s)")
        is_remark = flags(pc.match_substring_regex(texts, r"^(#|//|% |```)"))
        drop(lone[is_remark].tolist(), "comment row(s)")

    drop(_header_repeats(cells, names or []), "repeat(s) of the header")

    remaining = np.flatnonzero(~dropped)
    if len(remaining) > 2 and len(cells) > 1:
        usual = row_at(int(remaining[(len(remaining) - 1) // 3]))
        last = remaining[2:][::-1][:_FOOTER_ROWS].tolist()
        footer = takewhile(lambda position: _is_footer(row_at(position), usual, cells[0]), last)
        drop(sorted(footer), "row(s) of totals or remarks below the table")

    if not dropped.any():
        return list(cells), None
    keep = pa.array(~dropped)
    return [without_unused_entries(c.filter(keep)) for c in cells], np.flatnonzero(~dropped)


def _header_repeats(cells: list[pa.ChunkedArray], names: Row) -> list[int]:
    """Files that were glued together each bring their header."""
    named = [(column, name) for column, name in zip(cells, names, strict=False) if name]
    if len(named) < 2 or kind_of(named[0][1]) != "text":
        return []
    (first, first_name), (last, last_name) = named[0], named[-1]
    entries = [getattr(chunk, "dictionary", chunk) for chunk in first.chunks]
    if not pc.any(pc.equal(pa.chunked_array(entries), first_name)).as_py():
        return []
    is_repeat = pc.and_(pc.equal(first, first_name), pc.equal(_trimmed(last), last_name))
    return list(np.flatnonzero(flags(is_repeat)).tolist())


def _is_footer(row: Row, usual: Row, first_column: pa.ChunkedArray) -> bool:
    filled = [cell for cell in row if cell.strip(PADDING)]
    if not filled or kind_of(filled[0]) != "text":
        return False
    word = filled[0].strip(PADDING).lower().rstrip(":")
    if word not in _SUMMARIES and (len(filled) > 1 or len(row) < 3):
        return False
    # A series or a signal may be called "mean" too, but then it has more rows, or all its cells.
    if pc.sum(pc.equal(first_column, filled[0]), min_count=0).as_py() > 1:
        return False
    has_gaps = len(filled) < len(filled_cells(usual))
    return has_gaps or kind_of(usual[0]) != "text" or "total" in word
