from dataclasses import replace
from itertools import combinations

import matplotlib.pyplot as plt
import numpy as np
import pytest
import shap
from sklearn.metrics.pairwise import cosine_similarity

import iborf
from iborf import Dataset, Explainer, IBORFClassifier, InputError
from iborf.data.preparation import up_to
from iborf.explain import faithfulness, occurrences, stability
from iborf.explain.occurrences import Occurrences
from iborf.explain.ranking import near_copies
from iborf.model.heads import Task
from iborf.transform.conditions.condition import Condition
from iborf.transform.counting import scanner
from iborf.transform.counting.scanner import Windows
from tests import naive
from tests.samples import concatenated, waves

EXACT = 1e-9


def dense_shap(model, train, data):
    """Shape (series, classes, patterns), straight from the definition."""
    background, features = (
        np.arcsinh(model.transformer_.transform(d).toarray()) for d in (train, data)
    )
    weights = np.vstack([-model.coef_, model.coef_]) if len(model.coef_) == 1 else model.coef_
    return weights * (features - background.mean(axis=0))[:, None]


def total(e):
    return e.base_value + sum(s.sum() for s in e.saliency.values()) + e.absent_total


@pytest.mark.parametrize("classes", [("a", "b"), ("a", "b", "c")])
def test_the_parts_add_up_to_the_score_of_every_class(classes):
    # Over 100 series, which shap would silently cut its background to.
    train, new = waves(classes, 60), waves(classes, 2, seed=1)
    model = IBORFClassifier().fit(train)
    explainer, scores = Explainer(model, train), model.decision_function(new)
    scores = np.c_[-scores, scores] if len(classes) == 2 else scores
    expected = dense_shap(model, train, new)
    for k, target in enumerate(classes):
        for row, series in enumerate(new.ids):
            e = explainer.explain(new, series=series, target=target)
            assert total(e) == pytest.approx(scores[row, k], abs=EXACT)
            assert e.score == pytest.approx(scores[row, k], abs=EXACT)
            np.testing.assert_allclose(e.to_shap(None).values, expected[row, k], atol=1e-12)


@pytest.mark.parametrize("held_words", [2**24, 100])
def test_saliency_is_the_naive_spread_of_shap_values(train, unseen, held_words, monkeypatch):
    monkeypatch.setattr(scanner, "MOST_HELD_WORDS", held_words)
    monkeypatch.setattr(scanner, "FEWEST_HELD_ROWS", 1)
    configs = [
        *naive.paper_grid(16),
        {"window": 6, "word_length": 3, "dilation": 3, "stride": 2},
        {"window": 4, "word_length": 4, "alphabet": 40},
    ]
    model = IBORFClassifier(configs=configs).fit(train)
    e = Explainer(model).explain(unseen, "1", "slow")
    values = dict(
        zip(
            naive.identities(model.transformer_),
            dense_shap(model, train, unseen)[1, 2],
            strict=True,
        )
    )
    counts = naive.bags(unseen[1], configs)[0]
    for signal, name in enumerate(unseen.signals):
        times, observed = unseen.observations(1, signal)
        expected = np.zeros(len(times))
        for config in configs:
            for at, word in naive.occurrences(times, observed, config):
                pattern = naive.identity(name, config, word)
                expected[at] += values.get(pattern, 0) / counts[pattern] / len(at)
        np.testing.assert_allclose(e.saliency[name], expected, atol=1e-12)


@pytest.mark.parametrize(("target", "versus"), [(None, None), ("mid", "fast")])
def test_a_batch_gives_what_each_series_gives_alone(explainer, target, versus):
    data = waves(per_class=150, seed=2)
    batch = explainer.explain_all(data, target, versus)
    for e in batch[::40]:
        alone = explainer.explain(data, e.series, target, versus)
        assert (e.target, e.predicted) == (alone.target, alone.predicted)
        assert (e.score, e.absent_total) == pytest.approx((alone.score, alone.absent_total))
        for signal in data.signals:
            np.testing.assert_allclose(e.saliency[signal], alone.saliency[signal], atol=1e-12)
    assert max(abs(total(e) - e.score) for e in batch) < EXACT


