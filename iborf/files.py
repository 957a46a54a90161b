"""Writing files without leaving half of one behind."""

import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike, fsync
from pathlib import Path
from typing import BinaryIO

from iborf.errors import InputError


@contextmanager
def atomic_write(path: str | PathLike[str]) -> Iterator[BinaryIO]:
    """Open a file that replaces ``path`` only once it is complete."""
    target = Path(path).expanduser()
    try:
        if target.exists() and not target.is_file():
            # A device or a pipe must be written to, never replaced.
            with target.open("wb") as stream:
                yield stream
            return
        target = target.resolve()
        draft = target.with_name(f".{uuid.uuid4().hex}.part")
        try:
            with draft.open("xb") as stream:
                yield stream
                stream.flush()
                fsync(stream.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot write {str(path)!r}: {error.strerror or error}. "
            "Name a file in a folder that exists and is writable."
        ) from error
