"""From scores to probabilities, learnt on scores of series that the model had not seen."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_softmax, softmax

from iborf.blas import one_blas_thread
from iborf.transform.family import Floats, Integers

OFFSET_PENALTY = 0.5
"""The L2 penalty on the offsets, which keeps a few series from moving one far."""


@dataclass(frozen=True, eq=False)
class Calibration:
    """Probabilities are the softmax of ``slope * scores + offsets``: Platt's method."""

    slope: float
    offsets: Floats

    @classmethod
    def of_shares(cls, outcomes: Integers, weights: Floats | None) -> Self:
        """The classes' training shares, whatever the score."""
        return cls(0.0, np.log(np.bincount(outcomes, weights)))

    @classmethod
    def fit(cls, scores: Floats, outcomes: Integers, weights: Floats | None) -> Self:
        """``scores`` has a column for each class."""
        n, n_classes = scores.shape
        weights = np.ones(n) if weights is None else weights / weights.mean()
        # Platt's label smoothing, so that twenty correctly classified series do not give 100%.
        smoothing = 1 / (np.bincount(outcomes)[outcomes] * (n_classes - 1) + n_classes)
        targets = np.repeat((smoothing / (n_classes - 1))[:, None], n_classes, axis=1)
        targets[np.arange(n), outcomes] = 1 - smoothing
        centred = scores - scores.mean(axis=1, keepdims=True)
        scale = float(np.sqrt(np.mean(centred**2))) or 1.0

        slope, offsets = _minimise_log_loss(centred / scale, targets, weights)
        if slope < 0:  # A negative slope would reverse the ranking, so the scores are ignored.
            slope, offsets = _minimise_log_loss(np.zeros_like(centred), targets, weights)
        return cls(slope / scale, offsets)

    def probabilities(self, scores: Floats) -> Floats:
        return softmax(self.slope * scores + self.offsets, axis=1)


@one_blas_thread()
def _minimise_log_loss(scores: Floats, targets: Floats, weights: Floats) -> tuple[float, Floats]:
    """The slope and offsets with the least penalised log-loss. The problem is convex."""
    # NumPy sums over a few classes much faster if each class is contiguous.
    scores, targets = np.asfortranarray(scores), np.asfortranarray(targets * weights[:, None])
    # Scaling each parameter by its approximate curvature saves iterations if classes are unequal.
    scales = 1 / np.sqrt(np.r_[weights.sum(), targets.sum(axis=0)] + 1)

    def loss_and_gradient(scaled: Floats) -> tuple[float, Floats]:
        slope, offsets = np.split(scaled * scales, [1])
        log_probabilities = log_softmax(slope * scores + offsets, axis=1)
        residuals = np.exp(log_probabilities) * weights[:, None] - targets
        loss = OFFSET_PENALTY * offsets @ offsets - np.sum(targets * log_probabilities)
        by_offsets = residuals.sum(axis=0) + 2 * OFFSET_PENALTY * offsets
        return loss, np.append(np.sum(residuals * scores), by_offsets) * scales

    start, tolerances = np.zeros(len(scales)), {"ftol": 1e-14, "gtol": 1e-7}
    result = minimize(loss_and_gradient, start, jac=True, method="L-BFGS-B", options=tolerances)
    solution = result.x * scales
    return float(solution[0]), solution[1:]
