"""Products of a sparse matrix with its transpose. Only their lower triangles are filled."""

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import blas
from scipy.sparse import csr_matrix

from iborf.compiled import kernel
from iborf.parallel import Threads
from iborf.progress import Progress, part
from iborf.transform.family import Floats

FREQUENT_SHARE = 0.15
"""A column in more than this share of the rows is cheaper through BLAS than entry by entry."""

COLUMNS_AT_A_TIME = 1024
ROWS_AT_A_TIME = 256
ENTRIES_AT_A_TIME = 2**20


@kernel
def _add_rare_products(
    row_starts: NDArray[np.int32],
    columns: NDArray[np.int32],
    row_values: Floats,
    column_starts: NDArray[np.int32],
    rows: NDArray[np.int32],
    column_values: Floats,
    is_rare: NDArray[np.bool_],
    first: int,
    stop: int,
    gram: Floats,
) -> None:
    """Add to the lower triangle of some rows. Every column must list its rows in order."""
    for row in range(first, stop):
        line = gram[row]
        for entry in range(row_starts[row], row_starts[row + 1]):
            column = columns[entry]
            if is_rare[column]:
                value, other = row_values[entry], np.uint64(column_starts[column])
                while rows[other] < row:
                    line[np.uint64(rows[other])] += value * column_values[other]
                    other += np.uint64(1)
                line[row] += value * value


def series_gram(features: csr_matrix, threads: Threads, progress: Progress) -> Floats:
    """``features @ features.T``."""
    gram = np.zeros((features.shape[0],) * 2)
    _add_gram(features, gram, threads, progress)
    return gram


def pattern_gram(
    features: csr_matrix, weights: Floats, threads: Threads, progress: Progress
) -> Floats:
    """``features.T @ diag(weights) @ features``, in blocks of series to keep copies small."""
    gram, used = np.zeros((features.shape[1],) * 2), np.flatnonzero(weights)
    parts = np.array_split(used, min(features.nnz // ENTRIES_AT_A_TIME + 1, len(used)))
    for done, rows in enumerate(parts):
        block = features[rows]
        block.data *= np.repeat(np.sqrt(weights[rows]), np.diff(block.indptr))
        step = part(progress, done / len(parts), (done + 1) / len(parts))
        _add_gram(block.T.tocsr(), gram, threads, step)
    return gram


def gram_work(entries_by_column: NDArray[np.integer], n_rows: int) -> float:
    """The cost of a Gram matrix, in products of two entries. Those done by BLAS count for less."""
    return float(np.sum(np.minimum(entries_by_column, FREQUENT_SHARE * n_rows) ** 2) / 2)


def _add_gram(matrix: csr_matrix, gram: Floats, threads: Threads, progress: Progress) -> None:
    n, by_column = len(gram), matrix.tocsc()
    is_rare = np.diff(by_column.indptr) <= FREQUENT_SHARE * n
    frequent = np.flatnonzero(~is_rare)
    for first in range(0, len(frequent), COLUMNS_AT_A_TIME):
        progress(0.7 * first / len(frequent), "Comparing series")
        block = by_column[:, frequent[first : first + COLUMNS_AT_A_TIME]].toarray(order="F")
        blas.dsyrk(1.0, block, beta=1.0, c=gram.T, overwrite_c=True)
    arrays = [a for m in (matrix, by_column) for a in (m.indptr, m.indices, m.data)]
    firsts = range(0, n, ROWS_AT_A_TIME)
    calls = [(*arrays, is_rare, first, min(first + ROWS_AT_A_TIME, n), gram) for first in firsts]
    threads.map(
        _add_rare_products,
        calls,
        lambda done: progress(0.7 + 0.3 * done / len(calls), "Comparing series"),
    )
