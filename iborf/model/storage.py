"""The model file: a zip of one JSON manifest and plain NumPy arrays. Nothing in it is code."""

import io
import json
import zipfile
import zlib
from dataclasses import asdict, fields
from os import PathLike
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray
from sklearn.utils.validation import check_is_fitted

from iborf import __version__
from iborf.data.dataset import Dataset
from iborf.errors import InputError
from iborf.files import atomic_write
from iborf.model.classifier import IBORFClassifier
from iborf.transform.config import Config
from iborf.transform.family import Family
from iborf.transform.registry import FAMILIES
from iborf.transform.scanner import Scanner
from iborf.transform.vocabulary import Vocabulary

FORMAT = "iborf model"
VERSION = 1
MANIFEST = "manifest.json"
MOST_UNPACKED_BYTES = 8 * 10**9

Arrays = dict[str, NDArray[Any]]


def save_model(model: IBORFClassifier, path: str | PathLike[str]) -> None:
    check_is_fitted(model)
    with atomic_write(path) as stream:
        write_model(model, stream)


def load_model(path: str | PathLike[str]) -> IBORFClassifier:
    """Read a model that `IBORFClassifier.save` wrote. It can predict and be explained at once.

    Raises
    ------
    InputError
        If the file is missing, damaged, of another kind, or from a newer iborf.
    """
    try:
        with Path(path).expanduser().open("rb") as stream:
            return read_model(stream, str(path))
    except OSError as error:
        raise InputError(
            f"Cannot open the model {str(path)!r}: {error.strerror}. "
            "Give the path of a file from `iborf fit --out` or model.save."
        ) from None


def write_model(model: IBORFClassifier, stream: IO[bytes]) -> None:
    train, transformer = model._training, model.transformer_
    arrays: Arrays = {
        "keys": transformer._vocabulary.keys,
        "coefficients": model.coef_,
        "intercepts": model.intercept_,
        "feature_means": model.feature_means_,
        "train/values": train.values,
        "train/times": train.times,
        "train/offsets": train.offsets,
        "train/classes": np.searchsorted(model.classes_, np.asarray(train.labels)),
    }
    if model._column_scales is not None:
        arrays["column_scales"] = model._column_scales
    if model.classes_.dtype.kind not in "Obiuf":
        raise InputError("Only models with text or number labels can be saved. Refit with those.")
    manifest = {
        "format": FORMAT,
        "version": VERSION,
        "written_by": __version__,
        "settings": model._fitted_settings,
        "classes": model.classes_,
        "class_type": model.classes_.dtype.name,
        "alpha": model.alpha_,
        "signals": model.signals_,
        "families": [_family_entry(family, arrays) for family in transformer._fitted_families],
        "train": {
            "name": train.name,
            "synthetic": train.synthetic,
            "ids": train.ids,
            "time_origin": None if train.time_origin is None else str(train.time_origin),
            "time_unit": train.time_unit,
        },
    }
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr(MANIFEST, json.dumps(manifest, default=_plain))
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)


def read_model(stream: IO[bytes], name: str) -> IBORFClassifier:
    foreign = InputError(
        f"{name!r} is not an iborf model. Give a file from `iborf fit --out`, model.save, "
        "or the app's Download model button."
    )
    if stream.read(2) != b"PK":
        raise foreign
    try:
        with zipfile.ZipFile(stream) as archive:
            _require(sum(entry.file_size for entry in archive.infolist()) <= MOST_UNPACKED_BYTES)
            manifest = json.loads(archive.read(MANIFEST)) if MANIFEST in archive.namelist() else {}
            if not isinstance(manifest, dict) or manifest.get("format") != FORMAT:
                raise foreign
            if manifest["version"] > VERSION:
                raise InputError(
                    f"{name!r} was saved by a newer iborf, in format {manifest['version']}; this "
                    f"one ({__version__}) reads up to format {VERSION}. Upgrade iborf to open it."
                )
            arrays = {
                member.removesuffix(".npy"): _read_array(archive, member)
                for member in archive.namelist()
                if member.endswith(".npy")
            }
        return _build(manifest, arrays)
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(
            f"The model {name!r} is damaged or incomplete. Copy it again, or save it anew."
        ) from error


