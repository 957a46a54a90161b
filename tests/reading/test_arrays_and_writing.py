import io
from collections import defaultdict
from datetime import datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import iborf
from iborf import Dataset
from iborf.data.ragged import to_ragged
from iborf.data.writing import write_long_csv
from iborf.reading.cells.spelling import tidy
from iborf.reading.choices import Choices, ReadingLog
from iborf.reading.formats.files import RawFile
from iborf.reading.steps import read_files

NAN = np.nan
QUICK = settings(max_examples=100, derandomize=True, deadline=None, database=None)


def from_bytes(content, **choices):
    return read_files([RawFile.of("x.csv", content)], "x", Choices.of(**choices), ReadingLog())


def test_sorted_arrays_are_copied_with_default_names():
    values = np.arange(12.0).reshape(2, 2, 3)
    data = Dataset.from_arrays(values, [0, 1, 5], [3, 4])
    values[:] = 0
    assert (data.ids.tolist(), data.signals, data.labels.dtype.kind) == (
        ["0", "1"],
        ["0", "1"],
        "i",
    )
    assert [part.tolist() for part in data.observations(1, 0)] == [[0, 1, 5], [6, 7, 8]]


def test_arrays_may_have_gaps_and_unsorted_or_repeated_times(noted):
    data = Dataset.from_arrays([[1, 2, 4, NAN], [5, 6, 7, 8]], [[2, 1, 1, 0], [0, NAN, 3, 2]])
    assert (data.times.tolist(), data.values.tolist()) == ([1, 2, 0, 2, 3], [3, 1, 5, 8, 7])
    assert noted(data, "Averaged 1")
    assert noted(data, "1 value(s) without a time")


def test_text_labels_are_str_objects_and_a_gap_is_none():
    labels = Dataset.from_arrays(np.ones((3, 2)), [0, 1], ["a", NAN, "NA"]).labels
    assert labels.tolist() == ["a", None, "NA"]
    assert type(Dataset.from_arrays([[1]], [0], np.array(["a"])).labels[0]) is str


@pytest.mark.parametrize("kind", ["datetime64[D]", "datetime64[ns]", object])
def test_array_times_may_be_dates(kind):
    data = Dataset.from_arrays(
        [[1, 2]], np.array([datetime(2024, 1, 2), datetime(2024, 1, 3)], kind)
    )
    assert (data.times.tolist(), data.time_origin) == ([0, 86_400], np.datetime64("2024-01-02"))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"values": [[1, np.inf]]}, "values are infinite"),
        ({"times": [0, np.inf]}, "times are infinite"),
        ({"values": [[1, 2], [3]]}, "Pad shorter series"),
        ({"values": [1, 2]}, "shape"),
        ({"times": [0, 1, 2]}, "shape"),
        ({"labels": [1, 2]}, "one for each series"),
        ({"values": [[1, 2], [3, 4]], "ids": ["a", "a"]}, "repeat 'a'"),
        ({"signals": ["a", "b"]}, "2 signals for 1"),
    ],
)
def test_arrays_that_do_not_fit_are_explained(arguments, words):
    with pytest.raises(iborf.InputError, match=words):
        Dataset.from_arrays(**{"values": [[1, 2]], "times": [0, 1], **arguments})


@QUICK
@given(st.lists(st.tuples(*[st.integers(0, 4)] * 3), max_size=12), st.booleans())
def test_observations_are_grouped_sorted_and_averaged_as_by_hand(observations, in_blocks):
    if in_blocks:
        observations.sort(key=lambda found: (-found[0], found[1]))
    by_hand = defaultdict(list)
    for cell, time, value in sorted(observations):
        by_hand[cell, time].append(value)
    cells, times, values = np.array(observations, dtype=float).reshape(-1, 3).T
    ragged = to_ragged(cells.astype(int), times, values, 5)
    found_cells = np.repeat(range(5), np.diff(ragged.offsets))
    assert list(zip(found_cells, ragged.times, strict=True)) == list(by_hand)
    assert ragged.values == pytest.approx([np.mean(shared) for shared in by_hand.values()])


NAMES = (
    st.one_of(
        st.sampled_from(
            ["NA", "007", "7", "1.0", "#1", "=1+1", "a,b", 'say "x"', "total", "a\nb", "time"]
        ),
        st.text(st.characters(categories=["L", "N", "P", "S", "Zs"]), min_size=1, max_size=6),
    )
    .map(tidy)
    .filter(bool)
)
NUMBERS = st.floats(allow_nan=False, allow_infinity=False)
TIMES = st.one_of(
    st.lists(st.floats(-1e4, 1e4), min_size=3, max_size=3, unique=True),
    st.lists(st.datetimes(datetime(1950, 1, 1), datetime(2050, 1, 1)), min_size=3, max_size=3),
)


@QUICK
@given(
    ids=st.lists(NAMES, min_size=2, max_size=2, unique=True),
    signals=st.lists(NAMES, min_size=2, max_size=2, unique=True),
    labels=st.none() | st.lists(NAMES, min_size=2, max_size=2),
    values=st.lists(NUMBERS, min_size=12, max_size=12),
    times=TIMES,
)
def test_what_is_written_reads_back_exactly(whole, ids, signals, labels, values, times):
    data = Dataset.from_arrays(
        np.reshape(values, (2, 2, 3)), times, labels, ids=ids, signals=signals
    )
    stream = io.BytesIO()
    write_long_csv(data, stream)
    again = from_bytes(stream.getvalue())
    again = again[[again.index(name) for name in ids]].select_signals(signals)
    assert whole(again) == whole(data)


def test_a_dataset_of_several_batches_reads_back_with_its_split(whole, save, as_csv):
    data = iborf.load("abf")
    assert len(data.values) > 100_000
    assert whole(iborf.load(save(as_csv(data).encode()))) == whole(data)


CELLS = st.sampled_from(
    [
        *("", " ", "id", "time", "label", "value", "signal", "split", "date", "year", "month", "a"),
        *("1", "2", "3", "0.5", "1,5", "-200", "NA", "inf", "1e400", "t1", "t2", "t3", "#", '"'),
        *("2024-01-02", "01/02/2024", "13/02/2024", "10:30", "train", "Total", "é", "20240102"),
    ]
)


@settings(QUICK, max_examples=400)
@given(
    st.integers(1, 5).flatmap(
        lambda width: st.lists(st.lists(CELLS, min_size=width, max_size=width + 1), max_size=6)
    ),
    st.sampled_from(",;\t "),
    st.sampled_from(
        [
            *({}, {}, {"layout": "rows"}, {"layout": "columns"}, {"layout": "long"}, {"time": ""}),
            *({"cut": "label"}, {"cut": "1D"}, {"header_rows": 2}, {"header_rows": 0}),
            *({"time": [1, 2]}, {"id": 1, "time": 2}, {"labels": {"a": "x"}}, {"skip_rows": 1}),
        ]
    ),
)
def test_any_table_gives_a_sound_dataset_or_a_message(table, separator, choices):
    try:
        data = from_bytes("\n".join(map(separator.join, table)).encode(), **choices)
    except iborf.InputError:
        return
    assert np.isfinite(data.values).all()
    assert np.isfinite(data.times).all()
    assert len(set(data.ids)) == len(data) > 0
    assert data.offsets[-1] == len(data.values) == len(data.times)
