"""The no-values baseline: what lengths, durations and counts of measurements alone can tell."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from iborf.data.dataset import Dataset
from iborf.data.outcomes import as_numbers
from iborf.evaluation.answers import Answers
from iborf.evaluation.number_answers import NumberAnswers
from iborf.model.calibration import Calibration
from iborf.model.offsets import macro_f1_offsets
from iborf.model.targets import Classes
from iborf.transform.family import Floats, Integers

TREES = 40
MOST_SERIES_IN_A_TREE = 1500
MOST_TRIED_AT_A_SPLIT = 8
"""These three keep the forest a small part of a large fit."""


@dataclass(frozen=True, eq=False)
class NoValues:
    answers: Answers | NumberAnswers
    strongest: int
    """The column of `sampling_of` that the baseline leans on most."""

    @property
    def is_about_length(self) -> bool:
        return self.strongest < 2

    def strongest_in_words(self, data: Dataset) -> str:
        texts = ["how long a series lasts", "how many observations a series has"]
        texts += [f"how often {data.names.of_signal(s)!r} is measured" for s in data.signals]
        return texts[self.strongest]

    def warning(self, data: Dataset, scores: str, models: str, gain: float, own: float) -> str:
        """``gain`` over chance is the baseline's, and ``own`` the model's."""
        share = f"{gain / own:.0%} of" if gain < own else "all of"
        remedy = "cut all series at one time (until=, --until)"
        remedy += "" if self.is_about_length else " or leave that signal out"
        return (
            f"Lengths, durations and counts of measurements alone, with no values, get {scores}; "
            f"the model gets {models}. That is {share} its gain over chance, and most telling is "
            f"{self.strongest_in_words(data)}. Patterns may only reflect how the series were "
            f"recorded. If that depends on the outcome, {remedy}; else report this baseline beside "
            "the score."
        )


class Trial(NamedTuple):
    """Rows to learn from, and rows to answer for."""

    train: Integers
    test: Integers


def sampling_of(data: Dataset) -> Floats:
    """Each series' duration, its number of observations, and that of each signal."""
    lengths = data.lengths
    measured = lengths.ravel() > 0
    first, last = np.full(lengths.size, np.inf), np.full(lengths.size, -np.inf)
    first[measured] = data.times[data.offsets[:-1][measured]]
    last[measured] = data.times[data.offsets[1:][measured] - 1]
    spans = last.reshape(lengths.shape).max(axis=1) - first.reshape(lengths.shape).min(axis=1)
    return np.column_stack([np.maximum(spans, 0.0), lengths.sum(axis=1), lengths])


def no_values_on_split(train: Dataset, test: Dataset) -> NoValues:
    """Learn from the labelled ``train``, and answer for the labelled ``test``."""
    features = np.vstack([sampling_of(train), sampling_of(test.select_signals(train.signals))])
    rows = np.arange(len(features))
    trial = Trial(rows[: len(train)], rows[len(train) :])
    if train.is_regression:
        known, truth = (as_numbers(np.asarray(side.labels)) for side in (train, test))
        scores, strongest = numbers_blind(features, known, [trial])
        return NoValues(NumberAnswers.of(truth, scores[None], test.groups), strongest)
    target, outcomes = Classes.of(np.asarray(train.labels))
    scores, given, strongest = answer_blind(features, outcomes, [trial])
    answers = Answers.of(target, np.asarray(test.labels), scores[None], given[None], test.groups)
    return NoValues(answers, strongest)


