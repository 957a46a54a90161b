"""The study file: TOML, in which every key and value is checked."""

import re
import tomllib
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import fields
from difflib import get_close_matches
from itertools import islice
from typing import Any, NamedTuple

import tomli_w

from iborf import __version__
from iborf.errors import InputError, listing
from iborf.model.presets import preset_named
from iborf.reading.choices import PREPARATION, Choices, quoted
from iborf.reading.flags import TIME_UNITS
from iborf.reading.loading import CATALOGUE_PREFIX, is_built_in
from iborf.study.settings import FitSettings
from iborf.study.spec import StudySpec

VERSION = 1
SUFFIX = ".toml"
MOST_BYTES = 20 * 10**6
HEADING = "# An iborf study. To repeat it, run `iborf fit` on this file, or open it in the app.\n"
_MOST_LINES_TRIED = 30
_MARK = "iborf_looks_for_this_key"


class _Kind(NamedTuple):
    wanted: str
    suits: Callable[[Any], object]


def _one_or_more(wanted: str, suits: Callable[[Any], object]) -> _Kind:
    return _Kind(f"{wanted}, or a list of them", lambda given: all(map(suits, _several(given))))


def _whole(least: int) -> _Kind:
    return _Kind(f"a whole number of at least {least}", lambda n: type(n) is int and n >= least)


def _is_number(given: Any) -> bool:
    return type(given) in (int, float)


def _several(given: Any) -> tuple[Any, ...]:
    return tuple(given) if isinstance(given, list | tuple) else (given,)


_TEXT = _Kind("a text in quotes", lambda given: isinstance(given, str))
_PATH = _Kind("a path in quotes", lambda given: _TEXT.suits(given) and given and "\0" not in given)
_ENTRY = _Kind("a text in quotes or a number", lambda v: _TEXT.suits(v) or _is_number(v))
_TRUTH = _Kind("true or false", lambda given: type(given) is bool)
_TEXTS = _one_or_more(*_TEXT)
_ENTRIES = _one_or_more(*_ENTRY)
_SIZES = _one_or_more(*_whole(1))
_NAMES = _Kind(
    'a table of texts, such as {HR = "heart rate"}',
    lambda given: isinstance(given, dict) and all(map(_TEXT.suits, given.values())),
)
_CHOICES = {
    choice.name: _ENTRIES if "tuple" in str(choice.type) else _ENTRY for choice in fields(Choices)
} | {"labels": _TEXT, "skip_text": _TRUTH, "skip_rows": _whole(0), "header_rows": _whole(0)}

_SECTIONS: dict[str, dict[str, _Kind]] = {
    "data": {
        "name": _Kind(
            f'a built-in name or "{CATALOGUE_PREFIX}NAME"; a path goes in `files`',
            lambda name: is_built_in(name) or str(name).lower().startswith(CATALOGUE_PREFIX),
        ),
        "files": _one_or_more(*_PATH),
        "labels": _PATH,
    },
    "reading": {name: kind for name, kind in _CHOICES.items() if name not in PREPARATION},
    "preparation": {
        "corrected_time_unit": _Kind(f"one of {listing(TIME_UNITS)}", TIME_UNITS.__contains__),
        **{name: _CHOICES[name] for name in PREPARATION},
    },
    "names": {
        "series": _TEXT,
        "reverse": _TEXTS,
        **dict.fromkeys(("classes", "signals", "units"), _NAMES),
    },
    "model": {
        "preset": _TEXT,
        "regression": _TRUTH,
        "signals": _TEXTS,
        "max_patterns": _whole(1),
        "values_only": _TRUTH,
        **dict.fromkeys(("windows", "dilations", "word_lengths"), _SIZES),
        "alphabet": _whole(2),
        "theta": _Kind("a number of at least 0", lambda v: _is_number(v) and v >= 0),
    },
    "scoring": {
        "test_share": _Kind("a number between 0 and 1", lambda v: _is_number(v) and 0 < v < 1),
        "folds": _whole(2),
        "seed": _whole(0),
        "interest": _ENTRY,
        "threshold": _Kind("a probability, from 0 to 1", lambda v: _is_number(v) and 0 <= v <= 1),
        "subgroup": _TEXT,
    },
}
_HASHES = "sha256"
_HASH = _Kind(
    "64 hexadecimal digits in quotes",
    lambda given: _TEXT.suits(given) and re.fullmatch("[0-9a-f]{64}", given),
)


def is_study_name(name: str) -> bool:
    return name.lower().endswith(SUFFIX)


def to_toml(spec: StudySpec) -> bytes:
    """What is at its default is left out, but for the preset and the seed."""
    settings = spec.settings
    chosen = settings.changes() | {"preset": settings.preset, "seed": settings.seed}
    chosen |= {name: getattr(spec, name) for name in ("interest", "threshold", "subgroup")}
    chosen["regression"] = spec.regression or None
    given = {
        "data": {name: getattr(spec, name) or None for name in _SECTIONS["data"]},
        "reading": spec.reading,
        "preparation": spec.preparation | {"corrected_time_unit": spec.corrected_time_unit or None},
        "names": {name: value for name, value in spec.names.items() if value != {}},
        "model": chosen,
        "scoring": chosen,
    }
    sections: dict[str, dict[str, Any]] = {
        title: {key: _shortened(own[key]) for key in _SECTIONS[title] if own.get(key) is not None}
        for title, own in given.items()
    }
    filled = {title: keys for title, keys in (sections | {_HASHES: spec.hashes}).items() if keys}
    try:
        return (HEADING + tomli_w.dumps({"format": VERSION} | filled, indent=2)).encode()
    except UnicodeEncodeError:
        raise InputError(
            "A study file cannot hold a name that is not valid Unicode. Rename the data."
        ) from None


