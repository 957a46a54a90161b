"""A panel of named rows: each row grows to hold its label and the texts beside it."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from iborf.figures.rendering import theme
from iborf.figures.rendering.axes import OVERHANG
from iborf.figures.rendering.measuring import TIGHT_LINE, text_width, wrap
from iborf.figures.rendering.spec import Axis, Boxes, Layer, Panel, TextColumn
from iborf.transform.family import Floats

GAP = 8
MOST_LINES_BESIDE = 4
"""Labels that need more lines go above their rows, where they have the whole width."""


@dataclass(frozen=True)
class Label:
    """One line of text, starting ``shift`` pixels right of ``x`` and centred on ``y``."""

    text: str
    x: float
    y: float
    size: float
    colour: str | None = None
    bold: bool = False
    shift: float = 0
    align: str = "left"
    key: str | None = None


def has_rows(axis: Axis) -> bool:
    return bool(axis.ticks and axis.limits and not axis.grid)


class Rows:
    """The rows of a panel for which `has_rows` holds, in a column of the given width."""

    def __init__(self, panel: Panel, width: float) -> None:
        assert panel.y.ticks
        assert panel.y.limits
        self._panel = panel
        self._bottom, self._top = panel.y.limits
        self._order = sorted(panel.y.ticks, key=self._depth)
        most = 0.45 * width / max(len(panel.beside), 2)
        self._columns = [(column, _column_width(column, most)) for column in panel.beside]
        self.room_right = sum(room + 2 * GAP for _, room in self._columns)
        self._names = self._wrapped(min(panel.y.share * width, 0.75 * width - self.room_right))
        longest = max(map(len, self._names.values()))
        self._above = longest > MOST_LINES_BESIDE
        if self._above:
            self._names = self._wrapped(width - (40 if panel.y.label else OVERHANG))
        widths = [text_width(text, size) for n in self._names.values() for text, size, _ in n]
        self.room_left = 0.0 if self._above or not widths else max(widths) + GAP
        headings = [wrap(c.heading, room, theme.SMALL_SIZE) for c, room in self._columns]
        self.room_above = TIGHT_LINE * max(map(len, headings), default=0)

    def height(self) -> float:
        """The least that holds every text."""
        return self._panel.height + float(self._growth().sum())

    def place(
        self, left: float, right: float, top: float, height: float
    ) -> tuple[Panel, list[Label]]:
        """The panel with its marks moved to their rows, and the rows' texts."""
        plain = height - (self.height() - self._panel.height)
        over, under = self._growth()
        growth = over + under
        before = np.cumsum(growth) - under
        centres = np.array([self._depth(at) for at in self._order]) * plain + before
        pitch = self._pitch() * plain
        labels: list[Label] = []
        for at, centre in zip(self._order, top + centres, strict=True):
            lines = self._names[at]
            reach = TIGHT_LINE * (len(lines) - 1)
            first = centre - (pitch / 2 + reach + 4 if self._above else reach / 2)
            x, align = (left, "left") if self._above else (left - GAP, "right")
            labels += [
                Label(text, x, first + line * TIGHT_LINE, size, colour, align=align)
                for line, (text, size, colour) in enumerate(lines)
            ]
        labels += self._beside(right, top, top + centres)
        axis = replace(self._panel.y, numbers=False)
        if not growth.any():
            return replace(self._panel, y=axis), labels
        # Marks keep their thickness. Only what reaches a row's edge, such as a cell, grows with it.
        core = 0.499 if self._above else 0.41
        depths = np.array([self._depth(at) for at in self._order])[:, None]
        old = np.r_[0, (depths + np.array([-core, core]) * self._pitch()).ravel(), 1]
        new = np.r_[0, (centres[:, None] + np.array([-core, core]) * pitch).ravel() / height, 1]
        old, new = np.clip(old, 0, 1), np.clip(new, 0, 1)

        def moved(y: Floats) -> Floats:
            span = self._bottom - self._top
            return self._top + span * np.interp((np.asarray(y) - self._top) / span, old, new)

        layers = [_moved(layer, moved) for layer in self._panel.layers]
        axis = replace(axis, ticks={})
        return replace(self._panel, layers=layers, y=axis), labels

    def _depth(self, at: float) -> float:
        """From 0 at the panel's top to 1 at its bottom."""
        return (at - self._top) / (self._bottom - self._top)

    def _pitch(self) -> float:
        steps = np.diff([self._depth(at) for at in self._order])
        return float(steps.min()) if len(steps) else 1.0

    def _wrapped(self, width: float) -> dict[float, list[tuple[str, float, str | None]]]:
        axis, small = self._panel.y, theme.SMALL_SIZE
        return {
            at: [
                *((line, theme.TEXT_SIZE, None) for line in wrap(name, width)),
                *((x, small, theme.MUTED) for x in wrap(axis.details.get(at, ""), width, small)),
            ]
            if axis.numbers
            else []
            for at, name in (axis.ticks or {}).items()
        }

    def _growth(self) -> Floats:
        """What each row needs over and under its marks, of shape (2, n_rows)."""
        pitch, growth = self._pitch() * self._panel.height, []
        for at in self._order:
            name = len(self._names[at])
            cells = [len(wrap(c.texts.get(at, ""), room)) for c, room in self._columns]
            lines = max([0 if self._above else name, *cells])
            extra = max(lines * TIGHT_LINE + (GAP if lines > 1 else 0) - pitch, 0)
            if self._above:
                growth.append((name * TIGHT_LINE + 4, max(lines - 1, 0) * TIGHT_LINE))
            else:
                growth.append((extra / 2, extra / 2))
        return np.array(growth, dtype=float).T

    def _beside(self, x: float, top: float, centres: Floats) -> list[Label]:
        labels = []
        for column, room in self._columns:
            x += room + 2 * GAP
            for up, line in enumerate(reversed(wrap(column.heading, room, theme.SMALL_SIZE))):
                y = top - (up + 0.6) * TIGHT_LINE
                labels.append(Label(line, x, y, theme.SMALL_SIZE, theme.MUTED, align="right"))
            for at, centre in zip(self._order, centres, strict=True):
                lines, colour = wrap(column.texts.get(at, ""), room), column.colours.get(at)
                # Under a label that lies above its row, a text can only grow downwards.
                first = centre - (0 if self._above else TIGHT_LINE * (len(lines) - 1) / 2)
                labels += [
                    Label(line, x, first + k * TIGHT_LINE, theme.TEXT_SIZE, colour, align="right")
                    for k, line in enumerate(lines)
                ]
        return labels


def _column_width(column: TextColumn, most: float) -> float:
    """That of its texts, up to ``most``; but a number or a short word is never broken."""
    words = [text_width(word) for text in column.texts.values() for word in text.split()]
    words += [text_width(word, theme.SMALL_SIZE) for word in column.heading.split()]
    whole = [*map(text_width, column.texts.values())]
    whole.append(min(text_width(column.heading, theme.SMALL_SIZE), 0.6 * most))
    return max(min(max(whole), most), min(max(words, default=0), 70))


def _moved(layer: Layer, moved: Callable[[Floats], Floats]) -> Layer:
    if isinstance(layer, Boxes):
        return replace(layer, bottom=moved(layer.bottom), top=moved(layer.top))
    return replace(layer, y=moved(layer.y))
