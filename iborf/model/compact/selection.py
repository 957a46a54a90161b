"""Choosing conditions one by one, each for what the earlier ones leave unexplained."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from iborf.model.compact.least_squares import SignedLeastSquares
from iborf.model.compact.logistic import OrderedLogistic
from iborf.model.targets import Number, Outcomes, Target
from iborf.transform.conditions.table import Conditions, Form, Measure, asks_if_measured, clauses
from iborf.transform.family import Floats, Integers

ALIKE = 0.88
"""From this correlation two conditions say nearly the same, and only one may be kept."""
ALIKE_IN_KIND = 0.6
"""The same, for two that ask much the same question of one signal."""
OVERLAP_CUSHION = 0.3
"""Added to the share of a candidate that is new, lest a sliver of a near-copy seem a discovery."""
CLAUSE_DISCOUNT = 0.9
"""Of two that explain about as much, the plainer sentence wins. It also holds up better."""
YES_OR_NO_DISCOUNT = 0.6
"""A yes or no gains more than a share does from a threshold that happens to suit these series."""
ALONE_POWER = 0.2
"""A gain is multiplied by this power of the gain with no other condition in the model."""
DEAD_WEIGHT = 1e-3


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
    most: int,
) -> list[Model]:
    """A model of each size from 0 to ``most``, or until no candidate helps."""
    used = weights > 0
    features, outcomes, weights = np.compress(used, features, 1), outcomes[used], weights[used]
    means, spreads = standardise(features, weights)
    fit = new_fit(target, outcomes, weights)
    directions = np.sign(features @ fit.leads.astype(np.float32))
    appeal = CLAUSE_DISCOUNT ** clauses(table)
    has_few_rivals = asks_if_measured(table) | (table["measure"] == Measure.COVARIATE)
    appeal[(table["form"] == Form.YES_OR_NO) & ~has_few_rivals] *= YES_OR_NO_DISCOUNT
    appeal *= ((features @ fit.misses.astype(np.float32)) ** 2).sum(axis=1) ** ALONE_POWER
    shares = (weights / weights.sum()).astype(np.float32)
    explained, basis = np.zeros(len(table)), np.empty((0, len(weights)), np.float32)
    chosen = np.empty(0, np.int64)
    path = [as_model(fit, chosen, means, spreads)]
    for _ in range(2 * most if len(table) else 0):
        slopes = features @ fit.misses.astype(np.float32)
        gains = (np.maximum(slopes * directions, 0) ** 2).sum(axis=1) * appeal
        gains /= np.maximum(1 - explained, 0) + OVERLAP_CUSHION
        if len(chosen) == most or gains.max() <= 1e-9:
            break
        # Of candidates that are equal but for rounding, the first is taken on every machine.
        best = int(np.argmax(gains >= gains.max() * (1 - 1e-4)))
        new = features[best] - (basis @ (features[best] * shares)) @ basis
        new /= np.sqrt(max(shares @ new**2, 1e-6))
        basis = np.vstack([basis, new])
        explained += (features @ (new * shares)) ** 2
        appeal[_are_alike(table, features @ (features[best] * shares), best)] = 0
        appeal[best] = 0
        fit.add(features[best].astype(np.float64))
        fit.fit()
        is_alive = np.abs(fit.coefficients).max(axis=1) > DEAD_WEIGHT
        fit.keep(is_alive)
        chosen = np.append(chosen, best)[is_alive]
        path[len(chosen) :] = [as_model(fit, chosen, means, spreads)]
    return path


def new_fit(
    target: Target, outcomes: Outcomes, weights: Floats
) -> OrderedLogistic | SignedLeastSquares:
    if isinstance(target, Number):
        return SignedLeastSquares(outcomes, weights)
    return OrderedLogistic(outcomes, weights, len(target.labels))


def standardise(features: NDArray[np.floating], weights: Floats) -> tuple[Floats, Floats]:
    """Each row, in place. Returns their means and standard deviations."""
    shares = (weights / weights.sum()).astype(features.dtype)
    means = features @ shares
    features -= means[:, None]
    spreads = np.sqrt(np.maximum(np.einsum("ij,ij,j->i", features, features, shares), 1e-12))
    features /= spreads[:, None]
    return means, spreads


def as_model(
    fit: OrderedLogistic | SignedLeastSquares, chosen: Integers, means: Floats, spreads: Floats
) -> Model:
    coefficients = fit.scale * fit.coefficients.T / spreads[chosen]
    intercepts = fit.intercepts - coefficients @ means[chosen]
    return Model(chosen, coefficients, intercepts - intercepts.mean() * (len(intercepts) > 1))


def _are_alike(
    table: Conditions, correlations: NDArray[np.floating], one: int
) -> NDArray[np.bool_]:
    other = table[one]
    in_kind = (table["start"] < other["end"]) & (table["end"] > other["start"])
    for field in ("signal", "measure", "above"):
        in_kind &= table[field] == other[field]
    if other["measure"] == Measure.SHAPE:
        reaches = table["span"] * table["dilation"] / (other["span"] * other["dilation"])
        in_kind &= (reaches >= 0.5) & (reaches <= 2)
    return np.abs(correlations) >= np.where(in_kind, ALIKE_IN_KIND, ALIKE)
