"""Time-weighted SAX words for every window of every configuration.

Neighbouring cells are laid end to end in a block that stays in cache, so that the loops are long
enough to vectorise however short the series are. Windows that span two cells are computed
too, and never counted.

For the paper's words, segment means and thresholds are quantised to 16-bit *codes*, of which a
vector holds four times as many as of doubles. The few ambiguous comparisons are repeated in double
precision, so the words are exactly those that doubles give.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from iborf.compiled import IS_INTERPRETED, helper, kernel
from iborf.transform.family import Floats, Integers

Codes = NDArray[np.int16]
Words = NDArray[Any]

BLOCK = 512
"""Observations after which a block takes no further cell."""

VECTOR = 1 if IS_INTERPRETED else 32
"""Loops are padded to a multiple of this. Plain Python cannot convert the padding to integers."""

DRIFT_LIMIT = 1e4
"""A running sum is recomputed once a past term exceeds it by this factor."""

N_CODES, MIN_CODE, MAX_CODE = 64_000, 700, 65_400
"""A block's values span `N_CODES` from `MIN_CODE`. Thresholds are clipped to 0 and `MAX_CODE`."""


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
    # Remove a large offset. Subtracting the mean would lose precision if there is an outlier.
    origin = low if low > 0.0 else high if high < 0.0 else 0.0
    max_abs = high - origin if high - origin > origin - low else origin - low
    for i in range(count):
        out[i] = (values[i] - origin) / max_abs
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
def _time_weights(times: Floats, weighted: bool, out: Floats) -> None:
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
    lag: int,
    count: int,
    out_weight: Floats,
    out_mean: Floats,
    out_variance: Floats,
) -> None:
    """Moments of windows from those of their halves, by Chan's pairwise update, which is stable."""
    # Unsigned indices avoid numba's check for negative ones, which would stop vectorisation.
    for i in range(count):
        left, right = np.uint64(i), np.uint64(i + lag)
        total = weight[left] + weight[right]
        inverse = 1.0 / total
        left_share, right_share = weight[left] * inverse, weight[right] * inverse
        step = mean[right] - mean[left]
        shift = step * right_share
        spread = left_share * (variance[left] + step * shift) + right_share * variance[right]
        out_weight[left], out_mean[left], out_variance[left] = total, mean[left] + shift, spread


@helper
def _sliding_moments(
    values: Floats,
    weights: Floats,
    length: int,
    window: int,
    dilation: int,
    out_mean: Floats,
    out_variance: Floats,
) -> None:
    """Moments of windows of any size, by the paper's Proposition 1.

    To avoid catastrophic cancellation, the sums are recomputed around the value of greatest weight
    whenever past terms far exceed them: after a spike or a long gap, or when a plateau begins.
    """
    count = length - (window - 1) * dilation
    for phase in range(dilation):
        anchor = total = mean = squares = peak_weight = peak_squares = 0.0
        age = window
        for start in range(phase, count, dilation):
            last = start + (window - 1) * dilation
            if age < window:
                w_in, w_out = weights[last], weights[start - dilation]
                x_in, x_out = values[last] - anchor, values[start - dilation] - anchor
                peak_weight = total if total > peak_weight else peak_weight
                total += w_in - w_out
                old = mean
                mean += (w_in * (x_in - old) - w_out * (x_out - old)) / total
                gained = w_in * (x_in - old) * (x_in - mean)
                squares += gained - w_out * (x_out - old) * (x_out - mean)
                terms = w_in * x_in * x_in + w_out * x_out * x_out + peak_weight * mean * mean
                terms = squares if squares > terms else terms
                peak_squares = terms if terms > peak_squares else peak_squares
                age += 1
            stable = peak_weight <= DRIFT_LIMIT * total and peak_squares <= DRIFT_LIMIT * squares
            if age >= window or not stable:
                max_weight = total = mean = squares = peak_weight = peak_squares = 0.0
                for i in range(start, last + 1, dilation):
                    total += weights[i]
                    if weights[i] > max_weight:
                        max_weight, anchor = weights[i], values[i]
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
def _padded(count: int) -> int:
    """Round up to whole vectors, as a scalar remainder loop costs more than the padding."""
    return (count + VECTOR - 1) // VECTOR * VECTOR


