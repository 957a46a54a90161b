"""Kernels without numba's compiler, and with a damaged cache."""

import errno
import os
import pickle
import runpy
import subprocess
import sys

import numba
import numpy as np
import pytest
from numba.core.event import install_recorder

from iborf import Explainer, IBORFClassifier, IBORFRegressor, audit
from iborf.launch import APP_FOLDER
from iborf.model.presets import PRESETS
from tests.samples import waves

KERNEL = """
from iborf.compiled import kernel

@kernel
def increment(values):
    values[0] += 1
    if values[0] > 1:
        raise ValueError
"""
DAMAGES = {
    "emptied": lambda content: b"",
    "truncated": lambda content: content[: len(content) // 2],
    "zeroed": lambda content: bytes(len(content)),
    "garbled": lambda content: np.random.default_rng(0).bytes(len(content)),
    "foreign": lambda content: pickle.dumps(numba.__version__) + pickle.dumps(7),
}


def results():
    data, found = waves(("fast", "slow"), per_class=8, length=24), {}
    models = {name: IBORFClassifier(name, max_patterns=2).fit(data) for name in PRESETS}
    for name, model in models.items():
        explanation = Explainer(model).explain(data[0])
        found[f"{name} scores"] = model.decision_function(data)
        found[f"{name} probabilities"] = model.predict_proba(data)
        found[f"{name} saliency"] = np.concatenate(list(explanation.saliency.values()))
    found["numbers"] = IBORFRegressor().fit(data, np.arange(16) % 2 + 0.5).predict(data)
    return found, [
        warning.message
        for warning in audit(models["paper"], waves(("fast", "slow"), 8, 24, seed=1))
    ]


def test_every_preset_gives_the_same_results_without_the_compiler():
    code = "import pickle, sys; from tests.test_compiled import results\n"
    code += "pickle.dump(results(), sys.stdout.buffer)"
    done = subprocess.run(
        [sys.executable, "-W", "error::RuntimeWarning", "-c", code],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        cwd=APP_FOLDER,
        stdout=subprocess.PIPE,
        check=True,
    )
    (found, warnings), (expected, expected_warnings) = pickle.loads(done.stdout), results()
    for name, numbers in expected.items():
        assert np.any(numbers), name
        np.testing.assert_allclose(found[name], numbers, atol=1e-9, err_msg=name)
    assert warnings == expected_warnings


@pytest.fixture
def define(tmp_path, monkeypatch):
    """Defines a kernel anew, as a new process would. The cache is in tmp_path."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    (tmp_path / "kernels.py").write_text(KERNEL)
    return lambda: runpy.run_path(tmp_path / "kernels.py")["increment"]


def compiles(increment):
    """Call the kernel, check that it ran once, and say whether numba had to compile it."""
    values = np.zeros(1)
    with install_recorder("numba:compile") as recorder:
        increment(values)
    assert values[0] == 1
    return bool(recorder.buffer)


@pytest.mark.parametrize("damage", DAMAGES)
@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_cache_file_is_replaced(suffix, damage, define, tmp_path):
    compiles(define())
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(DAMAGES[damage](path.read_bytes()))
    increment = define()
    assert compiles(increment)
    assert not compiles(increment)
    compiles(define())
    assert not compiles(define())


def test_machine_code_that_was_changed_is_not_run(define, tmp_path):
    compiles(define())
    (path,) = tmp_path.rglob("*.nbc")
    content = bytearray(path.read_bytes())
    content[300:1300] = bytes(1000)
    pickle.loads(content)  # numba itself would notice nothing.
    path.write_bytes(content)
    assert compiles(define())
    assert not compiles(define())


@pytest.mark.parametrize("is_damaged", [False, True])
def test_a_kernel_runs_though_the_disk_is_too_full_for_its_cache(
    is_damaged, define, tmp_path, monkeypatch
):
    def full(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    if is_damaged:
        compiles(define())
        next(tmp_path.rglob("*.nbi")).write_bytes(b"")
    monkeypatch.setattr(os, "replace", full)
    increment = define()
    assert compiles(increment)
    assert not compiles(increment)


def test_a_kernels_own_errors_are_raised_and_it_is_not_run_again(define):
    increment, values = define(), np.ones(1, np.int64)
    with pytest.raises(ValueError):
        increment(values)
    assert values[0] == 2
    with pytest.raises(numba.TypingError):
        increment(None)
