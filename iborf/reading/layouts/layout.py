"""Telling the layouts apart, and reading a table in its layout."""

from iborf.errors import InputError
from iborf.reading.cells import vocabulary
from iborf.reading.cells.numbers import NumberReader
from iborf.reading.cells.spelling import kind_of
from iborf.reading.cells.table import Table
from iborf.reading.choices import Choices, ReadingLog, option, quoted
from iborf.reading.formats.combine import FILE, SHEET, added
from iborf.reading.layouts import by_column, matrix
from iborf.reading.layouts.headers import says_time, time_headers
from iborf.reading.layouts.roles import Records, Roles, is_discrete
from iborf.reading.layouts.stacked import read_stacked
from iborf.reading.layouts.time_guess import named_time, rising_time

MANY_STEPS = 20


def read_records(
    table: Table, numbers: NumberReader, choices: Choices, log: ReadingLog, name: str
) -> Records:
    log.columns, log.has_header = [column.name for column in table.columns], bool(table.header)
    layout = log.layout = choices.layout or _guess_layout(table, numbers, choices)
    if choices.events is not None and layout in ("rows", "columns"):
        raise InputError(f"Events need a row each. Change {option('layout')}.")
    if layout == "columns":
        return by_column.read_columns(table, numbers, choices, log)
    rows = [row for number, row in enumerate(table.header) if number != table.names_row]
    if others := [", ".join(filter(None, row)) for row in rows if any(row)]:
        log.note(f"Ignored {len(others)} header row(s) of units or groups: {quoted(others[0])}.")
    roles = Roles(table, numbers, choices, log)
    return matrix.read_rows(roles) if layout == "rows" else read_stacked(roles, name)


def _guess_layout(table: Table, numbers: NumberReader, choices: Choices) -> str:
    """ "wide" stands for "long" too: the two differ only by a signal column."""
    if choices.events is not None or table.conventions:
        return "wide"
    if _has_column_per_series(table, numbers, choices):
        return "columns"
    if choices.time is None and _has_row_per_series(table, numbers, choices):
        return "rows"
    return "wide"


def _has_column_per_series(table: Table, numbers: NumberReader, choices: Choices) -> bool:
    is_stacked, has_sheets = added(table, FILE) is not None, added(table, SHEET) is not None
    table = by_column.without_added(table)
    if not table.header or len(table.columns) < 3:
        return False
    # Files with the same few columns are most often a series each.
    needs_titles = is_stacked and not has_sheets
    if by_column.paired_times(table):
        return not needs_titles
    time = by_column.shared_time(table, numbers)
    position = table.columns.index(time[0])
    titles = [row[position] for row in table.header]
    if time[0].kind not in ("date", "clock") and not any(map(vocabulary.time_rank, titles)):
        return False
    heads = zip(table.columns[:200], table.header[table.names_row], strict=False)
    others = {column: name for column, name in heads if column not in time and name}
    names = [name for column, name in others.items() if column.kind in ("number", "empty")]
    is_repetitive = len(set(names)) <= 0.7 * len(names)
    describes_series = any(
        vocabulary.label_rank(title) or vocabulary.id_rank(title) > 1
        for title in titles
        if not vocabulary.time_rank(title)
    )
    allows_remarks = is_repetitive or (describes_series and len(titles) > 1)
    if not names or len(names) < len(others) * (0.8 if allows_remarks else 1):
        return False
    if any(vocabulary.id_rank(name) > 1 and not name[-1].isdigit() for name in set(names)):
        return False
    chooses_header = choices.labels is not None and not choices.id and not choices.cut
    is_implied = is_repetitive or (chooses_header and not is_stacked)
    return describes_series or (is_implied and not needs_titles)


def _has_row_per_series(table: Table, numbers: NumberReader, choices: Choices) -> bool:
    columns = [column for column in table.columns if not column.is_added]
    if not table.header:
        if matrix.is_from_archive(table):
            return True
        if len(columns) < 5 or any(column.kind in ("date", "clock") for column in columns[:10]):
            return False
        return not rising_time(table.columns, numbers, has_header=False) and (
            len(columns) >= MANY_STEPS
            or any(matrix.is_class_column(column) for column in (columns[0], columns[-1]))
        )

    named = [column for column in map(table.find, choices.value or ()) if column]
    heads = time_headers(table, columns, named)
    others = [column for column in columns if column not in heads]
    if all(column.kind not in ("number", "empty") and column not in named for column in heads):
        return False
    signal, example = next(iter(heads.values()))[:2]
    if kind_of(example) in ("date", "clock"):
        return True
    if any(
        vocabulary.time_rank(c.name) > 1 or c.kind == "date" for c in named_time(others, numbers)
    ):
        return False
    ids = [c for c in others if vocabulary.id_rank(c.name) > 1 and is_discrete(c)]
    is_id_unique = any(column.n_distinct == len(column) for column in ids)
    if not ids and not named_time(others, numbers):
        # With no id and no time, a baseline or a unit in the headers shows that they are times.
        is_id_unique = any(head.is_sure for head in heads.values()) or any(
            column.kind == "text" and column.n_distinct == len(column) for column in others[:2]
        )
    if not signal and kind_of(example) == "number":
        return True
    # x1, x2, x3 may as well be three signals, and then an id repeats from row to row.
    is_said = not signal and says_time(example)
    if is_said and vocabulary.key(example).rstrip("0123456789") not in ("x", "v", "value"):
        return True
    return is_id_unique or (not ids and is_said and len(heads) >= MANY_STEPS)
