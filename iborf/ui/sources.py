"""The datasets on offer in the picker."""

import os
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from iborf.data import catalogue
from iborf.data.generators import BUILT_IN
from iborf.data.loading import CATALOGUE_PREFIX, describe_call, list_sources, load
from iborf.errors import InputError
from iborf.launch import DATA_FOLDER_VARIABLE
from iborf.progress import Progress
from iborf.ui.jobs import Work
from iborf.ui.results import Loaded

FILE_PREFIX = "file:"
DEFAULT = "abf"


@dataclass(frozen=True)
class Source:
    """``name`` goes in the URL. It is only ever looked up, never used as a path."""

    name: str
    title: str
    about: str
    key: tuple[object, ...]
    work: Work | None = None
    """None for an upload, which cannot be made again."""


def built_in_sources() -> list[Source]:
    return [
        Source(
            name,
            f"{entry.title} (synthetic)",
            entry.description,
            ("data", name),
            partial(_read, name),
        )
        for name, entry in BUILT_IN.items()
    ]


def folder_sources() -> list[Source]:
    folder = os.environ.get(DATA_FOLDER_VARIABLE)
    try:
        return [_file_source(path) for path in list_sources(folder)] if folder else []
    except (InputError, OSError):  # The folder has gone since the start.
        return []


def catalogue_sources() -> list[Source]:
    sources = []
    for entry in sorted(catalogue.entries(), key=lambda entry: not entry.in_paper):
        marks = ["in the paper"] * entry.in_paper + ["cached"] * entry.cached
        name = CATALOGUE_PREFIX + entry.name
        title = " · ".join([entry.name, *marks, "pyrregular"])
        about = "From the pyrregular catalogue, with its own target and split."
        sources.append(Source(name, title, about, ("data", name), partial(_fetch, entry.name)))
    return sources


def _file_source(path: Path) -> Source:
    # With the time of change in the key, an edited file is read again.
    files = sorted(path.rglob("*")) if path.is_dir() else [path]
    stamps = hash(
        tuple(
            (s.st_mtime_ns, s.st_size)
            for s in map(Path.lstat if path.is_dir() else Path.stat, files)
        )
    )
    key = ("data", str(path), stamps)
    return Source(FILE_PREFIX + path.name, path.name, "", key, partial(_read, str(path)))


def _read(source: str, progress: Progress) -> Loaded:
    progress(0.0, "Reading the data")
    return _ready(Loaded(load(source), describe_call(source, {})), progress)


def _fetch(name: str, progress: Progress) -> Loaded:
    data = catalogue.load_catalogue_dataset(name, progress)
    return _ready(Loaded(data, describe_call(CATALOGUE_PREFIX + name, {})), progress)


def _ready(loaded: Loaded, progress: Progress) -> Loaded:
    progress(0.95, "Reading the data")
    hash(loaded.identity)  # Takes the fingerprint here, not while a page waits.
    return loaded
