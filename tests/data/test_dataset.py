from dataclasses import replace

import numpy as np
import pytest

import iborf
from iborf import Dataset, InputError
from iborf.data.generators import BUILT_IN, bursts_with_places
from iborf.data.irregularity import summary
from tests.samples import walks, waves


@pytest.mark.parametrize(
    ("key", "rows"),
    [
        (2, [2]),
        (-1, [5]),
        (slice(1, 3), [1, 2]),
        ([4, 0], [4, 0]),
        (np.arange(6) > 3, [4, 5]),
        ("3", [3]),
        ([], []),
    ],
)
def test_indexing_takes_whole_series(key, rows):
    data = walks()
    part = data[key]
    assert part.ids.tolist() == [str(row) for row in rows]
    for new, old in enumerate(rows):
        np.testing.assert_array_equal(part.observations(new, 1), data.observations(old, 1))


def test_signals_are_selected_by_name_and_may_be_lacking_only_on_request():
    data = waves()
    chosen = data.select_signals(["noise", "other"], missing_ok=True)
    np.testing.assert_array_equal(chosen.observations(3, 0), data.observations(3, 1))
    assert not chosen.lengths[:, 1].any()
    with pytest.raises(InputError, match="no signal 'other'"):
        data.select_signals(["other"])


def test_a_split_is_stratified_seeded_and_blind_to_the_order_of_series():
    data = waves()
    train, test = data.split()
    assert sorted(test.labels) == ["fast"] * 3 + ["mid"] * 3 + ["slow"] * 3
    assert sorted([*train.ids, *test.ids]) == sorted(data.ids)
    assert set(data[::-1].split()[1].ids) == set(test.ids) != set(data.split(seed=1)[1].ids)


def test_the_datas_own_split_holds_unless_a_share_is_given():
    data = iborf.load("abf")
    assert list(map(len, data.split())) == [30, 900]
    assert list(map(len, data.split(0.1))) == [837, 93]


def test_a_lone_series_trains_and_an_unlabelled_one_does_not():
    labels = np.array(["a", "a", "a", "b", None, None], dtype=object)
    train, test = replace(walks(), labels=labels).split()
    assert sorted(train.labels) == ["a", "a", "b"]
    assert {"4", "5"} < set(test.ids)


@pytest.mark.parametrize("name", BUILT_IN)
def test_built_in_data_is_marked_synthetic_and_well_formed(name):
    data = iborf.load(name)
    assert data.synthetic
    for row in range(len(data)):
        for signal in range(len(data.signals)):
            assert (np.diff(data.observations(row, signal)[0]) > 0).all()


def test_the_planted_wave_is_where_the_generator_says():
    data, places = bursts_with_places()
    np.testing.assert_array_equal(places.reshape(-1, 200).sum(axis=1), 32 * (data.labels == "wave"))
    assert data.values[places].std() > 2 > 1.1 > data.values[~places].std()


def test_the_summary_measures_unevenness_gaps_and_lengths():
    values = np.ones((2, 2, 6))
    values[1, 1] = np.nan
    facts = summary(Dataset.from_arrays(values, [0, 1, 2, 3, 4, 10], ["a", "b"]))
    assert [fact.value for fact in facts] == ["2", "2", "2", "18", "1.00", "60%", "25%", "6–12"]
