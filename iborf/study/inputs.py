"""The data files of a study: finding them, telling whether they changed, and reading them."""

import hashlib
import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path, PurePosixPath

from iborf.data.dataset import Dataset
from iborf.errors import InputError, listing
from iborf.files import expanded
from iborf.reading.choices import Choices, ReadingLog
from iborf.reading.formats.files import (
    ARCHIVE_SUFFIXES,
    RawFile,
    Unpacker,
    files_at,
    is_data,
    named_apart,
    suffix,
)
from iborf.reading.formats.tables import read_tables
from iborf.reading.loading import load_with_log, name_for
from iborf.reading.steps import read_unprepared
from iborf.study.spec import StudySpec


@dataclass(frozen=True)
class Input:
    """A file or a folder that a study names."""

    path: str
    """As the study has it. It is never opened."""
    name: str
    files: tuple[RawFile, ...]
    is_folder: bool
    sha256: str

    @classmethod
    def of_file(cls, path: str, file: RawFile) -> "Input":
        return cls(path, file.name, (file,), False, _sha256(file.read()))

    @classmethod
    def of_folder(cls, path: str, name: str, files: Sequence[RawFile]) -> "Input":
        """Its hash is that of a list of its data files' hashes and names."""
        in_order = sorted(files, key=lambda file: file.name)
        listed = "".join(f"{_sha256(file.read())}  {file.name}\n" for file in in_order)
        return cls(path, name, tuple(files), True, _sha256(listed.encode()))

    @classmethod
    def at(cls, place: Path, path: str, log: ReadingLog | None = None) -> "Input":
        if not (place.is_file() or place.is_dir()):
            raise InputError(
                f"A study needs its data in a file or folder, and there is none at {str(place)!r}. "
                "Put the data there, or correct the path."
            )
        files = files_at(place, log or ReadingLog())
        if place.is_dir():
            return cls.of_folder(path, place.resolve().name, files)
        return cls.of_file(path, files[0])

    def require_unchanged(self) -> None:
        """Files on disk are read again when they are needed, and may have been edited since."""
        if self.is_folder:
            now = Input.of_folder(self.path, self.name, self.files)
        else:
            now = Input.of_file(self.path, self.files[0])
        if now.sha256 != self.sha256:
            raise InputError(f"{self.name!r} has changed since it was read. Choose it again.")


def _sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def relative_path(given: str, study_file: str) -> str:
    place, start = expanded(given).absolute(), expanded(study_file).resolve().parent
    # A link to a file keeps its own name, which tells the format.
    place = place.resolve() if place.is_dir() else place.parent.resolve() / place.name
    with suppress(ValueError):  # No relative path leads to another drive.
        place = Path(os.path.relpath(place, start))
    return place.as_posix()


def with_inputs(spec: StudySpec, inputs: Sequence[Input]) -> StudySpec:
    return replace(spec, hashes={item.path: item.sha256 for item in inputs})


def on_disk(spec: StudySpec, folder: Path, log: ReadingLog) -> list[Input]:
    return _unchanged(spec, [Input.at(folder / path, path, log) for path in spec.paths])


def among_uploads(spec: StudySpec, uploads: Sequence[RawFile]) -> list[Input]:
    """The study's paths are only compared with these files, so that it can reach no other."""
    found, lacking = [], []
    by_name: dict[str, list[RawFile]] = {}
    for file in uploads:
        by_name.setdefault(file.name, []).append(file)
    for path in spec.paths:
        name, wanted = PurePosixPath(path).name, spec.hashes.get(path)
        candidates = [Input.of_file(path, file) for file in by_name.get(name, ())]
        if not candidates and not is_data(name):
            candidates = [Input.of_folder(path, name, files) for files in _folders(name, uploads)]
        if candidates:
            found.append(next((c for c in candidates if c.sha256 == wanted), candidates[0]))
        else:
            lacking.append(name or path)
    if lacking:
        raise InputError(
            f"This study also needs {listing(lacking)}. Upload its data together with it, and a "
            "folder as a zip file."
        )
    return _unchanged(spec, found)


def _folders(name: str, uploads: Sequence[RawFile]) -> Iterator[list[RawFile]]:
    """An archive may hold a folder's files, or the folder itself."""
    for archive in (file for file in uploads if suffix(file.name) in ARCHIVE_SUFFIXES):
        if members := Unpacker(ReadingLog()).files_in(archive):
            tops = {member.name.partition("/")[0] for member in members}
            inside = [replace(m, name=m.name.partition("/")[2]) for m in members]
            ways = [members, inside] if len(tops) == 1 and inside[0].name else [members]
            yield from ways[::-1] if tops == {name} else ways


def _unchanged(spec: StudySpec, inputs: list[Input]) -> list[Input]:
    changed = [i.path for i in inputs if spec.hashes.get(i.path, i.sha256) != i.sha256]
    if changed:
        raise InputError(
            f"The data has changed since this study was saved: {listing(changed)}. Use the data "
            "as it was; or, to use it as it is now, delete its line under [sha256] in the study."
        )
    return inputs


def as_read(spec: StudySpec, inputs: Sequence[Input], log: ReadingLog) -> Dataset:
    """The study's series, before their preparation."""
    by_path = {item.path: item for item in inputs}
    data = [by_path[path] for path in dict.fromkeys(spec.files)]
    files = named_apart([(_within(i.path), i.is_folder, i.files) for i in data]) if data else []
    labels = {"labels": _table_of_labels(spec, by_path)}
    if spec.name:
        return load_with_log(spec.name, spec.reading | labels, log)
    name, choices = name_for([item.name for item in data]), Choices.of(**spec.keywords | labels)
    return read_unprepared(partial(read_tables, files), name, choices, log)


def _table_of_labels(spec: StudySpec, by_path: dict[str, Input]) -> RawFile | str | None:
    """Never a path, which the reader would look up on disk."""
    if spec.labels:
        file, *others = by_path[spec.labels].files
        if others:
            raise InputError(f"The labels in {spec.labels!r} are in several files. Name one.")
        return file
    if not (name := spec.reading.get("labels")):
        return name

    def refuse() -> bytes:
        raise InputError(
            f"The study's data holds no table of labels {name!r}. For a file of its own, move "
            "`labels` from [reading] to [data]."
        )

    return RawFile(name, refuse)


def _within(path: str) -> PurePosixPath:
    """Without the steps that leave the study's folder, which say nothing about the data."""
    return PurePosixPath(*(part for part in PurePosixPath(path).parts if part not in ("..", "/")))
