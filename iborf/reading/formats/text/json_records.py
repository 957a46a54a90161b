"""JSON Lines, and JSON arrays of records."""

import json
import re
from collections.abc import Iterator
from itertools import chain
from typing import Any

import pyarrow as pa

from iborf import limits
from iborf.errors import InputError, listing
from iborf.reading.cells.table import Table
from iborf.reading.choices import ReadingLog
from iborf.reading.formats.typed import typed_table
from iborf.reading.standards.fhir import unfolded

_START = re.compile(rb'\s*(?:\{\s*["}]|\[\s*[\[{\]])')
_SPACE = re.compile(r"\s*")
_FIX = 'Save it as records, such as {"id": "a", "time": 0, "value": 1.5}, or as CSV.'


def is_json(content: bytes, suffix: str = "") -> bool:
    """``content`` is UTF-8. A file that is named as JSON may have a stray line above it."""
    find = _START.search if suffix in (".json", ".jsonl", ".ndjson") else _START.match
    return find(content[:4096]) is not None


def read_json(name: str, content: bytes, log: ReadingLog, name_file: bool) -> Table:
    """A row per record. Objects inside records give columns such as "vitals.pulse"."""
    columns: dict[str, list[str | None]] = {}
    lists: dict[str, None] = {}
    n_rows = 0
    try:
        for record in chain.from_iterable(map(unfolded, _records(name, content.decode(), log))):
            if not isinstance(record, dict):
                raise InputError(f"Entry {n_rows + 1:,} of {name!r} is no JSON record. {_FIX}")
            for title, cell in _flat(record, ""):
                if isinstance(cell, list):
                    lists[title] = None
                    continue
                if title not in columns:
                    limits.check_shape(name, n_rows, len(columns) + 1)
                cells = columns.setdefault(title, [])
                cells += [None] * (n_rows - len(cells))
                cells[n_rows:] = [None if cell in (None, "") else str(cell)]
            n_rows += 1
        limits.check_shape(name, n_rows, len(columns))
        if lists and (n_rows == 1 or len(columns) < 3):
            raise InputError(f"In {name!r}, the JSON fields {listing(lists)} hold lists. {_FIX}")
        arrays = [pa.array(c + [None] * (n_rows - len(c)), pa.string()) for c in columns.values()]
    except json.JSONDecodeError as error:
        raise InputError(
            f"{name!r} is not valid JSON at line {error.lineno:,}, column {error.colno:,} "
            f"({error.msg}). Correct it, or export it again."
        ) from error
    except (RecursionError, UnicodeError) as error:
        raise InputError(f"{name!r} is JSON that cannot be a table. {_FIX}") from error
    if lists:
        log.note(f"Ignored {len(lists):,} field(s) that hold lists: {listing(lists, 4)}.")
    chunked = [pa.chunked_array([array]) for array in arrays]
    return typed_table(name, [list(columns)], chunked, log, name_file)


def _records(name: str, text: str, log: ReadingLog) -> Iterator[Any]:
    # Numbers stay as they were written, so that a long id keeps its digits.
    decoder = json.JSONDecoder(parse_int=str, parse_float=str, parse_constant=str)

    def after_space(position: int) -> int:
        return _SPACE.match(text, position).end()  # type: ignore[union-attr]

    position = first = after_space(0)
    while position < len(text):
        is_first = position == first
        entry, end = decoder.raw_decode(text, position)
        position = after_space(end)
        if (
            is_first
            and position == len(text)
            and isinstance(entry, dict)
            and "resourceType" not in entry
        ):
            entry = _unwrapped(name, entry, log)
        yield from entry if isinstance(entry, list) else [entry]


def _unwrapped(name: str, document: dict[str, Any], log: ReadingLog) -> Any:
    """Web services wrap their records: {"count": 2, "results": [...]}."""
    arrays = {
        title: cell
        for title, cell in _flat(document, "")
        if isinstance(cell, list) and cell and isinstance(cell[0], dict)
    }
    if not arrays:
        return document
    title = max(arrays, key=lambda title: len(arrays[title]))
    if alike := [
        t for t in arrays if t != title and arrays[t][0].keys() == arrays[title][0].keys()
    ]:
        log.note(f"The column 'list' says which of {listing([title, *alike], 4)} held each record.")
        return [
            {"list": t, **r} if isinstance(r, dict) else r
            for t in (title, *alike)
            for r in arrays[t]
        ]
    log.note(f"Read the records under {title!r} in {name!r}, and ignored what stands around them.")
    return arrays[title]


def _flat(record: dict[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for title, cell in record.items():
        if isinstance(cell, dict):
            yield from _flat(cell, f"{prefix}{title}.")
        else:
            yield prefix + title, cell
