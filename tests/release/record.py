"""Write a release's record. It runs on a checkout of that release, never on today's source:

cd CHECKOUT && PYTHONPATH=.:THIS_REPOSITORY/tests python -m release.record
"""

import json
import re
import subprocess
import tempfile
from dataclasses import asdict
from importlib import import_module
from pathlib import Path

from iborf.launch import APP_FOLDER

from .observing import PRESETS, flags

RELEASES = {
    "8b57606": ("observing", "Observer", "iborf.ui"),
    "6721c41": ("observing_more", "WiderObserver", "iborf.ui.state"),
}
"""Each one's observer, and the package that has its app's view and settings."""


def checked_out_release():
    command = ["git", "-C", APP_FOLDER, "describe", "--always", "--dirty", "--abbrev=7"]
    commit = subprocess.check_output(command, text=True).strip()
    if commit not in RELEASES:
        raise SystemExit(f"iborf is at {commit}. Check out one of {', '.join(RELEASES)}.")
    return commit


def main():
    release = checked_out_release()
    module, name, package = RELEASES[release]
    view, settings = import_module(f"{package}.view"), import_module(f"{package}.settings")
    with tempfile.TemporaryDirectory() as folder:
        observer = getattr(import_module(f".{module}", __package__), name)(folder)
        defined = [*observer.exports().values(), *map(type, observer.objects().values())]
        record = {
            "exports": list(observer.exports()),
            "homes": {thing.__name__: thing.__module__ for thing in defined},
            "members": observer.members(),
            "signatures": observer.signatures(),
            "flags": flags(),
            "columns": observer.columns(),
            "json_keys": observer.json_keys(),
            "pages": sorted(page.stem for page in (APP_FOLDER / "pages").glob("*.py")),
            "url_fields": view._FIELDS,
            "url_settings": asdict(settings.Settings()),
            "splits": observer.splits(),
            "scores": {preset: observer.scores(preset) for preset in PRESETS},
        }
    innermost = re.compile(r"\[[^][{}]*\]|\{[^][{}]*\}")
    text = innermost.sub(lambda found: " ".join(found[0].split()), json.dumps(record, indent=1))
    Path(__file__).with_name(f"{release}.json").write_text(text + "\n")


if __name__ == "__main__":
    main()
