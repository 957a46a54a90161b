"""What a model predicts, and how the user's labels become numbers."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from iborf.data.dataset import Dataset
from iborf.data.names import OUTCOME
from iborf.data.outcomes import are_measurements, as_numbers, number_strata
from iborf.errors import InputError, listing
from iborf.limits import MAX_CLASSES
from iborf.transform.conditions.rounding import round_thresholds
from iborf.transform.family import Floats, Integers
from iborf.wording import band_names

Outcomes = NDArray[Any]
"""For each series: its class's position, or -1; or its number, or NaN."""


@dataclass(frozen=True, eq=False)
class Target(ABC):
    """What a model predicts. It has one score for each of ``labels``.

    Figures compare *cohorts* of series: the classes, or the low, middle and high outcomes.
    """

    labels: NDArray[Any]

    @classmethod
    @abstractmethod
    def of(cls, labels: NDArray[Any]) -> tuple[Self, Outcomes]:
        """The target of training labels, and each label's outcome."""

    @property
    def n_outputs(self) -> int:
        """A head has one output for each score; or, with two classes, one for the second alone."""
        return 1 if len(self.labels) == 2 else len(self.labels)

    def for_each(self, by_output: Floats) -> Floats:
        """A row for each score. Of two classes, the first's is the second's negated."""
        return np.concatenate([-by_output, by_output]) if len(self.labels) == 2 else by_output

    @abstractmethod
    def goals(self, outcomes: Outcomes) -> Floats:
        """What least squares should aim at, of shape (n_series, n_outputs)."""

    @abstractmethod
    def outcomes(self, labels: Iterable[object]) -> Outcomes: ...

    @abstractmethod
    def outcome(self, label: object) -> int:
        """The position of a score."""

    @abstractmethod
    def answers(self, scores: Floats) -> NDArray[Any]:
        """The predictions that scores of shape (n_series, len(labels)) stand for."""

    @abstractmethod
    def strata(self, outcomes: Outcomes) -> Integers:
        """What folds and resamples should keep in proportion."""

    @property
    @abstractmethod
    def cohort_labels(self) -> NDArray[Any]: ...

    @abstractmethod
    def cohorts(self, outcomes: Outcomes) -> Integers:
        """Positions in `cohort_labels`; -1 where the outcome is not known."""

    @abstractmethod
    def cohort(self, label: object) -> int: ...

    def caveats(self, outcomes: Outcomes) -> list[str]:
        """What is odd about these training outcomes."""
        return []


@dataclass(frozen=True, eq=False)
class Number(Target):
    """Its one score is the prediction itself."""

    cuts: Floats
    """Round numbers near the thirds of the training outcomes."""

    @classmethod
    def of(cls, labels: NDArray[Any]) -> tuple[Self, Floats]:
        numbers = as_numbers(labels)
        known = np.sort(numbers[~np.isnan(numbers)])
        if len(known) < 2 or known[0] == known[-1]:
            raise InputError(
                f"The training data has {len(known):,} series with an outcome, and no two differ. "
                "Predicting a number needs some that do: check the label column and the split."
            )
        cuts = round_thresholds(known, np.array([1, 2]) / 3)
        cuts = cuts if len(cuts) else known[known < known[-1]][-1:]
        return cls(np.array([OUTCOME], dtype=object), cuts), numbers

    def goals(self, outcomes: Outcomes) -> Floats:
        return outcomes[:, None]

    def outcomes(self, labels: Iterable[object]) -> Floats:
        return as_numbers(np.asarray(labels))

    def outcome(self, label: object) -> int:
        if str(label) != OUTCOME:
            raise InputError(f"A model of a number has no class {str(label)!r}. Name none.")
        return 0

    def answers(self, scores: Floats) -> Floats:
        return scores[:, 0]

    def strata(self, outcomes: Outcomes) -> Integers:
        return np.unique(number_strata(outcomes), return_inverse=True)[1]

    @property
    def cohort_labels(self) -> NDArray[Any]:
        return np.array(band_names(self.cuts), dtype=object)

    def cohorts(self, outcomes: Outcomes) -> Integers:
        return np.where(np.isnan(outcomes), -1, np.searchsorted(self.cuts, outcomes))

    def cohort(self, label: object) -> int:
        places = {"lower": 0, "higher": len(self.cuts)}
        places |= {name: place for place, name in enumerate(self.cohort_labels)}
        if str(label) not in places:
            raise InputError(f"There are no series {str(label)!r}. Use one of {listing(places)}.")
        return places[str(label)]


