import numpy as np
import pandas as pd
import pytest

import iborf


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
