"""How strongly each of many features goes with the outcome, in every trial and shuffle at once."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_matrix

from iborf.model.compact.trials import Trials
from iborf.transform.family import Integers

Singles = NDArray[np.float32]

MIN_VARIANCE = 1e-4
"""As a share of the mean square. Less is within the rounding error of single precision."""
DENSE_CLASSES = 10
"""Up to this many classes, a dense product sums by class faster than a sparse one."""


@dataclass(frozen=True, eq=False)
class ScoreTest:
    """z² is n times the share of a feature's variance that the classes, or the number, explain."""

    shares: Singles
    """Each trial's weights, scaled to a sum of 1."""
    weight_rows: Integers
    by_class: Any
    """Maps features to their weighted sums by class, or to their products with the number."""
    sizes: Singles
    """Those sums for a feature of 1, of shape (len(weight_rows), n_scores, 1)."""
    norms: Singles
    """The sums of squares of the centred number, or the classes' sizes, in the same shape."""

    @classmethod
    def of(cls, trials: Trials) -> Self:
        weights, (columns, values) = trials.weights[trials.weight_rows], trials.encoded_outcomes()
        rows = trials.n_scores * np.arange(len(weights))[:, None] + columns
        n_sums, n = len(weights) * trials.n_scores, weights.shape[1]
        entries = (weights * values).T.ravel().astype(np.float32)
        matrix = csc_matrix((entries, rows.T.ravel(), np.arange(n + 1) * len(rows)), (n_sums, n))
        sizes, norms = (
            np.bincount(rows.ravel(), (weights * x).ravel(), n_sums).reshape(len(weights), -1, 1)
            for x in (values, values**2)
        )
        totals = np.maximum(weights.sum(axis=1, keepdims=True), 1e-6)
        if trials.n_scores == 1:
            norms -= sizes**2 / totals[:, None]
        return cls(
            (weights / totals)[: len(trials.weights)].astype(np.float32),
            trials.weight_rows,
            matrix.toarray() if trials.n_scores <= DENSE_CLASSES else matrix,
            sizes.astype(np.float32),
            np.maximum(norms, 1e-3).astype(np.float32),
        )

    def z_scores(self, features: Singles) -> Singles:
        """Of shape (len(weight_rows), n_features), from features with a column for each series."""
        sums = (self.by_class @ features.T).reshape(len(self.weight_rows), -1, len(features))
        n_trials, mean_squares = len(self.shares), self.shares @ np.square(features).T
        if sums.shape[1] == 1:
            means = self.shares @ features.T
        else:  # The classes' sums add up to the total, which spares a product.
            means = sums[:n_trials].sum(axis=1) / np.maximum(
                self.sizes[:n_trials].sum(axis=1), 1e-6
            )
        variances = mean_squares - means**2
        variances[variances <= MIN_VARIANCE * mean_squares + 1e-12] = np.inf
        sums -= self.sizes * means[self.weight_rows, None]
        explained = np.einsum("tcf,tcf,tc->tf", sums, sums, 1 / self.norms[..., 0])
        return np.sqrt(explained / variances[self.weight_rows])
