from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import binomtest, mannwhitneyu
from scipy.stats.contingency import crosstab

from iborf import Dataset, Explainer, IBORFClassifier, IBORFRegressor, figures
from iborf.explain.findings.significance import holm
from iborf.explain.findings.testing import find
from tests.evaluation.studies import noise_study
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
    "test", [planted(), replace(NEW, labels=None)], ids=["training", "unlabelled"]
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


def recorded(seed, lengths=(30, 30), shares=(1.0, 1.0), n=300):
    """The values are noise. The classes differ in how long, and whether, "x" is measured."""
    rng, classes = np.random.default_rng(seed), np.arange(n) % 2
    values = rng.normal(size=(n, 2, max(lengths)))
    counts = np.take(lengths, classes) - rng.integers(8, size=n)
    counts[rng.random(n) > np.take(shares, classes)] = 0
    values[:, 0][np.arange(max(lengths)) >= counts[:, None]] = np.nan
    values[:, 1, 2:] = np.nan
    ids = [f"{seed}-{k}" for k in range(n)]
    return Dataset.from_arrays(values, None, classes, ids=ids, signals=["x", "short"])


@pytest.mark.parametrize("preset", ["paper", "extended"])
@pytest.mark.parametrize("design", [{"shares": (0.3, 0.9)}, {"lengths": (30, 90)}], ids=str)
def test_how_much_was_measured_confirms_no_pattern_about_values(preset, design):
    explainer = Explainer(IBORFClassifier(preset, windows=[4, 8]).fit(recorded(0, **design)))
    test = recorded(1, **design)
    table = explainer.findings(test)
    values = table[table["about"] == "values"]
    assert len(values) >= 3
    assert not values["confirmed"].any()
    for pattern, n_measured in zip(values["pattern"], values["n_measured"], strict=True):
        if pattern.family == "shape":
            assert n_measured == np.sum(
                test.lengths[:, 0] > (pattern.window - 1) * pattern.dilation
            )
    if preset == "paper" and "lengths" in design:
        assert values["sentence"].str.contains("how much was measured").any()


def test_a_true_difference_in_values_is_confirmed_though_the_lengths_differ_too():
    def data(seed):
        noise = recorded(seed, lengths=(40, 80)).select_signals(["x"])
        is_wavy = np.repeat(noise.labels == 1, noise.lengths[:, 0])
        return replace(noise, values=noise.values + 2 * np.sin(noise.times / 1.3) * is_wavy)

    table = Explainer(IBORFClassifier(windows=[4, 8]).fit(data(0))).findings(data(1), 3)
    assert table["confirmed"].all()


def test_a_finding_about_recording_says_so_wherever_it_is_shown(compact):
    table = compact.findings(NEW, 3).set_index("name")
    assert table["about"].to_dict().pop("x4 is never measured") == "recording"
    assert (table["about"] == "recording").sum() == 1
    assert table.loc["x4 is never measured", "sentence"].endswith("about recording, not values.")
    assert b"About recording, not values" in figures.findings(compact, NEW, 3).to_bytes("svg")
    assert b"About recording" in figures.global_patterns(compact, 3).to_bytes("svg")


def levels(seed, means, n=150):
    rng, classes = np.random.default_rng(seed), np.arange(n) % len(means)
    values = np.take(means, classes)[:, None] + rng.normal(size=(n, 1)) + rng.normal(size=(n, 5))
    return Dataset.from_arrays(values, None, np.array(list("abcdefg"))[classes])


def test_a_finding_names_the_classes_that_it_separates():
    model = IBORFClassifier("compact", max_patterns=1).fit(levels(0, means=(4, 1, 0)))
    row = Explainer(model).findings(levels(1, means=(4, 4, 0))).iloc[0]
    assert (row["favours"], row["separates"], row["versus"]) == ("a", ("c",), "c")
    assert row["sentence"].startswith("Favours class a over class c: ")
    assert row["sentence"].endswith(f"Not set apart: {row['prevalence_b']:.0%} of class b.")


def test_the_odds_ratio_of_a_yes_or_no_is_woolfs(compact):
    row = compact.findings(NEW, 3).set_index("name").loc["x4 is never measured"]
    counts = crosstab(NEW.lengths[:, 4] == 0, NEW.labels == "ill").count + 0.5
    ratio, error = (
        counts[0, 0] * counts[1, 1] / counts[0, 1] / counts[1, 0],
        np.sum(1 / counts) ** 0.5,
    )
    assert row[["effect", "effect_low", "effect_high"]].tolist() == pytest.approx(
        ratio * np.exp([0, -1.96 * error, 1.96 * error]), rel=1e-3
    )
    assert (row["contrast"], row["n_measured"]) == ("true against false", 300)


@pytest.mark.parametrize("kind", [IBORFClassifier, IBORFRegressor])
def test_an_effect_is_the_true_one_between_the_stated_values(kind):
    def data(seed, n):
        rng = np.random.default_rng(seed)
        x = rng.uniform(0, 10, n)
        y = 0.5 * (x - 5) + rng.logistic(size=n)
        return Dataset.from_arrays(x[:, None], None, y > 0 if kind is IBORFClassifier else y)

    explainer = Explainer(kind("compact", max_patterns=1).fit(data(0, 500)))
    row = explainer.findings(data(1, 3000)).iloc[0]
    value, reference = map(float, row["contrast"].split(" against "))
    assert sorted([value, reference]) == pytest.approx([2.5, 7.5], abs=0.6)
    true = 0.5 * (value - reference)
    true = np.exp(abs(true)) if kind is IBORFClassifier else true
    assert row["effect_low"] < row["effect"] < row["effect_high"]
    assert row["effect"] == pytest.approx(true, rel=0.2)
    shown = explainer.findings_for_paper(data(1, 3000)).iloc[0]
    assert (shown["contrast"], shown["p"]) == (row["contrast"], "<0.001")


def test_a_compact_model_is_tested_on_its_training_series_and_no_other_is(compact, explainer):
    table = compact.findings(None, 3)
    assert table["confirmed"].all()
    assert table["p_value"].tolist() == [0.001] * 3
    assert set(table["test"]) == {"Westfall–Young permutation test"}
    assert "permutation test on all 400 series" in figures.findings(compact, None, 3).caption
    assert set(explainer.findings(None)["status"]) <= {"untested", "correction"}


@pytest.mark.parametrize("group_size", [1, 5])
def test_lines_that_were_chosen_from_noise_are_seldom_confirmed(group_size, monkeypatch):
    monkeypatch.setattr("iborf.model.compact.sizing.Sizes.best", lambda *_: 2)
    monkeypatch.setattr("iborf.model.compact.permutation.SHUFFLES", (99, 99))
    unfitted = IBORFClassifier("compact", max_patterns=2, n_jobs=1)
    tables = [
        Explainer(unfitted.fit(noise_study(seed, group_size=group_size))).findings(None)
        for seed in range(12)
    ]
    assert all(map(len, tables))
    assert sum(table["confirmed"].any() for table in tables) <= 2
