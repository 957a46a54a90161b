"""Matching the labels and weights that a user gives to the series, and checking them."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from iborf.data.dataset import Dataset
from iborf.data.outcomes import are_measurements, meaning
from iborf.errors import InputError, listing
from iborf.limits import MAX_CLASSES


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
        ids = pd.Index([_id_text(meaning(series)) for series in ids])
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


def require_classes(classes: NDArray[Any], labels: NDArray[Any]) -> None:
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
