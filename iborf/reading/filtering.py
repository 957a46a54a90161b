"""Keeping or dropping rows by what a column holds."""

import operator
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal, InvalidOperation
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from iborf.errors import InputError, listing
from iborf.reading.cells.numbers import NumberReader
from iborf.reading.cells.spelling import is_code, kind_of, tidy
from iborf.reading.cells.table import Column, Table
from iborf.reading.cells.times import TimeReader
from iborf.reading.choices import Choices, ReadingLog, option, quoted
from iborf.wording import counted

COMPARISONS = {"<=": operator.le, ">=": operator.ge, "<": operator.lt, ">": operator.gt}
_SIGNS = re.compile(r"!==?|==?|[<>]=?")


class Condition(NamedTuple):
    column: Column
    sign: str
    text: str


def conditions_by_table(
    conditions: Sequence[str], table: Table, labels: Table | None
) -> tuple[list[str], list[str]]:
    """Those on columns of the data, and those on columns that only its table of labels has."""
    tables = [table] if labels is None else [table, labels]
    for condition in conditions:
        if not any(_parsed(each, condition) for each in tables):
            raise _unknown(condition, tables)
    on_rows = [condition for condition in conditions if _parsed(table, condition)]
    return on_rows, [condition for condition in conditions if condition not in on_rows]


def filtered(table: Table, conditions: Sequence[str], log: ReadingLog, choices: Choices) -> Table:
    """The rows that meet the conditions. Of several ``=`` on one column, any will do."""
    if not conditions:
        return table
    log.columns = list(dict.fromkeys([*log.columns, *(column.name for column in table.columns)]))
    is_kept = np.ones(len(table), dtype=bool)
    wanted: dict[Column, NDArray[np.bool_]] = {}
    unmet = []
    for condition in conditions:
        if (parsed := _parsed(table, condition)) is None:
            raise _unknown(condition, [table])
        column, sign, text = parsed
        if sign in COMPARISONS:
            cells, limit = _comparable(parsed, NumberReader(table, choices), choices)
            is_kept &= COMPARISONS[sign](cells, limit)
            if n_blank := np.isnan(cells).sum():
                unmet.append(f"Column {column.name!r} is blank in {counted(n_blank, 'row')}.")
            continue
        matches = _matches(column, text)
        if column.value_labels and not matches.any():
            matches = _matches(replace(column, value_labels={}), text)
        if not matches.any():
            found = f"no {text!r}" if text else "no blank"
            unmet.append(f"Column {column.name!r} has {found}; it has {_commonest(column)}.")
        if sign == "!=":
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


def _parsed(table: Table, condition: str) -> Condition | None:
    """A header may hold such signs too, so each is tried. None if no column fits."""
    for position in range(len(condition)):
        sign = _SIGNS.match(condition, position)
        if sign and (column := table.find(condition[:position])):
            return Condition(column, sign[0].replace("==", "="), tidy(condition[sign.end() :]))
    return None


def _unknown(condition: str, tables: Sequence[Table]) -> InputError:
    if (sign := _SIGNS.search(condition)) is None:
        return InputError(
            f"{condition!r} is no condition. Give {option('where')} as COLUMN=TEXT to keep rows, "
            "COLUMN!=TEXT to drop them, or a comparison such as age>=18. With no TEXT, the blank "
            "cells are meant."
        )
    names = dict.fromkeys(column.name for table in tables for column in table.columns)
    return InputError(
        f"{tables[0].name!r} has no column {condition[: sign.start()].strip()!r} to use in "
        f"{option('where')}. Choose from {listing(names, 20)}."
    )


def _comparable(
    condition: Condition, numbers: NumberReader, choices: Choices
) -> tuple[NDArray[Any], Any]:
    """The column's numbers or dates, and the condition's. A day includes all its hours."""
    column, sign, text = condition
    if column.kind == "date":
        times = TimeReader(numbers, replace(choices, time_unit=None), ReadingLog()).read([column])
        with suppress(ValueError):
            if re.match("[0-9]{4}(-|$)", text):
                return times.values.astype((moment := np.datetime64(text)).dtype), moment
        fix = f"Give a date, as in {option('where', f'{column.name}{sign}2024-01-31')}."
    elif (limit := _number(text)) is None:
        fix = f"Give a number, as in {option('where', f'{column.name}{sign}18')}."
    else:
        text_rows = numbers.lenient(column).text_rows
        if not len(text_rows) or (choices.skip_text and column.kind == "number"):
            return numbers.without_sentinels(column), float(limit)
        fix = (
            f"It has the text {quoted(column.cell(text_rows[0]))} in {column.where(text_rows[0])}. "
            f"Correct that, declare it with {option('missing')}, or use = or != instead."
        )
    raise InputError(f"Cannot compare column {column.name!r} with {text!r}. {fix}")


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
