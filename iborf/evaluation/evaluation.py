"""A model, with how it does on series that it was not fitted on."""

from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from iborf.data.dataset import Dataset
from iborf.data.groups import Groups
from iborf.data.irregularity import in_reading_order
from iborf.data.names import Names
from iborf.data.shift.comparison import Shift
from iborf.errors import InputError, listing
from iborf.evaluation.answers import TITLES, Answers
from iborf.evaluation.auditing import AuditWarning, verdict_on, warnings_on
from iborf.evaluation.no_values import (
    NoValues,
    Trial,
    answer_blind,
    no_values_on_split,
    numbers_blind,
    sampling_of,
)
from iborf.evaluation.number_answers import NumberAnswers, answers_of
from iborf.evaluation.predictions import TOO_SHORT, Predictions
from iborf.evaluation.scores import Scores
from iborf.model.estimator import Estimator, adopt_state, probabilities, state_of
from iborf.model.targets import Outcomes
from iborf.transform.family import Floats, Integers
from iborf.transform.pattern_set import Measured
from iborf.wording import number


class Metric(NamedTuple):
    """A score with its 95% interval, and the same score of the two baselines."""

    key: str
    title: str
    value: float
    low: float
    high: float
    baseline: float
    """Of always answering with the commonest class, and the classes' shares; or with the mean."""
    no_values: float


class OutOfFold(NamedTuple):
    """Cross-validation's answers for the labelled series, in every repeat."""

    folds: Integers
    """Shape (n_repeats, n_labelled)."""
    scores: Floats
    """Shape (n_repeats, n_labelled, n_classes), like ``probabilities``."""
    probabilities: Floats


