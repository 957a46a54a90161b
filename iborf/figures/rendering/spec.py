"""What a figure shows, as plain data that both Plotly and matplotlib draw.

Lengths are in screen pixels. All text is literal; escaping is up to each renderer.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from iborf.transform.family import Floats


@dataclass(frozen=True)
class Lines:
    """NaN separates one line from the next."""

    x: Floats
    y: Floats
    colour: str
    width: float = 1.5
    opacity: float = 1.0
    dashed: bool = False


@dataclass(frozen=True)
class Points:
    """Of one colour, or coloured by numbers on the figure's diverging scale."""

    x: Floats
    y: Floats
    colour: str | Floats
    size: float | Floats = 6
    opacity: float = 1.0
    hover: Sequence[Sequence[str]] | None = None
    """Lines of text for each point."""
    keys: Sequence[str] | None = None
    """What a click on each point reports."""


@dataclass(frozen=True)
class Boxes:
    """Rectangles of one colour: bars, cells and shaded stretches."""

    left: Floats
    right: Floats
    bottom: Floats
    top: Floats
    colour: str
    opacity: float = 1.0


@dataclass(frozen=True)
class Area:
    """A filled outline, such as a band around a curve."""

    x: Floats
    y: Floats
    colour: str
    opacity: float = 1.0


@dataclass(frozen=True)
class Texts:
    x: Floats
    y: Floats
    texts: Sequence[str]
    centred: bool = False
    """Otherwise the text starts just right of its point."""
    colour: str | None = None


Layer = Lines | Points | Boxes | Area | Texts


@dataclass(frozen=True)
class Axis:
    """A vertical one with ``ticks`` and ``limits`` and no ``grid`` makes a panel of rows."""

    label: str = ""
    limits: tuple[float, float] | None = None
    ticks: dict[float, str] | None = None
    dates: bool = False
    """Positions are milliseconds since 1970."""
    numbers: bool = True
    grid: bool = True
    share: float = 0.35
    """How much of the column's width a vertical axis's ``ticks`` may take before they wrap."""
    details: dict[float, str] = field(default_factory=dict)
    """A second, muted text under a row's name, by the row's position."""


@dataclass(frozen=True)
class TextColumn:
    """A column of a table, to the right of a panel of rows. Keys are the rows' positions."""

    heading: str
    texts: dict[float, str]
    colours: dict[float, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Caption:
    text: str
    colour: str | None = None
    bold: bool = False
    size: float | None = None
    key: str | None = None
    """What a click on it reports."""


@dataclass(frozen=True)
class Panel:
    layers: Sequence[Layer]
    x: Axis = field(default_factory=Axis)
    y: Axis = field(default_factory=Axis)
    captions: Sequence[Caption] = ()
    height: float = 160
    zoom_group: str | None = None
    """Panels of one group zoom in time together, and stay together when columns are stacked."""
    beside: Sequence[TextColumn] = ()
    equal_scales: bool = False
    """A unit is as long across as up, as on a map. The limits are widened to that end."""
    aside: Sequence[Caption] = ()
    """To its left, or above it where there is no room. A panel of no height is this text alone."""


@dataclass(frozen=True)
class Column:
    panels: Sequence[Panel]
    share: float = 1.0
    most_stretch: float = math.inf
    """How much taller a panel may be made, to match a taller column."""


@dataclass(frozen=True)
class Scale:
    """Diverging, from -limit to +limit."""

    limit: float
    low: str
    high: str
    label: str
    has_bar: bool = True


@dataclass(frozen=True)
class Spec:
    title: str
    columns: Sequence[Column]
    subtitle: str = ""
    scale: Scale | None = None
    legend: dict[str, str] = field(default_factory=dict)
    notes: Sequence[str] = ()
    in_rows: bool = False
    """Line up the columns' panels in rows, rather than stretch the columns to one height."""
    snaps: bool = False
    """A click anywhere in a panel picks the nearest point."""
