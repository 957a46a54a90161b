from dataclasses import replace

import numpy as np
import pytest

from iborf import IBORFClassifier
from iborf.evaluation.evaluating import fit_and_evaluate
from iborf.ui.state.series_table import Filters, series_table
from iborf.ui.state.settings import Settings
from iborf.wording import counted, duration, number
from tests.samples import waves


@pytest.fixture(scope="module")
def evaluation():
    data = waves(per_class=20)
    labels = np.where(np.arange(60) < 9, np.roll(data.labels, 1), data.labels)
    return fit_and_evaluate(IBORFClassifier(), replace(data, labels=labels), 0.5)


def test_each_confusion_cell_is_a_filter(evaluation):
    scores = evaluation.scores
    for (i, j), count in np.ndenumerate(scores.confusion):
        cell = Filters(true=scores.classes[i], predicted=scores.classes[j], split="test")
        assert len(series_table(evaluation, cell)) == count


def test_errors_uncertainty_search_and_order_filter_as_they_say(evaluation):
    everything = series_table(evaluation, Filters())
    assert everything["split"].tolist() == ["test"] * 30 + ["train"] * 30
    errors = series_table(evaluation, Filters(only="errors"))
    assert 0 < len(errors) == (everything["true"] != everything["predicted"]).sum()
    unsure = series_table(evaluation, Filters(only="uncertain"))
    assert unsure["margin"].tolist() == sorted(everything["margin"])[:6]
    assert series_table(evaluation, Filters(order="certain"))["margin"].is_monotonic_decreasing
    assert series_table(evaluation, Filters(search=" 47"))["series"].tolist() == ["47"]
    assert series_table(evaluation, Filters(search="(", only="uncertain")).empty


def test_settings_survive_the_url():
    settings = Settings("extended", (4, 12), None, (2,), 5, 0.0, ("a,b", "é"), 0.25, 7)
    assert Settings.from_text(settings.to_text()) == settings
    assert Settings().to_text() == ""


@pytest.mark.parametrize(
    "text",
    [
        "",
        "{",
        "[]",
        "3",
        '{"x":1}',
        '{"preset":"best"}',
        '{"alphabet":1e9}',
        '{"theta":"a"}',
        '{"windows":[[4]]}',
        '{"windows":[4.0]}',
        '{"signals":"ab"}',
    ],
)
def test_a_mangled_url_gives_the_default_settings(text):
    assert Settings.from_text(text) == Settings()


def test_numbers_read_as_people_say_them():
    assert [duration(10800, "s"), duration(90, "min"), duration(0.36, None)] == [
        "3 h",
        "90 min",
        "0.36 time units",
    ]
    assert [number(1234.5), number(-0.012345), number(0)] == ["1,234", "−0.0123", "0"]
    assert [counted(1, "class"), counted(2, "class"), counted(1200, "series")] == [
        "1 class",
        "2 classes",
        "1,200 series",
    ]
