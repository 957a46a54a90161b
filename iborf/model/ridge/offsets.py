"""Decision offsets that raise macro-F1: ridge alone seldom predicts a rare class."""

import numpy as np
from scipy.optimize import minimize
from scipy.special import softmax

from iborf.blas import one_blas_thread
from iborf.transform.family import Floats, Integers

PRIOR_SHARE = 0.5
"""The search starts by subtracting this share of each class's mean target from its scores."""
TEMPERATURE = 0.35
"""The softmax temperature of the soft F1, in within-class standard deviations of the scores."""
PENALTY = 1.0
"""The L2 penalty on the distance from the start. It is divided by the number of series."""


@one_blas_thread()
def macro_f1_offsets(
    scores: Floats, classes: Integers, mean_targets: Floats, weights: Floats | None = None
) -> Floats:
    """What to add to each column of held-out ``scores``. With two classes there is one column.

    F1 is a step function of the offsets, and its exact maximum overfits. So a soft F1 is maximised,
    which also has a gradient.
    """
    is_binary = scores.shape[1] == 1
    if is_binary:
        scores, mean_targets = np.hstack([-scores, scores]), np.r_[-mean_targets, mean_targets]
    n, n_classes = scores.shape
    truth = np.eye(n_classes)[classes]
    weights = np.ones((n, 1)) if weights is None else weights[:, None] / weights.mean()
    support = (truth * weights).sum(axis=0)
    centres = (truth * weights).T @ scores / np.maximum(support, 1)[:, None]
    deviation = np.sqrt(np.mean((scores - centres[classes]) ** 2)) + 1e-3
    start = -PRIOR_SHARE * mean_targets
    logits = (scores + start) / (TEMPERATURE * deviation)

    def loss(shifts: Floats) -> tuple[float, Floats]:
        predicted = softmax(logits + shifts / TEMPERATURE, axis=1)
        denominators = np.maximum((predicted * weights).sum(axis=0) + support, 1.0)
        f1 = 2 * (predicted * truth * weights).sum(axis=0) / denominators
        gains = predicted * weights * (2 * truth - f1) / (denominators * n_classes)
        gradient = (gains.sum(axis=0) - gains.sum(axis=1) @ predicted) / TEMPERATURE
        return PENALTY / n * (shifts @ shifts) - f1.mean(), 2 * PENALTY / n * shifts - gradient

    best = minimize(loss, np.zeros(n_classes), jac=True, method="L-BFGS-B", tol=1e-6)
    offsets = start + best.x * deviation
    return np.diff(offsets) / 2 if is_binary else offsets
