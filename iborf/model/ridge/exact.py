"""Ridge regression by Cholesky's method, on the series or on the patterns, whichever are fewer.

Memory grows as the square of that number, and time as its cube, whatever the number of outputs.
"""

from abc import abstractmethod
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import blas, get_lapack_funcs

from iborf.compiled import kernel
from iborf.model.ridge.gram import pattern_gram, series_gram
from iborf.model.ridge.solver import FITTING, RidgePath, Solver, with_intercept
from iborf.progress import Progress, part, silent
from iborf.transform.family import Floats, Integers

MIN_FLOAT32_SIZE = 2000
"""From this size the factor is tried in single precision, which is twice as quick."""
MAX_FLOAT32_ERROR = 5e-3
"""One step of iterative refinement in double precision squares a relative error this small."""


@kernel
def _fill(
    gram: Floats, rows: Integers, sqrt_w: Floats, a: Floats, b: Floats, alpha: float, out: Any
) -> None:
    """Write the lower triangle of a `_System`'s matrix to ``out``."""
    for i in range(len(rows)):
        line = gram[rows[i]]
        for j in range(i):
            centred = line[np.uint64(rows[j])] - a[i] * b[j] - b[i] * a[j]
            out[i, j] = sqrt_w[i] * sqrt_w[j] * centred
        out[i, i] = sqrt_w[i] * sqrt_w[i] * (line[rows[i]] - 2 * a[i] * b[i]) + alpha


def _symmetric_product(gram: Floats, columns: Floats) -> Floats:
    """``gram @ columns``, from the lower triangle of ``gram``."""
    return blas.dsymm(1.0, gram.T, columns)


@dataclass(eq=False)
class _System:
    """``sqrt_w * (gram[rows][:, rows] - a bᵀ - b aᵀ) * sqrt_w + α``, and its right-hand sides."""

    gram: Floats
    rows: Integers
    sqrt_w: Floats
    a: Floats
    b: Floats
    right: Floats
    try_float32: bool = True
    _factor: Any = field(init=False, default=None)

    def solve(self, alpha: float) -> Floats:
        if self.try_float32 and len(self.rows) >= MIN_FLOAT32_SIZE:
            if self._factorise(alpha, np.float32):
                estimate = self._cholesky_solve(self.right)
                correction = self._cholesky_solve(self.right - self._multiply(estimate, alpha))
                if np.linalg.norm(correction) <= MAX_FLOAT32_ERROR * np.linalg.norm(estimate):
                    return estimate + correction
            self._factor, self.try_float32 = None, False
        if not self._factorise(alpha, np.float64):
            raise np.linalg.LinAlgError(f"α = {alpha} is too small for these features.")
        return self._cholesky_solve(self.right)

    def inverse_root(self) -> NDArray[np.floating]:
        """R such that ``R @ R.T`` inverts the matrix last solved. The next solve overwrites it."""
        return get_lapack_funcs("trtri", [self._factor])(self._factor, overwrite_c=True)[0]

    def _factorise(self, alpha: float, dtype: type[np.floating]) -> bool:
        if self._factor is None:
            self._factor = np.zeros((len(self.rows),) * 2, dtype).T
        _fill(self.gram, self.rows, self.sqrt_w, self.a, self.b, float(alpha), self._factor.T)
        potrf = get_lapack_funcs("potrf", [self._factor])
        return not potrf(self._factor, clean=False, overwrite_a=True)[1]

    def _cholesky_solve(self, right: Floats) -> Floats:
        return get_lapack_funcs("potrs", [self._factor])(self._factor, right)[0].astype(float)

    def _multiply(self, solution: Floats, alpha: float) -> Floats:
        padded = np.zeros((len(self.gram), solution.shape[1]))
        padded[self.rows] = scaled = self.sqrt_w[:, None] * solution
        centring = np.outer(self.a, self.b @ scaled) + np.outer(self.b, self.a @ scaled)
        centred = _symmetric_product(self.gram, padded)[self.rows] - centring
        return self.sqrt_w[:, None] * centred + alpha * solution


class ExactRidge(Solver):
    def fit(self, alpha: float, progress: Progress) -> Floats:
        system = self._system(self.weights, part(progress, 0.0, 0.5))
        progress(0.5, FITTING)
        return self._coefficients(self._solution(system, system.solve(alpha)))

    def hold_out(self, is_held: NDArray[np.bool_], alphas: Floats, progress: Progress) -> RidgePath:
        train_weights, scores = self.weights * ~is_held, []
        system = self._system(train_weights, part(progress, 0.0, 0.4))
        for done, alpha in enumerate(alphas):
            progress(0.4 + 0.6 * done / (len(alphas) + 1), FITTING)
            outputs = self._outputs(self._solution(system, system.solve(alpha)))
            scores.append(with_intercept(outputs, self.goals, train_weights)[is_held])
        rows = np.flatnonzero(is_held)
        return RidgePath(rows, np.array(scores), lambda index: self.fit(alphas[index], silent))

    def leave_each_out(
        self, groups: Integers | None, alphas: Floats, progress: Progress
    ) -> RidgePath:
        """Score each series, or each group, by the fit on all the others."""
        system, solutions, scores = self._system(self.weights, part(progress, 0.0, 0.4)), [], []
        for done, alpha in enumerate(alphas):
            progress(0.4 + 0.6 * done / len(alphas), FITTING)
            solved, residuals = self._solve_leaving_out(system, alpha, groups)
            solutions.append(self._solution(system, solved))
            scores.append(self.goals - residuals / np.sqrt(self.weights)[:, None])
        rows = np.arange(len(self.goals))
        return RidgePath(rows, np.array(scores), lambda index: self._coefficients(solutions[index]))

    def _centred_goals(self, weights: Floats) -> Floats:
        return self.goals - np.average(self.goals, axis=0, weights=weights)

    @abstractmethod
    def _system(self, weights: Floats, progress: Progress) -> _System:
        """Weight 0 leaves a series out."""

    @abstractmethod
    def _solution(self, system: _System, solved: Floats) -> Floats:
        """Undo the weighting and centring of the system."""

    @abstractmethod
    def _outputs(self, solution: Floats) -> Floats:
        """The outputs of every series, without the intercept."""

    @abstractmethod
    def _coefficients(self, solution: Floats) -> Floats: ...

    @abstractmethod
    def _solve_leaving_out(
        self, system: _System, alpha: float, groups: Integers | None
    ) -> tuple[Floats, Floats]:
        """The system's solution, and each series' held-out residual × √weight."""


