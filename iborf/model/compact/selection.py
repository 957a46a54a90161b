"""Forward selection: each step adds the condition that best matches the residuals."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from iborf.model.compact.least_squares import SignedLeastSquares
from iborf.model.compact.logistic import OrderedLogistic
from iborf.model.targets import Number, Outcomes, Target
from iborf.transform.conditions.table import Conditions, Form, Measure, asks_if_measured, clauses
from iborf.transform.family import Floats, Integers

REDUNDANT_CORRELATION = 0.88
"""Of two conditions that correlate this much, only one may be kept."""
RELATED_REDUNDANT_CORRELATION = 0.6
"""The same, for two that apply one measure to one signal in overlapping periods."""
VARIANCE_OFFSET = 0.3
"""A gain is divided by this plus the share of the candidate's variance that the chosen conditions
leave unexplained. Without it, a near-duplicate's gain would be divided by almost 0."""
CLAUSE_DISCOUNT = 0.9
"""A factor on the gain for each clause. Simpler conditions are clearer and generalise better."""
YES_OR_NO_DISCOUNT = 0.6
"""A factor on the gain of a binary condition, which overfits its threshold more than a share."""
MARGINAL_GAIN_POWER = 0.2
"""A gain is multiplied by this power of the gain with no other condition in the model."""
MIN_COEFFICIENT = 1e-3
"""A condition is dropped once none of its standardised coefficients is larger."""


class Model(NamedTuple):
    """Scores are ``intercepts + coefficients @ features[columns]``, in the features' own scale."""

    columns: Integers
    coefficients: Floats
    """Shape (n_classes, len(columns))."""
    intercepts: Floats

    def scores(self, features: NDArray[np.floating]) -> Floats:
        """``features`` has a row for each candidate. The result has one for each series."""
        return (self.coefficients @ features[self.columns]).T + self.intercepts


def greedy_path(
    table: Conditions,
    features: NDArray[np.float32],
    target: Target,
    outcomes: Outcomes,
    weights: Floats,
    max_size: int,
) -> list[Model]:
    """A model of each size from 0 to ``max_size``, or until no candidate helps."""
    used = weights > 0
    features, outcomes, weights = np.compress(used, features, 1), outcomes[used], weights[used]
    means, stds = standardise(features, weights)
    fit = new_fit(target, outcomes, weights)
    directions = np.sign(features @ fit.contrasts.astype(np.float32))
    preference = CLAUSE_DISCOUNT ** clauses(table)
    has_few_variants = asks_if_measured(table) | (table["measure"] == Measure.COVARIATE)
    preference[(table["form"] == Form.YES_OR_NO) & ~has_few_variants] *= YES_OR_NO_DISCOUNT
    preference *= ((features @ fit.residuals.astype(np.float32)) ** 2).sum(
        axis=1
    ) ** MARGINAL_GAIN_POWER
    shares = (weights / weights.sum()).astype(np.float32)
    explained, basis = np.zeros(len(table)), np.empty((0, len(weights)), np.float32)
    chosen = np.empty(0, np.int64)
    path = [as_model(fit, chosen, means, stds)]
    for _ in range(2 * max_size if len(table) else 0):
        gradients = features @ fit.residuals.astype(np.float32)
        gains = (np.maximum(gradients * directions, 0) ** 2).sum(axis=1) * preference
        gains /= np.maximum(1 - explained, 0) + VARIANCE_OFFSET
        if len(chosen) == max_size or gains.max() <= 1e-9:
            break
        # Of candidates that are equal but for rounding, the first is taken on every machine.
        best = int(np.argmax(gains >= gains.max() * (1 - 1e-4)))
        # A Gram-Schmidt step updates the share of each candidate that the chosen ones explain.
        orthogonal = features[best] - (basis @ (features[best] * shares)) @ basis
        orthogonal /= np.sqrt(max(shares @ orthogonal**2, 1e-6))
        basis = np.vstack([basis, orthogonal])
        explained += (features @ (orthogonal * shares)) ** 2
        preference[_are_redundant(table, features @ (features[best] * shares), best)] = 0
        preference[best] = 0
        fit.add(features[best].astype(np.float64))
        fit.fit()
        is_active = np.abs(fit.coefficients).max(axis=1) > MIN_COEFFICIENT
        fit.keep(is_active)
        chosen = np.append(chosen, best)[is_active]
        path[len(chosen) :] = [as_model(fit, chosen, means, stds)]
    return path


def new_fit(
    target: Target, outcomes: Outcomes, weights: Floats
) -> OrderedLogistic | SignedLeastSquares:
    if isinstance(target, Number):
        return SignedLeastSquares(outcomes, weights)
    return OrderedLogistic(outcomes, weights, len(target.labels))


def standardise(features: NDArray[np.floating], weights: Floats) -> tuple[Floats, Floats]:
    """Standardise each row in place, and return the means and standard deviations."""
    shares = (weights / weights.sum()).astype(features.dtype)
    means = features @ shares
    features -= means[:, None]
    stds = np.sqrt(np.maximum(np.einsum("ij,ij,j->i", features, features, shares), 1e-12))
    features /= stds[:, None]
    return means, stds


def as_model(
    fit: OrderedLogistic | SignedLeastSquares, chosen: Integers, means: Floats, stds: Floats
) -> Model:
    """Undo the standardisation of the features and the outcome."""
    coefficients = fit.scale * fit.coefficients.T / stds[chosen]
    intercepts = fit.intercepts - coefficients @ means[chosen]
    return Model(chosen, coefficients, intercepts - intercepts.mean() * (len(intercepts) > 1))


def _are_redundant(
    table: Conditions, correlations: NDArray[np.floating], one: int
) -> NDArray[np.bool_]:
    """Which conditions are too correlated with ``table[one]`` to be kept beside it."""
    other = table[one]
    is_related = (table["start"] < other["end"]) & (table["end"] > other["start"])
    for field in ("signal", "measure", "above"):
        is_related &= table[field] == other[field]
    if other["measure"] == Measure.SHAPE:
        length_ratios = table["span"] * table["dilation"] / (other["span"] * other["dilation"])
        is_related &= (length_ratios >= 0.5) & (length_ratios <= 2)
    return np.abs(correlations) >= np.where(
        is_related, RELATED_REDUNDANT_CORRELATION, REDUNDANT_CORRELATION
    )
