"""Time-weighted SAX words for every window of every configuration.

Neighbouring cells are laid end to end in a block that stays in cache, so that the loops are long
enough to vectorise however short the series are. Windows that straddle two cells are computed
too, and never counted.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from iborf.compiled import helper, kernel
from iborf.transform.family import Floats, Integers

BLOCK = 512
"""Observations after which a block takes no further cell."""

DRIFT_LIMIT = 1e4
"""How far the terms that passed through a running sum may outweigh it before it is redone."""


@helper
def _standardise(values: Floats, out: Floats) -> None:
    """Scale a signal to unit standard deviation."""
    count = len(values)
    low = high = values[0]
    for i in range(count):
        low = values[i] if values[i] < low else low
        high = values[i] if values[i] > high else high
    if low == high:
        for i in range(count):
            out[i] = 0.0
        return
    # Removes a large offset. The mean would not do: one spike drags it away from all the rest.
    origin = low if low > 0.0 else high if high < 0.0 else 0.0
    reach = high - origin if high - origin > origin - low else origin - low
    for i in range(count):
        out[i] = (values[i] - origin) / reach
    total = 0.0
    for i in range(count):
        total += out[i]
    mean = total / count
    squares = 0.0
    for i in range(count):
        squares += (out[i] - mean) * (out[i] - mean)
    scale = np.sqrt(count / squares)
    for i in range(count):
        out[i] *= scale


@helper
def _weigh(times: Floats, weighted: bool, out: Floats) -> None:
    count = len(times)
    if not weighted or count < 2:
        for i in range(count):
            out[i] = 1.0
        return
    duration = times[count - 1] - times[0]
    for i in range(count - 1):
        out[i + 1] = (times[i + 1] - times[i]) / duration
    out[0] = out[1]


@helper
def _merge_halves(
    weight: Floats,
    mean: Floats,
    variance: Floats,
    apart: int,
    count: int,
    out_weight: Floats,
    out_mean: Floats,
    out_variance: Floats,
) -> None:
    """Moments of windows from those of their halves. Nothing is taken out, so nothing drifts."""
    # Unsigned positions spare numba's check for negative ones, which would stop vectorisation.
    for i in range(count):
        left, right = np.uint64(i), np.uint64(i + apart)
        total = weight[left] + weight[right]
        inverse = 1.0 / total
        left_share, right_share = weight[left] * inverse, weight[right] * inverse
        step = mean[right] - mean[left]
        shift = step * right_share
        spread = left_share * (variance[left] + step * shift) + right_share * variance[right]
        out_weight[left], out_mean[left], out_variance[left] = total, mean[left] + shift, spread


@helper
def _slide(
    values: Floats,
    weights: Floats,
    length: int,
    window: int,
    dilation: int,
    out_mean: Floats,
    out_variance: Floats,
) -> None:
    """Moments of windows of any size, by the paper's Proposition 1.

    Sums are taken afresh, around the window's heaviest value, whenever what has passed through
    them dwarfs what they hold: after a spike or a long gap leaves, or when a plateau begins.
    """
    count = length - (window - 1) * dilation
    for phase in range(dilation):
        anchor = total = mean = squares = passed_weight = passed_squares = 0.0
        age = window
        for start in range(phase, count, dilation):
            last = start + (window - 1) * dilation
            if age < window:
                w_in, w_out = weights[last], weights[start - dilation]
                x_in, x_out = values[last] - anchor, values[start - dilation] - anchor
                passed_weight = total if total > passed_weight else passed_weight
                total += w_in - w_out
                old = mean
                mean += (w_in * (x_in - old) - w_out * (x_out - old)) / total
                gained = w_in * (x_in - old) * (x_in - mean)
                squares += gained - w_out * (x_out - old) * (x_out - mean)
                terms = w_in * x_in * x_in + w_out * x_out * x_out + passed_weight * mean * mean
                terms = squares if squares > terms else terms
                passed_squares = terms if terms > passed_squares else passed_squares
                age += 1
            sound = passed_weight <= DRIFT_LIMIT * total and passed_squares <= DRIFT_LIMIT * squares
            if age >= window or not sound:
                heaviest = total = mean = squares = passed_weight = passed_squares = 0.0
                for i in range(start, last + 1, dilation):
                    total += weights[i]
                    if weights[i] > heaviest:
                        heaviest, anchor = weights[i], values[i]
                for i in range(start, last + 1, dilation):
                    mean += weights[i] * (values[i] - anchor)
                mean /= total
                for i in range(start, last + 1, dilation):
                    squares += (
                        weights[i] * (values[i] - anchor - mean) * (values[i] - anchor - mean)
                    )
                age = 0
            out_mean[start], out_variance[start] = anchor + mean, squares / total


@helper
def _deviations(variance: Floats, floor: float, count: int, out: Floats) -> None:
    """Standard deviations; infinite for a flat window, which makes every z zero."""
    for i in range(count):
        out[i] = np.sqrt(variance[i]) if variance[i] > floor else np.inf


@helper
def _pair(segments: Floats, i: int, apart: int, low: float, high: float) -> int:
    """Two successive symbols of alphabet 3, as one number."""
    first, second = segments[np.uint64(i)], segments[np.uint64(i + apart)]
    return (
        (3 if first >= low else 0)
        + (3 if first >= high else 0)
        + (1 if second >= low else 0)
        + (1 if second >= high else 0)
    )


@helper
def _spell(
    segments: Floats,
    apart: int,
    word_length: int,
    mean: Floats,
    deviation: Floats,
    breakpoints: Floats,
    count: int,
    out: NDArray[Any],
) -> None:
    """Words from segment means. The paper's word sizes get loops with a fixed body."""
    cut = breakpoints[len(breakpoints) - 1]
    unrolled = word_length if len(breakpoints) == 2 else 0
    if unrolled == 2:
        for i in range(count):
            low, high = mean[i] - cut * deviation[i], mean[i] + cut * deviation[i]
            out[i] = _pair(segments, i, apart, low, high)
    elif unrolled == 4:
        for i in range(count):
            low, high = mean[i] - cut * deviation[i], mean[i] + cut * deviation[i]
            word = _pair(segments, i, apart, low, high)
            out[i] = 9 * word + _pair(segments, i + 2 * apart, apart, low, high)
    elif unrolled == 8:
        for i in range(count):
            low, high = mean[i] - cut * deviation[i], mean[i] + cut * deviation[i]
            word = _pair(segments, i, apart, low, high)
            word = 9 * word + _pair(segments, i + 2 * apart, apart, low, high)
            word = 9 * word + _pair(segments, i + 4 * apart, apart, low, high)
            out[i] = 9 * word + _pair(segments, i + 6 * apart, apart, low, high)
    else:
        for place in range(word_length):
            for i in range(count):
                out[i] = np.int64(out[i]) * (len(breakpoints) + 1) if place else 0
            for k in range(len(breakpoints)):
                cut = breakpoints[k]
                for i in range(count):
                    segment = segments[np.uint64(i + place * apart)]
                    out[i] += 1 if segment >= mean[i] + cut * deviation[i] else 0


