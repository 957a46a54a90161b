import re

import numpy as np
from playwright.sync_api import expect

import iborf
from iborf.data.writing import write_long_csv
from tests.browser.driver import serve


def levels(n=160):
    """The class is in the level, to which the paper's shapes are blind."""
    rng = np.random.default_rng(0)
    labels = (np.arange(n) % 4 == 0).astype(int)
    values = rng.normal(size=(n, 12)) + 1.5 * labels[:, None]
    return iborf.Dataset.from_arrays(values, labels=labels, signals=["HR"])


def test_from_a_poor_verdict_to_a_better_preset_a_threshold_and_names(new_user, tmp_path):
    (tmp_path / "data").mkdir()
    with (tmp_path / "data" / "levels.csv").open("wb") as stream:
        write_long_csv(levels(), stream)
    with serve(tmp_path, flags=["--data", tmp_path / "data"]) as server:
        ann = new_user()
        ann.page.goto(f"{server.url}/data?data=file:levels.csv")
        ann.sees("Not clearly better than chance")
        ann.visit("Series")
        ann.sees("A model that had not seen this series gave")
        ann.click(re.compile(r"Compact · (0\.9|1)"))
        ann.sees("AUROC on 160 cross-validated series")
        ann.sees("Checks passed")

        ann.visit("Data")
        ann.unfold("Names and units")
        ann.page.get_by_label("Each series is a").fill("stay")
        ann.page.get_by_label("Name of class 1").fill("died")
        ann.page.get_by_label("Unit of HR").fill("bpm")
        ann.click("Use these names")
        ann.visit("Model")
        ann.sees("AUROC on 160 cross-validated stays")
        ann.unfold("More scores")
        ann.sees("Detecting “died”")
        ann.page.get_by_role("slider").press("Home")
        sensitivity = ann.main.get_by_test_id("stMetric").filter(has_text="Sensitivity")
        expect(sensitivity.get_by_test_id("stMetricValue")).to_have_text("1.000")
        ann.sees("The dot is at a probability of 0.")
        assert "Detecting “died”" in ann.export("roc", "SVG").path().read_text("utf-8")
        ann.choose("Class of interest", "0")
        ann.sees("Detecting class 0")

        ann.visit("Export")
        model = iborf.load_model(ann.download("Download model").path())
        kept = iborf.Explainer(model).train
        assert (len(kept), kept.names.classes, kept.names.units) == (
            160,
            {"1": "died"},
            {"HR": "bpm"},
        )
        assert kept.names.noun == "stay"
        ann.leave()
