"""SAX words on segments of equal duration."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from iborf.compiled import kernel
from iborf.transform.family import Floats, Integers


@kernel
def elapsed_words(
    values: Floats,
    times: Floats,
    offsets: Integers,
    durations: Floats,
    lengths: Integers,
    cut: float,
    theta: float,
    sizes: Integers,
    out: NDArray[Any],
) -> None:
    areas, places = np.zeros(9), np.zeros(9, np.int64)
    for cell in range(len(offsets) - 1):
        a, b = offsets[cell], offsets[cell + 1]
        if b - a < 3:
            continue
        t, x = times[a:b] - times[a], values[a:b] - values[a:b].mean()
        x /= x.std() or 1.0
        first, second = np.zeros(b - a), np.zeros(b - a)
        for i in range(1, b - a):
            gap = t[i] - t[i - 1]
            first[i] = first[i - 1] + gap * (x[i] + x[i - 1]) / 2
            second[i] = second[i - 1] + gap * (x[i] ** 2 + x[i] * x[i - 1] + x[i - 1] ** 2) / 3
        for row in range(len(durations)):
            span, length = durations[row], lengths[row]
            places[:] = 0
            for i in range(b - a):
                out[row, a + i] = 3**length
                if t[i] + span > t[-1]:
                    continue
                areas[0], squares, k = first[i], 0.0, 0
                for j in range(1, length + 1):
                    moment, k = t[i] + span * j / length, places[j]
                    while t[k + 1] < moment:
                        k += 1
                    places[j], into = k, moment - t[k]
                    y = x[k] + (x[k + 1] - x[k]) * into / (t[k + 1] - t[k])
                    areas[j] = first[k] + into * (x[k] + y) / 2
                    squares = second[k] + into * (x[k] ** 2 + x[k] * y + y * y) / 3 - second[i]
                if k == i:
                    continue
                mean = (areas[length] - areas[0]) / span
                variance = squares / span - mean * mean
                reach = cut * np.sqrt(variance) if variance > theta**2 + 1e-9 else np.inf
                word = 0
                for j in range(length):
                    step = (areas[j + 1] - areas[j]) * length / span - mean
                    word = 3 * word + int(step >= -reach) + int(step >= reach)
                out[row, a + i], sizes[a + i] = word, k + 2 - i
