"""Conditions on what is known of a series as a whole, such as its subject's age."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from iborf.data.dataset import Dataset
from iborf.errors import InputError, listing
from iborf.transform.conditions.rounding import round_thresholds
from iborf.transform.conditions.table import Conditions, Form, Measure, conditions
from iborf.transform.family import Floats, Integers

BY_THRESHOLD, IS_UNKNOWN = -1, -2
"""In a condition's ``word``, which otherwise is the number of a category."""
QUANTILES = np.array([0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95])
MOST_CATEGORIES = 200

Categories = dict[str, list[str] | None]
"""By covariate: its categories in the training series, or None for a number."""


def categories_of(train: Dataset) -> Categories:
    found: Categories = {}
    for name in train.covariates:
        column = train.constants[name]
        known = column[~pd.isna(column)].tolist()
        names = found[name] = None if column.dtype.kind == "f" else sorted(set(known))
        if names and len(names) > MOST_CATEGORIES:
            raise InputError(
                f"The covariate {name!r} has {len(names):,} different texts, such as "
                f"{listing(names[:3])}; the limit is {MOST_CATEGORIES}. If it names subjects, make "
                "it the group. If it is a number, correct the cells that are not."
            )
    return found


@dataclass(frozen=True, eq=False)
class Covariate:
    """One covariate of many series, read like a `Signal`."""

    values: Floats
    """Numbers, or the numbers of categories; NaN for a gap, and infinity for a new category."""
    categories: list[str] | None
    complete_training: Floats | None = None
    """The training values, if they have no gap. A gap then gets their mean features."""

    @classmethod
    def of(cls, data: Dataset, name: str, categories: list[str] | None) -> Self:
        if name not in data.constants:
            raise InputError(
                f"The model needs the covariate {name!r}, which the data lacks. Add a column of "
                "that name, with one value in each series, to the data or to its table of labels."
            )
        column = pd.Series(data.constants[name])
        if categories is not None:
            places = _places_among(categories, category_texts(column))
            return cls(
                np.where(column.isna(), np.nan, np.where(places < 0, np.inf, places)), categories
            )
        is_text = column.dtype.kind not in "biuf"
        numbers = pd.to_numeric(column.map(_plain_text) if is_text else column, errors="coerce")
        if len(texts := column[numbers.isna() & column.notna()].unique()):
            raise InputError(
                f"The covariate {name!r} was a number in training, but here it has "
                f"{listing(texts, 3)}. Correct those, or leave them blank."
            )
        return cls(numbers.to_numpy(np.float64), None)

    def __len__(self) -> int:
        return len(self.values)

    def candidates(self) -> Conditions:
        """With 0 for the covariate's number. Each is the side that fewer series are on."""
        known = np.sort(self.values[~np.isnan(self.values)])
        common = {"form": Form.YES_OR_NO, "span": 1}
        words = [IS_UNKNOWN] * (0 < len(known) < len(self))
        if self.categories is not None:
            sizes = np.bincount(known.astype(int))
            is_pair = len(sizes) <= 2  # Then one says everything.
            words += np.argsort(sizes, kind="stable")[: len(sizes) - is_pair].tolist()
            return conditions(measure=Measure.COVARIATE, word=words, **common)
        thresholds = round_thresholds(known, QUANTILES)
        above = 2 * np.searchsorted(known, thresholds, side="right") >= len(known)
        ranges = {"threshold": thresholds, "above": above, "word": BY_THRESHOLD}
        parts = [
            conditions(measure=Measure.COVARIATE, **own, **common)
            for own in (ranges, {"word": words})
        ]
        return np.concatenate(parts)

    def read(self, table: Conditions) -> tuple[Floats, NDArray[np.int32]]:
        """Features, and counts of 0: a covariate has no place in time."""
        values, words, thresholds = self.values[:, None], table["word"], table["threshold"]
        in_range = np.where(table["above"], values > thresholds, values <= thresholds)
        is_met = np.where(words == IS_UNKNOWN, np.isnan(values), values == words)
        features = np.where(words == BY_THRESHOLD, in_range, is_met).astype(np.float64)
        if self.complete_training is not None and (is_gap := np.isnan(self.values)).any():
            usual = Covariate(self.complete_training, self.categories).read(table)[0]
            features[is_gap] = usual.mean(axis=0)
        return features, np.zeros(features.shape, np.int32)


def category_texts(column: "pd.Series[Any]") -> "pd.Series[Any]":
    """A new file may hold only those of a column's codes that read as numbers."""
    return column.map("{:.15g}".format) if column.dtype.kind == "f" else column


def _places_among(categories: list[str], texts: "pd.Series[Any]") -> Integers:
    """-1 for a new one. Another spelling will do, unless two categories are spelt that way."""
    places = {name: place for place, name in enumerate(categories)}
    spellings = Counter(map(_plain_text, categories))
    loose = {_plain_text(n): place for n, place in places.items() if spellings[_plain_text(n)] == 1}
    codes, distinct = pd.factorize(texts)
    found = [places.get(text, loose.get(_plain_text(text), -1)) for text in distinct]
    return np.array([*found, -1])[codes]


def _plain_text(text: object) -> str:
    """Without case or extra spaces, and with true and false as 1 and 0."""
    plain = " ".join(str(text).casefold().split())
    return {"true": "1", "false": "0"}.get(plain, plain)


def complete_covariates(train: Dataset, categories: Categories) -> dict[str, Floats]:
    """The values of those that every training series has."""
    found = {name: Covariate.of(train, name, own).values for name, own in categories.items()}
    return {name: values for name, values in found.items() if not np.isnan(values).any()}


def first_gaps(data: Dataset, complete: Iterable[str]) -> list[str]:
    """A note for each covariate that has gaps, where the training series had none."""
    gaps = {name: int(pd.isna(data.constants[name]).sum()) for name in complete}
    return [
        f"{name!r} is blank in {count:,} series, and was in no training series. There it adds "
        "nothing to the score."
        for name, count in gaps.items()
        if count
    ]


def new_categories(data: Dataset, known: Categories) -> list[str]:
    """A note for each covariate that has categories which the training series did not."""
    notes = []
    for name, categories in known.items():
        is_new = np.isinf(Covariate.of(data, name, categories).values)
        if categories is not None and is_new.any():
            texts = category_texts(pd.Series(data.constants[name]))[is_new].unique()
            notes.append(
                f"No training series had {listing(texts, 4)} as its {name!r}, so in "
                f"{is_new.sum():,} series it counts as none of the known categories."
            )
    return notes
