import numpy as np
import pytest

from iborf.data.groups import Groups
from iborf.explain.findings.effect_sizes import effect_of


@pytest.mark.parametrize("is_binary", [True, False])
@pytest.mark.parametrize("design", ["plain", "groups", "weights"])
def test_intervals_hold_the_true_effect_about_as_often_as_they_say(is_binary, design):
    def holds(seed):
        rng, n = np.random.default_rng(seed), 300
        groups = Groups(np.arange(n) // (10 if design == "groups" else 1))
        x = rng.random(n)[groups.numbers]
        y = 2 * x - 1 + rng.logistic(size=n)[groups.numbers]
        weights = rng.choice([1.0, 12.0], n, p=[0.85, 0.15]) if design == "weights" else np.ones(n)
        found = effect_of(x, y > 0 if is_binary else y, weights, groups, 0.5)
        return found.low < (np.e if is_binary else 1) < found.high

    assert 0.89 <= np.mean([holds(seed) for seed in range(150)]) <= 0.995


def test_an_effect_that_cannot_be_estimated_is_blank_and_a_perfect_one_is_finite():
    x, ones, groups = np.arange(10.0) % 2, np.ones(10), Groups.separate(10)
    assert np.isnan(effect_of(ones, x > 0, ones, groups, 1.0)).all()
    assert effect_of(x, x > 0, ones, groups, 1.0).value == pytest.approx(121, rel=1e-4)
