"""The datasets on offer in the picker."""

import os
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

from iborf.data.generators import BUILT_IN
from iborf.errors import InputError
from iborf.launch import DATA_FOLDER_VARIABLE
from iborf.progress import Progress
from iborf.reading import catalogue
from iborf.reading.choices import ReadingLog
from iborf.reading.loading import (
    CATALOGUE_PREFIX,
    describe_call,
    is_built_in,
    list_sources,
    load_with_log,
)
from iborf.reading.summary import repeating_choices
from iborf.study.inputs import Input
from iborf.study.spec import StudySpec
from iborf.ui.state.jobs import Work
from iborf.ui.state.results import Loaded, Origin

FILE_PREFIX = "file:"
DEFAULT = "abf"


@dataclass(frozen=True)
class Source:
    """``name`` goes in the URL. It is only ever looked up, never used as a path."""

    name: str
    title: str
    about: str
    origin: tuple[object, ...]
    work: Work | None = None
    """None for an upload, which cannot be made again."""
    path: Path | None = None

    @cached_property
    def key(self) -> tuple[object, ...]:
        """With its files' stamps in it, edited data is read again. Only the chosen one is asked."""
        return self.origin if self.path is None else (*self.origin, _stamps(self.path))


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
        marks[:0] = ["very large"] * entry.is_very_large
        name = CATALOGUE_PREFIX + entry.name
        title = " · ".join([entry.name, *marks, "pyrregular"])
        about = "From the pyrregular catalogue, with its own target and split."
        if entry.is_very_large:
            about += " It is very large: expect a long wait, and gigabytes of memory."
        sources.append(Source(name, title, about, ("data", name), partial(_fetch, entry.name)))
    return sources


def _file_source(path: Path) -> Source:
    origin = ("data", str(path))
    return Source(FILE_PREFIX + path.name, path.name, "", origin, partial(_read, str(path)), path)


def _stamps(path: Path) -> int | None:
    try:
        found = map(Path.lstat, sorted(path.rglob("*"))) if path.is_dir() else [path.stat()]
        return hash(tuple((status.st_mtime_ns, status.st_size) for status in found))
    except OSError:  # Reading it will say what is wrong.
        return None


def _read(source: str, progress: Progress) -> Loaded:
    progress(0.0, "Reading the data")
    data = load_with_log(source, {}, log := ReadingLog())
    if is_built_in(source):
        origin = Origin(StudySpec(source))
    else:
        item = Input.at(Path(source), Path(source).name)
        spec = StudySpec(files=(item.path,)).with_keywords(repeating_choices(data, log, {}))
        origin = Origin(spec, [item])
    return _ready(Loaded(data, describe_call(source, {}), origin=origin), progress)


def _fetch(name: str, progress: Progress) -> Loaded:
    data, source = catalogue.load_catalogue_dataset(name, progress), CATALOGUE_PREFIX + name
    origin = Origin(StudySpec(source))
    return _ready(Loaded(data, describe_call(source, {}), origin=origin), progress)


def _ready(loaded: Loaded, progress: Progress) -> Loaded:
    progress(0.95, "Reading the data")
    hash(loaded.identity)  # Takes the fingerprint here, not while a page waits.
    return loaded
