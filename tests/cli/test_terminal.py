"""Commands whose standard streams are full, closed, read by nobody, or not in Unicode."""

import ast
import io
import os
import re
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

import iborf
from iborf.cli import main
from iborf.cli.terminal import complain, progress_bar, show, tell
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


@pytest.fixture
def console(monkeypatch):
    """Calls a function with both streams in an encoding, and returns what it wrote to them."""

    def written(encoding, function, *arguments):
        stream = io.TextIOWrapper(io.BytesIO(), encoding, newline="\n", write_through=True)
        with monkeypatch.context() as patch, suppress(SystemExit):
            patch.setattr(sys, "stdout", stream)
            patch.setattr(sys, "stderr", stream)
            function(*arguments)
        return stream.buffer.getvalue().decode(encoding)

    return written


@pytest.mark.parametrize(
    ("encoding", "expected"),
    [
        ("utf-8", "−1.463 × R² ≥ “é” → 日…"),
        ("cp1252", "-1.463 × R² >= “é” -> \\u65e5…"),
        ("cp437", '-1.463 x R² ≥ "é" -> \\u65e5...'),
        ("ascii", '-1.463 x R2 >= "\\xe9" -> \\u65e5...'),
    ],
)
def test_only_what_the_encoding_lacks_is_replaced(encoding, expected, console):
    text = "−1.463 × R² ≥ “é” → 日…"

    def work():
        with progress_bar() as progress:
            progress(0.5, text)
            raise SystemExit

    assert console(encoding, show, [text]) == f"{expected}\n"
    assert console(encoding, tell, [text]) == f"note: {expected}\n"
    assert console(encoding, complain, f"{text}\n  {text}") == f"iborf: {expected}\n  {expected}\n"
    assert expected in console(encoding, work)


def test_longer_replacements_leave_columns_in_place(console):
    table = ["≥ 65    −1.5  a", "other   +0.2  b", "≥ 1, …  +0.3   c…"]
    assert console("ascii", show, table).splitlines() == [
        ">= 65   -1.5  a",
        "other   +0.2  b",
        ">= 1, ... +0.3 c...",
    ]


def test_every_sign_in_the_products_texts_has_a_plain_form(console):
    signs = set()
    for path in (APP_FOLDER / "iborf").rglob("*.py"):
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
        for node in set(nodes) - docstrings:
            if isinstance(node, ast.Constant) and isinstance(text := node.value, str):
                # The reader's other texts are spellings that it looks for in files.
                is_sentence = re.search(r"[a-z]\. [A-Z]|[a-z]\.$", text)
                if is_sentence or not path.is_relative_to(APP_FOLDER / "iborf" / "reading"):
                    signs |= {sign for sign in text if not sign.isascii()}
    assert {"−", "×", "²", "…"} <= signs
    assert [sign for sign in signs if "\\" in console("ascii", show, [sign])] == []


@pytest.mark.parametrize(
    "command", ["", "app", "inspect", "convert", "fit", "predict", "explain", "report"]
)
def test_help_is_ascii_since_argparse_prints_it_unchanged(command, console):
    assert "usage: iborf" in console("ascii", main, [*command.split(), "--help"])


def test_a_card_is_readable_and_aligned_in_ascii(console):
    arguments = ["fit", "recovery", "--regression", "--preset", "compact", "--max-patterns", "3"]
    full, plain = (
        console(encoding, main, arguments).rpartition("recovery, preset")[2]
        for encoding in ("utf-8", "ascii")
    )
    assert "−" in full and "R²" in full
    assert plain.partition("\n")[2].count("\\") == 0
    for sign, replacement in (("−", "-"), ("R²", "R2")):
        line = next(line for line in full.splitlines() if sign in line)
        assert line.replace(sign, replacement) in plain
