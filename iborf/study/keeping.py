"""A kept study: one zip of its study file, data, models and held-out answers. It holds no code."""

import io
import json
import secrets
import time
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from iborf.data.dataset import Dataset
from iborf.data.identity import fingerprint
from iborf.errors import InputError
from iborf.evaluation.auditing import Evaluation
from iborf.evaluation.holdout import labelled_for
from iborf.evaluation.performance import OutOfFold
from iborf.evaluation.predictions import Predictions
from iborf.files import DRAFT_SUFFIX, atomic_write
from iborf.model.estimator import state_of
from iborf.model.file_format.archive import DAMAGE, write_state
from iborf.model.storage import read_model
from iborf.progress import Progress
from iborf.reading.formats.files import RawFile
from iborf.study.file_format import from_toml, to_toml
from iborf.study.inputs import Input
from iborf.study.kept_list import MANIFEST, place_for
from iborf.study.spec import StudySpec

VERSION = 1
STUDY = "study.toml"
STALE_DRAFT_SECONDS = 3600
_OF_FOLDS = ("out_of_fold", "censored_out_of_fold")


def keep(
    title: str,
    spec: StudySpec,
    inputs: Sequence[Input],
    fits: Mapping[str, Evaluation],
    scores: Mapping[str, float | None],
    progress: Progress,
) -> Path:
    """A study of the same title is replaced only once the new one is whole.

    ``fits`` and ``scores`` are by preset.
    """
    path = place_for(title)
    _prepare_folder(path.parent)
    manifest: dict[str, Any] = {"version": VERSION, "title": title, "stamp": secrets.token_hex(8)}
    manifest |= {"scores": dict(scores), "inputs": [], "fits": {}}
    with atomic_write(path, private=True) as stream, zipfile.ZipFile(stream, "w") as archive:
        archive.writestr(STUDY, to_toml(spec))
        for number, item in enumerate(inputs):
            progress(0.5 * number / len(inputs), "Copying the data")
            for position, file in enumerate(item.files):
                archive.writestr(f"data/{number}/{position}", file.read(), zipfile.ZIP_DEFLATED, 1)
            item.require_unchanged()
            manifest["inputs"].append(vars(item) | {"files": [file.name for file in item.files]})
        for number, (preset, fit) in enumerate(fits.items()):
            progress(0.5 + 0.5 * number / len(fits), "Saving the models")
            model, answers = io.BytesIO(), io.BytesIO()
            write_state(fit.state, model)
            np.savez(answers, **_answers_of(fit))
            archive.writestr(f"models/{preset}.iborf", model.getvalue())
            archive.writestr(f"models/{preset}.npz", answers.getvalue())
            manifest["fits"][preset] = {"design": fit.design, "data": fingerprint(fit.data)}
        archive.writestr(MANIFEST, json.dumps(manifest))
    return path


def _prepare_folder(folder: Path) -> None:
    try:
        folder.mkdir(0o700, parents=True, exist_ok=True)
        folder.chmod(0o700)
    except OSError as error:
        raise InputError(
            f"Cannot keep studies in {str(folder)!r}: {error.strerror}. Make that folder writable."
        ) from error
    # What a crash left behind holds data too.
    for draft in folder.glob(f".*{DRAFT_SUFFIX}"):
        with suppress(OSError):
            if time.time() - draft.stat().st_mtime > STALE_DRAFT_SECONDS:
                draft.unlink()


def _answers_of(fit: Evaluation) -> dict[str, Any]:
    arrays = {
        "scores": fit.predictions.scores,
        "has_patterns": fit.predictions.has_patterns,
        "is_test": np.asarray(fit.data.splits == "test"),
    }
    for name in _OF_FOLDS:
        if found := getattr(fit, name):
            arrays |= {f"{name}_{key}": array for key, array in found._asdict().items()}
    return arrays


@dataclass(frozen=True)
class KeptFit:
    """Where a fit lies. It is read only when its preset is shown."""

    path: Path
    stamp: str
    preset: str

    def restored(self, data: Dataset) -> Evaluation | None:
        """None if the kept study has gone or been replaced, or ``data`` is not what it fitted."""
        if not self.path.exists():
            return None
        with _opened(self.path) as (archive, manifest):
            if manifest["stamp"] != self.stamp:
                return None
            about = manifest["fits"][self.preset]
            stream = io.BytesIO(archive.read(f"models/{self.preset}.iborf"))
            model = read_model(stream, f"{manifest['title']}, {self.preset}")
            with np.load(io.BytesIO(archive.read(f"models/{self.preset}.npz"))) as stored:
                arrays = dict(stored)
        if len(arrays["is_test"]) != len(data):
            return None
        splits = np.where(arrays["is_test"], "test", "train").astype(object)
        data = replace(labelled_for(model, data), splits=splits)
        if fingerprint(data) != about["data"]:
            return None
        target = state_of(model).target
        predictions = Predictions(data, target, arrays["scores"], arrays["has_patterns"])
        by_folds = [
            OutOfFold(*(arrays[f"{name}_{key}"] for key in OutOfFold._fields))
            for name in _OF_FOLDS
            if f"{name}_folds" in arrays
        ]
        return Evaluation(model, predictions, None, about["design"], *by_folds)


@dataclass(frozen=True)
class KeptStudy:
    title: str
    spec: StudySpec
    inputs: list[Input]
    fits: list[KeptFit]
    scores: dict[str, float | None]


def open_kept(path: Path) -> KeptStudy:
    with _opened(path) as (archive, manifest):
        inputs = []
        for number, item in enumerate(manifest["inputs"]):
            names = enumerate(item["files"])
            files = tuple(RawFile.of(name, archive.read(f"data/{number}/{n}")) for n, name in names)
            inputs.append(Input(**item | {"files": files}))
        spec = from_toml(archive.read(STUDY), manifest["title"])
        fits = [KeptFit(path, manifest["stamp"], preset) for preset in manifest["fits"]]
        return KeptStudy(manifest["title"], spec, inputs, fits, dict(manifest["scores"]))


@contextmanager
def _opened(path: Path) -> Iterator[tuple[zipfile.ZipFile, dict[str, Any]]]:
    try:
        with zipfile.ZipFile(path) as archive:
            manifest = json.loads(archive.read(MANIFEST))
            if manifest["version"] > VERSION:
                raise InputError("This study was kept by a newer iborf. Upgrade iborf to open it.")
            yield archive, manifest
    except InputError:
        raise
    except DAMAGE as error:
        raise InputError(
            f"The kept study {str(path)!r} is missing or damaged. Restore it from a backup, or "
            "delete it and keep the study anew."
        ) from error
