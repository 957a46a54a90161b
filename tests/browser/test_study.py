"""Studies with covariates, a numeric outcome or follow-up, from upload to export."""

import re

import pandas as pd
import pytest

import iborf
from iborf.data.writing import write_long_csv
from tests.browser.driver import SCORED
from tests.samples import LANDMARK, tracks, visits


def test_from_upload_to_export(server, new_user, tmp_path):
    data = iborf.load("recovery")
    with (tmp_path / "ward.csv").open("wb") as stream:
        write_long_csv(data, stream)
    train, test = data.split()
    model = iborf.IBORFRegressor().fit(train)
    errors = pd.Series(model.predict(data) - data.labels, data.ids)

    ann = new_user()
    ann.page.goto(f"{server.url}/data")
    ann.sees("ABF (synthetic)")
    ann.give("Upload your own data", tmp_path / "ward.csv")
    ann.sees(re.compile(r"outcome: label \([\d.]+ to "))
    ann.unfold("Facts, splits and groups")
    for column in data.covariates:
        ann.choose("Facts for the model to use", column)
        ann.page.keyboard.press("Escape")
    ann.click("Use this data")
    ann.sees(f"I-BORF · {model.score(test):.2f}")

    ann.visit("Model")
    ann.sees("Predicted against true")
    ann.main.get_by_text("Scores by subgroup").click()
    ann.sees("Scores by age")

    ann.visit("Series")
    ann.click("Browse all series")
    ann.main.get_by_text("Largest errors").click()
    ann.sees("30 of 300 series")
    ann.click("Explain them in turn")
    worst = errors.abs().idxmax()
    ann.sees("Red raises the prediction")
    ann.unfold("All reasons, added up")
    parts = pd.read_csv(ann.download("CSV").path()).query("column.isna()")
    assert parts["shap"].sum() == pytest.approx(model.predict(data[worst])[0])


def test_the_warning_about_follow_up_leads_to_its_set_up(server, new_user, tmp_path):
    visits().to_csv(tmp_path / "cohort.csv", index=False)
    expected = iborf.load(tmp_path / "cohort.csv", **LANDMARK)
    ann = new_user()
    ann.page.goto(f'{server.url}/data?data=abf&settings={{"preset":"compact"}}')
    ann.sees("ABF (synthetic)")
    ann.give("Upload your own data", tmp_path / "cohort.csv")
    ann.sees(re.compile(r"^300 \w+ \("))
    ann.unfold("Facts, splits and groups")
    ann.choose("Facts for the model to use", "stop")
    ann.page.keyboard.press("Escape")
    ann.click("Use this data")
    ann.sees("The model uses 'stop', which looks like a follow-up time")

    ann.follow("Set up the follow-up")
    ann.choose("The event", "died")
    for label, text in (("Use measurements until", "365"), ("Look ahead by", "1200d")):
        ann.page.get_by_role("textbox", name=label).fill(text)
    ann.click("Use this set-up")
    ann.sees("Checks passed")
    counts = pd.read_csv(ann.export("cohort", "CSV").path())["series"]
    assert counts.tolist() == list(expected.follow_up.flow[:-1])

    ann.visit("Model")
    ann.sees("Kaplan–Meier curves")
    ann.visit("Export")
    ann.unfold("In Python")
    ann.sees("until='365', follow_up='stop', event='died', horizon='1200d')")
    ann.main.get_by_text("Tables for a paper").click()
    table = pd.read_csv(ann.download("Findings as CSV").path())
    assert "marker" in table["finding"][0]


def test_a_track_gets_its_speed_in_a_click_and_opens_on_its_path(server, new_user, tmp_path):
    tracks().to_csv(tmp_path / "trips.csv", index=False)
    ann = new_user()
    ann.page.goto(f"{server.url}/data?data=abf")
    ann.sees("ABF (synthetic)")
    ann.upload(tmp_path / "trips.csv")
    assert "setup=" not in ann.page.url
    ann.click("Add speed, distance and turn")
    ann.click("Leave out the place")
    ann.sees(SCORED)
    ann.visit("Series")
    ann.sees("east of the start (km)")
    assert set(pd.read_csv(ann.export("local", "CSV").path())["signal"].dropna()) == {
        "speed",
        "distance",
        "turn",
    }
