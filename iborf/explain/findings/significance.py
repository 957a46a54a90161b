"""One-sided rank tests that a feature rises with the outcome, with or without groups."""

import math
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.stats import mannwhitneyu, norm, rankdata, spearmanr, t

from iborf.data.groups import FEW_GROUPS, Groups
from iborf.transform.family import Floats


def association_p(
    feature: Floats, outcomes: Floats, groups: Groups, is_new: NDArray[np.bool_]
) -> float:
    """Test within groups as far as the outcome varies within them, and otherwise between them.

    The two tests share the level as they share the variance of the outcome's ranks (weighted
    Bonferroni). Only the series that ``is_new`` marks are compared between groups: a model that
    has seen a group chose its patterns for that group's outcome.
    """
    ranks = ranks_of(outcomes)
    if not ranks.var():
        return 1.0
    share_within = np.mean((ranks - groups.means(ranks)[groups.numbers]) ** 2) / ranks.var()
    p_values = [1.0]
    if share_within > 0:
        p_values.append(_within_groups_p(feature, outcomes, groups) / share_within)
    if share_within < 1 and is_new.any():
        means = (groups[is_new].means(values[is_new]) for values in (feature, outcomes))
        p_values.append(rank_test_p(*means) / (1 - share_within))
    return float(min(p_values))


def rank_test_p(feature: Floats, outcomes: NDArray[Any]) -> float:
    """For independent cases: Mann–Whitney if the outcome has two values, else Spearman."""
    levels = np.unique(outcomes)
    if len(levels) < 2 or not np.ptp(feature):
        return 1.0
    if len(levels) == 2:
        sides = (feature[outcomes == level] for level in levels[::-1])
        return float(mannwhitneyu(*sides, alternative="greater").pvalue)
    # A perfect order of very few cases is no rarity, though the usual formula gives it 0.
    least = 1 / math.factorial(min(len(outcomes), 20))
    return max(float(spearmanr(feature, outcomes, alternative="greater").pvalue), least)


def score_p(feature: Floats, outcomes: Floats, weights: Floats) -> float:
    """That their weighted covariance is above 0, by a score test with a robust variance."""
    x, y = (values - np.average(values, weights=weights) for values in (feature, outcomes))
    scores = weights * x * y
    return float(norm.sf(scores.sum() / np.linalg.norm(scores))) if scores.any() else 1.0


def ranks_of(values: NDArray[Any]) -> Floats:
    return np.asarray(rankdata(values), np.float64)


def holm(p_values: list[float]) -> list[float]:
    """p-values adjusted for being tested together, in the order given."""
    order = np.argsort(p_values)
    stepped = np.maximum.accumulate(np.asarray(p_values)[order] * np.arange(len(order), 0, -1))
    return np.minimum(stepped, 1.0)[np.argsort(order)].tolist()


def _within_groups_p(feature: Floats, outcomes: Floats, groups: Groups) -> float:
    """The Cochran–Mantel–Haenszel test of rank correlation; for two classes, van Elteren's."""
    sizes = groups.sizes
    x, y = (
        pd.Series(values).groupby(groups.numbers).rank().to_numpy()
        - (sizes[groups.numbers] + 1) / 2
        for values in (feature, outcomes)
    )
    scores = groups.totals(x * y)
    variances = groups.totals(x * x) * groups.totals(y * y) / np.maximum(sizes - 1, 1)
    if not (varies := variances > 0).any():
        return 1.0
    weights = 1 / (sizes + 1) ** 2
    p_value = float(norm.sf(weights @ scores / np.sqrt(weights**2 @ variances)))
    # That takes a group's series as independent. Enough groups can show whether they all agree.
    by_group = scores[varies] / np.sqrt(variances[varies])
    if len(by_group) < FEW_GROUPS or not by_group.std():
        return p_value
    statistic = by_group.mean() / by_group.std(ddof=1) * np.sqrt(len(by_group))
    return max(p_value, float(t.sf(statistic, len(by_group) - 1)))
