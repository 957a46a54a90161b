import numpy as np
import pytest
from scipy.stats import mannwhitneyu, spearmanr

from iborf.data.groups import Groups
from iborf.explain.findings.significance import association_p, holm


def p_of(feature, outcomes, numbers, is_new=True):
    is_new = np.full(len(numbers), is_new)
    return association_p(feature, outcomes.astype(float), Groups(numbers), is_new)


def test_without_groups_the_tests_are_scipys():
    feature, outcomes = np.random.default_rng(0).normal(size=(2, 50))
    rows, high = np.arange(50), outcomes > 0
    expected = mannwhitneyu(feature[high], feature[~high], alternative="greater").pvalue
    assert p_of(feature, high, rows) == pytest.approx(expected)
    expected = spearmanr(feature, outcomes, alternative="greater").pvalue
    assert p_of(feature, outcomes, rows) == pytest.approx(expected)


def test_within_one_group_the_test_is_mann_whitneys():
    feature, outcomes = np.random.default_rng(0).normal(size=(2, 50)).round()
    high = outcomes > 0
    expected = mannwhitneyu(feature[high], feature[~high], False, "greater").pvalue
    assert p_of(feature, high, np.zeros(50, int)) == pytest.approx(expected)


def test_groups_of_one_outcome_count_once_and_only_if_they_are_new():
    numbers = np.arange(60) // 10
    feature = numbers + np.linspace(0, 0.1, 60)
    assert p_of(feature, numbers >= 3, numbers) == pytest.approx(1 / 20)
    assert p_of(feature, numbers >= 3, numbers, is_new=False) == 1


def test_one_changed_label_does_not_hide_a_difference_between_groups():
    numbers = np.arange(240) // 10
    outcomes = (numbers >= 12) ^ (np.arange(240) == 0)
    assert p_of(numbers.astype(float), outcomes, numbers) < 1e-4


def test_a_dose_effect_within_subjects_is_found_under_large_differences_between_them():
    numbers, doses = np.arange(24) // 6, np.arange(24) % 6
    assert p_of(doses - 100.0 * numbers, doses, numbers) < 1e-4
    assert p_of(100.0 * numbers - doses, doses, numbers) > 0.99


@pytest.mark.parametrize("kind", ["pure", "nearly pure", "mixed", "drifting"])
def test_noise_is_significant_about_one_time_in_twenty_at_most(kind):
    rng, numbers, step = np.random.default_rng(0), np.arange(240) // 20, np.arange(240) % 20

    def once():
        by_group = rng.normal(size=(2, 12))[:, numbers]
        feature = by_group[0] + 0.3 * rng.normal(size=240)
        if kind == "drifting":  # Each recording has one change of label, and a trend of its own.
            return p_of(by_group[0] * step + rng.normal(size=240), step >= 10, numbers)
        noise = {"pure": 0, "nearly pure": 0.1, "mixed": 2}[kind] * rng.normal(size=240)
        return p_of(feature, by_group[1] + noise > 0, numbers)

    assert sum(once() < 0.05 for _ in range(200)) <= 16


def test_holm_steps_down_and_keeps_the_order():
    assert holm([0.04, 0.01, 0.03, 0.6]) == pytest.approx([0.09, 0.04, 0.09, 0.6])
