"""The regressor, as scikit-learn knows it."""

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import RegressorMixin
from sklearn.metrics import r2_score

from iborf.data.dataset import Dataset
from iborf.data.outcomes import as_numbers
from iborf.model.estimator import Estimator
from iborf.model.targets import Number
from iborf.transform.family import Floats


class IBORFRegressor(RegressorMixin, Estimator):
    """Predict a number from irregular time series, by a weighted sum of the patterns in them.

    Labels are numbers, or text that reads as numbers. Series with no outcome are left out of the
    fit, with a warning that counts them. SHAP values are in the outcome's own unit.

    Parameters
    ----------
    preset, configs, windows, dilations, word_lengths, alphabet, theta, n_jobs
        As in `IBORFClassifier`.
    max_patterns, values_only
        As in `IBORFClassifier`.

    Attributes
    ----------
    signals_, transformer_, feature_means_, alpha_
        As in `IBORFClassifier`.
    coef_ : ndarray of shape (1, n_patterns)
    intercept_ : ndarray of shape (1,)

    Examples
    --------
    >>> import iborf
    >>> train, test = iborf.load("recovery").split()
    >>> iborf.IBORFRegressor("extended").fit(train).score(test) > 0.6
    True
    """

    target_kind = Number

    def predict(self, X: Dataset) -> Floats:
        """Predict each series' outcome.

        Parameters
        ----------
        X : Dataset, array or frame
            Series with the model's signals, matched by name.

        Returns
        -------
        ndarray of shape (n_series,)
        """
        return self._scores(X)[:, 0]

    def score(
        self, X: Dataset, y: ArrayLike | None = None, sample_weight: ArrayLike | None = None
    ) -> float:
        """Measure the R² of `predict`, on the series that have an outcome.

        Parameters
        ----------
        X : Dataset, array or frame
            Series with the model's signals, matched by name.
        y, sample_weight : array of shape (n_series,), optional
            The true outcomes and the series' weights, as in `fit`.

        Returns
        -------
        float
            1 less the squared error, as a share of that of the outcomes' mean.
        """
        data, labels, weights = self._to_score(X, y, sample_weight)
        known = ~np.isnan(truth := as_numbers(labels))
        return float(
            r2_score(truth[known], self.predict(data)[known], sample_weight=weights[known])
        )