@dataclass(frozen=True, eq=False)
class Classes(Target):
    """One of some classes."""

    @classmethod
    def of(cls, labels: NDArray[Any]) -> tuple[Self, Integers]:
        if unlabelled := int(pd.isna(labels).sum()):
            raise InputError(
                f"{unlabelled} of the {len(labels)} series have no label. "
                "Label them, or leave them out."
            )
        try:
            classes, outcomes = np.unique(labels, return_inverse=True)
        except TypeError:
            raise InputError("The labels mix text and numbers. Make them all text.") from None
        _require_classes(classes, labels)
        return cls(classes.astype(object) if classes.dtype.kind == "U" else classes), outcomes

    def goals(self, outcomes: Outcomes) -> Floats:
        aimed_at = np.arange(len(self.labels))[-self.n_outputs :]
        return np.where(outcomes[:, None] == aimed_at, 1.0, -1.0)

    def answers(self, scores: Floats) -> NDArray[Any]:
        return self.labels[scores.argmax(axis=1)]

    def strata(self, outcomes: Outcomes) -> Integers:
        return outcomes

    @property
    def cohort_labels(self) -> NDArray[Any]:
        return self.labels

    def cohorts(self, outcomes: Outcomes) -> Integers:
        return outcomes

    def cohort(self, label: object) -> int:
        return self.outcome(label)

    def outcomes(self, labels: Iterable[object]) -> Integers:
        """Each label's outcome, or -1. A file's "1" and a frame's 1 or 1.0 are one class."""
        codes, distinct = pd.factorize(np.asarray(labels, dtype=object))
        exact, loose = self._positions
        found = [exact.get(str(label), loose.get(_meaning(label), -1)) for label in distinct]
        return np.array([*found, -1], dtype=np.int64)[codes]

    def outcome(self, label: object) -> int:
        if (found := int(self.outcomes([label])[0])) < 0:
            raise InputError(
                f"There is no class {str(label)!r}. Use one of {listing(self.labels)}."
            )
        return found

    def caveats(self, outcomes: Outcomes) -> list[str]:
        alone = int(np.sum(np.bincount(outcomes) == 1))
        if alone < 4 or 2 * alone <= len(outcomes):
            return []
        return [
            f"{alone:,} of the {len(outcomes):,} training series are the only one of their class, "
            "so the model can only memorise them, and there is nothing to test that on. The label "
            "looks like an id, or a number: choose a column that several series share, or "
            "predict a number."
        ]

    @cached_property
    def _positions(self) -> tuple[dict[str, int], dict[object, int]]:
        meanings = pd.Series([_meaning(label) for label in self.labels], dtype=object)
        # "07" and "7" may be two classes; then a 7.0 is neither.
        clear = meanings[~meanings.duplicated(keep=False)]
        exact = {str(label): position for position, label in enumerate(self.labels)}
        return exact, dict(zip(clear, clear.index, strict=True))


def require_labels(labels: ArrayLike | None) -> ArrayLike:
    if labels is None:
        raise InputError(
            "The data has no labels, and fitting needs a class or number for each series. "
            "Name the label column (label=…, or --label), or add a table of labels."
        )
    return labels


def for_each_series(data: Dataset, given: ArrayLike, what: str = "label") -> NDArray[Any]:
    """One value for each series, in its order: by id from a Series indexed so, else by position."""
    if isinstance(given, pd.Series) and not data.is_numbered:
        given = _by_id(given, data, what)
    values = np.asarray(given)
    if values.shape != (len(data),):
        raise InputError(
            f"There are {len(data)} series, but the {what}s have shape {values.shape}. "
            f"Give one {what} for each series."
        )
    return values


def _by_id(given: "pd.Series[Any]", data: Dataset, what: str) -> "pd.Series[Any]":
    index = given.index
    is_unnamed = index.nlevels == 1 and index.name is None
    if is_unnamed and isinstance(index, pd.RangeIndex) and (index.start, index.step) == (0, 1):
        return given  # pandas' own row numbers.
    keys, ids = pd.Index([_id_text(key) for key in index]), pd.Index(data.ids)
    if not ids.isin(keys).all() and index.dtype.kind in "iuf":
        # A file's ids are text, in which 007 keeps its zeros.
        ids = pd.Index([_id_text(_meaning(series)) for series in ids])
    known = ids.isin(keys)
    if not known.all():
        # Row numbers that are left from filtering a table meet some ids by chance.
        if not known.any() or (is_unnamed and index.dtype.kind in "iu"):
            return given
        raise InputError(
            f"The {what}s are indexed by series id, but lack {listing(data.ids[~known])}. "
            f"Add those; or, to match by position, give the {what}s as .to_numpy()."
        )
    by_id = given.set_axis(keys)[keys.isin(ids)]
    if (differing := by_id.groupby(level=0).nunique(dropna=False) > 1).any():
        raise InputError(
            f"These series have more than one {what}: {listing(differing.index[differing])}. "
            "Give one for each."
        )
    return by_id[~by_id.index.duplicated()].loc[ids]


def _id_text(key: object) -> str:
    """An index entry, as the reader spells an id of one or several columns."""
    if isinstance(key, tuple):
        return "_".join(filter(None, map(_id_text, key)))
    return str(int(key)) if isinstance(key, float) and key.is_integer() else str(key).strip()


def _meaning(label: object) -> object:
    """A number, if it reads as one, whatever its type and spelling."""
    text = str(label)
    if text.casefold() in ("false", "true"):
        return int(text.casefold() == "true")
    for number in (int, float):
        with suppress(ValueError):
            return number(text)
    return text


def _require_classes(classes: NDArray[Any], labels: NDArray[Any]) -> None:
    if len(classes) < 2:
        found = f"only one class, {listing(classes)}" if len(classes) else "no series"
        raise InputError(
            f"The training data has {found}. A classifier needs at least two classes: "
            "check the label column and the split."
        )
    if classes.dtype.kind == "f" and np.isinf(classes).any():
        raise InputError("Some labels are infinite. Give each series a class.")
    if are_measurements(labels):
        raise InputError(
            f"The labels are {len(classes):,} different numbers, such as {listing(classes[:3])}: "
            "continuous measurements, not classes. Predict a number (IBORFRegressor, or "
            "--regression), or choose another label column."
        )
    if len(classes) > MAX_CLASSES:
        raise InputError(
            f"The labels have {len(classes):,} different values; the limit is {MAX_CLASSES:,} "
            "classes. Check that the label column holds classes, not ids or measurements."
        )
