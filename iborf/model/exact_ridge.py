"""Ridge regression through the Gram matrix, with exact leave-one-out scores."""

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import blas, lapack
from scipy.sparse import csr_matrix

from iborf.compiled import kernel
from iborf.parallel import workers
from iborf.progress import Progress, part
from iborf.transform.family import Floats, Integers

FREQUENT_SHARE = 0.15
"""A column in more than this share of the series is cheaper through BLAS than entry by entry."""

DENSE_COLUMNS = 1024
SPARSE_ROWS = 256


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


def gram_matrix(features: csr_matrix, n_jobs: int | None, progress: Progress) -> Floats:
    """``features @ features.T``, dense."""
    n = features.shape[0]
    by_column = features.tocsc()
    is_rare = np.diff(by_column.indptr) <= FREQUENT_SHARE * n
    gram = np.zeros((n, n))
    frequent = np.flatnonzero(~is_rare)
    for first in range(0, len(frequent), DENSE_COLUMNS):
        progress(0.7 * first / len(frequent), "Comparing series")
        block = by_column[:, frequent[first : first + DENSE_COLUMNS]].toarray(order="F")
        blas.dsyrk(1.0, block, beta=1.0, c=gram.T, overwrite_c=True)
    arrays = [a for m in (features, by_column) for a in (m.indptr, m.indices, m.data)]
    calls = [(*arrays, is_rare, i, min(i + SPARSE_ROWS, n), gram) for i in range(0, n, SPARSE_ROWS)]
    with workers(n_jobs, shared_memory=True) as threads:
        threads.map(
            _add_rare_products,
            calls,
            lambda done: progress(0.7 + 0.3 * done / len(calls), "Comparing series"),
        )
    gram += np.tril(gram, -1).T
    return gram


class ExactRidge:
    """Ridge with an intercept, for each of several α. Memory grows as n², time as n³.

    Attributes
    ----------
    held_out_rows : ndarray of shape (n,)
    held_out_scores : ndarray of shape (n_alphas, n, n_targets)
        Each series' scores from the model fitted on all the others, or on all the other groups.
    """

    def __init__(
        self,
        features: csr_matrix,
        targets: Floats,
        weights: Floats,
        groups: Integers | None,
        alphas: Floats,
        n_jobs: int | None,
        progress: Progress,
    ) -> None:
        n, shares, roots = len(targets), weights / weights.sum(), np.sqrt(weights)[:, None]
        gram = gram_matrix(features, n_jobs, part(progress, 0.0, 0.4))
        means = gram @ shares
        # Centring leaves the constant vector an eigenvalue of 0. Raising it to an ordinary one
        # keeps the matrix well conditioned, and its effect is known and taken out below.
        raised = float((gram.diagonal() - means) @ weights) / n
        gram -= means
        gram -= (means - means @ shares - raised / weights.sum())[:, None]
        if (weights != 1).any():
            gram *= roots
            gram *= roots.T
        centred, constant = roots * (targets - shares @ targets), np.sqrt(shares)
        self._duals, scores = [], []
        factor = np.empty_like(gram).T
        for done, alpha in enumerate(alphas):
            progress(0.4 + 0.6 * done / len(alphas), "Fitting the ridge classifier")
            factor.T[:] = gram
            factor[np.diag_indices(n)] += alpha
            _, failed = lapack.dpotrf(factor, lower=True, overwrite_a=True)
            if failed:
                raise np.linalg.LinAlgError(f"α = {alpha} is too small for these features.")
            dual, _ = lapack.dpotrs(factor, centred, lower=True)
            lapack.dtrtri(factor, lower=True, overwrite_c=True)
            misses = _held_out_misses(factor, constant / np.sqrt(raised + alpha), dual, groups)
            self._duals.append(roots * (dual - np.outer(constant, constant @ dual)))
            scores.append(targets - misses / roots)
        self.held_out_rows = np.arange(n)
        self.held_out_scores = np.array(scores)

    def dual(self, choice: int) -> Floats:
        """For ``alphas[choice]``: ``features.T @ dual`` are the coefficients."""
        return self._duals[choice]


def _held_out_misses(root: Floats, raised: Floats, dual: Floats, groups: Integers | None) -> Floats:
    """A group's residuals when it is left out: its duals, over its block of the inverse matrix.

    That inverse is ``root.T @ root - outer(raised, raised)``.
    """
    if groups is None:
        return dual / (np.einsum("ij,ij->j", root, root) - raised**2)[:, None]
    misses = np.empty_like(dual)
    for rows in np.split(np.argsort(groups, kind="stable"), np.cumsum(np.bincount(groups))[:-1]):
        columns = root[:, rows]
        block = columns.T @ columns - np.outer(raised[rows], raised[rows])
        misses[rows] = np.linalg.solve(block, dual[rows])
    return misses
