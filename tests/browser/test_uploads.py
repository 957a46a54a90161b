"""Uploads on a page that polls a fit, in a browser that receives the server's answers late."""

import sys
from contextlib import contextmanager
from dataclasses import replace

import pytest
from playwright.sync_api import expect
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg

import iborf
from tests.browser.driver import PATIENCE, SAMPLE, SCORED, serve
from tests.browser.test_journeys import address, saved
from tests.samples import waves

HELD_FITS = """
import pathlib, time
from iborf.cli import run
from iborf.ui.state import results

def held_fit(source, settings, progress, kept=None, run_fit=results.run_fit):
    while not pathlib.Path(source.data.name + ".go").exists():
        progress(0.1, "Held")
        time.sleep(0.05)
    return run_fit(source, settings, progress, kept)

results.run_fit = held_fit
run()
"""
POLLS = 5


@pytest.fixture(scope="module")
def held_server(chromium, tmp_path_factory):
    """A fit waits for a file NAME.go beside the log. The first dataset's never comes."""
    command = (sys.executable, "-c", HELD_FITS, "app", "--port")
    with serve(tmp_path_factory.mktemp("held"), command) as running:
        yield running


def ends_a_poll(message):
    status = ForwardMsg.FromString(message).script_finished
    return status == ForwardMsg.FINISHED_FRAGMENT_RUN_SUCCESSFULLY


class Connection:
    """The page's WebSocket, which can keep back what the server sends."""

    def __init__(self, page):
        self.page, self.kept, self.n_sent, self.is_to_keep = page, None, 0, False
        page.route_web_socket("**/_stcore/stream", self._connect)

    def _connect(self, browser):
        self.browser, self.server = browser, browser.connect_to_server()
        browser.on_message(self._to_server)
        self.server.on_message(self._to_browser)

    def _to_server(self, message):
        self.n_sent += 1
        self.server.send(message)

    def _to_browser(self, message):
        if self.kept is None:
            self.browser.send(message)
            if self.is_to_keep and ends_a_poll(message):
                self.kept, self.is_to_keep = [], False
        else:
            self.kept.append(message)

    def await_polls(self):
        enough = self.n_sent + POLLS
        self.await_that(lambda: self.n_sent >= enough)

    def await_that(self, is_so):
        for _ in range(PATIENCE * 20):
            if is_so():
                return
            self.page.wait_for_timeout(50)
        pytest.fail("The browser sent nothing more.")

    @contextmanager
    def late(self):
        self.await_polls()  # A page that is still being drawn has not begun to poll.
        self.is_to_keep = True  # Nor does one that has got only the start of a new run.
        self.await_that(lambda: self.kept is not None)
        yield
        self.await_polls()
        while self.kept:
            self.browser.send(self.kept.pop(0))
        self.kept = None


def arrive(user, url):
    connection = Connection(user.page)
    user.page.goto(url)
    expect(user.main.get_by_text("held, 10%")).to_be_visible()
    return connection


def end_fit(server, connection, name):
    connection.await_polls()
    (server.log.parent / f"{name}.go").touch()


def test_data_stays_in_use_though_polls_of_the_old_page_follow(held_server, new_user, tmp_path):
    ann = new_user()
    # On a phone the sidebar is folded away, with the hidden widget that numbers the runs.
    ann.page.set_viewport_size({"width": 390, "height": 844})
    connection = arrive(ann, f"{held_server.url}/data")
    ann.main.get_by_text("Upload your own data").click()
    ann.main.locator("input[type=file]").set_input_files(saved(waves(), tmp_path / "mine.csv"))
    expect(ann.main.get_by_text("The top of the file")).to_be_visible()
    with connection.late():
        ann.button("Use this data").click()
        end_fit(held_server, connection, "mine")
    ann.sees(SCORED)
    assert address(ann)["data"].startswith("upload-")


def test_a_model_stays_open_though_polls_of_the_old_page_follow(held_server, new_user, tmp_path):
    page = "predict"
    iborf.IBORFClassifier().fit(replace(waves(), name=page)).save(tmp_path / "kept.iborf")
    ann, uploads = new_user(), []
    connection = arrive(ann, f"{held_server.url}/{page}")
    ann.page.route("**/upload_file/**", lambda route: uploads.append(route))
    ann.main.locator("input[type=file]").first.set_input_files(tmp_path / "kept.iborf")
    connection.await_that(lambda: uploads)
    with connection.late():
        uploads[0].continue_()
        end_fit(held_server, connection, page)
    ann.sees("Model opened from a file")
    assert address(ann)["data"].startswith("model-")


def test_removed_files_stay_away_though_polls_of_the_old_page_follow(held_server, new_user):
    ann = new_user()
    connection = arrive(ann, f"{held_server.url}/predict")
    ann.main.locator("input[type=file]").last.set_input_files(SAMPLE)
    expect(ann.main.get_by_text("The top of the file")).to_be_visible()
    with connection.late():
        ann.button("Remove the files").click()
    ann.button("Cancel").click()
    ann.sees("was cancelled")
    assert "sample.csv" not in ann.main.inner_text()
    ann.main.locator("input[type=file]").last.set_input_files(SAMPLE)
    ann.main.get_by_text("The top of the file").click()
    ann.sees("iborf.load('sample.csv')")  # With none of the guesses taken for a choice.
