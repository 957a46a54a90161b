"""Finding the files of a source, and unpacking them in memory."""

import bz2
import io
import lzma
import os
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path, PurePath, PurePosixPath
from typing import IO, Any

from isal import igzip, isal_zlib

from iborf import limits
from iborf.data.ragged import natural_order
from iborf.errors import InputError, listing
from iborf.reading.choices import ReadingLog

TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".tab", ".psv", ".dat", ".data", ".rdb", ".ts")
BINARY_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods", ".parquet", ".pq", ".h5")
PACKED_SUFFIXES = (".gz", ".bz2", ".xz")
ARCHIVE_SUFFIXES = (".zip", ".tar", ".tgz")
SECOND_SUFFIXES = (
    *(".json", ".jsonl", ".ndjson", ".feather", ".arrow"),
    *(".sas7bdat", ".xpt", ".dta", ".sav", ".zsav", ".gpx"),
)
"""Beside other tables, such files tend to be copies of them, or descriptions."""
DATA_SUFFIXES = TEXT_SUFFIXES + BINARY_SUFFIXES + SECOND_SUFFIXES + ARCHIVE_SUFFIXES
STREAMED_FROM_BYTES = 1 << 20
BLOCK_BYTES = 1 << 20

_LABELS_NAME = re.compile(r"label(?!l?ed)|outcome|meta_?data|classes|targets|manifest|files_?table")
_PROSE = ("readme", "license", "licence", "changelog", "citation", "sha256sums", "md5sums")
_UNPACKERS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": igzip.open,
    b"\xfd7zXZ\0": lzma.open,
    **{b"BZh%d1AY&SY" % level: bz2.open for level in range(1, 10)},
}
_DAMAGE: tuple[Any, ...] = (
    *(OSError, EOFError, RuntimeError, zipfile.BadZipFile, tarfile.TarError),
    *(zlib.error, isal_zlib.error, lzma.LZMAError),
)


@dataclass(frozen=True)
class RawFile:
    name: str
    """Its place in the source, such as "train/a.csv". It is shown, and never opened."""
    read: Callable[[], bytes]

    @classmethod
    def of(cls, name: str, content: bytes) -> "RawFile":
        return cls(name, lambda: content)


def suffix(name: str) -> str:
    """The suffix that tells the format: ".csv" for "A.CSV.gz"."""
    path = PurePosixPath(name.lower())
    return PurePosixPath(path.stem).suffix if path.suffix in PACKED_SUFFIXES else path.suffix


def stem(name: str) -> str:
    """The name without folders and format suffixes."""
    path = PurePosixPath(name.replace("\\", "/"))
    while path.suffix.lower() in DATA_SUFFIXES + PACKED_SUFFIXES:
        path = PurePosixPath(path.stem)
    return path.name


def is_hidden(name: str) -> bool:
    return any(part.startswith((".", "__MACOSX", "~$")) for part in name.split("/"))


def is_data(name: str) -> bool:
    is_prose = stem(name).lower().startswith(_PROSE)
    return suffix(name) in DATA_SUFFIXES and not is_prose and not is_hidden(name)


def is_labels_name(name: str) -> bool:
    return _LABELS_NAME.search(stem(name).lower()) is not None


@contextmanager
def opening(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot read {str(path)!r}: {error.strerror or error}. "
            "Check the path and its permissions."
        ) from error


def files_at(path: Path, log: ReadingLog) -> list[RawFile]:
    """The file at a path, or the data files in and below a folder."""
    with opening(path):
        if not path.is_dir():
            return [_on_disk(path, path.name)]
        names: list[str] = []
        for folder, below, found in os.walk(path, onerror=_reraise):
            below[:] = [name for name in below if not is_hidden(name)]
            names += [(Path(folder) / name).relative_to(path).as_posix() for name in found]
            _check_count(len(names), path.name)
        names = _data_names([n for n in names if (path / n).is_file()], path.name, log)
        size = sum((path / name).stat().st_size for name in names)
        limits.check(size, limits.MAX_UNPACKED_BYTES, f"{path.name!r} holds {{}} bytes of data")
        return [_on_disk(path / name, name) for name in names]


def named_apart(sources: Sequence[tuple[PurePath, bool, Sequence[RawFile]]]) -> list[RawFile]:
    """The files of several paths, named from their common folder as if that had been given.

    Each source has its path, whether that is a folder, and its files.
    """
    if len(sources) == 1:
        return list(sources[0][2])
    parents = [place.parent for place, _, _ in sources]
    is_one_drive = len({parent.anchor for parent in parents}) == 1
    root = os.path.commonpath(parents) if is_one_drive else None
    files = []
    for place, is_folder, found in sources:
        folder = place if is_folder else place.parent
        prefix = PurePath(folder.name) if root is None else folder.relative_to(root)
        files += [replace(file, name=(prefix / file.name).as_posix()) for file in found]
    return [files[position] for position in natural_order([file.name for file in files])]


def _reraise(error: OSError) -> None:
    raise error


def _check_count(count: int, name: str) -> None:
    fix = "Join them into one table with a column for the series."
    limits.check(count, limits.MAX_FILES, f"{name!r} holds at least {{}} files", fix)


