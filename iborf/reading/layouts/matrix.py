"""Tables with a row per series."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from iborf.data.preparation import UNNAMED
from iborf.errors import InputError
from iborf.reading.cells import vocabulary
from iborf.reading.cells.numbers import NumberReader
from iborf.reading.cells.table import Coded, Column, Table, joined, stacked, text_column
from iborf.reading.cells.times import TimeReader, Times
from iborf.reading.choices import option
from iborf.reading.formats.combine import FILE, added
from iborf.reading.formats.files import stem
from iborf.reading.layouts.constants import constants_of
from iborf.reading.layouts.headers import time_headers
from iborf.reading.layouts.roles import Records, Roles, count_groups, is_discrete
from iborf.reading.layouts.value_guess import COUNTERS

_SCIENTIFIC = re.compile(r"-?[0-9]\.[0-9]+e\+[0-9]+")


def read_rows(roles: Roles) -> Records:
    """A row per series. The times are the headers, or else the positions of the columns."""
    table, log = roles.table, roles.log
    if roles["time"]:
        raise InputError(
            f"With a row per series, the headers are the times. Leave out {option('time')}, "
            f"or change {option('layout')}."
        )
    roles.guess_named()
    heads = time_headers(table, roles["value"] or roles.free(), roles["value"])
    if roles["value"] and len(heads) < len(roles["value"]):
        heads = {}
    if not table.header:
        _guess_bare_label(roles)
    positional = [
        column
        for column in roles.free()
        if column.kind in ("number", "empty")
        and not column.is_category
        and vocabulary.id_rank(column.name) < 2
        and not (table.header and numbers_rows(column, roles.numbers))
    ]
    values = list(heads) or roles["value"] or positional
    if not values:
        raise InputError(f"No columns of numbers were found. Change {option('layout')}.")
    roles.guess("value", values)
    roles.guess("signal", roles.free_named(vocabulary.SIGNAL)[:1])
    series = _row_ids(roles)
    roles.guess_label(series)
    roles.note_guesses("rows")
    roles.note_unused(
        {
            c: COUNTERS if vocabulary.counts_rows(c.name) else "about a whole series"
            for c in roles.free()
        }
    )
    if table.header and not heads:
        log.note(
            f"The headers hold no times, so the columns from {values[0].name!r} to "
            f"{values[-1].name!r} count as the times 0 to {len(values) - 1}, of one signal."
        )

    if heads:
        header = text_column("", [head.time for head in heads.values()], lambda _: "the header")
        numbers = NumberReader(replace(table, columns=[header]), replace(roles.choices, missing=()))
        times = TimeReader(numbers, roles.choices, log).read([header])
    else:
        times = Times(np.arange(len(values), dtype=np.float64), roles.choices.time_unit)
    cells = stack(values)
    steps, rows = np.divmod(np.arange(len(cells), dtype=np.int32), len(table))
    signals = [roles["signal"][0].text.take(rows)] if roles["signal"] else []
    if any(head.signal for head in heads.values()):
        signals.append(Coded.of([head.signal for head in heads.values()]).take(steps))
    name = next((head.stem for head in heads.values() if len(head.stem) > 1), UNNAMED)
    label, split, group = (roles.text(role) for role in ("label", "split", "group"))
    if label and not table.header:
        label = Coded.of([_short_numeral(name) for name in label.names]).spread(label.codes)
    return Records(
        roles,
        series.take(rows),
        replace(times.take(steps), is_clock=False),
        {name: cells},
        joined(signals) if signals else None,
        label and label.take(rows),
        split and split.take(rows),
        cells.where,
        group and group.take(rows),
        constants=constants_of(roles.spare(), series, roles.numbers),
        is_numbered=not roles["id"],
        keeps_order=table.keeps_row_order,
        rows=rows,
    )


def _short_numeral(label: str) -> str:
    """Programs that save a whole matrix spell the class 1 as 1.0000000e+00."""
    return f"{float(label):.15g}" if _SCIENTIFIC.fullmatch(label) else label


def stack(columns: Sequence[Column]) -> Column:
    def where(position: int) -> str:
        index, row = divmod(position, len(columns[0]))
        return columns[index].place(row)

    scale = columns[0].scale if all(c.scale == columns[0].scale for c in columns) else {}
    return Column("", stacked([column.cells for column in columns]), where, scale=scale)


def numbers_rows(column: Column, numbers: NumberReader) -> bool:
    """Whether it counts up by 1 from row to row."""
    is_long = len(column) >= 5 and column.kind == "number"
    return is_long and bool(
        (np.diff(numbers.lenient(column).values.clip(-1e100, 1e100)) == 1).all()
    )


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
        # A subject's number may have any header, but it stands first.
        numbered = [
            column
            for column in roles.free_for_id()
            if table.header
            and column in table.columns[:2]
            and column.kind == "number"
            and is_discrete(column)
            and not vocabulary.counts_rows(column.name)
            and len(column) >= 5
            and (np.diff(roles.numbers.lenient(column).values) > 0).all()
        ]
        files = list(filter(None, [added(table, FILE)]))
        roles.guess("id", fewest_unique(described, roles["signal"], files) or numbered[:1])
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


def fewest_unique(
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
