"""The patterns of I-BORF: every word of some families that the training series hold."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csr_matrix

from iborf.data.cutoff import only_first_of
from iborf.data.dataset import Dataset
from iborf.data.names import EVENTS
from iborf.errors import InputError, listing
from iborf.parallel import Workers, threads_for, workers
from iborf.progress import Progress, silent
from iborf.transform.config import explicit_configs, grid, whole_number
from iborf.transform.counting.scanner import BATCH_WORDS, Counts, Scanner, Windows
from iborf.transform.counting.vocabulary import Vocabulary
from iborf.transform.family import Batch, Floats, GridSettings, Integers, WindowValues
from iborf.transform.pattern import Pattern
from iborf.transform.pattern_set import Measured, PatternSet, Worth
from iborf.transform.scratch import reusing_scratch
from iborf.transform.words.registry import FAMILIES

CHUNK_WORDS = 2**24
"""The most words in one task, which bounds the wait for progress and for Cancel."""

GRID_PARAMETERS = ("configs", "windows", "dilations", "word_lengths", "alphabet", "theta")


@dataclass(frozen=True, eq=False)
class WordSet(PatternSet):
    """A feature is the arcsinh of a word's count."""

    scanner: Scanner
    vocabulary: Vocabulary

    def __len__(self) -> int:
        return len(self.vocabulary.keys)

    def pattern(self, column: int) -> Pattern:
        self.require_column(column)
        signal, family, config, word = self.scanner.decode(int(self.vocabulary.keys[column]))
        symbols, key = config.symbols(word), self.signals[signal]
        in_units = family.drawn_as == "values"
        summary = family.describe_labelled(signal, config, symbols, self.names.ticks(key) or {})
        extent = family.extent(config)
        if self.names.kinds.get(key) == EVENTS:
            summary, extent = _of_events(summary), extent.replace("measurement", "event")
        return Pattern(
            column=int(column),
            signal=key,
            family=family.name,
            window=config.window,
            dilation=config.dilation,
            stride=config.stride,
            alphabet=config.alphabet,
            word=symbols,
            summary=summary,
            extent=extent,
            signal_name=self.names.with_unit(key) if in_units else self.names.of_signal(key),
        )

    @property
    def family_names(self) -> list[str]:
        return [family.name for family in self.scanner.families]

    def column_groups(self) -> tuple[Integers, Integers]:
        return self.scanner.signals_and_families(self.vocabulary.keys)

    def measure(self, data: Dataset, n_jobs: int | None, progress: Progress = silent) -> Measured:
        small = self.scanner.n_slots(Batch.of(data)) <= BATCH_WORDS
        with workers(1 if small else n_jobs) as pool:
            pieces = _count(self.scanner, data, pool, progress)
        return Measured(self.vocabulary.matrix(pieces, pool.local()))

    def some_features(self, data: Dataset, columns: ArrayLike, n_jobs: int | None) -> csr_matrix:
        keys, order = np.unique(
            self.vocabulary.keys[np.asarray(columns, np.int64)], return_inverse=True
        )
        if not len(keys):
            return csr_matrix((len(data), 0))
        # Other signals keep only their first observation, which tells when the series began.
        is_needed = np.isin(
            np.arange(len(self.signals)), self.scanner.signals_and_families(keys)[0]
        )
        subset = replace(self, vocabulary=Vocabulary(keys, self.scanner.n_keys))
        return subset.measure(only_first_of(data, ~is_needed), n_jobs).features()[:, order]

    def window_values(self, data: Dataset, column: int) -> WindowValues | None:
        signal, family, config, word = self.scanner.decode(int(self.vocabulary.keys[column]))
        return family.window_values(Batch.of(data), signal, config, config.symbols(word))

    def has_patterns(self, data: Dataset, measured: Measured) -> NDArray[np.bool_]:
        return np.diff(measured.counts.indptr) > 0

    def could_occur(self, series: Dataset) -> NDArray[np.bool_]:
        found = np.concatenate([piece.keys for piece in self.scanner.count(Batch.of(series))])
        read = self.scanner.configurations(found.astype(np.int64))
        return np.isin(self._configurations, read, kind="table")

    @cached_property
    def _configurations(self) -> Integers:
        return self.scanner.configurations(self.vocabulary.keys)

    def windows_in(self, data: Dataset, column: int) -> Floats:
        key, ends = int(self.vocabulary.keys[column]), data.offsets[:: len(self.signals)]
        starts = self.scanner.locate(Batch.of(data), key, with_alternatives=True).starts
        return np.diff(np.searchsorted(starts, ends)).astype(np.float64)

    def counts_of(self, column: int, features: Floats, data: Dataset) -> Integers:
        return np.rint(np.sinh(features)).astype(np.int64)

    def locate(self, data: Dataset, column: int) -> Windows:
        return self.scanner.locate(Batch.of(data), int(self.vocabulary.keys[column]))

    def spread(self, data: Dataset, worth: Worth, n_jobs: int | None) -> Floats:
        def worth_of_keys(first_row: int, found: Counts) -> Floats:
            columns, sizes = self.vocabulary.columns(found.keys), np.diff(found.row_ends, prepend=0)
            rows = np.repeat(first_row + np.arange(len(sizes)), sizes)
            return np.where(columns < 0, 0.0, worth(rows, columns, np.arcsinh(found.counts)))

        runs = self.scanner.split(Batch.of(data), BATCH_WORDS)
        firsts = np.cumsum([0] + [run.n_series for run in runs])
        calls = [(run, partial(worth_of_keys, row)) for run, row in zip(runs, firsts, strict=False)]
        return np.concatenate(
            threads_for(n_jobs if len(runs) > 1 else 1).map(self.scanner.spread, calls)
        )

    def check(self, data: Dataset) -> list[str]:
        for family in self.scanner.families:
            family.check(data)
        return []


