"""From scores to probabilities, learnt on scores of series that the model had not seen."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.optimize import Bounds, brentq, minimize
from scipy.special import expit, log_softmax, logit, softmax

from iborf.blas import one_blas_thread
from iborf.transform.family import Floats, Integers

OFFSET_PENALTY = 0.5
"""The L2 penalty on the offsets, which keeps a few series from moving one far."""
CELLS_AT_A_TIME = 20_000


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
        return cls.fit_each(scores[None], outcomes, weights)[0]

    @classmethod
    def fit_each(
        cls, scores: Floats, outcomes: Integers, weights: Floats | None, tolerance: float = 1e-14
    ) -> list[Self]:
        """For several models' scores of the same series. Small ones are solved together."""
        _, n, n_classes = scores.shape
        weights = np.ones(n) if weights is None else weights / weights.mean()
        # Platt's label smoothing, so that twenty correctly classified series do not give 100%.
        smoothing = 1 / (np.bincount(outcomes)[outcomes] * (n_classes - 1) + n_classes)
        targets = np.repeat((smoothing / (n_classes - 1))[:, None], n_classes, axis=1)
        targets[np.arange(n), outcomes] = 1 - smoothing
        found, step = [], max(CELLS_AT_A_TIME // targets.size, 1)
        for first in range(0, len(scores), step):
            some = scores[first : first + step]
            centred = some - some.mean(axis=2, keepdims=True)
            scales = np.sqrt(np.mean(centred**2, axis=(1, 2)))
            scales[scales == 0] = 1.0
            solutions = _minimise_log_loss(
                centred / scales[:, None, None], targets, weights, tolerance
            )
            found += [cls(float(x[0] / s), x[1:]) for x, s in zip(solutions, scales, strict=True)]
        return found

    def with_mean(self, scores: Floats, mean: float) -> "Calibration":
        """Of two classes: shifted so that the second has this mean probability on these scores."""
        logits = np.diff(self.slope * scores + self.offsets, axis=1)
        limit = np.abs(logits).max() + abs(logit(mean)) + 1
        shift = brentq(lambda by: expit(logits + by).mean() - mean, -limit, limit)
        return Calibration(self.slope, self.offsets + np.array([0, shift]))

    def probabilities(self, scores: Floats) -> Floats:
        return softmax(self.slope * scores + self.offsets, axis=1)


@one_blas_thread()
def _minimise_log_loss(
    scores: Floats, targets: Floats, weights: Floats, tolerance: float
) -> Floats:
    """For each model, the slope and offsets with the least penalised log-loss, which is convex."""
    # NumPy sums over a few classes much faster if each class is contiguous.
    scores = np.ascontiguousarray(scores.transpose(0, 2, 1))
    targets = np.ascontiguousarray(targets.T * weights)
    # Scaling each parameter by its approximate curvature saves iterations if classes are unequal.
    scales = 1 / np.sqrt(np.r_[weights.sum(), targets.sum(axis=1)] + 1)

    def loss_and_gradient(scaled: Floats) -> tuple[float, Floats]:
        slopes, offsets = np.split(scaled.reshape(len(scores), -1) * scales, [1], axis=1)
        log_probabilities = log_softmax(slopes[..., None] * scores + offsets[..., None], axis=1)
        residuals = np.exp(log_probabilities) * weights - targets
        loss = OFFSET_PENALTY * np.sum(offsets**2) - np.sum(targets * log_probabilities)
        by_offsets = residuals.sum(axis=2) + 2 * OFFSET_PENALTY * offsets
        by_slopes = np.sum(residuals * scores, axis=(1, 2))
        return loss, (np.column_stack([by_slopes, by_offsets]) * scales).ravel()

    # A negative slope would reverse the ranking. At 0 the scores are ignored.
    bounds = Bounds(np.tile(np.r_[0, np.full(len(targets), -np.inf)], len(scores)))
    start, options = np.zeros(len(bounds.lb)), {"ftol": tolerance, "gtol": 1e-7}
    result = minimize(
        loss_and_gradient, start, (), "L-BFGS-B", True, bounds=bounds, options=options
    )
    return result.x.reshape(len(scores), -1) * scales
