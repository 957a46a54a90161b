import numpy as np
import pytest
from scipy.optimize import minimize

from iborf.model.calibration import OFFSET_CAUTION, _descend, log_softmax


@pytest.mark.parametrize(("n_classes", "strength"), [(2, 1.0), (2, 50.0), (7, 2.0), (7, 0.0)])
def test_newtons_method_finds_what_a_general_optimiser_does(n_classes, strength):
    rng = np.random.default_rng(0)
    truth, weights = np.eye(n_classes)[np.arange(200) % 9 % n_classes], rng.uniform(0.5, 2, 200)
    scores = strength * truth + rng.normal(size=truth.shape)
    goals = 0.99 * truth + 0.01 / n_classes

    def loss(at):
        logs = log_softmax(at[0] * scores + at[1:])
        return OFFSET_CAUTION * at[1:] @ at[1:] - np.sum(weights[:, None] * goals * logs)

    expected = minimize(loss, np.zeros(1 + n_classes)).x
    np.testing.assert_allclose(_descend(scores, goals, weights), expected, atol=1e-4)
