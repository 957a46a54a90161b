"""Cross-validation: every labelled series is scored by a model that has not seen it."""

import threading
from dataclasses import replace
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from iborf.data.dataset import Dataset
from iborf.data.follow_up.censoring import censored_in
from iborf.data.groups import Groups
from iborf.data.irregularity import class_counts
from iborf.data.splitting import DEFAULT_TEST_SHARE, has_own_split
from iborf.errors import InputError
from iborf.evaluation.answers import SMALL_CLASS, SMALL_TEST_SET
from iborf.evaluation.auditing import Evaluation
from iborf.evaluation.holdout import labelled_for
from iborf.evaluation.performance import OutOfFold
from iborf.evaluation.predictions import Predictions
from iborf.model.estimator import Estimator, fit_estimator, state_of, unfitted_copy
from iborf.model.targets import Target
from iborf.parallel import Threads, workers
from iborf.progress import Progress, part, silent
from iborf.transform.family import Floats, Integers

DEFAULT_FOLDS = 5
ENOUGH_ANSWERS = 300
MOST_REPEATS = 5
"""With fewer than `ENOUGH_ANSWERS` series the folds are repeated, to reduce the variance."""
MOST_SERIES_BY_DEFAULT = 1000
"""Above this, one rare class is not reason enough for six fits in place of one."""
MOST_OBSERVATIONS_SIDE_BY_SIDE = 10**6
"""Larger data runs one fold at a time, on all workers, so that memory is that of one fit.
On a cluster, each worker takes a fold in any case."""


def evaluate_by_folds(
    model: Estimator,
    data: Dataset,
    folds: int = DEFAULT_FOLDS,
    repeats: int | None = None,
    seed: int = 0,
    progress: Progress = silent,
) -> Evaluation:
    """The work of `iborf.cross_validate`. The result's model is a fitted copy of ``model``."""
    data = labelled_for(model, data)
    is_labelled = ~pd.isna(np.asarray(data.labels))
    is_used = is_labelled | censored_in(data)
    used, assignments = _assign_folds(data[is_used], folds, repeats, seed)
    n_folds = len(np.unique(assignments[0]))
    final_share = 1 / (1 + len(assignments) * n_folds)
    model = unfitted_copy(model, model.n_jobs)
    measured = fit_estimator(model, used, progress=part(progress, 0.0, final_share))
    state = state_of(model)
    scores, known = np.empty((len(data), len(state.target.labels))), np.empty(len(data), dtype=bool)
    known[is_labelled] = state.score_measured(state.training, measured).has_patterns
    scores[~is_labelled], known[~is_labelled] = state.score(data[~is_labelled], model.n_jobs)
    out_of_fold = _run_folds(model, used, assignments, part(progress, final_share, 1.0))
    scores[is_used] = out_of_fold.scores[0]
    design = f"stratified {n_folds}-fold cross-validation"
    design += f", repeated {len(assignments)} times" if len(assignments) > 1 else ""
    design += f", seed {seed}"
    design += ", groups kept whole" if Groups.named_in(used).are_shared else ""
    data = replace(data, splits=np.full(len(data), "test", dtype=object))
    predictions = Predictions(data, state.target, scores, known)
    of_labelled, of_censored = map(out_of_fold.among, (~censored_in(used), censored_in(used)))
    return Evaluation(model, predictions, measured, design, of_labelled, of_censored)


def suits_cross_validation(data: Dataset, seed: int = 0) -> bool:
    """Whether the data has no split, would leave a small test set, and can be split into folds."""
    if data.labels is None or has_own_split(data):
        return False
    is_labelled = ~pd.isna(data.labels)
    if not 0 < is_labelled.sum() <= MOST_SERIES_BY_DEFAULT:
        return False
    tested = DEFAULT_TEST_SHARE * np.array(list(class_counts(data).values()) or [is_labelled.sum()])
    if tested.sum() >= SMALL_TEST_SET and tested.min() >= SMALL_CLASS:
        return False
    try:
        _assign_folds(data[is_labelled | censored_in(data)], DEFAULT_FOLDS, None, seed)
    except InputError:
        return False
    return True


