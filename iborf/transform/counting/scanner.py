"""Reading batches of series with every configuration of every family."""

from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from iborf.errors import InputError
from iborf.transform.config import MAX_WORDS, TOO_MANY_WORDS, Config
from iborf.transform.counting.kernels import (
    DILATION,
    FIRST_KEY,
    N_WORDS,
    SIZE,
    STRIDE,
    count_words,
    spread_shares,
)
from iborf.transform.family import Batch, Family, Floats, Integers
from iborf.transform.scratch import mmap_empty, reusing_scratch, scratch

BATCH_WORDS = 2**19
"""Words worked on at a time: few enough to stay in cache."""

MOST_HELD_WORDS = 2**24
"""A series with more words than this is read a few configurations at a time."""

FEWEST_HELD_ROWS = 32
"""The smallest such group of configurations, as each group repeats the work that they share."""

MAX_UNSTACKED_COUNTS = 2**21
"""More counts are joined in one array, as the allocator does not release many small ones."""

MAX_HISTOGRAM_WORDS = 2**20
"""Larger vocabularies are renumbered batch by batch, as they do not fit a table."""


class Counts(NamedTuple):
    """Rows of a sparse matrix, with keys for columns."""

    keys: NDArray[Any]
    counts: NDArray[np.int32]
    row_ends: Integers


class Windows(NamedTuple):
    """Where a pattern occurs: observations ``start + dilation * arange(size)`` of a batch."""

    starts: Integers
    sizes: Integers
    dilation: int


class _Scan(NamedTuple):
    """Words and their counts. ``local_keys`` go with ``layout``, and may be renumbered."""

    words: NDArray[Any]
    layout: Integers
    keys_per_signal: int
    local_keys: NDArray[Any]
    counts: Counts


