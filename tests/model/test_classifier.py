import pickle
from dataclasses import replace

import numpy as np
import pytest
import sklearn
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import Ridge, RidgeClassifier, RidgeClassifierCV
from sklearn.metrics import precision_recall_fscore_support
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline

import iborf
from iborf import IBORF, Dataset, IBORFClassifier, InputError
from iborf.data.preparation import up_to
from iborf.evaluation.confusion import Confusion
from iborf.evaluation.holdout import Predictions, evaluate, fit_and_evaluate
from iborf.model import fitted
from iborf.model.presets import PRESETS
from iborf.model.ridge import problem as ridge_module
from iborf.transform.words import word_set as words
from tests.samples import waves


def features(model, data):
    return np.arcsinh(model.transformer_.transform(data).toarray())


@pytest.mark.parametrize("classes", [("a", "b"), ("a", "b", "c", "d")])
@pytest.mark.parametrize("shuffled", [False, True])
def test_the_head_is_scikit_learns_ridge_classifier(classes, shuffled):
    train, new = waves(classes, 15), waves(classes, seed=1)
    labels = np.random.default_rng(0).permutation(train.labels) if shuffled else train.labels
    model = IBORFClassifier().fit(train, labels)
    theirs = RidgeClassifierCV().fit(features(model, train), labels)
    assert model.alpha_ == theirs.alpha_
    expected = theirs.decision_function(features(model, new))
    np.testing.assert_allclose(model.decision_function(new), expected, atol=1e-8)
    np.testing.assert_array_equal(model.predict(new), theirs.predict(features(model, new)))


@pytest.mark.parametrize("classes", [("a", "b"), ("a", "b", "c")])
def test_the_solver_for_many_series_reaches_the_ridge_solution(classes, monkeypatch):
    monkeypatch.setattr(ridge_module, "MOST_EXACT_SERIES", 10)
    train, new = waves(classes, 40), waves(classes, seed=1)
    model = IBORFClassifier().fit(train)
    targets = np.where(train.labels[:, None] == model.classes_, 1.0, -1.0)
    ridge = Ridge(model.alpha_).fit(features(model, train), targets)
    expected = ridge.predict(features(model, new))
    np.testing.assert_allclose(model._state.score(new, 1)[0], expected, atol=5e-3)


def test_time_weights_are_what_solves_abf():
    data = iborf.load("abf")
    paper, plain = (fit_and_evaluate(IBORFClassifier(p), data).answers for p in ("paper", "plain"))
    assert paper.values()["macro_f1"] >= 0.84
    assert plain.values()["macro_f1"] <= 0.45


def test_both_estimators_work_with_scikit_learns_tools(train, unseen):
    pipeline = make_pipeline(IBORF(), RidgeClassifier())
    for estimator, name in ((IBORFClassifier(), "theta"), (pipeline, "iborf__theta")):
        assert cross_val_score(clone(estimator), train, train.labels, cv=3).mean() > 0.9
        search = GridSearchCV(estimator, {name: [50.0, 0.15]}, cv=3).fit(train, train.labels)
        assert search.best_params_ == {name: 0.15}
        thawed = pickle.loads(pickle.dumps(search.best_estimator_))
        np.testing.assert_array_equal(thawed.predict(unseen), search.predict(unseen))


@pytest.mark.parametrize("classes", [(10, 2), (True, False), ("NA", "007")])
def test_predictions_have_the_type_of_the_labels(classes):
    data = waves(classes)
    assert IBORFClassifier().fit(data, list(data.labels)).predict(data).tolist() == [*classes] * 10


def test_signals_are_matched_by_name(model, unseen):
    swapped = unseen.select_signals(["noise", "wave"])
    np.testing.assert_array_equal(model.decision_function(swapped), model.decision_function(unseen))
    with pytest.raises(InputError, match=r"lacks 'noise'.*does not know 'hum'"):
        model.predict(replace(unseen, signals=["wave", "hum"]))
    with pytest.raises(InputError, match="lacks 'noise'"):
        model.predict(unseen.select_signals(["wave"]))


def test_scoring_in_parts_changes_nothing(model, unseen, monkeypatch):
    whole = model.decision_function(unseen)
    monkeypatch.setattr(fitted, "SCORED_OBSERVATIONS", 400)
    np.testing.assert_array_equal(model.decision_function(unseen), whole)


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (["a"] * 30, "only one class, 'a'"),
        (["a", "b"], "one label for each series"),
        (["a", "b", None] * 10, "10 of the 30 series have no label"),
        (np.array(["a", 1] * 15, dtype=object), "mix text and numbers"),
        (None, "has no labels"),
    ],
)
def test_bad_labels_are_named(train, labels, message):
    with pytest.raises(InputError, match=message):
        IBORFClassifier().fit(replace(train, labels=None), labels)


def test_bad_data_is_named(train):
    with pytest.raises(InputError, match="longest signal has 3"):
        IBORFClassifier().fit(Dataset.from_arrays(np.eye(3), [0, 1, 2]), ["a", "b", "a"])
    with pytest.raises(InputError, match="infinite"):
        IBORFClassifier().fit(replace(train, values=np.full_like(train.values, np.inf)))
    with pytest.raises(InputError, match="from_arrays"):
        IBORFClassifier().fit("vitals", [0, 1, 0, 1])
    with pytest.raises(InputError, match="no preset 'best'"):
        IBORFClassifier("best").fit(train)
    with pytest.raises(NotFittedError):
        IBORFClassifier().predict(train)


def test_progress_only_rises_and_stopping_leaves_the_earlier_fit(train, unseen):
    shares, model = [], IBORFClassifier()
    before = model.fit(train, progress=lambda share, _: shares.append(share)).predict(unseen)
    assert shares == sorted(shares)
    assert len(set(shares)) > 4

    def stop(share, stage):
        if share > 0.1:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        model.fit(waves(("x", "y")), progress=stop)
    np.testing.assert_array_equal(model.predict(unseen), before)


