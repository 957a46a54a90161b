"""What a model predicts, and how the user's labels become numbers."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from iborf.data.dataset import Dataset
from iborf.errors import InputError, listing
from iborf.limits import MAX_CLASSES
from iborf.transform.family import Floats, Integers

MOST_FRACTIONAL_CLASSES = 30
"""Doses and grades may be fractions. More different ones than this are a measurement."""


@dataclass(frozen=True, eq=False)
class Classes:
    """One of some classes. An *outcome* is a class's position in ``labels``.

    A head has one *output* for each class; or, with two classes, one for the second alone.
    """

    labels: NDArray[Any]

    @classmethod
    def of(cls, labels: NDArray[Any]) -> tuple[Self, Integers]:
        """The classes of training labels, and each label's outcome."""
        if unlabelled := int(pd.isna(labels).sum()):
            raise InputError(
                f"{unlabelled} of the {len(labels)} series have no label. "
                "Label them, or leave them out."
            )
        try:
            classes, outcomes, sizes = np.unique(labels, return_inverse=True, return_counts=True)
        except TypeError:
            raise InputError("The labels mix text and numbers. Make them all text.") from None
        _require_classes(classes, sizes)
        return cls(classes.astype(object) if classes.dtype.kind == "U" else classes), outcomes

    @property
    def n_outputs(self) -> int:
        return 1 if len(self.labels) == 2 else len(self.labels)

    def goals(self, outcomes: Integers) -> Floats:
        """What least squares should aim at: ±1, of shape (n_series, n_outputs)."""
        aimed_at = np.arange(len(self.labels))[-self.n_outputs :]
        return np.where(outcomes[:, None] == aimed_at, 1.0, -1.0)

    def for_each(self, by_output: Floats) -> Floats:
        """A row for each class. Of two, the first's is the second's negated."""
        return np.concatenate([-by_output, by_output]) if len(self.labels) == 2 else by_output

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

    def caveats(self, outcomes: Integers) -> list[str]:
        """What is odd about these training outcomes."""
        alone = int(np.sum(np.bincount(outcomes) == 1))
        if alone < 4 or 2 * alone <= len(outcomes):
            return []
        return [
            f"{alone:,} of the {len(outcomes):,} training series are the only one of their class, "
            "so the model can only memorise them, and there is nothing to test that on. The label "
            "looks like an id: choose a column that several series share."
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
            "The data has no labels, and fitting needs a class for each series. "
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


def _require_classes(classes: NDArray[Any], sizes: Integers) -> None:
    if len(classes) < 2:
        found = f"only one class, {listing(classes)}" if len(classes) else "no series"
        raise InputError(
            f"The training data has {found}. A classifier needs at least two classes: "
            "check the label column and the split."
        )
    meanings = [_meaning(label) for label in classes[: MAX_CLASSES + 1]]
    if classes.dtype.kind == "f" and np.isinf(classes).any():
        raise InputError("Some labels are infinite. Give each series a class.")
    are_numbers = not any(isinstance(meaning, str) for meaning in meanings)
    if are_numbers and any(isinstance(m, float) and not m.is_integer() for m in meanings):
        hardly_repeat = len(classes) > 4 and 2 * np.sum(sizes == 1) > sizes.sum()
        if hardly_repeat or len(classes) > MOST_FRACTIONAL_CLASSES:
            raise InputError(
                f"The labels are {len(classes):,} different numbers, such as "
                f"{listing(classes[:3])}: continuous measurements, not classes. Group them into a "
                "few classes, or choose another label column."
            )
    if len(classes) > MAX_CLASSES:
        raise InputError(
            f"The labels have {len(classes):,} different values; the limit is {MAX_CLASSES:,} "
            "classes. Check that the label column holds classes, not ids or measurements."
        )
