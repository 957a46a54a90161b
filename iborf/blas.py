"""Limiting BLAS to one thread, for products that are too small to gain from more."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any


class _Limit:
    """A reference count: the limit holds for the whole process until its last user is done."""

    lock = threading.Lock()
    users = 0
    stack = ExitStack()


@cache
def _controller() -> Any:
    import scipy.linalg  # noqa: F401 (SciPy has a BLAS of its own, which must be loaded first)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """For many small products, as in L-BFGS. On a busy computer, threads slow them down."""
    with _Limit.lock:
        if not _Limit.users:
            _Limit.stack.enter_context(_controller().limit(limits=1, user_api="blas"))
        _Limit.users += 1
    try:
        yield
    finally:
        with _Limit.lock:
            _Limit.users -= 1
            if not _Limit.users:
                _Limit.stack.close()