def test_why_one_class_rather_than_another_is_the_difference(explainer, unseen):
    a, b = (explainer.explain(unseen, "0", target) for target in ("fast", "slow"))
    e = explainer.explain(unseen, "0", "fast", versus="slow")
    assert total(e) == pytest.approx(a.score - b.score) == e.score
    np.testing.assert_allclose(
        e.saliency["wave"], a.saliency["wave"] - b.saliency["wave"], atol=1e-12
    )
    assert sum(e.by_signal().values()) == pytest.approx(e.score - e.base_value)


def test_contained_and_absent_patterns_are_ranked_by_size_with_their_sign(
    model, train, unseen, explainer
):
    e = explainer.explain(unseen, "2", "mid")
    values, counts = (
        dense_shap(model, train, unseen)[2, 1],
        model.transformer_.transform(unseen)[2].toarray()[0],
    )
    for items, pool in ((e.contained(5), counts > 0), (e.absent(5), counts == 0)):
        columns = [item.pattern.column for item in items]
        assert [item.value for item in items] == pytest.approx(values[columns])
        assert np.abs(values[columns]) == pytest.approx(np.sort(np.abs(values[pool]))[::-1][:5])
        assert [item.count for item in items] == counts[columns].tolist()
        assert pool[columns].all()


@pytest.mark.parametrize("target", [None, "mid"])
def test_global_figures_equal_the_dense_definition(model, train, explainer, target):
    values = dense_shap(model, train, train)
    chosen = values if target is None else values[:, [1]]
    importance = np.abs(chosen).mean(axis=(0, 1))
    items = explainer.top_patterns(6, target)
    assert [item.value for item in items] == pytest.approx(np.sort(importance)[::-1][:6])
    column = items[0].pattern.column
    table = explainer.frequencies(items[0].pattern, target)
    classes = np.searchsorted(model.classes_, train.labels) if target is None else 1
    np.testing.assert_allclose(table["shap"], values[np.arange(len(train)), classes, column])
    assert (
        table["count"].tolist()
        == model.transformer_.transform(train)[:, column].toarray().ravel().tolist()
    )
    is_wave = np.array([signal == "wave" for signal, *_ in naive.identities(model.transformer_)])
    wave, noise = (np.abs(chosen[..., part].sum(axis=2)).mean() for part in (is_wave, ~is_wave))
    assert explainer.signal_importance(target)["wave"] == pytest.approx(wave / (wave + noise))


def test_a_grouped_list_has_no_two_near_copies(explainer):
    def copies(items):
        return any(near_copies(a.pattern, b.pattern) for a, b in combinations(items, 2))

    plain, grouped = (explainer.top_patterns(8, grouped=flag) for flag in (False, True))
    assert copies(plain)
    assert not copies(grouped)
    members = {item.pattern for leader in grouped for item in (leader, *leader.similar)}
    assert members >= {item.pattern for item in plain}


def naive_occurrences(data, pattern):
    config = {
        "window": pattern.window,
        "word_length": len(pattern.word),
        "dilation": pattern.dilation,
    }
    return [
        (data.ids[row], at, times[at], values[at])
        for row in range(len(data))
        for times, values in [data.observations(row, data.signals.index(pattern.signal))]
        for at, word in naive.occurrences(times, values, config)
        if word == pattern.word
    ]


def test_a_patterns_places_in_a_series_are_the_naive_ones(explainer, unseen):
    e = explainer.explain(unseen, "3")
    for item in e.contained(20):
        expected = [at for _, at, *_ in naive_occurrences(unseen[3], item.pattern)]
        np.testing.assert_array_equal(e.occurrences(item.pattern), expected)


def test_the_medoid_is_the_real_occurrence_nearest_to_all_others(explainer, train):
    pattern = explainer.top_patterns(1)[0].pattern
    real, found = naive_occurrences(train, pattern), explainer.occurrences(pattern)
    grid = np.linspace(0, 1, occurrences.GRID_POINTS)
    curves = np.array(
        [np.interp(grid, (t - t[0]) / np.ptp(t), (v - v.mean()) / v.std()) for *_, t, v in real]
    )
    series, _, times, values = real[
        np.linalg.norm(curves[:, None] - curves, axis=2).sum(1).argmin()
    ]
    assert found.total == len(list(found)) == len(real)
    assert found.medoid.series == series
    np.testing.assert_array_equal([found.medoid.times, found.medoid.values], [times, values])


