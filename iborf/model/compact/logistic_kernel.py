"""Accelerated projected gradient descent for `OrderedLogistic`.

A search makes hundreds of tiny fits, on which a general optimiser spends its time in Python.
"""

import numpy as np

from iborf.compiled import allocating_kernel, helper
from iborf.transform.family import Floats, Integers

MOST_STEPS = 2000


@helper
def _project(row: Floats, order: Integers, n_up: int, means: Floats, sizes: Integers) -> None:
    """To the nearest weights that fall along ``order``, and are ≥ 0 for just its first ``n_up``."""
    for begin, end in ((0, n_up), (n_up, len(row))):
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
                row[order[place]] = max(means[pool], 0.0) if place < n_up else min(means[pool], 0.0)
                place += 1


@helper
def _excess(features: Floats, truth: Floats, weights: Floats, at: Floats, out: Floats) -> None:
    """Weighted probability less truth, by class and series."""
    n_classes, n = out.shape
    for k in range(n_classes):
        logits = out[k]
        logits[:] = 0.0
        for j in range(len(features)):
            feature, weight = features[j], at[j, k]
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
    # Four sums, so that one addition need not wait for the last.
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


@allocating_kernel
def descend(
    features: Floats,
    truth: Floats,
    weights: Floats,
    orders: Integers,
    n_up: Integers,
    penalty: float,
    step: float,
    tolerance: float,
    solution: Floats,
    excess: Floats,
) -> None:
    """Improve ``solution``, and leave its weighted probabilities less ``truth`` in ``excess``.

    Row 0 of ``features`` is all ones, and that of ``solution`` is neither penalised nor ordered.
    """
    n_rows, n_classes = solution.shape
    ahead, moved, pace = solution.copy(), solution.copy(), 1.0
    means, sizes = np.empty(n_classes), np.empty(n_classes, np.int64)
    for _ in range(MOST_STEPS):
        _excess(features, truth, weights, ahead, excess)
        largest = uphill = 0.0
        for j in range(n_rows):
            for k in range(n_classes):
                slope = _dot(features[j], excess[k]) + (penalty * ahead[j, k] if j else 0.0)
                moved[j, k] = ahead[j, k] - step * slope
            if j:
                _project(moved[j], orders[j], n_up[j], means, sizes)
            for k in range(n_classes):
                largest = max(largest, abs(moved[j, k] - ahead[j, k]))
                uphill += (ahead[j, k] - moved[j, k]) * (moved[j, k] - solution[j, k])
        pace = 1.0 if uphill > 0 else pace + 1
        for j in range(n_rows):
            for k in range(n_classes):
                ahead[j, k] = moved[j, k] + (pace - 1) / (pace + 2) * (moved[j, k] - solution[j, k])
                solution[j, k] = moved[j, k]
        if largest <= tolerance:
            break
    _excess(features, truth, weights, solution, excess)
