"""Reading one or several columns as the time of each row."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from iborf.errors import InputError, listing
from iborf.reading.cells import vocabulary
from iborf.reading.cells.calendar import ORDERS, month_number
from iborf.reading.cells.dates import (
    MICROSECONDS,
    note_utc,
    read_clock,
    read_dates,
    read_pattern,
    refuse,
)
from iborf.reading.cells.numbers import NumberReader, flags
from iborf.reading.cells.table import Column
from iborf.reading.choices import Choices, ReadingLog, option, quoted
from iborf.wording import SECONDS_PER_UNIT

COUNTED = r"^(?P<before>[^0-9]*?)[ _.]?(?P<number>[0-9]+(?:\.[0-9]+)?) ?(?P<after>[a-z]*)$"
"""A number inside words: "day 3", "t12", "30 min"."""

_EPOCH_RANGE = (6e8, 4.2e9)  # 1989 to 2103, in seconds
_EPOCH_UNITS = {"seconds": 1, "milliseconds": 10**3, "microseconds": 10**6, "nanoseconds": 10**9}
_LARGEST_TIME = 1e100
_LARGEST_YEAR = 10_000
"""A larger number under the header "month" is a code such as 202401."""
_EXCEL_1970 = 25_569
_DATE_RANGE = (-62_135_596_800, 253_402_300_799)  # The years 1 to 9999, in seconds
_COMPACT = {6: "%Y%m", 8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}


@dataclass(frozen=True)
class Times:
    values: NDArray[Any]
    """Numbers with NaN, or datetime64 with NaT."""
    unit: str | None = None
    is_clock: bool = False
    """Written as HH:MM, and not declared to be durations."""

    @property
    def are_dates(self) -> bool:
        return self.values.dtype.kind == "M"

    def take(self, rows: Any) -> "Times":
        return Times(self.values[rows], self.unit, self.is_clock)


class TimeReader:
    def __init__(self, numbers: NumberReader, choices: Choices, log: ReadingLog) -> None:
        self._numbers = numbers
        self._format = choices.time_format
        self._unit = choices.time_unit
        self._is_unit_of_a_column = bool(choices.follow_up or choices.cycle)
        self._log = log

    def read(self, columns: Sequence[Column]) -> Times:
        times = self._single(columns[0]) if len(columns) == 1 else self._several(columns)
        is_used = self._format == "epoch" or len(columns) > 1 or self._is_unit_of_a_column
        if self._unit not in (None, times.unit) and not is_used:
            self._log.note(
                f"The times carry their own unit, so {option('time_unit')} was not used."
            )
        return times

    def _several(self, columns: Sequence[Column]) -> Times:
        if self._format and "%" in self._format and self._pattern_spans(columns):
            texts = [column.distinct[1].take(column.distinct[0]) for column in columns]
            cells = pa.chunked_array([pc.binary_join_element_wise(*texts, " ")])
            name = " + ".join(column.name for column in columns)
            return self._single(Column(name, cells, columns[0].where))
        return Times(self._from_parts(columns), "s")

    def _pattern_spans(self, columns: Sequence[Column]) -> bool:
        """Whether the pattern is for all the columns together, and not for the date alone."""
        written = sum(column.sample[0].count(" ") + 1 for column in columns if column.sample)
        return str(self._format).count(" ") + 1 == written

    def _single(self, column: Column) -> Times:
        held = column.cells.type
        if pa.types.is_timestamp(held) or pa.types.is_date(held):
            if getattr(held, "tz", None) and column.sample:
                note_utc(column, self._log)
            moments = column.cells.to_numpy()
            is_fine = getattr(held, "unit", "") == "ns"
            return Times(moments if is_fine else moments.astype("datetime64[us]"), "s")
        if pa.types.is_duration(held):
            return Times(column.cells.to_numpy() / np.timedelta64(1, "s"), "s")
        if self._format and "%" in self._format:
            return Times(read_pattern(column, self._format, self._numbers), "s")
        if self._format in ORDERS and column.kind != "number":
            return Times(read_dates(column, self._format, self._numbers, self._log), "s")
        if self._format == "duration" or (self._format is None and column.kind == "clock"):
            return Times(read_clock(column, self._numbers), "s", is_clock=self._format is None)
        if self._format is None and column.kind == "date":
            return Times(read_dates(column, None, self._numbers, self._log), "s")
        if column.kind == "text":
            return self._counted(column)
        return self._numeric(column)

    def _finite(self, column: Column) -> NDArray[np.float64]:
        numbers = self._numbers.lenient(column)
        is_huge = np.abs(numbers.values) > _LARGEST_TIME
        if is_huge.any():  # No time is this large, so here `missing` may mean a number.
            is_declared = is_huge & np.isnan(self._numbers.without_sentinels(column))
            numbers = replace(numbers, values=np.where(is_declared, np.nan, numbers.values))
            is_huge &= ~is_declared
        if len(numbers.text_rows) or is_huge.any():
            is_bad = np.zeros(len(column.distinct[1]), dtype=bool)
            is_bad[column.distinct[0][numbers.text_rows]] = True
            is_bad[column.distinct[0][is_huge]] = True
            refuse(column, is_bad, "is not a number that can be a time")
        return numbers.values

    def _numeric(self, column: Column) -> Times:
        values = self._finite(column)
        unit = self._unit or vocabulary.unit_in(column.name)
        plain = Times(values, unit)
        if unit is None and not (np.abs(values) >= _LARGEST_YEAR).any():
            plain = Times(values, vocabulary.any_unit_in(column.name))
        if self._format == "number" or np.isnan(values).all():
            return plain
        low, high = float(np.nanmin(values)), float(np.nanmax(values))
        if self._format == "excel":
            return self._excel(column, values)
        if self._format == "epoch":
            per_second = 1 / SECONDS_PER_UNIT[unit] if unit else _ticks(max(-low, high))
            return Times(_from_epoch(column, values, per_second), "s")
        if self._format in ORDERS:
            if (moments := self._compact(column, low, high)) is None:
                raise InputError(
                    f"The times are plain numbers, such as {quoted(column.sample[0])}, and not "
                    f"{self._format} dates. Leave out {option('time_format')}, or give a pattern."
                )
            return Times(moments, "s")
        return (None if self._unit else self._as_dates(column, values, low, high)) or plain

    def _as_dates(
        self, column: Column, values: NDArray[np.float64], low: float, high: float
    ) -> Times | None:
        """Dates, if the numbers can hardly be anything else."""
        said = f"Read the times, such as {quoted(column.sample[0])}, as"
        undo = f"To keep them as numbers, set {option('time_format', 'number')}."
        says_date = bool({"date", "datetime", "datum"} & set(vocabulary.words(column.name)))
        # Counting on from 202012 does not leap to 202101.
        is_telling = low >= 1e7 or (low // 100 < high // 100 and len(set(column.sample)) > 2)
        if (is_telling or says_date or vocabulary.key(column.name) == "month") and (
            moments := self._compact(column, low, high)
        ) is not None:
            self._log.note(f"{said} dates that start with the year. {undo}")
            return Times(moments, "s")
        for name, ticks in _EPOCH_UNITS.items():
            if _EPOCH_RANGE[0] <= low / ticks and high / ticks <= _EPOCH_RANGE[1]:
                if vocabulary.unit_in(column.name) not in (None, {1: "s", 1000: "ms"}.get(ticks)):
                    return None
                self._log.note(f"{said} {name} since 1970 (UTC). {undo}")
                return Times(_from_epoch(column, values, ticks), "s")
        if low >= 20_000 and high <= 50_000 and (says_date or _on_whole_seconds(values)):
            self._log.note(f"{said} Excel dates. {undo}")
            return self._excel(column, values)
        if low >= 36_526 and high <= 50_000 and not vocabulary.unit_in(column.name):
            self._log.note(
                f"{said} plain numbers. If they are Excel dates, "
                f"set {option('time_format', 'excel')}."
            )
        return None

    def _compact(self, column: Column, low: float, high: float) -> NDArray[Any] | None:
        """Numbers such as 20240131, if all of them are dates."""
        first, last = f"{low:.0f}", f"{high:.0f}"
        if len(first) == len(last) in _COMPACT and "1800" <= first[:4] <= last[:4] <= "2100":
            with suppress(InputError):
                whole = pa.array(self._numbers.lenient(column).values, from_pandas=True)
                if pc.all(pc.equal(pc.floor(whole), whole)).as_py():
                    digits = Column("", pa.chunked_array([whole.cast(pa.int64())]), column.where)
                    return read_pattern(digits, _COMPACT[len(first)], self._numbers)
        return None

    def _excel(self, column: Column, values: NDArray[np.float64]) -> Times:
        # Excel keeps milliseconds; what lies below is rounding in the fraction of the day.
        milliseconds = np.round((values - _EXCEL_1970) * 86_400_000)
        return Times(_from_epoch(column, milliseconds, 1000, is_converted=True), "s")

    def _counted(self, column: Column) -> Times:
        entries = column.simple_entries()
        is_filled = ~self._numbers.is_missing(entries)
        parts = pc.extract_regex(entries, COUNTED)
        if (is_bad := is_filled & flags(parts.is_null())).any():
            refuse(column, is_bad, "is not a number, a date or a time")
        rows = parts.filter(pa.array(is_filled)).to_pylist()
        forms = [(row["before"], row["after"]) for row in rows]
        known = vocabulary.UNITS | vocabulary.CALENDAR_UNITS
        units = [known.get(after or before) for before, after in forms]
        counts = np.array([float(row["number"]) for row in rows])
        counts[[before.endswith("-") and len(before) == 1 for before, _ in forms]] *= -1
        unit = units[0] if units else None
        if all(units) and len(set(units)) > 1:
            counts, unit = counts * [SECONDS_PER_UNIT[str(name)] for name in units], "s"
        elif not all(units) and len(set(forms)) > 1:
            is_bad[is_filled] = [form != forms[0] for form in forms]
            refuse(column, is_bad, "is not written like the other times")
        values = np.full(len(entries), np.nan)
        values[is_filled] = counts
        return Times(values[column.distinct[0]], unit or self._unit)

    def _from_parts(self, columns: Sequence[Column]) -> NDArray[np.datetime64]:
        """A date, or year, month and day; then a time of day, or hour, minute and second."""
        parts = {vocabulary.DATE_PARTS.get(vocabulary.key(c.name)): c for c in columns}
        if "year" in parts:
            used = [
                parts[name] for name in ("year", "month", "day", "day of year") if name in parts
            ]
            moments = self._from_year(parts)
        else:
            used = [next((column for column in columns if column.kind == "date"), columns[0])]
            moments = self._single(used[0]).values
        rest = [column for column in columns if column not in used]
        if moments.dtype.kind != "M":
            raise InputError(
                f"The time columns {listing(column.name for column in columns)} hold no date. "
                f"With {option('time')}, name one column, a date and a time of day, "
                "or columns called year, month, day and so on."
            )
        for position, column in enumerate(rest):
            seconds = self._time_of_day(column, position)
            if (is_blank := np.isnan(seconds) & ~np.isnat(moments)).any():
                self._log.note(
                    f"Took 0 for {is_blank.sum():,} blank time(s) of day, "
                    f"such as in {column.place(int(np.argmax(is_blank)))}."
                )
            moments = moments + np.round(np.nan_to_num(seconds) * MICROSECONDS).astype("m8[us]")
        return moments

    def _date_part(self, column: Column) -> NDArray[np.float64]:
        if column.kind != "text":
            return self._finite(column)
        entries = column.simple_entries()
        months = np.array([month_number(entry) or np.nan for entry in entries.to_pylist()])
        if (is_bad := np.isnan(months) & ~self._numbers.is_missing(entries)).any():
            refuse(column, is_bad, "is not the name of a month")
        return months[column.distinct[0]]

    def _from_year(self, parts: dict[str | None, Column]) -> NDArray[np.datetime64]:
        year, month, day = (
            self._date_part(parts[name]) if name in parts else np.ones(len(parts["year"]))
            for name in ("year", "month", "day" if "day" in parts else "day of year")
        )
        is_blank = np.isnan(year + month + day)
        year = np.where(year < 100, year + np.where(year >= 69, 1900, 2000), year)
        months = np.nan_to_num((year - 1970) * 12 + month - 1).clip(-1e5, 1e5).astype("M8[M]")
        days = months.astype("M8[D]") + np.nan_to_num(day - 1).clip(-1, 400).astype("m8[D]")
        period = "M8[M]" if "month" in parts else "M8[Y]"
        is_bad = (days.astype(period) != months.astype(period)) | (month < 1) | (month > 12)
        is_bad |= (year < 1) | (year > 9999) | ((year % 1 + month % 1 + day % 1) > 0)
        if (is_bad & ~is_blank).any():
            row = int(np.argmax(is_bad & ~is_blank))
            raise InputError(
                f"Year {year[row]:g}, month {month[row]:g}, day {day[row]:g} in "
                f"{parts['year'].where(row)} is not a date. Correct it, or set {option('time')}."
            )
        return np.where(is_blank, np.datetime64("NaT", "us"), days.astype("M8[us]"))

    def _time_of_day(self, column: Column, position: int) -> NDArray[np.float64]:
        if pa.types.is_duration(column.cells.type):
            return self._single(column).values
        if column.kind != "number" or _is_dotted_clock(column):
            return read_clock(column, self._numbers)
        values = self._finite(column)
        part = vocabulary.DATE_PARTS.get(vocabulary.key(column.name))
        unit = vocabulary.UNITS.get(part or "") or vocabulary.unit_in(column.name) or self._unit
        high = np.nanmax(values)
        is_whole = not np.nansum(values % 1)
        is_packed = is_whole and high > 24 and np.nanmax(values % 100) < 60 and position == 0
        if is_packed and unit in (None, "h") and high <= 2400:
            return values // 100 * 3600 + values % 100 * 60
        if is_packed and unit is None and high <= 240_000 and np.nanmax(values // 100 % 100) < 60:
            return values // 10_000 * 3600 + values // 100 % 100 * 60 + values % 100
        if unit is None and (high < 1 or (is_whole and high <= 24)):
            unit = "d" if high < 1 else "h"
        if unit is None or np.nanmax(np.abs(values)) > 1e9:
            raise InputError(
                f"It is not clear how {quoted(column.sample[0])} in column {column.name!r} adds "
                f"to the date. Set {option('time_unit')}, or name one column with {option('time')}."
            )
        return np.round(values * SECONDS_PER_UNIT[unit], 3 if unit == "d" else 6)


def _is_dotted_clock(column: Column) -> bool:
    """8.30 and 9.15, which decimal hours such as 8.50 and 9.25 are not."""
    if column.is_typed or vocabulary.unit_in(column.name):
        return False
    found = [re.fullmatch(r"[0-2]?[0-9]\.([0-5][0-9])", cell) for cell in column.sample]
    minutes = {match and match[1] for match in found}
    return None not in minutes and not minutes <= {"00", "25", "50"}


def _on_whole_seconds(days: NDArray[np.float64]) -> bool:
    """Whether long fractions such as .3826388889 all come to whole seconds, as by no chance."""
    days = days[~np.isnan(days)]
    is_long = np.abs(days - np.round(days, 5)) > 1e-8
    seconds = days * 86_400
    return bool(is_long.sum() >= 3 and (np.abs(seconds - np.round(seconds)) < 1e-3).all())


def _ticks(largest: float) -> int:
    """Ticks per second of an epoch: the coarsest unit that keeps it before the year 5000."""
    return next((ticks for ticks in _EPOCH_UNITS.values() if largest / ticks < 1e11), 10**9)


def _from_epoch(
    column: Column, values: NDArray[np.float64], per_second: float, is_converted: bool = False
) -> NDArray[np.datetime64]:
    is_far = (values / per_second < _DATE_RANGE[0]) | (values / per_second > _DATE_RANGE[1])
    if is_far.any():
        row = int(np.argmax(is_far))
        raise InputError(
            f"{quoted(column.cell(row))} in {column.place(row)} is not a date between the years "
            f"1 and 9999. Correct it, or change {option('time_format')}."
        )
    if per_second == 10**9 and not is_converted:
        # Nanoseconds since 1970 have more digits than a float.
        with suppress(pa.ArrowInvalid):
            return column.cells.cast(pa.int64()).cast(pa.timestamp("ns")).to_numpy()
    return np.round(values * (MICROSECONDS / per_second)).astype("datetime64[us]")
