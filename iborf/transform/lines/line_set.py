"""The lines that a compact model has kept."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csr_matrix

from iborf.data.cutoff import series_starts
from iborf.data.dataset import Dataset
from iborf.data.names import EVENTS
from iborf.progress import Progress, silent
from iborf.transform.conditions.condition import Condition
from iborf.transform.conditions.selected import SelectedSet
from iborf.transform.conditions.sentences import period
from iborf.transform.conditions.signal import Signal
from iborf.transform.conditions.table import FAMILY_OF, Form, Measure
from iborf.transform.counting.scanner import Windows
from iborf.transform.family import Floats, Integers, WindowValues
from iborf.transform.lines import names
from iborf.transform.lines.quantities import measure, measurements_of
from iborf.transform.lines.table import (
    COUNTS,
    OF_COVARIATES,
    OF_RECORDING,
    ON_OWN_SCALE,
    SHAPES,
    YES_OR_NO,
    Lines,
    Statistic,
    is_among,
    open_ends,
    ramp,
)
from iborf.transform.pattern_set import Measured, Worth
from iborf.transform.words.clock import require_same_clock

MEASURE_OF = dict.fromkeys(Statistic, Measure.LEVEL) | {
    Statistic.FIRST: Measure.FIRST,
    Statistic.LAST: Measure.LAST,
    Statistic.RANGE: Measure.SPREAD,
    Statistic.SD: Measure.SPREAD,
    Statistic.SKEW: Measure.SPREAD,
    Statistic.CHANGE: Measure.CHANGE,
    Statistic.TREND: Measure.CHANGE,
    Statistic.RISE: Measure.CHANGE,
    Statistic.FALL: Measure.CHANGE,
    Statistic.TYPICAL_CHANGE: Measure.SPREAD,
    Statistic.COUNT: Measure.TALLY,
    Statistic.UNMEASURED: Measure.TALLY,
    Statistic.EVENTS: Measure.AMOUNT,
    Statistic.TIME_IN: Measure.AMOUNT,
    Statistic.LENGTH: Measure.GAP,
    Statistic.LONGEST_GAP: Measure.GAP,
    Statistic.SHAPE: Measure.SHAPE,
    Statistic.SCALED_SHAPE: Measure.SHAPE,
    Statistic.NUMBER: Measure.COVARIATE,
    Statistic.CATEGORY: Measure.COVARIATE,
    Statistic.UNKNOWN: Measure.COVARIATE,
}


@dataclass(frozen=True, eq=False)
class LineSet(SelectedSet):
    """A line occurs once in a series that has the measurements for its quantity.

    A shape occurs where its feature is above the training mean. Elsewhere it is absent.
    """

    def with_fills(self, train: Dataset) -> "LineSet":
        """With each ramp's mean over the series in which it is measured."""
        table, features = self.table.copy(), ramp(self.table, self.quantities(train))
        table["fill"] = np.nansum(features, axis=1) / np.maximum((features >= 0).sum(axis=1), 1)
        return replace(self, table=table)

    @property
    def measures(self) -> list[Measure]:
        return [MEASURE_OF[statistic] for statistic in self.table["statistic"]]

    def describe(self, row: Any, column: int = -1) -> Condition:
        statistic, key = (
            Statistic(row["statistic"]),
            [*self.signals, *self.categories][row["signal"]],
        )
        name, unit = self.names.of_signal(key), self.names.units.get(key, "")
        ends, kind = (float(row["zero_at"]), float(row["one_at"])), MEASURE_OF[statistic]
        about = "covariate" if kind == Measure.COVARIATE else "values"
        is_recording = statistic in OF_RECORDING and self.names.kinds.get(key) != EVENTS
        common: dict[str, Any] = {
            "column": column,
            "signal": key,
            "signal_name": name,
            "family": FAMILY_OF[kind],
            "measure": kind,
            "about": "recording" if is_recording else about,
            "period": (float(row["start"]), float(row["end"])),
            "extent": period(row, self.time_unit),
        }
        # No window is a number of measurements, and no shape is a word.
        common |= {"window": 0, "dilation": 1, "stride": 1, "alphabet": 0, "word": ()}
        if statistic in YES_OR_NO:
            summary = names.statement(row, self.categories.get(key))
            return Condition(**common, summary=summary, form=Form.YES_OR_NO)
        summary = names.quantity_name(row, key, self.names, self.time_unit)
        return Condition(
            **common,
            summary=summary,
            threshold=ends[0],
            above=ends[1] > ends[0],
            form=Form.RAMP,
            ramp=ends,
            unit=names.quantity_unit(row, unit, self.time_unit),
            levels=self.names.ticks(key) if statistic in ON_OWN_SCALE else None,
        )

    def quantities(self, data: Dataset, columns: ArrayLike | None = None) -> Floats:
        """Of shape (n_lines, n_series), with NaN where one is not measured."""
        table = self.table if columns is None else self.table[np.asarray(columns, np.int64)]
        found, starts = np.empty((len(table), len(data))), series_starts(data)
        for number in np.unique(table["signal"]) if len(data) else ():
            own = table["signal"] == number
            found[own] = measure(self.source(data, number, starts), table[own])
        return found

    def dense(self, data: Dataset) -> Floats:
        """The features, of shape (n_series, len(self))."""
        return _features(self.table, self.quantities(data)).T

    def measure(self, data: Dataset, n_jobs: int | None, progress: Progress = silent) -> Measured:
        quantities = self.quantities(data)
        counts = _occurs(self.table, quantities).T.astype(np.int32)
        columns = np.tile(np.arange(len(self)), len(data))
        row_starts = np.arange(len(data) + 1) * len(self)
        stored = csr_matrix((counts.ravel(), columns, row_starts), shape=counts.shape)
        return Measured(stored, _features(self.table, quantities).T.ravel())

    def some_features(self, data: Dataset, columns: ArrayLike, n_jobs: int | None) -> csr_matrix:
        wanted = np.asarray(columns, np.int64)
        return csr_matrix(_features(self.table[wanted], self.quantities(data, wanted)).T)

    def window_values(self, data: Dataset, column: int) -> WindowValues | None:
        pattern, numbers = self.pattern(column), self.quantities(data, [column])[0]
        numbers = numbers[~np.isnan(numbers)]
        if pattern.ramp is None:
            return WindowValues(
                numbers, 0.5, np.inf, pattern.name, "", ticks={0.0: "no", 1.0: "yes"}
            )
        return WindowValues(
            numbers, min(pattern.ramp), max(pattern.ramp), pattern.name, "", ticks=pattern.levels
        )

    def could_occur(self, series: Dataset) -> NDArray[np.bool_]:
        return ~np.isnan(self.quantities(series)[:, 0])

    def windows_in(self, data: Dataset, column: int) -> Floats:
        return 1.0 - np.isnan(self.quantities(data, [column])[0])

    def counts_of(self, column: int, features: Floats, data: Dataset) -> Integers:
        return _occurs(self.table[[column]], self.quantities(data, [column]))[0].astype(np.int64)

    def locate(self, data: Dataset, column: int) -> Windows:
        """From the first to the last of the measurements that make the quantity."""
        self.require_column(column)
        rows, places, _ = self._measurements(data, series_starts(data), column)
        firsts = np.flatnonzero(np.diff(rows, prepend=-1))
        lasts = np.flatnonzero(np.diff(rows, append=-1))
        return Windows(places[firsts], places[lasts] - places[firsts] + 1, 1)

    def spread(self, data: Dataset, worth: Worth, n_jobs: int | None) -> Floats:
        out, starts = np.zeros(len(data.values)), series_starts(data)
        for column in range(len(self)):
            rows, places, features = self._measurements(data, starts, column)
            values = worth(rows, np.full(len(rows), column), features)
            out[places] += values / np.bincount(rows)[rows]
        return out

    def undivided(self, series: Dataset, values: Floats) -> Floats:
        """For each measurement of one series, the sum of ``values`` of the lines on it."""
        out, starts = np.zeros(len(series.values)), series_starts(series)
        for column in range(len(self)):
            out[self._measurements(series, starts, column)[1]] += values[column]
        return out

    def check(self, data: Dataset) -> list[str]:
        if ((open_ends(self.table) < 2) | (self.table["duration"] > 0)).any():
            require_same_clock(data, self.time_unit, self.has_dates)
        return super().check(data)

    def _measurements(
        self, data: Dataset, starts: Floats, column: int
    ) -> tuple[Integers, Integers, Floats]:
        """For each one that makes an occurrence: its series, its place in the data, the feature."""
        line, number = self.table[[column]], self.table["signal"][column]
        if not len(data) or number >= len(self.signals):
            return np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0)
        signal = Signal.of(data, number, starts, self.theta)
        quantities, used = measurements_of(signal, line)
        rows = np.repeat(np.arange(len(data)), signal.lengths)
        places = np.flatnonzero(used & _occurs(line, quantities[None])[0, rows])
        rows = rows[places]
        shifts = data.offsets[rows * len(self.signals) + number] - signal.batch.offsets[rows]
        return rows, places + shifts, _features(line, quantities[None])[0, rows]


def _features(table: Lines, quantities: Floats) -> Floats:
    return np.where(np.isnan(quantities), table["fill"][:, None], ramp(table, quantities))


def _occurs(table: Lines, quantities: Floats) -> NDArray[np.bool_]:
    """Whether each line rests on some measurement of each series."""
    occurs, statistics = ~np.isnan(quantities), table["statistic"]
    for kind, holds in (
        (is_among(table, SHAPES), ramp(table, quantities) > table["fill"][:, None]),
        (is_among(table, COUNTS), quantities > 0),
        (statistics == Statistic.UNMEASURED, quantities == 0),
    ):
        occurs[kind] = holds[kind]
    return occurs & ~is_among(table, OF_COVARIATES)[:, None]
