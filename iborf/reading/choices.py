"""What the user says about the data, and what the reader says back."""

import codecs
import re
import shlex
from ast import literal_eval
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, fields
from datetime import timedelta
from typing import Any

import numpy as np

from iborf.errors import InputError, listing
from iborf.progress import Progress, silent
from iborf.reading.cells.vocabulary import UNIT_SPELLINGS
from iborf.reading.flags import LAYOUTS, TIME_FORMATS, TIME_UNITS

ROLES = ("id", "time", "value", "label", "signal", "split", "group", "covariate", "events")
PREPARATION = ("merge", "until", "follow_up", "event", "horizon", "derive", "drop", "cycle")
"""The choices that apply to series once they are read, and so to built-in data too."""
_LISTS = {"missing", "where", "sheet", "merge", "derive", "drop"}
_TEXT_CHOICES = {"time_format", "cut", "separator", "encoding", *PREPARATION} - _LISTS
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


@dataclass(frozen=True)
class Choices:
    """The keywords of `iborf.load`. None is "guess"; a role with no columns is "there is none"."""

    id: tuple[str, ...] | None = None
    time: tuple[str, ...] | None = None
    value: tuple[str, ...] | None = None
    label: tuple[str, ...] | None = None
    signal: tuple[str, ...] | None = None
    split: tuple[str, ...] | None = None
    group: tuple[str, ...] | None = None
    covariate: tuple[str, ...] | None = None
    missing: tuple[str, ...] = ()
    time_format: str | None = None
    time_unit: str | None = None
    where: tuple[str, ...] | None = None
    skip_text: bool = False
    cut: str | None = None
    until: str | None = None
    labels: Any = None
    layout: str | None = None
    skip_rows: int | None = None
    header_rows: int | None = None
    sheet: tuple[str, ...] | None = None
    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    follow_up: str | None = None
    event: str | None = None
    horizon: str | None = None
    merge: tuple[str, ...] = ()
    derive: tuple[str, ...] = ()
    drop: tuple[str, ...] = ()
    cycle: str | None = None
    events: tuple[str, ...] | None = None

    @classmethod
    def of(cls, **keywords: Any) -> "Choices":
        """Check keywords, and bring each into one form."""
        known = [choice.name for choice in fields(cls)]
        if unknown := [name for name in keywords if name not in known]:
            raise InputError(
                f"There is no choice {listing(unknown)}. Use {listing(known, len(known))}."
            )
        given = {name: choice for name, choice in keywords.items() if choice is not None}
        if isinstance(given.get("where"), Mapping):
            given["where"] = _conditions(given["where"])
        if isinstance(given.get("merge"), Mapping):
            given["merge"] = _merges(given["merge"])
        if isinstance(given.get("derive"), Mapping):
            given["derive"] = [f"{name} = {rule}" for name, rule in given["derive"].items()]
        for name in given.keys() & {*ROLES, *_LISTS}:
            given[name] = _texts(given[name])
            if name in ("label", "signal", "split", "group", "events") and len(given[name]) > 1:
                raise InputError(f"Name one {name} column, not {listing(given[name])}.")
        for name in ("until", "horizon", "cycle"):
            if isinstance(given.get(name), timedelta | np.timedelta64):
                given[name] = f"{np.timedelta64(given[name]) / np.timedelta64(1, 's'):.6f}s"
        if isinstance(unit := given.get("time_unit"), str):
            given["time_unit"] = UNIT_SPELLINGS.get(unit.lower(), unit)
        for name in given.keys() & _TEXT_CHOICES:
            given[name] = str(given[name])
        if "separator" in given:
            given["separator"] = _SEPARATOR_NAMES.get(given["separator"], given["separator"])
        choices = cls(**given)
        choices._check()
        return choices

    def _check(self) -> None:
        allowed: dict[str, Iterable[Any]] = {
            "layout": LAYOUTS,
            "time_unit": TIME_UNITS,
            "decimal": (".", ","),
            "skip_text": (True, False),
        }
        for name, options in allowed.items():
            if getattr(self, name) not in (None, *options):
                raise InputError(f"{name} is {getattr(self, name)!r}. Use {listing(options)}.")
        if self.time_format not in (None, *TIME_FORMATS) and "%" not in str(self.time_format):
            raise InputError(
                f"time_format is {self.time_format!r}. Use {listing(TIME_FORMATS)}, "
                "or a pattern such as '%d.%m.%Y %H:%M'."
            )
        for name in ("skip_rows", "header_rows"):
            count = getattr(self, name)
            if count is not None and not (hasattr(count, "__index__") and count >= 0):
                raise InputError(f"{name} is {count!r}. Give a whole number, 0 or more.")
        if self.separator is not None and (
            len(self.separator.encode()) != 1 or self.separator in '"\r\n\0'
        ):
            raise InputError(
                f"separator is {self.separator!r}. Give one sign such as ';', or 'tab' or 'space'."
            )
        if self.encoding is not None:
            try:
                "".encode(codecs.lookup(self.encoding).name)
            except (LookupError, ValueError):
                raise InputError(
                    f"There is no encoding {self.encoding!r}. Use one such as 'utf-8' or 'cp1252'."
                ) from None


