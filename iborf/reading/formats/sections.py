"""Files that hold several tables, one below the other."""

from dataclasses import dataclass, replace

from iborf.reading.cells import vocabulary
from iborf.reading.cells.spelling import kind_of
from iborf.reading.choices import Choices, Question, ReadingLog, Rival, option, quoted
from iborf.reading.formats.header import (
    PREVIEW_ROWS,
    Row,
    Start,
    filled_cells,
    find_start,
    has_values,
    is_filled,
)
from iborf.wording import counted

_CLEARLY_LARGER = 3
_TABLES_OFFERED = 5


@dataclass(frozen=True)
class _Section:
    """Positions of rows in the file."""

    header: int
    data: list[int]


def find_table(
    rows: list[Row], choices: Choices, log: ReadingLog
) -> tuple[Start | None, int | None]:
    """Where the table starts, and the row at which it ends if another follows."""
    guessed = start = find_start(rows, choices)
    if start is None:
        return None, None
    top = min([*start.header, start.data])
    if choices.skip_rows is not None and start.data > top + 3 and _has_times(rows, top):
        start = Start([top], top, top + 1)  # The guess went by a larger table further down.
    elif not start.header and top > 1 and _opens_table(rows, top - 2, set()):
        top -= 2 * (not is_filled(rows[top - 1]))  # An empty row may stand below the names.
    known = {tuple(filled_cells(rows[position])) for position in start.header}
    later = [p for p in range(start.data + 1, len(rows)) if _opens_table(rows, p, known)]
    above = range(top if choices.skip_rows is None else 0)
    earlier = [p for p in above if _opens_table(rows, p, known) and _has_times(rows, p)]
    if not later and not earlier:
        return guessed, None
    own = top if start.names is None else start.names
    headers = [*earlier, own, *later]
    sections = [
        _Section(header, [p for p in range(header + 1, end) if _is_data(rows[p], rows[header])])
        for header, end in zip(headers, [*headers[1:], len(rows)], strict=True)
    ]
    last, sections = sections[-1], [section for section in sections if section.data]
    if not sections:
        return guessed, None
    chosen = sections[0] if choices.skip_rows is not None else _largest(sections, rows)
    if others := [section for section in sections if section is not chosen]:
        other = max(others, key=lambda section: len(section.data))
        log.note(
            f"Read the table at row {chosen.header + 1:,}, and ignored {len(others):,} other(s), "
            f"such as {_title(other, rows)}. To read another, set "
            f"{option('skip_rows', other.header if len(other.data) > 2 else None)}."
        )
    end = None if chosen is last else chosen.data[-1] + 1
    skipped = top if chosen.header == own else chosen.header
    return find_start(rows[:end], replace(choices, skip_rows=skipped)), end


def _largest(sections: list[_Section], rows: list[Row]) -> _Section:
    if len(rows) >= PREVIEW_ROWS and len(sections[-1].data) > len(rows) / 10:
        sizes = [len(section.data) for section in sections[:-1]]
        if max(sizes, default=0) < len(rows) / _CLEARLY_LARGER:
            return sections[-1]  # It goes on beyond the rows that were looked at.
    first, *rest = sorted(sections, key=lambda section: -len(section.data))
    if not rest or len(first.data) >= _CLEARLY_LARGER * len(rest[0].data):
        return first
    offered = sorted([first, *rest][:_TABLES_OFFERED], key=lambda section: section.header)
    rivals = [Rival(_title(one, rows), {"skip_rows": one.header}) for one in offered]
    raise Question(f"The file holds {len(sections):,} tables, one below the other.", rivals)


def _title(section: _Section, rows: list[Row]) -> str:
    header = quoted(", ".join(filled_cells(rows[section.header])), 50)
    return f"{counted(len(section.data), 'row')} under {header}"


def _opens_table(rows: list[Row], position: int, known: set[tuple[str, ...]]) -> bool:
    """A new row of names, set off by an empty row or a title."""
    if position and sum(map(bool, rows[position - 1])) > 1 and is_filled(rows[position - 1]):
        return False
    cells = filled_cells(rows[position])
    is_new = tuple(cells) not in known and len(set(cells)) == len(cells) > 1
    return is_new and not cells[0].startswith("#") and all(kind_of(c) == "text" for c in cells)


def _has_times(rows: list[Row], header: int) -> bool:
    """Above a table, only this tells another one from a list of settings."""
    timed = [at for at, name in enumerate(rows[header]) if vocabulary.time_rank(name) > 1]
    below = ["".join(row[at : at + 1]) for at in timed[:1] for row in rows[header + 1 : header + 4]]
    return len(below) == 3 and all(kind_of(cell) in ("number", "date", "clock") for cell in below)


def _is_data(row: Row, header: Row) -> bool:
    cells = filled_cells(row[:60])
    is_full = len(cells) >= min(len(filled_cells(header)) / 2, 3) and len(cells) > 1
    return is_full and has_values(cells)