def _on_disk(path: Path, name: str) -> RawFile:
    what = f"{name!r} has {{}} bytes"
    limits.check(path.stat().st_size, limits.MAX_FILE_BYTES, what)

    def read() -> bytes:
        with opening(path), path.open("rb") as stream:
            # A pipe has no size to check beforehand.
            return stream.read() if path.is_file() else _read_up_to(stream, limits.MAX_FILE_BYTES)

    # A name that is not valid Unicode could not be printed or saved.
    return RawFile(name.encode(errors="surrogateescape").decode(errors="replace"), read)


def _read_up_to(stream: IO[bytes], limit: int) -> bytes:
    """All of a stream, or a little more than the limit."""
    content = io.BytesIO()
    while content.tell() <= limit and (block := stream.read(BLOCK_BYTES)):
        content.write(block)
    return content.getvalue()


def gather(blocks: Iterable[bytes]) -> bytes:
    """Unlike `bytes.join`, this does not hold all blocks beside the result."""
    content = io.BytesIO()
    content.writelines(blocks)
    return content.getvalue()


def _data_names(names: Sequence[str], source: str, log: ReadingLog) -> list[str]:
    kept = [name for name in names if is_data(name)]
    for second in (SECOND_SUFFIXES, (".json",)):
        first = [name for name in kept if suffix(name) not in second]
        kept = first if not all(map(is_labels_name, first)) else kept
    others = sorted(name for name in set(names) - set(kept) if not is_hidden(name))
    if not kept:
        raise InputError(
            f"{source!r} holds no data files. Their names end in {', '.join(DATA_SUFFIXES)}."
        )
    if others:
        log.note(f"Ignored {len(others):,} file(s) of other kinds: {listing(others, 3)}.")
    return [kept[position] for position in natural_order(kept)]


@dataclass(frozen=True)
class Packed:
    """A large compressed text file that has not been unpacked yet."""

    blocks: Callable[[], Iterator[bytes]]


@contextmanager
def _unpacking(name: str) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        raise InputError(
            f"Cannot unpack {name!r}: it is damaged, cut short or locked with a password "
            f"({error}). Copy or pack it again."
        ) from error


class Unpacker:
    """Yields the plain content of files and archives, within one budget for them all."""

    def __init__(self, log: ReadingLog) -> None:
        self._log = log
        self._left = limits.MAX_UNPACKED_BYTES

    def contents(
        self, file: RawFile, in_archive: bool = False
    ) -> Iterator[tuple[str, bytes | Packed]]:
        with _unpacking(file.name):
            content = file.read()
            limits.check(len(content), limits.MAX_FILE_BYTES, f"{file.name!r} has {{}} bytes")
            unpack = next((f for magic, f in _UNPACKERS.items() if content.startswith(magic)), None)
            if unpack and len(content) > STREAMED_FROM_BYTES and suffix(file.name) in TEXT_SUFFIXES:
                yield (
                    file.name,
                    Packed(partial(self._blocks, file.name, content, unpack, self._left)),
                )
                return
            if unpack:
                left = self._left
                content = gather(self._blocks(file.name, content, unpack, left))
                self._left = left
            members = self._members(file.name, content)
        if members is None:
            self._check_size(file.name, len(content))
            self._left -= len(content)
            yield file.name, content
        elif in_archive:
            raise InputError(f"{file.name!r} is an archive in an archive. Unpack it first.")
        else:
            for member in members:
                yield from self.contents(member, in_archive=True)

    def files_in(self, archive: RawFile) -> list[RawFile]:
        """The data files of a zip or tar file, as they are in it; none if it is no archive."""
        with _unpacking(archive.name):
            members = self._members(archive.name, archive.read()) or ()
            return [RawFile.of(member.name, member.read()) for member in members]

    def _blocks(
        self, name: str, content: bytes, unpack: Callable[..., Any], left: int
    ) -> Iterator[bytes]:
        """``left`` is the budget before this file, so that a second pass costs nothing more."""
        self._left = left
        with _unpacking(name), unpack(io.BytesIO(content)) as stream:
            while block := stream.read(BLOCK_BYTES):
                self._check_size(name, len(block))
                self._left -= len(block)
                yield block

    def _check_size(self, name: str, size: int) -> None:
        if size > self._left:
            raise InputError(
                f"With {name!r}, the unpacked data passes the limit of "
                f"{limits.MAX_UNPACKED_BYTES:,} bytes. Keep only the series that you need."
            )

    def _members(self, name: str, content: bytes) -> list[RawFile] | None:
        """The data files of an archive. None if this is no archive."""
        readers: dict[str, Callable[[], bytes]]
        if content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            archive = zipfile.ZipFile(io.BytesIO(content))
            entries = [entry for entry in archive.infolist() if not entry.is_dir()]
            self._check_size(name, sum(entry.file_size for entry in entries))
            if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
                return None  # A workbook is a zip file too.
            readers = {e.filename.replace("\\", "/"): partial(archive.read, e) for e in entries}
        elif content[257:262] == b"ustar":
            with tarfile.open(fileobj=io.BytesIO(content)) as tape:
                spans = {
                    str(PurePosixPath(entry.name)): (entry.offset_data, entry.size)
                    for entry in tape
                    if entry.isfile()
                }
            readers = {member: partial(_span, content, *span) for member, span in spans.items()}
        else:
            return None
        _check_count(len(readers), name)
        names = _data_names(list(readers), name, self._log)
        return [RawFile(member, readers[member]) for member in names]


def _span(content: bytes, start: int, size: int) -> bytes:
    return content[start : start + size]
