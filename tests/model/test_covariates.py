"""Facts about each series, from the file to the explanation."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import iborf
from iborf import Dataset, Explainer, IBORFClassifier, InputError
from iborf.data.writing import write_long_csv
from iborf.transform.conditions.covariates import BY_THRESHOLD, Covariate
from iborf.transform.conditions.table import Measure, conditions


def study(n=120, seed=0):
    """The signal is noise. The old, and those on the placebo, fall ill."""
    rng = np.random.default_rng(seed)
    facts = pd.DataFrame(
        {
            "id": [f"p{seed}_{i}" for i in range(n)],
            "age": rng.integers(30, 90, n).astype(float),
            "arm": rng.choice(["drug", "placebo"], n),
        }
    )
    facts["label"] = np.where((facts["age"] > 70) | (facts["arm"] == "placebo"), "ill", "well")
    facts.loc[3, ["age", "arm"]] = np.nan
    rows = pd.DataFrame({"id": facts["id"].repeat(12), "time": np.tile(np.arange(12), n)})
    return rows.assign(pulse=rng.normal(size=len(rows))), facts


def read(seed=0, **choices):
    rows, facts = study(seed=seed)
    return Dataset.from_frame(rows, labels=facts, **choices)


@pytest.fixture(scope="module", params=["plain", "paper", "extended", "compact"])
def model(request):
    return IBORFClassifier(request.param, max_patterns=5).fit(read(covariate=["age", "arm"]))


def test_they_are_read_alike_from_the_data_and_from_the_labels():
    rows, facts = study()
    joined = Dataset.from_frame(rows.merge(facts), covariate=["age", "arm"])
    for data in (joined, read(covariate=["age", "arm"])):
        assert (data.signals, data.covariates) == (["pulse"], ("age", "arm"))
        assert np.array_equal(data.constants["age"], facts["age"], equal_nan=True)
        assert data.constants["arm"][2:4].tolist() == [facts["arm"][2], None]
        assert data.labels.tolist() == facts["label"].tolist()


def test_a_signal_that_was_measured_once_can_be_one():
    rows = [(s, t, "pulse", t * 2.5) for s in "ab" for t in range(4)]
    rows += [("a", 0, "age", 61), ("b", 0, "age", 47)]
    frame = pd.DataFrame(rows, columns=["id", "time", "signal", "value"])
    data = Dataset.from_frame(frame, covariate="age")
    assert (data.signals, data.constants["age"].tolist()) == (["pulse"], [61, 47])
    with pytest.raises(InputError, match="'pulse' changes within a series"):
        Dataset.from_frame(frame, covariate="pulse")


def test_converting_keeps_them(tmp_path):
    data, stream = read(covariate=["age", "arm"]), io.BytesIO()
    write_long_csv(data, stream)
    (tmp_path / "d.csv").write_bytes(stream.getvalue())
    again = iborf.load(tmp_path / "d.csv", covariate=["age", "arm"])
    assert pd.DataFrame(again.constants).equals(pd.DataFrame(data.constants))


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        ({"covariate": "weight"}, "'weight' is not a column with one value.*'age', 'arm'"),
        ({"covariate": "label", "label": "label"}, "named as covariate and as label"),
    ],
)
def test_a_wrong_choice_is_explained(choices, message):
    with pytest.raises(InputError, match=message):
        read(**choices)


def test_they_are_not_used_unless_chosen():
    assert IBORFClassifier("compact", max_patterns=3).fit(read()).coef_.size == 0


def test_every_preset_learns_from_them_and_says_so(model):
    test, explainer = read(seed=1), Explainer(model)
    assert model.score(test) > 0.85
    top = [item.pattern.name for item in explainer.top_patterns(2, grouped=True)]
    assert sorted(name.split()[0] for name in top) == ["age", "arm"]
    e = explainer.explain(test[0], target="well")
    others = e.absent_total + sum(values.sum() for values in e.saliency.values())
    assert e.base_value + others + e.covariate_total == pytest.approx(
        model.decision_function(test[0])[0]
    )
    assert e.covariate_total < 0  # That series is ill, and only its facts can tell.


def test_they_are_stored_with_the_model(model, tmp_path):
    model.save(tmp_path / "m.iborf")
    test = read(seed=1)
    opened = iborf.load_model(tmp_path / "m.iborf")
    assert np.array_equal(opened.decision_function(test), model.decision_function(test))


def test_new_data_must_have_them_and_an_unseen_category_is_noted(model):
    test = read(seed=1)
    with pytest.raises(InputError, match="'arm'"):
        model.predict(replace(test, constants={"age": test.constants["age"]}))
    test.constants["arm"][0] = "surgery"
    with pytest.warns(UserWarning, match="surgery"):
        model.predict(test)


def with_constants(data, **columns):
    return replace(data, constants=data.constants | columns)


@pytest.mark.filterwarnings("error")
def test_a_category_may_be_spelt_in_another_case(model):
    new = read(1, covariate=["age", "arm"])
    shouted = np.array([arm and f" {arm.upper()}" for arm in new.constants["arm"]], dtype=object)
    np.testing.assert_array_equal(
        model.decision_function(with_constants(new, arm=shouted)), model.decision_function(new)
    )


@pytest.mark.parametrize("trained", [["False", "True"], [0.0, 1.0]])
@pytest.mark.parametrize("written", [["FALSE", "TRUE"], ["false", "true"], [0.0, 1.0]])
def test_true_and_false_are_the_same_however_they_are_written(trained, written):
    data = read(covariate=["arm"])

    def flagged(words):
        column = np.array(words, dtype=object if isinstance(words[0], str) else float)
        return with_constants(data, arm=column[(data.labels == "ill").astype(int)])

    model = IBORFClassifier("compact", max_patterns=2).fit(flagged(trained))
    assert model.score(flagged(written)) == 1


def test_two_categories_that_differ_in_case_alone_stay_apart():
    data = with_constants(read(), arm=np.array(["a", "A", "b", "B "] * 30, dtype=object))
    values = Covariate.of(data, "arm", ["A", "a", "b"]).values
    assert values[:4].tolist() == [1, 0, 2, 2]


def test_a_value_on_a_threshold_is_at_most_that_and_not_above_it():
    table = conditions(
        measure=Measure.COVARIATE, word=BY_THRESHOLD, threshold=65.0, above=[True, False], span=1
    )
    features = Covariate(np.array([64.0, 65.0, 66.0]), None).read(table)[0]
    assert features.tolist() == [[0, 1], [0, 1], [1, 0]]


@pytest.mark.parametrize("preset", ["paper", "compact"])
@pytest.mark.parametrize("name", ["age", "arm"])
def test_a_covariate_that_is_blank_for_the_first_time_adds_nothing(preset, name, tmp_path):
    data = read(covariate=["age", "arm"])
    IBORFClassifier(preset, max_patterns=5).fit(data[4:]).save(tmp_path / "model.iborf")
    model, new = iborf.load_model(tmp_path / "model.iborf"), data[:3]
    blank = with_constants(new, **{name: np.r_[data.constants[name][3:4], new.constants[name][1:]]})
    before, after = (Explainer(model).explain(d, new.ids[0], "well") for d in (new, blank))
    assert abs(before.by_signal()[name]) > 0.01
    assert after.by_signal()[name] == pytest.approx(0, abs=1e-12)
    assert after.score == pytest.approx(before.score - before.by_signal()[name])
    with pytest.warns(UserWarning, match=f"'{name}' is blank in 1 series.*adds nothing"):
        scores = model.decision_function(blank)
    assert scores == pytest.approx([after.score, *model.decision_function(new)[1:]])
