"""The style for a paper: panels with letters, and the words around them as a separate caption."""

from dataclasses import replace

from iborf.figures.rendering.arranging import sides_as_letters
from iborf.figures.rendering.layout import Page, lay_out
from iborf.figures.rendering.rows import has_rows
from iborf.figures.rendering.spec import Panel, Spec

COLUMN_WIDTHS_CM = {"one column": 8.5, "two columns": 17.5}
NARROWEST_CM = 7.5
PAGE_HEIGHT_CM = 24
PIXELS_PER_CM = 42
"""At any width, the smallest type comes out at just over 7 points."""


def caption(spec: Spec) -> str:
    """The title, subtitle and notes as one paragraph."""
    spec = sides_as_letters(spec)
    parts = [" ".join(text.split()) for text in (spec.title, spec.subtitle, *spec.notes)]
    return " ".join(p if p.endswith((".", "?", "!")) else f"{p}." for p in parts if p)


def lay_out_bare(spec: Spec, width_cm: float, notes: list[str]) -> Page:
    """Without what `caption` holds. ``notes`` are faults that the picture itself must own up to."""
    columns = spec.columns
    # Beside a panel of rows, which cannot shrink, a lower one would gain nothing.
    if not (spec.in_rows and any(has_rows(p.y) for column in columns for p in column.panels)):
        columns = [replace(c, panels=[_lower(panel) for panel in c.panels]) for c in columns]
    bare = replace(spec, title="", subtitle="", notes=notes, columns=columns)
    return lay_out(bare, width_cm * PIXELS_PER_CM, lettered=True)


def height_cm(spec: Spec, width_cm: float) -> float:
    return lay_out_bare(spec, width_cm, []).height / PIXELS_PER_CM


def _lower(panel: Panel) -> Panel:
    """A printed page has less height to spare than one that scrolls."""
    if has_rows(panel.y) or panel.equal_scales:
        return panel
    return replace(panel, height=max(0.75 * panel.height, min(panel.height, 76)))
