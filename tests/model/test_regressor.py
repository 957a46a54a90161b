"""Predicting a number, on Recovery: age, fever and steps matter; heart rate and sex do not."""

from dataclasses import replace

import numpy as np
import pytest
from sklearn.linear_model import Ridge
from sklearn.metrics import mean_absolute_error, r2_score

import iborf
from iborf import Explainer, IBORFClassifier, IBORFRegressor, InputError, figures

PRESETS = ("plain", "paper", "extended", "compact")


@pytest.fixture(scope="module")
def parts():
    return iborf.load("recovery").split()


@pytest.fixture(scope="module", params=PRESETS)
def model(request, parts):
    return IBORFRegressor(request.param, windows=[4, 8], max_patterns=8).fit(parts[0])


@pytest.fixture(scope="module")
def compact(parts):
    return IBORFRegressor("compact", max_patterns=8).fit(parts[0])


def test_the_parts_of_an_explanation_add_up_to_the_prediction(model, parts):
    test, explainer = parts[1], Explainer(model)
    for series, predicted in zip(test.ids[:3], model.predict(test), strict=False):
        e = explainer.explain(test, series)
        saliency = sum(values.sum() for values in e.saliency.values())
        assert e.covariate_total != 0
        assert e.base_value + saliency + e.absent_total + e.covariate_total == pytest.approx(
            predicted
        )


def test_a_saved_model_predicts_and_explains_the_same(model, parts, tmp_path):
    model.save(tmp_path / "m.iborf")
    opened, test = iborf.load_model(tmp_path / "m.iborf"), parts[1]
    assert isinstance(opened, IBORFRegressor)
    assert np.array_equal(opened.predict(test), model.predict(test))
    said = [Explainer(m).summarise(Explainer(m).explain(test[0])) for m in (model, opened)]
    assert said[0] == said[1]
    assert "days to recover" in str(said[0])


def test_the_report_speaks_of_no_class(compact, parts, tmp_path):
    figures.save_report(Explainer(compact), parts[1], tmp_path / "r.html", parts[1].ids[:1])
    text = (tmp_path / "r.html").read_text()
    assert "Predicted against true" in text
    assert "Confusion matrix" not in text
    assert "macro-F1" not in text


def test_the_paper_preset_is_a_ridge_regression_on_the_patterns(parts):
    train, test = (replace(part, covariates=()) for part in parts)
    model = IBORFRegressor(windows=[4]).fit(train)
    features = [np.arcsinh(model.transformer_.transform(part).toarray()) for part in (train, test)]
    reference = Ridge(model.alpha_).fit(features[0], train.labels)
    assert model.predict(test) == pytest.approx(reference.predict(features[1]), abs=1e-3)


def test_compact_finds_the_causes_and_their_directions(compact, parts):
    assert compact.score(parts[1]) > 0.8
    explainer = Explainer(compact)
    shares = explainer.signal_importance()
    assert set(sorted(shares, key=shares.get)[-3:]) == {"age", "temperature", "steps"}
    test = parts[1][:20]
    older = replace(test, constants=test.constants | {"age": test.constants["age"] + 20})
    assert (compact.predict(older) - compact.predict(test)).mean() == pytest.approx(2.4, abs=1)
    assert explainer.findings(parts[1], n=2)["confirmed"].all()


def test_scores_are_those_of_scikit_learn_beside_the_means(compact, parts):
    train, test = parts
    scores = iborf.assess(compact, test).scores()
    predicted, mean = compact.predict(test), np.full(len(test), train.labels.mean())
    for key, measure in (("r2", r2_score), ("mae", mean_absolute_error)):
        assert scores.loc[key, "value"] == pytest.approx(measure(test.labels, predicted))
        assert scores.loc[key, "baseline"] == pytest.approx(measure(test.labels, mean))


def test_subgroups_are_scored_on_their_own_series(compact, parts):
    test = parts[1]
    table = iborf.assess(compact, test).by_subgroup("sex").set_index(["subgroup", "score"])
    women = test[test.constants["sex"] == "female"]
    found = table.loc["female", "r2"]
    assert (found["series"], found["value"]) == (len(women), pytest.approx(compact.score(women)))
    assert found["low"] < found["value"] < found["high"]


def test_series_without_an_outcome_are_left_out_and_counted(parts):
    train = parts[0]
    outcomes = np.where(np.arange(len(train)) < 7, np.nan, train.labels)
    with pytest.warns(UserWarning, match="7 "):
        model = IBORFRegressor(windows=[4]).fit(train, outcomes)
    expected = IBORFRegressor(windows=[4]).fit(train[7:])
    assert model.predict(parts[1]) == pytest.approx(expected.predict(parts[1]))


def test_shuffled_outcomes_give_no_pattern_and_the_verdict_noise(parts):
    data = iborf.load("recovery")
    data = replace(data, labels=np.random.default_rng(0).permutation(data.labels))
    result = iborf.cross_validate(IBORFRegressor("compact", max_patterns=3), data[:100], folds=3)
    assert result.model.coef_.size == 0
    assert "noise" in [warning.kind for warning in result.warnings]


def test_a_column_that_gives_the_outcome_away_is_a_leak():
    data = iborf.load("recovery")
    data = replace(data, constants={"bill": data.labels * 800}, covariates=("bill",))
    model = IBORFRegressor(windows=[4]).fit(data.split()[0])
    leaks = [w.message for w in iborf.audit(model, data) if w.kind == "leak"]
    assert len(leaks) == 1
    assert "bill" in leaks[0]


def test_labels_of_the_wrong_kind_name_the_way_out(parts):
    with pytest.raises(InputError, match="IBORFRegressor"):
        IBORFClassifier().fit(parts[0])
    with pytest.raises(InputError, match=r"'fever'.*classify"):
        IBORFRegressor().fit(iborf.load("vitals"))
