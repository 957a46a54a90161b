"""The Westfall–Young test: each line against the best of all candidates under shuffled labels.

No candidate depends on a label. So whichever lines the fit chose, the chance that noise gets one of
them past the shuffled maximum is at most the test's level.
"""

import numpy as np
from scipy.stats import rankdata

from iborf.blas import one_blas_thread
from iborf.data.cutoff import series_starts
from iborf.data.follow_up.censoring import weights_of
from iborf.data.groups import Groups
from iborf.model.compact.head import MAX_SEARCHED_SERIES
from iborf.model.compact.score_test import MIN_VARIANCE, Singles
from iborf.model.compact.screening import blocks_of, centred, least_support
from iborf.model.fitted import FittedModel
from iborf.parallel import threads_for
from iborf.transform.family import Floats, Integers
from iborf.transform.lines.candidates import Catalogue
from iborf.transform.lines.line_set import LineSet
from iborf.transform.lines.quantities import Source, measure
from iborf.transform.lines.ramps import ramps_for
from iborf.transform.lines.table import Lines

SHUFFLES = (999, 199)
MOST_CELLS = (2 * 10**6, 10**7)
"""For each number of shuffles: a limit on shuffles × outputs × series. Beyond both, no test."""
TIE = 1e-4
"""Statistics that differ by this share differ by the rounding of single precision."""


@one_blas_thread()
def permutation_p_values(model: FittedModel, n_jobs: int | None) -> Floats | None:
    """For each line. None for other kinds of pattern, and for data that is too large."""
    data, lines = model.training, model.patterns
    cells = len(data) * model.target.n_outputs
    affordable = [n for n, most in zip(SHUFFLES, MOST_CELLS, strict=True) if n * cells <= most]
    if not (isinstance(lines, LineSet) and affordable and len(data) <= MAX_SEARCHED_SERIES):
        return None
    if not len(lines):
        return np.empty(0)
    goals, starts = _shuffled_goals(model, affordable[0]), series_starts(data)
    catalogue = Catalogue.of(data, starts, bool(model.settings.get("values_only")))
    numbers = np.flatnonzero(np.r_[data.lengths.any(axis=0), [True] * len(data.covariates)])

    def best_of(number: int) -> Floats:
        return _best_candidate(lines.source(data, number, starts), number, catalogue, goals[1:])

    by_source = threads_for(n_jobs).map(best_of, [(number,) for number in numbers.tolist()])
    maxima = np.max(by_source, axis=0)
    observed = _statistics(lines.table, lines.quantities(data), np.arange(len(lines)), goals[:1])
    return (1 + np.sum(maxima >= observed * (1 - TIE), axis=1)) / len(goals)


def _shuffled_goals(model: FittedModel, n_shuffles: int) -> Singles:
    """Weighted, centred ranks, of shape (1 + n_shuffles, n_outputs, n_series); first the true."""
    groups, rng = Groups.of(model.training), np.random.default_rng(1)
    ranks = rankdata(model.target.goals(model.outcomes), axis=0).T / len(model.training)
    weights, rows = weights_of(model.training), np.arange(len(model.training))
    goals = np.empty((1 + n_shuffles, *ranks.shape), np.float32)
    for number, shuffle in enumerate(goals):
        # A weight for censoring depends on the outcome, so it moves with it.
        donors = groups.shuffled(rows, rng) if number else rows
        means = np.average(ranks[:, donors], axis=1, weights=weights[donors], keepdims=True)
        shuffle[:] = weights[donors] * (ranks[:, donors] - means)
    return goals


def _best_candidate(source: Source, number: int, catalogue: Catalogue, goals: Singles) -> Floats:
    """The highest statistic of one signal's or covariate's candidates, in each shuffle."""
    candidates, best = catalogue.quantities_of(source, number), np.zeros(len(goals))
    width = 10 * max(len(source), goals[:, :, 0].size)  # A quantity has up to ten ramps.
    for block in blocks_of(len(candidates), width):
        quantities = measure(source, candidates[block])
        table, rows, _ = ramps_for(source, candidates[block], quantities)
        best = np.maximum(best, _statistics(table, quantities, rows, goals).max(axis=0, initial=0))
    return best


def _statistics(table: Lines, quantities: Floats, rows: Integers, goals: Singles) -> Singles:
    """For each ramp and shuffle: z², among the series in which it is measured, over all outputs."""
    features, support = centred(table, quantities, rows)
    flat, is_measured = goals.reshape(-1, goals.shape[2]).T, ~np.isnan(quantities)
    counts = np.maximum(is_measured.sum(axis=1, keepdims=True, dtype=np.float32), 1)
    sums, squares = (is_measured.astype(np.float32) @ x for x in (flat, np.square(flat)))
    spreads = squares - sums**2 / counts
    spreads[spreads <= MIN_VARIANCE * squares] = np.inf
    variances = np.square(features).sum(axis=1, keepdims=True) / counts[rows]
    variances[(support < least_support(len(flat))) | (variances[:, 0] <= 0)] = np.inf
    z_squared = np.square(features @ flat) / spreads[rows] / variances
    return z_squared.reshape(len(table), *goals.shape[:2]).sum(axis=2)
