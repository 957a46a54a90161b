"""From all candidates to a shortlist for each trial, one signal and a few series at a time."""

from dataclasses import dataclass
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_matrix

from iborf.data.cutoff import series_starts
from iborf.data.dataset import Dataset
from iborf.model.compact.trials import Trials
from iborf.parallel import Workers
from iborf.progress import Progress, part
from iborf.transform.conditions.candidates import Catalogue
from iborf.transform.conditions.condition_set import ConditionSet
from iborf.transform.conditions.covariates import Covariate
from iborf.transform.conditions.signal import Signal
from iborf.transform.conditions.table import Conditions, Measure, asks_if_measured, conditions
from iborf.transform.family import Floats, GridSettings, Integers

Singles = NDArray[np.float32]

LEAST_Z = 2.0
"""A candidate must tell some class from the others by this many standard errors, on its own."""
LEAST_HOLDERS, LEAST_HOLDER_SHARE = 3, 0.005
LEAST_VARIATION = 1e-4
"""Of the mean square. Less is within the rounding error of single precision."""
BLOCK_CELLS = 2**21
SIGNALS_AT_A_TIME = 48
SHORTLIST_CELLS = 8_000_000
SHORTEST_LIST, LONGEST_LIST = 600, 3000
DENSE_CLASSES = 10
"""Up to this many, BLAS sums by class quicker than a sparse matrix, zeros and all."""


@dataclass(frozen=True, eq=False)
class Shortlist:
    table: Conditions
    features: Singles
    """Shape (n_conditions, n_series)."""
    members: list[Integers]
    """For each trial, the conditions that its own series put on the list."""
    beats_shuffles: bool


class _Screened(NamedTuple):
    table: Conditions
    priorities: Singles
    """Shape (n_trials, n_conditions); 0 for a condition that a trial does not admit."""
    best: Floats
    """The highest z in the first trial, and in each shuffle."""


