"""Scoring on held-out series: those of a split, or new ones."""

from dataclasses import replace

import numpy as np
import pandas as pd

from iborf.data.cycles.cycle import cycle_of
from iborf.data.dataset import Dataset
from iborf.data.follow_up.censoring import censored_in
from iborf.data.groups import Groups
from iborf.data.identity import rows_in
from iborf.data.splitting import DEFAULT_TEST_SHARE, has_own_split, held_out_mask
from iborf.errors import InputError, listing
from iborf.evaluation.auditing import Evaluation
from iborf.evaluation.predictions import Predictions
from iborf.model.estimator import Estimator, calibrated_state, fit_estimator, state_of
from iborf.model.labels import require_labels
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
    is_test = is_test | model.target_kind.is_skipped(np.asarray(data.labels))
    data = replace(data, splits=np.where(is_test, "test", "train").astype(object))
    is_fitted = ~is_test & ~censored_in(data)
    if len(unlabelled := data.ids[pd.isna(data.labels) & is_fitted]):
        raise InputError(
            f"These training series have no label: {listing(unlabelled)}. "
            "Label them, or mark them as test series."
        )
    measured = fit_estimator(model, data[~is_test], progress=part(progress, 0.0, 0.85))
    state = state_of(model)
    scores, known = np.empty((len(data), len(state.target.labels))), np.empty(len(data), dtype=bool)
    scores[is_fitted], known[is_fitted] = state.score_measured(state.training, measured)
    scores[~is_fitted], known[~is_fitted] = state.score(
        data[~is_fitted], model.n_jobs, part(progress, 0.85, 1.0)
    )
    return Evaluation(model, Predictions(data, state.target, scores, known), measured, design)


def labelled_for(model: Estimator, data: Dataset) -> Dataset:
    """With labels of the kind that the model is to predict."""
    require_labels(data.labels)
    return model.target_kind.labelled(data)


def _split_design(data: Dataset, test_share: float | None, seed: int) -> str:
    if test_share is None and has_own_split(data):
        return "the data's own split"
    whole = ", groups kept whole" if Groups.named_in(data).are_shared else ""
    return f"a stratified split, test share {test_share or DEFAULT_TEST_SHARE}, seed {seed}{whole}"


def evaluate(
    model: Estimator, data: Dataset, progress: Progress = silent, lenient: bool = True
) -> Evaluation:
    """Apply a fitted model. Series that it was trained on do not count as test series."""
    folding = 0.7 * bool(cycle_of(state_of(model).training) and not cycle_of(data))
    data = state_of(model).prepared(data, lenient, part(progress, 0.0, folding))
    progress = part(progress, folding, 1.0)
    if data.labels is not None:
        data = labelled_for(model, data)
    seen = rows_in(state_of(model).training, data) >= 0
    seen |= censored_in(data) & pd.Index(data.ids).isin(state_of(model).censored)
    data = replace(data, splits=np.where(seen, "train", "test").astype(object))
    if data.labels is not None and not seen.all():  # A version-1 model takes a while for this.
        calibrated_state(model, part(progress, 0.0, 0.1))
    return Evaluation(model, Predictions.of(model, data, part(progress, 0.1, 1.0)))
