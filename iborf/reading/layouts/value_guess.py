"""Guessing which columns hold measurements, in a table with a row per time."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from iborf.errors import InputError, listing
from iborf.limits import MAX_CATEGORIES
from iborf.reading.cells import vocabulary
from iborf.reading.cells.table import Coded, Column, group_codes
from iborf.reading.cells.times import Times
from iborf.reading.choices import Question, Rival, option
from iborf.reading.layouts.roles import Roles, has_numbers_among_text, is_constant, is_discrete
from iborf.reading.layouts.signal_names import unit_column

_CONSTANT, _TEXT, _CATEGORIES = "the same throughout a series", "text", "categories"
COUNTERS, TIMES = "row numbers", "further times or visit numbers"
_ABOUT_OTHERS = "about a signal or a time"
_VISITS = frozenset({"visit", "wave", "occasion", "timepoint", "week", "month", "day"})
_NEAR_IN_SECONDS = 7 * 86_400
_DATE_PARTS = ("year", "month", "day", "hour", "minute", "week", "weekday")
_ROWS_JUDGED = 5000
_TICKS_PER_SECOND = (1, 1e3, 1e6, 1e9)


def guess_values(roles: Roles, series: Coded, times: Times | None) -> None:
    free = roles.free()
    if not roles.is_open("value"):
        if not roles["value"]:
            raise InputError(f"Name at least one column of measurements with {option('value')}.")
        if not roles.table.known or roles.table.conventions:
            roles.note_unused({c: "not chosen" for c in free if c.kind != "empty"})
        return

    named = roles.free_named(vocabulary.VALUE)
    named = [column for column in named if column.kind == "number"] or named
    if named and roles["signal"]:
        roles.guess("value", sorted(named, key=lambda c: c.name.lower() != "value")[:1])
        roles.note_unused(dict.fromkeys(_without_units(roles), "beside the values"))
        return

    reasons = {
        column: None if column in named else why_no_signal(column, roles, series, times)
        for column in free
    }
    values = [column for column in free if reasons[column] is None]
    # A guess never leaves nothing where there are numbers, unless they only number the rows.
    numeric = [column for column in free if column.kind == "number"]
    if roles.table.header:
        numeric = [
            c for c in numeric if reasons[c] != COUNTERS or not vocabulary.counts_rows(c.name)
        ]
    values = (
        values or [c for c in numeric if reasons[c] in (_CONSTANT, _ABOUT_OTHERS)] or numeric[-1:]
    )
    worded = [
        c for c in free if reasons[c] in (_TEXT, _CATEGORIES) and may_be_categories(c, series)
    ]
    if not values:
        texts = (column for column in free if column.kind == "text")
        example = next((f", such as {column.sample[0][:30]!r}" for column in texts), "")
        left = f" The columns left, {listing(c.name for c in free)}, hold none{example}."
        offers = [{role: c.name} for c in worded[:2] for role in ("value", "events")]
        raise Question(
            f"No column of measurements was found.{left * bool(free)}",
            [Rival("", offer) for offer in [*offers, {"events": ""}]],
        )
    roles.guess("value", values)
    names = listing(column.name for column in worded)
    offer = f" To take {names} as categories that change, add them to {option('value')}."
    roles.note_unused({c: str(reasons[c]) for c in _without_units(roles)}, offer * bool(worded))


def _without_units(roles: Roles) -> list[Column]:
    return [column for column in roles.free() if column is not unit_column(roles)]


def may_be_categories(column: Column, series: Coded) -> bool:
    if not 1 < column.n_distinct <= MAX_CATEGORIES or vocabulary.is_remark(column.name):
        return False
    codes = column.text.codes
    return not is_constant(codes[codes >= 0], series.codes[codes >= 0])


def why_no_signal(column: Column, roles: Roles, series: Coded, times: Times | None) -> str | None:
    if column.kind == "empty":
        return "blank"
    if column.kind != "number" and not has_numbers_among_text(column):
        return _TEXT if column.kind == "text" else TIMES
    values = roles.numbers.without_sentinels(column)
    known = ~np.isnan(values)
    if not known.any():
        return "blank"
    if is_constant(values[known], series.codes[known]):
        return _CONSTANT
    if column.is_category:
        return _CATEGORIES
    if np.isfinite(values[known]).all() and _counts_rows(column, values, series):
        return COUNTERS
    if roles.table.header and vocabulary.counts_rows(column.name):
        is_shuffled = column.n_distinct == len(column) > np.ptp(values[known]) / 2
        if vocabulary.key(column.name) == "rownames" or (is_shuffled and is_discrete(column)):
            return COUNTERS
    key = vocabulary.key(column.name)
    has_dates = any(time.kind == "date" for time in roles["time"]) or len(roles["time"]) > 1
    if (has_dates and key in _DATE_PARTS) or (
        vocabulary.time_rank(column.name) >= 3 and key != "t"
    ):
        return TIMES
    if is_discrete(column) and _is_id_or_flag(column, values[known], series.codes[known]):
        return "ids, codes or flags"
    if times is None:
        return None
    signal = roles.text("signal")

    def judged_by(rows: NDArray[np.intp]) -> str | None:
        own, owners, moments = values[rows], series.codes[rows], times.take(rows)
        if _is_clock(column, own, owners, moments):
            return TIMES
        is_aside = signal and _is_about_others(own, owners, signal.codes[rows], moments.values)
        return _ABOUT_OTHERS if is_aside else None

    # The first rows clear most columns.
    rows = np.flatnonzero(np.isfinite(values) & ~np.isnan(times.values))
    return judged_by(rows[:_ROWS_JUDGED]) and judged_by(rows)


def _is_id_or_flag(column: Column, values: NDArray[np.float64], series: NDArray[np.int32]) -> bool:
    is_id = vocabulary.id_rank(column.name) > 1 or vocabulary.words(column.name)[-1:] == ("id",)
    is_flag = vocabulary.may_be_flag(column.name) and np.abs(values).max() <= 4
    if is_id or is_flag or vocabulary.is_bookkeeping(column.name):
        return True
    # "labid" may be a word of another language, but then its values would recur among series.
    is_run_together = vocabulary.key(column.name).endswith("id") and vocabulary.may_be_id(
        column.name
    )
    return is_run_together and values.min() > 0 and is_constant(series, group_codes(values)[0])


def _is_clock(
    column: Column, values: NDArray[np.float64], series: NDArray[np.int32], times: Times
) -> bool:
    """Whether the values keep step with the time: a device's own clock, or a day of study."""
    moments = times.values
    if times.are_dates and len(values) and _is_near_as_epoch(values, moments):
        return True
    moments = (moments - moments[:1]) / np.timedelta64(1, "s") if times.are_dates else moments
    order, values = np.lexsort((moments, series)), values.clip(-1e100, 1e100)
    steps, rises = np.diff(moments[order]), np.diff(values[order])
    goes_on = (np.diff(series[order]) == 0) & (steps > 0)
    steps, rises = steps[goes_on], rises[goes_on]
    if len(steps) < 4:
        return False
    if not _VISITS.isdisjoint(vocabulary.words(column.name)) and (rises > 0).mean() >= 0.98:
        return not (values % 1).any() and bool(np.median(rises) <= 2)

    def in_step(rate: float, slack: float = 0.0) -> NDArray[np.bool_]:
        return np.abs(rises - rate * steps) <= 0.01 * rate * steps + slack

    with np.errstate(all="ignore"):
        rate = float(np.median(rises / steps))
    if vocabulary.mentions_time(column.name) and 0 < rate < np.inf and in_step(rate).mean() >= 0.9:
        return True
    if times.are_dates:
        is_days = np.median(steps) >= 3 * 86_400 and in_step(1 / 86_400, slack=1).mean() >= 0.95
        is_ticks = any(in_step(ticks).mean() >= 0.9 for ticks in _TICKS_PER_SECOND)
        return bool(is_days or (is_ticks and rises.max() >= 10))
    # The time since the last dose or lap starts again now and then.
    runs = in_step(1)
    restarts = ~runs & (values[order][1:][goes_on] <= steps)
    is_telling = runs.sum() >= 4 and len(np.unique(steps[runs])) > 1 and restarts.any()
    return bool(is_telling and runs.mean() >= 0.6 and (runs | restarts).all())


