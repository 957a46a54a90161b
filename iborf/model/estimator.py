"""What the classifier and the regressor share. What they learn is a `FittedModel`."""

import warnings
from collections.abc import Mapping, Sequence
from copy import copy
from functools import cached_property
from inspect import signature
from os import PathLike
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from iborf.data.arrays import as_dataset
from iborf.data.dataset import Dataset
from iborf.data.follow_up.censoring import weights_of
from iborf.data.preparation import with_model_labels
from iborf.errors import InputError
from iborf.files import atomic_write
from iborf.model.file_format.archive import write_state
from iborf.model.fitted import FittedModel
from iborf.model.fitting import calibrated, fit_model, series_weights, with_labels
from iborf.model.labels import for_each_series
from iborf.model.presets import preset_named
from iborf.model.targets import Target
from iborf.progress import Progress, silent
from iborf.transform.family import Floats
from iborf.transform.pattern_set import Measured
from iborf.transform.transformer import with_series_input


class Estimator(BaseEstimator):
    """The base of `IBORFClassifier` and `IBORFRegressor`."""

    target_kind: ClassVar[type[Target]]
    _state: FittedModel
    signals_: list[str]
    classes_: NDArray[Any]
    coef_: Floats
    intercept_: Floats
    feature_means_: Floats
    alpha_: float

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
        values_only: bool = False,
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
        self.values_only = values_only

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
            Their classes or outcomes; by default ``X.labels``. A pandas Series whose index holds
            your series' ids is matched by id, and anything else by position.
        sample_weight : array of shape (n_series,), optional
            How much each series counts relative to the others, matched like ``y``. Only ratios
            matter: they are scaled to a mean of 1, so equal weights change nothing. A weight of 0
            leaves a series out. Thresholds and bins come from the series without their weights.
            With follow-up, they are multiplied by the weights for censoring.
        progress : callable, optional
            Called with the share done and the stage. It may raise to stop the fit.

        Returns
        -------
        Estimator
            This model.
        """
        X = as_dataset(X)
        fit_estimator(self, X, y, sample_weight, progress)
        state, n_given = self._state, len(X)
        is_weighted = sample_weight is not None or state.training.follow_up
        left_out = 0 if is_weighted else n_given - len(state.training)
        for caveat in [*state.target.caveats(state.outcomes), *no_outcome_note(left_out)]:
            warnings.warn(caveat, stacklevel=2)
        return self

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

    def set_names(
        self,
        classes: Mapping[Any, str] | None = None,
        signals: Mapping[str, str] | None = None,
        units: Mapping[str, str] | None = None,
        reverse: Sequence[str] | None = None,
        series: str | None = None,
    ) -> Self:
        """Choose the words that figures and sentences use. They are saved with the model.

        Parameters
        ----------
        classes : dict, optional
            From a label to its name, as in ``{1: "died"}``. A number's label is "outcome".
        signals, units : dict, optional
            From a signal to its name, and to its unit.
        reverse : list of str, optional
            All the signals to draw with high values at the bottom, as magnitudes are.
        series : str, optional
            What one series is called, such as "stay" or "star".

        Returns
        -------
        Estimator
            This model. An `Explainer` that was made earlier keeps the old words.
        """
        state = state_of(self)
        names = state.training.with_names(classes, signals, units, reverse, series).names
        adopt_state(self, state.with_names(names))
        return self

    @cached_property
    def transformer_(self) -> Any:
        """What turns series into the features that ``coef_`` weighs."""
        state = state_of(self)
        return preset_named(state.preset).head.transformer(state, self.n_jobs)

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

    def _scores(self, series: object) -> Floats:
        state, data = state_of(self), as_dataset(series)
        prepared = state.prepared(data)
        for note in prepared.notes[len(data.notes) :]:
            warnings.warn(note, stacklevel=3)
        for message in state.reference.shift_in(prepared).messages:
            warnings.warn(f"shift: {message}", stacklevel=3)
        return state.score(prepared, self.n_jobs).scores

    def _to_score(
        self, series: object, y: ArrayLike | None, sample_weight: ArrayLike | None
    ) -> tuple[Dataset, NDArray[Any], Floats]:
        state_of(self)
        data = as_dataset(series)
        if (labels := data.labels if y is None else y) is None:
            raise InputError("Scoring needs the truth. Give y, or series that have labels.")
        weights = (
            np.ones(len(data)) if sample_weight is None else series_weights(data, sample_weight)
        )
        data = with_labels(data, for_each_series(data, labels))
        if y is None:  # The data's own labels go through the model's steps.
            data = with_model_labels(data, state_of(self).training)
        if data.labels is None:
            raise InputError(data.notes[-1])
        return data, data.labels, weights * weights_of(data)


DEFAULT_SETTINGS = {
    name: parameter.default
    for name, parameter in sorted(signature(Estimator).parameters.items())
    if name != "n_jobs"
}


def unfitted_copy(model: Estimator, n_jobs: int | None) -> Estimator:
    fresh = copy(model)
    for name in [name for name in vars(fresh) if name.endswith("_") or name == "_state"]:
        delattr(fresh, name)
    fresh.n_jobs = n_jobs
    return fresh


def no_outcome_note(count: int) -> list[str]:
    return [f"{count:,} series with no outcome were left out of the fit."] * (count > 0)


def state_of(model: Estimator) -> FittedModel:
    """All that the rest of iborf may know of an estimator, besides ``n_jobs``."""
    if not isinstance(model, Estimator):
        raise InputError(
            f"Expected a fitted IBORFClassifier or IBORFRegressor, not {type(model).__name__}."
        )
    check_is_fitted(model, "coef_")
    return model._state  # noqa: SLF001


def calibrated_state(model: Estimator, progress: Progress = silent) -> FittedModel:
    """`state_of`, with held-out scores and a calibration even if its file had none."""
    if state_of(model).held_out is None:
        adopt_state(model, calibrated(state_of(model), model.n_jobs, progress))
    return state_of(model)


def probabilities(model: Estimator, scores: Floats) -> Floats:
    """From scores with a column for each class."""
    if (calibration := calibrated_state(model).calibration) is None:
        raise InputError("A model of a number gives no probabilities. Leave them out.")
    return calibration.probabilities(scores)


def adopt_state(model: Estimator, state: FittedModel) -> Estimator:
    """Make an estimator a fitted one. Its public attributes are views of the state."""
    model._state = state  # noqa: SLF001
    model.__dict__.pop("transformer_", None)
    model.signals_ = state.signals
    if len(state.target.classes):
        model.classes_ = state.target.labels
    model.coef_, model.intercept_ = state.coefficients, state.intercepts
    model.feature_means_, model.alpha_ = state.feature_means, state.tuning.alpha
    return model


def fit_estimator(
    model: Estimator,
    series: object,
    labels: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    progress: Progress = silent,
) -> Measured:
    """Fit, and hand on the training series' patterns, which the estimator does not keep."""
    settings = {name: getattr(model, name) for name in DEFAULT_SETTINGS}
    state, measured = fit_model(
        series, labels, weights, model.target_kind, settings, model.n_jobs, progress
    )
    adopt_state(model, state)
    return measured
