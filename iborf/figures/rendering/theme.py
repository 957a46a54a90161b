"""Every colour and type size. assets/style.css adapts some of them to a dark page."""

from collections.abc import Iterable

AGAINST = "#1f6fe0"
NEUTRAL = "#c3c6cc"
FOR = "#e03a1f"
DIVERGING = (AGAINST, "#7aa7e6", NEUTRAL, "#ee9070", FOR)
"""Blue to red through grey: told apart with every common form of colour blindness."""

DIVERGING_ON_DARK = ("#4da3ff", "#4c78ad", "#5d616b", "#b05a48", "#ff5c3d")
"""On a dark page the strong ends must be the bright ones."""

ACCENT = "#6f5bd6"
CONFIRMED = "#1a7f37"
MUTED = "#6b7280"
HIGHLIGHT = "#f2b705"
INK = "#1d2129"
PAPER = "#ffffff"
GRID_OPACITY = 0.18

CLASS_COLOURS = (
    "#009e73",
    "#e69f00",
    "#9467bd",
    "#56b4e9",
    "#cc79a7",
    "#999933",
    "#a6611a",
    "#5061c8",
    "#ee6677",
    "#7cc242",
    "#1a8a9c",
    "#8c8c8c",
)

BAND_COLOURS = ("#2a9d8f", "#d9a21b", "#9a5bc8")

TITLE_SIZE = 16
HEADING_SIZE = 14
TEXT_SIZE = 12
SMALL_SIZE = 11


def class_colours(classes: Iterable[object]) -> dict[str, str]:
    """A colour for each class, by its place in the list."""
    return {str(name): CLASS_COLOURS[k % len(CLASS_COLOURS)] for k, name in enumerate(classes)}


def band_colours(bands: Iterable[object]) -> dict[str, str]:
    """For low, middle and high outcomes; or low and high."""
    names = [str(band) for band in bands]
    return dict(zip(names, BAND_COLOURS[:: 1 if len(names) > 2 else 2], strict=False))


def sign_colour(value: float) -> str:
    if value == 0:
        return MUTED
    return FOR if value > 0 else AGAINST