class Scanner:
    """Numbers every possible pattern with a key, and finds the patterns in series."""

    def __init__(self, families: Sequence[Family], n_signals: int) -> None:
        self.families = [family for family in families if family.configs]
        self.n_signals = n_signals
        self._rows = [(f, index) for f in self.families for index in range(len(f.configs))]
        configs = [(family, family.configs[index]) for family, index in self._rows]
        self.keys_per_signal = sum(config.n_words for _, config in configs)
        self.n_keys = self.keys_per_signal * n_signals
        if self.n_keys > MAX_WORDS:
            raise InputError(TOO_MANY_WORDS)
        self._layout = np.array(
            [(f.size(c), c.dilation, c.stride, c.n_words, 0) for f, c in configs], dtype=np.int64
        ).reshape(-1, 5)
        n_words = self._layout[:, N_WORDS]
        self._layout[:, FIRST_KEY] = np.cumsum(n_words) - n_words
        self._first_keys: list[int] = self._layout[:, FIRST_KEY].tolist()
        self._word_type = np.uint16 if n_words.max(initial=0) < 2**16 - 1 else np.int64

    def decode(self, key: int) -> tuple[int, Family, Config, int]:
        """The signal, family, configuration and word that a key stands for."""
        signal, row, word = self._split_key(key)
        family, index = self._rows[row]
        return signal, family, family.configs[index], word

    def configurations(self, keys: Integers) -> Integers:
        """For each key, a number that stands for its signal and its configuration."""
        signals, rest = np.divmod(keys, self.keys_per_signal)
        rows = np.searchsorted(self._first_keys, rest, side="right") - 1
        return signals * len(self._rows) + rows

    def signals_and_families(self, keys: Integers) -> tuple[Integers, Integers]:
        """For each key, the position of its signal and of its family."""
        signals, rows = np.divmod(self.configurations(keys), len(self._rows))
        sizes = [len(family.configs) for family in self.families]
        return signals, np.repeat(np.arange(len(sizes)), sizes)[rows]

    def split(self, batch: Batch, words: int) -> list[Batch]:
        """Split into batches of whole series with about this many words each."""
        n_runs = round((self.n_slots(batch) + len(self._rows) * len(batch.offsets)) / words)
        if n_runs <= 1:
            return [batch]
        # An empty signal also takes time, so each counts as one more observation.
        work = batch.offsets[:: self.n_signals] + self.n_signals * np.arange(batch.n_series + 1)
        even = np.linspace(0, work[-1], min(n_runs, 2 * batch.n_series) + 1)
        bounds = sorted({0, *np.searchsorted(work, even).tolist(), batch.n_series})
        return [batch.rows(start, stop) for start, stop in pairwise(bounds)]

    def n_slots(self, batch: Batch) -> int:
        """A measure of the work in a batch: configurations × observations."""
        return len(self._rows) * len(batch.values)

    def max_counts(self, batch: Batch) -> int:
        """A bound on how many counts the batch has, from its lengths alone."""
        lengths, cells = np.unique(np.diff(batch.offsets), return_counts=True)
        spans = (self._layout[:, SIZE] - 1) * self._layout[:, DILATION]
        windows = np.maximum(lengths[:, None] - spans, 0)
        return int(cells @ np.minimum(windows, self._layout[:, N_WORDS]).sum(axis=1))

    def count(self, batch: Batch) -> list[Counts]:
        """The counts of consecutive runs of series, which together make the batch."""
        with reusing_scratch():
            pieces = [
                _hstack([self._scan(run, rows).counts for rows in self._row_groups(run)])
                for run in self.split(batch, BATCH_WORDS)
            ]
        is_large = sum(len(piece.keys) for piece in pieces) > MAX_UNSTACKED_COUNTS
        return [_vstack(pieces)] if is_large else pieces

    @reusing_scratch()
    def spread(self, batch: Batch, worth: Callable[[Counts], Floats]) -> Floats:
        """Saliency: split contributions equally over occurrences, then over their observations."""
        out = np.zeros(len(batch.values))
        for rows in self._row_groups(batch):
            scan = self._scan(batch, rows)
            sizes = [family.sizes(batch, index) for family, index in self._rows[rows]]
            varies = np.array([size is not None for size in sizes])
            varying = [size for size in sizes if size is not None]
            spread_shares(
                scan.words,
                batch.offsets,
                self.n_signals,
                scan.layout,
                scan.keys_per_signal,
                scan.local_keys,
                scan.counts.row_ends,
                worth(scan.counts) / scan.counts.counts,
                np.array(varying, dtype=np.int64).reshape(len(varying), len(batch.values)),
                np.where(varies, np.cumsum(varies) - 1, -1),
                np.zeros(scan.layout[:, N_WORDS].max() + 1),
                np.zeros(len(batch.values) + 1),
                out,
            )
        return out

    def locate(self, batch: Batch, key: int, with_alternatives: bool = False) -> Windows:
        """Every occurrence of one pattern; or every window that other values would make one."""
        signal, row, word = self._split_key(key)
        family, index = self._rows[row]
        size, dilation, stride = self._layout[row, [SIZE, DILATION, STRIDE]].tolist()
        # Other signals keep only their first observation, which tells when the series began.
        lengths = np.diff(batch.offsets)
        is_signal = np.arange(len(lengths)) % self.n_signals == signal
        lengths = np.where(is_signal, lengths, np.minimum(lengths, 1))
        offsets = np.concatenate([[0], np.cumsum(lengths)])
        within = np.arange(offsets[-1]) - np.repeat(offsets[:-1], lengths)
        positions = within + np.repeat(batch.offsets[:-1], lengths)
        reduced = Batch(batch.values[positions], batch.times[positions], offsets, self.n_signals)
        fits = within + (size - 1) * dilation < np.repeat(lengths * is_signal, lengths)
        words = self._words(reduced, slice(row, row + 1))[0]
        config = family.configs[index]
        is_met = family.alternatives(config, word, words) if with_alternatives else words == word
        starts = np.flatnonzero(is_met & fits & (within % stride == 0))
        sizes = family.sizes(reduced, index)
        found_sizes = np.full(len(starts), size) if sizes is None else sizes[starts]
        return Windows(positions[starts], found_sizes, dilation)

    def _split_key(self, key: int) -> tuple[int, int, int]:
        signal, rest = divmod(key, self.keys_per_signal)
        row = bisect_right(self._first_keys, rest) - 1
        return signal, row, rest - self._first_keys[row]

    def _row_groups(self, batch: Batch) -> Iterator[slice]:
        step = max(MOST_HELD_WORDS // max(len(batch.values), 1), FEWEST_HELD_ROWS)
        for first in range(0, len(self._rows), step):
            yield slice(first, min(first + step, len(self._rows)))

    def _words(self, batch: Batch, rows: slice) -> NDArray[Any]:
        words = scratch("words", (rows.stop - rows.start, len(batch.values)), self._word_type)
        row = rows.start
        while row < rows.stop:
            family, index = self._rows[row]
            count = min(len(family.configs) - index, rows.stop - row)
            family.write_words(batch, index, words[row - rows.start :][:count])
            row += count
        return words

    def _scan(self, batch: Batch, rows: slice) -> _Scan:
        words, layout = self._words(batch, rows), self._layout[rows]
        if layout[:, N_WORDS].max() <= MAX_HISTOGRAM_WORDS:
            counts = _count(words, batch, layout, self.keys_per_signal)
            return _Scan(words, layout, self.keys_per_signal, counts.keys, counts)
        found, words = np.unique(words, return_inverse=True)
        local, step = layout.copy(), len(found) + 1
        local[:, N_WORDS] = np.searchsorted(found, layout[:, N_WORDS])
        local[:, FIRST_KEY] = np.arange(len(layout)) * step
        counts = _count(words, batch, local, len(layout) * step)
        cells, numbers = np.divmod(counts.keys.astype(np.int64), step)
        signals, local_rows = np.divmod(cells, len(layout))
        keys = signals * self.keys_per_signal + layout[local_rows, FIRST_KEY] + found[numbers]
        return _Scan(words, local, len(layout) * step, counts.keys, counts._replace(keys=keys))


def _count(words: NDArray[Any], batch: Batch, layout: Integers, keys_per_signal: int) -> Counts:
    n_bins = int(layout[:, N_WORDS].max()) + 2
    key_type = np.int32 if keys_per_signal * batch.n_signals < 2**31 else np.int64
    max_per_cell = int(np.minimum(layout[:, N_WORDS], len(batch.values)).sum())
    size = min(words.size, max_per_cell * (len(batch.offsets) - 1)) + 1
    keys, counts = scratch("keys", (size,), key_type), scratch("counts", (size,), np.int32)
    row_ends = np.empty(batch.n_series, np.int64)
    filled = count_words(
        words,
        batch.offsets,
        batch.n_signals,
        layout,
        keys_per_signal,
        np.zeros(n_bins, np.int32),
        np.empty(n_bins, words.dtype),
        keys,
        counts,
        row_ends,
    )
    return Counts(keys[:filled].copy(), counts[:filled].copy(), row_ends)


def _vstack(pieces: list[Counts]) -> Counts:
    starts = np.cumsum([0, *(len(piece.keys) for piece in pieces)])
    keys, counts = (mmap_empty(int(starts[-1]), part.dtype) for part in pieces[0][:2])
    return Counts(
        np.concatenate([piece.keys for piece in pieces], out=keys),
        np.concatenate([piece.counts for piece in pieces], out=counts),
        np.concatenate([piece.row_ends + at for piece, at in zip(pieces, starts, strict=False)]),
    )


def _hstack(parts: list[Counts]) -> Counts:
    """Join counts of the same series, taken with different configurations."""
    if len(parts) == 1:
        return parts[0]
    series = np.arange(len(parts[0].row_ends))
    rows = [np.repeat(series, np.diff(part.row_ends, prepend=0)) for part in parts]
    order = np.argsort(np.concatenate(rows), kind="stable")
    return Counts(
        np.concatenate([part.keys for part in parts])[order],
        np.concatenate([part.counts for part in parts])[order],
        np.sum([part.row_ends for part in parts], axis=0),
    )
