"""Ridge regression for many series, by Lanczos iteration on the unformed Gram matrix.

Adding α to a matrix does not change its Krylov space, so one run solves for every α.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solveh_banded
from scipy.sparse import csr_matrix

from iborf.compiled import kernel
from iborf.data.outcomes import number_strata
from iborf.data.splitting import fold_numbers
from iborf.limits import MAX_CLASSES
from iborf.parallel import workers
from iborf.progress import Progress
from iborf.transform.family import Floats, Integers

ENTRIES_AT_A_TIME = 2**22
HELD_OUT_SHARE = 0.2
MOST_STEPS = 300
STEPS_AT_A_TIME = 5
TOLERANCE = 1e-3
"""The residual, relative to the targets, at which a solution is final."""


@kernel
def _gram_product(
    column_starts: Integers,
    rows: NDArray[np.unsignedinteger],
    values: NDArray[np.float32],
    vector: Floats,
    out: Floats,
) -> None:
    """Add ``X @ X.T @ vector`` to ``out``. Going by column, the matrix is read only once."""
    one, four = np.uint64(1), np.uint64(4)
    for column in range(len(column_starts) - 1):
        begin, end = np.uint64(column_starts[column]), np.uint64(column_starts[column + 1])
        # Four sums, so that one addition need not wait for the last.
        a = b = c = d = 0.0
        i = begin
        while i + four <= end:
            a += vector[rows[i]] * values[i]
            b += vector[rows[i + one]] * values[i + one]
            c += vector[rows[i + one + one]] * values[i + one + one]
            d += vector[rows[i + four - one]] * values[i + four - one]
            i += four
        for rest in range(i, end):
            a += vector[rows[rest]] * values[rest]
        weight = (a + b) + (c + d)
        for entry in range(begin, end):
            out[rows[entry]] += weight * values[entry]


@kernel
def _file_by_column(
    row_starts: NDArray[np.int32],
    columns: NDArray[np.int32],
    row_values: Floats,
    first: int,
    stop: int,
    filled: Integers,
    rows: NDArray[np.unsignedinteger],
    values: NDArray[np.float32],
) -> None:
    """Append some rows' entries to their columns. ``filled`` is where each column goes on."""
    for row in range(first, stop):
        for entry in range(row_starts[row], row_starts[row + 1]):
            place = filled[columns[entry]]
            rows[place], values[place] = row, row_values[entry]
            filled[columns[entry]] = place + 1


def _multiplier(features: csr_matrix, progress: Progress) -> Callable[[Floats], Floats]:
    """Multiplication by the Gram matrix. Its time goes to reading memory, so types are narrow."""
    # SciPy's tocsc would pass through two more copies of the matrix.
    n, width = features.shape
    starts = np.zeros(width + 1, np.int64)
    for first in range(0, features.nnz, ENTRIES_AT_A_TIME):
        columns = features.indices[first : first + ENTRIES_AT_A_TIME]
        starts[1:] += np.bincount(columns, minlength=width).cumsum()
    rows = np.empty(features.nnz, np.uint16 if n <= 2**16 else np.uint32)
    values, filled = np.empty(features.nnz, np.float32), starts.copy()
    by_row = (features.indptr, features.indices, features.data)
    step = n * ENTRIES_AT_A_TIME // (features.nnz + 1) + 1
    for first in range(0, n, step):
        progress(0.0, "Fitting the ridge classifier")
        _file_by_column(*by_row, first, min(first + step, n), filled, rows, values)

    def product(vector: Floats) -> Floats:
        out = np.zeros(len(vector))
        _gram_product(starts, rows, values, vector, out)
        return out

    return product


