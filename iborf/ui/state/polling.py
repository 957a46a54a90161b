"""Keeping a poll from undoing what the user has just done.

Each poll of a fragment brings the browser's address and the values of all its widgets. A *late*
one, sent before the last run reached the browser, brings the old ones, and Streamlit takes them
for changes. So runs are numbered, and a hidden widget brings back the number that the browser has.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import streamlit as st


class _Shown(NamedTuple):
    value: Any
    previous: Any
    since_run: int


@contextmanager
def numbered_run() -> Iterator[None]:
    """Around a page. The number goes last, so a browser that has it has the whole page."""
    st.session_state.run = _last_run() + 1
    try:
        yield
    finally:
        st.session_state.run_seen = _last_run()
        with st.sidebar.container(key="unseen_run"):
            st.number_input("Run", step=1, key="run_seen")


def redraw() -> None:
    """From a poll. A late one would restore the old address, so it leaves this to the next."""
    if _has_seen(_last_run()):
        st.rerun()


def show_value(key: str, value: Any, use: Callable[[Any], None]) -> Callable[[], None]:
    """Set a widget's value. Returns its ``on_change``, which gives ``use`` the user's choices."""
    shown: dict[str, _Shown] = st.session_state.setdefault("values_shown", {})
    if (last := shown.setdefault(key, _Shown(value, value, 0))).value != value:
        shown[key] = _Shown(value, last.value, _last_run())
    st.session_state[key] = value

    def on_change() -> None:
        given, last = st.session_state[key], shown[key]
        if given == last.previous and not _has_seen(last.since_run):
            st.session_state[key] = last.value
        elif given != last.value:  # They are equal if a late poll brings back a removed widget.
            use(given)
            shown[key] = _Shown(given, given, 0)

    return on_change


def _last_run() -> int:
    return st.session_state.get("run", 0)


def _has_seen(run: int) -> bool:
    return st.session_state.get("run_seen", run) >= run
