"""Both solvers' held-out scores, against refitting without the held-out series."""

import numpy as np
import pytest
from scipy.sparse import csr_matrix
from sklearn.linear_model import Ridge

from iborf.model.exact_ridge import ExactRidge
from iborf.model.iterative_ridge import IterativeRidge
from iborf.progress import silent

N, ALPHAS = 40, np.array([0.1, 10.0])
RNG = np.random.default_rng(0)
FEATURES = np.arcsinh(RNG.poisson(0.7, (N, 90)))
GOALS = 2 * np.eye(3)[np.arange(N) % 3] - 1
WEIGHTS = pytest.mark.parametrize("weights", [np.ones(N), RNG.uniform(0.2, 3, N)], ids=["1", "w"])
GROUPS = pytest.mark.parametrize("groups", [None, np.arange(N) // 4], ids=["alone", "grouped"])


def solved(solver, weights, groups):
    return solver(csr_matrix(FEATURES), GOALS, weights, groups, ALPHAS, 1, silent)


def without(left_out, alpha, weights):
    return Ridge(alpha).fit(FEATURES[~left_out], GOALS[~left_out], weights[~left_out])


@WEIGHTS
@GROUPS
def test_exact_scores_are_those_of_leaving_each_group_out(weights, groups):
    ridge, units = solved(ExactRidge, weights, groups), np.arange(N) if groups is None else groups
    for scores, alpha in zip(ridge.held_out_scores, ALPHAS, strict=True):
        for unit in np.unique(units):
            expected = without(units == unit, alpha, weights).predict(FEATURES[units == unit])
            np.testing.assert_allclose(scores[units == unit], expected, atol=1e-8)


@WEIGHTS
@GROUPS
def test_iterative_scores_come_from_a_fit_that_never_saw_their_series(weights, groups):
    ridge = solved(IterativeRidge, weights, groups)
    left_out = np.isin(np.arange(N), ridge.held_out_rows)
    assert left_out.sum() == N / 5
    if groups is not None:
        assert not set(groups[left_out]) & set(groups[~left_out])
    for scores, alpha in zip(ridge.held_out_scores, ALPHAS, strict=True):
        expected = without(left_out, alpha, weights).predict(FEATURES[left_out])
        np.testing.assert_allclose(scores, expected, atol=0.01)


@WEIGHTS
@pytest.mark.parametrize(("solver", "tolerance"), [(ExactRidge, 1e-9), (IterativeRidge, 2e-3)])
def test_coefficients_are_scikit_learns(solver, tolerance, weights):
    ridge = solved(solver, weights, None)
    for choice, alpha in enumerate(ALPHAS):
        expected = Ridge(alpha).fit(FEATURES, GOALS, weights).coef_
        np.testing.assert_allclose(ridge.dual(choice).T @ FEATURES, expected, atol=tolerance)
