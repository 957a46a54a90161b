"""The classifier, as scikit-learn knows it. What it learns is a `FittedModel`."""

import warnings
from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from iborf.data.arrays import as_dataset
from iborf.data.dataset import Dataset
from iborf.errors import InputError
from iborf.files import atomic_write
from iborf.model.fitted import FittedModel
from iborf.model.fitting import calibrated, fit_model, series_weights
from iborf.model.model_file import write_state
from iborf.model.presets import preset_named
from iborf.model.targets import for_each_series
from iborf.progress import Progress, silent
from iborf.transform.family import Floats
from iborf.transform.pattern_set import Measured
from iborf.transform.transformer import with_series_input


class IBORFClassifier(ClassifierMixin, BaseEstimator):
    """Classify irregular time series by a weighted sum of the patterns in them.

    Parameters
    ----------
    preset : {"paper", "extended", "compact", "plain"}, default "paper"
        "paper" is the published method. "extended" adds patterns of level, change and timing,
        and a head tuned for macro-F1. "compact" keeps a few conditions that read as sentences.
        "plain" is BORF without time weights.
    configs, windows, dilations, word_lengths, alphabet, theta, n_jobs
        As in `IBORF`.
    max_patterns : int, default 20
        The most patterns that "compact" may keep. The other presets ignore it.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
    signals_ : list of str
    transformer_ : IBORF
        For "compact", an object with the same ``transform``, ``pattern`` and ``n_patterns_``.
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
        max_patterns: int = 20,
    ) -> None:
        self.preset = preset
        self.configs = configs
        self.windows = windows
        self.dilations = dilations
        self.word_lengths = word_lengths
        self.alphabet = alphabet
        self.theta = theta
        self.n_jobs = n_jobs
        self.max_patterns = max_patterns

    def fit(
        self,
        X: Dataset,
        y: ArrayLike | None = None,
        sample_weight: ArrayLike | None = None,
        *,
        progress: Progress = silent,
    ) -> Self:
        """Learn from labelled series.

        Parameters
        ----------
        X : Dataset, array or frame
            The training series.
        y : array of shape (n_series,), optional
            Their classes; by default ``X.labels``. A pandas Series whose index holds your series'
            ids is matched by id, and anything else by position.
        sample_weight : array of shape (n_series,), optional
            How much each series counts, matched like ``y``. A weight of 0 leaves it out.
        progress : callable, optional
            Called with the share done and the stage. It may raise to stop the fit.

        Returns
        -------
        IBORFClassifier
            This model.
        """
        fit_estimator(self, X, y, sample_weight, progress)
        for caveat in self._state.target.caveats(self._state.outcomes):
            warnings.warn(caveat, stacklevel=2)
        return self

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
        scores = state_of(self).score(X, self.n_jobs).scores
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
        scores = state_of(self).score(X, self.n_jobs).scores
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
        scores = state_of(self).score(X, self.n_jobs).scores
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
        state, data = state_of(self), as_dataset(X)
        if (labels := data.labels if y is None else y) is None:
            raise InputError("Scoring needs true classes. Give y, or series that have labels.")
        truth = state.target.outcomes(for_each_series(data, labels))
        weights = None if sample_weight is None else series_weights(data, sample_weight)
        is_right = state.score(data, self.n_jobs).scores.argmax(axis=1) == truth
        return float(np.average(is_right, weights=weights))

    def set_names(
        self,
        classes: Mapping[Any, str] | None = None,
        signals: Mapping[str, str] | None = None,
        units: Mapping[str, str] | None = None,
    ) -> Self:
        """Choose the words that figures and sentences use. They are saved with the model.

        Parameters
        ----------
        classes : dict, optional
            From a label to its name, as in ``{1: "died"}``.
        signals, units : dict, optional
            From a signal to its name, and to its unit.

        Returns
        -------
        IBORFClassifier
            This model. An `Explainer` that was made earlier keeps the old words.
        """
        state = state_of(self)
        names = state.training.with_names(classes, signals, units).names
        adopt_state(self, state.with_names(names))
        return self

    def set_params(self, **params: Any) -> Self:
        """Change parameters. Only ``n_jobs`` takes effect before the next fit.

        Parameters
        ----------
        **params : dict
            Any of those of the class.

        Returns
        -------
        IBORFClassifier
            This model.
        """
        super().set_params(**params)
        if "n_jobs" in params and hasattr(self, "transformer_"):
            adopt_state(self, self._state)
        return self

    def save(self, path: str | PathLike[str]) -> None:
        """Write the model, with its training series, to one file. `iborf.load_model` reads it.

        Parameters
        ----------
        path : str or path
            An existing file is replaced only once the new one is complete.
        """
        state = state_of(self)
        with atomic_write(path) as stream:
            write_state(state, stream)

    def __sklearn_tags__(self) -> Tags:
        tags = with_series_input(super().__sklearn_tags__())
        tags.target_tags.required = False  # A dataset brings its labels.
        return tags


def state_of(model: IBORFClassifier) -> FittedModel:
    """All that the rest of iborf may know of an estimator, besides ``n_jobs``."""
    if not isinstance(model, IBORFClassifier):
        raise InputError(f"Expected a fitted IBORFClassifier, not {type(model).__name__}.")
    if not hasattr(model, "coef_"):  # Quicker than the full check; this is called often.
        check_is_fitted(model)
    return model._state  # noqa: SLF001


def calibrated_state(model: IBORFClassifier, progress: Progress = silent) -> FittedModel:
    """`state_of`, with held-out scores and a calibration even if its file had none."""
    if state_of(model).calibration is None:
        adopt_state(model, calibrated(state_of(model), model.n_jobs, progress))
    return state_of(model)


def probabilities(model: IBORFClassifier, scores: Floats) -> Floats:
    """From scores with a column for each class."""
    calibration = calibrated_state(model).calibration
    assert calibration is not None
    return calibration.probabilities(scores)


def adopt_state(model: IBORFClassifier, state: FittedModel) -> IBORFClassifier:
    """Make an estimator a fitted one. Its public attributes are views of the state."""
    model._state = state  # noqa: SLF001
    model.transformer_ = preset_named(state.preset).head.transformer(state, model.n_jobs)
    model.classes_, model.signals_ = state.target.labels, state.signals
    model.coef_, model.intercept_ = state.coefficients, state.intercepts
    model.feature_means_, model.alpha_ = state.feature_means, state.tuning.alpha
    return model


def fit_estimator(
    model: IBORFClassifier,
    series: object,
    labels: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    progress: Progress = silent,
) -> Measured:
    """Fit, and hand on the training series' patterns, which the estimator does not keep."""
    settings = {name: value for name, value in model.get_params().items() if name != "n_jobs"}
    state, measured = fit_model(series, labels, weights, settings, model.n_jobs, progress)
    adopt_state(model, state)
    return measured
