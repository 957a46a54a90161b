"""Tables that are stored in parts, with some columns in the names of folders: signal=pulse/."""

import re
from collections.abc import Sequence
from dataclasses import replace
from urllib.parse import unquote

from iborf.errors import listing
from iborf.reading.cells.table import Coded, Column, Table, coded_cells
from iborf.reading.choices import ReadingLog
from iborf.reading.formats.files import TEXT_SUFFIXES, stem, suffix

_BLANK = "__HIVE_DEFAULT_PARTITION__"
_PART = re.compile(r"part([-._]?[0-9].*)?|data(_?[0-9]+)?|0[0-9_]*|[0-9a-f-]{32,}(-[0-9]+)?", re.I)
"""What Spark, Arrow, Dask, DuckDB and polars call the files that they write."""


def with_partitions(tables: Sequence[Table], log: ReadingLog) -> list[Table]:
    """The tables with a column for each name=value folder that they lie in."""
    found = {table: keys for table in tables if (keys := _keys(table.name))}
    if not found:
        return list(tables)
    titles = dict.fromkeys(title for keys in found.values() for title in keys)
    log.note(f"Took {len(titles)} column(s) from the names of folders: {listing(titles)}.")
    return [_widened(table, found[table]) if table in found else table for table in tables]


def _keys(name: str) -> dict[str, str]:
    if suffix(name) in TEXT_SUFFIXES and not _PART.fullmatch(stem(name)):
        return {}
    pairs = [folder.partition("=") for folder in name.split("/")[:-1]]
    return {unquote(key): unquote(text) for key, sign, text in pairs if key and sign}


def _widened(table: Table, keys: dict[str, str]) -> Table:
    own = {column.name.casefold() for column in table.columns}
    keys = {title: text for title, text in keys.items() if title.casefold() not in own}
    columns = [
        Column(title, coded_cells(_everywhere(text, len(table))), table.where)
        for title, text in keys.items()
    ]
    return replace(
        table,
        columns=table.columns + columns,
        header=[[*row, *keys] for row in table.header],
        is_part=_PART.fullmatch(stem(table.name)) is not None,
    )


def _everywhere(text: str, count: int) -> Coded:
    return Coded.of(["" if text == _BLANK else text]).take(Coded.same("", count).codes)
