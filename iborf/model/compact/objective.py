"""Penalised logistic or linear regression, with constraints on the coefficients' order and signs.

A line's coefficients are in the same order as its means in the classes. They are positive for the
classes whose mean is above average, and negative for the others. For a number, the one coefficient
has the sign of the line's correlation with it.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from iborf.model.compact.solver_kernel import descend
from iborf.model.targets import Number, Outcomes, Target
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
    return 5.0 + 0.04 * n_series


@dataclass(frozen=True, eq=False)
class Objective:
    """With one row of ``truth`` the loss is the squared error, and with more the log-loss."""

    truth: Floats
    """The one-hot classes or the standardised number, times ``weights``; a column per series."""
    weights: Floats
    penalty: float
    start: Floats
    """The best intercepts for a model with no feature."""
    offsets: Floats
    """Added to the intercepts: the mean outcome, or the adjustment for the classes' priors."""
    scale: float = 1.0

    @classmethod
    def of(cls, target: Target, outcomes: Outcomes, weights: Floats) -> Self:
        total = weights.sum()
        if isinstance(target, Number):
            mean = weights @ outcomes / total
            scale = float(np.sqrt(weights @ (outcomes - mean) ** 2 / total)) or 1.0
            truth = weights * (outcomes[None] - mean) / scale
            return cls(truth, weights, 2.0 + 0.01 * total, np.zeros(1), np.array([mean]), scale)
        shares = np.bincount(outcomes, weights, len(target.labels)) / total
        balanced = weights / (shares + CLASS_PSEUDOCOUNT / total)[outcomes]
        balanced *= total / balanced.sum()
        truth = (outcomes == np.arange(len(shares))[:, None]) * balanced
        sizes = np.maximum(truth.sum(axis=1), 0.1)  # A fold may lack a rare class.
        offsets = PRIOR_POWER * np.log(np.maximum(shares, 0.1 / total)) - np.log(sizes)
        return cls(truth, balanced, penalty_for(total), np.log(sizes / total), offsets)

    @property
    def residuals(self) -> Floats:
        """Weighted, of the model with no feature."""
        return self.truth - np.outer(self.truth.sum(axis=1), self.weights / self.weights.sum())

    def contrasts(self, features: NDArray[np.floating]) -> Floats:
        """Each standardised feature's mean in each class, or its covariance with the number."""
        sizes = np.maximum(self.truth.sum(axis=1, keepdims=True), 0.1)
        return (features @ (self.truth / sizes).T.astype(features.dtype)).astype(np.float64)

    def solve(self, features: Floats) -> Floats:
        """The intercepts, then a row for each standardised feature, to full precision."""
        design = np.vstack([np.ones(len(self.weights)), features])
        solution = np.vstack([self.start, np.zeros((len(features), len(self.start)))])
        orders, n_positive = constraints(self.contrasts(design))
        problem = design, self.truth, self.weights, orders, n_positive, self.penalty
        descend(*problem, 1e-12, solution)
        ranks = n_positive[1:, None] - 0.5 - np.argsort(orders[1:], axis=1)
        solution[1:] += MIN_GAP * ranks
        return solution

    def unstandardised(
        self, solution: Floats, means: Floats, stds: Floats
    ) -> tuple[Floats, Floats]:
        """Coefficients, of shape (…, n_scores, n_features), and intercepts, on the data's scale."""
        coefficients = self.scale * solution[..., 1:, :].swapaxes(-1, -2) / stds
        intercepts = self.scale * solution[..., 0, :] + self.offsets - coefficients @ means
        if len(self.start) > 1:
            intercepts -= intercepts.mean(axis=-1, keepdims=True)
        return coefficients, intercepts


def constraints(contrasts: Floats) -> tuple[Integers, Integers]:
    """For each feature: the classes by falling mean, and how many of them are above average."""
    return np.argsort(-contrasts, axis=1, kind="stable"), np.sum(contrasts > 0, axis=1)


def standardise(features: NDArray[np.floating], weights: Floats) -> tuple[Floats, Floats]:
    """Standardise each row in place, and return the means and standard deviations."""
    shares = (weights / weights.sum()).astype(features.dtype)
    means = features @ shares
    features -= means[:, None]
    stds = np.sqrt(np.maximum(np.einsum("ij,ij,j->i", features, features, shares), 1e-12))
    features /= stds[:, None]
    return means, stds