def test_scores_are_scikit_learns():
    rng = np.random.default_rng(0)
    truth, predicted = rng.choice(list("abd"), 200), rng.choice(list("abc"), 200)
    table = Confusion.of(
        Dataset.from_arrays(np.ones((200, 1)), None, truth), predicted, np.array(list("abc"))
    ).table()
    expected = precision_recall_fscore_support(truth, predicted, zero_division=0)
    np.testing.assert_allclose(table.set_index("class").T, expected)


def test_the_baseline_answers_the_commonest_training_class():
    data = waves(("a", "b", "b", "b"))
    result = fit_and_evaluate(IBORFClassifier(), data)
    baselines = {metric.key: metric.baseline for metric in result.metrics()}
    assert (result.always, baselines["accuracy"]) == ("class b", 0.75)


def test_a_model_no_better_than_the_baseline_says_so(train):
    def caveats(data):
        return " ".join(fit_and_evaluate(IBORFClassifier(), data).caveats)

    assert "describe noise" in caveats(train.select_signals(["noise"]))
    assert "describe noise" not in caveats(train)


def test_a_model_is_never_scored_on_its_own_training_series(model, train, unseen):
    assert evaluate(model, train).answers is None
    assert evaluate(model, unseen).is_test.all()  # The same ids, but other values.


def test_a_series_too_short_for_any_pattern_is_flagged_and_not_scored(model):
    values = np.random.default_rng(0).normal(size=(2, 2, 20))
    values[1, :, 3:] = np.nan
    data = Dataset.from_arrays(values, np.arange(20), signals=model.signals_)
    table = Predictions.of(model, data).table()
    assert table["note"].tolist() == ["", "too short for any pattern"]
    assert table.iloc[1, 1:-1].isna().all()
    assert table.iloc[0].notna().all()


def test_a_file_may_lack_or_add_a_signal_but_not_rename_one(model, unseen):
    assert (
        "never measured: 'noise'" in evaluate(model, unseen.select_signals(["wave"])).data.notes[-1]
    )
    more = unseen.select_signals(["hum", "wave", "noise"], missing_ok=True)
    assert "ignored: 'hum'" in evaluate(model, more).data.notes[-1]
    with pytest.raises(InputError, match="rename"):
        evaluate(model, replace(unseen, signals=["wave", "Noise"]))


def test_pandas_output_mode_changes_nothing(model, train, unseen):
    with sklearn.config_context(transform_output="pandas"):
        again = IBORFClassifier().fit(train)
        np.testing.assert_array_equal(again.predict(unseen), model.predict(unseen))
        assert iborf.Explainer(again).explain(unseen[0]).has_patterns
        pipeline = make_pipeline(IBORF(), RidgeClassifier()).set_output(transform="pandas")
        assert pipeline.fit(train, train.labels).score(unseen, unseen.labels) == 1


def test_the_number_of_workers_can_change_after_the_fit(train, monkeypatch):
    model, asked, real = IBORFClassifier(n_jobs=2).fit(train), [], words.workers
    monkeypatch.setattr(words, "BATCH_WORDS", 1)
    monkeypatch.setattr(words, "workers", lambda n, **more: asked.append(n) or real(n, **more))
    model.set_params(n_jobs=3).predict(train)
    model.transformer_.transform(train)
    iborf.Explainer(model).explain_all(train)
    assert set(asked) == {3}


@pytest.mark.parametrize("preset", PRESETS)
def test_probabilities_follow_the_scores_and_the_true_shares(preset):
    def draw(n, seed):
        rng = np.random.default_rng(seed)
        labels = rng.random(n) < 0.25
        values = rng.normal(size=(n, 16)) + 0.9 * labels[:, None] * np.linspace(-1, 1, 16)
        return Dataset.from_arrays(values, np.arange(16), labels)

    model, new = IBORFClassifier(preset).fit(draw(800, 0)), draw(3000, 1)
    risks = model.predict_proba(new)
    np.testing.assert_allclose(risks.sum(axis=1), 1)
    order = np.argsort(model.decision_function(new))
    assert (np.diff(risks[order, 1]) >= -1e-12).all()
    predicted, observed = (x[order].reshape(5, -1).mean(axis=1) for x in (risks[:, 1], new.labels))
    np.testing.assert_allclose(predicted, observed, atol=0.07)
    assert predicted[-1] > 5 * predicted[0]


def test_few_series_never_give_certainty(model, unseen):
    assert 0.7 < np.median(model.predict_proba(unseen).max(axis=1)) < 0.99


def test_the_cut_off_is_applied_to_new_series_in_their_own_unit(train, unseen):
    model = IBORFClassifier().fit(up_to(replace(train, time_unit="h"), 20))
    expected = model.decision_function(up_to(unseen, 20))
    np.testing.assert_array_equal(model.decision_function(unseen), expected)
    in_minutes = replace(unseen, times=unseen.times * 60, time_unit="min")
    np.testing.assert_allclose(model.decision_function(in_minutes), expected, atol=1e-9)
    assert np.ptp(iborf.Explainer(model).explain(unseen[0]).data.times) <= 20


def test_a_series_of_weight_zero_is_left_out(train, unseen):
    weights = np.arange(len(train)) >= 6
    np.testing.assert_allclose(
        IBORFClassifier().fit(train, sample_weight=weights).decision_function(unseen),
        IBORFClassifier().fit(train[6:]).decision_function(unseen),
    )
    with pytest.raises(InputError, match="at least 0"):
        IBORFClassifier().fit(train, sample_weight=weights - 0.5)
