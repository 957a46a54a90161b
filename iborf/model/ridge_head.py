"""The head of the dense presets: every word of some families, weighed by ridge regression."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csc_matrix, csr_matrix

from iborf.data.splitting import group_numbers
from iborf.model.fitted import FittedModel
from iborf.model.heads import Head, Refit, Solution, Task, column_means, mean_deviations
from iborf.model.ridge import Problem, Tuned, solve_ridge
from iborf.progress import Progress, part
from iborf.transform.family import Integers
from iborf.transform.transformer import IBORF, adopt_words
from iborf.transform.words import GRID_PARAMETERS, WordSet, grid_settings, learn_words


@dataclass(frozen=True)
class RidgeHead(Head):
    families: tuple[str, ...]
    time_weights: bool
    tune: Callable[[Problem, Progress], Tuned]

    def fit(self, task: Task, progress: Progress) -> Solution:
        settings = grid_settings(task.data, task.settings, self.time_weights)
        counting = part(progress, 0.0, 0.2)
        words, measured = learn_words(task.data, self.families, settings, task.n_jobs, counting)
        # Kept through the fit, to spare later steps a second count; so kept narrow.
        counts = measured.counts
        counts.data = counts.data.astype(np.min_scalar_type(counts.data.max()))
        features = measured.features()
        groups = group_numbers(task.data, implied_too=False)
        problem = _problem(task, features, slice(None), words.column_groups()[1], groups)
        means = problem.feature_means if task.weights is None else column_means(features)
        tuned = self.tune(problem, part(progress, 0.2, 1.0))
        intercepts = tuned.base_values - tuned.coefficients @ problem.feature_means
        return Solution(
            words, measured, tuned.coefficients, intercepts, means, tuned.tuning, tuned.held_out
        )

    def refits(
        self,
        model: FittedModel,
        task: Task,
        features: csc_matrix,
        resamples: Sequence[Integers],
        progress: Progress,
    ) -> Iterator[Refit]:
        by_row, scales = features.tocsr(), model.tuning.column_scales
        families, alphas = model.patterns.column_groups()[1], np.array([model.tuning.alpha])
        for done, rows in enumerate(resamples):
            sample = by_row[rows]
            if scales is not None:
                sample.data *= scales[sample.indices]
            step = part(progress, done / len(resamples), (done + 1) / len(resamples))
            ridge = solve_ridge(_problem(task, sample, rows, families), alphas, step)
            deviations = mean_deviations(sample.tocsc(), column_means(sample))
            yield Refit((sample.T @ ridge.dual(0)).T, deviations, model.patterns.pattern)

    def transformer(self, model: FittedModel, n_jobs: int | None) -> IBORF:
        assert isinstance(model.patterns, WordSet)
        grid = {name: model.settings[name] for name in GRID_PARAMETERS}
        unfitted = IBORF(**grid, families=self.families, time_weights=self.time_weights)
        return adopt_words(unfitted.set_params(n_jobs=n_jobs), model.patterns)


def _problem(
    task: Task,
    features: csr_matrix,
    rows: Integers | slice,
    families: Integers,
    groups: Integers | None = None,
) -> Problem:
    outcomes, weights = task.outcomes[rows], None if task.weights is None else task.weights[rows]
    means = column_means(features) if weights is None else features.T @ (weights / weights.sum())
    if groups is not None and not groups.any():  # A lone group cannot be held out.
        groups = None
    goals = task.target.goals(outcomes)
    return Problem(features, means, outcomes, goals, families, task.n_jobs, weights, groups)
