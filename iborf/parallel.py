"""Running chunks of work through joblib."""

from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from itertools import islice
from numbers import Integral
from typing import Any

import joblib
from joblib.parallel import ThreadingBackend, get_active_backend

from iborf.errors import InputError


class _Threads(ThreadingBackend):
    """joblib's threads, but waited for: its own loop sleeps 10 ms, as long as a small transform."""

    supports_retrieve_callback = False
    supports_return_generator = True

    def retrieve_result(self, out: Any, timeout: float | None = None) -> Any:
        # A task's error comes back as its result, and only the callback would raise it.
        return self.retrieve_result_callback(out.get(timeout))


class Workers:
    """Threads, or whatever backend `joblib.parallel_config` has chosen."""

    def __init__(self, parallel: joblib.Parallel, count: int, are_threads: bool) -> None:
        self._parallel = parallel
        self._are_threads = are_threads
        self.count = count

    def local(self) -> AbstractContextManager["Workers"]:
        """Workers that share this process's memory: these, if they do."""
        if self._are_threads:
            return nullcontext(self)
        return workers(min(self.count, joblib.cpu_count()), shared_memory=True)

    def map(
        self,
        function: Callable[..., Any],
        calls: Iterable[tuple[Any, ...]],
        on_result: Callable[[int], None] = lambda done: None,
    ) -> list[Any]:
        """Results in order. If ``on_result`` raises, the calls not yet started are dropped."""
        tasks = (joblib.delayed(function)(*call) for call in calls)
        pending = self._parallel(tasks) if self._parallel.return_generator else self._rounds(tasks)
        results = []
        for result in pending:
            results.append(result)
            try:
                on_result(len(results))
            except BaseException as stop:
                pending.throw(stop)
        return results

    def _rounds(self, tasks: Iterator[Any]) -> Generator[Any, None, None]:
        """Some backends answer only at the end. Short rounds let them show progress, and stop."""
        while some := list(islice(tasks, 2 * self.count)):
            yield from self._parallel(some)

    def each(self, function: Callable[[int], Any], count: int) -> None:
        """Call ``function`` on 0 … ``count`` − 1, with one run of numbers for each worker."""

        def run(share: int) -> None:
            for number in range(count * share // self.count, count * (share + 1) // self.count):
                function(number)

        self.map(run, [(share,) for share in range(self.count)])


@contextmanager
def workers(n_jobs: int | None, shared_memory: bool = False) -> Iterator[Workers]:
    """Start workers. With ``shared_memory`` they are threads of this process in any case."""
    if n_jobs is not None and (not isinstance(n_jobs, Integral) or n_jobs == 0):
        raise InputError(f"n_jobs is {n_jobs!r}. Give a number of workers, or -1 for all cores.")
    backend, _ = get_active_backend(prefer="threads")
    threads = shared_memory or isinstance(backend, ThreadingBackend)
    if threads:
        backend = _Threads(nesting_level=0)
    return_as = "generator" if backend.supports_return_generator else "list"
    parallel = joblib.Parallel(n_jobs, backend=backend, return_as=return_as, batch_size=1)
    with parallel:
        yield Workers(parallel, backend.effective_n_jobs(parallel.n_jobs), threads)


@contextmanager
def dask_cluster(address: str) -> Iterator[None]:
    """Within this, the transform's chunks run on the cluster of this scheduler."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'A scheduler needs Dask. Install iborf with its "dask" extra: pip install ".[dask]".'
        ) from None
    try:
        client = Client(address, timeout=5)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {address!r}: {error}. "
            "Start one with `dask scheduler`, and give the address that it prints."
        ) from None
    with client:
        if not client.nthreads():
            raise InputError(
                f"The scheduler at {address!r} has no worker. Start one with `dask worker`."
            )
        with joblib.parallel_config(backend="dask"):
            yield
