"""From scores to probabilities, learnt on scores of series that the model had not seen."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from iborf.transform.family import Floats, Integers

OFFSET_CAUTION = 0.5
"""The price of a class's squared offset, which keeps a few series from moving it far."""
MOST_STEPS, LEAST_GAIN = 60, 1e-10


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
        # Short of certainty, so that twenty series rightly told apart do not give 100%.
        doubt = 1 / (np.bincount(outcomes)[outcomes] * (n_classes - 1) + n_classes)
        own = np.arange(n), outcomes
        centred = scores - scores.mean(axis=1, keepdims=True)
        spread = float(np.sqrt(np.mean(centred**2))) or 1.0
        centred /= spread
        goals = np.repeat((doubt / (n_classes - 1))[:, None], n_classes, axis=1)
        goals[own] = 1 - doubt

        best = _descend(centred, goals, weights)
        if best[0] < 0:  # A score that points the wrong way is not turned round, but ignored.
            best = _descend(np.zeros_like(centred), goals, weights)
        return cls(float(best[0] / spread), best[1:])

    def probabilities(self, scores: Floats) -> Floats:
        return np.exp(log_softmax(self.slope * scores + self.offsets))


def _descend(scores: Floats, goals: Floats, weights: Floats) -> Floats:
    """The slope and offsets of least log-loss, by Newton's method. The problem is convex.

    That takes a few steps, and spares every fit the import of SciPy's optimisers.
    """
    each, n_classes = weights[:, None], scores.shape[1]

    def loss_at(at: Floats) -> tuple[float, Floats]:
        logs = log_softmax(at[0] * scores + at[1:])
        return float(OFFSET_CAUTION * at[1:] @ at[1:] - np.sum(each * goals * logs)), np.exp(logs)

    best = np.zeros(1 + n_classes)
    loss, given = loss_at(best)
    for _ in range(MOST_STEPS):
        misses, weighted = (given - goals) * each, given * each
        slopes = np.r_[np.sum(misses * scores), misses.sum(axis=0) + 2 * OFFSET_CAUTION * best[1:]]
        apart = scores - np.sum(given * scores, axis=1, keepdims=True)
        curves = np.diag(np.r_[np.sum(weighted * apart**2) + 1e-9, weighted.sum(axis=0)])
        curves[1:, 1:] += 2 * OFFSET_CAUTION * np.eye(n_classes) - weighted.T @ given
        curves[0, 1:] = curves[1:, 0] = np.sum(weighted * apart, axis=0)
        step = np.linalg.solve(curves, slopes)
        while (
            step @ slopes > LEAST_GAIN * len(scores) and (tried := loss_at(best - step))[0] > loss
        ):
            step /= 2
        if not step @ slopes > LEAST_GAIN * len(scores):
            return best - step
        best, (loss, given) = best - step, tried
    return best


def log_softmax(logits: Floats) -> Floats:
    shifted = logits - logits.max(axis=1, keepdims=True)
    return shifted - np.log(np.exp(shifted).sum(axis=1, keepdims=True))