def _assign_folds(
    data: Dataset, folds: int, repeats: int | None, seed: int
) -> tuple[Dataset, Integers]:
    """The data, with the groups that are kept whole; and each series' fold in each repeat."""
    require_whole("number of folds", folds, 2)
    require_whole("number of repeats", 1 if repeats is None else repeats, 1)
    require_whole("seed", seed, 0)
    known = ~censored_in(data)
    target, outcomes = Target.kind_of(data).of(np.asarray(data.labels)[known])
    strata, groups = np.full(len(data), -1), Groups.of(data)
    strata[known] = target.strata(outcomes)
    repeats = repeats or min(-(-ENOUGH_ANSWERS // len(outcomes)), MOST_REPEATS)
    # Splitting in the order of ids makes the folds independent of the order of a file's rows.
    order = np.argsort(data.ids, kind="stable")

    def assigned(whole: Groups) -> Integers | None:
        assignments = np.empty((1 if whole.count <= folds else repeats, len(data)), np.int64)
        for repeat, assignment in enumerate(assignments):
            own_seed = int(np.random.SeedSequence([seed, repeat]).generate_state(1)[0])
            assignment[order] = whole[order].folds(strata[order], min(folds, whole.count), own_seed)
            training = (outcomes[assignment[known] != fold] for fold in np.unique(assignment))
            if any(len(np.unique(labels)) < 2 for labels in training):
                return None
        return assignments

    if (assignments := assigned(groups)) is not None:
        return replace(data, groups_are_implied=False), assignments
    # The user did not name these recordings as groups, so they may be split. The audit says so.
    if (assignments := assigned(Groups.named_in(data))) is not None:
        return data, assignments
    unit = "groups" if groups.are_shared else "series"
    raise InputError(
        f"Cross-validation needs two different labels outside every fold, and these {unit} are too "
        f"few for that. Add {unit}, or use a split."
    )


def require_whole(what: str, value: Any, least: int) -> None:
    if not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"The {what} is {value!r}. Give a whole number of at least {least}.")


def _run_folds(
    model: Estimator, data: Dataset, assignments: Integers, progress: Progress
) -> OutOfFold:
    state = state_of(model)
    held = [
        (r, assignment == fold)
        for r, assignment in enumerate(assignments)
        for fold in np.unique(assignment)
    ]
    joint = _JointProgress(progress, len(held))
    try:
        with workers(model.n_jobs) as pool:
            is_large = len(data.values) > MOST_OBSERVATIONS_SIDE_BY_SIDE
            is_serial = is_large and isinstance(pool, Threads)
            unfitted = unfitted_copy(model, model.n_jobs if is_serial else 1)
            calls = (
                (unfitted, data, state.target, is_held, partial(joint.report, number))
                for number, (_, is_held) in enumerate(held)
            )
            results = (Threads(1) if is_serial else pool).map(
                _try_fold, calls, lambda done: joint.report(done - 1, 1.0, "")
            )
    except _Stopped:
        raise joint.stop from None
    scores, probabilities = np.empty((2, *assignments.shape, len(state.target.labels)))
    for (repeat, is_held), result in zip(held, results, strict=True):
        if isinstance(result, InputError):
            raise InputError(f"One of the folds cannot be fitted. {result}") from None
        if isinstance(result, Exception):
            raise result
        scores[repeat, is_held], probabilities[repeat, is_held] = result
    return OutOfFold(assignments, scores, probabilities)


def _try_fold(*arguments: Any) -> tuple[Floats, Floats] | Exception:
    """A failure comes back as a result, which every backend passes on unchanged."""
    try:
        return _fold(*arguments)
    except Exception as error:
        return error


def _fold(
    unfitted: Estimator, data: Dataset, target: Target, is_held: Any, progress: Progress
) -> tuple[Floats, Floats]:
    """Scores and probabilities of the held series, with a column for each class of ``target``."""
    model = unfitted_copy(unfitted, unfitted.n_jobs)
    fit_estimator(model, data[~is_held], progress=progress)
    state = state_of(model)
    own = state.score(data[is_held], model.n_jobs).scores
    # A class whose series are all in this fold gets the lowest score, and a probability of 0.
    scores = np.repeat(own.min(axis=1, keepdims=True) - 1, len(target.labels), axis=1)
    probabilities, columns = np.zeros_like(scores), list(map(target.outcome, state.target.labels))
    scores[:, columns], probabilities[:, columns] = own, state.probabilities(own)
    return scores, probabilities


class _Stopped(Exception):
    """Ends a fold when the progress callback raises, which may be with a `BaseException`."""


class _JointProgress:
    """The mean progress of the folds. A copy in another process reports nothing."""

    def __init__(self, progress: Progress, n_fits: int) -> None:
        self._progress, self._shares, self._lock = progress, np.zeros(n_fits), threading.Lock()
        self.stop: BaseException = _Stopped()

    def __reduce__(self) -> tuple[Any, ...]:
        return _JointProgress, (silent, len(self._shares))

    def report(self, number: int, share: float, stage: str) -> None:
        with self._lock:
            if not isinstance(self.stop, _Stopped):
                raise _Stopped
            self._shares[number] = max(share, self._shares[number])
            try:
                self._progress(float(self._shares.mean()), "Cross-validating")
            except BaseException as stop:
                self.stop = stop
                raise _Stopped from None
