"""I-BORF with a ridge head."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csr_matrix
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.validation import check_is_fitted

from iborf.data.dataset import Dataset
from iborf.errors import InputError, listing
from iborf.limits import MAX_CLASSES
from iborf.model.heads import Problem, column_means, for_every_class
from iborf.model.presets import PRESETS
from iborf.progress import Progress, part, silent
from iborf.transform.family import Floats, Integers
from iborf.transform.transformer import IBORF, require_dataset

SCORED_OBSERVATIONS = 1_000_000
"""Observations scored at a time, which bounds the memory that predicting takes."""


class IBORFClassifier(ClassifierMixin, BaseEstimator):
    """Pattern counts, arcsinh, and one-vs-rest ridge. Its scores are not probabilities.

    Parameters
    ----------
    preset : {"paper", "extended", "plain"}, default "paper"
        "paper" is the published method. "extended" adds patterns of level, change and timing,
        and a head tuned for macro-F1. "plain" is BORF without time weights.
    configs, windows, dilations, word_lengths, alphabet, theta, n_jobs
        As in `IBORF`.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
    signals_ : list of str
    transformer_ : IBORF
    coef_ : ndarray of shape (n_classes, n_patterns), or (1, n_patterns) with two classes
        Weights of the arcsinh of the counts.
    intercept_ : ndarray of shape (n_classes,), or (1,) with two classes
    feature_means_ : ndarray of shape (n_patterns,)
        The training mean of the arcsinh of the counts.
    alpha_ : float
        The chosen ridge penalty.
    """

    def __init__(
        self,
        preset: str = "paper",
        *,
        configs: Sequence[Mapping[str, int]] | None = None,
        windows: Sequence[int] | None = None,
        dilations: Sequence[int] | None = None,
        word_lengths: Sequence[int] | None = None,
        alphabet: int = 3,
        theta: float = 0.15,
        n_jobs: int | None = -1,
    ) -> None:
        self.preset = preset
        self.configs = configs
        self.windows = windows
        self.dilations = dilations
        self.word_lengths = word_lengths
        self.alphabet = alphabet
        self.theta = theta
        self.n_jobs = n_jobs

    def fit(self, X: Dataset, y: ArrayLike | None = None, *, progress: Progress = silent) -> Self:
        """Fit on series ``X`` with labels ``y``, which default to ``X.labels``.

        ``progress(share, stage)`` is called along the way, and may raise to stop the fit.
        """
        require_dataset(X)
        transformer = self._new_transformer()
        labels = X.labels if y is None else y
        classes, numbers = _number_classes(labels, len(X))
        features = arcsinh(transformer.fit_transform(X, progress=part(progress, 0.0, 0.2)))
        means = column_means(features)
        problem = Problem(features, means, numbers, transformer._column_groups()[1], self.n_jobs)
        head = PRESETS[self.preset].head(problem, part(progress, 0.2, 1.0))

        self.classes_ = classes
        self.signals_ = transformer.signals_
        self.transformer_ = transformer
        self.coef_ = head.coefficients
        self.intercept_ = head.base_values - head.coefficients @ means
        self.feature_means_ = means
        self.alpha_ = head.alpha
        self._column_scales = head.column_scales
        self._fitted_settings = {k: v for k, v in self.get_params().items() if k != "n_jobs"}
        self._training = replace(X, labels=classes[numbers], splits=None)
        return self

    def decision_function(self, X: Dataset) -> Floats:
        """Scores of shape (n_series, n_classes); with two classes, (n_series,), for the second."""
        scores, _ = self._class_scores(X)
        return scores[:, 1] if len(self.classes_) == 2 else scores

    def predict(self, X: Dataset) -> NDArray[Any]:
        """The class of highest score, for each series."""
        scores, _ = self._class_scores(X)
        return self.classes_[scores.argmax(axis=1)]

    def save(self, path: str | PathLike[str]) -> None:
        """Write the model, with its training series, to one file. `iborf.load_model` reads it."""
        from iborf.model.storage import save_model

        save_model(self, path)

    def _new_transformer(self) -> IBORF:
        if not isinstance(self.preset, str) or self.preset not in PRESETS:
            raise InputError(f"There is no preset {self.preset!r}. Use one of {listing(PRESETS)}.")
        preset, settings = PRESETS[self.preset], self.get_params()
        del settings["preset"]
        return IBORF(**settings, families=preset.families, time_weights=preset.time_weights)

    def _class_scores(
        self, data: Dataset, progress: Progress = silent
    ) -> tuple[Floats, NDArray[np.bool_]]:
        """A score for every class, and whether each series holds any known pattern."""
        check_is_fitted(self)
        data = self.transformer_._aligned(data)
        scores, has_patterns = np.empty((len(data), len(self.coef_))), np.empty(len(data), bool)
        step = max(len(data) * SCORED_OBSERVATIONS // max(len(data.values), 1), 1)
        for first in range(0, len(data), step):
            progress(first / len(data), "Scoring series")
            rows = slice(first, first + step)
            features = arcsinh(self.transformer_.transform(data[rows]))
            scores[rows] = np.column_stack([features @ weights for weights in self.coef_])
            has_patterns[rows] = np.diff(features.indptr) > 0
        scores += self.intercept_
        return for_every_class(scores.T).T, has_patterns


def arcsinh(counts: csr_matrix) -> csr_matrix:
    """The features that the head weighs."""
    table = np.arcsinh(np.arange(counts.data.max(initial=0) + 1))
    return csr_matrix((table[counts.data], counts.indices, counts.indptr), shape=counts.shape)


def require_labels(labels: ArrayLike | None) -> None:
    if labels is None:
        raise InputError(
            "The data has no labels, and fitting needs a class for each series. "
            "Name the label column (label=…, or --label), or add a table of labels."
        )


def _number_classes(labels: ArrayLike | None, n_series: int) -> tuple[NDArray[Any], Integers]:
    require_labels(labels)
    given = np.asarray(labels)
    if given.shape != (n_series,):
        raise InputError(
            f"There are {n_series} series, but the labels have shape {given.shape}. "
            "Give one label for each series."
        )
    if unlabelled := int(pd.isna(given).sum()):
        raise InputError(
            f"{unlabelled} of the {n_series} series have no label. Label them, or leave them out."
        )
    try:
        classes, numbers = np.unique(given, return_inverse=True)
    except TypeError:
        raise InputError("The labels mix text and numbers. Make them all text.") from None
    if len(classes) < 2:
        found = f"only one class, {listing(classes)}" if len(classes) else "no series"
        raise InputError(
            f"The training data has {found}. A classifier needs at least two classes: "
            "check the label column and the split."
        )
    if len(classes) > MAX_CLASSES:
        raise InputError(
            f"The labels have {len(classes):,} different values; the limit is {MAX_CLASSES:,} "
            "classes. Check that the label column holds classes, not ids or measurements."
        )
    return (classes.astype(object) if classes.dtype.kind == "U" else classes), numbers
