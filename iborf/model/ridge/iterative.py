"""Ridge regression for many series, by Lanczos iteration on the unformed Gram matrix.

Adding α to a matrix does not change its Krylov space, so one run solves for every α.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solveh_banded
from scipy.sparse import csr_matrix

from iborf.compiled import kernel
from iborf.model.ridge.solver import FITTING, Ridge, Solver, with_intercept
from iborf.progress import Progress, part
from iborf.transform.family import Floats, Integers

ENTRIES_AT_A_TIME = 2**22
MOST_STEPS = 300
STEPS_AT_A_TIME = 5
TOLERANCE = 1e-3
"""The error of the fitted values, relative to the targets, at which a solution is final."""

Product = Callable[[Floats], Floats]


@kernel
def _gram_product(
    column_starts: Integers,
    rows: NDArray[np.unsignedinteger],
    values: NDArray[np.floating],
    weights: Floats,
    shift: float,
    vector: Floats,
    out: Floats,
) -> None:
    """Add ``X @ (weights * (X.T @ vector - shift))`` to ``out``, reading each column once."""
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
        weight = weights[column] * ((a + b) + (c + d) - shift)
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


def _multiplier(features: csr_matrix, progress: Progress) -> Product:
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
        progress(0.0, FITTING)
        _file_by_column(*by_row, first, min(first + step, n), filled, rows, values)
    ones = np.ones(width)

    def product(vector: Floats) -> Floats:
        out = np.zeros(len(vector))
        _gram_product(starts, rows, values, ones, 0.0, vector, out)
        return out

    return product


class _Equation(NamedTuple):
    """(``product`` + α) x = ``right``, up to a residual of ``slack``. ``finish`` takes x."""

    product: Product
    right: Floats
    slack: float
    finish: Product


class _Lanczos:
    def __init__(self, equation: _Equation) -> None:
        self._equation, self._norm = equation, float(np.linalg.norm(equation.right))
        self._basis = np.zeros((MOST_STEPS + 1, len(equation.right)))
        self._basis[0] = equation.right / (self._norm or 1.0)
        self._diagonal: list[float] = []
        self._beside: list[float] = []

    def advance(self, steps: int, alpha: float) -> None:
        for _ in range(steps):
            if self.converged(alpha):
                return
            known = self._basis[: len(self._diagonal) + 1]
            vector = self._equation.product(known[-1])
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
        return len(self._diagonal) >= MOST_STEPS or residual <= self._equation.slack

    def solution(self, alpha: float) -> Floats:
        return self._equation.finish(self._coordinates(alpha) @ self._basis[: len(self._diagonal)])

    def _coordinates(self, alpha: float) -> Floats:
        # One more row, apart from the rest: LAPACK's solver does not take a 1 × 1 matrix.
        bands = np.array([[*self._diagonal, 1.0], [*self._beside[:-1], 0.0, 0.0]])
        bands[0] += alpha
        right = np.zeros(bands.shape[1])
        right[0] = self._norm
        return solveh_banded(bands, right, lower=True)[:-1]


class IterativeRidge(Solver):
    """Its basis has a number for each series or for each pattern, whichever are fewer."""

    def fit(self, alpha: float, progress: Progress) -> Floats:
        solutions, _ = self._solve([self.weights], np.array([alpha]), progress)
        return self._coefficients(solutions[0, 0])

    def hold_out(self, is_held: NDArray[np.bool_], alphas: Floats, progress: Progress) -> Ridge:
        some = self.weights * ~is_held
        (trials, finals), outputs_of = self._solve([some, self.weights], alphas, progress)
        scores = []
        for trial in trials:
            outputs = np.column_stack([outputs_of(solution) for solution in trial])
            scores.append(with_intercept(outputs, self.goals, some)[is_held])
        return Ridge(
            np.flatnonzero(is_held), np.array(scores), lambda at: self._coefficients(finals[at])
        )

    @property
    def _is_on_series(self) -> bool:
        return self.features.shape[0] <= self.features.shape[1]

    def _coefficients(self, solutions: Floats) -> Floats:
        if not self._is_on_series:
            return solutions.copy()
        return np.ascontiguousarray((self.features.T @ solutions.T).T)

    def _solve(
        self, weightings: list[Floats], alphas: Floats, progress: Progress
    ) -> tuple[Floats, Product]:
        """Solutions by weighting, α and output; and what takes one to the series' outputs."""
        hardest, n_outputs = float(min(alphas)), self.goals.shape[1]
        solutions = np.empty((len(weightings), len(alphas), n_outputs, min(self.features.shape)))
        by_gram = _multiplier(self.features, progress) if self._is_on_series else None
        # One output at a time, since a run's basis takes far more memory than its answers.
        for k, goal in enumerate(self.goals.T):
            runs = [
                _Lanczos(
                    _on_series(by_gram, goal, weights)
                    if by_gram
                    else _on_patterns(self.features, goal, weights, hardest)
                )
                for weights in weightings
            ]
            self._advance(runs, hardest, part(progress, k / n_outputs, (k + 1) / n_outputs))
            solutions[:, :, k] = [[run.solution(alpha) for alpha in alphas] for run in runs]
            runs.clear()
        return solutions, by_gram or self.features.dot

    def _advance(self, runs: list[_Lanczos], alpha: float, progress: Progress) -> None:
        for step in range(0, MOST_STEPS, STEPS_AT_A_TIME):
            progress(step / MOST_STEPS, FITTING)
            calls = [(run, STEPS_AT_A_TIME, alpha) for run in runs if not run.converged(alpha)]
            self.threads.map(_Lanczos.advance, calls)


def _on_series(by_gram: Product, goal: Floats, weights: Floats) -> _Equation:
    """The dual form, with the centred Gram matrix. Weight 0 leaves a series out."""
    roots = np.sqrt(weights)
    constant = roots / np.sqrt(weights.sum())

    def centred(vector: Floats) -> Floats:
        return vector - constant * np.sum(constant * vector)

    right = centred(roots * goal)
    return _Equation(
        lambda vector: centred(roots * by_gram(roots * vector)),
        right,
        TOLERANCE * float(np.linalg.norm(right)),
        lambda solution: roots * centred(solution),
    )


def _on_patterns(features: csr_matrix, goal: Floats, weights: Floats, alpha: float) -> _Equation:
    """The primal form. A residual moves the fitted values by at most itself over 2√α."""
    means = features.T @ (weights / weights.sum())
    centred = goal - np.average(goal, weights=weights)
    columns: Any = features.indices.view(f"u{features.indices.itemsize}")
    by_row = features.indptr.astype(np.int64), columns, features.data

    def product(vector: Floats) -> Floats:
        out = np.zeros(len(vector))
        _gram_product(*by_row, weights, float(np.sum(means * vector)), vector, out)
        return out

    slack = TOLERANCE * float(np.sqrt(alpha * np.sum(weights * centred**2)))
    return _Equation(product, features.T @ (weights * centred), slack, lambda solution: solution)
