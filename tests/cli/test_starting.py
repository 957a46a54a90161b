"""What a command loads, and what it holds at a time."""

import io
import subprocess
import sys

import numpy as np
import pytest

from iborf import Dataset
from iborf.evaluation import predictions
from iborf.evaluation.predictions import Predictions, write_predictions
from iborf.launch import APP_FOLDER
from iborf.model import fitted
from iborf.model.estimator import probabilities
from iborf.safe_text import spreadsheet_csv

SLOW_IMPORTS = {"shap", "plotly", "streamlit"}


def imported_by(*arguments):
    command = [sys.executable, "-X", "importtime", *map(str, arguments)]
    ran = subprocess.run(command, cwd=APP_FOLDER, capture_output=True, text=True, check=True)
    return {line.rpartition("|")[2].strip() for line in ran.stderr.splitlines()}


def test_fit_and_explain_load_no_slow_library_that_they_do_not_use(tmp_path):
    model, picture = tmp_path / "m.iborf", tmp_path / "p.png"
    loaded = imported_by("-m", "iborf", "fit", "vitals", "--out", model)
    loaded |= imported_by(
        "-m", "iborf", "explain", model, "vitals", "--series=s121", "--out", picture
    )
    assert "numba" in loaded
    assert not loaded & SLOW_IMPORTS
    assert picture.read_bytes().startswith(b"\x89PNG")


def test_inspect_loads_no_library_for_models_or_figures():
    loaded = imported_by("-m", "iborf", "inspect", "assets/sample.csv")
    assert "pyarrow" in loaded
    assert not loaded & {*SLOW_IMPORTS, "numba", "sklearn", "matplotlib"}


def test_the_first_screen_loads_no_slow_library():
    loaded = imported_by("-c", "import iborf.ui.panels.welcome_panels")
    assert "streamlit" in loaded
    assert not loaded & {"numba", "pandas", "scipy", "sklearn"}


@pytest.mark.parametrize("ends_short", [False, True])
def test_predictions_written_in_portions_are_the_whole_table(model, ends_short, monkeypatch):
    lengths = [40] * 30 + [2] * ends_short
    rng, width = np.random.default_rng(0), len(model.signals_)
    offsets = np.r_[0, np.cumsum(np.repeat(lengths, width))]
    ids = np.array([f"={row}" for row in range(len(lengths))], dtype=object)
    times = np.arange(offsets[-1], dtype=float)
    data = Dataset(rng.normal(size=len(times)), times, offsets, ids, model.signals_)
    whole, marks = Predictions.of(model, data), np.full(len(data), "", dtype=object)
    expected = spreadsheet_csv(whole.table(probabilities(model, whole.scores), marks), False)
    monkeypatch.setattr(predictions, "CELLS_AT_A_TIME", 4 * len(model.classes_))
    monkeypatch.setattr(fitted, "SCORED_OBSERVATIONS", 7 * 40 * width)

    class Stream(io.BytesIO):
        def write(self, text):
            assert text.count(b"\n") <= 5
            return super().write(text)

    assert write_predictions(model, data, marks, True, stream := Stream()) == whole.caveats
    assert stream.getvalue() == expected
