"""The few conditions that a compact model has kept."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csr_matrix

from iborf.data.cutoff import series_starts
from iborf.data.dataset import Dataset
from iborf.progress import Progress, silent
from iborf.transform.conditions import sentences
from iborf.transform.conditions.covariates import (
    BY_THRESHOLD,
    Categories,
    Covariate,
    categories_of,
    complete_covariates,
    first_gaps,
    new_categories,
)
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
from iborf.transform.pattern import Pattern
from iborf.transform.pattern_set import Measured, PatternSet, Worth
from iborf.transform.words.clock import require_same_clock

DEFINITIONS = {
    Form.SHARE: "a share from 0 to 1, and 0 if there is nothing to take it of",
    Form.YES_OR_NO: "1 if so, else 0",
    Form.COUNT: "the arcsinh of that number",
}


@dataclass(frozen=True)
class Condition(Pattern):
    """A pattern of the compact preset. Its `name` is a sentence that defines it exactly.

    Attributes
    ----------
    threshold : float or None
        In the signal's unit; for a gap, in that of the times. None for a shape or a category.
    above : bool
        Whether a window must be above the threshold, or else at most that.
    period : (float, float)
        A window counts if it ends more than the first, and at most the second, after the
        series' first observation. An open end is infinite.
    """

    threshold: float | None = None
    above: bool = False
    period: tuple[float, float] = (-np.inf, np.inf)
    measure: Measure = field(default=Measure.LEVEL, repr=False)
    form: Form = field(default=Form.SHARE, repr=False)

    @property
    def name(self) -> str:
        """As in "GCS is at most 7: share of measurements after 24 h"."""
        link = " " if self.form == Form.YES_OR_NO else ": "
        return f"{self.signal_name} {self.summary}{link}{self.extent}".strip()

    @property
    def detail(self) -> str:
        """How the sentence becomes the number that is weighed."""
        word = f"{super().detail}; " if self.measure == Measure.SHAPE else ""
        return f"{word}counted as {DEFINITIONS[self.form]}"

    def __str__(self) -> str:
        return f"{self.name} ({super().detail})" if self.measure == Measure.SHAPE else self.name


@dataclass(frozen=True, eq=False)
class ConditionSet(PatternSet):
    """Only these conditions are ever computed."""

    table: Conditions
    theta: float
    time_unit: str | None
    has_dates: bool
    categories: Categories
    complete: dict[str, Floats] = field(default_factory=dict)
    """The training values of each covariate that had no gap."""

    @classmethod
    def for_data(cls, train: Dataset, table: Conditions, theta: float) -> Self:
        has_dates = train.time_origin is not None
        clock = train.time_unit, has_dates
        categories = categories_of(train)
        complete = complete_covariates(train, categories)
        return cls(list(train.signals), train.names, table, theta, *clock, categories, complete)

    @classmethod
    def of_covariates(cls, train: Dataset) -> Self:
        """Every condition on them."""
        tables = []
        for place, (name, categories) in enumerate(categories_of(train).items()):
            tables.append(Covariate.of(train, name, categories).candidates())
            tables[-1]["signal"] = len(train.signals) + place
        return cls.for_data(train, np.concatenate(tables), 0.0)

    @property
    def covariates(self) -> list[str]:
        return list(self.categories)

    def source(self, data: Dataset, number: int, starts: Floats) -> Signal | Covariate:
        if number < len(self.signals):
            return Signal.of(data, number, starts, self.theta)
        name = self.covariates[number - len(self.signals)]
        covariate = Covariate.of(data, name, self.categories[name])
        return replace(covariate, complete_training=self.complete.get(name))

    def knows_any(self, data: Dataset) -> NDArray[np.bool_]:
        """Whether each series has a value of some covariate."""
        columns = [Covariate.of(data, *item).values for item in self.categories.items()]
        return np.asarray(~np.isnan(np.reshape(columns, (len(columns), len(data)))).all(axis=0))

    def __len__(self) -> int:
        return len(self.table)

    def pattern(self, column: int) -> Condition:
        self.require_column(column)
        return self.describe(self.table[column], int(column))

    def describe(self, row: Any, column: int = -1) -> Condition:
        """Any condition on these signals, such as a stand-in, which has no column."""
        measure, form, key = (
            Measure(row["measure"]),
            Form(row["form"]),
            [*self.signals, *self.categories][row["signal"]],
        )
        is_shape, how = measure == Measure.SHAPE, sentences.quantity(row)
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
        )

    @property
    def family_names(self) -> list[str]:
        used = {FAMILY_OF[measure] for measure in self.table["measure"]}
        return [name for name in dict.fromkeys(FAMILY_OF.values()) if name in used]

    def column_groups(self) -> tuple[Integers, Integers]:
        families = [self.family_names.index(FAMILY_OF[m]) for m in self.table["measure"]]
        return self.table["signal"].copy(), np.array(families, dtype=np.int64)

    def measure(self, data: Dataset, n_jobs: int | None, progress: Progress = silent) -> Measured:
        features, counts = self._read(data, self.table)
        rows, columns = np.nonzero(features)
        row_starts = np.searchsorted(rows, np.arange(len(data) + 1))
        stored = csr_matrix((counts[rows, columns], columns, row_starts), shape=features.shape)
        return Measured(stored, features[rows, columns])

    def dense(self, data: Dataset) -> Floats:
        """The features, of shape (n_series, len(self))."""
        return self._read(data, self.table)[0]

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

    def has_patterns(self, data: Dataset, measured: Measured) -> NDArray[np.bool_]:
        # To meet no condition is an answer too, from any series that has something to ask of.
        return np.logical_or(data.lengths.any(axis=1) | self.knows_any(data), not len(self))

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
        return [*new_categories(data, self.categories), *first_gaps(data, self.complete)]

    def _read(self, data: Dataset, table: Conditions) -> tuple[Floats, NDArray[np.int32]]:
        shape, starts = (len(data), len(table)), series_starts(data)
        features, counts = np.empty(shape), np.empty(shape, np.int32)
        for number in np.unique(table["signal"]) if len(data) else ():
            own, signal = table["signal"] == number, self.source(data, number, starts)
            features[:, own], counts[:, own] = signal.read(table[own], with_counts=True)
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
