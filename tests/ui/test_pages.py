"""The pages, run without a browser."""

import io
import json
import time
import tomllib
from dataclasses import replace

import numpy as np
import pytest
from sklearn.metrics import f1_score
from streamlit.testing.v1 import AppTest

import iborf
from iborf.data.identity import fingerprint
from iborf.data.writing import write_long_csv
from iborf.launch import APP_FOLDER, DATA_FOLDER_VARIABLE
from iborf.model.presets import PRESETS
from iborf.progress import silent
from iborf.ui import shell
from iborf.ui.shell import PAGES
from iborf.ui.state import browser
from iborf.ui.state.jobs import JobQueue
from iborf.ui.state.results import Loaded
from iborf.ui.state.settings import Settings
from iborf.ui.state.setup import Setup, set_up
from tests.samples import visits, walks, waves
from tests.ui.driving import click, settled


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("data")
    own_split = np.where(np.arange(30) < 21, "train", "test")
    sets = {"waves": replace(waves(), splits=own_split), "unsplit": waves(("fast", "slow"))}
    sets["graded"] = replace(sets["waves"], labels=np.arange(30) % 3 * 4 + np.arange(30) // 10)
    for name, data in (sets | {"unlabelled": walks(), "alike": waves(("same",))}).items():
        with (folder / f"{name}.csv").open("wb") as stream:
            write_long_csv(data, stream)
    visits(150).to_csv(folder / "cohort.csv", index=False)
    (folder / "empty.csv").write_text("")
    return folder


@pytest.fixture
def open_page(folder, monkeypatch):
    monkeypatch.setenv(DATA_FOLDER_VARIABLE, str(folder))

    def open_page(name, **address):
        app = AppTest.from_file(APP_FOLDER / "app.py", default_timeout=120)
        app.switch_page(f"pages/{name}.py")
        app.query_params.update({"data": "file:waves.csv"} | address)
        return settled(app)

    return open_page


FOLDS = {
    "data": ["single_box"],
    "model": ["scores_box"],
    "global": ["signals_box"],
    "local": ["path_box", "compare_box_False"],
}


def unfold(app, *keys):
    for _ in range(1200):  # AppTest forgets at each run which panels are open.
        for key in keys:
            app.session_state[key] = True
        assert not app.run().exception
        if not app.get("progress"):
            return app
        time.sleep(0.1)
    pytest.fail("The background work did not end.")


def bare(text):
    return text.replace("<b>", "").replace("</b>", "")


def words(app):
    parts = [*app.title, *app.caption, *app.markdown, *app.error, *app.warning, *app.info]
    return " ".join(part.value for part in parts).replace("\\", "").replace("\u2060", "")


def test_the_servers_defaults_are_private_and_quiet():
    config = tomllib.loads((APP_FOLDER / ".streamlit" / "config.toml").read_text())
    assert (config["server"]["address"], config["server"]["showEmailPrompt"]) == (
        "127.0.0.1",
        False,
    )
    assert config["browser"]["gatherUsageStats"] is False
    assert config["client"]["showErrorDetails"] == "none"


def test_the_entry_script_opens_on_the_data_of_its_link():
    app = AppTest.from_file(APP_FOLDER / "app.py", default_timeout=120)
    app.query_params["data"] = "abf"
    settled(app)
    assert words(app).startswith("ABF (synthetic)")
    assert "Macro-F1 on 900 test series" in words(app)


@pytest.mark.parametrize(
    ("name", "scoring"),
    [
        *((name, {"test_share": 0.4}) for name in PAGES if name != "predict"),
        *((name, {"folds": 2}) for name in ("model", "global", "share")),
    ],
    ids=str,
)
def test_the_python_lines_on_a_page_run_and_draw_its_figures(
    open_page, name, scoring, tmp_path, monkeypatch
):
    settings = Settings("extended", alphabet=4, seed=3, **scoring).to_text()
    shown = {"class": "mid", "names": '{"classes":{"mid":"middling"},"units":{"wave":"V"}}'}
    app = open_page(name, settings=settings, unit="min", series="7", **shown)
    if name == "model":
        click(app, "Check the explanations")
    unfold(app, *FOLDS.get(name, ()))
    monkeypatch.chdir(tmp_path)
    assert len(app.code) == max(len(app.get("plotly_chart")), 1)
    for code, chart in zip(app.code, app.get("plotly_chart"), strict=False):
        names = {}
        exec(code.value.removesuffix('figure.save("figure.pdf")'), names)
        captions = json.loads(chart.proto.spec)["data"][0]["text"]
        in_full = " ".join(names["figure"].to_plotly().data[0].text)
        assert {word for text in captions for word in bare(text).split()} <= {
            *bare(in_full).split()
        }
    if name == "share":
        exec(app.code[0].value, {})
        assert {path.name for path in tmp_path.iterdir()} == {"model.iborf", "report.html"}


@pytest.mark.parametrize("name", PAGES)
@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("file:unlabelled.csv", "has no labels"),
        ("file:alike.csv", "only one class"),
        ("file:empty.csv", "Loading empty.csv failed"),
        ("file:../waves.csv", "not here"),
    ],
)
def test_every_page_says_why_there_is_no_model(open_page, name, data, message):
    assert message in words(open_page(name, data=data))


