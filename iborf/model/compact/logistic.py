"""Multinomial logistic regression in which every weight points the way that its pattern does."""

import numpy as np
from numpy.typing import NDArray

from iborf.model.compact.logistic_kernel import descend
from iborf.transform.family import Floats, Integers

LEAST_STEP = 1e-9
"""Between two classes' weights, so that they never tie."""
RARE_CLASS_CAUTION = 2.0
"""Classes are weighted to count alike, as if each had this many more series."""
SHARE_POWER = 0.5
"""A score is the log of likelihood × class share to this power, which suits macro-F1."""


def penalty_for(n_series: float) -> float:
    """On the squared weights of standardised features, against the summed log-loss.

    It grows with the data, as the chosen few always look better than they are.
    """
    return 10.0 + 0.04 * n_series


class OrderedLogistic:
    """A pattern's weights are in the order of the classes' means of it.

    They are positive for the classes that have more of it than average, and negative for the
    others.

    Attributes
    ----------
    misses : ndarray of shape (n_series, n_classes)
        Truth less probability, weighted.
    leads : ndarray of shape (n_series, n_classes)
        The matrix that takes a feature to its mean in each class.
    """

    def __init__(self, outcomes: Integers, weights: Floats, n_classes: int) -> None:
        total = weights.sum()
        shares = np.bincount(outcomes, weights, n_classes) / total
        self._weights = weights / (shares + RARE_CLASS_CAUTION / total)[outcomes]
        self._weights *= total / self._weights.sum()
        self._truth = np.zeros((n_classes, len(outcomes)))
        self._truth[outcomes, np.arange(len(outcomes))] = self._weights
        sizes = np.maximum(self._truth.sum(axis=1), 0.1)  # A fold may lack a rare class.
        self._lean = SHARE_POWER * np.log(np.maximum(shares, 0.1 / total)) - np.log(sizes)
        self.penalty, self.scale = penalty_for(total), 1.0
        self.leads = self._truth.T / sizes
        self.misses = self._truth.T - np.outer(self._weights, sizes / sizes.sum())
        # The first row of each of these is the intercept's.
        self._features, self._solution = np.ones((1, len(outcomes))), np.log(sizes / total)[None]
        self._orders, self._n_up = np.zeros((1, n_classes), np.int64), np.zeros(1, np.int64)

    @property
    def coefficients(self) -> Floats:
        """Shape (n_patterns, n_classes)."""
        steps = self._n_up[1:, None] - 0.5 - np.argsort(self._orders[1:], axis=1)
        return self._solution[1:] + LEAST_STEP * steps

    @property
    def intercepts(self) -> Floats:
        """Those with which the highest score is the class to predict."""
        return self._solution[0] + self._lean

    def add(self, feature: Floats) -> None:
        """``feature`` is standardised."""
        means = feature @ self.leads
        self._features = np.vstack([self._features, feature])
        self._solution = np.vstack([self._solution, np.zeros(len(means))])
        self._orders = np.vstack([self._orders, np.argsort(-means, kind="stable")])
        self._n_up = np.append(self._n_up, np.sum(means > 0))

    def keep(self, patterns: NDArray[np.bool_]) -> None:
        kept = np.append(True, patterns)
        self._features, self._solution = self._features[kept], self._solution[kept]
        self._orders, self._n_up = self._orders[kept], self._n_up[kept]

    def fit(self, tolerance: float = 1e-4) -> None:
        """Starts from the last solution."""
        features, weights, penalty = self._features, self._weights, self.penalty
        # The log-loss curves by at most half of this, so such steps cannot overshoot.
        step = 1 / (np.linalg.eigvalsh(features * weights @ features.T)[-1] / 2 + penalty)
        excess, limits = np.empty_like(self._truth), (self._orders, self._n_up)
        descend(
            features,
            self._truth,
            weights,
            *limits,
            penalty,
            step,
            tolerance,
            self._solution,
            excess,
        )
        self.misses = -excess.T
