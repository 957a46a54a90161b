import itertools
import threading
import time

from iborf.ui.state.jobs import PAUSE_SECONDS, SPARE, JobQueue, State
from tests.ui.state.test_jobs import PATIENCE, until


def test_spare_work_runs_alone_gives_way_and_can_be_called_off_meanwhile():
    queue, fitted, started = JobQueue(10**6), threading.Event(), threading.Event()
    steps = itertools.count()

    def counting(progress):
        while True:
            progress(0.5, str(next(steps)))
            started.set()
            time.sleep(0.001)

    first = queue.submit("first", "ann", SPARE, counting)
    second = queue.submit("second", "ann", SPARE, lambda progress: "done")
    assert started.wait(PATIENCE)
    assert second.state is State.QUEUED

    assert queue.submit("fit", "bob", "fit", until(fitted)).state is State.RUNNING
    before = int(first.stage)
    time.sleep(3 * PAUSE_SECONDS)
    assert int(first.stage) <= before + 1
    queue.release("first", "ann")
    assert first.ended.wait(PATIENCE)
    assert not second.ended.wait(3 * PAUSE_SECONDS)
    fitted.set()
    assert second.ended.wait(PATIENCE)
    assert second.result == "done"