def _is_near_as_epoch(values: NDArray[np.float64], moments: NDArray[Any]) -> bool:
    """As the time at which a form was sent or finished is, counted since 1970."""
    seconds = (moments - np.datetime64(0, "s")) / np.timedelta64(1, "s")
    gaps = (np.abs(values / ticks - seconds) for ticks in _TICKS_PER_SECOND)
    return bool(seconds.min() > 1e8 and any((gap < _NEAR_IN_SECONDS).mean() >= 0.9 for gap in gaps))


def _is_about_others(
    values: NDArray[np.float64], series: NDArray[np.int32], signal: NDArray[np.int32], times: Any
) -> bool:
    """In a long table, a reference range goes with the signal, and a visit number with the time."""
    for keys in ((series, signal), (series, times)):
        groups, n_groups = group_codes(*keys)
        if 0 < 1.5 * n_groups <= len(values) and is_constant(values, groups):
            return True
    return False


def _counts_rows(column: Column, values: NDArray[np.float64], series: Coded) -> bool:
    if np.isnan(values).sum() > len(values) / 20 or np.nansum(values % 1):
        return False
    is_named = vocabulary.counts_rows(column.name)
    if not (is_named or np.nanmin(values) in (0, 1) or len(values) >= 20):
        return False
    steps = np.diff(values)[np.diff(series.codes) == 0]
    if len(steps) > 1 and ((steps == 1) | np.isnan(steps)).all():
        return True
    # Sorting or filtering a table leaves its old row numbers shuffled, or with gaps.
    known = values[~np.isnan(values)]
    is_gapless = len(known) - 1 <= np.ptp(known) < len(values) and len(known) >= 20
    return bool((is_named or is_gapless) and len(np.unique(known)) == len(known))
