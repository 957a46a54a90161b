"""How long the app takes from a click until the new figure is drawn, in headless Chromium.

pip install -e ".[test]"
python -m benchmarks.interactive FILE
"""

import argparse
import os
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path
from statistics import median
from urllib.parse import quote

from playwright.sync_api import Locator, Page, sync_playwright

# Runs in the page: clicks, then waits for the first frame after the figure's text has changed.
TIME_CLICK = """(element, figure) => new Promise(done => {
    const selector = `.st-key-figure_${figure} .scatterlayer .trace`;
    const title = () => document.querySelector(selector)?.textContent;
    const before = title(), start = performance.now();
    const check = () => title() && title() !== before
        ? requestAnimationFrame(() => done((performance.now() - start) / 1000))
        : requestAnimationFrame(check);
    element.click();
    check();
})"""


def time_click(page: Page, element: Locator, figure: str) -> float:
    page.wait_for_selector("[data-test-script-state=notRunning]")
    time.sleep(1.5)  # Someone looks at each figure; meanwhile the next one is prepared.
    return float(element.evaluate(TIME_CLICK, figure))


def measure(url: str) -> None:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-background-networking"]
        )
        page = browser.new_page(viewport={"width": 1280, "height": 900})
        page.set_default_timeout(600_000)
        page.goto(url)
        page.wait_for_selector(".st-key-figure_local .textpoint")
        following = page.get_by_role("button", name="Next")
        for figure, title in (("local", "main figure"), ("breakdown", "end of the page")):
            steps = [time_click(page, following, figure) for _ in range(20)]
            print(f"Next series, {title}: median {median(steps):.2f} s, slowest {max(steps):.2f} s")
        link = page.get_by_test_id("stSidebar").get_by_role("link", name="Global patterns")
        print(f"Global page, first visit: {time_click(page, link, 'global'):.2f} s")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("file", type=Path)
    file = parser.parse_args().file
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    command = [
        sys.executable,
        "-m",
        "iborf",
        "app",
        "--port",
        str(port),
        "--data",
        str(file.parent),
    ]
    headless = os.environ | {"STREAMLIT_SERVER_HEADLESS": "true", "PYTHONUNBUFFERED": "1"}
    with subprocess.Popen(command, env=headless, stdout=subprocess.PIPE, text=True) as server:
        try:
            if not any("URL" in line for line in server.stdout or ()):
                sys.exit("The app did not start.")
            measure(f"http://127.0.0.1:{port}/local?data=file:{quote(file.name)}")
        finally:
            server.kill()


if __name__ == "__main__":
    main()
