import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import iborf
from iborf.data.arrays import as_dataset


def test_a_frames_types_and_index_are_understood(rows):
    index = pd.date_range("2024-03-31 01:00", periods=3, freq="h", tz="Europe/Rome")
    frame = pd.DataFrame(
        {"id": 1.0, "label": True, "v": pd.array([4, None, 2], "Int64"), "w": [1, "2.5", np.nan]},
        index=index,
    )
    assert rows(iborf.Dataset.from_frame(frame)) == [
        "1,True,,v,2024-03-31T00:00:00,4",
        "1,True,,v,2024-03-31T02:00:00,2",
        "1,True,,w,2024-03-31T00:00:00,1",
        "1,True,,w,2024-03-31T01:00:00,2.5",
    ]


@pytest.mark.parametrize(
    ("frame", "choices", "words"),
    [
        (pd.DataFrame(), {}, "no rows"),
        ([1, 2], {}, "DataFrame"),
        (pd.DataFrame({"time": [1], "v": [[1, 2]]}), {}, "lists"),
        (pd.DataFrame({"time": [1], "v": [np.inf]}), {}, "infinite"),
        (pd.DataFrame({"time": [1], "v": [1]}), {"ids": "v"}, "no choice 'ids'"),
    ],
)
def test_a_frame_that_cannot_be_read_is_explained(frame, choices, words):
    with pytest.raises(iborf.InputError, match=words):
        iborf.Dataset.from_frame(frame, **choices)


def test_large_whole_ids_in_a_float_column_keep_their_digits():
    frame = pd.DataFrame({"series": 12345678901.0, "time": [1, 2], "value": [3, 5]})
    assert iborf.Dataset.from_frame(frame).ids.tolist() == ["12345678901"]


CUBE = np.arange(24.0).reshape(4, 2, 3) ** 2
CUBE[:, 1] = 7  # A signal that never changes is still one.
CUBE[2] = np.nan
ORDER = [3, 0, 2, 1]


def panel(names):
    frames = {row: pd.DataFrame(CUBE[row].T) for row in ORDER}
    return pd.concat(frames, names=names)


PANELS = {
    "unnamed levels": panel([None, None]),
    "sktime's levels": panel(["instances", "timepoints"]),
    "three levels": pd.concat({"site": panel([None, None])}),
    "nested series": pd.DataFrame([list(map(pd.Series, CUBE[row])) for row in ORDER], ORDER),
    "nested arrays": pd.DataFrame([list(CUBE[row]) for row in ORDER], [0, 0, 1, 1]),
    "list of frames": [pd.DataFrame(CUBE[row].T) for row in ORDER],
}


@pytest.mark.parametrize("kind", PANELS)
def test_a_panel_keeps_every_series_in_its_place(kind):
    expected = iborf.Dataset.from_arrays(CUBE[ORDER])
    for read in (iborf.Dataset.from_frame, iborf.Dataset.from_arrays, as_dataset):
        data = read(PANELS[kind])
        assert data.signals == expected.signals
        for part in ("values", "times", "offsets"):
            assert getattr(data, part).tolist() == getattr(expected, part).tolist()


def test_a_panel_keeps_its_dates_and_labels():
    days = pd.to_datetime(["2024-01-13", "2024-01-15"])
    nested = pd.DataFrame({"x": [pd.Series([1, 2], days), pd.Series([5], days[1:])]}, ["b", "a"])
    data = iborf.Dataset.from_frame(nested.assign(label=["up", "down"]))
    assert (data.ids.tolist(), data.labels.tolist()) == (["b", "a"], ["up", "down"])
    assert (data.times.tolist(), data.is_numbered) == ([0, 172_800, 172_800], False)


def test_an_estimator_gets_the_rows_of_a_frame_in_their_order():
    matrix = pd.DataFrame([[1.0, 2, 4], [9, 7, 8]], index=["z", "a"])
    named = panel(["subject", "time"]).dropna()
    assert as_dataset(matrix).values[0] == as_dataset(matrix.add_prefix("t")).values[0] == 1
    assert as_dataset(named).ids.tolist() == ["3", "0", "1"]
    assert iborf.Dataset.from_frame(named).ids.tolist() == ["0", "1", "3"]


def test_polars_and_arrow_read_like_pandas(whole):
    days = pd.to_datetime(["2024-01-13", "2024-01-15"] * 2)
    frame = pd.DataFrame({"id": [*"aabb"], "label": [*"xxyy"], "time": days, "v": [1, None, 3, 5]})
    coded = pl.from_pandas(frame).with_columns(pl.col("label").cast(pl.Categorical))
    for table in (pa.table(frame), pl.from_pandas(frame), coded, coded.lazy()):
        assert whole(as_dataset(table)) == whole(iborf.Dataset.from_frame(frame))
