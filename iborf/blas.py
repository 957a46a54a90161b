"""Keeping BLAS to one thread, where its own threads would only get in the way."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any


class _Limit:
    """The limit is the whole process's, so the last of its users must be the one to lift it."""

    lock = threading.Lock()
    users = 0
    lifting = ExitStack()


@cache
def _controller() -> Any:
    import scipy.linalg  # noqa: F401 (SciPy has a BLAS of its own, which must be loaded first)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """For many small products, as in L-BFGS. On a busy computer, threads make them crawl."""
    with _Limit.lock:
        if not _Limit.users:
            _Limit.lifting.enter_context(_controller().limit(limits=1, user_api="blas"))
        _Limit.users += 1
    try:
        yield
    finally:
        with _Limit.lock:
            _Limit.users -= 1
            if not _Limit.users:
                _Limit.lifting.close()
