import json
import os
import runpy
import signal
import subprocess
import sys
import threading
import time

import joblib
import numba
import numpy as np
import pytest
from distributed import Client, LocalCluster, SchedulerPlugin, get_task_stream
from threadpoolctl import threadpool_info

from iborf import IBORF, Explainer, IBORFClassifier, cross_validate
from iborf.blas import one_blas_thread
from iborf.cli import main
from iborf.compiled import kernel
from iborf.evaluation import cross_validation
from iborf.launch import APP_FOLDER, ON_CLUSTER_VARIABLE
from iborf.parallel import Threads, workers
from iborf.ui.state.jobs import JobQueue
from tests.samples import planted, walks


@pytest.fixture(scope="module")
def cluster():
    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as local:
        yield local


def test_a_dask_cluster_shares_the_work_and_gives_equal_counts(cluster):
    data, families = walks(n=400, length=200), ("shape", "level", "rhythm", "elapsed")
    expected = IBORF(families=families).fit_transform(data)
    with Client(cluster), get_task_stream() as stream, joblib.parallel_config(backend="dask"):
        counts = IBORF(families=families).fit_transform(data)
    assert len({task["worker"] for task in stream.data}) == 2
    for part in ("indptr", "indices", "data"):
        np.testing.assert_array_equal(getattr(counts, part), getattr(expected, part))


@pytest.mark.parametrize("backend", ["multiprocessing", "loky", "threading", "sequential"])
def test_each_of_joblibs_backends_gives_equal_counts_and_progress(backend):
    data, shares = walks(n=400, length=200), []
    expected = IBORF(n_jobs=1).fit_transform(data)
    with joblib.parallel_config(backend=backend):
        counts = IBORF(n_jobs=2).fit_transform(data, progress=lambda at, _: shares.append(at))
    assert (counts != expected).nnz == 0
    assert len(set(shares)) > 2


def test_the_multiprocessing_backend_works_in_other_processes_and_can_be_stopped(tmp_path):
    def stop(done):
        raise KeyboardInterrupt

    with joblib.parallel_config(backend="multiprocessing"), workers(2) as pool:
        assert os.getpid() not in pool.map(os.getpid, [()] * 5)
        with pytest.raises(KeyboardInterrupt):
            pool.map(os.mkdir, [(tmp_path / str(number),) for number in range(100)], stop)
    assert 0 < len(list(tmp_path.iterdir())) < 20


def test_fit_on_a_scheduler_gives_the_same_score(cluster, capfd):
    def macro_f1(*flags):
        assert main(["fit", "abf", "--json", *flags]) == 0
        return json.loads(capfd.readouterr().out)["macro_f1"]

    before = cluster.scheduler.n_tasks
    assert macro_f1("--scheduler", cluster.scheduler_address) == macro_f1()
    assert cluster.scheduler.n_tasks > before


def test_a_scheduler_without_workers_is_refused_rather_than_waited_for(capfd):
    with LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as empty:
        assert main(["fit", "abf", "--scheduler", empty.scheduler_address]) == 2
    assert "has no worker" in capfd.readouterr().err


def test_stopping_drops_the_chunks_not_yet_started():
    started, release = [], threading.Event()

    def chunk(number):
        started.append(number)
        if number:
            release.wait(10)

    def stop(done):
        threading.Timer(0.2, release.set).start()
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), workers(2) as pool:
        pool.map(chunk, [(number,) for number in range(100)], stop)
    assert len(started) < 20


INTERRUPTED = """
import threading, time
from iborf.parallel import Threads

def call():
    if threading.current_thread() is threading.main_thread():
        is_running.wait()
        raise KeyboardInterrupt
    is_running.set()
    time.sleep(600)

is_running = threading.Event()
Threads(2).map(call, [()] * 4)
"""


def test_ctrl_c_ends_the_process_without_waiting_for_running_calls():
    command = [sys.executable, "-c", INTERRUPTED]
    done = subprocess.run(command, cwd=APP_FOLDER, capture_output=True, text=True, timeout=60)
    assert "KeyboardInterrupt" in done.stderr


FITS_AT_ONCE = """
from concurrent.futures import ThreadPoolExecutor
import numpy as np
from iborf import IBORFClassifier
from tests.samples import waves

def scores(seed):
    data = waves(per_class=60, length=100, seed=seed)
    model = IBORFClassifier(["paper", "extended"][seed % 2], n_jobs=2)
    return model.fit(data).decision_function(data)

with ThreadPoolExecutor(4) as pool:
    together = list(pool.map(scores, range(4)))
print(all(np.allclose(got, scores(seed), atol=1e-9) for seed, got in enumerate(together)))
"""


