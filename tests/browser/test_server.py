import os
import re
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import psutil
import pytest
from playwright.sync_api import expect

from iborf.launch import APP_FOLDER
from tests.browser.driver import SCORED, serve


def test_a_deep_link_opens_on_a_cold_server_that_listens_on_loopback_only(new_user, tmp_path):
    command = (sys.executable, "-m", "streamlit", "run", APP_FOLDER / "app.py", "--server.port")
    with serve(tmp_path, command) as server:
        ann = new_user()
        ann.page.goto(f"{server.url}/local?data=vitals&series=s150&class=fever")
        ann.sees("Red counts for “fever”")
        sockets = psutil.Process(server.process.pid).net_connections()
        assert {s.laddr.ip for s in sockets if s.status == psutil.CONN_LISTEN} == {"127.0.0.1"}
        ann.leave()


def test_a_long_fit_survives_pages_and_refresh_and_yields_to_cancel_and_ctrl_c(new_user, tmp_path):
    # Too many series and patterns for the exact solver: minutes of work from a small file.
    rng, (n, m) = np.random.default_rng(0), (25_000, 32)
    series = np.repeat(np.arange(n), m)
    columns = {"series": series, "label": series % 16, "time": np.tile(np.arange(m), n)}
    (tmp_path / "data").mkdir()
    pd.DataFrame(columns | {"value": rng.normal(size=n * m)}).to_parquet(
        tmp_path / "data/slow.parquet"
    )
    with serve(tmp_path, flags=("--data", tmp_path / "data")) as server:
        ann, fitting = new_user(), re.compile("Fitting slow .*fitting the ridge")
        ann.page.goto(f"{server.url}/find")
        ann.sees("Click one to explain it")
        ann.choose("Dataset", "slow.parquet")
        expect(ann.main.get_by_text(fitting)).to_be_visible()
        ann.page.get_by_test_id("stSidebar").get_by_role("link", name="Export").click()
        expect(ann.page.get_by_role("heading", name="Export")).to_be_visible()
        ann.page.reload()
        expect(ann.main.get_by_text(fitting)).to_be_visible()
        ann.button("Cancel").click()
        ann.sees("was cancelled")
        process = psutil.Process(server.process.pid)
        assert any(process.cpu_percent(0.5) < 15 for _ in range(40))

        ann.button("Try again").click()
        expect(ann.main.get_by_text(fitting)).to_be_visible()
        ann.leave()
        assert server.interrupt() == 0


def test_the_wheel_gives_a_working_app_from_any_folder(new_user, tmp_path):
    wheel = os.environ.get("IBORF_TEST_WHEEL")
    if not wheel:
        pytest.skip("Set IBORF_TEST_WHEEL to a built wheel, as .ci/run does.")
    site = tmp_path / "site"
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--no-index"]
    subprocess.run([*pip, "--target", site, wheel], check=True)
    for compiled in (APP_FOLDER / "iborf").rglob("*.nb[ic]"):  # Spares a minute of compiling.
        folder, source = compiled.parent.relative_to(APP_FOLDER), compiled.name.split(".")[0]
        (site / folder).mkdir(exist_ok=True)
        shutil.copy(compiled, site / folder)
        shutil.copystat(*(top / folder.parent / f"{source}.py" for top in (APP_FOLDER, site)))
    first = {"PYTHONPATH": str(site)}
    where = [sys.executable, "-c", "from iborf.launch import APP_FOLDER; print(APP_FOLDER)"]
    found = subprocess.check_output(where, cwd=tmp_path, env=os.environ | first, text=True)
    assert found.startswith(str(site.resolve()))
    with serve(tmp_path, (site / "bin" / "iborf", "app", "--port"), environment=first) as server:
        ann = new_user()
        ann.page.goto(server.url)
        ann.follow("Bring your data")
        ann.follow("Or pick a dataset")
        ann.sees(SCORED)
        ann.main.get_by_text("Upload your own data").click()
        assert ann.download("Download a sample CSV").path().read_text().startswith("series,")
        ann.visit("Export")
        assert "<h2>Scores</h2>" in ann.download("Download report").path().read_text(
            encoding="utf-8"
        )
        assert f"127.0.0.1:{server.port}" in server.log.read_text()
        ann.leave()
