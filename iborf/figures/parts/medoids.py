"""A pattern's most typical occurrence, with the segments that make it that pattern."""

import numpy as np

from iborf.data.dataset import Dataset
from iborf.explain.occurrences import Occurrences, is_flat
from iborf.figures.parts.drawing import Clock, padded, thin
from iborf.figures.rendering import theme
from iborf.figures.rendering.spec import Axis, Layer, Lines, Panel, Points
from iborf.transform.conditions.condition import Condition
from iborf.transform.family import Floats
from iborf.transform.lines.table import SEGMENTS
from iborf.transform.pattern import Pattern
from iborf.transform.words.registry import FAMILIES

MOST_POINTS = 120
NOTE = "the medoid, a pattern's most typical training occurrence, with its segments' means as steps"


def medoid_panel(found: Occurrences, train: Dataset, colour: str, height: float) -> Panel:
    """In the signal's own units, and in real time."""
    medoid, pattern, names = found.medoid, found.pattern, train.names
    elapsed = medoid.times - medoid.times[0]
    clock = Clock.elapsed(float(elapsed[-1]), train.time_unit)
    kept = thin(elapsed, [medoid.values], MOST_POINTS)
    x, y = clock.positions(elapsed[kept]), medoid.values[kept]
    hover = [(pattern.detail, f"from training series {medoid.series}")] * len(x)
    across = clock.axis(elapsed) if len(x) > 1 else Axis(numbers=False, grid=False)
    if (drawn_as := FAMILIES[pattern.family].drawn_as) == "gaps":  # A rhythm is its times alone.
        ticks = Points(x, np.zeros(len(x)), colour, 6, hover=hover)
        return Panel(
            [ticks], across, Axis(limits=(-1, 1), numbers=False, grid=False), height=height
        )
    # The axis spans a part of the signal's spread at least, so that a flat window looks flat.
    is_level = drawn_as == "standardised" and is_flat(pattern)
    reach = medoid.signal_values.std() * (1.0 if is_level else 0.3)
    limits = padded(np.r_[y, y.mean() - reach, y.mean() + reach], 0.12)
    up = Axis(names.units.get(pattern.signal, ""), names.limits(pattern.signal, limits))
    edges, means = segments(pattern, elapsed, medoid.values)
    layers: list[Layer] = [
        Lines(x, y, theme.MUTED, 1, 0.5),
        Points(x, y, theme.MUTED, 5 if len(x) <= 16 else 3, 0.7, hover),
        Lines(clock.positions(np.repeat(edges, 2)[1:-1]), np.repeat(means, 2), colour, 3),
    ]
    return Panel(layers, across, up, height=height)


def segments(pattern: Pattern, times: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Their edges in time, and the mean of the line through the measurements within each."""
    count = SEGMENTS if isinstance(pattern, Condition) and pattern.ramp else len(pattern.word)
    if len(times) < 2 or not count:
        return times[[0, -1]], values.mean(keepdims=True)
    is_timed = count != len(pattern.word) or FAMILIES[pattern.family].lasts_fixed_time
    if is_timed or len(times) % count:
        edges = np.linspace(times[0], times[-1], count + 1)
        within = np.linspace(edges[:-1], edges[1:], 17)
        return edges, np.interp(within, times, values).mean(axis=0)
    # Each measurement stands for the time that is nearer to it than to its neighbours.
    bounds = np.r_[times[0], (times[1:] + times[:-1]) / 2, times[-1]]
    weights = np.diff(bounds).reshape(count, -1)
    return bounds[:: len(times) // count], np.average(values.reshape(count, -1), 1, weights)
