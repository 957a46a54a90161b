from dataclasses import replace

import numpy as np

from iborf import Dataset, IBORFClassifier, load_model
from iborf.data.preparation import CutOff, SelectSignals, prepare, steps_of, up_to
from iborf.model.estimator import state_of
from tests.samples import waves


def early_and_late():
    """The signal "late" begins at 5, and "early" at 0."""
    values = np.ones((1, 2, 10))
    values[0, 1, :5] = np.nan
    return Dataset.from_arrays(values, np.arange(10), signals=["early", "late"])


def as_training(data):
    return replace(data, steps=steps_of(data))


def test_new_series_start_where_the_training_series_did():
    data = early_and_late()
    cut_first = up_to(data, 6).select_signals(["late"])
    selected_first = up_to(data.select_signals(["late"]), 2)
    assert prepare(data, as_training(cut_first)).times.tolist() == [5, 6]
    assert prepare(data, as_training(selected_first)).times.tolist() == [5, 6, 7]


def test_a_cut_off_is_converted_to_the_unit_of_the_new_series():
    training = as_training(up_to(replace(early_and_late(), time_unit="h"), 0.05))
    minutes = replace(early_and_late(), time_unit="min")
    assert prepare(minutes, training).times.tolist() == [0, 1, 2, 3]


def test_a_saved_model_keeps_its_steps_in_order(tmp_path):
    IBORFClassifier().fit(up_to(waves(), 20).select_signals(["wave"])).save(tmp_path / "m.iborf")
    steps = state_of(load_model(tmp_path / "m.iborf")).training.steps
    assert steps == (CutOff(20.0, ["wave", "noise"]), SelectSignals(["wave"]))
