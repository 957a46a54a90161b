from dataclasses import replace

import numpy as np
import pytest
from sklearn import metrics

from iborf.data.groups import Groups
from iborf.evaluation.answers import ClassAnswers
from iborf.evaluation.curves import by_threshold, calibration_gap, reliability


def honest(n=300, n_classes=2, seed=0, decimals=9):
    """Classes are drawn from the very probabilities that are given."""
    rng = np.random.default_rng(seed)
    given = np.round(rng.dirichlet(np.arange(n_classes, 0, -1) / 2, n), decimals)
    given /= given.sum(axis=1, keepdims=True)
    truth = rng.multinomial(1, given).argmax(axis=1)
    return ClassAnswers(
        truth, given.argmax(axis=1)[None], given[None], Groups.separate(n), np.ones(n)
    )


@pytest.mark.parametrize("decimals", [1, 9], ids=["ties", "no ties"])
@pytest.mark.parametrize(("n_classes", "interest"), [(2, 0), (2, 1), (4, None)])
def test_every_score_is_scikit_learns_under_any_weights(n_classes, interest, decimals):
    answers = honest(n_classes=n_classes, decimals=decimals)
    weights = np.random.default_rng(1).integers(4, size=300).astype(float)
    truth, predicted, given = answers.truth, answers.predicted[0], answers.probabilities[0]
    has = truth[:, None] == np.arange(n_classes)
    if interest is not None:
        has, given = has[:, [interest]], given[:, [interest]]
    expected = {
        "macro_f1": metrics.f1_score(truth, predicted, average="macro", sample_weight=weights),
        "accuracy": metrics.accuracy_score(truth, predicted, sample_weight=weights),
        "auroc": metrics.roc_auc_score(has, given, sample_weight=weights),
        "average_precision": metrics.average_precision_score(has, given, sample_weight=weights),
        "brier": np.average(((given - has) ** 2).sum(axis=1), weights=weights),
    }
    found = answers.under(weights[None], interest)
    assert {key: values[0] for key, values in found.items()} == pytest.approx(expected)


def test_intervals_hold_the_true_score_about_as_often_as_they_say():
    true = honest(100_000).values()
    found = [honest(150, seed=seed).estimates() for seed in range(1, 41)]
    for key in ("macro_f1", "auroc", "brier"):
        assert sum(e[key].low <= true[key] <= e[key].high for e in found) >= 35
        assert np.mean([e[key].high - e[key].low for e in found]) < 0.2


def test_copies_within_a_group_do_not_narrow_an_interval():
    few, rows = honest(40), np.repeat(np.arange(40), 16)
    copied = ClassAnswers(
        few.truth[rows],
        few.predicted[:, rows],
        few.probabilities[:, rows],
        Groups.separate(640),
        np.ones(640),
    )

    def width(answers):
        return answers.estimates()["accuracy"].high - answers.estimates()["accuracy"].low

    assert width(replace(copied, groups=Groups(rows))) == pytest.approx(width(few), rel=0.25)
    assert width(copied) < width(few) / 3


def test_a_few_right_answers_are_no_certainty():
    truth = np.array([0, 0, 1, 1])
    answers = ClassAnswers(
        truth, truth[None], np.eye(2)[truth][None], Groups.separate(4), np.ones(4)
    )
    assert answers.estimates()["accuracy"] == pytest.approx((1, 0.025 ** (1 / 4), 1))
    assert not answers.beats_chance()


def test_repeats_are_averaged_and_not_pooled_into_a_better_model():
    one, other = honest(), honest(seed=1)
    other = replace(other, truth=one.truth)
    both = ClassAnswers(
        one.truth,
        np.vstack([one.predicted, other.predicted]),
        np.vstack([one.probabilities, other.probabilities]),
        one.groups,
        one.weights,
    )
    expected = {key: (value + other.values()[key]) / 2 for key, value in one.values().items()}
    assert both.values() == pytest.approx(expected)


def test_a_threshold_gives_the_four_shares_and_lies_on_the_curve():
    risk = np.array([0.9, 0.5, 0.2, 0.7, 0.5, 0.4, 0.1, 0.1])
    truth = np.array([1, 1, 1, 0, 0, 0, 0, 0])
    answers = ClassAnswers(
        truth, truth[None], np.c_[1 - risk, risk][None], Groups.separate(8), np.ones(8)
    )
    found = [estimate.value for estimate in answers.at_threshold(1, 0.5)]
    assert found == pytest.approx([2 / 3, 3 / 5, 2 / 4, 3 / 4])
    assert by_threshold(answers, 1).set_index("threshold").loc[0.5].tolist() == found[:3]
    assert np.isnan(answers.at_threshold(1, 1.0).positive_predictive_value.value)


def test_the_calibration_gap_tells_honest_probabilities_from_boastful_ones():
    answers = honest(5000)
    bins = reliability(answers, 1)
    assert bins["series"].tolist() == [500] * 10
    assert calibration_gap(bins) < 0.02
    boastful = answers.probabilities**3 / (answers.probabilities**3).sum(axis=2, keepdims=True)
    assert calibration_gap(reliability(replace(answers, probabilities=boastful), 1)) > 0.08


def test_intervals_are_the_same_however_few_resamples_are_held_at_a_time(monkeypatch):
    rng = np.random.default_rng(0)
    truth, given = np.arange(101) % 3, rng.dirichlet(np.ones(3), (1, 101))
    parts = truth, given.argmax(axis=2), given, Groups.separate(101), np.ones(101)
    expected = ClassAnswers(*parts).estimates()
    monkeypatch.setattr("iborf.evaluation.resampling.CELLS_AT_A_TIME", 5000)
    found = ClassAnswers(*parts).estimates()
    np.testing.assert_allclose(list(found.values()), list(expected.values()), rtol=1e-12)
