"""Drawing signals that are not numbers: categories as strips or steps, and events as ticks."""

import numpy as np

from iborf.data.names import EVENTS, STATE, Names
from iborf.figures.parts.drawing import broken_at_gaps, joined, padded
from iborf.figures.rendering.spec import Axis, Boxes, Layer, Lines
from iborf.transform.family import Floats
from iborf.wording import number


def trace(kind: str | None, x: Floats, y: Floats, colour: str, opacity: float) -> list[Layer]:
    """What goes under the points of one signal."""
    if kind is None:
        return [Lines(*broken_at_gaps(x, x, y), colour, 1, opacity)]
    if kind == EVENTS:
        return [ticks(x, np.zeros(len(x)), y, colour, opacity)]
    steps = Lines(np.repeat(x, 2)[1:], np.repeat(y, 2)[:-1], colour, 1, opacity)
    return [strip(x, y == 1, 0, 1, colour, 0.4 * opacity), steps] if kind == STATE else [steps]


def ticks(x: Floats, bottom: Floats, top: Floats, colour: str, opacity: float = 1.0) -> Lines:
    heights = joined(list(np.column_stack([bottom, top])))
    return Lines(joined(list(np.column_stack([x, x]))), heights, colour, 1.5, opacity)


def strip(
    x: Floats, is_on: Floats, bottom: float, top: float, colour: str, opacity: float
) -> Boxes:
    """Filled from each measurement that is on, to the next that is not."""
    changes = np.diff(np.r_[0, is_on, 0])
    left, right = x[changes[:-1] > 0], np.append(x, x[-1:])[np.flatnonzero(changes < 0)]
    return Boxes(left, right, np.full(len(left), bottom), np.full(len(left), top), colour, opacity)


def value_axis(names: Names, signal: str, label: str, values: Floats) -> Axis:
    levels = names.ticks(signal)
    if names.kinds.get(signal) == EVENTS:
        most = float(values.max(initial=1))
        return Axis("events", (0, 1.25 * most), {0.0: "0", most: number(most)})
    limits = padded(np.r_[values, list(levels)], 0.15) if levels else padded(values)
    return Axis(label, names.limits(signal, limits), levels)


def value_text(names: Names, signal: str, value: float) -> str:
    return names.level(signal, value) or number(value, 5)
