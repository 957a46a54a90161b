"""Multinomial logistic regression in which every weight points the way that its pattern does."""

import numpy as np
from numpy.typing import NDArray

from iborf.model.calibration import log_softmax
from iborf.transform.family import Floats, Integers

LEAST_STEP = 1e-6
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
    others. So the parameters are steps outwards from 0, none negative: bounds that L-BFGS-B takes.
    """

    def __init__(self, outcomes: Integers, weights: Floats, n_classes: int) -> None:
        self._shares = np.bincount(outcomes, weights, n_classes) / weights.sum()
        self._weights = weights / (self._shares + RARE_CLASS_CAUTION / weights.sum())[outcomes]
        self._weights *= weights.sum() / self._weights.sum()
        self._truth = np.zeros((len(outcomes), n_classes))
        self._truth[np.arange(len(outcomes)), outcomes] = self._weights
        self._sizes = self._truth.sum(axis=0)
        # A fold may lack a rare class.
        self._log_sizes = np.log(np.maximum(self._sizes, 0.1) / weights.sum())
        self._log_shares = np.log(np.maximum(self._shares, 0.1 / weights.sum()))
        self.features = np.empty((len(outcomes), 0))
        self.intercepts = self._log_sizes
        self._steps = np.empty((0, n_classes))
        self._orders = np.empty((0, n_classes), np.int64)
        self._is_up = np.empty((0, n_classes), dtype=bool)

    @property
    def coefficients(self) -> Floats:
        """Shape (n_patterns, n_classes)."""
        return self._from_steps(self._steps)

    @property
    def deciding_intercepts(self) -> Floats:
        """Those with which the highest score is the class to predict."""
        return self.intercepts - self._log_sizes + SHARE_POWER * self._log_shares

    @property
    def class_means(self) -> Floats:
        """The matrix that takes a feature to its mean in each class."""
        return self._truth / np.maximum(self._sizes, 1e-9)

    def misses(self) -> Floats:
        """Truth less probability, weighted, for each series and class."""
        logs = log_softmax(self.features @ self.coefficients + self.intercepts)
        return self._truth - np.exp(logs) * self._weights[:, None]

    def add(self, feature: Floats) -> None:
        """``feature`` is standardised."""
        means = feature @ self.class_means
        order = np.argsort(-means, kind="stable")
        self.features = np.column_stack([self.features, feature])
        self._orders = np.vstack([self._orders, order])
        self._is_up = np.vstack([self._is_up, means[order] > 0])
        self._steps = np.vstack([self._steps, np.full(len(order), LEAST_STEP)])

    def keep(self, kept: NDArray[np.bool_]) -> None:
        self.features, self._steps = self.features[:, kept], self._steps[kept]
        self._orders, self._is_up = self._orders[kept], self._is_up[kept]

    def fit(self, tolerance: float = 1e-6) -> None:
        """Starts from the last solution."""
        from scipy.optimize import Bounds, minimize

        n_classes, total = len(self._sizes), self._sizes.sum()
        penalty = penalty_for(total)
        # By class and pattern, rows are long, and NumPy's reductions over classes are quick.
        features, truth = np.ascontiguousarray(self.features.T), np.ascontiguousarray(self._truth.T)

        def loss(parameters: Floats) -> tuple[float, Floats]:
            intercepts, steps = parameters[:n_classes], parameters[n_classes:]
            coefficients = self._from_steps(steps.reshape(-1, n_classes))
            logits = coefficients.T @ features + intercepts[:, None]
            logits -= logits.max(axis=0)
            odds = np.exp(logits)
            sums = odds.sum(axis=0)
            excess = odds * (self._weights / sums) - truth
            value = (self._weights * np.log(sums)).sum() - (truth * logits).sum()
            value += penalty / 2 * (coefficients**2).sum()
            slopes = self._to_steps(features @ excess.T + penalty * coefficients)
            return value / total, np.concatenate([excess.sum(axis=1), slopes.ravel()]) / total

        start = np.r_[self.intercepts, self._steps.ravel()]
        lows = np.r_[self._log_sizes - 30, np.full(self._steps.size, LEAST_STEP)]
        options = {"ftol": tolerance, "gtol": tolerance, "maxiter": 300}
        best = minimize(
            loss, start, jac=True, method="L-BFGS-B", bounds=Bounds(lows), options=options
        ).x
        self.intercepts, self._steps = best[:n_classes], best[n_classes:].reshape(-1, n_classes)

    def _from_steps(self, steps: Floats) -> Floats:
        up = steps * self._is_up
        in_order = up[:, ::-1].cumsum(axis=1)[:, ::-1] - (steps - up).cumsum(axis=1)
        coefficients = np.empty_like(steps)
        coefficients[np.arange(len(steps))[:, None], self._orders] = in_order
        return coefficients

    def _to_steps(self, slopes: Floats) -> Floats:
        in_order = slopes[np.arange(len(slopes))[:, None], self._orders]
        from_below = in_order[:, ::-1].cumsum(axis=1)[:, ::-1]
        return np.where(self._is_up, in_order.cumsum(axis=1), -from_below)
