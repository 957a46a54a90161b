"""The recipe in docs/serving.md, with a real nginx on loopback."""

import os
import re
import shutil
import socket
import subprocess
import time
from contextlib import contextmanager, suppress

import psutil
import pytest
from playwright.sync_api import expect

from iborf.launch import APP_FOLDER
from tests.browser.driver import PATIENCE, SAMPLE, SCORED, serve

NGINX = shutil.which("nginx") or shutil.which("nginx", path="/usr/sbin")
HOST = "iborf.localhost"
"""Chromium takes this for 127.0.0.1 without a look-up. To Streamlit it is a stranger's name."""

pytestmark = pytest.mark.skipif(
    not (NGINX and shutil.which("openssl")) and not os.environ.get("IBORF_REQUIRE_BROWSER"),
    reason="Needs nginx and openssl.",
)


@contextmanager
def nginx(folder, port, app_port):
    page = (APP_FOLDER / "docs" / "serving.md").read_text(encoding="utf-8")
    recipe = re.search(r"```nginx\n(.*?)```", page, re.DOTALL)[1]
    for old, new in {
        "listen 443": f"listen 127.0.0.1:{port}",
        "iborf.example.org": HOST,
        "/etc/nginx": str(folder),
        ":8501": f":{app_port}",
        "Host $host": "Host $proxy_host",  # The harder case.
    }.items():
        assert old in recipe
        recipe = recipe.replace(old, new)
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    scratch = "".join(f"{kind}_temp_path {folder}/{kind};" for kind in kinds)
    (folder / "nginx.conf").write_text(
        f"daemon off; master_process off; pid {folder}/pid; events {{}} "
        f"http {{ access_log off; {scratch} {recipe} }}"
    )
    (folder / "iborf.passwords").write_text("ann:{PLAIN}secret\n")
    certify = f"openssl req -x509 -newkey rsa:2048 -nodes -subj /CN={HOST} -keyout iborf.key"
    subprocess.run([*certify.split(), "-out", "iborf.crt"], cwd=folder, check=True)
    process = subprocess.Popen([NGINX, "-e", "stderr", "-c", folder / "nginx.conf"])
    try:
        for _ in range(100):
            assert process.poll() is None
            with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
                break
            time.sleep(0.1)
        yield
    finally:
        process.kill()
        process.wait()


def test_an_upload_works_through_a_login_that_rewrites_the_host(chromium, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    url = f"https://{HOST}:{port}"
    with (
        serve(tmp_path, flags=("--public-url", url)) as server,
        nginx(tmp_path, port, server.port),
    ):
        sockets = psutil.Process(server.process.pid).net_connections()
        assert {s.laddr.ip for s in sockets if s.status == psutil.CONN_LISTEN} == {"127.0.0.1"}

        def visit(password):
            login = {"username": "ann", "password": password}
            page = chromium.new_page(ignore_https_errors=True, http_credentials=login)
            page.set_default_timeout(PATIENCE * 1000)
            return page, page.goto(f"{url}/data").status

        assert visit("wrong")[1] == 401
        page, status = visit("secret")
        assert status == 200
        fitted = page.get_by_text(SCORED)
        expect(fitted.first).to_be_visible()  # Until then, the page is still being redrawn.
        page.get_by_text("Upload your own data").first.click()
        page.locator("input[type=file]").first.set_input_files(SAMPLE)
        page.get_by_role("button", name="Use this data").click()
        expect(page.get_by_role("heading", name="sample")).to_be_visible()
        expect(fitted.first).to_be_visible()
        page.reload()
        expect(fitted.first).to_be_visible()
        page.close()
