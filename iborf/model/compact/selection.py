"""Forward selection: each step adds the line that best matches the residuals."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from iborf.model.compact.objective import Objective, constraints, standardise
from iborf.model.compact.preferences import preferences
from iborf.model.compact.solver_kernel import select_forward
from iborf.model.targets import Outcomes, Target
from iborf.transform.family import Floats, Integers
from iborf.transform.lines.table import SHAPES, Lines, Statistic, is_among

MARGINAL_GAIN_POWER = 0.2
"""A gain is multiplied by this power of the gain with no other line in the model."""


class Path(NamedTuple):
    """A model of each size from 0, in the features' own scale."""

    columns: Integers
    """The candidates that any of them has."""
    is_chosen: NDArray[np.bool_]
    """Shape (n_sizes, len(columns))."""
    coefficients: Floats
    """Shape (n_sizes, n_scores, len(columns))."""
    intercepts: Floats

    def chosen(self, size: int) -> Integers:
        """In the order of choosing. A path that ended early has its last model for any more."""
        return self.columns[self.is_chosen[min(size, len(self.is_chosen) - 1)]]

    def scores(self, features: NDArray[np.floating], n_sizes: int) -> Floats:
        """Of shape (n_sizes, n_series, n_scores), from a row of features for each of `columns`."""
        scores = self.coefficients @ features + self.intercepts[..., None]
        return scores.take(np.arange(n_sizes), axis=0, mode="clip").transpose(0, 2, 1)


def greedy_path(
    table: Lines,
    features: NDArray[np.float32],
    name_numbers: Integers,
    robustness: Floats,
    target: Target,
    outcomes: Outcomes,
    weights: Floats,
    max_size: int,
) -> Path:
    """Up to ``max_size``, or until no candidate helps."""
    used, max_size = weights > 0, min(max_size, len(table))
    features, weights = np.compress(used, features, 1), weights[used]
    means, stds = standardise(features, weights)
    objective = Objective.of(target, outcomes[used], weights)
    contrasts = objective.contrasts(features)
    marginal_gains = (features @ objective.residuals.T.astype(np.float32)) ** 2
    strengths = robustness * marginal_gains.sum(axis=1) ** MARGINAL_GAIN_POWER
    # Each name of a shape is a kind of its own.
    statistics = table["signal"] * len(Statistic) + table["statistic"]
    kinds = np.where(is_among(table, SHAPES), -1 - name_numbers, statistics)
    columns = np.zeros((max_size + 1, max_size + 1), np.int64)
    solutions = np.zeros((*columns.shape, len(objective.start)))
    solutions[0, 0] = objective.start
    largest = select_forward(
        features,
        np.sqrt(weights / weights.sum()),
        np.column_stack([name_numbers, kinds]),
        np.column_stack([table["start"], table["end"]]),
        strengths,
        preferences(table),
        contrasts,
        *constraints(contrasts),
        objective.truth,
        objective.weights,
        objective.penalty,
        columns,
        solutions,
    )
    # Row 0 of each solution is its intercepts, and the next `size` rows are its lines.
    sizes, rows = np.tril_indices(largest + 1)
    sizes, rows = sizes[rows > 0], rows[rows > 0]
    places, used_columns = pd.factorize(columns[sizes, rows])
    is_chosen = np.zeros((largest + 1, len(used_columns)), dtype=bool)
    standardised = np.zeros((largest + 1, 1 + len(used_columns), solutions.shape[2]))
    is_chosen[sizes, places], standardised[:, 0] = True, solutions[: largest + 1, 0]
    standardised[sizes, 1 + places] = solutions[sizes, rows]
    scaled = objective.unstandardised(standardised, means[used_columns], stds[used_columns])
    return Path(used_columns, is_chosen, *scaled)
