"""The model file: a zip of JSON, plain NumPy arrays and their hashes. Nothing in it is code."""

import hashlib
import io
import json
import zipfile
import zlib
from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import IO, Any

import numpy as np

from iborf import __version__
from iborf.errors import InputError
from iborf.model.file_format.checks import check_model, check_words_against_training, require
from iborf.model.file_format.packing import Arrays, pack, unpack
from iborf.model.fitted import FittedModel

FORMAT = "iborf model"
VERSION = 3
MANIFEST = "manifest.json"
DIGEST = "sha256.txt"
MOST_UNPACKED_BYTES = 8 * 10**9

DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    ArithmeticError,
    AttributeError,
    EOFError,
    LookupError,
    OSError,
    RuntimeError,
    TypeError,
    ValueError,
)


class _Refusal(InputError):
    """The file is whole, as far as can be told, but not for this iborf."""


def write_state(model: FittedModel, stream: IO[bytes]) -> None:
    manifest, arrays = pack(model)
    heading = {"format": FORMAT, "version": VERSION, "written_by": __version__}
    digests = {}
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for member, content in _members(heading | manifest, arrays):
            archive.writestr(member, content)
            digests[member] = hashlib.sha256(content).hexdigest()
        archive.writestr(DIGEST, _listed(digests))


def read_state_at(path: str | PathLike[str]) -> FittedModel:
    try:
        with Path(path).expanduser().open("rb") as stream:
            return read_state(stream, str(path))
    except OSError as error:
        raise InputError(
            f"Cannot open the model {str(path)!r}: {error.strerror}. "
            "Give the path of a file from `iborf fit --out` or model.save."
        ) from None


def read_state(stream: IO[bytes], name: str) -> FittedModel:
    try:
        manifest, arrays = _read_archive(stream, name)
        model = unpack(manifest, arrays)
        check_model(model)
        if manifest["version"] == 1:  # It has no hash.
            check_words_against_training(model)
    except _Refusal as refusal:
        raise InputError(str(refusal)) from None
    except MemoryError:
        raise InputError(
            f"The model {name!r} is too large for the memory that is free, or else damaged. "
            "Close other programs, or copy it again."
        ) from None
    except DAMAGE as error:
        raise InputError(
            f"The model {name!r} is damaged or incomplete. Copy it again, or save it anew."
        ) from error
    return model


def _members(manifest: dict[str, Any], arrays: Arrays) -> Iterator[tuple[str, bytes]]:
    yield MANIFEST, json.dumps(manifest, default=_plain).encode()
    for name, array in arrays.items():
        content = io.BytesIO()
        np.save(content, array, allow_pickle=False)
        yield f"{name}.npy", content.getvalue()


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else list(value)


def _listed(digests: dict[str, str]) -> bytes:
    """As ``sha256sum`` writes it, and can check it."""
    return "".join(f"{digests[member]}  {member}\n" for member in sorted(digests)).encode()


def _read_archive(stream: IO[bytes], name: str) -> tuple[dict[str, Any], Arrays]:
    foreign = _Refusal(
        f"{name!r} is not an iborf model. Give a file from `iborf fit --out`, model.save, "
        "or the app's Download model button."
    )
    if stream.read(2) != b"PK":
        raise foreign
    with zipfile.ZipFile(stream) as archive:
        require(sum(entry.file_size for entry in archive.infolist()) <= MOST_UNPACKED_BYTES)
        members = archive.namelist()
        text = archive.read(MANIFEST) if MANIFEST in members else b"{}"
        manifest = json.loads(text)
        if not isinstance(manifest, dict) or manifest.get("format") != FORMAT:
            raise foreign
        require(type(manifest["version"]) is int and manifest["version"] >= 1)
        if manifest["version"] > VERSION:
            raise _Refusal(
                f"{name!r} was saved by a newer iborf, in format {manifest['version']}; this "
                f"one ({__version__}) reads up to format {VERSION}. Upgrade iborf to open it."
            )
        digests, arrays = {MANIFEST: hashlib.sha256(text).hexdigest()}, {}
        for member in (member for member in members if member.endswith(".npy")):
            # Read whole, so that the checksum is tested before NumPy parses anything.
            content = archive.read(member)
            digests[member] = hashlib.sha256(content).hexdigest()
            arrays[member.removesuffix(".npy")] = np.load(io.BytesIO(content), allow_pickle=False)
        if manifest["version"] > 1 or DIGEST in members:
            require(archive.read(DIGEST) == _listed(digests))
    require(all(array.dtype.kind in "biuf" for array in arrays.values()))
    return manifest, arrays