@kernel
def shape_words(
    values: Floats,
    times: Floats,
    offsets: Integers,
    plan: Integers,
    breakpoints: Floats,
    theta: float,
    weighted: bool,
    scratch: Floats,
    out: NDArray[Any],
) -> None:
    """Write the word at each start, one row of ``out`` for each row of ``plan``.

    ``plan`` has the columns window, word length, dilation, alphabet, log2 of the window (0 if it
    is no power of two) and log2 of the segment. ``breakpoints`` has a row for each of its rows.
    ``scratch`` has 8 rows, plus one for each level from a segment up to its window (at least 2),
    and is at least `BLOCK` longer than the longest cell.
    """
    signal, weights, zeros, deviation = scratch[0], scratch[1], scratch[2], scratch[3]
    ring = len(scratch) - 8
    # The margin keeps a window whose deviation is exactly θ from being flat by rounding.
    floor = theta * theta * (1.0 - 1e-9)
    cell, n_cells = 0, len(offsets) - 1
    while cell < n_cells:
        first_cell, begin, longest = cell, offsets[cell], 0
        while cell < n_cells and offsets[cell] - begin < BLOCK:
            a, b = offsets[cell], offsets[cell + 1]
            if b > a:
                _standardise(values[a:b], signal[a - begin :])
                _weigh(times[a:b], weighted, weights[a - begin :])
                longest = b - a if b - a > longest else longest
            cell += 1
        length = offsets[cell] - begin
        for i in range(length):
            zeros[i] = 0.0

        level = level_dilation = 0
        weight, mean, variance = weights, signal, zeros
        for row in range(len(plan)):
            window, word_length, dilation = plan[row, 0], plan[row, 1], plan[row, 2]
            window_level, segment_level = plan[row, 4], plan[row, 5]
            if (window - 1) * dilation >= longest:
                continue
            count = length - (window - 1) * dilation
            if window_level:
                if dilation != level_dilation or level > window_level:
                    level, level_dilation = 0, dilation
                    weight, mean, variance = weights, signal, zeros
                while level < window_level:
                    apart = dilation << level
                    level += 1
                    merged_weight, merged_variance = scratch[4 + level % 2], scratch[6 + level % 2]
                    merged_mean = scratch[8 + level % ring]
                    fitting = length - 2 * apart + dilation
                    _merge_halves(
                        weight, mean, variance, apart, fitting,
                        merged_weight, merged_mean, merged_variance,
                    )  # fmt: skip
                    weight, mean, variance = merged_weight, merged_mean, merged_variance
                    if level == window_level:
                        _deviations(variance, floor, count, deviation)
                segments = scratch[8 + segment_level % ring] if segment_level else signal
            else:
                level_dilation = 0
                variance, mean, segments = scratch[6], scratch[8], scratch[9]
                size = window // word_length
                _slide(signal, weights, length, size, dilation, segments, variance)
                _slide(signal, weights, length, window, dilation, mean, variance)
                _deviations(variance, floor, count, deviation)
            _spell(
                segments, window // word_length * dilation, word_length, mean, deviation,
                breakpoints[row, : plan[row, 3] - 1], count, out[row, begin:],
            )  # fmt: skip

        for done in range(first_cell, cell):
            a, b = offsets[done], offsets[done + 1]
            i = a
            while i < b and values[i] == values[a]:
                i += 1
            if i == b:  # A constant signal has the all-zero word.
                for row in range(len(plan)):
                    for i in range(a, b):
                        out[row, i] = 0
