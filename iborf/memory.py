"""Refusing work that cannot fit in memory, before the system ends the process for it."""

import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from iborf.errors import InputError
from iborf.progress import Progress, silent

MIN_CHECKED_BYTES = 50_000_000
"""Fewer bytes than this are assumed to fit, without a check."""
HEADROOM = 150_000_000
"""Bytes reserved for threads, BLAS and compiling, which cannot fail gracefully."""
BACKGROUND_SHARE = 0.25
"""The share of the free memory that background work may use."""
WAIT_SECONDS = 0.2
CGROUPS = Path("/sys/fs/cgroup")
MEMBERSHIPS = Path("/proc/self/cgroup")
CHECK_VARIABLE = "IBORF_MEMORY_CHECK"
OUT_OF_MEMORY = (
    "The computer ran out of memory. Use fewer series or signals, or the compact preset, or close "
    "other programs."
)

_claims: dict[int, float] = {}
_lock = threading.Lock()
_is_background = ContextVar("is_background", default=False)


def available() -> float:
    """Bytes left to this process: the least that the system, a container or ulimit allows."""
    import psutil

    free = [psutil.virtual_memory().available, *_free_in_cgroups()]
    if sys.platform == "linux":
        import resource

        used = psutil.Process().memory_info()
        for kind, usage in ((resource.RLIMIT_AS, used.vms), (resource.RLIMIT_DATA, used.data)):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                free.append(limit - usage)
    return max(min(free) - HEADROOM, 0) * (BACKGROUND_SHARE if _is_background.get() else 1)


def fits(needed: float) -> bool:
    return needed < MIN_CHECKED_BYTES or needed <= available()


def require(needed: float, doing: str, remedy: str) -> None:
    """``doing`` begins a sentence, and ``remedy`` is one without its full stop."""
    # Background work is always checked, as the user did not ask for it.
    if (_is_check_on() or _is_background.get()) and not fits(needed):
        raise InputError(
            f"{doing} needs about {_format_bytes(needed)} of memory, and "
            f"{_format_bytes(available())} is free. {remedy}, or use a computer with more memory. "
            f"To try anyway, set the environment variable {CHECK_VARIABLE}=off."
        )


@contextmanager
def claim(needed: float, doing: str, remedy: str, progress: Progress = silent) -> Iterator[None]:
    """`require`, for work that allocates gradually. It waits while other claims leave no room."""
    thread = threading.get_ident()
    if needed < MIN_CHECKED_BYTES or thread in _claims or _is_background.get():
        require(needed, doing, remedy)
        yield
        return
    while True:
        with _lock:
            if not _claims:
                require(needed, doing, remedy)
            if not _claims or fits(needed + sum(_claims.values())):
                _claims[thread] = needed
                break
        progress(0.0, "Waiting for other work to free memory")
        time.sleep(WAIT_SECONDS)
    try:
        yield
    finally:
        with _lock:
            del _claims[thread]


@contextmanager
def spare_only() -> Iterator[None]:
    """Mark background work: it gets a share of the free memory, and never delays other work."""
    token = _is_background.set(True)
    try:
        yield
    finally:
        _is_background.reset(token)


@contextmanager
def explained_shortage() -> Iterator[None]:
    """Turn a `MemoryError`, which means that an estimate was too low, into advice."""
    try:
        yield
    except MemoryError:
        raise InputError(OUT_OF_MEMORY) from None


def _is_check_on() -> bool:
    given = os.environ.get(CHECK_VARIABLE, "")
    if (setting := given.strip().lower()) not in ("", "on", "off"):
        raise InputError(
            f"The environment variable {CHECK_VARIABLE} is {given!r}. Set it to off to try work "
            "that seems too large for the free memory, or to on to have such work refused."
        )
    return setting != "off"


def _free_in_cgroups() -> Iterator[int]:
    """Bytes free in each control group of this process, with the page cache counted as free.

    The totals "file" and "cache" would include shared memory and tmpfs, which the kernel cannot
    reclaim. Its lists of active and inactive file pages do not.
    """
    memberships = []
    with suppress(OSError):
        memberships = MEMBERSHIPS.read_text().splitlines()
    for _, controllers, own in (line.split(":", 2) for line in memberships):
        root, names = CGROUPS, ("memory.max", "memory.current")
        cache = ("active_file", "inactive_file")
        if controllers == "memory":
            root /= "memory"
            names = ("memory.limit_in_bytes", "memory.usage_in_bytes")
            cache = ("total_active_file", "total_inactive_file")
        elif controllers:
            continue
        for folder in (root / part for part in (Path(f".{own}"), *Path(f".{own}").parents)):
            with suppress(OSError, ValueError):  # "max" is no limit.
                limit, used = (int((folder / name).read_text()) for name in names)
                stats = dict(map(str.split, (folder / "memory.stat").read_text().splitlines()))
                yield limit - used + sum(int(stats.get(name, 0)) for name in cache)


def _format_bytes(n_bytes: float) -> str:
    return f"{n_bytes / 1e9:,.1f} GB" if n_bytes >= 1e9 else f"{n_bytes / 1e6:.0f} MB"
