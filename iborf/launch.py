"""Where the app's files are, and starting its server."""

import os
import re
import runpy
import socket
import sys
from contextlib import ExitStack
from pathlib import Path

from iborf.errors import InputError
from iborf.files import expanded

_PACKAGE = Path(__file__).resolve().parent
APP_FOLDER = _PACKAGE / "_app" if (_PACKAGE / "_app").is_dir() else _PACKAGE.parent
"""Inside the package once installed; at the top of a checkout."""

DATA_FOLDER_VARIABLE = "IBORF_DATA"
ON_CLUSTER_VARIABLE = "IBORF_ON_CLUSTER"
SHARED_VARIABLE = "IBORF_SHARED"


def run_app(
    port: int | None,
    data_folder: str | None,
    public_url: str | None = None,
    scheduler: str | None = None,
) -> None:
    """Serve until Ctrl-C. The server's settings are in ``.streamlit``, beside ``app.py``."""
    if data_folder is not None:
        folder = expanded(data_folder)
        if not folder.is_dir():
            raise InputError(
                f"{data_folder!r} is not a folder. Give --data a folder of data files."
            )
        os.environ[DATA_FOLDER_VARIABLE] = str(folder.resolve())
    sys.argv = ["streamlit", "run", str(APP_FOLDER / "app.py")]
    if port is not None:
        _require_free(port)
        sys.argv += ["--server.port", str(port)]
    if public_url is not None:
        sys.argv += proxy_options(public_url)
        os.environ[SHARED_VARIABLE] = "1"
    with ExitStack() as cluster:
        if scheduler:
            from iborf.parallel import dask_cluster

            cluster.enter_context(dask_cluster(scheduler))
            os.environ[ON_CLUSTER_VARIABLE] = "1"
        runpy.run_module("streamlit", run_name="__main__")


def proxy_options(public_url: str) -> list[str]:
    """Streamlit's options for being reached at this address through a proxy on this computer."""
    found = re.fullmatch(r"(https?://([\w.-]+)(?::\d+)?)(/[\w./-]*)?", public_url, re.ASCII)
    if not found:
        raise InputError(
            f"{public_url!r} is not a web address. Give --public-url the one that people will "
            "open, such as https://iborf.example.org."
        )
    origin, host, path = found[1].lower(), found[2].lower(), (found[3] or "").strip("/")
    # A proxy may pass the public name on as Host, or put ours there. Origin is always public.
    return [
        *(f"--server.allowedHosts={name}" for name in ("localhost", "127.0.0.1", host)),
        f"--server.corsAllowedOrigins={origin}",
        f"--server.baseUrlPath={path}",
        "--server.headless=true",
    ]


def _require_free(port: int) -> None:
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except (OSError, OverflowError) as error:
        raise InputError(f"Cannot use port {port}: {error}. Choose another with --port.") from None
