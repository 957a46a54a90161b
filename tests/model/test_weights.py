import numpy as np
import pytest

from iborf import IBORFClassifier, IBORFRegressor
from tests.samples import concatenated, planted, waves

GRID = {"windows": [4, 8], "dilations": [1], "word_lengths": [4], "n_jobs": 1}


@pytest.mark.parametrize("preset", ["plain", "paper", "extended", "compact"])
def test_only_the_ratios_of_weights_matter(preset):
    train, new = waves(), waves(seed=1)

    def probabilities(weights):
        return IBORFClassifier(preset, **GRID).fit(train, None, weights).predict_proba(new)

    uneven = np.arange(1.0, 31)
    np.testing.assert_allclose(probabilities(np.full(30, 1 / 30)), probabilities(None), atol=1e-6)
    np.testing.assert_allclose(probabilities(uneven / 1000), probabilities(uneven), atol=1e-6)


@pytest.mark.parametrize("kind", [IBORFClassifier, IBORFRegressor])
@pytest.mark.parametrize("preset", ["extended", "compact"])
def test_the_model_follows_the_series_that_weigh_most(kind, preset):
    """One half of the series is labelled by one signal, and the other half by another."""
    data, new = concatenated(planted(150, seed=0), planted(150, seed=1)), planted(200, seed=2)

    def is_high(series, signal):
        return np.array([one.observations(0, signal)[1].mean() > 50 for one in series])

    labels = np.where(np.arange(300) < 150, is_high(data, 0), is_high(data, 3)).astype(int)
    for signal, weights in ((0, [1, 0.01]), (3, [0.01, 1])):
        model = kind(preset, max_patterns=1, **GRID).fit(data, labels, np.repeat(weights, 150))
        assert np.mean(model.predict(new).round() == is_high(new, signal)) > 0.8


def test_compacts_final_weights_follow_the_sample_weights():
    data = planted(300)
    weights = np.where(data.labels == "ill", 9.0, 1.0)
    model = IBORFRegressor("compact", **GRID).fit(data, data.labels == "ill", weights)
    assert np.average(model.predict(data), weights=weights) == pytest.approx(
        np.average(data.labels == "ill", weights=weights)
    )
