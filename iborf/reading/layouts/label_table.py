"""Labels that come in a table of their own."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from iborf.errors import InputError, listing
from iborf.reading.cells import vocabulary
from iborf.reading.cells.numbers import NumberReader
from iborf.reading.cells.spelling import tidy
from iborf.reading.cells.table import Coded, Column, Table, joined, text_column
from iborf.reading.choices import Choices, ReadingLog, option
from iborf.reading.formats.combine import FILE, added
from iborf.reading.formats.files import is_labels_name, stem
from iborf.reading.layouts.constants import constants_of, taken
from iborf.reading.layouts.roles import Records, Roles, is_discrete
from iborf.reading.layouts.series import first_conflict

SERIES_ROLES = ("label", "split", "group")
"""What a table of labels can say of a series."""


def find_label_tables(tables: Sequence[Table]) -> list[Table]:
    """Among several files, those that list the other files, or are named as labels are."""
    if len(tables) < 2:
        return []
    shapes = [tuple(column.name for column in table.columns) for table in tables]
    usual = max(set(shapes[:50]), key=shapes.count) if len(tables) > 2 else None
    stems = {tidy(stem(table.name)) for table in tables}

    def lists_series(table: Table, shape: tuple[str, ...]) -> bool:
        """It has one row for each entry of a column that repeats in another kind of table."""
        others = [t for t, own in zip(tables, shapes, strict=True) if own != shape][:3]
        keys = [c for c in table.columns[:5] if is_discrete(c) and not vocabulary.time_rank(c.name)]
        return any(
            key.n_distinct == len(table) > 1
            and column.n_distinct <= len(column) / 2
            and len({*column.text.names} & {*key.text.names}) > column.n_distinct / 2
            for key in keys
            for other in others
            for column in other.columns[:20]
            if column.name.casefold() == key.name.casefold()
            or (vocabulary.id_rank(column.name) > 1 and vocabulary.id_rank(key.name) > 1)
        )

    found = [
        table
        for table, shape in zip(tables, shapes, strict=True)
        if shape != usual
        and (_is_surely_labels(table) or _lists_files(table, stems) or lists_series(table, shape))
    ]
    return found if len(found) < len(tables) else []


def _lists_files(table: Table, stems: set[str]) -> bool:
    return any(
        len(stems & {stem(cell) for cell in column.text.names}) >= max(len(stems) / 2, 2)
        and len(column.text.names) == len(column)
        for column in table.columns[:20]
        if column.kind == "text" or vocabulary.id_rank(column.name)
    )


def _is_surely_labels(table: Table) -> bool:
    names = [column.name for column in table.columns]
    if is_labels_name(table.name):
        return True
    is_timed = any(vocabulary.time_rank(name) > 1 for name in names)
    if len(names) > 3 or is_timed or any(c.kind in ("date", "clock") for c in table.columns):
        return False
    is_keyed = vocabulary.id_rank(names[0]) > 1 and table.columns[0].n_distinct == len(table)
    return is_keyed or any(map(vocabulary.label_rank, names[1:]))


def gives_label(labels: Table, data: Table, is_named: bool) -> bool:
    """Otherwise the table has only facts about the series. ``is_named``: as ``labels``."""
    if any(vocabulary.key(column.name) in vocabulary.LABEL for column in labels.columns):
        return True
    has_own = any(vocabulary.key(column.name) in vocabulary.LABEL for column in data.columns)
    has_hint = any(vocabulary.label_rank(column.name) for column in labels.columns)
    if is_named or _is_surely_labels(labels):
        return not has_own or has_hint or len(labels.columns) <= 2
    files = added(data, FILE)
    stems = set(map(stem, files.text.names)) if files else set()
    return not has_own and (has_hint or _lists_files(labels, stems))


def with_labels(
    records: Records, table: Table, id_names: Sequence[str], choices: Choices, log: ReadingLog
) -> Records:
    """Look up each series in the table. Its label, split and group replace the data's own."""
    ids = records.series.names
    table = _with_header_as_row(table, set(ids))
    keys, key_columns = _keys(table, ids, id_names)
    wanted = {role: getattr(choices, role) for role in SERIES_ROLES}
    wanted = {role: names for role, names in wanted.items() if names and table.find(names[0])}
    if choices.label is not None and "label" not in wanted:
        wanted = {"label": (), "split": ()} | wanted
    wanted["covariate"] = choices.covariate
    own = Choices(id=tuple(column.name for column in key_columns), **wanted)
    roles = Roles(table, NumberReader(table, choices), own, ReadingLog(notes=log.notes))
    roles.guess_named()
    log.columns += [c.name for c in table.columns if c.name not in log.columns]
    if not roles["label"] and roles.is_open("label"):
        roles.guess("label", [_label_column(roles)])

    positions = {name: code for code, name in enumerate(keys.names)}
    key_of_series = np.array([positions.get(name, -1) for name in ids], dtype=np.int32)
    for role in SERIES_ROLES:
        if roles[role]:
            log.roles[role] = [roles[role][0].name]
            by_key = _one_per_key(keys, roles[role][0], role)
            spread = by_key.spread(key_of_series).spread(records.series.codes)
            records = replace(records, **{role: spread})  # type: ignore[arg-type]
    for role in filter(roles.__getitem__, ("label", "group")):
        log.note(
            f"Took the {role}s from column {roles[role][0].name!r} of {table.name!r}, "
            f"matched by {listing(column.name for column in key_columns)}."
        )
    if roles["label"]:
        if unused := sorted(set(keys.names) - set(ids)):
            log.note(f"Ignored {len(unused):,} label(s) with no series: {listing(unused, 3)}.")
        # The data's own label has been replaced, and is no fact about the series.
        others = [
            column
            for column in records.spare
            if vocabulary.key(column.name) not in vocabulary.LABEL
            or column in records.roles["covariate"]
        ]
        records = replace(records, spare=others)
    spare = [column for column in roles.spare() if column not in key_columns]
    constants = taken(constants_of(spare, keys, roles.numbers), key_of_series)
    return replace(records, constants=records.constants | constants)


