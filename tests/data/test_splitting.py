from dataclasses import replace

import numpy as np
import pytest

from iborf.data.splitting import fold_numbers
from tests.samples import waves

DATA = waves(per_class=40, length=5)
PURE, MIXED = np.arange(120) % 30, np.arange(120) // 4


@pytest.mark.parametrize("groups", [PURE, MIXED], ids=["one class each", "mixed"])
def test_a_split_keeps_groups_whole_and_classes_in_proportion(groups):
    train, test = replace(DATA, groups=groups.astype(str).astype(object)).split()
    assert not set(train.groups) & set(test.groups)
    np.testing.assert_allclose(np.unique(test.labels, return_counts=True)[1], 12, atol=2)


def test_groups_that_came_with_a_cut_leave_the_split_as_it_was():
    cut = replace(DATA, groups=MIXED.astype(str).astype(object), groups_are_implied=True)
    assert cut.split()[1].ids.tolist() == DATA.split()[1].ids.tolist()


@pytest.mark.parametrize("groups", [None, PURE, MIXED], ids=["none", "one class each", "mixed"])
def test_folds_keep_groups_whole_and_classes_in_proportion(groups):
    classes = np.arange(120) % 3
    folds = fold_numbers(classes, groups, 5, seed=0)
    np.testing.assert_allclose(np.bincount(folds * 3 + classes), 8, atol=2)
    assert (folds != fold_numbers(classes, groups, 5, seed=1)).any()
    if groups is not None:
        assert len(set(zip(groups, folds, strict=True))) == 30
