"""How every numba kernel is compiled."""

from collections.abc import Callable
from typing import Any

import numba

# Serial and without the GIL: threads come from outside, so kernels are safe on every numba
# threading layer. No fastmath, as the kernels rely on infinities.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first use, and keep the result on disk if there is a place for it."""
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # No cache folder is writable.
        return numba.njit(**_OPTIONS)(function)


def helper(function: Callable[..., Any]) -> Callable[..., Any]:
    """A part of a kernel, not callable from Python, which makes it quicker to compile.

    Keep it in its kernel's file: numba's cache notices changes to that file alone.
    """
    return numba.extending.register_jitable(error_model="numpy")(function)
