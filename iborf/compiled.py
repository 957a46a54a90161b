"""How every numba kernel is compiled."""

import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numba
import numba.core.entrypoints
import numpy as np
from numba.core.compiler_lock import global_compiler_lock

IS_INTERPRETED = bool(numba.config.DISABLE_JIT)  # type: ignore[attr-defined]
"""With NUMBA_DISABLE_JIT=1, kernels run as plain Python."""

# Serial and without the GIL: threads come from outside, so kernels are safe on every numba
# threading layer. No fastmath, as the kernels rely on infinities.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first use, and keep the result on disk if there is a place for it.

    It cannot make arrays. That spares counting references, which slows short loops over slices.
    """
    return _compiled(function, _nrt=False)


def allocating_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """A `kernel` that may make arrays."""
    return _compiled(function)


def _compiled(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    if IS_INTERPRETED:
        # Compiled code wraps integers around and divides by zero without a warning.
        return np.errstate(all="ignore")(function)
    jit = partial(numba.njit, function, **_OPTIONS, **options)
    try:
        dispatcher: Any = jit(cache=True)
    except RuntimeError:  # No cache folder is writable.
        return jit()
    load_or_compile = partial(_compile_with_checksums, dispatcher, dispatcher.compile)
    dispatcher.compile = partial(_compile_despite_damage, dispatcher, load_or_compile, jit)
    return dispatcher


def _compile_with_checksums(
    dispatcher: Any, load_or_compile: Callable[..., Any], signature: Any
) -> Any:
    """numba would run damaged machine code, so its files get a checksum after the pickle's end."""
    folder, pattern = Path(dispatcher.stats.cache_path), f"*.{dispatcher.__name__}-*.nbc"
    for path in folder.glob(pattern):
        if not _has_checksum(path.read_bytes()):
            path.unlink(missing_ok=True)
    entry_point = load_or_compile(signature)
    for path in folder.glob(pattern):
        if not _has_checksum(content := path.read_bytes()):
            with path.open("ab") as file:
                file.write(_checksum(content))
    return entry_point


def _has_checksum(content: bytes) -> bool:
    return content[-4:] == _checksum(content[:-4])


def _checksum(content: bytes) -> bytes:
    return zlib.crc32(content).to_bytes(4)


@global_compiler_lock
def _compile_despite_damage(
    dispatcher: Any, load_or_compile: Callable[..., Any], jit: Callable[..., Any], signature: Any
) -> Any:
    """Replace a damaged cache, or do without it. A fault of the kernel itself is raised last."""
    # Unpickling a damaged file can raise any exception.
    with suppress(Exception):
        return load_or_compile(signature)
    with suppress(OSError, RuntimeError):
        # This empties the cache. On `dispatcher` it would also drop code that threads are running.
        jit(cache=True).recompile()
    with suppress(Exception):
        return load_or_compile(signature)
    uncached = jit()
    entry_point = uncached.compile(signature)
    dispatcher.add_overload(*uncached.overloads.values())
    return entry_point


def skip_plugins() -> None:
    """For a process that runs no kernels but ours. numba would import all that extends it."""
    vars(numba.core.entrypoints)["_already_initialized"] = True


def helper(function: Callable[..., Any]) -> Callable[..., Any]:
    """A part of a kernel, not callable from Python, which makes it quicker to compile.

    Keep it in its kernel's file: numba's cache notices changes to that file alone.
    """
    return numba.extending.register_jitable(error_model="numpy")(function)
