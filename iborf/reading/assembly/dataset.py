"""From records to a `Dataset`, with a note for everything that is dropped or merged."""

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from iborf import limits
from iborf.data.dataset import Dataset
from iborf.data.encodings import Events, are_events
from iborf.data.names import SERIES, Names
from iborf.data.ragged import Ragged, natural_order, seconds_since_first, to_ragged
from iborf.errors import InputError, listing
from iborf.reading.assembly.cutting import cut_series
from iborf.reading.assembly.observations import Observations, observations_of
from iborf.reading.cells import vocabulary
from iborf.reading.cells.table import Coded, group_codes
from iborf.reading.choices import Choices, ReadingLog, option, quoted
from iborf.reading.layouts.constants import constants_of, taken, without_gaps
from iborf.reading.layouts.roles import Records
from iborf.reading.layouts.series import (
    first_conflict,
    note_lookalikes,
    series_groups,
    series_labels,
    series_splits,
)

_USUAL_SENTINELS = (
    *(-99, -99.9, -99.99, -200, -999, -999.9, -999.99, -9999, -99999, -32768),
    *(999, 999.9, 9999, 9999.9, 99999, 32767, 65535),
)


def assemble(records: Records, choices: Choices, log: ReadingLog, name: str) -> Dataset:
    numbers = records.roles.numbers
    fix = f"Choose some with {option('value')}; for series, set {option('layout', 'columns')}."
    limits.check(len(records.values), limits.MAX_SIGNALS, "There are {} signals", fix)
    is_placed = _placed(records, log)
    series = records.series
    if records.left_out:
        is_placed &= np.array([name not in records.left_out for name in series.names])[series.codes]
    if not is_placed.all():
        series = Coded(np.where(is_placed, series.codes, -1), series.names)
    if records.times.is_clock:
        _refuse_midnight(records, series)
    if choices.cut:
        series = cut_series(records, series, choices.cut)
    found = observations_of(records, is_placed, log)

    series_codes = series.codes[found.rows]
    kept, ranks = _in_order(Coded(series_codes, series.names))
    kept_signals, signal_ranks = _in_order(found.signal)
    if records.keeps_order and not choices.cut:
        kept, ranks = _as_given(series if records.left_out else records.series)
        kept_signals, signal_ranks = _in_order(Coded.of(found.signal.names))
    ids = [series.names[code] for code in kept]
    signals = [found.signal.names[code] for code in kept_signals]
    _check_size(len(ids), len(signals))
    _note_left_out(series, kept, records, log, was_cut=bool(choices.cut))
    if empty := sorted(set(found.signal.names) - set(signals) - found.worded):
        log.note(f"Dropped {len(empty):,} signal(s) with no values: {listing(empty, 4)}.")
    note_lookalikes(ids, "series", log)
    note_lookalikes(signals, "signals", log)
    label, split, where = records.label, records.split, records.where
    labels = series_labels(series, label, kept, where, log) if label else None
    splits = series_splits(series, split, kept, where, log) if split else None
    recordings = _recordings(records, series)[kept] if choices.cut else np.array(kept)
    groups = series_groups(series, records.group, kept, where, log) if records.group else None
    groups_are_implied = bool(choices.cut) and choices.group is None
    if groups_are_implied:
        groups = np.array(records.series.names, dtype=object)[recordings]
    constants = taken(constants_of(records.spare, series, numbers), np.array(kept))
    _check_covariates(records, series, constants)

    # Indexing in NumPy would first copy the codes to 64 bits.
    firsts = pc.take(ranks * len(signals), series_codes)
    cells = pc.add(firsts, pc.take(signal_ranks, found.signal.codes)).to_numpy()
    times, origin = records.times.values[found.rows], None
    if records.times.are_dates:
        times, origin = seconds_since_first(times)
    steps: list[Any] = [step for step in found.categories if set(step.signals) <= set(signals)]
    if choices.events is not None:
        steps.append(Events(next(iter(log.roles["events"]), ""), signals))
    names = Names(units={name: records.units[name] for name in signals if name in records.units})
    if not choices.cut and (noun := vocabulary.noun_in("".join(log.roles.get("id", [])[-1:]))):
        names = replace(names, nouns={SERIES: noun})
    for step in steps:
        names = step.described(names)
    n_cells = len(ids) * len(signals)
    ragged = to_ragged(cells, times, found.values, n_cells, are_events(names, signals))
    if ragged.n_merged and choices.events is None:
        first = ragged.first_merged
        row = first if isinstance(found.rows, slice) else int(found.rows[first])
        log.note(
            f"Averaged {ragged.n_merged:,} value(s) into others of the same series, signal and "
            f"time, such as {records.where(row)} (series {series.at(row)!r})."
        )
    _note_sentinel(found, log)
    _note_id_as_signal(records, ids, signals, ragged, log)
    return Dataset(
        # Arrow's buffers are read-only, and would keep its memory pool from shrinking.
        values=np.require(ragged.values, requirements=["C", "W", "O"]),
        times=np.require(ragged.times, requirements=["C", "W", "O"]),
        offsets=ragged.offsets,
        ids=np.array(ids, dtype=object),
        signals=signals,
        labels=labels,
        splits=splits,
        time_origin=origin,
        time_unit=records.times.unit,
        name=name,
        notes=tuple(log.notes),
        groups=groups,
        groups_are_implied=groups_are_implied,
        constants=constants | taken(records.constants, recordings),
        is_numbered=records.is_numbered or choices.cut == "label",
        names=names,
        steps=tuple(steps),
    )


