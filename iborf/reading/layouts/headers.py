"""Headers that hold a time, such as "day 3", "bdi.2m", "bdi.pre" and "30min_pain"."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from iborf.reading.cells import vocabulary
from iborf.reading.cells.spelling import kind_of
from iborf.reading.cells.table import Column, Table
from iborf.reading.cells.times import COUNTED

FEWEST_TIMES = 3
BASELINES = ("pre", "baseline", "base", "bl", "before", "pretest", "initial")
LATER = ("mid", "post", "after", "posttest", "fu", "followup")
"""In their order. They are times only where no header of the signal has a number."""

_COUNTED = re.compile(COUNTED, re.IGNORECASE)
_PREFIXED = re.compile(r"([a-z]*)[_.]?([0-9]+(?:\.[0-9]+)?)([a-z]*)[_. -]([a-z].*)", re.IGNORECASE)
_STAGE = "(" + "|".join((*BASELINES, *LATER)).replace("followup", "follow.?up") + ")"
_STAGED = re.compile(rf"(.*?)(?:^|[_. -]){_STAGE}|{_STAGE}[_. -](.+)", re.IGNORECASE)
_R_DATE = re.compile(r"^X(?=[0-9]+\.[0-9]+\.[0-9]+$)")
_UNITS = vocabulary.UNITS | vocabulary.CALENDAR_UNITS
_STEP_WORDS = vocabulary.TIME | vocabulary.TIME_STEPS | {"", "x", "v", "att", "value", "tp"}
_LAST_WORD = re.compile(r"(.+?)[_. -]+([a-z]+)", re.IGNORECASE)


class Head(NamedTuple):
    signal: str
    """Empty if all the headers are of one signal."""
    time: str
    stem: str = ""
    """What the signal is called, if the header says."""
    is_sure: bool = False
    """It can hardly be the number of a channel."""


def time_headers(
    table: Table, columns: Sequence[Column], named: Sequence[Column] = ()
) -> dict[Column, Head]:
    """The columns that have a time in their header. Only those that are ``named`` may hold text."""
    if not table.header:
        return {}
    heads = dict(zip(table.columns, table.header[table.names_row], strict=True))
    texts = {column: _R_DATE.sub("", heads[column]) for column in columns}
    for kind in ("date", "clock", "number"):
        found = {column: Head("", text) for column, text in texts.items() if kind_of(text) == kind}
        if len(found) >= (FEWEST_TIMES if kind == "number" else 2):
            return found
    texts = {c: text for c, text in texts.items() if c.kind != "text" or c in named}
    stages = {c: stage for c, text in texts.items() if (stage := _stage(text))}
    forms = (_suffixed(texts), _prefixed(texts))
    found = max((_with_baselines(form, stages) for form in forms), key=len) or _by_stage(stages)
    return {column: found[column] for column in columns if column in found}


def says_time(header: str) -> bool:
    """Whether a header is a time for sure: "t3" and "30 min" are, "sensor3" is not."""
    match = _COUNTED.match(header)
    if match is None or kind_of(header) != "text":
        return True
    word = vocabulary.key(match["before"])
    return (word in _STEP_WORDS or word in vocabulary.UNITS) and word not in ("s", "h", "hr")


class _Numbered(NamedTuple):
    signal: str
    stem: str
    number: str
    unit: str
    whole: str
    """The time, as it is read if there is one signal."""


def _suffixed(texts: dict[Column, str]) -> dict[Column, _Numbered]:
    found = {}
    for column, text in texts.items():
        if match := _COUNTED.match(text):
            before, number, after = match["before"], match["number"], match["after"]
            stem, whole = before, text
            if (two := _LAST_WORD.fullmatch(before)) and _is_time_word(two[2]):
                stem = two[1]
                if not after and len(two[2]) > 2 and two[2].lower() in _UNITS:
                    after, whole = two[2], number + two[2]
            elif _is_time_word(before) and before.lower() != "hr":
                stem = ""
            found[column] = _Numbered(before, stem, number, after, whole)
    return found


def _prefixed(texts: dict[Column, str]) -> dict[Column, _Numbered]:
    found = {}
    for column, text in texts.items():
        if match := _PREFIXED.fullmatch(text):
            before, number, after, stem = match.groups()
            unit = next((u for u in (after, before) if u.lower() in _UNITS), "")
            # "q1_a" is an item of a form, and "co2_ppm" a gas.
            if unit or _is_time_word(before) or before.lower() in ("w", "fu"):
                found[column] = _Numbered(stem, stem, number, unit, number + unit)
    return found


def _is_time_word(word: str) -> bool:
    return vocabulary.key(word) in _STEP_WORDS or word.lower() in _UNITS


def _stage(text: str) -> tuple[str, str] | None:
    """The stem, and the word for the stage."""
    if (match := _STAGED.fullmatch(text)) is None:
        return None
    return match[1] or match[4] or "", vocabulary.key(match[2] or match[3])


def _with_baselines(
    parts: dict[Column, _Numbered], stages: dict[Column, tuple[str, str]]
) -> dict[Column, Head]:
    """A baseline is at time 0, unless that is taken."""
    baselines = {s.lower(): c for c, (s, word) in stages.items() if word in BASELINES}
    stems = {part.stem.lower() for part in parts.values()}
    if len(stems) == 1 and "" in baselines:  # A bare "baseline" is that of the only signal.
        baselines = {stems.pop(): baselines.pop("")} | baselines
    uses = Counter(part.signal.lower() for part in parts.values())
    parts = {
        column: part
        for column, part in parts.items()
        if uses[part.signal.lower()] + (part.stem.lower() in baselines) >= FEWEST_TIMES
    }
    is_one = len({part.signal.lower() for part in parts.values()}) == 1
    found = {}
    for column, (signal, stem, number, unit, whole) in parts.items():
        is_sure = unit.lower() in {*_UNITS, "m", "w", "y"}
        found[column] = Head(
            "" if is_one else signal, whole if is_one else number + unit, stem, is_sure
        )
    for stem, baseline in baselines.items():
        own = {c: part for c, part in parts.items() if part.stem.lower() == stem}
        if not own:
            continue
        first = min(own, key=lambda column: float(own[column].number))
        head, number = found[first], own[first].number
        if not float(number):
            continue  # Its time is not known.
        found[baseline] = head._replace(time=head.time.replace(number, "0"), is_sure=True)
    return found


def _by_stage(stages: dict[Column, tuple[str, str]]) -> dict[Column, Head]:
    """Headers such as "pre", "post" and "followup" count 0, 1, 2."""
    uses = Counter(stem.lower() for stem, _ in stages.values())
    has_baseline = {stem.lower() for stem, word in stages.values() if word in BASELINES}
    kept = {
        c: s for c, s in stages.items() if uses[s[0].lower()] > 1 and s[0].lower() in has_baseline
    }
    order = ["", *(word for word in LATER if word in {word for _, word in kept.values()})]
    is_one = len({stem.lower() for stem, _ in kept.values()}) == 1
    return {
        column: Head(
            "" if is_one else stem, str(order.index(word) if word in order else 0), stem, True
        )
        for column, (stem, word) in kept.items()
        if len(order) > 1
    }
