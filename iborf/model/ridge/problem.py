"""Ridge regression on sparse features: which series are held out, and the paper's tuning."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix

from iborf.data.groups import Groups
from iborf.data.outcomes import number_strata
from iborf.limits import MAX_CLASSES
from iborf.model.fitted import HeldOut, Tuning
from iborf.model.ridge.exact import ExactRidge
from iborf.model.ridge.solver import RidgePath, Solver
from iborf.model.ridge.solver_choice import Purpose, cheapest_solver
from iborf.parallel import threads_for
from iborf.progress import Progress
from iborf.transform.family import Floats, Integers

MOST_EXACT_SERIES = 5000
"""Up to this many series, each is held out in turn. With more, one of `N_FOLDS` folds is."""
N_FOLDS = 5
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
    groups: Groups | None = None
    """Series of one group are held out together. By default each series is held out alone."""

    @property
    def mean_goals(self) -> Floats:
        return np.average(self.goals, axis=0, weights=self.weights)

    def solver(self, purpose: Purpose, n_alphas: int = 1) -> Solver:
        weights = np.ones(len(self.goals)) if self.weights is None else self.weights
        kind = cheapest_solver(self.features, self.goals.shape[1], n_alphas, purpose)
        return kind(self.features, self.goals, weights, threads_for(self.n_jobs))

    def held_out_errors(self, ridge: RidgePath) -> Floats:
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


def solve_ridge(problem: Problem, alphas: Floats, progress: Progress) -> RidgePath:
    """Which series are held out depends on their number alone, whichever solver is quickest."""
    groups = problem.groups or Groups.separate(len(problem.goals))
    if len(problem.goals) > MOST_EXACT_SERIES:
        is_held = held_out_fold(problem.goals, groups)
        return problem.solver(Purpose.HOLD_OUT, len(alphas)).hold_out(is_held, alphas, progress)
    solver = problem.solver(Purpose.LEAVE_EACH_OUT, len(alphas))
    assert isinstance(solver, ExactRidge)
    return solver.leave_each_out(groups.numbers if groups.are_shared else None, alphas, progress)


def held_out_fold(goals: Floats, groups: Groups) -> NDArray[np.bool_]:
    """The mask of one seeded, stratified fold."""
    classes = goals[:, 0] if goals.shape[1] == 1 else goals.argmax(axis=1)
    if groups.are_shared and len(np.unique(classes)) > MAX_CLASSES:  # The goal is a number.
        classes = number_strata(classes)
    return groups.folds(classes, N_FOLDS, seed=0) == 0


def held_out_by(groups: Groups, problem: Problem, tuned: Tuned, progress: Progress) -> HeldOut:
    """The held-out scores of a tuned model, with other groups than it was tuned with."""
    ridge = solve_ridge(replace(problem, groups=groups), np.array([tuned.tuning.alpha]), progress)
    offsets = tuned.base_values - problem.mean_goals
    return HeldOut(ridge.held_out_rows, ridge.held_out_scores[0] + offsets)


def paper_ridge(problem: Problem, progress: Progress) -> Tuned:
    """One-vs-rest ridge, with the α of least held-out squared error."""
    ridge = solve_ridge(problem, PAPER_ALPHAS, progress)
    choice = int(problem.held_out_errors(ridge).argmin())
    coefficients = ridge.coefficients(choice)
    held_out = HeldOut(ridge.held_out_rows, ridge.held_out_scores[choice])
    return Tuned(coefficients, problem.mean_goals, Tuning(float(PAPER_ALPHAS[choice])), held_out)
