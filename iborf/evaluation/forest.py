"""A small random forest, for classes or a number.

Every fit is audited with it, and scikit-learn's takes longer to import than most fits to run.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from iborf.compiled import helper, kernel
from iborf.transform.family import Floats, Integers

TREES = 40
MOST_SERIES_IN_A_TREE = 1500
MOST_TRIED_AT_A_SPLIT = 8
"""These three keep the forest a small part of a large fit."""

FEATURE, LEFT, BEGIN, END = range(4)
"""The columns of a table of nodes. The right child follows the left, and a leaf has neither."""


class Votes(NamedTuple):
    """Mean leaf values, with the overall mean as a first vote so that no series lacks one."""

    asked: Floats
    out_of_bag: Floats
    uses: Floats
    """Each feature's share of the squared error that splits removed, summed over the trees."""


def forest_votes(
    known: Floats, columns: Integers, amounts: Floats, asked: Floats, least_leaf: int
) -> Votes:
    """A series' goal is its amount in its column, and 0 in the others: 1 at its class, say.

    For classes, the squared error that is split on is then Gini's impurity.
    """
    (n, width), rng = known.shape, np.random.default_rng(0)
    mean, size = np.bincount(columns, amounts) / n, min(n, MOST_SERIES_IN_A_TREE)
    votes, held_out = np.tile(mean, (len(asked), 1)), np.tile(mean, (n, 1))
    voters, uses = np.ones(n), np.zeros(width)
    if not np.ptp(known, axis=0).any():
        return Votes(votes, held_out, uses)
    known, asked = (np.array(rows, np.float64, order="C") for rows in (known, asked))
    for _ in range(TREES):
        rows, times = np.unique(rng.integers(n, size=size), return_counts=True)
        features, most = np.ascontiguousarray(known[rows].T), 2 * len(rows)
        nodes, thresholds = np.zeros((most, 4), np.int64), np.zeros(most)
        means, gains = np.zeros((most, len(mean))), np.zeros(width)
        _grow(
            features,
            np.argsort(features, axis=1, kind="stable"),
            columns[rows].astype(np.int64),
            amounts[rows] * times,
            times.astype(np.float64),
            least_leaf,
            rng.integers(2**31, size=most),
            np.empty(len(rows), np.int64),
            np.empty((2, len(mean))),
            nodes,
            thresholds,
            means,
            gains,
        )
        is_out = np.ones(n, dtype=bool)
        is_out[rows] = False
        _vote(asked, np.ones(len(asked), dtype=bool), nodes, thresholds, means, votes)
        _vote(known, is_out, nodes, thresholds, means, held_out)
        voters += is_out
        uses += gains / (gains.sum() or 1.0)
    return Votes(votes / (TREES + 1), held_out / voters[:, None], uses)


@helper
def _best_cut(
    values: Floats,
    order: Integers,
    columns: Integers,
    amounts: Floats,
    weights: Floats,
    least_leaf: int,
    sums: Floats,
    left: Floats,
) -> tuple[float, int]:
    """The greatest fall in squared error, and how many of ``order`` then go left."""
    total = right_squares = left_squares = taken = best = 0.0
    for row in order:
        total += weights[row]
    for k in range(len(sums)):
        left[k] = 0.0
        right_squares += sums[k] * sums[k]
    before, place = right_squares / total, 0
    for i in range(len(order) - least_leaf):
        row = order[i]
        k, amount = columns[row], amounts[row]
        left_squares += amount * (2 * left[k] + amount)
        right_squares += amount * (amount - 2 * (sums[k] - left[k]))
        left[k] += amount
        taken += weights[row]
        if i + 1 >= least_leaf and values[row] < values[order[i + 1]]:
            gain = left_squares / taken + right_squares / (total - taken) - before
            if gain > best + 1e-12 * before:
                best, place = gain, i + 1
    return best, place


@kernel
def _grow(
    features: Floats,
    orders: Integers,
    columns: Integers,
    amounts: Floats,
    weights: Floats,
    least_leaf: int,
    draws: Integers,
    spare: Integers,
    totals: Floats,
    nodes: Integers,
    thresholds: Floats,
    means: Floats,
    gains: Floats,
) -> None:
    """A node's series are ``orders[f, begin:end]``, and stay sorted by each feature ``f``."""
    sums, width, node, n_nodes = totals[0], len(features), 0, 1
    nodes[0, END] = len(weights)
    while node < n_nodes:
        begin, end, weight = nodes[node, BEGIN], nodes[node, END], 0.0
        for k in range(len(sums)):
            sums[k] = 0.0
        for row in orders[0, begin:end]:
            sums[columns[row]] += amounts[row]
            weight += weights[row]
        for k in range(len(sums)):
            means[node, k] = sums[k] / weight
        best, chosen, middle, draw, wanted = 0.0, 0, begin, draws[node], MOST_TRIED_AT_A_SPLIT
        for f in range(width):
            draw = (draw * 48271 + 11) % 2147483647
            if draw % (width - f) < wanted:  # Every subset of that size is as likely.
                wanted -= 1
                gain, place = _best_cut(
                    features[f], orders[f, begin:end], columns, amounts, weights, least_leaf,
                    sums, totals[1],
                )  # fmt: skip
                if gain > best:
                    best, chosen, middle = gain, f, begin + place
        if middle > begin:
            values = features[chosen]
            highest = values[orders[chosen, middle - 1]]
            thresholds[node] = (highest + values[orders[chosen, middle]]) / 2
            for f in range(width):
                left, right = begin, 0
                for i in range(begin, end):
                    row = orders[f, i]
                    orders[f, left] = spare[right] = row
                    left, right = left + (values[row] <= highest), right + (values[row] > highest)
                for i in range(right):
                    orders[f, left + i] = spare[i]
            nodes[node, FEATURE], nodes[node, LEFT] = chosen, n_nodes
            nodes[n_nodes, BEGIN], nodes[n_nodes, END] = begin, middle
            nodes[n_nodes + 1, BEGIN], nodes[n_nodes + 1, END] = middle, end
            gains[chosen] += best
            n_nodes += 2
        node += 1


@kernel
def _vote(
    features: Floats,
    is_asked: NDArray[np.bool_],
    nodes: Integers,
    thresholds: Floats,
    means: Floats,
    votes: Floats,
) -> None:
    for row in range(len(features)):
        if is_asked[row]:
            node = 0
            while nodes[node, LEFT]:
                node = nodes[node, LEFT] + (features[row, nodes[node, FEATURE]] > thresholds[node])
            for k in range(means.shape[1]):
                votes[row, k] += means[node, k]
