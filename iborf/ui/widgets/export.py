"""A figure on a page, with its Export menu and the Python that draws it."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import streamlit as st

from iborf.figures import screen
from iborf.figures.figure import MEDIA_TYPES, Figure, spec_of
from iborf.safe_text import file_stem

WIDTHS_CM = (12, 18, 25, 33)
RESOLUTIONS = (150, 300, 600)


def show(
    figure: Figure, key: str, name: Sequence[object], code: Sequence[str], clickable: bool = False
) -> str | None:
    """Draw a figure. Returns the key of the point just clicked, if any.

    ``name`` makes the exported file's name, and ``code`` ends in the call that draws the figure.
    """
    with st.container(border=True, key=f"figure_{key}", gap=None):
        clicked = chart(figure, key, clickable)
        with st.container(horizontal=True, horizontal_alignment="right"):
            with st.popover("Python", icon=":material/code:", type="tertiary"):
                lines = [*code[:-1], f"figure = {code[-1]}", 'figure.save("figure.pdf")']
                st.code("\n".join(lines), wrap_lines=True, width=620)
            with st.popover("Export", icon=":material/download:", key=f"export_{key}"):
                _downloads(figure, key, file_stem(*name))
    return clicked


def chart(figure: Figure, key: str, clickable: bool = False) -> str | None:
    # A new key after each click clears the selection, so the same point can be clicked again.
    clicks = st.session_state.get(f"clicks_{key}", 0)
    event: Any = st.plotly_chart(
        screen.Prebuilt(screen.draw(spec_of(figure), dark=st.context.theme.type == "dark")),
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


def size_choice(key: str) -> tuple[int, int]:
    """Width in centimetres and dots per inch. One choice serves every figure."""
    chosen = st.session_state.setdefault("export_size", {"width": 18, "dpi": 300})

    def control(name: str, label: str, options: Sequence[int], unit: str) -> int:
        widget = f"{name}_{key}"
        st.session_state[widget] = chosen[name]
        st.segmented_control(
            label,
            options,
            required=True,
            format_func=lambda option: f"{option} {unit}",
            key=widget,
            on_change=lambda: chosen.update({name: st.session_state[widget]}),
        )
        return chosen[name]

    return control("width", "Width", WIDTHS_CM, "cm"), control(
        "dpi", "PNG resolution", RESOLUTIONS, "dpi"
    )


@st.fragment
def _downloads(figure: Figure, key: str, stem: str) -> None:
    width, dpi = size_choice(key)
    with st.container(horizontal=True):
        for kind, media_type in MEDIA_TYPES.items():
            st.download_button(
                kind.upper(),
                partial(figure.to_bytes, kind, width, dpi),
                f"{stem}.{kind}",
                media_type,
                key=f"download_{key}_{kind}",
                on_click="ignore",
            )
    st.caption("HTML is interactive and opens offline. CSV holds the numbers.")
