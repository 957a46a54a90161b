"""Ridge regression in which each coefficient has the sign of its feature's correlation."""

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import nnls

from iborf.transform.family import Floats


class SignedLeastSquares:
    """The counterpart of `OrderedLogistic` for a number, with one column of outputs."""

    def __init__(self, outcomes: Floats, weights: Floats) -> None:
        self._weights, self.penalty = weights, 2.0 + 0.01 * weights.sum()
        self.intercepts = np.array([np.average(outcomes, weights=weights)])
        self._centred = outcomes - self.intercepts
        self.scale = float(np.sqrt(np.average(self._centred**2, weights=weights))) or 1.0
        self._centred /= self.scale
        self.residuals = self.contrasts = (weights * self._centred)[:, None]
        self._features, self._signs = np.empty((0, len(outcomes))), np.empty(0)
        self._magnitudes = np.empty(0)

    @property
    def coefficients(self) -> Floats:
        """Shape (n_patterns, 1), in units of ``scale``."""
        return (self._signs * self._magnitudes)[:, None]

    def add(self, feature: Floats) -> None:
        """``feature`` is standardised."""
        self._signs = np.append(self._signs, np.sign(feature @ self.contrasts[:, 0]))
        self._features = np.vstack([self._features, feature * self._signs[-1]])

    def keep(self, patterns: NDArray[np.bool_]) -> None:
        self._features, self._signs = self._features[patterns], self._signs[patterns]
        self._magnitudes = self._magnitudes[patterns]

    def fit(self, tolerance: float = 0.0) -> None:
        """Non-negative least squares on the signed features. It is exact at any tolerance."""
        if not len(self._features):
            return
        weighted = self._features * self._weights
        gram = weighted @ self._features.T + self.penalty * np.eye(len(weighted))
        root = np.linalg.cholesky(gram)
        self._magnitudes = nnls(root.T, np.linalg.solve(root, weighted @ self._centred))[0]
        fitted = self._magnitudes @ self._features
        self.residuals = (self._weights * (self._centred - fitted))[:, None]
