"""Study files, through the command line and the library."""

import io
import json
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest

import iborf
from iborf import InputError
from iborf.cli import main
from iborf.data.identity import fingerprint
from iborf.reading.choices import ReadingLog
from iborf.reading.formats.files import RawFile
from iborf.study.file_format import from_toml, to_toml
from iborf.study.inputs import among_uploads, as_read
from tests.samples import tracks, visits

FOLLOWED = (
    "--label status --follow-up stop --event died --until 365 --horizon 1200 --covariate age "
    "--merge alive,moved=other --where age>=18 --preset compact --max-patterns 2 --test-share 0.4 "
    "--seed 3 --class-name died=death --unit marker=mg --series-name patient --threshold 0.3 "
    "--subgroup sex"
)
FORMAT_1 = """
format = 1

[data]
files = "cohort.csv"

[reading]
id = "id"
label = "status"
covariate = ["age", "sex"]
skip_text = true

[preparation]
corrected_time_unit = "h"
until = 365
derive = "ratio = marker / other"

[names]
series = "patient"
reverse = "other"
signals = {marker = "the marker"}

[model]
preset = "plain"
signals = ["marker", "ratio"]
windows = [4]
theta = 0.2

[scoring]
folds = 3
seed = 7
"""


@pytest.fixture(autouse=True)
def cohort(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    visits(240).to_csv("cohort.csv", index=False)


@pytest.fixture
def fit(capfd):
    def fit(*arguments):
        code, (out, err) = main(["fit", *arguments, "--json"]), capfd.readouterr()
        return err if code else json.loads(out) | {"seconds": 0}

    return fit


def track_folder():
    Path("walks").mkdir()
    for (name, label), rows in tracks(12).groupby(["id", "label"]):
        Path("walks", label).mkdir(exist_ok=True)
        rows[["seconds", "lat", "lon"]].to_csv(f"walks/{label}/{name}.csv", index=False)


@pytest.mark.parametrize(
    "command",
    [
        f"cohort.csv {FOLLOWED}",
        "cohort.csv --label age --regression --cv 2 --seed 1",
        "vitals --until 6h --preset plain --interest fever",
    ],
)
def test_a_saved_study_gives_the_same_result(fit, command):
    first = fit(*command.split(), "--save-study", "study.toml", "--out", "first.iborf")
    assert first["n_patterns"] and fit("study.toml", "--out", "again.iborf") == first
    result = iborf.load_study("study.toml").fit()
    assert result.verdict == first["verdict"]
    one, other = (iborf.Explainer(iborf.load_model(f"{n}.iborf")) for n in ("first", "again"))
    assert one.train.names == other.train.names
    np.testing.assert_array_equal(result.model.coef_, one.model.coef_)


def test_a_study_moves_with_its_data_and_its_labels(fit, monkeypatch):
    table = visits(60)
    Path("work/data").mkdir(parents=True)
    Path("work/studies").mkdir()
    table[["id", "day", "marker"]].to_csv("work/data/a.csv", index=False)
    table.groupby("id")["sex"].first().to_csv("work/b.csv")
    first = fit("work/data/a.csv", "--labels", "work/b.csv", "--save-study", "work/studies/s.toml")
    text = Path("work/studies/s.toml").read_text()
    assert 'files = "../data/a.csv"\nlabels = "../b.csv"' in text and 'time = "day"' in text
    shutil.move("work", "moved")
    monkeypatch.chdir("moved/data")
    assert fit("../studies/s.toml") == first
    Path("../b.csv").write_text(Path("../b.csv").read_text() + "p9,f\n")
    assert "The data has changed since this study was saved: '../b.csv'" in fit("../studies/s.toml")
    Path("../studies/s.toml").write_text(text.partition('"../b.csv" =')[0])
    assert fit("../studies/s.toml")["macro_f1"] == first["macro_f1"]
    Path("a.csv").unlink()
    assert "there is none at" in fit("../studies/s.toml")


@pytest.mark.parametrize("prefix", ["", "walks/"])
def test_a_folder_has_one_hash_and_is_uploaded_as_a_zip(fit, prefix):
    track_folder()
    first = fit("walks", "--save-study", "s.toml")
    assert fit("s.toml") == first
    spec, stream = from_toml(Path("s.toml").read_bytes(), "s.toml"), io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for path in Path("walks").rglob("*.csv"):
            archive.write(path, prefix + path.relative_to("walks").as_posix())
    inputs = among_uploads(spec, [RawFile.of("any.zip", stream.getvalue())])
    assert fingerprint(as_read(spec, inputs, ReadingLog())) == fingerprint(iborf.load("walks"))
    shutil.move("walks/walker/t0-0.csv", "walks/cyclist")
    assert "has changed" in fit("s.toml")


def test_a_file_in_format_1_means_what_it_says():
    Path("s.toml").write_text(FORMAT_1)
    study = iborf.load_study("s.toml")
    data, result = study.load(), study.fit()
    assert (data.time_unit, data.until, data.covariates) == ("h", 365, ("age", "sex"))
    assert (data.names.noun, list(data.names.axes)) == ("patient", ["other"])
    assert data.names.of_signal("marker") == "the marker"
    model = result.model
    assert (model.preset, model.windows, model.theta) == ("plain", (4,), 0.2)
    assert model.signals_ == ["marker", "ratio"]
    assert result.design == "stratified 3-fold cross-validation, repeated 2 times, seed 7"
    assert from_toml(to_toml(from_toml(FORMAT_1.encode(), "s")), "s") == from_toml(
        FORMAT_1.encode(), "s"
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "seed = 7",
            "sead = 7",
            "line 31: there is no key 'sead' in [scoring]. Did you mean 'seed'",
        ),
        ("seed = 7", 'seed = "7"', "line 31: 'seed' is the text '7'. Give a whole number"),
        ("seed = 7", "seed = true", "line 31: 'seed' is True"),
        ("seed = 7", "test_share = 0.2", "line 31: give `folds` or `test_share`"),
        ("seed = 7", "until = 3", "line 31: there is no key 'until' in [scoring]. It belongs in"),
        ("seed = 7", "seed = ", "not valid TOML: Invalid value (at line 31"),
        ("[model]", "[modle]", "line 23: there is no key 'modle' at the top. Did you mean 'model'"),
        ('signals = ["marker", "ratio"]', "signals = 3", "line 25: 'signals' is 3"),
        ('{marker = "the marker"}', "{marker = 1}", "line 21: 'signals' is"),
        ('"plain"', '"plane"', "line 24: "),
        ("skip_text = true", 'layout = "tall"', "line 11: layout is 'tall'. Use 'long'"),
        ('files = "cohort.csv"', 'name = "cohort.csv"', "line 5: 'name' is the text 'cohort.csv'"),
        ('files = "cohort.csv"', "", "line 4: [data] needs either"),
        ("format = 1", "format = 2", "line 2: it was saved by a newer iborf, in format 2"),
        ("format = 1", "fromat = 1", "line 2: there is no key 'fromat'"),
        ("format = 1", "", "does not start with `format = 1`"),
        ("seed = 7", '[sha256]\n"cohort.cvs" = "0"', "line 32: there is no key 'cohort.cvs'"),
    ],
)
def test_a_mistake_is_named_with_its_line(old, new, message):
    with pytest.raises(InputError) as refusal:
        from_toml(FORMAT_1.replace(old, new).encode(), "s.toml")
    assert message in str(refusal.value)


