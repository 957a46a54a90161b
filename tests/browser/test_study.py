"""A study with covariates and a numeric outcome, from upload to export."""

import re

import pandas as pd
import pytest

import iborf
from iborf.data.writing import write_long_csv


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
    ann.sees("a number to predict")
    for column in data.covariates:
        ann.choose("Facts for the model to use", column)
        ann.page.keyboard.press("Escape")
    ann.click("Use this data")
    ann.sees(f"test R² {model.score(test):.3f}")

    ann.visit("Model")
    ann.sees("Predicted against true")
    ann.main.get_by_text("Scores by subgroup").click()
    ann.sees("Scores by age")

    ann.visit("Find a series")
    ann.main.get_by_text("Largest errors").click()
    ann.sees("30 of 300 series")
    ann.click("Explain them in turn")
    worst = errors.abs().idxmax()
    ann.sees(re.compile(rf"Series {worst}: what raises and lowers"))
    parts = pd.read_csv(ann.export("breakdown", "CSV").path())
    assert parts["value"][:-1].sum() == pytest.approx(model.predict(data[worst])[0])
