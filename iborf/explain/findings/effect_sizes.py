"""An odds ratio or a difference of means. Its 95% interval allows for weights and groups."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit
from scipy.stats import norm, t
from sklearn.linear_model import LogisticRegression

from iborf.data.groups import Groups
from iborf.evaluation.resampling import Estimate
from iborf.transform.family import Floats

Slope = tuple[float, float]
"""With half the width of its interval."""

UNKNOWN = Estimate(np.nan, np.nan, np.nan)
PSEUDOCOUNT = 0.5
"""Added to each class at each end, as Haldane did, so that no odds ratio is infinite."""


def effect_of(
    exposure: Floats, observed: NDArray[Any], weights: Floats, groups: Groups, step: float
) -> Estimate:
    """Of ``step`` more ``exposure``, which is from 0 to 1. For a yes or no it is an odds ratio."""
    if len(exposure) < 3 or not np.ptp(exposure) or len(np.unique(observed)) < 2:
        return UNKNOWN
    design = np.column_stack([np.ones(len(exposure)), exposure])
    estimator = _log_odds_ratio if observed.dtype == bool else _difference
    slope, reach = estimator(design, observed.astype(np.float64), weights / weights.mean(), groups)
    ends = step * np.array([slope, slope - reach, slope + reach])
    return Estimate(*(np.exp(ends) if observed.dtype == bool else ends).tolist())


def _log_odds_ratio(design: Floats, observed: Floats, weights: Floats, groups: Groups) -> Slope:
    """By logistic regression. For a 2 × 2 table without weights or groups, that is Woolf's."""
    n, padded = len(design), np.vstack([design, [[1, 0], [1, 0], [1, 1], [1, 1]]])
    observed, weights = np.r_[observed, 0, 1, 0, 1], np.r_[weights, [PSEUDOCOUNT] * 4]
    model = LogisticRegression(C=1e9, fit_intercept=False, solver="newton-cholesky", tol=1e-9)
    coefficients = model.fit(padded, observed, weights).coef_[0]
    fitted = expit(padded @ coefficients)
    information = padded.T * (weights * fitted * (1 - fitted)) @ padded
    covariances = np.linalg.inv(information)[1]
    influences, weights = ((observed - fitted) * (padded @ covariances))[:n], weights[:n]
    design_effect = _variance(weights * influences, groups) / (weights @ influences**2)
    return coefficients[1], _quantile(groups, norm) * np.sqrt(covariances[1] * design_effect)


def _difference(design: Floats, observed: Floats, weights: Floats, groups: Groups) -> Slope:
    """By weighted least squares, with HC2 errors."""
    projection = np.linalg.pinv(design.T * weights @ design) @ (design.T * weights)
    coefficients, leverages = projection @ observed, np.sum(design * projection.T, axis=1)
    if leverages.max() > 1 - 1e-9:  # One series alone is on its side, and gives no variance.
        return coefficients[1], np.nan
    influences = projection[1] * (observed - design @ coefficients) / np.sqrt(1 - leverages)
    reach = _quantile(groups, t(len(design) - 2)) * np.sqrt(_variance(influences, groups))
    return coefficients[1], reach


def _variance(influences: Floats, groups: Groups) -> float:
    """The sandwich estimate. Groups may raise it, but never lower it."""
    whole = groups.unless_lone()
    by_group = np.sum(whole.totals(influences) ** 2) * whole.count / (whole.count - 1)
    return float(max(np.sum(influences**2), by_group * whole.are_shared))


def _quantile(groups: Groups, without_groups: Any) -> float:
    distribution = t(groups.count - 1) if groups.unless_lone().are_shared else without_groups
    return float(distribution.ppf(0.975))
