import numpy as np
import pytest

from iborf import Explainer, IBORFClassifier
from tests.samples import planted, waves


@pytest.fixture(scope="session")
def train():
    return waves()


@pytest.fixture(scope="session")
def unseen():
    return waves(per_class=4, seed=1)


@pytest.fixture(scope="session")
def model(train):
    return IBORFClassifier().fit(train, train.labels)


@pytest.fixture(scope="session")
def explainer(model, train):
    return Explainer(model, train)


@pytest.fixture(scope="session")
def compact():
    """Fitted on `planted`, whose classes depend on three known conditions."""
    return Explainer(IBORFClassifier("compact", max_patterns=8).fit(planted()))


@pytest.fixture(scope="session")
def no_pattern():
    data = planted(60)
    noise = np.random.default_rng(0).permutation(["ill"] * 15 + ["well"] * 45)
    return Explainer(IBORFClassifier("compact", max_patterns=4).fit(data, noise))
