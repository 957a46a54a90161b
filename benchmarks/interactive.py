"""How long the app takes from a click until the new figures are drawn, in headless Chromium.

    pip install -e ".[test]"
    python -m benchmarks.interactive FILE [--peer CHECKOUT]

CHECKOUT is another version of iborf, which is measured in turns with this one, with `paper`.
"""

import argparse
import json
import os
import shutil
import socket
import subprocess
import sys
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from statistics import median
from urllib.parse import urlencode

import psutil
from playwright.sync_api import Locator, Page, sync_playwright

HERE = Path(__file__).resolve().parent.parent
NEXT_CLICKS = 9
QUIET_SHARE = 0.1

# Runs in the page: clicks, then notes the first frame after each figure's text has changed.
TIME_CLICK = """(element, figures) => {
    const text = key => document.querySelector(`.st-key-figure_${key} .scatterlayer .trace`)
        ?.textContent;
    const start = performance.now();
    const times = figures.map(figure => new Promise(done => {
        const before = text(figure);
        const check = () => text(figure) && text(figure) !== before
            ? requestAnimationFrame(() => done((performance.now() - start) / 1000))
            : requestAnimationFrame(check);
        check();
    }));
    element.click();
    return Promise.all(times);
}"""


@contextmanager
def serving(checkout: Path, folder: Path) -> Iterator[tuple[str, psutil.Process]]:
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    command = [sys.executable, "-m", "iborf", "app", "--port", str(port), "--data", str(folder)]
    variables = os.environ | {
        "STREAMLIT_SERVER_HEADLESS": "true",
        "PYTHONUNBUFFERED": "1",
        "PYTHONPATH": str(checkout),
    }
    with subprocess.Popen(
        command, cwd=checkout, env=variables, stdout=subprocess.PIPE, text=True
    ) as server:
        try:
            if not any("URL" in line for line in server.stdout or ()):
                sys.exit("The app did not start.")
            yield f"http://127.0.0.1:{port}", psutil.Process(server.pid)
        finally:
            server.kill()


def time_click(page: Page, element: Locator, *figures: str) -> list[float]:
    page.wait_for_selector("[data-test-script-state=notRunning]")
    time.sleep(1.5)  # Someone looks at each figure; meanwhile the next one is prepared.
    return element.evaluate(TIME_CLICK, figures)


def visit(page: Page, url: str, server: psutil.Process) -> Iterator[tuple[str, float]]:
    page.goto(url)
    page.wait_for_selector(".st-key-figure_local .textpoint")
    while server.cpu_percent(1.0) > 100 * QUIET_SHARE:  # Other presets are fitted in spare time.
        pass
    # Up to 6721c41, the pages had other names, and more figures.
    sidebar = page.get_by_test_id("stSidebar")
    is_older = bool(sidebar.get_by_role("link", name="Global patterns").count())
    following = page.get_by_role("button", name="Next")
    for _ in range(NEXT_CLICKS):
        yield (
            "The whole next series",
            max(time_click(page, following, "local", *["breakdown"] * is_older)),
        )
    link = sidebar.get_by_role("link", name="Global patterns" if is_older else "Findings")
    yield "The whole Findings page", max(time_click(page, link, "findings", *["global"] * is_older))
    page.goto("about:blank")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("file", type=Path)
    parser.add_argument("--peer", type=Path, metavar="CHECKOUT")
    parser.add_argument("--rounds", type=int, default=1, help="each with a fit of its own")
    arguments = parser.parse_args()
    file, times = arguments.file.resolve(), defaultdict[tuple[str, str], list[float]](list)
    with ExitStack() as stack:
        own = stack.enter_context(serving(HERE, file.parent))
        runs = {preset: (own, preset) for preset in ("paper", "compact")}
        if arguments.peer:
            peer = stack.enter_context(serving(arguments.peer.resolve(), file.parent))
            runs = {"peer": (peer, "paper"), **runs}
        browser = stack.enter_context(sync_playwright()).chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-background-networking"]
        )
        page = browser.new_page(viewport={"width": 1280, "height": 900})
        page.set_default_timeout(600_000)
        for turn in range(arguments.rounds):
            for name, ((address, server), preset) in runs.items():
                # Another θ is another fit, so that every visit is a first one.
                settings = json.dumps({"preset": preset, "theta": 0.15 + turn / 100})
                query = urlencode({"data": f"file:{file.name}", "settings": settings})
                for step, seconds in visit(page, f"{address}/local?{query}", server):
                    times[step, name].append(seconds)
    for step, name in sorted(times):
        line = f"{step}, {name}: median {median(times[step, name]):.2f} s"
        if arguments.peer and name != "peer":
            line += f", {median(times[step, name]) / median(times[step, 'peer']):.2f}× the peer's"
        print(line)


if __name__ == "__main__":
    main()
