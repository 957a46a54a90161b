"""Conditions: the covariate terms of a dense model, and the lines of a version-2 compact one."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csr_matrix

from iborf.data.cutoff import series_starts
from iborf.data.dataset import Dataset
from iborf.progress import Progress, silent
from iborf.transform.conditions import sentences
from iborf.transform.conditions.condition import Condition
from iborf.transform.conditions.covariates import BY_THRESHOLD, IS_UNKNOWN, Covariate, categories_of
from iborf.transform.conditions.selected import SelectedSet
from iborf.transform.conditions.signal import Signal
from iborf.transform.conditions.table import (
    FAMILY_OF,
    Conditions,
    Form,
    Measure,
    config_of,
    has_period,
)
from iborf.transform.counting.scanner import Windows
from iborf.transform.family import Floats, Integers, WindowValues
from iborf.transform.pattern_set import Measured, Worth
from iborf.transform.words.clock import require_same_clock

__all__ = ["Condition", "ConditionSet"]  # This is where `Condition` was released.

ABOUT = {"rhythm": "recording", "covariate": "covariate"}


@dataclass(frozen=True, eq=False)
class ConditionSet(SelectedSet):
    @classmethod
    def of_covariates(cls, train: Dataset) -> Self:
        """Every condition on them."""
        tables = []
        for place, (name, categories) in enumerate(categories_of(train).items()):
            tables.append(Covariate.of(train, name, categories).candidates())
            tables[-1]["signal"] = len(train.signals) + place
        return cls.for_data(train, np.concatenate(tables), 0.0)

    def describe(self, row: Any, column: int = -1) -> Condition:
        measure, form = Measure(row["measure"]), Form(row["form"])
        key = [*self.signals, *self.categories][row["signal"]]
        is_shape, how = measure == Measure.SHAPE, sentences.quantity(row)
        is_gap = measure == Measure.COVARIATE and row["word"] == IS_UNKNOWN
        summary = (
            sentences.about_covariate(row, self.names.units.get(key), self.categories[key])
            if measure == Measure.COVARIATE
            else sentences.statement(row, self.names.units.get(key), self.time_unit)
        )
        return Condition(
            column=column,
            signal=key,
            family=FAMILY_OF[measure],
            window=int(row["span"]),
            dilation=max(int(row["dilation"]), 1),
            stride=max(int(row["stride"]), 1),
            alphabet=int(row["alphabet"]),
            word=config_of(row).symbols(int(row["word"])) if is_shape else (),
            summary=summary,
            extent=f"{how} {sentences.period(row, self.time_unit)}".strip(),
            signal_name=self.names.of_signal(key),
            threshold=None
            if is_shape or (measure == Measure.COVARIATE and row["word"] != BY_THRESHOLD)
            else float(row["threshold"]),
            above=bool(row["above"]),
            period=(float(row["start"]), float(row["end"])),
            measure=measure,
            form=form,
            about="recording" if is_gap else ABOUT.get(FAMILY_OF[measure], "values"),
        )

    @property
    def measures(self) -> list[Measure]:
        return [Measure(measure) for measure in self.table["measure"]]

    def measure(self, data: Dataset, n_jobs: int | None, progress: Progress = silent) -> Measured:
        features, counts = self._read(data, self.table)
        rows, columns = np.nonzero(features)
        row_starts = np.searchsorted(rows, np.arange(len(data) + 1))
        stored = csr_matrix((counts[rows, columns], columns, row_starts), shape=features.shape)
        return Measured(stored, features[rows, columns])

    def some_features(self, data: Dataset, columns: ArrayLike, n_jobs: int | None) -> csr_matrix:
        return csr_matrix(self._read(data, self.table[np.asarray(columns, np.int64)])[0])

    def window_values(self, data: Dataset, column: int) -> WindowValues | None:
        row = self.table[column]
        if row["measure"] == Measure.SHAPE:
            return None
        signal = self.source(data, row["signal"], series_starts(data))
        low, high = (row["threshold"], np.inf) if row["above"] else (-np.inf, row["threshold"])
        if isinstance(signal, Covariate):
            if row["word"] == BY_THRESHOLD:
                return WindowValues(signal.values[~np.isnan(signal.values)], low, high, "", "")
            holds, ticks = signal.read(self.table[[column]])[0][:, 0], {0.0: "no", 1.0: "yes"}
            return WindowValues(holds, 0.5, np.inf, self.pattern(column).name, "", ticks=ticks)
        words = sentences.measure_title(row), sentences.period(row, self.time_unit)
        return WindowValues(signal.numbers(row), low, high, *words, row["measure"] == Measure.GAP)

    def could_occur(self, series: Dataset) -> NDArray[np.bool_]:
        is_shape, any_window = self.table["measure"] == Measure.SHAPE, self.table.copy()
        any_window["above"], any_window["threshold"] = False, np.inf
        reaches = (self.table["span"] - 1) * self.table["dilation"]
        fits = reaches < series.lengths[0].take(self.table["signal"], mode="clip")
        could = np.where(is_shape, fits, self._read(series, any_window)[0][0] > 0)
        return could | (self.table["measure"] == Measure.COVARIATE)

    def windows_in(self, data: Dataset, column: int) -> Floats:
        row, any_window = self.table[column], self.table[[column]]
        if isinstance(source := self.source(data, row["signal"], series_starts(data)), Covariate):
            return 1.0 - np.isnan(source.values)
        if row["measure"] == Measure.SHAPE:
            return np.maximum(source.lengths - (row["span"] - 1.0) * row["dilation"], 0)
        any_window["above"], any_window["threshold"] = False, np.inf
        features, counts = source.read(any_window)
        return (counts if row["form"] == Form.COUNT else features > 0)[:, 0].astype(np.float64)

    def counts_of(self, column: int, features: Floats, data: Dataset) -> Integers:
        return self._read(data, self.table[[column]])[1][:, 0].astype(np.int64)

    def locate(self, data: Dataset, column: int) -> Windows:
        self.require_column(column)
        return self._locate(data, series_starts(data), column)[1]

    def spread(self, data: Dataset, worth: Worth, n_jobs: int | None) -> Floats:
        (features, counts), starts = self._read(data, self.table), series_starts(data)
        out = np.zeros(len(data.values))
        for column in np.flatnonzero(counts.any(axis=0)).tolist():
            rows, windows = self._locate(data, starts, column)
            worths = worth(rows, np.full(len(rows), column), features[rows, column])
            _add_over(windows, worths / counts[rows, column] / windows.sizes, out)
        return out

    def check(self, data: Dataset) -> list[str]:
        if (has_period(self.table) | (self.table["measure"] == Measure.GAP)).any():
            require_same_clock(data, self.time_unit, self.has_dates)
        return super().check(data)

    def _read(self, data: Dataset, table: Conditions) -> tuple[Floats, NDArray[np.int32]]:
        shape, starts = (len(data), len(table)), series_starts(data)
        features, counts = np.empty(shape), np.empty(shape, np.int32)
        for number in np.unique(table["signal"]) if len(data) else ():
            own, signal = table["signal"] == number, self.source(data, number, starts)
            features[:, own], counts[:, own] = signal.read(table[own])
        return features, counts

    def _locate(self, data: Dataset, starts: Floats, column: int) -> tuple[Integers, Windows]:
        """Each occurrence's series, and its place among all the data's observations."""
        number = self.table["signal"][column]
        if not len(data) or number >= len(self.signals):
            return np.empty(0, np.int64), Windows(np.empty(0, np.int64), np.empty(0, np.int64), 1)
        signal = Signal.of(data, number, starts, self.theta)
        found, offsets = signal.locate(self.table[column]), signal.batch.offsets
        rows = np.searchsorted(offsets, found.starts, side="right") - 1
        shifts = data.offsets[rows * len(self.signals) + number] - offsets[rows]
        return rows, found._replace(starts=found.starts + shifts)


def _add_over(windows: Windows, amounts: Floats, out: Floats) -> None:
    """Add each amount at all of its window's observations, in time that ignores their number."""
    first, step = windows.starts.min(), windows.dilation
    starts = windows.starts - first
    ends = starts + windows.sizes * step
    size = (ends.max() // step + 1) * step
    sums, covers = (
        (np.bincount(starts, each, size) - np.bincount(ends, each, size))
        .reshape(-1, step)
        .cumsum(axis=0)
        .ravel()[: len(out) - first]
        for each in (amounts, None)
    )
    # Between windows a running sum leaves rounding error, where there must be nothing.
    out[first : first + len(sums)] += np.where(covers > 0, sums, 0.0)
