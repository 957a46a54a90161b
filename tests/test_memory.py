import subprocess
import sys
import threading

import pytest

from iborf import IBORF, Explainer, IBORFClassifier, InputError, memory
from iborf.cli import main
from iborf.launch import APP_FOLDER
from iborf.transform import scanner
from iborf.transform.family import Batch
from iborf.transform.words import WordSet
from tests.samples import walks, waves


@pytest.fixture
def free(monkeypatch):
    """Sets the memory that is free, and has every amount asked about."""
    monkeypatch.setattr(memory, "TRIFLE", 0)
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
    assert transformer._words.scanner.most_counts(Batch.of(data)) > 1.5 * counts.nnz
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


@pytest.mark.skipif(sys.platform != "linux", reason="Control groups are Linux's.")
def test_a_containers_limit_counts_less_what_is_only_cached(tmp_path, monkeypatch):
    (tmp_path / "memory.max").write_text("700000000\n")
    (tmp_path / "memory.current").write_text("400000000\n")
    (tmp_path / "memory.stat").write_text("anon 5\ninactive_file 100000000\n")
    (tmp_path / "own").write_text("0::/a/b\n")
    monkeypatch.setattr(memory, "CGROUPS", tmp_path)
    monkeypatch.setattr(memory, "MEMBERSHIPS", tmp_path / "own")
    assert memory.available() == 400_000_000 - memory.HEADROOM


@pytest.mark.skipif(sys.platform != "linux", reason="Others do not enforce it.")
def test_ulimit_counts():
    code = "import resource; resource.setrlimit(resource.RLIMIT_AS, (10**9, 10**9))\n"
    code += "from iborf import memory; print(memory.available())"
    assert 0 < float(subprocess.check_output([sys.executable, "-c", code], cwd=APP_FOLDER)) < 1e9
