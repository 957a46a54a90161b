"""The preset as a whole: what it sees, and that its explanations hold."""

from dataclasses import replace

import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

import iborf
from iborf.data.generators import bursts_with_places
from iborf.model.presets import PRESETS

FAMILIES = PRESETS["extended"].head.families


@pytest.fixture(scope="module")
def vitals():
    train, test = iborf.load("vitals").split()
    return iborf.IBORFClassifier("extended").fit(train[:40]), test[:3]


def test_saliency_sums_to_the_score_for_every_class(vitals):
    model, test = vitals
    explainer, scores = iborf.Explainer(model), model.decision_function(test)
    for number, target in enumerate(model.classes_):
        for row, e in enumerate(explainer.explain_all(test, target)):
            total = e.base_value + e.absent_total + sum(map(np.sum, e.saliency.values()))
            assert total == pytest.approx(scores[row, number], abs=1e-9)


@pytest.mark.parametrize("family", FAMILIES)
def test_each_family_alone_has_an_exact_saliency_and_a_medoid(family, vitals, monkeypatch):
    head = replace(PRESETS["extended"].head, families=(family,))
    monkeypatch.setitem(PRESETS, "alone", replace(PRESETS["extended"], head=head))
    model, test = iborf.IBORFClassifier("alone").fit(vitals[0]._state.training), vitals[1]
    explainer = iborf.Explainer(model)
    for target in model.classes_:
        for e in explainer.explain_all(test, target):
            saliency = np.concatenate(list(e.saliency.values()))
            assert saliency.any()
            assert e.base_value + e.absent_total + saliency.sum() == pytest.approx(
                e.score, abs=1e-9
            )
    pattern = explainer.top_patterns(1)[0].pattern
    assert pattern.family == family
    assert explainer.occurrences(pattern).medoid.series in model._state.training.ids


def test_a_saved_model_scores_and_names_alike(vitals, tmp_path):
    model, test = vitals
    model.save(tmp_path / "model.iborf")
    loaded = iborf.load_model(tmp_path / "model.iborf")
    np.testing.assert_array_equal(loaded.decision_function(test), model.decision_function(test))
    columns = range(0, model.transformer_.n_patterns_, 101)
    patterns = [model.transformer_.pattern(column) for column in columns]
    assert {pattern.family for pattern in patterns} == set(FAMILIES)
    assert [loaded.transformer_.pattern(column) for column in columns] == patterns


def test_a_second_fit_on_one_thread_gives_the_same_model(vitals):
    model, _ = vitals
    again = iborf.IBORFClassifier("extended", n_jobs=1).fit(model._state.training)
    np.testing.assert_array_equal(again.coef_, model.coef_)
    np.testing.assert_array_equal(again.intercept_, model.intercept_)


@pytest.mark.parametrize(
    ("difference", "leader"), [("height", "level"), ("pace", "rhythm"), ("size", "spread")]
)
def test_it_sees_what_the_paper_is_blind_to(difference, leader):
    rng, labels = np.random.default_rng(0), np.arange(160) % 2
    values, gaps = rng.normal(size=(160, 60)), rng.uniform(0.5, 1.5, (160, 60))
    if difference == "height":
        values[labels == 1] += 1.5
    elif difference == "size":
        values[labels == 1] *= 2
    else:
        gaps[labels == 1] *= 1.5
    data = iborf.Dataset.from_arrays(values, gaps.cumsum(axis=1), labels)
    paper, extended = (iborf.IBORFClassifier(p).fit(data[:60]) for p in ("paper", "extended"))
    assert paper.score(data[60:], data.labels[60:]) < 0.65
    assert extended.score(data[60:], data.labels[60:]) > 0.95
    shares = iborf.Explainer(extended).family_importance()
    assert max(shares, key=shares.get) == leader


def test_single_measurements_are_enough():
    data = iborf.Dataset.from_arrays([[1.0], [1.0], [9.0], [9.0]], [0.0], list("aabb"))
    assert iborf.IBORFClassifier("extended").fit(data).predict(data).tolist() == list("aabb")


@pytest.mark.parametrize(("preset", "least_auc"), [("paper", 0.97), ("extended", 0.95)])
def test_saliency_finds_a_planted_pattern(preset, least_auc):
    data, places = bursts_with_places()
    explainer = iborf.Explainer(iborf.IBORFClassifier(preset).fit(data.split()[0]))
    planted = (data.splits == "test") & (data.labels == "wave")
    maps = [e.saliency["value"] for e in explainer.explain_all(data[planted], target="wave")]
    truths = places.reshape(len(data), -1)[planted]
    assert np.mean(list(map(roc_auc_score, truths, maps))) >= least_auc
