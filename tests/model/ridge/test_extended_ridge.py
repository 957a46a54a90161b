"""The head: family scales, α, decision offsets."""

import numpy as np
import pytest
from scipy.sparse import csr_matrix
from sklearn.linear_model import Ridge
from sklearn.metrics import f1_score

from iborf.model.ridge import problem as ridge_module
from iborf.model.ridge.extended import extended_ridge, family_scales
from iborf.model.ridge.offsets import macro_f1_offsets
from iborf.model.ridge.problem import Problem
from iborf.model.targets import Classes
from iborf.progress import silent

FAMILIES = np.repeat([0, 1, 2], [40, 15, 5])


def draw(sizes, strength=0.6, seed=0):
    rng = np.random.default_rng(seed)
    classes = np.repeat(np.arange(len(sizes)), sizes)
    rates = 0.5 + strength * (np.arange(len(FAMILIES)) % len(sizes) == classes[:, None])
    return np.arcsinh(rng.poisson(rates)), classes


def problem(features, classes):
    goals = Classes(np.unique(classes)).goals(classes)
    return Problem(csr_matrix(features), features.mean(axis=0), classes, goals, FAMILIES, 1)


def predict(head, means, features):
    scores = head.base_values + (features - means) @ head.coefficients.T
    return scores.argmax(axis=1) if scores.shape[1] > 1 else (scores[:, 0] > 0).astype(int)


def test_families_get_equal_shares_of_a_total_variance_of_one():
    features, classes = draw([30, 30])
    scaled = features * family_scales(problem(features, classes))
    np.testing.assert_allclose(np.bincount(FAMILIES, scaled.var(axis=0)), 1 / 3)


def test_a_family_that_hardly_varies_is_not_blown_up():
    features, classes = draw([30, 30])
    features[:, FAMILIES == 2] = 5.0
    features[0, -1] = 4.9
    scaled = features * family_scales(problem(features, classes))
    assert scaled[:, FAMILIES == 2].var(axis=0).sum() < 1e-3


@pytest.mark.parametrize("sizes", [[60, 20], [40, 25, 15]])
@pytest.mark.parametrize(("most_exact", "tolerance"), [(5000, 1e-9), (10, 5e-3)])
def test_coefficients_are_ridge_at_the_reported_settings(sizes, most_exact, tolerance, monkeypatch):
    monkeypatch.setattr(ridge_module, "MOST_EXACT_SERIES", most_exact)
    features, classes = draw(sizes)
    given = problem(features, classes)
    head = extended_ridge(given, silent)
    ridge = Ridge(head.tuning.alpha).fit(features * head.tuning.column_scales, given.goals)
    expected = np.atleast_2d(ridge.coef_) * head.tuning.column_scales
    np.testing.assert_allclose(head.coefficients, expected, atol=tolerance)


@pytest.mark.parametrize("sizes", [[380, 20], [330, 50, 20]])
def test_offsets_raise_macro_f1_on_new_series_of_unequal_classes(sizes):
    features, classes = draw(sizes, strength=0.25)
    given = problem(features, classes)
    head = extended_ridge(given, silent)
    without = head._replace(base_values=given.mean_goals)
    new, truth = draw(np.multiply(sizes, 10), strength=0.25, seed=1)
    better, worse = (
        f1_score(truth, predict(each, given.feature_means, new), average="macro")
        for each in (head, without)
    )
    assert better > worse + 0.05


def test_offsets_undo_a_bias_towards_one_class():
    classes = np.repeat([0, 1, 2], 1000)
    fair = 2 * np.eye(3)[classes] - 1 + np.random.default_rng(0).normal(size=(3000, 3))
    offsets = macro_f1_offsets(fair + np.array([0.8, 0, 0]), classes, np.full(3, -1 / 3))
    np.testing.assert_allclose(offsets - offsets[1], [-0.8, 0, 0], atol=0.2)


def test_noisier_data_gets_a_larger_alpha():
    noisy, clear = (extended_ridge(problem(*draw([150, 150], s)), silent) for s in (0.05, 3))
    assert noisy.tuning.alpha > 5 * clear.tuning.alpha


@pytest.mark.parametrize("sizes", [[1, 1], [2, 2], [1, 1, 1], [2, 2, 2], [1, 6], [1, 2, 9]])
def test_tiny_training_sets_are_learnt(sizes):
    features, classes = draw(sizes, strength=3)
    head = extended_ridge(problem(features, classes), silent)
    assert predict(head, features.mean(axis=0), features).tolist() == classes.tolist()


def test_identical_series_give_the_commonest_class():
    features, classes = np.ones((9, len(FAMILIES))), np.repeat([0, 1], [2, 7])
    head = extended_ridge(problem(features, classes), silent)
    np.testing.assert_allclose(head.coefficients, 0, atol=1e-9)
    assert predict(head, features[0], features).tolist() == [1] * 9


@pytest.mark.parametrize("most_exact", [5000, 10])
def test_progress_is_frequent_and_never_runs_backwards(most_exact, monkeypatch):
    monkeypatch.setattr(ridge_module, "MOST_EXACT_SERIES", most_exact)
    shares = []
    extended_ridge(problem(*draw([20, 20])), lambda share, stage: shares.append(share))
    assert len(shares) >= 10
    assert shares == sorted(shares)
