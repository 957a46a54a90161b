import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import log_softmax

from iborf.model.calibration import OFFSET_PENALTY, Calibration, _minimise_log_loss


@pytest.mark.parametrize(("n_classes", "strength"), [(2, 1.0), (2, 50.0), (7, 2.0), (7, 0.0)])
def test_the_solution_is_the_one_found_with_numerical_gradients(n_classes, strength):
    rng = np.random.default_rng(0)
    truth, weights = np.eye(n_classes)[np.arange(200) % 9 % n_classes], rng.uniform(0.5, 2, 200)
    scores = strength * truth + rng.normal(size=truth.shape)
    goals = 0.99 * truth + 0.01 / n_classes

    def loss(at):
        logs = log_softmax(at[0] * scores + at[1:], axis=1)
        return OFFSET_PENALTY * at[1:] @ at[1:] - np.sum(weights[:, None] * goals * logs)

    expected = minimize(loss, np.zeros(1 + n_classes)).x
    expected = (
        expected
        if expected[0] > 0
        else np.r_[0, minimize(lambda at: loss(np.r_[0, at]), np.zeros(n_classes)).x]
    )
    # Solved beside another model, whose scores are twice as large.
    own, other = _minimise_log_loss(np.array([scores, 2 * scores]), goals, weights, 1e-14)
    np.testing.assert_allclose([own, np.r_[2 * other[0], other[1:]]], [expected] * 2, atol=1e-4)


def test_scores_that_rank_the_classes_backwards_are_ignored():
    outcomes = np.repeat([0, 1], [150, 50])
    calibration = Calibration.fit(-np.eye(2)[outcomes], outcomes, None)
    assert calibration.slope == 0
    np.testing.assert_allclose(calibration.probabilities(np.eye(2)), [[0.75, 0.25]] * 2, atol=0.01)
