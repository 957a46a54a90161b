"""Checking the result of a reading, whoever chose its flags."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from iborf.errors import listing
from iborf.reading.cells import vocabulary
from iborf.reading.choices import quoted
from iborf.reading.doubts.evidence import Evidence
from iborf.reading.layouts.headers import time_headers
from iborf.reading.layouts.matrix import numbers_rows
from iborf.reading.layouts.roles import Records, holds_units, is_constant
from iborf.reading.layouts.value_guess import COUNTERS, TIMES, may_be_categories, why_no_signal

DATA_TYPES = frozenset(
    {"numeric", "number", "text", "string", "float", "double", "int", "integer", "long", "boolean"}
)
TIME_STAMPS = (6e8, 4.2e12)
"""From 1989 in seconds to 2103 in milliseconds."""
SUBJECTS = frozenset({"patient", "subject", "participant", "student"})
CALENDAR = "jan feb mar apr may jun jul aug sep oct nov dec mon tue wed thu fri sat sun"
_MOST_NAMES = 5000


class Fault(NamedTuple):
    text: str
    is_grave: bool
    """The reading is refused. What the user chose by name is only warned of."""
    rivals: tuple[dict[str, str], ...] = ()


def faults_in(records: Records) -> Iterator[Fault]:
    roles = records.roles
    if roles.table.known and not roles.table.conventions:
        return
    yield from _stamp_among_values(records)
    if records.rows is None:
        yield from _signals_named_otherwise(records)
        yield from _tests_as_series(records)
        yield from _clocks_as_signals(records)
        yield from _facts_as_signals(records)
        yield from _subjects_as_rows(records)
    elif roles.log.layout == "rows":
        yield from _times_as_series(records)
        yield from _signals_as_times(records)
        counters = [c.name for c in roles["value"][:3] if numbers_rows(c, roles.numbers)]
        if len(counters) == 1 < len(roles["value"]) and not roles.table.keeps_row_order:
            yield Fault(f"The row numbers in {counters[0]!r} are among the values.", False)


def _signals_named_otherwise(records: Records) -> Iterator[Fault]:
    roles = records.roles
    for column in roles["signal"]:
        names = column.text.names
        are_types = {name.lower() for name in names} <= DATA_TYPES
        if are_types or holds_units(column):
            others = [
                other
                for other in roles.free()
                if other.kind == "text" and len(names) <= other.n_distinct <= len(other) / 2
            ]
            yield Fault(
                f"The signals would be named like {'data types' if are_types else 'units'}: "
                f"{listing(names, 3)}.",
                roles.is_open("signal") and bool(others),
                tuple({"signal": other.name} for other in others[:3]),
            )


def _tests_as_series(records: Records) -> Iterator[Fault]:
    roles = records.roles
    if roles["signal"] or len(records.values) > 1 or np.isnan(records.times.values).all():
        return
    evidence = Evidence(records)
    for column in roles["id"]:
        is_named = vocabulary.names_tests(column.name) and vocabulary.says_value(*records.values)
        is_candidate = not column.is_added and vocabulary.id_rank(column.name) < 2
        if is_candidate and column.n_distinct > 1 and (is_named or evidence.has_own_units(column)):
            text = f"The series would be named like tests: {listing(column.text.names, 3)}."
            yield Fault(text, False)


def _clocks_as_signals(records: Records) -> Iterator[Fault]:
    roles = records.roles
    times = records.times if roles["time"] else None
    # A guess takes such a column only if there is no other.
    for column in roles["value"] if not roles.is_open("value") or len(roles["value"]) == 1 else ():
        if column.kind != "number" or vocabulary.says_value(column.name) or roles.table.known:
            continue
        if (why := why_no_signal(column, roles, records.series, times)) in (TIMES, COUNTERS):
            yield Fault(f"The signal {column.name!r} seems to hold {why}.", False)


def _facts_as_signals(records: Records) -> Iterator[Fault]:
    """A guess falls back on such columns as age, where no number changes."""
    roles, series = records.roles, records.series
    if not roles.is_open("value") or roles["signal"] or roles.choices.events is not None:
        return
    if len(series.codes) < 2 * len(series.names) or any(map(vocabulary.says_value, records.values)):
        return
    if all(is_constant(column.distinct[0], series.codes) for column in roles["value"]):
        worded = [c for c in roles.free() if c.kind == "text" and may_be_categories(c, series)]
        yield Fault(
            f"No value of {listing(records.values)} changes within any series.",
            bool(worded),
            tuple({role: c.name} for c in worded[:2] for role in ("value", "events")),
        )


def _subjects_as_rows(records: Records) -> Iterator[Fault]:
    roles = records.roles
    for column in roles.free() if roles.is_open("id") else ():
        is_subject = not SUBJECTS.isdisjoint(vocabulary.words(column.name))
        if (
            is_subject
            and vocabulary.id_rank(column.name) > 1
            and column.n_distinct == len(column) > 4
        ):
            yield Fault(
                f"Each row is of another {column.name!r}, but a series has many rows.", False
            )


def _signals_as_times(records: Records) -> Iterator[Fault]:
    table, columns = records.roles.table, records.roles["value"]
    if not table.header or not records.roles.is_open("value") or time_headers(table, columns):
        return
    names = [vocabulary.key(column.name).strip("0123456789") for column in columns]
    if (
        len(words := {name for name in names if len(name) > 1 and name[:3] not in CALENDAR.split()})
        > 1
    ):
        yield Fault(f"Columns as unlike as {listing(sorted(words), 3)} are one signal.", False)


def _times_as_series(records: Records) -> Iterator[Fault]:
    """In a block of a plate reader, the times stand in a row among those of the wells."""
    for role, coded in (
        ("id", records.series),
        ("label", records.label),
        ("signal", records.signal),
    ):
        names = coded.names if coded and len(coded.names) <= _MOST_NAMES else []
        timed = [name for name in names if vocabulary.time_rank(name) == 4]
        if timed and len(names) > 2:
            yield Fault(
                f"The row {quoted(timed[0])} would be read as measurements, though it holds times.",
                records.roles.is_open(role),
            )


def _stamp_among_values(records: Records) -> Iterator[Fault]:
    """Some devices write the start time and the sampling rate above the values."""
    roles = records.roles
    for column in records.values.values():
        if len(column) < 5 or not column.cell(0).partition(".")[0].isdigit():
            continue
        values = roles.numbers.without_sentinels(column)
        is_large = np.abs(values) > 1e6
        if TIME_STAMPS[0] < values[0] < TIME_STAMPS[1] and is_large.sum() <= len(
            records.series.names
        ):
            yield Fault(
                f"The first value, {quoted(column.cell(0))} in {column.place(0)}, seems to be a "
                "time stamp and no measurement.",
                roles.is_open("value") and not roles["time"],
            )
