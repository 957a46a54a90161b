from dataclasses import replace

import numpy as np
import pytest

from iborf.data.groups import Groups
from tests.samples import waves

PURE, MIXED = np.arange(120) % 30, np.arange(120) // 4


@pytest.mark.parametrize(
    "numbers", [np.arange(120), PURE, MIXED], ids=["none", "one class each", "mixed"]
)
def test_folds_keep_groups_whole_and_classes_in_proportion(numbers):
    classes, groups = np.arange(120) % 3, Groups(numbers)
    folds = groups.folds(classes, 5, seed=0)
    np.testing.assert_allclose(np.bincount(folds * 3 + classes), 8, atol=2)
    assert (folds != groups.folds(classes, 5, seed=1)).any()
    assert len(set(zip(numbers, folds, strict=True))) == groups.count


def test_recordings_are_groups_but_not_named_ones():
    cut = replace(waves(), groups=np.arange(30).astype(object) // 5, groups_are_implied=True)
    assert (Groups.of(cut).count, Groups.named_in(cut).count) == (6, 30)
    assert Groups.of(cut)[8:12].numbers.tolist() == [0, 0, 1, 1]


def test_a_shuffle_keeps_outcomes_as_alike_within_groups_as_they_were():
    groups, rng = Groups(np.arange(240) // 10), np.random.default_rng(0)
    outcomes = np.arange(240.0)
    shuffled = groups.shuffled(outcomes, rng)
    assert sorted(shuffled) == outcomes.tolist()
    by_group = shuffled.reshape(24, 10)
    assert (np.ptp(by_group, axis=1) == 9).all()
    assert (np.diff(by_group.min(axis=1)) < 0).any()
    assert (np.diff(by_group) < 0).any()


def test_a_group_gets_the_outcomes_of_one_other_whatever_their_sizes():
    rng = np.random.default_rng(0)
    groups = Groups(rng.permutation(np.repeat(np.arange(9), np.arange(1, 10))))
    donors = groups.shuffled(groups.numbers, rng)
    assert len(set(zip(groups.numbers, donors, strict=True))) == len(set(donors)) == 9


@pytest.mark.parametrize(
    ("classes", "are_enough"),
    [([0, 0, 1, 1], True), ([0, 0, 0, 1], False), ([0, 1, 2, 2], False), (None, True)],
)
def test_too_few_groups_to_hold_out_give_way_to_their_series(classes, are_enough):
    groups = Groups(np.arange(12) // 3)
    kept = groups.unless_too_few(classes and np.repeat(classes, 3))
    assert kept.count == (4 if are_enough else 12)
    assert groups[:6].unless_too_few(None).count == 6


def test_the_design_effect_is_the_group_size_for_copies_and_near_one_for_unrelated_series():
    groups, one = Groups(np.arange(4000) // 8), np.zeros(4000, int)
    values = np.random.default_rng(0).normal(size=4000)
    assert groups.design_effect(values[groups.numbers], one) == pytest.approx(8)
    assert groups.design_effect(np.ones(4000), one) == 8
    assert 1 <= groups.design_effect(values, one) < 1.15