class DualRidge(ExactRidge):
    """The dual form: ``features.T @ solution`` are the coefficients."""

    _gram: Floats | None = None
    _eigenvalue: float

    def _system(self, weights: Floats, progress: Progress) -> _System:
        if self._gram is None:
            self._gram = series_gram(self.features, self.threads, progress)
        rows, shares = np.flatnonzero(weights), weights / weights.sum()
        means = _symmetric_product(self._gram, shares[:, None])[:, 0]
        # After centring, the constant vector has the eigenvalue 0. Raising that to a typical value
        # keeps the matrix well conditioned. The effect is known, and is subtracted later.
        self._eigenvalue = float((self._gram.diagonal() - means) @ weights) / len(rows)
        a = means[rows] - (means @ shares + self._eigenvalue / weights.sum()) / 2
        sqrt_w = np.sqrt(weights[rows])
        right = sqrt_w[:, None] * self._centred_goals(weights)[rows]
        return _System(self._gram, rows, sqrt_w, a, np.ones(len(rows)), right)

    def _solution(self, system: _System, solved: Floats) -> Floats:
        constant = system.sqrt_w / np.linalg.norm(system.sqrt_w)
        solution = np.zeros(self.goals.shape)
        centred = solved - np.outer(constant, constant @ solved)
        solution[system.rows] = system.sqrt_w[:, None] * centred
        return solution

    def _outputs(self, solution: Floats) -> Floats:
        assert self._gram is not None
        return _symmetric_product(self._gram, solution)

    def _coefficients(self, solution: Floats) -> Floats:
        return np.ascontiguousarray((self.features.T @ solution).T)

    def _solve_leaving_out(
        self, system: _System, alpha: float, groups: Integers | None
    ) -> tuple[Floats, Floats]:
        solved = system.solve(alpha)
        constant = system.sqrt_w / np.linalg.norm(system.sqrt_w) / np.sqrt(self._eigenvalue + alpha)
        return solved, _solve_blocks(solved, system.inverse_root(), constant, groups, dual=True)


class PrimalRidge(ExactRidge):
    """The primal form: the solution is the coefficients."""

    def _system(self, weights: Floats, progress: Progress) -> _System:
        gram = pattern_gram(self.features, weights, self.threads, progress)
        totals = self.features.T @ weights
        right = self.features.T @ (weights[:, None] * self._centred_goals(weights))
        rows, ones = np.arange(len(gram)), np.ones(len(gram))
        return _System(gram, rows, ones, totals / 2, totals / weights.sum(), right)

    def _solution(self, system: _System, solved: Floats) -> Floats:
        return solved

    def _outputs(self, solution: Floats) -> Floats:
        return self.features @ solution

    def _coefficients(self, solution: Floats) -> Floats:
        return np.ascontiguousarray(solution.T)

    def _solve_leaving_out(
        self, system: _System, alpha: float, groups: Integers | None
    ) -> tuple[Floats, Floats]:
        system.try_float32 = False  # 1 − leverage can be tiny, which needs double precision.
        solved, sqrt_w = system.solve(alpha), np.sqrt(self.weights)
        residuals = self.goals - with_intercept(self._outputs(solved), self.goals, self.weights)
        root = system.inverse_root()
        rows = self.features @ root
        rows -= system.b @ root
        rows *= sqrt_w[:, None]
        constant, weighted = sqrt_w / np.linalg.norm(sqrt_w), sqrt_w[:, None] * residuals
        return solved, _solve_blocks(weighted, rows, constant, groups, dual=False)


def _solve_blocks(
    right: Floats, root: NDArray[np.floating], constant: Floats, groups: Integers | None, dual: bool
) -> Floats:
    """The closed form of leave-one-group-out residuals: one small system for each group.

    Its matrix is the group's diagonal block of I − H in the primal form, where H is the hat matrix,
    and of the inverse kernel matrix in the dual form. ``root @ root.T`` is the features' part of H
    or that inverse, and the outer product of ``constant`` is the intercept's part.
    """
    if groups is None:
        squares = np.einsum("ij,ij->i", root, root, dtype=np.float64)
        return right / ((squares if dual else 1 - squares) - constant**2)[:, None]
    residuals = np.empty_like(right)
    for rows in np.split(np.argsort(groups, kind="stable"), np.cumsum(np.bincount(groups))[:-1]):
        own = root[rows].astype(np.float64)
        block = own @ own.T if dual else np.eye(len(rows)) - own @ own.T
        block -= np.outer(constant[rows], constant[rows])
        residuals[rows] = np.linalg.solve(block, right[rows])
    return residuals
