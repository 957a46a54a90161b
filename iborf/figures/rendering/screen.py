"""Drawing with Plotly."""

import html
from typing import Any

import numpy as np

from iborf.figures.rendering import theme
from iborf.figures.rendering.axes import needs_exponent
from iborf.figures.rendering.layout import Page, lay_out
from iborf.figures.rendering.measuring import text_width
from iborf.figures.rendering.rows import Label
from iborf.figures.rendering.spec import Area, Axis, Boxes, Layer, Lines, Points, Scale, Spec
from iborf.transform.family import Floats

WIDTH = 980
"""The width that text is wrapped for. The figure itself stretches with the page."""

CONFIG = {
    "displaylogo": False,
    "responsive": True,
    "modeBarButtons": [["zoom2d", "pan2d", "resetScale2d"]],
}

_GRID = f"rgba(128,128,128,{theme.GRID_OPACITY})"


def draw(spec: Spec, dark: bool = False, width: float = WIDTH) -> dict[str, Any]:
    """The background is clear. On a dark page, the app's style sheet recolours the ink."""
    page = lay_out(spec, width)
    ramp = theme.DIVERGING_ON_DARK if dark else theme.DIVERGING
    layout: dict[str, Any] = {
        "height": round(page.height),
        "margin": {"l": 0, "r": 0, "t": 0, "b": 0, "pad": 0, "autoexpand": False},
        "paper_bgcolor": "rgba(0,0,0,0)",
        "plot_bgcolor": "rgba(0,0,0,0)",
        "showlegend": False,
        "modebar": {"bgcolor": "rgba(0,0,0,0)", "color": theme.MUTED, "activecolor": theme.ACCENT},
        "template": {"layout": {}},
        "hovermode": "closest",
        "hoverdistance": -1 if spec.snaps else 20,
        "hoverlabel": {"align": "left"},
        "annotations": [_annotation(label, page) for label in page.labels if label.shift],
        # The first pair of axes lies under all the others, and counts the page's pixels.
        "xaxis": {"range": [0, page.width], "visible": False, "fixedrange": True},
        "yaxis": {"range": [page.height, 0], "visible": False, "fixedrange": True},
    }
    traces, zoom_leaders = [_text(page)], dict[str, str]()
    if any(label.key for label in page.labels):
        traces.append(_links(page))
    if page.colour_bar:
        traces.append(_points(page.colour_bar, spec.scale, ramp) | {"hoverinfo": "skip"})
    for number, placed in enumerate(page.panels, start=2):
        panel = placed.panel
        across = _axis(panel.x, f"y{number}", placed.left / width, placed.right / width)
        up = _axis(
            panel.y, f"x{number}", 1 - placed.bottom / page.height, 1 - placed.top / page.height
        )
        across["tickangle"] = -placed.angle
        up["title"]["standoff"] += placed.standoff
        if panel.equal_scales:
            up["scaleanchor"] = f"x{number}"
        if panel.zoom_group in zoom_leaders:
            across["matches"] = zoom_leaders[panel.zoom_group]
        elif panel.zoom_group:
            zoom_leaders[panel.zoom_group] = f"x{number}"
        layout[f"xaxis{number}"], layout[f"yaxis{number}"] = across, up
        for layer in panel.layers:
            trace = {"type": "scatter", "xaxis": f"x{number}", "yaxis": f"y{number}"}
            trace |= {"hoverinfo": "skip"} | _trace(layer, spec.scale, ramp)
            trace["x"] = _positions(np.asarray(trace["x"]), panel.x)
            traces.append(trace)
    return {"data": traces, "layout": layout}


def _literal(text: str) -> str:
    """Plotly reads tags, and MathJax (in notebooks) reads dollars."""
    return html.escape(text, quote=False).replace("$", "&#36;").replace("\n", "<br>")


def _positions(x: Floats, axis: Axis) -> Any:
    if not axis.dates:
        return x
    # As text: the browser would shift a number by its own time zone.
    moments = np.nan_to_num(x * 1000).round().astype("datetime64[us]").astype(str)
    return [
        None if gap else moment for moment, gap in zip(moments.tolist(), np.isnan(x), strict=True)
    ]


def _marked_up(label: Label) -> str:
    return f"<b>{_literal(label.text)}</b>" if label.bold else _literal(label.text)


def _text(page: Page) -> dict[str, Any]:
    """Labels as one trace, which a browser draws many times faster than annotations."""
    labels = [label for label in page.labels if not label.shift]
    sides = {"left": "middle right", "center": "middle center", "right": "middle left"}
    return {
        "x": [label.x for label in labels],
        "y": [label.y for label in labels],
        "mode": "text",
        "text": [_marked_up(label) for label in labels],
        "textposition": [sides[label.align] for label in labels],
        "textfont": {
            "size": [label.size + 1 for label in labels],
            "color": [label.colour or theme.INK for label in labels],
        },
        "hoverinfo": "skip",
    }


