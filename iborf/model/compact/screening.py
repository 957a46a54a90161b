"""Univariate screening: a shortlist of the candidate lines for each trial.

Candidates are computed for one signal and a block of quantities at a time, which bounds the memory.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from iborf.data.cutoff import series_starts
from iborf.data.dataset import Dataset
from iborf.model.compact.preferences import preferred_z
from iborf.model.compact.score_test import ScoreTest, Singles
from iborf.model.compact.trials import Trials
from iborf.parallel import Workers
from iborf.progress import Progress, part
from iborf.transform.conditions.signal import Signal
from iborf.transform.family import Floats, Integers
from iborf.transform.lines.candidates import Catalogue
from iborf.transform.lines.kernels import centred_ramps
from iborf.transform.lines.line_set import LineSet
from iborf.transform.lines.names import name_numbers
from iborf.transform.lines.quantities import Source, measure
from iborf.transform.lines.ramps import PAIRS, ramps_for
from iborf.transform.lines.table import OF_RECORDING, Lines, is_among, lines, quantity_numbers, ramp

MIN_Z = 2.0
"""On its own, a candidate must go with the outcome by this many standard errors."""
MIN_SUPPORT, MIN_SUPPORT_SHARE = 3, 0.005
"""The number and the share of series that must lie on each side of a ramp's mean."""
BLOCK_CELLS = 2**21
SIGNALS_AT_A_TIME = 48
LENGTH_PER_SOURCE, MIN_LENGTH, MAX_LENGTH = 20, 400, 800
"""Of the shortlist. Many signals and covariates need a longer one, for each to be on it."""
MAX_THINNED_SERIES = 500
"""Robustness is measured on an even sample of at most so many."""
RECORDING_ROBUSTNESS = 0.9
"""A line about recording is meant to change with it, so it gets that of a typical mean."""
RANK_POWER = 0.3
"""A candidate's z is divided by this power of its rank among similar ones."""


@dataclass(frozen=True, eq=False)
class Shortlist:
    table: Lines
    features: Singles
    """Shape (n_lines, n_series)."""
    name_numbers: Integers
    """Equal for lines that have the same name. A model keeps only one of them."""
    robustness: Floats
    """From 0 to 1: how little each feature changes when half the measurements are left out."""
    members: list[Integers]
    """For each trial, the lines that passed the screening on its own series."""
    beats_shuffles: bool


class _Screened(NamedTuple):
    table: Lines
    priorities: Singles
    """Shape (n_trials, n_lines); 0 for a line that a trial does not admit."""
    max_z: Floats
    """The highest z in the first trial, and in each shuffle."""


def list_length(data: Dataset) -> int:
    n_sources = len(data.signals) + len(data.covariates)
    return min(max(LENGTH_PER_SOURCE * n_sources, MIN_LENGTH), MAX_LENGTH)


def screen(
    data: Dataset, settings: dict[str, Any], trials: Trials, pool: Workers, progress: Progress
) -> Shortlist:
    starts, empty, length = series_starts(data), lines(signal=[]), list_length(data)
    catalogue = Catalogue.of(data, starts, bool(settings.get("values_only")))
    source = partial(LineSet.for_data(data, empty, settings["theta"]).source, data, starts=starts)

    def reporter(start: float, end: float, count: int) -> Callable[[int], None]:
        return lambda done: part(progress, start, end)(done / count, "Trying quantities")

    progress(0.0, "Trying quantities")
    has_data = np.r_[data.lengths.any(axis=0), [True] * len(data.covariates)]
    numbers, test = np.flatnonzero(has_data).tolist(), ScoreTest.of(trials)
    found = _Screened(empty, np.empty((len(trials.weights), 0), np.float32), np.zeros(1))
    # Only the best candidates are kept after each batch, or memory would grow with the signals.
    batch_size = max(SIGNALS_AT_A_TIME, 4 * pool.count)
    for first in range(0, len(numbers), batch_size):
        batch = numbers[first : first + batch_size]
        calls = ((source(number), number, catalogue, test, length) for number in batch)
        shares = 0.8 * first / len(numbers), 0.8 * (first + len(batch)) / len(numbers)
        screened = pool.map(_screen_source, calls, reporter(*shares, len(batch)))
        found = _best_of([found, *screened], length)
    table, max_z = found.table, found.max_z
    used = np.unique(table["signal"]).tolist()
    readings = ((source(number), table[table["signal"] == number]) for number in used)
    blocks = pool.map(_read, readings, reporter(0.8, 1.0, len(used)))
    return Shortlist(
        table,
        np.concatenate([np.empty((0, len(data)), np.float32), *(x for x, _ in blocks)]),
        name_numbers(table),
        np.concatenate([np.empty(0), *(x for _, x in blocks)]),
        [np.flatnonzero(row) for row in _best_of_each(found.priorities, length)],
        bool(max_z[0] > 1.0001 * max_z[1:].max(initial=0)),
    )


def _best_of(parts: list[_Screened], length: int) -> _Screened:
    priorities = np.hstack([each.priorities for each in parts])
    kept = _best_of_each(priorities, length).any(axis=0)
    table = np.concatenate([each.table for each in parts])[kept]
    max_z = reduce(np.maximum, [each.max_z for each in parts])
    return _Screened(table, priorities[:, kept], max_z)


