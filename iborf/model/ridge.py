"""Ridge regression on sparse features: the choice of solver, and the paper's tuning."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix

from iborf.model.exact_ridge import ExactRidge
from iborf.model.fitted import HeldOut, Tuning
from iborf.model.iterative_ridge import IterativeRidge
from iborf.progress import Progress
from iborf.transform.family import Floats, Integers

MOST_EXACT_SERIES = 5000
PAPER_ALPHAS = np.array([0.1, 1.0, 10.0])


@dataclass(frozen=True)
class Problem:
    features: csr_matrix
    """arcsinh of the counts, float64. They may be overwritten."""
    feature_means: Floats
    """Weighted, if the series are."""
    classes: Integers | None
    """Each series' class, numbered from 0; all occur. None if the goal is a number."""
    goals: Floats
    column_families: Integers
    n_jobs: int | None
    weights: Floats | None = None
    groups: Integers | None = None
    """Series of one group are held out together."""

    @property
    def mean_goals(self) -> Floats:
        return np.average(self.goals, axis=0, weights=self.weights)

    def held_out_errors(self, ridge: ExactRidge | IterativeRidge) -> Floats:
        """The mean squared error for each α."""
        rows = ridge.held_out_rows
        errors = ((ridge.held_out_scores - self.goals[rows]) ** 2).mean(axis=2)
        return np.average(errors, 1, None if self.weights is None else self.weights[rows])


class Tuned(NamedTuple):
    """Outputs are ``base_values + coefficients @ (features - feature_means)``."""

    coefficients: Floats
    base_values: Floats
    tuning: Tuning
    held_out: HeldOut


def solve_ridge(
    problem: Problem, alphas: Floats, progress: Progress
) -> ExactRidge | IterativeRidge:
    p = problem
    solver = ExactRidge if len(p.goals) <= MOST_EXACT_SERIES else IterativeRidge
    weights = np.ones(len(p.goals)) if p.weights is None else p.weights
    return solver(p.features, p.goals, weights, p.groups, alphas, p.n_jobs, progress)


def paper_ridge(problem: Problem, progress: Progress) -> Tuned:
    """One-vs-rest ridge, with the α of least held-out squared error."""
    ridge = solve_ridge(problem, PAPER_ALPHAS, progress)
    choice = int(problem.held_out_errors(ridge).argmin())
    coefficients = np.ascontiguousarray((problem.features.T @ ridge.dual(choice)).T)
    held_out = HeldOut(ridge.held_out_rows, ridge.held_out_scores[choice])
    return Tuned(coefficients, problem.mean_goals, Tuning(float(PAPER_ALPHAS[choice])), held_out)
