import subprocess
import sys
import threading
from types import SimpleNamespace

import psutil
import pytest

from iborf import IBORF, Explainer, IBORFClassifier, InputError, memory
from iborf.cli import main
from iborf.launch import APP_FOLDER
from iborf.transform.counting import scanner
from iborf.transform.family import Batch
from iborf.transform.words.word_set import WordSet
from tests.samples import walks, waves

MB = 10**6


@pytest.fixture
def free(monkeypatch):
    """Sets the memory that is free, and has every amount asked about."""
    monkeypatch.setattr(memory, "MIN_CHECKED_BYTES", 0)
    return lambda n_bytes: monkeypatch.setattr(memory, "available", lambda: n_bytes)


@pytest.mark.parametrize("preset", ["plain", "paper", "extended", "compact"])
def test_a_fit_that_cannot_fit_is_refused_before_it_starts(preset, free):
    stages = []
    free(1e5)
    with pytest.raises(
        InputError, match=r"needs about \d+ MB of memory, and 0 MB is free\. .*, or"
    ):
        IBORFClassifier(preset).fit(
            waves(per_class=100, length=100), progress=lambda _, stage: stages.append(stage)
        )
    assert stages == []


def test_the_estimate_for_counting_is_near_what_the_counts_take(free):
    data = walks(n=400, length=200)
    transformer = IBORF(n_jobs=1)
    counts = transformer.fit_transform(data)
    assert transformer._words.scanner.max_counts(Batch.of(data)) > 1.5 * counts.nnz
    free(1.3 * 16 * counts.nnz)
    assert transformer.transform(data).nnz == counts.nnz
    free(0.7 * 16 * counts.nnz)
    with pytest.raises(InputError, match="Counting the patterns of 400 series needs"):
        transformer.transform(data)


def test_an_explainer_that_cannot_fit_is_refused(model, free):
    free(100)
    with pytest.raises(InputError, match="Explaining against"):
        Explainer(model)


def test_a_shortage_that_was_not_foreseen_is_explained(model, train, monkeypatch, capfd):
    def fail(*arguments):
        raise MemoryError

    monkeypatch.setattr(scanner.Scanner, "count", fail)
    monkeypatch.setattr(WordSet, "measure", fail)
    for work in (IBORF().fit, IBORFClassifier().fit, model.predict, lambda _: Explainer(model)):
        with pytest.raises(InputError, match="ran out of memory"):
            work(train)
    assert main(["fit", "vitals"]) == 2
    assert "Traceback" not in capfd.readouterr().err


def test_two_claims_that_do_not_fit_together_take_turns(free):
    order, is_waiting = [], threading.Event()
    free(100)

    def second():
        with memory.claim(60, "It", "Wait", lambda *_: is_waiting.set()):
            order.append("second")

    with memory.claim(60, "It", "Wait"):
        thread = threading.Thread(target=second)
        thread.start()
        assert is_waiting.wait(10)
        order.append("first")
    thread.join()
    assert order == ["first", "second"]


def test_spare_work_gets_only_a_share():
    whole = memory.available()
    with memory.spare_only():
        assert memory.available() < whole / 2


@pytest.fixture(params=["cgroup v1", "cgroup v2"])
def container(request, tmp_path, monkeypatch):
    """Fills a container of 4,000 MB, on a large computer. The limit is on a parent group."""
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=10**12))
    monkeypatch.setattr(memory, "CGROUPS", tmp_path)
    monkeypatch.setattr(memory, "MEMBERSHIPS", tmp_path / "own")

    def fill(anon, active, inactive, shmem=0):
        facts = {"active_file": active, "inactive_file": inactive, "shmem": shmem}
        if request.param == "cgroup v1":
            own, folder, unlimited = "5:cpu:/c\n4:memory:/a/b\n", tmp_path / "memory/a", 2**63
            limit, usage = "memory.limit_in_bytes", "memory.usage_in_bytes"
            facts["cache"] = active + inactive + shmem
            # Without "total_", the pages of child groups are left out.
            facts = dict.fromkeys(facts, 0) | {f"total_{name}": n for name, n in facts.items()}
        else:
            own, folder, unlimited = "0::/a/b\n", tmp_path / "a", "max"
            limit, usage = "memory.max", "memory.current"
            facts["file"] = active + inactive + shmem
        (tmp_path / "own").write_text(own)
        for group, most in ((folder, 4000 * MB), (folder / "b", unlimited)):
            group.mkdir(parents=True)
            (group / limit).write_text(f"{most}\n")
            (group / usage).write_text(f"{(anon + active + inactive + shmem) * MB}\n")
            (group / "memory.stat").write_text("".join(f"{k} {n * MB}\n" for k, n in facts.items()))

    return fill


def test_a_containers_page_cache_counts_as_free(container):
    container(anon=300, active=3500, inactive=190)
    assert memory.available() == 3700 * MB - memory.HEADROOM
    memory.require(100 * MB, "It", "Wait")


def test_a_containers_shared_memory_counts_as_used(container):
    container(anon=300, active=120, inactive=70, shmem=3500)
    with pytest.raises(InputError, match="needs about 100 MB of memory, and 50 MB is free"):
        memory.require(100 * MB, "It", "Wait")


@pytest.mark.parametrize("preset", ["paper", "compact"])
def test_the_refusal_names_the_variable_that_lifts_it(preset, train, free, monkeypatch):
    model = IBORFClassifier(preset, max_patterns=2)
    expected = model.fit(train).decision_function(train)
    free(0)
    monkeypatch.setenv("IBORF_MEMORY_CHECK", "on")
    with pytest.raises(InputError, match="set the environment variable IBORF_MEMORY_CHECK=off"):
        model.fit(train)
    monkeypatch.setenv("IBORF_MEMORY_CHECK", "OFF")
    assert model.fit(train).decision_function(train) == pytest.approx(expected)
    Explainer(model).explain(train[0])


def test_without_the_check_solvers_and_spare_work_still_heed_the_free_memory(free, monkeypatch):
    free(100)
    monkeypatch.setenv("IBORF_MEMORY_CHECK", "off")
    assert not memory.fits(200)
    with memory.spare_only(), pytest.raises(InputError):
        memory.require(200, "It", "Wait")


def test_a_bad_value_of_the_variable_is_an_error_even_with_memory_to_spare(monkeypatch, capfd):
    monkeypatch.setenv("IBORF_MEMORY_CHECK", "4GB")
    assert main(["fit", "vitals"]) == 2
    assert "IBORF_MEMORY_CHECK is '4GB'. Set it to off" in capfd.readouterr().err


@pytest.mark.skipif(sys.platform != "linux", reason="Others do not enforce it.")
def test_ulimit_counts():
    code = "import resource; resource.setrlimit(resource.RLIMIT_AS, (10**9, 10**9))\n"
    code += "from iborf import memory; print(memory.available())"
    assert 0 < float(subprocess.check_output([sys.executable, "-c", code], cwd=APP_FOLDER)) < 1e9