def _check_covariates(records: Records, series: Coded, constants: dict[str, Any]) -> None:
    for column in records.roles["covariate"]:
        if column.name in constants or column not in records.spare:
            continue
        if rows := first_conflict(series, without_gaps(column, records.roles.numbers))[1]:
            first, second = (f"{quoted(column.cell(row))} in {records.where(row)}" for row in rows)
            raise InputError(
                f"{column.name!r} changes within series {series.at(rows[0])!r}: it is {first} and "
                f"{second}. It must have one value in each series. Correct it, or leave it out."
            )


def _recordings(records: Records, pieces: Coded) -> NDArray[np.int32]:
    """The recording that each piece was cut from."""
    recordings = np.zeros(len(pieces.names) + 1, dtype=np.int32)
    recordings[pieces.codes] = records.series.codes
    return recordings[:-1]


def _placed(records: Records, log: ReadingLog) -> NDArray[np.bool_]:
    """Which records have a time, a series and a signal."""
    is_placed = ~np.isnan(records.times.values)
    if not is_placed.any():
        raise InputError(f"The time column is empty. Name another with {option('time')}.")
    if not is_placed.all():
        rows = np.flatnonzero(~is_placed)
        # With a column per series, records are cells, and most of those without a time are blank.
        cells = [column.cells for column in records.values.values()]
        if len(cells) == 1:
            rows = rows[cells[0].is_valid().to_numpy()[rows]]
        if len(rows):
            example = records.where(int(rows[0]))
            log.note(f"Dropped {len(rows):,} row(s) without a time, such as {example}.")
    for role, coded in (("id", records.series), ("signal", records.signal)):
        rows = np.flatnonzero(is_placed & (coded.codes < 0)) if coded else np.empty(0, np.intp)
        if len(rows) > max(len(is_placed) / 100, 1):
            names = log.roles.get(role, [])
            drop = f"drop them with {option('where', f'{names[0]}!=')}, " if len(names) == 1 else ""
            raise InputError(
                f"{len(rows):,} rows have no {role} in {listing(names)}, such as "
                f"{records.where(int(rows[0]))}. Write it in every row, {drop}"
                f"or name another column with {option(role)}."
            )
        if len(rows):
            example = records.where(int(rows[0]))
            log.note(f"Dropped {len(rows):,} row(s) with no {role}, such as {example}.")
            is_placed[rows] = False
    return is_placed


def _refuse_midnight(records: Records, series: Coded) -> None:
    """Sorting would put the small hours before the evening that they followed."""
    times = records.times.values
    if np.nanmax(times) >= 86_400:
        return
    groups = group_codes(series.codes, *([records.signal.codes] if records.signal else []))[0]
    order = np.argsort(groups, kind="stable")
    steps = np.where(np.diff(groups[order]) == 0, np.diff(times[order]), 0)
    falls = np.flatnonzero(steps < 0)
    if len(falls) and (steps[falls] < -43_200).all():
        raise InputError(
            f"The clock seems to pass midnight at {records.where(int(order[falls[0] + 1]))}, and "
            f"no date says so. Add a date column, or count the hours on (24:30, 25:00). If these "
            f"are only unsorted rows, set {option('time_format', 'duration')}."
        )


