"""Ridge regression by Cholesky's method, on the series or on the patterns, whichever are fewer.

Memory grows as the square of that number, and time as its cube, however many the outputs are.
"""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import blas, get_lapack_funcs

from iborf.compiled import kernel
from iborf.model.ridge.gram import pattern_gram, series_gram
from iborf.model.ridge.solver import FITTING, Ridge, Solver, with_intercept
from iborf.progress import Progress, part, silent
from iborf.transform.family import Floats, Integers

LEAST_SINGLE_SIZE = 2000
"""From this size the factor is tried in single precision, which is twice as quick."""
MOST_SINGLE_ERROR = 5e-3
"""Its solution is corrected once in double precision, which squares such a relative error."""


@kernel
def _fill(
    gram: Floats, rows: Integers, roots: Floats, a: Floats, b: Floats, alpha: float, out: Any
) -> None:
    for i in range(len(rows)):
        line = gram[rows[i]]
        for j in range(i):
            centred = line[np.uint64(rows[j])] - a[i] * b[j] - b[i] * a[j]
            out[i, j] = roots[i] * roots[j] * centred
        out[i, i] = roots[i] * roots[i] * (line[rows[i]] - 2 * a[i] * b[i]) + alpha


def _times(gram: Floats, columns: Floats) -> Floats:
    return blas.dsymm(1.0, gram.T, columns)


@dataclass(eq=False)
class _System:
    """``roots * (gram[rows][:, rows] - a bᵀ - b aᵀ) * roots + α``, and its right-hand sides."""

    gram: Floats
    rows: Integers
    roots: Floats
    a: Floats
    b: Floats
    right: Floats
    may_be_single: bool = True
    _factor: Any = field(init=False, default=None)

    def solve(self, alpha: float) -> Floats:
        if self.may_be_single and len(self.rows) >= LEAST_SINGLE_SIZE:
            if self._factorise(alpha, np.float32):
                rough = self._through_factor(self.right)
                correction = self._through_factor(self.right - self._applied(rough, alpha))
                if np.linalg.norm(correction) <= MOST_SINGLE_ERROR * np.linalg.norm(rough):
                    return rough + correction
            self._factor, self.may_be_single = None, False
        if not self._factorise(alpha, np.float64):
            raise np.linalg.LinAlgError(f"α = {alpha} is too small for these features.")
        return self._through_factor(self.right)

    def inverse_root(self) -> NDArray[np.floating]:
        """Times its transpose, the inverse of the matrix last solved. It lasts until the next."""
        return get_lapack_funcs("trtri", [self._factor])(self._factor, overwrite_c=True)[0]

    def _factorise(self, alpha: float, kind: type[np.floating]) -> bool:
        if self._factor is None:
            self._factor = np.zeros((len(self.rows),) * 2, kind).T
        _fill(self.gram, self.rows, self.roots, self.a, self.b, float(alpha), self._factor.T)
        potrf = get_lapack_funcs("potrf", [self._factor])
        return not potrf(self._factor, clean=False, overwrite_a=True)[1]

    def _through_factor(self, right: Floats) -> Floats:
        return get_lapack_funcs("potrs", [self._factor])(self._factor, right)[0].astype(float)

    def _applied(self, solution: Floats, alpha: float) -> Floats:
        spread = np.zeros((len(self.gram), solution.shape[1]))
        spread[self.rows] = scaled = self.roots[:, None] * solution
        centring = np.outer(self.a, self.b @ scaled) + np.outer(self.b, self.a @ scaled)
        centred = _times(self.gram, spread)[self.rows] - centring
        return self.roots[:, None] * centred + alpha * solution


