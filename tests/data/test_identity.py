from dataclasses import replace

import numpy as np
import pytest

import iborf
from iborf import Dataset, IBORFClassifier
from iborf.data.identity import rows_in
from iborf.data.preparation import up_to
from iborf.evaluation.holdout import evaluate

VITALS = iborf.load("vitals")
TRAIN = VITALS.split()[0]


@pytest.mark.parametrize(
    "data",
    [
        VITALS,
        VITALS.select_signals(["temperature", "blood pressure"]),
        VITALS.select_signals(["other", *VITALS.signals[::-1]], missing_ok=True),
        up_to(VITALS, 10),
    ],
    ids=["whole", "lacking a signal", "with another", "cut short"],
)
def test_a_training_series_stays_itself(data):
    assert rows_in(TRAIN, data).tolist() == [*range(120), *[-1] * 90]


def test_a_model_of_random_labels_cannot_be_scored_on_what_it_memorised():
    data = replace(VITALS, labels=np.random.default_rng(0).permutation(VITALS.labels))
    model = IBORFClassifier().fit(data.split()[0])
    result = evaluate(model, data.select_signals(data.signals[:2]))
    assert result.is_test.sum() == 90
    assert result.answers.values()["macro_f1"] < 0.55


def test_events_at_other_times_are_another_series():
    times = np.random.default_rng(0).random((2, 3, 9)).cumsum(axis=2)
    old, new = (Dataset.from_arrays(np.ones((3, 9)), t, ids=list("abc")) for t in times)
    assert rows_in(old, new).tolist() == [-1, -1, -1]


def test_dates_are_compared_as_dates_whatever_else_the_file_holds():
    days = np.datetime64("2024-01-01T00:00:00.1") + np.arange(8).reshape(2, 4) * 86_400_123
    both = Dataset.from_arrays(np.ones((2, 4)), days, ids=["a", "b"])
    assert rows_in(both, Dataset.from_arrays(np.ones((1, 4)), days[1:], ids=["b"])).tolist() == [1]
    assert rows_in(both, Dataset.from_arrays(np.ones((1, 4)), days[1:], ids=["a"])).tolist() == [-1]


def test_series_that_iborf_numbered_are_known_under_another_number():
    values = np.random.default_rng(0).normal(size=(6, 2, 5))
    known, data = (Dataset.from_arrays(part, np.arange(5)) for part in (values[:4], values[2:]))
    assert rows_in(known, data).tolist() == [2, 3, -1, -1]
