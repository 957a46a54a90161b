"""A `FittedModel` as JSON and arrays, and back. Older versions only lack some parts."""

from dataclasses import asdict, fields, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from iborf.data.dataset import Dataset
from iborf.data.follow_up.censoring import CohortFlow, FollowUp
from iborf.data.names import Names
from iborf.data.preparation import STEPS, steps_of
from iborf.errors import InputError
from iborf.model.calibration import Calibration
from iborf.model.file_format.checks import positions, require
from iborf.model.fitted import FittedModel, HeldOut, Selection, Tuning
from iborf.model.targets import Classes, Number, Target
from iborf.transform.conditions.condition_set import ConditionSet
from iborf.transform.conditions.selected import SelectedSet
from iborf.transform.conditions.table import CONDITION
from iborf.transform.config import Config
from iborf.transform.counting.scanner import Scanner
from iborf.transform.counting.vocabulary import Vocabulary
from iborf.transform.family import Family
from iborf.transform.joined import WordsAndCovariates
from iborf.transform.lines.line_set import LineSet
from iborf.transform.lines.table import LINE
from iborf.transform.pattern_set import PatternSet
from iborf.transform.words.registry import FAMILIES
from iborf.transform.words.word_set import WordSet

Arrays = dict[str, NDArray[Any]]
_STEP_NAMES = {kind: name for name, kind in STEPS.items()}
_OF_FOLLOW_UP = ("times", "has_event", "weights")


def pack(model: FittedModel) -> tuple[dict[str, Any], Arrays]:
    train, labels = model.training, model.target.labels
    classes = [_pack_label(label) for label in labels]
    optional = {
        "column_scales": model.tuning.column_scales,
        "train/weights": model.weights,
        "held_out/rows": model.held_out and model.held_out.rows,
        "held_out/scores": model.held_out and model.held_out.scores,
    }
    follow_up = train.follow_up
    if follow_up:
        optional |= {f"follow_up/{name}": getattr(follow_up, name) for name in _OF_FOLLOW_UP}
    arrays: Arrays = {
        "coefficients": model.coefficients,
        "intercepts": model.intercepts,
        "feature_means": model.feature_means,
        "train/values": np.asarray(train.values, np.float64),
        "train/times": np.asarray(train.times, np.float64),
        "train/offsets": np.asarray(train.offsets, np.int64),
        "train/outcomes" if train.is_regression else "train/classes": model.outcomes,
        **{name: array for name, array in optional.items() if isinstance(array, np.ndarray)},
    }
    manifest = {
        "selection": _pack_selection(model.tuning.selection),
        "settings": model.settings,
        "classes": classes,
        "class_type": labels.dtype.name,
        "alpha": model.tuning.alpha,
        "calibration": model.calibration and asdict(model.calibration),
        "signals": model.signals,
        "preparation": [{"step": _STEP_NAMES[type(step)], **asdict(step)} for step in train.steps],
        "follow_up": follow_up and {"flow": follow_up.flow._asdict(), "censored": model.censored},
        "names": asdict(model.names),
        **_pack_patterns(model.patterns, arrays),
        "train": {
            "name": train.name,
            "synthetic": train.synthetic,
            "ids": train.ids,
            "is_numbered": train.is_numbered,
            "groups": train.groups,
            "groups_are_implied": train.groups_are_implied,
            "time_origin": None if train.time_origin is None else str(train.time_origin),
            "time_unit": train.time_unit,
            "until": train.until,
            "covariates": {name: _pack_column(train.constants[name]) for name in train.covariates},
        },
    }
    return manifest, arrays


