"""Scores of predicted classes, each for many rows of weights at once, as a bootstrap needs.

``weights`` has the shape (n_rows, n_series), and each score has one value for each row.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_matrix

from iborf.transform.family import Floats, Integers


def f1_by_class(truth: Integers, predicted: Integers, weights: Floats) -> Floats:
    """Shape (n_classes, n_rows). NaN for a class that is neither true nor predicted."""
    n, n_classes = len(truth), max(truth.max(), predicted.max()) + 1
    # Each series adds to its true class's hits, if it is one, and to the sizes of two classes.
    cells = np.column_stack([truth, n_classes + truth, n_classes + predicted]).ravel()
    counts = np.column_stack([predicted == truth, np.ones((n, 2))]).ravel()
    by_series = csc_matrix((counts, cells, 3 * np.arange(n + 1)), (2 * n_classes, n))
    hits, sizes = np.split(by_series @ weights.T, 2)
    return ratio(2 * hits, sizes)


def macro_f1(truth: Integers, predicted: Integers, weights: Floats) -> Floats:
    return mean_of_known(f1_by_class(truth, predicted, weights))


def auroc(is_positive: NDArray[np.bool_], risk: Floats, weights: Floats) -> Floats:
    """With ties as in scikit-learn. NaN without both positives and negatives."""
    above, reached, negatives = _weight_above(risk[is_positive], ~is_positive, risk, weights)
    own = weights[:, is_positive]
    return 1 - ratio(np.sum(own * (above + reached), axis=1) / 2, own.sum(axis=1) * negatives)


def average_precision(is_positive: NDArray[np.bool_], risk: Floats, weights: Floats) -> Floats:
    """As `auroc`."""
    _, hits, positives = _weight_above(risk[is_positive], is_positive, risk, weights)
    _, alarms, _ = _weight_above(risk[is_positive], ~is_positive, risk, weights)
    precisions = weights[:, is_positive] * hits / np.maximum(hits + alarms, 1e-12)
    return ratio(precisions.sum(axis=1), positives * (not is_positive.all()))


def _weight_above(
    levels: Floats, members: NDArray[np.bool_], risk: Floats, weights: Floats
) -> tuple[Floats, Floats, Floats]:
    """The members' weight with a risk above each level, at or above it, and in all."""
    order = np.flatnonzero(members)[np.argsort(-risk[members], kind="stable")]
    running = np.zeros((len(weights), len(order) + 1))
    np.cumsum(weights.take(order, axis=1), axis=1, out=running[:, 1:])
    above = np.searchsorted(-risk[order], -levels, "left")
    reached = np.searchsorted(-risk[order], -levels, "right")
    return running[:, above], running[:, reached], running[:, -1]


def ratio(numerator: Floats, denominator: Floats) -> Floats:
    """NaN for 0 / 0."""
    unknown = np.full(np.shape(numerator), np.nan)
    return np.divide(numerator, denominator, out=unknown, where=denominator > 0)


def mean_of_known(by_class: Floats) -> Floats:
    """Over the first axis, leaving out NaN."""
    return ratio(np.nansum(by_class, axis=0), np.sum(~np.isnan(by_class), axis=0))
