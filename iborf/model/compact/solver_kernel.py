"""Forward selection, and accelerated projected gradient descent (FISTA) for an `Objective`.

A search makes hundreds of tiny fits, on which a general optimiser spends its time in Python.
"""

import numpy as np
from numpy.typing import NDArray

from iborf.compiled import helper, kernel
from iborf.transform.family import Floats, Integers

MAX_ITERATIONS = 2000
SEARCH_TOLERANCE = 3e-4
REDUNDANT_CORRELATION = 0.88
"""Of two lines that correlate this much, only one may be kept."""
RELATED_REDUNDANT_CORRELATION = 0.6
"""The same, for two that take one statistic of one signal in overlapping periods."""
VARIANCE_OFFSET = 0.3
"""A gain is divided by this plus the share of the candidate's variance that the chosen lines
leave unexplained. Without it, a near-duplicate's gain would be divided by almost 0."""
CLEAR_Z_SQUARED, MIN_PREFERENCE_POWER = 25.0, 0.25
"""A gain above this z² is no luck, so a preference is raised to the power of this over z²."""
MIN_COEFFICIENT = 1e-3
"""A line is dropped once none of its standardised coefficients is larger."""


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
    """Weighted probabilities, or predictions, minus ``truth``, by class and series."""
    n_classes, n = out.shape
    for k in range(n_classes):
        logits = out[k]
        logits[:] = 0.0
        for j in range(len(features)):
            feature, weight = features[j], solution[j, k]
            for i in range(n):
                logits[i] += weight * feature[i]
    for i in range(n):
        if n_classes == 1:
            out[0, i] = out[0, i] * weights[i] - truth[0, i]
            continue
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


@helper
def _step_size(features: Floats, weights: Floats, penalty: float, n_classes: int) -> float:
    """1 / L, where L bounds the loss's curvature: Böhning's bound, with the Frobenius norm."""
    squares, weighted = 0.0, np.empty(len(weights))
    for j in range(len(features)):
        for i in range(len(weights)):
            weighted[i] = features[j, i] * weights[i]
        for other in range(j + 1):
            squares += _dot(weighted, features[other]) ** 2 * (1 if other == j else 2)
    return 1 / (np.sqrt(squares) / min(n_classes, 2) + penalty)


@helper
def _descend(
    features: Floats,
    truth: Floats,
    weights: Floats,
    orders: Integers,
    n_positive: Integers,
    penalty: float,
    tolerance: float,
    solution: Floats,
) -> Floats:
    """Update ``solution``, and return its `_errors`.

    Row 0 of ``features`` is all ones, and that of ``solution`` is neither penalised nor ordered.
    """
    n_rows, n_classes = solution.shape
    step, errors = _step_size(features, weights, penalty, n_classes), np.empty(truth.shape)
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
    return errors


@kernel
def descend(
    features: Floats,
    truth: Floats,
    weights: Floats,
    orders: Integers,
    n_positive: Integers,
    penalty: float,
    tolerance: float,
    solution: Floats,
) -> None:
    _descend(features, truth, weights, orders, n_positive, penalty, tolerance, solution)


@helper
def _best(
    gradients: Floats,
    errors: Floats,
    contrasts: Floats,
    strengths: Floats,
    preferences: Floats,
    explained: Floats,
) -> int:
    """The candidate of highest gain, or -1. A gradient counts if its sign is allowed."""
    best, highest, variance = -1, 1e-9, 1e-300
    for k in range(len(errors)):
        variance += _dot(errors[k], errors[k])
    for candidate in range(len(strengths)):
        gain = 0.0
        for k in range(len(errors)):
            if gradients[candidate, k] * contrasts[candidate, k] < 0:
                gain += gradients[candidate, k] ** 2
        power = min(max(CLEAR_Z_SQUARED * variance / (gain + 1e-300), MIN_PREFERENCE_POWER), 1.0)
        gain *= strengths[candidate] * preferences[candidate] ** power
        gain /= max(1 - explained[candidate], 0.0) + VARIANCE_OFFSET
        # Of candidates that are equal but for rounding, the first is taken on every machine.
        if gain > highest * (1 + 1e-4):
            best, highest = candidate, gain
    return best


