import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import log_softmax
from sklearn.linear_model import LogisticRegression

from iborf import Dataset, Explainer, IBORFClassifier, InputError, load_model
from iborf.data.groups import Groups
from iborf.explain.card import card_lines
from iborf.model.compact import head, logistic, screening, stand_ins
from iborf.model.compact.sizing import choose_size
from iborf.model.targets import Classes
from iborf.transform.conditions.signal import Signal
from tests.model.test_storage import in_manifest, rewrite
from tests.samples import planted, waves


def fitted(data, labels=None, **settings):
    return IBORFClassifier("compact", **{"max_patterns": 5} | settings).fit(data, labels)


def features(model, data):
    return model.transformer_.transform(data).toarray()


def test_it_names_the_planted_conditions(compact):
    found = {item.pattern.signal: item.pattern for item in compact.top_patterns(3)}
    assert found.keys() == {"x1", "x2", "x4"}
    assert (found["x1"].above, found["x2"].above) == (True, False)
    assert [found["x1"].threshold, found["x2"].threshold] == pytest.approx([62, 40], abs=4)
    assert found["x2"].period[0] == 24
    assert found["x4"].name == "x4 is never measured"
    assert compact.model.coef_.shape[1] <= 5


def test_the_score_is_the_weighted_sum_of_the_features_and_survives_storage(compact, tmp_path):
    model, new = compact.model, planted(30, seed=1)
    expected = features(model, new) @ model.coef_[0] + model.intercept_[0]
    model.save(tmp_path / "m.iborf")
    for each in (model, load_model(tmp_path / "m.iborf"), pickle.loads(pickle.dumps(model))):
        np.testing.assert_allclose(each.decision_function(new), expected)
        np.testing.assert_array_equal(each.predict_proba(new), model.predict_proba(new))
        assert card_lines(Explainer(each)._background) == card_lines(compact._background)


@pytest.mark.parametrize(
    "change",
    [{"signal": 99}, {"span": 2**62}, {"measure": 9}, {"span": 1.5}, {"form": 7}, {"measure": 7}],
)
def test_a_stored_condition_that_no_fit_could_give_is_refused(compact, change, tmp_path):
    compact.model.save(tmp_path / "m.iborf")
    rewrite(tmp_path / "m.iborf", *in_manifest(lambda m: m["conditions"][0].update(change)))
    with pytest.raises(InputError, match="damaged"):
        load_model(tmp_path / "m.iborf")


def test_weights_are_in_the_order_of_the_classes_means_and_no_two_lines_are_alike():
    data = waves(("a", "b", "c", "d"), per_class=12)
    data.labels[::7] = np.roll(data.labels[::7], 1)
    model = fitted(data, max_patterns=12)
    found = features(model, data)
    means = np.array([found[data.labels == label].mean(axis=0) for label in model.classes_])
    assert found.shape[1] >= 3
    assert ((model.coef_[:, None] - model.coef_) * (means[:, None] - means) >= -1e-12).all()
    assert (model.coef_ * (means - found.mean(axis=0)) >= -1e-12).all()
    assert np.abs(np.corrcoef(found.T) - np.eye(found.shape[1])).max() < 0.89


def test_a_weight_that_would_point_backwards_is_held_at_zero_and_the_rest_is_logistic():
    rng = np.random.default_rng(0)
    cause, nuisance = rng.normal(size=(2, 600))
    outcomes = np.argsort(np.argsort(cause + rng.normal(size=600))) // 300
    columns = np.c_[cause + nuisance, nuisance + 0.2 * cause, rng.normal(size=600) + outcomes]
    columns = (columns - columns.mean(axis=0)) / columns.std(axis=0)
    fit = logistic.OrderedLogistic(outcomes, np.ones(600), 2)
    for column in columns.T:
        fit.add(column)
    fit.fit(1e-13)
    theirs = LogisticRegression(C=2 / logistic.penalty_for(600), tol=1e-9)
    assert theirs.fit(columns, outcomes).coef_[0, 1] < -0.3
    expected = np.insert(theirs.fit(columns[:, [0, 2]], outcomes).coef_[0], 1, 0)
    np.testing.assert_allclose(np.diff(fit.coefficients)[:, 0], expected, atol=1e-4)


def test_on_noise_it_keeps_no_pattern_and_gives_the_class_shares(no_pattern, tmp_path):
    no_pattern.model.save(tmp_path / "m.iborf")
    model, new = load_model(tmp_path / "m.iborf"), planted(4, seed=1)
    assert model.coef_.shape == (1, 0)
    np.testing.assert_allclose(model.predict_proba(new), [[0.25, 0.75]] * 4)
    assert set(model.predict(new)) == {"well"}
    e = no_pattern.explain(new[0])
    assert (e.score, e.contained(), e.absent()) == (e.base_value, [], [])
    assert no_pattern.top_patterns() == no_pattern.stability() == []
    assert no_pattern.findings(new).empty
    assert "kept no pattern" in no_pattern.summarise(e)


def test_patterns_are_chosen_without_the_fold_that_scores_them(no_pattern):
    # Chosen on all 60 series, four of these thousands would tell the noise apart almost fully.
    assert no_pattern.model._state.tuning.selection.curves["auroc"].max() < 0.72


