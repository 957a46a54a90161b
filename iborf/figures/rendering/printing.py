"""Drawing with matplotlib's object interface, which needs neither a screen nor a browser."""

import io
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

from iborf.errors import InputError
from iborf.figures.rendering import paper, theme
from iborf.figures.rendering.axes import needs_exponent
from iborf.figures.rendering.fonts import families_for
from iborf.figures.rendering.layout import Page, Placed, lay_out
from iborf.figures.rendering.spec import Area, Axis, Boxes, Layer, Lines, Points, Scale, Spec, Texts

PIXELS_PER_CM = 50
"""Text comes out at about 7 points; smaller only below `NARROWEST` pixels."""
NARROWEST = 720
MOST_PIXELS = 150_000_000
MISSING_FONT = (
    "Some characters have no font here: install the Noto fonts, or export as SVG or HTML."
)

_MS_PER_DAY = 86_400_000
_COLOUR_MAP = LinearSegmentedColormap.from_list("saliency", theme.DIVERGING, N=255)
# matplotlib's settings and font cache are shared by all threads.
_ONE_AT_A_TIME = threading.Lock()


def render(spec: Spec, kind: str, width_cm: float, dpi: int, for_paper: bool = False) -> bytes:
    """A PNG, SVG or PDF file."""
    if not (5 <= width_cm <= 100 and 30 <= dpi <= 1200):
        raise InputError(
            f"Cannot draw {width_cm} cm wide at {dpi} dpi. Choose 5 to 100 cm, and 30 to 1200 dpi."
        )
    if for_paper and width_cm < paper.NARROWEST_CM:
        raise InputError(
            f"A figure for a paper cannot be {width_cm} cm wide with type of 7 points. "
            f"Choose {paper.NARROWEST_CM} cm or more: one column is usually 8.5 cm."
        )
    with _ONE_AT_A_TIME:
        families, complete = families_for(_all_text(spec))
        faults = [] if complete or kind == "svg" else [MISSING_FONT]
        if for_paper:
            page = paper.lay_out_bare(spec, width_cm, faults)
        else:
            noted = replace(spec, notes=[*spec.notes, *faults])
            page = lay_out(noted, max(width_cm * PIXELS_PER_CM, NARROWEST))
        inches = width_cm / 2.54 / page.width
        if kind == "png" and page.width * page.height * (inches * dpi) ** 2 > MOST_PIXELS:
            raise InputError(
                "That picture would be too large. Lower the dpi, or choose SVG or PDF."
            )
        with _style(families, 72 * inches):
            figure = Figure((page.width * inches, page.height * inches), facecolor=theme.PAPER)
            _draw(figure, page, spec.scale, 72 * inches)
            out = io.BytesIO()
            # zlib's higher levels would take about as long as the drawing does.
            packing: Any = {"pil_kwargs": {"compress_level": 3}} if kind == "png" else {}
            about = {"Title": _printable(spec.title)}
            figure.savefig(out, format=kind, dpi=dpi, metadata=about, **packing)
    return out.getvalue()


def _all_text(spec: Spec) -> str:
    texts = [spec.title, spec.subtitle, *spec.legend, *spec.notes]
    texts += [spec.scale.low, spec.scale.high, spec.scale.label] if spec.scale else []
    for panel in (panel for column in spec.columns for panel in column.panels):
        texts += [caption.text for caption in (*panel.aside, *panel.captions)]
        for axis in (panel.x, panel.y):
            texts += [axis.label, *(axis.ticks or {}).values(), *axis.details.values()]
        texts += [text for c in panel.beside for text in (c.heading, *c.texts.values())]
        texts += [t for layer in panel.layers if isinstance(layer, Texts) for t in layer.texts]
    return _printable("".join(texts))


def _printable(text: str) -> str:
    return "".join(filter(str.isprintable, text))


@contextmanager
def _style(families: list[str], pixel: float) -> Iterator[None]:
    settings: dict[Any, Any] = {
        "font.family": [*families, "sans-serif"],
        "font.size": theme.SMALL_SIZE * pixel,
        "text.parse_math": False,
        "text.usetex": False,
        "text.color": theme.INK,
        "axes.formatter.useoffset": False,
        "axes.formatter.use_mathtext": False,
        "axes.facecolor": "none",
        "savefig.bbox": None,
        "pdf.fonttype": 42,
        "svg.fonttype": "none",
    }
    with mpl.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # The figure says so itself.
        yield


