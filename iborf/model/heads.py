"""The linear heads: from features and classes to coefficients."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_matrix

from iborf.model.exact_ridge import ExactRidge
from iborf.model.iterative_ridge import IterativeRidge
from iborf.progress import Progress
from iborf.transform.family import Floats, Integers

MOST_EXACT_SERIES = 5000
PAPER_ALPHAS = np.array([0.1, 1.0, 10.0])


@dataclass(frozen=True)
class Problem:
    features: csr_matrix
    """arcsinh of the counts, float64. A head may overwrite them."""
    feature_means: Floats
    classes: Integers
    """Each series' class, numbered from 0; all occur."""
    column_families: Integers
    n_jobs: int | None

    @property
    def targets(self) -> Floats:
        """±1 for each class, or for the second alone if there are two."""
        signs = 2.0 * np.eye(self.classes.max() + 1)[self.classes] - 1.0
        return signs[:, 1:] if signs.shape[1] == 2 else signs


@dataclass(frozen=True)
class Head:
    """Scores are ``base_values + coefficients @ (features - feature_means)``."""

    coefficients: Floats
    """Shape (n_targets, n_patterns)."""
    base_values: Floats
    alpha: float
    column_scales: Floats | None = None
    """If given, ``alpha`` is the penalty for ``features * column_scales``. The coefficients have
    the scales folded in."""


def solve_ridge(
    problem: Problem, alphas: Floats, progress: Progress
) -> ExactRidge | IterativeRidge:
    solver = ExactRidge if len(problem.classes) <= MOST_EXACT_SERIES else IterativeRidge
    return solver(problem.features, problem.targets, alphas, problem.n_jobs, progress)


def held_out_errors(ridge: ExactRidge | IterativeRidge, targets: Floats) -> Floats:
    """The mean squared error for each α."""
    return ((ridge.held_out_scores - targets[ridge.held_out_rows]) ** 2).mean(axis=(1, 2))


def column_means(features: csr_matrix) -> Floats:
    # SciPy's own mean would copy the matrix.
    return features.T @ np.full(features.shape[0], 1 / features.shape[0])


def for_every_class(by_target: Floats) -> Floats:
    """With two classes only the second has a row; the first's is that one negated."""
    return np.concatenate([-by_target, by_target]) if len(by_target) == 1 else by_target


def paper_head(problem: Problem, progress: Progress) -> Head:
    """One-vs-rest ridge, with the α of least held-out squared error."""
    ridge, targets = solve_ridge(problem, PAPER_ALPHAS, progress), problem.targets
    choice = int(held_out_errors(ridge, targets).argmin())
    coefficients = np.ascontiguousarray((problem.features.T @ ridge.dual(choice)).T)
    return Head(coefficients, targets.mean(axis=0), float(PAPER_ALPHAS[choice]))
