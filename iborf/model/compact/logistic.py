"""Multinomial logistic regression with constraints on the order and signs of the coefficients."""

import numpy as np
from numpy.typing import NDArray

from iborf.model.compact.logistic_kernel import descend
from iborf.transform.family import Floats, Integers

MIN_GAP = 1e-9
"""This is added between the coefficients of successive classes, so that they never tie."""
CLASS_PSEUDOCOUNT = 2.0
"""Class weights are balanced as if each class had this many more series."""
PRIOR_POWER = 0.5
"""A score is the log of likelihood × class share to this power, which suits macro-F1."""


def penalty_for(n_series: float) -> float:
    """The L2 penalty on standardised features, relative to the summed log-loss.

    It grows with the data, because selected features always look better than they are.
    """
    return 10.0 + 0.04 * n_series


class OrderedLogistic:
    """A pattern's coefficients are in the same order as its means in the classes.

    They are positive for the classes whose mean is above average, and negative for the others.

    Attributes
    ----------
    residuals : ndarray of shape (n_series, n_classes)
        The one-hot outcomes minus the probabilities, weighted.
    contrasts : ndarray of shape (n_series, n_classes)
        The matrix that takes a feature to its mean in each class.
    """

    def __init__(self, outcomes: Integers, weights: Floats, n_classes: int) -> None:
        total = weights.sum()
        shares = np.bincount(outcomes, weights, n_classes) / total
        self._weights = weights / (shares + CLASS_PSEUDOCOUNT / total)[outcomes]
        self._weights *= total / self._weights.sum()
        self._truth = np.zeros((n_classes, len(outcomes)))
        self._truth[outcomes, np.arange(len(outcomes))] = self._weights
        sizes = np.maximum(self._truth.sum(axis=1), 0.1)  # A fold may lack a rare class.
        self._offsets = PRIOR_POWER * np.log(np.maximum(shares, 0.1 / total)) - np.log(sizes)
        self.penalty, self.scale = penalty_for(total), 1.0
        self.contrasts = self._truth.T / sizes
        self.residuals = self._truth.T - np.outer(self._weights, sizes / sizes.sum())
        # The first row of each of these is the intercept's.
        self._features, self._solution = np.ones((1, len(outcomes))), np.log(sizes / total)[None]
        self._orders, self._n_positive = np.zeros((1, n_classes), np.int64), np.zeros(1, np.int64)

    @property
    def coefficients(self) -> Floats:
        """Shape (n_patterns, n_classes)."""
        ranks = self._n_positive[1:, None] - 0.5 - np.argsort(self._orders[1:], axis=1)
        return self._solution[1:] + MIN_GAP * ranks

    @property
    def intercepts(self) -> Floats:
        """Adjusted for the class priors, so that the highest score is the class to predict."""
        return self._solution[0] + self._offsets

    def add(self, feature: Floats) -> None:
        """``feature`` is standardised."""
        means = feature @ self.contrasts
        self._features = np.vstack([self._features, feature])
        self._solution = np.vstack([self._solution, np.zeros(len(means))])
        self._orders = np.vstack([self._orders, np.argsort(-means, kind="stable")])
        self._n_positive = np.append(self._n_positive, np.sum(means > 0))

    def keep(self, patterns: NDArray[np.bool_]) -> None:
        kept = np.append(True, patterns)
        self._features, self._solution = self._features[kept], self._solution[kept]
        self._orders, self._n_positive = self._orders[kept], self._n_positive[kept]

    def fit(self, tolerance: float = 1e-4) -> None:
        """Starts from the last solution."""
        features, weights, penalty = self._features, self._weights, self.penalty
        # The step is 1 / L, where L is Böhning's bound on the curvature of the loss.
        step = 1 / (np.linalg.eigvalsh(features * weights @ features.T)[-1] / 2 + penalty)
        errors = np.empty_like(self._truth)
        problem = features, self._truth, weights, self._orders, self._n_positive, penalty
        descend(*problem, step, tolerance, self._solution, errors)
        self.residuals = -errors.T
