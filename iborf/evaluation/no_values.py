"""The no-values baseline: what lengths, durations and counts of measurements alone can tell."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.ensemble import RandomForestRegressor

from iborf.data.dataset import Dataset
from iborf.data.follow_up.censoring import weights_of
from iborf.data.ragged import reduce_signals
from iborf.evaluation.answers import Answers
from iborf.model.calibration import Calibration
from iborf.model.metrics import macro_f1
from iborf.model.targets import Number, Target
from iborf.transform.family import Floats, Integers

N_TREES, MAX_SAMPLES, MAX_FEATURES = 40, 1500, 8
"""These keep the forest a small part of a large fit."""
PRIOR_POWERS = np.linspace(0, 1, 11)

Split = tuple[Integers, Integers]
"""The training rows and the test rows."""


@dataclass(frozen=True, eq=False)
class NoValues:
    answers: Answers
    strongest: int
    """The column of `sampling_of` with the highest feature importance."""

    @property
    def is_about_length(self) -> bool:
        return self.strongest < 2

    def strongest_in_words(self, data: Dataset) -> str:
        texts = ["how long a series lasts", "how many observations a series has"]
        texts += [f"how often {data.names.of_signal(s)!r} is measured" for s in data.signals]
        return texts[self.strongest]


def sampling_of(data: Dataset) -> Floats:
    """Each series' duration, its number of observations, and that of each signal."""
    first, last = (reduce_signals(data, ufunc, data.times) for ufunc in (np.minimum, np.maximum))
    durations = np.fmax.reduce(last, axis=1) - np.fmin.reduce(first, axis=1)
    return np.column_stack([np.nan_to_num(durations), data.lengths.sum(axis=1), data.lengths])


def no_values_on_split(train: Dataset, test: Dataset) -> NoValues:
    """Fit on the labelled ``train``, and predict the labelled ``test``."""
    features = np.vstack([sampling_of(train), sampling_of(test.select_signals(train.signals))])
    rows = np.arange(len(features))
    return _no_values(train, features, [(rows[: len(train)], rows[len(train) :])], test)


def no_values_in_folds(data: Dataset, folds: Integers) -> NoValues:
    splits = [(np.flatnonzero(folds != k), np.flatnonzero(folds == k)) for k in np.unique(folds)]
    return _no_values(data, sampling_of(data), splits, data)


def _no_values(
    train: Dataset, features: Floats, splits: Sequence[Split], scored: Dataset
) -> NoValues:
    """The first rows of ``features`` are of ``train``, and the last of ``scored``."""
    target, outcomes = Target.kind_of(train).of(np.asarray(train.labels))
    # Duplicate columns would make the duration less likely to be drawn at a split.
    distinct = np.flatnonzero(~pd.Series([column.tobytes() for column in features.T]).duplicated())
    features = features[:, distinct]
    scores, probabilities = np.zeros((2, len(features), len(target.labels)))
    importances = np.zeros(len(distinct))
    for train_rows, test in splits:
        if isinstance(target, Number):
            forest = _forest(features[train_rows], outcomes[train_rows], min_samples_leaf=5)
            scores[test, 0] = forest.predict(features[test])
        else:
            classes, numbers = np.unique(outcomes[train_rows], return_inverse=True)
            cells = np.ix_(test, classes)
            forest, probabilities[cells], scores[cells] = _classify(
                features[train_rows], numbers, weights_of(train)[train_rows], features[test]
            )
        importances += forest.feature_importances_
    answered = scores[None, -len(scored) :], probabilities[None, -len(scored) :]
    answers = Answers.of(target, scored, *answered)
    return NoValues(answers, int(distinct[importances.argmax()]))


def _forest(features: Floats, y: NDArray[Any], **settings: Any) -> RandomForestRegressor:
    return RandomForestRegressor(
        N_TREES,
        max_samples=min(len(y), MAX_SAMPLES),
        max_features=min(features.shape[1], MAX_FEATURES),
        random_state=0,
        **settings,
    ).fit(features, y)


def _classify(
    features: Floats, classes: Integers, weights: Floats, test: Floats
) -> tuple[RandomForestRegressor, Floats, Floats]:
    """The forest, its probabilities, and scores reweighted by the priors for the best macro-F1.

    The weights enter through the calibration, as the forest has only to rank the series.
    """
    priors = np.bincount(classes, weights) / weights.sum()
    leaf = int(np.clip(min(len(classes), MAX_SAMPLES) // (25 * len(priors)), 2, 15))
    # On one-hot classes, the squared error is Gini's impurity.
    forest = _forest(features, np.eye(len(priors))[classes], min_samples_leaf=leaf, oob_score=True)
    # The priors count as one more tree, so that no vote is 0.
    out_of_bag, votes = (
        np.log(x + priors / N_TREES) for x in (forest.oob_prediction_, forest.predict(test))
    )
    calibration = Calibration.fit(out_of_bag, classes, weights)
    held_out, probabilities = map(calibration.probabilities, (out_of_bag, votes))
    factors = priors ** -PRIOR_POWERS[:, None]
    decisions = ((held_out * row).argmax(axis=1) for row in factors)
    f1_scores = [macro_f1(classes, decided, weights[None]) for decided in decisions]
    return forest, probabilities, probabilities * factors[np.argmax(f1_scores)]
