"""Stacking the tables of several files into one, with their names as further columns."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePosixPath

import numpy as np
import pyarrow as pa

from iborf import limits
from iborf.errors import InputError, listing
from iborf.reading.cells import vocabulary
from iborf.reading.cells.spelling import tidy
from iborf.reading.cells.table import Coded, Column, Parts, Table, Where, coded_cells, stacked
from iborf.reading.choices import ReadingLog, option
from iborf.reading.formats.files import stem

FILE, FOLDER, SPLIT, SHEET = "file", "folder", "split", "sheet"
_MOST_HEADERS_KEPT = 200


def combine(tables: Sequence[Table], name: str, log: ReadingLog) -> Table:
    """Columns are matched by name, in any letter case."""
    if len(tables) == 1:
        return tables[0]
    lengths = np.array([len(table) for table in tables])
    starts = np.cumsum(lengths) - lengths

    def where(row: int) -> str:
        position = int(np.searchsorted(starts, row, side="right")) - 1
        return tables[position].where(row - int(starts[position]))

    by_name: dict[str, dict[int, Column]] = {}
    for position, table in enumerate(tables):
        for column in table.columns:
            key = column.name.casefold()
            key = column.name if position in by_name.get(key, {}) else key
            by_name.setdefault(key, {})[position] = column
    limits.check_shape(name, int(lengths.sum()), len(by_name))
    _check_alike(tables, by_name, log)

    columns = []
    heads: list[list[str]] = []
    for found in by_name.values():
        position, first = next(iter(found.items()))
        columns.append(_stacked_column(found, lengths.tolist(), where))
        heads.append(_head(tables[position], first, tables[0]))

    files = np.repeat(np.arange(len(tables), dtype=np.int32), lengths)
    for title, texts in _from_places(tables).items():
        title = f"{title} name" if title in by_name else title
        columns.append(Column(title, coded_cells(Coded.of(texts).take(files)), where, True))
        heads.append([title] * len(tables[0].header))
    header = [list(row) for row in zip(*heads, strict=True)]
    has_own_headers = len(tables) <= _MOST_HEADERS_KEPT
    own_headers = [
        {
            column.name: _head(table, found[position], tables[0])
            for column, found in zip(columns, by_name.values(), strict=False)
            if position in found
        }
        for position, table in enumerate(tables if has_own_headers else [])
    ]
    return replace(
        tables[0],
        name=name,
        columns=columns,
        where=where,
        header=header,
        parts=Parts(files, own_headers) if has_own_headers else None,
    )


def _stacked_column(found: dict[int, Column], lengths: list[int], where: Where) -> Column:
    """``found`` has the column of each table that has one, by the table's position."""
    first = next(iter(found.values()))
    # Files that label their codes differently can be matched only by the labels.
    agree = all(column.value_labels == first.value_labels for column in found.values())
    cells = {position: c.cells if agree else c.named_cells for position, c in found.items()}
    parts = [
        cells[position] if position in cells else pa.chunked_array([pa.nulls(length)])
        for position, length in enumerate(lengths)
    ]
    return Column(
        first.name,
        stacked(parts),
        where,
        is_category=any(column.is_category for column in found.values()),
        value_labels=first.value_labels if agree else {},
        scale=first.scale if all(c.scale == first.scale for c in found.values()) else {},
    )


def _head(table: Table, column: Column, model: Table) -> list[str]:
    """A column's header cells, as many as the model has header rows."""
    if len(table.header) != len(model.header):
        return [column.name] * len(model.header)
    position = table.columns.index(column)
    return [row[position] for row in table.header]


def _check_alike(
    tables: Sequence[Table], by_name: dict[str, dict[int, Column]], log: ReadingLog
) -> None:
    bare = [table for table in tables if not table.header]
    if 0 < len(bare) < len(tables):
        headed = next(table for table in tables if table.header)
        raise InputError(
            f"{headed.name!r} has a header and {bare[0].name!r} has none, so their columns cannot "
            f"be matched. Choose files of one kind, or set {option('header_rows')}."
        )
    partial = [found for found in by_name.values() if len(found) < len(tables)]
    if len(partial) == len(by_name):
        names = {column.name.casefold() for column in tables[0].columns}
        odd = min(tables, key=lambda t: sum(c.name.casefold() in names for c in t.columns))
        raise InputError(
            f"No column is in all the files: {tables[0].name!r} has "
            f"{listing(c.name for c in tables[0].columns)}, and {odd.name!r} has "
            f"{listing(c.name for c in odd.columns)}. Choose files of one kind, "
            f"and name a table of labels with {option('labels')}."
        )
    if partial:
        lacking = next(table for i, table in enumerate(tables) if i not in partial[0])
        log.note(
            f"{len(partial):,} column(s) are not in every file: "
            f"{listing((next(iter(found.values())).name for found in partial), 4)}. "
            f"The first is not in {lacking.name!r}."
        )


def _from_places(tables: Sequence[Table]) -> dict[str, list[str]]:
    """What the names of their files and sheets say of the tables."""
    if all(table.is_part for table in tables):
        return {}
    sheets = [table.sheet for table in tables]
    files = [table.name.removesuffix(f"/{table.sheet}") for table in tables]
    positions = {file: position for position, file in enumerate(dict.fromkeys(files))}
    by_file = _from_names(list(positions)) if len(positions) > 1 or not any(sheets) else {}
    found = {title: [texts[positions[file]] for file in files] for title, texts in by_file.items()}
    if any(sheets):
        found[SHEET] = [tidy(sheet) for sheet in sheets]
        splits = [vocabulary.split_in(sheet) or "" for sheet in sheets]
        if set(splits) == {"train", "test"}:
            found.setdefault(SPLIT, splits)
    return found


def _from_names(names: Sequence[str]) -> dict[str, list[str]]:
    """What paths such as "train/healthy/17.csv" say of their files."""
    stems = [tidy(stem(name)) for name in names]
    folders = [list(PurePosixPath(name).parts[:-1]) for name in names]
    while all(folders) and len({parts[0] for parts in folders}) == 1:
        folders = [parts[1:] for parts in folders]
    splits = [
        next(filter(None, map(vocabulary.split_in, [*parts, file])), "")
        for parts, file in zip(folders, stems, strict=True)
    ]
    has_split = set(splits) == {"train", "test"}
    others = [
        tidy("/".join(part for part in parts if not (has_split and vocabulary.split_in(part))))
        for parts in folders
    ]
    if len(set(zip(stems, others, splits, strict=True))) < len(names):
        stems = [tidy(name) for name in names]
    found = {FILE: stems}
    if len(set(others)) > 1:
        found[FOLDER] = others
    if has_split:
        found[SPLIT] = splits
    return found


def added(table: Table, title: str) -> Column | None:
    """One of the columns that `combine` adds. The sheets of one workbook count as its files."""
    found = {column.name.split()[0]: column for column in table.columns if column.is_added}
    return found.get(title) or (found.get(SHEET) if title == FILE else None)
