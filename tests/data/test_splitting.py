from dataclasses import replace

import numpy as np
import pytest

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
