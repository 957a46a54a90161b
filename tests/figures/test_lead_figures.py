"""The figures that lead the pages: findings, one series, and the classes' curves."""

from dataclasses import replace

import numpy as np
import pytest

import iborf
from iborf import Dataset, Explainer, IBORFClassifier, figures
from iborf.data.generators import sleep_with_places
from iborf.explain.explanation import evidence_of
from iborf.figures.figure import spec_of
from iborf.figures.parts.medoids import segments
from iborf.figures.rendering.spec import Area, Points
from iborf.ui.panels.tour import STEPS
from tests.samples import planted

NEW = planted(200, seed=1)


def rows_of(figure):
    return [[text.text for text in panel.aside] for panel in spec_of(figure).columns[0].panels]


@pytest.mark.parametrize(("target", "name"), [("ill", "Higher mean x1"), ("well", "Lower mean x1")])
def test_a_finding_is_told_for_the_class_asked_about_with_true_numbers(compact, target, name):
    row = next(
        row for row in rows_of(figures.findings(compact, NEW, target=target)) if row[0] == name
    )
    cut = float(next(word for word in row[1].replace(":", "").split() if word[0].isdigit()))
    means = np.array([NEW.observations(k, 1)[1].mean() for k in range(len(NEW))])
    has_it = (means > cut) == (target == "ill")
    own, rest = (np.mean(NEW.labels[side] == target) for side in (has_it, ~has_it))
    assert own > rest
    assert row[1].endswith(f": {own:.0%} were “{target}”, against {rest:.0%} of the rest.")
    assert row[2] == "✓ Confirmed in 200 test series"


def test_corrections_are_not_listed_and_showing_fewer_changes_no_result():
    train, test = iborf.load("vitals").split()
    explainer = Explainer(IBORFClassifier().fit(train))
    table, rows = explainer.findings(test, 40), rows_of(figures.findings(explainer, test, 40))
    assert len(rows) == np.sum(table["status"] != "correction") < 40
    assert rows_of(figures.findings(explainer, test, 40, n_rows=2)) == rows[:2]


def test_the_curves_are_medians_in_which_each_series_counts_once():
    values = [[1, 2, 3], [2, 4, 6], [9, 9, 9], [0, 0, 0]]
    times = np.arange(3) + np.array([[0], [5], [7], [1]])
    data = Dataset.from_arrays(values, times, ["a", "a", "a", "b"])
    table = figures.class_curves(data).table().query("`class` == 'a'")
    assert table[["elapsed", "low", "median", "high"]].T.to_numpy().tolist() == [
        [0, 1, 2],
        [1.5, 3, 4.5],
        [2, 4, 6],
        [5.5, 6.5, 7.5],
    ]


def test_the_usual_range_holds_most_training_series(compact):
    panels = spec_of(figures.local(compact.explain(NEW[0]), n_signals=9)).columns[0].panels
    band = next(panel for panel in panels if " x1 " in panel.aside[0].text).layers[0]
    assert isinstance(band, Area)
    low, high = (np.median(half) for half in np.split(band.y, 2))
    values = compact.train.select_signals(["x1"]).values
    assert 0.7 < np.mean((values > low) & (values < high)) < 0.85


def test_segments_weigh_each_measurement_by_its_time(explainer):
    patterns = (item.pattern for item in explainer.top_patterns(500))
    pattern = next(p for p in patterns if (p.window, len(p.word)) == (4, 2))
    edges, means = segments(pattern, np.array([0.0, 2, 8, 10]), np.array([0.0, 5, 10, 0]))
    assert (edges.tolist(), means.tolist()) == ([0, 5, 10], [4, 8])


def test_what_the_example_says_is_so():
    data, places = sleep_with_places()
    train, test = data.split()
    explainer = Explainer(iborf.IBORFClassifier().fit(train))
    first, second = (explainer.explain(test, STEPS[k].series, "apnoea") for k in "12")
    assert (first.predicted, first.label, second.predicted, second.label) == ("apnoea",) * 2 + (
        "normal",
    ) * 2
    dots = spec_of(figures.local(first)).columns[0].panels[0].layers[-1]
    assert isinstance(dots, Points)
    during = first.data.observations(0, 0)[0][places[data.index(first.series)]]
    assert np.isin(dots.x[np.argsort(-dots.colour)[:20]], during).all()
    assert [item.value < 0 for item in evidence_of(second).lacked(2)] == [True, True]


@pytest.mark.parametrize(("high", "name"), [(1, "Fever more often"), (2, "Higher mean fever")])
def test_the_mean_of_zeros_and_ones_is_told_as_how_often(high, name):
    rng, is_ill = np.random.default_rng(0), np.arange(400) % 2 == 1
    values = high * (rng.random((400, 1, 12)) < np.where(is_ill, 0.7, 0.3)[:, None, None])
    data = Dataset.from_arrays(
        values * 1.0, None, np.where(is_ill, "ill", "well"), signals=["fever"]
    )
    explainer = Explainer(IBORFClassifier("compact", max_patterns=1).fit(data[:200]))
    assert rows_of(figures.findings(explainer, data[200:], target="ill"))[0][0] == name


@pytest.mark.parametrize(("factor", "tick"), [(1e-7, ">6e−6<"), (1e7, ">6e8<")])
def test_an_exported_axis_gives_each_number_its_own_exponent(factor, tick, tmp_path):
    data = replace(NEW, values=NEW.values * factor).with_names(series="stay")
    figures.series(data).save(tmp_path / "series.svg")
    picture = (tmp_path / "series.svg").read_text()
    assert tick in picture and "Stays by class" in picture
