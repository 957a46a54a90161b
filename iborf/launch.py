"""Where the app's files are, and starting its server."""

import os
import runpy
import socket
import sys
from pathlib import Path

from iborf.errors import InputError

_PACKAGE = Path(__file__).resolve().parent
APP_FOLDER = _PACKAGE / "_app" if (_PACKAGE / "_app").is_dir() else _PACKAGE.parent
"""Inside the package once installed; at the top of a checkout."""

DATA_FOLDER_VARIABLE = "IBORF_DATA"


def run_app(port: int | None, data_folder: str | None) -> None:
    """Serve until Ctrl-C. The server's settings are in ``.streamlit``, beside ``app.py``."""
    if data_folder is not None:
        folder = Path(data_folder).expanduser()
        if not folder.is_dir():
            raise InputError(
                f"{data_folder!r} is not a folder. Give --data a folder of data files."
            )
        os.environ[DATA_FOLDER_VARIABLE] = str(folder.resolve())
    sys.argv = ["streamlit", "run", str(APP_FOLDER / "app.py")]
    if port is not None:
        _require_free(port)
        sys.argv += ["--server.port", str(port)]
    runpy.run_module("streamlit", run_name="__main__")


def _require_free(port: int) -> None:
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except (OSError, OverflowError) as error:
        raise InputError(f"Cannot use port {port}: {error}. Choose another with --port.") from None
