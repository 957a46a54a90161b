"""Scores of predicted classes, each for many rows of weights at once, as a bootstrap needs.

``weights`` has the shape (n_rows, n_series), and each score has one value for each row.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix

from iborf.transform.family import Floats, Integers


def f1_by_class(truth: Integers, predicted: Integers, weights: Floats) -> Floats:
    """Shape (n_classes, n_rows). NaN for a class that is neither true nor predicted."""
    n, n_classes = len(truth), max(truth.max(), predicted.max()) + 1

    def totals(classes: Integers, counts: Floats) -> Floats:
        return weights @ csr_matrix((counts, (np.arange(n), classes)), (n, n_classes))

    hits = totals(truth, (predicted == truth).astype(float))
    return ratio(2 * hits, totals(truth, np.ones(n)) + totals(predicted, np.ones(n))).T


def macro_f1(truth: Integers, predicted: Integers, weights: Floats) -> Floats:
    return mean_of_known(f1_by_class(truth, predicted, weights))


def areas_under_curves(
    is_positive: NDArray[np.bool_], risk: Floats, weights: Floats
) -> tuple[Floats, Floats]:
    """AUROC and average precision, with ties as in scikit-learn."""
    if is_positive.all() or not is_positive.any():
        unknown = np.full(len(weights), np.nan)
        return unknown, unknown

    def at_or_above(members: NDArray[np.bool_]) -> tuple[Floats, Floats, Floats]:
        """The members' weight above each positive's risk, at or above it, and in all."""
        order = np.flatnonzero(members)[np.argsort(-risk[members], kind="stable")]
        running = np.zeros((len(weights), len(order) + 1))
        np.cumsum(weights.take(order, axis=1), axis=1, out=running[:, 1:])
        above = np.searchsorted(-risk[order], -risk[is_positive], "left")
        reached = np.searchsorted(-risk[order], -risk[is_positive], "right")
        return running[:, above], running[:, reached], running[:, -1]

    own = weights[:, is_positive]
    alarms_above, alarms, negatives = at_or_above(~is_positive)
    _, hits, positives = at_or_above(is_positive)
    misordered = np.sum(own * (alarms_above + alarms), axis=1) / 2
    precision = np.sum(own * hits / np.maximum(hits + alarms, 1e-12), axis=1)
    return 1 - ratio(misordered, positives * negatives), ratio(precision, positives)


def ratio(numerator: Floats, denominator: Floats) -> Floats:
    """NaN for 0 / 0."""
    unknown = np.full(np.shape(numerator), np.nan)
    return np.divide(numerator, denominator, out=unknown, where=denominator > 0)


def mean_of_known(by_class: Floats) -> Floats:
    """Over the first axis, leaving out NaN."""
    return ratio(np.nansum(by_class, axis=0), np.sum(~np.isnan(by_class), axis=0))