class _Lanczos:
    """Solves (centred Gram matrix + α) dual = centred target. Weight 0 leaves a row out."""

    def __init__(
        self, product: Callable[[Floats], Floats], target: Floats, weights: Floats
    ) -> None:
        self._product, self._roots = product, np.sqrt(weights)
        self._constant = self._roots / np.sqrt(weights.sum())
        start = self._centred(self._roots * target)
        self._norm = float(np.linalg.norm(start))
        self._basis = np.zeros((MOST_STEPS + 1, len(target)))
        self._basis[0] = start / (self._norm or 1.0)
        self._diagonal: list[float] = []
        self._beside: list[float] = []

    def advance(self, steps: int, alpha: float) -> None:
        for _ in range(steps):
            if self.converged(alpha):
                return
            known = self._basis[: len(self._diagonal) + 1]
            vector = self._centred(self._roots * self._product(self._roots * known[-1]))
            # einsum, as BLAS would start threads of its own beside the other runs'.
            overlaps = np.einsum("ij,j->i", known, vector)
            vector -= np.einsum("ij,i->j", known, overlaps)
            vector -= np.einsum("ij,i->j", known, np.einsum("ij,j->i", known, vector))
            length = float(np.sqrt(np.sum(vector * vector)))
            self._basis[len(known)] = vector / (length or 1.0)
            self._diagonal.append(overlaps[-1])
            self._beside.append(length)

    def converged(self, alpha: float) -> bool:
        if not self._diagonal:
            return False
        residual = abs(self._beside[-1] * self._coordinates(alpha)[-1])
        return len(self._diagonal) >= MOST_STEPS or residual <= TOLERANCE * self._norm

    def dual(self, alpha: float) -> Floats:
        solution = self._coordinates(alpha) @ self._basis[: len(self._diagonal)]
        return self._roots * self._centred(solution)

    def _coordinates(self, alpha: float) -> Floats:
        # One more row, apart from the rest: LAPACK's solver does not take a 1 × 1 matrix.
        bands = np.array([[*self._diagonal, 1.0], [*self._beside[:-1], 0.0, 0.0]])
        bands[0] += alpha
        right = np.zeros(bands.shape[1])
        right[0] = self._norm
        return solveh_banded(bands, right, lower=True)[:-1]

    def _centred(self, vector: Floats) -> Floats:
        return vector - self._constant * np.sum(self._constant * vector)


class IterativeRidge:
    """Like `ExactRidge`, but scored on a seeded, stratified fifth of the series."""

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
        product, fitted = _multiplier(features, progress), ~_held_out_mask(targets, groups)
        self.held_out_rows = np.flatnonzero(~fitted)
        self.held_out_scores = np.empty((len(alphas), len(self.held_out_rows), targets.shape[1]))
        self._duals = np.empty((len(alphas), *targets.shape))
        hardest, some = float(min(alphas)), weights * fitted
        # One target at a time, since a run's basis takes far more memory than its answers.
        with workers(n_jobs, shared_memory=True) as threads:
            for k, target in enumerate(targets.T):
                trial, final = (_Lanczos(product, target, used) for used in (some, weights))
                for step in range(0, MOST_STEPS, STEPS_AT_A_TIME):
                    share = (k + step / MOST_STEPS) / targets.shape[1]
                    progress(share, "Fitting the ridge classifier")
                    calls = [(run, STEPS_AT_A_TIME, hardest) for run in (trial, final)]
                    threads.map(_Lanczos.advance, calls)
                for choice, alpha in enumerate(alphas):
                    scores = product(trial.dual(alpha))
                    intercept = np.average(target - scores, weights=some)
                    self.held_out_scores[choice, :, k] = scores[~fitted] + intercept
                    self._duals[choice, :, k] = final.dual(alpha)

    def dual(self, choice: int) -> Floats:
        """For ``alphas[choice]``: ``features.T @ dual`` are the coefficients."""
        return self._duals[choice]


def _held_out_mask(targets: Floats, groups: Integers | None) -> NDArray[np.bool_]:
    classes = targets[:, 0] if targets.shape[1] == 1 else targets.argmax(axis=1)
    if groups is not None and len(np.unique(classes)) > MAX_CLASSES:  # A number, then.
        classes = number_strata(classes)
    return fold_numbers(classes, groups, round(1 / HELD_OUT_SHARE), seed=0) == 0
