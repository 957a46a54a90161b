"""Fitting a panel's axes, and the texts within it, to the room that it has."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from iborf.figures.rendering.measuring import TIGHT_LINE, text_width, wrap
from iborf.figures.rendering.spec import Axis, Boxes, Layer, Panel, Texts

OVERHANG = 10
"""What the last number of an axis, or a text, may stick out to the right."""


def fit_up(axis: Axis, width: float, height: float) -> Axis:
    """A vertical axis with line breaks in its texts."""
    ticks = axis.ticks and {at: _broken(t, axis.share * width) for at, t in axis.ticks.items()}
    return replace(axis, label=_broken(axis.label, height + 8), ticks=ticks)


def needs_exponent(limits: Iterable[float]) -> bool:
    return not 1e-4 < max(map(abs, limits)) < 1e6


def room_for_numbers(axis: Axis) -> float:
    """The width of a vertical axis's ticks."""
    if not axis.numbers:
        return 0
    if axis.ticks is not None:
        return _widest(axis) + 8
    if axis.limits is None:
        return 50
    size, span = max(map(abs, axis.limits)), abs(axis.limits[1] - axis.limits[0])
    if needs_exponent(axis.limits) or not span:
        return 62
    decimals = max(-math.floor(math.log10(span / 8)), 0)
    sign = "−" if min(axis.limits) < 0 else ""
    return max(text_width(f"{sign}{size:,.{decimals}f}") + 9, 30)


def room_for_label(axis: Axis) -> float:
    return TIGHT_LINE * (axis.label.count("\n") + 1) + 6 if axis.label else 0


def fit_across(axis: Axis, left: float, right: float) -> tuple[Axis, int, float]:
    """A horizontal axis with line breaks, the angle of its ticks, and the room that it needs."""
    axis = replace(axis, label=_broken(axis.label, right - left + OVERHANG))
    if not (axis.ticks and axis.numbers):
        return axis, 0, (0 if not axis.numbers else 34 if axis.dates else 20) + room_for_label(axis)
    low, high = axis.limits or (min(axis.ticks) - 0.5, max(axis.ticks) + 0.5)
    places = np.array([left + (at - low) / (high - low) * (right - left) for at in axis.ticks])
    pitch = float(np.diff(np.sort(places)).min(initial=right - left))
    rooms = np.minimum(pitch - 5, 2 * np.minimum(places, right + OVERHANG + 6 - places))
    level = {at: _broken(t, room) for (at, t), room in zip(axis.ticks.items(), rooms, strict=True)}
    lines = max(text.count("\n") + 1 for text in level.values())
    whole = all(level[at].split() == text.split() for at, text in axis.ticks.items())
    if (whole and lines <= 4) or rooms.min() >= 90:
        return replace(axis, ticks=level), 0, 6 + TIGHT_LINE * lines + room_for_label(axis)
    lengths = np.array([text_width(text) for text in axis.ticks.values()])
    if pitch >= 1.3 * TIGHT_LINE and lengths.max() <= 130 and (0.72 * lengths < places).all():
        slanted = replace(axis, ticks={at: _broken(t, math.inf) for at, t in axis.ticks.items()})
        return slanted, 45, 0.72 * lengths.max() + 18 + room_for_label(axis)
    most_lines, length = max(int((pitch - 4) / TIGHT_LINE), 1), 100.0
    while any(len(wrap(text, length)) > most_lines for text in axis.ticks.values()):
        length *= 1.15
    axis = replace(axis, ticks={at: _broken(text, length) for at, text in axis.ticks.items()})
    return axis, 90, _widest(axis) + 10 + room_for_label(axis)


def fit_texts(panel: Panel, width: float) -> Panel:
    """Widen the axis for texts that follow a point, and move centred ones in from the edges."""
    if panel.x.limits is None or panel.x.limits[0] >= panel.x.limits[1]:
        return panel
    low, high = panel.x.limits
    layers: list[Layer] = []
    for layer in panel.layers:
        if isinstance(layer, Texts):
            room = width if layer.centred else max(0.7 * width, 50)
            layer = replace(layer, texts=[_broken(text, room) for text in layer.texts])
        if isinstance(layer, Texts) and not layer.centred:
            for x, text in zip(layer.x, layer.texts, strict=True):
                free = max(width + OVERHANG - 8 - text_width(text), 0.1 * width)
                high = max(high, low + (x - low) * width / free)
        layers.append(layer)
    for place, layer in enumerate(layers):
        if isinstance(layer, Texts) and layer.centred:
            half = np.array([text_width(text) for text in layer.texts]) / 2 * (high - low) / width
            layers[place] = replace(layer, x=np.clip(layer.x, low + half, high - half))
    return replace(panel, layers=layers, x=replace(panel.x, limits=(low, high)))


def with_equal_scales(panel: Panel, width: float, height: float) -> Panel:
    across, up = panel.x.limits or _extent(panel, 0), panel.y.limits or _extent(panel, 1)
    per_pixel = max(abs(across[1] - across[0]) / width, abs(up[1] - up[0]) / height)

    def widened(axis: Axis, limits: tuple[float, float], pixels: float) -> Axis:
        middle, half = sum(limits) / 2, math.copysign(per_pixel * pixels / 2, limits[1] - limits[0])
        return replace(axis, limits=(middle - half, middle + half))

    return replace(panel, x=widened(panel.x, across, width), y=widened(panel.y, up, height))


def _extent(panel: Panel, dimension: int) -> tuple[float, float]:
    parts = [
        (np.r_[layer.left, layer.right], np.r_[layer.bottom, layer.top])
        if isinstance(layer, Boxes)
        else (layer.x, layer.y)
        for layer in panel.layers
    ]
    values = np.concatenate([np.empty(0), *(part[dimension] for part in parts)])
    values = values[np.isfinite(values)]
    if not len(values):
        return 0.0, 1.0
    air = 0.05 * float(np.ptp(values)) or 1.0
    return float(values.min()) - air, float(values.max()) + air


def _broken(text: str, width: float) -> str:
    return "\n".join(wrap(text, width))


def _widest(axis: Axis) -> float:
    return max(map(text_width, (axis.ticks or {}).values()), default=0)