_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    ArithmeticError,
    AttributeError,
    EOFError,
    LookupError,
    MemoryError,
    OSError,
    RuntimeError,
    TypeError,
    ValueError,
)


def _read_array(archive: zipfile.ZipFile, member: str) -> NDArray[Any]:
    # Read whole, so that the checksum is tested before NumPy parses anything.
    array = np.load(io.BytesIO(archive.read(member)), allow_pickle=False)
    _require(array.dtype.kind in "biuf")
    return array


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else list(value)


def _family_entry(family: Family, arrays: Arrays) -> dict[str, Any]:
    """The family's JSON fields. Its arrays are added to ``arrays``."""
    state = {field.name: getattr(family, field.name) for field in fields(family)}
    state["configs"] = [asdict(config) for config in family.configs]
    for field, value in list(state.items()):
        if isinstance(value, np.ndarray):
            arrays[f"{family.name}/{field}"] = state.pop(field)
    return {"name": family.name, "state": state}


def _family(entry: dict[str, Any], arrays: Arrays) -> Family:
    prefix, state = f"{entry['name']}/", dict(entry["state"])
    _require(all(type(n) is int and n >= 1 for c in state["configs"] for n in c.values()))
    state["configs"] = tuple(Config(**config) for config in state["configs"])
    state |= {k.removeprefix(prefix): a for k, a in arrays.items() if k.startswith(prefix)}
    return FAMILIES[entry["name"]](**state)


def _build(manifest: dict[str, Any], arrays: Arrays) -> IBORFClassifier:
    """The kernels do not check bounds, so every size that they rely on is checked here."""
    signals, about = list(manifest["signals"]), manifest["train"]
    classes = np.array(manifest["classes"], dtype=manifest["class_type"])
    origin = about["time_origin"]
    train = Dataset(
        values=arrays["train/values"],
        times=arrays["train/times"],
        offsets=arrays["train/offsets"],
        ids=np.array(about["ids"], dtype=object),
        signals=signals,
        labels=classes[arrays["train/classes"]],
        time_origin=None if origin is None else np.datetime64(origin),
        time_unit=about["time_unit"],
        name=about["name"],
        synthetic=about["synthetic"],
    )
    _require(train.lengths.min() >= 0 and train.offsets[0] == 0)
    _require(train.values.shape == train.times.shape == (train.offsets[-1],))
    _require(arrays["train/classes"].shape == train.shape)
    scanner = Scanner([_family(entry, arrays) for entry in manifest["families"]], len(signals))
    keys = arrays["keys"]
    _require(keys[0] >= 0 and keys[-1] < scanner.n_keys and (np.diff(keys) > 0).all())

    model = IBORFClassifier(**manifest["settings"])
    model.transformer_ = model._new_transformer()
    model.transformer_._adopt(signals, scanner, Vocabulary(keys, scanner.n_keys))
    model.classes_, model.signals_, model.alpha_ = classes, signals, float(manifest["alpha"])
    model.coef_, model.intercept_ = arrays["coefficients"], arrays["intercepts"]
    model.feature_means_ = arrays["feature_means"]
    model._column_scales = arrays.get("column_scales")
    model._fitted_settings = manifest["settings"]
    model._training = train
    n_rows = 1 if len(classes) == 2 else len(classes)
    _require(model.coef_.shape == (n_rows, len(keys)) and model.intercept_.shape == (n_rows,))
    _require(model.feature_means_.shape == keys.shape and np.isfinite(model.coef_).all())
    return model


def _require(condition: object) -> None:
    if not condition:
        raise ValueError("The parts of the model file do not fit together.")
