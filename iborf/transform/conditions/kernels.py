"""The statistic of each window of one signal, and how many windows meet each condition."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from iborf.compiled import kernel
from iborf.transform.family import Floats, Integers

# The values of table.Measure and table.Form: numba's cache would miss a change in another file.
LEVEL, CHANGE, SPREAD, GAP, FIRST, LAST, TALLY = range(7)
SHARE, YES_OR_NO, COUNT = range(3)

SLACK = 8 * 2.0**-52
"""A computed number is lowered by this share of its terms: 37.2 − 37.1 is not above 0.1."""


@kernel
def window_statistics(
    values: Floats, times: Floats, offsets: Integers, measure: int, span: int, out: Floats
) -> None:
    """Write each window's statistic at its last observation. ``out`` keeps the other places."""
    for series in range(len(offsets) - 1):
        begin, end = offsets[series], offsets[series + 1]
        if begin == end:
            continue
        if measure == FIRST or measure == LAST:  # noqa: SIM109
            at = begin if measure == FIRST else end - 1
            out[at] = values[at]
            continue
        size = end - begin if span == 0 else span + (measure == CHANGE or measure == GAP)  # noqa: SIM109
        if size == 1 and (measure == CHANGE or measure == SPREAD):  # noqa: SIM109
            continue
        for last in range(begin + size - 1, end):
            first = last - size + 1
            a, b = values[first], values[last]
            if measure == GAP:
                a, b = times[first], times[last]
            elif measure == SPREAD:
                b = a
                for i in range(np.uint64(first), np.uint64(last + 1)):
                    a, b = min(a, values[i]), max(b, values[i])
            elif measure != CHANGE:
                total = scale = 0.0
                for i in range(np.uint64(first + 1), np.uint64(last + 1)):
                    total += values[i] - a
                    scale += abs(values[i]) + abs(a)
                out[last] = a + (total - SLACK * scale) / size
                continue
            out[last] = b - a - SLACK * (abs(a) + abs(b))


@kernel
def tally_conditions(
    statistics: Floats,
    elapsed: Floats,
    offsets: Integers,
    is_tally: bool,
    thresholds: Floats,
    edges: Floats,
    plan: Integers,
    arcsinh: Floats,
    features: NDArray[Any],
    counts: NDArray[np.int32],
) -> None:
    """Fill a row of ``features`` and of ``counts`` for each series.

    ``plan`` has a row for each condition: its threshold's position, whether it asks for more,
    its period as a range of the stretches between ``edges``, its form, and its column.
    """
    every = np.uint64(len(thresholds))
    # below[p, t]: windows in the first p stretches that are at most threshold t.
    below = np.zeros((len(edges) + 2, len(thresholds) + 1), np.int64)
    for series in range(len(offsets) - 1):
        below[:] = 0
        stretch = 0
        for i in range(offsets[series], offsets[series + 1]):
            while stretch < len(edges) and elapsed[i] > edges[stretch]:
                stretch += 1
            if statistics[i] == statistics[i]:
                passed = 0
                for t in range(len(thresholds)):
                    passed += statistics[i] > thresholds[t]
                below[stretch + 1, passed] += 1
        for p in range(1, len(below)):
            so_far = 0
            for t in range(len(thresholds) + 1):
                so_far += below[p, t]
                below[p, t] = so_far + below[p - 1, t]
        for c in range(len(plan)):
            at, start, end = np.uint64(plan[c, 0]), np.uint64(plan[c, 2]), np.uint64(plan[c, 3])
            above, form = plan[c, 1], plan[c, 4]
            windows = below[end, every] - below[start, every]
            if is_tally:
                holds = (windows > thresholds[at]) == above
                met, feature = windows * holds, 1.0 * holds
            else:
                met = below[end, at] - below[start, at]
                met = windows - met if above else met
                if form == SHARE:
                    feature = met / max(windows, 1)
                else:
                    feature = 1.0 * (met > 0) if form == YES_OR_NO else arcsinh[np.uint64(met)]
            features[series, np.uint64(plan[c, 5])] = feature
            counts[series, np.uint64(plan[c, 5])] = met
