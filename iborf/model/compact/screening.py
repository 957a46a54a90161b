"""Univariate screening: a shortlist of the candidate conditions for each trial.

Candidates are computed for one signal and a block of series at a time, which bounds the memory.
"""

from collections.abc import Callable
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

MIN_Z = 2.0
"""On its own, a candidate must separate some class from the rest by this many standard errors."""
MIN_SUPPORT, MIN_SUPPORT_SHARE = 3, 0.005
"""The number and the share of series in which a candidate must be non-zero."""
MIN_VARIANCE = 1e-4
"""As a share of the mean square. Less is within the rounding error of single precision."""
BLOCK_CELLS = 2**21
SIGNALS_AT_A_TIME = 48
SHORTLIST_CELLS = 8_000_000
MIN_LENGTH, MAX_LENGTH = 600, 3000
DENSE_CLASSES = 10
"""Up to this many classes, a dense product sums by class faster than a sparse one."""


@dataclass(frozen=True, eq=False)
class Shortlist:
    table: Conditions
    features: Singles
    """Shape (n_conditions, n_series)."""
    members: list[Integers]
    """For each trial, the conditions that passed the screening on its own series."""
    beats_shuffles: bool


class _Screened(NamedTuple):
    table: Conditions
    priorities: Singles
    """Shape (n_trials, n_conditions); 0 for a condition that a trial does not admit."""
    max_z: Floats
    """The highest z in the first trial, and in each shuffle."""


