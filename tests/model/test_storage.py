import hashlib
import io
import json
import shutil
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

import iborf
from iborf import Explainer, IBORFClassifier, InputError, load_model
from iborf.data.identity import fingerprint
from iborf.data.preparation import up_to
from iborf.model import estimator, storage
from tests.samples import awkward, waves

FIXTURES = Path(__file__).parents[1] / "fixtures"


@pytest.fixture
def saved(model, tmp_path):
    model.save(tmp_path / "m.iborf")
    return tmp_path / "m.iborf"


def rewrite(path, name, change, rehash=True):
    with zipfile.ZipFile(path) as archive:
        members = {member: archive.read(member) for member in archive.namelist()}
    members[name] = change(members[name])
    if rehash and "sha256.txt" in members:
        del members["sha256.txt"]
        lines = [f"{hashlib.sha256(members[m]).hexdigest()}  {m}\n" for m in sorted(members)]
        members["sha256.txt"] = "".join(lines)
    with zipfile.ZipFile(path, "w") as archive:
        for member, content in members.items():
            archive.writestr(member, content)


def npy(array):
    stream = io.BytesIO()
    np.save(stream, array)
    return stream.getvalue()


@pytest.mark.parametrize("preset", ["paper", "plain", "extended"])
@pytest.mark.parametrize(
    "data", [awkward(), waves((3, 1)), waves((True, False))], ids=["text", "int", "bool"]
)
def test_a_saved_model_predicts_and_explains_as_before(preset, data, tmp_path):
    data = replace(data, time_origin=np.datetime64("2024-03-01T12:00:00.5"), time_unit="s")
    model = IBORFClassifier(preset, windows=range(4, 13, 4), alphabet=np.int64(4)).fit(data[4:])
    model.save(tmp_path / "m.iborf")
    loaded = load_model(tmp_path / "m.iborf")
    assert loaded.predict(data).tolist() == model.predict(data).tolist()
    assert loaded.classes_.dtype == model.classes_.dtype
    assert fingerprint(loaded._state.training) == fingerprint(model._state.training)
    np.testing.assert_array_equal(loaded.predict_proba(data), model.predict_proba(data))
    before, after = (Explainer(m).explain(data[0]) for m in (model, loaded))
    np.testing.assert_equal(after.saliency, before.saliency)
    assert after.absent(5) == before.absent(5)
    assert Explainer(loaded).stability(rounds=2) == Explainer(model).stability(rounds=2)


@pytest.mark.parametrize("preset", ["paper", "extended"])
def test_a_version_1_file_still_gives_the_scores_that_it_gave(preset):
    model = load_model(FIXTURES / f"v1-{preset}.iborf")
    data, expected = iborf.load(FIXTURES / "v1-data.csv"), pd.read_csv(FIXTURES / "v1-scores.csv")
    np.testing.assert_allclose(model.decision_function(data), expected[preset], atol=1e-9)
    explainer = Explainer(model)
    e = explainer.explain(data[0])
    assert e.base_value + e.saliency_total + e.absent_total == pytest.approx(e.score)
    assert explainer.occurrences(e.absent(1)[0].pattern).medoid.series in explainer.train.ids


def test_settings_changed_after_the_fit_are_not_saved_as_its_own(train, tmp_path):
    IBORFClassifier().fit(train).set_params(theta=0.9).save(tmp_path / "m.iborf")
    assert load_model(tmp_path / "m.iborf").theta == 0.15


