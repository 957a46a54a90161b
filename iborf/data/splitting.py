"""Dealing series into a test set or into folds: stratified, seeded, and with groups kept whole."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from iborf.data.outcomes import are_measurements, as_numbers, number_strata
from iborf.errors import InputError

if TYPE_CHECKING:
    from iborf.data.dataset import Dataset

DEFAULT_TEST_SHARE = 0.3


def has_own_split(data: "Dataset") -> bool:
    return data.splits is not None and 0 < np.sum(data.splits == "test") < len(data)


def group_numbers(data: "Dataset", implied_too: bool = True) -> NDArray[np.int64] | None:
    """Each series' group, numbered from 0; None if no two series share one.

    Groups that were not asked for, but came with ``cut=``, must not change a released result:
    leave them out with ``implied_too=False``.
    """
    if data.groups is None or (data.groups_are_implied and not implied_too):
        return None
    names, numbers = np.unique(data.groups.astype(str), return_inverse=True)
    return numbers if len(names) < len(data) else None


def held_out_mask(data: "Dataset", test_share: float | None, seed: int) -> NDArray[np.bool_]:
    """Which series `Dataset.split` puts in the test set."""
    if test_share is None and has_own_split(data):
        return np.asarray(data.splits == "test")
    share = DEFAULT_TEST_SHARE if test_share is None else test_share
    if not 0 < share < 1:
        raise InputError(f"The test share is {share}. Give a number between 0 and 1.")
    if seed < 0:
        raise InputError(f"The seed is {seed}. Give a whole number of at least 0.")
    labels = (
        np.zeros(len(data)) if data.labels is None else _strata(data.labels, data.is_regression)
    )
    rng, groups = np.random.default_rng(seed), group_numbers(data, implied_too=False)
    if groups is None:
        # Shuffling in the order of ids makes the split independent of the order of a file's rows.
        is_test = _share_of_each(
            labels, rng.permutation(np.argsort(data.ids, kind="stable")), share
        )
    else:
        is_test = _share_of_groups(np.unique(labels, return_inverse=True)[1], groups, share, rng)
    if data.labels is not None:
        is_test |= np.array([label is None or label != label for label in data.labels], dtype=bool)
    return is_test


def fold_numbers(
    strata: NDArray[Any], groups: NDArray[np.int64] | None, n_folds: int, seed: int
) -> NDArray[np.int64]:
    """Each series' fold. With fewer groups or series than folds, some folds stay empty."""
    rng = np.random.default_rng(seed)
    if groups is None:
        shuffled = rng.permutation(len(strata))
        folds = np.empty(len(strata), np.int64)
        folds[shuffled[np.argsort(strata[shuffled], kind="stable")]] = np.arange(len(strata))
        return folds % n_folds
    counts = _counts_by_group(np.unique(strata, return_inverse=True)[1], groups)
    shares, sizes = counts / counts.sum(axis=0), counts.sum(axis=1)
    filled, folds = np.zeros((n_folds, shares.shape[1])), np.zeros(len(counts), np.int64)
    shuffled = rng.permutation(len(counts))
    # Large groups go first, each to the fold that has least of its classes, else least of all.
    for group in shuffled[np.argsort(-np.log2(sizes[shuffled] + 0.5).astype(int), kind="stable")]:
        folds[group] = (filled @ (shares[group] + 1e-9)).argmin()
        filled[folds[group]] += shares[group]
    return folds[groups]


def _strata(labels: NDArray[Any], is_regression: bool) -> NDArray[Any]:
    if is_regression or are_measurements(labels):
        return number_strata(as_numbers(labels))
    return labels.astype(str)


def _share_of_each(
    labels: NDArray[Any], shuffled: NDArray[np.int64], share: float
) -> NDArray[np.bool_]:
    is_test = np.zeros(len(labels), dtype=bool)
    for label in np.unique(labels):
        members = shuffled[labels[shuffled] == label]
        is_test[members[: min(max(round(share * len(members)), 1), len(members) - 1)]] = True
    return is_test


def _share_of_groups(
    classes: NDArray[np.int64], groups: NDArray[np.int64], share: float, rng: np.random.Generator
) -> NDArray[np.bool_]:
    """Take each group that brings the classes nearer their share, and leaves each some training."""
    counts = _counts_by_group(classes, groups)
    totals, order = counts.sum(axis=0), rng.permutation(len(counts))
    taken, is_test = np.zeros(len(totals)), np.zeros(len(counts), dtype=bool)
    for group in order:
        after = taken + counts[group]
        is_nearer = np.sum((after / totals - share) ** 2) < np.sum((taken / totals - share) ** 2)
        if (after < totals).all() and (is_nearer or not taken[counts[group] > 0].any()):
            taken, is_test[group] = after, True
    return is_test[groups]


def _counts_by_group(classes: NDArray[np.int64], groups: NDArray[np.int64]) -> NDArray[np.float64]:
    counts = np.zeros((groups.max() + 1, classes.max() + 1))
    np.add.at(counts, (groups, classes), 1)
    return counts
