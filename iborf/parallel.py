"""Running chunks of work on threads, or on the backend that joblib has been given."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from numbers import Integral
from typing import Any

import joblib
from joblib.parallel import SequentialBackend, ThreadingBackend, get_active_backend

from iborf.errors import InputError

Calls = Iterable[tuple[Any, ...]]


def _ignore(done: int) -> None:
    pass


class Workers(ABC):
    count: int

    @abstractmethod
    def map(
        self, function: Callable[..., Any], calls: Calls, on_result: Callable[[int], None] = _ignore
    ) -> list[Any]:
        """Results in order. If ``on_result`` raises, the calls not yet started are dropped."""

    @abstractmethod
    def local(self) -> "Threads":
        """Workers that share this process's memory. Threads return themselves."""


class Threads(Workers):
    """``count`` threads of this process, one of which is the calling thread."""

    def __init__(self, count: int) -> None:
        self.count = count

    def local(self) -> "Threads":
        return self

    def map(
        self, function: Callable[..., Any], calls: Calls, on_result: Callable[[int], None] = _ignore
    ) -> list[Any]:
        return _ThreadedMap(function, calls, self.count - 1).run(on_result)

    def each(self, function: Callable[[int], Any], count: int) -> None:
        """Call ``function`` on 0 … ``count`` − 1, with one contiguous range for each thread."""
        n_ranges = min(self.count, count)

        def run(k: int) -> None:
            for index in range(count * k // n_ranges, count * (k + 1) // n_ranges):
                function(index)

        self.map(run, [(k,) for k in range(n_ranges)])


class _ThreadedMap:
    """One `Threads.map`, run by the calling thread and by daemon threads started as needed.

    `ThreadPoolExecutor` would not do: Python waits for its threads at exit, so Ctrl-C would have
    no effect until the running calls end, and one that compiles a kernel takes many seconds.
    """

    def __init__(self, function: Callable[..., Any], calls: Calls, max_threads: int) -> None:
        self._function, self._pending, self._max_threads = function, enumerate(calls), max_threads
        self._lock, self._n_reported = threading.Lock(), 0
        self._results: dict[int, Any] = {}
        self._threads: list[threading.Thread] = []
        self._errors: list[BaseException] = []

    def run(self, on_result: Callable[[int], None]) -> list[Any]:
        try:
            while self._run_next():
                self._report(on_result)
            for thread in self._threads:
                if not self._errors:
                    thread.join()
            self._report(on_result)
        except BaseException as error:
            self._errors.append(error)
        if self._errors:
            raise self._errors[0]
        return [self._results.pop(index) for index in range(len(self._results))]

    def _run_next(self) -> bool:
        """Run one call, after starting one more thread if there is room. False if none is left."""
        with self._lock:
            if self._errors or (task := next(self._pending, None)) is None:
                return False
            if len(self._threads) < self._max_threads:
                thread = threading.Thread(target=self._run_in_background, daemon=True)
                with suppress(RuntimeError):  # The system allows no more threads.
                    thread.start()
                    self._threads.append(thread)
        index, arguments = task
        self._results[index] = self._function(*arguments)
        return True

    def _run_in_background(self) -> None:
        try:
            while self._run_next():
                pass
        except BaseException as error:
            self._errors.append(error)

    def _report(self, on_result: Callable[[int], None]) -> None:
        while self._n_reported in self._results and not self._errors:
            self._n_reported += 1
            on_result(self._n_reported)


class Processes(Workers):
    """Other processes or computers. A Dask scheduler runs a lost worker's calls again."""

    def __init__(self, parallel: joblib.Parallel, count: int) -> None:
        self._parallel, self.count = parallel, count

    def local(self) -> Threads:
        return Threads(min(self.count, joblib.cpu_count()))

    def map(
        self, function: Callable[..., Any], calls: Calls, on_result: Callable[[int], None] = _ignore
    ) -> list[Any]:
        tasks = (joblib.delayed(function)(*call) for call in calls)
        pending = (
            self._parallel(tasks) if self._parallel.return_generator else self._in_batches(tasks)
        )
        results = []
        for result in pending:
            results.append(result)
            try:
                on_result(len(results))
            except BaseException as stop:
                pending.throw(stop)
        return results

    def _in_batches(self, tasks: Iterator[Any]) -> Generator[Any, None, None]:
        """Submit a few tasks at a time, as some backends return nothing until all are done."""
        while batch := list(islice(tasks, 2 * self.count)):
            yield from self._parallel(batch)


def threads_for(n_jobs: int | None) -> Threads:
    """Threads for work that must share this process's memory, whatever the backend."""
    _check_n_jobs(n_jobs)
    count = get_active_backend(prefer="threads")[1] or 1 if n_jobs is None else int(n_jobs)
    return Threads(count if count > 0 else max(joblib.cpu_count() + 1 + count, 1))


@contextmanager
def workers(n_jobs: int | None) -> Iterator[Workers]:
    """Threads, or whatever `joblib.parallel_config` has chosen. One job runs in this thread."""
    _check_n_jobs(n_jobs)
    backend, _ = get_active_backend(prefer="threads")
    if n_jobs == 1 or isinstance(backend, SequentialBackend):
        yield Threads(1)
    elif isinstance(backend, ThreadingBackend):
        yield threads_for(n_jobs)
    else:
        return_as = "generator" if backend.supports_return_generator else "list"
        parallel = joblib.Parallel(n_jobs, backend=backend, return_as=return_as, batch_size=1)
        with parallel:
            yield Processes(parallel, backend.effective_n_jobs(parallel.n_jobs))


def _check_n_jobs(n_jobs: int | None) -> None:
    if n_jobs is not None and (not isinstance(n_jobs, Integral) or n_jobs == 0):
        raise InputError(f"n_jobs is {n_jobs!r}. Give a number of workers, or -1 for all cores.")


@contextmanager
def dask_cluster(address: str) -> Iterator[None]:
    """Within this, counting, scans, folds and resamples run on the cluster of this scheduler."""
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