def only_listed(records: Records, table: Table, id_names: Sequence[str]) -> Records:
    """Keep only the series that the table has a row for."""
    listed = set(_keys(table, records.series.names, id_names)[0].names)
    return replace(records, left_out=frozenset(records.series.names) - listed)


def _with_header_as_row(table: Table, ids: set[str]) -> Table:
    """In a table of text alone, a first row that names a series is no header."""
    if len(table.header) != 1 or not any(c in ids or stem(c) in ids for c in table.header[0]):
        return table

    def where(row: int) -> str:
        return table.where(row - 1)

    columns = [
        text_column(f"column {number}", [head, *map(column.text.at, range(len(column)))], where)
        for number, (head, column) in enumerate(zip(table.header[0], table.columns, strict=True), 1)
    ]
    return Table(table.name, columns, where)


def _keys(table: Table, ids: Sequence[str], id_names: Sequence[str]) -> tuple[Coded, list[Column]]:
    """The series of each row, from the columns that match the most ids."""
    known = set(ids)
    namesakes = [column for name in id_names if (column := table.find(name))]
    options = [(joined([c.text for c in namesakes]), namesakes)] if namesakes else []
    for column in table.columns[:50]:
        names = column.text.names
        for spelled in (names, [stem(name) for name in names], [_path_id(n) for n in names]):
            options.append((Coded.of(spelled).spread(column.text.codes), [column]))
    keys, columns = max(options, key=lambda found: len(known.intersection(found[0].names)))
    if known.isdisjoint(keys.names):
        raise InputError(
            f"No column of {table.name!r} holds the ids of the series, such as {listing(ids, 3)}; "
            f"its first column has {listing(table.columns[0].text.names, 3)}. Ids are compared as "
            f"text, so 007 is not 7. Correct them, or set {option('id')}."
        )
    return keys, columns


def _path_id(path: str) -> str:
    return "_".join([*path.replace("\\", "/").split("/")[:-1], stem(path)])


def _label_column(roles: Roles) -> Column:
    free = [column for column in roles.free() if column.text.names]
    named = [column for column in free if vocabulary.label_rank(column.name)]
    if named:
        return max(named, key=lambda column: vocabulary.label_rank(column.name))
    varying = [column for column in free if len(column.text.names) > 1] or free
    grouping = [column for column in varying if len(column.text.names) < len(column)] or varying
    if len(grouping) == 1:
        return grouping[0]
    raise InputError(
        f"It is not clear which column of {roles.table.name!r} is the label. With "
        f"{option('label')}, choose from {listing(c.name for c in roles.table.columns)}."
    )


def _one_per_key(keys: Coded, column: Column, role: str) -> Coded:
    found, conflict = first_conflict(keys, column.text)
    if conflict:
        first, second = conflict
        raise InputError(
            f"Series {keys.at(first)!r} has the {role} {column.text.at(first)!r} in "
            f"{column.where(first)} and {column.text.at(second)!r} in {column.where(second)}. "
            "Keep one row for each series."
        )
    return found
