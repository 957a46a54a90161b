"""Saving, keeping and opening studies in the app, without a browser."""

import json
from pathlib import Path

import pytest
from streamlit.testing.v1 import AppTest

import iborf
from iborf.cli import main
from iborf.data.identity import fingerprint
from iborf.evaluation.assessment import Assessment, evaluation_of
from iborf.launch import APP_FOLDER, DATA_FOLDER_VARIABLE, SHARED_VARIABLE
from iborf.progress import silent
from iborf.reading.formats.files import RawFile
from iborf.study.file_format import to_toml
from iborf.study.keeping import open_kept
from iborf.study.kept_list import kept_studies
from iborf.study.settings import FitSettings
from iborf.ui.panels import export_panels, welcome_panels
from iborf.ui.state import browser, study
from iborf.ui.state.jobs import JobQueue
from iborf.ui.state.upload import Upload
from iborf.ui.widgets import study_saving
from tests.reading.test_catalogue import write_h5
from tests.samples import visits
from tests.ui.driving import click, settled

CASES = APP_FOLDER / "tests" / "reading" / "cases"
SETUP = {"follow_up": "stop", "event": "died", "until": "365", "horizon": "1200"}
VIEW = {
    "data": "file:cohort.csv",
    "unit": "h",
    "setup": json.dumps(SETUP | {"merge": {"alive": "other", "moved": "other"}}),
    "settings": json.dumps({"seed": 2, "signals": ["marker"], "windows": [4]}),
    "names": json.dumps({"units": {"marker": "mg"}, "nouns": {"series": "patient"}}),
    "threshold": "0.3",
}


def listen_on(address, monkeypatch):
    """Only the option changes: these tests start no server."""
    others = browser.st.get_option
    monkeypatch.setattr(
        browser.st, "get_option", lambda name: address if name == "server.address" else others(name)
    )


