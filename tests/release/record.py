"""Write `released.json`: PYTHONPATH=CHECKOUT_OF_8b57606 python tests/release/record.py"""

import json
import re
import tempfile
from dataclasses import asdict
from importlib import import_module
from pathlib import Path

from observing import PRESETS, Observer, flags

from iborf.launch import APP_FOLDER

# Only the release has these modules, so today's source cannot be recorded by mistake.
view, settings = import_module("iborf.ui.view"), import_module("iborf.ui.settings")

with tempfile.TemporaryDirectory() as folder:
    observer = Observer(folder)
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
Path(__file__).with_name("released.json").write_text(text + "\n")