def unpack(manifest: dict[str, Any], arrays: Arrays) -> FittedModel:
    require(np.dtype(manifest["class_type"]).kind in "Obiuf")
    labels = np.array(
        [_label(entry) for entry in manifest["classes"]], dtype=manifest["class_type"]
    )
    target: Target = Classes(labels)
    if "train/outcomes" in arrays:
        target, given = Number.of(arrays["train/outcomes"])
    else:
        given = labels[positions(arrays["train/classes"], len(labels))]
    train = _training(manifest, arrays, given)
    train = replace(train, steps=train.steps or steps_of(train))
    held_out, calibration = None, manifest.get("calibration")
    if "held_out/rows" in arrays:
        held_out = HeldOut(
            positions(arrays["held_out/rows"], len(train)), arrays["held_out/scores"]
        )
    return FittedModel(
        settings=manifest["settings"],
        patterns=_patterns(manifest, arrays, train),
        target=target,
        coefficients=arrays["coefficients"],
        intercepts=arrays["intercepts"],
        feature_means=arrays["feature_means"],
        tuning=Tuning(float(manifest["alpha"]), arrays.get("column_scales"), _selection(manifest)),
        training=train,
        weights=arrays.get("train/weights"),
        held_out=held_out,
        calibration=calibration
        and Calibration(float(calibration["slope"]), np.array(calibration["offsets"], float)),
        censored=tuple(manifest["follow_up"]["censored"]) if train.follow_up else (),
    )


def _pack_label(label: Any) -> Any:
    """An interval from ``pandas.cut`` has its ends as text, since JSON has no infinity."""
    if isinstance(label, pd.Interval) and _is_plain(label.left):
        return {"ends": [str(label.left), str(label.right)], "closed": label.closed}
    if not _is_plain(label):
        raise InputError(
            f"A model can be saved if its labels are texts, numbers or intervals of numbers, but "
            f"one is a {type(label).__name__}. Refit with the labels as text: y.astype(str)."
        )
    return label


def _label(entry: Any) -> Any:
    if isinstance(entry, dict):
        left, right = pd.to_numeric(entry["ends"]).tolist()
        return pd.Interval(left, right, entry["closed"])
    require(_is_plain(entry))
    return entry


def _is_plain(label: object) -> bool:
    is_number = isinstance(label, int | float | np.number | np.bool_)
    return isinstance(label, str) or (is_number and not isinstance(label, np.timedelta64))


def _training(manifest: dict[str, Any], arrays: Arrays, labels: NDArray[Any]) -> Dataset:
    about = manifest["train"]
    origin, groups = about["time_origin"], about.get("groups")
    require(arrays["train/offsets"].dtype.kind in "iu" and isinstance(manifest["signals"], list))
    return Dataset(
        values=arrays["train/values"].astype(np.float64, copy=False),
        times=arrays["train/times"].astype(np.float64, copy=False),
        offsets=arrays["train/offsets"].astype(np.int64, copy=False),
        ids=np.array(about["ids"], dtype=object),
        signals=manifest["signals"],
        labels=labels,
        time_origin=None if origin is None else np.datetime64(origin),
        time_unit=about["time_unit"],
        name=about["name"],
        synthetic=about["synthetic"],
        groups=None if groups is None else np.array(groups, dtype=object),
        groups_are_implied=about.get("groups_are_implied", False),
        until=about.get("until"),
        is_numbered=about.get("is_numbered", False),
        names=Names(**manifest.get("names", {})),
        constants={name: _column(entry) for name, entry in about.get("covariates", {}).items()},
        covariates=tuple(about.get("covariates", ())),
        is_regression="train/outcomes" in arrays,
        steps=tuple(STEPS[step.pop("step")](**step) for step in manifest.get("preparation", ())),
        follow_up=_follow_up(manifest, arrays),
    )


def _follow_up(manifest: dict[str, Any], arrays: Arrays) -> FollowUp | None:
    if (entry := manifest.get("follow_up")) is None:
        return None
    times, has_event, weights = (arrays[f"follow_up/{name}"] for name in _OF_FOLLOW_UP)
    return FollowUp(times, has_event, weights, CohortFlow(**entry["flow"]))


def _pack_column(column: NDArray[Any]) -> dict[str, list[Any]]:
    values = [None if value != value else value for value in column.tolist()]
    return {"numbers" if column.dtype.kind == "f" else "texts": values}


