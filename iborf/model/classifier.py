"""The classifier, as scikit-learn knows it."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import ClassifierMixin

from iborf.data.dataset import Dataset
from iborf.model.estimator import Estimator, probabilities, state_of
from iborf.model.targets import Classes
from iborf.transform.family import Floats


class IBORFClassifier(ClassifierMixin, Estimator):
    """Classify irregular time series by a weighted sum of the patterns in them.

    Parameters
    ----------
    preset : {"paper", "extended", "compact", "plain"}, default "paper"
        "paper" is the published method. "extended" adds patterns of level, change and timing,
        and a head tuned for macro-F1. "compact" keeps a few lines, such as "last GCS".
        "plain" is BORF without time weights.
    configs, windows, dilations, word_lengths, alphabet, theta, n_jobs
        As in `IBORF`. "compact" measures in time, and uses only ``theta`` and ``n_jobs``.
    max_patterns : int, default 20
        The most patterns that "compact" may keep. The other presets ignore it.
    values_only : bool, default False
        For "compact" alone: use no line about how long or how often a signal was measured.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
    signals_ : list of str
    transformer_ : IBORF
        For "compact" or with covariates, an object with the same ``transform`` and ``pattern``.
    coef_ : ndarray of shape (n_classes, n_patterns), or (1, n_patterns) with two classes
        Weights of the features: the arcsinh of the counts, or what "compact" measures.
    intercept_ : ndarray of shape (n_classes,), or (1,) with two classes
    feature_means_ : ndarray of shape (n_patterns,)
        The training mean of the features.
    alpha_ : float
        The ridge penalty.

    Examples
    --------
    >>> import iborf
    >>> train, test = iborf.load("vitals").split()
    >>> model = iborf.IBORFClassifier().fit(train)
    >>> model.predict(test[:3]).tolist()
    ['fever', 'shock', 'stable']
    """

    target_kind = Classes

    def decision_function(self, X: Dataset) -> Floats:
        """Score series. Scores are what explanations add up to, and are not probabilities.

        Parameters
        ----------
        X : Dataset, array or frame
            Series with the model's signals, matched by name.

        Returns
        -------
        ndarray of shape (n_series, n_classes)
            With two classes the shape is (n_series,), and a positive score means ``classes_[1]``.
        """
        scores = self._scores(X)
        return scores[:, 1] if len(self.classes_) == 2 else scores

    def predict(self, X: Dataset) -> NDArray[Any]:
        """Give each series the class of highest score.

        Parameters
        ----------
        X : Dataset, array or frame
            Series with the model's signals, matched by name.

        Returns
        -------
        ndarray of shape (n_series,)
            Entries of ``classes_``.
        """
        scores = self._scores(X)
        return self.classes_[scores.argmax(axis=1)]

    def predict_proba(self, X: Dataset) -> Floats:
        """Give each class's probability, calibrated on held-out scores of the training series.

        `predict` aims at macro-F1, so it may name a rare class whose probability is not the
        highest. A model from a version-1 file is calibrated at the first call, which takes as
        long as its fit did.

        Parameters
        ----------
        X : Dataset, array or frame
            Series with the model's signals, matched by name.

        Returns
        -------
        ndarray of shape (n_series, n_classes)
            Columns are in the order of ``classes_``, and each row sums to 1.
        """
        scores = self._scores(X)
        return probabilities(self, scores)

    def score(
        self, X: Dataset, y: ArrayLike | None = None, sample_weight: ArrayLike | None = None
    ) -> float:
        """Measure the accuracy of `predict`.

        Parameters
        ----------
        X : Dataset, array or frame
            Series with the model's signals, matched by name.
        y, sample_weight : array of shape (n_series,), optional
            The true classes and the series' weights, as in `fit`.

        Returns
        -------
        float
            The share of series that get their true class.
        """
        data, labels, weights = self._to_score(X, y, sample_weight)
        is_right = self._scores(data).argmax(axis=1) == state_of(self).target.outcomes(labels)
        return float(np.average(is_right, weights=weights))
