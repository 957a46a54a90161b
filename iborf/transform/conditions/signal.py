"""One signal of many series, and reading conditions on it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from iborf.data.dataset import Dataset
from iborf.parallel import Threads
from iborf.transform.conditions.kernels import SLACK, tally_conditions, window_statistics
from iborf.transform.conditions.table import WHOLE, Conditions, Measure, config_of
from iborf.transform.counting.scanner import Scanner, Windows
from iborf.transform.counting.vocabulary import Vocabulary
from iborf.transform.family import Batch, Floats, Integers
from iborf.transform.words.shape import ShapeFamily


@dataclass(frozen=True, eq=False)
class Signal:
    """Series ``i`` has the observations ``batch.offsets[i]:batch.offsets[i + 1]``."""

    batch: Batch
    elapsed: Floats
    """Each observation's time since its series began, with any of its signals."""
    theta: float

    @classmethod
    def of(cls, data: Dataset, signal: int, starts: Floats, theta: float) -> Self:
        batch = Batch.of(data.select_signals([data.signals[signal]]))
        began = np.repeat(starts, np.diff(batch.offsets))
        elapsed = batch.times - began - SLACK * (np.abs(batch.times) + np.abs(began))
        return cls(batch, elapsed, theta)

    def __len__(self) -> int:
        return self.batch.n_series

    def thinned(self, rows: Integers) -> "Signal":
        """These series, which are in order, with a seeded half of their observations."""
        (values, times, offsets, _), rng = self.batch, np.random.default_rng(1)
        is_wanted = np.repeat(np.isin(np.arange(len(self)), rows), self.lengths)
        kept = is_wanted & (rng.random(len(values)) < 0.5)
        bounds = np.r_[0, np.cumsum(kept)][offsets[np.r_[rows, len(self)]]]
        return Signal(Batch(values[kept], times[kept], bounds, 1), self.elapsed[kept], self.theta)

    @cached_property
    def lengths(self) -> Integers:
        return np.diff(self.batch.offsets)

    def statistics(self, measure: int, span: int) -> Floats:
        """At each observation, that of the window which ends there; else NaN."""
        if measure == Measure.TALLY:
            return np.zeros(len(self.elapsed))
        out, (values, times, offsets, _) = np.full(len(self.elapsed), np.nan), self.batch
        window_statistics(values, times, offsets, int(measure), int(span), out)
        return out

    def read(self, table: Conditions) -> tuple[Floats, NDArray[np.int32]]:
        """Features and counts, of shape (n_series, n_conditions)."""
        features = np.empty((len(self), len(table)))
        counts = np.empty(features.shape, np.int32)
        spans = np.where(table["measure"] == Measure.SHAPE, 0, table["span"])
        kinds = spans * len(Measure) + table["measure"]
        for kind in np.unique(kinds):
            own = np.flatnonzero(kinds == kind)
            if table["measure"][own[0]] == Measure.SHAPE:
                counts[:, own] = self._count_words(table[own])
                features[:, own] = self._arcsinh[counts[:, own]]
            else:
                self._tally(table[own], own, features, counts)
        return features, counts

    def numbers(self, condition: Any) -> Floats:
        """What a condition compares with its threshold, in every window of its period."""
        inside = self.within(condition["start"], condition["end"])
        if condition["measure"] == Measure.TALLY:
            return self.tallies(inside)
        numbers = self.statistics(condition["measure"], condition["span"])[inside]
        return numbers[~np.isnan(numbers)]

    def within(self, start: float, end: float) -> NDArray[np.bool_]:
        return (self.elapsed > start) & (self.elapsed <= end)

    def tallies(self, counted: NDArray[np.bool_]) -> Floats:
        """The number of marked observations in each series."""
        return np.diff(np.r_[0.0, np.cumsum(counted)][self.batch.offsets])

    def locate(self, condition: Any) -> Windows:
        """The windows that meet one condition."""
        measure, span = int(condition["measure"]), int(condition["span"])
        if measure == Measure.SHAPE:
            scanner, keys = self._scanner(np.atleast_1d(condition))
            return scanner.locate(self.batch, int(keys[0]))
        inside = self.within(condition["start"], condition["end"])
        rows = np.repeat(np.arange(len(self)), self.lengths)
        if measure == Measure.TALLY:
            numbers = self.tallies(inside)[rows]
        else:
            numbers = self.statistics(measure, span)
        threshold = condition["threshold"]
        meets = numbers > threshold if condition["above"] else numbers <= threshold
        lasts = np.flatnonzero(inside & meets)
        if span == WHOLE:
            return Windows(self.batch.offsets[rows[lasts]], self.lengths[rows[lasts]], 1)
        if measure in (Measure.CHANGE, Measure.GAP):
            return Windows(lasts - span, np.full(len(lasts), 2), span)
        return Windows(lasts - span + 1, np.full(len(lasts), span), 1)

    def _tally(
        self,
        table: Conditions,
        columns: Integers,
        features: NDArray[Any],
        counts: NDArray[np.int32],
    ) -> None:
        measure, span = table["measure"][0], table["span"][0]
        thresholds, at = np.unique(table["threshold"], return_inverse=True)
        bounds = np.unique(np.r_[-np.inf, table["start"], table["end"], np.inf])
        start, end = (np.searchsorted(bounds, table[name]) for name in ("start", "end"))
        tally_conditions(
            self.statistics(measure, span),
            self.elapsed,
            self.batch.offsets,
            bool(measure == Measure.TALLY),
            thresholds,
            bounds[1:-1],
            np.column_stack([at, table["above"], start, end, table["form"], columns]).astype(
                np.int64
            ),
            self._arcsinh,
            features,
            counts,
        )

    def _scanner(self, table: Conditions) -> tuple[Scanner, Integers]:
        """One for just these shapes' configurations, and each shape's key in it."""
        fields = ["dilation", "span", "word_length", "stride", "alphabet"]
        _, firsts, numbers = np.unique(table[fields], return_index=True, return_inverse=True)
        configs = tuple(config_of(table[first]) for first in firsts)
        scanner = Scanner([ShapeFamily(configs, self.theta, time_weights=True)], 1)
        first_keys = np.cumsum([0, *(config.n_words for config in configs)])
        return scanner, first_keys[numbers] + table["word"]

    def _count_words(self, table: Conditions) -> NDArray[np.int32]:
        scanner, keys = self._scanner(table)
        distinct, columns = np.unique(keys, return_inverse=True)
        counts = Vocabulary(distinct, scanner.n_keys).matrix(scanner.count(self.batch), Threads(1))
        return counts.toarray()[:, columns]

    @cached_property
    def _arcsinh(self) -> Floats:
        return np.arcsinh(np.arange(self.lengths.max(initial=0) + 1))
