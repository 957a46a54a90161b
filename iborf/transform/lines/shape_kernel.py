"""The distance from each series' closest stretch to some example shapes."""

import numpy as np
from numpy.typing import NDArray

from iborf.compiled import helper, kernel
from iborf.transform.family import Floats, Integers

STEPS_IN_A_SEGMENT = 2
"""Stretches start every half segment."""
RING = 32
"""More than the steps in a stretch."""
LEAST_MEASUREMENTS = 3


@helper
def _area(values: Floats, times: Floats, areas: Floats, before: int, time: float) -> float:
    """Under the straight lines between the measurements, less the first value, up to ``time``."""
    run = time - times[before]
    slope = (values[before + 1] - values[before]) / (times[before + 1] - times[before])
    return areas[before] + run * (values[before] - values[0] + slope * run / 2)


@helper
def _accumulate(values: Floats, times: Floats, areas: Floats) -> float:
    """Fill in the area up to each measurement, and return the values' standard deviation."""
    areas[0] = total = squares = 0.0
    for i in range(1, len(values)):
        height = values[i] - values[0]
        trapezium = (times[i] - times[i - 1]) * (height + values[i - 1] - values[0]) / 2
        areas[i] = areas[i - 1] + trapezium
        total, squares = total + height, squares + height * height
    return np.sqrt(max(squares / len(values) - (total / len(values)) ** 2, 0.0))


@helper
def _centre(means: Floats) -> float:
    """In place. Returns their RMS."""
    total = squares = 0.0
    for segment in range(len(means)):
        total += means[segment]
    for segment in range(len(means)):
        means[segment] -= total / len(means)
        squares += means[segment] ** 2
    return np.sqrt(squares / len(means))


@kernel
def closest_stretches(
    all_values: Floats,
    all_times: Floats,
    offsets: Integers,
    duration: float,
    theta: float,
    is_scaled: NDArray[np.bool_],
    shapes: Floats,
    out: Floats,
    stretches: Integers,
) -> None:
    """Fill ``out[series, shape]``. ``shapes`` has the shape (n_segments, n_shapes).

    Scaling divides by at least ``theta`` times the series' standard deviation, so that noise in a
    flat stretch is not magnified. Unless it is empty, ``stretches[series]`` gets the first and
    last measurement of the stretch that is closest to the first shape.
    """
    n_segments, n_shapes = shapes.shape
    width = duration / n_segments
    step = width / STEPS_IN_A_SEGMENT
    areas, ring, means = np.empty(len(all_values)), np.empty(RING), np.empty(n_segments)
    squares, least, scales = np.empty(n_shapes), np.empty(n_shapes), np.empty(n_shapes)
    for series in range(len(offsets) - 1):
        begin, end = offsets[series], offsets[series + 1]
        if end - begin < LEAST_MEASUREMENTS:
            continue
        values, times = all_values[begin:end], all_times[begin:end] - all_times[begin]
        floor = theta * _accumulate(values, times, areas)
        least[:] = np.inf
        place = first = beyond = before = n_edges = 0
        while place * step + duration <= times[-1] + 1e-6 * step:
            start = place * step
            while times[first] < start - 1e-6 * step:
                first += 1
            while beyond < len(times) and times[beyond] <= start + duration + 1e-6 * step:
                beyond += 1
            if beyond - first < LEAST_MEASUREMENTS:
                if beyond == len(times):
                    break
                # Skip the gap: no stretch counts until it reaches another measurement.
                place = max(place + 1, int(min((times[beyond] - duration) / step, 2.0**52)))
                if place >= 2**52:
                    break
                continue
            # Stretches overlap, so the areas up to their segments' edges are kept in a ring.
            for edge in range(max(n_edges, place), place + n_segments * STEPS_IN_A_SEGMENT + 1):
                while before < len(times) - 2 and times[before + 1] < edge * step:
                    before += 1
                ring[edge % RING] = _area(values, times, areas, before, edge * step)
                n_edges = edge + 1
            for segment in range(n_segments):
                edge = place + segment * STEPS_IN_A_SEGMENT
                area = ring[(edge + STEPS_IN_A_SEGMENT) % RING] - ring[edge % RING]
                means[segment] = area / width
            scale = 1 / max(_centre(means), floor, 1e-300)
            for k in range(n_shapes):
                squares[k], scales[k] = 0.0, scale if is_scaled[k] else 1.0
            for segment in range(n_segments):
                mean = means[segment]
                for k in range(n_shapes):
                    squares[k] += (mean * scales[k] - shapes[segment, k]) ** 2
            if len(stretches) and squares[0] < least[0]:
                stretches[series, 0], stretches[series, 1] = begin + first, begin + beyond - 1
            for k in range(n_shapes):
                least[k] = min(least[k], squares[k])
            place += 1
        if least[0] < np.inf:
            for k in range(n_shapes):
                out[series, k] = np.sqrt(least[k] / n_segments)


@kernel
def read_examples(
    all_values: Floats,
    all_times: Floats,
    offsets: Integers,
    rows: Integers,
    starts: Floats,
    duration: float,
    out: Floats,
) -> None:
    """The centred segment means of one stretch in each of ``rows``, which must hold it whole."""
    areas = np.empty(len(all_values))
    for k in range(len(rows)):
        begin, end = offsets[rows[k]], offsets[rows[k] + 1]
        # Only the stretch's own measurements are read, as the series may be long.
        first = begin + np.searchsorted(all_times[begin : end - 1], starts[k], "right") - 1
        last = begin + np.searchsorted(all_times[begin : end - 1], starts[k] + duration, "right")
        values, times = all_values[first : last + 1], all_times[first : last + 1] - starts[k]
        _accumulate(values, times, areas)
        width, before, previous = duration / out.shape[1], 0, _area(values, times, areas, 0, 0.0)
        for segment in range(out.shape[1]):
            while before < len(times) - 2 and times[before + 1] < (segment + 1) * width:
                before += 1
            area = _area(values, times, areas, before, (segment + 1) * width)
            out[k, segment], previous = (area - previous) / width, area
        _centre(out[k])
