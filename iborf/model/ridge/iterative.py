"""Ridge regression for many series, by Lanczos iteration on the unformed Gram matrix.

Adding α to a matrix does not change its Krylov space, so one run solves for every α.
SciPy's ``cg`` and ``lsqr`` need a run for each α, which takes 1.4 to 4.6 times as long on 6,000
series.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solveh_banded
from scipy.sparse import csr_matrix

from iborf.compiled import kernel
from iborf.model.ridge.solver import FITTING, RidgePath, Solver, with_intercept
from iborf.progress import Progress, part
from iborf.transform.family import Floats, Integers

MAX_STEPS = 300
STEPS_AT_A_TIME = 5
TOLERANCE = 1e-3
"""The error of the fitted values, relative to the targets, at which a solution is final."""

Product = Callable[[Floats], Floats]


@kernel
def _gram_product(
    column_starts: Integers,
    rows: NDArray[np.unsignedinteger],
    values: NDArray[np.float32],
    vector: Floats,
    out: Floats,
) -> None:
    """Add ``X @ (X.T @ vector)`` to ``out``, reading each column once."""
    one, four = np.uint64(1), np.uint64(4)
    for column in range(len(column_starts) - 1):
        begin, end = np.uint64(column_starts[column]), np.uint64(column_starts[column + 1])
        # Four independent sums let the processor overlap the additions.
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
        total = (a + b) + (c + d)
        for entry in range(begin, end):
            out[rows[entry]] += total * values[entry]


def _gram_operator(features: csr_matrix) -> Product:
    """Multiplication by the Gram matrix, over twice as fast as two of SciPy's products.

    Reading memory takes most of the time, so the kernel gets a copy in narrow types.
    """
    arrays = features.indices, features.indptr
    by_column = csr_matrix((features.data.astype(np.float32), *arrays), features.shape).tocsc()
    starts, values = by_column.indptr.astype(np.int64), by_column.data
    rows = by_column.indices.astype(np.uint16 if features.shape[0] <= 2**16 else np.uint32)

    def product(vector: Floats) -> Floats:
        out = np.zeros(len(vector))
        _gram_product(starts, rows, values, vector, out)
        return out

    return product


class _Equation(NamedTuple):
    """(``product`` + α) x = ``right``, to within ``max_residual``. ``finish`` rescales x."""

    product: Product
    right: Floats
    max_residual: float
    finish: Product


class _Lanczos:
    """The Lanczos process with full reorthogonalisation, advanced a few steps at a time."""

    def __init__(self, equation: _Equation) -> None:
        self._equation, self._norm = equation, float(np.linalg.norm(equation.right))
        self._basis = np.zeros((MAX_STEPS + 1, len(equation.right)))
        self._basis[0] = equation.right / (self._norm or 1.0)
        self._diagonal: list[float] = []
        self._off_diagonal: list[float] = []

    def advance(self, steps: int, alpha: float) -> None:
        for _ in range(steps):
            if self.converged(alpha):
                return
            basis = self._basis[: len(self._diagonal) + 1]
            vector = self._equation.product(basis[-1])
            # Runs go on in parallel, so einsum is used: BLAS would start further threads.
            projections = np.einsum("ij,j->i", basis, vector)
            vector -= np.einsum("ij,i->j", basis, projections)
            vector -= np.einsum("ij,i->j", basis, np.einsum("ij,j->i", basis, vector))
            length = float(np.sqrt(np.sum(vector * vector)))
            self._basis[len(basis)] = vector / (length or 1.0)
            self._diagonal.append(projections[-1])
            self._off_diagonal.append(length)

    def converged(self, alpha: float) -> bool:
        if not self._diagonal:
            return False
        residual = abs(self._off_diagonal[-1] * self._coordinates(alpha)[-1])
        return len(self._diagonal) >= MAX_STEPS or residual <= self._equation.max_residual

    def solution(self, alpha: float) -> Floats:
        return self._equation.finish(self._coordinates(alpha) @ self._basis[: len(self._diagonal)])

    def _coordinates(self, alpha: float) -> Floats:
        # An uncoupled row is appended, because LAPACK's solver does not take a 1 × 1 matrix.
        bands = np.array([[*self._diagonal, 1.0], [*self._off_diagonal[:-1], 0.0, 0.0]])
        bands[0] += alpha
        right = np.zeros(bands.shape[1])
        right[0] = self._norm
        return solveh_banded(bands, right, lower=True)[:-1]


class IterativeRidge(Solver):
    """Solves the dual form if there are fewer series than patterns, and else the primal form."""

    def fit(self, alpha: float, progress: Progress) -> Floats:
        solutions, _ = self._solve([self.weights], np.array([alpha]), progress)
        return self._coefficients(solutions[0, 0])

    def hold_out(self, is_held: NDArray[np.bool_], alphas: Floats, progress: Progress) -> RidgePath:
        train_weights = self.weights * ~is_held
        (trials, finals), outputs_of = self._solve([train_weights, self.weights], alphas, progress)
        scores = []
        for trial in trials:
            outputs = np.column_stack([outputs_of(solution) for solution in trial])
            scores.append(with_intercept(outputs, self.goals, train_weights)[is_held])
        rows = np.flatnonzero(is_held)
        return RidgePath(rows, np.array(scores), lambda index: self._coefficients(finals[index]))

    @property
    def _is_dual(self) -> bool:
        return self.features.shape[0] <= self.features.shape[1]

    def _coefficients(self, solutions: Floats) -> Floats:
        if not self._is_dual:
            return solutions.copy()
        return np.ascontiguousarray((self.features.T @ solutions.T).T)

    def _solve(
        self, weightings: list[Floats], alphas: Floats, progress: Progress
    ) -> tuple[Floats, Product]:
        """The solutions by weighting, α and output, and the map from a solution to outputs."""
        # The smallest α converges last.
        min_alpha, n_outputs = float(min(alphas)), self.goals.shape[1]
        solutions = np.empty((len(weightings), len(alphas), n_outputs, min(self.features.shape)))
        progress(0.0, FITTING)
        gram = _gram_operator(self.features) if self._is_dual else None
        # One output at a time, since a run's basis takes far more memory than its solutions.
        for k, goal in enumerate(self.goals.T):
            runs = [
                _Lanczos(
                    _dual_equation(gram, goal, weights)
                    if gram
                    else _primal_equation(self.features, goal, weights, min_alpha)
                )
                for weights in weightings
            ]
            self._advance(runs, min_alpha, part(progress, k / n_outputs, (k + 1) / n_outputs))
            solutions[:, :, k] = [[run.solution(alpha) for alpha in alphas] for run in runs]
            runs.clear()
        return solutions, gram or self.features.dot

    def _advance(self, runs: list[_Lanczos], alpha: float, progress: Progress) -> None:
        for step in range(0, MAX_STEPS, STEPS_AT_A_TIME):
            progress(step / MAX_STEPS, FITTING)
            calls = [(run, STEPS_AT_A_TIME, alpha) for run in runs if not run.converged(alpha)]
            self.threads.map(_Lanczos.advance, calls)


def _dual_equation(gram: Product, goal: Floats, weights: Floats) -> _Equation:
    """The dual form, with the centred Gram matrix. Weight 0 leaves a series out."""
    sqrt_w = np.sqrt(weights)
    constant = sqrt_w / np.sqrt(weights.sum())

    def centred(vector: Floats) -> Floats:
        return vector - constant * np.sum(constant * vector)

    right = centred(sqrt_w * goal)
    return _Equation(
        lambda vector: centred(sqrt_w * gram(sqrt_w * vector)),
        right,
        TOLERANCE * float(np.linalg.norm(right)),
        lambda solution: sqrt_w * centred(solution),
    )


def _primal_equation(
    features: csr_matrix, goal: Floats, weights: Floats, alpha: float
) -> _Equation:
    """The primal form. A residual r moves the fitted values by at most ‖r‖ / 2√α."""
    means = features.T @ (weights / weights.sum())
    centred = goal - np.average(goal, weights=weights)

    def product(vector: Floats) -> Floats:
        return features.T @ (weights * (features @ vector - np.sum(means * vector)))

    max_residual = TOLERANCE * float(np.sqrt(alpha * np.sum(weights * centred**2)))
    right = features.T @ (weights * centred)
    return _Equation(product, right, max_residual, lambda solution: solution)
