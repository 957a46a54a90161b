"""Whole studies with several series of each subject, from the fit to the findings."""

from dataclasses import replace

import numpy as np
import pytest

import iborf
from iborf import Dataset, Explainer, IBORFClassifier, IBORFRegressor, figures
from iborf.explain.explainer import background_of
from iborf.explain.findings.testing import find
from iborf.explain.stability import bootstrap_rows
from iborf.model.estimator import state_of
from iborf.model.heads import Task
from tests.samples import concatenated, waves

GRID = {"windows": [4, 8], "dilations": [1], "word_lengths": [4], "n_jobs": 1}


def subjects(seed, n_groups=24, size=10):
    """Each subject has its own level and frequency, and a class unrelated to them."""
    rng, numbers = np.random.default_rng(seed), np.arange(n_groups * size) // size
    level, period = rng.normal(size=n_groups)[numbers], rng.uniform(0.5, 3, n_groups)[numbers]
    values = level[:, None] + np.sin(np.arange(30) / period[:, None])
    values += 0.05 * rng.normal(size=values.shape)
    data = Dataset.from_arrays(values, None, numbers % 2)
    return in_groups(renamed(data, f"s{seed}-"), numbers, f"g{seed}-")


def in_groups(data, numbers, prefix="g"):
    return replace(data, groups=np.array([f"{prefix}{k}" for k in numbers], dtype=object))


def repeated(data, times, prefix):
    """Near-copies of each series, as its group."""
    rows = np.arange(len(data)).repeat(times)
    many = in_groups(data[rows], rows, prefix)
    noise = np.random.default_rng(0).normal(0, 1e-9, len(many.values))
    return replace(many, values=many.values + noise, ids=renamed(many, prefix).ids)


def renamed(data, prefix="copy"):
    return replace(data, ids=np.array([f"{prefix}{k}" for k in range(len(data))], dtype=object))


def test_recordings_stay_whole_in_calibration_and_change_no_score():
    cut = replace(subjects(0), groups_are_implied=True)
    extended = IBORFClassifier("extended", **GRID).fit(cut)
    unaware = IBORFClassifier("extended", **GRID).fit(replace(cut, groups=None))
    np.testing.assert_array_equal(extended.coef_, unaware.coef_)
    new = subjects(1)
    assert unaware.predict_proba(new).max(axis=1).mean() > 0.8
    assert extended.predict_proba(new).max(axis=1).mean() < 0.62


def test_stability_resamples_whole_recordings():
    cut = replace(subjects(0), groups_are_implied=True)
    task = Task.of(state_of(IBORFClassifier(**GRID).fit(cut)), 1)
    times = np.bincount(bootstrap_rows(task, 1)[0], minlength=240).reshape(24, 10)
    assert times.std() > 0
    assert not times.std(axis=1).any()


@pytest.mark.parametrize("kind", [IBORFClassifier, IBORFRegressor])
def test_compact_keeps_no_line_for_outcomes_that_are_nearly_those_of_the_subjects(kind):
    def keeps_lines(seed):
        data, rng = subjects(seed), np.random.default_rng(100 + seed)
        labels = data.labels ^ (np.arange(240) == 0)
        if kind is IBORFRegressor:
            labels = rng.normal(size=24).repeat(10) + 0.01 * rng.normal(size=240)
        return kind("compact", **GRID).fit(data, labels).coef_.size > 0

    assert sum(map(keeps_lines, range(6))) <= 1


def test_findings_are_confirmed_within_sites_that_have_every_class():
    data = iborf.load("vitals")
    sites = in_groups(data, np.random.default_rng(0).integers(10, size=len(data)))
    train, test = sites.split(0.3)
    table = Explainer(IBORFClassifier("compact").fit(train)).findings(test)
    assert len(set(test.groups)) <= 4
    assert table["confirmed"].mean() >= 0.5


@pytest.fixture(scope="module", params=[IBORFClassifier, IBORFRegressor])
def model(request):
    return request.param(**GRID).fit(weak(0, 20))


def weak(seed, per_class):
    """So noisy that some answers are wrong."""
    data = waves((0, 1), per_class, seed=seed)
    noise = np.random.default_rng(seed).normal(0, 0.6, len(data.values))
    return renamed(replace(data, values=data.values + noise), f"w{seed}-")


def test_more_series_of_the_same_subjects_confirm_no_more(model):
    few, explainer = weak(1, 3), Explainer(model)
    alone, many = (explainer.findings(data) for data in (few, repeated(few, 30, "r")))
    np.testing.assert_allclose(many["p_value"], alone["p_value"])
    intervals = alone.filter(regex="^(low|high)_").columns
    np.testing.assert_allclose(many[intervals], alone[intervals])
    assert not many["confirmed"].any()
    assert explainer.findings(replace(repeated(few, 30, "r"), groups=None))["confirmed"].any()


def test_more_series_of_the_same_subjects_narrow_no_interval(model):
    def width(data):
        scores = iborf.assess(model, data).scores().iloc[-1]
        return scores["high"] - scores["low"]

    few = weak(1, 15)
    assert width(repeated(few, 16, "r")) == pytest.approx(width(few), rel=0.3)
    assert width(replace(repeated(few, 16, "r"), groups=None)) < width(few) / 3


def test_nor_those_of_the_calibration_and_effect_figures():
    model, many = IBORFClassifier(**GRID).fit(weak(0, 20)), repeated(weak(1, 15), 16, "r")
    for draw in (
        lambda data: figures.calibration(model, data),
        lambda data: figures.effects(Explainer(model), data),
    ):
        grouped, loose = (draw(data).table() for data in (many, replace(many, groups=None)))
        assert (grouped["high"] - grouped["low"]).mean() > 2 * (loose["high"] - loose["low"]).mean()


def test_a_test_set_of_one_group_is_said_to_be_one(model):
    result = iborf.assess(model, in_groups(weak(1, 100), [0] * 200))
    assert "on 200 test series from 1 group. But that may not hold" in result.verdict
    assert [(w.kind, w.message[:40]) for w in result.warnings] == [
        ("small", "All 200 test series are from one group, ")
    ]


def test_copies_under_other_ids_confirm_nothing(model):
    background, new = background_of(Explainer(model)), weak(1, 3)
    copies = renamed(state_of(model).training)
    assert find(background, replace(copies, times=copies.times + 5), 5).tested is None
    assert find(background, concatenated(copies, new), 5).n_series == 6
    assert find(background, renamed(new[np.arange(60) % 6]), 5).n_series == 6


def test_other_series_of_the_training_recordings_do_not_confirm_what_marks_a_recording():
    train, test = replace(subjects(0, 60, 4), groups_are_implied=True).split()
    test = test[np.isin(test.groups, train.groups)]
    found = find(background_of(Explainer(IBORFClassifier("extended", **GRID).fit(train))), test, 5)
    assert [item.p_value for item in found.items] == [1] * 5
    assert "Every held-out series is from a group of the training series" in found.headline
