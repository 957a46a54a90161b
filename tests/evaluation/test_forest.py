import numpy as np
import pytest
from sklearn.ensemble import RandomForestRegressor

from iborf.evaluation.forest import forest_votes

RNG = np.random.default_rng(0)
KNOWN, ASKED = RNG.integers(30, size=(2, 600, 12)).astype(float)


def rule(features):
    return (features[:, 3] > 10).astype(int) + (features[:, 9] > 20)


@pytest.mark.parametrize("as_classes", [True, False])
def test_the_forest_answers_as_scikit_learns_does(as_classes):
    noisy = np.where(np.arange(600) % 5 == 0, np.roll(rule(KNOWN), 1), rule(KNOWN))
    columns, amounts = (noisy, np.ones(600)) if as_classes else (0 * noisy, 1.0 * noisy)
    goals = np.eye(3)[noisy] if as_classes else amounts
    votes = forest_votes(KNOWN, columns, amounts, ASKED, 8)
    peer = RandomForestRegressor(
        100, min_samples_leaf=8, max_features=8, oob_score=True, random_state=0
    ).fit(KNOWN, goals)
    assert np.abs(votes.asked.squeeze() - peer.predict(ASKED)).mean() < 0.035
    assert np.abs(votes.out_of_bag.squeeze() - peer.oob_prediction_).mean() < 0.06
    np.testing.assert_allclose(votes.uses / votes.uses.sum(), peer.feature_importances_, atol=0.04)


def test_out_of_bag_votes_have_not_seen_their_series():
    noise = np.random.default_rng(1).integers(2, size=600)
    votes = forest_votes(KNOWN, noise, np.ones(600), KNOWN, 1)
    assert np.mean(votes.asked.argmax(axis=1) == noise) > 0.95
    assert np.mean(votes.out_of_bag.argmax(axis=1) == noise) < 0.57
