"""Labels as numbers: regression targets, and classes that are spelt as numbers."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from iborf.errors import InputError, listing

if TYPE_CHECKING:
    from iborf.data.dataset import Dataset

MOST_FRACTIONAL_CLASSES = 30
"""Doses and grades may be fractions. More different ones than this are a measurement."""
FEWEST_LIKE_A_NUMBER = 8
"""Labels with this many different numbers may be a regression target."""
SERIES_IN_A_STRATUM, MOST_STRATA = 10, 10

_BLANKS = frozenset({"", "na", "n/a", "nan", "none", "null", "<na>", "?", "."})
_DECIMAL_COMMA = re.compile(r"-?\d+,(\d{1,2}|\d{4,})|-?0,\d+")


def as_numbers(labels: NDArray[Any]) -> NDArray[np.float64]:
    """With NaN for a missing label. Text is parsed, as labels from a file are text."""
    numbers, texts = _parsed(labels)
    if texts:
        raise InputError(
            f"To predict a number, every label must be one, or blank; but there is "
            f"{listing(texts, 3)}. Correct those, choose another label column, or classify."
        )
    return numbers


def meaning(label: object) -> object:
    """A number, if it reads as one, whatever its type and spelling."""
    text = str(label)
    if text.casefold() in ("false", "true"):
        return int(text.casefold() == "true")
    for number in (int, float):
        with suppress(ValueError):
            return number(text)
    return text


def label_like(text: str, labels: Sequence[str]) -> str | None:
    """The label that a user means: the same text, or else the same number or word."""
    if text in labels:
        return text
    alike = [label for label in labels if meaning(label.casefold()) == meaning(text.casefold())]
    return alike[0] if len(alike) == 1 else None


def are_measurements(labels: NDArray[Any]) -> bool:
    """Whether they are fractional numbers, too various to be classes."""
    counts = _value_counts(labels, fractional=True)
    mostly_unique = len(counts) > 4 and 2 * np.sum(counts == 1) > counts.sum()
    return bool(mostly_unique or len(counts) > MOST_FRACTIONAL_CLASSES)


def has_number_labels(data: "Dataset") -> bool:
    """Whether the labels are to be predicted as a number, or could only be."""
    return data.labels is not None and (data.is_regression or are_measurements(data.labels))


def look_like_numbers(labels: NDArray[Any]) -> bool:
    n_distinct = len(_value_counts(labels, fractional=False))
    return n_distinct >= FEWEST_LIKE_A_NUMBER or are_measurements(labels)


def number_strata(numbers: NDArray[np.float64]) -> NDArray[np.int64]:
    """Quantile bins, for a stratified split; -1 for a missing label."""
    known = np.sort(numbers[~np.isnan(numbers)])
    count = int(np.clip(len(known) // SERIES_IN_A_STRATUM, 1, MOST_STRATA))
    bands = np.searchsorted(known, numbers) * count // max(len(known), 1)
    return np.where(np.isnan(numbers), -1, bands)


def _value_counts(labels: NDArray[Any], fractional: bool) -> NDArray[np.int64]:
    """How often each number occurs. Empty if any is text, or if ``fractional`` and none is."""
    numbers, texts = _parsed(labels)
    distinct, counts = np.unique(numbers[~np.isnan(numbers)], return_counts=True)
    return counts[: 0 if texts or (fractional and (distinct % 1 == 0).all()) else None]


def _parsed(labels: NDArray[Any]) -> tuple[NDArray[np.float64], list[str]]:
    """The numbers, and the labels that are not numbers."""
    if labels.dtype.kind in "biuf":
        numbers = labels.astype(np.float64)
        return numbers, ["inf"] * bool(np.isinf(numbers).any())
    distinct, places = np.unique(labels.astype(str), return_inverse=True)
    texts = [text.strip().replace("−", "-") for text in distinct.tolist()]
    # The comma in 1,250 may separate thousands, so some label must have a clear decimal comma.
    if any(map(_DECIMAL_COMMA.fullmatch, texts)) and not any("." in text for text in texts):
        texts = [text.replace(",", ".") for text in texts]
    numbers, others = np.full(len(texts), np.nan), []
    for place, text in enumerate(texts):
        try:
            numbers[place] = np.nan if text.casefold() in _BLANKS else float(text.replace("_", "x"))
        except ValueError:
            others.append(str(distinct[place]))
    return numbers[places], others + distinct[np.isinf(numbers)].tolist()
