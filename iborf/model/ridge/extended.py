"""The extended preset's tuning: ridge on scaled families, with offsets for macro-F1."""

import numpy as np
from numpy.typing import NDArray

from iborf.compiled import kernel
from iborf.model.fitted import HeldOut, Tuning
from iborf.model.ridge.offsets import macro_f1_offsets
from iborf.model.ridge.problem import MOST_EXACT_SERIES, Problem, Tuned, solve_ridge
from iborf.progress import Progress, part
from iborf.transform.family import Floats

LEAST_VARIANCE_SHARE = 0.1
"""Of a family's mean square. Counts that hardly vary, like the rhythm of evenly spaced data with
a few holes, would otherwise be blown up."""

USUAL_ALPHA = 0.1
ALPHA_CAUTION = 5.0
"""The price of a decade's distance from `USUAL_ALPHA`. It is divided by the number of series."""


def extended_ridge(problem: Problem, progress: Progress) -> Tuned:
    """Choose α and the offsets on held-out scores, and fold all into one linear function."""
    features = problem.features
    progress(0.0, "Scaling the families")
    scales = family_scales(problem)
    _scale_columns(features.indices, features.data, scales)
    alphas = candidate_alphas(len(problem.goals))
    ridge = solve_ridge(problem, alphas, part(progress, 0.02, 0.98))
    rows = ridge.held_out_rows
    errors = problem.held_out_errors(ridge)
    caution = ALPHA_CAUTION / len(rows) * np.log10(alphas / USUAL_ALPHA) ** 2
    choice = int((errors * np.exp(caution)).argmin())
    progress(0.98, "Setting the decision offsets")
    scores, means = ridge.held_out_scores[choice], problem.mean_goals
    weights = None if problem.weights is None else problem.weights[rows]
    offsets = np.zeros(1)
    if problem.classes is not None:
        offsets = macro_f1_offsets(scores, problem.classes[rows], means, weights)
    coefficients = ridge.coefficients(choice)
    coefficients *= scales
    tuning = Tuning(float(alphas[choice]), scales)
    return Tuned(coefficients, means + offsets, tuning, HeldOut(rows, scores + offsets))


def candidate_alphas(n_series: int) -> Floats:
    """Fewer where each costs a large factorisation, and no tiny one where that slows iteration."""
    if n_series <= 500:
        return np.array([0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0])
    if n_series <= MOST_EXACT_SERIES:
        return np.array([0.1, 0.5, 2.5])
    return np.array([0.3, 1.0, 3.0, 10.0, 30.0])


def family_scales(problem: Problem) -> Floats:
    """A factor for each column that gives every family the same variance, and all together 1."""
    features, families = problem.features, problem.column_families
    squares = np.zeros(features.shape[1])
    row_weights = np.ones(features.shape[0]) if problem.weights is None else problem.weights
    _add_squares(features.indptr, features.indices, features.data, row_weights, squares)
    mean_squares = np.bincount(families, squares) / row_weights.sum()
    variances = np.maximum(mean_squares - np.bincount(families, problem.feature_means**2), 0.0)
    weights = 1 / np.maximum(variances, LEAST_VARIANCE_SHARE * mean_squares + 1e-12)
    total = weights @ variances
    return np.sqrt(weights / (total if total > 1e-6 else 1.0))[families]


# Kernels, as numpy would need two more copies of the matrix.
@kernel
def _add_squares(
    row_starts: NDArray[np.int32],
    columns: NDArray[np.int32],
    values: Floats,
    weights: Floats,
    out: Floats,
) -> None:
    for row in range(len(weights)):
        for entry in range(np.uint64(row_starts[row]), np.uint64(row_starts[row + 1])):
            out[np.uint64(columns[entry])] += weights[row] * values[entry] * values[entry]


@kernel
def _scale_columns(columns: NDArray[np.int32], values: Floats, scales: Floats) -> None:
    for entry in range(len(columns)):
        values[entry] *= scales[np.uint64(columns[entry])]
