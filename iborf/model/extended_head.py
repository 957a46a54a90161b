"""The head of the extended preset: ridge on scaled families, with offsets for macro-F1."""

import numpy as np
from numpy.typing import NDArray

from iborf.compiled import kernel
from iborf.model.heads import MOST_EXACT_SERIES, Head, Problem, held_out_errors, solve_ridge
from iborf.model.offsets import macro_f1_offsets
from iborf.progress import Progress, part
from iborf.transform.family import Floats

LEAST_VARIANCE_SHARE = 0.1
"""Of a family's mean square. Counts that hardly vary, like the rhythm of evenly spaced data with
a few holes, would otherwise be blown up."""

USUAL_ALPHA = 0.1
ALPHA_CAUTION = 5.0
"""The price of a decade's distance from `USUAL_ALPHA`. It is divided by the number of series."""


def extended_head(problem: Problem, progress: Progress) -> Head:
    """Choose α and the offsets on held-out scores, and fold all into one linear function."""
    features, targets = problem.features, problem.targets
    progress(0.0, "Scaling the families")
    scales = family_scales(problem)
    _scale_columns(features.indices, features.data, scales)
    alphas = candidate_alphas(len(targets))
    ridge = solve_ridge(problem, alphas, part(progress, 0.02, 0.98))
    rows = ridge.held_out_rows
    errors = held_out_errors(ridge, targets)
    caution = ALPHA_CAUTION / len(rows) * np.log10(alphas / USUAL_ALPHA) ** 2
    choice = int((errors * np.exp(caution)).argmin())
    progress(0.98, "Setting the decision offsets")
    means = targets.mean(axis=0)
    offsets = macro_f1_offsets(ridge.held_out_scores[choice], problem.classes[rows], means)
    coefficients = np.ascontiguousarray((features.T @ ridge.dual(choice)).T * scales)
    return Head(coefficients, means + offsets, float(alphas[choice]), scales)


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
    _add_squares(features.indices, features.data, squares)
    mean_squares = np.bincount(families, squares) / features.shape[0]
    variances = np.maximum(mean_squares - np.bincount(families, problem.feature_means**2), 0.0)
    weights = 1 / np.maximum(variances, LEAST_VARIANCE_SHARE * mean_squares + 1e-12)
    total = weights @ variances
    return np.sqrt(weights / (total if total > 1e-6 else 1.0))[families]


# Kernels, as numpy would need two more copies of the matrix.
@kernel
def _add_squares(columns: NDArray[np.int32], values: Floats, out: Floats) -> None:
    for entry in range(len(columns)):
        out[np.uint64(columns[entry])] += values[entry] * values[entry]


@kernel
def _scale_columns(columns: NDArray[np.int32], values: Floats, scales: Floats) -> None:
    for entry in range(len(columns)):
        values[entry] *= scales[np.uint64(columns[entry])]