def _links(page: Page) -> dict[str, Any]:
    """Plotly reports clicks near points only, so each line of a link has unseen ones along it."""
    points = [
        (label.x + shift, label.y, label.key)
        for label in page.labels
        if label.key
        for shift in range(10, int(0.85 * text_width(label.text, label.size, label.bold)) + 11, 20)
    ]
    x, y, keys = map(list, zip(*points, strict=True))
    unseen = {"mode": "markers", "marker": {"opacity": 0, "size": 14, "color": theme.ACCENT}}
    hover = {"hoverinfo": "text", "hovertext": "Open this pattern"}
    return {"x": x, "y": y, "customdata": [[key] for key in keys]} | unseen | hover


def _annotation(label: Label, page: Page) -> dict[str, Any]:
    """Only an annotation keeps its distance in pixels as the figure stretches."""
    return {
        "text": _marked_up(label),
        "xref": "paper",
        "yref": "paper",
        "x": label.x / page.width,
        "y": 1 - label.y / page.height,
        "xshift": label.shift,
        "xanchor": label.align,
        "yanchor": "middle",
        "showarrow": False,
        "borderpad": 0,
        "font": {"size": label.size + 1, "color": label.colour or theme.INK},
    }


def _axis(axis: Axis, anchor: str, start: float, end: float) -> dict[str, Any]:
    font = {"size": theme.TEXT_SIZE, "color": theme.MUTED}
    settings: dict[str, Any] = {
        "anchor": anchor,
        "domain": [start, end],
        "type": "date" if axis.dates else "linear",
        "title": {"text": _literal(axis.label), "font": font, "standoff": 6},
        "tickfont": font if axis.ticks is None else font | {"color": theme.INK},
        "tickangle": 0,
        "showticklabels": axis.numbers,
        "showgrid": axis.grid,
        "gridcolor": _GRID,
        "zeroline": False,
        "exponentformat": "e" if not axis.limits or needs_exponent(axis.limits) else "none",
        "automargin": False,
        "ticklabelstandoff": 3,
        "fixedrange": not axis.grid,
    }
    if axis.limits:
        settings["range"] = list(_positions(np.array(axis.limits, dtype=float), axis))
    if axis.ticks is not None:
        settings["tickvals"] = list(axis.ticks)
        settings["ticktext"] = [_literal(text) for text in axis.ticks.values()]
    return settings


def _trace(layer: Layer, scale: Scale | None, ramp: tuple[str, ...]) -> dict[str, Any]:
    if isinstance(layer, Lines):
        line = {"color": layer.colour, "width": layer.width}
        line |= {"dash": "6px,4px"} if layer.dashed else {}
        return {"x": layer.x, "y": layer.y, "mode": "lines", "line": line, "opacity": layer.opacity}
    if isinstance(layer, Points):
        return _points(layer, scale, ramp)
    if isinstance(layer, Boxes):
        gap = np.full(len(layer.left), np.nan)
        x = np.column_stack([layer.left, layer.right, layer.right, layer.left, gap]).ravel()
        y = np.column_stack([layer.bottom, layer.bottom, layer.top, layer.top, gap]).ravel()
        layer = Area(x, y, layer.colour, layer.opacity)
    if isinstance(layer, Area):
        return {
            "x": layer.x,
            "y": layer.y,
            "mode": "lines",
            "line": {"width": 0},
            "fill": "toself",
            "fillcolor": layer.colour,
            "opacity": layer.opacity,
        }
    indent = "" if layer.centred else "\u00a0 "
    return {
        "x": layer.x,
        "y": layer.y,
        "mode": "text",
        "text": [indent + _literal(t).replace("<br>", f"<br>{indent}") for t in layer.texts],
        "textposition": "middle center" if layer.centred else "middle right",
        "textfont": {"size": theme.TEXT_SIZE + 1, "color": layer.colour or theme.INK},
        "cliponaxis": False,
    }


def _points(layer: Points, scale: Scale | None, ramp: tuple[str, ...]) -> dict[str, Any]:
    marker: dict[str, Any] = {"color": layer.colour, "size": layer.size, "opacity": layer.opacity}
    marker["line"] = {"width": 0}
    if scale and not isinstance(layer.colour, str):
        stops = np.linspace(0, 1, len(ramp)).tolist()
        marker["colorscale"] = [list(stop) for stop in zip(stops, ramp, strict=True)]
        marker |= {"cmin": -scale.limit, "cmax": scale.limit}
    trace: dict[str, Any] = {"x": layer.x, "y": layer.y, "mode": "markers", "marker": marker}
    if layer.hover is not None:
        trace["hoverinfo"] = "text"
        trace["hovertext"] = ["<br>".join(map(_literal, lines)) for lines in layer.hover]
    if layer.keys is not None:
        trace["customdata"] = [[key] for key in layer.keys]
    return trace
