"""Tables with a row per series, or a column per series."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from iborf.errors import InputError
from iborf.reading.cells import vocabulary
from iborf.reading.cells.numbers import NumberReader
from iborf.reading.cells.spelling import kind_of
from iborf.reading.cells.table import (
    Coded,
    Column,
    Table,
    joined,
    stacked,
    text_column,
    unique_names,
)
from iborf.reading.cells.times import COUNTED, TimeReader, Times
from iborf.reading.choices import Choices, ReadingLog, option, quoted
from iborf.reading.formats.combine import FILE, added
from iborf.reading.formats.files import stem
from iborf.reading.layouts.constants import constants_of
from iborf.reading.layouts.roles import Records, Roles, count_groups, is_discrete
from iborf.reading.layouts.time_guess import named_time

_COUNTED = re.compile(COUNTED, re.IGNORECASE)
_R_DATE = re.compile(r"^X(?=[0-9]+\.[0-9]+\.[0-9]+$)")
_SCIENTIFIC = re.compile(r"-?[0-9]\.[0-9]+e\+[0-9]+")
_STEP_WORDS = vocabulary.TIME | vocabulary.TIME_STEPS | {"", "x", "v", "att", "value", "tp"}


def time_headers(table: Table, columns: Sequence[Column]) -> dict[Column, tuple[str, str]]:
    """The columns that have a time in their header, with their signal (or "") and that time."""
    if not table.header:
        return {}
    heads = dict(zip(table.columns, table.header[table.names_row], strict=True))
    texts = {column: _R_DATE.sub("", heads[column]) for column in columns}
    for kind in ("date", "clock", "number"):
        found = {column: ("", text) for column, text in texts.items() if kind_of(text) == kind}
        if len(found) >= (3 if kind == "number" else 2):
            return found

    parts = {c: m for c, text in texts.items() if c.kind != "text" and (m := _COUNTED.match(text))}
    uses = Counter(match["before"].lower() for match in parts.values())
    parts = {column: m for column, m in parts.items() if uses[m["before"].lower()] >= 3}
    if len({match["before"].lower() for match in parts.values()}) == 1:
        return {column: ("", texts[column]) for column in parts}
    return {column: (m["before"], m["number"] + m["after"]) for column, m in parts.items()}


def says_time(header: str) -> bool:
    """Whether a header is a time for sure: "t3" and "30 min" are, "sensor3" is not."""
    match = _COUNTED.match(header)
    if match is None or kind_of(header) != "text":
        return True
    word = vocabulary.key(match["before"])
    return (word in _STEP_WORDS or word in vocabulary.UNITS) and word not in ("s", "h", "hr")


def read_rows(roles: Roles) -> Records:
    """A row per series. The times are the headers, or else the positions of the columns."""
    table, log = roles.table, roles.log
    if roles["time"]:
        raise InputError(
            f"With a row per series, the headers are the times. Leave out {option('time')}, "
            f"or change {option('layout')}."
        )
    roles.guess_named()
    heads = time_headers(table, roles["value"] or roles.free())
    if roles["value"] and len(heads) < len(roles["value"]):
        heads = {}
    if not table.header:
        _guess_bare_label(roles)
    positional = [
        column
        for column in roles.free()
        if column.kind in ("number", "empty") and vocabulary.id_rank(column.name) < 2
    ]
    values = list(heads) or roles["value"] or positional
    if not values:
        raise InputError(f"No columns of numbers were found. Change {option('layout')}.")
    roles.guess("value", values)
    named = [c for c in roles.free() if vocabulary.key(c.name) in vocabulary.SIGNAL]
    roles.guess("signal", named[:1])
    series = _row_ids(roles)
    roles.guess_label(series)
    roles.note_guesses("rows")
    roles.note_ignored(roles.free(), "that describe a whole series")

    if heads:
        header = text_column("", [time for _, time in heads.values()], lambda _: "the header")
        numbers = NumberReader(replace(table, columns=[header]), replace(roles.choices, missing=()))
        times = TimeReader(numbers, roles.choices, log).read([header])
    else:
        times = Times(np.arange(len(values), dtype=np.float64), roles.choices.time_unit)
    cells = _stack(values)
    steps, rows = np.divmod(np.arange(len(cells), dtype=np.int32), len(table))
    signals = [roles["signal"][0].text.take(rows)] if roles["signal"] else []
    if any(signal for signal, _ in heads.values()):
        signals.append(Coded.of([signal for signal, _ in heads.values()]).take(steps))
    label, split, group = (roles.text(role) for role in ("label", "split", "group"))
    if label and not table.header:
        label = Coded.of([_short_numeral(name) for name in label.names]).spread(label.codes)
    return Records(
        series.take(rows),
        replace(times.take(steps), is_clock=False),
        {"value": cells},
        joined(signals) if signals else None,
        label and label.take(rows),
        split and split.take(rows),
        cells.where,
        group and group.take(rows),
        constants=constants_of(roles.spare(), series, roles.numbers),
        is_numbered=not roles["id"],
    )


def _short_numeral(label: str) -> str:
    """Programs that save a whole matrix spell the class 1 as 1.0000000e+00."""
    return f"{float(label):.15g}" if _SCIENTIFIC.fullmatch(label) else label


def _stack(columns: Sequence[Column]) -> Column:
    def where(position: int) -> str:
        index, row = divmod(position, len(columns[0]))
        return columns[index].place(row)

    return Column("", stacked([column.cells for column in columns]), where)


def is_class_column(column: Column) -> bool:
    """Whether a column without a header looks like labels: a few names or whole numbers."""
    if column.kind == "number":
        numbers = [re.sub(r"\.0*(e\+0+)?$", "", cell.lower()) for cell in column.sample]
        if not all(re.fullmatch(r"-?[0-9]+|[0-9]\.[0-9]0*e\+0*1", text) for text in numbers):
            return False
    return column.kind in ("number", "text") and column.n_distinct <= max(len(column) * 0.7, 2)


def _guess_bare_label(roles: Roles) -> None:
    """The UCR archive puts the label first; others put it last."""
    free = roles.free()
    if len(free) > 2:
        inner = free[len(free) // 2]
        ends = [
            column
            for column in (free[0], free[1], free[-1])
            if is_class_column(column)
            and (column.kind == "text" or column is free[0] or not is_class_column(inner))
        ]
        roles.guess("label", free[:1] if is_from_archive(roles.table) else ends[:1])


def is_from_archive(table: Table) -> bool:
    """Whether the files are named as in the UCR archive: Coffee_TRAIN.tsv."""
    file = added(table, FILE)
    names = file.text.names if file else [stem(table.name)]
    return not table.header and all(name.endswith(("_TRAIN", "_TEST")) for name in names)


def _row_ids(roles: Roles) -> Coded:
    table = roles.table
    if roles.is_open("id"):
        described = [
            column
            for column in roles.free_for_id()
            if column.kind in ("text", "date")
            or (is_discrete(column) and vocabulary.id_rank(column.name))
        ]
        described = [column for column in described if not _is_label_name(column)]
        files = list(filter(None, [added(table, FILE)]))
        roles.guess("id", _fewest_unique(described, roles["signal"], files))
    if roles["id"]:
        return joined([column.text for column in roles["id"]])
    if roles["signal"]:
        raise InputError(f"No column says which rows form one series. Set {option('id')}.")
    if (file := added(table, FILE)) is None:
        return Coded.of([str(row) for row in range(len(table))])
    counts: Counter[str] = Counter()
    names = []
    for row in range(len(table)):
        names.append(f"{file.text.at(row)}_{counts[file.text.at(row)]}")
        counts[file.text.at(row)] += 1
    return Coded.of(names)


def _is_label_name(column: Column) -> bool:
    return vocabulary.label_rank(column.name) > 0 and not vocabulary.id_rank(column.name)


def _fewest_unique(
    columns: Sequence[Column], signal: Sequence[Column], last_resort: Sequence[Column] = ()
) -> list[Column]:
    """As few of the columns as tell all rows apart; none if they cannot."""

    def tell_apart(chosen: Sequence[Column]) -> bool:
        keys = [column.text.codes for column in [*chosen, *signal]]
        return bool(chosen) and count_groups(*keys) == len(keys[0])

    by_rank = sorted(columns, key=lambda column: -vocabulary.id_rank(column.name))
    for column in by_rank:
        if tell_apart([column]) and (column.text.codes >= 0).all():
            return [column]
    for everything in (list(columns), [*last_resort, *columns]):
        if columns and tell_apart(everything):
            for column in reversed(by_rank):
                if tell_apart(fewer := [other for other in everything if other is not column]):
                    everything = fewer
            return everything
    return []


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


def read_columns(table: Table, numbers: NumberReader, choices: Choices, log: ReadingLog) -> Records:
    """A column per series. Each header row can be the id, label, signal or split."""
    if added(table, FILE):
        raise InputError("With a column per series, read one file at a time, or join them first.")
    pairs = paired_times(table) if choices.time is None else []
    time = table.pick(choices.time, "time")
    if time is None:
        time = pairs or shared_time(table, numbers)
    others = [column for column in table.columns if column not in time]
    values = table.pick(choices.value, "value") or [c for c in others if c.kind == "number"]
    if not values:
        raise InputError(f"No columns of numbers were found. Change {option('layout')}.")

    heads = _header_table(table, values, time)
    roles = Roles(heads, numbers, replace(choices, time=None, value=None), log)
    log.columns += [column.name for column in time]
    log.roles["time"] = [] if pairs else [column.name for column in time]
    series, is_numbered = _column_ids(roles, table)
    roles.note_guesses("columns")
    roles.note_ignored([column for column in others if column not in values], "that are no series")

    cells = _stack(values)
    positions, rows = np.divmod(np.arange(len(cells), dtype=np.int32), len(table))
    reader = TimeReader(numbers, choices, log)
    if pairs:
        own = [pairs[table.columns.index(column) // 2] for column in values]
        times = reader.read([replace(_stack(own), name=pairs[0].name)])
    else:
        times = (reader.read(time) if time else Times(np.arange(float(len(table))))).take(rows)
    signal, label, split, group = map(roles.text, ("signal", "label", "split", "group"))
    return Records(
        series.take(positions),
        times,
        {"value": cells},
        signal and signal.take(positions),
        label and label.take(positions),
        split and split.take(positions),
        cells.where,
        group and group.take(positions),
        constants=constants_of(roles.spare(), series, numbers),
        is_numbered=is_numbered or not table.header,
    )


def _header_table(table: Table, values: Sequence[Column], time: Sequence[Column]) -> Table:
    """The header rows turned into columns, with a row for each series."""
    numbers = {column: number for number, column in enumerate(table.columns)}
    positions = [numbers[column] for column in values]
    header = table.header or [[column.name for column in table.columns]]

    def where(row: int) -> str:
        return f"column {positions[row] + 1:,}"

    columns = []
    # The cell above the times says what a header row holds, as in "label".
    titles = [row[numbers[time[0]]] if time else "" for row in header]
    titles = ["" if vocabulary.time_rank(title) else title for title in titles]
    titles = unique_names([title or f"header {n}" for n, title in enumerate(titles, 1)])
    for number, (title, row) in enumerate(zip(titles, header, strict=True)):
        cells = [row[position] for position in positions]
        if number < table.names_row:
            # A merged cell above several columns is written in the first of them only.
            for position in range(1, len(cells)):
                cells[position] = cells[position] or cells[position - 1]
        columns.append(text_column(title, cells, where))
    return Table(f"the header of {table.name}", columns, where, [titles])


def _column_ids(roles: Roles, table: Table) -> tuple[Coded, bool]:
    """The series of each column, and whether it took a number to tell them apart."""
    roles.guess_named()
    roles.guess(
        "signal", [c for c in roles.free() if vocabulary.key(c.name) in vocabulary.SIGNAL][:1]
    )
    rows = [c for c in roles.table.columns if c not in roles["signal"] + roles["split"]]
    names = roles.table.columns[table.names_row]
    is_unique = bool(_fewest_unique([names], roles["signal"]))
    roles.guess(
        "id", [names] if is_unique else [row for row in rows if row is names or row.n_distinct > 1]
    )
    parts = [column.text for column in roles["id"]]
    if not parts or (roles.is_open("id") and not _fewest_unique(roles["id"], roles["signal"])):
        parts.append(Coded.of([str(number + 1) for number in range(len(roles.table))]))
    series = joined(parts)
    if not roles["label"]:
        grouping = [row for row in rows if 1 < len(row.text.names) < len(series.names)]
        grouping = [row for row in grouping if row not in roles["group"]]
        roles.guess("label", sorted(grouping, key=lambda c: vocabulary.label_rank(c.name))[-1:])
    if unused := roles.free():
        roles.log.note(
            f"Ignored {len(unused)} header row(s), such as {unused[0].name!r}, "
            f"with {quoted(unused[0].cell(0))} in {unused[0].where(0)}."
        )
    return series, len(parts) > len(roles["id"])
