"""The fits that share one scan of the candidates: on all series, in folds or on resamples."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from iborf.data.groups import Groups
from iborf.model.targets import Number, Outcomes, Target
from iborf.transform.family import Floats, Integers

FOLDS = 5
MIN_HELD_OUT = 600
"""Cross-validation is repeated, up to `MAX_REPEATS` times, until it gives this many scores."""
MAX_REPEATS = 3
SHUFFLES = 39
"""The best candidate must pass a permutation test, which noise does one time in 40."""


@dataclass(frozen=True, eq=False)
class Trials:
    """Each trial is a row of weights for the series; 0 leaves one out."""

    target: Target
    outcomes: Outcomes
    weights: Floats
    """Shape (n_trials, n_series)."""
    shuffled: Outcomes
    """Shape (n_shuffles, n_series): permuted outcomes, which use the first trial's weights."""

    @property
    def n_scores(self) -> int:
        return len(self.target.labels)

    @property
    def weight_rows(self) -> Integers:
        """The row of ``weights`` that each trial, and then each shuffle, uses."""
        return np.r_[np.arange(len(self.weights)), np.zeros(len(self.shuffled), np.int64)]

    def encoded_outcomes(self) -> tuple[Integers, Floats]:
        """The column and the value of each series' outcome, for each trial and then each shuffle.

        Classes are one-hot encoded. A number is standardised, and has a single column.
        """
        outcomes = np.vstack([np.tile(self.outcomes, (len(self.weights), 1)), self.shuffled])
        if not isinstance(self.target, Number):
            return outcomes, np.ones(outcomes.shape)
        standardised = (outcomes - self.outcomes.mean()) / (self.outcomes.std() or 1.0)
        return np.zeros(outcomes.shape, np.int64), standardised


def held_out_masks(strata: Integers, groups: Groups) -> list[list[NDArray[np.bool_]]]:
    """For each repeat, the series that each of its folds holds out."""
    n_repeats = min(math.ceil(MIN_HELD_OUT / len(strata)), MAX_REPEATS)
    repeats = (groups.folds(strata, FOLDS, seed) for seed in range(n_repeats))
    return [[folds == fold for fold in np.unique(folds)] for folds in repeats]


def shuffled_outcomes(outcomes: Outcomes, groups: Groups) -> Outcomes:
    rng = np.random.default_rng(0)
    return np.array([groups.shuffled(outcomes, rng) for _ in range(SHUFFLES)])
