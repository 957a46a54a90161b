"""Asking the browser how much room a figure has, so that it can be laid out for a phone."""

import hashlib

import streamlit as st

from iborf.figures.rendering.screen import WIDTH

NARROWEST = 280

# A report runs the page again, so there is none while the present layout will do: a figure
# stretches, and the screen's font leaves some slack.
_WATCH = """
export default function ({ data, parentElement, setStateValue }) {
  const box = parentElement.closest('[data-testid="stVerticalBlock"]');
  let timer;
  const report = () => {
    const room = Math.min(Math.max(box.clientWidth, data.least), data.most);
    if (box.clientWidth && (room < 0.93 * data.width || room > 1.1 * data.width))
      setStateValue("room", room);
  };
  const observer = new ResizeObserver(() => {
    clearTimeout(timer);
    timer = setTimeout(report, 150);
  });
  observer.observe(box);
  return () => { clearTimeout(timer); observer.disconnect(); };
}
"""


def last_width() -> int:
    return st.session_state.get("figure_width", WIDTH)


def width_here(key: str) -> int:
    """The width in pixels to lay a figure out for. Until it is known, that of the last figure."""
    key = f"room_{hashlib.sha256(key.encode()).hexdigest()[:12]}"
    reported = (st.session_state.get(key) or {}).get("room")
    if isinstance(reported, int | float) and NARROWEST <= reported <= WIDTH:
        st.session_state.figure_width = int(reported)
    width = last_width()
    watch = st.components.v2.component("figure_room", js=_WATCH, isolate_styles=False)
    limits = {"width": width, "least": NARROWEST, "most": WIDTH}
    watch(key=key, data=limits, on_room_change=lambda: None)
    return width
