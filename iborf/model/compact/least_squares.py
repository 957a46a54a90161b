"""Ridge regression in which every weight points the way that its pattern does."""

import numpy as np
from numpy.typing import NDArray

from iborf.transform.family import Floats


class SignedLeastSquares:
    """For a number, what `OrderedLogistic` is for classes. There is one column of outputs."""

    def __init__(self, outcomes: Floats, weights: Floats) -> None:
        self._weights, self.penalty = weights, 2.0 + 0.01 * weights.sum()
        self.intercepts = np.array([np.average(outcomes, weights=weights)])
        self._centred = outcomes - self.intercepts
        self.scale = float(np.sqrt(np.average(self._centred**2, weights=weights))) or 1.0
        self._centred /= self.scale
        self.misses = self.leads = (weights * self._centred)[:, None]
        self._features, self._signs = np.empty((0, len(outcomes))), np.empty(0)
        self._sizes = np.empty(0)

    @property
    def coefficients(self) -> Floats:
        """Shape (n_patterns, 1), in units of ``scale``."""
        return (self._signs * self._sizes)[:, None]

    def add(self, feature: Floats) -> None:
        """``feature`` is standardised."""
        self._signs = np.append(self._signs, np.sign(feature @ self.leads[:, 0]))
        self._features = np.vstack([self._features, feature * self._signs[-1]])

    def keep(self, patterns: NDArray[np.bool_]) -> None:
        self._features, self._signs = self._features[patterns], self._signs[patterns]
        self._sizes = self._sizes[patterns]

    def fit(self, tolerance: float = 0.0) -> None:
        """Exact, whatever the tolerance."""
        from scipy.optimize import nnls

        if not len(self._features):
            return
        weighted = self._features * self._weights
        root = np.linalg.cholesky(
            weighted @ self._features.T + self.penalty * np.eye(len(weighted))
        )
        self._sizes = nnls(root.T, np.linalg.solve(root, weighted @ self._centred))[0]
        self.misses = (self._weights * (self._centred - self._sizes @ self._features))[:, None]
