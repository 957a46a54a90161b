"""The steps of a compact fit: screen, select in every fold, choose the size, and refit."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_matrix

from iborf.blas import one_blas_thread
from iborf.data.groups import Groups
from iborf.memory import claim
from iborf.model.compact.objective import Objective, standardise
from iborf.model.compact.pruning import without_unstable
from iborf.model.compact.screening import Shortlist, list_length, screen
from iborf.model.compact.selection import Path, greedy_path
from iborf.model.compact.sizing import Sizes
from iborf.model.compact.stand_ins import closest_lines, stand_ins
from iborf.model.compact.trials import FOLDS, Trials, held_out_masks, shuffled_outcomes
from iborf.model.fitted import FittedModel, HeldOut, Selection, Tuning
from iborf.model.heads import Head, Refit, Solution, Task
from iborf.parallel import threads_for, workers
from iborf.progress import Progress, part
from iborf.transform.conditions.transformer import KeptPatterns
from iborf.transform.config import whole_number
from iborf.transform.family import Floats, Integers
from iborf.transform.lines.line_set import LineSet
from iborf.transform.lines.table import Lines
from iborf.transform.pattern import Pattern
from iborf.transform.words.word_set import grid_settings

MAX_SEARCHED_SERIES = 30_000
"""With more series, lines are selected on a stratified sample. The final fit uses all."""
BYTES_PER_OBSERVATION = 100
"""Of the signal that a thread is screening."""


class CompactHead(Head):
    @one_blas_thread()
    def fit(self, task: Task, progress: Progress) -> Solution:
        max_size = whole_number("max_patterns", task.settings["max_patterns"])
        grid_settings(task.data, task.settings, time_weights=True)  # It checks theta.
        rows = _searched_rows(task)
        doing = f"Choosing patterns for {len(task.data):,} series"
        remedy = "Use fewer classes, fewer or shorter series, or a smaller max_patterns"
        with claim(_memory_needed(task, len(rows), max_size), doing, remedy, progress):
            return self._fit(task, rows, max_size, progress)

    def _fit(self, task: Task, rows: Integers, max_size: int, progress: Progress) -> Solution:
        outcomes, weights, groups = task.outcomes[rows], _weights(task)[rows], task.groups[rows]
        repeats = held_out_masks(task.strata[rows], groups)
        fitted_on = np.array([weights] + [weights * ~mask for folds in repeats for mask in folds])
        trials = Trials(task.target, outcomes, fitted_on, shuffled_outcomes(outcomes, groups))
        found, (whole, *in_folds) = _search(task, rows, trials, max_size, part(progress, 0.0, 0.95))

        progress(0.95, "Choosing the size")
        scores = _held_out_scores(found, in_folds, repeats, len(whole.intercepts), trials.n_scores)
        sizes = Sizes.of(task.target, scores, outcomes, weights, groups)
        size = sizes.best(found.beats_shuffles)
        in_folds_at_size = [path.chosen(size) for path in in_folds]
        chosen = without_unstable(
            found.features, whole.chosen(size), in_folds_at_size, size - sizes.least_as_good(size)
        )
        patterns = _lines(task, found.table[chosen]).with_fills(task.data)
        features = patterns.dense(task.data)
        coefficients, intercepts, penalty = _final_fit(task, features)
        # Columns are sorted by importance, which is the order of the lines on the model card.
        deviations = np.abs(features - features.mean(axis=0)).mean(axis=0)
        order = np.argsort(-np.abs(coefficients).mean(axis=0) * deviations, kind="stable")
        patterns = _lines(task, patterns.table[order])
        selection = Selection(sizes.curves, *stand_ins(found, chosen[order]))
        return Solution(
            patterns,
            patterns.measure(task.data, task.n_jobs),
            np.ascontiguousarray(coefficients[:, order]),
            intercepts,
            features.mean(axis=0)[order],
            Tuning(penalty, selection=selection),
            HeldOut(rows, _outputs(scores[len(chosen), 0].T).T),
        )

    def refits(
        self,
        model: FittedModel,
        task: Task,
        features: csc_matrix,
        resamples: Sequence[Integers],
        progress: Progress,
    ) -> Iterator[Refit]:
        rows = _searched_rows(task)
        draws = np.array([np.bincount(drawn, minlength=len(task.data)) for drawn in resamples])
        weights, no_shuffles = (draws * _weights(task))[:, rows], np.empty((0, len(rows)), np.int64)
        trials = Trials(task.target, task.outcomes[rows], weights, no_shuffles)
        found, paths = _search(task, rows, trials, len(model.patterns), progress)
        lines = features.toarray()[rows].T
        for path, shares in zip(paths, weights / weights.sum(axis=1, keepdims=True), strict=True):
            yield _as_refit(model, _lines(task, found.table), found, path, lines, shares)

    def transformer(self, model: FittedModel, n_jobs: int | None) -> KeptPatterns:
        return KeptPatterns(model.patterns)


@one_blas_thread()
def _search(
    task: Task, rows: Integers, trials: Trials, max_size: int, progress: Progress
) -> tuple[Shortlist, list[Path]]:
    """For each trial, a model of each size. Their columns are those of the shortlist."""
    data = task.data if len(rows) == len(task.data) else task.data[rows]
    with workers(task.n_jobs) as pool:
        found = screen(data, task.settings, trials, pool, part(progress, 0.0, 0.65))
        calls = (
            (
                found.table[own],
                found.features[own],
                found.name_numbers[own],
                found.robustness[own],
                task.target,
                trials.outcomes,
                weights,
                max_size,
            )
            for own, weights in zip(found.members, trials.weights, strict=True)
        )
        share = 0.35 / len(found.members)
        paths = pool.map(
            greedy_path, calls, lambda n: progress(0.65 + n * share, "Choosing patterns")
        )
    return found, [
        path._replace(columns=own[path.columns])
        for own, path in zip(found.members, paths, strict=True)
    ]


def _memory_needed(task: Task, n_searched: int, max_size: int) -> float:
    """The peak bytes of the four steps: screening, selection, sizing and the final fit."""
    data, n_scores, threads = task.data, len(task.target.labels), threads_for(task.n_jobs).count
    length = list_length(data)
    max_size, shortlisted = min(max_size, length), 4 * n_searched * length
    per_signal = np.sort(data.lengths.sum(axis=0))[-threads:].sum() * n_searched / len(data)
    return max(
        BYTES_PER_OBSERVATION * per_signal,
        shortlisted * (2 + 2 * min(threads, FOLDS + 1)),
        2 * shortlisted + 8 * n_searched * n_scores * (max_size + 10),
        2 * shortlisted + 8 * len(data) * (4 * max_size + 5 * n_scores),
    )


def _held_out_scores(
    found: Shortlist,
    paths: list[Path],
    repeats: list[list[NDArray[np.bool_]]],
    n_sizes: int,
    n_classes: int,
) -> Floats:
    """Shape (n_sizes, n_repeats, n_series, n_classes)."""
    scores = np.empty((n_sizes, len(repeats), found.features.shape[1], n_classes))
    masks = ((repeat, mask) for repeat, folds in enumerate(repeats) for mask in folds)
    for (repeat, mask), path in zip(masks, paths, strict=True):
        scores[:, repeat, mask] = path.scores(found.features[path.columns][:, mask], n_sizes)
    return scores


def _final_fit(task: Task, features: Floats) -> tuple[Floats, Floats, float]:
    """The final coefficients, intercepts and penalty, from every series and in double precision."""
    standardised, weights = features.T.copy(), _weights(task)
    means, stds = standardise(standardised, weights)
    objective = Objective.of(task.target, task.outcomes, weights)
    coefficients, intercepts = objective.unstandardised(objective.solve(standardised), means, stds)
    return _outputs(coefficients), _outputs(intercepts), float(objective.penalty)


def _as_refit(
    model: FittedModel,
    candidates: LineSet,
    found: Shortlist,
    path: Path,
    lines: Floats,
    shares: Floats,
) -> Refit:
    """A stand-in for one of the model's lines is counted as that line."""
    chosen = path.columns[path.is_chosen[-1]]
    coefficients = path.coefficients[-1][:, path.is_chosen[-1]]
    features = found.features[chosen]
    closest, _ = closest_lines(features, lines)
    columns = np.where(closest < 0, len(lines) + np.arange(len(features)), closest)
    deviations = np.abs(features - (features @ shares)[:, None]) @ shares
    importance = np.zeros((model.target.n_outputs, len(lines) + len(features)))
    np.add.at(importance.T, columns, (np.abs(_outputs(coefficients)) * deviations).T)

    def pattern(column: int) -> Pattern:
        if column < len(lines):
            return model.patterns.pattern(column)
        return candidates.describe(found.table[chosen[column - len(lines)]], column)

    return Refit(importance, np.ones(importance.shape[1]), pattern)


def _outputs(by_class: Floats) -> Floats:
    """With two classes there is one output: the log-odds of the second."""
    return np.diff(by_class, axis=0) if len(by_class) == 2 else by_class


def _lines(task: Task, table: Lines) -> LineSet:
    return LineSet.for_data(task.data, table, task.settings["theta"])


def _weights(task: Task) -> Floats:
    return np.ones(len(task.data)) if task.weights is None else task.weights / task.weights.mean()


def _searched_rows(task: Task) -> Integers:
    if len(task.data) <= MAX_SEARCHED_SERIES:
        return np.arange(len(task.data))
    folds = Groups.separate(len(task.data)).folds(task.strata, 100, seed=0)
    is_drawn = folds < max(100 * MAX_SEARCHED_SERIES // len(task.data), 1)
    is_drawn[np.unique(task.strata, return_index=True)[1]] = True  # No stratum may be missing.
    return np.flatnonzero(is_drawn)
