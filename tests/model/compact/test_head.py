import pickle
import re
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize, nnls
from scipy.special import log_softmax
from sklearn.linear_model import LogisticRegression

from iborf import Dataset, Explainer, IBORFClassifier, InputError, figures, load_model
from iborf.data.groups import Groups
from iborf.explain.card import card_lines
from iborf.model.compact import head, objective, pruning, screening, stand_ins
from iborf.model.compact.sizing import Sizes
from iborf.model.targets import Classes, Number
from tests.model.test_storage import FIXTURES, in_manifest, rewrite
from tests.samples import planted, waves


def fitted(data, labels=None, **settings):
    return IBORFClassifier("compact", **{"max_patterns": 5} | settings).fit(data, labels)


def features(model, data):
    return model.transformer_.transform(data).toarray()


def test_it_names_the_planted_quantities_and_no_other():
    model = fitted(planted(600, 30), max_patterns=20)
    found = {model.transformer_.pattern(k): -weight for k, weight in enumerate(model.coef_[0])}
    directions = {p.name: np.sign(w * np.diff(p.ramp or (0, 1))[0]) for p, w in found.items()}
    assert directions == {"mean x1": 1, "mean x2 after 24 h": -1, "x4 is never measured": 1}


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
    [
        {"signal": 99},
        {"statistic": 99},
        {"statistic": 1.5},
        {"statistic": 20},
        {"statistic": 22},
        {"statistic": 12, "duration": -1.0},
        {"zero_at": 1.0, "one_at": 1.0},
        {"start": 5.0, "end": 2.0},
        {"shape": [1.0]},
        {"fill": 0.999},
    ],
)
def test_a_stored_line_that_no_fit_could_give_is_refused(compact, change, tmp_path):
    compact.model.save(tmp_path / "m.iborf")
    rewrite(tmp_path / "m.iborf", *in_manifest(lambda m: m["lines"][0].update(change)))
    with pytest.raises(InputError, match="damaged"):
        load_model(tmp_path / "m.iborf")


@pytest.mark.parametrize(
    "change",
    [{"signal": 99}, {"span": 2**62}, {"measure": 9}, {"span": 1.5}, {"form": 3}, {"measure": 7}],
)
def test_a_version_2_condition_that_no_fit_could_give_is_refused(change, tmp_path):
    load_model(FIXTURES / "v2-compact.iborf").save(tmp_path / "m.iborf")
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
    solution = objective.Objective.of(Classes(np.arange(2)), outcomes, np.ones(600)).solve(
        columns.T
    )
    theirs = LogisticRegression(C=2 / objective.penalty_for(600), tol=1e-9)
    assert theirs.fit(columns, outcomes).coef_[0, 1] < -0.3
    expected = np.insert(theirs.fit(columns[:, [0, 2]], outcomes).coef_[0], 1, 0)
    np.testing.assert_allclose(np.diff(solution[1:])[:, 0], expected, atol=1e-4)


def test_for_a_number_the_weights_are_those_of_ridge_regression_with_fixed_signs():
    rng = np.random.default_rng(0)
    cause, nuisance, noise = rng.normal(size=(3, 300))
    columns, weights = (
        np.array([cause + nuisance, nuisance + 0.2 * cause, noise - cause]),
        1 + noise**2,
    )
    objective.standardise(columns, weights)
    problem = objective.Objective.of(Number.of(cause)[0], cause, weights)
    signs, roots = np.array([1, 1, -1]), np.sqrt(weights)
    design = np.vstack([(columns * roots).T * signs, np.sqrt(problem.penalty) * np.eye(3)])
    expected = signs * nnls(design, np.r_[problem.truth[0] / roots, np.zeros(3)])[0]
    assert expected[1] == 0
    np.testing.assert_allclose(problem.solve(columns)[1:, 0], expected, atol=1e-8)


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
    with pytest.raises(InputError, match="kept no pattern"):
        e.to_shap()


