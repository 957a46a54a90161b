import io
import re
import zipfile
from dataclasses import replace
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from playwright.sync_api import expect

import iborf
from iborf.data.writing import write_long_csv
from iborf.explain.narrative import added_up
from tests.browser.driver import SAMPLE, SCORED
from tests.samples import AWKWARD, awkward, waves

PAGES = {
    "Model": "Counting measurements alone",
    "Findings": "How findings are tested",
    "Series": "All reasons, added up",
    "Predict": "New data to predict",
    "Export": "Download report",
    "Data": "How it was sampled",
}


def saved(data, path):
    with path.open("wb") as stream:
        write_long_csv(data, stream)
    return path


def address(user):
    return {name: values[0] for name, values in parse_qs(urlsplit(user.page.url).query).items()}


def text_of(download):
    return download.path().read_text(encoding="utf-8-sig")


@pytest.fixture
def noisy_file(tmp_path):
    """Some labels are wrong, so that the model has errors to find."""
    data = waves(per_class=20)
    data.labels[:15] = np.roll(data.labels[:15], 1)
    splits = np.where(np.isin(data.ids, data.split()[1].ids), "test", "train").astype(object)
    return saved(replace(data, splits=splits), tmp_path / "noisy.csv")


def test_from_upload_to_predictions_in_another_browser(server, new_user, noisy_file, tmp_path):
    data = iborf.load(noisy_file)
    train, test = data.split()
    model = iborf.IBORFClassifier().fit(train)
    errors = data.ids[model.predict(data) != data.labels].tolist()
    assert len(errors) >= 2

    ann = new_user()
    ann.page.goto(f"{server.url}/data")
    ann.sees("ABF (synthetic)")
    ann.upload(noisy_file)
    for title, text in PAGES.items():
        ann.visit(title)
        ann.sees(text)

    ann.visit("Series")
    ann.click("Browse all series")
    ann.main.get_by_text("Misclassified").click()
    ann.sees(f"{len(errors)} of 60 series")
    ann.click_row(0)
    ann.sees("Predicted:")
    assert address(ann)["series"] == errors[0]
    ann.click("Next")
    assert address(ann)["series"] == errors[1]
    ann.click("Another class")
    ann.choose("Explain class", "slow")
    ann.page.keyboard.press("Escape")
    ann.unfold("All reasons, added up")
    explanation = iborf.Explainer(model).explain(data, errors[1], "slow")
    ann.click_row(int(added_up(explanation)["here"].str.contains("time", na=False).argmax()))
    ann.sees(re.compile(r"\d+ occurrences? of (wave|noise)"))
    expect(ann.page.get_by_role("heading", level=1)).to_be_in_viewport()
    ann.page.reload()
    ann.sees("Red counts for “slow”")
    ann.unfold("Compare with a similar series")
    ann.sees("Two series: why “slow” rather than")

    picture = ann.export("local", "SVG")
    assert picture.suggested_filename == f"noisy-{errors[1]}-slow.svg"
    assert f"Series {errors[1]}: evidence for and against “slow”" in text_of(picture)
    assert Image.open(ann.export("local", "PNG").path()).width == int(18 / 2.54 * 300)
    numbers = pd.read_csv(ann.export("local", "CSV").path())
    assert numbers["shap"].sum() == pytest.approx(model.decision_function(data[errors[1]])[0, 2])

    ann.click("Open this pattern")
    ann.sees("Training series that have it most")
    pattern = model.transformer_.pattern(int(address(ann)["pattern"]))
    ann.click_row(0)
    most = model.transformer_.transform(train)[:, pattern.column].toarray().argmax()
    ann.sees("The model has seen this series")
    assert address(ann)["series"] == train.ids[most]

    ann.visit("Export")
    assert "noisy" in text_of(ann.download("Download report"))
    ann.unfold("Figures of many series")
    ann.click("Draw the figures")
    with zipfile.ZipFile(ann.download(f"Download {len(errors)} figures").path()) as archive:
        index = pd.read_csv(io.BytesIO(archive.read("index.csv")), dtype=str)
        assert sorted(index["series"]) == sorted(errors)
        assert all(archive.read(name).startswith(b"\x89PNG") for name in index["file"])
    ann.download("Download model").save_as(tmp_path / "kept.iborf")

    bob = new_user()
    bob.page.goto(f"{server.url}/predict")
    bob.sees(SCORED)
    bob.give("Use a saved model", tmp_path / "kept.iborf")
    bob.sees("Model opened from a file")
    new = pd.read_csv(saved(test, tmp_path / "new.csv"), dtype=str).drop(columns=["label", "split"])
    new.loc[len(new)] = ["stub", "wave", "1", "0.5"]
    new.to_csv(tmp_path / "new.csv", index=False)
    bob.give("New data to predict", tmp_path / "new.csv")
    bob.sees(re.compile(r"^19 \w+ \("))
    bob.click(re.compile("^Predict$"))
    bob.sees("No prediction for 1 series")
    bob.sees("All reasons, added up")
    table = pd.read_csv(bob.download("Download predictions").path(), keep_default_na=False)
    assert table["predicted"].tolist() == [*model.predict(test), ""]


