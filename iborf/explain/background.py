"""A model with the series that its SHAP values are relative to. Every explanation draws on it."""

from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csc_matrix, csr_matrix

from iborf import memory
from iborf.data.dataset import Dataset
from iborf.data.follow_up.censoring import without_censored
from iborf.data.identity import rows_in
from iborf.errors import InputError
from iborf.explain.occurrences import Occurrences, sample_occurrences
from iborf.explain.ranking import RankedPattern, top
from iborf.memo import Memo
from iborf.model.fitted import FittedModel
from iborf.model.fitting import calibrated
from iborf.model.heads import column_means, mean_deviations
from iborf.transform.conditions.selected import SelectedSet
from iborf.transform.family import Floats, Integers
from iborf.transform.lines.line_set import LineSet
from iborf.transform.lines.table import SHAPES, is_among
from iborf.transform.pattern_set import Measured

FEATURE_BYTES = 20
"""For each stored count, while its feature stands both by series and by pattern."""


class Background:
    """The SHAP value of a pattern for a class is ``weight * (feature - mean)``.

    Attributes
    ----------
    features : csc_matrix of shape (n_training_series, n_patterns)
    weights : ndarray of shape (n_classes, n_patterns)
    outcomes : ndarray of shape (n_training_series,)
    cohorts : ndarray of shape (n_training_series,)
        Each training series' class, or band of outcomes; -1 if the model does not know it.
    memo, worded_memo : Memo
        For what takes a pass over the training series; the second, if it has the user's names.
    """

    def __init__(
        self,
        model: FittedModel,
        train: object | None,
        n_jobs: int | None,
        measured: Measured | None = None,
    ) -> None:
        self.model, self.n_jobs = model, n_jobs
        self.train = model.training if train is None else _labelled(model, model.prepared(train))
        self.labels = np.asarray(self.train.labels)
        self.outcomes = model.target.outcomes(self.labels)
        self.cohorts = model.target.cohorts(self.outcomes)
        with memory.explained_shortage():
            measured = measured or model.patterns.measure(self.train, n_jobs)
            memory.require(
                FEATURE_BYTES * measured.counts.nnz,
                f"Explaining against {len(self.train):,} training series",
                "Use fewer series, or the compact preset",
            )
            features = measured.features()
            self.means = column_means(features)
            self.features: csc_matrix = features.tocsc()
        # A few lines' counts are small, and slow to take again.
        self._counts = measured.counts.tocsc() if isinstance(model.patterns, SelectedSet) else None
        self.column_signals, self.column_families = model.patterns.column_groups()
        self.weights = model.target.for_each(model.coefficients)
        self.intercepts = model.target.for_each(model.intercepts)
        self.memo, self.worded_memo = Memo(), Memo()

    def with_names(self, model: FittedModel) -> "Background":
        """For the same model under other names, with no second count."""
        renamed = copy(self)
        vars(renamed).update(
            model=model, train=replace(self.train, names=model.names), worded_memo=Memo()
        )
        return renamed

    def contrast(self, versus: object) -> tuple[Floats, Floats]:
        """Every class's weights and intercept, less those of ``versus``."""
        if versus is None:
            return self.weights, self.intercepts
        rival = self.model.target.outcome(versus)
        return self.weights - self.weights[rival], self.intercepts - self.intercepts[rival]

    def class_weights(self, target: object, versus: object = None) -> Floats:
        outcome = self.model.target.outcome
        weights = self.weights[outcome(target)]
        return weights if versus is None else weights - self.weights[outcome(versus)]

    def rows_for(self, target: object, by_output: Floats | None = None) -> Floats:
        """The weights that count when ranking for one class, or with None for all."""
        by_output = self.model.coefficients if by_output is None else by_output
        if target is None:
            return by_output
        return self.model.target.for_each(by_output)[[self.model.target.outcome(target)]]

    def column(self, column: int) -> Floats:
        """One pattern's feature in each training series."""
        self.model.patterns.require_column(column)
        entries = slice(*self.features.indptr[column : column + 2])
        features = np.zeros(len(self.train))
        features[self.features.indices[entries]] = self.features.data[entries]
        return features

    def features_in(self, data: Dataset, columns: ArrayLike) -> csr_matrix | csc_matrix:
        """Some patterns' features in prepared series. Those of the training series are at hand."""
        if data is self.train:
            return self.features[:, np.asarray(columns, np.int64)]
        return self.model.patterns.some_features(data, columns, self.n_jobs)

    def probabilities(self, scores: Floats) -> Floats:
        """From scores with a column for each class."""
        return self.calibrated.probabilities(scores)

    @property
    def calibrated(self) -> FittedModel:
        return self.memo.get_or_make("calibrated", lambda: calibrated(self.model, self.n_jobs))

    def counts(self, column: int) -> Integers:
        if self._counts is not None:
            self.model.patterns.require_column(column)
            return self._counts[:, column].toarray()[:, 0].astype(np.int64)
        return self.model.patterns.counts_of(column, self.column(column), self.train)

    def occurrences(self, column: int) -> Occurrences:
        return self.worded_memo.get_or_make(
            ("occurrences", column),
            lambda: sample_occurrences(
                self.model.patterns, self.train, column, self.counts(column)
            ),
        )

    def importance(self, target: object) -> Floats:
        """Each pattern's mean |SHAP| over the training series."""
        return np.abs(self.rows_for(target)).mean(axis=0) * self._mean_deviations

    def ranked(self, column: int, value: float) -> RankedPattern:
        pattern = self.model.patterns.pattern(column)
        return RankedPattern(pattern, value, int(self.counts(column).sum()))

    def top_patterns(self, n: int, target: object, grouped: bool) -> list[RankedPattern]:
        def rank() -> list[RankedPattern]:
            importance = self.importance(target)
            return top(np.arange(len(importance)), importance, n, grouped, self.ranked)

        outcome = None if target is None else self.model.target.outcome(target)
        return list(self.worded_memo.get_or_make(("top", n, outcome, grouped), rank))

    def favoured(self, column: int) -> int:
        """The cohort that more of a pattern speaks for: a class, or the highest or lowest band."""
        return self.model.target.cohort(self.favoured_label(column))

    def favoured_label(self, column: int) -> Any:
        return self.model.target.favoured(self.weights[:, column])

    @cached_property
    def is_covariate(self) -> NDArray[np.bool_]:
        return self.column_signals >= len(self.model.signals)

    @cached_property
    def can_be_lacked(self) -> NDArray[np.bool_]:
        """A series has a quantity whether that is high or low, so of lines only shapes can be."""
        if isinstance(patterns := self.model.patterns, LineSet):
            return is_among(patterns.table, SHAPES)
        return np.ones(len(patterns), dtype=bool)

    def shares(self, by: str, target: object) -> dict[str, float]:
        """Of the importance, by "signal" or by "family"."""
        groups, names = self.column_signals, self.model.sources
        if by == "family":
            groups, names = self.column_families, self.model.patterns.family_names

        def work() -> Floats:
            sums = (self.summed_shap(row, groups, len(names)) for row in self.rows_for(target))
            importance = sum((np.abs(each).mean(axis=0) for each in sums), np.zeros(len(names)))
            return importance / (importance.sum() or 1.0)

        key = by, None if target is None else self.model.target.outcome(target)
        return dict(zip(names, self.memo.get_or_make(key, work).tolist(), strict=True))

    def summed_shap(self, weights: Floats, groups: Integers, n_groups: int) -> Floats:
        """For each training series and group of patterns, the sum of their SHAP values."""
        shape = len(groups), n_groups
        by_group = csr_matrix((weights, groups, np.arange(len(groups) + 1)), shape=shape)
        sums = (self.features @ by_group.tocsc()).toarray()
        return sums - sums.mean(axis=0)

    def cosines(self, features: Floats) -> Floats:
        """Each training series' likeness to these features, up to a common factor."""
        return (self.features @ features) / self._norms

    @cached_property
    def _mean_deviations(self) -> Floats:
        return mean_deviations(self.features, self.means)

    @cached_property
    def _norms(self) -> Floats:
        squares = np.bincount(self.features.indices, self.features.data**2, len(self.train))
        return np.sqrt(np.maximum(squares, 1e-300))


def _labelled(model: FittedModel, train: Dataset) -> Dataset:
    """Series without labels get those that were given to `fit` apart from them."""
    if not len(train):
        raise InputError("There are no training series. Give those the model was fitted on.")
    if train.labels is not None:
        return without_censored(train)
    known: NDArray[Any] = np.array([*np.asarray(model.training.labels), None], dtype=object)
    return replace(train, labels=known[rows_in(model.training, train)])