@pytest.mark.parametrize("name", [*PAGES, "find", "compare"])
def test_a_stale_or_mangled_address_still_opens(open_page, name):
    fields = (
        "series",
        "class",
        "versus",
        "other",
        "scope",
        "true",
        "only",
        "order",
        "unit",
        "settings",
        "interest",
        "threshold",
        "names",
    )
    app = open_page(name, pattern="99999999", **dict.fromkeys(fields, "?"))
    assert "Macro-F1 on 9 test series" in words(app)
    assert not app.error


def test_a_failed_fit_says_why_and_leaves_the_last_good_model_marked_as_such(open_page):
    app = open_page("model")
    score = app.metric[0].value
    app.multiselect[0].set_value([4096])
    click(app, "Fit with these settings")
    assert "No series is long enough" in words(app)
    assert "the earlier model (preset paper)" in words(app)
    assert app.metric[0].value == score
    assert "earlier" not in words(click(app, "Keep it"))


def test_an_edited_file_is_read_again(open_page, folder):
    for n_series in (4, 7):
        with (folder / "edited.csv").open("wb") as stream:
            write_long_csv(walks(n_series), stream)
        assert f"{n_series} series, with" in words(open_page("data", data="file:edited.csv"))


def test_the_switch_gets_each_presets_score_and_compact_is_not_fitted_twice(
    open_page, folder, monkeypatch
):
    monkeypatch.setattr(browser, "QUEUE", JobQueue(10**9))  # Free of other tests' spare work.
    app = open_page("model", settings=Settings(theta=0.11).to_text())
    for _ in range(60):
        time.sleep(2)
        if "·" in app.run().button("preset_plain").label:
            break
    train, test = iborf.load(folder / "waves.csv").split()
    for name in PRESETS:
        model = iborf.IBORFClassifier(name, theta=0.11).fit(train)
        score = f1_score(test.labels, model.predict(test), average="macro")
        assert app.button(f"preset_{name}").label.endswith(f"{score:.2f}")
    monkeypatch.setattr(shell, "run_fit", lambda *_, **__: pytest.fail("fitted again"))
    settled(app.button("preset_compact").click().run())
    assert any(box.label.startswith("The whole model") for box in app.expander)


def test_older_links_open_their_part_of_the_series_page(open_page):
    assert open_page("find", only="errors").title[0].value == "All series"
    charts = open_page("compare", series="22", other="3").get("plotly_chart")
    assert "Series 3" in charts[-1].proto.spec