def _several(choice: Any) -> Iterable[Any]:
    return choice if isinstance(choice, Iterable) and not isinstance(choice, str) else [choice]


def _texts(choice: Any) -> tuple[str, ...]:
    return tuple(dict.fromkeys(text for entry in _several(choice) if (text := str(entry).strip())))


def _conditions(wanted: Mapping[Any, Any]) -> list[str]:
    """{"arm": ["a", "b"]} is arm=a and arm=b; None stands for a blank."""
    return [
        f"{column}={'' if entry is None else entry}"
        for column, entries in wanted.items()
        for entry in _several(entries)
    ]


def _merges(wanted: Mapping[Any, Any]) -> list[str]:
    """{"alive": [0, 1]} and {0: "alive", 1: "alive"} are both 0=alive and 1=alive."""
    return [
        f"{label}={key}" if isinstance(entry, list | tuple | set) else f"{key}={label}"
        for key, entry in wanted.items()
        for label in _several(entry)
    ]


def option(name: str, value: str | int | Sequence[str] | None = None) -> str:
    """A choice as Python and the command line spell it, for a message."""
    return f"{name}= ({_flag(name)})" if value is None else options({name: value})


def options(choices: Mapping[str, Any]) -> str:
    """Several choices, as in "id='a', time='' (--id a --time '')"."""
    values = {name: _each(value) for name, value in choices.items()}
    keywords = (f"{name}={own[0] if len(own) == 1 else own!r}" for name, own in values.items())
    return f"{', '.join(keywords)} ({flags_for(choices)})"


_TEXT = r"""(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""
_NAMES = "|".join(item.name for item in fields(Choices))
_CHOICE = re.compile(rf"\b({_NAMES})=({_TEXT}|\[{_TEXT}(?:, {_TEXT})*\]|\w+)?")
OPTIONS = re.compile(
    rf"(?P<choices>{_CHOICE.pattern}(?:, {_CHOICE.pattern})*) " r"""\(--(?:'[^']*'|"'"|[^'")])+\)"""
)
"""What `option` and `options` write."""


def choices_in(written: re.Match[str]) -> dict[str, Any]:
    """The reverse of `options`. A choice that is named without a value has None."""
    found: dict[str, Any] = {}
    for name, text in _CHOICE.findall(written["choices"]):
        found[name] = None
        with suppress(ValueError, SyntaxError):
            found[name] = literal_eval(text)
    return found


def flags_for(choices: Mapping[str, Any]) -> str:
    return " ".join(_flag(name, one) for name, value in choices.items() for one in _each(value))


def _each(value: Any) -> list[Any]:
    return (list(value) or [""]) if isinstance(value, list | tuple) else [value]


def _flag(name: str, value: object = True) -> str:
    flag, text = "--" + name.replace("_", "-"), str(value)
    if value is True:
        return flag
    # After a space, a text that starts with a dash would be taken for another flag.
    is_like_flag = text.startswith("-") and not re.fullmatch(r"-[0-9]+|-[0-9]*\.[0-9]+", text)
    return f"{flag}{'=' if is_like_flag else ' '}{shlex.quote(text)}"


def quoted(text: object, most: int = 60) -> str:
    """A cell or row for a message, cut short if it is long."""
    text = str(text)
    return repr(text if len(text) <= most else text[:most] + "…")


@dataclass(frozen=True)
class Rival:
    """One of the ways in which a table can be read."""

    title: str
    """What comes of it, as in "3 series by 'stay'"."""
    choices: dict[str, Any]
    """The keywords of `iborf.load` that lead to it, beyond those that were given."""


class Question(InputError):
    """The table can be read in several ways, and the user must say which."""

    def __init__(self, reason: str, rivals: Sequence[Rival] = (), is_fault: bool = False) -> None:
        """With ``is_fault``, the reading that was arrived at is plainly wrong."""
        lines = [f"\n  {rival.title}: {options(rival.choices)}" for rival in rivals]
        super().__init__(reason + " Say how to read it:" * bool(lines) + "".join(lines))
        self.reason, self.rivals, self.is_fault = reason, list(rivals), is_fault


@dataclass
class ReadingLog:
    """What has been found out so far. It is of use even if reading then fails."""

    notes: list[str] = field(default_factory=list)
    raw_rows: list[list[str]] = field(default_factory=list)
    """The top of the first file, as it is."""
    raw_start: int = 0
    """How many rows of a long preamble are left out of `raw_rows`."""
    sheets: list[str] = field(default_factory=list)
    columns: list[str] = field(default_factory=list)
    """The names that a role can be given to."""
    layout: str | None = None
    roles: dict[str, list[str]] = field(default_factory=dict)
    """The columns of each role, whether chosen or guessed."""
    rivals: list[Rival] = field(default_factory=list)
    """Readings that were weighed, and lost to the one that was taken."""
    has_header: bool = True
    standard: str = ""
    """The title of the one that the table follows."""
    settled: tuple[str, ...] = ()
    """The choices that the format or the standard made."""
    faults: list[str] = field(default_factory=list)
    """What looks wrong in a reading that was let through."""
    samples: dict[str, list[str]] = field(default_factory=dict)
    """A few different cells of each column."""
    progress: Progress = silent

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)
