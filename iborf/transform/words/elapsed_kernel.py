"""SAX words on segments of equal duration, from integrals of the linearly interpolated signal."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from iborf.compiled import helper, kernel
from iborf.transform.family import Floats, Integers

SEGMENTS = 4
NO_WORD = 3**SEGMENTS
MIN_OBSERVATIONS = 3

SLACK = 2**0.5 * 1e-6
"""A window that overshoots an observation by this share of its duration still ends there."""
ROUNDING = 4 * 2.0**-52
MIN_VARIANCE = 1e-8
"""A smaller variance is within the rounding error of the integrals."""


@helper
def _standardise(values: Floats, out: Floats) -> bool:
    """Scale a signal to mean 0 and unit standard deviation. False if it is constant."""
    count, max_abs, mean, squares = len(values), 0.0, 0.0, 0.0
    for i in range(count):
        out[i] = values[i] - values[0]
        max_abs = abs(out[i]) if abs(out[i]) > max_abs else max_abs
    if max_abs == 0.0:
        return False
    for i in range(count):
        out[i] /= max_abs
        mean += out[i]
    for i in range(count):
        out[i] -= mean / count
        squares += out[i] * out[i]
    scale = np.sqrt(count / squares)
    for i in range(count):
        out[i] *= scale
    return True


@kernel
def elapsed_words(
    values: Floats,
    times: Floats,
    offsets: Integers,
    durations: Floats,
    longest_duration: float,
    cut: float,
    theta: float,
    scratch: Floats,
    sizes: Integers,
    out: NDArray[Any],
) -> None:
    """Write the word at each start, one row of ``out`` for each duration.

    ``sizes`` gets the last row's window sizes. ``scratch`` has 9 rows as long as the longest cell.
    """
    t, x, slope, area, square_area = scratch[0], scratch[1], scratch[2], scratch[3], scratch[4]
    partial, floor = scratch[5:], theta * theta + MIN_VARIANCE
    one = np.uint64(1)
    for cell in range(len(offsets) - 1):
        a, n = offsets[cell], offsets[cell + 1] - offsets[cell]
        if n < MIN_OBSERVATIONS:
            continue
        varies = _standardise(values[a : a + n], x)
        t[0], area[0], square_area[0] = times[a], 0.0, 0.0
        for i in range(n - 1):
            t[i + 1] = times[a + i + 1]
            gap, left, right = t[i + 1] - t[i], x[i], x[i + 1]
            slope[i] = (right - left) / gap
            # No window crosses so long a gap, and its area would cost later sums their precision.
            gap = gap if gap <= 2 * longest_duration else 0.0
            area[i + 1] = area[i] + gap * (left + right) / 2
            square_area[i + 1] = square_area[i] + gap * (left * (left + right) + right * right) / 3

        for row in range(len(durations)):
            span, words, cell_sizes = durations[row], out[row, a : a + n], sizes[a : a + n]
            count = n
            while count and t[n - 1] - t[count - 1] < span - _slack(span, t[count - 1]):
                count -= 1
                words[count] = NO_WORD
            last = np.uint64(n - 2)
            for part in range(1, SEGMENTS):
                k, boundary, found = np.uint64(0), span * part / SEGMENTS, partial[part]
                for i in range(count):
                    while k < last and t[k + one] - t[i] < boundary:
                        k += one
                    into = boundary - (t[k] - t[i])
                    found[i] = area[k] - area[i] + into * (x[k] + slope[k] * into / 2)
            k, inverse = np.uint64(0), 1 / span
            for i in range(count):
                slack = _slack(span, t[i])
                while k < last and t[k + one] - t[i] < span - slack:
                    k += one
                size, into = np.int64(k) + 2 - i, span - (t[k] - t[i])
                left, right = x[k], x[k] + slope[k] * into
                whole = area[k] - area[i] + into * (left + right) / 2
                squares = into * (left * (left + right) + right * right) * (1 / 3)
                mean = whole * inverse
                variance = (square_area[k] - square_area[i] + squares) * inverse - mean * mean
                band = cut * np.sqrt(variance) if variance > floor else np.inf
                low, high = (mean - band) * span / SEGMENTS, (mean + band) * span / SEGMENTS
                word, before = 0, 0.0
                for part in range(1, SEGMENTS + 1):
                    upto = partial[part, i] if part < SEGMENTS else whole
                    word = 3 * word + (upto - before >= low) + (upto - before >= high)
                    before = upto
                is_valid = (size >= MIN_OBSERVATIONS) & (t[k + one] - t[k] <= span + slack)
                words[i], cell_sizes[i] = (word if varies else 0) if is_valid else NO_WORD, size


@helper
def _slack(span: float, time: float) -> float:
    return SLACK * span + ROUNDING * abs(time)
