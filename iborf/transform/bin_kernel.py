"""Binned window means."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from iborf.compiled import kernel
from iborf.transform.family import Floats, Integers


@kernel
def bin_words(
    values: Floats,
    times: Floats,
    offsets: Integers,
    gaps: bool,
    plan: Integers,
    cuts: Floats,
    out: NDArray[Any],
) -> None:
    mean, weight = np.empty(len(values)), np.empty(len(values))
    bins = np.empty(len(values), np.int64)
    for cell in range(len(offsets) - 1):
        begin, count = offsets[cell], offsets[cell + 1] - offsets[cell] - gaps
        for i in range(count):
            if gaps:
                mean[i], weight[i] = times[begin + i + 1] - times[begin + i], 1.0
            else:
                mean[i], at = values[begin + i], begin + max(i, 1)
                weight[i] = times[at] - times[at - 1] if count > 1 else 1.0
        size = 1
        for row in range(len(plan)):
            segment, length, alphabet = plan[row]
            while size < segment:
                for i in range(count - 2 * size + 1):
                    weight[i] += weight[i + size]
                    mean[i] += (mean[i + size] - mean[i]) * (weight[i + size] / weight[i])
                size *= 2
            for i in range(count - size + 1):
                bins[i] = 0
                for k in range(alphabet - 1):
                    bins[i] += mean[i] >= cuts[cell % len(cuts), row, k]
            for i in range(count - size * length + 1):
                out[row, begin + i] = bins[i] * alphabet + bins[i + size] if length > 1 else bins[i]
