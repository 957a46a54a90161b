import threading

import numpy as np
import pytest

from iborf import InputError
from iborf.ui.state.jobs import MOST_KEPT, MOST_RUNNING, JobQueue, State
from iborf.ui.state.memory import array_sizes

PATIENCE = 20


@pytest.fixture
def queue():
    return JobQueue(budget_bytes=2500)


def until(event):
    def work(progress):
        while not event.wait(0.01):
            progress(0.5, "Waiting")
        return "finished"

    return work


def finish(queue, key, result):
    job = queue.submit(key, "ann", "fit", lambda progress: result)
    assert job.ended.wait(PATIENCE)
    return job


def test_jobs_beyond_the_cap_wait_their_turn(queue):
    go = threading.Event()
    jobs = [queue.submit(key, "ann", "fit", until(go)) for key in range(MOST_RUNNING + 2)]
    assert [job.state for job in jobs] == [State.RUNNING] * MOST_RUNNING + [State.QUEUED] * 2
    assert queue.ahead_of(jobs[-1]) == 1
    assert queue.submit("other", "ann", "load", until(go)).state is State.RUNNING
    go.set()
    assert all(job.ended.wait(PATIENCE) and job.result == "finished" for job in jobs)


def test_equal_work_is_done_once(queue):
    first = finish(queue, "key", 1)
    assert queue.submit("key", "bob", "fit", lambda progress: 2) is first
    assert first.result == 1


def test_cancelling_stops_the_work_only_when_nobody_else_wants_it(queue):
    never = threading.Event()
    job = queue.submit("key", "ann", "fit", until(never))
    queue.submit("key", "bob", "fit", until(never))
    queue.release("key", "ann")
    assert not job.ended.wait(0.1)
    queue.release("key", "bob")
    assert job.ended.wait(PATIENCE)
    assert (job.result, queue.find("key")) == (None, None)
    assert finish(queue, "key", "again").result == "again"


@pytest.mark.parametrize(
    ("error", "message"),
    [
        (InputError("Only one class."), "Only one class."),
        (MemoryError(), "out of memory"),
        (KeyError("x"), "fault of its own"),
    ],
)
def test_a_failure_says_why_and_can_be_retried(queue, error, message):
    def fail(progress):
        raise error

    job = queue.submit("key", "ann", "fit", fail)
    assert job.ended.wait(PATIENCE)
    assert job.state is State.FAILED
    assert message in job.error
    queue.release("key", "ann")
    assert finish(queue, "key", "fine").result == "fine"


def test_the_longest_unused_result_is_evicted_and_an_upload_last(queue):
    queue.keep("upload", np.zeros(100))
    for key in ("old", "used"):
        finish(queue, key, np.zeros(100))
    queue.find("used")
    finish(queue, "new", np.zeros(100))
    assert [key for key in ("upload", "old", "used", "new") if queue.find(key)] == [
        "upload",
        "used",
        "new",
    ]
    finish(queue, "huge", np.zeros(10_000))
    assert [key for key in ("upload", "used", "new", "huge") if queue.find(key)] == ["huge"]


def test_what_is_on_screen_is_not_evicted(queue):
    finish(queue, "shown", np.zeros(300))
    queue.show("ann", {"shown"})
    finish(queue, "next", np.zeros(300))
    assert queue.find("shown")
    queue.show("ann", set())
    finish(queue, "last", np.zeros(300))
    assert not queue.find("shown")


def test_eviction_spares_what_would_free_nothing(queue):
    data = np.zeros(1000)
    queue.keep("upload", data)
    finish(queue, "fit", [data, np.zeros(10)])
    assert queue.find("upload").result is data


def test_many_small_uploads_stay_within_the_budget_and_the_oldest_go():
    queue = JobQueue(budget_bytes=100_000)
    queue.keep("shown", np.zeros(90_000, np.uint8))
    queue.show("ann", {"shown"})
    for key in range(300):
        queue.keep(key, np.zeros(100, np.uint8))
    assert [key for key in range(300) if queue.find(key)] == list(range(200, 300))


def test_a_few_small_uploads_outlive_a_result_that_is_over_the_budget_by_itself():
    queue = JobQueue(budget_bytes=100_000)
    queue.keep("upload", np.zeros(10))
    finish(queue, "huge", np.zeros(100_000))
    assert queue.find("upload")


def test_uploads_are_limited_in_number_and_do_not_crowd_out_results(queue):
    finish(queue, "fit", "result")
    for key in range(MOST_KEPT + 2):
        queue.keep(key, "tiny")
    assert [key for key in (0, 1, 2, "fit") if queue.find(key)] == [2, "fit"]


def test_views_and_shared_arrays_count_once():
    array = np.zeros(100)
    assert sum(array_sizes({"a": array, "b": [array[:5], (np.zeros(10),)]}).values()) == 880
