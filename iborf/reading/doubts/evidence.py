"""What a reading does to the rows of a table, measured on a sample of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from iborf.reading.cells import vocabulary
from iborf.reading.cells.table import Column, group_codes
from iborf.reading.layouts.roles import Records, count_groups, holds_units, is_constant, is_discrete

Codes = NDArray[np.int32]

_ROWS_JUDGED = 50_000
_MOST_KEYS = 60


@dataclass(frozen=True)
class Doubt:
    reason: str
    rivals: list[dict[str, Any]]
    """The choices that lead to other readings, the likeliest first."""
    keep: dict[str, Any]
    """The choices that confirm the guess; none if it leads nowhere."""
    weight: Literal["slight", "open", "grave", "clear"] = "open"
    """What follows: a note; a question, if a rival can be read; a question in any case; or the
    first rival."""


class Evidence:
    """For a table with a row per time. All arrays have an entry for each row of the sample."""

    def __init__(self, records: Records) -> None:
        self.records, self.roles = records, records.roles
        self._codes: dict[Column, Codes] = {}

    @cached_property
    def rows(self) -> NDArray[np.intp]:
        """Whole series or whole moments, so that the rows which repeat a time stay together."""
        series, times = self.records.series, self.records.times.values
        is_kept = ~np.isnan(times) & (series.codes >= 0)
        if (step := len(times) // _ROWS_JUDGED + 1) > 1:
            by = series.codes if len(series.names) >= 20 * step else group_codes(times)[0]
            is_kept &= by % step == 0
        return np.flatnonzero(is_kept)

    @cached_property
    def series(self) -> Codes:
        return self.records.series.codes[self.rows]

    @cached_property
    def times(self) -> NDArray[np.float64]:
        return self.records.times.values[self.rows].astype(np.float64)

    @cached_property
    def signal(self) -> Codes:
        signal = self.records.signal
        return signal.codes[self.rows] if signal else np.zeros(len(self.rows), dtype=np.int32)

    def codes(self, column: Column) -> Codes:
        """A number for each distinct cell; -1 for a blank."""
        if column not in self._codes:
            cells = column.cells if len(column) == len(self.rows) else column.cells.take(self.rows)
            self._codes[column] = Column("", cells, column.where).text.codes
        return self._codes[column]

    def values(self, column: Column) -> NDArray[np.float64]:
        return self.roles.numbers.without_sentinels(column)[self.rows]

    def n_distinct(self, *columns: Column) -> int:
        return count_groups(*map(self.codes, columns))

    @cached_property
    def keys(self) -> list[Column]:
        """The columns that could sort the rows into series or signals, and do neither yet."""
        roles = self.roles
        taken = {c for role in ("id", "time", "label", "signal", "split") for c in roles[role]}
        taken |= set() if roles.is_open("value") else set(roles["value"])
        free = [
            column
            for column in roles.table.columns
            if column not in taken
            and (is_discrete(column) or vocabulary.may_be_id(column.name))
            and not (column in roles["value"] and len(roles["value"]) == 1)
        ]
        return [c for c in free[:_MOST_KEYS] if 1 < self.n_distinct(c) <= len(self.rows) / 2]

    def is_full(self, column: Column) -> bool:
        return bool((self.codes(column) >= 0).mean() >= 0.9)

    def varies_in_series(self, column: Column) -> bool:
        codes = self.codes(column)
        return not is_constant(codes[codes >= 0], self.series[codes >= 0])

    def repeats(self, *more: Codes, series: Codes | None = None, times: Any = None) -> float:
        """The share of rows whose series, signal and time occur in an earlier row."""
        series = self.series if series is None else series
        keys = [series, self.signal, self.times if times is None else times, *more]
        return 1 - count_groups(*keys) / len(series) if len(series) else 0.0

    def n_turns(self, column: Column) -> int:
        """How often a column changes within a series, going by time."""
        order = self._by_time
        goes_on = np.diff(self.series[order]) == 0
        return int(np.count_nonzero(goes_on & (np.diff(self.codes(column)[order]) != 0)))

    def takes_turns(self, column: Column) -> bool:
        """Whether a column's entries run side by side in time, and not one after the other."""
        codes = self.codes(column)
        n_first_turns = count_groups(self.series, codes) - count_groups(self.series)
        n_rarer = len(codes) - np.bincount(codes + 1).max()
        return bool(self.n_turns(column) >= max(1.5 * n_first_turns, n_rarer / 5, 2))

    def n_blocks(self, column: Column) -> int:
        """How many runs of one entry a column has, in the order of the rows."""
        return 1 + int(np.count_nonzero(np.diff(self.codes(column))))

    def has_own_units(self, column: Column) -> bool:
        """Whether another column gives different units for the entries of this one."""
        codes = self.codes(column)
        return any(
            is_constant(units[units >= 0], codes[units >= 0])
            for units in map(self.codes, self.unit_columns)
        )

    @cached_property
    def unit_columns(self) -> list[Column]:
        return list(filter(holds_units, self.roles.table.columns))

    @cached_property
    def _by_time(self) -> NDArray[np.intp]:
        return np.lexsort((self.times, self.series))


def separation(values: NDArray[np.float64], groups: Codes, within: Codes | None = None) -> float:
    """How far the groups' values lie apart: 0 if no more than by chance, near 1 if plainly.

    It is the share of the variance of the values' ranks that lies between the groups, adjusted
    for their number. With ``within``, the mean rank of each of those is taken out first.
    """
    known = np.isfinite(values) & (groups >= 0)
    if known.sum() < 3:
        return 0.0
    _, places, ties = np.unique(values[known], return_inverse=True, return_counts=True)
    ranks = (np.cumsum(ties) - ties / 2)[places]
    outer, n_outer = group_codes(np.zeros(len(ranks)) if within is None else within[known])
    inner, n_inner = group_codes(outer, groups[known])
    before, after = (_unexplained(ranks, by) for by in (outer, inner))
    if not before or len(ranks) == n_inner:
        return 0.0
    return max(1 - (after / (len(ranks) - n_inner)) / (before / (len(ranks) - n_outer)), 0.0)


def _unexplained(ranks: NDArray[np.float64], groups: Codes) -> float:
    means = np.bincount(groups, ranks) / np.bincount(groups)
    return float(((ranks - means[groups]) ** 2).sum())


def differ_in_size(values: NDArray[np.float64], groups: Codes) -> bool:
    """Whether some group's values are at least twice those of another."""
    known = np.isfinite(values) & (groups >= 0)
    codes = group_codes(groups[known])[0]
    sizes = np.bincount(codes, np.abs(values[known]).clip(max=1e100)) / np.bincount(codes)
    return bool(len(sizes) and sizes.max() >= 2 * sizes.min())


def names(columns: Sequence[Column]) -> list[str]:
    return [column.name for column in columns]


def spelled(columns: Sequence[Column]) -> str:
    return " + ".join(repr(column.name) for column in columns)
