"""The extended preset's tuning: ridge on scaled families, with offsets for macro-F1."""

import numpy as np
from numpy.typing import NDArray
from sklearn.utils.sparsefuncs import mean_variance_axis

from iborf.compiled import kernel
from iborf.model.fitted import HeldOut, Tuning
from iborf.model.ridge.offsets import macro_f1_offsets
from iborf.model.ridge.problem import MOST_EXACT_SERIES, Problem, Tuned, solve_ridge
from iborf.progress import Progress, part
from iborf.transform.family import Floats

MIN_VARIANCE_SHARE = 0.1
"""A floor on a family's variance, as a share of its mean square. Without it, scaling would inflate
counts that hardly vary, such as the rhythm of evenly spaced data with a few gaps."""

PRIOR_ALPHA = 0.1
ALPHA_PENALTY = 5.0
"""The penalty on the squared log10 distance from `PRIOR_ALPHA`, over the number of series."""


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
    penalties = ALPHA_PENALTY / len(rows) * np.log10(alphas / PRIOR_ALPHA) ** 2
    choice = int((errors * np.exp(penalties)).argmin())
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
    """Each α costs the exact solver a factorisation, and a small α slows the iterative one."""
    if n_series <= 500:
        return np.array([0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0])
    if n_series <= MOST_EXACT_SERIES:
        return np.array([0.1, 0.5, 2.5])
    return np.array([0.3, 1.0, 3.0, 10.0, 30.0])


def family_scales(problem: Problem) -> Floats:
    """A factor for each column that gives every family the same variance, and a total of 1."""
    families = problem.column_families
    means, variances = mean_variance_axis(problem.features, axis=0, weights=problem.weights)
    mean_squares = np.bincount(families, variances + means**2)
    variances = np.bincount(families, variances)
    weights = 1 / np.maximum(variances, MIN_VARIANCE_SHARE * mean_squares + 1e-12)
    total = weights @ variances
    return np.sqrt(weights / (total if total > 1e-6 else 1.0))[families]


@kernel
def _scale_columns(columns: NDArray[np.int32], values: Floats, scales: Floats) -> None:
    """scikit-learn's ``inplace_column_scale`` does the same, but with two copies of the entries."""
    for entry in range(len(columns)):
        values[entry] *= scales[np.uint64(columns[entry])]
