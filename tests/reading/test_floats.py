"""A float32 or float16 is read as the decimal that a CSV of the same data would hold."""

import numpy as np
import pandas as pd
import polars as pl
import pyreadstat
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import iborf
from iborf.data.arrays import as_dataset
from iborf.reading.cells.floats import widened

FRAME = pd.DataFrame(
    {
        "id": [1.1, 1.1, 2.2, 2.2],
        "label": [0.1, 0.1, 0.7, 0.7],
        "dose": [2.3, 2.3, 4.6, 4.6],
        "time": [0.1, 0.3, 0.1, 17.3],
        "temp": [37.2, 36.6, np.nan, 38.1],
    }
)


def naive(numbers):
    return [float(np.format_float_scientific(number, unique=True)) for number in numbers]


@settings(derandomize=True, max_examples=200, deadline=None, database=None)
@given(st.lists(st.floats(width=32), max_size=30))
def test_any_float32_becomes_its_shortest_decimal(numbers):
    numbers = np.array(numbers, np.float32)
    np.testing.assert_array_equal(widened(numbers), naive(numbers))


def test_many_float32_and_those_beside_powers_of_two_and_ten():
    random = np.random.default_rng(0)
    powers = np.r_[2.0 ** np.arange(-149, 128), 10.0 ** np.arange(-44, 39)].astype(np.float32)
    parts = [
        random.integers(0, 2**32, 30_000, dtype=np.uint32).view(np.float32),
        (10 ** random.uniform(-6, 8, 50_000)).astype(np.float32),
        (random.integers(-(10**6), 10**6, 20_000) / 1000).astype(np.float32),
        *(np.nextafter(powers, towards) for towards in (0, powers, np.inf)),
    ]
    numbers = np.concatenate(parts)
    np.testing.assert_array_equal(widened(numbers), naive(numbers))
    np.testing.assert_array_equal(widened(numbers.astype(">f4")), widened(numbers))


def test_every_float16():
    numbers = np.arange(2**16, dtype=np.uint16).view(np.float16)
    np.testing.assert_array_equal(widened(numbers), naive(numbers))


def assert_reads_as_typed(data):
    assert (data.ids.tolist(), data.labels.tolist()) == (["1.1", "2.2"], ["0.1", "0.7"])
    assert (data.times.tolist(), data.values.tolist()) == ([0.1, 0.3, 17.3], [37.2, 36.6, 38.1])
    assert data.constants["dose"].tolist() == [2.3, 4.6]


@pytest.mark.parametrize(
    ("kind", "held"),
    [("stata", "f4"), ("parquet", "f4"), ("parquet", "f2"), ("feather", "f4"), ("feather", "f2")],
)
def test_a_file_reads_as_it_was_typed(tmp_path, kind, held):
    path = tmp_path / ("a.dta" if kind == "stata" else f"a.{kind}")
    getattr(FRAME.astype(held), f"to_{kind}")(path)
    assert_reads_as_typed(iborf.load(path, id="id", value="temp", covariate="dose"))


def test_files_of_both_precisions_agree(tmp_path):
    FRAME[:2].astype("f4").to_parquet(tmp_path / "a.parquet")
    FRAME[2:].to_parquet(tmp_path / "b.parquet")
    assert_reads_as_typed(iborf.load(tmp_path, id="id", value="temp", covariate="dose"))


def test_a_double_keeps_all_its_digits(tmp_path):
    pyreadstat.write_dta(FRAME.astype("f4").astype("f8"), tmp_path / "a.dta")
    assert iborf.load(tmp_path / "a.dta", id="id").values[0] == float(np.float32(37.2))


SINGLE = FRAME.astype("f4")
FRAMES = {
    "float32": SINGLE,
    "float16": FRAME.astype("f2"),
    "nullable": FRAME.astype("Float32"),
    "arrow": FRAME.astype("float32[pyarrow]"),
    "sparse": SINGLE.astype(pd.SparseDtype("f4")),
    "index": SINGLE.set_index("time"),
    "objects": pd.DataFrame({n: [*SINGLE[n].array[:3], FRAME[n][3]] for n in FRAME}, dtype=object),
    "polars": pl.from_pandas(SINGLE),
}


@pytest.mark.parametrize("kind", FRAMES)
def test_a_frame_reads_as_it_was_typed(kind):
    choices = {"id": "id", "value": "temp", "covariate": "dose"}
    assert_reads_as_typed(iborf.Dataset.from_frame(FRAMES[kind], **choices))


FIRST = pd.Series([37.2, 36.6], pd.Index([0.1, 0.3], "f4"), "f4", "temp")
SECOND = pd.Series([38.1], [17.3], name="temp")


@pytest.mark.parametrize("panel", [[FIRST, SECOND], pd.DataFrame({"temp": [FIRST, SECOND]})])
def test_a_panel_of_both_precisions(panel):
    data = iborf.Dataset.from_frame(panel)
    assert (data.times.tolist(), data.values.tolist()) == ([0.1, 0.3, 17.3], [37.2, 36.6, 38.1])
    assert (FIRST.dtype, FIRST.index.dtype) == ("f4", "f4")


def test_times_in_a_frames_header():
    frame = pd.DataFrame([[1, 5, 2], [7, 3, 4]], ["a", "b"], pd.Index([0.1, 0.2, 0.7], "f4"))
    assert iborf.Dataset.from_frame(frame).times.tolist() == [0.1, 0.2, 0.7] * 2


@pytest.mark.parametrize(
    "labels",
    [pd.Series([0.1, 0.7], pd.Index([1.1, 2.2], "f4"), "f4"), {1.1: np.float32(0.1), 2.2: 0.7}],
)
def test_labels_in_memory(labels):
    frame = FRAME.drop(columns="label")
    data = iborf.Dataset.from_frame(frame, id="id", labels=labels)
    assert data.labels.tolist() == ["0.1", "0.7"]


@pytest.mark.parametrize("code", [-999.9, -999.9000244140625, 9.969209968386869e36, 2**31 - 1])
@pytest.mark.parametrize("held", ["f4", "f8"])
def test_a_code_for_no_value_matches_however_it_was_rounded(code, held):
    frame = pd.DataFrame({"time": [1, 2, 3], "v": np.array([1, code, 4], "f4").astype(held)})
    assert iborf.Dataset.from_frame(frame, missing=code).values.tolist() == [1, 4]


def test_arrays_keep_their_exact_values():
    array = np.array([[37.2, 36.6]], np.float32)
    for data in (as_dataset(array), iborf.Dataset.from_arrays(array, array[0, ::-1])):
        assert data.values.tolist() == array[0].tolist()