def _shortened(value: Any) -> Any:
    return value[0] if isinstance(value, list | tuple) and len(value) == 1 else value


def from_toml(content: bytes, name: str) -> StudySpec:
    if len(content) > MOST_BYTES:
        raise InputError(f"{name!r} is too large to be a study. Give a file from --save-study.")
    try:
        text = content.decode("utf-8-sig")
        document = tomllib.loads(text)
    except UnicodeDecodeError:
        raise InputError(f"The study {name!r} is not UTF-8 text. Save it as UTF-8.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"The study {name!r} is not valid TOML: {error}. Correct that.") from None
    try:
        return _checked_spec(document)
    except _Fault as fault:
        line = _line_of(fault.keys, text)
        where = f"{name!r}, line {line}" if line else repr(name)
        raise InputError(f"The study {where}: {fault}") from None


class _Fault(Exception):
    def __init__(self, message: str, *keys: str) -> None:
        super().__init__(message)
        self.keys = keys


def _checked_spec(document: dict[str, Any]) -> StudySpec:
    _check_version(document)
    for title, section in document.items():
        if title not in (known := ["format", *_SECTIONS, _HASHES]):
            raise _Fault(_unknown(title, known, "at the top"), title)
        if title != "format" and not isinstance(section, dict):
            raise _Fault(f"{title!r} must be a section. Write it as [{title}].", title)
    parts = {title: document.get(title, {}) for title in _SECTIONS}
    for title, section in parts.items():
        _check_section(title, section, _SECTIONS[title])
    data, scoring = parts["data"], parts["scoring"]
    if bool(data.get("name")) == bool(data.get("files")):
        raise _Fault("[data] needs either `files` or `name`. Give one of them.", "data")
    if "labels" in data and "labels" in parts["reading"]:
        raise _Fault("`labels` is in [data] too. Delete one of the two.", "reading", "labels")
    if "folds" in scoring and "test_share" in scoring:
        raise _Fault("give `folds` or `test_share`, and not both.", "scoring", "test_share")
    chosen = parts["model"] | scoring
    for name in {"windows", "dilations", "word_lengths", "signals"} & chosen.keys():
        chosen[name] = _several(chosen[name])
    spec = StudySpec(
        name=data.get("name", ""),
        files=_several(data.get("files", ())),
        labels=data.get("labels", ""),
        hashes=document.get(_HASHES, {}),
        reading=parts["reading"],
        corrected_time_unit=parts["preparation"].pop("corrected_time_unit", ""),
        preparation=parts["preparation"],
        names=parts["names"],
        regression=chosen.pop("regression", False),
        interest=str(chosen.pop("interest")) if "interest" in chosen else None,
        threshold=chosen.pop("threshold", None),
        subgroup=chosen.pop("subgroup", None),
        settings=FitSettings(**chosen),
    )
    _check_section(_HASHES, spec.hashes, dict.fromkeys(spec.paths, _HASH))
    return spec


def _check_version(document: dict[str, Any]) -> None:
    if "format" not in document:
        if near := get_close_matches("format", document, 1, 0.7):
            raise _Fault(_unknown(near[0], ["format"], "at the top"), near[0])
        raise _Fault(f"it does not start with `format = {VERSION}`, as an iborf study does.")
    if not _whole(1).suits(version := document["format"]):
        raise _Fault(f"`format` is {quoted(version)}. Write `format = {VERSION}`.", "format")
    if version > VERSION:
        raise _Fault(
            f"it was saved by a newer iborf, in format {version}; this one ({__version__}) reads "
            f"up to format {VERSION}. Upgrade iborf to open it.",
            "format",
        )


def _check_section(title: str, section: dict[str, Any], kinds: dict[str, _Kind]) -> None:
    for key, value in section.items():
        if key not in kinds:
            raise _Fault(_unknown(key, kinds, f"in [{title}]"), title, key)
        if not kinds[key].suits(value):
            shown = f"the text {quoted(value)}" if _TEXT.suits(value) else quoted(value)[1:-1]
            raise _Fault(f"{key!r} is {shown}. Give {kinds[key].wanted}.", title, key)
        try:
            if title in ("reading", "preparation") and key in _CHOICES:
                Choices.of(**{key: value})
            elif (title, key) == ("model", "preset"):
                preset_named(value)
        except InputError as error:
            raise _Fault(str(error), title, key) from None


def _unknown(key: str, known: Iterable[str], where: str) -> str:
    options = list(known)
    if home := next((title for title, kinds in _SECTIONS.items() if key in kinds), None):
        fix = f"It belongs in [{home}]."
    elif near := get_close_matches(key, options, 1):
        fix = f"Did you mean {near[0]!r}?"
    else:
        fix = f"Use {listing(options, 30)}." if options else "Delete it."
    return f"there is no key {quoted(key)} {where}. {fix}"


def _line_of(keys: Sequence[str], text: str) -> int | None:
    """tomllib keeps no positions, so each mention of the key is renamed in turn to find it."""
    if not keys:
        return None
    mention = rf"""(?<![\w-]){re.escape(keys[-1])}(?=["']?\s*[=.\]])"""
    for found in islice(re.finditer(mention, text), _MOST_LINES_TRIED):
        with suppress(ValueError, KeyError):
            table = tomllib.loads(text[: found.start()] + _MARK + text[found.end() :])
            for key in keys[:-1]:
                table = table[key]
            if _MARK in table:
                return text.count("\n", 0, found.start()) + 1
    return _line_of(keys[:-1], text)
