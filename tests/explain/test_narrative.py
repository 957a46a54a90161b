"""One series in words, and what is absent from it."""

from copy import copy

import matplotlib.pyplot as plt
import numpy as np
import pytest
import shap

import iborf
from iborf import Dataset, Explainer, IBORFClassifier, figures
from iborf.explain.explanation import LACKED, NEVER_MEASURED, TOO_SHORT_TO_TELL, evidence_of
from iborf.explain.narrative import added_up, comparison
from iborf.explain.reasons import main_signals, reason_for
from iborf.wording import percent
from tests.samples import planted

NEW = planted(40, seed=1)


@pytest.fixture(scope="module")
def dense():
    return Explainer(IBORFClassifier("extended").fit(planted(150)))


def test_a_compact_models_parts_add_up_even_where_a_line_holds_with_no_observation(compact):
    for e in compact.explain_all(NEW, "ill"):
        assert e.base_value + e.saliency_total + e.absent_total == pytest.approx(e.score)
        assert sum(item.value for item in e.contained(20)) == pytest.approx(e.saliency_total)
        assert sum(item.value for item in e.absent(20)) == pytest.approx(e.absent_total)


@pytest.mark.parametrize("which", ["compact", "dense"])
def test_the_summary_and_the_figure_give_the_same_reasons_and_one_number_each(which, request):
    explainer = request.getfixturevalue(which)
    risks = explainer.model.predict_proba(NEW)
    for e, risk in zip(explainer.explain_all(NEW[:8], "ill"), risks, strict=False):
        text, sums = explainer.summarise(e), e.by_signal()
        assert f"{percent(risk[0])} probability of “ill”" in text.lower()
        reasons = [reason_for(e, signal) for signal in main_signals(e)]
        assert reasons[0].value == max(sums.values(), key=abs)
        table = added_up(e).set_index("reason")
        panels = figures.local(e)._spec.columns[0].panels
        for reason, panel in zip(reasons, panels, strict=False):
            assert reason.text in text.partition("Against “ill”")[0 if reason.value > 0 else 2]
            assert panel.aside[0].text.lower().endswith(reason.fact.lower())
            assert panel.aside[1].text.endswith(f" by {table['effect'][reason.signal][1:]}.")


@pytest.mark.parametrize("which", ["compact", "dense"])
def test_the_factors_multiply_the_odds_up_to_the_prediction(which, request):
    explainer = request.getfixturevalue(which)
    e = min(explainer.explain_all(NEW, "ill"), key=lambda e: abs(e.probability - 0.5))
    steps = added_up(e).query("column.isna()")
    assert steps["shap"].sum() == pytest.approx(e.score)
    assert steps["so far"].iloc[-1] == percent(e.probability)
    start = float(steps["so far"].iloc[0].rstrip("%")) / 100
    odds = start / (1 - start) * np.prod([float(text[1:]) for text in steps["effect"][1:]])
    assert odds / (1 + odds) == pytest.approx(e.probability, abs=0.03)


def test_the_headline_stands_beside_the_average_and_the_truth(compact):
    e = compact.explain(NEW[0], target="ill")
    average = percent(np.mean(compact.train.labels == "ill"))
    assert comparison(e) == f"The average series has {average}. In truth: “{e.label}”."
    named = Explainer(copy(compact.model).set_names(series="stay")).explain(NEW[0])
    assert comparison(named).startswith("The average stay has")


def test_a_zigzag_is_not_called_steady():
    values = np.r_[np.tile([0.0, 9.0], 8), 4.5 + np.arange(16) / 100]
    data = Dataset.from_arrays([values, values[::-1]], labels=["a", "b"], signals=["x"])
    explainer = Explainer(IBORFClassifier(windows=[4], dilations=[1], word_lengths=[2]).fit(data))
    patterns = map(explainer.model.transformer_.pattern, range(explainer.model.coef_.size))
    found = explainer.occurrences(next(p for p in patterns if p.summary == "no trend"))
    assert found.name_in(data.times, values, [np.arange(4)]).startswith("x goes up and down")
    assert found.name_in(data.times, values, [np.arange(20, 24)]).startswith("x steady")


