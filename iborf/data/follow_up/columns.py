"""Reading a column as follow-up times, and telling which columns look like them."""

import re
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from iborf.data.cutoff import full_durations, series_starts
from iborf.data.dataset import Dataset
from iborf.errors import InputError
from iborf.wording import SECONDS_PER_UNIT

FEWEST_TIMES = 8
"""A column with fewer different values is a code."""
FEWEST_EXPECTED = 6
"""A column must bound this many series that it would fall short of by chance."""

_NAMED = re.compile(
    r"follow ?up|\bfu\b|\bfu ?(time|day|week|month|year)|\bsurv|\btte\b|\b(os|pfs|dfs|rfs|efs)\b"
    r"|(time|days|weeks|months|years) ?(to|until) ?(event|death|relapse|fail|progression|outcome)"
    r"|(event|death|censor\w*|exit|failure) ?(time|date|day)|date of death|last ?(contact|seen)"
)
_NAMED_AS_DURATION = re.compile(r"duration|length|elapsed", re.IGNORECASE)


def follow_up_times(
    data: Dataset, name: str, unit: str | None, has_event: NDArray[np.bool_]
) -> tuple[NDArray[np.float64], bool]:
    """The column as times since each series' start; and whether it was on the data's own clock.

    ``unit`` is that of its numbers, if they do not have the unit of the times.
    """
    column, starts, durations = data.constants[name], series_starts(data), full_durations(data)
    if column.dtype.kind != "f":
        return _since_origin(data, name, column) - starts, True
    if unit and data.time_unit:
        column = column * SECONDS_PER_UNIT[unit] / SECONDS_PER_UNIT[data.time_unit]
    known = ~np.isnan(column)
    # Nothing is measured after a last contact, though something may be after an event.
    cut_short = [
        int(np.sum((column < end) & ~has_event)) for end in (starts + durations, durations)
    ]
    is_on_clock = not (
        data.time_origin is not None
        or _NAMED_AS_DURATION.search(name)
        or np.sum(column < starts) > 0.02 * known.sum()
        or cut_short[0] - cut_short[1] > 0.1 * np.sum(known & ~has_event)
    )
    return column - starts * is_on_clock, is_on_clock


def likely_follow_ups(data: Dataset) -> list[str]:
    """The columns that are named as follow-up times are, or that no series goes on beyond."""
    return [
        name
        for name, column in data.constants.items()
        if pd.Series(column).nunique() >= FEWEST_TIMES
        and (_is_named(name, column) or _bounds_series(data, name))
    ]


def _since_origin(data: Dataset, name: str, texts: NDArray[Any]) -> NDArray[np.float64]:
    dates = pd.to_datetime(pd.Series(texts), errors="coerce", utc=True, format="ISO8601")
    if len(wrong := np.flatnonzero(dates.isna() & ~pd.isna(texts))):
        raise InputError(
            f"The follow-up {name!r} of series {data.ids[wrong[0]]!r} is {texts[wrong[0]]!r}, "
            "which is not a number or a date. Correct it, or leave it blank."
        )
    if data.time_origin is None:
        raise InputError(
            f"The follow-up {name!r} holds dates, but the series' times are numbers. Give it as a "
            "number in their unit."
        )
    return (dates.dt.tz_localize(None).to_numpy() - data.time_origin) / np.timedelta64(1, "s")


def _is_named(name: str, column: NDArray[Any]) -> bool:
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|[\W_]+", " ", name).lower().replace("survey", "")
    return bool(_NAMED.search(words)) and (column.dtype.kind != "f" or np.nanmin(column) >= 0)


def _bounds_series(data: Dataset, name: str) -> bool:
    try:
        times = follow_up_times(data, name, None, np.zeros(len(data), dtype=bool))[0]
    except InputError:
        return False
    known = ~np.isnan(times)
    times, durations = times[known], full_durations(data)[known]
    expected = np.sum(1 - np.searchsorted(np.sort(durations), times, "right") / len(times))
    # A column that all but equals the durations only says how long or how often series were read.
    goes_beyond = np.mean(times > 1.1 * durations) >= 0.25
    is_bound = np.sum(times < durations * (1 - 1e-9)) <= 0.05 * expected
    return bool(expected >= FEWEST_EXPECTED and is_bound and goes_beyond)
