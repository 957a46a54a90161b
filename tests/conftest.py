import pytest

from iborf import Explainer, IBORFClassifier
from tests.samples import waves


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
