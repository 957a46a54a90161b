"""Progress reports, which are also the points at which long work can be cancelled."""

from collections.abc import Callable

Progress = Callable[[float, str], None]
"""Called with the share done and what is going on. It may raise to stop the work."""


def silent(share: float, stage: str) -> None:
    """Report nothing."""


def part(progress: Progress, start: float, end: float) -> Progress:
    """The reporter for a step that takes the whole from ``start`` to ``end``."""
    return lambda share, stage: progress(start + (end - start) * share, stage)
