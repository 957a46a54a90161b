"""A figure on a page, with its Export menu and the Python that draws it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any
from weakref import WeakKeyDictionary

import plotly.graph_objects as go
import streamlit as st

from iborf.figures.figure import MEDIA_TYPES, Figure, spec_of
from iborf.figures.rendering import paper, screen, theme
from iborf.safe_text import file_stem
from iborf.ui.widgets.text import plain
from iborf.ui.widgets.width import width_here

FONT = '"Source Sans", sans-serif'
HOVER_COLOURS = {False: ("#ffffff", "#20242c"), True: ("#161616", "#f2f2f2")}
"""Paper and ink, by whether the page is dark."""
WIDTHS_CM = (12, 18, 25, 33)
RESOLUTIONS = (150, 300, 600)
STYLES = {
    "titled": "With title",
    "one column": "Paper, 1 column",
    "two columns": "Paper, 2 columns",
}
FILE_TYPES = MEDIA_TYPES | {"txt": "text/plain", "zip": "application/zip"}

Content = str | bytes | Callable[[], str | bytes]
"""Of a file. A function is called only on the click."""

_LAID_OUT = WeakKeyDictionary[Figure, tuple[tuple[bool, int], dict[str, Any]]]()


@dataclass(frozen=True)
class Size:
    """The arguments of `Figure.save`."""

    width_cm: float
    dpi: int
    for_paper: bool

    def file(self, figure: Figure, kind: str) -> bytes:
        return figure.to_bytes(kind, self.width_cm, self.dpi, for_paper=self.for_paper)


class _Prebuilt(go.Figure):
    """Hands on what `screen.draw` made. Plotly's checks take longer than an explanation."""

    def __init__(self, content: dict[str, Any]) -> None:
        super().__init__()
        self._content = content

    def to_dict(self) -> dict[str, Any]:
        return self._content


def show(
    figure: Figure,
    key: str,
    name: Sequence[object],
    code: Sequence[str],
    clickable: bool = False,
    is_lead: bool = False,
    buttons: Callable[[], object] = lambda: None,
) -> str | None:
    """Draw a figure. Returns the key of the point just clicked, if any.

    ``name`` makes the exported file's name, and ``code`` ends in the call that draws the figure.
    The page itself gives a lead figure's title, and says what its colours mean.
    """
    with st.container(key=f"figure_{key}", gap=None):
        clicked = chart(figure, key, clickable, is_lead)
        with st.container(horizontal=True, vertical_alignment="center"):
            buttons()
            st.space("stretch")
            with st.popover("About", type="tertiary"):
                st.markdown(plain(figure.caption), width=620)
                lines = [*code[:-1], f"figure = {code[-1]}", 'figure.save("figure.pdf")']
                st.code("\n".join(lines), wrap_lines=True, width=620)
            menu = st.popover(
                "Export", icon=":material/download:", key=f"export_{key}", on_change="rerun"
            )
            if menu.open:
                with menu:
                    _downloads(figure, key, file_stem(*name))
    return clicked


def download(label: str, content: Content, name: str, **more: Any) -> None:
    """A button that saves a file without running the page again. Its ending gives the type."""
    media_type = FILE_TYPES.get(name.rpartition(".")[2], "application/octet-stream")
    more.setdefault("icon", ":material/download:")
    st.download_button(label, content, name, media_type, on_click="ignore", **more)


def lay_out(figure: Figure, width: int, is_lead: bool) -> dict[str, Any]:
    """For Plotly. It is kept as long as the figure is, so it can be made ahead."""
    wanted = st.context.theme.type == "dark", width
    made_for, content = _LAID_OUT.get(figure, (None, {}))
    if made_for != wanted:
        spec = replace(spec_of(figure), notes=())
        if is_lead:
            scale = spec.scale and replace(spec.scale, has_bar=False)
            spec = replace(spec, title="", subtitle="", scale=scale)
        content = screen.draw(spec, *wanted)
        behind, ink = HOVER_COLOURS[wanted[0]]
        # Streamlit hands Plotly two copies in turn. With a template, or without a revision, it
        # would take the second for new data and draw everything again.
        del content["layout"]["template"]
        content["layout"] |= {"datarevision": 1, "font": {"family": FONT}}
        content["layout"]["hoverlabel"] |= {
            "bgcolor": behind,
            "bordercolor": theme.MUTED,
            "font": {"color": ink, "family": FONT},
        }
        _LAID_OUT[figure] = wanted, content
    return content


def chart(figure: Figure, key: str, clickable: bool = False, is_lead: bool = False) -> str | None:
    # A new key after each click clears the selection, so the same point can be clicked again.
    clicks = st.session_state.get(f"clicks_{key}", 0)
    box = st.container(gap=None)
    with box:
        width = width_here(key)
    event: Any = box.plotly_chart(
        _Prebuilt(lay_out(figure, width, is_lead)),
        theme=None,
        key=f"chart_{key}_{clicks}",
        config=screen.CONFIG,
        on_select="rerun" if clickable else "ignore",
        selection_mode="points",
        alt=spec_of(figure).title,
    )
    for point in event.selection.points if clickable else ():
        if "customdata" in point:
            st.session_state[f"clicks_{key}"] = clicks + 1
            data = point["customdata"]
            return str(data["0"] if isinstance(data, dict) else data[0])
    return None


def size_choice(key: str) -> Size:
    """One choice serves every figure."""
    chosen = st.session_state.setdefault(
        "export_size", {"style": "titled", "width": 18, "dpi": 300}
    )

    def control(name: str, label: str, options: dict[Any, str]) -> Any:
        widget = f"{name}_{key}"
        st.session_state[widget] = chosen[name]
        st.segmented_control(
            label,
            list(options),
            required=True,
            format_func=options.__getitem__,
            key=widget,
            on_change=lambda: chosen.update({name: st.session_state[widget]}),
        )
        return chosen[name]

    column = paper.COLUMN_WIDTHS_CM.get(control("style", "Style", STYLES))
    width = column or control("width", "Width", {cm: f"{cm} cm" for cm in WIDTHS_CM})
    dpi = control("dpi", "PNG resolution", {dpi: f"{dpi} dpi" for dpi in RESOLUTIONS})
    return Size(width, dpi, column is not None)


@st.fragment
def _downloads(figure: Figure, key: str, stem: str) -> None:
    size = size_choice(key)
    with st.container(horizontal=True):
        for kind in MEDIA_TYPES:
            content, name = partial(size.file, figure, kind), f"{stem}.{kind}"
            download(kind.upper(), content, name, key=f"download_{key}_{kind}", icon=None)
        if size.for_paper:
            name = f"{stem}-caption.txt"
            download("Caption", figure.caption, name, key=f"download_{key}_caption", icon=None)
    if not size.for_paper:
        st.caption("HTML is interactive and opens offline. CSV holds the numbers.")
        return
    height = paper.height_cm(spec_of(figure), size.width_cm)
    advice = (
        " That is taller than a page: show less of it." if height > paper.PAGE_HEIGHT_CM else ""
    )
    st.caption(f"{size.width_cm} × {height:.1f} cm, with type of 7 pt or more.{advice}", width=460)
    st.code(figure.caption, None, wrap_lines=True, width=460)
