"""The patterns seen in training, which are the columns of the count matrix."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix

from iborf.parallel import Threads
from iborf.transform.counting.kernels import keep_known, look_up, mark_keys
from iborf.transform.counting.scanner import Counts
from iborf.transform.family import Integers

MAX_TABLE_KEYS = 2**27
"""Up to this many possible keys, columns are looked up in a table; above it, by bisection."""


class Vocabulary:
    """``keys[j]`` is the key of column ``j``, in increasing order."""

    def __init__(self, keys: Integers, n_keys: int) -> None:
        self.keys = keys
        self._n_keys = n_keys

    def __reduce__(self) -> tuple[Any, ...]:
        return Vocabulary, (self.keys, self._n_keys)

    @classmethod
    def seen_in(cls, pieces: list[Counts], n_keys: int, threads: Threads) -> "Vocabulary":
        if n_keys > MAX_TABLE_KEYS:
            keys = np.unique(np.concatenate([np.unique(piece.keys) for piece in pieces]))
            return cls(keys.astype(np.int64), n_keys)
        marks = np.zeros(n_keys, dtype=bool)
        threads.each(lambda index: mark_keys(pieces[index].keys, marks), len(pieces))
        return cls(np.flatnonzero(marks), n_keys)

    def columns(self, keys: NDArray[Any]) -> NDArray[np.int32]:
        """The column of each key, or -1."""
        if self._n_keys <= MAX_TABLE_KEYS:
            return self._table[keys] - 1
        positions = np.minimum(np.searchsorted(self.keys, keys), len(self.keys) - 1)
        return np.where(self.keys[positions] == keys, positions, -1).astype(np.int32)

    def matrix(self, pieces: list[Counts], threads: Threads, all_known: bool = False) -> csr_matrix:
        """Stack the pieces without unknown keys. The list is emptied to save memory."""

        def with_table(piece: Counts) -> tuple[NDArray[Any], NDArray[np.int32]]:
            if self._n_keys <= MAX_TABLE_KEYS:
                return piece.keys, self._table
            return np.arange(len(piece.keys), dtype=np.int32), self.columns(piece.keys) + 1

        def drop_unknown(index: int) -> None:
            (keys, table), (_, counts, row_ends) = with_table(pieces[index]), pieces[index]
            kept = keep_known(keys, counts, row_ends, table)
            pieces[index] = Counts(keys[:kept], counts[:kept], row_ends)

        if not all_known:  # The size of the matrix is known only once unknown keys are dropped.
            threads.each(drop_unknown, len(pieces))
        starts = np.cumsum([0] + [len(piece.keys) for piece in pieces])
        ends = [piece.row_ends + start for piece, start in zip(pieces, starts, strict=False)]
        indptr = np.concatenate([[0], *ends])
        indices, data = np.empty(starts[-1], np.int32), np.empty(starts[-1], np.int32)
        remaining = dict(enumerate(pieces))
        pieces.clear()

        def move(index: int) -> None:
            piece, span = remaining.pop(index), slice(starts[index], starts[index + 1])
            data[span] = piece.counts
            if all_known:
                look_up(*with_table(piece), indices[span])
            else:
                indices[span] = piece.keys

        threads.each(move, len(remaining))
        return csr_matrix((data, indices, indptr), shape=(len(indptr) - 1, len(self.keys)))

    @cached_property
    def _table(self) -> NDArray[np.int32]:
        table = np.zeros(self._n_keys, dtype=np.int32)  # Pages that stay zero take no memory.
        table[self.keys] = np.arange(1, len(self.keys) + 1)
        return table
