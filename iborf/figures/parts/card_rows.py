"""The rows of the model card: each line's points as a small curve, and a shape's picture."""

from dataclasses import replace

import numpy as np

from iborf.explain.background import Background
from iborf.explain.card import Line
from iborf.explain.findings.finding import share_text
from iborf.figures.parts.drawing import categories, thin
from iborf.figures.rendering import theme
from iborf.figures.rendering.spec import Axis, Layer, Lines, Panel, Points
from iborf.transform.conditions.table import Form, Measure
from iborf.transform.family import Floats

ROW_PIXELS = 40
REACH = 0.38
"""How far a mark may be from its row's middle, in rows."""
PICTURE_START, PICTURE_POINTS = 1.25, 80
MOST_STAND_INS = 2


def card_panel(
    background: Background,
    lines: list[Line],
    weights: list[float],
    points: list[str],
    colours: list[str],
) -> Panel:
    """All curves share one scale of points. A click on a row reports "column,"."""
    layers: list[Layer] = []
    pictures = [_picture(background, line) for line in lines]
    per_point = 2 * REACH / (max(map(abs, weights)) or 1.0)
    for row, (line, weight, colour) in enumerate(zip(lines, weights, colours, strict=True)):
        x, features = _curve(line)
        zero = row + per_point * weight / 2  # The axis runs downwards.
        layers.append(Lines(np.array([0.0, 1.0]), np.full(2, zero), theme.MUTED, 1, 0.35))
        layers.append(Lines(x, zero - per_point * weight * features, colour, 2.2))
        if picture := pictures[row]:
            layers.append(Lines(PICTURE_START + picture[0], row - picture[1], theme.INK, 1.3))
    rows = np.arange(len(lines), dtype=float)
    hover = [
        (f"{share_text(line.share)} of the importance", line.condition.detail) for line in lines
    ]
    keys = [f"{line.condition.column}," for line in lines]
    layers.append(Points(np.full(len(lines), 0.5), rows, theme.MUTED, 24, 0.0, hover, keys))
    details = dict(zip(rows, map(_details, lines, points), strict=True))
    ticks = {0.5: "points"} | ({PICTURE_START + 0.5: "typical example"} if any(pictures) else {})
    across = Axis("", (-0.1, max(ticks) + 0.6), ticks, grid=False)
    up = categories([f"{line.number}. {line.condition.name}" for line in lines])
    up = replace(up, share=0.52 if any(pictures) else 0.6, details=details)
    return Panel(layers, across, up, height=ROW_PIXELS * len(lines))


def _details(line: Line, points: str) -> str:
    others = "; ".join(condition.name for condition, _ in line.stand_ins[:MOST_STAND_INS])
    about = " About recording." * (line.condition.about == "recording")
    return f"{points}.{about}" + f" Or: {others}." * bool(others)


def _curve(line: Line) -> tuple[Floats, Floats]:
    """The feature, from a low quantity to a high one; for a shape, from unlike to alike."""
    condition, features = line.condition, np.array([0.0, 0.0, 1.0, 1.0])
    if condition.form == Form.YES_OR_NO:
        return np.array([0, 0.5, 0.5, 1]), features
    if condition.ramp is None:
        return np.array([0.0, 0.0, 1.0, 1.0]), features
    rises = condition.above or condition.measure == Measure.SHAPE
    return np.array([0, 0.25, 0.75, 1]), features if rises else features[::-1]


def _picture(background: Background, line: Line) -> tuple[Floats, Floats] | None:
    """The medoid of a shape's training occurrences, scaled to its row."""
    if line.condition.measure != Measure.SHAPE:
        return None
    if not len(found := background.occurrences(line.condition.column)):
        return None
    x, y = found.medoid.relative_times, found.medoid.values
    # A steady stretch must not be magnified until it looks like a shape.
    span = max(np.ptp(y), found.medoid.signal_values.std()) or 1.0
    kept = thin(x, [y], PICTURE_POINTS)
    return x[kept], 2 * REACH * (y[kept] - y.min() / 2 - y.max() / 2) / span
