"""What belongs to a whole series: its label, its split and its group."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from iborf import limits
from iborf.data.outcomes import look_like_numbers
from iborf.errors import InputError, listing
from iborf.reading.cells import vocabulary
from iborf.reading.cells.spelling import NO_VALUE, plain_signs
from iborf.reading.cells.table import Coded, Where
from iborf.reading.choices import ReadingLog, option

_NO_GROUP = frozenset({"na", "n/a", "nan", "null", "<na>", "#n/a", ".", "?"})


def first_conflict(series: Coded, texts: Coded) -> tuple[Coded, tuple[int, int] | None]:
    """The text of each series, and two rows of one series that disagree, if there are any."""
    # A series' rows mostly follow each other, so only the rows where something changes matter.
    changes = np.ones(len(series.codes), dtype=bool)
    changes[1:] = (series.codes[1:] != series.codes[:-1]) | (texts.codes[1:] != texts.codes[:-1])
    rows = np.flatnonzero(changes & (series.codes >= 0) & (texts.codes >= 0))
    first_rows = np.full(len(series.names), -1)
    first_rows[series.codes[rows[::-1]]] = rows[::-1]
    found = Coded(np.where(first_rows >= 0, texts.codes[first_rows], -1), texts.names)
    differing = rows[found.codes[series.codes[rows]] != texts.codes[rows]]
    if not len(differing):
        return found, None
    return found, (int(first_rows[series.codes[differing[0]]]), int(differing[0]))


def _per_series(series: Coded, texts: Coded, where: Where, role: str, fix: str) -> list[str]:
    found, conflict = first_conflict(series, texts)
    if conflict:
        first, second = conflict
        raise InputError(
            f"The {role} changes within series {series.at(first)!r}: it is {texts.at(first)!r} in "
            f"{where(first)} and {texts.at(second)!r} in {where(second)}. {fix}"
        )
    names = [*found.names, ""]
    return [names[code] for code in found.codes.tolist()]


def series_labels(
    series: Coded, label: Coded, kept: Sequence[int], where: Where, log: ReadingLog
) -> NDArray[Any] | None:
    """The labels of the kept series. None stands for no label."""
    fix = (
        f"Correct it; or make each run of one label a series with {option('cut', 'label')}; "
        f"or name more columns with {option('id')}; or set {option('label', '')}."
    )
    found = _per_series(series, label, where, "label", fix)
    labels = [found[code] or None for code in kept]
    classes = sorted(set(filter(None, labels)))
    fix = f"A label names a group of series; choose another column with {option('label')}."
    if not classes:
        return None
    may_be_outcomes = look_like_numbers(np.array(classes, dtype=object))
    if not may_be_outcomes:
        limits.check(len(classes), limits.MAX_CLASSES, "There are {} classes", fix)
    if bare := [series.names[code] for code in kept if not found[code]]:
        log.note(f"{len(bare):,} series have no label: {listing(bare, 3)}.")
    if gaps := [name for name in classes if name.lower() in NO_VALUE]:
        unless = ", unless a number is predicted" * may_be_outcomes
        log.note(
            f"The label {listing(gaps)} is a class{unless}. For no label, leave the cell blank."
        )
    note_lookalikes(classes, "classes", log)
    return np.array(labels, dtype=object)


def series_splits(
    series: Coded, split: Coded, kept: Sequence[int], where: Where, log: ReadingLog
) -> NDArray[Any] | None:
    words = [plain_signs(name).lower() for name in split.names]
    meanings = dict.fromkeys(vocabulary.TRAIN | vocabulary.VALIDATION, "train")
    if vocabulary.TEST.isdisjoint(words):
        meanings |= dict.fromkeys(vocabulary.VALIDATION, "test")
    meanings |= dict.fromkeys(vocabulary.TEST, "test")
    for code, word in enumerate(words):
        if word not in meanings and len(rows := np.flatnonzero(split.codes == code)):
            raise InputError(
                f"The split is {split.names[code]!r} in {where(int(rows[0]))}. "
                f"Write train or test, or set {option('split', '')} for a random split."
            )
        if word in vocabulary.VALIDATION:
            log.note(f"Series in the split {word!r} count as {meanings[word]} series.")
    meant = Coded.of([meanings.get(word, "") for word in words])
    plain = split if meant.names == split.names else meant.spread(split.codes)
    fix = f"Correct it, or if these are two series, add the split's column to {option('id')}."
    found = _per_series(series, plain, where, "split", fix)
    bare = [series.names[code] for code in kept if not found[code]]
    if len(bare) == len(kept):
        return None
    if bare:
        log.note(f"{len(bare):,} series have no split, and count as train: {listing(bare, 3)}.")
    return np.array([found[code] or "train" for code in kept], dtype=object)


def series_groups(
    series: Coded, group: Coded, kept: Sequence[int], where: Where, log: ReadingLog
) -> NDArray[Any]:
    """The groups of the kept series. A series with none is a group of its own."""
    fix = (
        f"A series belongs to one group. Correct it, or add the group's column to {option('id')}, "
        f"or change {option('group')}."
    )
    found = _per_series(series, group, where, "group", fix)
    found = ["" if name.lower() in _NO_GROUP else name for name in found]
    if bare := [series.names[code] for code in kept if not found[code]]:
        log.note(f"{len(bare):,} series have no group, and each counts as one: {listing(bare, 3)}.")
    groups = [found[code] or f"(series {series.names[code]})" for code in kept]
    note_lookalikes(sorted(set(groups)), "groups", log)
    return np.array(groups, dtype=object)


def note_lookalikes(names: Sequence[str], what: str, log: ReadingLog) -> None:
    """Names are never merged, but those that differ as typing slips do are pointed out."""
    seen: dict[str, str] = {}
    for name in names:
        plain = (name if name.isascii() else plain_signs(name)).casefold().rstrip(".")
        plain = plain.replace("._", "_")
        other = seen.setdefault(plain.removesuffix(".0"), name)
        if other != name:
            log.note(
                f"{other!r} and {name!r} were kept apart as two {what}. "
                "If they are the same, spell them alike."
            )
            return
