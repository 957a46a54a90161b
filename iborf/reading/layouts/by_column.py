"""Tables with a column per series. Each header row can be the id, label, signal or split."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from iborf.data.preparation import UNNAMED
from iborf.errors import InputError
from iborf.reading.cells import vocabulary
from iborf.reading.cells.numbers import NumberReader
from iborf.reading.cells.table import Coded, Column, Parts, Table, joined, text_column, unique_names
from iborf.reading.cells.times import TimeReader, Times
from iborf.reading.choices import Choices, ReadingLog, option, quoted
from iborf.reading.formats.combine import FILE, added
from iborf.reading.layouts.constants import constants_of
from iborf.reading.layouts.matrix import fewest_unique, stack
from iborf.reading.layouts.roles import Records, Roles
from iborf.reading.layouts.time_guess import named_time


def without_added(table: Table) -> Table:
    own = [column for column in table.columns if not column.is_added]
    return replace(table, columns=own, header=[row[: len(own)] for row in table.header])


def paired_times(table: Table) -> list[Column]:
    """The time columns of a table that goes time, value, time, value."""
    times, values = table.columns[::2], table.columns[1::2]
    time_words = vocabulary.TIME.intersection(vocabulary.words(times[0].name))

    def is_time(column: Column) -> bool:
        return column.kind == "date" or bool(time_words & set(vocabulary.words(column.name)))

    is_paired = len(times) == len(values) > 1 and all(map(is_time, times))
    is_alike = len({column.kind for column in times}) == 1
    is_numeric = all(column.kind == "number" and not is_time(column) for column in values)
    return times if is_paired and is_alike and is_numeric else []


def shared_time(table: Table, numbers: NumberReader) -> list[Column]:
    """The time of a table with a column per series: at one of its ends, or else first."""
    ends = list(dict.fromkeys([*table.columns[:5], table.columns[-1]]))
    return named_time(ends, numbers) or table.columns[:1]


def read_columns(whole: Table, numbers: NumberReader, choices: Choices, log: ReadingLog) -> Records:
    if added(whole, FILE) and whole.parts is None:
        raise InputError(
            "With a column per series, read fewer files at a time, or join them first."
        )
    table = without_added(whole)
    pairs = paired_times(table) if choices.time is None else []
    time = table.pick(choices.time, "time")
    if time is None:
        time = pairs or shared_time(table, numbers)
    others = [column for column in table.columns if column not in time]
    values = table.pick(choices.value, "value") or [c for c in others if c.kind == "number"]
    if not values:
        raise InputError(f"No columns of numbers were found. Change {option('layout')}.")

    parts = whole.parts or _one_part(table)
    heads, head_rows = _header_table(whole, parts, values, time)
    roles = Roles(heads, numbers, replace(choices, time=None, value=None), log)
    log.columns += [column.name for column in time]
    log.roles["time"] = [] if pairs else [column.name for column in time]
    series, is_numbered = _column_ids(roles, table, np.nonzero(head_rows >= 0)[1])
    roles.note_guesses("columns")
    roles.note_unused({column: "no series" for column in others if column not in values})

    cells = stack(values)
    positions, rows = np.divmod(np.arange(len(cells), dtype=np.int32), len(table))
    reader = TimeReader(numbers, choices, log)
    if pairs:
        own = [pairs[table.columns.index(column) // 2] for column in values]
        times = reader.read([replace(stack(own), name=pairs[0].name)])
    else:
        times = (reader.read(time) if time else Times(_counted_rows(parts))).take(rows)
    owners = head_rows[parts.of_rows[rows], positions]
    if (owners < 0).any():  # Some part lacks a column.
        kept, where = np.flatnonzero(owners >= 0), cells.where
        cells = Column("", cells.cells.take(kept), lambda record: where(int(kept[record])))
        owners, times = owners[kept], times.take(kept)
    signal, label, split, group = map(roles.text, ("signal", "label", "split", "group"))
    return Records(
        roles,
        series.take(owners),
        times,
        {UNNAMED: cells},
        signal and signal.take(owners),
        label and label.take(owners),
        split and split.take(owners),
        cells.where,
        group and group.take(owners),
        constants=constants_of(roles.spare(), series, numbers),
        is_numbered=is_numbered or not table.header,
        rows=owners,
    )


def _one_part(table: Table) -> Parts:
    heads = {c.name: [row[n] for row in table.header] for n, c in enumerate(table.columns)}
    return Parts(np.zeros(len(table), dtype=np.int32), [heads])


def _counted_rows(parts: Parts) -> NDArray[np.float64]:
    firsts = np.searchsorted(parts.of_rows, parts.of_rows)
    return np.arange(float(len(firsts))) - firsts


def _header_table(
    table: Table, parts: Parts, values: Sequence[Column], time: Sequence[Column]
) -> tuple[Table, NDArray[np.int32]]:
    """The header rows turned into columns, with a row for each column of values in each part.

    With it comes that row by part and column, or -1 where the part lacks the column.
    """
    numbers = {column: number for number, column in enumerate(table.columns)}
    first_rows = dict(zip(*np.unique(parts.of_rows, return_index=True), strict=True))
    is_there = np.array(
        [
            [part in first_rows and column.name in heads for column in values]
            for part, heads in enumerate(parts.headers)
        ]
    )
    places = [(part, values[position]) for part, position in np.argwhere(is_there).tolist()]
    file = added(table, FILE)

    def where(row: int) -> str:
        part, column = places[row]
        of_file = f" of {file.cell(first_rows[part])!r}" if file else ""
        return f"column {numbers[column] + 1:,}{of_file}"

    # The cell above the times says what a header row holds, as in "label".
    titles = [row[numbers[time[0]]] if time else "" for row in table.header] or [""]
    titles = ["" if vocabulary.time_rank(title) else title for title in titles]
    titles = unique_names([title or f"header {n}" for n, title in enumerate(titles, 1)])
    columns = []
    for number, title in enumerate(titles):
        cells = [(parts.headers[part][c.name] or [c.name])[number] for part, c in places]
        if number < table.names_row:
            # A merged cell above several columns is written in the first of them only.
            for row in range(1, len(cells)):
                if places[row][0] == places[row - 1][0]:
                    cells[row] = cells[row] or cells[row - 1]
        columns.append(text_column(title, cells, where))
    for column in (column for column in table.columns if column.is_added):
        cells = [column.text.at(first_rows[part]) for part, _ in places]
        columns.append(replace(text_column(column.name, cells, where), is_added=True))
    rows = np.where(is_there, np.cumsum(is_there).reshape(is_there.shape) - 1, -1)
    header = [[column.name for column in columns]]
    return Table(f"the header of {table.name}", columns, where, header), rows.astype(np.int32)


def _column_ids(roles: Roles, table: Table, positions: NDArray[Any]) -> tuple[Coded, bool]:
    """The series of each column, and whether it took a number to tell them apart."""
    roles.guess_named()
    roles.guess("signal", roles.free_named(vocabulary.SIGNAL)[:1])
    unused = [c for c in roles.table.columns if c not in roles["signal"] + roles["split"]]
    files = [column for column in unused if column.is_added]
    rows = [column for column in unused if not column.is_added]
    names = roles.table.columns[table.names_row]
    varying = [row for row in rows if row is names or row.n_distinct > 1]
    roles.guess("id", fewest_unique([names], roles["signal"], files) or [*files, *varying])
    parts = [column.text for column in roles["id"]]
    if not parts or (roles.is_open("id") and not fewest_unique(roles["id"], roles["signal"])):
        parts.append(Coded.of([str(position + 1) for position in positions]))
    series = joined(parts)
    if not roles["label"]:
        grouping = [row for row in rows if 1 < len(row.text.names) < len(series.names)]
        grouping = [r for r in grouping if r not in roles["group"] and not (files and r is names)]
        roles.guess("label", sorted(grouping, key=lambda c: vocabulary.label_rank(c.name))[-1:])
    if ignored := roles.free():
        roles.log.note(
            f"Ignored {len(ignored)} header row(s), such as {ignored[0].name!r}, "
            f"with {quoted(ignored[0].cell(0))} in {ignored[0].where(0)}."
        )
    return series, len(parts) > len(roles["id"])
