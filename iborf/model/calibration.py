"""From scores to probabilities, learnt on scores of series that the model had not seen."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from iborf.transform.family import Floats, Integers

OFFSET_CAUTION = 0.5
"""The price of a class's squared offset, which keeps a few series from moving it far."""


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
        from scipy.optimize import minimize

        n, n_classes = scores.shape
        weights = np.ones(n) if weights is None else weights / weights.mean()
        # Short of certainty, so that twenty series rightly told apart do not give 100%.
        doubt = 1 / (np.bincount(outcomes)[outcomes] * (n_classes - 1) + n_classes)
        own = np.arange(n), outcomes
        centred = scores - scores.mean(axis=1, keepdims=True)
        spread = float(np.sqrt(np.mean(centred**2))) or 1.0
        centred /= spread
        goals = np.repeat((doubt / (n_classes - 1))[:, None], n_classes, axis=1)
        goals[own] = 1 - doubt

        def loss(parameters: Floats) -> tuple[float, Floats]:
            slope, offsets = parameters[0], parameters[1:]
            logs = log_softmax(slope * centred + offsets)
            misses = (np.exp(logs) - goals) * weights[:, None]
            value = OFFSET_CAUTION * np.sum(offsets**2) - np.sum(weights[:, None] * goals * logs)
            slopes = np.r_[np.sum(misses * centred), misses.sum(0) + 2 * OFFSET_CAUTION * offsets]
            return value / n, slopes / n

        bounds = [(0.0, np.inf)] + [(-np.inf, np.inf)] * n_classes
        start = np.r_[1.0, np.zeros(n_classes)]
        best = minimize(loss, start, jac=True, method="L-BFGS-B", bounds=bounds, tol=1e-10).x
        return cls(float(best[0] / spread), best[1:])

    def probabilities(self, scores: Floats) -> Floats:
        return np.exp(log_softmax(self.slope * scores + self.offsets))


def log_softmax(logits: Floats) -> Floats:
    shifted = logits - logits.max(axis=1, keepdims=True)
    return shifted - np.log(np.exp(shifted).sum(axis=1, keepdims=True))
