from itertools import product

import numpy as np
import pytest
from sklearn.metrics import average_precision_score, f1_score, roc_auc_score

from iborf.model.metrics import auroc, average_precision, macro_f1

RNG = np.random.default_rng(0)
WEIGHTS = RNG.random((3, 90))


def test_macro_f1_is_scikit_learns_for_each_row_of_weights():
    truth, predicted = RNG.choice([0, 1, 4], 90), RNG.choice([0, 1, 2], 90)
    expected = [f1_score(truth, predicted, average="macro", sample_weight=w) for w in WEIGHTS]
    assert macro_f1(truth, predicted, WEIGHTS) == pytest.approx(expected)


def test_the_areas_are_scikit_learns_with_ties_and_weights():
    is_positive, risk = np.arange(90) % 3 == 0, RNG.normal(size=90).round(1)
    areas = (area(is_positive, risk, WEIGHTS) for area in (auroc, average_precision))
    for found, score in zip(areas, (roc_auc_score, average_precision_score), strict=True):
        assert found == pytest.approx([score(is_positive, risk, sample_weight=w) for w in WEIGHTS])


def test_one_class_has_no_area():
    for area, label in product((auroc, average_precision), (True, False)):
        assert np.isnan(area(np.full(90, label), RNG.random(90), WEIGHTS)).all()
