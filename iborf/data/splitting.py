"""Choosing a test set: stratified, seeded, and with groups kept whole."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from iborf.data.follow_up.censoring import censored_in
from iborf.data.groups import Groups
from iborf.data.outcomes import as_numbers, has_number_labels, number_strata
from iborf.errors import InputError

if TYPE_CHECKING:
    from iborf.data.dataset import Dataset

DEFAULT_TEST_SHARE = 0.3


def has_own_split(data: "Dataset") -> bool:
    return data.splits is not None and 0 < np.sum(data.splits == "test") < len(data)


def held_out_mask(data: "Dataset", test_share: float | None, seed: int) -> NDArray[np.bool_]:
    """Which series `Dataset.split` puts in the test set."""
    if test_share is None and has_own_split(data):
        return np.asarray(data.splits == "test")
    share = DEFAULT_TEST_SHARE if test_share is None else test_share
    if not 0 < share < 1:
        raise InputError(f"The test share is {share}. Give a number between 0 and 1.")
    if seed < 0:
        raise InputError(f"The seed is {seed}. Give a whole number of at least 0.")
    labels = _strata(data)
    rng, groups = np.random.default_rng(seed), Groups.named_in(data)
    if not groups.are_shared:
        # Shuffling in the order of ids makes the split independent of the order of a file's rows.
        shuffled = rng.permutation(np.argsort(data.ids, kind="stable"))
        is_test = _stratified_mask(labels, shuffled, share)
    else:
        is_test = _grouped_mask(np.unique(labels, return_inverse=True)[1], groups, share, rng)
    if data.labels is not None:
        is_blank = np.array([label is None or label != label for label in data.labels], dtype=bool)
        is_test |= is_blank & ~censored_in(data)
    return is_test


def _strata(data: "Dataset") -> NDArray[Any]:
    if data.labels is None:
        return np.zeros(len(data))
    if has_number_labels(data):
        return number_strata(as_numbers(data.labels))
    return data.labels.astype(str)


def _stratified_mask(
    labels: NDArray[Any], shuffled: NDArray[np.int64], share: float
) -> NDArray[np.bool_]:
    is_test = np.zeros(len(labels), dtype=bool)
    for label in np.unique(labels):
        members = shuffled[labels[shuffled] == label]
        is_test[members[: min(max(round(share * len(members)), 1), len(members) - 1)]] = True
    return is_test


def _grouped_mask(
    classes: NDArray[np.int64], groups: Groups, share: float, rng: np.random.Generator
) -> NDArray[np.bool_]:
    """Greedily hold out groups that bring the classes nearer the share, but never a whole class."""
    counts = groups.class_counts(classes)
    totals, order = counts.sum(axis=0), rng.permutation(len(counts))
    taken, is_test = np.zeros(len(totals)), np.zeros(len(counts), dtype=bool)
    for group in order:
        after = taken + counts[group]
        is_nearer = np.sum((after / totals - share) ** 2) < np.sum((taken / totals - share) ** 2)
        if (after < totals).all() and (is_nearer or not taken[counts[group] > 0].any()):
            taken, is_test[group] = after, True
    return is_test[groups.numbers]
