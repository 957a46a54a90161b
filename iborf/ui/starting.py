"""The first seconds of a server. This module, and the first screen, import nothing slow."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib import import_module

import streamlit as st

from iborf.progress import Progress
from iborf.ui.state.browser import QUEUE
from iborf.ui.state.jobs import SPARE

# Libraries with import cycles fail when two threads import them at once.
_importing = threading.Lock()
_loaded = threading.Event()


@contextmanager
def loading_code() -> Iterator[None]:
    """Around a page's imports. The first time, they take long enough to need a word."""
    slot = st.empty()
    if not _loaded.is_set():
        slot.info("Starting iborf. This takes a few seconds.", icon="spinner")
    with _importing:
        yield
    _loaded.set()
    slot.empty()
    get_ready()


@cache
def get_ready() -> None:
    """Import and compile in spare time, so that no first use of a preset has to."""
    QUEUE.submit("warm-up", "server", SPARE, _warm_up)


def _warm_up(progress: Progress) -> None:
    with _importing:
        import_module("iborf.ui.panels.series_panels")
    import_module("iborf.ui.warming").warm_up(progress)