def list_length(n_series: int) -> int:
    return int(np.clip(SHORTLIST_CELLS // n_series, SHORTEST_LIST, LONGEST_LIST))


def shortlist(
    data: Dataset, settings: GridSettings, trials: Trials, pool: Workers, progress: Progress
) -> Shortlist:
    starts = series_starts(data)
    catalogue = Catalogue.of(data, starts, settings.configs)
    length = list_length(len(data))

    signal = partial(
        ConditionSet.for_data(data, conditions(word=[]), settings.theta).source, data, starts=starts
    )

    def reporter(start: float, end: float, count: int) -> Any:
        return lambda done: part(progress, start, end)(done / count, "Trying conditions")

    progress(0.0, "Trying conditions")
    numbers = np.flatnonzero(
        np.r_[data.lengths.any(axis=0), [True] * len(data.covariates)]
    ).tolist()
    found = _Screened(
        conditions(word=[]), np.empty((len(trials.weights), 0), np.float32), np.zeros(1)
    )
    # In rounds, each thinned to the best so far, or memory would grow with the signals.
    at_a_time = max(SIGNALS_AT_A_TIME, 4 * pool.count)
    for first in range(0, len(numbers), at_a_time):
        some = numbers[first : first + at_a_time]
        calls = ((signal(number), number, catalogue, trials, length) for number in some)
        shares = 0.8 * first / len(numbers), 0.8 * (first + len(some)) / len(numbers)
        found = _best_of([found, *pool.map(_screen, calls, reporter(*shares, len(some)))], length)
    table, best = found.table, found.best
    used = np.unique(table["signal"]).tolist()
    readings = ((signal(number), table[table["signal"] == number]) for number in used)
    blocks = pool.map(_read, readings, reporter(0.8, 1.0, len(used)))
    return Shortlist(
        table,
        np.concatenate([np.empty((0, len(data)), np.float32), *blocks]),
        [np.flatnonzero(row) for row in _best_of_each(found.priorities, length)],
        bool(best[0] > 1.0001 * best[1:].max(initial=0)),
    )


def _best_of(parts: list[_Screened], length: int) -> _Screened:
    priorities = np.hstack([each.priorities for each in parts])
    kept = _best_of_each(priorities, length).any(axis=0)
    table = np.concatenate([each.table for each in parts])[kept]
    return _Screened(table, priorities[:, kept], reduce(np.maximum, [each.best for each in parts]))


def _read(signal: Signal | Covariate, table: Conditions) -> Singles:
    features = np.empty((len(table), len(signal)), np.float32)
    for rows in _row_blocks(len(signal), len(table)):
        features[:, rows] = signal.rows(rows.start, rows.stop).read(table, np.float32)[0].T
    return features


def _row_blocks(n_series: int, width: int) -> list[slice]:
    step = max(BLOCK_CELLS // max(width, 1), 16)
    return [slice(first, min(first + step, n_series)) for first in range(0, n_series, step)]


def _screen(
    signal: Signal | Covariate, number: int, catalogue: Catalogue, trials: Trials, length: int
) -> _Screened:
    table = (
        signal.candidates() if isinstance(signal, Covariate) else catalogue.conditions_on(signal)
    )
    table["signal"] = number
    # Sums for every class and trial are wide too, so with many classes the table goes in parts.
    sums = (len(trials.weights) + len(trials.shuffled)) * (trials.n_scores + 1)
    parts = np.array_split(table, len(table) * sums // (2 * BLOCK_CELLS) + 1)
    z, n_trials = (
        np.hstack([_z_scores(signal, each, trials) for each in parts]),
        len(trials.weights),
    )
    priorities = _priorities(table, np.where(z[:n_trials] > LEAST_Z, z[:n_trials], 0))
    best = z[[0, *range(n_trials, len(z))]].max(axis=1, initial=0)
    return _best_of([_Screened(table, priorities, best)], length)


def _z_scores(signal: Signal | Covariate, table: Conditions, trials: Trials) -> Singles:
    """For each trial, then each shuffle: how well each condition alone tells out its best class."""
    n_trials, n_scores = len(trials.weights), trials.n_scores
    weights_of = np.r_[np.arange(n_trials), np.zeros(len(trials.shuffled), np.int64)]
    has_signal, everyone = signal.lengths > 0, np.ones(len(signal), dtype=bool)
    # Measured from the features of a series without the signal, all such series can be skipped.
    blank = signal.blank().read(table, np.float32)[0]
    signal, by_class = signal.only(has_signal), _summer(trials, weights_of, has_signal)
    weights = trials.weights[:, has_signal].astype(np.float32)
    sums = np.zeros((by_class.shape[0], len(table)), np.float32)
    squares, holders = np.zeros((n_trials, len(table)), np.float32), np.zeros(len(table), np.int64)
    for rows in _row_blocks(len(signal), len(table)):
        block = signal.rows(rows.start, rows.stop).read(table, np.float32)[0]
        holders += (block > 0).sum(axis=0, dtype=np.int32)
        block[:, blank[0] > 0] -= 1
        sums += by_class[:, rows] @ block
        squares += weights[:, rows] @ np.square(block, out=block)
    holders += (blank[0] > 0) * np.sum(~has_signal)
    sums, squares = sums.reshape(len(weights_of), n_scores + 1, len(table)), squares[weights_of]
    z = _contrasts(sums, squares, trials, weights_of, everyone)
    if not has_signal.all():
        # What differs only through who was measured at all must be left to "never measured".
        within = _contrasts(sums, squares, trials, weights_of, has_signal)
        needed = np.maximum(LEAST_Z, np.abs(z) / 2)
        z[(within * np.sign(z) <= needed) & ~asks_if_measured(table)] = 0
    least = max(min(LEAST_HOLDERS, len(has_signal) // 4), LEAST_HOLDER_SHARE * len(has_signal))
    return np.abs(z).max(axis=1) * (holders >= least)


def _contrasts(
    sums: Singles, squares: Singles, trials: Trials, weights_of: Integers, among: NDArray[np.bool_]
) -> Singles:
    """Correlations with each class, or the number, in standard errors. That is the middle axis."""
    weights, (scores, amounts) = trials.weights[weights_of] * among, trials.memberships()
    cells = (scores + trials.n_scores * np.arange(len(scores))[:, None]).ravel()
    sizes, size_squares = (
        np.bincount(cells, (weights * x).ravel(), len(scores) * trials.n_scores)
        .reshape(len(scores), -1, 1)
        .astype(np.float32)
        for x in (amounts, amounts**2)
    )
    total = np.maximum(weights.sum(axis=1, dtype=np.float32), 1e-6)[:, None, None]
    means, mean_squares = sums[:, -1:] / total, squares[:, None] / total
    variances = mean_squares - means**2
    variances[variances <= LEAST_VARIATION * mean_squares + 1e-12] = np.inf
    errors = np.sqrt(np.maximum(size_squares - sizes**2 / total, 1e-3))
    return (sums[:, :-1] - sizes * means) / errors / np.sqrt(variances)


def _summer(trials: Trials, weights_of: Integers, among: NDArray[np.bool_]) -> Any:
    """The matrix that sums some series by their membership of each score, and then all of them."""
    weights, (scores, amounts) = trials.weights[weights_of], trials.memberships()
    firsts = (trials.n_scores + 1) * np.arange(len(weights))[:, None]
    rows = np.vstack([firsts + scores, firsts + np.full_like(scores, trials.n_scores)])[:, among]
    entries = np.vstack([weights * amounts, weights])[:, among].astype(np.float32)
    matrix = csc_matrix(
        (entries.T.ravel(), rows.T.ravel(), np.arange(rows.shape[1] + 1) * len(rows)),
        shape=(len(weights) * (trials.n_scores + 1), rows.shape[1]),
    )
    return matrix.toarray() if trials.n_scores <= DENSE_CLASSES else matrix


def _priorities(table: Conditions, z: Singles) -> Singles:
    """Each further variant of one idea counts for less, or the best idea would fill the list."""
    is_shape = table["measure"] == Measure.SHAPE
    spans = np.where(is_shape, 0, table["span"])
    ideas = (spans * len(Measure) + table["measure"]) * 2 + table["above"]
    priorities = np.empty_like(z)
    for idea in np.unique(ideas):
        own = ideas == idea
        ranks = np.argsort(np.argsort(-z[:, own], axis=1, kind="stable"), axis=1)
        priorities[:, own] = z[:, own] / (1 + ranks) ** 0.3
    return priorities


def _best_of_each(priorities: Singles, length: int) -> NDArray[np.bool_]:
    chosen = np.zeros(priorities.shape, dtype=bool)
    np.put_along_axis(chosen, np.argsort(-priorities, axis=1, kind="stable")[:, :length], True, 1)
    return chosen & (priorities > 0)
