"""Predictions as a table, and the whole job of splitting, fitting and scoring."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from iborf.data.dataset import Dataset
from iborf.data.identity import rows_in
from iborf.data.splitting import held_out_mask
from iborf.errors import InputError, listing
from iborf.evaluation.scores import Scores
from iborf.model.classifier import IBORFClassifier, fit_estimator, state_of
from iborf.model.targets import require_labels
from iborf.progress import Progress, part, silent
from iborf.transform.family import Floats
from iborf.transform.pattern_set import Measured

TOO_SHORT = "too short for any pattern"


@dataclass(frozen=True, eq=False)
class Predictions:
    """A model's verdict on every series of ``data``."""

    data: Dataset
    classes: NDArray[Any]
    scores: Floats
    """Shape (n_series, n_classes)."""
    has_patterns: NDArray[np.bool_]
    """False where a series holds no known pattern, so that its score says nothing about it."""

    @classmethod
    def of(
        cls, model: IBORFClassifier, data: Dataset, progress: Progress = silent
    ) -> "Predictions":
        return cls(data, model.classes_, *state_of(model).score(data, model.n_jobs, progress))

    @cached_property
    def predicted(self) -> NDArray[Any]:
        return self.classes[self.scores.argmax(axis=1)]

    @property
    def margins(self) -> Floats:
        """How far the best class is ahead of the next."""
        ranked = np.sort(self.scores, axis=1)
        return ranked[:, -1] - ranked[:, -2]

    @property
    def caveats(self) -> list[str]:
        short = self.data.ids[~self.has_patterns]
        if not len(short):
            return []
        return [f"No prediction for {len(short):,} series, {TOO_SHORT}: {listing(short)}."]

    def table(self) -> pd.DataFrame:
        """series, predicted, a score for each class; and a note, if any series is too short."""
        table = pd.DataFrame(self.scores, columns=[f"score_{name}" for name in self.classes])
        table.insert(0, "series", self.data.ids)
        table.insert(1, "predicted", self.predicted.astype(object))
        if not self.has_patterns.all():
            table.iloc[~self.has_patterns, 1:] = np.nan
            table["note"] = np.where(self.has_patterns, "", TOO_SHORT)
        return table


@dataclass(frozen=True, eq=False)
class Evaluation:
    """A model, and how it does on data whose ``splits`` say what it was not trained on."""

    model: IBORFClassifier
    predictions: Predictions
    measured: Measured | None = None
    """The training series' patterns, where fitting has just counted them."""

    @property
    def data(self) -> Dataset:
        return self.predictions.data

    @cached_property
    def is_test(self) -> NDArray[np.bool_]:
        """The labelled series that the model has not seen."""
        if self.data.labels is None:
            return np.zeros(len(self.data), dtype=bool)
        return np.asarray((self.data.splits == "test") & ~pd.isna(self.data.labels))

    @cached_property
    def is_wrong(self) -> NDArray[np.bool_]:
        if self.data.labels is None:
            return np.zeros(len(self.data), dtype=bool)
        truth = state_of(self.model).target.outcomes(self.data.labels)
        differs = truth != self.predictions.scores.argmax(axis=1)
        return differs & ~pd.isna(self.data.labels)

    @cached_property
    def scores(self) -> Scores | None:
        """None if there is no labelled test series."""
        return self._score(self.predictions.predicted[self.is_test])

    @cached_property
    def majority_class(self) -> Any:
        return pd.Series(state_of(self.model).training.labels).value_counts().sort_index().idxmax()

    @cached_property
    def baseline(self) -> Scores | None:
        """The scores of always answering the commonest training class."""
        return self._score(np.full(self.is_test.sum(), self.majority_class))

    @cached_property
    def caveats(self) -> list[str]:
        """What a reader of the scores should know."""
        state = state_of(self.model)
        caveats = state.target.caveats(state.outcomes)
        if self.scores is None:
            none = "There is no labelled series that the model was not fitted on, so no score."
            return [*caveats, none]
        if self.scores.is_rough:
            caveats.append(
                f"Small test set: {self.scores.support.sum():,} series, and "
                f"{self.scores.support.min():,} in the rarest class. Read the scores as rough."
            )
        if self.baseline and self.scores.intervals()[0][0] <= self.baseline.macro_f1:
            caveats.append(
                "The model is not clearly better than always answering the commonest class, so "
                "its explanations may describe noise."
            )
        if short := int((self.is_test & ~self.predictions.has_patterns).sum()):
            default = self.predictions.predicted[~self.predictions.has_patterns][0]
            caveats.append(
                f"{short:,} test series: {TOO_SHORT}, and counted in the scores with the "
                f"model's default answer, {str(default)!r}."
            )
        if unseen := self.scores.classes[len(self.model.classes_) :]:
            caveats.append(f"No training series has the class {listing(unseen)}.")
        return caveats

    def _score(self, predicted: NDArray[Any]) -> Scores | None:
        if self.data.labels is None or not self.is_test.any():
            return None
        return Scores.of(self.data.labels[self.is_test], predicted, self.model.classes_)


def fit_and_evaluate(
    model: IBORFClassifier,
    data: Dataset,
    test_share: float | None = None,
    seed: int = 0,
    progress: Progress = silent,
) -> Evaluation:
    """Fit on the training part of `Dataset.split`, and score every series."""
    require_labels(data.labels)
    is_test = held_out_mask(data, test_share, seed)
    data = replace(data, splits=np.where(is_test, "test", "train").astype(object))
    if len(unlabelled := data.ids[pd.isna(data.labels) & ~is_test]):
        raise InputError(
            f"These training series have no label: {listing(unlabelled)}. "
            "Label them, or mark them as test series."
        )
    measured = fit_estimator(model, data[~is_test], progress=part(progress, 0.0, 0.85))
    state = state_of(model)
    scores, known = np.empty((len(data), len(model.classes_))), np.empty(len(data), dtype=bool)
    scores[~is_test], known[~is_test] = state.score_measured(state.training, measured)
    scores[is_test], known[is_test] = state.score(
        data[is_test], model.n_jobs, part(progress, 0.85, 1.0)
    )
    return Evaluation(model, Predictions(data, model.classes_, scores, known), measured)


def evaluate(model: IBORFClassifier, data: Dataset, progress: Progress = silent) -> Evaluation:
    """Apply a fitted model. Series that it was trained on do not count as test series."""
    data = state_of(model).prepared(with_model_signals(data, model.signals_))
    seen = rows_in(state_of(model).training, data) >= 0
    data = replace(data, splits=np.where(seen, "train", "test").astype(object))
    return Evaluation(model, Predictions.of(model, data, progress))


def with_model_signals(data: Dataset, signals: list[str]) -> Dataset:
    """The data with a model's signals, and a note of what that took.

    A file may well lack a rare signal, or hold more than the model uses. Both at once look like
    a misspelt name, so that is refused.
    """
    lacking = [name for name in signals if name not in data.signals]
    unused = [name for name in data.signals if name not in signals]
    if lacking and unused:
        raise InputError(
            f"The model needs the signal(s) {listing(lacking)}, but the data has "
            f"{listing(unused)} instead. Signals are matched by name: rename them in the data, "
            "or remove the ones that the model does not know."
        )
    notes = [f"Not in the data, so taken as never measured: {listing(lacking)}."] * bool(lacking)
    notes += [f"Not used by the model, so ignored: {listing(unused)}."] * bool(unused)
    return replace(data.select_signals(signals, missing_ok=True), notes=(*data.notes, *notes))
