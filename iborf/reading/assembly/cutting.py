"""Cutting long recordings into series."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from iborf.errors import InputError
from iborf.reading.cells.table import Coded, group_codes
from iborf.reading.choices import option
from iborf.reading.durations import UNITS_IN_WORDS, length_of, parse_duration
from iborf.reading.layouts.roles import Records
from iborf.wording import SECONDS_PER_UNIT


def cut_series(records: Records, series: Coded, rule: str) -> Coded:
    """New series for the records. Those that had none, marked -1, still have none."""
    rows = np.flatnonzero(series.codes >= 0)
    recordings, times = series.codes[rows], records.times.values[rows]
    if rule == "label":
        pieces, suffixes = _by_label(records, rows, recordings, times)
    else:
        pieces, suffixes = _by_duration(rule, records.times.unit, recordings, times)
    owners = np.zeros(len(suffixes), dtype=np.int64)
    owners[pieces] = recordings
    names = [f"{series.names[o]}_{suffix}" for o, suffix in zip(owners, suffixes, strict=True)]
    codes = np.full(len(series.codes), -1, dtype=np.int32)
    codes[rows] = pieces
    return Coded(codes, names)


def _by_label(
    records: Records, rows: NDArray[Any], recordings: NDArray[Any], times: NDArray[Any]
) -> tuple[NDArray[Any], list[str]]:
    if records.label is None:
        raise InputError(f"Cutting by label needs a label column. Name it with {option('label')}.")
    order = np.lexsort((times, recordings))
    labels, recordings, times = records.label.codes[rows][order], recordings[order], times[order]
    goes_on = np.append(False, recordings[1:] == recordings[:-1])
    changes = np.append(True, labels[1:] != labels[:-1])
    clashes = np.flatnonzero(goes_on & changes & np.append(False, times[1:] == times[:-1]))
    if len(clashes):
        first, second = (int(row) for row in rows[order[clashes[0] - 1 : clashes[0] + 1]])
        raise InputError(
            f"One time has two labels: {records.label.at(first)!r} in {records.where(first)} and "
            f"{records.label.at(second)!r} in {records.where(second)}. Correct it, or name the "
            f"column that tells the recordings apart with {option('id')}."
        )
    starts = changes | ~goes_on
    pieces = np.empty(len(order), dtype=np.int32)
    pieces[order] = np.cumsum(starts) - 1
    owners = recordings[starts]
    numbers = np.arange(len(owners)) - np.searchsorted(owners, owners) + 1
    return pieces, [str(number) for number in numbers]


def _by_duration(
    rule: str, unit: str | None, recordings: NDArray[Any], times: NDArray[Any]
) -> tuple[NDArray[Any], list[str]]:
    are_dates = times.dtype.kind == "M"
    length = _length(rule, unit, are_dates)
    months = length / SECONDS_PER_UNIT["mo"]
    if are_dates and months.is_integer() and months < 2**30:
        calendar_months = (
            times.astype("datetime64[M]").astype(np.int64) // int(months) * int(months)
        )
        starts = calendar_months.astype("datetime64[M]").astype("datetime64[us]").astype(np.int64)
        shown: Any = "M"
    elif are_dates:
        micros = times.astype("datetime64[us]").astype(np.int64)
        day, step = 86_400_000_000, int(np.clip(round(length * 1e6), 1, 2**60))
        midnights = np.full(int(recordings.max()) + 1, np.iinfo(np.int64).max)
        np.minimum.at(midnights, recordings, micros // day * day)
        starts = micros - (micros - midnights[recordings]) % step
        shown = "D" if step % day == 0 else "s" if step % 1_000_000 == 0 else "us"
    else:
        # Rounding keeps 0.3 out of the piece that starts at 0.2, where 0.3 / 0.1 would put it.
        starts = np.floor(np.round(times / length, 9)) * length + 0.0
    pieces, count = group_codes(recordings, starts)
    firsts = np.zeros(count, dtype=starts.dtype)
    firsts[pieces] = starts
    if not are_dates:
        return pieces, [f"{start:.15g}" for start in firsts]
    return pieces, np.datetime_as_string(firsts.astype("datetime64[us]"), shown).tolist()


def _length(rule: str, unit: str | None, are_dates: bool) -> float:
    """The length of a piece, in the unit of the times."""
    amount, own_unit = parse_duration(rule) or (0.0, None)
    if amount <= 0 or (own_unit is None and are_dates):
        raise InputError(
            f"Cannot cut by {rule!r}. Give 'label', or a duration in {UNITS_IN_WORDS}, "
            f"as in {option('cut', '1D')}."
        )
    return length_of(rule, unit, "cut", "cut by")
