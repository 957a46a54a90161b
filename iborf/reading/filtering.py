"""Keeping or dropping rows by what a column holds."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal, InvalidOperation

import numpy as np
from numpy.typing import NDArray

from iborf.errors import InputError, listing
from iborf.reading.cells.spelling import is_code, kind_of, tidy
from iborf.reading.cells.table import Column, Table
from iborf.reading.choices import ReadingLog, option


def filtered(table: Table, conditions: Sequence[str], log: ReadingLog) -> Table:
    """The rows that meet the conditions. Of several ``=`` on one column, any will do."""
    if not conditions:
        return table
    log.columns = [column.name for column in table.columns]
    is_kept = np.ones(len(table), dtype=bool)
    wanted: dict[Column, NDArray[np.bool_]] = {}
    unmet = []
    for condition in conditions:
        column, is_negated, text = _parsed(table, condition)
        matches = _matches(column, text)
        if column.value_labels and not matches.any():
            matches = _matches(replace(column, value_labels={}), text)
        if not matches.any():
            found = f"no {text!r}" if text else "no blank"
            unmet.append(f"Column {column.name!r} has {found}; it has {_commonest(column)}.")
        if is_negated:
            is_kept &= ~matches
        else:
            wanted[column] = wanted.get(column, False) | matches
    for matches in wanted.values():
        is_kept &= matches
    said = listing(conditions)
    if not is_kept.any():
        raise InputError(" ".join([f"No row meets {said}.", *unmet, f"Change {option('where')}."]))
    log.note(
        " ".join([f"Kept the {is_kept.sum():,} of {len(table):,} rows that meet {said}.", *unmet])
    )
    return table if is_kept.all() else table.take(np.flatnonzero(is_kept))


def _parsed(table: Table, condition: str) -> tuple[Column, bool, str]:
    """A header may hold an equals sign too, so each is tried."""
    signs = [position for position, sign in enumerate(condition) if sign == "="]
    for position in signs:
        name, text = condition[:position], condition[position + 1 :].removeprefix("=")
        if column := table.find(name.removesuffix("!")):
            return column, name.endswith("!"), tidy(text)
    if not signs:
        raise InputError(
            f"{condition!r} is no condition. Give {option('where')} as COLUMN=TEXT to keep rows, "
            "or COLUMN!=TEXT to drop them. With no TEXT, the blank cells are meant."
        )
    raise InputError(
        f"{table.name!r} has no column {condition[: signs[0]].removesuffix('!')!r} to use in "
        f"{option('where')}, which takes COLUMN=TEXT or COLUMN!=TEXT. "
        f"Choose from {listing((column.name for column in table.columns), 20)}."
    )


def _matches(column: Column, text: str) -> NDArray[np.bool_]:
    names = column.text.names
    if not text:
        # Among names, NA may be a name. Among numbers and dates, it is a blank.
        hits = [column.kind != "text" and kind_of(name) == "empty" for name in names]
    elif (number := _number(text)) is not None:
        hits = [_number(name) == number for name in names]
    else:
        spelled = str if text in names else str.casefold
        hits = [spelled(name) == spelled(text) for name in names]
    return np.array([*hits, not text])[column.text.codes]


def _number(text: str) -> Decimal | None:
    """0 is 0.0, but 007 is not 7."""
    with suppress(InvalidOperation):
        if not is_code(text) and (number := Decimal(text)).is_finite():
            return number
    return None


def _commonest(column: Column) -> str:
    codes = column.text.codes
    uses = np.bincount(codes[codes >= 0], minlength=len(column.text.names))
    order = np.argsort(-uses, kind="stable").tolist()
    return listing((column.text.names[code][:40] for code in order), 5) or "only blanks"
