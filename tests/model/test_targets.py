from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import cross_val_score

from iborf import Dataset, IBORFClassifier, InputError
from iborf.evaluation.holdout import evaluate, fit_and_evaluate
from iborf.model.labels import for_each_series
from tests.samples import waves


def long_frame(ids):
    """Series rise or fall, as their integer label says."""
    rng = np.random.default_rng(0)
    rows = [
        (series, time, (1 if row % 4 < 2 else -1) * time + rng.normal(0, 0.1), int(row % 4 < 2))
        for row, series in enumerate(ids)
        for time in range(12)
    ]
    return pd.DataFrame(rows, columns=["id", "time", "value", "label"])


@pytest.mark.parametrize(
    "ids", [[f"s{n}" for n in range(20)], range(20, 0, -1), np.arange(20.0)[::-1]], ids=type
)
def test_a_series_of_labels_is_matched_by_id(ids):
    frame = long_frame(ids)
    data, y = Dataset.from_frame(frame), frame.groupby("id").label.first()
    for labels in (y, y.sample(frac=1, random_state=0), frame.set_index("id").label):
        model = IBORFClassifier().fit(data, labels)
        assert model.predict(data).astype(str).tolist() == data.labels.tolist()
        assert model.score(data, labels) == model.score(data[::3], labels) == 1
        assert model.score(data, 1 - labels) == 0


def test_labels_by_id_that_a_splitter_cut_by_position_are_not_misread():
    frame = long_frame([f"s{n}" for n in range(20)])
    data, y = Dataset.from_frame(frame), frame.groupby("id").label.first()
    with pytest.raises(InputError, match="indexed by series id, but lack"):
        cross_val_score(IBORFClassifier(), data, y, cv=2, error_score="raise")


@pytest.mark.parametrize("index", [None, [3, 2, 1, 0]])
def test_ids_that_iborf_numbered_stay_positional(index):
    y = pd.Series(list("abcd"), index)
    assert for_each_series(waves()[:4], y).tolist() == list("abcd")


@pytest.mark.parametrize(("ids", "index"), [("3210", None), ("1234", None), ("1234", [0, 2, 4, 6])])
def test_row_numbers_are_not_taken_for_ids(ids, index):
    data = Dataset.from_arrays(np.eye(4), np.arange(4), ids=list(ids))
    assert for_each_series(data, pd.Series(list("abcd"), index)).tolist() == list("abcd")


def test_ids_of_several_columns_and_with_zeros_are_matched():
    data = Dataset.from_arrays(np.eye(2), [0, 1], ids=["a_1", "b_1"])
    y = pd.Series(["y", "x"], pd.MultiIndex.from_tuples([("b", 1), ("a", 1)]))
    assert for_each_series(data, y).tolist() == ["x", "y"]
    data = Dataset.from_arrays(np.eye(2), [0, 1], ids=["007", "010"])
    assert for_each_series(data, pd.Series(["y", "x"], [10, 7])).tolist() == ["x", "y"]


@pytest.mark.parametrize("kind", [int, float, bool])
def test_text_labels_and_their_numbers_are_the_same_classes(kind):
    data = Dataset.from_frame(long_frame(range(12)))
    numbers = data.labels.astype(int).astype(kind)
    assert IBORFClassifier().fit(data).score(data, numbers) == 1
    on_numbers = IBORFClassifier().fit(data[:8], numbers[:8])
    assert on_numbers.score(data) == evaluate(on_numbers, data).answers.values()["macro_f1"] == 1
    assert not evaluate(on_numbers, data).is_wrong.any()


@pytest.mark.parametrize("kind", [float, str])
def test_measurements_are_not_classes_but_a_few_doses_are(kind):
    data = waves(per_class=40, length=8)
    with pytest.raises(InputError, match=r"120 different numbers.*continuous"):
        IBORFClassifier().fit(data, np.linspace(0.1, 7.3, 120).astype(kind))
    doses = np.tile([0.5, 1.5, 2.5], 40).astype(kind)
    assert len(IBORFClassifier().fit(data, doses).classes_) == 3


def test_a_class_for_each_series_is_warned_of(train):
    data = replace(train, labels=train.ids)
    with pytest.warns(UserWarning, match="only one of their class"):
        IBORFClassifier().fit(data)
    assert "only one of their class" in fit_and_evaluate(IBORFClassifier(), data).caveats[0]
