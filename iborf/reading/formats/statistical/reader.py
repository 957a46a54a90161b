"""The files of SAS, Stata and SPSS, with their dates and value labels."""

import io
import re
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from iborf import limits
from iborf.errors import InputError
from iborf.reading.cells import vocabulary
from iborf.reading.cells.numbers import flags
from iborf.reading.cells.spelling import tidy
from iborf.reading.cells.table import Table
from iborf.reading.choices import Choices, ReadingLog, option
from iborf.reading.formats.files import suffix
from iborf.reading.formats.statistical.times import DURATION, as_times, time_step
from iborf.reading.formats.statistical.value_labels import with_value_labels
from iborf.reading.formats.typed import typed_table

_SAS_MAGIC = bytes(12) + bytes.fromhex("c2ea8160b31411cfbd92080009c7318c181f1011")
_READERS = {"SAS": "read_sas7bdat", "SAS transport": "read_xport"}
_READERS |= {"Stata": "read_dta", "SPSS": "read_sav"}
_NUMBER_TYPES = {"float": pa.float32(), "double": pa.float64()}


def statistical_kind(name: str, content: bytes) -> str | None:
    """The program that wrote a file, if it is one of these."""
    if content.startswith(_SAS_MAGIC):
        return "SAS"
    if content.startswith(b"HEADER RECORD*******LIB"):
        return "SAS transport"
    if content.startswith((b"$FL2", b"$FL3")):
        return "SPSS"
    # Before Stata 13, a file began with little more than the number of its format.
    is_old = suffix(name) == ".dta" and re.match(rb"[\x66-\x73][\x00-\x02]\x01", content)
    return "Stata" if is_old or content.startswith(b"<stata_dta>") else None


def read_statistical(
    name: str, kind: str, content: bytes, choices: Choices, log: ReadingLog, name_file: bool
) -> Table:
    cells, about = _read(name, kind, content, choices.encoding)
    columns, value_labels, scales = [], [], []
    for number, (title, values) in enumerate(cells.items(), 1):
        stored = about.readstat_variable_types[title]
        labels = about.variable_value_labels.get(title)
        is_value = _is_among(choices.value, title, number)
        if stored == "string":
            column = pa.array([value or None for value in values], pa.string())
        else:
            column = pa.array(values, _NUMBER_TYPES.get(stored, pa.int64()), from_pandas=True)
            display = about.original_variable_types.get(title) or ""
            step = time_step(kind, display)
            if step and not (is_value and step == DURATION):
                column, labels = _times(column, kind, step, f"{title!r} ({display})", log), None
        scales.append({c: tidy(t) for c, t in (labels or {}).items() if not isinstance(c, str)})
        if is_value or _is_among(choices.time, title, number) or vocabulary.time_rank(title):
            labels = None
        columns.append(pa.chunked_array([column]))
        value_labels.append(labels)
    table = typed_table(name, [list(cells)], columns, log, name_file)
    for column_read, scale in zip(table.columns, scales, strict=True):
        column_read.scale = scale
    pairs = zip(table.columns, value_labels, strict=True)
    return with_value_labels(table, {column: labels for column, labels in pairs if labels}, log)


def _read(name: str, kind: str, content: bytes, encoding: str | None) -> tuple[dict[str, Any], Any]:
    import pyreadstat

    read = getattr(pyreadstat, _READERS[kind])
    settings = {"output_format": "dict", "disable_datetime_conversion": True}
    failures = (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, ValueError, OverflowError)
    errors = []
    # Transport files and old Stata files do not say what their encoding is.
    for tried in [encoding] if encoding else [None, "windows-1252"]:
        try:
            with warnings.catch_warnings(action="ignore"):
                about = read(io.BytesIO(content), metadataonly=True, encoding=tried)[1]
                limits.check_shape(name, about.number_rows or 0, about.number_columns or 0)
                cells, about = read(io.BytesIO(content), encoding=tried, **settings)
            return cells, about
        except InputError:
            raise
        except failures as error:
            errors.append(error)
    raise InputError(
        f"Cannot read {name!r} as a {kind} file: it is damaged or cut short, or its text is in "
        f"another encoding ({errors[0]}). Save it again, or set {option('encoding')}."
    ) from errors[0]


def _is_among(names: Sequence[str] | None, title: str, number: int) -> bool:
    return any(name.casefold() in (title.casefold(), str(number)) for name in names or ())


def _times(column: pa.Array, kind: str, step: str, described: str, log: ReadingLog) -> pa.Array:
    numbers = column.to_numpy(zero_copy_only=False).astype(np.float64)
    times = as_times(numbers, kind, step)
    rows = np.flatnonzero(flags(times.is_null()) & ~np.isnan(numbers))
    if not len(rows):
        return times
    is_misformatted = 2 * len(rows) > len(column) - column.null_count
    log.note(
        f"In column {described}, {len(rows):,} number(s) are too large for a date or time, such "
        f"as {numbers[rows[0]]:.15g} in row {rows[0] + 1:,}. "
        + ("The column was read as plain numbers." if is_misformatted else "They count as missing.")
    )
    return column if is_misformatted else times
