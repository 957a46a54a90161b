"""What makes an `Estimator` one of scikit-learn's."""

from typing import Any, Self

from sklearn.base import BaseEstimator
from sklearn.utils import Tags

from iborf.model.estimator import Estimator
from iborf.transform.transformer import with_series_input


class ScikitEstimator(Estimator, BaseEstimator):
    """The base of `IBORFClassifier` and `IBORFRegressor`."""

    def set_params(self, **params: Any) -> Self:
        """Change parameters. Only ``n_jobs`` takes effect before the next fit.

        Parameters
        ----------
        **params : dict
            Any of those of the class.

        Returns
        -------
        Estimator
            This model.
        """
        super().set_params(**params)
        if "n_jobs" in params:
            self.__dict__.pop("transformer_", None)
        return self

    def __sklearn_tags__(self) -> Tags:
        tags = with_series_input(super().__sklearn_tags__())
        tags.target_tags.required = False  # A dataset brings its labels.
        return tags
