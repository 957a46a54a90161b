"""Guessing which columns hold the time."""

from collections.abc import Sequence

import numpy as np

from iborf.reading.cells import vocabulary
from iborf.reading.cells.calendar import month_number
from iborf.reading.cells.numbers import NumberReader
from iborf.reading.cells.spelling import plain_signs
from iborf.reading.cells.table import Column
from iborf.reading.layouts.roles import count_groups, is_constant, is_discrete


def named_time(columns: Sequence[Column], numbers: NumberReader) -> list[Column]:
    """The time columns, going by headers and by cells that are dates or clock times."""

    def merit(column: Column) -> tuple[bool, bool, int, int]:
        varies, is_main = len(set(column.sample)) > 1, not vocabulary.is_side_date(column.name)
        return varies, is_main, vocabulary.time_rank(column.name), len(set(column.sample))

    dates = [column for column in columns if column.kind == "date"]
    if any(vocabulary.time_rank(column.name) > 2 for column in columns):
        # A session may be named by its date.
        dates = [column for column in dates if vocabulary.id_rank(column.name) < 2]
    clocks = [column for column in columns if column.kind == "clock"]
    named = [
        column
        for column in columns
        if column.kind in ("number", "text")
        and vocabulary.time_rank(column.name) >= (1 if column.kind == "number" else 2)
        and any(sign.isdigit() for cell in column.sample for sign in cell)
    ]
    dates += [c for c in named if vocabulary.key(c.name) in ("date", "datum")]
    named = [column for column in named if column not in dates]
    if not dates:
        others = named + clocks
        best = max(others, key=merit, default=None)
        parts = _calendar_parts(columns, clocks)
        if parts and (best is None or best in parts or vocabulary.time_rank(best.name) < 4):
            return parts
        return [best] if best else []

    date = max(dates, key=merit)
    if _has_time_of_day(date) and (not named or _varies_in_series(date, columns)):
        return [date]
    if clocks and not _has_time_of_day(date):
        after = [column for column in clocks if columns.index(column) == columns.index(date) + 1]
        clock = max(after or clocks, key=merit)
        is_related = bool(after) or vocabulary.time_rank(clock.name) > 0
        is_complete = clock.cells.null_count <= date.cells.null_count
        if is_related and (is_complete or date.n_distinct < 0.9 * len(date)):
            return [date, clock]
    if named and not _varies_in_series(date, columns):
        # A date that is the same throughout a series is a birthday or the day of a run.
        return [max(named, key=merit)]
    return _with_numeric_time(date, columns, numbers)


def _has_time_of_day(date: Column) -> bool:
    if date.kind == "number":
        return any(len(cell) > 8 for cell in date.sample)
    return any(":" in cell and "00:00:00" not in cell for cell in date.sample)


def _varies_in_series(date: Column, columns: Sequence[Column]) -> bool:
    ids = [column for column in columns if vocabulary.id_rank(column.name) > 1]
    ids = [column for column in ids if column.n_distinct < len(column)]
    if not ids:
        return date.n_distinct > 1
    series = max(ids, key=lambda column: vocabulary.id_rank(column.name))
    return not is_constant(date.distinct[0], series.distinct[0])


def _by_part(columns: Sequence[Column]) -> dict[str | None, Column]:
    whole = [column for column in columns if column.kind == "number" and is_discrete(column)]
    whole += [c for c in columns if c.sample and all(map(month_number, c.sample))]
    return {vocabulary.DATE_PARTS.get(vocabulary.key(c.name)): c for c in reversed(whole)}


def _clock_parts(parts: dict[str | None, Column]) -> list[Column]:
    found = []
    for name, highest in (("hour", 24), ("minute", 59), ("second", 60)):
        # "HR" is a heart rate unless it stays within a day's hours.
        if name not in parts or not _stays_within(parts[name], highest):
            break
        found.append(parts[name])
    return found


def _stays_within(column: Column, highest: int) -> bool:
    return column.kind == "number" and all(float(plain_signs(c)) <= highest for c in column.sample)


def _calendar_parts(columns: Sequence[Column], clocks: Sequence[Column]) -> list[Column]:
    parts = _by_part(columns)
    for names in (("year", "month", "day"), ("year", "day of year")):
        if all(name in parts for name in names):
            return [*(parts[name] for name in names), *(_clock_parts(parts) or clocks[:1])]
    return [parts["year"], parts["month"]] if "year" in parts and "month" in parts else []


def _with_numeric_time(
    date: Column, columns: Sequence[Column], numbers: NumberReader
) -> list[Column]:
    timed = [c for c in columns if c.kind == "number" and vocabulary.time_rank(c.name) >= 3]
    timed = [column for column in timed if column is not date]
    found = _clock_parts(_by_part(columns)) or timed[:1]
    if not found:
        return [date]
    values = numbers.lenient(found[0]).values
    n_pairs = count_groups(date.distinct[0], values)
    if n_pairs <= count_groups(date.distinct[0]):
        return [date]
    # A time that runs on from day to day needs no date, and is the finer of the two.
    runs_on = n_pairs == count_groups(values) and np.nanmax(values) > 2400
    return found[:1] if runs_on else [date, *found]


def rising_time(columns: Sequence[Column], numbers: NumberReader, has_header: bool) -> list[Column]:
    """A column that rises from row to row, and falls back only where one before it changes."""
    numeric = [column for column in columns if column.kind == "number"]
    for column in numeric[:-1][:4]:
        steps = np.diff(np.clip(numbers.lenient(column).values, -1e300, 1e300))
        before = columns[: columns.index(column)]
        changes = np.zeros(len(steps), dtype=bool)
        for other in [*before, *(c for c in columns if c.is_added)]:
            changes |= np.diff(other.distinct[0]) != 0
        within = steps[~changes]
        if len(within) >= max(len(steps) / 2, 1) and (within > 0).all():
            # Under a header, a rising column may as well be a weight or a running total.
            is_count = (within == 1).all()
            if has_header and is_count and vocabulary.counts_rows(column.name):
                continue
            if not has_header or not before or is_count:
                return [column]
    return []
