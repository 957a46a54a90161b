"""The base of the families that bin a statistic of each window by its training quantiles."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from iborf.data.dataset import Dataset
from iborf.errors import InputError
from iborf.transform.config import Config
from iborf.transform.family import Batch, Family, Floats, GridSettings, Integers, WindowValues
from iborf.transform.scratch import scratch
from iborf.transform.words.bin_kernel import (
    CHANGE,
    GAP,
    MEAN,
    N_BINS,
    RANGE,
    ROUNDING,
    SINCE_START,
    bin_words,
    place_cuts,
    sample_statistics,
)
from iborf.wording import number

MAX_SAMPLES = 2048
"""Observations of each signal at which quantiles are taken."""

MIN_NOISE = 1e-300
"""Keeps a cut apart from an edge of 0."""

_TITLES = {
    MEAN: ("", "mean of {} measurements"),
    CHANGE: ("change from one measurement to the next", "change between means of {} measurements"),
    RANGE: ("", "range of {} measurements"),
    GAP: ("gap", "mean of {} gaps"),
}
"""The title of each statistic, for a segment of one observation and for a longer one."""


class SymbolSource(NamedTuple):
    """What one symbol stands for: a statistic, ``later`` observations into the window."""

    kind: int
    segment: int
    later: int = 0


class Bin(NamedTuple):
    """An interval between quantiles. An end is infinite where there is none."""

    low: float
    high: float
    includes_low: bool
    includes_high: bool
    resolution: float
    """The smallest difference that the printed ends must show."""

    def ends(self, factor: float = 1.0, digits: int = 3) -> tuple[str, str]:
        """Both ends, with enough digits to tell them apart."""
        low, high = self.low * factor, self.high * factor
        if self.resolution:
            largest = max(abs(end) for end in (self.low, self.high) if np.isfinite(end))
            digits += int(np.log10(max(largest / self.resolution, 1.0)))
        return number(low, digits), number(high, digits)

    def phrase(self, below: str = "below", above: str = "above") -> str:
        """As in "between 3 and 6", "below 3" and "15"."""
        low, high = self.ends()
        if self.low == -np.inf:
            return f"{'at most' if self.includes_high else below} {high}"
        if self.high == np.inf:
            return f"{'at least' if self.includes_low else above} {low}"
        return low if low == high else f"between {low} and {high}"

    def holds(self, value: float) -> bool:
        is_end = (value == self.low and self.includes_low) or (
            value == self.high and self.includes_high
        )
        return is_end or self.low < value < self.high


@dataclass(frozen=True, eq=False)
class BinnedFamily(Family):
    """Words of one or two symbols, each the bin of a statistic. Alphabets divide `N_BINS`."""

    time_weights: bool
    edges: Floats
    """Training quantiles, of shape (n_signals, n_statistics, `N_BINS` − 1)."""
    cuts: Floats
    """Each a little below its edge, or above it: that says which bin holds the edge itself."""

    drawn_as = "values"

    @staticmethod
    @abstractmethod
    def grid() -> list[Config]:
        """The configurations, of which those that fit the training series are kept."""

    @staticmethod
    @abstractmethod
    def sources(config: Config) -> list[SymbolSource]:
        """The statistic behind each symbol of a word."""

    def __post_init__(self) -> None:
        # The state may come from a damaged file, and the kernels do not check bounds.
        shape = (len(self.cuts), len(self._statistics), N_BINS - 1)
        expected = tuple(config for config in self.grid() if config in self.configs)
        if self.configs != expected or not self.edges.shape == self.cuts.shape == shape:
            raise ValueError(f"The {self.name} bins do not fit their configurations.")
        if np.isnan(self.edges).any() or not (self.cuts[..., 1:] >= self.cuts[..., :-1]).all():
            raise ValueError(f"The {self.name} bins are out of order.")

    @classmethod
    def fit(cls, data: Dataset, settings: GridSettings) -> Self:
        return cls(**cls._fitted_bins(data, settings))

    def write_words(self, batch: Batch, first: int, out: NDArray[Any]) -> None:
        if batch.n_signals != len(self.cuts):
            raise InputError("The model's bins do not fit its signals. Fit or save it again.")
        buffers, measured = _workspace(batch, self._statistics)
        bin_words(
            batch.values,
            batch.times,
            batch.offsets,
            bool(self.time_weights),
            self._statistics,
            self._cuts,
            self._plan[first : first + len(out)],
            buffers,
            measured,
            scratch("codes", measured.shape, np.uint16),
            out,
        )

    def bins(self, signal: int, config: Config, symbols: tuple[int, ...]) -> list[Bin]:
        """The interval that each symbol of a word stands for."""
        step, found = N_BINS // config.alphabet, []
        for source, symbol in zip(self.sources(config), symbols, strict=True):
            edges, cuts = (
                [-np.inf, *table[signal, self._row(source), step - 1 :: step].tolist(), np.inf]
                for table in (self.edges, self.cuts)
            )
            low, high = edges[symbol : symbol + 2]
            resolution = high - low if 0 < high - low < np.inf else (edges[-2] - edges[1]) / 2
            found.append(Bin(low, high, cuts[symbol] < low, cuts[symbol + 1] > high, resolution))
        return found

    def window_values(
        self, batch: Batch, signal: int, config: Config, symbols: tuple[int, ...]
    ) -> WindowValues:
        """The statistic of the first symbol. If the second is a time, only at that time."""
        (first, *rest), (span, *spans) = self.sources(config), self.bins(signal, config, symbols)
        is_timed = bool(rest) and rest[0].kind == SINCE_START
        statistics = np.array([first[:2], *[(SINCE_START, 1)] * is_timed], dtype=np.int64)
        samples = _samples(batch, statistics, bool(self.time_weights), only=signal)[signal]
        kept = np.isfinite(samples[0])
        if is_timed:
            kept &= (samples[1] >= spans[0].low) & (samples[1] <= spans[0].high)
        title = _TITLES[first.kind][first.segment > 1].format(first.segment)
        when = "at that stage" if is_timed else "in the pattern's first part" if rest else ""
        return WindowValues(samples[0, kept], span.low, span.high, title, when, first.kind == GAP)

    @classmethod
    def _fitted_bins(cls, data: Dataset, settings: GridSettings) -> dict[str, Any]:
        batch, lengths = Batch.of(data), data.lengths
        longest = lengths.max(initial=0)
        configs = tuple(config for config in cls.grid() if config.window <= longest)
        statistics = _statistics(configs, cls.sources)
        samples = _samples(batch, statistics, settings.time_weights)
        samples.sort()
        edges, cuts = np.zeros((2, *samples.shape[:2], N_BINS - 1))
        place_cuts(samples, statistics, _rounding_errors(batch, lengths, statistics), edges, cuts)
        return {
            "configs": configs,
            "time_weights": settings.time_weights,
            "edges": edges,
            "cuts": cuts,
        }

    def _row(self, source: SymbolSource) -> int:
        return self._statistics.tolist().index([source.kind, source.segment])

    @cached_property
    def _statistics(self) -> Integers:
        return _statistics(self.configs, self.sources)

    @cached_property
    def _cuts(self) -> Floats:
        return np.array(self.cuts, np.float64, order="C")

    @cached_property
    def _plan(self) -> Integers:
        rows = []
        for config in self.configs:
            first, *rest = self.sources(config)
            second = (self._row(rest[0]), rest[0].later) if rest else (-1, 0)
            rows.append((config.alphabet.bit_length() - 1, self._row(first), *second))
        return np.array(rows, dtype=np.int64)


def successive(kind: int, segment: int, count: int) -> list[SymbolSource]:
    """The same statistic on neighbouring segments."""
    return [SymbolSource(kind, segment, place * segment) for place in range(count)]


def _statistics(
    configs: tuple[Config, ...], sources: Callable[[Config], list[SymbolSource]]
) -> Integers:
    found = {(each.kind, each.segment) for config in configs for each in sources(config)}
    return np.array(sorted(found), dtype=np.int64).reshape(-1, 2)


def _samples(batch: Batch, statistics: Integers, weighted: bool, only: int | None = None) -> Floats:
    """Of shape (n_signals, n_statistics, n_samples), with infinity where there is none."""
    totals = np.diff(batch.offsets).reshape(-1, batch.n_signals).sum(axis=0)
    if only is not None:
        totals *= np.arange(len(totals)) == only
    size = min(totals.max(initial=0), MAX_SAMPLES)
    samples = np.full((len(totals), len(statistics), size), np.inf)
    arrays = batch.values, batch.times, batch.offsets
    sample_statistics(
        *arrays, weighted, statistics, totals, *_workspace(batch, statistics), samples
    )
    return samples


def _workspace(batch: Batch, statistics: Integers) -> tuple[Floats, Floats]:
    longest = int((batch.offsets[1:] - batch.offsets[:-1]).max(initial=0))
    return scratch("buffers", (2, 2, longest)), scratch("numbers", (len(statistics), longest))


def _rounding_errors(batch: Batch, lengths: Integers, statistics: Integers) -> Floats:
    """For each signal and statistic, a bound on the rounding error of the numbers behind it."""
    if not lengths.any():
        return np.zeros((batch.n_signals, len(statistics)))
    # A signal's magnitude is the median of its last observations, which is robust to outliers.
    lasts, present = batch.offsets[1:].reshape(lengths.shape) - 1, lengths > 0
    middle = (present.sum(axis=0) // 2, np.arange(batch.n_signals))
    values, times = (
        np.sort(np.where(present, np.abs(numbers[lasts]), np.inf), axis=0)[middle][:, None]
        for numbers in (batch.values, batch.times)
    )
    from_times = (statistics[:, 0] == GAP) | (statistics[:, 0] == SINCE_START)
    return np.where(from_times, times, values) * ROUNDING + MIN_NOISE
