"""Statistics of windows, their quantiles, and words made of their bins.

A *statistic* is a row (kind, segment): one number at each observation, read from the ``segment``
observations (or gaps) that start there. Segments are powers of two, in increasing order. A table
of statistics holds at most one of the kinds that read values, and that one first.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from iborf.compiled import helper, kernel
from iborf.transform.family import Floats, Integers

MEAN, CHANGE, RANGE, GAP, SINCE_START = range(5)
N_BINS = 16
"""Bins of each statistic. Smaller alphabets join neighbouring ones."""

VALUE_RTOL = 2**0.5 * 1e-4
GAP_RTOL = 2**0.5 * 1e-2
"""Relative tolerances within which numbers count as equal, to absorb rounding and clock jitter.
They are irrational, so that no mean of round numbers falls exactly on a cut."""

ROUNDING = 4 * 2.0**-52
GOLDEN = (5**0.5 - 1) / 2


@helper
def _series_start(times: Floats, offsets: Integers, first_cell: int, n_signals: int) -> float:
    start = np.inf
    for cell in range(first_cell, first_cell + n_signals):
        if offsets[cell + 1] > offsets[cell] and times[offsets[cell]] < start:
            start = times[offsets[cell]]
    return start


@helper
def _merge_pairs(kind: int, size: int, count: int, old: Floats, new: Floats) -> None:
    """Merge segments of ``size`` in pairs. Unlike a running sum, this accumulates no error."""
    a, b, new_a, new_b = old[0], old[1], new[0], new[1]
    next_a, next_b = a[size:], b[size:]
    if kind == RANGE:  # The least and the greatest value.
        for i in range(count):
            new_a[i] = a[i] if a[i] < next_a[i] else next_a[i]
            new_b[i] = b[i] if b[i] > next_b[i] else next_b[i]
    else:  # The mean and its weight.
        for i in range(count):
            weight = b[i] + next_b[i]
            new_a[i], new_b[i] = a[i] + (next_a[i] - a[i]) * (next_b[i] / weight), weight


@helper
def _measure(
    values: Floats,
    times: Floats,
    start: float,
    weighted: bool,
    statistics: Integers,
    scratch: Floats,
    counts: Integers,
    out: Floats,
) -> None:
    """Set ``out[row, : counts[row]]`` to each statistic of one signal, wherever it fits."""
    n, size = len(values), 1
    current, following = scratch[0], scratch[1]
    for row in range(len(statistics)):
        kind, segment, line = statistics[row, 0], statistics[row, 1], out[row]
        count = n - segment + 1 - (segment if kind == CHANGE else 1 if kind == GAP else 0)
        counts[row] = count
        if count <= 0:
            continue
        if kind == SINCE_START:
            for i in range(count):
                line[i] = times[i] - start
            continue
        if kind == GAP:
            later = times[segment:]
            for i in range(count):
                line[i] = (later[i] - times[i]) / segment
            continue
        if row == 0:
            a, b, later = current[0], current[1, 1:], times[1:]
            for i in range(n):
                a[i], current[1, i] = values[i], values[i] if kind == RANGE else 1.0
            if weighted and kind != RANGE and n > 1:
                for i in range(n - 1):
                    b[i] = later[i] - times[i]
                current[1, 0] = b[0]
        while size < segment:
            _merge_pairs(kind, size, n - 2 * size + 1, current, following)
            current, following, size = following, current, 2 * size
        a = current[0]
        if kind == MEAN:
            for i in range(count):
                line[i] = a[i]
        else:
            b = a[segment:] if kind == CHANGE else current[1]
            for i in range(count):
                line[i] = b[i] - a[i]


@kernel
def sample_statistics(
    values: Floats,
    times: Floats,
    offsets: Integers,
    weighted: bool,
    statistics: Integers,
    totals: Integers,
    scratch: Floats,
    measured: Floats,
    out: Floats,
) -> None:
    """Fill ``out[signal, row]`` with statistics at observations spread over the whole batch.

    ``totals`` is the number of observations of each signal. Where a statistic does not fit, or
    a signal has too few observations, ``out`` keeps what it holds.
    """
    n_signals, n_samples = len(totals), out.shape[2]
    passed, taken = np.zeros(n_signals, np.int64), np.zeros(n_signals, np.int64)
    counts, start = np.zeros(len(statistics), np.int64), 0.0
    for cell in range(len(offsets) - 1):
        signal, a, b = cell % n_signals, offsets[cell], offsets[cell + 1]
        if signal == 0:
            start = _series_start(times, offsets, cell, n_signals)
        total, first = totals[signal], taken[signal]
        for k in range(first, n_samples if n_samples < total else total):
            # Golden-ratio jitter keeps the sample from aliasing with a period of the data.
            i = k if total <= n_samples else int((k + k * GOLDEN % 1.0) * total / n_samples)
            i -= passed[signal]
            if i >= b - a:
                break
            if k == first:
                _measure(
                    values[a:b], times[a:b], start, weighted, statistics, scratch, counts, measured
                )
            for row in range(len(statistics)):
                if i < counts[row]:
                    out[signal, row, k] = measured[row, i]
            taken[signal] = k + 1
        passed[signal] += b - a


@helper
def _rank(ordered: Floats, number: float) -> int:
    """The number of elements less than ``number``, by binary search."""
    low, high = 0, len(ordered)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if ordered[middle] < number else (low, middle)
    return low


@helper
def _robust_scale(ordered: Floats, centre: float, noise: float) -> float:
    """The median distance from ``centre`` on the side with more values, ignoring ties with it."""
    n = len(ordered)
    below, above = _rank(ordered, centre - noise), n - _rank(ordered, centre + noise)
    if below > above:
        return centre - ordered[below // 2]
    return ordered[n - 1 - above // 2] - centre if above else 0.0


@kernel
def place_cuts(
    samples: Floats, statistics: Integers, noises: Floats, edges: Floats, cuts: Floats
) -> None:
    """Find the quantiles of sorted samples, padded with infinity, and a cut just beside each.

    A cut never splits equal numbers. It goes to the end of their run that is nearer in rank,
    unless nothing lies beyond that end. ``noises[signal, row]`` bounds the rounding error.
    """
    for signal in range(len(samples)):
        for row in range(len(statistics)):
            kind, noise = statistics[row, 0], noises[signal, row]
            ordered = samples[signal, row, : _rank(samples[signal, row], np.inf)]
            n = len(ordered)
            if n == 0:
                continue
            noise += ROUNDING * abs(ordered[n // 2])
            scale = _robust_scale(ordered, ordered[n // 2] if kind == MEAN else 0.0, noise)
            margin = 0.0
            for k in range(N_BINS - 1):
                edge = ordered[(k + 1) * n // N_BINS]
                if k == 0 or edge - edges[signal, row, k - 1] > margin:
                    margin = noise + (GAP_RTOL * edge if kind == GAP else VALUE_RTOL * scale)
                    edge = edge if abs(edge) > margin or kind == GAP else 0.0
                else:
                    edge = edges[signal, row, k - 1]
                first, stop = _rank(ordered, edge - margin), _rank(ordered, edge + margin)
                if (first == 0) != (stop == n):
                    above = first == 0
                else:
                    above = 2 * (k + 1) * n > (first + stop) * N_BINS
                cut = edge + margin if above else edge - margin
                if k and cut < cuts[signal, row, k - 1]:
                    edge, cut = edges[signal, row, k - 1], cuts[signal, row, k - 1]
                edges[signal, row, k], cuts[signal, row, k] = edge, cut


@kernel
def bin_words(
    values: Floats,
    times: Floats,
    offsets: Integers,
    weighted: bool,
    statistics: Integers,
    cuts: Floats,
    plan: Integers,
    scratch: Floats,
    measured: Floats,
    bins: NDArray[np.uint16],
    out: NDArray[Any],
) -> None:
    """Write the word at each start, one row of ``out`` for each row of ``plan``.

    ``plan`` has the columns log2 of the alphabet, the first symbol's statistic, the second's (-1
    if there is none), and how many observations later the second is read.
    """
    n_signals, counts, start = len(cuts), np.zeros(len(statistics), np.int64), 0.0
    for cell in range(len(offsets) - 1):
        signal, a, b = cell % n_signals, offsets[cell], offsets[cell + 1]
        if signal == 0:
            start = _series_start(times, offsets, cell, n_signals)
        if a == b:
            continue
        _measure(values[a:b], times[a:b], start, weighted, statistics, scratch, counts, measured)
        for row in range(len(statistics)):
            for i in range(counts[row]):
                number, found = measured[row, i], 0
                for k in range(N_BINS - 1):
                    found += number >= cuts[signal, row, k]
                bins[row, i] = found
        for row in range(len(plan)):
            bits, first, second, later = plan[row, 0], plan[row, 1], plan[row, 2], plan[row, 3]
            begin, lag, shift = np.uint64(a), np.uint64(later), 4 - bits
            if second < 0:
                for i in range(counts[first]):
                    out[row, begin + np.uint64(i)] = bins[first, i] >> shift
            else:
                for i in range(counts[first] - later):
                    symbol = bins[second, lag + np.uint64(i)] >> shift
                    out[row, begin + np.uint64(i)] = (bins[first, i] >> shift << bits) + symbol
