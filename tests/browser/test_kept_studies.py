"""A study from the upload to its download, and back after a restart."""

import re

from playwright.sync_api import expect

import iborf
from tests.browser.driver import SAMPLE, SCORED, serve


def test_a_study_is_downloaded_kept_and_opened_after_a_restart(chromium, new_user, tmp_path):
    own = {"XDG_DATA_HOME": str(tmp_path / "own")}
    with serve(tmp_path, environment=own) as server:
        ann = new_user()
        ann.page.goto(f"{server.url}/upload")
        ann.main.locator("input[type=file]").set_input_files(SAMPLE)
        ann.click("Use this data")
        ann.sees(SCORED)
        ann.visit("Export")
        ann.download("Download study").save_as(study := tmp_path / "study.toml")
        assert not (tmp_path / "own").exists()
        ann.page.get_by_role("textbox", name="Keep it as").fill("**My** machines")
        ann.click("Keep on this computer")
        ann.sees("Kept. The first screen lists it")
        ann.leave()
    (tmp_path / SAMPLE.name).write_bytes(SAMPLE.read_bytes())
    score = iborf.load_study(study).fit().scores().loc["auroc", "value"]
    with serve(tmp_path, environment=own) as server:
        ann = new_user()
        ann.page.goto(server.url)
        ann.sees("**My** machines")
        ann.click("Open")
        ann.sees(re.compile(rf"I-BORF · {score:.2f}"))
        ann.give("Upload your own data", [study, SAMPLE])
        expect(ann.page.get_by_role("combobox", name="Dataset")).to_have_value("sample (study) 2")
        ann.sees(SCORED)
        ann.page.goto(server.url)
        ann.click("Delete")
        ann.click("Delete it")
        expect(ann.main.get_by_text("Kept on this computer")).to_have_count(0)
        ann.leave()