class ExactRidge(Solver):
    def fit(self, alpha: float, progress: Progress) -> Floats:
        system = self._system(self.weights, part(progress, 0.0, 0.5))
        progress(0.5, FITTING)
        return self._coefficients(self._solution(system, system.solve(alpha)))

    def hold_out(self, is_held: NDArray[np.bool_], alphas: Floats, progress: Progress) -> Ridge:
        some, scores = self.weights * ~is_held, []
        system = self._system(some, part(progress, 0.0, 0.4))
        for done, alpha in enumerate(alphas):
            progress(0.4 + 0.6 * done / (len(alphas) + 1), FITTING)
            outputs = self._outputs(self._solution(system, system.solve(alpha)))
            scores.append(with_intercept(outputs, self.goals, some)[is_held])
        return Ridge(
            np.flatnonzero(is_held), np.array(scores), lambda at: self.fit(alphas[at], silent)
        )

    def leave_each_out(self, groups: Integers | None, alphas: Floats, progress: Progress) -> Ridge:
        """Score each series, or each group, by the fit on all the others."""
        system, solutions, scores = self._system(self.weights, part(progress, 0.0, 0.4)), [], []
        for done, alpha in enumerate(alphas):
            progress(0.4 + 0.6 * done / len(alphas), FITTING)
            solved, misses = self._with_misses(system, alpha, groups)
            solutions.append(self._solution(system, solved))
            scores.append(self.goals - misses / np.sqrt(self.weights)[:, None])
        rows = np.arange(len(self.goals))
        return Ridge(rows, np.array(scores), lambda at: self._coefficients(solutions[at]))

    def _centred_goals(self, weights: Floats) -> Floats:
        return self.goals - np.average(self.goals, axis=0, weights=weights)

    @abstractmethod
    def _system(self, weights: Floats, progress: Progress) -> _System:
        """Weight 0 leaves a series out."""

    @abstractmethod
    def _solution(self, system: _System, solved: Floats) -> Floats: ...

    @abstractmethod
    def _outputs(self, solution: Floats) -> Floats:
        """For every series, less the intercept."""

    @abstractmethod
    def _coefficients(self, solution: Floats) -> Floats: ...

    @abstractmethod
    def _with_misses(
        self, system: _System, alpha: float, groups: Integers | None
    ) -> tuple[Floats, Floats]:
        """What the system solves to, and each series' held-out residual × √weight."""


class OnSeries(ExactRidge):
    """The dual form: ``features.T @ solution`` are the coefficients."""

    _gram: Floats | None = None
    _raised: float

    def _system(self, weights: Floats, progress: Progress) -> _System:
        if self._gram is None:
            self._gram = series_gram(self.features, self.threads, progress)
        rows, shares = np.flatnonzero(weights), weights / weights.sum()
        means = _times(self._gram, shares[:, None])[:, 0]
        # Centring leaves the constant vector an eigenvalue of 0. Raising it to an ordinary one
        # keeps the matrix well conditioned, and its effect is known and taken out again.
        self._raised = float((self._gram.diagonal() - means) @ weights) / len(rows)
        a = means[rows] - (means @ shares + self._raised / weights.sum()) / 2
        roots = np.sqrt(weights[rows])
        right = roots[:, None] * self._centred_goals(weights)[rows]
        return _System(self._gram, rows, roots, a, np.ones(len(rows)), right)

    def _solution(self, system: _System, solved: Floats) -> Floats:
        constant, solution = system.roots / np.linalg.norm(system.roots), np.zeros(self.goals.shape)
        centred = solved - np.outer(constant, constant @ solved)
        solution[system.rows] = system.roots[:, None] * centred
        return solution

    def _outputs(self, solution: Floats) -> Floats:
        assert self._gram is not None
        return _times(self._gram, solution)

    def _coefficients(self, solution: Floats) -> Floats:
        return np.ascontiguousarray((self.features.T @ solution).T)

    def _with_misses(
        self, system: _System, alpha: float, groups: Integers | None
    ) -> tuple[Floats, Floats]:
        solved = system.solve(alpha)
        raised = system.roots / np.linalg.norm(system.roots) / np.sqrt(self._raised + alpha)
        return solved, _unmixed(
            solved, system.inverse_root(), raised, groups, lambda _, g, c: g - c
        )


class OnPatterns(ExactRidge):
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

    def _with_misses(
        self, system: _System, alpha: float, groups: Integers | None
    ) -> tuple[Floats, Floats]:
        system.may_be_single = False  # A leverage near 1 would lose what precision there is.
        solved, roots = system.solve(alpha), np.sqrt(self.weights)
        residuals = self.goals - with_intercept(self._outputs(solved), self.goals, self.weights)
        root = system.inverse_root()
        rows = self.features @ root
        rows -= system.b @ root
        rows *= roots[:, None]
        constant, weighted = roots / np.linalg.norm(roots), roots[:, None] * residuals
        return solved, _unmixed(weighted, rows, constant, groups, lambda one, g, c: one - g - c)


def _unmixed(
    right: Floats,
    root: NDArray[np.floating],
    constant: Floats,
    groups: Integers | None,
    block: Callable[[Any, Floats, Floats], Floats],
) -> Floats:
    """Each group's rows of ``right``, over its diagonal block of a matrix.

    ``block`` makes that from those of the identity, ``root @ root.T`` and ``constant``'s square.
    """
    if groups is None:
        squares = np.einsum("ij,ij->i", root, root, dtype=np.float64)
        return right / block(1.0, squares, constant**2)[:, None]
    misses = np.empty_like(right)
    for rows in np.split(np.argsort(groups, kind="stable"), np.cumsum(np.bincount(groups))[:-1]):
        own, outer = root[rows].astype(np.float64), np.outer(constant[rows], constant[rows])
        misses[rows] = np.linalg.solve(block(np.eye(len(rows)), own @ own.T, outer), right[rows])
    return misses
