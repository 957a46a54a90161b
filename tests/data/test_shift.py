import re
from dataclasses import replace

import numpy as np
import pytest

import iborf
from iborf import Dataset, IBORFClassifier
from iborf.data.shift.comparison import Reference
from tests.samples import concatenated


def fields(seed, n=60, keep=1.0, length=40):
    """A vegetation index near 0.5 and a temperature near 20, every 8 days."""
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(n, 2, 1)) + rng.normal(size=(n, 2, length))
    values = values * [[0.05], [1]] + [[0.5], [20]]
    values[rng.random(values.shape) > keep] = np.nan
    ids, labels = [f"f{seed}-{k}" for k in range(n)], np.arange(n) % 2
    data = Dataset.from_arrays(
        values, 8.0 * np.arange(length), labels, ids=ids, signals=["NDVI", "temp"]
    )
    constants = {"slope": rng.uniform(5, 15, n), "soil": np.full(n, "clay", dtype=object)}
    return replace(data, time_unit="d", constants=constants, covariates=tuple(constants))


def changed(data, signal, change):
    is_own = np.repeat(np.arange(data.lengths.size) % 2 == signal, data.lengths.ravel())
    return replace(data, values=np.where(is_own, change(data.values), data.values))


def with_constants(data, **columns):
    return replace(data, constants=data.constants | columns)


TRAIN, NEW = fields(0), fields(1)
REFERENCE = Reference.of(TRAIN)


@pytest.mark.parametrize(
    ("data", "said"),
    [
        (
            changed(NEW, 0, lambda x: x * 1e4),
            r"^NDVI is about 10,000 times larger than in training \(\d,\d{3} against 0\.\d+\): "
            r"another unit\?$",
        ),
        (changed(NEW, 0, lambda x: x / 1000), "^NDVI is about 1,000 times smaller"),
        (changed(NEW, 1, lambda x: x + 8), r"^temp is typically 2[78][.\d]*, against (19|20)"),
        (replace(NEW, values=NEW.values * 100), "^NDVI is about 100 times.*affected: 'temp'.$"),
        (fields(1, keep=0.5), r"^NDVI is measured less often, once in 1\d d against once in 8 d"),
        (fields(1, length=15), "^The series are shorter, typically 112 d, against 312 d"),
        (replace(NEW, times=NEW.times * 24), "^The series are longer.*another unit of time"),
        (
            NEW.select_signals(["NDVI"]).select_signals(NEW.signals, missing_ok=True),
            "^temp is blank in 100% of the series, against 0% in training",
        ),
        (with_constants(NEW, slope=NEW.constants["slope"] * 100), "^slope is about 100 times"),
        (
            with_constants(NEW, soil=np.where(np.arange(60) % 2, "clay", None)),
            "^soil is blank in 50% of the series",
        ),
        (changed(NEW, 0, lambda x: x * 1e4)[0], "^NDVI is about [\\d,]+ times larger"),
    ],
)
def test_each_kind_of_shift_gets_one_message_with_both_figures(data, said):
    messages = [m for m in REFERENCE.shift_in(data).messages if "far outside" not in m]
    assert len(messages) == 1
    assert re.search(said, messages[0])


def test_a_signal_around_zero_is_compared_by_its_size():
    train, new = (changed(data, 1, lambda x: x - 20) for data in (TRAIN, NEW))
    [message] = Reference.of(train).shift_in(changed(new, 1, lambda x: x * 1000)).messages
    assert message.startswith("temp is about 1,000 times larger")


def test_the_same_times_in_another_known_unit_are_no_shift():
    assert not REFERENCE.shift_in(replace(NEW, times=NEW.times * 24, time_unit="h")).messages


@pytest.mark.parametrize(("n_train", "n_new"), [(60, 60), (60, 1), (12, 5), (3, 40), (60, 0)])
def test_series_like_the_training_series_raise_no_alarm(n_train, n_new):
    for seed in range(0, 40, 2):
        reference = Reference.of(fields(seed, n_train, keep=0.7))
        shift = reference.shift_in(fields(seed + 1, keep=0.7)[:n_new])
        assert not shift.messages
        assert not shift.marks.any()


def test_one_series_far_outside_is_marked_and_named():
    data = concatenated(NEW[:30], changed(NEW[30], 1, lambda x: x * 0 - 999))
    shift = REFERENCE.shift_in(replace(data, constants=NEW[:31].constants))
    assert shift.marks.tolist() == [""] * 30 + ["far outside the training series: temp"]
    [message] = shift.messages
    assert message.startswith("1 series lies far outside the training series: 'f1-30'.")
    assert "temp is about −999, against 1" in message


@pytest.fixture(scope="module")
def model():
    return IBORFClassifier(windows=[4], dilations=[1], word_lengths=[4]).fit(TRAIN)


@pytest.mark.filterwarnings("error")
def test_the_library_warns_when_it_predicts_and_when_it_assesses(model):
    scaled = changed(NEW, 0, lambda x: x * 1e4)
    model.predict(NEW)
    for predict in (model.predict, model.predict_proba, model.decision_function):
        with pytest.warns(UserWarning, match="^shift: NDVI is about 10,000 times") as caught:
            predict(scaled)
        assert [warning.filename for warning in caught] == [__file__]
    result = iborf.assess(model, scaled)
    assert result.warnings[0].kind == "shift"
    assert "unlike the training series" in result.verdict
    assert set(result.predictions()["note"]) == {"far outside the training series: NDVI"}
    assert "shift" not in [warning.kind for warning in iborf.audit(model, NEW)]


def test_training_series_in_the_data_do_not_hide_a_shift_of_the_others(model):
    both = concatenated(TRAIN, fields(1, 20, keep=0.5))
    both = replace(both, constants={k: np.r_[x, x[:20]] for k, x in TRAIN.constants.items()})
    assert iborf.audit(model, both)[0].message.startswith("NDVI is measured less often")
