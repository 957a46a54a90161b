"""Covariates and numeric outcomes on the command line."""

import json

import pandas as pd
import pytest

import iborf
from iborf.cli import main


def test_a_number_is_fitted_saved_and_predicted(tmp_path, capfd):
    data, model, out = (str(tmp_path / name) for name in ("d.csv", "m.iborf", "p.csv"))
    assert main(["convert", "recovery", "--out", out]) == 0
    pd.read_csv(out).to_csv(data, index=False)
    assert main(["fit", data]) == 2
    assert "--regression" in capfd.readouterr().err

    flags = ["--regression", "--covariate", "age", "--covariate", "sex", "--subgroup", "sex"]
    assert main(["fit", data, *flags, "--preset", "extended", "--json", "--out", model]) == 0
    facts, (train, test) = json.loads(capfd.readouterr().out), iborf.load("recovery").split()
    expected = iborf.IBORFRegressor("extended").fit(train)
    assert facts["r2"] == pytest.approx(expected.score(test))
    assert facts["mae"] < facts["baseline_mae"]
    assert {row["subgroup"] for row in facts["subgroups"]} == {"female", "male"}

    # With no label left, sex would be guessed to be it.
    pd.read_csv(data).drop(columns="label").to_csv(data, index=False)
    assert main(["predict", model, data, "--out", out]) == 0
    assert pd.read_csv(out)["predicted"][-len(test) :].tolist() == pytest.approx(
        expected.predict(test)
    )

    pd.read_csv(data).drop(columns="age").to_csv(data, index=False)
    assert main(["predict", model, data]) == 2
    assert "covariate 'age'" in capfd.readouterr().err


def test_a_ts_file_with_targets_is_a_regression(tmp_path):
    (tmp_path / "a.ts").write_text("@targetLabel true\n@data\n1,2,3:0.5\n2,3,5:7\n4,1,0:?\n")
    data = iborf.load(tmp_path / "a.ts")
    assert (data.is_regression, data.labels.tolist()) == (True, [0.5, 7, None])
