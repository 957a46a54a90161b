"""The audit's search for one column that nearly gives the label."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.stats import hypergeom
from sklearn.tree import DecisionTreeClassifier

from iborf.data.covariates import constant_values
from iborf.data.cycles.cycle import QUALITY, cycle_of
from iborf.data.dataset import Dataset
from iborf.data.follow_up.landmark import landmark_of
from iborf.data.groups import Groups
from iborf.evaluation.audit.concern import Concern, Harm
from iborf.evaluation.audit.overlaps import looks_like_subject
from iborf.evaluation.performance import Performance
from iborf.transform.family import Integers

LEAK_CORRELATION = 0.75
"""A binary rule nearly gives a class from this Matthews correlation with it."""
FALSE_ALARM_RATE = 0.01
"""The family-wise error rate of Fisher's exact test over all the rules (Bonferroni)."""
CONSTANT_SHARE = 0.95
"""A signal counts as a constant if it never changes in this share of the series that have it."""
MOST_WARNINGS = 3


class Match(NamedTuple):
    """How a yes-or-no rule agrees with one class."""

    correlation: float
    outcome: int
    within: float
    """The share of the class for which the rule says yes."""
    outside: float


def leaks(performance: Performance) -> Iterator[Concern]:
    state, data = performance.state, performance.data
    new = performance.is_test & (performance.out_of_fold is None)
    own = state.target.cohorts(performance.truth)
    new &= own >= 0
    outcomes, names = np.r_[state.target.cohorts(state.outcomes), own[new]], state.names
    present = np.vstack([state.training.lengths, data.lengths[new]]) > 0
    constants = np.vstack([constant_values(state.training), constant_values(data)[new]])
    n_cohorts = len(state.target.cohort_labels)
    n_tests = (2 * len(data.signals) + len(data.constants)) * n_cohorts
    found: list[tuple[float, Concern]] = []

    def about(match: Match) -> str:
        whose = state.target.series_of(names, match.outcome)
        return f"{match.within:.0%} of the {whose} and {match.outside:.0%} of the others"

    def report(match: Match, what: str, text: str, harm: Harm = Harm.MODEL_SEES_LABEL) -> None:
        found.append((match.correlation, Concern(harm, f"{what} nearly gives the label", text)))

    remedy = "If that is only known once the outcome is, leave the signal out, and fit again."
    for signal, has, values in zip(data.signals, present.T, constants.T, strict=True):
        name = repr(names.of_signal(signal))
        rules = np.tile(has[:, None], n_cohorts)
        if 0 < has.sum() < len(has) and (match := _best_match(rules, outcomes, n_tests)):
            text = f"Whether {name} is measured nearly gives the label: it is in {about(match)}."
            report(match, f"whether {name} is measured", f"{text} {remedy}")
        elif np.sum(~np.isnan(values)) >= max(CONSTANT_SHARE * has.sum(), 1) and (
            match := _by_value(values, outcomes, n_tests)
        ):
            text = f"The signal {name} is constant in a series, and nearly gives the label"
            report(match, f"the signal {name}", f"{text}: it picks out {about(match)}. {remedy}")
    landmark, cycle = landmark_of(data), cycle_of(data)
    for name, column in data.constants.items():
        is_used = name in state.patterns.covariates
        if landmark and name == landmark.column:  # The classes were made from it.
            continue
        if cycle and name in (*cycle.covariates, QUALITY):  # They are measured on the series.
            continue
        if not is_used and _is_many_subjects(name, column, data, n_cohorts):
            continue
        if not (match := _by_value(column[own >= 0], own[own >= 0], n_tests)):
            continue
        text = f"{name!r} nearly gives the label: it picks out {about(match)}."
        if is_used:
            advice = "If it is only known once the outcome is, leave it out, and fit again."
            report(match, f"the covariate {name!r}", f"The covariate {text} {advice}")
        else:
            advice = (
                "The model does not see it. If it says where or how series were recorded, the "
                "patterns may show that and not the class; if it only restates the label, all is "
                "well."
            )
            what = f"the unused column {name!r}"
            report(match, what, f"The column {text} {advice}", Harm.UNUSED_COLUMN)
    ranked = [concern for _, concern in sorted(found, key=lambda pair: (pair[1].harm, -pair[0]))]
    if len(ranked) > MOST_WARNINGS:
        last, more = (
            ranked[MOST_WARNINGS - 1],
            f" {len(ranked) - MOST_WARNINGS:,} more do the same.",
        )
        ranked[MOST_WARNINGS - 1] = last._replace(message=last.message + more)
    yield from ranked[:MOST_WARNINGS]


def _is_many_subjects(name: str, column: NDArray[Any], data: Dataset, n_classes: int) -> bool:
    """A subject usually has one class, which is no leak. The check of groups reports it."""
    return pd.Series(column).nunique() >= 2 * n_classes and looks_like_subject(name, column, data)


def _by_value(column: NDArray[Any], outcomes: Integers, n_tests: int) -> Match | None:
    """Predict each series' class from its value alone, by 4-fold cross-validation."""
    codes, values = pd.factorize(column, sort=True)
    if len(values) + (codes < 0).any() < 2 or len(np.unique(outcomes)) < 2:
        return None
    n_classes = int(outcomes.max()) + 1
    codes = np.where(codes < 0, -len(values) - 1, codes)  # Missing is a value of its own.
    folds = Groups.separate(len(codes)).folds(outcomes, 4, 0)
    predicted = np.empty(len(codes), np.int64)
    for is_held in (folds == fold for fold in np.unique(folds)):
        if column.dtype.kind in "fiu":
            tree = DecisionTreeClassifier(max_leaf_nodes=2 * n_classes, random_state=0)
            tree.fit(codes[~is_held, None], outcomes[~is_held])
            predicted[is_held] = tree.predict(codes[is_held, None])
        else:
            counts = np.tile(np.bincount(outcomes) / len(codes), (2 * len(values) + 1, 1))
            np.add.at(counts, (codes[~is_held], outcomes[~is_held]), 1)
            predicted[is_held] = counts.argmax(axis=1)[codes[is_held]]
    match = _best_match(predicted[:, None] == np.arange(n_classes), outcomes, n_tests)
    return match if match and match.within > match.outside else None


def _best_match(rules: NDArray[np.bool_], outcomes: Integers, n_tests: int) -> Match | None:
    """``rules`` has a column for each class. None, unless one nearly gives its class."""
    n, sizes = len(outcomes), np.bincount(outcomes, minlength=rules.shape[1]).astype(float)
    n_positive = rules.sum(axis=0)
    true_positives = np.bincount(outcomes, rules[np.arange(n), outcomes], len(sizes))
    spread = np.sqrt(sizes * (n - sizes) * n_positive * (n - n_positive))
    correlations = (n * true_positives - sizes * n_positive) / np.maximum(spread, 1)
    # With two classes both are as good: name the one that the rule says yes to, or the rarer.
    k = int(np.argmax(np.abs(correlations) + 1e-6 * (correlations > 0) - 1e-7 * sizes / n))
    if abs(correlations[k]) < LEAK_CORRELATION:
        return None
    null = hypergeom(n, int(sizes[k]), int(n_positive[k]))
    p_value = min(null.sf(true_positives[k] - 1), null.cdf(true_positives[k]))
    if p_value * n_tests > FALSE_ALARM_RATE:
        return None
    outside = (n_positive[k] - true_positives[k]) / (n - sizes[k])
    return Match(float(abs(correlations[k])), k, true_positives[k] / sizes[k], outside)
