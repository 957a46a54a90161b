from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import binomtest, mannwhitneyu

from iborf import Explainer, IBORFClassifier
from iborf.explain.findings.significance import holm
from iborf.explain.findings.testing import find
from tests.samples import planted, waves

NEW = planted(300, seed=1)


def test_planted_conditions_are_confirmed_with_the_numbers_of_the_held_out_series(compact):
    table = compact.findings(NEW, 3)
    assert table["confirmed"].all()
    features = compact.model.transformer_.transform(NEW).toarray()
    columns = [pattern.column for pattern in table["pattern"]]
    sides = [
        (features[:, j], NEW.labels == label)
        for j, label in zip(columns, table["favours"], strict=True)
    ]
    raw = [mannwhitneyu(x[own], x[~own], alternative="greater").pvalue for x, own in sides]
    np.testing.assert_allclose(table["p_value"], holm(raw))
    known = compact.model.transformer_.transform(compact.train).toarray()
    importance = np.abs(compact.model.coef_ * (known - known.mean(axis=0))).mean(axis=0)
    np.testing.assert_allclose(table["share"], importance[columns] / importance.sum())

    row = table[[pattern.signal == "x4" for pattern in table["pattern"]]].iloc[0]
    own = features[NEW.labels == "ill", row["pattern"].column]
    interval = binomtest(int(own.sum()), len(own)).proportion_ci(method="wilson")
    assert row[["prevalence_ill", "low_ill", "high_ill"]].tolist() == pytest.approx(
        [own.mean(), *interval], abs=1e-4
    )
    assert f"{own.mean():.0%} of “ill”" in row["sentence"]


def test_labels_that_do_not_go_with_the_series_confirm_nothing(compact):
    shuffled = replace(NEW, labels=np.random.default_rng(0).permutation(NEW.labels))
    table = compact.findings(shuffled)
    assert set(table["status"]) == {"unconfirmed"}
    assert table["sentence"].str.startswith("Not confirmed").all()


@pytest.mark.parametrize(
    "test", [None, planted(), replace(NEW, labels=None)], ids=["none", "training", "unlabelled"]
)
def test_nothing_is_confirmed_without_held_out_labels(compact, test):
    assert set(compact.findings(test)["status"]) == {"untested"}
    assert "No series was held out" in find(compact._background, test, 3).headline


def test_a_pattern_whose_class_has_less_of_it_is_a_correction():
    data = waves(("a", "b"))
    explainer = Explainer(IBORFClassifier().fit(data))
    assert explainer.findings(waves(("a", "b"), seed=1), 1)["status"][0] == "confirmed"
    explainer._background.weights = -explainer._background.weights
    row = explainer.findings(waves(("b", "a"), seed=1), 1).iloc[0]
    assert (row["status"], row["confirmed"]) == ("correction", False)
    assert "correction" in row["sentence"]


@pytest.mark.parametrize("preset", ["paper", "extended"])
def test_a_dense_models_held_out_features_are_those_of_its_transformer(preset, train, unseen):
    explainer = Explainer(IBORFClassifier(preset).fit(train))
    total = explainer.model.transformer_.n_patterns_
    columns = np.random.default_rng(0).permutation(np.arange(total // 2 + 999, total))[:400]
    expected = np.arcsinh(explainer.model.transformer_.transform(unseen).toarray())[:, columns]
    np.testing.assert_array_equal(
        explainer._background.features_in(unseen, columns).toarray(), expected
    )
    assert f"of {total:,}, carry" in find(explainer._background, unseen, 5).headline
