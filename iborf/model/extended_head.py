"""The head of the extended preset."""

import numpy as np

from iborf.model.heads import Head, Problem, solve_ridge
from iborf.progress import Progress

ALPHAS = np.array([0.1, 1.0, 10.0])


def extended_head(problem: Problem, progress: Progress) -> Head:
    """Ridge on families of equal total variance."""
    features, targets, families = problem.features, problem.targets, problem.column_families
    squares = np.bincount(features.indices, features.data**2, features.shape[1]) / len(targets)
    variances = np.bincount(families, squares - problem.feature_means**2)
    scales = np.where(variances > 1e-9, np.maximum(variances, 1e-9) ** -0.5, 0.0)[families]
    features.data *= scales[features.indices]
    ridge = solve_ridge(problem, ALPHAS, progress)
    errors = ((ridge.held_out_scores - targets[ridge.held_out_rows]) ** 2).mean(axis=(1, 2))
    choice = int(errors.argmin())
    coefficients = np.ascontiguousarray((features.T @ ridge.dual(choice)).T * scales)
    return Head(coefficients, targets.mean(axis=0), float(ALPHAS[choice]), scales)
