"""Commands whose standard streams are full, closed, or read by nobody."""

import os
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

import iborf
from iborf.cli import main
from iborf.cli.terminal import show, tell
from iborf.launch import APP_FOLDER

SAMPLE = str(APP_FOLDER / "assets" / "sample.csv")
FULL = Path("/dev/full")
needs_full_disk = pytest.mark.skipif(not FULL.exists(), reason="There is no /dev/full.")


@contextmanager
def unread_pipe():
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing, "w") as stream:
        yield stream


def in_a_process(*arguments, **streams):
    return subprocess.run([sys.executable, "-m", "iborf", *arguments], text=True, **streams)


def test_fit_saves_its_model_though_nobody_reads_its_output(tmp_path):
    with unread_pipe() as pipe:
        done = in_a_process("fit", SAMPLE, "--out", tmp_path / "m.iborf", stdout=pipe, stderr=pipe)
    assert done.returncode == 0
    assert iborf.load_model(tmp_path / "m.iborf").signals_ == iborf.load(SAMPLE).signals


@pytest.mark.parametrize("fault", ["unread", "closed", pytest.param("full", marks=needs_full_disk)])
def test_lost_notes_change_neither_results_nor_exit_codes(fault, capsys, monkeypatch, tmp_path):
    for arguments, code in (
        (["convert", "vitals", "--out", str(tmp_path / "v.csv")], 0),
        (["fit", SAMPLE, "--out", str(tmp_path / "m.iborf"), "--json"], 0),
        (["fit", "absent.csv"], 2),
    ):
        broken = FULL.open("w") if fault == "full" else unread_pipe()
        with broken as stream, monkeypatch.context() as patch:
            patch.setattr(sys, "stderr", None if fault == "closed" else stream)
            assert main(arguments) == code
    assert sorted(path.name for path in tmp_path.iterdir()) == ["m.iborf", "v.csv"]
    assert capsys.readouterr().out.startswith("{")


@needs_full_disk
@pytest.mark.parametrize(
    "line",
    [
        "inspect DATA",
        "inspect DATA --json",
        "convert DATA --out -",
        "fit DATA",
        "predict MODEL DATA",
        "--version",
    ],
)
def test_a_full_disk_on_standard_output_is_an_error_in_words(line, saved, capsys, monkeypatch):
    arguments = [{"DATA": SAMPLE, "MODEL": str(saved)}.get(word, word) for word in line.split()]
    with FULL.open("w") as full, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", full)
        assert main(arguments) == 2
    assert "Cannot write to standard output: No space left" in capsys.readouterr().err


@needs_full_disk
def test_python_adds_no_complaint_of_its_own_on_the_way_out():
    with FULL.open("w") as full:
        done = in_a_process("convert", SAMPLE, "--out", "-", stdout=full, stderr=subprocess.PIPE)
    assert done.returncode == 2
    assert done.stderr.splitlines()[-1].startswith("iborf: Cannot write")


def test_users_text_cannot_steer_the_terminal(capsys):
    show(["a\x1b[2Jb"])
    tell(["a\rb"])
    assert tuple(capsys.readouterr()) == ("a [2Jb\n", "note: a b\n")
