"""Where each panel and each line of text goes, the same on screen and in print."""

from dataclasses import dataclass, replace

import numpy as np

from iborf.figures.rendering import arranging, axes, theme
from iborf.figures.rendering.measuring import LINE, LINE_HEIGHT, text_width, wrap
from iborf.figures.rendering.rows import Label, Rows, has_rows
from iborf.figures.rendering.spec import Caption, Column, Panel, Points, Scale, Spec
from iborf.wording import signed

MARGIN = 8
COLUMN_GAP = 26
PANEL_GAP = 12
SCALE_WIDTH = 220
ASIDE_SHARE, WIDEST_ASIDE, LEAST_FOR_ASIDE = 0.41, 320, 440


@dataclass(frozen=True)
class Placed:
    """A panel whose texts hold their line breaks."""

    panel: Panel
    left: float
    right: float
    top: float
    bottom: float
    angle: int
    """That of the horizontal axis's ticks, in degrees."""
    standoff: float
    """What the rows' names take, between the panel and the vertical axis's label."""


@dataclass(frozen=True)
class Page:
    """Positions are pixels from the top left."""

    width: float
    height: float
    labels: list[Label]
    panels: list[Placed]
    colour_bar: Points | None


def lay_out(spec: Spec, width: float, lettered: bool = False) -> Page:
    """No text is cut: it wraps, and the page grows downwards."""
    columns = arranging.arranged(spec, width)
    if len(columns) < len(spec.columns) and arranging.names_sides(spec):
        spec, lettered = arranging.sides_as_letters(spec), True
    letters = arranging.letters(spec) if lettered else {}
    labels: list[Label] = []
    inner = width - 2 * MARGIN
    y = _write(labels, Caption(spec.title, bold=True), MARGIN, MARGIN, inner, theme.TITLE_SIZE)
    y = _write(labels, Caption(spec.subtitle, theme.MUTED), MARGIN, y, inner)
    y += 6 if labels else 0
    placed, colour_bar = [], None
    if spec.scale and spec.scale.has_bar:
        colour_bar, y = _scale_bar(labels, spec.scale, width, y + 4)
    y = _legend(labels, spec.legend, inner, y)

    unit = (inner - COLUMN_GAP * (len(columns) - 1)) / (sum(c.share for c, _ in columns) or 1)
    stacks, left = [], float(MARGIN)
    for column, places in columns:
        own = [letters.get(place, "") for place in places]
        stacks.append(_Stack(column, own, left, left + unit * column.share))
        left += unit * column.share + COLUMN_GAP
    if spec.in_rows:
        _line_up(stacks)
    tallest = max((stack.height for stack in stacks), default=0)
    for stack in stacks:
        placed += stack.place(labels, y + 4, 0 if spec.in_rows else tallest - stack.height)
    y += 4 + tallest - (0 if spec.notes or not stacks else PANEL_GAP)
    for note in spec.notes:
        y = _write(labels, Caption(note, theme.MUTED), MARGIN, y, inner, theme.SMALL_SIZE)
    return Page(width, y + MARGIN, labels, placed, colour_bar)


class _Slot:
    """A panel in a column, with the room that it needs on each side."""

    def __init__(self, panel: Panel, letter: str, start: float, end: float) -> None:
        self._aside_at, self._aside_width = start, min(ASIDE_SHARE * (end - start), WIDEST_ASIDE)
        if panel.aside and end - start >= LEAST_FOR_ASIDE:
            start += self._aside_width + PANEL_GAP
        elif panel.aside:
            panel = replace(panel, captions=[*panel.aside, *panel.captions], aside=())
        self._letter, self._start, self._end, self._panel = letter, start, end, panel
        self._rows = Rows(panel, end - start) if has_rows(panel.y) else None
        self.height = max(self._rows.height() if self._rows else panel.height, self._aside([], 0))
        self._up = axes.fit_up(panel.y, end - start, self.height)
        self._standoff = self._rows.room_left if self._rows else 0
        numbers = self._standoff if self._rows else axes.room_for_numbers(self._up)
        self.left = start + max(numbers + axes.room_for_label(self._up), axes.OVERHANG)
        self._right = end - (
            self._rows.room_right if self._rows and panel.beside else axes.OVERHANG
        )
        self.head = self.foot = 0.0
        self.is_drawn = bool(panel.height)

    def start_at(self, left: float) -> None:
        self.left = left
        self.foot = axes.fit_across(self._panel.x, left, self._right)[2] + PANEL_GAP
        self.head = self._captions([], 0)

    def place(self, labels: list[Label], y: float, stretch: float) -> Placed | None:
        top, height, width = y + self.head, self.height + stretch, self._right - self.left
        self._captions(labels, y if self._letter else top - self._captions([], 0))
        self._aside(labels, top + (height - self._aside([], 0)) / 2)
        if not self.is_drawn:
            return None
        if self._rows:
            panel, names = self._rows.place(self.left, self._right, top, height)
            panel = replace(panel, y=replace(panel.y, label=self._up.label))
            labels += names
        else:
            panel = replace(self._panel, y=self._up)
        across, angle, _ = axes.fit_across(panel.x, self.left, self._right)
        panel = axes.fit_texts(replace(panel, x=across), width)
        if panel.equal_scales:
            panel = axes.with_equal_scales(panel, width, height)
        return Placed(panel, self.left, self._right, top, top + height, angle, self._standoff)

    def _aside(self, labels: list[Label], y: float) -> float:
        for caption in self._panel.aside:
            y = _write(labels, caption, self._aside_at, y, self._aside_width) + 2
        return y

    def _captions(self, labels: list[Label], y: float) -> float:
        # A caption starts with the marks, unless that would waste much of its room.
        x = (
            self.left
            if self.left - self._start < 100 < (self._end - self.left) / 2
            else self._start
        )
        end = y
        if self._letter:
            size = theme.TEXT_SIZE + 2
            labels.append(Label(self._letter, self._start, y + LINE / 2, size, bold=True))
            x, end = max(x, self._start + text_width(self._letter, size, True) + 8), y + LINE + 3
        for caption in self._panel.captions:
            y = _write(labels, caption, x, y, self._end - x)
        return max(y, end) + 4 + (self._rows.room_above if self._rows else 0)


