"""Each solver's held-out scores, against refitting without the held-out series."""

import numpy as np
import pytest
from scipy.sparse import csr_matrix, random_array
from sklearn.linear_model import Ridge

from iborf import memory
from iborf.data.groups import Groups
from iborf.errors import InputError
from iborf.model.ridge import exact as exact_ridge
from iborf.model.ridge import gram
from iborf.model.ridge.exact import DualRidge, PrimalRidge
from iborf.model.ridge.iterative import IterativeRidge
from iborf.model.ridge.problem import held_out_fold
from iborf.model.ridge.solver_choice import Purpose, cheapest_solver
from iborf.parallel import Threads
from iborf.progress import silent

N, ALPHAS = 40, np.array([0.1, 10.0])
RNG = np.random.default_rng(0)
FEATURES = np.arcsinh(RNG.poisson(0.7, (N, 90)))
GOALS = 2 * np.eye(3)[np.arange(N) % 3] - 1
WEIGHTS = pytest.mark.parametrize("weights", [np.ones(N), RNG.uniform(0.2, 3, N)], ids=["1", "w"])
GROUPS = pytest.mark.parametrize("groups", [None, np.arange(N) // 4], ids=["alone", "grouped"])


WIDTHS = pytest.mark.parametrize("width", [90, 25])
TOLERANCES = {DualRidge: 1e-8, PrimalRidge: 1e-8, IterativeRidge: 5e-3}


def solver_of(kind, weights, features=FEATURES):
    return kind(csr_matrix(features), GOALS, weights, Threads(2))


def without(left_out, alpha, weights, features=FEATURES):
    return Ridge(alpha).fit(features[~left_out], GOALS[~left_out], weights[~left_out])


@WEIGHTS
@GROUPS
@pytest.mark.parametrize(("min_float32", "tolerance"), [(N + 100, 1e-8), (1, 1e-4)])
@pytest.mark.parametrize("kind", [DualRidge, PrimalRidge])
def test_exact_scores_are_those_of_leaving_each_group_out(
    kind, weights, groups, min_float32, tolerance, monkeypatch
):
    monkeypatch.setattr(exact_ridge, "MIN_FLOAT32_SIZE", min_float32)
    monkeypatch.setattr(gram, "ENTRIES_AT_A_TIME", 500)
    ridge = solver_of(kind, weights).leave_each_out(groups, ALPHAS, silent)
    units = np.arange(N) if groups is None else groups
    for choice, (scores, alpha) in enumerate(zip(ridge.held_out_scores, ALPHAS, strict=True)):
        expected = Ridge(alpha).fit(FEATURES, GOALS, weights).coef_
        np.testing.assert_allclose(ridge.coefficients(choice), expected, atol=1e-8)
        for unit in np.unique(units):
            expected = without(units == unit, alpha, weights).predict(FEATURES[units == unit])
            np.testing.assert_allclose(scores[units == unit], expected, atol=tolerance)


@WEIGHTS
@WIDTHS
@pytest.mark.parametrize("kind", TOLERANCES)
def test_every_solver_scores_a_held_out_part_and_fits_as_scikit_learn(kind, weights, width):
    features, left_out = FEATURES[:, :width], held_out_fold(GOALS, Groups.separate(N))
    solver, tolerance = solver_of(kind, weights, features), TOLERANCES[kind]
    ridge = solver.hold_out(left_out, ALPHAS, silent)
    assert ridge.held_out_rows.tolist() == np.flatnonzero(left_out).tolist()
    for choice, alpha in enumerate(ALPHAS):
        expected = without(left_out, alpha, weights, features).predict(features[left_out])
        np.testing.assert_allclose(ridge.held_out_scores[choice], expected, atol=2 * tolerance)
        expected = Ridge(alpha).fit(features, GOALS, weights).coef_
        np.testing.assert_allclose(ridge.coefficients(choice), expected, atol=tolerance)
        np.testing.assert_allclose(solver.fit(alpha, silent), expected, atol=tolerance)


def test_the_held_out_part_is_a_fifth_in_whole_groups():
    groups = np.arange(N) // 4
    left_out = held_out_fold(GOALS, Groups(groups))
    assert left_out.sum() == held_out_fold(GOALS, Groups.separate(N)).sum() == N / 5
    assert not set(groups[left_out]) & set(groups[~left_out])


@pytest.mark.parametrize("scale", [100, 3000])
def test_single_precision_gives_way_where_it_is_not_enough(scale, monkeypatch):
    features = scale * np.vstack([FEATURES[:20]] * 2)
    expected = solver_of(DualRidge, np.ones(N), features).leave_each_out(None, ALPHAS, silent)
    monkeypatch.setattr(exact_ridge, "MIN_FLOAT32_SIZE", 1)
    found = solver_of(DualRidge, np.ones(N), features).leave_each_out(None, ALPHAS, silent)
    np.testing.assert_allclose(found.held_out_scores, expected.held_out_scores, atol=1e-7)


def sparse(n, width, per_row):
    return csr_matrix(random_array((n, width), density=per_row / width, rng=0))


@pytest.mark.parametrize(
    ("shape", "n_outputs", "purpose", "expected"),
    [
        ((5001, 20_000, 30), 1, Purpose.HOLD_OUT, IterativeRidge),
        ((5001, 20_000, 30), 200, Purpose.HOLD_OUT, DualRidge),
        ((30_000, 500, 10), 1, Purpose.HOLD_OUT, PrimalRidge),
        ((4999, 500, 10), 1, Purpose.LEAVE_EACH_OUT, PrimalRidge),
        ((4999, 20_000, 30), 1, Purpose.LEAVE_EACH_OUT, DualRidge),
    ],
)
def test_the_solver_suits_the_series_patterns_and_classes(
    shape, n_outputs, purpose, expected, monkeypatch
):
    monkeypatch.setattr(memory, "available", lambda: 8e9)
    assert cheapest_solver(sparse(*shape), n_outputs, 3, purpose) is expected


def test_short_of_memory_a_slower_solver_is_taken_and_then_none(monkeypatch):
    features = sparse(5001, 20_000, 30)
    monkeypatch.setattr(memory, "available", lambda: 3e8)
    assert cheapest_solver(features, 200, 3, Purpose.HOLD_OUT) is IterativeRidge
    with pytest.raises(InputError, match=r"about 986 MB of memory, and 300 MB is free.*classes"):
        cheapest_solver(features, 1000, 3, Purpose.HOLD_OUT)