def numbers_blind(
    features: Floats, outcomes: Floats, trials: Sequence[Trial]
) -> tuple[Floats, int]:
    """As `answer_blind`, for a number: scores of shape (n_tested, 1), and the strongest column."""
    from sklearn.ensemble import RandomForestRegressor

    scores, importance = np.zeros((len(features), 1)), np.zeros(features.shape[1])
    for train, test in trials:
        size = min(len(train), MOST_SERIES_IN_A_TREE)
        forest = RandomForestRegressor(
            TREES,
            min_samples_leaf=5,
            max_features=min(features.shape[1], MOST_TRIED_AT_A_SPLIT),
            max_samples=size,
            random_state=0,
        )
        scores[test, 0] = forest.fit(features[train], outcomes[train]).predict(features[test])
        importance += forest.feature_importances_
    return scores[np.sort(np.concatenate([trial.test for trial in trials]))], int(
        importance.argmax()
    )


def answer_blind(
    features: Floats, outcomes: Integers, trials: Sequence[Trial]
) -> tuple[Floats, Floats, int]:
    """Scores and probabilities of the trials' test rows, in row order; and `NoValues.strongest`."""
    # Signals that are measured together would crowd out the duration.
    distinct = np.flatnonzero(~pd.Series([column.tobytes() for column in features.T]).duplicated())
    features, n_classes = features[:, distinct].astype(np.float32), int(outcomes.max()) + 1
    scores, given = np.zeros((2, len(features), n_classes))
    importance = np.zeros(len(distinct))
    for train, test in trials:
        present, local = np.unique(outcomes[train], return_inverse=True)
        votes, held_out, used = _forest(features[train], local, features[test])
        shares = np.bincount(local) / len(local)
        scores[test] = -np.inf
        scores[np.ix_(test, present)] = _decisions(votes, held_out, local, shares)
        calibration = Calibration.fit(np.log(held_out), local, None)
        given[np.ix_(test, present)] = calibration.probabilities(np.log(votes))
        importance += used
    tested = np.sort(np.concatenate([trial.test for trial in trials]))
    return scores[tested], given[tested], int(distinct[importance.argmax()])


def _forest(known: Floats, outcomes: Integers, asked: Floats) -> tuple[Floats, Floats, Floats]:
    """A random forest's votes on ``asked``, its out-of-bag votes, and its use of each feature.

    scikit-learn's own forest spends longer on checks than these small trees take to grow.
    """
    from sklearn import config_context
    from sklearn.tree import DecisionTreeClassifier

    n, rng = len(known), np.random.default_rng(0)
    shares, size = np.bincount(outcomes) / n, min(n, MOST_SERIES_IN_A_TREE)
    # The classes' shares count as a first vote, so that no series is left without one.
    votes, held_out = np.tile(shares, (len(asked), 1)), np.tile(shares, (n, 1))
    voters, used = np.ones(n), np.zeros(known.shape[1])
    if not np.ptp(known, axis=0).any():
        return votes, held_out, used
    tree = DecisionTreeClassifier(
        min_samples_leaf=int(np.clip(size // (25 * len(shares)), 2, 15)),
        max_features=min(known.shape[1], MOST_TRIED_AT_A_SPLIT),
        random_state=np.random.RandomState(0),
    )
    known, asked = np.ascontiguousarray(known), np.ascontiguousarray(asked)
    with config_context(skip_parameter_validation=True):
        for _ in range(TREES):
            drawn = np.bincount(rng.integers(n, size=size), minlength=n)
            tree.fit(known, outcomes, drawn.astype(float), check_input=False)
            votes += tree.predict_proba(asked, check_input=False)
            held_out += tree.predict_proba(known, check_input=False) * (drawn == 0)[:, None]
            voters += drawn == 0
            used += tree.feature_importances_
    return votes / (TREES + 1), held_out / voters[:, None], used


def _decisions(votes: Floats, held_out: Floats, outcomes: Integers, shares: Floats) -> Floats:
    """Scores that aim at macro-F1, as the model's may: else a rare class would never be named."""
    if len(shares) > 2:
        return votes + macro_f1_offsets(held_out, outcomes, shares)
    offset = macro_f1_offsets(2 * held_out[:, 1:] - 1, outcomes, 2 * shares[1:] - 1)[0]
    return votes + np.array([-offset, offset]) / 2