@helper
def _quantiser(signal: Floats, count: int) -> tuple[float, float]:
    """The factor and the shift that map values, and so all their means, to codes."""
    low = high = 0.0
    for i in range(count):
        low = signal[i] if signal[i] < low else low
        high = signal[i] if signal[i] > high else high
    scale = N_CODES / (high - low + 1e-3)
    return scale, MIN_CODE - low * scale


@helper
def _quantise(means: Floats, scale: float, shift: float, count: int, out: Codes) -> None:
    for i in range(_padded(count)):
        out[i] = np.int32(means[i] * scale + shift) - 2**15


@helper
def _quantise_thresholds(
    mean: Floats,
    variance: Floats,
    floor: float,
    cut: float,
    scale: float,
    shift: float,
    count: int,
    low: Codes,
    high: Codes,
) -> None:
    """A threshold lies between its code and that code + 2. Flat windows get the extreme codes."""
    zero, top, factor = np.float32(0), np.float32(MAX_CODE), np.float32(cut * scale)
    for i in range(_padded(count)):
        # The error of single precision is far below this margin of a quarter of a code.
        middle = np.float32(mean[i] * scale + (shift - 0.25))
        band = np.sqrt(np.float32(variance[i])) * factor
        band = band if variance[i] > floor else top
        below, above = middle - band, middle + band
        low[i] = np.int32(below if below > zero else zero) - 2**15
        high[i] = np.int32(above if above < top else top) - 2**15


@helper
def _symbol_pair(codes: Codes, i: int, lag: int, low: int, high: int) -> tuple[int, Any]:
    """Two successive symbols of alphabet 3 as one number, and whether either is ambiguous."""
    first, second = codes[np.uint64(i)], codes[np.uint64(i + lag)]
    word = (3 if first > low else 0) + (3 if first > high else 0)
    word += (1 if second > low else 0) + (1 if second > high else 0)
    nearest = min(
        min(np.uint16(first - low), np.uint16(first - high)),
        min(np.uint16(second - low), np.uint16(second - high)),
    )
    return word, nearest < 2


@helper
def _words_from_codes(
    codes: Codes,
    lag: int,
    word_length: int,
    low: Codes,
    high: Codes,
    count: int,
    ambiguous: NDArray[np.uint8],
    out: Words,
) -> None:
    """Words of 2, 4 or 8 symbols. Each length has a loop with a fixed body, which vectorises."""
    count = min(_padded(count), len(out))
    if word_length == 2:
        for i in range(count):
            out[i], ambiguous[i] = _symbol_pair(codes, i, lag, low[i], high[i])
    elif word_length == 4:
        for i in range(count):
            a, p = _symbol_pair(codes, i, lag, low[i], high[i])
            b, q = _symbol_pair(codes, i + 2 * lag, lag, low[i], high[i])
            out[i], ambiguous[i] = 9 * a + b, p | q
    else:
        for i in range(count):
            a, p = _symbol_pair(codes, i, lag, low[i], high[i])
            b, q = _symbol_pair(codes, i + 2 * lag, lag, low[i], high[i])
            c, r = _symbol_pair(codes, i + 4 * lag, lag, low[i], high[i])
            d, s = _symbol_pair(codes, i + 6 * lag, lag, low[i], high[i])
            out[i], ambiguous[i] = 729 * a + 81 * b + 9 * c + d, p | q | r | s


