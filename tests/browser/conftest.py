import os
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.browser.driver import PATIENCE, User, serve

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
# No other host can be reached. Playwright's routes could see to that, but turn off the cache.
LOCAL = [
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE *.localhost",
]
THRIFTY = ["--disable-gpu", "--force-prefers-reduced-motion"]


@pytest.fixture(scope="package")
def chromium():
    with sync_playwright() as playwright:
        found = [*map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))]
        found.append(playwright.chromium.executable_path)
        path = next((path for path in found if path and Path(path).exists()), None)
        if path is None:
            stop = pytest.fail if os.environ.get("IBORF_REQUIRE_BROWSER") else pytest.skip
            stop("No Chromium found. Put one on PATH, or run `playwright install chromium`.")
        expect.set_options(timeout=PATIENCE * 1000)
        browser = playwright.chromium.launch(executable_path=path, args=[*QUIET, *LOCAL, *THRIFTY])
        yield browser
        browser.close()


@pytest.fixture
def new_user(chromium):
    """Each user's console must stay free of errors, and their browser on this computer."""
    users = []
    yield lambda: users.append(User(chromium)) or users[-1]
    for user in users:
        user.context.close()
    assert [fault for user in users for fault in user.faults] == []


@pytest.fixture(scope="package")
def server(chromium, tmp_path_factory):
    with serve(tmp_path_factory.mktemp("server")) as running:
        yield running
