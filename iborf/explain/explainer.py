"""SHAP explanations of a fitted model."""

from collections.abc import Callable
from copy import copy
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.sparse import csc_matrix, csr_matrix
from sklearn.utils.validation import check_is_fitted

from iborf.data.dataset import Dataset
from iborf.data.identity import rows_in
from iborf.errors import InputError, listing
from iborf.explain import trust
from iborf.explain.explanation import Explanation
from iborf.explain.occurrences import Occurrences, sample_occurrences
from iborf.explain.ranking import RankedPattern, mean_deviations, top
from iborf.model.classifier import IBORFClassifier, arcsinh
from iborf.model.heads import column_means, for_every_class
from iborf.parallel import workers
from iborf.progress import Progress, silent
from iborf.transform.family import Batch, Floats, Integers
from iborf.transform.pattern import Pattern
from iborf.transform.scanner import BATCH_WORDS, Counts
from iborf.transform.transformer import require_dataset


class Explainer:
    """Explains a model's scores, for one series and over the training set.

    Parameters
    ----------
    model : IBORFClassifier
        A fitted one.
    train : Dataset, optional
        The series that SHAP values are relative to, and that examples are drawn from. The
        default is the model's own training series.
    """

    def __init__(self, model: IBORFClassifier, train: Dataset | None = None) -> None:
        if not isinstance(model, IBORFClassifier):
            raise InputError(f"Expected a fitted IBORFClassifier, not {type(model).__name__}.")
        check_is_fitted(model)
        # Fitting replaces a model's attributes, so a shallow copy is safe from a later refit.
        self.model = copy(model)
        self.train = model._training if train is None else model.transformer_._aligned(train)
        if not len(self.train):
            raise InputError("There are no training series. Give those the model was fitted on.")
        if self.train.labels is None:
            self.train = replace(self.train, labels=_labels_from_fit(model, self.train))
        self._labels = np.asarray(self.train.labels)
        features = arcsinh(model.transformer_.transform(self.train))
        self._means = column_means(features)
        self._features: csc_matrix = features.tocsc()
        self._column_signals, self._column_families = model.transformer_._column_groups()
        self._coefficients = for_every_class(model.coef_)
        self._intercepts = for_every_class(model.intercept_)
        self._known_shares: dict[tuple[str, int | None], Floats] = {}
        self._occurrences: dict[int, Occurrences] = {}

    def explain(
        self, data: Dataset, series: object = None, target: object = None, versus: object = None
    ) -> Explanation:
        """Explain one series.

        Parameters
        ----------
        data : Dataset
        series : str, optional
            Its id. May be left out if ``data`` holds one series.
        target : optional
            The class to explain; by default the predicted one.
        versus : optional
            Another class, to explain why ``target`` rather than this: the difference of the two.
        """
        if not isinstance(data, Dataset):  # Only the one series' numbers need checking.
            require_dataset(data)
        if series is None and len(data) != 1:
            raise InputError(f"Say which series to explain: series= one of {listing(data.ids)}.")
        alone = data if series is None else data[data.index(series)]
        return self._explain(alone, target, versus, through_shap=True)[0]

    def explain_all(
        self, data: Dataset, target: object = None, versus: object = None
    ) -> list[Explanation]:
        """As `explain`, for every series at once, which is much quicker than one by one."""
        return self._explain(data, target, versus, through_shap=False)

    def top_patterns(
        self, n: int = 3, target: object = None, grouped: bool = False
    ) -> list[RankedPattern]:
        """The patterns of largest mean |SHAP| over the training series, for one class or all.

        With ``grouped``, near-copies are folded into the first of their kind.
        """
        importance = self._importance(target)
        return top(
            np.arange(len(importance)),
            importance,
            n,
            grouped,
            self._ranked,
        )

    def favoured_class(self, pattern: Pattern) -> Any:
        """The class whose score gains most from each further occurrence of a pattern."""
        return self.model.classes_[self._coefficients[:, pattern.column].argmax()]

    def occurrences(self, pattern: Pattern) -> Occurrences:
        """A pattern's occurrences in the training series, with their medoid."""
        column = pattern.column
        if column not in self._occurrences:
            self._occurrences[column] = sample_occurrences(
                self.model.transformer_, self.train, column, self._counts(column)
            )
        return self._occurrences[column]

    def frequencies(self, pattern: Pattern, target: object = None) -> pd.DataFrame:
        """For each training series: its label, its count of a pattern, and the SHAP value.

        The value is for class ``target``; by default, for each series' own class.
        """
        counts, mean = self._counts(pattern.column), self._means[pattern.column]
        weights = self._coefficients[:, pattern.column]
        if target is None:
            by_class = dict(zip(map(str, self.model.classes_), weights, strict=True))
            weight = np.array([by_class.get(str(label), np.nan) for label in self._labels])
        else:
            weight = weights[self._class_number(target)]
        columns = {"series": self.train.ids, "label": self._labels, "count": counts}
        return pd.DataFrame({**columns, "shap": weight * (np.arcsinh(counts) - mean)})

    def signal_importance(self, target: object = None) -> dict[str, float]:
        """Each signal's share of the importance: the mean |sum of its patterns' SHAP values|."""
        return self._shares("signal", self._column_signals, self.model.signals_, target)

    def family_importance(self, target: object = None) -> dict[str, float]:
        """As `signal_importance`, for each family of patterns."""
        names = [family.name for family in self.model.transformer_._fitted_families]
        return self._shares("family", self._column_families, names, target)

    def faithfulness(
        self, data: Dataset, n_series: int = 100, progress: Progress = silent
    ) -> pd.DataFrame:
        """How far the score falls when the most salient stretches are interpolated away.

        Measured for the predicted class of a seeded sample of ``n_series`` of ``data``. Each row
        has the ``share`` of observations replaced; the mean fall for ``salient`` stretches and
        for ``random`` ones; their standard errors; and ``n_series``.
        """
        return trust.faithfulness(self, data, n_series, progress)

    def stability(
        self,
        n: int = 3,
        target: object = None,
        grouped: bool = False,
        rounds: int = 20,
        progress: Progress = silent,
    ) -> list[RankedPattern]:
        """`top_patterns`, each with the share of bootstrap refits that also list it.

        With ``grouped``, a near-copy of the pattern counts too.
        """
        return trust.stability(self, n, target, grouped, rounds, progress)

    def most_similar(self, explanation: Explanation, label: object) -> str:
        """The id of the training series of a class whose pattern counts are nearest, by cosine."""
        wanted = self.model.classes_[self._class_number(label)]
        in_class = self._labels.astype(str) == str(wanted)
        candidates = np.flatnonzero(in_class & (self.train.ids != explanation.series))
        if not len(candidates):
            raise InputError(f"No other training series has the class {str(label)!r}.")
        overlaps = self._features @ np.arcsinh(explanation._dense_counts())
        return self.train.ids[candidates[(overlaps / self._norms)[candidates].argmax()]]

    def _explain(
        self, data: Dataset, target: object, versus: object, through_shap: bool
    ) -> list[Explanation]:
        transformer, classes = self.model.transformer_, self.model.classes_
        data = transformer._aligned(data)
        counts = transformer.transform(data)
        features = arcsinh(counts)
        scores = np.column_stack([features @ w for w in self._coefficients]) + self._intercepts
        predicted = scores.argmax(axis=1)
        targets = predicted if target is None else np.full(len(data), self._class_number(target))
        weights, intercepts = self._contrast(versus)
        rival = None if versus is None else classes[self._class_number(versus)]
        if rival is not None:
            scores = scores - scores[:, [self._class_number(versus)]]

        def shap_values(rows: Integers, columns: NDArray[Any], found: NDArray[Any]) -> Floats:
            return weights[targets[rows], columns] * (np.arcsinh(found) - self._means[columns])

        def worth(first_row: int, found: Counts) -> Floats:
            columns = transformer._vocabulary.columns(found.keys)
            if through_shap:
                return np.where(columns < 0, 0.0, dense[columns])
            sizes = np.diff(found.row_ends, prepend=0)
            rows = np.repeat(first_row + np.arange(len(sizes)), sizes)
            return np.where(columns < 0, 0.0, shap_values(rows, columns, found.counts))

        rows = np.repeat(np.arange(len(data)), np.diff(counts.indptr))
        if through_shap:
            dense = self._shap_values(counts.indices, counts.data, classes[targets[0]], rival)
            values = dense[counts.indices]
        else:
            values = shap_values(rows, counts.indices, counts.data)
        at_mean = weights * self._means
        at_mean_totals = at_mean.sum(axis=1)
        present = np.bincount(rows, at_mean[targets[rows], counts.indices], len(data))
        saliency = np.split(self._spread(data, worth), data.offsets[1:-1])
        width = len(data.signals)
        return [
            Explanation(
                series=data.ids[row],
                label=None if data.labels is None else data.labels[row],
                predicted=classes[predicted[row]],
                target=classes[number],
                versus=rival,
                score=float(scores[row, number]),
                base_value=float(intercepts[number] + at_mean_totals[number]),
                absent_total=float(present[row] - at_mean_totals[number]),
                saliency=dict(
                    zip(data.signals, saliency[row * width : (row + 1) * width], strict=True)
                ),
                _explainer=self,
                _source=data,
                _row=row,
                _columns=counts.indices[entries],
                _counts=counts.data[entries],
                _values=values[entries],
                _dense_values=dense if through_shap else None,
            )
            for row, number in enumerate(targets)
            for entries in [slice(counts.indptr[row], counts.indptr[row + 1])]
        ]

    def _spread(self, data: Dataset, worth: Callable[[int, Counts], Floats]) -> Floats:
        scanner = self.model.transformer_._scanner
        runs = scanner.cut(Batch.of(data), BATCH_WORDS)
        first_rows = np.cumsum([0] + [run.n_series for run in runs])
        calls = [(run, partial(worth, row)) for run, row in zip(runs, first_rows, strict=False)]
        with workers(self.model.n_jobs if len(runs) > 1 else 1, shared_memory=True) as threads:
            return np.concatenate(threads.map(scanner.spread, calls))

    def _contrast(self, versus: object) -> tuple[Floats, Floats]:
        """Every class's coefficients and intercept, less those of ``versus``."""
        if versus is None:
            return self._coefficients, self._intercepts
        rival = self._class_number(versus)
        return (
            self._coefficients - self._coefficients[rival],
            self._intercepts - self._intercepts[rival],
        )

    def _shap_values(
        self, columns: NDArray[Any], counts: NDArray[Any], target: object, versus: object
    ) -> Floats:
        """One series' SHAP value for every pattern."""
        import shap

        number = self._class_number(target)
        weights, intercepts = self._contrast(versus)
        features = np.zeros((1, len(self._means)))
        features[0, columns] = np.arcsinh(counts)
        # The mean is the whole background: given the series, shap would keep only 100 of them.
        background = shap.maskers.Independent(self._means[None])
        linear = shap.LinearExplainer((weights[number], intercepts[number]), background)
        return linear.shap_values(features)[0]

    def _class_number(self, label: object) -> int:
        classes = self.model.classes_
        for number, known in enumerate(classes):
            if known == label or str(known) == str(label):
                return number
        raise InputError(f"There is no class {str(label)!r}. Use one of {listing(classes)}.")

    def _class_rows(self, target: object) -> Floats:
        return (
            self.model.coef_ if target is None else self._coefficients[[self._class_number(target)]]
        )

    def _counts(self, column: int) -> Integers:
        entries = slice(*self._features.indptr[column : column + 2])
        counts = np.zeros(len(self.train), dtype=np.int64)
        counts[self._features.indices[entries]] = np.rint(np.sinh(self._features.data[entries]))
        return counts

    def _ranked(self, column: int, value: float) -> RankedPattern:
        pattern = self.model.transformer_.pattern(column)
        return RankedPattern(pattern, value, int(self._counts(column).sum()))

    def _importance(self, target: object) -> Floats:
        return np.abs(self._class_rows(target)).mean(axis=0) * self._mean_deviations

    @cached_property
    def _mean_deviations(self) -> Floats:
        return mean_deviations(self._features, self._means)

    @cached_property
    def _norms(self) -> Floats:
        squares = np.bincount(self._features.indices, self._features.data**2, len(self.train))
        return np.sqrt(np.maximum(squares, 1e-300))

    def _shares(
        self, by: str, groups: Integers, names: list[str], target: object
    ) -> dict[str, float]:
        """Kept, as each takes a pass over all the features, and pages ask at every click."""
        key = by, None if target is None else self._class_number(target)
        if key not in self._known_shares:
            self._known_shares[key] = self._group_shares(groups, len(names), target)
        return dict(zip(names, self._known_shares[key].tolist(), strict=True))

    def _group_shares(self, groups: Integers, n_groups: int, target: object) -> Floats:
        importance = np.zeros(n_groups)
        for weights in self._class_rows(target):
            by_group = csr_matrix(
                (weights, groups, np.arange(len(groups) + 1)), shape=(len(groups), n_groups)
            )
            sums = (self._features @ by_group.tocsc()).toarray()
            importance += np.abs(sums - sums.mean(axis=0)).mean(axis=0)
        return importance / (importance.sum() or 1.0)


def _labels_from_fit(model: IBORFClassifier, train: Dataset) -> NDArray[Any]:
    """The labels that were given to `fit` apart from the series."""
    fitted = model._training
    return np.array([*np.asarray(fitted.labels), None], dtype=object)[rows_in(fitted, train)]