@pytest.fixture(autouse=True)
def shown(tmp_path, monkeypatch):
    """The study and the fit of each Export page that was drawn."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv(DATA_FOLDER_VARIABLE, str(tmp_path))
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / ".own"))
    monkeypatch.setattr(browser, "QUEUE", JobQueue(10**9))
    monkeypatch.setattr(welcome_panels, "get_ready", lambda: None)
    listen_on("127.0.0.1", monkeypatch)
    visits(100).to_csv("cohort.csv", index=False)
    found = []

    def save_study(browser, origin, spec, fit):
        found.append((spec, fit))
        study_saving.save_study(browser, origin, spec, fit)

    monkeypatch.setattr(export_panels, "save_study", save_study)
    return found


def page(name=None, **address):
    app = AppTest.from_file(APP_FOLDER / "app.py", default_timeout=120)
    if name:
        app.switch_page(f"pages/{name}.py")
    app.query_params.update(address)
    return settled(app)


def uploaded(*names):
    app = page("upload")
    app.file_uploader[0].set_value([(n, Path(n).read_bytes(), "text/plain") for n in names])
    return settled(app)


def assert_same(one, other):
    assert fingerprint(one.data) == fingerprint(other.data) and one.data.names == other.data.names
    assert Assessment(one).predictions().equals(Assessment(other).predictions())
    assert one.design == other.design


def test_the_apps_study_repeats_in_the_library_and_opens_in_the_app(shown):
    page("share", **VIEW)
    spec, fit = shown[-1]
    assert fit.data.follow_up and fit.evaluation.out_of_fold
    Path("s.toml").write_bytes(to_toml(spec))
    assert_same(evaluation_of(iborf.load_study("s.toml").fit()), fit.evaluation)
    settled(uploaded("s.toml", "cohort.csv").switch_page("pages/share.py"))
    assert shown[-1][1] is not fit and to_toml(shown[-1][0]) == to_toml(spec)
    assert_same(shown[-1][1].evaluation, fit.evaluation)
    assert kept_studies() == []


@pytest.mark.parametrize(
    "flags",
    [
        "--label status --follow-up stop --event died --until 365 --horizon 1200 "
        "--class-name died=death --merge alive,moved=other",
        "--label age --regression --class-name outcome=years",
    ],
)
def test_the_command_lines_study_gives_the_same_in_the_app(shown, flags):
    assert main(["fit", "cohort.csv", *flags.split(), "--save-study", "s.toml"]) == 0
    settled(uploaded("s.toml", "cohort.csv").switch_page("pages/share.py"))
    assert_same(shown[-1][1].evaluation, evaluation_of(iborf.load_study("s.toml").fit()))


def test_a_study_that_cannot_be_opened_says_why():
    Path("s.toml").write_text('format = 1\ndata.files = "cohort.csv"')
    assert "also needs" in uploaded("s.toml").error[0].value
    Path("s.toml").write_text('format = 1\ndata.name = "vitals"\nscoring.folds = 50')
    assert "does not offer" in uploaded("s.toml").error[0].value


def test_a_kept_study_opens_without_its_files_or_a_new_fit(shown, monkeypatch):
    app = click(page("share", **VIEW), "Keep on this computer")
    assert app.success and "Replace the kept study" in [b.label for b in settled(app).button]
    fit = shown[-1][1]
    Path("cohort.csv").unlink()
    monkeypatch.setattr(browser, "QUEUE", JobQueue(10**9))
    fitted, evaluate = [], FitSettings.evaluate
    monkeypatch.setattr(
        FitSettings, "evaluate", lambda s, *a, **k: fitted.append(s.preset) or evaluate(s, *a, **k)
    )
    settled(click(page(), "Open").switch_page("pages/share.py"))
    assert shown[-1][1] is not fit and "paper" not in fitted
    assert_same(shown[-1][1].evaluation, fit.evaluation)
    assert "Open" not in [button.label for button in click(page(), "Delete it").button]
    assert kept_studies() == []


def test_a_fit_is_not_kept_under_settings_that_the_study_lacks():
    page("share", **VIEW | {"settings": '{"preset":"plain","windows":[4]}'})
    settings = '{"preset":"compact","max_patterns":1,"windows":[4]}'
    click(page("share", **VIEW | {"settings": settings}), "Keep on this computer")
    assert [fit.preset for fit in open_kept(kept_studies()[0].path).fits] == ["compact"]


@pytest.mark.parametrize("way", ["proxy", "address"])
def test_a_shared_server_offers_the_download_alone(monkeypatch, way):
    click(page("share", **VIEW), "Keep on this computer")
    assert page().button
    if way == "proxy":
        monkeypatch.setenv(SHARED_VARIABLE, "1")
    else:
        listen_on("192.0.2.1", monkeypatch)
    assert not page().button
    app = page("share", **VIEW)
    assert "Download study" in [button.label for button in app.get("download_button")]
    assert not [
        button for button in app.button if "study" in button.label or "Keep" in button.label
    ]


def assert_read_alike_from_its_study(upload):
    data = upload.read().dataset
    file = RawFile.of("s.toml", to_toml(study.origin_of(upload).spec))
    again = study.open_uploaded([file, *upload.files], silent).as_read.data
    assert (fingerprint(again), again.names) == (fingerprint(data), data.names), upload.names


def test_every_case_that_reads_is_read_alike_from_its_study():
    files = [RawFile.of(p.name, p.read_bytes()) for p in sorted(CASES.iterdir()) if p.is_file()]
    readable = [upload for file in files if (upload := Upload([file])).read().dataset is not None]
    assert len(readable) >= 20
    for upload in readable:
        assert_read_alike_from_its_study(upload)


@pytest.mark.filterwarnings("ignore:The .float_precision. argument")
def test_so_are_other_formats_and_several_files(tmp_path):
    table, ts = visits(20), b"@classLabel true a b\n@data\n1,2,3:a\n3,2,1:b\n"
    facts = table.groupby("id")[["status", "age"]].first().to_csv().encode()
    pair = {"a.csv": table[["id", "day", "marker"]].to_csv(index=False).encode(), "b.csv": facts}
    each = {
        f"{name}.csv": rows[["day", "marker"]].to_csv(index=False).encode()
        for name, rows in table.groupby("id")
    }
    for contents, choices in [
        ({"Toy.h5": write_h5(tmp_path, [0, 4, 9]).read_bytes()}, {}),
        ({"X_TRAIN.ts": ts, "X_TEST.ts": ts}, {}),
        (pair, {}),
        (pair, {"labels": "b.csv", "covariate": ["age"]}),
        (each | {"labels.csv": facts}, {}),
    ]:
        upload = Upload()
        upload.replace_files([RawFile.of(name, content) for name, content in contents.items()])
        upload.choices = choices
        assert upload.read().dataset.labels is not None
        assert_read_alike_from_its_study(upload)