def _in_order(coded: Coded) -> tuple[list[int], NDArray[np.int32]]:
    """The codes in use, by the natural order of their names; and each code's place in it."""
    is_used = np.zeros(len(coded.names), dtype=bool)
    is_used[coded.codes[:1]] = True
    is_used[coded.codes[1:][coded.codes[1:] != coded.codes[:-1]]] = True
    used = np.flatnonzero(is_used).tolist()
    kept = [used[position] for position in natural_order([coded.names[code] for code in used])]
    ranks = np.zeros(len(coded.names), dtype=np.int32)
    ranks[kept] = np.arange(len(kept))
    return kept, ranks


def _as_given(coded: Coded) -> tuple[list[int], NDArray[np.int32]]:
    """The codes in the order of their first rows, and each code's place in it."""
    kept = [code for code in pc.unique(coded.codes).to_pylist() if code >= 0]
    ranks = np.zeros(len(coded.names), dtype=np.int32)
    ranks[kept] = np.arange(len(kept))
    return kept, ranks


def _check_size(n_series: int, n_signals: int) -> None:
    fix = f"Check {option('signal')} and {option('id')}."
    limits.check(n_signals, limits.MAX_SIGNALS, "There are {} signals", fix)
    what = f"{n_series:,} series of {n_signals:,} signals make {{}} pairs"
    limits.check(n_series * n_signals, limits.MAX_SERIES_TIMES_SIGNALS, what, fix)


def _note_left_out(
    series: Coded, kept: list[int], records: Records, log: ReadingLog, was_cut: bool
) -> None:
    lost = (series.names[code] for code in sorted(set(range(len(series.names))) - set(kept)))
    if empty := [name for name in lost if name not in records.left_out]:
        log.note(f"Dropped {len(empty):,} series with no values: {listing(empty, 3)}.")
    if was_cut:
        log.note(f"Cut {len(records.series.names):,} recording(s) into {len(kept):,} series.")


def _note_id_as_signal(
    records: Records, ids: list[str], signals: list[str], ragged: Ragged, log: ReadingLog
) -> None:
    """Some long tables give the id of a series once more, as if it had been measured."""
    if not records.roles["signal"] or len(records.values) > 1:
        return
    lengths = np.diff(ragged.offsets).reshape(len(ids), len(signals))
    for position in np.flatnonzero(lengths.max(axis=0) == 1).tolist():
        rows, name = np.flatnonzero(lengths[:, position]), signals[position]
        values = ragged.values[ragged.offsets[rows * len(signals) + position]]
        is_echo = all(f"{v:.0f}" == ids[row] for v, row in zip(values, rows, strict=True))
        is_named = vocabulary.id_rank(name) > 1 and len(np.unique(values)) == len(values)
        if is_named or (is_echo and len(rows) > 2):
            condition = f"{records.roles['signal'][0].name}!={name}"
            log.note(
                f"The signal {name!r} looks like an id, and not a measurement. "
                f"To leave it out, set {option('where', condition)}."
            )


def _note_sentinel(found: Observations, log: ReadingLog) -> None:
    """Point out a usual code for "no value" that lies far beyond the rest of its signal."""
    extreme = np.flatnonzero((found.values <= -99) | (found.values >= 999))
    suspects = extreme[np.isin(found.values[extreme], _USUAL_SENTINELS)]
    pairs = zip(found.signal.codes[suspects].tolist(), found.values[suspects].tolist(), strict=True)
    for (code, sentinel), count in Counter(pairs).most_common(3):
        own = found.values[found.signal.codes == code]
        if not (own[own != sentinel] / sentinel > 0.5).any():
            log.note(
                f"{found.signal.names[code]!r} has the value {sentinel:g} {count:,} time(s), far "
                f"from its others. If it means no value, set {option('missing', f'{sentinel:g}')}."
            )
            return
