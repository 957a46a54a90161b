"""Making an `Evaluation` from a split, or from a fitted model and new series."""

from dataclasses import replace

import numpy as np
import pandas as pd

from iborf.data.covariates import with_covariates
from iborf.data.dataset import Dataset
from iborf.data.groups import Groups
from iborf.data.identity import rows_in
from iborf.data.splitting import DEFAULT_TEST_SHARE, has_own_split, held_out_mask
from iborf.errors import InputError, listing
from iborf.evaluation.evaluation import Evaluation
from iborf.evaluation.predictions import Predictions
from iborf.model.estimator import Estimator, calibrated_state, fit_estimator, state_of
from iborf.model.fitted import FittedModel
from iborf.model.targets import Number, require_labels
from iborf.progress import Progress, part, silent


def fit_and_evaluate(
    model: Estimator,
    data: Dataset,
    test_share: float | None = None,
    seed: int = 0,
    progress: Progress = silent,
) -> Evaluation:
    """Fit on the training part of `Dataset.split`, and score every series."""
    data = labelled_for(model, data)
    is_test, design = held_out_mask(data, test_share, seed), _split_design(data, test_share, seed)
    if data.is_regression:
        is_test = is_test | pd.isna(data.labels)
    data = replace(data, splits=np.where(is_test, "test", "train").astype(object))
    if len(unlabelled := data.ids[pd.isna(data.labels) & ~is_test]):
        raise InputError(
            f"These training series have no label: {listing(unlabelled)}. "
            "Label them, or mark them as test series."
        )
    measured = fit_estimator(model, data[~is_test], progress=part(progress, 0.0, 0.85))
    state = state_of(model)
    scores, known = np.empty((len(data), len(state.target.labels))), np.empty(len(data), dtype=bool)
    scores[~is_test], known[~is_test] = state.score_measured(state.training, measured)
    scores[is_test], known[is_test] = state.score(
        data[is_test], model.n_jobs, part(progress, 0.85, 1.0)
    )
    return Evaluation(model, Predictions(data, state.target, scores, known), measured, design)


def labelled_for(model: Estimator, data: Dataset) -> Dataset:
    """With labels of the kind that the model is to predict."""
    require_labels(data.labels)
    return (
        data.for_regression() if model.target_kind is Number else replace(data, is_regression=False)
    )


def _split_design(data: Dataset, test_share: float | None, seed: int) -> str:
    if test_share is None and has_own_split(data):
        return "the data's own split"
    whole = ", groups kept whole" if Groups.named_in(data).are_shared else ""
    return f"a stratified split, test share {test_share or DEFAULT_TEST_SHARE}, seed {seed}{whole}"


def evaluate(model: Estimator, data: Dataset, progress: Progress = silent) -> Evaluation:
    """Apply a fitted model. Series that it was trained on do not count as test series."""
    data = adapted_to(state_of(model), data)
    if state_of(model).is_regression and data.labels is not None:
        data = data.for_regression()
    seen = rows_in(state_of(model).training, data) >= 0
    data = replace(data, splits=np.where(seen, "train", "test").astype(object))
    if data.labels is not None and not seen.all():  # A version-1 model takes a while for this.
        calibrated_state(model, part(progress, 0.0, 0.1))
    return Evaluation(model, Predictions.of(model, data, part(progress, 0.1, 1.0)))


def adapted_to(model: FittedModel, data: Dataset) -> Dataset:
    """A file as a model reads it, with notes. A covariate may have been read as a signal."""
    if strays := [name for name in model.patterns.covariates if name in data.signals]:
        data = with_covariates(data, strays)
    return model.prepared(with_model_signals(data, model.signals))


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
