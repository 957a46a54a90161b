"""Values that are not numbers: yes and no, ordered scales, and categories."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from iborf.data.encodings import Categories
from iborf.data.irregularity import in_reading_order
from iborf.errors import InputError, listing
from iborf.limits import MAX_CATEGORIES
from iborf.reading.cells.spelling import NO_VALUE, kind_of
from iborf.reading.cells.table import Coded, Column
from iborf.reading.choices import option
from iborf.reading.layouts.roles import Records

YES_AND_NO = ("no yes", "false true", "n y", "nein ja", "non oui")
SCALES = (
    "never, rarely, seldom, occasionally, sometimes, often, frequently, very often, always",
    "strongly disagree, disagree, neutral, neither agree nor disagree, agree, strongly agree",
    "none, minimal, slight, mild, moderate, marked, severe, very severe",
    "very poor, poor, fair, good, very good, excellent",
    "very low, low, medium, moderate, normal, high, very high",
)
_NUMBERED = re.compile(r"([0-9]+) ?[-=:.)] ?(\D.*)")


class Worded(NamedTuple):
    """A signal whose cells are words."""

    rows: NDArray[np.intp]
    texts: Coded
    """For each of ``rows``."""


def worded_signals(records: Records, name: str, column: Column) -> Iterator[tuple[str, Worded]]:
    """The signals of a column of values that have words, and no number at all."""
    read = records.roles.numbers.lenient(column)
    if not len(read.text_rows):
        return
    signal = records.signal or Coded.same(name, len(column))
    has_number = np.bincount(signal.codes + 1, ~np.isnan(read.values))
    # "None" is no gap among such words as "mild", but a category.
    gaps = NO_VALUE.union(text.lower() for text in records.roles.choices.missing) - {"none", "nil"}
    is_word = np.array([*(text.lower() not in gaps for text in column.text.names), False])
    for code in np.unique(signal.codes[read.text_rows]).tolist():
        if code >= 0 and not has_number[code + 1]:
            rows = np.flatnonzero((signal.codes == code) & is_word[column.text.codes])
            yield signal.names[code], Worded(rows, column.text.take(rows))


def categories_of(
    signal: str, worded: Worded, column: Column, columns: list[str]
) -> tuple[Categories, NDArray[Any]]:
    """How the signal is coded, and the place of each of its cells among the labels."""
    spellings: dict[str, str] = {}
    used = [worded.texts.names[code] for code in np.unique(worded.texts.codes).tolist()]
    for text in used:
        spellings.setdefault(text.casefold(), text)
    if len(spellings) > MAX_CATEGORIES or any(kind_of(t) in ("date", "clock") for t in used):
        raise InputError(
            f"{signal!r} holds no numbers, but {len(spellings):,} different texts, such as "
            f"{listing(used, 3)}. A signal may have up to {MAX_CATEGORIES} categories. Leave it "
            f"out of {option('value')}; it may be the {option('label')} or the {option('signal')}."
        )
    coded = _in_order(spellings, column)
    keys = list(coded or [text.casefold() for text in in_reading_order(spellings.values())])
    labels = [coded[key][1] if coded else spellings[key] for key in keys]
    codes = [coded[key][0] for key in keys] if coded else [0.0, 1.0][: len(keys)] * (len(keys) < 3)
    places = [
        keys.index(key) if key in keys else -1 for key in map(str.casefold, worded.texts.names)
    ]
    return Categories(signal, labels, codes or None, columns), np.array(places)[worded.texts.codes]


def scale_of(signal: str, column: Column, columns: list[str]) -> Categories:
    """For a column of numbers that have labels."""
    codes = sorted(column.scale)
    return Categories(
        signal, [column.scale[code] for code in codes], list(map(float, codes)), columns
    )


def _in_order(spellings: dict[str, str], column: Column) -> dict[str, tuple[float, str]]:
    """The code and label of each text, lowest first; empty if they have no known order."""
    if set(spellings) <= {label.casefold() for label in column.scale.values()}:
        return {label.casefold(): (code, label) for code, label in sorted(column.scale.items())}
    for no, yes in map(str.split, YES_AND_NO):
        if set(spellings) <= {no, yes}:
            return {no: (0.0, "no"), yes: (1.0, "yes")}
    if len(spellings) <= 2:
        return {}
    numbered = {key: m for key, text in spellings.items() if (m := _NUMBERED.fullmatch(text))}
    if len({match[1] for match in numbered.values()}) == len(spellings):
        pairs = {key: (float(match[1]), match[2].strip()) for key, match in numbered.items()}
        return dict(sorted(pairs.items(), key=lambda item: item[1]))
    for scale in (text.split(", ") for text in SCALES):
        if set(spellings) <= set(scale):
            present = [key for key in scale if key in spellings]
            return {key: (float(code), spellings[key]) for code, key in enumerate(present)}
    return {}
