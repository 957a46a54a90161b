"""The head of the dense presets: ridge regression on every word of some families."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.sparse import csc_matrix, csr_matrix

from iborf.data.groups import Groups
from iborf.model.fitted import FittedModel
from iborf.model.heads import Head, Refit, Solution, Task, column_means, mean_deviations
from iborf.model.ridge.problem import Problem, Tuned, held_out_by
from iborf.model.ridge.solver import FITTING
from iborf.model.ridge.solver_choice import Purpose
from iborf.parallel import Threads, workers
from iborf.progress import Progress, part, silent
from iborf.transform.conditions.condition_set import ConditionSet
from iborf.transform.conditions.transformer import KeptPatterns
from iborf.transform.counting.memory_estimate import room_to_count
from iborf.transform.counting.scanner import Scanner
from iborf.transform.family import Floats, Integers
from iborf.transform.joined import WordsAndCovariates
from iborf.transform.pattern_set import PatternSet
from iborf.transform.transformer import IBORF, adopt_words
from iborf.transform.words.word_set import (
    GRID_PARAMETERS,
    WordSet,
    grid_settings,
    learn_words,
    scanner_for,
)

COVARIATE_SHARE = 0.1
"""The covariates' variance, once scaled, as a share of the words'."""


@dataclass(frozen=True)
class RidgeHead(Head):
    families: tuple[str, ...]
    time_weights: bool
    tune: Callable[[Problem, Progress], Tuned]

    def fit(self, task: Task, progress: Progress) -> Solution:
        settings = grid_settings(task.data, task.settings, self.time_weights)
        scanner = scanner_for(task.data, self.families, settings)
        with room_to_count(scanner, task.data, task.n_jobs, progress):
            return self._fit(task, scanner, progress)

    def _fit(self, task: Task, scanner: Scanner, progress: Progress) -> Solution:
        words, measured = learn_words(task.data, scanner, task.n_jobs, part(progress, 0.0, 0.2))
        # The counts are kept so that later steps need not count again. A narrow type saves memory.
        counts = measured.counts
        counts.data = counts.data.astype(np.min_scalar_type(counts.data.max()))
        patterns: PatternSet = words
        if task.data.covariates:
            patterns = joined = WordsAndCovariates.of(words, ConditionSet.of_covariates(task.data))
            measured = joined.beside(measured, task.data)
        features = measured.features()
        means, factors = column_means(features), None
        if len(patterns) > len(words):
            factors = _scale_covariates(features, means, len(words))
        groups = Groups.named_in(task.data).unless_lone()
        problem = _problem(task, features, slice(None), patterns.column_groups()[1], groups)
        # Recordings play no part in tuning, but calibration and comparisons must keep them whole.
        has_recordings = task.groups.are_shared and not groups.are_shared
        tuned_at = 0.7 if has_recordings else 1.0
        tuned = self.tune(problem, part(progress, 0.2, tuned_at))
        coefficients, base_values, tuning, held_out = tuned
        if has_recordings:
            held_out = held_out_by(task.groups, problem, tuned, part(progress, tuned_at, 1.0))
        intercepts = base_values - coefficients @ problem.feature_means
        if factors is not None:
            coefficients *= factors
            scales = factors if tuning.column_scales is None else factors * tuning.column_scales
            tuning = replace(tuning, column_scales=scales)
        return Solution(patterns, measured, coefficients, intercepts, means, tuning, held_out)

    def refits(
        self,
        model: FittedModel,
        task: Task,
        features: csc_matrix,
        resamples: Sequence[Integers],
        progress: Progress,
    ) -> Iterator[Refit]:
        by_row, scales = features.tocsr(), model.tuning.column_scales
        families, alpha = model.patterns.column_groups()[1], model.tuning.alpha

        def problem_of(drawn: Integers) -> tuple[Problem, Integers]:
            # Repeated draws become weights, which makes the problem about a third smaller.
            rows, n_draws = np.unique(drawn, return_counts=True)
            sample = by_row[rows]
            if scales is not None:
                sample.data *= scales[sample.indices]
            problem = _problem(task, sample, rows, families)
            weights = n_draws.astype(float) * (1 if problem.weights is None else problem.weights)
            return replace(problem, weights=weights), n_draws

        total = len(resamples)
        with workers(task.n_jobs) as pool:
            # One refit keeps all local threads busy. On other backends, each worker takes one.
            at_once = 1 if isinstance(pool, Threads) else pool.count
            for done in range(0, total, at_once):
                step = part(progress, done / total, min(done + at_once, total) / total)
                step(0.0, FITTING)
                calls = [
                    (*problem_of(drawn), alpha, step if at_once == 1 else silent)
                    for drawn in resamples[done : done + at_once]
                ]
                for weights, deviations in (pool if at_once > 1 else Threads(1)).map(_refit, calls):
                    yield Refit(weights, deviations, model.patterns.pattern)

    def transformer(self, model: FittedModel, n_jobs: int | None) -> Any:
        if not isinstance(model.patterns, WordSet):
            return KeptPatterns(model.patterns)
        grid = {name: model.settings[name] for name in GRID_PARAMETERS}
        unfitted = IBORF(**grid, families=self.families, time_weights=self.time_weights)
        return adopt_words(unfitted.set_params(n_jobs=n_jobs), model.patterns)


def _refit(
    problem: Problem, n_draws: Integers, alpha: float, progress: Progress
) -> tuple[Floats, Floats]:
    shares = n_draws / n_draws.sum()
    deviations = mean_deviations(problem.features.tocsc(), problem.features.T @ shares, shares)
    return problem.solver(Purpose.FIT).fit(alpha, progress), deviations


def _scale_covariates(features: csr_matrix, means: Floats, n_words: int) -> Floats:
    """Scale up the covariates' columns in place, and return every column's factor.

    Otherwise the penalty would shrink these few columns to nothing beside thousands of words.
    """
    word_variance = features.data @ features.data / features.shape[0] - means @ means
    term_variance = np.sum(means[n_words:] * (1 - means[n_words:]))
    factors = np.ones(len(means))
    factors[n_words:] = np.sqrt(max(COVARIATE_SHARE * word_variance / (term_variance or 1.0), 1.0))
    is_term = features.indices >= n_words
    features.data[is_term] *= factors[-1]
    return factors


def _problem(
    task: Task,
    features: csr_matrix,
    rows: Integers | slice,
    families: Integers,
    groups: Groups | None = None,
) -> Problem:
    outcomes, weights = task.outcomes[rows], None if task.weights is None else task.weights[rows]
    means = column_means(features) if weights is None else features.T @ (weights / weights.sum())
    goals, classes = task.target.goals(outcomes), None if task.classes is None else outcomes
    return Problem(features, means, classes, goals, families, task.n_jobs, weights, groups)