def test_two_users_at_once_see_only_their_own_work(server, new_user, noisy_file):
    ann, bob = new_user(), new_user()
    for user in (ann, bob):
        user.page.goto(f"{server.url}/data")
        user.sees(SCORED)
    ann.upload(SAMPLE)
    bob.upload(noisy_file)
    for user, own, other in ((ann, "sample", "noisy"), (bob, "noisy", "sample")):
        user.visit("Export")
        assert iborf.load_model(user.download("Download model").path())._state.training.name == own
        user.page.get_by_role("combobox", name="Dataset").click()
        expect(user.page.get_by_role("option", name=f"{own} (upload)")).to_be_visible()
        expect(user.page.get_by_role("option", name=f"{other} (upload)")).to_have_count(0)
    bob.page.goto(ann.page.url)
    bob.sees("This link is to data that is not here")
    assert "sample" not in bob.main.inner_text()


def test_clicks_on_figures_lead_to_their_series(server, new_user):
    train, test = iborf.load("abf").split()
    predicted = iborf.IBORFClassifier().fit(train).predict(test)
    expected = np.sum((test.labels == "bowl") & (predicted == "alembic"))
    ann = new_user()
    ann.page.goto(f"{server.url}/model?data=abf")
    ann.sees("Confusion matrix")
    cell = ann.page.locator(".st-key-figure_confusion .trace").last.locator(".point").nth(3)
    ann.click_mark(cell, offset=80)
    ann.sees(f"{expected} of 930 series")
    assert address(ann).items() >= {"true": "bowl", "predicted": "alembic"}.items()

    ann.visit("Findings")
    ann.sees("How findings are tested")
    marks = ann.page.locator(".st-key-figure_findings .trace:has(.point)")
    ann.click_mark(marks.first.locator(".point").nth(1))
    ann.sees("Training series that have it most")
    ann.click("Back to the findings")
    ann.sees("How findings are tested")
    ann.click_mark(marks.last.locator(".point").nth(9))
    ann.sees("All reasons, added up")
    assert address(ann)["series"] in train.ids[train.labels == "alembic"]


def test_awkward_names_stay_text_on_every_page(server, new_user, tmp_path):
    ann = new_user()
    requested = []
    ann.page.on("request", lambda request: requested.append(urlsplit(request.url).path))
    ann.page.goto(f"{server.url}/data")
    ann.sees("ABF (synthetic)")
    name = "![x]($a$) :red[b] www.example.test a -> b.csv"
    ann.give("Upload your own data", saved(awkward(), tmp_path / name))
    ann.sees(re.compile(r"^24 \w+ \("))
    ann.click("Use this data")
    ann.sees(SCORED)
    for title, text in PAGES.items():
        ann.visit(title)
        ann.sees(text)
        shown = ann.main.inner_text().replace("\u2060", "")
        assert title != "Data" or name.removesuffix(".csv") in shown
        assert ann.main.locator("img, .katex, a[href*=example]:not([href^='#'])").count() == 0
        if title == "Model":
            assert all(label in ann.main.text_content() for label in AWKWARD[:4])
        if title in ("Findings", "Series"):
            assert "<i>$s$</i>" in shown
    assert not {"/y", "/j", "/$a$"} & set(requested)
