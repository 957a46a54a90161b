"""Tables with a row per time: long, or with a column per signal."""

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from iborf.data.preparation import UNNAMED
from iborf.errors import InputError, listing
from iborf.reading.cells import vocabulary
from iborf.reading.cells.table import Coded, Column, group_codes, joined
from iborf.reading.cells.times import TimeReader, Times
from iborf.reading.choices import option
from iborf.reading.layouts.id_guess import KeyGuesser, guess_named_signal, is_sure_id
from iborf.reading.layouts.roles import Records, Roles, is_discrete
from iborf.reading.layouts.signal_names import named_signals
from iborf.reading.layouts.time_guess import named_time, rising_time
from iborf.reading.layouts.value_guess import guess_values


def read_stacked(roles: Roles, name: str) -> Records:
    """``name`` is the id of the series if the table holds only one."""
    table, choices, log = roles.table, roles.choices, roles.log
    roles.guess_named()
    if choices.events is not None and (choices.value or choices.signal):
        raise InputError(
            f"Events have no values. Leave out {option('events')}, or else {option('value')} and "
            f"{option('signal')}."
        )
    if choices.events is not None:
        roles.guess("signal", roles["events"])
    elif choices.layout != "wide":
        guess_named_signal(roles)
    _guess_time(roles)
    times = TimeReader(roles.numbers, choices, log).read(roles["time"]) if roles["time"] else None
    if choices.cut == "label" and not roles["label"]:
        hinted = [c for c in roles.free() if vocabulary.label_rank(c.name) and is_discrete(c)]
        roles.guess("label", sorted(hinted, key=lambda c: -vocabulary.label_rank(c.name))[:1])
    KeyGuesser(roles, times).guess()
    log.layout = "long" if roles["signal"] else "wide"
    if choices.layout == "long" and not roles["signal"] and roles.is_open("signal"):
        raise InputError(
            f"The long layout needs a column that names the signal. Set {option('signal')}, "
            f"or {option('layout', 'wide')}."
        )

    parts = [column.text for column in roles["id"]]
    series = joined(parts) if parts else Coded.same(name, len(table))
    roles.guess_label(series)
    if choices.events is None:
        guess_values(roles, series, times)
        values, (signal, units) = {c.name: c for c in roles["value"]}, named_signals(roles)
        if not table.header and len(values) == 1 and roles.is_open("value"):
            values = {UNNAMED: roles["value"][0]}
    else:
        ones = Column("", pa.chunked_array([np.ones(len(table))]), table.where)
        values, signal, units = {"events": ones}, roles.text("events"), {}
        log.roles.pop("signal", None)
        roles.note_unused(dict.fromkeys(roles.free(), "beside the events"))
    roles.note_guesses(log.layout)
    if not parts and roles.is_open("id") and not choices.cut:
        hint = f"If each column is a series, set {option('layout', 'columns')}. "
        log.note(
            "No column names the series, so all rows were read as one. "
            + (hint if len(roles["value"]) > 2 and not signal else "")
            + f"To split it, set {option('id')} or {option('cut')}."
        )
    if times and roles.is_open("id") and not any(map(is_sure_id, roles["id"])):
        _note_restart(roles, times, series, signal)
    return Records(
        roles,
        series,
        times or Times(_row_order(series, signal)),
        values,
        signal,
        roles.text("label"),
        roles.text("split"),
        table.where,
        roles.text("group"),
        roles.spare(),
        is_numbered=table.is_numbered or not parts,
        keeps_order=table.keeps_order,
        units=units,
    )


def _guess_time(roles: Roles) -> None:
    if not roles.is_open("time"):
        return
    free, table = roles.free(), roles.table
    unvalued = [column for column in table.columns if column not in roles["label"]]
    found = named_time(free, roles.numbers) or [
        column
        for column in rising_time(unvalued, roles.numbers, bool(table.header))
        if column in free
    ]
    found = found or [column for column in free if vocabulary.time_rank(column.name) >= 3][:1]
    if not found:
        raise InputError(
            f"No time column was found among {listing((c.name for c in table.columns), 12)}. "
            f"Name it with {option('time')}; or set {option('time', '')} if the rows are evenly "
            f"spaced and in order, or {option('layout', 'rows')} if each row is a series."
        )
    roles.guess("time", found)


def _note_restart(roles: Roles, times: Times, series: Coded, signal: Coded | None) -> None:
    """Rows that are in order but for a few leaps back may be several series, or several days."""
    known = np.flatnonzero(~np.isnan(times.values))
    if len(known) < 10 or times.is_clock:
        return
    moments = times.values[known].astype(np.float64)
    goes_on = np.diff(series.codes[known]) == 0
    if signal:
        goes_on &= np.diff(signal.codes[known]) == 0
    steps = np.diff(moments) * goes_on
    leaps = np.flatnonzero(steps < -np.ptp(moments) / 2)
    if len(leaps) and np.count_nonzero(steps < 0) <= len(steps) / 5:
        roles.log.note(
            f"The time leaps back {len(leaps):,} time(s), as in "
            f"{roles.table.where(int(known[leaps[0] + 1]))}, and the rows were sorted by it. "
            f"If a new series or day starts there, set {option('id')} or {option('time')}."
        )


def _row_order(series: Coded, signal: Coded | None) -> NDArray[np.float64]:
    """0, 1, 2, … within each signal of each series."""
    groups = group_codes(series.codes, *([signal.codes] if signal else []))[0]
    order = np.argsort(groups, kind="stable")
    sizes = np.bincount(groups)
    times = np.empty(len(groups))
    times[order] = np.arange(len(groups)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    return times
