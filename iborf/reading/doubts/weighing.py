"""Reading a table by the best guess, and then taking a clear winner or asking."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import numpy as np

from iborf.errors import InputError, listing
from iborf.reading.cells.numbers import NumberReader
from iborf.reading.cells.table import Table
from iborf.reading.choices import Choices, Question, ReadingLog, Rival, options
from iborf.reading.doubts import series, shapes, signals
from iborf.reading.doubts.evidence import Doubt, Evidence, names, spelled
from iborf.reading.doubts.results import faults_in
from iborf.reading.filtering import filtered
from iborf.reading.layouts.layout import read_records
from iborf.reading.layouts.roles import Records
from iborf.wording import counted

_IN_ANY_LAYOUT = (shapes.parts_as_series, shapes.channels_as_steps, shapes.class_for_each_series)
# A wrong time spoils the guess of the id, and a wrong id that of the signal.
_WITH_A_ROW_PER_TIME = (
    series.rows_without_time,
    signals.signal_as_id,
    series.time_of_whole_series,
    series.subjects_as_time,
    series.time_starts_again,
    series.states_as_series,
    series.ignored_id,
    signals.placeholder_rows,
    signals.blended_signals,
    series.coarse_time,
    series.unexplained_repeats,
)


def best_reading(table: Table, choices: Choices, log: ReadingLog, name: str) -> Records:
    """Raises `Question` if the guess is doubtful and no rival is clearly better."""
    weigher = _Weigher(table, choices, log, name)
    reading = weigher.settled(weigher.read({}, log))
    log.notes[:] = reading.log.notes
    log.roles, log.layout = reading.log.roles, reading.log.layout
    log.rivals = reading.log.rivals
    for doubt in reading.doubts:
        if doubt.weight == "slight":
            advice = "".join(f" To change that, set {options(r)}." for r in doubt.rivals[:1])
            log.note(doubt.reason + advice)
        elif len(rivals := weigher.rivals(reading, doubt)) > 1 or doubt.weight == "grave":
            log.rivals = []
            raise Question(doubt.reason, rivals)
    for fault in faults_in(reading.records):
        if fault.is_grave:
            raise Question(fault.text, [Rival("", dict(choices)) for choices in fault.rivals], True)
        log.faults.append(fault.text)
        log.note(f"{fault.text} Check the reading.")
    return reading.records


@dataclass
class _Reading:
    chosen: dict[str, Any]
    """The choices that led to it, beyond the user's."""
    records: Records
    log: ReadingLog
    doubts: Iterator[Doubt]
    """Those that remain. They are looked for only when they are asked for."""


class _Weigher:
    def __init__(self, table: Table, choices: Choices, log: ReadingLog, name: str) -> None:
        self._table, self._given, self._name = table, choices, name
        self._numbers = NumberReader(table, choices)
        self._first_notes = list(log.notes)

    def read(self, chosen: dict[str, Any], log: ReadingLog | None = None) -> _Reading:
        log = log or ReadingLog(notes=list(self._first_notes))
        own = Choices.of(**chosen)
        choices = replace(self._given, **{name: getattr(own, name) for name in chosen})
        table, numbers = self._table, self._numbers
        if own.where:
            table = filtered(table, own.where, log, choices)
            numbers = NumberReader(table, choices)
        records = read_records(table, numbers, choices, log, self._name)
        return _Reading(chosen, records, log, _doubts(records))

    def settled(self, reading: _Reading) -> _Reading:
        """The reading that is left when each clear doubt has been decided against the guess."""
        slight = []
        for doubt in reading.doubts:
            if doubt.weight == "slight":
                slight.append(doubt)
                continue
            if doubt.weight == "clear" and (winner := self._tried(reading, doubt.rivals[0])):
                loser = Rival(_title(reading.records, doubt), reading.chosen | doubt.keep)
                winner.log.rivals.insert(0, loser)
                winner.log.note(
                    f"{doubt.reason} So it was read with {options(doubt.rivals[0])}. "
                    f"For {loser.title}, set {options(loser.choices)}."
                )
                return winner
            return replace(reading, doubts=chain(slight, [doubt], reading.doubts))
        return replace(reading, doubts=iter(slight))

    def rivals(self, reading: _Reading, doubt: Doubt) -> list[Rival]:
        """Those that can be read, so that no advice leads nowhere. The guess is the last."""
        found = [
            Rival(_title(tried.records, doubt), reading.chosen | choices)
            for choices in doubt.rivals
            if (tried := self._tried(reading, choices))
        ]
        kept = Rival(_title(reading.records, doubt), reading.chosen | doubt.keep)
        return [*found, kept] if doubt.keep else found

    def _tried(self, reading: _Reading, choices: dict[str, Any]) -> _Reading | None:
        try:
            return self.settled(self.read(reading.chosen | choices))
        except InputError:
            return None


def _doubts(records: Records) -> Iterator[Doubt]:
    yield from filter(None, (doubt(records) for doubt in _IN_ANY_LAYOUT))
    if records.rows is None and not np.isnan(records.times.values).all():
        evidence = Evidence(records)
        yield from filter(None, (doubt(evidence) for doubt in _WITH_A_ROW_PER_TIME))


def _title(records: Records, doubt: Doubt) -> str:
    """As in "3 series by 'stay', 2 signals by 'item'", with whatever else is in doubt."""
    roles = records.roles
    in_doubt = {name for choices in [*doubt.rivals, doubt.keep] for name in choices}
    n_signals = len(records.values) * (len(records.signal.names) if records.signal else 1)
    of_series, of_signals = (
        counted(len(records.series.names), "series"),
        counted(n_signals, "signal"),
    )
    if roles["id"]:
        of_series += f" by {spelled(roles['id'])}"
    if roles["signal"]:
        of_signals += f" by {spelled(roles['signal'])}"
    if records.rows is None and (not roles["signal"] or "value" in in_doubt):
        of_signals += f" from {listing(names(roles['value']), 3)}"
    parts = [of_series, of_signals]
    if "time" in in_doubt and records.rows is None:
        parts.append(f"over {spelled(roles['time'])}" if roles["time"] else "in the rows' order")
    if "label" in in_doubt:
        parts.append(counted(len(records.label.names), "class") if records.label else "no classes")
    if "where" in in_doubt:
        parts.append(counted(len(roles.table), "row"))
    return ", ".join(parts)
