"""Where studies are kept, and which there are. The app's first screen imports this."""

import hashlib
import json
import zipfile
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import NamedTuple

import platformdirs

from iborf.errors import InputError

SUFFIX = ".zip"
MANIFEST = "kept.json"


class Kept(NamedTuple):
    path: Path
    title: str
    day: date


def kept_folder() -> Path:
    return platformdirs.user_data_path("iborf", appauthor=False) / "studies"


def place_for(title: str) -> Path:
    """A title is the user's text, so it does not enter the file's name."""
    return kept_folder() / (hashlib.sha256(title.encode()).hexdigest()[:24] + SUFFIX)


def kept_studies() -> list[Kept]:
    """The newest first. A damaged one is listed by its file's name, so that it can be deleted."""
    found = []
    with suppress(OSError):
        for path in kept_folder().glob(f"*{SUFFIX}"):
            with suppress(OSError):
                found.append((path.stat().st_mtime, path))
    return [Kept(p, _title(p), date.fromtimestamp(at)) for at, p in sorted(found, reverse=True)]


def _title(path: Path) -> str:
    try:
        with zipfile.ZipFile(path) as archive:
            return str(json.loads(archive.read(MANIFEST))["title"])
    except (OSError, ValueError, LookupError, TypeError, RuntimeError, zipfile.BadZipFile):
        return path.name


def delete(path: Path) -> None:
    try:
        path.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot delete {str(path)!r}: {error.strerror}. Check the folder's permissions."
        ) from error
