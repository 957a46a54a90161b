"""Reading written dates and clock times. One order of day and month holds for a whole column."""

from contextlib import suppress
from typing import Any, NoReturn

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from iborf.errors import InputError
from iborf.reading.cells.calendar import ORDERS, date_readings
from iborf.reading.cells.numbers import NumberReader, flags
from iborf.reading.cells.spelling import CLOCK, COMPACT_MOMENT, EXPANDED_MOMENT, MOMENT
from iborf.reading.cells.table import Column
from iborf.reading.choices import ReadingLog, option, quoted

MICROSECONDS = 1_000_000
_ZONE_HOURS = {
    **dict.fromkeys(["z", "utc", "ut", "gmt", "wet"], 0),
    **{"west": 1, "bst": 1, "cet": 1, "mez": 1, "cest": 2, "mesz": 2, "eet": 2, "eest": 3},
    **{"ast": -4, "adt": -3, "est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6},
    **{"pst": -8, "pdt": -7, "akst": -9, "akdt": -8, "aest": 10, "aedt": 11},
    **{"nzst": 12, "nzdt": 13},
}


def refuse(column: Column, is_bad: NDArray[np.bool_], problem: str, fix: str = "") -> NoReturn:
    """Name the first row that holds one of the bad distinct cells."""
    rows = np.flatnonzero(is_bad[column.distinct[0]])
    cell = column.cell(rows[0])
    fix = fix or (
        f"Correct it, leave it out with {option('missing', cell[:60])}, "
        f"or set {option('time')} or {option('time_format')}."
    )
    raise InputError(
        f"{quoted(cell)} in {column.place(rows[0])} {problem} ({len(rows):,} such cell(s)). {fix}"
    )


def note_utc(column: Column, log: ReadingLog) -> None:
    log.note(f"Times with a zone, such as {quoted(column.sample[0])}, are shown in UTC.")


def read_dates(
    column: Column, order: str | None, numbers: NumberReader, log: ReadingLog
) -> NDArray[np.datetime64]:
    """Dates, with or without a time of day. Those with a zone are converted to UTC."""
    for zone in (None, "UTC"):
        for unit in ("us", "ns"):
            with suppress(pa.ArrowInvalid, pa.ArrowNotImplementedError):
                moments = column.cast(pa.timestamp(unit, zone))
                if zone and column.sample:
                    note_utc(column, log)
                return moments

    entries = column.simple_entries()
    is_filled = ~numbers.is_missing(entries)
    entries = pc.replace_substring_regex(entries, COMPACT_MOMENT, EXPANDED_MOMENT)
    parts = pc.extract_regex(entries, MOMENT)
    dates = pc.binary_join_element_wise(_part(parts, "date"), _part(parts, "year"), " ")
    days = _days(column, dates, is_filled, order)
    hour, minute, second = (_whole(parts, name) for name in ("hour", "minute", "second"))
    is_bad = (minute > 59) | (second > 60) | (hour * 60 + minute > 24 * 60)
    if (is_bad & is_filled).any():
        refuse(column, is_bad & is_filled, "has no valid time of day")
    minutes = (days * 24 + _on_24_hours(parts, hour)) * 60 + minute
    minutes -= _zone_minutes(column, parts, is_filled, log)
    moments = ((minutes * 60 + second) * MICROSECONDS + _fraction(parts)).astype("datetime64[us]")
    moments[~is_filled] = np.datetime64("NaT", "us")
    return moments[column.distinct[0]]


def read_pattern(column: Column, pattern: str, numbers: NumberReader) -> NDArray[np.datetime64]:
    """Dates that follow a `strptime` pattern."""
    codes, entries = column.distinct
    try:
        parsed = pd.to_datetime(entries.to_pylist(), format=pattern, errors="coerce", utc=True)
    except Exception as error:  # A bad pattern surfaces as several types, re.error among them.
        raise InputError(f"The time format {pattern!r} is not valid: {error}") from error
    moments = parsed.tz_localize(None).to_numpy().copy()
    is_missing = numbers.is_missing(column.simple_entries())
    if (is_bad := np.isnat(moments) & ~is_missing).any():
        refuse(column, is_bad, f"does not fit the time format {pattern!r}")
    moments[is_missing] = np.datetime64("NaT", "us")
    return moments[codes]


def read_clock(column: Column, numbers: NumberReader) -> NDArray[np.float64]:
    """HH:MM or HH:MM:SS as seconds. The hours may pass 24."""
    entries = column.simple_entries()
    is_filled = ~numbers.is_missing(entries)
    parts = pc.extract_regex(entries, CLOCK)
    if (is_bad := is_filled & flags(parts.is_null())).any():
        refuse(column, is_bad, "is not a time such as 08:30 or 36:15:20")
    # In 12:30.5 the point starts a fraction, so these are minutes and seconds.
    short = pc.extract_regex(entries, r"^-?(?P<m>[0-9]+):(?P<s>[0-9]+)[.,](?P<fraction>[0-9]+)$")
    hours = _whole(parts, "days") * 24 + _on_24_hours(parts, _whole(parts, "hour"))
    seconds = (hours * 60 + _whole(parts, "minute")) * 60 + _whole(parts, "second")
    micros = seconds * MICROSECONDS + _fraction(parts)
    is_short = flags(short.is_valid())
    has_two_parts = flags(pc.equal(_part(parts, "second"), "")) & is_filled
    longer = hours[is_filled & ~has_two_parts]
    # A stopwatch goes from 59:59 to 1:00:00.
    is_stopwatch = len(longer) and 0 < longer.min() <= longer.max() < 24
    is_stopwatch = is_stopwatch and 24 < hours[has_two_parts].max(initial=0) < 60
    if is_short.any() or is_stopwatch:
        micros = np.where(has_two_parts, micros // 60, micros)
        in_minutes = (_whole(short, "m") * 60 + _whole(short, "s")) * MICROSECONDS
        micros = np.where(is_short, in_minutes + _fraction(short), micros)
    # In "-1 days 23:00:00" the sign belongs to the days alone.
    days = _whole(parts, "days") * 86_400 * MICROSECONDS
    negated = np.where(days > 0, micros - 2 * days, -micros)
    micros = np.where(flags(pc.equal(_part(parts, "sign"), "-")), negated, micros)
    return np.where(is_filled, micros / MICROSECONDS, np.nan)[column.distinct[0]]


def _part(parts: pa.StructArray, name: str) -> pa.Array:
    return pc.struct_field(parts, name).fill_null("")


def _whole(parts: pa.StructArray, name: str) -> NDArray[np.int64]:
    return np.asarray(pc.utf8_lpad(_part(parts, name), 1, "0").cast(pa.int64()))


def _fraction(parts: pa.StructArray) -> NDArray[np.int64]:
    digits = pc.utf8_slice_codeunits(pc.utf8_rpad(_part(parts, "fraction"), 6, "0"), 0, 6)
    return np.asarray(digits.cast(pa.int64()))


def _on_24_hours(parts: pa.StructArray, hour: NDArray[np.int64]) -> NDArray[np.int64]:
    is_am, is_pm = (flags(pc.starts_with(_part(parts, "half"), letter)) for letter in "ap")
    return np.where((is_am | is_pm) & (hour <= 12), hour % 12 + 12 * is_pm, hour)


def _days(
    column: Column, dates: pa.Array, is_filled: NDArray[np.bool_], order: str | None
) -> NDArray[np.int64]:
    encoded = dates.dictionary_encode()
    readings = [date_readings(text) for text in encoded.dictionary.to_pylist()]
    positions = encoded.indices.to_numpy()
    days = {
        name: np.array([reading.get(name, np.nan) for reading in readings])[positions]
        for name in ORDERS
    }
    fails = {name: np.isnan(days[name]) & is_filled for name in ORDERS}
    if (is_bad := np.logical_and.reduce(list(fails.values()))).any():
        refuse(column, is_bad, "is not a date")
    if order is None:
        order = _only_order(column, days, fails, is_filled)
    elif fails[order].any():
        refuse(column, fails[order], f"is not a {order} date")
    return np.nan_to_num(days[order]).astype(np.int64)


def _only_order(
    column: Column,
    days: dict[str, NDArray[Any]],
    fails: dict[str, NDArray[np.bool_]],
    is_filled: NDArray[np.bool_],
) -> str:
    fitting = [name for name in ORDERS if not fails[name].any()]
    if not fitting:
        usual = min(ORDERS, key=lambda name: fails[name][column.distinct[0]].sum())
        fix = "Write all dates of the column in one order."
        refuse(column, fails[usual], f"is not {usual}, as other dates are", fix)
    if not is_filled.any():
        return fitting[0]
    spans = {name: np.ptp(days[name][is_filled]) for name in fitting}
    if spans.get("year-first", 0) > min(spans.values()):
        # Nearly any 31/01/24 is also a day in 2031, but read so, the days scatter over decades.
        fitting.remove("year-first")
    differs = np.logical_or.reduce([days[name] != days[fitting[0]] for name in fitting]) & is_filled
    if differs.any():
        row = int(np.argmax(differs[column.distinct[0]]))
        raise InputError(
            f"The order of day and month is ambiguous: {quoted(column.cell(row))} in "
            f"{column.place(row)}, and every other date there, can be read in more than one way. "
            f"Choose {' or '.join(option('time_format', name) for name in fitting)}."
        )
    return fitting[0]


def _zone_minutes(
    column: Column, parts: pa.StructArray, is_filled: NDArray[np.bool_], log: ReadingLog
) -> NDArray[np.int64]:
    zones = pc.binary_join_element_wise(_part(parts, "zone"), _part(parts, "offset"), " ")
    encoded = zones.dictionary_encode()
    positions = encoded.indices.to_numpy()
    found = [zone.split(" ") for zone in encoded.dictionary.to_pylist()]
    used = [found[position] for position in np.unique(positions[is_filled])]
    if len(used) <= 1 and not any(offset for _, offset in used):
        # One named zone throughout: its clock serves as it is, and "CST" need not be placed.
        return np.zeros(len(zones), dtype=np.int64)
    is_local = np.array([not any(zone) for zone in found])[positions] & is_filled
    if is_local.any():
        fix = "Write all times with a zone, or all without."
        refuse(column, is_local, "has no time zone, though other times have one", fix)
    is_unknown = np.array([not offset and name not in _ZONE_HOURS for name, offset in found])
    if (is_bad := is_unknown[positions] & is_filled).any():
        refuse(column, is_bad, "has an unknown time zone", "Write it as an offset, like +02:00.")
    note_utc(column, log)
    minutes = [_offset(offset) if offset else 60 * _ZONE_HOURS.get(n, 0) for n, offset in found]
    return np.array(minutes, dtype=np.int64)[positions]


def _offset(text: str) -> int:
    digits = text[1:].replace(":", "")
    hours, minutes = (digits, "0") if len(digits) <= 2 else (digits[:-2], digits[-2:])
    return (int(hours) * 60 + int(minutes)) * (-1 if text[0] == "-" else 1)