@dataclass(frozen=True, eq=False)
class Evaluation:
    """A model, and how it does on series that it was not fitted on.

    After cross-validation the model is the one fitted on all labelled series, and the
    predictions are out of fold, from the first repeat.
    """

    model: Estimator
    predictions: Predictions
    measured: Measured | None = None
    """The training series' patterns, where fitting has just counted them."""
    design: str = "the labelled series that the model was not fitted on"
    """How the scored series were held out."""
    out_of_fold: OutOfFold | None = None

    def metrics(self, interest: object = None) -> list[Metric]:
        """Every score that the scored series can give."""
        if self.answers is None or self.no_values is None:
            return []
        outcome, state = self.outcome_of_interest(interest), state_of(self.model)
        truth, groups, shape = self.answers.truth, self.answers.groups, (1, len(self.answers.truth))
        constant: Answers | NumberAnswers
        if state.is_regression:
            constant = NumberAnswers(
                truth.astype(float), np.full(shape, state.outcomes.mean()), groups
            )
        else:
            shares = np.bincount(state.outcomes) / len(state.outcomes)
            always = np.full(shape, state.target.outcome(self.majority_class))
            constant = Answers(truth.astype(int), always, np.tile(shares, (*shape, 1)), groups)
        baseline, blind = constant.values(outcome), self.no_values.answers.values(outcome)
        return [
            Metric(key, TITLES[key], *found, baseline[key], blind[key])
            for key, found in self.answers.estimates(outcome).items()
            if not np.isnan(found.value)
        ]

    def table(self) -> pd.DataFrame:
        """Each series' prediction, with its scores and probabilities if it is a class."""
        given = None if self.is_regression else self.probabilities
        return self.predictions.table(given, self.shift.marks)

    def with_names(self, names: Names) -> "Evaluation":
        """In other words, without scoring again."""
        model = adopt_state(copy(self.model), state_of(self.model).with_names(names))
        predictions = replace(self.predictions, data=replace(self.data, names=names))
        renamed = replace(self, model=model, predictions=predictions)
        vars(renamed).update(answers=self.answers, no_values=self.no_values)
        return renamed

    @cached_property
    def warnings(self) -> list[AuditWarning]:
        return warnings_on(self)

    @cached_property
    def shift(self) -> Shift:
        """How the series that the model was not fitted on differ from those that it was."""
        is_new = np.asarray(self.data.splits == "test") if self.folds is None else self.folds < 0
        return state_of(self.model).reference.shift_in(self.data, is_new)

    @cached_property
    def verdict(self) -> str:
        return verdict_on(self)

    @property
    def data(self) -> Dataset:
        return self.predictions.data

    @cached_property
    def probabilities(self) -> Floats:
        """Shape (n_series, n_classes)."""
        given = probabilities(self.model, self.predictions.scores)
        if self.out_of_fold:
            given[self.is_test] = self.out_of_fold.probabilities[0]
        return given

    @cached_property
    def folds(self) -> Integers | None:
        """After cross-validation, each series' fold; -1 if it has no label."""
        if self.out_of_fold is None:
            return None
        folds = np.full(len(self.data), -1)
        folds[self.is_test] = self.out_of_fold.folds[0]
        return folds

    @property
    def n_repeats(self) -> int:
        return len(self.out_of_fold.folds) if self.out_of_fold else 1

    @property
    def scored(self) -> str:
        """What to call the scored series."""
        return "cross-validated series" if self.out_of_fold else "test series"

    @cached_property
    def is_test(self) -> NDArray[np.bool_]:
        """The labelled series whose predictions come from a model that has not seen them."""
        if self.data.labels is None:
            return np.zeros(len(self.data), dtype=bool)
        truth = self.truth if self.is_regression else self.data.labels
        return np.asarray((self.data.splits == "test") & ~pd.isna(truth))

    @property
    def is_regression(self) -> bool:
        return state_of(self.model).is_regression

    @cached_property
    def truth(self) -> Outcomes:
        labels = np.full(len(self.data), None) if self.data.labels is None else self.data.labels
        return state_of(self.model).target.outcomes(labels)

    @property
    def always(self) -> str:
        """What the first baseline answers."""
        state = state_of(self.model)
        if state.is_regression:
            return f"the training mean, {number(state.outcomes.mean())}"
        return state.names.in_text(self.majority_class)

    @cached_property
    def is_wrong(self) -> NDArray[np.bool_]:
        if self.data.labels is None or self.is_regression:
            return np.zeros(len(self.data), dtype=bool)
        differs = self.truth != self.predictions.scores.argmax(axis=1)
        return differs & ~pd.isna(self.data.labels)

    @cached_property
    def answers(self) -> Answers | NumberAnswers | None:
        """None if there is no labelled test series."""
        if not self.is_test.any():
            return None
        if self.out_of_fold:
            return self._answers(self.out_of_fold.scores, self.out_of_fold.probabilities)
        scores = self.predictions.scores[self.is_test][None]
        return self._answers(
            scores, scores if self.is_regression else self.probabilities[self.is_test][None]
        )

    @cached_property
    def no_values(self) -> NoValues | None:
        """The baseline that sees no value, on the same split, or the first repeat's folds."""
        if not self.is_test.any():
            return None
        state = state_of(self.model)
        if self.out_of_fold is None:
            return no_values_on_split(state.training, self.data[self.is_test])
        folds = self.out_of_fold.folds[0]
        trials = [Trial(*map(np.flatnonzero, (folds != k, folds == k))) for k in np.unique(folds)]
        features = sampling_of(state.training)
        if self.is_regression:
            scores, strongest = numbers_blind(features, state.outcomes, trials)
            return NoValues(self._answers(scores[None], scores[None]), strongest)
        scores, given, strongest = answer_blind(features, state.outcomes, trials)
        return NoValues(self._answers(scores[None], given[None]), strongest)

    @cached_property
    def scores(self) -> Scores | None:
        """The confusion matrix (of the first repeat), or None without labelled test series."""
        return self._score(self.predictions.predicted[self.is_test])

    @cached_property
    def majority_class(self) -> Any:
        return pd.Series(state_of(self.model).training.labels).value_counts().sort_index().idxmax()

    @cached_property
    def rarer_class(self) -> str | None:
        """Of two classes, the one with fewer training series, or else the second; else None."""
        state = state_of(self.model)
        if len(state.target.labels) != 2:
            return None
        sizes = np.bincount(state.outcomes)
        first_last = in_reading_order(state.target.labels)[::-1]
        return min(first_last, key=lambda label: sizes[state.target.outcome(label)])

    @cached_property
    def baseline(self) -> Scores | None:
        """The scores of always answering the commonest training class."""
        return self._score(np.full(self.is_test.sum(), self.majority_class))

    @property
    def caveats(self) -> list[str]:
        """All that a reader of the scores should know."""
        return [*self.notes, *(warning.message for warning in self.warnings)]

    @property
    def notes(self) -> list[str]:
        """The `caveats` that are not `warnings`."""
        state = state_of(self.model)
        caveats = state.target.caveats(state.outcomes)
        if self.is_regression and self.data.labels is not None:
            bare = int(np.isnan(self.truth).sum())
            caveats += [f"{bare:,} series have no outcome, so are neither fitted nor scored."] * (
                bare > 0
            )
        if self.answers is None:
            none = "There is no labelled series that the model was not fitted on, so no score."
            return [*caveats, none]
        if short := int((self.is_test & ~self.predictions.has_patterns).sum()):
            default = self.predictions.predicted[~self.predictions.has_patterns][0]
            text = number(default) if self.is_regression else state.names.in_text(default)
            caveats.append(
                f"{short:,} {self.scored}: {TOO_SHORT}, and counted in the scores with the "
                f"model's default answer, {text}."
            )
        if unseen := self.scores and self.scores.classes[len(state.target.labels) :]:
            caveats.append(f"No training series has the class {listing(unseen)}.")
        return caveats

    def outcome_of_interest(self, interest: object = None) -> int | None:
        """The column of this class, or else of `rarer_class`, in `probabilities`."""
        label = self.rarer_class if interest is None else interest
        return None if label is None else state_of(self.model).target.outcome(label)

    def own_threshold(self, outcome: int) -> float:
        """With two classes: the probability above which the model predicts this one."""
        return float(probabilities(self.model, np.zeros((1, 2)))[0, outcome])

    def class_answers(self) -> Answers:
        if not isinstance(answers := self.require_answers(), Answers):
            raise InputError("This is for classes, and the model predicts a number.")
        return answers

    def require_answers(self) -> Answers | NumberAnswers:
        if self.answers is None:
            raise InputError(
                "There is nothing to score. Give labelled series that the model was not fitted on."
            )
        return self.answers

    def _answers(self, scores: Floats, given: Floats) -> Answers | NumberAnswers:
        data, rows = self.data, self.is_test
        groups = Groups.of(data)[rows]
        return answers_of(
            state_of(self.model).target, np.asarray(data.labels)[rows], scores, given, groups
        )

    def _score(self, predicted: NDArray[Any]) -> Scores | None:
        if self.data.labels is None or not self.is_test.any() or self.is_regression:
            return None
        return Scores.of(self.data.labels[self.is_test], predicted, self.predictions.target.labels)
