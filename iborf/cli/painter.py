"""Drawing a figure in a second process, which loads matplotlib while the first does the sums."""

import os
import signal
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import contextmanager, suppress
from multiprocessing import get_context
from typing import Any

PICTURES = ("png", "svg", "pdf")


@contextmanager
def painter() -> Iterator[Callable[..., bytes]]:
    """Gives `printing.render`, which runs here if no other process can or need help."""
    pool = None
    if "numpy" not in sys.modules and (os.cpu_count() or 1) > 1:
        with suppress(OSError, NotImplementedError):
            deaf = signal.SIGINT, signal.SIG_IGN  # Ctrl-C is for this process to handle.
            pool = ProcessPoolExecutor(1, get_context("spawn"), signal.signal, deaf)
            pool.submit(_get_ready)

    def render(*arguments: Any) -> bytes:
        with suppress(BrokenExecutor):
            if pool:
                return pool.submit(_render, *arguments).result()
        return _render(*arguments)

    try:
        yield render
    finally:
        if pool:
            pool.shutdown(wait=False, cancel_futures=True)


def _get_ready() -> None:
    import atexit
    import gc

    gc.disable()
    atexit.register(gc.freeze)
    from iborf.figures.rendering.printing import rehearse

    rehearse()


def _render(*arguments: Any) -> bytes:
    from iborf.figures.rendering.printing import render

    return render(*arguments)
