"""From series, labels and settings to a `FittedModel`."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from iborf.blas import one_blas_thread
from iborf.data.dataset import Dataset
from iborf.data.follow_up.censoring import censored_in, kaplan_meier, thirds_of
from iborf.data.follow_up.landmark import landmark_of
from iborf.data.preparation import steps_of, without_label_steps
from iborf.errors import InputError
from iborf.memory import explained_shortage
from iborf.model.fitted import FittedModel
from iborf.model.heads import Task
from iborf.model.labels import for_each_series, require_labels
from iborf.model.presets import preset_named
from iborf.model.targets import Target
from iborf.progress import Progress, silent
from iborf.transform.family import Floats
from iborf.transform.pattern_set import Measured, checked_dataset


@explained_shortage()
def fit_model(
    series: object,
    labels: ArrayLike | None,
    weights: ArrayLike | None,
    kind: type[Target],
    settings: dict[str, Any],
    n_jobs: int | None,
    progress: Progress = silent,
) -> tuple[FittedModel, Measured]:
    """The model, and its training series' patterns, so that the caller need not count again."""
    data, head = checked_dataset(series), preset_named(settings["preset"]).head
    _check_values_only(settings)
    labels = require_labels(data.labels if labels is None else labels)
    data = replace(with_labels(data, for_each_series(data, labels)), splits=None)
    checked = None if weights is None else series_weights(data, weights)
    censored = data[censored_in(data)]
    if data.follow_up:
        checked = data.follow_up.weights * (1.0 if checked is None else checked)
    kept = ~kind.is_skipped(np.asarray(data.labels))
    if checked is not None:
        kept &= checked > 0
    if not kept.all():
        data, checked = data[kept], None if checked is None else checked[kept]
    if checked is not None:
        # Their scale would act as another ridge penalty, and its rounding error would break ties.
        checked = (checked / checked.mean()).astype(np.float32).astype(np.float64)
    target, outcomes = kind.of(np.asarray(data.labels))
    data = replace(
        kind.labelled(data),
        steps=steps_of(data),
        track=None,
        # The other constants are no part of the model, and must not go into its file.
        constants={name: data.constants[name] for name in data.covariates},
    )
    solution = head.fit(Task(data, target, outcomes, checked, settings, n_jobs), progress)
    model = FittedModel(
        settings=settings,
        patterns=solution.patterns,
        target=target,
        coefficients=solution.coefficients,
        intercepts=solution.intercepts,
        feature_means=solution.feature_means,
        tuning=solution.tuning,
        training=data,
        weights=checked,
        held_out=solution.held_out,
        censored=tuple(censored.ids),
    )
    model = calibrated(model, n_jobs)
    if len(censored) and len(model.patterns):
        model = _calibrated_in_the_large(model, censored, n_jobs)
    return model, solution.measured


def _calibrated_in_the_large(
    model: FittedModel, censored: Dataset, n_jobs: int | None
) -> FittedModel:
    """Make the mean held-out risk of all series at risk, censored or not, the Kaplan–Meier risk.

    Weights alone ignore how long a censored series stayed event-free, and assume that censoring
    has nothing to do with risk. So the risk is estimated within thirds of the score.
    """
    landmark, follow_up = landmark_of(model.training), model.training.follow_up
    assert model.held_out and model.calibration and landmark and follow_up
    rows, outputs = model.held_out
    # If only some training series were held out, so is the same share of the censored.
    count = round(len(censored) * len(rows) / len(model.training))
    censored = censored[np.linspace(0, len(censored) - 1, count).round().astype(int)]
    assert censored.follow_up
    scores = np.vstack([model.target.for_each(outputs.T).T, model.score(censored, n_jobs).scores])
    times = np.r_[follow_up.times[rows], censored.follow_up.times]
    has_event = np.r_[follow_up.has_event[rows], censored.follow_up.has_event]
    n_event_free = sum(
        own.sum() * kaplan_meier(times[own], has_event[own]).evaluate(landmark.horizon)
        for own in thirds_of(scores[:, 1])
    )
    risk = 1 - np.clip(n_event_free, 0.5, len(times) - 0.5) / len(times)
    return replace(model, calibration=model.calibration.with_mean(scores, risk))


def with_labels(data: Dataset, labels: NDArray[Any]) -> Dataset:
    """Other labels than the data's own owe nothing to its merged classes or its follow-up."""
    is_own = data.labels is not None and np.array_equal(data.labels.astype(str), labels.astype(str))
    return replace(data if is_own else without_label_steps(data), labels=labels)


def calibrated(model: FittedModel, n_jobs: int | None, progress: Progress = silent) -> FittedModel:
    """The model with held-out scores and a calibration. A version-1 file has neither."""
    if model.calibration is not None:
        return model
    held_out = model.held_out or preset_named(model.preset).head.held_out(model, n_jobs, progress)
    rows, scores = held_out if len(model.patterns) else (slice(None), None)
    weights = None if model.weights is None else model.weights[rows]
    with one_blas_thread():
        calibration = model.target.calibration(scores, model.outcomes[rows], weights)
    return replace(model, held_out=held_out, calibration=calibration)


def _check_values_only(settings: dict[str, Any]) -> None:
    if not isinstance(values_only := settings["values_only"], bool | np.bool_):
        raise InputError(f"values_only is {values_only!r}. Give True or False.")
    if values_only and settings["preset"] != "compact":
        raise InputError(
            f"The preset {settings['preset']!r} counts patterns, and counts grow with how often "
            'and how long a series was measured. For values only, use preset="compact" '
            "(--preset compact)."
        )


def series_weights(data: Dataset, given: ArrayLike) -> Floats:
    weights = for_each_series(data, given, "weight")
    if weights.dtype.kind not in "biuf" or not (np.isfinite(weights) & (weights >= 0)).all():
        raise InputError("Some sample weights are not numbers of at least 0. Correct them.")
    if not weights.any():
        raise InputError("Every sample weight is zero. Give some series a weight above zero.")
    return weights.astype(np.float64)
