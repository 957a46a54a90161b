"""Writing files without leaving half of one behind, or changing who may read them."""

import errno
import os
import shutil
import stat
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from iborf.errors import InputError

PathName = str | os.PathLike[str]

DRAFT_SUFFIX = ".part"
_OPEN_STREAMS = ("/dev/stdout", "/dev/stderr", "/dev/fd/")
"""Links to what the process already has open, which may be a log that is being added to."""


def expanded(path: PathName) -> Path:
    """With ``~`` replaced. A name such as ``~draft.csv``, which is no user's, stays as it is."""
    try:
        return Path(path).expanduser()
    except RuntimeError:
        return Path(path)


@contextmanager
def atomic_write(path: PathName, private: bool = False) -> Iterator[BinaryIO]:
    """Open a file that replaces ``path`` only once it is complete.

    It keeps the permissions of the old file; or, with ``private``, is for its owner alone.
    """
    with _reporting(path):
        target = expanded(path)
        old = _writable_status(target)
        if _is_stream(target, old):
            with target.open("ab") as stream:
                yield stream
            return
        target = target.resolve()
        with _draft_beside(target, private or old is not None) as (draft, stream):
            if old and not private:
                _copy_access(target, old, draft)
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
            stream.close()
            draft.replace(target)


def require_writable(path: PathName) -> None:
    """Raise now what `atomic_write` would raise on opening ``path``. Nothing is changed."""
    with _reporting(path):
        target = expanded(path)
        if not _is_stream(target, _writable_status(target)):
            with _draft_beside(target.resolve(), private=True):
                pass


@contextmanager
def _reporting(path: PathName) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        fix = "Name a writable file in a folder that exists and is writable."
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            fix = "Make room, or write to another disk."
        raise InputError(f"Cannot write {str(path)!r}: {error.strerror or error}. {fix}") from error


def _writable_status(target: Path) -> os.stat_result | None:
    """None for a new file. Replacing would get round a file's write protection, so that is kept."""
    try:
        status = target.stat()
    except FileNotFoundError:
        return None
    if stat.S_ISDIR(status.st_mode):
        raise OSError(errno.EISDIR, "It is a folder")
    if not os.access(target, os.W_OK):
        raise OSError(errno.EACCES, "It is write-protected")
    return status


def _is_stream(target: Path, status: os.stat_result | None) -> bool:
    """A device or a pipe must be written to, never replaced."""
    if status is None:
        return False
    return not stat.S_ISREG(status.st_mode) or target.as_posix().startswith(_OPEN_STREAMS)


@contextmanager
def _draft_beside(target: Path, private: bool) -> Iterator[tuple[Path, BinaryIO]]:
    draft = target.with_name(f".{uuid.uuid4().hex}{DRAFT_SUFFIX}")
    mode = 0o600 if private else 0o666
    try:
        with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as stream:
            yield draft, stream
    finally:
        with suppress(OSError):
            draft.unlink()


def _copy_access(target: Path, old: os.stat_result, draft: Path) -> None:
    """Give the draft the owner, group, mode and access list of the file that it will replace."""
    if hasattr(os, "chown"):
        with suppress(OSError):
            os.chown(draft, -1, old.st_gid)
            os.chown(draft, old.st_uid, -1)
    # Some disks have no permissions to set. At worst, the draft stays private.
    with suppress(OSError):
        if draft.stat().st_gid == old.st_gid:
            shutil.copystat(target, draft)
            os.utime(draft)
        else:  # What the old group was allowed must not pass to another.
            draft.chmod(stat.S_IMODE(old.st_mode) & ~stat.S_IRWXG)
