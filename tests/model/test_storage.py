import io
import json
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import iborf
from iborf import Explainer, IBORFClassifier, InputError, load_model
from iborf.data.identity import fingerprint
from iborf.model import storage
from tests.samples import awkward, waves

FIXTURES = Path(__file__).parents[1] / "fixtures"


@pytest.fixture
def saved(model, tmp_path):
    model.save(tmp_path / "m.iborf")
    return tmp_path / "m.iborf"


def rewrite(path, name, change):
    with zipfile.ZipFile(path) as archive:
        members = {member: archive.read(member) for member in archive.namelist()}
    members[name] = change(members[name])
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
    assert fingerprint(loaded._training) == fingerprint(model._training)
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

    monkeypatch.setattr(storage, "write_model", fail)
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
    rewrite(saved, "manifest.json", lambda text: json.dumps(json.loads(text) | {"version": 2}))
    with pytest.raises(InputError, match=r"newer iborf.*Upgrade"):
        load_model(saved)
    np.savez(tmp_path / "other.npz", a=[1])
    for foreign in (tmp_path / "other.npz", Path(__file__)):
        with pytest.raises(InputError, match="not an iborf model"):
            load_model(foreign)
    with pytest.raises(InputError, match="Cannot open"):
        load_model(tmp_path / "nothing.iborf")
