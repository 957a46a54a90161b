"""The audit's checks of whether the scored series are new to the model."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from iborf.data.dataset import Dataset
from iborf.data.groups import Groups
from iborf.data.identity import equal_series, is_distinctive
from iborf.evaluation.audit.concern import Concern, Harm
from iborf.evaluation.performance import Performance
from iborf.transform.family import Integers
from iborf.wording import counted

SUBJECT_WORDS = frozenset(
    "subject subj sub patient pat pid participant person individual user volunteer donor animal "  # noqa: SIM905
    "mouse rat bird cow dog speaker writer driver athlete player customer household vehicle "
    "machine engine device specimen recording".split()
)
SITE_WORDS = frozenset(
    "site centre center hospital clinic station lab batch plate session group".split()  # noqa: SIM905
)
ID_WORDS = frozenset({"id", "code", "no", "nr", "num", "number", "name", "key"})
FEWEST_UNNAMED_SUBJECTS = 6
"""Unless its name says so, a column needs this many values to look like a subject."""
MANY_COPIES = 0.05
"""From this share of the scored series, copies can move a score."""


def duplicates(performance: Performance) -> Iterator[Concern]:
    """Series with the same values, whatever their ids and times."""
    data, training = performance.data, performance.state.training
    tested = np.flatnonzero(performance.is_test).tolist()
    folds = performance.out_of_fold.folds if performance.out_of_fold else None
    equals, pairs = equal_series(training, data), []
    for place, row in enumerate(tested):
        if not equals[row] or not is_distinctive(data, row):
            continue
        # In cross-validation the training series are the scored ones, in the same order.
        apart = (o for o in equals[row] if folds is None or (folds[:, o] != folds[:, place]).any())
        if (original := next(apart, None)) is not None:
            pairs.append((data.ids[row], training.ids[original]))
    if pairs:
        yield Concern(
            Harm.MANY_COPIES if len(pairs) >= MANY_COPIES * len(tested) else Harm.FEW_COPIES,
            f"{len(pairs):,} of them {'is a copy' if len(pairs) == 1 else 'are copies'} of "
            "training series",
            f"{len(pairs):,} of the {counted(len(tested), performance.scored)} "
            f"{'has' if len(pairs) == 1 else 'have'} the same values as a series that the model "
            f"was fitted on, such as {pairs[0][0]!r} and {pairs[0][1]!r}. That rewards memory. "
            "Remove the copies, or give them one group (group=, --group).",
        )


def shared_groups(performance: Performance) -> Iterator[Concern]:
    """Groups, and columns that look like them, with series on both sides."""
    summary = "some are of the same subject, site or recording as training series"
    return (Concern(Harm.SHARED_GROUPS, summary, text) for text in _shared_groups(performance))


def _shared_groups(performance: Performance) -> Iterator[str]:
    data, training = performance.data, performance.state.training
    n_tested = counted(int(performance.is_test.sum()), performance.scored)
    inflated = "so the scores may not hold for new ones"
    if data.groups is not None and (shared := _n_shared(performance, data.groups, training.groups)):
        if not data.groups_are_implied:
            yield (
                f"{shared:,} of the {n_tested} are in a group of the training series, {inflated}. "
                "Split anew (--test-share) or cross-validate (--cv 5): both keep groups whole."
            )
        else:
            can_part = performance.out_of_fold is None and len(set(data.groups)) > 1
            remedy = (
                "Cross-validate (--cv 5), which keeps recordings whole if each class has several."
                if can_part
                else "To know that, score series of other recordings."
            )
            yield (
                f"{shared:,} of the {n_tested} were cut from the same recording as training "
                f"series, {inflated}. {remedy}"
            )
    for name, column in data.constants.items():
        is_suspect = name not in training.covariates and looks_like_subject(name, column, data)
        if is_suspect and (shared := _n_shared(performance, column)):
            yield (
                f"The unused column {name!r} looks like a subject or site, with "
                f"{pd.Series(column).nunique():,} values, and {shared:,} of the {n_tested} have "
                f"one that a training series has, {inflated}. If it is one, name it as the group "
                "(group=, --group) and split anew."
            )


def looks_like_subject(name: str, column: NDArray[Any], data: Dataset) -> bool:
    """Judged by its name, by values that are codes, or by values that each have one class."""
    is_known = ~pd.isna(column)
    if data.labels is not None:
        is_known &= ~pd.isna(data.labels)
    codes, values = pd.factorize(column[is_known], sort=True)
    is_text = column.dtype.kind not in "fiu"
    if not 2 <= len(values) < len(codes) or not (is_text or (values == np.round(values)).all()):
        return False
    words = re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())
    # "patient id" is one, and "patient age" is not.
    head = next((w for w in reversed(words) if w not in ID_WORDS), "").removesuffix("id")
    if head in SUBJECT_WORDS or words[-1:] == ["pid"]:
        return True
    if data.groups is not None and not data.groups_are_implied:
        return False  # The user chose the groups, so a coarser grouping is not reported.
    if len(values) < FEWEST_UNNAMED_SUBJECTS:
        return head in SITE_WORDS - {"group"} and len(values) > 2
    if (head in SITE_WORDS and words[-2:-1] != ["age"]) or words[-1:] == ["id"]:
        return True
    if is_text and all(re.fullmatch(r"[^\W\d]+[-_ ]?\d+", str(value)) for value in values):
        return True
    return data.labels is not None and _has_one_class_per_value(
        codes, data.labels[is_known], is_text
    )


def _has_one_class_per_value(codes: Integers, labels: NDArray[Any], is_text: bool) -> bool:
    counts = Groups(codes).class_counts(pd.factorize(labels)[0])
    sizes, shares = counts.sum(axis=1), counts.sum(axis=0) / len(codes)
    by_chance = np.sum(shares**2)
    repeats = len(codes) - len(counts)
    if len(counts) < 2 * len(shares) or by_chance**repeats > 1e-3:
        return False
    agreement = np.sum(counts * (counts - 1)) / np.sum(sizes * (sizes - 1))
    # A quantity that gives the label changes class once or twice along its range.
    changes = np.count_nonzero(np.diff(counts.argmax(axis=1)))
    is_scattered = is_text or changes > 2 * len(shares)
    return bool(
        is_scattered and repeats >= len(counts) / 2 and 1 - agreement < (1 - by_chance) / 20
    )


def _n_shared(
    performance: Performance, column: NDArray[Any], trained: NDArray[Any] | None = None
) -> int:
    """How many scored series share their value with one that their model was fitted on."""
    tested = pd.Series(column[performance.is_test])
    if performance.out_of_fold:
        folds = pd.Series(performance.out_of_fold.folds[0])
        return int((folds.groupby(tested).transform("nunique") > 1).sum())
    trained = column[performance.data.splits == "train"] if trained is None else trained
    return int(tested.dropna().isin(trained).sum())