@helper
def _resolve_ambiguous(
    segments: Floats,
    lag: int,
    word_length: int,
    mean: Floats,
    variance: Floats,
    floor: float,
    cut: float,
    count: int,
    packed: NDArray[np.uint64],
    ambiguous: NDArray[np.uint8],
    out: Words,
) -> None:
    """Recompute the ambiguous words in double precision. Flags are tested 32 at a time."""
    for first in range(0, count, 32):
        at = np.uint64(first // 8)
        flags = packed[at] | packed[at + np.uint64(1)]
        if not flags | packed[at + np.uint64(2)] | packed[at + np.uint64(3)]:
            continue
        for i in range(np.uint64(first), np.uint64(min(first + 32, count))):
            if ambiguous[i]:
                band, word = cut * np.sqrt(variance[i]) if variance[i] > floor else np.inf, 0
                for place in range(word_length):
                    segment = segments[i + np.uint64(place * lag)]
                    word = 3 * word + (segment >= mean[i] - band) + (segment >= mean[i] + band)
                out[i] = word


@helper
def _words_from_means(
    segments: Floats,
    lag: int,
    word_length: int,
    mean: Floats,
    variance: Floats,
    floor: float,
    breakpoints: Floats,
    count: int,
    deviation: Floats,
    out: Words,
) -> None:
    """Words of any length and alphabet. A flat window's infinite deviation makes every z zero."""
    for i in range(count):
        deviation[i] = np.sqrt(variance[i]) if variance[i] > floor else np.inf
    for place in range(word_length):
        for i in range(count):
            out[i] = np.int64(out[i]) * (len(breakpoints) + 1) if place else 0
        for k in range(len(breakpoints)):
            cut = breakpoints[k]
            for i in range(count):
                segment = segments[np.uint64(i + place * lag)]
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
    codes: Codes,
    packed: NDArray[np.uint64],
    ambiguous: NDArray[np.uint8],
    out: Words,
) -> None:
    """Write the word at each start, one row of ``out`` for each row of ``plan``.

    ``plan`` has the columns window, word length, dilation, alphabet, log2 of the window (0 if it
    is no power of two) and log2 of the segment. ``breakpoints`` has a row for each of its rows.
    ``scratch`` has 8 rows, plus one for each level from a segment up to its window (at least 2),
    and is at least `BLOCK` + 64 longer than the longest cell. ``codes`` has 5 rows fewer.
    ``ambiguous`` has a flag for each column, and ``packed`` is a view of it, 8 flags at a time.
    """
    signal, weights, zeros, deviation = scratch[0], scratch[1], scratch[2], scratch[3]
    ring, low, high = len(scratch) - 8, codes[1], codes[2]
    # The margin keeps a window whose deviation is exactly θ from being flat by rounding.
    floor = theta * theta * (1.0 - 1e-9)
    cell, n_cells = 0, len(offsets) - 1
    while cell < n_cells:
        first_cell, begin, longest = cell, offsets[cell], 0
        while cell < n_cells and offsets[cell] - begin < BLOCK:
            a, b = offsets[cell], offsets[cell + 1]
            if b > a:
                _standardise(values[a:b], signal[a - begin :])
                _time_weights(times[a:b], weighted, weights[a - begin :])
                longest = b - a if b - a > longest else longest
            cell += 1
        length = offsets[cell] - begin
        for i in range(length):
            zeros[i] = 0.0
        scale, shift = _quantiser(signal, length)
        _quantise(signal, scale, shift, length, codes[0])

        level = level_dilation = coded_window = coded_dilation = 0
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
                    lag = dilation << level
                    level += 1
                    merged_weight, merged_variance = scratch[4 + level % 2], scratch[6 + level % 2]
                    merged_mean = scratch[8 + level % ring]
                    fitting = length - 2 * lag + dilation
                    _merge_halves(
                        weight, mean, variance, lag, fitting,
                        merged_weight, merged_mean, merged_variance,
                    )  # fmt: skip
                    weight, mean, variance = merged_weight, merged_mean, merged_variance
                    _quantise(mean, scale, shift, fitting, codes[3 + level % ring])
                segments = scratch[8 + segment_level % ring] if segment_level else signal
                segment_codes = codes[3 + segment_level % ring if segment_level else 0]
            else:
                level_dilation = 0
                variance, mean, segments = scratch[6], scratch[8], scratch[9]
                size = window // word_length
                _sliding_moments(signal, weights, length, size, dilation, segments, variance)
                _sliding_moments(signal, weights, length, window, dilation, mean, variance)
                segment_codes = codes[3]
                _quantise(segments, scale, shift, length - (size - 1) * dilation, segment_codes)
            lag, words = window // word_length * dilation, out[row, begin:]
            if plan[row, 3] == 3 and word_length in (2, 4, 8):
                cut = breakpoints[row, 1]
                if window != coded_window or dilation != coded_dilation:
                    _quantise_thresholds(mean, variance, floor, cut, scale, shift, count, low, high)
                    coded_window, coded_dilation = window, dilation
                _words_from_codes(
                    segment_codes, lag, word_length, low, high, count, ambiguous, words
                )
                _resolve_ambiguous(
                    segments, lag, word_length, mean, variance, floor, cut, count,
                    packed, ambiguous, words,
                )  # fmt: skip
            else:
                cuts = breakpoints[row, : plan[row, 3] - 1]
                _words_from_means(
                    segments, lag, word_length, mean, variance, floor, cuts, count,
                    deviation, words,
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