def _of_events(summary: str) -> str:
    """An event's value is how many happened at that time, which is mostly 1."""
    if summary in ("constant signal", "flat", "stays the same"):
        return "recurs"
    return re.sub(r"^(is|averages) (at most |at least )?1(?=,|$)|^measured", "happens", summary)


@reusing_scratch()
def scanner_for(data: Dataset, families: Sequence[str], settings: GridSettings) -> Scanner:
    """A scanner with each of the named families fitted to the training series."""
    chosen = list(families)
    if not chosen or len(set(chosen) & set(FAMILIES)) < len(chosen):
        raise InputError(f"families is {families!r}. Give a list of some of {listing(FAMILIES)}.")
    scanner = Scanner([FAMILIES[name].fit(data, settings) for name in chosen], len(data.signals))
    if not scanner.families:
        raise _too_short(data)
    return scanner


def learn_words(
    data: Dataset, scanner: Scanner, n_jobs: int | None, progress: Progress = silent
) -> tuple[WordSet, Measured]:
    """The words of training series, and their counts there."""
    with workers(n_jobs) as pool:
        pieces = _count(scanner, data, pool, progress)
    vocabulary = Vocabulary.seen_in(pieces, scanner.n_keys, pool.local())
    if not len(vocabulary.keys):
        raise _too_short(data)
    counts = vocabulary.matrix(pieces, pool.local(), all_known=True)
    return WordSet(list(data.signals), data.names, scanner, vocabulary), Measured(counts)


def _too_short(data: Dataset) -> InputError:
    return InputError(
        f"No series is long enough for any pattern: the longest signal has "
        f"{data.lengths.max(initial=0)} observation(s). The paper's smallest window needs 4. "
        "Check the id and time columns, choose smaller windows, or use the compact preset."
    )


def grid_settings(data: Dataset, parameters: Mapping[str, Any], time_weights: bool) -> GridSettings:
    """Check an estimator's `GRID_PARAMETERS`, and build the grid for this data."""
    configs, windows, dilations, word_lengths, alphabet, theta = (
        parameters[name] for name in GRID_PARAMETERS
    )
    alphabet = whole_number("alphabet", alphabet, least=2)
    if not isinstance(theta, Real) or not 0 <= float(theta) < np.inf:
        raise InputError(f"theta is {theta!r}. Give a number of at least 0, such as 0.15.")
    if configs is None:
        chosen = grid(_max_timestamps(data), alphabet, windows, dilations, word_lengths)
    else:
        chosen = explicit_configs(configs, alphabet)
    return GridSettings(tuple(chosen), float(theta), bool(time_weights))


def _max_timestamps(data: Dataset) -> int:
    """The greatest number of distinct timestamps in one series, over all its signals."""
    best = int(data.lengths.max(initial=0))
    bounds = data.offsets[:: max(len(data.signals), 1)]
    totals = np.diff(bounds)
    candidates = np.flatnonzero(totals > best)
    for row in candidates[np.argsort(-totals[candidates])]:
        if totals[row] <= best:
            break
        best = max(best, len(np.unique(data.times[bounds[row] : bounds[row + 1]])))
    return best


def _count(scanner: Scanner, data: Dataset, pool: Workers, progress: Progress) -> list[Counts]:
    batch = Batch.of(data)
    share = scanner.n_slots(batch) // (4 * pool.count) + 1
    chunks = scanner.split(batch, min(max(share, BATCH_WORDS), CHUNK_WORDS))
    progress(0.0, "Counting patterns")
    results = pool.map(
        scanner.count,
        [(chunk,) for chunk in chunks],
        lambda done: progress(done / len(chunks), "Counting patterns"),
    )
    return [piece for result in results for piece in result]
