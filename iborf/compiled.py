"""How every numba kernel is compiled.

numba's cache does not notice a change to this file. After one, delete the ``*.nbi`` files.
"""

import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial, wraps
from pathlib import Path
from typing import Any

import numba
import numpy as np

IS_INTERPRETED = bool(numba.config.DISABLE_JIT)  # type: ignore[attr-defined]
"""With NUMBA_DISABLE_JIT=1, kernels run as plain Python."""


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first use, and cache the result on disk if a folder is writable.

    Kernels are serial and release the GIL. Threads come from outside, which is safe on every numba
    threading layer. There is no fastmath, as the kernels rely on infinities.
    """
    if IS_INTERPRETED:
        # Compiled code wraps integers around and divides by zero without a warning.
        return np.errstate(all="ignore")(function)
    jit: Callable[..., Any] = partial(numba.njit, function, nogil=True, error_model="numpy")
    try:
        dispatcher = jit(cache=True)
    except RuntimeError:  # No cache folder is writable.
        return jit()

    @wraps(function)
    def call(*arguments: Any) -> Any:
        """Run the kernel, even if its cache is damaged or the disk is full."""
        nonlocal dispatcher
        tried = dispatcher
        try:
            return _call_with_checksums(tried, arguments)
        except Exception as error:  # Unpickling a damaged file can raise any exception.
            if tuple(map(numba.typeof, arguments)) in tried.signatures:
                if not isinstance(error, OSError):  # The kernel itself raised it.
                    raise
                return tried(*arguments)  # It was compiled, but could not be saved.
        with suppress(OSError, RuntimeError):
            jit(cache=True).recompile()  # This empties the cache, for the next process to refill.
        dispatcher = jit()
        return dispatcher(*arguments)

    return call


def _call_with_checksums(dispatcher: Any, arguments: tuple[Any, ...]) -> Any:
    """numba would run damaged machine code, so its files get a checksum after the pickle's end."""
    n_compiled = len(dispatcher.signatures)
    if not n_compiled:
        for path in _unverified_files(dispatcher):
            path.unlink(missing_ok=True)
    result = dispatcher(*arguments)
    if len(dispatcher.signatures) > n_compiled:
        with suppress(OSError):
            for path in _unverified_files(dispatcher):
                with path.open("ab") as file:
                    file.write(zlib.crc32(path.read_bytes()).to_bytes(4))
    return result


def _unverified_files(dispatcher: Any) -> Iterator[Path]:
    if folder := dispatcher.stats.cache_path:
        for path in Path(folder).glob(f"*.{dispatcher.__name__}-*.nbc"):
            content = path.read_bytes()
            if content[-4:] != zlib.crc32(content[:-4]).to_bytes(4):
                yield path


def helper(function: Callable[..., Any]) -> Callable[..., Any]:
    """A part of a kernel. It gets no wrapper for calls from Python, so it compiles faster.

    Keep it in its kernel's file: numba's cache notices changes to that file alone.
    """
    return numba.extending.register_jitable(error_model="numpy")(function)