def test_a_signal_that_was_never_measured_is_said_to_be_so(compact):
    e = compact.explain(NEW[int(NEW.lengths[:, 4].argmin())])
    assert "x4 was never measured" in compact.summarise(e)


def test_a_line_is_told_by_its_quantity_beside_the_usual_one(compact):
    means = [[d.observations(k, 1)[1].mean() for k in range(len(d))] for d in (NEW, compact.train)]
    text = compact.summarise(compact.explain(NEW[int(np.argmax(means[0]))]))
    assert f"mean x1 was {max(means[0]):.3g} (usually {sorted(means[1])[199]:.3g})" in text


def test_what_could_not_be_seen_is_not_lacking(dense):
    values = np.random.default_rng(0).normal(50, 9, (1, 6, 25))
    values[0, 1], values[0, 2, 3:] = np.nan, np.nan
    e = dense.explain(Dataset.from_arrays(values, np.arange(25) * 2, signals=dense.train.signals))
    assert "x1" in {item.pattern.signal for item in e.absent(300)}
    lacked = [item.pattern for item in e._evidence.lacked(300)]
    assert "x1" not in {pattern.signal for pattern in lacked}
    assert max(p.window for p in lacked if p.signal == "x2" and p.family != "elapsed") <= 3
    parts = e._evidence.unplaced()
    assert parts.keys() == {LACKED, TOO_SHORT_TO_TELL, NEVER_MEASURED}
    assert parts[NEVER_MEASURED] == pytest.approx(e.by_signal()["x1"])
    assert sum(parts.values()) == pytest.approx(e.absent_total)


def test_shap_ranks_only_real_patterns(explainer, unseen):
    e = explainer.explain(unseen[0])
    converted = e.to_shap(5)
    assert np.abs(converted.values).max() == np.abs(e.to_shap(None).values).max()
    assert converted.base_values == e.base_value


@pytest.mark.parametrize("which", ["compact", "dense"])
def test_many_series_go_into_a_beeswarm(which, request):
    explainer = request.getfixturevalue(which)
    many = explainer.to_shap(NEW, 3)
    np.testing.assert_allclose(
        many.base_values + many.values.sum(1), explainer.model.decision_function(NEW)
    )
    column = explainer.top_patterns(1)[0].pattern.column
    assert many.values[7, 0] == pytest.approx(
        explainer.explain(NEW[7], target="well").to_shap(None).values[column]
    )
    plt.switch_backend("agg")
    labels = shap.plots.beeswarm(many, show=False).get_yticklabels()
    assert {label.get_text() for label in labels} == set(many.feature_names)
    plt.close("all")


def test_nothing_is_said_to_be_both_held_and_lacking(explainer, unseen):
    for series in unseen.ids:
        e = explainer.explain(unseen, series)
        held = {item.pattern.name for item in e.contained(10**6)}
        assert held.isdisjoint(item.pattern.name for item in evidence_of(e).lacked(10))


def test_a_pattern_that_counts_by_being_rare_is_said_to():
    train, test = iborf.load("vitals")[::2].split()
    explainer, told = Explainer(IBORFClassifier().fit(train)), set()
    for e in explainer.explain_all(test):
        rows = added_up(e).query("here.notna() and here != 'missing'")
        for column, here in zip(rows["column"], rows["here"], strict=True):
            pattern = explainer.model.transformer_.pattern(column)
            usual = np.arcsinh(explainer.frequencies(pattern)["count"]).mean()
            is_rare = np.arcsinh(len(e.occurrences(pattern))) < usual
            assert ("less than usual" in here) == is_rare
            told.add(bool(is_rare))
    assert told == {True, False}
