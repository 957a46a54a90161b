"""Working arrays that last from one call of a kernel to the next.

Fresh memory has to be paged in, which for a long series takes longer than computing its words.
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

_buffers: ContextVar[dict[str, NDArray[np.uint8]] | None] = ContextVar("buffers", default=None)


@contextmanager
def reusing_scratch() -> Iterator[None]:
    """Within this, and on this thread, `scratch` gives the same memory for the same name."""
    token = _buffers.set({})
    try:
        yield
    finally:
        _buffers.reset(token)


def scratch(name: str, shape: tuple[int, ...], dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """An empty array. It is aligned to a cache line, so that no SIMD load spans two."""
    size, buffers = math.prod(shape) * np.dtype(dtype).itemsize, _buffers.get()
    buffers = {} if buffers is None else buffers
    if name not in buffers or len(buffers[name]) < size:
        buffers.pop(name, None)
        memory = np.empty(size + CACHE_LINE, np.uint8)
        buffers[name] = memory[-memory.__array_interface__["data"][0] % CACHE_LINE :]
    return np.ndarray(shape, dtype, buffers[name])


def mmap_empty(length: int, dtype: DTypeLike) -> NDArray[Any]:
    """An empty array whose memory goes back to the system as soon as it is dropped."""
    try:
        memory = mmap.mmap(-1, length * np.dtype(dtype).itemsize, access=mmap.ACCESS_COPY)
    except OSError:
        raise MemoryError from None
    return np.frombuffer(memory, dtype)