def _column(entry: dict[str, list[Any]]) -> NDArray[Any]:
    if "numbers" in entry:
        return np.array(entry["numbers"], np.float64)
    require(all(isinstance(text, str | None) for text in entry["texts"]))
    return np.array(entry["texts"], dtype=object)


def _pack_patterns(patterns: PatternSet, arrays: Arrays) -> dict[str, Any]:
    """The manifest's entries for the patterns. Their arrays are added to ``arrays``."""
    if isinstance(patterns, SelectedSet):
        return {
            "lines" if isinstance(patterns, LineSet) else "conditions": _pack_rows(patterns.table)
        }
    if isinstance(patterns, WordsAndCovariates):
        return _pack_patterns(patterns.words, arrays) | _pack_patterns(patterns.terms, arrays)
    assert isinstance(patterns, WordSet)
    arrays["keys"] = patterns.vocabulary.keys
    return {"families": [_family_entry(family, arrays) for family in patterns.scanner.families]}


def _patterns(manifest: dict[str, Any], arrays: Arrays, train: Dataset) -> PatternSet:
    theta = float(manifest["settings"]["theta"])
    if "lines" in manifest:
        return LineSet.for_data(train, _rows(manifest["lines"], LINE), theta)
    conditions = ConditionSet.for_data(
        train, _rows(manifest.get("conditions", []), CONDITION), theta
    )
    if "families" not in manifest:
        return conditions
    families = [_family(entry, arrays) for entry in manifest["families"]]
    scanner = Scanner(families, len(train.signals))
    keys = positions(arrays["keys"], scanner.n_keys)
    require(len(keys) and (np.diff(keys) > 0).all())
    words = WordSet(train.signals, train.names, scanner, Vocabulary(keys, scanner.n_keys))
    return WordsAndCovariates.of(words, conditions) if train.covariates else words


def _pack_rows(table: NDArray[Any]) -> list[dict[str, Any]]:
    """JSON has no infinity, so an open end of a period is left out."""
    rows = ({name: row[name].tolist() for name in table.dtype.names or ()} for row in table)
    return [{k: v for k, v in row.items() if v not in (-np.inf, np.inf)} for row in rows]


def _rows(entries: list[dict[str, Any]], kind: np.dtype[Any]) -> NDArray[Any]:
    rows = [{"start": -np.inf, "end": np.inf} | entry for entry in entries]
    table = np.array([tuple(row[name] for name in kind.names or ()) for row in rows], kind)
    require(_pack_rows(table) == entries)  # NumPy would round a fraction, or parse a text.
    return table


def _pack_selection(selection: Selection | None) -> dict[str, Any] | None:
    if selection is None:
        return None
    return selection._asdict() | {"stand_ins": _pack_rows(selection.stand_ins)}


def _selection(manifest: dict[str, Any]) -> Selection | None:
    if (entry := manifest.get("selection")) is None:
        return None
    return Selection(
        {name: np.array(curve, np.float64) for name, curve in entry["curves"].items()},
        _rows(entry["stand_ins"], LINE if "lines" in manifest else CONDITION),
        np.array(entry["lines"], np.int64),
        np.array(entry["correlations"], np.float64),
    )


def _family_entry(family: Family, arrays: Arrays) -> dict[str, Any]:
    state = {field.name: getattr(family, field.name) for field in fields(family)}
    state["configs"] = [asdict(config) for config in family.configs]
    for field, value in list(state.items()):
        if isinstance(value, np.ndarray):
            arrays[f"{family.name}/{field}"] = state.pop(field)
    return {"name": family.name, "state": state}


def _family(entry: dict[str, Any], arrays: Arrays) -> Family:
    prefix, state = f"{entry['name']}/", dict(entry["state"])
    state["configs"] = tuple(Config(**config) for config in state["configs"])
    state |= {k.removeprefix(prefix): a for k, a in arrays.items() if k.startswith(prefix)}
    return FAMILIES[entry["name"]](**state)
