"""From the cells of the columns of values to observations, with a note on what is left out."""

from collections import Counter
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from iborf.data.encodings import Categories
from iborf.errors import InputError, listing
from iborf.reading.assembly.categories import categories_of, scale_of, worded_signals
from iborf.reading.cells.numbers import censoring, commonest
from iborf.reading.cells.table import Coded, Column, without_unused_entries
from iborf.reading.choices import ReadingLog, option, quoted
from iborf.reading.layouts.roles import Records


@dataclass
class Observations:
    rows: NDArray[Any] | slice
    """The record of each; a slice if there is one for every record."""
    signal: Coded
    values: NDArray[np.float64]
    categories: list[Categories] = field(default_factory=list)
    worded: set[str] = field(default_factory=set)
    """The names of the signals that held words."""


def observations_of(
    records: Records, is_placed: NDArray[np.bool_], log: ReadingLog
) -> Observations:
    reader = _Reader(records, is_placed, log)
    for name, column in records.values.items():
        reader.read(name, column)
    return reader.joined()


class _Reader:
    def __init__(self, records: Records, is_placed: NDArray[np.bool_], log: ReadingLog) -> None:
        self._records, self._is_placed, self._log = records, is_placed, log
        self._parts: list[Observations] = []
        self._names: list[str] = []
        self._gaps: dict[Column, tuple[int, int]] = {}
        self._texts: Counter[str] = Counter()
        self._categories: list[Categories] = []
        self._worded: set[str] = set()
        roles = records.roles
        is_named = not roles.is_open("value") and "value" not in roles.table.known
        self._named = [column.name for column in roles["value"]] if is_named else []

    def read(self, name: str, column: Column) -> None:
        records, numbers = self._records, self._records.roles.numbers
        is_worded = self._read_words(name, column)
        is_placed = self._is_placed
        if is_worded.any():
            if is_worded.all():
                return
            cells = pc.if_else(pa.array(is_worded), None, column.cells.cast(pa.string()))
            column = replace(column, cells=without_unused_entries(cells))
            is_placed = is_placed & ~is_worded
        text_rows = numbers.lenient(column).text_rows
        values = numbers.measurements(column)
        is_gap = np.isnan(values) & is_placed
        is_kept = is_placed & ~is_gap
        self._texts += numbers.texts_among(column, text_rows[is_placed[text_rows]])
        is_gap[text_rows] = False
        if n_gaps := int(is_gap.sum()):
            self._gaps[column] = n_gaps, int(np.argmax(is_gap))
        rows = slice(None) if is_kept.all() else np.flatnonzero(is_kept).astype(np.int32)
        values = values[rows]
        signal = records.signal.take(rows) if records.signal else Coded.same(name, len(values))
        self._add(rows, Coded(signal.codes, [self._name(n, name) for n in signal.names]), values)
        if column.scale and column.kind == "number" and not records.signal:
            self._categories.append(scale_of(name, column, self._named))

    def _read_words(self, name: str, column: Column) -> NDArray[np.bool_]:
        """Words are taken only if the user named their column. Returns the records with any."""
        records, roles = self._records, self._records.roles
        is_worded, unused = np.zeros(len(column), dtype=bool), []
        takes_words = bool(self._named) and not (roles.choices.skip_text and records.signal)
        if not (takes_words or roles.table.conventions):
            return is_worded
        for signal, worded in worded_signals(records, name, column):
            is_worded[worded.rows] = True
            self._worded.add(self._name(signal, name))
            if not takes_words:
                unused.append(signal)
                continue
            step, places = categories_of(self._name(signal, name), worded, column, self._named)
            kept = self._is_placed[worded.rows]
            self._categories.append(step)
            for own, values in zip(step.signals, step.encoded(places[kept]), strict=True):
                self._add(worded.rows[kept].astype(np.int32), Coded.same(own, len(values)), values)
            order = " < " if step.codes and len(step.codes) > 2 else ", "
            self._log.note(f"Read {step.signal!r} as categories: {order.join(step.labels)}.")
        if unused:
            self._log.note(
                f"Left out the signals that hold words: {listing(unused, 4)}. To take them as "
                f"categories, set {option('value', column.name)}."
            )
        return is_worded

    def _name(self, signal: str, column: str) -> str:
        is_pair = self._records.signal and len(self._records.values) > 1
        return f"{signal}_{column}" if is_pair else signal

    def _add(self, rows: NDArray[Any] | slice, signal: Coded, values: NDArray[np.float64]) -> None:
        codes = signal.codes + len(self._names) if self._names else signal.codes
        self._parts.append(Observations(rows, Coded(codes, self._names), values))
        self._names += signal.names

    def joined(self) -> Observations:
        parts, log, texts = self._parts, self._log, self._texts
        if not any(len(part.values) for part in parts):
            raise InputError(
                f"There are no values in {listing(self._records.values)}. "
                f"Check {option('value')} and {option('missing')}."
            )
        if texts:
            log.note(
                f"Left out {texts.total():,} text(s) among the numbers: {commonest(texts)}."
                + censoring(texts)
            )
        if self._gaps:
            column, (_, row) = next(iter(self._gaps.items()))
            shown = quoted(column.cell(row)) if column.cell(row) else "the blank"
            total = sum(count for count, _ in self._gaps.values())
            log.note(
                f"Left out {total:,} missing value(s), such as {shown} in {column.place(row)}."
            )
        if len(parts) == 1:
            return replace(parts[0], categories=self._categories, worded=self._worded)
        every = np.arange(len(self._is_placed), dtype=np.int32)
        return Observations(
            np.concatenate([every[part.rows] for part in parts]),
            Coded.of(self._names).take(np.concatenate([part.signal.codes for part in parts])),
            np.concatenate([part.values for part in parts]),
            self._categories,
            self._worded,
        )