def test_the_size_is_the_smallest_that_is_about_as_good():
    rng = np.random.default_rng(0)
    outcomes = np.arange(2000) % 2
    noise = rng.normal(size=2000)
    margins = [
        strength * (2 * outcomes - 1) + noise for strength in (0, 0.4, 0.8, 1.0, 1.002, 1.004, 1.0)
    ]
    scores = log_softmax(np.array([np.c_[-margin, margin] for margin in margins])[:, None], axis=-1)
    series = outcomes, np.ones(2000), Groups.separate(2000)
    assert choose_size(Classes(np.arange(2)), scores, *series, beats_shuffles=False)[0] == 3
    assert choose_size(Classes(np.arange(2)), scores[[0, 0]], *series, False)[0] == 0


@pytest.mark.parametrize("seed", [0, 3])
def test_what_only_tells_subjects_apart_is_no_finding(seed):
    rng, groups = np.random.default_rng(seed), np.arange(96) // 8
    values = rng.normal(size=(12, 4, 1))[groups] + rng.normal(0, 0.1, (96, 4, 10))
    data = Dataset.from_arrays(values, np.arange(10), groups % 2)
    assert fitted(data).coef_.shape[1] > 0
    assert fitted(replace(data, groups=groups.astype(str).astype(object))).coef_.shape[1] == 0


def test_the_fit_depends_on_neither_workers_nor_block_size(compact, monkeypatch):
    cells, read = [], Signal.read
    monkeypatch.setattr(screening, "BLOCK_CELLS", 2**17)
    monkeypatch.setattr(
        Signal, "read", lambda s, t, *a, **k: cells.append(len(s) * len(t)) or read(s, t, *a, **k)
    )
    again = fitted(planted(), max_patterns=8, n_jobs=1)
    np.testing.assert_allclose(again.coef_, compact.model.coef_)
    assert max(cells) <= 2**17


def test_a_sample_of_many_series_chooses_and_all_of_them_weigh(monkeypatch):
    monkeypatch.setattr(head, "MAX_SEARCHED_SERIES", 200)
    model = fitted(data := planted(), max_patterns=3)
    assert len(model._state.held_out.rows) == 200
    np.testing.assert_allclose(model.feature_means_, features(model, data).mean(axis=0))
    assert model.score(planted(200, seed=1)) > 0.78


def test_progress_rises_and_can_stop_the_fit(train):
    shares = []

    def stop(share, stage):
        shares.append(share)
        if stage == "Choosing patterns":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        IBORFClassifier("compact").fit(train, progress=stop)
    assert shares == sorted(shares)
    assert len(set(shares)) > 3


@pytest.mark.parametrize(
    "values", [np.ones((4, 1)), np.eye(2), np.array([[1e300, -1e300], [0, 1]] * 3)]
)
def test_tiny_or_extreme_data_gives_a_model(values):
    data = Dataset.from_arrays(values, np.arange(values.shape[1]), np.arange(len(values)) % 2)
    np.testing.assert_allclose(fitted(data).predict_proba(data).sum(axis=1), 1)


@pytest.mark.parametrize("most", [0, 2.5, "ten"])
def test_a_wrong_size_is_named(train, most):
    with pytest.raises(InputError, match="max_patterns is"):
        fitted(train, max_patterns=most)


def test_true_conditions_are_stable_through_their_stand_ins(compact, monkeypatch):
    ranked = compact.stability(compact.model.coef_.shape[1], rounds=6)
    assert min(item.stability for item in ranked[:3]) >= 5 / 6
    monkeypatch.setattr(stand_ins, "MIN_CORRELATION", 0.9999)
    assert min(item.stability for item in compact.stability(3, rounds=6)) < 5 / 6
    lines = card_lines(compact._background)
    assert any(line.stand_ins for line in lines)
    for line in lines:
        assert all(c.signal == line.condition.signal and r >= 0.7 for c, r in line.stand_ins)


def test_with_many_classes_the_weights_are_the_best_that_keep_their_order():
    rng, outcomes = np.random.default_rng(1), np.arange(200) % 4
    shared = rng.normal(size=(200, 1))
    columns = rng.normal(size=(4, 3))[outcomes] + 2 * shared + 0.5 * rng.normal(size=(200, 3))
    columns = (columns - columns.mean(axis=0)) / columns.std(axis=0)
    fit = logistic.OrderedLogistic(outcomes, np.ones(200), 4)
    for column in columns.T:
        fit.add(column)
    fit.fit(1e-12)
    means = columns.T @ fit.contrasts

    def loss(x):
        logs = log_softmax(columns @ x[4:].reshape(3, 4) + x[:4], axis=1)
        return logistic.penalty_for(200) / 2 * x[4:] @ x[4:] - logs[np.arange(200), outcomes].sum()

    def agreements(x):
        weights = x[4:].reshape(3, 4)
        ordered = np.take_along_axis(weights, means.argsort(axis=1), axis=1)
        return np.r_[np.diff(ordered).ravel(), (weights * np.sign(means)).ravel()]

    best = minimize(loss, np.zeros(16), constraints={"type": "ineq", "fun": agreements}, tol=1e-10)
    assert (agreements(best.x) < 1e-6).any()
    np.testing.assert_allclose(fit.coefficients.ravel(), best.x[4:], atol=1e-4)