def test_a_failed_save_leaves_the_old_file(model, saved, monkeypatch):
    before = saved.read_bytes()

    def fail(model, stream):
        stream.write(b"half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(estimator, "write_state", fail)
    with pytest.raises(InputError, match="No space left"):
        model.save(saved)
    assert saved.read_bytes() == before
    assert list(saved.parent.iterdir()) == [saved]


def test_no_damage_goes_unnoticed(model, unseen, saved):
    whole, rng = saved.read_bytes(), np.random.default_rng(0)
    refused = 0
    for place in [*rng.integers(len(whole), size=40), *range(len(whole) - 700, len(whole), 7)]:
        flipped = bytearray(whole)
        flipped[place] ^= 0x55
        with pytest.raises(InputError, match=r"damaged|not an iborf model"):
            storage.read_model(io.BytesIO(whole[:place]), "cut")
        try:
            loaded = storage.read_model(io.BytesIO(flipped), "flipped")
        except InputError:
            refused += 1
        else:  # The byte was one that a zip does not use.
            np.testing.assert_array_equal(
                loaded.decision_function(unseen), model.decision_function(unseen)
            )
    assert refused >= 40


@pytest.mark.parametrize(
    ("member", "content"),
    [
        ("coefficients.npy", npy(np.zeros((3, 2)))),
        ("keys.npy", npy(np.array([5, 10**15]))),
        ("train/offsets.npy", npy(np.arange(61) * 10**6)),
        ("intercepts.npy", npy(np.array([print, None, None], dtype=object))),
    ],
    ids=["shape", "keys", "offsets", "pickle"],
)
def test_parts_that_do_not_fit_are_refused(saved, member, content):
    rewrite(saved, member, lambda _: content)
    with pytest.raises(InputError, match="damaged"):
        load_model(saved)


def test_newer_foreign_and_missing_files_are_told_apart(saved, tmp_path):
    rewrite(
        saved, "manifest.json", lambda text: json.dumps(json.loads(text) | {"version": 99}).encode()
    )
    with pytest.raises(InputError, match=r"newer iborf.*Upgrade"):
        load_model(saved)
    np.savez(tmp_path / "other.npz", a=[1])
    for foreign in (tmp_path / "other.npz", Path(__file__)):
        with pytest.raises(InputError, match="not an iborf model"):
            load_model(foreign)
    with pytest.raises(InputError, match="Cannot open"):
        load_model(tmp_path / "nothing.iborf")


@pytest.mark.parametrize("preset", ["paper", "extended"])
def test_a_version_1_model_gets_probabilities_and_can_be_saved_again(preset, tmp_path):
    model, data = load_model(FIXTURES / f"v1-{preset}.iborf"), iborf.load(FIXTURES / "v1-data.csv")
    model.save(tmp_path / "uncalibrated.iborf")
    expected = clone(model).fit(Explainer(model).train).predict_proba(data)
    for each in (model, load_model(tmp_path / "uncalibrated.iborf")):
        np.testing.assert_allclose(each.predict_proba(data), expected, atol=1e-6)


def test_groups_cut_off_weights_and_names_are_kept(train, tmp_path):
    groups = np.array([f"g{row // 2}" for row in range(len(train))], dtype=object)
    data = up_to(replace(train, groups=groups), 25).with_names({"mid": "middling"})
    model = IBORFClassifier().fit(data, sample_weight=np.arange(1, 31))
    model.set_names(signals={"wave": "swell"}, units={"wave": "m"}).save(tmp_path / "m.iborf")
    state = load_model(tmp_path / "m.iborf")._state
    assert fingerprint(state.training) == fingerprint(data)
    assert state.weights == pytest.approx(np.arange(1, 31) / 15.5)
    assert (state.names.of_class("mid"), state.names.with_unit("wave")) == ("middling", "swell (m)")
    assert state.patterns.pattern(0).name.startswith("swell: ")


def test_a_changed_number_fails_the_hash(saved, model):
    rewrite(saved, "intercepts.npy", lambda _: npy(model.intercept_ + 1), rehash=False)
    with pytest.raises(InputError, match="damaged"):
        load_model(saved)


def in_manifest(change):
    def changed(text):
        manifest = json.loads(text)
        change(manifest)
        return json.dumps(manifest).encode()

    return "manifest.json", changed


def in_array(member, change):
    return f"{member}.npy", lambda content: npy(change(np.load(io.BytesIO(content))))


def shape_state(manifest):
    return manifest["families"][0]["state"]


FAULTS = {
    "NaN intercept": in_array("intercepts", lambda a: a * np.nan),
    "NaN means": in_array("feature_means", lambda a: a * np.nan),
    "short scales": in_array("column_scales", lambda a: a[1:]),
    "float keys": in_array("keys", lambda a: a.astype(float)),
    "float offsets": in_array("train/offsets", lambda a: a.astype(float)),
    "negative class": in_array("train/classes", lambda a: a - 1),
    "falling times": in_array("train/times", lambda a: -a),
    "NaN values": in_array("train/values", lambda a: a * np.nan),
    "bins of one signal": in_array("level/cuts", lambda a: a[:0]),
    "unsorted bins": in_array("level/cuts", lambda a: -a),
    "reordered families": in_manifest(lambda m: m["families"].reverse()),
    "reordered configs": in_manifest(lambda m: shape_state(m)["configs"].reverse()),
    "other alphabet": in_manifest(lambda m: shape_state(m)["configs"][-1].update(alphabet=4)),
    "huge dilation": in_manifest(lambda m: shape_state(m)["configs"][0].update(dilation=2**62)),
    "other theta": in_manifest(lambda m: shape_state(m).update(theta=0.5)),
    "repeated class": in_manifest(lambda m: m.update(classes=m["classes"][:1] * len(m["classes"]))),
    "swapped classes": in_manifest(lambda m: m["classes"].reverse()),
    "unknown preset": in_manifest(lambda m: m["settings"].update(preset="best")),
    "unknown setting": in_manifest(lambda m: m["settings"].update(depth=3)),
    "unknown unit": in_manifest(lambda m: m["train"].update(time_unit="weeks")),
    "unknown step": in_manifest(lambda m: m.update(preparation=[{"step": "shuffle"}])),
    "other signals": in_manifest(
        lambda m: m.update(preparation=[{"step": "select_signals", "signals": ["x"]}])
    ),
    "no penalty": in_manifest(lambda m: m.update(alpha=0)),
}


@pytest.mark.parametrize("is_saved_anew", [False, True])
@pytest.mark.parametrize("fault", FAULTS)
def test_a_file_that_would_mispredict_or_crash_is_refused(fault, is_saved_anew, tmp_path):
    path = Path(shutil.copy(FIXTURES / "v1-extended.iborf", tmp_path))
    if is_saved_anew:
        load_model(path).save(path)
    rewrite(path, *FAULTS[fault])
    with pytest.raises(InputError, match="damaged"):
        load_model(path)


def test_a_version_1_file_whose_words_are_not_its_training_series_is_refused(tmp_path):
    def other_alphabet(manifest):
        manifest["settings"]["alphabet"] = 4
        for config in shape_state(manifest)["configs"]:
            config["alphabet"] = 4

    path = Path(shutil.copy(FIXTURES / "v1-paper.iborf", tmp_path))
    rewrite(path, *in_manifest(other_alphabet))
    with pytest.raises(InputError, match="damaged"):
        load_model(path)


@pytest.mark.parametrize("edges", [[-1, 9, 19, 100], [-np.inf, 9.5, 100]])
def test_labels_from_pandas_cut_are_the_same_intervals_once_loaded(train, edges, tmp_path):
    model = IBORFClassifier().fit(train, pd.cut(np.arange(len(train)), edges))
    model.save(tmp_path / "model.iborf")
    loaded = iborf.load_model(tmp_path / "model.iborf")
    assert list(map(repr, loaded.classes_)) == list(map(repr, model.classes_))
    assert loaded.predict(train).tolist() == model.predict(train).tolist()
