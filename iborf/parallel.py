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
        """Workers that share this process's memory: these, if they do."""


class Threads(Workers):
    """The caller and its helpers. A pool takes as long to start as a small transform to run."""

    def __init__(self, count: int) -> None:
        self.count = count

    def local(self) -> "Threads":
        return self

    def map(
        self, function: Callable[..., Any], calls: Calls, on_result: Callable[[int], None] = _ignore
    ) -> list[Any]:
        return _Shift(function, calls, self.count - 1).work(on_result)

    def each(self, function: Callable[[int], Any], count: int) -> None:
        """Call ``function`` on 0 … ``count`` − 1, with one run of numbers for each thread."""
        shares = min(self.count, count)

        def run(share: int) -> None:
            for number in range(count * share // shares, count * (share + 1) // shares):
                function(number)

        self.map(run, [(share,) for share in range(shares)])


class _Shift:
    """One `Threads.map`. Whoever takes a call starts one more helper, until there are enough."""

    def __init__(self, function: Callable[..., Any], calls: Calls, most_helpers: int) -> None:
        self._function, self._waiting, self._most = function, enumerate(calls), most_helpers
        self._lock, self._told = threading.Lock(), 0
        self._results: dict[int, Any] = {}
        self._helpers: list[threading.Thread] = []
        self._failures: list[BaseException] = []

    def work(self, on_result: Callable[[int], None]) -> list[Any]:
        try:
            while self._take_one():
                self._tell(on_result)
            for helper in self._helpers:
                if not self._failures:
                    helper.join()
            self._tell(on_result)
        except BaseException as failure:
            self._failures.append(failure)
        if self._failures:
            raise self._failures[0]
        return [self._results.pop(number) for number in range(len(self._results))]

    def _take_one(self) -> bool:
        with self._lock:
            if self._failures or (taken := next(self._waiting, None)) is None:
                return False
            if len(self._helpers) < self._most:
                helper = threading.Thread(target=self._help, daemon=True)  # Or Ctrl-C would wait.
                with suppress(RuntimeError):  # The system allows no more threads.
                    helper.start()
                    self._helpers.append(helper)
        self._results[taken[0]] = self._function(*taken[1])
        return True

    def _help(self) -> None:
        try:
            while self._take_one():
                pass
        except BaseException as failure:
            self._failures.append(failure)

    def _tell(self, on_result: Callable[[int], None]) -> None:
        while self._told in self._results and not self._failures:
            self._told += 1
            on_result(self._told)


class Elsewhere(Workers):
    """Other processes or computers. A Dask scheduler runs a lost worker's calls again."""

    def __init__(self, parallel: joblib.Parallel, count: int) -> None:
        self._parallel, self.count = parallel, count

    def local(self) -> Threads:
        return Threads(min(self.count, joblib.cpu_count()))

    def map(
        self, function: Callable[..., Any], calls: Calls, on_result: Callable[[int], None] = _ignore
    ) -> list[Any]:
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


def threads_for(n_jobs: int | None) -> Threads:
    """For work that shares this process's memory, whatever the backend."""
    _check(n_jobs)
    count = get_active_backend(prefer="threads")[1] or 1 if n_jobs is None else int(n_jobs)
    return Threads(count if count > 0 else max(joblib.cpu_count() + 1 + count, 1))


@contextmanager
def workers(n_jobs: int | None) -> Iterator[Workers]:
    """Threads, or whatever `joblib.parallel_config` has chosen. One job is always the caller."""
    _check(n_jobs)
    backend, _ = get_active_backend(prefer="threads")
    if n_jobs == 1 or isinstance(backend, SequentialBackend):
        yield Threads(1)
    elif isinstance(backend, ThreadingBackend):
        yield threads_for(n_jobs)
    else:
        return_as = "generator" if backend.supports_return_generator else "list"
        parallel = joblib.Parallel(n_jobs, backend=backend, return_as=return_as, batch_size=1)
        with parallel:
            yield Elsewhere(parallel, backend.effective_n_jobs(parallel.n_jobs))


def _check(n_jobs: int | None) -> None:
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