def test_many_occurrences_are_sampled_repeatably(model, train, monkeypatch):
    monkeypatch.setattr(occurrences, "MOST_OCCURRENCES", 15)
    pattern = Explainer(model).top_patterns(1)[0].pattern
    first, second = (
        [(o.series, o.times[0]) for o in Explainer(model).occurrences(pattern)] for _ in "12"
    )
    assert first == second
    assert len(set(first)) == 15
    assert set(first) < {(series, t[0]) for series, _, t, _ in naive_occurrences(train, pattern)}


def test_the_most_similar_series_is_of_the_class_asked_for(explainer, train):
    twin = replace(train[4], ids=np.array(["new"], dtype=object))
    assert explainer.most_similar(explainer.explain(twin), "mid") == "4"
    other = explainer.most_similar(explainer.explain(train, "4"), "mid")
    assert other != "4"
    assert train[other].labels[0] == "mid"


def test_a_series_with_no_observation_is_all_absent_patterns(explainer):
    values = np.full((2, 2, 5), np.nan)
    values[1] = 1.0
    e = explainer.explain(Dataset.from_arrays(values, np.arange(5), signals=["wave", "noise"]), "0")
    assert not e.has_patterns
    assert e.contained(3) == []
    assert e.base_value + e.absent_total == pytest.approx(e.score)


def test_labels_given_apart_from_the_series_reach_the_global_view(train):
    bare = replace(train, labels=None)
    explainer = Explainer(IBORFClassifier().fit(bare, train.labels), bare)
    table = explainer.frequencies(explainer.top_patterns(1)[0].pattern)
    assert table["label"].tolist() == train.labels.tolist()


@pytest.mark.parametrize("plot", [shap.plots.waterfall, shap.plots.bar])
def test_shaps_plots_take_an_explanation(explainer, unseen, plot):
    plt.switch_backend("agg")
    e = explainer.explain(unseen, "0")
    converted = e.to_shap(50)
    assert converted.base_values + converted.values.sum() == pytest.approx(e.score)
    plot(converted, show=False)
    assert any(
        converted.feature_names[0] in t.get_text()
        for t in plt.gca().figure.axes[0].get_yticklabels()
    )
    plt.close("all")


def test_wrong_names_are_answered_with_the_right_ones(explainer, unseen):
    with pytest.raises(InputError, match=r"no series 'x'.*'0', '1'"):
        explainer.explain(unseen, "x")
    with pytest.raises(InputError, match=r"no class 'x'.*'fast', 'mid'"):
        explainer.explain(unseen, "0", "x")
    with pytest.raises(InputError, match="which series"):
        explainer.explain(unseen)


def test_removing_salient_stretches_lowers_the_score_more_than_random_ones():
    train, test = iborf.load("bursts").split()
    curve = Explainer(IBORFClassifier().fit(train)).faithfulness(test[test.labels == "wave"], 20)
    assert curve.loc[0, ["share", "salient", "random"]].tolist() == [0, 0, 0]
    at = curve.set_index("share").loc[0.2]
    assert at["salient"] - 2 * at["salient_error"] > at["random"] + 2 * at["random_error"]


def test_salient_and_random_replacements_are_equally_large_and_on_a_line_in_time(train):
    stretches, rng = faithfulness._stretches(train), np.random.default_rng(0)
    masks = [
        faithfulness._removal_order(train, stretches, rng.random(stretches.max() + 1)) < 0.3
        for _ in "12"
    ]
    sizes = [np.add.reduceat(mask, train.offsets[:-1:2], dtype=int) for mask in masks]
    np.testing.assert_array_equal(*sizes)
    np.testing.assert_allclose(sizes[0], 0.3 * train.lengths.sum(axis=1), atol=1)
    spoilt = replace(train, values=np.where(masks[0], 99.0, 2 * train.times))
    np.testing.assert_allclose(faithfulness._interpolated(spoilt, masks[0]).values, 2 * train.times)


