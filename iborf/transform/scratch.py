"""Working arrays that last from one call of a kernel to the next.

Fresh memory has to be paged in, which for a long series takes longer than reading it does.
"""

import math
import mmap
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

CACHE_LINE = 64

_held: ContextVar[dict[str, NDArray[np.uint8]] | None] = ContextVar("held", default=None)


@contextmanager
def reusing_scratch() -> Iterator[None]:
    """Within this, and on this thread, `scratch` gives the same memory for the same name."""
    token = _held.set({})
    try:
        yield
    finally:
        _held.reset(token)


def scratch(name: str, shape: tuple[int, ...], dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """An empty array. It begins on a cache line, so that no vector of it straddles two."""
    size, held = math.prod(shape) * np.dtype(dtype).itemsize, _held.get()
    held = {} if held is None else held
    if name not in held or len(held[name]) < size:
        held.pop(name, None)
        memory = np.empty(size + CACHE_LINE, np.uint8)
        held[name] = memory[-memory.__array_interface__["data"][0] % CACHE_LINE :]
    return np.ndarray(shape, dtype, held[name])


def returnable(length: int, dtype: DTypeLike) -> NDArray[Any]:
    """An empty array whose memory goes back to the system as soon as it is dropped."""
    try:
        memory = mmap.mmap(-1, length * np.dtype(dtype).itemsize, access=mmap.ACCESS_COPY)
    except OSError:
        raise MemoryError from None
    return np.frombuffer(memory, dtype)
