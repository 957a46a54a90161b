import io
import json
import socket
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import iborf
from iborf.data.writing import write_long_csv
from iborf.launch import APP_FOLDER

SAMPLE = APP_FOLDER / "assets" / "sample.csv"


def test_inspect_gives_the_counts_as_json_or_text(run):
    code, out, _ = run("inspect", "abf", "--json")
    facts = json.loads(out)
    assert (code, facts["n_series"], facts["n_signals"], facts["n_observations"]) == (
        0,
        930,
        1,
        119040,
    )
    assert facts["classes"] == {"alembic": 310, "bowl": 310, "flask": 310}
    assert "Synthetic" in facts["notes"][0]
    assert "bowl (310)" in run("inspect", "abf")[1]


def test_convert_writes_a_file_that_reads_back_the_same(run, tmp_path):
    assert run("convert", "vitals", "--out", tmp_path / "v.csv")[0] == 0
    assert run("convert", "vitals", "--out", "-")[1] == (tmp_path / "v.csv").read_text()
    original = iborf.load("vitals")
    again = iborf.load(tmp_path / "v.csv").select_signals(original.signals)
    np.testing.assert_array_equal([again.times, again.values], [original.times, original.values])


def test_fit_keeps_results_apart_from_progress(run):
    code, out, err = run("fit", "abf", "--json")
    facts = json.loads(out)
    assert (code, facts["n_train"], facts["n_test"]) == (0, 30, 900)
    assert facts["macro_f1"] >= 0.84
    assert facts["baseline_accuracy"] == pytest.approx(1 / 3)
    assert "100%" in err


@pytest.mark.parametrize(("flags", "expected"), [((), 20), (("--max-patterns", 7), 7)])
def test_max_patterns_reaches_the_model(run, tmp_path, flags, expected):
    assert run("fit", SAMPLE, "--out", tmp_path / "m.iborf", *flags)[0] == 0
    assert iborf.load_model(tmp_path / "m.iborf").max_patterns == expected


def test_predict_gives_the_librarys_answers_for_unlabelled_data(run, saved, tmp_path):
    pd.read_csv(SAMPLE).drop(columns="label").to_csv(tmp_path / "new.csv", index=False)
    code, out, _ = run("predict", saved, tmp_path / "new.csv")
    table, model, data = pd.read_csv(io.StringIO(out)), iborf.load_model(saved), iborf.load(SAMPLE)
    assert code == 0
    assert list(table) == ["series", "predicted", *(f"score_{c}" for c in model.classes_)]
    assert table["predicted"].tolist() == model.predict(data).tolist()


def test_explain_and_report_write_their_files(run, saved, tmp_path):
    series = iborf.load(SAMPLE).ids[3]
    for arguments, name, expected in (
        (["explain", "--series", series], "l.svg", f"Series {series}"),
        (["explain"], "g.svg", "Most important patterns"),
        (["report", "--series", series], "r.html", "Macro-F1"),
    ):
        assert run(*arguments, saved, SAMPLE, "--out", tmp_path / name)[0] == 0
        assert expected in (tmp_path / name).read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("fit nowhere.csv", "no file or folder"),
        ("fit abf --preset best", "no preset 'best'"),
        ("fit abf --test-share 2", "between 0 and 1"),
        ("fit vitals --test-share 0.2 --seed -1", "seed is -1"),
        ("fit abf --out no/such/m.iborf", "folder that exists"),
        ("fit abf --out -", "standard output"),
        ("predict DATA abf", "not an iborf model"),
        ("predict MODEL abf", "matched by name"),
        ("predict MODEL DATA --out MODEL", "overwrite the input"),
        ("explain MODEL DATA --series nobody --out f.png", "no series 'nobody'"),
        ("explain MODEL DATA --target nothing --out f.png", "no class 'nothing'"),
        ("explain MODEL DATA --out f.docx", ".png"),
        ("report MODEL DATA --out r.pdf", ".html"),
        ("app --data nowhere", "not a folder"),
        ("app --port 99999", "Cannot use port"),
    ],
)
def test_a_mistake_exits_2_with_a_message_and_no_file(
    run, saved, tmp_path, monkeypatch, line, message
):
    monkeypatch.chdir(tmp_path)
    code, out, err = run(
        *({"MODEL": saved, "DATA": SAMPLE}.get(word, word) for word in line.split())
    )
    assert (code, out) == (2, "")
    assert message in err.splitlines()[-1]
    assert not list(tmp_path.iterdir())


def test_a_port_in_use_is_named(run):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        code, _, err = run("app", "--port", taken.getsockname()[1])
    assert code == 2
    assert "--port" in err


@pytest.mark.parametrize("arguments", [["-m", "iborf", "--help"], ["-c", "import iborf"]])
def test_help_and_import_load_no_heavy_library(arguments):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", *arguments], capture_output=True, text=True, check=True
    )
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "iborf" in loaded
    assert not loaded & {"streamlit", "shap", "pyrregular", "numba", "pandas"}


def test_a_figure_for_a_paper_is_a_column_wide_and_its_caption_is_printed(run, saved, tmp_path):
    _, out, _ = run("explain", saved, SAMPLE, "--for-paper", 1, "--out", tmp_path / "f.png")
    assert Image.open(tmp_path / "f.png").width == int(8.5 / 2.54 * 300)
    assert "Model: preset paper" in out


def test_predict_warns_of_data_in_another_unit_and_marks_its_series(run, saved, tmp_path):
    assert "shift" not in run("predict", saved, SAMPLE)[2]
    data = iborf.load(SAMPLE)
    with (tmp_path / "new.csv").open("wb") as stream:
        write_long_csv(replace(data, values=data.values * 1e4), stream)
    code, out, err = run("predict", saved, tmp_path / "new.csv")
    assert code == 0
    assert f"warning (shift): {data.signals[0]} is about 10,000 times larger" in err
    assert pd.read_csv(io.StringIO(out))["note"].str.startswith("far outside").all()
