"""Decision offsets that raise macro-F1: ridge alone rarely answers with a rare class."""

import numpy as np

from iborf.blas import one_blas_thread
from iborf.transform.family import Floats, Integers

PRIOR_SHARE = 0.5
"""The search starts with this share of each class's head start, its mean target, taken away."""
SOFTNESS = 0.35
"""How near a decision counts as partly wrong, in standard deviations of a class's scores."""
CAUTION = 1.0
"""The price of leaving the start. It is divided by the number of series."""


@one_blas_thread()
def macro_f1_offsets(
    scores: Floats, classes: Integers, mean_targets: Floats, weights: Floats | None = None
) -> Floats:
    """What to add to each column of held-out ``scores``. With two classes there is one column.

    F1 itself is a step function, and its best step is mostly luck. So decisions are softened,
    which also gives a gradient.
    """
    from scipy.optimize import minimize

    two = scores.shape[1] == 1
    if two:
        scores, mean_targets = np.hstack([-scores, scores]), np.r_[-mean_targets, mean_targets]
    n, n_classes = scores.shape
    truth = np.eye(n_classes)[classes]
    each = np.ones((n, 1)) if weights is None else weights[:, None] / weights.mean()
    support = (truth * each).sum(axis=0)
    centres = (truth * each).T @ scores / np.maximum(support, 1)[:, None]
    deviation = np.sqrt(np.mean((scores - centres[classes]) ** 2)) + 1e-3
    start = -PRIOR_SHARE * mean_targets
    logits = (scores + start) / (SOFTNESS * deviation)

    def loss(moves: Floats) -> tuple[float, Floats]:
        moved = logits + moves / SOFTNESS
        votes = np.exp(moved - moved.max(axis=1, keepdims=True))
        votes /= votes.sum(axis=1, keepdims=True)
        involved = np.maximum((votes * each).sum(axis=0) + support, 1.0)
        f1 = 2 * (votes * truth * each).sum(axis=0) / involved
        gains = votes * each * (2 * truth - f1) / (involved * n_classes)
        slopes = (gains.sum(axis=0) - gains.sum(axis=1) @ votes) / SOFTNESS
        return CAUTION / n * (moves @ moves) - f1.mean(), 2 * CAUTION / n * moves - slopes

    best = minimize(loss, np.zeros(n_classes), jac=True, method="L-BFGS-B", tol=1e-6)
    offsets = start + best.x * deviation
    return np.diff(offsets) / 2 if two else offsets