def test_real_patterns_are_more_stable_than_those_of_shuffled_labels(explainer, train):
    shuffled = np.random.default_rng(0).permutation(train.labels)
    chance = Explainer(IBORFClassifier().fit(train.select_signals(["noise"]), shuffled))
    real, fake = (x.stability(3, grouped=True, rounds=10) for x in (explainer, chance))
    assert [item.pattern for item in real] == [
        i.pattern for i in explainer.top_patterns(3, grouped=True)
    ]
    assert real[0].stability >= 0.9
    assert np.mean([i.stability for i in real]) > np.mean([i.stability for i in fake])


def test_values_are_those_of_shaps_linear_explainer(model, train, unseen, explainer):
    background, features = (
        np.arcsinh(model.transformer_.transform(d).toarray()) for d in (train, unseen)
    )
    theirs = shap.LinearExplainer((model.coef_[1], model.intercept_[1]), background)
    ours = explainer.explain(unseen, "2", "mid").to_shap(None)
    np.testing.assert_allclose(ours.values, theirs.shap_values(features)[2], atol=1e-12)
    assert ours.base_values == pytest.approx(theirs.expected_value)


@pytest.mark.parametrize("classes", [("a", "b"), ("a", "b", "c")])
def test_a_clear_pattern_favours_the_class_that_has_more_of_it(classes):
    explainer = Explainer(IBORFClassifier().fit(waves(classes)))
    for item in explainer.top_patterns(3):
        means = explainer.frequencies(item.pattern).groupby("label")["count"].mean()
        assert means[explainer.favoured_class(item.pattern)] > means.mean()


def test_the_most_similar_series_is_nearest_by_cosine_not_the_longest(unseen):
    train = waves(length=120)
    train = concatenated(train[:6], up_to(train[6:], 40))
    model = IBORFClassifier().fit(train)
    known, new = (np.arcsinh(model.transformer_.transform(d).toarray()) for d in (train, unseen))
    mid = np.flatnonzero(train.labels == "mid")
    expected = mid[cosine_similarity(new, known[mid]).argmax(axis=1)]
    assert (expected != mid[(new @ known[mid].T).argmax(axis=1)]).any()
    explainer = Explainer(model)
    found = [explainer.most_similar(e, "mid") for e in explainer.explain_all(unseen)]
    assert found == train.ids[expected].tolist()


def test_another_series_with_the_same_id_can_be_the_most_similar(explainer, train):
    namesake = replace(train[4], values=train[4].values + 1)  # The same shapes, but not the same.
    assert explainer.most_similar(explainer.explain(namesake), "mid") == "4"


@pytest.mark.parametrize("preset", ["paper", "extended"])
def test_a_refit_on_the_training_series_themselves_ranks_as_the_model_does(
    preset, train, monkeypatch
):
    monkeypatch.setattr(stability, "bootstrap_rows", lambda task, rounds: [np.arange(len(train))])
    ranked = Explainer(IBORFClassifier(preset).fit(train)).stability(12, rounds=1)
    assert [item.stability for item in ranked] == [1.0] * 12


def test_resamples_keep_groups_whole_and_every_class(train):
    groups = np.array([f"g{row // 2}" for row in range(len(train))], dtype=object)
    task = Task.of(IBORFClassifier().fit(replace(train, groups=groups))._state, 1)
    for rows in stability.bootstrap_rows(task, 5):
        draws = np.bincount(rows, minlength=len(train))
        np.testing.assert_array_equal(draws[::2], draws[1::2])
        assert set(task.outcomes[rows]) == {0, 1, 2}
        assert draws.min() == 0


def test_a_compact_shape_is_not_shown_by_a_stretch_that_is_mostly_a_gap():
    short, whole = np.arange(4.0), np.arange(4.0) * 4
    values = np.array([[[0.0, 1, 2, 3]], [[0, 1, 2, 3]], [[0, 2, 2, 3]]])
    data = Dataset.from_arrays(values, times=[short, short, whole])
    shape = Condition(0, "x", "shape", 0, 1, 1, 0, (), "rises", "", ramp=(1.0, 0.0))
    windows = Windows(np.array([0, 4, 8]), np.array([4, 4, 4]), 1)
    assert Occurrences(shape, 3, data, windows).medoid.series == data.ids[2]
