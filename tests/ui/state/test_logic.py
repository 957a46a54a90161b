from dataclasses import replace

import numpy as np
import pytest

from iborf import IBORFClassifier
from iborf.evaluation.holdout import fit_and_evaluate
from iborf.progress import silent
from iborf.ui.state.results import Loaded, run_fit
from iborf.ui.state.series_table import Filters, series_table
from iborf.ui.state.settings import Settings
from iborf.wording import counted, duration, number, percent
from tests.evaluation.studies import study
from tests.samples import waves


@pytest.fixture(scope="module")
def evaluation():
    data = waves(per_class=20)
    labels = np.where(np.arange(60) < 9, np.roll(data.labels, 1), data.labels)
    return fit_and_evaluate(IBORFClassifier(), replace(data, labels=labels), 0.5)


def test_each_confusion_cell_is_a_filter(evaluation):
    scores = evaluation.confusion
    for (i, j), count in np.ndenumerate(scores.counts):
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


def test_a_preset_gets_only_the_settings_that_it_uses():
    settings = Settings.from_text('{"preset":"compact","values_only":true,"windows":[4]}')
    assert settings.model_arguments() == {"preset": "compact", "values_only": True}
    assert replace(settings, preset="paper").model_arguments() == {
        "preset": "paper",
        "windows": (4,),
    }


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
        '{"folds":1}',
        '{"folds":5,"test_share":0.3}',
        '{"max_patterns":0}',
    ],
)
def test_a_mangled_url_gives_the_default_settings(text):
    assert Settings.from_text(text) == Settings()


def test_numbers_read_as_people_say_them():
    assert [duration(10800, "s"), duration(90, "min"), duration(0.36, None)] == [
        "3 h",
        "90 min",
        "0.36 on the time axis",
    ]
    assert [number(1234.5), number(-0.012345), number(0)] == ["1,234", "−0.0123", "0"]
    assert [counted(1, "class"), counted(2, "class"), counted(1200, "series")] == [
        "1 class",
        "2 classes",
        "1,200 series",
    ]


def test_out_of_fold_predictions_fill_the_table_and_are_told_from_the_explained_model():
    fit = run_fit(Loaded(study(n=40, clarity=0.2), "f()"), Settings(windows=(4,), folds=2), silent)
    table = series_table(fit.evaluation, Filters(split="train"), "c0")
    assert sorted(table["fold"].value_counts()) == [20, 20]
    assert table["probability"].tolist() == fit.evaluation.probabilities[table.index, 0].tolist()
    assert fit.unseen is None
    told = [fit.whose_explanation(fit.explain(series, "c0", None)) for series in table["series"]]
    assert [text.partition("gave ")[2] for text in told] == [
        f"{percent(p)}." for p in table["probability"]
    ]


def test_names_change_the_words_of_a_fit_and_nothing_else():
    loaded = Loaded(study("leak", n=100), "f()")
    fit = run_fit(loaded, Settings(windows=(4,), test_share=0.3), silent)
    named = loaded.with_names('{"classes":{"c1":"died","gone":"x"},"signals":{"extra":"lactate"}}')
    renamed = fit.with_names_of(named)
    assert renamed.job_key == fit.job_key != renamed.key != fit.key
    assert renamed.explainer.model.coef_ is fit.explainer.model.coef_
    assert renamed.explainer.train.names == renamed.data.names == named.data.names
    assert "'lactate' is measured" in renamed.evaluation.warnings[0].message
    assert "“died”" not in fit.evaluation.warnings[0].message
    for mangled in ("[", "3", '{"classes":[]}', '{"units":{"wave":1}}', '{"classes":{"c0":"c1"}}'):
        assert loaded.with_names(mangled) is loaded
