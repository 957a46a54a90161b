"""How a model does on series that it was not fitted on."""

from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from iborf.data.dataset import Dataset
from iborf.data.follow_up.censoring import WITH_EVENT, censored_in, weights_of
from iborf.data.irregularity import in_reading_order
from iborf.data.names import Names
from iborf.data.shift.comparison import Shift
from iborf.errors import InputError, listing
from iborf.evaluation.answers import TITLES, Answers, ClassAnswers
from iborf.evaluation.confusion import Confusion
from iborf.evaluation.no_values import NoValues, no_values_in_folds, no_values_on_split
from iborf.evaluation.predictions import TOO_SHORT, Predictions
from iborf.model.estimator import Estimator, adopt_state, calibrated_state, state_of
from iborf.model.fitted import FittedModel
from iborf.model.targets import Outcomes
from iborf.transform.family import Floats, Integers
from iborf.transform.pattern_set import Measured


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

    def among(self, rows: NDArray[np.bool_]) -> "OutOfFold":
        return OutOfFold(self.folds[:, rows], self.scores[:, rows], self.probabilities[:, rows])


@dataclass(frozen=True, eq=False)
class Performance:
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
    censored_out_of_fold: OutOfFold | None = None
    """Censored series have no class to score, but Kaplan–Meier curves need their risks."""

    def metrics(self, interest: object = None) -> list[Metric]:
        """Every score that the scored series can give."""
        if self.answers is None or self.no_values is None:
            return []
        outcome = self.outcome_of_interest(interest)
        weights = weights_of(self.state.training)
        baseline = self.answers.of_baseline(self.state.outcomes, weights).values(outcome)
        no_values = self.no_values.answers.values(outcome)
        return [
            Metric(key, TITLES[key], *found, baseline[key], no_values[key])
            for key, found in self.answers.estimates(outcome).items()
            if not np.isnan(found.value)
        ]

    @property
    def main_score(self) -> str | None:
        """The key of the score that models of these series are compared by."""
        if self.answers is None:
            return None
        has_two = len(self.state.target.classes) == 2 == len(np.unique(self.answers.truth))
        return "auroc" if has_two else self.answers.headline[0]

    def table(self) -> pd.DataFrame:
        """Each series' prediction, with its scores and probabilities if it is a class."""
        return self.predictions.table(self.probabilities, self.shift.marks)

    def with_names(self, names: Names) -> Self:
        """A copy that uses these names. Nothing is scored again."""
        model = adopt_state(copy(self.model), self.state.with_names(names))
        predictions = replace(self.predictions, data=replace(self.data, names=names))
        renamed = replace(self, model=model, predictions=predictions)
        vars(renamed).update(answers=self.answers, no_values=self.no_values)
        return renamed

    @cached_property
    def shift(self) -> Shift:
        """How the series that the model was not fitted on differ from those that it was."""
        is_new = np.asarray(self.data.splits == "test") if self.folds is None else self.folds < 0
        return self.state.reference.shift_in(self.data, is_new)

    @property
    def state(self) -> FittedModel:
        return state_of(self.model)

    @property
    def data(self) -> Dataset:
        return self.predictions.data

    @cached_property
    def probabilities(self) -> Floats:
        """Shape (n_series, n_classes); NaN for a number."""
        probabilities = calibrated_state(self.model).probabilities(self.predictions.scores)
        for rows, found in self._in_folds:
            probabilities[rows] = found.probabilities[0]
        return probabilities

    @cached_property
    def folds(self) -> Integers | None:
        """After cross-validation, each series' fold; -1 if it has no label and is not censored."""
        if self.out_of_fold is None:
            return None
        folds = np.full(len(self.data), -1)
        for rows, found in self._in_folds:
            folds[rows] = found.folds[0]
        return folds

    @property
    def _in_folds(self) -> list[tuple[NDArray[np.bool_], OutOfFold]]:
        parts = (
            (self.is_test, self.out_of_fold),
            (censored_in(self.data), self.censored_out_of_fold),
        )
        return [(rows, found) for rows, found in parts if found]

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
        return np.asarray((self.data.splits == "test") & ~pd.isna(self.labels))

    @property
    def labels(self) -> NDArray[Any]:
        """Each series' true label, or None."""
        return np.full(len(self.data), None) if self.data.labels is None else self.data.labels

    @cached_property
    def truth(self) -> Outcomes:
        return self.state.target.outcomes(self.labels)

    @property
    def always(self) -> str:
        """What the first baseline answers."""
        state = self.state
        return state.target.baseline_text(state.names, state.outcomes, weights_of(state.training))

    @cached_property
    def is_wrong(self) -> NDArray[np.bool_]:
        """Whether each series is given another class than its own."""
        return (self.truth != self.predictions.scores.argmax(axis=1)) & ~pd.isna(self.labels)

    @cached_property
    def answers(self) -> Answers | None:
        """None if there is no labelled test series."""
        if not (rows := self.is_test).any():
            return None
        if self.out_of_fold:
            _, scores, probabilities = self.out_of_fold
        else:
            scores = self.predictions.scores[None, rows]
            probabilities = self.probabilities[None, rows]
        return Answers.of(self.state.target, self.data[rows], scores, probabilities)

    @cached_property
    def no_values(self) -> NoValues | None:
        """The baseline that sees no value, on the same split, or the first repeat's folds."""
        if not self.is_test.any():
            return None
        if self.out_of_fold:
            return no_values_in_folds(self.state.training, self.out_of_fold.folds[0])
        return no_values_on_split(self.state.training, self.data[self.is_test])

    @cached_property
    def confusion(self) -> Confusion | None:
        """Of the first repeat. None without classes, or without labelled test series."""
        classes, rows = self.state.target.classes, self.is_test
        if not len(classes) or not rows.any():
            return None
        return Confusion.of(self.data[rows], self.predictions.predicted[rows], classes)

    @cached_property
    def usual_interest(self) -> str | None:
        """Of two classes: the event; or the one with fewer training series, or else the second."""
        state = self.state
        if state.training.follow_up:
            return WITH_EVENT
        if len(state.target.labels) != 2:
            return None
        sizes = np.bincount(state.outcomes)
        last_first = in_reading_order(state.target.labels)[::-1]
        return min(last_first, key=lambda label: sizes[state.target.outcome(label)])

    @property
    def notes(self) -> list[str]:
        """What a reader of the scores should know, apart from the audit's warnings."""
        state = self.state
        caveats = state.target.caveats(state.outcomes)
        if self.data.labels is not None and (n := state.target.is_skipped(self.labels).sum()):
            caveats.append(f"{n:,} series have no outcome, so are neither fitted nor scored.")
        if self.answers is None:
            none = "There is no labelled series that the model was not fitted on, so no score."
            return [*caveats, none]
        if short := int((self.is_test & ~self.predictions.has_patterns).sum()):
            default = self.predictions.predicted[~self.predictions.has_patterns][0]
            text = state.target.answer_text(state.names, default)
            caveats.append(
                f"{short:,} {self.scored}: {TOO_SHORT}, and counted in the scores with the "
                f"model's default answer, {text}."
            )
        if unseen := self.confusion and self.confusion.classes[len(state.target.labels) :]:
            caveats.append(f"No training series has the class {listing(unseen)}.")
        return caveats

    def outcome_of_interest(self, interest: object = None) -> int | None:
        """The column of this class, or else of `usual_interest`, in `probabilities`."""
        label = self.usual_interest if interest is None else interest
        return None if label is None else self.state.target.outcome(label)

    def own_threshold(self, outcome: int) -> float:
        """With two classes: the probability above which the model predicts this one."""
        return float(calibrated_state(self.model).probabilities(np.zeros((1, 2)))[0, outcome])

    def class_answers(self) -> ClassAnswers:
        if not isinstance(answers := self.require_answers(), ClassAnswers):
            raise InputError("This is for classes, and the model predicts a number.")
        return answers

    def require_answers(self) -> Answers:
        if self.answers is None:
            raise InputError(
                "There is nothing to score. Give labelled series that the model was not fitted on."
            )
        return self.answers
