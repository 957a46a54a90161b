"""Starting the app, and using it as a person would."""

import os
import re
import signal
import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import contextmanager, suppress

from playwright.sync_api import expect

from iborf.launch import APP_FOLDER

SAMPLE = APP_FOLDER / "assets" / "sample.csv"
PATIENCE = 120
SCORED = re.compile(r"(AUROC|Macro-F1|R²) on \d")
IBORF_APP = (sys.executable, "-m", "iborf", "app", "--port")

# On a deep link, Streamlit's client first asks whether the page's path is the server's root.
BASE_PATH_PROBE = re.compile(r":\d+/[a-z]+/_stcore/(health|host-config)$")


class Server:
    def __init__(self, process, port, log):
        self.process, self.port, self.log = process, port, log
        self.url = f"http://127.0.0.1:{port}"

    def interrupt(self):
        """Ctrl-C. Returns the exit code."""
        self.process.send_signal(signal.SIGINT)
        return self.process.wait(20)


@contextmanager
def serve(folder, command=IBORF_APP, flags=(), environment=()):
    """Run ``command PORT flags`` in a folder that has nothing of the app's in it."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    variables = os.environ | {"STREAMLIT_SERVER_HEADLESS": "true"} | dict(environment)
    log = folder / f"server-{port}.log"
    with log.open("w") as out:
        arguments = list(map(str, [*command, port, *flags]))
        process = subprocess.Popen(arguments, cwd=folder, env=variables, stdout=out, stderr=out)
    server, direct = (
        Server(process, port, log),
        urllib.request.build_opener(urllib.request.ProxyHandler({})),
    )
    try:
        for _ in range(PATIENCE * 5):
            assert process.poll() is None, log.read_text()
            with suppress(OSError), direct.open(f"{server.url}/_stcore/health", timeout=5):
                break
            time.sleep(0.2)
        yield server
    finally:
        process.kill()
        process.wait()
    assert "Traceback" not in log.read_text(), log.read_text()


class User:
    """One browser, with its own cookies."""

    def __init__(self, browser):
        self.context = browser.new_context(viewport={"width": 1280, "height": 1000})
        self.context.set_default_timeout(PATIENCE * 1000)
        self.page = self.context.new_page()
        self.main = self.page.get_by_test_id("stMain")
        self.faults = []
        self.page.on("console", self._on_console)
        self.page.on("pageerror", lambda error: self.faults.append(str(error)))
        self.context.on("request", self._on_request)

    def _on_console(self, message):
        if message.type == "error" and not BASE_PATH_PROBE.search(message.location["url"]):
            self.faults.append(f"{message.text} {message.location['url']}")

    def _on_request(self, request):
        if re.match(r"https?://(?!127\.0\.0\.1:)", request.url):
            self.faults.append(f"A request for {request.url}")

    def sees(self, text):
        expect(self.main.get_by_text(text).locator("visible=true").first).to_be_visible()
        self.settle()

    def settle(self):
        """Wait until the page has stopped running and redrawing."""
        self.page.wait_for_function(
            """() => {
                const app = document.querySelector("[data-testid=stApp]");
                const busy = app?.dataset.testScriptState !== "notRunning"
                    || document.querySelector("[data-stale=true], [data-testid=stSkeleton]");
                window.calm = busy ? 0 : (window.calm ?? 0) + 1;
                return window.calm > 3 && !(window.calm = 0);
            }""",
            polling=60,
        )
        expect(self.page.get_by_test_id("stException")).to_have_count(0, timeout=1)

    def leave(self):
        """Before a test's own server ends: the page's polls would then log errors."""
        self.context.close()

    def visit(self, title):
        self.page.locator(".st-key-navigation").get_by_role("link", name=title).click()
        expect(self.page).to_have_title(f"{title} · iborf")
        self.settle()

    def unfold(self, title):
        self.main.locator("summary", has_text=title).click()
        self.settle()

    def follow(self, name):
        self.main.get_by_role("link", name=name).click()
        self.settle()

    def button(self, name):
        return self.page.get_by_role("button", name=name).locator("visible=true").first

    def click(self, name):
        self.button(name).click()
        self.settle()

    def choose(self, label, option):
        box = self.page.get_by_role("combobox", name=label)
        box.scroll_into_view_if_needed()
        self.settle()  # Scrolling would close the list.
        box.click()
        self.page.get_by_role("option", name=option).first.click()
        self.settle()

    def give(self, panel, path):
        """Unfold a panel if need be, and put a file in its uploader."""
        box = self.main.get_by_test_id("stExpander").filter(has_text=panel).first
        if box.locator("details").first.get_attribute("open") is None:
            box.locator("summary").first.click()
            self.settle()
        box.locator("input[type=file]").first.set_input_files(path)

    def upload(self, path):
        self.give("Upload your own data", path)
        self.sees(re.compile(r"\d+ \w+ \(.*\), \d+ signal"))
        self.click("Use this data")
        expect(self.main.get_by_role("heading", name=path.stem)).to_be_visible()
        self.sees(SCORED)

    def download(self, name):
        with self.page.expect_download() as started:
            self.button(name).click()
        return started.value

    def export(self, figure, kind):
        self.page.locator(f".st-key-figure_{figure}").get_by_role("button", name="Export").click()
        download = self.download(kind)
        self.page.keyboard.press("Escape")
        return download

    def click_mark(self, mark, offset=0):
        """Click on a figure, where one of its marks is drawn."""
        mark.scroll_into_view_if_needed()
        box = mark.bounding_box()
        x, y = box["x"] + box["width"] / 2 + offset, box["y"] + box["height"] / 2
        self.page.mouse.move(x, y, steps=3)
        expect(self.page.locator(".hovertext")).to_be_visible()
        self.page.mouse.click(x, y)

    def click_row(self, row):
        table = self.main.get_by_test_id("stDataFrame").locator("visible=true").last
        grid, place = table.locator(".dvn-scroller"), {"x": 60, "y": 35 * row + 52}
        grid.hover(position=place)  # The grid ignores a click that no movement led up to.
        self.page.wait_for_timeout(300)
        grid.click(position=place, delay=60)