def test_patterns_are_chosen_without_the_fold_that_scores_them():
    # Chosen on all 60 series, four of these thousands would tell the noise apart almost fully.
    noise = (np.random.default_rng(seed).permutation(60) < 15 for seed in range(6))
    models = [fitted(planted(60), labels, max_patterns=4) for labels in noise]
    assert np.mean([m._state.tuning.selection.curves["auroc"][-1] for m in models]) < 0.62


def test_the_size_is_the_smallest_that_is_about_as_good():
    rng = np.random.default_rng(0)
    outcomes = np.arange(2000) % 2
    noise = rng.normal(size=2000)
    margins = [
        strength * (2 * outcomes - 1) + noise for strength in (0, 0.4, 0.8, 1.0, 1.002, 1.004, 1.0)
    ]
    scores = log_softmax(np.array([np.c_[-margin, margin] for margin in margins])[:, None], axis=-1)
    series = outcomes, np.ones(2000), Groups.separate(2000)
    sizes = Sizes.of(Classes(np.arange(2)), scores, *series)
    assert sizes.best(beats_shuffles=False) == 3
    assert (sizes.least_as_good(3), sizes.least_as_good(6)) == (3, 3)
    assert Sizes.of(Classes(np.arange(2)), scores[[0, 0]], *series).best(False) == 0


def test_lines_that_no_resample_chooses_are_left_out_as_far_as_the_score_allows():
    features = np.random.default_rng(0).normal(size=(6, 200)).astype(np.float32)
    features[5] = features[2] + 0.3 * features[5]  # It stands in for line 2.
    chosen, resampled = np.arange(4), [np.array([0, 5]), np.array([0, 4]), np.array([5])]
    kept = [pruning.without_unstable(features, chosen, resampled, most) for most in (0, 1, 3)]
    assert [lines.tolist() for lines in kept] == [[0, 1, 2, 3], [0, 1, 2], [0, 2]]


def test_of_two_quantities_that_are_about_as_good_the_plainer_is_taken():
    rng, labels = np.random.default_rng(0), np.arange(200) % 2
    values = rng.normal(labels[:, None], 1, (200, 1)) + rng.normal(0, 0.3, (200, 40))
    model = fitted(Dataset.from_arrays(values, np.arange(40), labels), max_patterns=1)
    assert model.transformer_.get_feature_names_out().tolist() == ["mean 0"]


def test_a_rare_class_gets_a_ramp_in_the_far_tail():
    def spikes(seed):
        rng = np.random.default_rng(seed)
        labels, values = rng.random(2000) < 0.02, rng.normal(size=(2000, 12))
        values[labels, 5] += 7
        return Dataset.from_arrays(values, np.arange(12), labels)

    model = fitted(spikes(0), max_patterns=1)
    assert model.feature_means_[0] < 0.04
    assert model.score(spikes(1)) > 0.95


def test_no_two_lines_share_a_name_and_none_counts_measurements_in_a_window():
    names = fitted(waves(per_class=6), max_patterns=20).transformer_.get_feature_names_out()
    assert len(set(names)) == len(names) > 1
    assert not [name for name in names if re.search(r"\d (measurements|steps)", name)]


def test_a_version_2_model_is_still_explained_in_full():
    explainer = Explainer(load_model(FIXTURES / "v2-every-condition.iborf"))
    e, test = explainer.explain(explainer.train[0]), explainer.train[:9]
    assert "share of" in figures.model_card(explainer).to_plotly().to_json()
    assert len(explainer.findings(None, 20)) == explainer.model.coef_.shape[1]
    assert e.series in explainer.summarise(e)
    drawn = figures.local(e), figures.score_breakdown(e), figures.global_patterns(explainer, 20)
    assert all(figure.to_plotly().data for figure in (*drawn, figures.effects(explainer, test)))


