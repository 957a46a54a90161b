"""Accelerated projected gradient descent (FISTA with adaptive restart) for `OrderedLogistic`.

A search makes hundreds of tiny fits, on which a general optimiser spends its time in Python.
"""

import numpy as np

from iborf.compiled import helper, kernel
from iborf.transform.family import Floats, Integers

MAX_ITERATIONS = 2000


@helper
def _project(row: Floats, order: Integers, n_positive: int, means: Floats, sizes: Integers) -> None:
    """Isotonic regression in place, by pooling adjacent violators.

    Along ``order`` the result decreases: ``n_positive`` values are ≥ 0, and the rest are ≤ 0.
    """
    for begin, end in ((0, n_positive), (n_positive, len(row))):
        pools = 0
        for place in range(begin, end):
            means[pools], sizes[pools] = row[order[place]], 1
            while pools and means[pools] > means[pools - 1]:
                size = sizes[pools - 1] + sizes[pools]
                means[pools - 1] += (means[pools] - means[pools - 1]) * sizes[pools] / size
                sizes[pools - 1] = size
                pools -= 1
            pools += 1
        place = begin
        for pool in range(pools):
            for _ in range(sizes[pool]):
                mean = means[pool]
                row[order[place]] = max(mean, 0.0) if place < n_positive else min(mean, 0.0)
                place += 1


@helper
def _errors(
    features: Floats, truth: Floats, weights: Floats, solution: Floats, out: Floats
) -> None:
    """Weighted probabilities minus ``truth``, by class and series."""
    n_classes, n = out.shape
    for k in range(n_classes):
        logits = out[k]
        logits[:] = 0.0
        for j in range(len(features)):
            feature, weight = features[j], solution[j, k]
            for i in range(n):
                logits[i] += weight * feature[i]
    for i in range(n):
        top, total = out[0, i], 0.0
        for k in range(1, n_classes):
            top = max(top, out[k, i])
        for k in range(n_classes):
            out[k, i] = 1.0 if out[k, i] == top else np.exp(out[k, i] - top)
            total += out[k, i]
        for k in range(n_classes):
            out[k, i] = out[k, i] / total * weights[i] - truth[k, i]


@helper
def _dot(a: Floats, b: Floats) -> float:
    # Four independent sums let the processor overlap the additions.
    p = q = r = s = 0.0
    whole = len(a) // 4 * 4
    for i in range(np.uint64(0), np.uint64(whole), np.uint64(4)):
        p += a[i] * b[i]
        q += a[i + np.uint64(1)] * b[i + np.uint64(1)]
        r += a[i + np.uint64(2)] * b[i + np.uint64(2)]
        s += a[i + np.uint64(3)] * b[i + np.uint64(3)]
    for rest in range(whole, len(a)):
        p += a[rest] * b[rest]
    return (p + q) + (r + s)


@kernel
def descend(
    features: Floats,
    truth: Floats,
    weights: Floats,
    orders: Integers,
    n_positive: Integers,
    penalty: float,
    step: float,
    tolerance: float,
    solution: Floats,
    errors: Floats,
) -> None:
    """Update ``solution``, and leave its weighted probabilities minus ``truth`` in ``errors``.

    Row 0 of ``features`` is all ones, and that of ``solution`` is neither penalised nor ordered.
    """
    n_rows, n_classes = solution.shape
    lookahead, updated, n_steps = solution.copy(), solution.copy(), 1.0
    means, sizes = np.empty(n_classes), np.empty(n_classes, np.int64)
    for _ in range(MAX_ITERATIONS):
        _errors(features, truth, weights, lookahead, errors)
        largest = uphill = 0.0
        for j in range(n_rows):
            for k in range(n_classes):
                gradient = _dot(features[j], errors[k]) + (penalty * lookahead[j, k] if j else 0.0)
                updated[j, k] = lookahead[j, k] - step * gradient
            if j:
                _project(updated[j], orders[j], n_positive[j], means, sizes)
            for k in range(n_classes):
                largest = max(largest, abs(updated[j, k] - lookahead[j, k]))
                uphill += (lookahead[j, k] - updated[j, k]) * (updated[j, k] - solution[j, k])
        n_steps = 1.0 if uphill > 0 else n_steps + 1  # Momentum that points uphill is reset.
        momentum = (n_steps - 1) / (n_steps + 2)
        for j in range(n_rows):
            for k in range(n_classes):
                lookahead[j, k] = updated[j, k] + momentum * (updated[j, k] - solution[j, k])
                solution[j, k] = updated[j, k]
        if largest <= tolerance:
            break
    _errors(features, truth, weights, solution, errors)