def test_several_fits_at_once_are_right_on_the_workqueue_layer():
    environment = os.environ | {"NUMBA_THREADING_LAYER": "workqueue"}
    command = [sys.executable, "-c", FITS_AT_ONCE]
    assert subprocess.check_output(command, env=environment, cwd=APP_FOLDER, text=True) == "True\n"


def test_kernels_compile_where_no_cache_can_be_written(monkeypatch):
    def double(x):
        return 2 * x

    def read_only(self):
        raise PermissionError

    monkeypatch.setattr(numba.core.caching._CacheLocator, "ensure_cache_path", read_only)
    with pytest.raises(RuntimeError):
        numba.njit(cache=True)(double)
    assert kernel(double)(4) == 8


def test_an_error_in_a_thread_is_raised_as_itself():
    def fail(number):
        raise MemoryError

    with pytest.raises(MemoryError):
        Threads(2).each(fail, 4)


def test_blas_gets_its_threads_back_when_the_last_user_is_done():
    def threads():
        return [pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"]

    first, second = one_blas_thread(), one_blas_thread()
    with one_blas_thread():
        pass
    before = threads()
    first.__enter__(), second.__enter__(), first.__exit__(None, None, None)
    assert set(threads()) == {1}
    second.__exit__(None, None, None)
    assert threads() == before


def test_threads_give_results_in_order_and_count_them_on_the_callers_thread():
    told = []

    def slow_first(number):
        time.sleep(0.05 * (number == 1))
        return number, threading.get_ident()

    calls = ((number,) for number in range(20))
    results = Threads(3).map(slow_first, calls, lambda n: told.append((n, threading.get_ident())))
    assert [number for number, _ in results] == list(range(20))
    assert len({thread for _, thread in results}) > 1
    assert told == [(n, threading.get_ident()) for n in range(1, 21)]


def folds(data):
    result = cross_validate(IBORFClassifier(windows=[4]), data, 3, repeats=2)
    return result.predictions().select_dtypes("number").to_numpy()


def resamples(data):
    explainer = Explainer(IBORFClassifier(windows=[4], n_jobs=1).fit(data).set_params(n_jobs=-1))
    return [item.stability for item in explainer.stability(8, rounds=6)]


def scans(data):
    model = IBORFClassifier("compact", max_patterns=3).fit(data)
    return np.append(model.coef_, model.decision_function(data))


@pytest.mark.parametrize(
    ("work", "task"), [(folds, "_try_fold"), (resamples, "_refit"), (scans, "_screen")]
)
def test_work_runs_on_the_cluster_and_survives_a_lost_worker(cluster, work, task, monkeypatch):
    monkeypatch.setattr(cross_validation, "MOST_OBSERVATIONS_SIDE_BY_SIDE", 0)
    data, lost = planted(90), []
    expected = work(data)

    class Saboteur(SchedulerPlugin):
        def transition(self, key, start, finish, *arguments, **details):
            if finish == "processing" and task in str(key):
                handed_out.append(key)
                # Once, as a second call is handed out, so that a call is lost with its worker.
                if len(handed_out) == 2:
                    address = cluster.scheduler.tasks[key].processing_on.address
                    lost.append(address)
                    os.kill(pids[address], signal.SIGKILL)

    with Client(cluster) as client, joblib.parallel_config(backend="dask"):
        client.wait_for_workers(2)
        handed_out, pids = [], client.run(os.getpid)
        cluster.scheduler.add_plugin(Saboteur(), name="saboteur")
        try:
            found = work(data)
        finally:
            cluster.scheduler.remove_plugin("saboteur")
        # Until the lost worker is replaced, joblib would run the next test's calls in this process.
        client.wait_for_workers(2)
    assert len(handed_out) >= 3
    assert len(lost) == 1
    assert len(set(handed_out)) < len(handed_out), "A lost call is run again."
    np.testing.assert_allclose(found, expected, atol=1e-9)


def test_the_apps_jobs_run_on_the_cluster_that_it_was_started_with(cluster, monkeypatch):
    def server(*arguments, **options):
        def work(progress):
            with workers(-1) as pool:
                return pool.map(os.getpid, [()] * 4)

        jobs.append(JobQueue(10**6).submit("key", "owner", "fit", work))
        assert jobs[0].ended.wait(60)

    jobs = []
    monkeypatch.setattr(runpy, "run_module", server)
    monkeypatch.setattr(sys, "argv", [])
    monkeypatch.setenv(ON_CLUSTER_VARIABLE, "")
    assert main(["app", "--scheduler", cluster.scheduler_address]) == 0
    assert len(jobs[0].result) == 4
    assert os.getpid() not in jobs[0].result