def test_what_would_be_ignored_or_destroyed_is_refused(fit):
    Path("s.toml").write_text(FORMAT_1)
    assert "--preset does not apply" in fit("s.toml", "--preset=paper")
    assert "would overwrite the input" in fit("s.toml", "--out", "cohort.csv")
    assert "would overwrite the input" in fit("s.toml", "--out", "s.toml")
    assert "one of .toml" in fit("cohort.csv", "--save-study", "cohort.csv")
    with pytest.raises(InputError, match="is a study, and not data"):
        iborf.load("s.toml")


@pytest.mark.parametrize(
    "lines",
    [
        'data.files = "{here}/cohort.csv"',
        'data.files = "{here}"',
        'data.files = "mine.csv"\ndata.labels = "{here}/cohort.csv"',
        'data.files = "mine.csv"\nreading.labels = "{here}/cohort.csv"',
        'data.name = "{here}/cohort.csv"',
    ],
)
def test_an_uploaded_study_reaches_no_file_on_disk(lines, tmp_path):
    mine = RawFile.of("mine.csv", visits(120)[["id", "day", "marker"]].to_csv(index=False).encode())
    with pytest.raises(InputError, match=r"also needs|holds no table of labels|a path goes in"):
        spec = from_toml(f"format = 1\n{lines.format(here=tmp_path)}".encode(), "s.toml")
        as_read(spec, among_uploads(spec, [mine]), ReadingLog())
