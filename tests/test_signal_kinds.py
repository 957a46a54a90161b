"""Signals that are not numbers, from reading them to the model's sentences."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import iborf
from iborf import Dataset, figures
from iborf.cli import main
from iborf.data.cutoff import series_starts
from iborf.evaluation.holdout import evaluate
from iborf.figures.figure import spec_of
from iborf.model.presets import PRESETS
from iborf.transform.conditions.signal import Signal
from iborf.transform.lines.quantities import measure
from iborf.transform.lines.table import Statistic, lines
from tests.samples import diaries, reminders

CASES = Path(__file__).parent / "reading" / "cases"
VALUES = {"value": ["status", "mood", "place", "alarm"]}


def signal_of(*words):
    frame = pd.DataFrame({"id": "a", "time": range(len(words)), "x": words})
    return Dataset.from_frame(frame, value="x")


@pytest.mark.parametrize(
    ("words", "values", "levels"),
    [
        (["TRUE", "false", "True"], [1, 0, 1], ["no", "yes"]),
        (["Yes", "yes", "yes"], [1, 1, 1], ["no", "yes"]),
        (["poor", "good", "poor"], [1, 0, 1], ["good", "poor"]),
        (["severe", "none", "mild"], [2, 0, 1], ["none", "mild", "severe"]),
        (["3 - lots", "1 - little", "2 - some"], [3, 1, 2], ["little", "some", "lots"]),
    ],
)
def test_words_with_an_order_are_one_signal(words, values, levels):
    data = signal_of(*words)
    assert (data.values.tolist(), list(data.names.ticks("x").values())) == (values, levels)


def test_categories_with_no_order_are_a_signal_each():
    data = signal_of("work", "home", "park", "home")
    assert data.signals == ["x: home", "x: park", "x: work"]
    assert data.observations(0, 0)[1].tolist() == [0, 1, 0, 1]


def test_events_at_one_time_add_up():
    frame = pd.DataFrame({"id": "a", "time": [1, 1, 1, 4], "what": ["call", "call", "pay", "call"]})
    data = Dataset.from_frame(frame, events="what")
    assert [part.tolist() for part in data.observations(0, 0)] == [[1, 4], [2, 1]]


def quantity(times, values, **columns):
    data = Dataset.from_arrays([values], [times])
    return measure(Signal.of(data, 0, series_starts(data), 0.15), lines(**columns))[0, 0]


@pytest.mark.parametrize(
    ("period", "share"),
    [
        ((-np.inf, np.inf), 30),
        ((-np.inf, 2), 50),
        ((2, 6), 50),
        ((4, np.inf), 0),
        ((10, 20), np.nan),
    ],
)
def test_time_in_a_state_carries_each_value_forward(period, share):
    about = {"statistic": [Statistic.TIME_IN], "category": 1, "start": period[0], "end": period[1]}
    assert quantity([0, 1, 4, 10], [0, 1, 0, 1], **about) == pytest.approx(share, nan_ok=True)


def test_a_lone_state_holds_for_all_the_time_and_no_events_are_0():
    assert quantity([3], [1], statistic=[Statistic.TIME_IN], category=1) == 100
    counts = [quantity([0, 1, 4], [2, 1, 3], statistic=[Statistic.EVENTS], start=s) for s in (0, 4)]
    assert counts == [4, 0]


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize(
    ("frame", "choices"), [(diaries, VALUES), (reminders, {"events": "activity"})]
)
def test_every_preset_fits_explains_draws_and_saves(preset, frame, choices, tmp_path):
    train, test = (Dataset.from_frame(frame(seed), **choices) for seed in (0, 1))
    model = iborf.IBORFClassifier(preset=preset).fit(train)
    assert model.score(test) > 0.7
    model.save(tmp_path / "a.iborf")
    again = iborf.load_model(tmp_path / "a.iborf")
    assert again.decision_function(test).tolist() == model.decision_function(test).tolist()
    explanation = iborf.Explainer(again).explain(test, test.ids[1])
    figures.local(explanation).save(tmp_path / "a.svg")
    assert explanation.data.names.kinds == train.names.kinds != {}


def first_line(frame, **choices):
    model = iborf.IBORFClassifier(preset="compact").fit(Dataset.from_frame(frame, **choices))
    return figures.model_card(iborf.Explainer(model)).table().iloc[0]


def test_lines_read_naturally():
    assert first_line(diaries(), value="status")["sentence"] == "time in status poor"
    line = first_line(reminders(), events="activity")
    assert (line["sentence"], line["about"]) == ("number of reminders after 30 d", "values")


def test_counting_events_is_no_shortcut():
    train, test = (Dataset.from_frame(reminders(seed), events="activity") for seed in (0, 1))
    result = evaluate(iborf.IBORFClassifier(preset="compact").fit(train), test)
    assert result.no_values.answers.values()["accuracy"] > 0.7
    assert "shortcut" not in [warning.kind for warning in result.warnings]


def test_the_labels_of_a_scale_are_in_sentences_and_on_axes():
    data = iborf.load(CASES / "likert_labels.sav", value=["mark", "work"])
    assert (
        "most days" in spec_of(figures.series(data, "work")).columns[0].panels[0].y.ticks.values()
    )
    data = Dataset.from_frame(diaries(), value="mood")
    for preset in ("compact", "extended"):
        explainer = iborf.Explainer(iborf.IBORFClassifier(preset=preset).fit(data))
        assert "“often”" in " ".join(
            explainer.summarise(explainer.explain(data, s)) for s in data.ids[:8]
        )


def test_new_series_get_the_codes_of_the_model():
    model = iborf.IBORFClassifier(preset="compact").fit(Dataset.from_frame(diaries(), **VALUES))
    new = diaries(1)
    new.loc[new["id"] == "s1", ["status", "mood", "place"]] = ["poor", "often", "home"]
    whole, alone = (Dataset.from_frame(frame, **VALUES) for frame in (new, new[new["id"] == "s1"]))
    assert alone.observations(0, alone.signals.index("status"))[1].max() == 0
    assert model.decision_function(alone)[0] == pytest.approx(model.decision_function(whole)[1])


def test_predict_reads_new_files_as_the_model_needs(tmp_path, capsys):
    paths = [tmp_path / name for name in ("train.csv", "new.csv", "a.iborf", "out.csv")]
    reminders().to_csv(paths[0], index=False)
    reminders(1).query("activity != 'reminder'").to_csv(paths[1], index=False)
    train, new, model, out = map(str, paths)
    assert main(["fit", train, "--events", "activity", "--preset", "compact", "--out", model]) == 0
    assert main(["predict", model, new, "--out", out]) == 0
    assert set(pd.read_csv(out)["predicted"]) == {"prompt"}
