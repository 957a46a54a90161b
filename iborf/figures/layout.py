"""Where each panel and each line of text goes, the same on screen and in print."""

import unicodedata
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from iborf.figures import theme
from iborf.figures.spec import Axis, Caption, Column, Panel, Points, Scale, Spec
from iborf.wording import signed

MARGIN = 8
COLUMN_GAP = 26
PANEL_GAP = 12
LINE_HEIGHT = 1.4
LONGEST_TICK = 170
SCALE_WIDTH = 220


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


@dataclass(frozen=True)
class Placed:
    panel: Panel
    left: float
    right: float
    top: float
    bottom: float


@dataclass(frozen=True)
class Page:
    """Positions are pixels from the top left."""

    width: float
    height: float
    labels: list[Label]
    panels: list[Placed]
    colour_bar: Points | None


@lru_cache(4096)
def text_width(text: str, size: float = theme.TEXT_SIZE) -> float:
    """A generous estimate, as the font is not known."""

    def width(character: str) -> float:
        if unicodedata.east_asian_width(character) in "WF" or character in "mwMW@%…":
            return 1.0
        return 0.34 if character in " .,:;'|!iljtfr()" else 0.72 if character.isupper() else 0.62

    return size * sum(map(width, text))


def shorten(text: str, width: float, size: float = theme.TEXT_SIZE) -> str:
    """One line that fits. The middle goes, as long names tend to differ at their ends."""
    text = " ".join("".join(c if c.isprintable() else " " for c in text).split())
    keep, short = min(len(text), int(width / size / 0.34)), text
    while text_width(short, size) > width and keep > 2:
        keep -= 1
        short = text[: keep - keep // 3] + "…" + text[len(text) - keep // 3 :]
    return short


def wrap(text: str, width: float, size: float, most_lines: int) -> list[str]:
    lines = [""]
    for word in text.split():
        joined = f"{lines[-1]} {word}".strip()
        if text_width(joined, size) <= width or not lines[-1] or len(lines) == most_lines:
            lines[-1] = joined
        else:
            lines.append(word)
    return [shorten(line, width, size) for line in lines if line]


def lay_out(spec: Spec, width: float) -> Page:
    labels: list[Label] = []
    inner = width - 2 * MARGIN
    y = _write(labels, Caption(spec.title, bold=True), MARGIN, MARGIN, inner, theme.TITLE_SIZE)
    y = _write(labels, Caption(spec.subtitle, theme.MUTED, most_lines=3), MARGIN, y, inner) + 6
    placed, colour_bar = [], None
    if spec.scale:
        colour_bar = _scale_bar(labels, spec.scale, width, y + 4)
        y += 44
    y = _legend(labels, spec.legend, inner, y)

    unit = (inner - COLUMN_GAP * (len(spec.columns) - 1)) / sum(c.share for c in spec.columns)
    stacks, left = [], float(MARGIN)
    for column in spec.columns:
        stacks.append(_Stack(column, left, left + unit * column.share))
        left += unit * column.share + COLUMN_GAP
    if spec.in_rows:
        for row in range(max(len(stack.panels) for stack in stacks)):
            present = [stack for stack in stacks if row < len(stack.panels)]
            head, foot = max(s.heads[row] for s in present), max(s.feet[row] for s in present)
            for stack in present:
                stack.heads[row], stack.feet[row] = head, foot
    tallest = max(stack.height for stack in stacks)
    for stack in stacks:
        placed += stack.place(labels, y + 4, 0 if spec.in_rows else tallest - stack.height)
    y += 4 + tallest
    for note in spec.notes:
        y = _write(
            labels, Caption(note, theme.MUTED, most_lines=4), MARGIN, y, inner, theme.SMALL_SIZE
        )
    return Page(width, y + MARGIN, labels, placed, colour_bar)


class _Stack:
    """A column's panels, with the room that each needs above and below."""

    def __init__(self, column: Column, left: float, right: float) -> None:
        self.right, self._most_stretch = right - 10, column.most_stretch
        self.panels = [
            replace(panel, y=_fit_ticks(panel.y, LONGEST_TICK)) for panel in column.panels
        ]
        self.left = left + max(_room_left(panel.y) for panel in self.panels)
        self.panels = [replace(panel, x=self._fit_across(panel.x)) for panel in self.panels]
        self.heads = [self._captions([], panel, 0) for panel in self.panels]
        self.feet = [_room_below(panel.x) for panel in self.panels]

    @property
    def height(self) -> float:
        return sum(self.heads) + sum(self.feet) + sum(panel.height for panel in self.panels)

    def place(self, labels: list[Label], y: float, spare: float) -> list[Placed]:
        placed = []
        for panel, head, foot in zip(self.panels, self.heads, self.feet, strict=True):
            self._captions(labels, panel, y + head - self._captions([], panel, 0))
            bottom = y + head + panel.height + min(spare / len(self.panels), self._most_stretch)
            placed.append(Placed(panel, self.left, self.right, y + head, bottom))
            y = bottom + foot
        return placed

    def _captions(self, labels: list[Label], panel: Panel, y: float) -> float:
        for caption in panel.captions:
            y = _write(labels, caption, self.left, y, self.right + 10 - self.left)
        return y + 4

    def _fit_across(self, axis: Axis) -> Axis:
        axis = replace(axis, label=shorten(axis.label, self.right - self.left))
        if not axis.ticks:
            return axis
        room = (self.right - self.left) / len(axis.ticks) - 6
        slanted = any(text_width(text) > room for text in axis.ticks.values())
        return replace(_fit_ticks(axis, 120 if slanted else room), slanted=slanted)


def _fit_ticks(axis: Axis, width: float) -> Axis:
    if axis.ticks is None:
        return axis
    return replace(axis, ticks={at: shorten(text, width) for at, text in axis.ticks.items()})


def _widest_tick(axis: Axis) -> float:
    return max((text_width(text) for text in (axis.ticks or {}).values()), default=0)


def _room_left(axis: Axis) -> float:
    ticks = 0 if not axis.numbers else _widest_tick(axis) + 8 if axis.ticks is not None else 50
    return ticks + (22 if axis.label else 0)


def _room_below(axis: Axis) -> float:
    ticks = 0.72 * _widest_tick(axis) + 18 if axis.slanted else 34 if axis.dates else 20
    return (ticks if axis.numbers else 0) + (20 if axis.label else 0) + PANEL_GAP


def _write(
    labels: list[Label],
    caption: Caption,
    x: float,
    y: float,
    width: float,
    size: float = theme.TEXT_SIZE,
) -> float:
    """Add a caption's lines, and return the height at which they end."""
    for line in wrap(caption.text, width / (1.12 if caption.bold else 1), size, caption.most_lines):
        labels.append(
            Label(line, x, y + size * LINE_HEIGHT / 2, size, caption.colour, caption.bold)
        )
        y += size * LINE_HEIGHT
    return y


def _legend(labels: list[Label], legend: dict[str, str], width: float, y: float) -> float:
    shift, line = 0.0, theme.TEXT_SIZE * LINE_HEIGHT + 2
    for name, colour in legend.items():
        text = shorten(name, 330 if len(legend) > 1 else width - 20)
        if shift and shift + 16 + text_width(text) > width:
            shift, y = 0.0, y + line
        labels.append(Label("●", MARGIN, y + line / 2, theme.TEXT_SIZE + 3, colour, shift=shift))
        labels.append(Label(text, MARGIN, y + line / 2, theme.TEXT_SIZE, shift=shift + 16))
        shift += 32 + text_width(text)
    return y + line + 4 if legend else y


def _scale_bar(labels: list[Label], scale: Scale, width: float, y: float) -> Points:
    left, right = (width - SCALE_WIDTH) / 2, (width + SCALE_WIDTH) / 2
    room, size = (left - 3 * MARGIN) / 1.12, theme.TEXT_SIZE
    labels += [
        Label(shorten(scale.low, room), left - 12, y + 5, size, theme.AGAINST, True, align="right"),
        Label(shorten(scale.high, room), right + 12, y + 5, size, theme.FOR, True),
    ]
    marks = {left: signed(-scale.limit), width / 2: scale.label, right: signed(scale.limit)}
    labels += [
        Label(text, x, y + 21, theme.SMALL_SIZE, theme.MUTED, align="center")
        for x, text in marks.items()
    ]
    steps = np.linspace(-1, 1, 81)
    x = width / 2 + steps * SCALE_WIDTH / 2
    return Points(x, np.full(len(x), y + 5), steps * scale.limit, size=10)
