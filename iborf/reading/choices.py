"""What the user says about the data, and what the reader says back."""

import codecs
import shlex
from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from datetime import timedelta
from typing import Any

import numpy as np

from iborf.errors import InputError, listing
from iborf.reading.flags import LAYOUTS, TIME_FORMATS, TIME_UNITS

ROLES = ("id", "time", "value", "label", "signal", "split", "group")
_TEXT_CHOICES = {"time_format", "cut", "until", "sheet", "separator", "encoding"}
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
    missing: tuple[str, ...] = ()
    time_format: str | None = None
    time_unit: str | None = None
    cut: str | None = None
    until: str | None = None
    labels: Any = None
    layout: str | None = None
    skip_rows: int | None = None
    header_rows: int | None = None
    sheet: str | None = None
    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None

    @classmethod
    def of(cls, **keywords: Any) -> "Choices":
        """Check keywords, and bring each into one form."""
        known = [choice.name for choice in fields(cls)]
        if unknown := [name for name in keywords if name not in known]:
            raise InputError(
                f"There is no choice {listing(unknown)}. Use {listing(known, len(known))}."
            )
        given = {name: choice for name, choice in keywords.items() if choice is not None}
        for name in given.keys() & {*ROLES, "missing"}:
            given[name] = _texts(given[name])
            if name in ("label", "signal", "split", "group") and len(given[name]) > 1:
                raise InputError(f"Name one {name} column, not {listing(given[name])}.")
        if isinstance(given.get("until"), timedelta | np.timedelta64):
            given["until"] = f"{np.timedelta64(given['until']) / np.timedelta64(1, 's'):.6f}s"
        for name in given.keys() & _TEXT_CHOICES:
            given[name] = str(given[name])
        if "separator" in given:
            given["separator"] = _SEPARATOR_NAMES.get(given["separator"], given["separator"])
        choices = cls(**given)
        choices._check()
        return choices

    def _check(self) -> None:
        allowed: dict[str, Iterable[str]] = {
            "layout": LAYOUTS,
            "time_unit": TIME_UNITS,
            "decimal": (".", ","),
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


def _texts(choice: Any) -> tuple[str, ...]:
    several = choice if isinstance(choice, Iterable) and not isinstance(choice, str) else [choice]
    return tuple(dict.fromkeys(text for entry in several if (text := str(entry).strip())))


def option(name: str, value: str | int | None = None) -> str:
    """A choice as Python and the command line spell it, for a message."""
    flag = "--" + name.replace("_", "-")
    if value is None:
        return f"{name}= ({flag})"
    return f"{name}={value!r} ({flag} {shlex.quote(str(value))})"


def quoted(text: object, most: int = 60) -> str:
    """A cell or row for a message, cut short if it is long."""
    text = str(text)
    return repr(text if len(text) <= most else text[:most] + "…")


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

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)
