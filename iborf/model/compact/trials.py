"""The fits that one search serves: on all series, in folds or on resamples."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from iborf.data.groups import Groups
from iborf.model.targets import Number, Outcomes, Target
from iborf.transform.family import Floats, Integers

FOLDS = 5
HELD_OUT_WANTED = 600
"""Folds are dealt anew, up to `MOST_REPEATS` times, until so many scores are held out."""
MOST_REPEATS = 3
SHUFFLES = 39
"""The best candidate must beat that of every shuffle, which noise does one time in 40."""


@dataclass(frozen=True, eq=False)
class Trials:
    """Each trial is a row of weights for the series; 0 leaves one out."""

    target: Target
    outcomes: Outcomes
    weights: Floats
    """Shape (n_trials, n_series)."""
    shuffled: Outcomes
    """Shape (n_shuffles, n_series): outcomes dealt at random, to go with the first trial."""

    @property
    def n_scores(self) -> int:
        return len(self.target.labels)

    def memberships(self) -> tuple[Integers, Floats]:
        """For each trial, then each shuffle, and each series: which score it is for, and how much.

        A class's series are wholly for it. For a number, that is the standardised outcome.
        """
        outcomes = np.vstack([np.tile(self.outcomes, (len(self.weights), 1)), self.shuffled])
        if not isinstance(self.target, Number):
            return outcomes, np.ones(outcomes.shape)
        standardised = (outcomes - self.outcomes.mean()) / (self.outcomes.std() or 1.0)
        return np.zeros(outcomes.shape, np.int64), standardised


def held_out_masks(outcomes: Integers, groups: Groups) -> list[list[NDArray[np.bool_]]]:
    """For each repeat, the series that each of its folds holds out."""
    repeats = min(-(-HELD_OUT_WANTED // len(outcomes)), MOST_REPEATS)
    deals = (groups.folds(outcomes, FOLDS, seed) for seed in range(repeats))
    return [[folds == fold for fold in np.unique(folds)] for folds in deals]


def shuffled_outcomes(outcomes: Outcomes, groups: Groups) -> Outcomes:
    rng = np.random.default_rng(0)
    return np.array([groups.shuffled(outcomes, rng) for _ in range(SHUFFLES)])