def list_length(n_series: int) -> int:
    return int(np.clip(SHORTLIST_CELLS // n_series, MIN_LENGTH, MAX_LENGTH))


def screen(
    data: Dataset, settings: GridSettings, trials: Trials, pool: Workers, progress: Progress
) -> Shortlist:
    starts = series_starts(data)
    catalogue = Catalogue.of(data, starts, settings.configs)
    length = list_length(len(data))
    empty = conditions(word=[])
    signal = partial(ConditionSet.for_data(data, empty, settings.theta).source, data, starts=starts)

    def reporter(start: float, end: float, count: int) -> Callable[[int], None]:
        return lambda done: part(progress, start, end)(done / count, "Trying conditions")

    progress(0.0, "Trying conditions")
    has_data = np.r_[data.lengths.any(axis=0), [True] * len(data.covariates)]
    numbers = np.flatnonzero(has_data).tolist()
    found = _Screened(empty, np.empty((len(trials.weights), 0), np.float32), np.zeros(1))
    # Only the best candidates are kept after each batch, or memory would grow with the signals.
    batch_size = max(SIGNALS_AT_A_TIME, 4 * pool.count)
    for first in range(0, len(numbers), batch_size):
        batch = numbers[first : first + batch_size]
        calls = ((signal(number), number, catalogue, trials, length) for number in batch)
        shares = 0.8 * first / len(numbers), 0.8 * (first + len(batch)) / len(numbers)
        screened = pool.map(_screen_signal, calls, reporter(*shares, len(batch)))
        found = _best_of([found, *screened], length)
    table, max_z = found.table, found.max_z
    used = np.unique(table["signal"]).tolist()
    readings = ((signal(number), table[table["signal"] == number]) for number in used)
    blocks = pool.map(_read, readings, reporter(0.8, 1.0, len(used)))
    return Shortlist(
        table,
        np.concatenate([np.empty((0, len(data)), np.float32), *blocks]),
        [np.flatnonzero(row) for row in _best_of_each(found.priorities, length)],
        bool(max_z[0] > 1.0001 * max_z[1:].max(initial=0)),
    )


def _best_of(parts: list[_Screened], length: int) -> _Screened:
    priorities = np.hstack([each.priorities for each in parts])
    kept = _best_of_each(priorities, length).any(axis=0)
    table = np.concatenate([each.table for each in parts])[kept]
    max_z = reduce(np.maximum, [each.max_z for each in parts])
    return _Screened(table, priorities[:, kept], max_z)


def _read(signal: Signal | Covariate, table: Conditions) -> Singles:
    features = np.empty((len(table), len(signal)), np.float32)
    for rows in _row_blocks(len(signal), len(table)):
        features[:, rows] = signal.rows(rows.start, rows.stop).read(table, np.float32)[0].T
    return features


def _row_blocks(n_series: int, width: int) -> list[slice]:
    step = max(BLOCK_CELLS // max(width, 1), 16)
    return [slice(first, min(first + step, n_series)) for first in range(0, n_series, step)]


def _screen_signal(
    signal: Signal | Covariate, number: int, catalogue: Catalogue, trials: Trials, length: int
) -> _Screened:
    table = (
        signal.candidates() if isinstance(signal, Covariate) else catalogue.conditions_on(signal)
    )
    table["signal"] = number
    # A candidate has a sum for each class and trial, so with many classes the table is split.
    n_sums = len(trials.weight_rows) * (trials.n_scores + 1)
    parts = np.array_split(table, len(table) * n_sums // (2 * BLOCK_CELLS) + 1)
    z = np.hstack([_z_scores(signal, each, trials) for each in parts])
    n_trials = len(trials.weights)
    priorities = _priorities(table, np.where(z[:n_trials] > MIN_Z, z[:n_trials], 0))
    max_z = z[[0, *range(n_trials, len(z))]].max(axis=1, initial=0)
    return _best_of([_Screened(table, priorities, max_z)], length)


def _z_scores(signal: Signal | Covariate, table: Conditions, trials: Trials) -> Singles:
    """Each condition's largest |z| over the classes, for each trial and then each shuffle."""
    n_trials, weight_rows = len(trials.weights), trials.weight_rows
    has_signal, all_series = signal.lengths > 0, np.ones(len(signal), dtype=bool)
    # Features are shifted to be 0 for a series without the signal, so such series can be skipped.
    blank = signal.blank().read(table, np.float32)[0]
    signal, by_class = signal.only(has_signal), _summing_matrix(trials, has_signal)
    weights = trials.weights[:, has_signal].astype(np.float32)
    sums = np.zeros((by_class.shape[0], len(table)), np.float32)
    squares, support = np.zeros((n_trials, len(table)), np.float32), np.zeros(len(table), np.int64)
    for rows in _row_blocks(len(signal), len(table)):
        block = signal.rows(rows.start, rows.stop).read(table, np.float32)[0]
        support += (block > 0).sum(axis=0, dtype=np.int32)
        block[:, blank[0] > 0] -= 1
        sums += by_class[:, rows] @ block
        squares += weights[:, rows] @ np.square(block, out=block)
    support += (blank[0] > 0) * np.sum(~has_signal)
    sums = sums.reshape(len(weight_rows), trials.n_scores + 1, len(table))
    squares = squares[weight_rows]
    z = _z_by_class(sums, squares, trials, all_series)
    if not has_signal.all():
        # A condition must also separate the series that have the signal. Otherwise it only
        # repeats the condition "never measured".
        within = _z_by_class(sums, squares, trials, has_signal)
        needed = np.maximum(MIN_Z, np.abs(z) / 2)
        z[(within * np.sign(z) <= needed) & ~asks_if_measured(table)] = 0
    n = len(has_signal)
    min_support = max(min(MIN_SUPPORT, n // 4), MIN_SUPPORT_SHARE * n)
    return np.abs(z).max(axis=1) * (support >= min_support)


def _z_by_class(
    sums: Singles, squares: Singles, trials: Trials, among: NDArray[np.bool_]
) -> Singles:
    """The z statistics of the correlations with each class, or the number, on the middle axis."""
    weights = trials.weights[trials.weight_rows] * among
    columns, values = trials.encoded_outcomes()
    cells = (columns + trials.n_scores * np.arange(len(columns))[:, None]).ravel()
    sizes, size_squares = (
        np.bincount(cells, (weights * x).ravel(), len(columns) * trials.n_scores)
        .reshape(len(columns), -1, 1)
        .astype(np.float32)
        for x in (values, values**2)
    )
    total = np.maximum(weights.sum(axis=1, dtype=np.float32), 1e-6)[:, None, None]
    means, mean_squares = sums[:, -1:] / total, squares[:, None] / total
    variances = mean_squares - means**2
    variances[variances <= MIN_VARIANCE * mean_squares + 1e-12] = np.inf
    errors = np.sqrt(np.maximum(size_squares - sizes**2 / total, 1e-3))
    return (sums[:, :-1] - sizes * means) / errors / np.sqrt(variances)


def _summing_matrix(trials: Trials, among: NDArray[np.bool_]) -> Any:
    """Maps features to their weighted sums by class, and in all, for each trial and shuffle."""
    weights = trials.weights[trials.weight_rows]
    columns, values = trials.encoded_outcomes()
    firsts = (trials.n_scores + 1) * np.arange(len(weights))[:, None]
    rows = np.vstack([firsts + columns, firsts + np.full_like(columns, trials.n_scores)])[:, among]
    entries = np.vstack([weights * values, weights])[:, among].astype(np.float32)
    matrix = csc_matrix(
        (entries.T.ravel(), rows.T.ravel(), np.arange(rows.shape[1] + 1) * len(rows)),
        shape=(len(weights) * (trials.n_scores + 1), rows.shape[1]),
    )
    return matrix.toarray() if trials.n_scores <= DENSE_CLASSES else matrix


def _priorities(table: Conditions, z: Singles) -> Singles:
    """Discount z by its rank within a kind of condition, so that no one kind fills the list."""
    is_shape = table["measure"] == Measure.SHAPE
    spans = np.where(is_shape, 0, table["span"])
    kinds = (spans * len(Measure) + table["measure"]) * 2 + table["above"]
    priorities = np.empty_like(z)
    for kind in np.unique(kinds):
        own = kinds == kind
        ranks = np.argsort(np.argsort(-z[:, own], axis=1, kind="stable"), axis=1)
        priorities[:, own] = z[:, own] / (1 + ranks) ** 0.3
    return priorities


def _best_of_each(priorities: Singles, length: int) -> NDArray[np.bool_]:
    chosen = np.zeros(priorities.shape, dtype=bool)
    np.put_along_axis(chosen, np.argsort(-priorities, axis=1, kind="stable")[:, :length], True, 1)
    return chosen & (priorities > 0)