def _read(source: Source, table: Lines) -> tuple[Singles, Floats]:
    """The lines' centred features, and their robustness."""
    features, robustness = np.empty((len(table), len(source)), np.float32), np.ones(len(table))
    sample = np.arange(0, len(source), -(-len(source) // MAX_THINNED_SERIES))
    thinned = source.thinned(sample) if isinstance(source, Signal) else None
    for block in blocks_of(len(table), len(source)):
        some = table[block]
        _, firsts, rows = np.unique(quantity_numbers(some), True, True)
        whole = ramp(some, measure(source, some[firsts])[rows])
        means = np.nanmean(whole, axis=1, keepdims=True)
        features[block] = np.where(np.isnan(whole), 0, whole - means)
        if thinned:
            half = np.nan_to_num(ramp(some, measure(thinned, some[firsts])[rows]) - means)
            changes = np.square(half - features[block][:, sample]).mean(axis=1)
            robustness[block] = 1 / (1 + changes / np.square(features[block]).mean(axis=1))
    return features, np.where(is_among(table, OF_RECORDING), RECORDING_ROBUSTNESS, robustness)


def blocks_of(n_rows: int, width: int) -> list[slice]:
    step = max(BLOCK_CELLS // max(width, 1), 1)
    return [slice(first, first + step) for first in range(0, n_rows, step)]


def least_support(n_series: int) -> float:
    return max(min(MIN_SUPPORT, n_series // 4), MIN_SUPPORT_SHARE * n_series)


def centred(table: Lines, quantities: Floats, rows: Integers) -> tuple[Singles, Integers]:
    """Each ramp of its row of ``quantities``, less its mean; and how many series it sets apart."""
    features = np.empty((len(table), quantities.shape[1]), np.float32)
    support = np.empty(len(table), np.int64)
    centred_ramps(
        quantities, rows, table["zero_at"].copy(), table["one_at"].copy(), features, support
    )
    return features, support


def _screen_source(
    source: Source, number: int, catalogue: Catalogue, test: ScoreTest, length: int
) -> _Screened:
    candidates, n_trials = catalogue.quantities_of(source, number), len(test.shares)
    tables, scores, max_z = [candidates[:0]], [np.empty((n_trials, 0), np.float32)], np.zeros(1)
    for block in blocks_of(len(candidates), len(source)):
        quantities = measure(source, candidates[block])
        table, rows, pairs = ramps_for(source, candidates[block], quantities)
        z = _z_scores(table, quantities, rows, test)
        # A held-out series must not be scored by its likeness to itself.
        is_known = (test.shares[:, table["origin"]] > 0) | (table["origin"] < 0)
        is_admitted = (z[:n_trials] > MIN_Z) & is_known
        z = preferred_z(z, table, pairs)
        max_z = np.maximum(max_z, z[[0, *range(n_trials, len(z))]].max(axis=1, initial=0))
        is_admitted &= _is_best_ramp(z[:n_trials], rows, pairs)
        kept = is_admitted.any(axis=0)
        tables.append(table[kept])
        scores.append((z[:n_trials] * is_admitted)[:, kept])
    table = np.concatenate(tables)
    return _best_of([_Screened(table, _priorities(table, np.hstack(scores)), max_z)], length)


def _z_scores(table: Lines, quantities: Floats, rows: Integers, test: ScoreTest) -> Singles:
    """For each trial and then each shuffle. 0 for a ramp that sets too few series apart."""
    n, z = quantities.shape[1], np.empty((len(test.weight_rows), len(table)), np.float32)
    for block in blocks_of(len(table), max(n, test.by_class.shape[0])):
        features, support = centred(table[block], quantities, rows[block])
        z[:, block] = test.z_scores(features) * (support >= least_support(n))
    return z


def _is_best_ramp(z: Singles, rows: Integers, pairs: Integers) -> NDArray[np.bool_]:
    """For each trial, whether a ramp is the best of its quantity."""
    grid = np.zeros((len(z), rows.max(initial=0) + 1, len(PAIRS)), np.float32)
    # Of ramps that are equal but for rounding, the first is taken on every machine.
    grid[:, rows, pairs] = z * (1 - 1e-4 * pairs)
    return np.asarray(grid.argmax(axis=2)[:, rows] == pairs)


def _priorities(table: Lines, z: Singles) -> Singles:
    """Discount z by its rank within a statistic and then the signal, so neither fills the list."""
    priorities = np.empty_like(z)
    for statistic in np.unique(table["statistic"]):
        own = table["statistic"] == statistic
        priorities[:, own] = _discounted(z[:, own])
    return _discounted(priorities)


def _discounted(z: Singles) -> Singles:
    ranks = np.argsort(np.argsort(-z, axis=1, kind="stable"), axis=1)
    return (z / (1 + ranks) ** RANK_POWER).astype(np.float32)


def _best_of_each(priorities: Singles, length: int) -> NDArray[np.bool_]:
    chosen = np.zeros(priorities.shape, dtype=bool)
    np.put_along_axis(chosen, np.argsort(-priorities, axis=1, kind="stable")[:, :length], True, 1)
    return chosen & (priorities > 0)
