"""The no-values baseline: what lengths, durations and counts of measurements alone can tell."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from iborf.data.dataset import Dataset
from iborf.data.groups import Groups
from iborf.data.outcomes import as_numbers
from iborf.evaluation.answers import Answers
from iborf.evaluation.forest import MOST_SERIES_IN_A_TREE, forest_votes
from iborf.evaluation.number_answers import NumberAnswers
from iborf.model.calibration import Calibration
from iborf.model.compact.sizing import macro_f1_of
from iborf.model.targets import Classes
from iborf.transform.family import Floats, Integers

SHARE_POWERS = np.linspace(0, 1, 11)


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
    trial, groups = Trial(rows[: len(train)], rows[len(train) :]), Groups.of(test)
    if train.is_regression:
        known, truth = (as_numbers(np.asarray(side.labels)) for side in (train, test))
        scores, strongest = numbers_blind(features, known, [trial])
        return NoValues(NumberAnswers(truth, scores.T, groups), strongest)
    target, outcomes = Classes.of(np.asarray(train.labels))
    scores, given, strongest = answer_blind(features, outcomes, [trial])
    answers = Answers.of(target, np.asarray(test.labels), scores[None], given[None], groups)
    return NoValues(answers, strongest)


def numbers_blind(
    features: Floats, outcomes: Floats, trials: Sequence[Trial]
) -> tuple[Floats, int]:
    """As `answer_blind`, for a number: scores of shape (n_tested, 1), and the strongest column."""
    scores, importance = np.zeros((len(features), 1)), np.zeros(features.shape[1])
    for train, test in trials:
        mean, one_column = outcomes[train].mean(), np.zeros(len(train), np.int64)
        votes = forest_votes(features[train], one_column, outcomes[train] - mean, features[test], 5)
        scores[test] = votes.asked + mean
        importance += votes.uses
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
        leaf = int(np.clip(min(len(train), MOST_SERIES_IN_A_TREE) // (25 * len(present)), 2, 15))
        votes, held_out, used = forest_votes(
            features[train], local, np.ones(len(train)), features[test], leaf
        )
        shares = np.bincount(local) / len(local)
        scores[test] = -np.inf
        calibration = Calibration.fit(np.log(held_out), local, None)
        given[np.ix_(test, present)] = calibration.probabilities(np.log(votes))
        leaning = _leaning(calibration.probabilities(np.log(held_out)), local, shares)
        scores[np.ix_(test, present)] = given[np.ix_(test, present)] * leaning
        importance += used
    tested = np.sort(np.concatenate([trial.test for trial in trials]))
    return scores[tested], given[tested], int(distinct[importance.argmax()])


def _leaning(out_of_bag: Floats, outcomes: Integers, shares: Floats) -> Floats:
    """Factors that aim at macro-F1, as the model may: else a rare class would never be named."""
    factors, each = shares ** -SHARE_POWERS[:, None], np.ones(len(outcomes))
    scores = [macro_f1_of(outcomes, (out_of_bag * row).argmax(axis=1), each) for row in factors]
    return factors[int(np.argmax(scores))]
