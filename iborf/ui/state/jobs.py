"""Background work, shared by all browsers: queued under a cap, reused, and evicted.

Nothing here knows of Streamlit.
"""

import logging
import os
import sys
import threading
import time
from collections import Counter
from collections.abc import Callable, Hashable
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any

from iborf.errors import InputError
from iborf.launch import ON_CLUSTER_VARIABLE
from iborf.memory import OUT_OF_MEMORY
from iborf.progress import Progress
from iborf.ui.state.memory import array_sizes

MOST_RUNNING = 2
"""Jobs that run at once in each lane."""
SPARE = "spare"
"""The lane of work that nobody waits for. One job runs at a time, and gives way to all others."""
SPARE_NICENESS = 10
PAUSE_SECONDS = 0.1
DRAWING_SECONDS = 0.7
"""After a click, spare work leaves the processor to the page for this long."""
MOST_KEPT = 500
"""How many results are remembered, however small; and as many uploads."""
SMALL_SHARE = 1 / 1000
"""A result below this share of the budget is hardly worth evicting, …"""
SMALL_TOGETHER_SHARE = 1 / 20
"""… until all such results together take this share."""
ON_SCREEN_SECONDS = 900
"""How long after their last click someone is taken to be looking at a result."""

Work = Callable[[Progress], Any]


class State(Enum):
    QUEUED = auto()
    RUNNING = auto()
    DONE = auto()
    FAILED = auto()


class _Cancelled(BaseException):
    """Not an Exception, so that no handler on the way mistakes it for a failure."""


@dataclass(eq=False)
class Job:
    key: Hashable
    lane: str
    work: Work | None
    state: State = State.QUEUED
    share: float = 0.0
    stage: str = "Starting"
    result: Any = None
    error: str = ""
    owners: set[str] = field(default_factory=set)
    sizes: dict[int, int] = field(default_factory=dict)
    last_used: float = field(default_factory=time.monotonic)
    ended: threading.Event = field(default_factory=threading.Event)

    @property
    def is_active(self) -> bool:
        return self.state in (State.QUEUED, State.RUNNING)

    @property
    def is_upload(self) -> bool:
        return self.lane == "kept"