@helper
def _orthogonalise(basis: Floats, row: int) -> None:
    """A Gram-Schmidt step: make this row a unit vector, orthogonal to those before it."""
    new = basis[row]
    for earlier in range(row):
        overlap = _dot(new, basis[earlier])
        for i in range(len(new)):
            new[i] -= overlap * basis[earlier, i]
    norm = np.sqrt(max(_dot(new, new), 1e-6))
    for i in range(len(new)):
        new[i] /= norm


@helper
def _bar_redundant(
    chosen: int, correlations: Floats, kinds: Integers, periods: Floats, strengths: Floats
) -> None:
    for other in range(len(strengths)):
        overlaps = periods[other, 0] < periods[chosen, 1] and periods[other, 1] > periods[chosen, 0]
        is_related = overlaps and kinds[other, 1] == kinds[chosen, 1]
        limit = RELATED_REDUNDANT_CORRELATION if is_related else REDUNDANT_CORRELATION
        if kinds[other, 0] == kinds[chosen, 0] or abs(correlations[other]) >= limit:
            strengths[other] = 0.0


@kernel
def select_forward(
    candidates: NDArray[np.float32],
    root_shares: Floats,
    kinds: Integers,
    periods: Floats,
    strengths: Floats,
    preferences: Floats,
    contrasts: Floats,
    all_orders: Integers,
    all_n_positive: Integers,
    truth: Floats,
    weights: Floats,
    penalty: float,
    columns: Integers,
    solutions: Floats,
) -> int:
    """Fill in the model of each size, and return the largest size. ``solutions[0, 0]`` is given.

    ``candidates`` are standardised with the squares of ``root_shares`` as weights. ``kinds`` has
    two numbers for each: that of its name, and that of its signal and statistic. Gains are
    multiplied by ``strengths``, which this sets to 0 for a candidate that may no longer be chosen.
    """
    (n_classes, n), most = truth.shape, len(columns) - 1
    features, solution = np.ones((most + 1, n)), solutions[0].copy()
    orders, n_positive = np.zeros((most + 1, n_classes), np.int64), np.zeros(most + 1, np.int64)
    chosen, size, newest = np.zeros(most + 1, np.int64), 0, -1
    basis, explained = np.empty((2 * most, n)), np.zeros(len(candidates))
    # One product gives each candidate's gradients, and its correlations with the newest line and
    # with that line's orthogonal part.
    probes = np.zeros((n, n_classes + 2), np.float32)
    for step in range(2 * most + 1):
        rows = size + 1
        problem = features[:rows], truth, weights, orders[:rows], n_positive[:rows], penalty
        errors = _descend(*problem, SEARCH_TOLERANCE, solution[:rows])
        size = 0
        for row in range(1, rows):
            largest = 0.0
            for k in range(n_classes):
                largest = max(largest, abs(solution[row, k]))
            if largest > MIN_COEFFICIENT:
                size += 1
                chosen[size] = chosen[row]
                for k in range(n_classes):
                    solution[size, k] = solution[row, k]
        for row in range(size + 1):
            columns[size, row] = chosen[row]
            for k in range(n_classes):
                solutions[size, row, k] = solution[row, k]
        if size == most or step == 2 * most:
            break
        for i in range(n):
            for k in range(n_classes):
                probes[i, k] = errors[k, i]
        products = np.dot(candidates, probes)
        if step:
            _bar_redundant(newest, products[:, -1], kinds, periods, strengths)
        for candidate in range(len(candidates)):
            explained[candidate] += products[candidate, -2] ** 2
        newest = _best(products, errors, contrasts, strengths, preferences, explained)
        if newest < 0:
            break
        size += 1
        chosen[size] = newest
        for k in range(n_classes):
            solution[size, k] = 0.0
        for row in range(1, size + 1):
            n_positive[row] = all_n_positive[chosen[row]]
            for k in range(n_classes):
                orders[row, k] = all_orders[chosen[row], k]
            for i in range(n):
                features[row, i] = candidates[chosen[row], i]
        for i in range(n):
            basis[step, i] = features[size, i] * root_shares[i]
            probes[i, -1] = basis[step, i] * root_shares[i]
        _orthogonalise(basis, step)
        for i in range(n):
            probes[i, -2] = basis[step, i] * root_shares[i]
    return size
