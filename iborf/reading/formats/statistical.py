"""The files of SAS, Stata and SPSS, with their dates and value labels."""

import io
import re
import warnings
from typing import Any

import numpy as np
import pyarrow as pa

from iborf import limits
from iborf.errors import InputError, listing
from iborf.reading.cells import vocabulary
from iborf.reading.cells.table import Table
from iborf.reading.choices import Choices, ReadingLog, option
from iborf.reading.formats.files import suffix
from iborf.reading.formats.typed import typed_table

_SAS_MAGIC = bytes(12) + bytes.fromhex("c2ea8160b31411cfbd92080009c7318c181f1011")
_READERS = {"SAS": "read_sas7bdat", "SAS transport": "read_xport"}
_READERS |= {"Stata": "read_dta", "SPSS": "read_sav"}
_STATA_TIME = re.compile(r"%-?(?:t([cCdwmqh])|d)")
_MONTHS_IN = {"m": 1, "q": 3, "h": 6}
_DAYS_FROM_1960 = 3653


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
    columns, labelled = [], []
    for title, values in cells.items():
        column = pa.array(values, from_pandas=True)
        if about.readstat_variable_types[title] == "float":
            column = column.cast(pa.float32())
        if kind == "Stata":
            column = _stata_times(column, about.original_variable_types.get(title) or "")
        labels = about.variable_value_labels.get(title)
        if labels and _is_category(title, column, labels, choices):
            texts = [None if v is None else str(labels.get(v, v)) for v in column.to_pylist()]
            column = pa.array(texts, pa.string())
            labelled.append(title)
        elif pa.types.is_string(column.type):
            column = pa.array([value or None for value in values], pa.string())
        columns.append(pa.chunked_array([column]))
    if labelled:
        log.note(
            f"Read {len(labelled):,} column(s) by their value labels: {listing(labelled, 4)}. "
            f"One that is named in {option('value')} or {option('time')} keeps its numbers."
        )
    return typed_table(name, [list(cells)], columns, log, name_file)


def _read(name: str, kind: str, content: bytes, encoding: str | None) -> tuple[dict[str, Any], Any]:
    import pyreadstat

    read = getattr(pyreadstat, _READERS[kind])
    # pyreadstat knows Stata's days and moments in their plainest formats only.
    settings = {"output_format": "dict", "disable_datetime_conversion": kind == "Stata"}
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


def _is_category(title: str, column: pa.Array, labels: dict[Any, str], choices: Choices) -> bool:
    """Labels on only some values, as on the ends of a scale, describe measurements."""
    measured = {name.casefold() for name in (*(choices.value or ()), *(choices.time or ()))}
    if title.casefold() in measured or vocabulary.time_rank(title):
        return False
    return set(column.drop_null().unique().to_pylist()) <= labels.keys()


def _stata_times(column: pa.Array, display: str) -> pa.Array:
    """Stata counts milliseconds, days, weeks, months, quarters or half-years from 1960."""
    found = _STATA_TIME.match(display)
    if not found or pa.types.is_string(column.type):
        return column
    counts = column.cast(pa.float64()).to_numpy(zero_copy_only=False)
    is_gap = ~(np.abs(counts) < 2.5e14)
    whole, step = np.where(is_gap, 0, counts).round().astype(np.int64), found[1] or "d"
    if step in "cC":
        moments = (whole - _DAYS_FROM_1960 * 86_400_000).astype("M8[ms]")
    elif np.abs(whole).max(initial=0) > (2e6 if step == "d" else 1e4):
        return column
    elif step == "d":
        moments = (whole - _DAYS_FROM_1960).astype("M8[D]")
    elif step == "w":
        moments = (whole // 52 - 10).astype("M8[Y]") + (whole % 52 * 7).astype("m8[D]")
    else:
        moments = (whole * _MONTHS_IN[step] - 120).astype("M8[M]")
    return pa.array(moments.astype("M8[ms]"), mask=is_gap)