def _draw(figure: Figure, page: Page, scale: Scale | None, pixel: float) -> None:
    """``pixel`` is the size of one layout pixel, in points."""
    for label in page.labels:
        figure.text(
            (label.x + label.shift) / page.width,
            1 - label.y / page.height,
            label.text,
            size=label.size * pixel * 0.96,
            color=label.colour or theme.INK,
            weight="bold" if label.bold else "normal",
            ha=label.align,
            va="center_baseline",
        )
    if page.colour_bar:
        whole = figure.add_axes((0, 0, 1, 1), xlim=(0, page.width), ylim=(page.height, 0))
        whole.set_axis_off()
        _draw_layer(whole, page.colour_bar, scale, pixel, 1, 1)
    for placed in page.panels:
        across, up = placed.right - placed.left, placed.bottom - placed.top
        corner = (placed.left / page.width, 1 - placed.bottom / page.height)
        axes = figure.add_axes((*corner, across / page.width, up / page.height))
        axes.set_axisbelow(True)
        axes.spines[:].set_visible(False)
        for order, layer in enumerate(placed.panel.layers, start=2):
            _draw_layer(axes, layer, scale, pixel, order, _divisor(placed.panel.x))
        axes.autoscale_view()
        _draw_axis(axes, "x", placed.panel.x, max(int(across / 65), 3), pixel)
        _draw_axis(axes, "y", placed.panel.y, max(int(up / 40), 4), pixel)
        _turn_ticks(axes, placed)
        axes.yaxis.labelpad += placed.standoff * pixel


def _turn_ticks(axes: Axes, placed: Placed) -> None:
    for tick in axes.get_xticklabels() if placed.angle else ():
        tick.set(rotation=placed.angle, ha="right", rotation_mode="anchor")
        tick.set(va="center" if placed.angle == 90 else "top")


def _divisor(axis: Axis) -> int:
    return _MS_PER_DAY if axis.dates else 1


def _with_exponent(value: float, span: float) -> str:
    if abs(value) < 1e-9 * span:  # The tick at 0 may carry a rounding error.
        return "0"
    text = np.format_float_scientific(value, 9, trim="-", exp_digits=1)
    return text.replace("-", "−").replace("+", "").replace(".e", "e")


def _draw_axis(axes: Axes, name: str, axis: Axis, room: int, pixel: float) -> None:
    drawn = axes.xaxis if name == "x" else axes.yaxis
    if axis.ticks is not None:
        drawn.set_ticks(list(axis.ticks), list(axis.ticks.values()))
    elif axis.dates:
        locator = dates.AutoDateLocator(minticks=2, maxticks=room + 3)
        drawn.set_major_locator(locator)
        drawn.set_major_formatter(dates.ConciseDateFormatter(locator, show_offset=axis.numbers))
    else:
        drawn.set_major_locator(ticker.MaxNLocator(room, steps=[1, 2, 5, 10]))
    if axis.limits:
        axes.set(**{f"{name}lim": np.array(axis.limits) / _divisor(axis)})
    if axis.ticks is None and not axis.dates and needs_exponent(view := drawn.get_view_interval()):
        # matplotlib would print one multiplier at the end of the axis, where a label may be.
        drawn.set_major_formatter(lambda value, _: _with_exponent(value, np.ptp(view)))
    drawn.set_tick_params(
        length=0,
        pad=4 * pixel,
        labelcolor=theme.MUTED if axis.ticks is None else theme.INK,
        label1On=axis.numbers,
    )
    drawn.set_label_text(axis.label, color=theme.MUTED)
    drawn.labelpad = 5 * pixel
    if axis.grid:
        drawn.grid(color="grey", alpha=theme.GRID_OPACITY, linewidth=pixel)


def _draw_layer(
    axes: Axes, layer: Layer, scale: Scale | None, pixel: float, order: int, divisor: int
) -> None:
    if isinstance(layer, Lines):
        axes.plot(
            layer.x / divisor,
            layer.y,
            color=layer.colour,
            linewidth=layer.width * pixel,
            linestyle=(0, (4, 3)) if layer.dashed else "-",
            alpha=layer.opacity,
            zorder=order,
        )
    elif isinstance(layer, Points):
        colours: dict[str, Any] = {"color": layer.colour}
        if scale and not isinstance(layer.colour, str):
            colours = {"c": layer.colour, "cmap": _COLOUR_MAP}
            colours |= {"vmin": -scale.limit, "vmax": scale.limit}
        area = (np.asarray(layer.size) * pixel) ** 2
        axes.scatter(
            layer.x / divisor, layer.y, area, alpha=layer.opacity, lw=0, zorder=order, **colours
        )
    elif isinstance(layer, Area):
        axes.fill(layer.x / divisor, layer.y, layer.colour, alpha=layer.opacity, lw=0, zorder=order)
    elif isinstance(layer, Boxes):
        x = np.column_stack([layer.left, layer.right, layer.right, layer.left]) / divisor
        y = np.column_stack([layer.bottom, layer.bottom, layer.top, layer.top])
        boxes = PolyCollection(
            list(np.dstack([x, y])), facecolor=layer.colour, alpha=layer.opacity, lw=0, zorder=order
        )
        axes.add_collection(boxes)
    else:
        for at_x, at_y, text in zip(layer.x, layer.y, layer.texts, strict=True):
            axes.annotate(
                text,
                (at_x, at_y),
                (0 if layer.centred else 6 * pixel, 0),
                textcoords="offset points",
                color=layer.colour or theme.INK,
                ha="center" if layer.centred else "left",
                va="center" if "\n" in text else "center_baseline",
                zorder=order,
            )