class JobQueue:
    """A job is found by its key, so equal work is done once. It runs while anyone wants it."""

    def __init__(self, budget_bytes: int) -> None:
        self.budget_bytes = budget_bytes
        self._on_screen: dict[str, tuple[set[Hashable], float]] = {}
        self._jobs: dict[Hashable, Job] = {}
        self._running = Counter[str]()
        self._calm_from = 0.0
        self._lock = threading.RLock()

    def find(self, key: Hashable) -> Job | None:
        with self._lock:
            if job := self._jobs.get(key):
                job.last_used = time.monotonic()
            return job

    def result(self, key: Hashable) -> Any | None:
        job = self.find(key)
        return job.result if job and job.state is State.DONE else None

    def submit(self, key: Hashable, owner: str, lane: str, work: Work) -> Job:
        with self._lock:
            job = self.find(key) or self._jobs.setdefault(key, Job(key, lane, work))
            job.owners.add(owner)
            self._start_next(lane)
            return job

    def keep(self, key: Hashable, result: object) -> None:
        """Hold something that cannot be made again, such as an upload. It is evicted last."""
        job = Job(key, "kept", None, State.DONE, result=result, sizes=array_sizes(result))
        with self._lock:
            self._jobs[key] = job
            self._evict(job)

    def offer(self, key: Hashable, result: object) -> None:
        """Hold the result of a job that was done elsewhere, unless the job is known."""
        job = Job(key, "done", None, State.DONE, result=result, sizes=array_sizes(result))
        with self._lock:
            self._evict(self._jobs.setdefault(key, job))

    def show(self, owner: str, keys: set[Hashable]) -> None:
        """Spare what is on someone's screen from eviction: it would only be made again."""
        with self._lock:
            self._on_screen[owner] = keys, time.monotonic() + ON_SCREEN_SECONDS
            self._calm_from = time.monotonic() + DRAWING_SECONDS

    def release(self, key: Hashable, owner: str) -> None:
        """Stop wanting a job. Unfinished, it is cancelled once nobody else wants it either."""
        with self._lock:
            if job := self._jobs.get(key):
                job.owners.discard(owner)
                if job.state is State.FAILED or (job.is_active and not job.owners):
                    del self._jobs[key]

    def ahead_of(self, job: Job) -> int:
        """How many queued jobs will start before this one."""
        with self._lock:
            waiting = self._waiting(job.lane)
            return waiting.index(job) if job in waiting else 0

    def _waiting(self, lane: str) -> list[Job]:
        return [j for j in self._jobs.values() if j.lane == lane and j.state is State.QUEUED]

    def _start_next(self, lane: str) -> None:
        most = 1 if lane == SPARE else MOST_RUNNING
        for job in self._waiting(lane)[: most - self._running[lane]]:
            job.state = State.RUNNING
            self._running[lane] += 1
            # A daemon, or Ctrl-C would wait for it.
            threading.Thread(target=self._run, args=(job,), daemon=True).start()

    def _gives_way(self, job: Job) -> bool:
        with self._lock:
            is_busy = self._running.total() > self._running[SPARE]
            return job.lane == SPARE and (is_busy or time.monotonic() < self._calm_from)

    def _run(self, job: Job) -> None:
        def progress(share: float, stage: str) -> None:
            while self._jobs.get(job.key) is job and self._gives_way(job):
                time.sleep(PAUSE_SECONDS)
            if self._jobs.get(job.key) is not job:
                raise _Cancelled
            job.share, job.stage = min(max(share, 0.0), 1.0), stage

        work, job.work, outcome = job.work, None, State.FAILED
        try:
            assert work is not None
            if job.lane == SPARE:
                _lower_priority()
                progress(job.share, job.stage)
            with _backend():
                job.result = work(progress)
            job.sizes, outcome = array_sizes(job.result), State.DONE
        except _Cancelled:
            job.error = "Cancelled."
        except InputError as error:
            job.error = str(error)
        except MemoryError:
            job.error = OUT_OF_MEMORY
        except Exception as error:
            logging.getLogger(__name__).exception("A background job failed")
            job.error = (
                f"iborf hit a fault of its own ({type(error).__name__}: {error}). "
                "The terminal has the details, for a bug report."
            )
        with self._lock:
            job.state, job.last_used = outcome, time.monotonic()
            self._running[job.lane] -= 1
            self._evict(job)
            self._start_next(job.lane)
        job.ended.set()

    def _evict(self, newest: Job) -> None:
        """Drop the longest unused results until the rest fit. Shared arrays count once."""
        now = time.monotonic()
        self._on_screen = {
            o: (keys, end) for o, (keys, end) in self._on_screen.items() if end > now
        }
        shown = {newest.key}.union(*(keys for keys, _ in self._on_screen.values()))
        finished = [job for job in self._jobs.values() if not job.is_active]
        finished.sort(key=lambda job: (job.is_upload, job.last_used))
        sizes = {array: size for job in finished for array, size in job.sizes.items()}
        holders = Counter(array for job in finished for array in job.sizes)
        pinned = {array for job in finished if job.key in shown for array in job.sizes}
        frees = {
            job: sum(size for array, size in job.sizes.items() if array not in pinned)
            for job in finished
            if job.key not in shown
        }
        small = {job for job, size in frees.items() if size <= SMALL_SHARE * self.budget_bytes}
        held, in_small = sum(sizes.values()), sum(frees[job] for job in small)
        counts = Counter(job.is_upload for job in finished)
        for job, size in frees.items():
            spared = job in small and in_small <= SMALL_TOGETHER_SHARE * self.budget_bytes
            too_large = held > self.budget_bytes and size > 0 and not spared
            if too_large or counts[job.is_upload] > MOST_KEPT:
                del self._jobs[job.key]
                counts[job.is_upload] -= 1
                holders.subtract(job.sizes.keys())
                held -= sum(sizes[array] for array in job.sizes if not holders[array])
                in_small -= size * (job in small)


def _backend() -> AbstractContextManager[object]:
    """joblib's choice holds for one thread only, so each job has to make it again."""
    if not os.environ.get(ON_CLUSTER_VARIABLE):
        return nullcontext()
    import joblib

    return joblib.parallel_config(backend="dask")


def _lower_priority() -> None:
    """Of this thread. Other systems than Linux would lower the whole server's."""
    if sys.platform == "linux":
        with suppress(OSError):
            os.nice(SPARE_NICENESS)