class _Stack:
    """A column's panels."""

    def __init__(self, column: Column, letters: list[str], start: float, end: float) -> None:
        self._most_stretch = column.most_stretch
        pairs = zip(column.panels, letters, strict=True)
        self.slots = [_Slot(panel, letter, start, end) for panel, letter in pairs]
        # Panels start in one line, but long names of rows do not squeeze a curve below them.
        for rows in (True, False):
            kinds = zip(self.slots, column.panels, strict=True)
            alike = [slot for slot, panel in kinds if has_rows(panel.y) == rows]
            left = max((slot.left for slot in alike), default=start)
            for slot in alike:
                slot.start_at(left)

    @property
    def height(self) -> float:
        return sum(slot.head + slot.height + slot.foot for slot in self.slots)

    def place(self, labels: list[Label], y: float, spare: float) -> list[Placed]:
        placed, n_drawn = [], sum(slot.is_drawn for slot in self.slots)
        for slot in self.slots:
            stretch = min(spare / n_drawn, self._most_stretch) if slot.is_drawn else 0
            placed.append(slot.place(labels, y, stretch))
            y += slot.head + slot.height + stretch + slot.foot
        return [panel for panel in placed if panel]


def _line_up(stacks: list[_Stack]) -> None:
    for row in range(max((len(stack.slots) for stack in stacks), default=0)):
        slots = [stack.slots[row] for stack in stacks if row < len(stack.slots)]
        head, rest = max(s.head for s in slots), max(s.height + s.foot for s in slots)
        for slot in slots:
            slot.head, slot.foot = head, rest - slot.height


def _write(
    labels: list[Label],
    caption: Caption,
    x: float,
    y: float,
    width: float,
    size: float = theme.TEXT_SIZE,
    align: str = "left",
) -> float:
    """Add a caption's lines, and return the height at which they end."""
    size = caption.size or size
    for line in wrap(caption.text, width, size, caption.bold):
        middle = y + size * LINE_HEIGHT / 2
        labels.append(
            Label(line, x, middle, size, caption.colour, caption.bold, 0, align, caption.key)
        )
        y += size * LINE_HEIGHT
    return y


def _legend(labels: list[Label], legend: dict[str, str], width: float, y: float) -> float:
    shift, step = 0.0, LINE + 2
    for name, colour in legend.items():
        if shift and shift + 16 + text_width(name) > width:
            shift, y = 0.0, y + step
        labels.append(Label("●", MARGIN, y + step / 2, theme.TEXT_SIZE + 3, colour, shift=shift))
        for place, line in enumerate(wrap(name, width - 16)):
            y += LINE if place else 0
            labels.append(Label(line, MARGIN, y + step / 2, theme.TEXT_SIZE, shift=shift + 16))
        shift += 32 + text_width(name)
    return y + step + 4 if legend else y


def _scale_bar(labels: list[Label], scale: Scale, width: float, y: float) -> tuple[Points, float]:
    """The bar, and the height at which its texts end."""
    length = min(SCALE_WIDTH, width - 70)
    left, right = (width - length) / 2, (width + length) / 2
    low, high = Caption(scale.low, theme.AGAINST, True), Caption(scale.high, theme.FOR, True)
    if width < arranging.NARROW:  # The ends are named above the bar.
        room = width / 2 - MARGIN - 8
        y = end = 3 + max(
            _write(labels, low, MARGIN, y - 4, room),
            _write(labels, high, width - MARGIN, y - 4, room, align="right"),
        )
    else:
        room = left - 26 - MARGIN
        end = max(
            _write(labels, low, left - 26, y - 3, room, align="right"),
            _write(labels, high, right + 26, y - 3, room),
        )
    marks = {left: signed(-scale.limit), width / 2: scale.label, right: signed(scale.limit)}
    for x, text in marks.items():
        mark = Caption(text, theme.MUTED)
        end = max(end, _write(labels, mark, x, y + 13, length - 70, theme.SMALL_SIZE, "center"))
    steps = np.linspace(-1, 1, 81)
    bar = Points(width / 2 + steps * length / 2, np.full(81, y + 5), steps * scale.limit, size=10)
    return bar, end + 10