def counted_or_missing(n=120):
    """The classes differ only in how often, and whether, the second signal is measured."""
    rng, labels = np.random.default_rng(0), np.arange(n) % 2
    values = rng.normal(size=(n, 2, 1)) + np.zeros(20)
    values[:, 1][rng.random((n, 20)) < 0.2 + 0.6 * labels[:, None]] = np.nan
    values[(labels == 1) & (rng.random(n) < 0.5), 1] = np.nan
    return Dataset.from_arrays(values, np.arange(20), labels)


def test_recording_enters_only_through_lines_of_its_own():
    data = counted_or_missing()
    patterns = [item.pattern for item in Explainer(fitted(data)).top_patterns(5)]
    assert {pattern.about for pattern in patterns} == {"recording"}
    assert fitted(data, values_only=True).coef_.shape[1] == 0


def test_a_quantity_that_is_not_measured_adds_nothing(compact):
    new = planted(3, seed=1).select_signals(["x0", "x2", "x3", "x4", "x5"])
    new = new.select_signals(compact.model.signals_, missing_ok=True)
    for e in compact.explain_all(new):
        assert e.by_signal()["x1"] == pytest.approx(0, abs=1e-12)
        assert e.base_value + e.saliency_total + e.absent_total == pytest.approx(e.score)


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"preset": "paper", "values_only": True}, "compact"), ({"values_only": "no"}, "True or")],
)
def test_values_only_is_never_ignored(train, settings, message):
    with pytest.raises(InputError, match=message):
        IBORFClassifier(**settings).fit(train)


def test_no_series_is_scored_by_a_shape_that_was_taken_from_it(monkeypatch):
    shortlists, search = [], head.screen

    def recording(data, settings, trials, *more):
        shortlists.append((trials, search(data, settings, trials, *more)))
        return shortlists[-1][1]

    monkeypatch.setattr(head, "screen", recording)
    fitted(waves())
    ((trials, found),) = shortlists
    for weights, members in zip(trials.weights, found.members, strict=True):
        origins = found.table["origin"][members]
        assert (origins >= 0).any()
        assert weights[origins[origins >= 0]].all()


@pytest.mark.parametrize("seed", [2, 3])
def test_what_only_tells_subjects_apart_is_no_finding(seed):
    rng, groups = np.random.default_rng(seed), np.arange(96) // 8
    values = rng.normal(size=(12, 4, 1))[groups] + rng.normal(0, 0.1, (96, 4, 10))
    data = Dataset.from_arrays(values, np.arange(10), groups % 2)
    assert fitted(data).coef_.shape[1] > 0
    assert fitted(replace(data, groups=groups.astype(str).astype(object))).coef_.shape[1] == 0


def test_the_fit_depends_on_neither_workers_nor_block_size(compact, monkeypatch):
    cells, measure = [], screening.measure
    monkeypatch.setattr(screening, "BLOCK_CELLS", 2**15)
    monkeypatch.setattr(
        screening, "measure", lambda s, t: cells.append(len(s) * len(t)) or measure(s, t)
    )
    again = fitted(planted(), max_patterns=8, n_jobs=1)
    np.testing.assert_allclose(again.coef_, compact.model.coef_)
    assert max(cells) <= 2**15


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
    problem = objective.Objective.of(Classes(np.arange(4)), outcomes, np.ones(200))
    means = problem.contrasts(columns.T)

    def loss(x):
        logs = log_softmax(columns @ x[4:].reshape(3, 4) + x[:4], axis=1)
        return objective.penalty_for(200) / 2 * x[4:] @ x[4:] - logs[np.arange(200), outcomes].sum()

    def agreements(x):
        weights = x[4:].reshape(3, 4)
        ordered = np.take_along_axis(weights, means.argsort(axis=1), axis=1)
        return np.r_[np.diff(ordered).ravel(), (weights * np.sign(means)).ravel()]

    best = minimize(loss, np.zeros(16), constraints={"type": "ineq", "fun": agreements}, tol=1e-10)
    assert (agreements(best.x) < 1e-6).any()
    np.testing.assert_allclose(problem.solve(columns.T)[1:].ravel(), best.x[4:], atol=1e-4)