def test_small_data_is_cross_validated_unless_a_test_share_is_given(open_page):
    app = open_page("model", data="file:unsplit.csv")
    assert "Scored by stratified 5-fold cross-validation, repeated 5 times" in words(
        unfold(app, "scores_box")
    )
    next(box for box in app.number_input if box.label == "Test share").set_value(0.5)
    assert "on 10 test series" in words(click(app, "Fit with these settings"))


def test_a_time_unit_that_the_data_came_with_can_be_corrected(open_page):
    code = open_page("data", data="vitals", unit="d").code[0].value
    names = {}
    exec(code.removesuffix('figure.save("figure.pdf")'), names)
    assert names["data"].time_unit == "d"


def test_labels_that_look_like_numbers_can_be_predicted_as_one(open_page):
    app = open_page("local", data="file:graded.csv")
    assert "9 different numbers" in words(app)
    assert "R² on 9 test series" in words(click(app, "Predict a number"))
    names = {}
    exec(app.code[0].value.removesuffix('figure.save("figure.pdf")'), names)
    assert type(names["model"]).__name__ == "IBORFRegressor"


def test_the_predict_page_warns_of_unlabelled_series_in_another_unit(open_page):
    new = waves(seed=1)
    write_long_csv(replace(new, values=new.values * 1e4, labels=None), stream := io.BytesIO())
    app = open_page("predict")
    next(box for box in app.file_uploader if "predict" in box.key).upload(
        "new.csv", stream.getvalue()
    )
    app = click(settled(app), "Predict")
    assert any("times larger than in training" in warning.value for warning in app.warning)
    assert app.dataframe[-1].value["note"].str.startswith("far outside").all()


def test_the_predict_page_names_the_models_covariates_unless_the_user_clears_them(open_page):
    new = iborf.load("recovery")[-20:]
    write_long_csv(replace(new, labels=None, splits=None), stream := io.BytesIO())
    content = stream.getvalue().replace(b"label,split,", b"").replace(b",,,", b",")
    app = open_page("predict", data="recovery")
    next(box for box in app.file_uploader if "predict" in box.key).upload("new.csv", content)
    settled(app)
    assert app.code[0].value == "iborf.load('new.csv', covariate=['age', 'sex'])"
    assert app.selectbox("upload_predict_label").value == ""
    assert "20 series of new" in words(click(app, "Predict"))
    assert not app.error

    app.multiselect("upload_predict_covariate").set_value([])
    assert settled(app).selectbox("upload_predict_label").value == "sex"


COHORT = {"follow_up": "stop", "event": "died", "until": "1y", "horizon": "3y"}


@pytest.mark.parametrize("name", PAGES)
def test_every_page_shows_a_study_with_follow_up(open_page, name):
    setup, settings = json.dumps(COHORT), json.dumps({"test_share": 0.3})
    app = open_page(name, data="file:cohort.csv", setup=setup, settings=settings)
    assert not app.error
    assert app.caption[0].value.startswith("AUROC on")


def test_a_set_up_that_fails_says_why_and_can_be_undone(open_page):
    app = open_page("data", data="file:cohort.csv", setup=json.dumps(COHORT | {"horizon": "90y"}))
    assert "Look ahead by" in app.error[0].value
    assert not click(app, "Back to the data as read").error


@pytest.mark.parametrize("text", ['{"merge": 3}', '{"until": 4}', '{"labels": "x"}', "[", "7"])
def test_a_mangled_set_up_is_none(text):
    assert Setup.from_text(text) == Setup()


@pytest.mark.parametrize("unit", [None, "h"])
def test_the_python_for_a_set_up_gives_the_same_data(folder, unit):
    call = f"iborf.load({str(folder / 'cohort.csv')!r}, covariate=['stop', 'age'])"
    source = Loaded(eval(call), call)
    setup = Setup({"alive": "left", "moved": "left"}, "15d", "stop", "died", "40d")
    loaded = set_up(source.with_time_unit(unit) if unit else source, setup, silent)
    assert loaded.data.covariates == ("age",)
    assert fingerprint(eval(loaded.call)) == fingerprint(loaded.data)
